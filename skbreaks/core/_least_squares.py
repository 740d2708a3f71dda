"""Least squares at known break dates, by modified Gram-Schmidt."""

from typing import NamedTuple

import numpy as np

from skbreaks.core._compile import (
    ONE,
    ZERO,
    Bools,
    Floats,
    Ints,
    cube,
    helper,
    inlined,
    integers,
    kernel,
    leaf,
    matrix,
    spliced,
    vector,
)

# A regressor is aliased when the earlier ones leave this share of its sum of squares.
ALIASED = 1e-16

_EPSILON = float(np.finfo(np.float64).eps)


class RegimeFit(NamedTuple):
    """A regression with ``q`` breaking and ``p`` fixed regressors at known dates."""

    within: Floats
    """Like ``data``: the fixed rows net of each regime's breaking regressors, and
    the residuals in the last row. The first ``q`` rows are not filled."""
    slopes: Floats
    """(regime, q, p + 1): the fixed rows and the response on the breaking ones."""
    beta: Floats
    """The fixed coefficients."""
    kept: Floats
    """(regime, q + p): 1 where a coefficient is identified; else 0, as the coefficient is."""
    ssr: float


@leaf
def dot(a: Floats, b: Floats) -> float:
    """Return the inner product, without the overhead of a BLAS call."""
    total = 0.0
    for t in range(a.size):
        total += a[t] * b[t]
    return total


@leaf
def add_scaled(target: Floats, scale: float, source: Floats) -> None:
    """Add ``scale * source`` to ``target`` in place."""
    for t in range(target.size):
        target[t] += scale * source[t]


@leaf
def assign(target: Floats, source: Floats) -> None:
    """Copy ``source`` to ``target``; numba compiles slice assignment slowly."""
    for t in range(target.size):
        target[t] = source[t]


@helper
def regress(
    source: Floats, first: int, last: int, lo: int, hi: int, out: Floats, raw: Floats
) -> tuple[Floats, Floats]:
    """Regress rows ``last:`` of ``source`` on rows ``first:last``, over ``lo:hi``.

    The residuals go to the same rows of ``out``, which may be ``source``. Aliasing
    is judged against the regressors' size in ``raw``. Returns the coefficients
    (regressor by response) and 1 for each regressor that was kept, else 0.
    """
    d, responses = last - first, source.shape[0] - last
    basis = matrix(d, hi - lo)
    factor = matrix(d, d)
    coef = matrix(d, responses)
    kept = vector(d)
    for j in range(d):
        assign(basis[j], source[first + j, lo:hi])
    for j in range(last, last + responses):
        assign(out[j, lo:hi], source[j, lo:hi])
    for j in range(d):
        norm = dot(basis[j], basis[j])
        if norm > ALIASED * dot(raw[first + j, lo:hi], raw[first + j, lo:hi]):
            kept[j] = 1.0
            for i in range(j + 1, d):
                factor[j, i] = dot(basis[j], basis[i]) / norm
                add_scaled(basis[i], -factor[j, i], basis[j])
            for i in range(responses):
                coef[j, i] = dot(basis[j], out[last + i, lo:hi]) / norm
                add_scaled(out[last + i, lo:hi], -coef[j, i], basis[j])
    for j in range(d - 1, -1, -1):
        for i in range(j + 1, d):
            add_scaled(coef[j], -factor[j, i], coef[i])
    return coef, kept


@helper
def orthonormalise(basis: Floats, first: int, last: int, lo: int, hi: int, raw: Floats) -> None:
    """Make rows ``first:last`` orthonormal over ``lo:hi``, and take them out of later rows.

    A row that is aliased, judged by its size in ``raw``, becomes zero.
    """
    for j in range(first, last):
        row = basis[j, lo:hi]
        norm = dot(row, row)
        scale = 1.0 / np.sqrt(norm) if norm > ALIASED * dot(raw[j, lo:hi], raw[j, lo:hi]) else 0.0
        for t in range(row.size):
            row[t] *= scale
        for i in range(j + 1, basis.shape[0]):
            add_scaled(basis[i, lo:hi], -dot(row, basis[i, lo:hi]), row)


