"""Ramps that start and end gently, like a logistic curve: their rate rises and falls in lines."""

import bisect
import math

from skbreaks.detectors.auto._episodes import SLIGHT
from skbreaks.detectors.auto._fit import Fit
from skbreaks.detectors.auto._forms import fit_errors
from skbreaks.detectors.auto._model import Intervention, Rules
from skbreaks.detectors.auto.kalman._shapes import RAMP

# A curve must beat a straight ramp by the 0.5% point of chi-squared with one degree of freedom.
_PENALTY = 7.9
# It is first tried at this multiple of that ramp's length. A curve that is 1.41 times as long has
# the ramp's spread, and logistic tails are longer.
_LONGER = 1.6
# A ramp with fewer rows shows no curve.
_FEWEST_ROWS = 6


def _curve(start: int, stop: int, variance: float) -> Intervention:
    half = (stop - start + 1) // 2
    return Intervention(start, RAMP, stop, variance, 0.0, math.exp(-0.5 * _PENALTY), half, half)


def _with_best_ends(fit: Fit, rules: Rules, i: int) -> Fit:
    """Move the ends of a curve, by ever smaller strides, while that pays."""
    own = fit.interventions
    before, best, after, most = own[:i], own[i], own[i + 1 :], 0.0
    stride = max(best.rise // 4, 1)
    while stride:
        moves = (
            (stride, 0),
            (-stride, 0),
            (0, stride),
            (0, -stride),
            (-stride, stride),
            (stride, -stride),
        )
        curves = (_curve(best.start + a, best.stop + b, best.variance) for a, b in moves)
        allowed = (one for one in curves if one.rise > 1 and rules.allow(before + after, i, one))
        gain, new = max(((fit.gain(i, i + 1, (one,)), one) for one in allowed), default=(0.0, best))
        if gain > most:
            most, best = gain, new
        else:
            stride //= 2
    return fit_errors(fit.series, (*before, best, *after), fit.errors)


def _with_curve(fit: Fit, rules: Rules, ramp: Intervention) -> Fit:
    """Return the model with a curve for a ramp, and for the slight changes beside it."""
    length, slight = ramp.stop - ramp.start, SLIGHT**2 * ramp.variance
    more = round(0.5 * (_LONGER - 1.0) * length)
    new = _curve(ramp.start - more, ramp.stop + more, ramp.variance)
    others = tuple(
        one
        for one in fit.interventions
        if one != ramp
        and (one.variance > slight or not new.start - length < one.start < new.stop + length)
    )
    if not rules.allow(others, at := bisect.bisect(others, new), new):
        return fit
    curved = fit_errors(fit.series, (*others[:at], new, *others[at:]), fit.errors)
    # The errors have adapted to what the ramp left, and the ends are sharper once they adapt back.
    for _ in range(2):
        curved = _with_best_ends(curved, rules, at)
    return min(fit, curved, key=lambda option: option.undiscounted)


def with_curves(fit: Fit, rules: Rules) -> Fit:
    """Return the model with curves for those of its straight ramps that they beat."""
    ramps = [one for one in fit.interventions if one.kind == RAMP and one.rise == 1]
    for ramp in sorted(ramps, key=lambda one: -one.variance):
        if ramp.stop - ramp.start >= _FEWEST_ROWS and ramp in fit.interventions:
            fit = _with_curve(fit, rules, ramp)
    return fit
