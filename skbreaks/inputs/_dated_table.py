"""A table as a model takes it, with its time: many rows a date, in any order, of any columns."""

import functools
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
from pandas.api import types
from scipy import sparse
from sklearn.utils.validation import check_consistent_length, column_or_1d

from skbreaks.core._compile import Floats, Ints
from skbreaks.dates._clock import Clock, Moments, is_dated
from skbreaks.dates._reading import holds_dates, read_repeating
from skbreaks.inputs._columns import listed, locate, read_numbers
from skbreaks.inputs._frames import as_pandas, is_polars
from skbreaks.inputs._parameters import Constraint, is_whole
from skbreaks.report._summary import show_date

TIME_COLUMN = Constraint(lambda value: isinstance(value, Hashable), "a column's name or None")
# Whether a column of text holds dates is judged from so many of its first rows.
_SAMPLE = 1000


def take(features: Any, rows: Any) -> Any:
    """Return some rows of a frame or an array, by their positions."""
    if isinstance(features, pd.DataFrame):
        return features.iloc[rows]
    return features[np.asarray(rows)]


def as_frame(features: Any) -> pd.DataFrame:
    """Return features as a pandas frame. An array's columns are ``x0``, ``x1`` and so on."""
    if isinstance(features, np.ndarray):
        return pd.DataFrame(features, copy=False).add_prefix("x").infer_objects()
    return as_pandas(features, whole=True)


def with_columns(features: Any, columns: dict[str, Any]) -> Any:
    """Return a frame or an array of the same kind, with further columns of numbers at its end."""
    if isinstance(features, pd.DataFrame):
        return features.assign(**columns)
    if isinstance(features, np.ndarray):
        return np.column_stack([features, *columns.values()])
    if sparse.issparse(features):
        return sparse.hstack([features, np.column_stack(list(columns.values()))], "csr")
    frame = nw.from_native(features)
    backend = nw.get_native_namespace(frame)
    new = (nw.new_series(name, own, backend=backend) for name, own in columns.items())
    return frame.with_columns(*new).to_native()


def _as_features(X: Any) -> Any:
    """Return a pandas frame, a polars frame or a 2-D array."""
    if sparse.issparse(X):
        raise TypeError("X is sparse, which is not supported. Pass X.toarray(), or a frame.")
    if is_polars(X):
        frame = nw.from_native(X)
        return (frame.collect() if isinstance(frame, nw.LazyFrame) else frame).to_native()
    if isinstance(X := as_pandas(X, whole=True), pd.DataFrame):
        if X.columns.has_duplicates:
            name = X.columns[X.columns.duplicated()][0]
            raise ValueError(f"X has several columns named {name!r}. Give each its own name.")
        return X
    if (values := np.asarray(X)).ndim != 2:
        raise ValueError(
            f"X must be a table, but has {values.ndim} dimension(s). Reshape your data: one "
            "feature is X.to_frame(), or X.reshape(-1, 1)."
        )
    if values.dtype.kind == "c":
        raise ValueError("Complex data not supported. Pass the real and imaginary parts apart.")
    return values


def _column(X: Any, name: Any) -> pd.Series:
    if isinstance(X, np.ndarray):
        return pd.Series(X[:, name], name=name).infer_objects()
    return as_pandas(X[name], whole=True)


def _has(X: Any, name: Any) -> bool:
    if isinstance(X, np.ndarray):
        return is_whole(name) and 0 <= name < X.shape[1]
    return name in list(X.columns)


def _without(X: Any, name: Any) -> Any:
    if isinstance(X, np.ndarray):
        return np.delete(X, name, axis=1)
    return X.drop(columns=[name]) if isinstance(X, pd.DataFrame) else X.drop(name)


def _date_columns(X: Any) -> list[Hashable]:
    if isinstance(X, np.ndarray):
        return []
    known = ((name, own.dropna()) for name, own in as_frame(X.head(_SAMPLE)).items())
    return [name for name, own in known if len(own) and holds_dates(own.drop_duplicates())]


