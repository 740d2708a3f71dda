"""Partitions into levels and into lines, which see all the changes at once.

The search starts from them. The loss about a level is capped, so that outliers cannot buy a regime.
"""

import math
from itertools import pairwise

import numpy as np

from skbreaks.core._compile import Floats, Ints
from skbreaks.detectors.auto._model import SLOPE_ROWS, Intervention, Interventions, Rules
from skbreaks.detectors.auto.kalman._partition import partition, partition_lines
from skbreaks.detectors.auto.kalman._proposals import LEAST_SIZE
from skbreaks.detectors.auto.kalman._shapes import BOTH, STEP

# The levels lie so many to a standard deviation of the noise. More only take longer.
_PER_DEVIATION = 3.0
# About the most levels in all.
_MOST_LEVELS = 200
# The penalties of a step, in logarithms of the rows: BIC's, and one for correlated noise.
_STEP_PENALTIES = (2.0, 8.0)
# Lines may begin at so many evenly spaced rows, and pay the larger of those penalties.
_LINE_PLACES = 50
# A row's loss about a level is capped at this square: three standard deviations.
_LEVEL_CAP = 9.0


def _levels(values: Floats, spacing: float) -> Floats:
    """Return a grid over all the values, or if that is too long, over where most of them are."""
    ordered = np.sort(values)
    if ordered[-1] - ordered[0] < _MOST_LEVELS * spacing:
        return np.arange(ordered[0], ordered[-1] + spacing, spacing)
    picked = ordered[np.linspace(0, values.size - 1, 2 * _MOST_LEVELS).astype(np.int64)]
    return np.unique(np.rint(picked / spacing)) * spacing


def level_starts(values: Floats, variances: Floats, rules: Rules) -> list[Interventions]:
    """Return the steps of the best partitions, given the variance of each row's noise."""
    n, levels = values.size, _levels(values, math.sqrt(variances.min()) / _PER_DEVIATION)
    found: list[Interventions] = []
    for penalty in _STEP_PENALTIES:
        path = levels[
            partition(values, 1.0 / variances, levels, penalty * math.log(n), _LEVEL_CAP, False)
        ]
        steps: list[Intervention] = []
        for row in (np.flatnonzero(np.diff(path)) + 1).tolist():
            before = steps[-1].start if steps else 0
            if before + rules.shortest <= row <= n - rules.shortest_last:
                square = (path[row] - path[before]) ** 2
                steps.append(
                    Intervention(row, STEP, row + 1, max(square, LEAST_SIZE * variances[row]))
                )
        if steps and len(steps) not in map(len, found):
            found.append(tuple(steps))
        if len(steps) < 3:
            break
    return found


def line_regimes(
    values: Floats, places: Ints, penalty: float, extra: float, shortest: int
) -> tuple[list[int], list[bool]]:
    """Return the first row of each regime in `partition_lines`, and whether it slopes."""
    sums = np.zeros((values.size + 1, 3))
    moments = np.column_stack([values, values**2, np.arange(values.size) * values])
    sums[1:] = np.cumsum(moments, axis=0)
    found = partition_lines(sums, places, penalty, extra, shortest)
    starts, sloped, at = [], [], places.size - 1
    while at:
        at, slopes = divmod(int(found[at]), 2)
        starts.append(int(places[at]))
        sloped.append(bool(slopes))
    return starts[::-1], sloped[::-1]


def line_start(values: Floats, noise: float, rules: Rules) -> Interventions:
    """Return the changes of level and slope in a rough partition into lines."""
    n, shortest = values.size, max(rules.shortest, rules.shortest_last, SLOPE_ROWS + 1)
    places = np.append(np.arange(0, n, -(-n // _LINE_PLACES)), n)
    penalty = _STEP_PENALTIES[-1] * math.log(n) * noise
    starts = line_regimes(values, places, penalty, 0.0, min(shortest, n))[0]
    return tuple(
        Intervention(row, BOTH, row + 1, LEAST_SIZE * noise, 1.0 / (row - before) ** 2)
        for before, row in pairwise(starts)
    )
