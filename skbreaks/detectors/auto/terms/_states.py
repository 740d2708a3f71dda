"""A series that keeps switching between a few levels, such as a machine that is busy by turns.

The states follow a Markov chain. Their likeliest path becomes a regressor, and pays for its own
improbability (Hamilton 1989). So a switch costs far less than a break, but only to a known level.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from skbreaks.core._compile import Floats, Ints
from skbreaks.detectors.auto._fit import Adjusted
from skbreaks.detectors.auto.kalman._partition import partition
from skbreaks.detectors.auto.terms._group import Group

# A state recurs if it is entered so many times. Fewer visits are breaks or episodes.
FEWEST_VISITS = 6
# A state's longest visit, over its mean, is the log of their count, and seldom this much more.
_UNLIKE = 4.0
# A stretch is one stay if this share of its rows are in the state.
_NEARLY_ALL = 0.9
# The levels start evenly spaced between this quantile and its opposite.
_OUTER = 0.02
# They and the path are estimated in turn so many times.
_PASSES = 4
# A row's loss is capped at this square, so that an outlier is no visit.
_CAP = 16.0


class States(NamedTuple):
    """The terms of some states, and the variance of the noise in each row's state."""

    group: Group
    variances: Floats


def _path(series: Adjusted, count: int) -> tuple[Ints, Floats] | None:
    """Return the likeliest path through so many states and their variances, if it has them all."""
    values, n = series.values.copy(), series.n
    lowest, highest = np.quantile(values, [_OUTER, 1.0 - _OUTER])
    levels = np.linspace(lowest, highest, count)
    path = np.abs(np.subtract.outer(values, levels)).argmin(axis=1)
    for _ in range(_PASSES):
        if not (rows := np.bincount(path, minlength=count)).all():
            return None
        levels = np.array([np.median(values[path == state]) for state in range(count)])
        squares = (values - levels[path]) ** 2 + series.scale.least_variance
        penalty = 2.0 * math.log(n / (1 + np.count_nonzero(np.diff(path))))
        variances = np.bincount(path, squares) / rows
        path = partition(values, np.full(n, 1.0 / squares.mean()), levels, penalty, _CAP, False)
    return path, variances


def _recur(path: Ints, count: int, longest: int) -> bool:
    """Tell whether each state is entered often, and none but the commonest is ever a regime.

    That is nearly all of a stretch of more than ``longest`` rows, and far beyond its usual visit.
    """
    visits = np.bincount(path[np.diff(path, prepend=-1) != 0], minlength=count)
    rows = np.bincount(path, minlength=count)
    if visits.min() < FEWEST_VISITS or (rows / visits).min() > longest:
        return False
    reach = np.maximum(rows / visits * (np.log(visits) + _UNLIKE), longest).astype(int)
    for state in np.delete(np.arange(count), rows.argmax()):
        so_far, length = np.cumsum(path == state), reach[state]
        if (so_far[length:] - so_far[:-length] > _NEARLY_ALL * length).any():
            return False
    return True


def find_states(series: Adjusted, count: int, longest: int) -> States | None:
    """Return so many states, if they recur. ``longest`` is the rows of the longest episode."""
    if (found := _path(series, count)) is None or not _recur(found[0], count, longest):
        return None
    path, variances = found
    moves = np.bincount(count * path[:-1] + path[1:], minlength=count**2).reshape(count, count)
    rows = moves.sum(axis=1)
    visits = rows - moves.diagonal()
    deviance = -2.0 * float(special.xlogy(moves, moves / rows[:, None]).sum())
    penalty = deviance + count * (count - 1) * math.log(visits.sum()) + count * math.log(series.n)
    terms = 1.0 * (path == np.arange(1, count)[:, None])
    terms -= terms.mean(axis=1, keepdims=True)
    group = Group(terms, np.ones(count - 1, np.int64), penalty=penalty, required=True, states=path)
    return States(group, variances[path])
