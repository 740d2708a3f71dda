"""The one place where the caller's data are checked and copied into plain arrays."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from skbreaks.core._compile import Ints
from skbreaks.dates._clock import Clock, is_dated
from skbreaks.dates._reading import date_column, read_dates
from skbreaks.inputs._columns import listed, read_column
from skbreaks.inputs._frames import as_pandas
from skbreaks.inputs._panels import refuse_many
from skbreaks.inputs._repeats import averaged, repeated_rows


@dataclass(frozen=True, eq=False)
class Table:
    """Checked data: each column is floats, with NaN where missing, or a categorical."""

    columns: dict[Hashable, Any]
    index: pd.Index
    """The caller's own index."""
    clock: Clock
    date_order: str = ""
    """The order of day, month and year, if the dates came as text."""
    repeats: Ints | None = None
    """The rows that were averaged into an earlier one. Each is now a copy of the row before it,
    and counts as missing."""

    @property
    def dates(self) -> pd.Index:
        """The rows' dates, from the index or a column; without any, the index."""
        return self.clock.dates

    def __len__(self) -> int:
        return len(self.index)

    def equals(self, other: "Table") -> bool:
        """Tell whether the two hold the same values at the same spacing."""
        return (
            self.columns.keys() == other.columns.keys()
            and np.array_equal(self.clock.time, other.clock.time)
            and all(
                pd.Series(values).equals(pd.Series(other.columns[name]))
                for name, values in self.columns.items()
            )
        )

    def without(self, name: Hashable, rows: Ints) -> "Table":
        """Return the table with these rows of a numeric column missing."""
        values = self.columns[name].copy()
        values[rows] = np.nan
        return replace(self, columns=self.columns | {name: values})

    def rows(self, lo: int, hi: int) -> "Table":
        """Return some rows, at their times in this table."""
        clock = replace(self.clock, dates=self.dates[lo:hi], time=self.clock.time[lo:hi])
        index = clock.dates if self.index is self.dates else self.index[lo:hi]
        columns = {name: values[lo:hi] for name, values in self.columns.items()}
        return Table(columns, index, clock, self.date_order)

    def to_frame(self) -> pd.DataFrame:
        """Return the data as a DataFrame on their dates."""
        return pd.DataFrame(self.columns, index=self.dates)


def read_table(X: Any, missing: str, like: Table | None = None) -> Table:
    """Check a series or a frame and return a copy of it as a `Table`.

    With ``like``, the training data, it must have the same columns and spelling of dates.
    """
    if isinstance(X, Table):
        return X
    has_index = isinstance(X, pd.Series | pd.DataFrame)
    X = _wrap(as_pandas(X))
    if X.size == 0:
        raise ValueError(f"X is empty (shape {X.shape}). Pass a series with at least a few rows.")
    refuse_many(X)
    index, order, dated_by = X.index, like.date_order if like else None, None
    if isinstance(X, pd.DataFrame):
        if X.columns.has_duplicates:
            name = X.columns[X.columns.duplicated()][0]
            raise ValueError(f"X has several columns named {name!r}. Give each its own name.")
        for dated_by in date_column(X) if X.shape[1] > 1 else ():
            X = X.set_index([dated_by])
    reading = read_dates(X.index, order, dated_by)
    items = [(0 if X.name is None else X.name, X)] if isinstance(X, pd.Series) else X.items()
    columns = {name: read_column(name, series, missing) for name, series in items}
    own = index if has_index or dated_by is None else reading.dates
    if (stamps := reading.stamps) is None:
        table = Table(columns, own, Clock.of(reading.dates), reading.order)
    else:
        held = np.maximum.accumulate(stamps)
        columns = {name: averaged(values, stamps)[held] for name, values in columns.items()}
        clock = Clock.of(reading.dates.unique()).at_rows(held)
        table = Table(columns, own, clock, reading.order, repeated_rows(stamps))
    return table if like is None else _align(table, like)


def _wrap(X: Any) -> pd.Series | pd.DataFrame:
    if isinstance(X, pd.Series | pd.DataFrame):
        return X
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


def _align(new: Table, old: Table) -> Table:
    """Return ``new`` under the column names of ``old``, or say how they differ."""
    if len(new.columns) == len(old.columns):
        if new.columns.keys() == old.columns.keys():
            return new
        if len(new.columns) == 1 or list(new.columns) == list(range(len(new.columns))):
            return replace(new, columns=dict(zip(old.columns, new.columns.values(), strict=True)))
    raise ValueError(
        f"X has the columns {listed(new.columns)}, but the detector was fitted on "
        f"{listed(old.columns)}. Pass the same columns."
    )


def _labels_of_new_rows(old: Table, new: Table, labelled: bool) -> pd.Index:
    if not labelled and not is_dated(new.dates):
        if not isinstance(old.dates, pd.RangeIndex):
            raise ValueError(
                "The detector was fitted on data with an index, so update needs a Series or "
                "a DataFrame whose index continues it."
            )
        start, step = old.dates[-1] + old.dates.step, old.dates.step
        return pd.RangeIndex(start, start + len(new) * step, step)
    if types.is_numeric_dtype(new.dates.dtype) != types.is_numeric_dtype(old.dates.dtype):
        raise ValueError(
            f"The new rows have an index of {new.dates.dtype}, but the fitted data have "
            f"{old.dates.dtype}. Give them an index that continues the fitted one."
        )
    if isinstance(new.dates, pd.RangeIndex) and new.dates[0] == 0 and new.dates[-1] < old.dates[-1]:
        raise ValueError(
            "The new rows are numbered from 0, so they would overwrite the oldest data. "
            f"Number them from {old.dates[-1] + 1}, or pass an array to append them."
        )
    return old.clock.comparable(new.dates) if old.clock.places(new.dates) else new.dates


def extend(old: Table, X: Any, missing: str) -> tuple[Table, Ints]:
    """Return ``old`` with the rows of ``X``, which replace any at their dates, and their rows."""
    new = read_table(X, missing, old)
    if is_dated(old.dates) != is_dated(new.dates) and {
        old.index.dtype.kind,
        new.index.dtype.kind,
    } == {"O"}:
        # Only one part's text reads as dates, so let the whole decide.
        old, new = (replace(part, clock=Clock.of_rows(part.index)) for part in (old, new))
    dates = _labels_of_new_rows(old, new, isinstance(X, pd.Series | pd.DataFrame))
    kept = ~old.dates.isin(dates)
    joined = pd.concat([old.to_frame()[kept], new.to_frame().set_axis(dates)])
    for name, values in old.columns.items():
        if isinstance(values, pd.Categorical):
            joined[name] = joined[name].astype("category")
    order = np.arange(len(joined))
    # Late rows fill their holes. Rows that all precede the data are more likely a mistake.
    ordered = is_dated(dates) and dates[-1] > old.dates[0]
    if ordered or (not kept.all() and old.dates.is_monotonic_increasing):
        order = joined.index.argsort()
    table = read_table(joined.iloc[order], missing)
    index = table.index
    if not old.index.equals(old.dates) and old.index.dtype == new.index.dtype:
        index = old.index[kept].append(new.index)[order]
        index = index if index.is_unique else pd.RangeIndex(len(index))
    return replace(table, index=index, date_order=old.date_order), np.argsort(order)[kept.sum() :]
