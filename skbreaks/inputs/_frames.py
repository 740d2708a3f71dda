"""Series and frames of other libraries, as pandas objects with their names and dates."""

from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd


def _column(series: Any) -> pd.Series:
    dtype, values = series.dtype, None
    if dtype in (nw.Categorical, nw.Enum):
        values = pd.Categorical(series.to_list())
    elif dtype == nw.Datetime and dtype.time_zone is not None:
        instants = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        values = pd.DatetimeIndex(instants, tz="UTC").tz_convert(dtype.time_zone)
    elif dtype == nw.Date:
        values = series.cast(nw.Datetime("us")).to_numpy()
    elif (dtype.is_numeric() or dtype == nw.Boolean) and (
        series.null_count() or not dtype.is_integer()
    ):
        values = series.cast(nw.Float64).to_numpy()
    return pd.Series(series.to_numpy() if values is None else values, name=series.name or None)


def _from_xarray(data: Any) -> pd.Series | pd.DataFrame:
    """Put time along the rows, and every other dimension or variable along the columns."""
    dims = list(data.sizes)
    timed = [d for d in dims if d in data.coords and data[d].dtype.kind in "Mm"]
    time = (timed or [d for d in dims if str(d).lower() in ("time", "date")] or dims or [None])[0]
    if hasattr(data, "data_vars"):
        parts = {name: _from_xarray(array) for name, array in data.data_vars.items()}
        return pd.concat(parts, axis=1)
    others = [dim for dim in dims if dim != time]
    if not others:
        return data.to_series()
    if len(others) > 1:
        return data.stack(series_=others).transpose(time, "series_").to_pandas()
    return data.transpose(time, *others).to_pandas()


def as_pandas(data: Any) -> Any:
    """Convert polars, Arrow and xarray data. Anything else is returned as it came."""
    if data is None or isinstance(
        data, pd.Series | pd.DataFrame | np.ndarray | list | tuple | dict
    ):
        return data
    if type(data).__module__.startswith("xarray"):
        return _from_xarray(data)
    frame = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, nw.DataFrame):
        return pd.DataFrame({name: _column(frame[name]) for name in frame.columns})
    return _column(frame) if isinstance(frame, nw.Series) else data
