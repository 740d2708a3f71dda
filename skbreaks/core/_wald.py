"""Robust covariance of regime coefficients, and the Wald test that they are equal.

Each regime contributes the moment conditions ``Z'u`` of its breaking regressors.
With partial change one more block, over the whole sample, holds those of the fixed
regressors net of the breaking ones. The blocks are asymptotically uncorrelated, and
each has the variance ``gram^-1 meat gram^-1``.
"""

from typing import NamedTuple

from skbreaks.core._compile import (
    ONE,
    ZERO,
    Floats,
    Ints,
    cube,
    helper,
    kernel,
    matrix,
    spliced,
    vector,
)
from skbreaks.core._givens import GRAM_ROUNDING
from skbreaks.core._least_squares import (
    RegimeFit,
    add_gram,
    add_scaled,
    assign,
    compiled_fit,
    dot,
    eliminate,
    regress,
    whole,
)
from skbreaks.core._long_run import spliced_long_run_variance


class Covariance(NamedTuple):
    """How to estimate the covariance of coefficients."""

    kernel: bool = False
    prewhiten: bool = False
    heteroskedastic: bool = False
    heterogeneous: bool = True
    floor: float = 1e-20
    """The smallest error variance: below it, residuals are rounding noise."""
    trending: bool = False
    """Whether a breaking regressor is a trend, so that pooled moments fit no regime."""


@spliced
def _add_kernel_meat(
    meat: Floats,
    rows: Floats,
    first: int,
    kept: Floats,
    u: Floats,
    lo: int,
    hi: int,
    count: int,
    prewhiten: bool,
) -> None:
    """Add ``count`` times the long-run variance, over ``lo:hi``, of the kept scores."""
    d = meat.shape[0]
    scores = matrix(int(dot(kept, kept)), hi - lo)
    a = 0
    for i in range(d):
        if kept[i]:
            for t in range(hi - lo):
                scores[a, t] = rows[first + i, lo + t] * u[lo + t]
            a += 1
    omega = spliced_long_run_variance(scores, prewhiten)
    a = 0
    for i in range(d):
        if kept[i]:
            b = 0
            for j in range(d):
                if kept[j]:
                    meat[i, j] += count * omega[a, b]
                    b += 1
            a += 1


@helper
def _transport(meat: Floats, gram: Floats, data: Floats, start: int, stop: int, n: int) -> None:
    """Carry a pooled ``meat`` over to a regime of ``n`` rows whose regressors have ``gram``.

    With P and R the Cholesky factors of the pooled gram and the regime's, it becomes
    ``R P^-1 meat P^-T R'``. That reads the sample's trend as the regime's own.
    """
    d = gram.shape[0]
    pooled, own = matrix(d, d), matrix(d, d)
    add_gram(pooled, data, ZERO, start, stop, n / (stop - start))
    system, smallest = matrix(d, 2 * d), vector(d)
    for i in range(d):
        assign(own[i], gram[i])
        smallest[i] = GRAM_ROUNDING * gram[i, i]
    eliminate(own, d, smallest)
    for _ in range(2):  # Each pass multiplies from the left, and transposes.
        for i in range(d):
            assign(system[i, :d], pooled[i])
            assign(system[i, d:], meat[i])
            smallest[i] = GRAM_ROUNDING * pooled[i, i]
        eliminate(system, d, smallest)
        for i in range(d):
            for j in range(d):
                meat[j, i] = 0.0
                for k in range(i + 1):
                    meat[j, i] += own[k, i] * system[k, d + j]


@kernel
def sandwich(data: Floats, q: int, bounds: Ints, fit: RegimeFit, r: int, how: Covariance) -> Floats:
    """Return the gram and the meat of regime ``r``, stacked.

    One past the last regime is the block of the fixed regressors.
    """
    regimes, last = bounds.size - 1, data.shape[0] - 1
    start, stop = bounds[0], bounds[regimes]
    u = fit.within[last]
    if r < regimes:
        rows, first, kept, lo, hi = data, ZERO, fit.kept[r, :q], bounds[r], bounds[r + 1]
    else:
        rows, first, kept, lo, hi = fit.within, q, fit.kept[0, q:], start, stop
    d, n = kept.size, hi - lo
    both = cube(ONE + ONE, d, d)
    gram, meat = both[0], both[1]
    if how.heterogeneous or dot(kept, kept) < d:
        add_gram(gram, rows, first, lo, hi, 1.0)
    else:
        add_gram(gram, rows, first, start, stop, n / (stop - start))
    if not how.heteroskedastic:
        lo, hi = start, stop
    variance = how.floor
    if how.kernel:
        _add_kernel_meat(meat, rows, first, kept, u, lo, hi, n, how.prewhiten)
        if how.trending and not how.heteroskedastic and r < regimes:
            _transport(meat, gram, data, start, stop, n)
    elif r == regimes and how.heteroskedastic:
        for i in range(regimes):
            a, b = bounds[i], bounds[i + 1]
            add_gram(meat, rows, first, a, b, dot(u[a:b], u[a:b]) / (b - a))
    else:
        variance += dot(u[lo:hi], u[lo:hi]) / (hi - lo)
    for i in range(d):
        for j in range(d):
            meat[i, j] = (meat[i, j] + variance * gram[i, j]) * kept[i] * kept[j]
    return both


@kernel
def sup_f(data: Floats, q: int, bounds: Ints, how: Covariance) -> float:
    """Return Bai and Perron's statistic for no change across ``bounds``.

    The Wald statistic is the weighted distance from the estimates to the nearest
    coefficients that do not break. Written as that least-squares problem it needs
    no inverse, and a regime says nothing about what it cannot identify.
    """
    regimes, last = bounds.size - 1, data.shape[0] - 1
    p, n = last - q, bounds[regimes] - bounds[0]
    fit = compiled_fit(data, q, bounds)
    freedom = n - regimes * q - p
    if freedom < 1:
        return 0.0
    noise = n * how.floor
    if fit.ssr <= noise and compiled_fit(data, q, whole(bounds[0], bounds[regimes])).ssr <= noise:
        return 0.0
    size = regimes * q + p
    problem = matrix(last + 1, size)
    for r in range(regimes + (p > 0)):
        both = sandwich(data, q, bounds, fit, r, how)
        d = both.shape[1]
        system, smallest = matrix(d, d + last + 1), vector(d)
        for i in range(d):
            smallest[i] = GRAM_ROUNDING * both[1, i, i]
            for j in range(d):
                system[i, j] = both[1, i, j]
                if r < regimes:
                    system[i, d + j] = both[0, i, j]
                    add_scaled(system[i, d + q :], both[0, i, j], fit.slopes[r, j])
                else:
                    system[i, d + q + j] = both[0, i, j]
                    system[i, d + last] += both[0, i, j] * fit.beta[j]
        eliminate(system, d, smallest)
        for i in range(d):
            for j in range(last + 1):
                problem[j, r * q + i] = system[i, d + j]
    regress(problem, ZERO, last, ZERO, size, problem, problem)
    return float(dot(problem[last], problem[last]) * freedom / (n * (regimes - 1)))
