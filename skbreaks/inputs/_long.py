"""Many series in one frame: long, with an id and a date column, or on a MultiIndex."""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from skbreaks.core._compile import Ints
from skbreaks.dates._clock import is_dated
from skbreaks.dates._reading import date_column, parse
from skbreaks.inputs._columns import listed

# The names that Nixtla's libraries use, and other names that mark a level or a dimension as time.
_ID, _TIME, _TARGET = "unique_id", "ds", "y"
TIME_NAMES = (
    _TIME,
    "time",
    "date",
    "datetime",
    "timestamp",
    "year",
    "quarter",
    "month",
    "week",
    "day",
    "t",
)


class Long(NamedTuple):
    """The columns of a long frame. Without a ``time`` column, the index holds the dates."""

    id: Hashable
    time: Hashable
    values: list[Hashable]

    def target(self, stated: Hashable = None) -> Hashable:
        """Return the one column that holds the series."""
        if stated is not None or len(self.values) == 1 or _TARGET in self.values:
            name = (
                stated
                if stated is not None
                else _TARGET
                if _TARGET in self.values
                else self.values[0]
            )
            if name in self.values:
                return name
        raise ValueError(
            f"The long frame has the columns {listed(self.values)} beside its id and its dates. "
            f"Keep only the series, or call it {_TARGET!r}; detect_many also takes target_col."
        )

    def panel(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the values on a MultiIndex of id and time, in the rows' own order."""
        dates = frame.index if self.time is None else pd.Index(frame[self.time])
        if frame[self.id].isna().any():
            row = int(np.argmax(frame[self.id].isna()))
            raise ValueError(
                f"The id column {self.id!r} is missing at row {row}. Fill it in, or drop that row."
            )
        return frame[self.values].set_axis(pd.MultiIndex.from_arrays([frame[self.id], dates]))


def _id_column(frame: pd.DataFrame, time: Hashable, repeats: Callable[[Any], bool]) -> Hashable:
    """Return the one column of labels, or if the dates repeat, that of whole numbers."""
    others = [name for name in frame.columns if name != time]
    if _ID in others:
        return _ID
    labels = [name for name in others if not types.is_numeric_dtype(frame[name].dtype)]
    if len(others) < 2 or len(labels) > 1 or not repeats(time):
        return None
    whole = [name for name in others if types.is_integer_dtype(frame[name].dtype)]
    # Counts are whole numbers too, but an id has fewer different ones.
    named = [name for name in whole if str(name).lower().endswith("id")]
    return next(
        iter(labels or named or sorted(whole, key=lambda name: frame[name].nunique())), None
    )


def find_long(
    frame: Any,
    id_col: Hashable = None,
    time_col: Hashable = None,
    repeats: Callable[[Any], bool] | None = None,
) -> Long | None:
    """Return the layout of a long frame, or None for any other data.

    For a sample of a larger frame, ``repeats`` tells whether the whole has any date twice.
    """
    if not isinstance(frame, pd.DataFrame) or isinstance(frame.index, pd.MultiIndex):
        return None
    if absent := [name for name in (id_col, time_col) if name is not None and name not in frame]:
        raise ValueError(
            f"There is no column {listed(absent)}. Choose from {listed(frame.columns)}."
        )
    if frame.shape[1] < 2 or frame.columns.has_duplicates:
        return None
    if time_col is None and _TIME in frame:
        time_col = _TIME
    elif time_col is None:
        time_col = next(iter(date_column(frame.drop(columns=[id_col, _ID], errors="ignore"))), None)
    if id_col is None and (time_col is not None or is_dated(frame.index)):
        repeats = repeats or (
            lambda name: not (frame.index if name is None else frame[name]).is_unique
        )
        id_col = _id_column(frame, time_col, repeats)
    if id_col is None:
        return None
    return Long(
        id_col, time_col, [name for name in frame.columns if name not in (id_col, time_col)]
    )


def time_last(data: Any) -> Any:
    """Return a panel with its time as the last level of its MultiIndex; other data as they are."""
    if not isinstance(data, pd.Series | pd.DataFrame) or not isinstance(data.index, pd.MultiIndex):
        return data
    levels = data.index.levels
    named = [i for i, level in enumerate(levels) if str(level.name).lower() in TIME_NAMES]
    dated = [i for i, level in enumerate(levels) if is_dated(level)]
    times = dated or named or [i for i, level in enumerate(levels) if _is_date_text(level)]
    if not times or times[-1] == len(levels) - 1:
        return data
    return data.reorder_levels([*(i for i in range(len(levels)) if i != times[-1]), times[-1]])


def _is_date_text(level: pd.Index) -> bool:
    reading = parse(level)
    return reading is not None and reading.order != "Y"


def as_panel(data: Any) -> Any:
    """Put a long frame on a MultiIndex, and time last in that; other data are left as they are."""
    if (long := find_long(data)) is None:
        return time_last(data)
    return long.panel(data)[[_TARGET] if _TARGET in long.values else long.values]


def panel_dates(index: pd.MultiIndex) -> pd.Index:
    """Return the date of each row of a panel."""
    level = index.levels[-1]
    reading = parse(level)
    if (index.codes[-1] < 0).any():
        row = int(np.argmax(index.codes[-1] < 0))
        raise ValueError(f"The panel has no date at row {row}. Correct or drop that row.")
    return (level if reading is None or reading.order == "Y" else reading.dates)[index.codes[-1]]


def instances(index: pd.Index) -> Iterator[tuple[Hashable, Ints, pd.Index]]:
    """Yield each series' key (None if there is one), its rows in time order, and their dates."""
    if not isinstance(index, pd.MultiIndex):
        yield None, np.arange(len(index)), index
        return
    codes, keys = pd.factorize(index.droplevel(-1).to_flat_index(), use_na_sentinel=False)
    dates = panel_dates(index)
    ordered = is_dated(dates) or types.is_numeric_dtype(dates.dtype)
    order = dates.argsort(kind="stable") if ordered else np.arange(len(dates))
    order = order[np.argsort(codes[order], kind="stable")]
    for key, rows in zip(keys, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=False):
        yield key, rows, dates[rows]


def refuse_many(data: Any) -> None:
    """Say what to use, if data that should be one series hold several."""
    panel = as_panel(data)
    if not isinstance(panel, pd.Series | pd.DataFrame) or not isinstance(
        panel.index, pd.MultiIndex
    ):
        return
    level, count = panel.index.levels[-1], len(panel.index.droplevel(-1).unique())
    dated = is_dated(level) or _is_date_text(level) or not isinstance(data.index, pd.MultiIndex)
    if (
        dated
        and count > 1
        and not panel.index.get_level_values(-1).is_unique
        and panel.index.is_unique
    ):
        raise ValueError(
            f"X holds {count} series, told apart by {listed(panel.index.names[:-1])}, but this "
            "detector takes one. Use detect_many for the breaks of each, or CommonBreaks for "
            "those that they share."
        )
