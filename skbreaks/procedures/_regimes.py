"""Coefficients, their covariance and intervals for the dates, once the dates are chosen."""

import math
from dataclasses import dataclass

import numpy as np

from skbreaks.core._compile import Bools, Floats, Ints
from skbreaks.core._least_squares import RegimeFit, fit_regimes
from skbreaks.core._wald import Covariance, sandwich
from skbreaks.distributions._break_date import date_error_quantile
from skbreaks.procedures._sample import Sample


@dataclass(frozen=True, eq=False)
class Regimes:
    """Estimates by regime, in the sample's units: breaking coefficients, then fixed."""

    bounds: Ints
    coef: Floats
    covariance: Floats
    identified: Bools
    variance: Floats
    residuals: Floats


@dataclass(frozen=True, eq=False)
class Intervals:
    """Confidence intervals for the dates, and which of them met the sample's edge."""

    lower: Ints
    upper: Ints
    clipped: Bools


def regime_coefficients(fit: RegimeFit) -> Floats:
    """Return each regime's breaking coefficients, followed by the fixed ones."""
    breaking = fit.slopes[:, :, -1] - fit.slopes[:, :, :-1] @ fit.beta
    return np.hstack([breaking, np.broadcast_to(fit.beta, (len(breaking), fit.beta.size))])


def regime_variances(residuals: Floats, bounds: Ints, floor: float) -> Floats:
    """Return each regime's mean squared residual, no lower than ``floor``."""
    return np.maximum(np.add.reduceat(residuals**2, bounds[:-1]) / np.diff(bounds), floor)


def _block_variance(blocks: Floats, kept: Floats) -> Floats:
    gram, meat = blocks
    inverse = np.linalg.pinv(gram * np.outer(kept, kept), hermitian=True)
    return np.asarray(inverse @ meat @ inverse)


def estimate_regimes(
    sample: Sample, bounds: Ints, how: Covariance, confidence: float
) -> tuple[Regimes, Intervals]:
    """Estimate the regression at ``bounds``, and Bai's (1997) interval for each date."""
    q, count = sample.q, bounds.size - 1
    fit = fit_regimes(sample.data, q, bounds)
    blocks = [sandwich(sample.data, q, bounds, fit, r, how) for r in range(count)]
    covariance = np.zeros((count, q + sample.p, q + sample.p))
    if sample.p:
        fixed = _block_variance(sandwich(sample.data, q, bounds, fit, count, how), fit.kept[0, q:])
        for r in range(count):
            loading = np.vstack([-fit.slopes[r, :, :-1], np.eye(sample.p)])
            covariance[r] = loading @ fixed @ loading.T
    for r in range(count):
        covariance[r, :q, :q] += _block_variance(blocks[r], fit.kept[r, :q])
    coef, residuals = regime_coefficients(fit), fit.within[-1]
    variance = regime_variances(residuals, bounds, sample.floor)
    moments = [block / n for block, n in zip(blocks, np.diff(bounds), strict=True)]
    reach = [
        _reach(coef[r + 1, :q] - coef[r, :q], moments[r], moments[r + 1], confidence, sample.n)
        for r in range(count - 1)
    ]
    regimes = Regimes(bounds, coef, covariance, fit.kept > 0, variance, residuals)
    return regimes, clip_intervals(bounds[1:-1], reach, sample.n)


def _reach(
    change: Floats, before: Floats, after: Floats, confidence: float, n: int
) -> tuple[int, int]:
    """Return the ends of a date's interval relative to it; the moments stack Q and Omega."""
    q1, omega1 = before @ change @ change
    q2, omega2 = after @ change @ change
    return date_reach(q1, q2, omega1, omega2, confidence, n)


def date_reach(
    q1: float, q2: float, omega1: float, omega2: float, confidence: float, n: int
) -> tuple[int, int]:
    """Return the ends of a date's interval from the drift and variance on either side."""
    if min(q1, q2, omega1, omega2) <= 0.0:
        return -n, n
    tail = (1.0 - confidence) / 2.0
    low, high = (
        min(max(date_error_quantile(p, q2 / q1, omega2 / omega1) * omega1 / q1**2, -n), n)
        for p in (tail, 1.0 - tail)
    )
    # With very unequal noise both quantiles fall on one side; the estimate stays inside.
    return min(-math.ceil(high), 0), max(-math.floor(low), 0)


def clip_intervals(dates: Ints, reach: list[tuple[int, int]], n: int) -> Intervals:
    """Place intervals about ``dates`` and keep them inside a sample of ``n`` rows."""
    ends = dates[:, None] + np.array(reach, dtype=np.int64).reshape(-1, 2)
    inside = np.clip(ends, 1, n - 1)
    return Intervals(inside[:, 0], inside[:, 1], (inside != ends).any(axis=1))
