"""Bai and Perron's tests with an allowance for the errors that the sample can support.

A mean with long enough regimes keeps a kernel estimate in each, and its p-values are
corrected for their length. Anything else is whitened by one autoregression, and tested
with F ratios, whose distribution at a given date is known in small samples.
"""

import functools
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import special

from skbreaks import distributions
from skbreaks.core._compile import Floats, Ints
from skbreaks.core._dating import is_mean_model
from skbreaks.core._givens import newest_leverages
from skbreaks.core._least_squares import fit_regimes
from skbreaks.core._whitening import compare_fits, whiten
from skbreaks.distributions._classical import OVERSHOOT, Bounded
from skbreaks.distributions._quantiles import Distribution, NullDistribution
from skbreaks.distributions._small_sample import SHORTEST, for_short_regimes
from skbreaks.regression._break_tests import Tester
from skbreaks.regression._error_model import (
    ErrorModel,
    autocorrelation,
    effective_rows,
    fit_errors,
    pilot_partition,
)
from skbreaks.regression._regimes import regime_coefficients
from skbreaks.regression._sample import Sample

# With skewed errors a regime's mean and variance move together, which the table lacks.
# This bounds the skewness of the shortest regime's mean. Judged: a higher bound keeps the more
# powerful kernel test, at the risk of false alarms.
_SKEWNESS = 0.2

# With normal errors, chance alone often puts the local variance this far above the pooled one.
# Judged: more gains power, and lets unequal noise raise false alarms.
_LEEWAY = 1.1
# Judged: the most that the bias of a lag adds to a chi-square, and the square that adds half of it.
_MOST_BIAS, _HALF_BIAS = 1.5, 2.0


class ShortRegimeTester(Tester):
    """Tests a mean with a kernel estimate in each regime, and p-values for their length."""

    def __init__(self, sample: Sample, alpha: float, rows: float) -> None:
        super().__init__(sample, sample.covariance("prewhitened", True), alpha)
        self.rows = float(round(rows))

    def null_in_sample(
        self, limit: NullDistribution, count: int, largest: bool = False
    ) -> Distribution:
        """Correct a limiting distribution for the effective length of the shortest regime."""
        return for_short_regimes(limit, count, largest, self.rows, self.sample.trimming)

    def next_null(self, count: int, lengths: list[int]) -> Distribution:
        """Return the null distribution of the largest supF(1) in stretches of these lengths.

        The limit gives every stretch the whole sample's trimming, which errs on the safe
        side. The correction takes each as it is, and may only raise a p-value.
        """
        h, trimming = self.sample.h, self.sample.trimming
        own = tuple(
            sorted(max(round(h / n, 2), min(trimming, 0.01)) for n in lengths if n >= 2 * h)
        )
        return _next_null(count, own, trimming, self.rows)


@functools.lru_cache(maxsize=4096)
def _next_null(count: int, own: tuple[float, ...], trimming: float, rows: float) -> Distribution:
    parts = [for_short_regimes(distributions.sup_f(trimming=t), 1, False, rows, t) for t in own]
    return Bounded(tuple(parts), distributions.sup_f_next(count, trimming=trimming))


def crossings(turns: Floats, q: int, level: float) -> float:
    """Return the tail of the maximum of a chi-square process, over the density at ``level``.

    This is the boundary-crossing formula, with Siegmund's allowance for discrete steps.
    ``turns`` holds the squared sine of the angle by which each step turns the process.
    """
    discrete = np.exp(-OVERSHOOT * np.sqrt(3.0 * level / (q + 2) * turns))
    return float((level - q) / q * (turns @ discrete) + 4.0)


@functools.lru_cache(maxsize=1024)
def _tabulated_crossings(q: int, trimming: float, family: str) -> tuple[float, float]:
    """Return the 5% point of supF(1), and `crossings` there for the tables' own design."""
    level = distributions.sup_f(q=q, trimming=trimming, family=family).critical_value(0.05)
    steps = max(1000, round(20 / trimming))
    time = (np.arange(round(steps * trimming), round(steps * (1 - trimming))) + 0.5) / steps
    rate = (q + 2 if family == "trend" else q) / (time * (1.0 - time))
    if family == "fixed_const":
        rate += 3.0 / (time * (1.0 - time**3)) - 1.0 / (time * (1.0 - time))
    return level, crossings(rate / steps, q, level)


def relative_exposure(sample: Sample) -> float:
    """Return how many chances this design has to reject, relative to the tables' design.

    Moving the date by a row turns the tested directions by an angle that the row's
    leverages on the two sides give. Persistent regressors turn them faster than the limit
    assumes, and few rows offer fewer turns.
    """
    q, n, h = sample.q, sample.n, sample.h
    level, tabulated = _tabulated_crossings(**sample.null)
    forward, backward = (newest_leverages(sample.data, q, step)[h : n - h] for step in (1, -1))
    return crossings(np.abs(forward + backward - forward * backward), q, level) / tabulated


