"""The scale on which a series is modelled, and what each value says on it.

A count, a 0/1 value, a rounded reading and a zero under logarithms are all alike: each says only
that a continuous value lay in some range. So one filter serves them all. For counts that is the
model of Kowal and Canale (2020), and for 0/1 values the probit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from skbreaks.core._compile import HUGE, Floats
from skbreaks.core._least_squares import rounding_floor

CONTINUOUS, COUNT, BINARY = "continuous", "count", "binary"
# A series with at most so many moves is clean steps, and shows no noise.
_FEW_MOVES = 6
# It must also have so many rows to each move.
_ROWS_PER_MOVE = 15
# Whole numbers are counts if this share of them are small.
_SMALL_SHARE = 0.05
# A count is small up to this. Larger ones are all but continuous.
_SMALL_COUNT = 20
# If this share of rows repeat the one before, the values are rounded to their usual move.
_TIED = 0.25
# A range narrower than this share of the noise acts as an exact value, which is quicker.
_NARROW = 0.2
# A zero under logarithms stands for 5% of the least positive value, and is anything below 15% of
# it. With no such gap, an outage would be no further out than the lowest of the other values.
_ZERO = (0.05, 0.05, 0.15)
# The upper quartile of the absolute difference of two standard normal values.
QUARTILE = 1.627
# The least noise, in units of the spread, at which the filter keeps its digits.
_QUIETEST = 1e-5
# The furthest value, likewise.
_FURTHEST = 1e8


@dataclass(frozen=True, eq=False)
class Scale:
    """A series after any transform: ``centre + unit * values``."""

    family: str
    log: bool
    values: Floats
    below: Floats
    above: Floats
    """With ``below``: how far the continuous value may lie from each; 0 if it is exact."""
    log_width: Floats
    centre: float
    unit: float
    noise: float
    """A rough standard deviation of the noise, from the differences."""
    least_variance: float
    log_slopes: Floats
    """The log of the derivative of each value by the caller's."""

    @cached_property
    def exact(self) -> bool:
        """Whether most values are exact, so that their tails and volatility can be told."""
        return bool(2 * np.count_nonzero(self.below) < self.below.size)


def rough_noise(steps: Floats) -> float:
    """Return, robustly, the standard deviation of white noise with these differences."""
    steps = steps - np.partition(steps, steps.size // 2)[steps.size // 2]
    ranks = [steps.size // 2, 3 * steps.size // 4]
    median, upper = np.partition(np.abs(steps), ranks)[ranks].tolist()
    # With a second mode, over a quarter of the differences are large.
    return float(min(upper / QUARTILE, 1.5 * median or HUGE))


def _is_clean(y: Floats) -> bool:
    return bool(np.count_nonzero(np.diff(y)) <= min(_FEW_MOVES, max(y.size // _ROWS_PER_MOVE, 1)))


def find_family(y: Floats) -> str:
    """Tell counts and 0/1 values from continuous ones."""
    if y.min() < 0.0 or _is_clean(y) or (y != np.rint(y)).any():
        return CONTINUOUS
    if y.max() == 1.0:
        return BINARY
    return COUNT if np.count_nonzero(y <= _SMALL_COUNT) >= _SMALL_SHARE * y.size else CONTINUOUS


def _resolution(y: Floats, family: str) -> float:
    if family == COUNT:
        return 1.0
    steps = np.abs(np.diff(y))
    moves = steps[steps > 0.0]
    rounded = moves.size < (1.0 - _TIED) * steps.size and not _is_clean(y)
    return float(np.median(moves)) if rounded else 0.0


def _binary(y: Floats) -> Scale:
    below, above = np.where(y == 1.0, 0.5, HUGE), np.where(y == 1.0, HUGE, 0.5)
    share = (y.sum() + 0.5) / (y.size + 1.0)
    centre, zeros = float(special.ndtri(share)), np.zeros(y.size)
    return Scale(BINARY, False, y - 0.5 - centre, below, above, zeros, centre, 1.0, 1.0, 1.0, zeros)


def make_scale(y: Floats, family: str, log: bool, exact: bool = False) -> Scale:
    """Transform a series: by logarithms if asked, and else counts by their square root.

    If ``exact``, ties are not taken for a sign of rounding.
    """
    if family == BINARY:
        return _binary(y)
    half = 0.0 if exact else 0.5 * _resolution(y, family)
    zero = y <= 0.0 if log else (y == 0.0) & (y.min() == 0.0)
    ends, log_slopes = np.array([y - half, y, y + half]), np.zeros(y.size)
    if log or family == COUNT:
        ends[0] = np.maximum(ends[0], 0.5 * y)
        if zero.any():
            top = half or float(y[~zero].min(initial=HUGE))
            shares = _ZERO if log and not half else (0.5, 0.5, 1.0)
            ends[:, zero] = top * np.array([shares]).T
        log_slopes = -np.log(ends[1]) if log else -0.5 * np.log(ends[1])
        ends = np.log(ends) if log else 2.0 * np.sqrt(ends)
    # The spread ignores a few outliers, and is never below the width of a usual range.
    ordered, widths = np.sort(ends[1]), ends[2] - ends[0]
    centre, tail = float(ordered[y.size // 2]), min(y.size // 20 + 1, (y.size - 1) // 2)
    spread = (ordered[-1 - tail] - ordered[tail]) / 3.3
    unit = float(
        max(spread, 0.5 * np.median(widths)) or ordered[-1] - ordered[0] or abs(centre) or 1.0
    )
    with np.errstate(over="ignore"):
        values = ((ends[1] - centre) / unit).clip(-_FURTHEST, _FURTHEST)
    noise = max(rough_noise(np.diff(values)), _QUIETEST)
    censored = zero & bool(log or half)
    ranged = censored | (widths > _NARROW * noise * unit)
    below = np.where(censored, HUGE, ranged * (ends[1] - ends[0]) / unit)
    above = ranged * (ends[2] - ends[1]) / unit
    log_width = np.log(np.where(ranged, widths / unit, 1.0))
    # Rounding is noise too: with less, a level on the edge of two ranges would explain anything.
    least = max(
        _QUIETEST**2, rounding_floor(centre, unit), float(np.median(widths) / unit) ** 2 / 48.0
    )
    noise = max(noise, float(np.std(np.diff(values))) / np.sqrt(2.0)) if half else noise
    return Scale(
        family,
        log,
        values,
        below,
        above,
        log_width,
        centre,
        unit,
        noise,
        least,
        log_slopes - np.log(unit),
    )
