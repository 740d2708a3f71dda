"""Data that detectors accept, in the forms that sktime does."""

import copy
import warnings
from typing import Any

import numpy as np
import pandas as pd
from skbase.base._clone_plugins import BaseCloner

from skbreaks.dates._holidays import is_package_calendar
from skbreaks.dates._reading import date_column, read_dates
from skbreaks.inputs._columns import locate, read_numbers
from skbreaks.inputs._frames import as_pandas
from skbreaks.inputs._repeats import averaged, repeated_rows, repeats_warning


def _numeric(series: pd.Series, allow_missing: bool) -> pd.Series:
    text = series.dtype.kind == "O" and not isinstance(series.dtype, pd.CategoricalDtype)
    # In pandas' usual dtype for strings, a few different codes are categories.
    if text and (series.dtype != object or pd.Series([""]).dtype == object):
        text = pd.api.types.infer_dtype(series) != "string" or series.nunique() > 10
    if text and series.astype(str).str.fullmatch(r"\W*\d[\W\de]*").any():
        series = pd.Series(read_numbers(series.name, series), series.index, name=series.name)
    if series.dtype.kind == "f":
        values = read_numbers(series.name, series)
        if (bad := np.isinf(values) if allow_missing else ~np.isfinite(values)).any():
            raise ValueError(
                f"{locate(series.name, series, bad)}. Fill it in, as sktime's Imputer can."
            )
    return series


def _one_row_a_date(data: Any, stamps: Any, dates: pd.Index) -> Any:
    if isinstance(data, pd.Series):
        return pd.Series(averaged(data.array, stamps), dates, name=data.name)
    return pd.DataFrame({name: averaged(own.array, stamps) for name, own in data.items()}, dates)


def is_for_sktime(data: Any) -> bool:
    """Tell a polars frame whose columns are named for sktime, which has its own reading of it."""
    return any(str(name).startswith("__index__") for name in getattr(data, "columns", ()))


def for_sktime(data: Any, known_order: str = "", allow_missing: bool = True) -> tuple[Any, str]:
    """Convert one series and locate what is wrong in it; also return its order of date text.

    Anything else, such as a panel, is returned as it came, for sktime to judge.
    """
    if isinstance(data, list) and data and np.asarray(data).dtype.kind in "iuf":
        return np.asarray(data, dtype=np.float64), known_order
    if not is_for_sktime(data):
        data = as_pandas(data)
    if (
        not isinstance(data, pd.Series | pd.DataFrame)
        or isinstance(data.index, pd.MultiIndex)
        or not len(data)
    ):
        return data, known_order
    column = None
    for column in date_column(data) if isinstance(data, pd.DataFrame) and data.shape[1] > 1 else ():
        data = data.set_index([column])
    reading = read_dates(data.index, known_order, column)
    if (stamps := reading.stamps) is not None:
        warnings.warn(repeats_warning(repeated_rows(stamps), data.index), stacklevel=2)
        data = _one_row_a_date(data, stamps, reading.dates.unique())
    elif reading.dates is not data.index:
        data = data.set_axis(reading.dates)
    if isinstance(data, pd.Series):
        data = _numeric(data, allow_missing)
    elif data.shape[1] == 1:
        data = data.apply(_numeric, args=(allow_missing,))
    return data, known_order or reading.order


class CalendarCloner(BaseCloner):
    """Clones a calendar of the holidays package, which sktime would turn into an empty dict."""

    def _check(self, obj: Any) -> bool:
        return is_package_calendar(obj)

    def _clone(self, obj: Any) -> Any:
        return copy.deepcopy(obj)
