"""Exact functional pruning for breaks in a mean (after Rigaill's pruned search).

With running sums ``S`` and ``Q`` of the response and its square, a last break at
``s`` followed by a regime of mean ``mu`` costs

    best[k - 1, s] - Q[s] + 2 mu S[s] - mu^2 s

plus terms that are the same for every ``s``. So a date that is nowhere on the lower
envelope of these parabolas can never win again. On noisy data a few dozen survive.
"""

import numpy as np

from skbreaks.core._compile import (
    HUGE,
    PATIENCE,
    Floats,
    Ints,
    allow_interrupt,
    helper,
    inlined,
    integers,
    vector,
)


@helper
def pruned_layer(best: Floats, where: Ints, k: int, sums: Floats, squares: Floats, h: int) -> None:
    """Fill row ``k`` of the recursion from row ``k - 1``."""
    n = sums.size - 1
    # The envelope: piece i belongs to date owner[i] and ends at the mean edge[i].
    # Two parabolas cross twice at most, so it has fewer than 2n pieces.
    owner, next_owner = integers(2 * n + 2), integers(2 * n + 2)
    edge, next_edge = vector(2 * n + 2), vector(2 * n + 2)
    owner[0], edge[0], pieces = k * h, HUGE, 1
    steps = 0
    for t in range((k + 1) * h, n - h + 1):
        new = t - h
        if new > k * h:
            count, left = 0, -HUGE
            level = best[k - 1, new] - squares[new]
            for i in range(pieces):
                s, right = owner[i], edge[i]
                inverse = 1.0 / (new - s)
                centre = (sums[new] - sums[s]) * inverse
                spread = centre * centre + (level - best[k - 1, s] + squares[s]) * inverse
                radius = np.sqrt(max(spread, 0.0))
                # The old date keeps the part of its piece within `radius` of `centre`.
                start, stop = max(left, centre - radius), min(right, centre + radius)
                if start < stop:
                    if start > left:
                        if count == 0 or next_owner[count - 1] != new:
                            count += 1
                        next_owner[count - 1], next_edge[count - 1] = new, start
                    next_owner[count], next_edge[count] = s, stop
                    count += 1
                if start >= stop or stop < right:
                    if count == 0 or next_owner[count - 1] != new:
                        count += 1
                    next_owner[count - 1], next_edge[count - 1] = new, right
                left = right
            pieces = count
            for i in range(pieces):
                owner[i], edge[i] = next_owner[i], next_edge[i]
        lowest, date = HUGE, new
        for i in range(pieces):
            s = owner[i]
            total = best[k - 1, s] + mean_cost(sums, squares, s, t)
            if total < lowest:
                lowest, date = total, s
        best[k, t], where[k, t] = lowest, date
        steps += 100 * pieces
        if steps > PATIENCE:
            steps = 0
            allow_interrupt()


@inlined
def mean_cost(sums: Floats, squares: Floats, s: int, t: int) -> float:
    """Return the sum of squares of rows ``s:t`` about their mean."""
    gap = sums[np.uint64(t)] - sums[np.uint64(s)]
    return squares[np.uint64(t)] - squares[np.uint64(s)] - gap * gap / np.int32(t - s)
