"""The dynamic-programming step behind every search over partitions.

``best[k, t]`` is the lowest cost of the first ``t`` rows cut by ``k`` breaks, and
``where[k, t]`` is the last of those breaks.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from skbreaks.core._compile import (
    Floats,
    Ints,
    helper,
    inlined,
    instruction,
    leaf,
)

Costs = NDArray[np.floating[Any]]


@instruction(min)
def _smaller(context: Any, a: Any, b: Any) -> Any:
    """LLVM's own minimum, which vectorises in a loop where ``min`` does not."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.call(
            builder.module.declare_intrinsic(
                "llvm.minnum", [args[0].type], ir.FunctionType(args[0].type, [args[0].type] * 2)
            ),
            args,
        )

    return a(a, a), build


@inlined
def lowest_sum(best: Costs, k: int, cost: Costs, first: int, last: int) -> float:
    """Return the minimum of ``best[k, s] + cost[s]`` over ``first <= s <= last``."""
    lowest: float = best[k, first] + cost[first]
    for s in range(np.uint64(first), np.uint64(last + 1)):
        lowest = _smaller(lowest, best[k, s] + cost[s])
    return lowest


@leaf
def fold(best: Floats, where: Ints, cost: Floats, t: int, h: int) -> None:
    """Fill column ``t`` from ``cost[s]``, the cost of a regime ``s:t``."""
    for k in range(1, min(best.shape[0], t // h)):
        lowest = lowest_sum(best, k - 1, cost, k * h, t - h)
        # The previous column's break is usually still the best: try it first.
        s = where[k, t - 1]
        if s < k * h or best[k - 1, s] + cost[s] > lowest:
            s = k * h
            while s < t - h and best[k - 1, s] + cost[s] > lowest:
                s += 1
        best[k, t], where[k, t] = lowest, s


@helper
def trace_back(best: Floats, where: Ints, tail: Floats, h: int) -> Ints:
    """Close each partition with a last regime, which costs ``tail[s]`` from row ``s``.

    Row ``m`` of the result starts with the ``m + 2`` bounds of the best ``m`` breaks.
    """
    most, n = best.shape[0], tail.size - 1
    bounds = np.zeros((most + 1, most + 2), np.int64)
    bounds[0, 1] = n
    for m in range(1, most + 1):
        date = m * h
        for s in range(m * h + 1, n - h + 1):
            if best[m - 1, s] + tail[s] < best[m - 1, date] + tail[date]:
                date = s
        bounds[m, m + 1] = n
        for k in range(m, 0, -1):
            bounds[m, k] = date
            date = where[k - 1, date]
    return bounds
