"""Rows that arrive after a history: checking that they continue it, and storing them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from skbreaks.core._compile import Floats
from skbreaks.dates._clock import Clock, Moments, is_dated
from skbreaks.detectors.base._score import check_categories
from skbreaks.inputs._table import Table, read_table
from skbreaks.report._summary import show_date

# Small blocks of rows are merged until they have this many, so that adding one stays cheap.
_BLOCK = 2048


def _join(tables: list[Table]) -> Table:
    first, rest = tables[0], tables[1:]
    columns = {
        name: types.union_categoricals([t.columns[name] for t in tables])
        if isinstance(values, pd.Categorical)
        else np.concatenate([t.columns[name] for t in tables])
        for name, values in first.columns.items()
    }
    dates = first.dates.append([t.dates for t in rest])
    own = any(t.index is not t.dates for t in tables)
    index = first.index.append([t.index for t in rest]) if own else dates
    clock = replace(first.clock, dates=dates, time=np.concatenate([t.clock.time for t in tables]))
    return Table(columns, index, clock, first.date_order)


def _last_rows(table: Table, count: int) -> Table:
    return replace(table, index=table.dates).rows(-count, len(table))


def _as_rows(X: Any, history: Table) -> Any:
    """Read one row that was given as a number, a dict, a flat array or a row of a frame."""
    names = list(history.columns)
    named = len(names) > 1 or isinstance(names[0], str)
    if isinstance(X, pd.Series) and named and X.index.isin(names).sum() == len(names):
        X = X.to_frame().T.infer_objects()
    elif isinstance(X, dict) and not any(map(np.ndim, X.values())):
        if (
            len(names) == 1 == len(X)
            and names[0] not in X
            and (named or not isinstance(next(iter(X)), str))
        ):
            raise ValueError(
                f"A dict is one row, so its key must be {names[0]!r}; got {next(iter(X))!r}. "
                "For a row with its date, pass pd.Series({date: value})."
            )
        X = {name: [np.nan if value is pd.NA else value] for name, value in X.items()}
    elif X is pd.NA:
        X = [np.nan]
    elif X is None or np.isscalar(X) or getattr(X, "ndim", None) == 0:
        X = [np.asarray(X).item()]
    elif len(names) > 1 and isinstance(X, list | tuple | np.ndarray) and np.ndim(X) == 1:
        X = [X]
    declared = [n for n, c in history.columns.items() if isinstance(c, pd.Categorical)]
    if declared and isinstance(X, dict):
        return {name: pd.Categorical(c) if name in declared else c for name, c in X.items()}
    if declared and isinstance(X, pd.DataFrame):
        return X.astype({name: "category" for name in declared if name in X})
    return X


@dataclass(frozen=True, eq=False)
class Stream:
    """A history and the rows since, each with a track of numbers. Adding rows makes a new one."""

    history: Table
    tail: Table
    """The last rows, as far back as lags reach."""
    last: Any
    """The date or label of the last row."""
    reach: int
    blocks: tuple[tuple[Table, Floats], ...] = ()
    added: int = 0

    @classmethod
    def after(cls, history: Table, reach: int) -> "Stream":
        """Start a stream whose rows need so many of those before them."""
        tail = _last_rows(history, max(reach, 1))
        return cls(history, tail, tail.dates[-1], max(reach, 1))

    def __len__(self) -> int:
        return len(self.history) + self.added

    def _next_labels(self, count: int) -> pd.Index:
        known, last = self.history.dates, self.last
        if is_dated(known):
            if (dates := self.history.clock.after(last, count)) is None:
                raise ValueError(
                    "The history has dates with no regular frequency, so new rows need their "
                    "own. Pass a Series or a DataFrame whose index continues them."
                )
            return dates
        if not types.is_numeric_dtype(known.dtype):
            return pd.RangeIndex(len(self), len(self) + count)
        step = self.history.clock.spacing or (np.diff(known[-20:]).min() if len(known) > 1 else 1)
        return pd.Index(last + step * np.arange(1, count + 1))

    def continues(self, dates: pd.Index) -> bool:
        """Tell whether rows with these dates or labels can come next."""
        known = self.history.dates
        if is_dated(known) != is_dated(dates):
            return False
        if getattr(dates, "tz", None) is not None and getattr(known, "tz", None) is None:
            raise ValueError(
                f"The new rows are in the time zone {dates.tz}, but the history has none. Give it "
                "one, or convert the rows to its time and drop theirs with tz_localize(None)."
            )
        if is_dated(known):
            return bool(self.history.clock.comparable(dates[:1])[0] > self.last)
        numeric = types.is_numeric_dtype(known.dtype)
        if numeric != types.is_numeric_dtype(dates.dtype):
            return False
        return not numeric or bool(dates[0] > self.last)

    def read(self, X: Any, missing: str) -> tuple[Table, bool]:
        """Check new rows, and tell whether they came with dates or labels."""
        X = _as_rows(X, self.history)
        table = read_table(X, missing, self.history)
        check_categories(table, self.history)
        columns = dict(table.columns)
        for name, known in self.history.columns.items():
            if isinstance(known, pd.Categorical):
                columns[name] = pd.Categorical(np.asarray(columns[name]), dtype=known.dtype)
            elif isinstance(columns[name], pd.Categorical):
                raise ValueError(
                    f"Column {name!r} is categorical, but held numbers in the history. Convert it."
                )
        labelled = isinstance(X, pd.Series | pd.DataFrame) or is_dated(table.dates)
        return replace(table, columns=columns), labelled

    def place(self, table: Table, labelled: bool) -> tuple[Table, Moments]:
        """Put rows on the history's clock: by their own labels, or else as the next ones."""
        clock = self.history.clock
        if labelled and not self.continues(table.dates):
            raise ValueError(
                f"The new rows start at {show_date(table.dates[0])}, which does not come after "
                f"{show_date(self.last)}, the last row seen. A monitor cannot take rows "
                "back. Pass rows whose index continues, or an array to append them."
            )
        dates = table.dates if labelled else self._next_labels(len(table))
        if clock.places(dates):
            dates = clock.comparable(dates)
        if clock.grid is None and not (clock.gap or clock.spacing):
            moments = Moments(clock, self.tail.clock.time[-1] + np.arange(1.0, len(table) + 1))
        else:
            moments = clock.locate(dates)
        index = dates if not labelled or table.index is table.dates else table.index
        return Table(table.columns, index, Clock(dates, None, moments.time)), moments

    def find(self, table: Table, labelled: bool) -> int | None:
        """Return the position at which some rows start among those seen, if they repeat them."""
        if labelled and self.continues(table.dates):
            return None
        seen = self.table()
        starts = [len(self.history), len(seen) - len(table)]
        if labelled and is_dated(seen.dates) == is_dated(table.dates):
            dates = table.dates[:1]
            starts = seen.dates.get_indexer(
                seen.clock.comparable(dates) if is_dated(dates) else dates
            ).tolist()
        for start in starts:
            count = min(len(table), len(seen) - start)
            if (
                start >= 0
                and count > 0
                and (labelled or count > 1)
                and all(
                    pd.Series(own[start : start + count]).equals(
                        pd.Series(table.columns[name][:count])
                    )
                    for name, own in seen.columns.items()
                )
            ):
                return int(start)
        return None

    def extended(self, table: Table, track: Floats) -> "Stream":
        """Return the stream with rows that have been placed."""
        tail = _last_rows(_join([self.tail, _last_rows(table, self.reach)]), self.reach)
        blocks, added = list(self.blocks), self.added + len(table)
        while blocks and len(blocks[-1][0]) <= len(table) < _BLOCK:
            before, its_track = blocks.pop()
            table, track = _join([before, table]), np.hstack([its_track, track])
        blocks.append((table, track))
        return replace(self, tail=tail, last=tail.dates[-1], blocks=tuple(blocks), added=added)

    def table(self) -> Table:
        """Return every row, on its dates if the callers' own indexes do not join up."""
        whole = _join([self.history, *(table for table, _ in self.blocks)])
        fits = whole.index.is_unique and whole.index.dtype == self.history.index.dtype
        return whole if fits else replace(whole, index=whole.dates)

    def track(self) -> Floats:
        """Return the track of the rows since the history."""
        return np.hstack([track for _, track in self.blocks]) if self.blocks else np.empty((3, 0))
