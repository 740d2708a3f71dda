"""The robust Kalman filter, and the likelihood that it gives.

Each row is predicted from those before it. An exact value has a normal or a Student's t density,
and in the second case counts for less the further out it is. A value that is known only to a
range, such as a count, has the probability of that range, and updates the state by its first two
moments. A value far out, from which the series comes back, may be an additive outlier instead.
Either way the row acts as some normal observation would, which is recorded for the smoother.
"""

import math

import numpy as np

from skbreaks.core._compile import HUGE, Floats, inlined, leaf
from skbreaks.detectors.auto.kalman._shapes import SHORTEST_BLOCK
from skbreaks.detectors.auto.kalman._state import (
    ABOVE,
    BELOW,
    FIRST_LEVEL,
    FIRST_SPREAD,
    LOG_WIDTH,
    MA,
    NOISE,
    OUTLIER_RATE,
    TAILS,
    VALUE,
    VOLATILITY,
    WEIGHT,
    Vector,
    carry,
    episode_variance,
    first_moments,
    inner,
    load,
    load_moments,
    loading,
    plus,
    plus_outer,
    predict,
    steps_at,
    store,
    store_moments,
    symmetric,
    times,
    transition,
)

# What is recorded of each row: the prediction and its variance; and the normal observation that
# it acts as, with the variances of its innovation and of its own error. IS_OUTLIER is 0 or 1.
PREDICTION, PREDICTION_VARIANCE, OBSERVATION, INNOVATION_VARIANCE, OWN_VARIANCE, IS_OUTLIER = range(
    6
)
# The state is saved every so many rows, so that a trial can start near the rows that it changes.
CHECKPOINT = 16
# A checkpoint has the state's moments, and then these sums over the rows before it: the deviance,
# the weighted squares, their information about the noise, the outliers, and the other rows.
_SUMS, CHECKPOINT_SIZE = 30, 35

# An outlier's size is spread evenly over the logarithms from 3 to 150 standard deviations, on both
# sides. Beyond those it is treated alike, so that no value is impossible.
LEAST_OUTLIER, _OUTLIER_SPREAD = 3.0, 2.0 * math.log(50.0)
# A series has come back once it is within this share of the way out.
RETURNED = 1.0 / 3.0
# After an outlier it does so within this many rows.
LONGEST_OUTLIER = SHORTEST_BLOCK - 1
# Rows that agree just before a step are too few for a regime. They may be outliers on the way
# there, if they are so many standard deviations out. A ramp fits nearer ones.
_ON_THE_WAY = 30.0
# So many first rows have too little before them, and are judged by the first level.
_FIRST_ROWS = 3
# They are discounted beyond so many standard deviations from it.
_USUAL = 2.0
# The penalty of an outlier just before an episode: about even odds.
_ONSET = 2.0 * math.log(2.0)
# A trial ends once all later rows could change its deviance by only about this much.
_SETTLED = 0.01
# Beyond so many standard deviations a range acts as its nearer end, which keeps the digits.
_FAR = 6.0
_LOG_2PI = math.log(2.0 * math.pi)


@leaf
def truncated_normal(a: float, b: float) -> tuple[float, float, float, float]:
    """Return minus twice the log probability of ``a < z < b``, and the means of z, z^2 and z^4."""
    sign = 1.0
    if a + b < 0.0:
        a, b, sign = -b, -a, -1.0
    if a > _FAR:
        mean = a + min(1.0 / a, 0.5 * (b - a))
        spread = min(1.0 / a, b - a)
        return a * a + _LOG_2PI - 2.0 * np.log(spread), sign * mean, mean**2, mean**4
    a, b = max(a, -2.0 * _FAR), min(b, 2.0 * _FAR)
    mass, at_a, at_b = 0.5 * math.erfc(a / np.sqrt(2.0)), np.exp(-0.5 * a * a), 0.0
    if b < 2.0 * _FAR:
        mass, at_b = max(mass - 0.5 * math.erfc(b / np.sqrt(2.0)), 1e-300), np.exp(-0.5 * b * b)
    at_a, at_b = at_a / (mass * np.sqrt(2.0 * np.pi)), at_b / (mass * np.sqrt(2.0 * np.pi))
    second = 1.0 + a * at_a - b * at_b
    return (
        -2.0 * np.log(mass),
        sign * (at_a - at_b),
        second,
        3.0 * second + a**3 * at_a - b**3 * at_b,
    )


@inlined
def _comes_back(
    data: Floats, plan: Floats, t: int, predicted: float, slope: float, square: float
) -> bool:
    """Tell whether the series comes back after a row, steps on, or ends without confirming it.

    Where it ends too soon to tell, later rows confirm it by all being on the same side.
    """
    error, n = data[t, VALUE] - predicted, data.shape[0]
    confirmed, nearest = t + 1 < n, HUGE
    for other in range(max(t - 1, 0), min(t + 2, n)):
        if other != t:
            nearest = min(nearest, abs(data[other, VALUE] - data[t, VALUE]))
    between = square > _ON_THE_WAY**2 and nearest < RETURNED * abs(error)
    for later in range(t + 1, min(t + 1 + LONGEST_OUTLIER, n)):
        since = data[later, VALUE] - predicted - (later - t) * slope
        if abs(since) < RETURNED * abs(error) or (between and steps_at(plan, later)):
            return True
        confirmed &= since * error > 0.0
    return t + LONGEST_OUTLIER >= n and not confirmed


@inlined
def _counted(factor: float, weight: float) -> float:
    """Return the factor whose logarithm is weighted. Most rows need no power, which is slow."""
    return factor if weight == 1.0 else factor**weight