@kernel
def _fit_fields(data: Floats, q: int, bounds: Ints) -> tuple[Floats, Floats, Floats, Floats, float]:
    last, regimes = data.shape[0] - 1, bounds.size - 1
    lo, hi = bounds[0], bounds[regimes]
    within = np.empty(data.shape)
    slopes = cube(regimes, q, last - q + 1)
    kept = matrix(regimes, last)
    for r in range(regimes):
        coef, found = regress(data, ZERO, q, bounds[r], bounds[r + 1], within, data)
        for j in range(q):
            assign(slopes[r, j], coef[j])
            kept[r, j] = found[j]
    coef, found = regress(within, q, last, lo, hi, within, data)
    beta = vector(last - q)
    for j in range(last - q):
        beta[j] = coef[j, 0]
        for r in range(regimes):
            kept[r, q + j] = found[j]
    return within, slopes, beta, kept, dot(within[last, lo:hi], within[last, lo:hi])


def fit_regimes(data: Floats, q: int, bounds: Ints) -> RegimeFit:
    """Fit the regression on ``bounds[0]:bounds[-1]`` with the given regimes."""
    # The kernel returns a plain tuple: numba crashes if Ctrl-C lands as it builds a named one.
    within, slopes, beta, kept, ssr = _fit_fields(data, q, bounds)
    return RegimeFit(within, slopes, beta, kept, ssr)


# The same, for compiled callers.
compiled_fit = spliced(fit_regimes)


@helper
def whole(lo: int, hi: int) -> Ints:
    """Return the bounds of a single regime."""
    bounds = integers(ONE + ONE)
    bounds[0], bounds[1] = lo, hi
    return bounds


@leaf
def add_gram(gram: Floats, rows: Floats, first: int, lo: int, hi: int, weight: float) -> None:
    """Add the weighted cross-products of the rows from ``first``, over ``lo:hi``."""
    for i in range(gram.shape[0]):
        for j in range(gram.shape[0]):
            gram[i, j] += weight * dot(rows[first + i, lo:hi], rows[first + j, lo:hi])


@inlined
def eliminate(system: Floats, d: int, smallest: Floats) -> None:
    """Reduce the first ``d`` rows, whose leading block is symmetric, to ``L^-1 system``.

    ``L`` is that block's Cholesky factor. A row whose pivot is no more than
    ``smallest`` is zeroed, which yields a generalised inverse. Further rows are left
    holding the Schur complement.
    """
    rows, columns = system.shape
    for j in range(d):
        pivot = system[j, j]
        scale = 1.0 / np.sqrt(pivot) if pivot > smallest[j] else 0.0
        for c in range(j, columns):
            system[j, c] *= scale
        for i in range(j + 1, rows):
            for c in range(i, columns):
                system[i, c] -= system[j, i] * system[j, c]


def ols(regressors: Floats, response: Floats) -> RegimeFit:
    """Fit one regression without breaks; ``regressors`` has a variable in each row."""
    data = np.ascontiguousarray(np.vstack([regressors, response]), dtype=np.float64)
    return fit_regimes(data, len(regressors), np.array([0, response.size]))


def standardise(values: Floats, centred: Bools) -> tuple[Floats, Floats]:
    """Scale each row in place to mean square 1, centring those marked; return how."""
    n = values.shape[1]
    centre = np.where(centred, values.sum(axis=1) / n, 0.0)
    values -= centre[:, None]
    peak = np.abs(values).max(axis=1)
    # Nothing varies in a row that is within rounding of its centre.
    flat = peak <= 4.0 * _EPSILON * np.abs(centre)
    if flat.any():
        values[flat] = 0.0
        peak[flat] = np.where(centre[flat] == 0.0, 1.0, np.abs(centre[flat]))
    values /= peak[:, None]
    spread = np.sqrt((values * values).sum(axis=1) / n) + flat
    values /= spread[:, None]
    return centre, peak * spread


def rounding_floor(centre: float, scale: float) -> float:
    """Return the variance, in standardised units, of what rounding does to a response."""
    return max(1e-20, (8.0 * _EPSILON * abs(centre) / scale) ** 2)
