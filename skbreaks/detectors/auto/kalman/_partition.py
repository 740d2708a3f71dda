"""Optimal partitioning: over a grid of values with a capped loss, and into levels and lines."""

import numpy as np

from skbreaks.core._compile import HUGE, Floats, Ints, inlined, integers, kernel, vector


@kernel
def partition(
    values: Floats, weights: Floats, grid: Floats, penalty: float, cap: float, of_variance: bool
) -> Ints:
    """Return each row's place on the grid in the best partition.

    The grid holds levels, and ``weights`` the rows' precisions. Or if ``of_variance`` it holds
    variances, ``values`` squares, and ``weights`` how much each counts.
    A row's loss is at most ``cap``, which for a variance counts from the log of its own square, or
    of that variance if larger. A variance has a prior worth one square of 1, lest a few rows that
    agree by chance seem exact.
    """
    n, count = values.size, grid.size
    losses, logs, priors, begun = vector(count), vector(count), vector(count), integers(count)
    starts, chosen, best = integers(n), integers(n), 0
    for g in range(count):
        begun[g] = 0
        if of_variance:
            logs[g] = np.log(grid[g])
            losses[g] = priors[g] = logs[g] + 1.0 / grid[g] - 1.0
    for t in range(n):
        if of_variance:
            own = np.log(values[t] + 1e-300)
            for g in range(count):
                loss = min(logs[g] + values[t] / grid[g], max(own, logs[g]) + cap)
                losses[g] += weights[t] * loss
        else:
            for g in range(count):
                losses[g] += min((values[t] - grid[g]) ** 2 * weights[t], cap)
        for g in range(count):
            best = g if losses[g] < losses[best] else best
        starts[t], chosen[t], fresh = begun[best], best, losses[best] + penalty
        for g in range(count):
            if losses[g] > fresh + priors[g]:
                losses[g], begun[g] = fresh + priors[g], t + 1
    start = n
    for t in range(n - 1, -1, -1):
        if t < start:
            start, best = starts[t], chosen[t]
        chosen[t] = best
    return chosen


@inlined
def line_cost(sums: Floats, a: int, b: int, extra: float) -> tuple[float, bool]:
    """Return the sum of squares of rows ``a:b``, and whether a slope saves its ``extra`` penalty.

    The columns of ``sums`` are the running sums of y, y^2 and the row times y.
    """
    rows, total = float(b - a), sums[b, 0] - sums[a, 0]
    tilt = sums[b, 2] - sums[a, 2] - 0.5 * total * (a + b - 1)
    saved = 12.0 * tilt * tilt / (rows * (rows * rows - 1.0)) - extra
    return sums[b, 1] - sums[a, 1] - total * total / rows - max(saved, 0.0), saved > 0.0


@kernel
def partition_lines(
    sums: Floats, places: Ints, penalty: float, extra: float, shortest: int
) -> Ints:
    """Return by place the one before it in the best partition, and whether that regime slopes.

    Regimes begin at ``places``, from 0 to the number of rows. Those that can never again be best
    are pruned (Killick, Fearnhead and Eckley 2012). The result is twice the first plus the second.
    """
    best, out, alive = vector(places.size), integers(places.size), integers(places.size)
    values, ends, count = vector(places.size), integers(places.size), 1
    alive[0], ends[0], out[0] = 0, places[-1] + 1, 0
    for j in range(1, places.size):
        row, kept, best[j], out[j] = places[j], 0, HUGE, 0
        for i in alive[:count]:
            values[i] = -HUGE
            if row - places[i] >= shortest:
                cost, sloped = line_cost(sums, places[i], row, extra)
                values[i] = best[i] + cost
                if values[i] + penalty < best[j]:
                    best[j], out[j] = values[i] + penalty, 2 * i + sloped
        for i in alive[:count]:
            # A place that is beaten by this one is needed until a regime from here is long enough.
            if values[i] > best[j] + extra:
                ends[i] = min(ends[i], row + shortest)
            if ends[i] > row:
                alive[kept], kept = i, kept + 1
        count = kept
        if best[j] < HUGE:
            alive[count], ends[j], count = j, places[-1] + 1, count + 1
    return out
