"""The one place where the caller's data are checked and copied into plain arrays."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from skbreaks.core._compile import Floats, Ints

_ISO_DATE = re.compile(r"\d{4}-\d{2}(-\d{2}([T ].*)?)?")


@dataclass(frozen=True, eq=False)
class Table:
    """Checked data: each column is floats, with NaN where missing, or a categorical."""

    columns: dict[Hashable, Any]
    index: pd.Index
    """The caller's own index."""
    dates: pd.Index
    """The same, with dates that were given as text or objects parsed."""

    def __len__(self) -> int:
        return len(self.index)

    def equals(self, other: "Table") -> bool:
        """Tell whether the two hold the same values, whatever their indexes."""
        return self.columns.keys() == other.columns.keys() and all(
            pd.Series(values).equals(pd.Series(other.columns[name]))
            for name, values in self.columns.items()
        )

    def without(self, name: Hashable, rows: Ints) -> "Table":
        """Return the table with these rows of a numeric column missing."""
        values = self.columns[name].copy()
        values[rows] = np.nan
        return replace(self, columns=self.columns | {name: values})

    def to_frame(self) -> pd.DataFrame:
        """Return the data as a DataFrame on the caller's index."""
        return pd.DataFrame(self.columns, index=self.index)


def read_table(X: Any, missing: str) -> Table:
    """Check a series or a frame and return a copy of it as a `Table`."""
    if not isinstance(X, pd.Series | pd.DataFrame):
        X = _wrap(X)
    if X.size == 0:
        raise ValueError(f"X is empty (shape {X.shape}). Pass a series with at least a few rows.")
    dates = read_dates(X.index)
    if isinstance(X, pd.Series):
        items = [(0 if X.name is None else X.name, X)]
    elif X.columns.has_duplicates:
        name = X.columns[X.columns.duplicated()][0]
        raise ValueError(f"X has several columns named {name!r}. Give each column its own name.")
    else:
        items = list(X.items())
    return Table({name: _read_column(name, s, missing) for name, s in items}, X.index, dates)


def _wrap(X: Any) -> pd.Series | pd.DataFrame:
    if isinstance(X, dict):
        return pd.DataFrame(X)
    if isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(float), np.nan)
    values = np.asarray(X)
    if values.dtype.kind in "US":
        values = np.asarray(X, dtype=object)
    if values.ndim not in (1, 2):
        raise ValueError(
            "X must be one series: a list, a 1-D or 2-D array, a Series or a DataFrame; got "
            f"{type(X).__name__} with {values.ndim} dimensions. For many series, use detect_many."
        )
    return pd.Series(values) if values.ndim == 1 else pd.DataFrame(values)


def read_dates(index: pd.Index) -> pd.Index:
    """Return the index as dates where it holds them, having checked that time runs forward."""
    if isinstance(index, pd.MultiIndex):
        raise ValueError(
            "X has a MultiIndex, but a detector takes one series. "
            "Select one, or use detect_many for a panel."
        )
    dates, remedy = index, "X.sort_index()"
    if types.is_object_dtype(index.dtype) or types.is_string_dtype(index.dtype):
        kind = index.inferred_type
        if kind in ("date", "datetime") or _ISO_DATE.fullmatch(str(index[0])):
            dates = _parse(index)
        elif kind not in ("integer", "floating", "period"):
            return index  # Mere labels: their order says nothing about time.
    elif isinstance(index, pd.CategoricalIndex):
        return read_dates(pd.Index(np.asarray(index)))
    elif types.is_numeric_dtype(index.dtype):
        remedy += ", or if the rows are in time order already, X.reset_index(drop=True)"
    if dates.hasnans:
        row = int(np.argmax(dates.isna()))
        raise ValueError(f"The index has no valid date at row {row}. Correct or drop that row.")
    if not dates.is_monotonic_increasing:
        row = int(np.argmax(np.asarray(dates[1:] < dates[:-1]))) + 1
        raise ValueError(
            f"The index is not sorted: {index[row]} at row {row} comes after {index[row - 1]}. "
            f"Use {remedy}."
        )
    if not dates.is_unique:
        row = int(np.argmax(dates.duplicated()))
        raise ValueError(
            f"The index has the duplicate {index[row]} at row {row}. Keep one row for each "
            "date, for instance with X.groupby(level=0).mean().sort_index()."
        )
    return dates


def _parse(index: pd.Index) -> pd.Index:
    try:
        return pd.to_datetime(index, format="ISO8601", errors="coerce")
    except ValueError:  # Offsets that differ, as across a change to summer time.
        return pd.to_datetime(index, format="ISO8601", errors="coerce", utc=True)


def _locate(name: Hashable, series: pd.Series, bad: Any) -> str:
    row = int(np.argmax(bad))
    label = "" if series.index[row] == row else f" ({series.index[row]})"
    return f"Column {name!r} has {series.iloc[row]!s:.40} at row {row}{label}"


