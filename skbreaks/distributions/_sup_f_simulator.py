"""Seeded draws from the limiting null distribution of supF(m).

In the limit each stationary regressor acts as one more independent series of white
noise whose mean may break. Trends need their own treatment, which ``family`` names:

=================== ======================================================
``"level"``         no trend that matters to the breaks
``"trend"``         the intercept and the trend both break
``"fixed_trend"``   the intercept breaks about a fixed trend
``"fixed_const"``   the trend breaks, from a fixed intercept
=================== ======================================================
"""

from collections.abc import Sequence

import numpy as np

from skbreaks.core._compile import HUGE, ZERO, Floats, kernel
from skbreaks.core._dynamic_programme import Costs, lowest_sum
from skbreaks.core._least_squares import ols

# How many of the q breaking regressors are the family's own deterministic terms.
OWN_TERMS = {"level": 0, "trend": 2, "fixed_trend": 1, "fixed_const": 1}

# The grid that a fixed coefficient is profiled over, in standard errors.
_PROFILE = 1.5 * np.sinh(np.linspace(-3.3, 3.3, 25))

_SEED = 19980101


@kernel
def add_mean_costs(cost: Costs, walk: Costs) -> None:
    """Subtract from ``cost[t, s]`` what a mean explains of the steps ``s:t`` of ``walk``."""
    for t in range(1, walk.size):
        for s in range(t):
            gap = walk[t] - walk[s]
            cost[t, s] -= gap * gap / np.float32(np.int32(t - s))


@kernel
def _trend_costs(sums: Floats, free: bool, parts: Costs) -> None:
    """Write each segment's cost as ``parts[0] + b parts[1] + b^2 parts[2]``.

    Here z breaks and b is the coefficient of x; ``sums`` has the running zz, zx, xx,
    zy and xy. If b is ``free`` to break too, ``parts[0]`` is the minimum over it.
    """
    for t in range(2, sums.shape[1]):
        for s in range(t - 1):
            inverse = 1.0 / (sums[0, t] - sums[0, s])
            zx, zy = sums[1, t] - sums[1, s], sums[3, t] - sums[3, s]
            xx = sums[2, t] - sums[2, s] - zx * zx * inverse
            xy = sums[4, t] - sums[4, s] - zx * zy * inverse
            parts[0, t, s] = -zy * zy * inverse - (xy * xy / xx if free else 0.0)
            parts[1, t, s], parts[2, t, s] = -2.0 * xy, xx


@kernel
def _lowest_costs(parts: Costs, betas: Costs, lengths: Floats, most: int) -> Floats:
    """Return the lowest total cost, by shortest regime and by count of breaks from 1."""
    n = parts.shape[1] - 1
    lowest = np.full((lengths.size, most), HUGE)
    best = np.empty((lengths.size, most, n + 1), np.float32)
    cost = np.empty(n + 1, np.float32)
    for b in betas:
        for t in range(1, n + 1):
            if b == 0.0:
                for s in range(t):
                    cost[s] = parts[0, t, s]
            else:
                for s in range(t):
                    cost[s] = parts[0, t, s] + b * (parts[1, t, s] + b * parts[2, t, s])
            for i in range(lengths.size):
                h, table = int(lengths[i]), best[i]
                if t == n:
                    for m in range(1, min(most + 1, n // h)):
                        total = lowest_sum(table, m - 1, cost, m * h, n - h)
                        lowest[i, m - 1] = min(lowest[i, m - 1], total)
                elif t <= n - h:
                    table[0, t] = cost[ZERO]
                    for k in range(1, min(most, t // h)):
                        table[k, t] = lowest_sum(table, k - 1, cost, k * h, t - h)
    return lowest


def bridge(rng: np.random.Generator, n: int) -> Costs:
    """Return the running sum, from 0, of ``n`` demeaned normal draws."""
    noise = rng.standard_normal(n)
    return np.concatenate([[0.0], np.cumsum(noise - noise.mean())]).astype(np.float32)


def simulate_sup_f(
    family: str, qs: Sequence[int], n: int, lengths: Sequence[int], most: int, draws: range
) -> Floats:
    """Return supF by draw, q, shortest regime and count of breaks; NaN where infeasible.

    Each draw has its own seed and serves every ``q`` (given in increasing order) and
    length, so a table is smooth along both and any cell can be made again alone.
    """
    time, ones = np.arange(1, n + 1) / n, np.ones(n)
    z, x = (time, ones) if family == "fixed_const" else (ones, time)
    betas = np.zeros(1, np.float32)
    if family.startswith("fixed"):
        betas = (_PROFILE / np.sqrt(ols(z[None], x).ssr)).astype(np.float32)
    parts = np.zeros((3 if OWN_TERMS[family] else 1, n + 1, n + 1), np.float32)
    out = np.empty((len(draws), len(qs), len(lengths), most))
    for row, draw in enumerate(draws):
        rng = np.random.default_rng([_SEED, draw])
        done = OWN_TERMS[family]
        if done:
            y = ols(np.array([z, x]), rng.standard_normal(n)).within[-1]
            sums = np.cumsum(np.pad([z * z, z * x, x * x, z * y, x * y], ((0, 0), (1, 0))), axis=1)
            _trend_costs(sums, family == "trend", parts)
        else:
            parts[0] = 0.0
        for i, q in enumerate(qs):
            for _ in range(q - done):
                add_mean_costs(parts[0], bridge(rng, n))
            done = q
            out[row, i] = _lowest_costs(parts, betas, np.array(lengths, float), most)
    return np.where(out < HUGE / 2, -out / np.arange(1, most + 1), np.nan)
