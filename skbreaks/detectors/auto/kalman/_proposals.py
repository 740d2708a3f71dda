"""The best intervention of each kind in a stretch of rows, by the smoother's scores.

A size has a normal prior as wide as its estimate. An intervention's worth is then what it would
take off the deviance, if the recorded weights of the rows stayed as they are.
"""

import numpy as np

from skbreaks.core._compile import HUGE, ONE, Floats, Ints, inlined, kernel, leaf, matrix, vector
from skbreaks.detectors.auto.kalman._shapes import (
    BOTH,
    BURST,
    DECAY,
    DECAY_REACH,
    EPISODE_FROM,
    KIND,
    KINDS,
    LAST_STOP,
    LONGEST_EPISODE,
    RAMP,
    SHORTEST_BLOCK,
    SLOPE,
    SLOPE_FROM,
    SLOPE_TO,
    START,
    STEP,
    STEP_FROM,
    STEP_TO,
    STOP,
    WIDTH,
    is_allowed,
    prior_width,
)
from skbreaks.detectors.auto.kalman._smoother import (
    LEVEL_LEVEL,
    LEVEL_SCORE,
    LEVEL_SLOPE,
    PRECISION,
    SLOPE_SCORE,
    SLOPE_SLOPE,
    shape_evidence,
)
from skbreaks.detectors.auto.kalman._state import GAP, NOISE, VOLATILITY, store

# A proposal has the columns of an intervention, and then this.
WORTH = 6
# The narrowest prior of a size, in variances of the innovations.
LEAST_SIZE = 3.0
# The same, in variances of the size's estimate.
_LEAST_ERRORS = 3.0
# A date whose deviance is this much above the best adds nothing to the width.
_NEGLIGIBLE = 16.0

# The first seven arguments of `propose`: the smoothed rows, and the limits within them.
Stretch = tuple[Floats, Floats, Floats, Floats, Floats, int, Floats]


@inlined
def _worth(score: float, information: float, least: float) -> tuple[float, float]:
    """Return the worth of one size, and the variance of its prior."""
    if information <= 1e-12:
        return -HUGE, 0.0
    variance = max((score / information) ** 2, least, _LEAST_ERRORS / information)
    return score**2 / (information + 1.0 / variance) - np.log1p(variance * information), variance


@inlined
def _level_and_slope(
    data: Floats, scores: Floats, t: int
) -> tuple[float, float, float, float, float]:
    """Return the scores of a step and of a change of slope at a row, then their information."""
    gap, level, ll, ls = (
        data[t, GAP],
        scores[t, LEVEL_SCORE],
        scores[t, LEVEL_LEVEL],
        scores[t, LEVEL_SLOPE],
    )
    ss = scores[t, SLOPE_SLOPE] + gap * (2.0 * ls + gap * ll)
    return level, scores[t, SLOPE_SCORE] + gap * level, ll, ls + gap * ll, ss


@kernel
def date_profile(data: Floats, scores: Floats, lo: int, hi: int) -> Floats:
    """Return by kind and row the fall in the sum of squares for a step, a slope, or both."""
    out = matrix(3 * ONE, max(hi - lo, 0))
    for t in range(lo, hi):
        level, slope, ll, ls, ss = _level_and_slope(data, scores, t)
        if ll > 1e-12 and ss > 1e-12:
            out[STEP, t - lo], out[SLOPE, t - lo] = level * level / ll, slope * slope / ss
            if ll * ss - ls * ls > 1e-9 * ll * ss:
                out[BOTH, t - lo] = out[STEP, t - lo] + (slope - ls * level / ll) ** 2 / (
                    ss - ls * ls / ll
                )
    return out


@leaf
def _best_date(
    data: Floats, scores: Floats, falls: Floats, first: int, kind: int, noise: float, out: Floats
) -> None:
    """Write the best break of a kind, given its ``falls`` from row ``first`` on."""
    at, width = 0, 0.0
    for i in range(falls.size):
        at = i if falls[i] > falls[at] else at
    if not falls.size or falls[at] <= 0.0:
        return
    for fall in falls:
        if fall > falls[at] - _NEGLIGIBLE:
            width += np.exp(0.5 * (fall - falls[at]))
    t = first + at
    level, slope, ll, ls, ss = _level_and_slope(data, scores, t)
    worth = variance = slope_variance = 0.0
    if kind == BOTH:
        net = level - ls * slope / ss, ll - ls * ls / ss
        variance = _worth(net[0], net[1], LEAST_SIZE * noise * data[t, VOLATILITY])[1]
        worth = level**2 / (ll + 1.0 / max(variance, 1e-300)) - np.log1p(variance * ll)
        slope, ss = slope - ls * level / ll, ss - ls * ls / ll
    elif kind == STEP:
        worth, variance = _worth(level, ll, LEAST_SIZE * noise * data[t, VOLATILITY])
    if kind != STEP:
        added, slope_variance = _worth(slope, ss, 0.0)
        worth += added
    store(out, 0, (float(t), float(kind), t + 1.0, variance, slope_variance))
    out[WIDTH], out[WORTH] = width, worth + 2.0 * np.log(width)


