"""Null distributions of Bai and Perron's tests, at any trimming, level and q."""

import functools
from collections.abc import Callable
from numbers import Integral

import numpy as np
from scipy import special

from skbreaks.core._compile import Floats
from skbreaks.distributions._quantiles import LEVELS, NullDistribution
from skbreaks.distributions._sup_f_simulator import OWN_TERMS
from skbreaks.distributions._sup_f_tables import (
    MOST_BREAKS,
    TRIMMINGS,
    WEIGHT_LEVELS,
    cell,
    sup_f_distribution,
)

_SUP_F, _UDMAX, _WDMAX = 0, 1, 2


def check_request(n_breaks: int, q: int, trimming: float, family: str) -> None:
    """Raise a ValueError unless there is such a distribution."""
    if family not in OWN_TERMS:
        raise ValueError(f"family must be one of {list(OWN_TERMS)}; got {family!r}.")
    if not isinstance(q, Integral) or q < max(1, OWN_TERMS[family]):
        raise ValueError(
            f"q counts the breaking regressors, the intercept too, so for {family!r} it is "
            f"a whole number of at least {max(1, OWN_TERMS[family])}; got {q!r}."
        )
    if not 0.0 < trimming <= 0.5:
        raise ValueError(f"trimming must be a fraction in (0, 0.5]; got {trimming!r}.")
    most = min(MOST_BREAKS, int(1.0 / trimming + 1e-9) - 1)
    if not isinstance(n_breaks, Integral) or not 1 <= n_breaks <= most:
        raise ValueError(
            f"The number of breaks must be from 1 to {most} at trimming {trimming:g} "
            f"(and never above {MOST_BREAKS}); got {n_breaks!r}."
        )


def _freedom(trimming: float | Floats, m: int) -> Floats:
    """Measure the room that m dates have; quantiles are close to linear in this."""
    return np.sqrt(np.maximum(np.log((1.0 - m * trimming) / trimming), 0.0))


def interpolate(at_node: Callable[[int], Floats], m: int, trimming: float) -> Floats:
    """Return quantiles for m dates between the two nearest trimmings, or at the smallest."""
    nodes = TRIMMINGS[(m + 1) * TRIMMINGS <= 1.0]
    position = float(np.interp(-_freedom(trimming, m), -_freedom(nodes, m), range(nodes.size)))
    below, share = int(position), position % 1.0
    if share < 1e-9:
        return at_node(below)
    return (1.0 - share) * at_node(below) + share * at_node(below + 1)


def _interpolate(row: int, m: int, q: int, trimming: float, family: str) -> Floats:
    return interpolate(lambda node: cell(family, q, node)[row, m - 1], m, trimming)


def shift(m: int, q: int, trimming: float, family: str) -> float:
    """Return how far supF(m) moves from the smallest tabulated trimming to a smaller one.

    With room for k short regimes, supF(1) grows like ln(ln k) and the others, which
    can isolate one of them, like ln k. The two smallest nodes give the slope.
    """
    if trimming >= TRIMMINGS[0]:
        return 0.0
    room = -np.log([trimming, *TRIMMINGS[:2]])
    if m == 1:
        room = np.log(room)
    middle = (LEVELS <= 0.9) & (LEVELS >= 0.1)
    step = (cell(family, q, 0) - cell(family, q, 1))[_SUP_F, m - 1, middle].mean()
    return float(step * (room[0] - room[1]) / (room[1] - room[2]))


@functools.lru_cache(maxsize=4096)
def sup_f(
    n_breaks: int = 1, *, q: int = 1, trimming: float = 0.15, family: str = "level"
) -> NullDistribution:
    """Return the null distribution of supF(m), the test of no break against m.

    Parameters
    ----------
    n_breaks : int, default=1
        The number of breaks under the alternative, at most 10.
    q : int, default=1
        The number of regressors whose coefficients break, the intercept included.
    trimming : float, default=0.15
        The shortest regime as a fraction of the sample.
    family : {"level", "trend", "fixed_trend", "fixed_const"}, default="level"
        No trend; an intercept and a trend that both break; a breaking intercept
        with a fixed trend; or a breaking trend with a fixed intercept.

    Examples
    --------
    >>> from skbreaks.distributions import sup_f
    >>> 0.04 < sup_f(1, q=1, trimming=0.15).p_value(8.58) < 0.06
    True
    """
    check_request(n_breaks, q, trimming, family)
    quantiles = _interpolate(_SUP_F, n_breaks, q, trimming, family)
    return sup_f_distribution(quantiles + shift(n_breaks, q, trimming, family), q, n_breaks)


def sup_f_next(
    n_breaks: int, *, q: int = 1, trimming: float = 0.15, family: str = "level"
) -> NullDistribution:
    """Return the null distribution of supF(l+1|l), where l is ``n_breaks``.

    The other parameters are those of `sup_f`.
    """
    if not isinstance(n_breaks, Integral) or n_breaks < 0:
        raise ValueError(f"n_breaks must be a whole number from 0; got {n_breaks!r}.")
    return sup_f(1, q=q, trimming=trimming, family=family).largest_of(int(n_breaks) + 1)


@functools.lru_cache(maxsize=4096)
def udmax(
    max_breaks: int = 5, *, q: int = 1, trimming: float = 0.15, family: str = "level"
) -> NullDistribution:
    """Return the null distribution of UDmax, the largest supF(m) up to ``max_breaks``.

    The other parameters are those of `sup_f`.
    """
    check_request(max_breaks, q, trimming, family)
    quantiles = _interpolate(_UDMAX, max_breaks, q, trimming, family)
    result = sup_f_distribution(quantiles + shift(1, q, trimming, family), q, 1)
    if trimming >= TRIMMINGS[0] or max_breaks == 1:
        return result
    # Below the table supF(2) overtakes supF(1), and the two become independent.
    pair = sup_f(2, q=q, trimming=trimming, family=family)
    ends = np.maximum(result.quantiles, pair.quantiles)
    grid = np.linspace(ends[0], ends[-1] + 5.0, 400)
    below = [(1.0 - result.p_value(x)) * (1.0 - pair.p_value(x)) for x in grid]
    return sup_f_distribution(np.interp(1.0 - LEVELS, below, grid), q, 1)


@functools.lru_cache(maxsize=4096)
def wdmax(
    max_breaks: int = 5,
    *,
    alpha: float = 0.05,
    q: int = 1,
    trimming: float = 0.15,
    family: str = "level",
) -> NullDistribution:
    """Return the null distribution of WDmax, weighted by the critical values at ``alpha``.

    The other parameters are those of `sup_f`.
    """
    check_request(max_breaks, q, trimming, family)
    if not 0.0 < alpha < 1.0:
        raise ValueError(f"alpha must be between 0 and 1, such as 0.05; got {alpha!r}.")
    scores = special.ndtri(WEIGHT_LEVELS)
    rows = [_interpolate(_WDMAX + i, max_breaks, q, trimming, family) for i in range(scores.size)]
    quantiles = [np.interp(special.ndtri(alpha), scores, column) for column in np.transpose(rows)]
    return sup_f_distribution(np.array(quantiles) + shift(1, q, trimming, family), q, 1)