def _index_of(data: Any) -> pd.Index | None:
    """Return the index of pandas data; of a MultiIndex, the last level that holds dates."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        return None
    levels = [data.index.get_level_values(i) for i in range(data.index.nlevels)]
    return next((own for own in reversed(levels) if is_dated(read_repeating(own).dates)), None)


def _read_times(labels: pd.Index, where: str, known_order: str | None) -> tuple[pd.Index, str]:
    """Return dates or numbers, and the order of any date text."""
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(np.asarray(labels), name=labels.name)
    reading = read_repeating(labels, known_order)
    times = reading.dates
    if not is_dated(times):
        numbers = pd.Index(pd.to_numeric(times, errors="coerce"))
        if (text := np.asarray(numbers.isna() & times.notna())).any():
            raise ValueError(
                f"{where} has {times[text.argmax()]!r} at row {text.argmax()}, which is no date "
                "or number. Convert it with pd.to_datetime, or name another time_col."
            )
        times = pd.Index(np.asarray(numbers), name=labels.name) if not numbers.hasnans else numbers
    if times.hasnans or (types.is_float_dtype(times.dtype) and np.isinf(times).any()):
        row = int(np.argmax(times.isna() if times.hasnans else np.isinf(times)))
        raise ValueError(
            f"{where} has no valid time at row {row} ({labels[row]}). Correct or drop that row."
        )
    return times, reading.order


@dataclass(frozen=True)
class TimeSource:
    """Where a table has its time: in a ``column``, else in its index, else in the rows' order."""

    column: Hashable = None
    date_order: str = ""
    stated: bool = False
    """Whether the caller named the column."""

    @classmethod
    def of(cls, X: Any, time_col: Hashable) -> "TimeSource":
        """Return the column that is named, or else the one that holds dates, if there is one."""
        if time_col is not None:
            if _has(X, time_col) or time_col in getattr(getattr(X, "index", None), "names", ()):
                return cls(time_col, stated=True)
            names = range(X.shape[1]) if isinstance(X, np.ndarray) else X.columns
            raise ValueError(
                f"time_col={time_col!r} is not a column of X. Choose from {listed(names)}."
            )
        if len(dated := _date_columns(X)) > 1 and _index_of(X) is None:
            raise ValueError(
                f"X has the date columns {listed(dated)}. Say which is the time with time_col."
            )
        return cls(dated[0] if len(dated) == 1 else None)

    def split(self, X: Any, y: Any = None) -> tuple[Any, pd.Index | None, str]:
        """Return the features, the time of each row if they have one, and its spelling."""
        column, order = self.column, self.date_order or None
        if column is not None and _has(X, column):
            where = f"The time column {column!r}"
            return _without(X, column), *_read_times(pd.Index(_column(X, column)), where, order)
        if column is not None and column in getattr(getattr(X, "index", None), "names", ()):
            labels = X.index.get_level_values(column)
        elif (labels := _index_of(X)) is None:
            # An earlier step of a pipeline may have dropped the index of X, but not that of y.
            labels = _index_of(y)
        return (X, None, "") if labels is None else (X, *_read_times(labels, "The index", order))


@dataclass(frozen=True, eq=False)
class Timeline:
    """The distinct times of a table, and how its rows fall among them."""

    source: TimeSource
    dates: pd.Index
    """In order. Without any time, they are the numbers of the rows."""
    edges: Ints
    """The first row of each date, counted in time order, and last the number of rows."""
    timed: bool

    @property
    def codes(self) -> Ints:
        """The place among the dates of each row, in time order."""
        return np.repeat(np.arange(len(self.dates)), np.diff(self.edges))

    @property
    def places(self) -> Ints:
        """The first row of each row's date, in time order."""
        return np.repeat(self.edges[:-1], np.diff(self.edges))

    @functools.cached_property
    def clock(self) -> Clock:
        """That of the dates. Numbers count in their own unit, from the first."""
        if is_dated(self.dates):
            return Clock.of(self.dates)
        return Clock(self.dates, None, self.dates.to_numpy(float) - self.dates[0])

    @property
    def repeats(self) -> bool:
        """Whether any date has several rows."""
        return len(self.dates) < self.edges[-1]

    def date_of(self, rows: Any) -> pd.Index:
        """Return the dates of some rows, counted in time order."""
        return self.dates[np.searchsorted(self.edges, rows, "right") - 1]

    def show(self, row: int) -> str:
        """Write the date of a row in time order, or its number if there are no dates."""
        return show_date(self.date_of([row])[0]) if self.timed else f"row {row}"

    def nearest(self, rows: Any, least: int = 0, most: int | None = None) -> Ints:
        """Return the distinct starts of dates that are nearest to some rows, within bounds."""
        after = np.searchsorted(self.edges, rows).clip(1, len(self.dates))
        nearer = rows - self.edges[after - 1] < self.edges[after] - rows
        most = self.edges[-2] if most is None else most
        return np.unique(self.edges[after - nearer].clip(least, most))

    def snapped(self, rows: Ints) -> Ints:
        """Move change points to the nearest start of a date, so that none is inside one."""
        return np.setdiff1d(self.nearest(rows, most=self.edges[-1]), self.edges[[0, -1]])

    def read(self, X: Any) -> tuple[Any, pd.Index | None]:
        """Return the features of other rows, and their times if both they and these have any."""
        X, source = _as_features(X), self.source
        if not (source.stated or _has(X, source.column)):
            source = replace(source, column=TimeSource.of(X, None).column)
        features, times, _ = source.split(X)
        if times is None or not self.timed:
            return features, None
        return features, Clock.of_rows(self.dates).comparable(times)

    def moments(self, times: pd.Index | None, count: int) -> Moments:
        """Place other rows on the clock. Without times they follow, as many a date as so far."""
        clock = self.clock
        if times is None:
            later = np.ceil(np.arange(1, count + 1) * len(self.dates) / self.edges[-1])
            return Moments(
                clock, clock.time[-1] + later * (1.0 if is_dated(self.dates) else self._gap)
            )
        if is_dated(times):
            return clock.locate(times)
        return Moments(clock, times.to_numpy(float) - self.dates[0])

    @property
    def _gap(self) -> float:
        return float(np.median(np.diff(self.dates))) if len(self.dates) > 1 else 1.0

    def rows_at(self, times: pd.Index | None, count: int) -> Ints:
        """Return the first row of the last date up to each time; without times, of the last."""
        if times is None:
            return np.full(count, self.edges[-2])
        return self.edges[(self.dates.searchsorted(times, "right") - 1).clip(0)]


