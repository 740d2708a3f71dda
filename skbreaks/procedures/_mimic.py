"""Processes that mimic a sample under a null hypothesis, for the bootstrap."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skbreaks.core._compile import Floats, Ints
from skbreaks.core._least_squares import fit_regimes, ols
from skbreaks.core._resampling import Mimic
from skbreaks.procedures._lag_order import MAX_LAGS, choose_order
from skbreaks.procedures._regimes import regime_coefficients
from skbreaks.procedures._sample import Sample

Shocks = Callable[[np.random.Generator, int], Floats]


def fit_sieve(
    residuals: Floats, smooth_terms: float, floor: float, least: int = 1
) -> tuple[Floats, Floats]:
    """Return an autoregression's coefficients, and its starting values and innovations.

    BIC chooses the order, from ``least``. Fitting ``d`` smooth regressors, such as intercepts
    and trends, lowers the sum of the coefficients, rho, by about ``d (1 + rho) / n``,
    which is added back. Also undoing the ``2 rho / n`` that least squares loses in any
    autoregression makes the test conservative and costs it power.
    """
    n = residuals.size

    def lagged(order: int) -> tuple[Floats, Floats]:
        return sliding_window_view(residuals[:-1], order).T[::-1], residuals[order:]

    lags, y = lagged(min(MAX_LAGS, max(n // 10, 1)))
    order = choose_order(lags[:0], lags, y, floor, least=min(least, len(lags)))
    fit = ols(*lagged(order))
    ar = fit.slopes[0, :, 0].copy()
    ar[0] += smooth_terms * (1.0 + ar.sum()) / n
    root, cap = np.abs(np.roots([1.0, *-ar])).max(initial=0.0), 1.0 - 2.0 / n
    if root > cap:
        ar *= (cap / root) ** np.arange(1, order + 1)
    return ar, np.append(residuals[:order], fit.within[-1])


def _smooth_terms(sample: Sample, regimes: int) -> float:
    """Count the regressors, each by its first autocorrelation: 1 for an intercept or a trend."""
    x = sample.data[:-1]
    norms = np.sum(x * x, axis=1)
    smoothness = np.sum(x[:, 1:] * x[:, :-1], axis=1) / np.where(norms > 0.0, norms, 1.0)
    smoothness = smoothness.clip(0.0) * (sample.lag_orders == 0)
    return float(regimes * smoothness[: sample.q].sum() + smoothness[sample.q :].sum())


def mimic(sample: Sample, bounds: Ints, sieve: bool) -> tuple[Mimic, Shocks]:
    """Return the fit at ``bounds`` as a recipe for draws, and a source of their shocks.

    The sieve gives an autoregression's own innovations random signs, which keeps any
    heteroskedasticity in place. Otherwise residuals are resampled within their regime.
    """
    fit = fit_regimes(sample.data, sample.q, bounds)
    residuals, lengths = fit.within[-1], np.diff(bounds)
    regime = np.repeat(np.arange(lengths.size), lengths)
    ar, pool = np.empty(0), residuals - (np.add.reduceat(residuals, bounds[:-1]) / lengths)[regime]
    if sieve:
        ar, pool = fit_sieve(residuals, _smooth_terms(sample, lengths.size), sample.floor)

    def shocks(rng: np.random.Generator, count: int) -> Floats:
        uniform = rng.random((count, sample.n))
        if not sieve:
            return pool[bounds[regime] + (uniform * lengths[regime]).astype(np.int64)]
        uniform[:, : ar.size] = uniform[:, :1]  # The starting values flip together.
        return pool * np.copysign(1.0, uniform - 0.5)

    rows = np.flatnonzero(sample.lag_orders)
    wanted = sample.positions - sample.lag_orders[rows, None]
    sources = np.searchsorted(sample.positions, wanted)
    sources[sample.positions[sources] != wanted] = -1
    slopes = np.ascontiguousarray(regime_coefficients(fit).T[rows][:, regime])
    fitted = sample.data[-1] - residuals
    return Mimic(fitted, ar, rows, sources, slopes, sample.lag_scales[rows]), shocks
