"""The linear filter and smoother, on the normal observations that the robust filter recorded.

One pass forwards and one back give the evidence for a further intervention of any shape at any
row (de Jong and Penzer 1998), and generalised least squares for any regressors.
"""

from collections.abc import Callable, Iterator

import numpy as np

from skbreaks.core._compile import Floats, kernel, leaf
from skbreaks.detectors.auto.kalman._filter import (
    CHECKPOINT,
    INNOVATION_VARIANCE,
    OBSERVATION,
    OWN_VARIANCE,
)
from skbreaks.detectors.auto.kalman._shapes import RAMP, course_of, first_transient, share_kept
from skbreaks.detectors.auto.kalman._state import (
    GAP,
    MA,
    NOISE,
    VOLATILITY,
    WEIGHT,
    absent_steps,
    around_errors,
    carry,
    first_moments,
    inner,
    load,
    load_moments,
    loading,
    on_errors,
    plus,
    plus_outer,
    predict,
    retreat,
    retreat_matrix,
    skips,
    store,
    store_moments,
    symmetric,
    times,
    transition,
    transposed,
)

# The columns of `forward`: five gains, and then these. The precision is times the row's weight.
ERROR, PRECISION = 5, 6
# The columns of `backward` that belong to the level and the slope: scores, then information.
LEVEL_SCORE, SLOPE_SCORE, LEVEL_LEVEL, LEVEL_SLOPE, SLOPE_SLOPE = 0, 1, 5, 6, 11

# Gives the values of some regressors in some rows, as vectors or one a row.
Regressors = Callable[[slice], list[Floats]]


@kernel
def forward(
    data: Floats,
    plan: Floats,
    parameters: Floats,
    record: Floats,
    saved: Floats,
    lo: int,
    hi: int,
    out: Floats,
) -> None:
    """Write the gains, prediction error and its precision of the rows up to ``hi``.

    It starts from the checkpoint before ``lo``, until which the plan must be the recorded one.
    """
    lo, ma, noise = lo // CHECKPOINT * CHECKPOINT, parameters[MA], parameters[NOISE]
    innovation = (0.0, 0.0, 0.0, 1.0, ma)
    state, cov = first_moments(parameters, noise * data[0, VOLATILITY])
    if lo:
        state, cov = load_moments(saved[lo // CHECKPOINT])
    for t in range(lo, hi):
        move, weights = transition(data, plan, parameters, t), loading(plan, t)
        state, cov = (
            carry(state, move),
            predict(cov, move, plan, t, parameters, noise * data[t, VOLATILITY]),
        )
        usual = record[t, INNOVATION_VARIANCE]
        cov = plus_outer(cov, usual, innovation, innovation)
        across, error = times(cov, weights), record[t, OBSERVATION] - inner(weights, state)
        precision = 1.0 / (max(inner(weights, across), usual) + record[t, OWN_VARIANCE])
        store(out[t], 0, plus((0.0, 0.0, 0.0, 0.0, 0.0), precision, across))
        out[t, ERROR], out[t, PRECISION] = error, precision * data[t, WEIGHT]
        state, cov = (
            plus(state, error * precision, across),
            symmetric(plus_outer(cov, -precision, across, across)),
        )


@kernel
def backward(
    data: Floats, plan: Floats, parameters: Floats, gains: Floats, lo: int, hi: int, out: Floats
) -> None:
    """Write the score and information of a shock to the states at each row of ``lo:hi + 1``."""
    score = nothing = (0.0, 0.0, 0.0, 0.0, 0.0)
    information = nothing, nothing, nothing, nothing, nothing
    store_moments(out[hi], score, information)
    for t in range(hi - 1, lo - 1, -1):
        weights, gain, precision = loading(plan, t), load(gains[t], 0), gains[t, PRECISION]
        score = plus(score, gains[t, ERROR] * precision - inner(gain, score), weights)
        across = times(information, gain)
        information = plus_outer(information, precision + inner(gain, across), weights, weights)
        information = plus_outer(
            plus_outer(information, -1.0, across, weights), -1.0, weights, across
        )
        information = symmetric(information)
        store_moments(out[t], score, information)
        move = transition(data, plan, parameters, t)
        score, information = retreat(score, move), retreat_matrix(information, move)
        if skips(move):
            back = transposed(absent_steps(move, 0.0)[0])
            score, information = on_errors(back, score), around_errors(back, information)


@leaf
def shape_evidence(
    data: Floats,
    plan: Floats,
    parameters: Floats,
    gains: Floats,
    scores: Floats,
    kind: int,
    start: int,
    stop: int,
    hi: int,
) -> tuple[float, float]:
    """Return the score and the information of a ramp, block or decay of size 1.

    The shape is filtered as the data were. What the filter still makes of it at its end acts as a
    shock to the states, which ``scores`` knows up to row ``hi``.
    """
    course, stop = course_of(kind, start, stop, 1.0, 1.0), min(stop, hi)
    state, transient = (0.0, 0.0, 0.0, 0.0, 0.0), first_transient(course, data[:, GAP])
    height = score = information = 0.0
    for t in range(start, stop):
        if t > start:
            transient *= share_kept(course, t, data[t, GAP])
        height = height + transient * data[t, GAP] if kind == RAMP else transient
        state = carry(state, transition(data, plan, parameters, t))
        error = height - inner(loading(plan, t), state)
        score += error * gains[t, ERROR] * gains[t, PRECISION]
        information += error * error * gains[t, PRECISION]
        state = plus(state, error, load(gains[t], 0))
    if stop < hi:
        lasting = (1.0 if kind == RAMP else 0.0, 0.0, 0.0, 0.0, 0.0)
        left = plus(lasting, -1.0, carry(state, transition(data, plan, parameters, stop)))
        later_score, later_information = load_moments(scores[stop])
        score += inner(left, later_score)
        information += inner(left, times(later_information, left))
    return score, information


@kernel
def _whiten(
    data: Floats,
    plan: Floats,
    parameters: Floats,
    gains: Floats,
    states: Floats,
    lo: int,
    rows: Floats,
) -> None:
    """Replace values from row ``lo`` on by their standardised prediction errors."""
    for t in range(lo, lo + rows.shape[1]):
        move, weights = transition(data, plan, parameters, t), loading(plan, t)
        gain, root = load(gains[t], 0), np.sqrt(gains[t, PRECISION])
        for j in range(rows.shape[0]):
            state = carry(load(states[j], 0), move)
            error = rows[j, t - lo] - inner(weights, state)
            store(states[j], 0, plus(state, error, gain))
            rows[j, t - lo] = error * root


def whitened_blocks(
    data: Floats, plan: Floats, parameters: Floats, gains: Floats, regressors: Regressors, size: int
) -> Iterator[Floats]:
    """Yield `whitened` for so many rows at a time."""
    last = gains[:, ERROR] * np.sqrt(gains[:, PRECISION])
    for lo in range(0, last.size, size):
        parts = [*regressors(slice(lo, lo + size)), last[lo : lo + size]]
        rows = np.concatenate(parts, axis=None).reshape(-1, parts[-1].size)
        if not lo:
            states = np.zeros((len(rows), 5))
        _whiten(data, plan, parameters, gains, states, lo, rows[:-1])
        yield rows


def whitened(
    data: Floats, plan: Floats, parameters: Floats, gains: Floats, regressors: list[Floats]
) -> Floats:
    """Return the standardised prediction errors of some regressors, and last of the series."""
    return next(whitened_blocks(data, plan, parameters, gains, lambda _: regressors, len(data)))
