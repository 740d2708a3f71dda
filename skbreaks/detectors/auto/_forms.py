"""Which forms of the errors are worth estimating, and where each estimate starts.

These choices only trade time against the risk of a local maximum of the likelihood.
"""

import math
from collections.abc import Iterator
from typing import Any

from skbreaks.detectors.auto._model import (
    AR1,
    AR2,
    ARMA11,
    ARMA21,
    DRIFTING_AR1,
    LOCAL_LEVEL,
    LOCAL_TREND,
    Form,
    Model,
)

# Under this autocorrelation no level drifts. From the next it is nearly a unit root.
_ALTERNATING, _NEAR_ONE = -0.1, 0.9
# The autocorrelation that is first supposed beside a drift, and the largest first moving average.
_BESIDE_DRIFT, _MOST_MA = 0.2, 0.7
# A parameter that gains less than AIC's penalty leads to no richer form.
_AIC = 2.0
# A form whose deviance is this much above the best is far behind.
_FAR = 20.0
# The slope's drift starts from this, and from more as the series is more persistent.
_BEND = 1e-4


def richer_forms(fits: dict[Form, Model], n: int, binary: bool) -> Iterator[tuple[Any, ...]]:
    """Yield forms with their starting values. The caller adds each one's fit to ``fits``."""
    plain = fits[AR1]
    rho = plain.errors.partial_1
    if rho > _ALTERNATING:
        weight = max(rho, -_ALTERNATING)
        yield LOCAL_LEVEL, weight * min(max(_BESIDE_DRIFT * rho / (1.0 - rho), 1.0 / n), 1.0)
        if fits[LOCAL_LEVEL].deviance < plain.deviance + math.log(n):
            yield DRIFTING_AR1, _BESIDE_DRIFT, 0.5 * fits[LOCAL_LEVEL].errors.drift
    if binary:
        return
    yield AR2, rho, 0.0
    # ARMA(1, 1) lies between AR(2) and a local level, and is lost where both are far behind.
    beside = min(fits[form].deviance for form in (AR2, LOCAL_LEVEL) if form in fits)
    if fits[AR2].deviance < plain.deviance - _AIC and beside < min(fits.values()).deviance + _FAR:
        second = fits[AR2].errors.partial_2
        first = rho if rho >= _NEAR_ONE else min(rho + second, 0.5 * (1.0 + _NEAR_ONE))
        yield ARMA11, first, max(min(-second, _MOST_MA), -_MOST_MA)
    leader = min(fits.values()).errors
    if leader.trend and (leader.drift or leader.partial_1 > _NEAR_ONE):
        yield LOCAL_TREND, _BESIDE_DRIFT, min(_BEND / (1.0 - rho) ** 2, _BESIDE_DRIFT)
    if (leader := min(fits.values()).errors).form in (AR2, ARMA11):
        yield ARMA21, *leader[:3]