@dataclass(frozen=True, eq=False)
class DatedTable:
    """Features as they were given but for their time, with their target, all in time order."""

    features: Any
    y: Any
    weights: Floats | None
    timeline: Timeline
    order: Ints
    """The caller's position of each row."""
    name: str
    """What to call the target."""

    def __len__(self) -> int:
        return len(self.order)

    def as_given(self, values: Any) -> Any:
        """Return rows that are in time order in the caller's."""
        unmoved = (np.diff(self.order) > 0).all()
        return values if unmoved else take(values, np.argsort(self.order))

    def with_numeric_target(self) -> "DatedTable":
        """Return the table with its target as floats, or say which value is no finite number."""
        given = pd.Series(self.as_given(self.y))
        values = read_numbers(self.name, given)
        if (bad := ~np.isfinite(values)).any():
            raise ValueError(f"{locate(self.name, given, bad)}. Fill it in, or drop that row.")
        return replace(self, y=values[self.order])


def _read_weights(sample_weight: Any, rows: int) -> Floats:
    weights = np.asarray(sample_weight, dtype=np.float64)
    weights = np.full(rows, weights) if weights.ndim == 0 else weights
    if weights.shape != (rows,):
        raise ValueError(f"sample_weight has shape {weights.shape}, but needs one value a row.")
    if not (np.isfinite(weights).all() and weights.min() >= 0.0 and weights.any()):
        raise ValueError("Each sample_weight must be a finite number from 0, and not all zero.")
    return weights


def read_dated(X: Any, y: Any, time_col: Hashable = None, sample_weight: Any = None) -> DatedTable:
    """Find the time of a table, and put its rows in that order. Those of one date keep theirs."""
    X, y = _as_features(X), as_pandas(y, whole=True)
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")
    if not all(X.shape):
        raise ValueError(
            f"X has {X.shape[0]} sample(s) and {X.shape[1]} feature(s) (shape={X.shape}) while a "
            "minimum of 1 is required. Pass a table with rows and columns."
        )
    name, target = getattr(y, "name", None), column_or_1d(np.asarray(y), warn=True)
    name = name if isinstance(name, str) else "y"
    check_consistent_length(X, target)
    if (missing := pd.isna(target)).any():
        raise ValueError(
            f"{locate(name, pd.Series(target), missing)}. Fill in that NaN, or drop it."
        )
    source = TimeSource.of(X, time_col)
    features, times, date_order = source.split(X, y)
    rows = np.arange(len(target))
    codes, dates = (rows, pd.RangeIndex(rows.size)) if times is None else times.factorize(sort=True)
    order, edges = np.argsort(codes, kind="stable"), np.append(0, np.cumsum(np.bincount(codes)))
    timeline = Timeline(replace(source, date_order=date_order), dates, edges, times is not None)
    weights = None if sample_weight is None else _read_weights(sample_weight, rows.size)[order]
    in_order = features if np.array_equal(order, rows) else take(features, order)
    return DatedTable(in_order, target[order], weights, timeline, order, name)
