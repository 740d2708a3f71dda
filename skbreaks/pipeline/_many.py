"""Detection in many series at once."""

from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from joblib import delayed
from scipy import stats

from skbreaks.core._compile import interruptible
from skbreaks.dates._reading import date_column
from skbreaks.detectors.auto._estimator import AutoBreaks
from skbreaks.detectors.base._detector import BaseBreakDetector
from skbreaks.detectors.unit_root._estimator import BreakUnitRoot
from skbreaks.inputs._frames import as_pandas, is_dask
from skbreaks.inputs._long import Long
from skbreaks.inputs._panels import find_levels, is_panel
from skbreaks.inputs._parameters import NONE, at_least, check_parameters, check_value
from skbreaks.inputs._table import read_table
from skbreaks.pipeline._detection import DETECTOR, fit_detector, target_of
from skbreaks.pipeline._long_frames import by_columns, layout_of, on_cluster, split
from skbreaks.report._progress import progress_bar, workers

Record = dict[str, Any]

_FIRST, _LAST = (
    ["series", "status", "n_breaks", "iloc", "last_before", "first_after"],
    ["q_value", "warning", "error"],
)
_DTYPES = {
    "n_breaks": "Int64",
    "iloc": "Int64",
    "q_value": "Float64",
    "warning": "string",
    "error": "string",
}
# The most series in one task.
_BATCH = 100


def _any_break(detector: Any) -> float:
    """Return the p-value for any break, which is that of a detector's first test."""
    tests = detector._found.tests if isinstance(detector, BaseBreakDetector) else ()
    return tests[0].p_value if tests and not isinstance(detector, BreakUnitRoot) else np.nan


def _detect_one(detector: Any, data: Any) -> list[Record]:
    warning = ""
    if isinstance(detector, BaseBreakDetector):
        warning = " ".join(map(str, detector._fit_quietly(data)))
        columns = detector._found.break_columns()
    else:
        table = read_table(data, "drop")
        points = fit_detector(detector, table.to_frame())[1]
        columns = {
            "iloc": points,
            "last_before": table.dates[points - 1],
            "first_after": table.dates[points],
        }
    breaks = [
        dict(zip(columns, row, strict=True))
        for row in zip(*(c.tolist() for c in columns.values()), strict=True)
    ]
    shared = {
        "status": "break" if breaks else "no break",
        "n_breaks": len(breaks),
        "q_value": _any_break(detector),
        "warning": warning or None,
    }
    shared |= {
        name: getattr(detector, f"{name}_")
        for name in ("stationary", "p_value")
        if hasattr(detector, f"{name}_")
    }
    return [dict.fromkeys(columns) | shared | row for row in breaks or [{}]]


def _detect_batch(detector: Any, batch: Any) -> tuple[int, list[Record]]:
    """Return how many series there were, and their records."""
    items, records = list(batch.items()), []
    detector = detector.clone()
    for key, data in items:
        try:
            with interruptible():
                found = _detect_one(detector, data)
        except Exception as error:  # Whatever one series does, the others must not be lost.
            found = [{"status": "failed", "error": f"{type(error).__name__}: {error}"}]
        records += [{"series": key} | record for record in found]
    return len(items), records


def _of_long(
    frame: pd.DataFrame, long: Long, detector: Any, target: Hashable
) -> dict[Hashable, Any]:
    """Return the series of a long frame; for a regression, each with its regressors."""
    panel = long.panel(frame)
    return split(panel if target_of(detector) is not None else panel[long.target(target)])


def _detect_part(
    detector: Any, long: Long | None, target: Hashable, frame: pd.DataFrame
) -> list[Record]:
    """Return the records of some whole series of a Dask frame."""
    series = _by_series(frame) if long is None else _of_long(frame, long, detector, target)
    return _detect_batch(detector, series)[1]


def _by_series(data: Any, time_col: Hashable = None) -> pd.DataFrame | Mapping[Hashable, Any]:
    """Return data that are not a long frame as a wide one or a mapping, whose items are series."""
    if levels := find_levels(data, time_col):
        return split(levels.panel(data))
    if isinstance(data, pd.DataFrame) and data.columns.has_duplicates:
        raise ValueError("Several columns have the same name. Give each series its own.")
    if isinstance(data, pd.DataFrame):
        data = data.set_index(dated) if (dated := date_column(data)) else data
    elif not isinstance(data, Mapping):
        raise ValueError(
            "data must be a long frame with an id and a date column, a frame with one series in "
            f"each column, a panel on a MultiIndex, or a dict of series; got {type(data).__name__}."
        )
    return data


def _on_dask(
    data: Any, long: Long | None, detector: Any, target: Hashable, size: int
) -> list[Record]:
    work = partial(_detect_part, detector, long, target)
    if long is not None:
        return on_cluster(data, long, work)
    dated = date_column(data.head())
    names = [name for name in data.columns if name not in dated]
    return by_columns(
        data, [[*dated, *names[i : i + size]] for i in range(0, len(names), size)], work
    )


