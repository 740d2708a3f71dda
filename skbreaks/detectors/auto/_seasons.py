"""The seasonal terms that a series may have, for the regression to choose among."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from skbreaks.core._compile import Floats, Ints
from skbreaks.dates._clock import Clock
from skbreaks.dates._seasons import (
    LONGEST_DUMMIES,
    Season,
    as_periods,
    fourier_terms,
    seasonal_values,
    whole_days,
)
from skbreaks.detectors.auto._periods import guess_periods
from skbreaks.regression._outliers import find_outliers

# These are judgements, which trade the fit of a sharp or shifting season against power and time.
# The most harmonics of a long period that is a whole number of steps, or a fraction.
_MOST_WHOLE, _MOST_FRACTIONAL = 28, 12
# A long period that no calendar vouches for must be smooth, or regular steps could pass for it.
_MOST_GUESSED = 4
_ROWS_PER_HARMONIC = 5
# So many harmonics of a short season may change, as a polynomial with a degree for so many cycles.
_DRIFTING_HARMONICS, _CYCLES_PER_DEGREE, _MOST_DEGREE = 3, 3, 3


@dataclass(frozen=True, eq=False)
class Cycle:
    """A candidate season: its terms by name, and their values, one a row, by harmonic."""

    period: float
    terms: dict[Hashable, Season]
    values: Floats
    harmonics: Ints
    required: bool = False

    @property
    def drifts(self) -> bool:
        """Whether it only lets another cycle change its shape over time, and so has no names."""
        return not self.terms


def _cycle(terms: dict[Hashable, Season], clock: Clock, rows: Ints, required: bool) -> Cycle:
    seasons = list(terms.values())
    values = seasonal_values(seasons, clock.moments)
    values = values if rows.size == values.shape[1] else values[:, rows]
    return Cycle(
        seasons[0][1], terms, values, np.array([season[0] for season in seasons]), required
    )


def _drifts(cycle: Cycle, time: Floats) -> list[Cycle]:
    """Return cycles that let a season change slowly, lest that pass for breaks."""
    span, low = time[-1] - time[0] + 1, cycle.harmonics <= _DRIFTING_HARMONICS
    if cycle.period > 2 * LONGEST_DUMMIES or span < 5 * cycle.period:
        return []
    degree = min(int(span / cycle.period / _CYCLES_PER_DEGREE), _MOST_DEGREE)
    shapes = legendre.legvander(2.0 * (time - time[0]) / span - 1.0, degree).T[1:]
    return [Cycle(cycle.period, {}, cycle.values[low] * s, cycle.harmonics[low]) for s in shapes]


def _cycles(
    periods: list[float], clock: Clock, rows: Ints, guessed: bool, required: bool
) -> list[Cycle]:
    """Return each period's Fourier terms, without those that a shorter period has."""
    found: list[Cycle] = []
    taken: set[float] = set()
    for period in periods:
        most = _MOST_WHOLE if period == int(period) else _MOST_FRACTIONAL
        most = _MOST_GUESSED if guessed and period > 2 * LONGEST_DUMMIES else most
        room = max(rows.size // (_ROWS_PER_HARMONIC * len(periods)), 6 if rows.size > 20 else 2)
        terms = fourier_terms(period, min(most, room))
        if own := {n: t for n, t in terms.items() if round(t[0] / period, 7) not in taken}:
            found.append(_cycle(own, clock, rows, required))
        taken |= {round(term[0] / period, 7) for term in terms.values()}
    return [*found, *_drifts(found[0], clock.time[rows])] if found else []


def season_options(stated: Any, clock: Clock, rows: Ints, y: Floats) -> list[list[Cycle]]:
    """Return the sets of seasons to try: those stated, the calendar's, or the data's."""
    time = clock.time[rows]
    if not isinstance(stated, str):
        return [_cycles(as_periods(stated), clock, rows, False, True)]
    if periods := [p for p in clock.seasons() if clock.moments.repeats(p, rows)]:
        return [_cycles(periods, clock, rows, False, False)]
    outliers = find_outliers(y[None], np.zeros(0, bool)).rows
    options = [guess_periods(np.delete(y, outliers), np.delete(time, outliers))]
    if max(options[0], default=0) > LONGEST_DUMMIES:
        options.append([period for period in options[0] if period <= LONGEST_DUMMIES])
    return [_cycles(option, clock, rows, True, False) for option in options]


def with_whole_days(
    stated: Any, clock: Clock, rows: Ints, cycles: list[Cycle], edges: Ints
) -> list[Cycle] | None:
    """Add a level for each day of the week, if the ``edges`` of what was found may be weekends."""
    if edges.size < 3 or (offset := clock.since_midnight()) is None:
        return None
    day, week = clock.seasons()[:2]
    at_midnight = (clock.moments.phase(day)[edges] + offset + 1.0) % day <= 2.0
    if at_midnight.mean() < 0.5 or not (isinstance(stated, str) or week in as_periods(stated)):
        return None
    days = _cycle(whole_days(week, offset), clock, rows, required=True)
    return sorted([*cycles, days], key=lambda cycle: cycle.drifts)
