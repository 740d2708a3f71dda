"""Working on each series of a long frame: from pandas, polars or Arrow, or on a Dask cluster."""

from collections.abc import Callable, Hashable
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from skbreaks.inputs._frames import as_pandas, is_dask
from skbreaks.inputs._long import Long, find_long
from skbreaks.inputs._panels import instances

# The layout of a Dask frame is read from so many of its first rows.
_SAMPLE = 1000


def layout_of(data: Any, id_col: Hashable = None, time_col: Hashable = None) -> Long | None:
    """Return the layout of a pandas or a Dask frame, if it is long."""
    if not is_dask(data) or data.ndim == 1:
        return find_long(data, id_col, time_col)

    def keys(names: list[Hashable]) -> Any:
        own = data[[name for name in names if name is not None]]
        return (own.reset_index() if None in names else own).drop_duplicates()

    sample = data.head(_SAMPLE, npartitions=-1)
    long = find_long(sample, id_col, time_col, lambda names: len(keys(names) if names else data))
    if long is None or long.times(sample).dtype.kind != "O":
        return long
    return long.spelt_as(pd.Index(keys([long.time]).compute().iloc[:, 0]))


def split(panel: Any) -> dict[Hashable, Any]:
    """Return the series of a panel by their key, each in time order."""
    flat = panel.droplevel(list(range(panel.index.nlevels - 1)))
    return {key: flat.iloc[rows].set_axis(dates) for key, rows, dates in instances(panel.index)}


def _computed(work: Callable[[pd.DataFrame], list[Any]], parts: list[Any]) -> list[Any]:
    import dask

    return [item for items in dask.compute(*map(dask.delayed(work), parts)) for item in items]


def on_cluster(data: Any, long: Long, work: Callable[[pd.DataFrame], list[Any]]) -> list[Any]:
    """Bring each series of a Dask frame into one partition, and join what ``work`` returns."""
    return _computed(work, data.shuffle(long.id).to_delayed())


def by_columns(
    data: Any, batches: list[list[Hashable]], work: Callable[[pd.DataFrame], list[Any]]
) -> list[Any]:
    """Do likewise for each batch of the columns of a wide Dask frame."""
    return _computed(
        work, [data[own].repartition(npartitions=1).to_delayed()[0] for own in batches]
    )


def with_series(
    data: Any, long: Long, columns: list[Hashable], change: Callable[[Hashable, pd.DataFrame], Any]
) -> Any:
    """Return a long frame of the same kind and row order, with some columns changed by series."""
    if is_dask(data):
        meta = data._meta.astype(dict.fromkeys(columns, float))
        return data.map_partitions(with_series, long, columns, change, meta=meta)
    rows_read = as_pandas(data)
    panel = long._replace(values=columns).panel(rows_read)
    values = panel.to_numpy(float, na_value=np.nan, copy=True)
    for key, rows, dates in instances(panel.index) if len(panel) else ():
        values[rows] = change(key, pd.DataFrame(values[rows], dates))
    if isinstance(data, pd.DataFrame):
        changed = rows_read.copy()
        changed[columns] = values
        return changed
    frame = nw.from_native(data)
    eager = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    if len(rows_read) < len(eager):  # Blank rows are left out, as they are of a pandas frame.
        eager = eager[rows_read.index.to_numpy()]
    backend = nw.get_native_namespace(eager)
    new = (
        nw.new_series(str(name), own, backend=backend)
        for name, own in zip(columns, values.T, strict=True)
    )
    return eager.with_columns(*new).to_native()
