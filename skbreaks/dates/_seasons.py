"""Seasons as regressors: dummies for short periods, and Fourier terms for the others."""

import functools
from collections.abc import Hashable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from skbreaks.core._compile import Floats, Ints
from skbreaks.dates._calendar import Days, name_of_days
from skbreaks.dates._clock import Moments

# Dummies fit any shape but take a coefficient a step, so they stop at a month of days.
LONGEST_DUMMIES = 31
# Judged: more harmonics follow sharper peaks, and take power from the tests.
HARMONICS = 4


class Season(NamedTuple):
    """A seasonal term: a dummy, a Fourier term, or the level of some days of the week."""

    number: int
    """A dummy's season, or a Fourier term's harmonic."""
    period: float
    wave: str = ""
    """``"sin"`` or ``"cos"`` for a Fourier term."""
    days: Days = ()
    """If it is zero on all but some days of the week: those days. Its period is then the week."""
    offset: float = 0.0
    """With ``days``: the first row's steps since day 0 began."""


def as_periods(periods: Any) -> list[float]:
    """Read None, one period or several as a sorted list of those that are seasons at all."""
    values = [] if periods is None else np.ravel(periods).tolist()
    return sorted({int(p) if p == int(p) else float(p) for p in values if p > 1})


def fourier_terms(period: float, count: int) -> dict[Hashable, Season]:
    """Return the first ``count`` harmonics of a period, or as many as its rows can tell apart."""
    return {
        f"{kind}{k}_{period:g}": Season(k, period, kind)
        for k in range(1, min(count, int(period / 2)) + 1)
        for kind in ("sin", "cos")
        if 2 * k < period or kind == "cos"
    }


def whole_days(week: float, offset: float, days: Days, harmonics: int) -> dict[Hashable, Season]:
    """Return a level and a daily cycle for some days of a week of many steps."""
    name = name_of_days(days)
    return {name: Season(0, week, "", days, offset)} | {
        f"{name} {own.wave}{own.number}": Season(7 * own.number, week, own.wave, days, offset)
        for own in fourier_terms(week / 7, harmonics).values()
    }


def list_seasons(periods: Any, skip: int = 1) -> dict[Hashable, Season]:
    """Name the seasonal terms. The first set of dummies starts at season ``skip``."""
    found: dict[Hashable, Season] = {}
    values = as_periods(periods)
    for i, period in enumerate(values):
        if isinstance(periods, Integral) or (isinstance(period, int) and period <= LONGEST_DUMMIES):
            stem = "season" if len(values) == 1 else f"season{period}_"
            found |= {f"{stem}{s}": Season(s, period) for s in range(skip, int(period))}
            skip = 1
            continue
        # A week of days needs a harmonic for each way in which the days can differ.
        cycles = [int(period / shorter) for shorter in values[:i] if period % shorter == 0]
        found |= fourier_terms(period, max([HARMONICS, *(n - 1 for n in cycles if n <= 7)]))
    return found


def seasonal_values(seasons: list[Season], moments: Moments) -> Floats:
    """Return the seasonal terms at some moments, one a row."""
    values = np.zeros((len(seasons), moments.time.size))
    dummies = {own.period for own in seasons if not (own.wave or own.days)}
    numbers = {period: moments.season(int(period)) for period in dummies}
    waves = {own.period for own in seasons if own.wave or own.days}
    angles = {period: 2.0 * np.pi / period * moments.phase(period) for period in waves}

    @functools.cache
    def on_days(week: float, days: Days, offset: float) -> Ints:
        weeks = angles[week] / (2.0 * np.pi) + offset / week
        return np.flatnonzero(np.isin(np.floor(7.0 * weeks + 1e-6).astype(np.int64) % 7, days))

    for row, (number, period, wave, days, offset) in zip(values, seasons, strict=True):
        at = on_days(period, days, offset) if days else slice(None)
        if wave:
            row[at] = getattr(np, wave)(number * angles[period][at])
        else:
            row[at] = 1.0 if days else numbers[period] == number
    return values
