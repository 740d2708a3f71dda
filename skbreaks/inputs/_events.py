"""Events that the caller names: a date for a lasting change, or two for a window."""

import contextlib
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from skbreaks.dates._clock import is_dated
from skbreaks.dates._reading import parse
from skbreaks.inputs._parameters import NONE, Constraint, is_whole
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import Span, Term


def _is_event(value: Any) -> bool:
    return np.ndim(value) == 0 or np.shape(value) == (2,)


EVENTS = NONE | Constraint(
    lambda value: isinstance(value, Mapping) and all(map(_is_event, value.values())),
    "a dict such as {'launch': '2024-03-01', 'strike': ('2024-05-06', '2024-05-17')}",
)


def _as_date(value: Any, table: Table, last: bool) -> pd.Index | None:
    """Read a date. The ``last`` of a window is the end of the day, month or year that it names."""
    value = str(value) if is_whole(value) else value
    if last and isinstance(value, str | pd.Period) and table.date_order[:1] in ("", "y", "Y"):
        with contextlib.suppress(ValueError):
            value = pd.Period(value).end_time.floor("us")
    reading = parse(pd.Index([value]), table.date_order or None)
    if reading is None or reading.dates.hasnans:
        return None
    return table.clock.comparable(reading.dates)


def _label(value: Any, table: Table, last: bool) -> pd.Index | None:
    """Return a value as the data's own kind of date or number; None if it is not one.

    An integer is a position, unless it is in the range of the index or a year of its dates.
    """
    dates, position = table.dates, is_whole(value) and 0 <= value < len(table)
    if is_dated(dates):
        return None if position else _as_date(value, table, last)
    if types.is_numeric_dtype(dates.dtype) and not (position and value < dates[0]):
        with contextlib.suppress(ValueError, TypeError):
            return pd.Index([float(value)])
    return None


def _time(name: Hashable, value: Any, table: Table, last: bool) -> float:
    """Return the time of an event's first row, or of its ``last``, which may be beyond the data."""
    dates, clock = table.dates, table.clock
    if (label := _label(value, table, last)) is not None:
        if clock.is_monthly or not dates[0] <= label[0] <= dates[-1]:
            return float(clock.locate(label).time[0])
        row = dates.searchsorted(label[0], "right") - 1 if last else dates.searchsorted(label[0])
    elif is_whole(value) and 0 <= value < len(table):
        row = value
    elif (matches := np.flatnonzero(dates.astype(str) == str(value))).size == 1:
        row = matches[0]
    else:
        raise ValueError(
            f"The event {name!r} is at {value!r}, which is no date, label or position of these "
            f"data. They run from {dates[0]} to {dates[-1]}: write it like those."
        )
    return float(clock.time[row])


def event_terms(events: Mapping[Hashable, Any] | None, table: Table) -> tuple[Term, ...]:
    """Return a regressor for each event, which is 1 while it lasts."""
    found = []
    for name, value in (events or {}).items():
        first, last = value if np.ndim(value) else (value, None)
        span = (
            _time(name, first, table, False),
            np.inf if last is None else _time(name, last, table, True),
        )
        if span[1] < span[0]:
            raise ValueError(
                f"The event {name!r} ends before it starts, or lies between two rows. Pass "
                "(first, last), with a row of the data in it."
            )
        found.append(Term(name, "event", None, Span(name, *span)))
    return tuple(found)
