"""Regressions whose errors are autoregressive, each regime being a stretch of its own.

An autoregression is given by its partial autocorrelations, any values of which inside
(-1, 1) make a stationary one.
"""

import numpy as np

from skbreaks.core._compile import (
    HUGE,
    ONE,
    ZERO,
    Floats,
    Ints,
    cube,
    helper,
    integers,
    kernel,
    matrix,
    vector,
)
from skbreaks.core._givens import GRAM_ROUNDING
from skbreaks.core._least_squares import add_scaled, assign, dot, eliminate, orthonormalise, whole


@kernel
def predictors(partials: Floats) -> Floats:
    """Return, in row j, the filter that whitens a value with j predecessors (Durbin-Levinson)."""
    order = partials.size
    filters = matrix(order + 1, order + 1)
    filters[0, 0] = 1.0
    for j in range(order):
        filters[0, 0] *= np.sqrt(1.0 - partials[j] ** 2)
    for j in range(order):
        scale = 1.0 / np.sqrt(1.0 - partials[j] ** 2)
        for i in range(j + 2):
            filters[j + 1, i] = scale * (filters[j, i] - partials[j] * filters[j, j + 1 - i])
    return filters


@kernel
def whiten(data: Floats, bounds: Ints, filters: Floats) -> Floats:
    """Return the observations ``bounds[0]:bounds[-1]``, filtered afresh in each regime."""
    start, order = bounds[0], filters.shape[0] - 1
    out = matrix(data.shape[0], bounds[bounds.size - 1] - start)
    for r in range(bounds.size - 1):
        lo, hi = bounds[r], bounds[r + 1]
        steady = min(lo + order, hi)
        for j in range(data.shape[0]):
            for t in range(lo, steady):
                for i in range(t - lo + 1):
                    out[j, t - start] += filters[t - lo, i] * data[j, t - i]
            for i in range(order + 1 if steady < hi else 0):
                source = data[j, steady - i : hi - i]
                add_scaled(out[j, steady - start : hi - start], filters[order, i], source)
    return out


@helper
def _lagged_products(data: Floats, bounds: Ints) -> Floats:
    """Return three matrices a regime: its whitened cross-products are A - rho B + rho^2 C."""
    k = data.shape[0]
    parts = cube(3 * (bounds.size - 1), k, k)
    for r in range(bounds.size - 1):
        lo, hi = bounds[r], bounds[r + 1]
        for i in range(k):
            for j in range(i, k):
                a, b = data[i, lo:hi], data[j, lo:hi]
                last = hi - lo - 1
                parts[3 * r, i, j] = dot(a, b)
                parts[3 * r + 1, i, j] = dot(a[1:], b[:last]) + dot(b[1:], a[:last])
                parts[3 * r + 2, i, j] = parts[3 * r, i, j] - a[0] * b[0] - a[last] * b[last]
    return parts


@kernel
def restricted_deviance(data: Floats, q: int, bounds: Ints, rhos: Floats) -> Floats:
    """Return minus twice the restricted log-likelihood of AR(1) errors, for each of ``rhos``.

    It allows for what the regressors take out of the residuals, which the residuals'
    own autocorrelation does not. To keep digits, pass residuals as the response.
    """
    k, regimes = data.shape[0], bounds.size - 1
    p, parts = k - q - 1, _lagged_products(data, bounds)
    gram, shared, out = matrix(k, k), matrix(p + 1, p + 1), vector(rhos.size)
    smallest, least = vector(k), vector(p + 1)
    for g in range(rhos.size):
        rho, freedom = rhos[g], bounds[regimes] - bounds[0]
        out[g] = -regimes * np.log(1.0 - rho * rho)
        for r in range(regimes):
            for i in range(k):
                smallest[i] = GRAM_ROUNDING * parts[3 * r, i, i]
                for j in range(i, k):
                    tail = parts[3 * r + 1, i, j] - rho * parts[3 * r + 2, i, j]
                    gram[i, j] = parts[3 * r, i, j] - rho * tail
            eliminate(gram, q, smallest)
            for i in range(q):
                if gram[i, i] > 0.0:
                    out[g], freedom = out[g] + 2.0 * np.log(gram[i, i]), freedom - 1
            for i in range(p + 1):
                least[i] = (least[i] if r else 0.0) + smallest[q + i]
                for j in range(i, p + 1):
                    shared[i, j] = (shared[i, j] if r else 0.0) + gram[q + i, q + j]
        eliminate(shared, p, least)
        for i in range(p):
            if shared[i, i] > 0.0:
                out[g], freedom = out[g] + 2.0 * np.log(shared[i, i]), freedom - 1
        out[g] += freedom * np.log(max(shared[p, p], 1.0 / HUGE))
    return out


@kernel
def influence(data: Floats, q: int, bounds: Ints) -> Floats:
    """Return three rows: the residuals, the leverages, and the hat matrix next to its diagonal."""
    last, n = data.shape[0] - 1, data.shape[1]
    basis, out = matrix(last + 1, n), matrix(3 * ONE, n)
    for j in range(last + 1):
        assign(basis[j], data[j])
    for r in range(bounds.size - 1):
        orthonormalise(basis, ZERO, q, bounds[r], bounds[r + 1], data)
    orthonormalise(basis, q, last, ZERO, n, data)
    assign(out[0], basis[last])
    for j in range(last):
        for t in range(n):
            out[1, t] += basis[j, t] * basis[j, t]
        for r in range(bounds.size - 1):
            for t in range(bounds[r] + 1, bounds[r + 1]):
                out[2, t] += basis[j, t] * basis[j, t - 1]
    return out


@kernel
def compare_fits(
    data: Floats, q: int, bounds: Ints, filters: Floats, floor: float
) -> tuple[float, float, float, float, float, float, float]:
    """Fit whitened data with and without the breaks, and return the parts of their F ratios.

    They are the sums of squares without and with the breaks; the degrees of freedom tested
    and left; the first autocorrelation of the tested directions; and the error variance
    where those directions lie, with Satterthwaite's degrees of freedom for it.
    """
    white, edges = whiten(data, bounds, filters), integers(bounds.size)
    for r in range(bounds.size):
        edges[r] = bounds[r] - bounds[0]
    broken, plain = influence(white, q, edges), influence(white, q, whole(ZERO, white.shape[1]))
    tested = freedom = smoothness = local = mixed = spread = 0.0
    for r in range(bounds.size - 1):
        share, room, ssr = 0.0, 1e-8, 0.0
        for t in range(edges[r], edges[r + 1]):
            weight, square = broken[1, t] - plain[1, t], broken[0, t] ** 2
            share, room, ssr = share + weight, room + 1.0 - broken[1, t], ssr + square
            local += weight * square / max(1.0 - broken[1, t], 1e-8)
            smoothness += broken[2, t] - plain[2, t]
        part = share * (ssr / room + floor)
        tested, freedom = tested + share, freedom + room
        mixed, spread = mixed + part, spread + part * part / room
    sums, size = (dot(plain[0], plain[0]), dot(broken[0], broken[0])), max(tested, 0.5)
    return (
        sums[0],
        sums[1],
        tested,
        freedom,
        smoothness / size,
        local / size,
        mixed * mixed / (spread + 1e-300),
    )
