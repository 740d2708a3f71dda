"""Null distributions for short regimes, of the statistics that give each its own kernel estimate.

A variance estimated from few rows gives the statistic a heavy tail, as it does Student's t.
The map ``x -> a v log(1 + x / v)`` takes it back to the limit. For breaks in a mean, the table
holds ``log a`` and ``1 / v``, both times the shortest regime, fitted to simulated quantiles.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from skbreaks.core._compile import Floats
from skbreaks.core._partial import partitions
from skbreaks.core._wald import Covariance, sup_f
from skbreaks.distributions import _bai_perron as limits
from skbreaks.distributions._quantiles import LEVELS, NullDistribution, tabulate
from skbreaks.distributions._store import ship, shipped
from skbreaks.distributions._sup_f_tables import MOST_BREAKS

SHORTEST = 10

_ROWS = (SHORTEST, 15, 25, 50)
_TRIMMINGS = (0.04, 0.15, 0.3, 0.5)
_DRAWS = 8000
_SEED = 20030101


@dataclass(frozen=True, eq=False)
class HeavierTail:
    """A statistic that follows ``limit`` once it is mapped by ``a v log(1 + x / v)``."""

    limit: NullDistribution
    a: float
    v: float

    def p_value(self, statistic: float) -> float:
        """Return the probability of a value at least as large as ``statistic``."""
        return self.limit.p_value(self.a * self.v * math.log1p(statistic / self.v))

    def critical_value(self, alpha: float) -> float:
        """Return the value that the statistic exceeds with probability ``alpha``."""
        return self.v * math.expm1(min(self.limit.critical_value(alpha) / (self.a * self.v), 600))


def _fit(draws: Floats, limit: NullDistribution) -> Floats:
    """Return ``log a`` and ``1 / v``."""
    used = (LEVELS <= 0.5) & (LEVELS >= 0.005)
    x, wanted = tabulate(draws)[used], limit.quantiles[used]

    def errors(theta: Floats) -> Floats:
        return np.asarray(theta[0] + np.log(np.log1p(theta[1] * x) / theta[1] / wanted))

    return np.asarray(optimize.least_squares(errors, [0.0, 0.1], bounds=([-3, 1e-4], 9)).x)


def _cell(h: int, trimming: float) -> Floats:
    """Return the parameters by statistic (supF, UDmax) and count; NaN where infeasible."""
    n, how = round(h / trimming), Covariance(True, True, True)
    most, rng = min(n // h - 1, MOST_BREAKS), np.random.default_rng([_SEED, h, n])
    draws, out = np.empty((_DRAWS, most)), np.full((2, MOST_BREAKS, 2), np.nan)
    for row in draws:
        data = np.array([np.ones(n), rng.standard_normal(n)])
        row[:] = [sup_f(data, 1, bounds, how) for bounds in partitions(data, 1, h, most)[1:]]
    for m in range(1, most + 1):
        out[0, m - 1] = _fit(draws[:, m - 1], limits.sup_f(m, trimming=h / n))
        out[1, m - 1] = _fit(draws[:, :m].max(axis=1), limits.udmax(m, trimming=h / n))
    return h * out


def make_table() -> None:
    """Simulate and write the package's table."""
    table = np.array([[_cell(h, trimming) for trimming in _TRIMMINGS] for h in _ROWS])
    for j in range(1, len(_TRIMMINGS)):  # A count that no longer fits still serves to interpolate.
        table[:, j] = np.where(np.isnan(table[:, j]), table[:, j - 1], table[:, j])
    ship("short_regimes", table)


def _weights(x: float, nodes: tuple[float, ...]) -> Floats:
    return (1.0 - np.abs(np.arange(len(nodes)) - np.interp(x, nodes, range(len(nodes))))).clip(0)


@functools.lru_cache(maxsize=1024)
def _parameters(rows: float, trimming: float) -> Floats:
    table = shipped("short_regimes")
    assert table is not None
    weights = _weights(rows, _ROWS), _weights(trimming, _TRIMMINGS)
    return np.asarray(np.einsum("i,j,ij...", *weights, table) / rows)


def for_short_regimes(
    limit: NullDistribution, count: int, largest: bool, rows: float, trimming: float
) -> HeavierTail:
    """Correct the limit of supF(count), or if ``largest`` of UDmax, for regimes of ``rows``."""
    log_a, inverse_v = _parameters(rows, trimming)[int(largest), count - 1]
    return HeavierTail(limit, float(np.exp(log_a)), float(1.0 / inverse_v))
