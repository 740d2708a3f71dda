"""Maximum likelihood for the errors, and the deviance of other interventions than the recorded."""

import math

import numpy as np

from skbreaks.core._compile import (
    ZERO,
    Floats,
    Ints,
    helper,
    kernel,
    leaf,
    matrix,
    vector,
)
from skbreaks.core._least_squares import assign
from skbreaks.detectors.auto.kalman._filter import run
from skbreaks.detectors.auto.kalman._state import (
    DRIFT,
    LEAST_NOISE,
    MOST_NOISE,
    NOISE,
    OUTLIER_RATE,
    PARTIAL_1,
    SLOPE_DRIFT,
    Vector,
    lay_out,
)

# The noise is estimated in at most so many passes, until its log moves by less than _NEAR.
_MOST_PASSES, _NEAR, _LONGEST_STEP = 8, 0.15, 6.0
# A Newton step is trusted to move the log of the noise this far.
_TRUSTED = 0.7
# The simplex's first stride, at most and in standard errors; its most moves a parameter; and the
# spread of deviances that ends it.
_STRIDE, _STRIDE_ERRORS, _MOVES, _FLAT = 0.3, 3.0, 20, 0.2
# A coordinate is within this of 0. A drift's is the log of its ratio to the usual, over a scale.
_FURTHEST, _USUAL_DRIFT, _USUAL_SLOPE_DRIFT = 3.0, 0.05, 0.002
_DRIFT_SCALE, _SLOPE_DRIFT_SCALE = 4.0, 7.0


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
    for _ in range(_MOST_PASSES):
        sums = run(data, plan, parameters, record, saved, ZERO, n, n > 0)
        deviance, step = profile(sums, parameters)
        exact = sums[1] == sums[2]
        if abs(step) < _NEAR and (exact or n * abs(step) ** 3 < 1.0):
            break
        parameters[NOISE] *= np.exp(min(max(step, -_LONGEST_STEP), _LONGEST_STEP))
        if parameters[OUTLIER_RATE]:
            parameters[OUTLIER_RATE] = min((sums[3] + 1.0) / (n + 1.0), 0.5)
    return deviance


@leaf
def _parameter(which: int, coordinate: float) -> float:
    if which == DRIFT:
        return float(_USUAL_DRIFT * np.exp(_DRIFT_SCALE * coordinate))
    if which == SLOPE_DRIFT:
        return float(_USUAL_SLOPE_DRIFT * np.exp(_SLOPE_DRIFT_SCALE * coordinate))
    return float(np.tanh(coordinate))


@leaf
def _coordinate(which: int, parameter: float) -> float:
    if which == DRIFT:
        return float(np.log(parameter / _USUAL_DRIFT) / _DRIFT_SCALE)
    if which == SLOPE_DRIFT:
        return float(np.log(parameter / _USUAL_SLOPE_DRIFT) / _SLOPE_DRIFT_SCALE)
    return float(np.arctanh(parameter))


@leaf
def _highest(which: int, most: float) -> float:
    if which == PARTIAL_1:
        return float(np.arctanh(most))
    return 1.0 if which >= DRIFT else _FURTHEST


@kernel
def evaluate(
    data: Floats,
    plan: Floats,
    parameters: Floats,
    record: Floats,
    saved: Floats,
    free: Ints,
    most: float,
) -> float:
    """Estimate the errors in place, record the filter there, and return its deviance.

    The parameters in ``free`` move by Nelder and Mead's simplex, on unbounded coordinates. The
    first partial autocorrelation is at most ``most``.
    """
    d = free.size
    points, values, trial = matrix(d + 1, d + 1), vector(d + 1), vector(d + 1)
    low = high = 0
    stride = min(_STRIDE, _STRIDE_ERRORS / np.sqrt(data.shape[0]))
    for i in range(d + 1 if d else 0):
        for j in range(d):
            points[i, j] = min(_coordinate(free[j], parameters[free[j]]), _highest(free[j], most))
        if i:
            own = _STRIDE if free[i - 1] >= DRIFT else stride
            points[i, i - 1] += -own if points[i, i - 1] > 0.5 else own
    for i in range(d + 1 if d else 0):
        for j in range(d):
            parameters[free[j]] = _parameter(free[j], points[i, j])
        values[i] = _settle(data, plan, parameters, record, saved)
        points[i, d] = parameters[NOISE]
    for step in range(_MOVES * d + 1 if d else 0):
        for i in range(d + 1):
            low = i if values[i] < values[low] else low
            high = i if values[i] > values[high] else high
        if step == _MOVES * d or (step >= d and values[high] - values[low] < _FLAT):
            break
        second = values[low]
        for i in range(d + 1):
            second = max(second, values[i]) if i != high else second
        # The worst point is reflected through the others; then stretched further, or pulled in.
        factor = -1.0
        for attempt in range(2):
            for j in range(d):
                centre = -points[high, j] / d
                for i in range(d + 1):
                    centre += points[i, j] / d
                moved = centre + factor * (points[high, j] - centre)
                trial[j] = min(max(moved, -_FURTHEST), _highest(free[j], most))
                parameters[free[j]] = _parameter(free[j], trial[j])
            value = _settle(data, plan, parameters, record, saved)
            trial[d] = parameters[NOISE]
            if value < values[high] or (attempt and factor < 1.0):
                assign(points[high], trial)
                values[high] = value
            if values[low] <= value < second:
                break
            factor = 2.0 if value < values[low] else 0.5
    for j in range(d):
        parameters[free[j]], parameters[NOISE] = _parameter(free[j], points[low, j]), points[low, d]
    return _settle(data, plan, parameters, record, saved)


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
    sums = run(data, plan, parameters, record, saved, max(lo - 1, 0), hi, lo < 0)
    for t in range(lo, hi):
        assign(plan[t], kept[t - lo])
    return profile(sums, parameters)[0]
