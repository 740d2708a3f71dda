"""From the caller's table to the problems that `AutoBreaks` chooses among."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from skbreaks.core._compile import Ints
from skbreaks.inputs._clock import Clock
from skbreaks.inputs._seasons import LONGEST_DUMMIES, Season, as_periods, seasonal_values, waves
from skbreaks.procedures._auto import Problem
from skbreaks.procedures._seasonality import Cycle, drifts, guess_periods

# The most harmonics of a long period that is a whole number of steps, or a fraction.
_MOST_WHOLE, _MOST_FRACTIONAL = 28, 12
# A long period that no calendar vouches for must be smooth, or regular steps could pass for it.
_MOST_GUESSED = 4

Waves = dict[Hashable, Season]


def _list_waves(periods: list[float], rows: int, guessed: bool) -> list[Waves]:
    """Return each period's waves, without those that a shorter period has."""
    found: list[Waves] = []
    taken: set[float] = set()
    for period in periods:
        most = _MOST_WHOLE if period == int(period) else _MOST_FRACTIONAL
        most = _MOST_GUESSED if guessed and period > 2 * LONGEST_DUMMIES else most
        own = waves(period, min(most, max(rows // (5 * len(periods)), 6 if rows > 20 else 2)))
        found.append({n: w for n, w in own.items() if round(w[0] / period, 7) not in taken})
        taken |= {round(wave[0] / period, 7) for wave in own.values()}
    return [own for own in found if own]


def season_options(
    stated: Any, clock: Clock, rows: Ints, problem: Problem, tame: Ints
) -> list[tuple[list[Waves], list[Cycle]]]:
    """Return the sets of seasons to try: those stated, the calendar's, or the data's."""
    span, auto, guessed = problem.time[-1] - problem.time[0] + 1, isinstance(stated, str), False
    periods = [p for p in clock.seasons() if span >= 2 * p - 1] if auto else as_periods(stated)
    if auto and not periods:
        periods, guessed = guess_periods(problem.y[tame], problem.time[tame]), True
    options = [periods]
    if guessed and max(periods, default=0) > LONGEST_DUMMIES:
        options.append([period for period in periods if period <= LONGEST_DUMMIES])

    def cycle(own: Waves) -> Cycle:
        terms = list(own.values())
        values = seasonal_values(terms, clock.moments)
        values = values if rows.size == values.shape[1] else values[:, rows]
        return Cycle(terms[0][1], values, np.array([term[0] for term in terms]), not auto)

    named = [_list_waves(option, rows.size, guessed) for option in options]
    cycles = [[cycle(own) for own in option] for option in named]
    return [(n, [*c, *drifts(c, problem.time)]) for n, c in zip(named, cycles, strict=True)]
