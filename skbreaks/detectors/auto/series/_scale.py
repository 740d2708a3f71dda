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
# The powers of the values whose noise may be steady. That of 0 stands for the logarithm.
PLAIN, ROOT, LOG = 1.0, 0.5, 0.0
# Any other power than the family's usual one must lower the criterion by this much. A judgement.
_UNUSUAL_POWER = 4.0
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
# With this added, the root of a count has all but no bias, which would differ with the exposure.
_ANSCOMBE = 0.25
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
    power: float
    """That of the values whose noise is symmetric."""
    log: bool
    """Whether the effects are in proportion, and so are reported in per cent."""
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
    variances: Floats
    """What is known of each row's variance beforehand. Their geometric mean is 1."""
    penalty: float = 0.0
    shift: Floats | float = 0.0
    """What was added to the caller's values before the transform."""
    curve: Floats | float = 0.0
    """What has been taken out of the values as the curve of their trend."""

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


def usual_power(family: str) -> float:
    """Return the power that steadies the noise of a family, as a rule."""
    return ROOT if family == COUNT else PLAIN


def relative(variances: Floats) -> Floats:
    """Return variances over their geometric mean."""
    return np.asarray(variances / np.exp(np.log(variances).mean()))


def centre_and_spread(values: Floats) -> tuple[float, float]:
    """Return the median, and a standard deviation that ignores a few outliers."""
    ordered, tail = np.sort(values), min(values.size // 20 + 1, (values.size - 1) // 2)
    return float(ordered[values.size // 2]), float(ordered[-1 - tail] - ordered[tail]) / 3.3


def _binary(y: Floats) -> Scale:
    below, above = np.where(y == 1.0, 0.5, HUGE), np.where(y == 1.0, HUGE, 0.5)
    share = (y.sum() + 0.5) / (y.size + 1.0)
    centre, zeros = float(special.ndtri(share)), np.zeros(y.size)
    values, ones = y - 0.5 - centre, np.ones(y.size)
    return Scale(
        BINARY, PLAIN, False, values, below, above, zeros, centre, 1.0, 1.0, 1.0, zeros, ones
    )


def make_scale(
    y: Floats, family: str, power: float, exact: bool = False, exposure: Floats | float = 1.0
) -> Scale:
    """Transform a series by a power. With an ``exposure``, it holds the rates of some counts.

    If ``exact``, ties are not taken for a sign of rounding.
    """
    if family == BINARY:
        return _binary(y)
    log, resolution = power == LOG, 0.0 if exact else _resolution(y * exposure, family)
    half = np.broadcast_to(0.5 * resolution / exposure, y.shape)
    zero = y <= 0.0 if log else (y == 0.0) & (y.min() == 0.0)
    ends, log_slopes = np.array([y - half, y, y + half]), np.zeros(y.size)
    shift = _ANSCOMBE / exposure if power == ROOT and np.ndim(exposure) else 0.0
    if power != PLAIN:
        ends[0] = np.maximum(ends[0], 0.5 * y)
        if zero.any():
            top = half[zero] if resolution else float(y[~zero].min(initial=HUGE))
            shares = _ZERO if log and not resolution else (0.5, 0.5, 1.0)
            ends[:, zero] = top * np.array([shares]).T
        ends += shift
        log_slopes = (power - 1.0) * np.log(ends[1])
        ends = np.log(ends) if log else ends**power / power
    # The spread is never below the width of a usual range.
    (centre, spread), widths = centre_and_spread(ends[1]), ends[2] - ends[0]
    unit = float(max(spread, 0.5 * np.median(widths)) or np.ptp(ends[1]) or abs(centre) or 1.0)
    with np.errstate(over="ignore"):
        values = ((ends[1] - centre) / unit).clip(-_FURTHEST, _FURTHEST)
    noise = max(rough_noise(np.diff(values)), _QUIETEST)
    censored = zero & bool(log or resolution)
    ranged = censored | (widths > _NARROW * noise * unit)
    below = np.where(censored, HUGE, ranged * (ends[1] - ends[0]) / unit)
    above = ranged * (ends[2] - ends[1]) / unit
    log_width = np.log(np.where(ranged, widths / unit, 1.0))
    if resolution:  # The probability of a range is the same whatever the scale.
        log_slopes[ranged] = np.log(widths[ranged] / (2.0 * half[ranged]))
    # Rounding is noise too: with less, a level on the edge of two ranges would explain anything.
    least = max(
        _QUIETEST**2, rounding_floor(centre, unit), float(np.median(widths) / unit) ** 2 / 48.0
    )
    if resolution:
        noise = max(noise, float(np.std(np.diff(values))) / np.sqrt(2.0))
    return Scale(
        family,
        power,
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
        np.ones(y.size),
        0.0 if power == usual_power(family) else _UNUSUAL_POWER,
        shift,
    )
