"""A null distribution given by a few quantiles, with a fitted tail beyond them."""

import bisect
import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from skbreaks.core._compile import Floats

# The upper-tail probabilities at which every table holds its quantiles.
_BODY = [0.999, 0.99, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15]
LEVELS = np.array([*_BODY, 0.1, 0.075, 0.05, 0.035, 0.025, 0.0175, 0.01, 0.005, 0.0025])
_SCORES = (-special.ndtri(LEVELS)).tolist()

# Smaller p-values are reported as this bound, never as 0.
SMALLEST_P = 1e-300


def _between(x: float, xs: list[float], ys: list[float]) -> float:
    """Interpolate one number, which ``np.interp`` takes several times as long to do."""
    i = bisect.bisect_left(xs, x, 1, len(xs) - 1)
    return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / ((xs[i] - xs[i - 1]) or 1.0)


class Distribution(Protocol):
    """A null distribution."""

    def p_value(self, statistic: float) -> float:
        """Return the p-value of a statistic."""

    def critical_value(self, alpha: float) -> float:
        """Return the critical value at a level."""


def tabulate(draws: Floats) -> Floats:
    """Return the quantiles at `LEVELS` of the draws along the first axis, as the last."""
    return np.moveaxis(np.quantile(draws, 1.0 - LEVELS, axis=0), 0, -1)


@dataclass(frozen=True, eq=False)
class NullDistribution:
    """The null distribution of a non-negative statistic that rejects when large.

    Between simulated quantiles it is linear in the normal score. Beyond the last, at
    p = 0.0025, it follows the chi-square tail that theory gives the statistic.

    Attributes
    ----------
    quantiles : ndarray
        The simulated quantiles, in increasing order.
    tail_df, tail_scale : float
        The far tail is proportional to that of ``chi2(tail_df) / tail_scale``.
    power : float
        The statistic is the largest of this many independent copies.
    """

    quantiles: Floats
    tail_df: float
    tail_scale: float = 1.0
    power: float = 1

    def largest_of(self, copies: float) -> "NullDistribution":
        """Return the distribution of the largest of several independent copies."""
        return NullDistribution(self.quantiles, self.tail_df, self.tail_scale, self.power * copies)

    def _tail(self, x: float) -> float:
        return float(special.chdtrc(self.tail_df, self.tail_scale * x))

    def p_value(self, statistic: float) -> float:
        """Return the probability of a value at least as large as ``statistic``."""
        quantiles = self.quantiles.tolist()
        first, last = quantiles[0], quantiles[-1]
        if statistic <= 0.0:
            return 1.0
        if statistic < first:
            p = 1.0 - (1.0 - LEVELS[0]) * statistic / first
        elif statistic <= last:
            p = 0.5 * math.erfc(_between(statistic, quantiles, _SCORES) / math.sqrt(2.0))
        else:
            p = LEVELS[-1] * self._tail(statistic) / self._tail(last)
        if self.power != 1 and p < 1.0:
            p = -math.expm1(self.power * math.log1p(-p))
        return max(float(p), SMALLEST_P)

    def critical_value(self, alpha: float) -> float:
        """Return the value that the statistic exceeds with probability ``alpha``."""
        if not 0.0 < alpha < 1.0:
            raise ValueError(f"alpha must be between 0 and 1, such as 0.05; got {alpha!r}.")
        p = -math.expm1(math.log1p(-alpha) / self.power)
        if p > LEVELS[0]:
            return float(self.quantiles[0] * (1.0 - p) / (1.0 - LEVELS[0]))
        if p >= LEVELS[-1]:
            return _between(-float(special.ndtri(p)), _SCORES, self.quantiles.tolist())
        tail = p / LEVELS[-1] * self._tail(self.quantiles[-1])
        return float(special.chdtri(self.tail_df, tail) / self.tail_scale)


def with_fitted_tail(quantiles: Floats, df: float) -> NullDistribution:
    """Give quantiles a chi-square tail, on the scale that their own upper part shows."""
    pair = np.isin(LEVELS, (0.1, 0.005))
    scale = np.ptp(special.chdtri(df, LEVELS[pair])) / np.ptp(quantiles[pair])
    return NullDistribution(quantiles, df, float(scale))
