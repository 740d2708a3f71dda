"""The effects of the calendar that a series may have, for the regression to choose among."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from skbreaks.core._compile import Floats, Ints
from skbreaks.dates._calendar import (
    EVERY_DAY,
    WEEKEND,
    WORKING,
    DayCount,
    Easter,
    Effect,
    Window,
    is_on,
)
from skbreaks.dates._clock import Clock
from skbreaks.dates._recurrence import find_recurring, window_between
from skbreaks.detectors.auto.terms._group import Group
from skbreaks.inputs._terms import Term

# What months and quarters feel. The eight days before Easter are the default of X-13.
_OF_MONTHS = (DayCount(WORKING), DayCount(WEEKEND), Window(Easter(), -8, -1))
# An effect that was neither stated nor searched for must gain this much more than a seasonal term.
_UNSTATED = 6.0
# Two turns of the month take so many days.
_LEAST_SPAN = 45
# So many days must have a row.
_FEWEST_DAYS = 24
# The least noise, as a share of the spread of the days.
_QUIETEST = 1e-4


def _as_groups(
    effects: Iterable[Effect], clock: Clock, rows: Ints, penalty: float = 0.0
) -> list[Group]:
    found = []
    for effect in effects:
        values = effect.values(clock.moments)[None, rows]
        if np.ptp(values) > 0.0:
            term = Term(effect.name, "calendar", None, effect)
            found.append(Group(values, np.ones(1, np.int64), (term,), penalty=penalty))
    return found


def _recurring(
    values: Floats, clock: Clock, rows: Ints, stated: list[Window], free: bool
) -> list[Window]:
    """Search the daily means of some values, leaving out days with under half the usual rows."""
    if not clock.is_calendar or clock.is_monthly or not (free or stated):
        return []
    days, where, counts = np.unique(clock.moments.days()[0][rows], False, True, True)
    whole = 2 * counts > np.median(counts) if clock.grid else counts > 0
    days, means = days[whole], (np.bincount(where, values) / counts)[whole]
    if days.size < _FEWEST_DAYS or days[-1] - days[0] < _LEAST_SPAN or not np.ptp(means):
        return []
    means = (means - np.median(means)) / np.ptp(means)
    return find_recurring(days, means, _QUIETEST * float(means.std()), stated, free)


def _on_working_days(windows: list[Window], clock: Clock, rows: Ints) -> list[Group]:
    """Return terms that confine windows to working days, since a closure may spare the weekend."""
    days, found = np.unique(clock.moments.days()[0][rows]) if windows else rows, []
    for window in windows:
        if window.part == EVERY_DAY and (window.on(days) * is_on(days, WEEKEND)).any():
            found.append(replace(window, part=WORKING))
    return _as_groups((own for own in found if own not in windows), clock, rows, _UNSTATED)


def calendar_groups(
    y: Floats, clock: Clock, rows: Ints, stated: list[Window], free: bool
) -> list[Group]:
    """Return the ``stated`` holidays and the days around them, and if ``free`` what else recurs."""
    if clock.is_monthly:
        yearly = free and any(clock.moments.repeats(period, rows) for period in clock.seasons())
        further = _as_groups(_OF_MONTHS, clock, rows, _UNSTATED) if yearly else []
        return _as_groups(stated, clock, rows, 0.5 * _UNSTATED) + further
    # Effects in proportion to the level are the usual kind.
    values = np.log(y) if y.min() > 0.0 else np.sqrt(y) if y.min() == 0.0 else y / np.abs(y).max()
    windows = [*stated, *_recurring(values, clock, rows, stated, free)]
    return _as_groups(windows, clock, rows) + _on_working_days(windows, clock, rows)


def long_group(edges: dict[int, float], clock: Clock, rows: Ints) -> list[Group]:
    """Return any long window that recurs between some rows, given the change's size at each."""
    if not clock.is_calendar or clock.is_monthly or len(edges) < 2:
        return []
    days = clock.moments.days()[0][rows]
    window = window_between(days[list(edges)], np.array([*edges.values()]), np.unique(days))
    return _as_groups([window] if window else [], clock, rows, _UNSTATED)
