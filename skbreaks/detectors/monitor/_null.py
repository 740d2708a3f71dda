"""How large a monitor's evidence gets by chance, at any time within its horizon."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from skbreaks.core._compile import Floats
from skbreaks.distributions._classical import OVERSHOOT, Root, Scaled
from skbreaks.distributions._quantiles import SMALLEST_P, Distribution
from skbreaks.distributions._simulated import noise, simulated

# The published 5% points for ten histories, by window. With them the alarms are strucchange's.
_PUBLISHED = {0.25: 1.3418, 0.5: 1.9020, 1.0: 2.7459}
# The boundary has outgrown the MOSUM by this many histories.
_FURTHEST = 20.0
# The rate of crossings for each row of the horizon, and what each watched slope adds, as a share of
# that. They are rounded from tools/fit_monitor_threshold.py.
CROSSING_RATE, SLOPE_SHARE = 0.25, 0.5
# Judged: the first rows cross more often than later ones, and count as so many more.
EXTRA_ROWS = 3


@dataclass(frozen=True)
class RareCrossings:
    """The multiscale statistic, which passes x about ``chances exp(-x / 2)`` times."""

    chances: float

    def p_value(self, statistic: float) -> float:
        """Return the probability of a value at least as large as ``statistic``."""
        if statistic <= 0.0:
            return 1.0
        return max(-math.expm1(-self.chances * math.exp(-statistic / 2.0)), SMALLEST_P)

    def critical_value(self, alpha: float) -> float:
        """Return the value that the statistic exceeds with probability ``alpha``."""
        return max(2.0 * math.log(-self.chances / math.log1p(-alpha)), 0.0)


def multiscale_null(horizon: int, directions: int, share: float = 1.0) -> Distribution:
    """Return the null distribution of the largest multiscale statistic.

    What is watched crosses a ``share`` as often as the level does in both directions.
    """
    return RareCrossings(
        CROSSING_RATE * (horizon + EXTRA_ROWS) * (share + SLOPE_SHARE * (directions - 1))
    )


def mosum_shape(histories: Floats) -> Floats:
    """Return the shape of the MOSUM's boundary, by the rows seen over those of the history."""
    return np.asarray(np.sqrt(2.0 * np.maximum(np.log(histories), 1.0)))


@functools.lru_cache(maxsize=64)
def mosum_null(window: float, histories: float) -> Distribution:
    """Return the null distribution of the largest MOSUM over `mosum_shape` in so many histories."""
    n = max(round(min(100 / window, 500)), 200)
    width, added = max(round(window * n), 1), max(round(min(histories, _FURTHEST) * n), 1)

    def draw(rng: np.random.Generator) -> Floats:
        e = noise(rng, n + added)
        sums = np.cumsum(e - e[:, :n].mean(axis=1, keepdims=True), axis=1)
        moving = np.abs(sums[:, n:] - sums[:, n - width : -width])
        # Siegmund's allowance for the peaks that fall between steps.
        path = (moving + OVERSHOOT * np.sqrt(2.0)) / mosum_shape(1.0 + np.arange(1, added + 1) / n)
        return np.asarray(path.max(axis=1) ** 2 / n)

    distribution = Root(simulated(f"monitor_mosum-{width}of{n}-{added}", 3, draw))
    if window in _PUBLISHED and 9.0 <= histories <= 10.0:
        return Scaled(distribution, _PUBLISHED[window] / distribution.critical_value(0.05))
    return distribution
