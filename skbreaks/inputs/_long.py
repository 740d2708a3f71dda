"""Many series in a long frame: which column is the id, and which the time."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from skbreaks.dates._clock import is_dated
from skbreaks.dates._reading import date_column, holds_dates, read_repeating
from skbreaks.inputs._columns import listed

# The names that Nixtla's libraries use.
ID, TIME, TARGET = "unique_id", "ds", "y"
# Columns tell the rows apart if their distinct values number this share of the rows. It is under 1
# so that a row sent twice is reported as such, and does not change the layout.
_APART = 0.9

# Counts the distinct values of some columns, of which None is the index. Of none, it counts rows.
Distinct = Callable[[list[Hashable]], int]


class Long(NamedTuple):
    """The columns of a long frame. Without a ``time`` column, the index holds the dates."""

    id: Hashable
    time: Hashable
    values: list[Hashable]
    date_order: str = ""
    """The order of day, month and year, if the dates are text."""

    def target(self, stated: Hashable = None) -> Hashable:
        """Return the one column that holds the series."""
        usual = self.values[0] if len(self.values) == 1 else TARGET
        if (name := usual if stated is None else stated) in self.values:
            return name
        raise ValueError(
            f"The long frame has the columns {listed(self.values)} beside its id and its dates. "
            f"Keep only the series, or call it {TARGET!r}; detect_many also takes target_col."
        )

    def fits(self, data: Any) -> bool:
        """Tell whether later data are laid out like this."""
        keys = {self.id, self.time} - {None}
        return isinstance(data, pd.DataFrame) and keys <= set(data)

    def times(self, frame: pd.DataFrame) -> pd.Index:
        """Return each row's time, as it was written."""
        return frame.index if self.time is None else pd.Index(frame[self.time])

    def spelt_as(self, times: pd.Index) -> "Long":
        """Return the layout that reads any date text as these times must be read."""
        return self._replace(date_order=read_repeating(times).order)

    def panel(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the values on a MultiIndex of id and time, in the rows' own order."""
        if frame[self.id].isna().any():
            row = int(np.argmax(frame[self.id].isna()))
            raise ValueError(
                f"The id column {self.id!r} is missing at row {row}. Fill it in, or drop that row."
            )
        dates = read_repeating(self.times(frame), self.date_order).dates
        return frame[self.values].set_axis(pd.MultiIndex.from_arrays([frame[self.id], dates]))


def is_named_id(name: Hashable) -> bool:
    """Tell whether a name marks a column or a level as an id."""
    return str(name).lower().endswith("id")


def _counting_in(frame: pd.DataFrame) -> Distinct:
    def distinct(names: list[Hashable]) -> int:
        keys = [frame.index if name is None else frame[name] for name in names]
        return len(pd.MultiIndex.from_arrays(keys).unique()) if keys else len(frame)

    return distinct


def _id_column(frame: pd.DataFrame, time: Hashable, distinct: Distinct) -> Hashable:
    """Return the column of labels or whole numbers that tells the rows of one date apart."""
    others = [name for name in frame.columns if name != time]
    if ID in others:
        return ID
    if len(others) < 2 or (dates := distinct([time])) == (rows := distinct([])):
        return None
    labels = [name for name in others if not types.is_numeric_dtype(frame[name].dtype)]
    whole = [name for name in others if types.is_integer_dtype(frame[name].dtype)]
    options = labels + (whole if dates < _APART * rows else [])
    apart = [name for name in options if distinct([name, time]) >= _APART * rows]
    # Values may differ within every date too, but an id has fewer different ones.
    ranks = {name: (name not in labels, not is_named_id(name), distinct([name])) for name in apart}
    best = [name for name in apart if ranks[name] == min(ranks.values())]
    if len(best) > 1 and distinct(best) > distinct(best[:1]):
        raise ValueError(
            f"Each of the columns {listed(best)} could be the id of the series. Name it with "
            f"id_col, or call it {ID!r}."
        )
    return best[0] if best else labels[0] if len(labels) == 1 else None


def _time_column(frame: pd.DataFrame, id_col: Hashable) -> Hashable:
    """Return the column of times; None if there is none, or the index holds them."""
    has_id = id_col is not None or ID in frame
    if TIME in frame and (has_id or not is_dated(frame.index) or holds_dates(frame[TIME])):
        return TIME
    rest = frame.drop(columns=[id_col, ID], errors="ignore")
    if dated := date_column(rest):
        return dated[0]
    several = [name for name, own in rest.items() if len(own) and holds_dates(own)]
    if has_id and len(several) > 1 and not is_dated(frame.index):
        raise ValueError(
            f"Each of the columns {listed(several)} could be the time. Name it with time_col, or "
            f"call it {TIME!r}."
        )
    return None


def find_long(
    frame: Any, id_col: Hashable = None, time_col: Hashable = None, distinct: Distinct | None = None
) -> Long | None:
    """Return the layout of a long frame, or None for any other data.

    For a sample of a larger frame, ``distinct`` counts in the whole.
    """
    if not isinstance(frame, pd.DataFrame) or isinstance(frame.index, pd.MultiIndex):
        return None
    if absent := [name for name in (id_col, time_col) if name is not None and name not in frame]:
        raise ValueError(
            f"There is no column {listed(absent)}. Choose from {listed(frame.columns)}."
        )
    if frame.shape[1] < 2 or frame.columns.has_duplicates:
        return None
    time_col = _time_column(frame, id_col) if time_col is None else time_col
    if id_col is None and (time_col is not None or is_dated(frame.index)):
        id_col = _id_column(frame, time_col, distinct or _counting_in(frame))
    if id_col is None:
        return None
    long = Long(id_col, time_col, [name for name in frame if name not in (id_col, time_col)])
    return long if distinct else long.spelt_as(long.times(frame))
