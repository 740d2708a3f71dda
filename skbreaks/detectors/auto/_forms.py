"""Choosing the errors of a model: which forms and tails are worth estimating, and from where.

The constants are judgements, which only trade time against the risk of a local maximum.
"""

import math
from collections.abc import Callable

from skbreaks.core._compile import HUGE
from skbreaks.detectors.auto._criterion import TAILS
from skbreaks.detectors.auto._fit import Adjusted, Fit
from skbreaks.detectors.auto._model import (
    AR1,
    AR2,
    ARMA11,
    ARMA21,
    DRIFTING_AR1,
    LOCAL_LEVEL,
    LOCAL_TREND,
    WHITE,
    Errors,
    Form,
    Interventions,
)
from skbreaks.detectors.auto.series._scale import BINARY

# A squared scale of 1 less this over the degrees of freedom keeps the bulk of the innovations.
_BULK = 1.5
# Heavy tails are not tried under this kurtosis: the normal has 3, and Student's t(8) has 4.5.
_LIGHT = 3.4
# Richer errors than AR(1) need so many rows.
_FEWEST_ROWS = 15
# From this autocorrelation, white noise is not tried.
_CLEAR = 0.5
# Under this autocorrelation no level drifts.
_ALTERNATING = -0.1
# From this one there is nearly a unit root.
_NEAR_ONE = 0.9
# The autocorrelation that is first supposed beside a drift.
_BESIDE_DRIFT = 0.2
# The largest moving average to start from.
_MOST_MA = 0.7
# A parameter that gains less than AIC's penalty leads to no richer form.
_AIC = 2.0
# A form whose deviance is this much above the best is far behind.
_FAR = 20.0
# The slope's drift starts from this, and from more as the series is more persistent.
_BEND = 1e-4


def _try_richer_forms(fits: dict[Form, Fit], attempt: Callable[..., None]) -> None:
    """Call ``attempt`` with each form and its starting values. It adds that fit to ``fits``."""
    plain = fits[AR1]
    rho, n = plain.errors.partial_1, plain.series.n
    if rho > _ALTERNATING:
        weight = max(rho, -_ALTERNATING)
        attempt(LOCAL_LEVEL, weight * min(max(_BESIDE_DRIFT * rho / (1.0 - rho), 1.0 / n), 1.0))
        if fits[LOCAL_LEVEL].deviance < plain.deviance + math.log(n):
            attempt(DRIFTING_AR1, _BESIDE_DRIFT, 0.5 * fits[LOCAL_LEVEL].errors.drift)
    if plain.series.scale.family == BINARY:
        return
    attempt(AR2, rho, 0.0)
    # ARMA(1, 1) lies between AR(2) and a local level, and is lost where both are far behind.
    beside = min(fits[form].deviance for form in (AR2, LOCAL_LEVEL) if form in fits)
    if fits[AR2].deviance < plain.deviance - _AIC and beside < min(fits.values()).deviance + _FAR:
        second = fits[AR2].errors.partial_2
        first = rho if rho >= _NEAR_ONE else min(rho + second, 0.5 * (1.0 + _NEAR_ONE))
        attempt(ARMA11, first, max(min(-second, _MOST_MA), -_MOST_MA))
    leader = min(fits.values()).errors
    if leader.trend and (leader.drift or leader.partial_1 > _NEAR_ONE):
        attempt(LOCAL_TREND, _BESIDE_DRIFT, min(_BEND / (1.0 - rho) ** 2, _BESIDE_DRIFT))
    if (leader := min(fits.values()).errors).form in (AR2, ARMA11):
        attempt(ARMA21, leader.partial_1, leader.partial_2, leader.ma)


def fit_each_form(
    series: Adjusted, interventions: Interventions, errors: Errors, thorough: bool
) -> list[Fit]:
    """Estimate the errors: in their own form and the simplest, or if ``thorough`` in any."""
    fits = {errors.form: series.evaluate(interventions, errors, errors.form)}

    def attempt(form: Form, *start: float) -> None:
        if form not in fits:
            begun = min(fits.values()).errors.with_process(form, start)
            fits[form] = series.evaluate(interventions, begun, form)

    # The autocorrelation of the whole, roughly, from which the other forms start.
    rho = fits[errors.form].errors.overall_autocorrelation(series.n)
    if thorough or len(errors.form) < 2 or rho < _CLEAR:
        attempt(AR1, rho)
        rho = fits[AR1].errors.partial_1
    if abs(rho) < _CLEAR:
        attempt(WHITE)
    if thorough and series.share * series.n > _FEWEST_ROWS:
        _try_richer_forms(fits, attempt)
    return list(fits.values())


def _with_best_tails(fit: Fit) -> Fit:
    """Make the tails lighter, or else heavier, while that pays."""
    place = TAILS.index(fit.errors.tails)
    for options in (TAILS[:place][::-1], TAILS[place + 1 :]) if fit.series.scale.exact else ():
        for tails in options:
            ratio = (1.0 - _BULK / (tails or HUGE)) / (1.0 - _BULK / (fit.errors.tails or HUGE))
            errors = fit.errors._replace(tails=tails, noise=fit.errors.noise * ratio)
            other = fit.series.evaluate(fit.interventions, errors)
            if other.value > fit.value and other.deviance > fit.deviance:
                break
            fit = min(fit, other)
    return fit


def fit_errors(
    series: Adjusted, interventions: Interventions, errors: Errors, thorough: bool = False
) -> Fit:
    """Return the best of `fit_each_form`, with its best tails."""
    fits = fit_each_form(series, interventions, errors, thorough)
    # The last fit's innovations are at hand, and much the same as those of the best.
    best, squares = min(fits), fits[-1].innovations() ** 2
    light = series.n * (squares @ squares) < _LIGHT * squares.sum() ** 2
    return best if light and not best.errors.tails else _with_best_tails(best)


def fit_errors_and_trend(
    series: Adjusted, interventions: Interventions, errors: Errors, trend: bool | None
) -> Fit:
    """Return the best fit with errors of any form, and a ``trend`` or none if that is open."""
    options = (False, True) if trend is None else (trend,)
    return min(fit_errors(series, interventions, errors._replace(trend=t), True) for t in options)