def _read_column(name: Hashable, series: pd.Series, missing: str) -> Any:
    if isinstance(series.dtype, pd.CategoricalDtype):
        values = series.array.copy()
        bad = values.isna()
    else:
        values = _read_numbers(name, series)
        bad = ~np.isfinite(values)
        values[bad] = np.nan
    if missing == "raise" and bad.any():
        raise ValueError(
            f"{_locate(name, series, bad)}, one of {bad.sum()} missing or infinite values. "
            "Fill them in, or pass missing='drop' to leave those rows out."
        )
    return values


def _read_numbers(name: Hashable, series: pd.Series) -> Floats:
    kind = series.dtype.kind
    if kind in "mMc" or isinstance(series.dtype, pd.PeriodDtype | pd.IntervalDtype):
        raise ValueError(
            f"Column {name!r} has dtype {series.dtype}, not real numbers. Convert it, or if it "
            f"holds the dates, make it the index with X.set_index({name!r})."
        )
    if kind not in "biuf":
        numbers = pd.to_numeric(series.astype(object), errors="coerce")
        text = (numbers.isna() & series.notna()).to_numpy()
        if text.any():
            raise ValueError(
                f"{_locate(name, series, text)}, which is not a number. Correct it, or if the "
                "column holds categories, declare that with .astype('category')."
            )
        series = numbers
    return np.array(series.to_numpy(dtype=np.float64, na_value=np.nan))


def for_sktime(data: Any, allow_missing: bool = True) -> Any:
    """Convert a series that detectors accept and sktime does not, and locate what is wrong.

    Anything else, such as a panel, is returned as it came, for sktime to judge.
    """
    if isinstance(data, list) and data and np.asarray(data).dtype.kind in "iuf":
        return np.asarray(data, dtype=np.float64)
    if (
        not isinstance(data, pd.Series | pd.DataFrame)
        or isinstance(data.index, pd.MultiIndex)
        or not len(data)
    ):
        return data
    if (dates := read_dates(data.index)) is not data.index:
        data = data.set_axis(dates)
    if isinstance(data, pd.DataFrame):
        return data.apply(for_sktime, args=(allow_missing,)) if data.shape[1] == 1 else data
    if data.dtype == object and pd.to_numeric(data, errors="coerce").notna().any():
        data = pd.Series(_read_numbers(data.name, data), data.index, name=data.name)
    if data.dtype.kind == "f":
        values = _read_numbers(data.name, data)
        if (bad := np.isinf(values) if allow_missing else ~np.isfinite(values)).any():
            raise ValueError(
                f"{_locate(data.name, data, bad)}. Fill it in, for instance with sktime's Imputer."
            )
    return data


def extend(old: Table, X: Any, missing: str) -> pd.DataFrame:
    """Return ``old`` followed by the rows of ``X``, which replace any at the same dates."""
    new = align(read_table(X, missing), old)
    before, after = old.to_frame(), new.to_frame()
    if not isinstance(X, pd.Series | pd.DataFrame):
        if not isinstance(old.index, pd.RangeIndex):
            raise ValueError(
                "The detector was fitted on data with an index, so update needs a Series or "
                "a DataFrame whose index continues it."
            )
        start, step = old.index[-1] + old.index.step, old.index.step
        after.index = pd.RangeIndex(start, start + len(new) * step, step)
    elif types.is_numeric_dtype(new.dates.dtype) != types.is_numeric_dtype(old.dates.dtype):
        raise ValueError(
            f"The new rows have an index of {new.dates.dtype}, but the fitted data have "
            f"{old.dates.dtype}. Give them an index that continues the fitted one."
        )
    elif (
        isinstance(new.index, pd.RangeIndex) and new.index[0] == 0 and new.index[-1] < old.index[-1]
    ):
        raise ValueError(
            "The new rows are numbered from 0, so they would overwrite the oldest data. "
            f"Number them from {old.index[-1] + 1}, or pass an array to append them."
        )
    revised = before.index.isin(after.index)
    joined = pd.concat([before[~revised], after])
    for name, values in old.columns.items():
        if isinstance(values, pd.Categorical):
            joined[name] = joined[name].astype("category")
    if revised.any() and old.index.is_monotonic_increasing:
        joined = joined.sort_index()
    return joined


def align(new: Table, old: Table) -> Table:
    """Return ``new`` under the column names of ``old``, or say how they differ."""
    if len(new.columns) == len(old.columns):
        if new.columns.keys() == old.columns.keys():
            return new
        if len(new.columns) == 1 or list(new.columns) == list(range(len(new.columns))):
            renamed = dict(zip(old.columns, new.columns.values(), strict=True))
            return Table(renamed, new.index, new.dates)
    raise ValueError(
        f"X has the columns {list(new.columns)}, but the detector was fitted on "
        f"{list(old.columns)}. Pass the same columns."
    )