@leaf
def run(
    data: Floats,
    plan: Floats,
    parameters: Floats,
    record: Floats,
    saved: Floats,
    lo: int,
    hi: int,
    recording: bool,
) -> Vector:
    """Filter from the checkpoint before row ``lo``, and return the sums over all the rows.

    Unless ``recording``, it may stop after row ``hi``, where it agrees with the record again.
    """
    n, lo = data.shape[0], lo // CHECKPOINT * CHECKPOINT
    ma, noise, tails = parameters[MA], parameters[NOISE], parameters[TAILS]
    innovation, constant = (0.0, 0.0, 0.0, 1.0, float(ma)), _LOG_2PI
    if tails:
        constant = np.log(tails * np.pi) + 2.0 * (
            math.lgamma(0.5 * tails) - math.lgamma(0.5 * tails + 0.5)
        )
    rate = parameters[OUTLIER_RATE]
    rarity = 2.0 * np.log(1.0 / rate - 1.0) if rate else HUGE
    state, cov = first_moments(parameters, noise * data[0, VOLATILITY])
    deviance = squares = information = outliers = others = 0.0
    if lo:
        state, cov = load_moments(saved[lo // CHECKPOINT])
        deviance, squares, information, outliers, others = load(saved[lo // CHECKPOINT], _SUMS)
    for first in range(lo, n, CHECKPOINT):
        sums = deviance, squares, information, outliers, others
        if recording:
            store_moments(saved[first // CHECKPOINT], state, cov)
            store(saved[first // CHECKPOINT], _SUMS, sums)
        # Logarithms are slow, so they are taken of these products.
        variances, distances, difference = 1.0, 1.0, 0.0
        for t in range(first, min(first + CHECKPOINT, n)):
            move, weights = transition(data, plan, parameters, t), loading(plan, t)
            usual, own = noise * data[t, VOLATILITY], 0.0
            state, cov = carry(state, move), predict(cov, move, plan, t, parameters, usual)
            across = times(cov, weights)
            predicted, known = inner(weights, state), max(inner(weights, across), 0.0)
            variance, error = known + usual, data[t, VALUE] - predicted
            square, ranged = error * error / variance, data[t, BELOW] > 0.0
            plain = mean = second = fourth = 0.0
            if ranged:
                sd = np.sqrt(variance)
                plain, mean, second, fourth = truncated_normal(
                    (error - data[t, BELOW]) / sd, (error + data[t, ABOVE]) / sd
                )
                plain += 2.0 * data[t, LOG_WIDTH]
            outlier, weight = False, data[t, WEIGHT]
            # An episode often starts within a row, which then shows a part of it.
            onset = t + 1 < n and episode_variance(plan, t + 1) > (RETURNED * error) ** 2
            if square > LEAST_OUTLIER**2 and (
                onset or _comes_back(data, plan, t, predicted, state[1], square)
            ):
                if not ranged:
                    far = (tails + 1.0) * np.log1p(square / tails) if tails else square
                    plain = np.log(variance) + constant + far
                wide = 2.0 * np.log(_OUTLIER_SPREAD * abs(error))
                outlier = wide + (_ONSET if onset else rarity) < plain
                if outlier:
                    deviance += weight * (wide + (_ONSET if onset else 0.0))
                    outliers, own = outliers + (0.0 if onset else weight), error * error
            if not outlier:
                others += weight
                if ranged:
                    deviance, squares = deviance + weight * plain, squares + weight * second
                    information += weight * (second - 0.5 * (fourth - second * second))
                    learnt = min(max(1.0 - second + mean * mean, 1e-9), 1.0)
                    error, own = mean * np.sqrt(variance) / learnt, variance * (1.0 / learnt - 1.0)
                elif tails:
                    stretch = 1.0 + square / tails
                    share = (tails + 1.0) / (tails * stretch)
                    deviance += weight * constant
                    variances *= _counted(variance, weight)
                    distances *= _counted(stretch, weight)
                    squares += weight * share * square
                    information += weight * share * square / stretch
                    usual /= share
                else:
                    deviance += weight * (constant + square)
                    variances *= _counted(variance, weight)
                    squares, information = squares + weight * square, information + weight * square
                if distances > 1e200:
                    deviance, distances = deviance + (tails + 1.0) * np.log(distances), 1.0
            if t < _FIRST_ROWS and not outlier:
                # Too little precedes the first rows to discount them, so the rows after them do.
                excess = (data[t, VALUE] - parameters[FIRST_LEVEL]) ** 2 - parameters[FIRST_SPREAD]
                own += max(excess - _USUAL**2 * usual, 0.0)
            if recording:
                store(record[t], 0, (predicted, variance, predicted + error, usual, own))
                record[t, IS_OUTLIER] = outlier
            elif first >= hi:
                moved = predicted - record[t, PREDICTION]
                difference += (
                    moved**2 / variance + (record[t, PREDICTION_VARIANCE] / variance - 1.0) ** 2
                )
            precision, usual = float(1.0 / (known + usual + own)), float(usual)
            across = plus(across, usual, innovation)
            state = plus(state, float(error * precision), across)
            cov = plus_outer(cov, usual, innovation, innovation)
            cov = symmetric(plus_outer(cov, -precision, across, across))
        deviance += np.log(variances) + (tails + 1.0) * np.log(distances)
        if (
            not recording
            and hi <= first < n - CHECKPOINT
            and difference * (n - first) < _SETTLED * CHECKPOINT
        ):
            rest = plus(load(saved[-1], _SUMS), -1.0, load(saved[first // CHECKPOINT + 1], _SUMS))
            return plus((deviance, squares, information, outliers, others), 1.0, rest)
    sums = deviance, squares, information, outliers, others
    if recording:
        store(saved[-1], _SUMS, sums)
    return sums