def _here(
    series: Any, detector: Any, n_jobs: int | None, size: int | None, progress: bool
) -> list[Record]:
    count = len(series.keys())
    batches = _batches(series, size or min(count // 16 + 1, _BATCH))
    records: list[Record] = []
    with progress_bar(progress, count, " series") as advance:
        for done, found in workers(n_jobs)(delayed(_detect_batch)(detector, b) for b in batches):
            records += found
            advance(done)
    return records


def _with_q_values(records: list[Record]) -> None:
    """Replace each series' p-value for any break by Benjamini and Hochberg's adjustment of it."""
    known = {r["series"]: r["q_value"] for r in records if not np.isnan(r.get("q_value", np.nan))}
    adjusted = stats.false_discovery_control([*known.values()]).tolist() if known else []
    by_series = dict(zip(known, adjusted, strict=True))
    for record in records:
        record["q_value"] = by_series.get(record["series"])


def _batches(series: Any, size: int) -> Iterator[Any]:
    if isinstance(series, pd.DataFrame):
        yield from (series.iloc[:, i : i + size] for i in range(0, series.shape[1], size))
        return
    items = iter(series.items())
    while batch := dict(islice(items, size)):
        yield batch


def detect_many(
    data: Any,
    detector: Any = None,
    *,
    n_jobs: int | None = None,
    batch_size: int | None = None,
    progress: bool = False,
    id_col: Hashable = None,
    time_col: Hashable = None,
    target_col: Hashable = None,
) -> pd.DataFrame:
    """Find the breaks of many series, in parallel, as one tidy frame.

    Parameters
    ----------
    data : DataFrame, Series or dict
        A long frame with an id and a date column, in any row order; a frame with a series in
        each column; a panel on a MultiIndex; or a dict of series. Frames may come from pandas,
        polars, Arrow or xarray. One from Dask is processed on its cluster. Except in a wide
        frame, a series may have regressors, for a detector with a ``target``.
    detector : change-point detector, default=None
        Any of ours or sktime's; ``AutoBreaks()`` if None.
    n_jobs : int, default=None
        Workers, as in joblib. ``joblib.parallel_config`` chooses the backend, Dask too.
    batch_size : int, default=None
        Series for each task; up to 100 if None.
    progress : bool, default=False
        Show a progress bar (needs tqdm).
    id_col, time_col, target_col : column name, default=None
        The columns of a long frame. None finds ``unique_id``, ``ds`` and ``y``, or else the one
        column of each kind. For a panel, ``time_col`` names a level.

    Returns
    -------
    DataFrame
        One row for each break, and one for each series without any: ``series``,
        ``status`` (``"break"``, ``"no break"`` or ``"failed"``), ``n_breaks``, the columns
        of ``breaks_``, ``q_value``, then ``warning`` and ``error``, which hold what was not raised.
        Of the series with a ``q_value`` up to 0.05, about 5% at most have no break.
        `BreakUnitRoot` adds ``stationary`` and its ``p_value``.

    Examples
    --------
    >>> from skbreaks import detect_many
    >>> from skbreaks.datasets import load_nile
    >>> detect_many({"nile": load_nile(), "empty": []})[["series", "status", "first_after"]]
      series  status  first_after
    0   nile   break         1899
    1  empty  failed         <NA>
    """
    check_value("detect_many", "detector", detector, DETECTOR)
    check_value("detect_many", "batch_size", batch_size, at_least(1) | NONE)
    detector = AutoBreaks() if detector is None else detector
    if isinstance(detector, BaseBreakDetector):
        check_parameters(detector, detector._constraints)
    if not is_dask(data) or data.ndim == 1:
        foreign, data = not isinstance(data, pd.Series), as_pandas(data)
        data = {data.name or 0: data} if foreign and isinstance(data, pd.Series) else data
    long = layout_of(data, id_col, time_col)
    named = id_col, target_col, None if is_panel(data) else time_col
    if long is None and named != (None, None, None):
        raise ValueError(
            "id_col, time_col and target_col are for a long frame, but no id column was found. "
            "Pass a frame with the ids in a column, and name that with id_col."
        )
    if long is not None and target_of(detector) is None:
        long.target(target_col)
    if is_dask(data):
        records = _on_dask(data, long, detector, target_col, batch_size or _BATCH)
    else:
        series = _of_long(data, long, detector, target_col) if long else _by_series(data, time_col)
        records = _here(series, detector, n_jobs, batch_size, progress)
    if long is not None:  # The order of the rows makes no difference.
        records.sort(key=lambda record: _sort_key(record["series"]))
    _with_q_values(records)
    middle = dict.fromkeys(
        name for record in records for name in record if name not in _FIRST + _LAST
    )
    return pd.DataFrame(
        {name: _column(name, [r.get(name) for r in records]) for name in [*_FIRST, *middle, *_LAST]}
    )


def _sort_key(key: Any) -> tuple[str, Any]:
    """Order ids by their kind first, since a number and a text cannot be compared."""
    return "" if isinstance(key, Real) else type(key).__name__, key


def _column(name: str, values: list[Any]) -> Any:
    """Return the values in a type that can be missing, so that integers stay integers."""
    if name == "series":
        return pd.Series(values)
    dtype = _DTYPES.get(name)
    return pd.array(values, dtype=dtype)
