"""The seasonal terms that a series may have, for the regression to choose among."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from skbreaks.core._compile import Floats, Ints
from skbreaks.dates._calendar import WEEKEND
from skbreaks.dates._clock import Clock, Moments
from skbreaks.dates._seasons import (
    LONGEST_DUMMIES,
    Season,
    as_periods,
    fourier_terms,
    seasonal_values,
    whole_days,
)
from skbreaks.detectors.auto.terms._group import Group
from skbreaks.detectors.auto.terms._periods import guess_periods
from skbreaks.inputs._terms import Term
from skbreaks.regression._outliers import find_outliers

# These are judgements, which trade the fit of a sharp or shifting season against power and time.
# The most harmonics of a period that is a whole number of steps.
_MOST_WHOLE = 28
# Those of any other period.
_MOST_FRACTIONAL = 12
# A long period that no calendar vouches for must be smooth, or regular steps could pass for it.
_MOST_GUESSED = 4
_ROWS_PER_HARMONIC = 5
# So many harmonics of a short season may drift, as a polynomial in time.
_DRIFTING_HARMONICS = 3
# It has a degree for each so many cycles.
_CYCLES_PER_DEGREE = 3
# Its highest degree.
_MOST_DEGREE = 3
# A season must gain this much beyond its terms, or one quarterly series in forty would have one.
_ANY_SEASON = 4.0
# A season that drifts, or differs on some days of the week, must gain this much more.
_FURTHER_PENALTY = 4.0
# Beside the days' own cycles, a week needs only so many harmonics.
_SMOOTH_WEEK = 3
# The most harmonics of a day's own cycle.
_MOST_BY_DAY = 12
# The most rows times terms of those cycles, which bounds the time.
_MOST_VALUES = 2e7
# The days that may have a cycle of their own. Thursday and Saturday need none: they are the rest.
_OWN_DAYS = (WEEKEND, (6,), (4,), (0,), (1,), (2,))


def _groups_of(
    each: list[dict[Hashable, Season]], clock: Clock, rows: Ints, **options: Any
) -> list[Group]:
    """Return a group for each set of terms. All have one period."""
    period = next(iter(each[0].values())).period
    _, first, phases = np.unique(clock.moments.phase(period)[rows], True, True)
    moments = Moments(clock, clock.time[rows[first]], clock.dates[rows[first]])
    return [
        Group(
            seasonal_values(list(seasons.values()), moments),
            np.array([season.number for season in seasons.values()]),
            tuple(Term(name, "seasonal", None, season) for name, season in seasons.items()),
            period,
            phases=phases,
            **options,
        )
        for seasons in each
    ]


def _drifts(base: Group, clock: Clock, rows: Ints) -> list[Group]:
    """Return groups that let a season change slowly, lest that pass for breaks."""
    time, period = clock.time[rows], clock.steps(base.period)
    span, low = time[-1] - time[0] + 1, base.harmonics <= _DRIFTING_HARMONICS
    if period > 2 * LONGEST_DUMMIES or min(span, 2 * rows.size) < 5 * period:
        return []
    degree = min(int(span / period / _CYCLES_PER_DEGREE), _MOST_DEGREE)
    shapes = legendre.legvander(2.0 * (time - time[0]) / span - 1.0, degree).T[1:]
    return [
        Group(
            base.at(base.size)[low] * shape, base.harmonics[low], (), base.period, _FURTHER_PENALTY
        )
        for shape in shapes
    ]


def _by_day(periods: list[float], clock: Clock, rows: Ints) -> list[Group]:
    """Return a level and a daily cycle for some days of the week, if rows come round the clock."""
    if (offset := clock.since_monday()) is None or (week := clock.seasons()[1]) not in periods:
        return []
    room = min(rows.size // (_ROWS_PER_HARMONIC * len(_OWN_DAYS)), _MOST_VALUES // (12 * rows.size))
    count = int(min(_MOST_BY_DAY, room))
    each = [whole_days(week, offset, days, count) for days in _OWN_DAYS]
    return _groups_of(each, clock, rows, penalty=_FURTHER_PENALTY)


def _groups(
    periods: list[float], clock: Clock, rows: Ints, guessed: bool, required: bool
) -> list[Group]:
    """Return each period's Fourier terms, without those that a shorter period has."""
    found: list[Group] = []
    by_day = _by_day(periods, clock, rows)
    taken: set[float] = set()
    for period in periods:
        most = _MOST_WHOLE if period == int(period) else _MOST_FRACTIONAL
        most = _MOST_GUESSED if guessed and period > 2 * LONGEST_DUMMIES else most
        most = _SMOOTH_WEEK if by_day and period == by_day[0].period else most
        room = max(rows.size // (_ROWS_PER_HARMONIC * len(periods)), 6 if rows.size > 20 else 2)
        terms = fourier_terms(period, min(most, room))
        if own := {n: t for n, t in terms.items() if round(t.number / period, 7) not in taken}:
            found += _groups_of(
                [own], clock, rows, required=required, penalty=_ANY_SEASON, usual=True
            )
        taken |= {round(term.number / period, 7) for term in terms.values()}
    return [*found, *by_day, *_drifts(found[0], clock, rows)] if found else []


def season_options(stated: Any, clock: Clock, rows: Ints, y: Floats) -> list[list[Group]]:
    """Return the sets of seasons to try: those stated, the calendar's, or the data's."""
    if not isinstance(stated, str):
        return [_groups(as_periods(stated), clock, rows, False, True)]
    if periods := [period for period in clock.seasons() if clock.moments.repeats(period, rows)]:
        return [_groups(periods, clock, rows, False, False)]
    outliers = find_outliers(y[None], np.zeros(0, bool)).rows
    options = [guess_periods(np.delete(y, outliers), np.delete(clock.time[rows], outliers))]
    if max(options[0], default=0) > LONGEST_DUMMIES:
        options.append([period for period in options[0] if period <= LONGEST_DUMMIES])
    return [_groups(option, clock, rows, True, False) for option in options]
