"""Seasons as regressors: dummies for short periods, and Fourier terms for the others."""

import functools
from collections.abc import Hashable
from numbers import Integral
from typing import Any

import numpy as np

from skbreaks.core._compile import Floats, Ints
from skbreaks.dates._calendar import Days, name_of_days
from skbreaks.dates._clock import Moments

# Dummies fit any shape but take a coefficient a step, so they stop at a month of days.
LONGEST_DUMMIES = 31
# Judged: more harmonics follow sharper peaks, and take power from the tests.
HARMONICS = 4

# A dummy is (season, period), and a Fourier term (harmonic, period, "sin" or "cos"). The level
# of whole days is (0, the week, those days, the first row's steps since day 0 began), and their own
# daily cycle has the week's harmonic in place of that 0, and "sin" or "cos" at the end.
Season = tuple[Any, ...]


def as_periods(periods: Any) -> list[float]:
    """Read None, one period or several as a sorted list of those that are seasons at all."""
    values = [] if periods is None else np.ravel(periods).tolist()
    return sorted({int(p) if p == int(p) else float(p) for p in values if p > 1})


def fourier_terms(period: float, count: int) -> dict[Hashable, Season]:
    """Return the first ``count`` harmonics of a period, or as many as its rows can tell apart."""
    return {
        f"{kind}{k}_{period:g}": (k, period, kind)
        for k in range(1, min(count, int(period / 2)) + 1)
        for kind in ("sin", "cos")
        if 2 * k < period or kind == "cos"
    }


def whole_days(week: float, offset: float, days: Days, harmonics: int) -> dict[Hashable, Season]:
    """Return a level and a daily cycle for some days of a week of many steps."""
    name = name_of_days(days)
    return {name: (0, week, days, offset)} | {
        f"{name} {kind}{k}": (7 * k, week, days, offset, kind)
        for k, _, kind in fourier_terms(week / 7, harmonics).values()
    }


def list_seasons(periods: Any, skip: int = 1) -> dict[Hashable, Season]:
    """Name the seasonal terms. The first set of dummies starts at season ``skip``."""
    found: dict[Hashable, Season] = {}
    values = as_periods(periods)
    for i, period in enumerate(values):
        if isinstance(periods, Integral) or (isinstance(period, int) and period <= LONGEST_DUMMIES):
            stem = "season" if len(values) == 1 else f"season{period}_"
            found |= {f"{stem}{s}": (s, period) for s in range(skip, int(period))}
            skip = 1
            continue
        # A week of days needs a harmonic for each way in which the days can differ.
        cycles = [int(period / shorter) for shorter in values[:i] if period % shorter == 0]
        found |= fourier_terms(period, max([HARMONICS, *(n - 1 for n in cycles if n <= 7)]))
    return found


def seasonal_values(seasons: list[Season], moments: Moments) -> Floats:
    """Return the seasonal terms at some moments, one a row."""
    values = np.zeros((len(seasons), moments.time.size))
    whole = {s[1]: None for s in seasons if len(s) == 2}
    numbers = {period: moments.season(period) for period in whole}
    angles = {p: 2.0 * np.pi / p * moments.phase(p) for p in {s[1] for s in seasons if len(s) > 2}}

    @functools.cache
    def on_days(week: float, days: Days, offset: float) -> Ints:
        weeks = angles[week] / (2.0 * np.pi) + offset / week
        return np.flatnonzero(np.isin(np.floor(7.0 * weeks + 1e-6).astype(np.int64) % 7, days))

    for row, (k, period, *more) in zip(values, seasons, strict=True):
        if not more:
            row[:] = numbers[period] == k
            continue
        at = on_days(period, *more[:2]) if len(more) > 1 else slice(None)
        wave = more[-1]
        row[at] = getattr(np, wave)(k * angles[period][at]) if isinstance(wave, str) else 1.0
    return values
