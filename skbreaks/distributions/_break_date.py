"""The limiting distribution of an estimated break date (Bai 1997)."""

import math

from scipy import optimize, special


def _left_tail(s: float, r: float) -> float:
    """Return the probability of an error below ``-s^2``, where ``r`` is xi / phi."""
    # exp(a) Phi(-b) with a = b^2 / 2 - s^2 / 8, through erfcx so that nothing overflows.
    bell = math.exp(-s * s / 8.0)
    product = 0.5 * bell * special.erfcx((0.5 + r) * s / math.sqrt(2.0))
    ratio = (1.0 + 2.0 * r) / (r * (1.0 + r))
    last = ((1.0 + 2.0 * r) * ratio - 2.0 + s * s / 2.0) * 0.5 * math.erfc(s / math.sqrt(8.0))
    return float(-s * bell / math.sqrt(2.0 * math.pi) - ratio * product + last)


def date_error_quantile(p: float, xi: float, phi: float) -> float:
    """Return a quantile of the scaled error in a break date.

    ``xi`` and ``phi`` are the ratios, after to before, of the regressors' second
    moment and of the scores' variance in the direction of the change.
    """
    # Past these bounds one side has no mass to speak of, and the formula loses digits.
    r = min(max(xi / phi, 1e-6), 1e6)
    scale = -1.0
    if p > r / (1.0 + r):
        p, r, scale = 1.0 - p, 1.0 / r, phi / (xi * xi)
    if _left_tail(0.0, r) <= p:
        return 0.0
    return scale * float(optimize.brentq(lambda s: _left_tail(s, r) - p, 0.0, 80.0, xtol=1e-9)) ** 2
