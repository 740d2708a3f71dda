"""Exact least-squares dates for pure change, in memory linear in the sample size."""

import numpy as np

from skbreaks.core._compile import (
    ONE,
    PATIENCE,
    ZERO,
    Floats,
    Ints,
    allow_interrupt,
    helper,
    kernel,
    matrix,
    spliced,
    vector,
)
from skbreaks.core._dynamic_programme import fold, trace_back
from skbreaks.core._givens import absorb, new_factors, running_moments
from skbreaks.core._pruning import mean_cost, pruned_layer

# From this many rows, pruning beats the plain search for breaks in a mean.
PRUNE_FROM = 600

# Lanes updated together, few enough to stay in the first-level cache.
_BLOCK = 256

# True to use a variant; None, not False, so that it is left uncompiled otherwise.
Switch = bool | None


def is_mean_model(data: Floats, q: int) -> bool:
    """Tell whether the only breaking regressor is an intercept."""
    return q == 1 and bool((data[0] == 1.0).all())


def choose_search(data: Floats, q: int) -> tuple[Switch, Switch, Switch]:
    """Return the ``givens``, ``sums`` and ``pruned`` arguments that suit ``data``."""
    if not is_mean_model(data, q):
        return True, None, None
    return (None, None, True) if data.shape[1] >= PRUNE_FROM else (None, True, None)


@spliced
def _sweep_regression(best: Floats, where: Ints, tail: Floats, data: Floats, h: int) -> None:
    """Fill the recursion, keeping one Givens factor for each start row."""
    q, n = data.shape[0] - 1, data.shape[1]
    forward = running_moments(data, q, ZERO, n, ONE)
    backward = running_moments(data, q, ZERO, n, -ONE)
    for t in range(n + 1):
        best[0, t], tail[t] = forward[t, 0, 0], backward[n - t, 0, 0]
    if best.shape[0] == 1:
        return
    factors = new_factors(data, q, ZERO, n, n)
    row, scratch = factors.row, factors.scratch
    cost = vector(n)
    steps = 0
    for t in range(h, n - h):
        lanes = min(t, n - 2 * h) + 1
        for first in range(h, lanes, _BLOCK):
            last = min(first + _BLOCK, lanes)
            absorb(factors, data, t, first, last)
            for s in range(np.uint64(first), np.uint64(last)):
                cost[s] += scratch[0, s] * row[q, s] * row[q, s]
        fold(best, where, cost, t + 1, h)
        steps += (lanes - h) * (q * q + best.shape[0])
        if steps > PATIENCE:
            steps = 0
            allow_interrupt()


@helper
def _running_sums(best: Floats, tail: Floats, y: Floats, h: int) -> tuple[Floats, Floats]:
    """Return the running sums of ``y`` and its square; cost the first and last regimes."""
    n = y.size
    sums, squares = vector(n + 1), vector(n + 1)
    for t in range(n):
        sums[t + 1], squares[t + 1] = sums[t] + y[t], squares[t] + y[t] * y[t]
    for t in range(h, n - h + 1):
        best[0, t], tail[t] = mean_cost(sums, squares, ZERO, t), mean_cost(sums, squares, t, n)
    return sums, squares


@kernel
def date_pure(
    data: Floats, h: int, most: int, givens: Switch, sums: Switch, pruned: Switch
) -> Ints:
    """Return the least-squares partitions with 0 to ``most`` breaks, ``most >= 1``.

    Every regressor breaks, and regimes have at least ``h`` rows. Exactly one of the
    three searches is switched on. Row ``m`` of the result starts with the ``m + 2``
    bounds of the best partition with ``m`` breaks.
    """
    n = data.shape[1]
    best, where, tail = matrix(most, n + 1), np.zeros((most, n + 1), np.int64), vector(n + 1)
    if givens is not None:
        _sweep_regression(best, where, tail, data, h)
    if sums is not None:
        first, second = _running_sums(best, tail, data[1], h)
        cost = vector(n)
        for t in range(2 * h, n - h + 1 if most > 1 else 0):
            for s in range(h, t - h + 1):
                cost[np.uint64(s)] = mean_cost(first, second, s, t)
            fold(best, where, cost, t, h)
    if pruned is not None:
        first, second = _running_sums(best, tail, data[1], h)
        for k in range(1, most):
            pruned_layer(best, where, k, first, second, h)
    return trace_back(best, where, tail, h)
