"""Maximum likelihood for the errors, and the deviance of other interventions than the recorded."""

import math

import numpy as np

from skbreaks.core._compile import ONE, ZERO, Floats, Ints, helper, kernel, leaf, matrix, vector
from skbreaks.core._least_squares import assign
from skbreaks.detectors.auto.kalman._filter import (
    LONGEST_OUTLIER,
    OWN_VARIANCE,
    PREDICTION,
    PREDICTION_VARIANCE,
    run,
)
from skbreaks.detectors.auto.kalman._state import (
    DRIFT,
    LEAST_NOISE,
    MOST_NOISE,
    NOISE,
    OUTLIER_RATE,
    PARTIAL_1,
    TAILS,
    Vector,
    lay_out,
)

# These constants are judgements, which trade time for accuracy. The most passes for the noise.
_MOST_PASSES = 8
# It has settled once its logarithm moves by less than this.
_NEAR = 0.15
# No pass moves that logarithm by more than this.
_LONGEST_STEP = 6.0
# A Newton step is trusted to move the log of the noise this far.
_TRUSTED = 0.7
# The most steps of scoring.
_MOST_STEPS = 12
# None is taken that promises less deviance than this.
_FLAT = 0.03
# One that gains less than this is the last.
_LAST = 0.3
# A step that fails is cut by these factors in turn.
_SHARES = (1.0, 0.3, 0.3, 0.0)
# The relative change that gives a derivative.
_NUDGE = 1e-4
# The sweeps of coordinate descent for one step.
_SWEEPS = 30
# The least share of Fisher's curvature that a step is taken to have met.
_SOFTEST = 0.2
# A step keeps this share of a parameter's distance from the end of its range.
_APPROACH = 0.1
# Next to a unit root the likelihood is too flat to show the way back, so scoring starts at least
# this far from it, over the rows.
_OFF_ROOT = 2.0
# The largest partial autocorrelation, but for the first.
_MOST_PARTIAL = 0.995
# The largest variance of a drift's steps, over that of the noise.
_MOST_DRIFT = 2.7
# The least that a drift adds up to over all the rows, likewise.
_NO_DRIFT = 0.01


@leaf
def profile(sums: Vector, parameters: Floats) -> tuple[float, float]:
    """Return the deviance at the best noise, by one Newton step, and the log of that step.

    The step is exact for normal errors. The outliers' rows are paid for as one choice among all.
    """
    deviance, squares, information, outliers, others = sums
    rows = outliers + others
    deviance += 2.0 * (
        math.lgamma(rows + 1.0) - math.lgamma(outliers + 1.0) - math.lgamma(others + 1.0)
    )
    ratio = max(squares / max(others, 1.0), 1e-30)
    # Far from the best noise that step would overshoot, and gives way to the safe one of EM.
    stiffness = max(information / (squares + 1e-300), min(abs(np.log(ratio)) / _TRUSTED, 1.0), 0.05)
    lowest, highest = (
        parameters[LEAST_NOISE] / parameters[NOISE],
        parameters[MOST_NOISE] / parameters[NOISE],
    )
    step = min(max(np.log(ratio) / stiffness, np.log(lowest)), np.log(highest))
    gain = others * (ratio * -np.expm1(-stiffness * step) / stiffness - step)
    return deviance - gain, step


@helper
def _settle(data: Floats, plan: Floats, parameters: Floats, record: Floats, saved: Floats) -> float:
    """Estimate the noise and the rate of outliers in place, and return the deviance."""
    n, deviance = data.shape[0], 0.0
    for left in range(_MOST_PASSES - 1, -1, -1):
        sums = run(data, plan, parameters, record, saved, ZERO, n, n > 0)
        deviance, step = profile(sums, parameters)
        exact = sums[1] == sums[2]
        if not left or (abs(step) < _NEAR and (exact or n * abs(step) ** 3 < 1.0)):
            break
        parameters[NOISE] *= np.exp(min(max(step, -_LONGEST_STEP), _LONGEST_STEP))
        if parameters[OUTLIER_RATE]:
            parameters[OUTLIER_RATE] = min((sums[3] + 1.0) / (n + 1.0), 0.5)
    return deviance


@leaf
def _room(which: int, value: float, most: float, n: int) -> tuple[float, float]:
    """Return the least and the most that a parameter may be after one step."""
    if which >= DRIFT:
        least = _NO_DRIFT / float(n) ** (2 if which == DRIFT else 4)
        return max(_APPROACH * value, least), _MOST_DRIFT
    highest = most if which == PARTIAL_1 else _MOST_PARTIAL
    return (
        max(_APPROACH * (1.0 + value) - 1.0, -_MOST_PARTIAL),
        min(1.0 - _APPROACH * (1.0 - value), highest),
    )


@leaf
def _information(record: Floats, moved: Floats, tails: float, out: Floats) -> None:
    """Write Fisher's information, given how each parameter ``moved`` the predictions.

    It is that of the predictions' means and variances, with the noise profiled out.
    """
    d, n = out.shape[0], record.shape[0]
    for i in range(d):
        for j in range(i + 1):
            means = variances = first = second = total = 0.0
            for t in range(n):
                precision = 1.0 / (record[t, PREDICTION_VARIANCE] + record[t, OWN_VARIANCE])
                share = record[t, PREDICTION_VARIANCE] * precision
                a, b = moved[2 * i + 1, t] * precision, moved[2 * j + 1, t] * precision
                means += moved[2 * i, t] * moved[2 * j, t] * precision
                variances, total = variances + a * b, total + share * share
                first, second = first + a * share, second + b * share
            both = means + 0.5 * (variances - first * second / total)
            out[i, j] = out[j, i] = both * ((tails + 1.0) / (tails + 3.0) if tails else 1.0)


