"""How sure a date is: its likelihood, its confidence interval, and the probability of each row."""

import numpy as np

from skbreaks.core._compile import Floats, Ints
from skbreaks.detectors.auto._fit import Fit
from skbreaks.detectors.auto._model import Rules
from skbreaks.detectors.auto.kalman._proposals import date_profile, ramp_profile
from skbreaks.detectors.auto.kalman._shapes import (
    BOTH,
    RAMP,
    SLOPE,
    SLOPE_FROM,
    SLOPE_TO,
    STEP_FROM,
    STEP_TO,
)
from skbreaks.detectors.auto.search._moves import smoothed_without
from skbreaks.regression._regimes import Intervals, clip_intervals, date_deviance

# A change of level and slope has one more size to fit, which is worth this much by chance.
_ONE_MORE = 2.0
# A ramp's ends are tried at so many places in its own length.
_PLACES = 8


def profile(fit: Fit, rules: Rules, i: int) -> tuple[Ints, Floats]:
    """Return the rows at which a break could start, and their deviances above the best.

    It may be of any kind there, except that a ramp stays one.
    """
    one, smoothed = fit.interventions[i], smoothed_without(fit, i, i + 1)
    limits = rules.limits(fit.replaced(i, i + 1), i)
    first, last = int(min(limits[STEP_FROM], one.start)), int(max(limits[STEP_TO], one.start))
    if one.kind == RAMP:
        offsets = max((one.stop - one.start) // _PLACES, 1) * np.arange(-_PLACES, _PLACES + 1)
        starts = np.unique((one.start + offsets).clip(first, last))
        stops = np.unique((one.stop + offsets).clip(first, last + 1))
        falls = ramp_profile(*smoothed, starts, stops)
        rows = np.arange(starts[0], starts[-1] + 1)
        deviances = falls.max() - np.interp(rows, starts, falls)
        # A curve starts earlier than the straight ramp that fits best.
        rows -= (rows[deviances.argmin()] - one.start) * (one.rise > 1)
        inside = (rows >= first) & (rows <= last)
        return rows[inside], deviances[inside]
    rows, by_kind = (
        np.arange(first, last + 1),
        date_profile(smoothed.data, smoothed.scores, first, last + 1),
    )
    by_kind[BOTH] -= _ONE_MORE
    by_kind[SLOPE:, (rows < limits[SLOPE_FROM]) | (rows > limits[SLOPE_TO])] = 0.0
    return rows, by_kind.max() - by_kind.max(axis=0)


def date_intervals(
    dates: list[int], profiles: list[tuple[Ints, Floats]], confidence: float, n: int
) -> Intervals:
    """Return the span of the rows that the likelihood ratio cannot reject, for each break."""
    allowed, reach = date_deviance(confidence), []
    for date, (rows, deviances) in zip(dates, profiles, strict=True):
        inside = np.append(rows[deviances <= allowed], date)
        reach.append((inside.min() - date, inside.max() - date))
    return clip_intervals(np.array(dates, dtype=np.int64), reach, n)


def scores(profiles: list[tuple[Ints, Floats]], probabilities: Floats, n: int) -> Floats:
    """Return the probability that a break starts at each row, from those of some breaks."""
    none = np.ones(n)
    for (rows, deviances), probability in zip(profiles, probabilities, strict=True):
        weights = np.exp(-0.5 * deviances)
        none[rows] *= 1.0 - probability * weights / weights.sum()
    return 1.0 - none