@leaf
def _consider(stretch: Stretch, kind: int, start: int, stop: int, out: Floats) -> bool:
    """Put a ramp, block or decay in ``out``, if it is allowed and worth more than what is there."""
    data, plan, parameters, gains, scores, hi, limits = stretch
    if not is_allowed(kind, start, stop, limits):
        return False
    score, information = shape_evidence(
        data, plan, parameters, gains, scores, kind, start, stop, hi
    )
    worth, variance = _worth(
        score, information, LEAST_SIZE * parameters[NOISE] * data[start, VOLATILITY]
    )
    width = prior_width(kind, stop - start)
    worth += 2.0 * np.log(width)
    if worth <= out[WORTH]:
        return False
    store(out, 0, (float(start), float(kind), float(stop), variance, 0.0))
    out[WIDTH], out[WORTH] = width, worth
    return True


@leaf
def _climb(stretch: Stretch, out: Floats) -> None:
    """Move the two ends of a shape, by ever smaller strides, while that raises its worth."""
    kind = int(out[KIND])
    stride = max(int(out[STOP] - out[START]) // (4 * int(DECAY_REACH) if kind == DECAY else 4), 1)
    while stride:
        moved, start, stop = False, int(out[START]), int(out[STOP])
        # A decay's length is its rate, which needs only to be right in proportion.
        reach = max((stop - start) // 6, 1) if kind == DECAY else stride
        for sign in (-1, 1):
            for a, b in ((sign * stride, 0), (0, sign * reach)):
                moved |= _consider(stretch, kind, start + a, stop + b, out)
        if not moved:
            stride //= 2


@leaf
def _likeliest_starts(scores: Floats, precisions: Floats, length: int) -> tuple[int, int]:
    """Return where a block of this length, and a decay about as long, have the highest scores.

    The ``scores`` are those of a step at each row, and at the one after the last.
    """
    block = decay = 0
    best_block = best_decay = weight = faded_score = faded_weight = 0.0
    fading = np.exp(-2.0 / length)
    for t in range(precisions.size - 1, -1, -1):
        weight += precisions[t]
        if t + length <= precisions.size:
            score = scores[t] - scores[t + length]
            if score * score > best_block * weight > -1.0 and weight > 0.0:
                block, best_block = t, score * score / weight
            weight -= precisions[t + length - 1]
        faded_score = scores[t] - scores[t + 1] + fading * faded_score
        faded_weight = precisions[t] + fading * fading * faded_weight
        if faded_score * faded_score > best_decay * faded_weight:
            decay, best_decay = t, faded_score * faded_score / faded_weight
    return block, decay


@kernel
def propose(
    data: Floats,
    plan: Floats,
    parameters: Floats,
    gains: Floats,
    scores: Floats,
    hi: int,
    limits: Floats,
    hint_start: int,
    hint_stop: int,
    wanted: float,
) -> Floats:
    """Return the best intervention of each kind within ``limits``; its worth is -HUGE if none fits.

    Shapes are also tried on the rows of the hint. Only those worth ``wanted`` are refined. The
    smoother says nothing of bursts.
    """
    out = matrix(KINDS * ONE, WORTH + ONE)
    for kind in range(KINDS):
        out[kind, WORTH] = -HUGE
    first = int(limits[STEP_FROM])
    falls = date_profile(data, scores, first, int(limits[STEP_TO]) + 1)
    for kind in range(RAMP):
        lo, last = (
            (first, limits[STEP_TO])
            if kind == STEP
            else (int(limits[SLOPE_FROM]), limits[SLOPE_TO])
        )
        _best_date(
            data,
            scores,
            falls[kind, lo - first : max(int(last) + 1, lo) - first],
            lo,
            kind,
            parameters[NOISE],
            out[kind],
        )
    centre, lo, last = int(out[STEP, START]), int(limits[EPISODE_FROM]), int(limits[LAST_STOP])
    stretch, length = (data, plan, parameters, gains, scores, hi, limits), 2
    # These two columns are read for every length, which is quicker from copies.
    steps, precisions = vector(max(last - lo, 0) + 1), vector(max(last - lo, 0))
    for t in range(lo, last):
        steps[t - lo], steps[t - lo + 1] = scores[t, LEVEL_SCORE], scores[t + 1, LEVEL_SCORE]
        precisions[t - lo] = gains[t, PRECISION]
    while length < last - lo:
        for kind in range(RAMP, BURST):
            start, stop = centre - length // 2, centre + length - length // 2
            if kind == RAMP:
                if out[STEP, WORTH] < 0.0:
                    continue
            elif not SHORTEST_BLOCK <= length <= limits[LONGEST_EPISODE]:
                continue
            elif kind != DECAY:
                block, decay = _likeliest_starts(steps, precisions, length)
                start, stop = lo + block, lo + block + length
            else:
                start, stop = lo + decay, lo + decay + int(0.5 * DECAY_REACH) * length
            _consider(stretch, kind, start, stop, out[kind])
        length *= 2
    for kind in range(RAMP, BURST):
        if hint_stop > hint_start:
            _consider(stretch, kind, hint_start, hint_stop, out[kind])
        if out[kind, WORTH] > max(wanted, 0.5 * out[STEP, WORTH], 0.5 * out[SLOPE, WORTH]):
            _climb(stretch, out[kind])
    return out


@kernel
def ramp_profile(
    data: Floats,
    plan: Floats,
    parameters: Floats,
    gains: Floats,
    scores: Floats,
    hi: int,
    starts: Ints,
    stops: Ints,
) -> Floats:
    """Return by start the largest fall in the sum of squares for a ramp to any of ``stops``."""
    out = vector(starts.size)
    for i, start in enumerate(starts):
        for stop in stops:
            if stop > start:
                score, information = shape_evidence(
                    data, plan, parameters, gains, scores, RAMP * ONE, start, stop, hi
                )
                out[i] = max(out[i], score * score / max(information, 1e-12))
    return out