@helper
def _correct(information: Floats, step: Floats, bend: float) -> None:
    """Give the information the curvature that the last step met: its change of slope, ``bend``.

    This is a secant update. Where a model lacks a break, Fisher's steps would else be too short.
    """
    d, expected = step.size, 1e-30
    along = vector(d)
    for i in range(d):
        for j in range(d):
            along[i] += information[i, j] * step[j]
        expected += along[i] * step[i]
    excess = 1.0 - max(0.5 * bend / expected, _SOFTEST)
    for i in range(d):
        for j in range(d):
            information[i, j] -= max(excess, 0.0) * along[i] * along[j] / expected


@leaf
def _best_step(gradient: Floats, information: Floats, room: Floats, step: Floats) -> float:
    """Minimise the deviance's quadratic approximation within limits, and return its fall."""
    d, fall = step.size, 0.0
    for i in range(d):
        step[i] = 0.0
    for _ in range(_SWEEPS if d > 1 else 1):
        for i in range(d):
            slope = gradient[i]
            for j in range(d):
                slope += 2.0 * information[i, j] * step[j]
            wanted = step[i] - 0.5 * slope / (information[i, i] + 1e-30)
            move = min(max(wanted, room[i, 0]), room[i, 1]) - step[i]
            fall -= move * (slope + information[i, i] * move)
            step[i] += move
    return fall


@kernel
def evaluate(
    data: Floats,
    plan: Floats,
    parameters: Floats,
    record: Floats,
    saved: Floats,
    free: Ints,
    most: float,
    other: Floats,
    other_saved: Floats,
    moved: Floats,
) -> float:
    """Estimate the errors in place, record the filter there, and return its deviance.

    The parameters in ``free`` move by Fisher's scoring, with derivatives from differences. The
    first partial autocorrelation is at most ``most``. The last three arrays are scratch space: a
    second record and its checkpoints, and two rows for each free parameter.
    """
    d, n = free.size, data.shape[0]
    for which in free:
        low, high = _room(which, parameters[which], most, n)
        high = min(high, 1.0 - _OFF_ROOT / n) if which == PARTIAL_1 else high
        parameters[which] = min(max(parameters[which], low), high)
    deviance = _settle(data, plan, parameters, record, saved)
    if not d:
        return deviance
    gradient, information, room, step = vector(d), matrix(d, d), matrix(d, 2 * ONE), vector(d)
    for _ in range(_MOST_STEPS):
        start, bend = parameters.copy(), 0.0
        for i, which in enumerate(free):
            value = start[which]
            low, high = _room(which, value, most, n)
            room[i, 0], room[i, 1] = low - value, high - value
            nudge = _NUDGE * (value if which >= DRIFT else 1.0 - value * value)
            parameters[which] += nudge
            sums = run(data, plan, parameters, other, other_saved, ZERO, n, n > 0)
            slope = (profile(sums, start)[0] - deviance) / nudge
            bend += (slope - gradient[i]) * step[i]
            parameters[which], gradient[i] = value, slope
            for t in range(n):
                moved[2 * i, t] = (other[t, PREDICTION] - record[t, PREDICTION]) / nudge
                moved[2 * i + 1, t] = (
                    other[t, PREDICTION_VARIANCE] - record[t, PREDICTION_VARIANCE]
                ) / nudge
        _information(record, moved, parameters[TAILS], information)
        _correct(information, step, bend)
        promise = _best_step(gradient, information, room, step)
        if promise < _FLAT:
            break
        # The last try is no step at all, which puts the record back.
        before, share = deviance, 0.0
        for share in _SHARES:
            assign(parameters, start)
            for i, which in enumerate(free):
                step[i] *= share
                parameters[which] += step[i]
            deviance = _settle(data, plan, parameters, record, saved)
            if deviance < before:
                break
        if not share or max(promise, before - deviance) < _LAST:
            break
    return deviance


@kernel
def record_again(
    data: Floats, plan: Floats, parameters: Floats, record: Floats, saved: Floats
) -> None:
    """Write the record that `evaluate` left with these parameters."""
    run(data, plan, parameters, record, saved, ZERO, data.shape[0], data.shape[0] > 0)


@kernel
def try_out(
    data: Floats,
    plan: Floats,
    parameters: Floats,
    record: Floats,
    saved: Floats,
    table: Floats,
    lo: int,
    hi: int,
) -> float:
    """Return the deviance of other interventions, which differ from the recorded in ``lo:hi``."""
    kept = plan[lo:hi].copy()
    lay_out(table, data, plan, lo, hi)
    sums = run(data, plan, parameters, record, saved, max(lo - LONGEST_OUTLIER, 0), hi, lo < 0)
    for t in range(lo, hi):
        assign(plan[t], kept[t - lo])
    return profile(sums, parameters)[0]
