"""Two robust partitions: into levels, for the search to start from, and into sizes of noise.

The loss is capped, so that outliers cannot buy a regime. They see all the changes at once.
"""

import math

import numpy as np

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._model import Intervention, Interventions, Rules
from skbreaks.detectors.auto.kalman._partition import partition
from skbreaks.detectors.auto.kalman._shapes import LEAST_SIZE
from skbreaks.detectors.auto.kalman._state import STEP

# The levels lie so many to a standard deviation of the noise. More of them only take longer.
_PER_DEVIATION, _MOST_LEVELS = 3.0, 200
# The penalties of a step, in logarithms of the rows: BIC's, and one for correlated noise.
_STEP_PENALTIES = (2.0, 8.0)
# The penalty of a change of variance: BIC's, doubled as neighbouring second differences overlap.
_VARIANCE_PENALTY = 4.0
# The median of a squared standard normal value.
_MEDIAN_SQUARE = 0.455
# The variances tried, relative to the usual: from a fiftieth, by factors of 1.25, to 1e10.
_VARIANCES = 0.02 * 1.25 ** np.arange(121)


def volatility(values: Floats, weights: Floats, least: float) -> Floats:
    """Return the variance of each row's noise, relative to the usual, from the second differences.

    It looks both ways, so the first rows are judged by those that follow them.
    """
    squares = np.diff(values, 2) ** 2
    if not squares.size:
        return np.ones(values.size)
    squares /= (
        np.partition(squares, squares.size // 2)[squares.size // 2] / _MEDIAN_SQUARE + 6.0 * least
    )
    grid = _VARIANCES[: np.searchsorted(_VARIANCES, squares.max()) + 1]
    found = grid[
        partition(squares, weights[2:], grid, _VARIANCE_PENALTY * math.log(values.size), True)
    ]
    # A loud row enlarges the second differences on both sides of it.
    return np.concatenate([found[:1], found, found[-1:]]) / np.exp(np.log(found).mean())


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
        path = levels[partition(values, 1.0 / variances, levels, penalty * math.log(n), False)]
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
