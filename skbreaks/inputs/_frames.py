"""Series and frames of other libraries, as pandas objects with their names and dates."""

from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from skbreaks.inputs._panels import TIME_NAMES
from skbreaks.inputs._spreadsheets import tidied


def _column(series: Any) -> pd.Series:
    dtype, values = series.dtype, None
    if dtype in (nw.Categorical, nw.Enum):
        values = pd.Categorical(series.to_list())
    elif dtype == nw.Datetime and dtype.time_zone is not None:
        instants = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        values = pd.DatetimeIndex(instants, tz="UTC").tz_convert(dtype.time_zone)
    elif dtype == nw.Date:
        values = series.cast(nw.Datetime("us")).to_numpy()
    elif (dtype.is_numeric() and not dtype.is_integer()) or dtype == nw.Boolean:
        values = series.cast(nw.Float64).to_numpy()
    return pd.Series(series.to_numpy() if values is None else values, name=series.name or None)


def _time_of(data: Any) -> tuple[Any, Any]:
    """Return the dimension of time, and the coordinate that dates it."""
    lines = {name: own for name, own in data.coords.items() if own.ndim == 1}
    names = [name for name, own in lines.items() if own.dtype.kind in "Mm" or _is_cftime(own)]
    names += [name for name in [*lines, *data.sizes] if str(name).lower() in TIME_NAMES]
    # A coordinate that is a dimension comes before one such as each station's opening date.
    for name in sorted(names, key=lambda name: name not in data.sizes):
        return (lines[name].dims[0] if name in lines else name), name
    dims = list(data.sizes)
    if len(dims) > 1:
        raise ValueError(
            f"Which of the dimensions {dims} is time? Say so with .rename({dims[-1]}='time')."
        )
    return (dims[0], dims[0]) if dims else (None, None)


def _is_cftime(coordinate: Any) -> bool:
    return bool(coordinate.size and type(coordinate.values[0]).__module__.startswith("cftime"))


def _from_xarray(data: Any) -> pd.Series | pd.DataFrame:
    """Put time along the rows, and every other dimension or variable along the columns."""
    dimension, time = _time_of(data)
    if time is None:
        raise ValueError("The xarray data have no dimension, so they are no series.")
    data = data if time == dimension else data.swap_dims({dimension: time})
    if hasattr(data, "data_vars"):
        # A variable that does not change with time, such as a projection, is no series.
        arrays = {name: own for name, own in data.data_vars.items() if time in own.dims}
        return pd.concat({name: _along(own, time) for name, own in arrays.items()}, axis=1)
    return _along(data, time)


def _along(array: Any, time: Any) -> pd.Series | pd.DataFrame:
    others = [dim for dim in array.dims if dim != time]
    if not others:
        return array.to_series()
    if len(others) > 1:
        return array.stack(series_=others).transpose(time, "series_").to_pandas()
    return array.transpose(time, *others).to_pandas()


def is_dask(data: Any) -> bool:
    """Tell a Dask frame or series, without importing Dask."""
    return hasattr(type(data), "map_partitions")


def is_polars(data: Any) -> bool:
    """Tell a polars frame, eager or lazy, without importing polars."""
    return type(data).__module__.startswith("polars") and hasattr(type(data), "columns")


def as_pandas(data: Any, whole: bool = False) -> Any:
    """Convert polars, Arrow, Dask and xarray data, and tidy a frame. Leave other data alone.

    Rows that are blank are left out, unless the data must stay ``whole`` to match a target.
    """
    if data is None or isinstance(data, np.ndarray | list | tuple | dict):
        return data
    if isinstance(data, pd.Series | pd.DataFrame):
        return tidied(data, whole)
    if is_dask(data):
        return tidied(data.compute(), whole)
    if type(data).__module__.startswith("xarray"):
        return _from_xarray(data)
    frame = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, nw.DataFrame):
        return tidied(pd.DataFrame({name: _column(frame[name]) for name in frame.columns}), whole)
    return _column(frame) if isinstance(frame, nw.Series) else data