def _as_chi_square(ratio: float, tested: float, freedom: float, nominal: int) -> float:
    """Return the chi-square value, on ``nominal`` degrees, that is as rare as an F ratio."""
    p = special.fdtrc(tested, freedom, ratio)
    if p > 1e-280:
        return float(special.chdtri(nominal, p))
    bartlett = (freedom + tested / 2.0 - 1.0) * np.log1p(ratio * tested / freedom)
    return float(max(bartlett, special.chdtri(nominal, 1e-280)))


def _lag_bias(feedback: float, bounds: Ints) -> float:
    """Return what lags of the response, whose coefficients sum to ``feedback``, add to a test.

    Least squares underestimates that sum by ``(1 + 3 feedback) / rows``, so short regimes
    differ from long ones. Its square in standard errors levels off near a unit root.
    """
    if feedback <= 0.0:
        return 0.0
    rows = np.append(np.diff(bounds), bounds[-1] - bounds[0])
    squares = (1.0 + 3.0 * feedback) ** 2 / (rows * (1.0 - feedback**2))
    added = _MOST_BIAS * squares / (_HALF_BIAS + squares)
    return float(added[:-1].sum() - added[-1])


def _feedback(sample: Sample, bounds: Ints) -> float:
    """Return the sum of the coefficients of the response's lags, averaged over the rows."""
    if not sample.lag_orders.any():
        return 0.0
    coef = regime_coefficients(fit_regimes(sample.data, sample.q, bounds))
    sums = coef @ (sample.lag_scales * (sample.lag_orders > 0))
    return min(float(np.average(sums, weights=np.diff(bounds))), 0.99)


class WhitenedTester(Tester):
    """Tests whitened data with F ratios, and reports them on the tables' scale."""

    def __init__(
        self,
        sample: Sample,
        alpha: float,
        errors: ErrorModel,
        heteroskedastic: bool,
        feedback: float = 0.0,
    ) -> None:
        super().__init__(sample, sample.covariance("none", heteroskedastic), alpha)
        self.errors, self._filters, self._persistence = errors, errors.filters, errors.persistence
        self._feedback = feedback
        white = replace(sample, data=whiten(sample.data, sample.whole, self._filters))
        self.exposure = relative_exposure(white) if sample.capacity else 1.0

    def null_in_sample(
        self, limit: NullDistribution, count: int, largest: bool = False
    ) -> Distribution:
        """Correct a limiting distribution for the chances that each free date has."""
        return limit.largest_of(self.exposure ** (1 if largest else count))

    def _statistic(self, bounds: Ints) -> float:
        data, q, floor, count = self.sample.data, self.sample.q, self.sample.floor, bounds.size - 2
        plain, broken, tested, freedom, smoothness, local, local_freedom = compare_fits(
            data, q, bounds, self._filters, floor
        )
        tested, freedom = round(tested), round(freedom)
        if min(tested, freedom) < 1 or plain <= max(broken, (bounds[-1] - bounds[0]) * floor):
            return 0.0
        # An error in the autoregression rescales the ratio, the more so the smoother the
        # tested directions are. That costs degrees of freedom, as in Kenward and Roger.
        slope = 2.0 * smoothness / (1.0 - self._persistence * smoothness)
        doubt, gain = 0.5 * slope**2 * self.errors.uncertainty, (plain - broken) / tested
        gain /= 1.0 + _lag_bias(self._feedback, bounds) / tested
        estimates = [(broken / freedom, float(freedom))]
        if self.how.heteroskedastic:
            # The noise where the test looks, as in Welch's test. Both ratios must be large.
            leeway = 1.0 if self.errors.heavy_tails else _LEEWAY
            estimates.append((max(local, 0.0) / leeway, max(local_freedom, 1.0)))
        values = [
            _as_chi_square(gain / (noise + floor), tested, 1.0 / (1.0 / df + doubt), count * q)
            for noise, df in estimates
        ]
        return min(values) / count


def whitened_tester(
    sample: Sample,
    bounds: Ints,
    residuals: Floats,
    heteroskedastic: bool,
    alpha: float,
    caution: float = 0.0,
) -> WhitenedTester:
    """Return the tester whose errors are learnt from the fit at ``bounds``.

    Their persistence is raised by ``caution`` standard errors.
    """
    errors = fit_errors(sample, bounds, residuals).raised(caution)
    return WhitenedTester(sample, alpha, errors, heteroskedastic, _feedback(sample, bounds))


def choose_tester(sample: Sample, path: list[Ints], heteroskedastic: bool, alpha: float) -> Tester:
    """Return the tester that this sample can support."""
    bounds, u = pilot_partition(sample, path)
    if heteroskedastic and not sample.p and is_mean_model(sample.data, sample.q):
        rows = effective_rows(sample.h, autocorrelation(u))
        scaled = np.concatenate(
            [
                u[a:b] / np.sqrt(u[a:b] @ u[a:b] / (b - a) + sample.floor)
                for a, b in pairwise(bounds)
            ]
        )
        if rows >= SHORTEST and abs((scaled * scaled) @ scaled / u.size) <= _SKEWNESS * rows**0.5:
            return ShortRegimeTester(sample, alpha, rows)
    return whitened_tester(sample, bounds, u, heteroskedastic, alpha)
