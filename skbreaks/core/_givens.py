"""Row-by-row least squares with square-root-free Givens rotations."""

from typing import NamedTuple

import numpy as np

from skbreaks.core._compile import (
    HUGE,
    ONE,
    ZERO,
    Floats,
    cube,
    helper,
    inlined,
    kernel,
    matrix,
    vector,
)
from skbreaks.core._least_squares import dot, eliminate

# What rounding leaves of a collinear regressor, squared, relative to its mean square.
_ROUNDING = 1e-18
# The same for a pivot of a cross-product matrix, which keeps half the digits.
GRAM_ROUNDING = 1e-12


class Factors(NamedTuple):
    """Triangular factors of many regressions ("lanes") that receive the same rows.

    The lane is the last axis everywhere, so that each update is a vector operation.
    """

    pivot: Floats
    upper: Floats
    row: Floats
    """The newest row; after `absorb`, rows ``q:`` are its prediction errors."""
    scratch: Floats
    """Row 0 is the weight of those errors; rows 1 and 2 hold the rotation."""
    noise: Floats


@helper
def new_factors(data: Floats, q: int, lo: int, hi: int, lanes: int) -> Factors:
    """Return empty factors for regressions on the first ``q`` rows of ``data``."""
    k = data.shape[0]
    noise = vector(q)
    for j in range(q):
        noise[j] = _ROUNDING * dot(data[j, lo:hi], data[j, lo:hi]) / (hi - lo)
    scratch = matrix(3 * ONE, lanes)
    return Factors(matrix(q, lanes), matrix(q * k, lanes), matrix(k, lanes), scratch, noise)


@inlined
def absorb(factors: Factors, data: Floats, t: int, first: int, last: int) -> None:
    """Rotate observation ``t`` into the lanes ``first:last``."""
    pivot, upper, row, scratch, noise = factors
    k = data.shape[0]
    # Unsigned indices spare the test for wrap-around, which would stop vectorisation.
    lo, hi = np.uint64(first), np.uint64(last)
    for j in range(k):
        value = data[j, t]
        for s in range(lo, hi):
            row[j, s] = value
    for s in range(lo, hi):
        scratch[0, s] = 1.0
    for j in range(noise.size):
        smallest = noise[j]
        for s in range(lo, hi):
            weight, x = scratch[0, s], row[j, s]
            grown = pivot[j, s] + weight * x * x
            live = grown > smallest
            inverse = 1.0 / (grown if live else 1.0)
            cosine = pivot[j, s] * inverse if live else 1.0
            scratch[0, s] = weight * cosine
            scratch[1, s] = cosine
            scratch[2, s] = weight * x * inverse if live else 0.0
            pivot[j, s] = grown if live else 0.0
        for i in range(j + 1, k):
            cell = j * k + i
            for s in range(lo, hi):
                x, old = row[i, s], upper[cell, s]
                row[i, s] = x - row[j, s] * old
                upper[cell, s] = scratch[1, s] * old + scratch[2, s] * x


@kernel
def running_moments(data: Floats, q: int, lo: int, hi: int, step: int) -> Floats:
    """Return the residual cross-products of rows ``q:`` on rows ``:q``, as data accrue.

    Entry ``n`` covers the first ``n`` observations of ``lo:hi`` if ``step`` is 1 and
    the last ``n`` if it is -1. With no fixed rows it is the residual sum of squares.
    """
    size = data.shape[0] - q
    factors = new_factors(data, q, lo, hi, ONE)
    row, scratch = factors.row, factors.scratch
    moments = cube(hi - lo + 1, size, size)
    for n in range(hi - lo):
        absorb(factors, data, lo + n if step > 0 else hi - 1 - n, ZERO, ONE)
        for i in range(size):
            weighted = scratch[0, 0] * row[q + i, 0]
            for j in range(size):
                moments[n + 1, i, j] = moments[n, i, j] + weighted * row[q + j, 0]
    return moments


@kernel
def newest_leverages(data: Floats, q: int, step: int) -> Floats:
    """Return each observation's leverage among those up to it, or with ``step`` -1 from it."""
    n = data.shape[1]
    factors, out = new_factors(data[:q], q, ZERO, n, ONE), vector(n)
    for i in range(n):
        t = i if step > 0 else n - 1 - i
        absorb(factors, data[:q], t, ZERO, ONE)
        out[t] = 1.0 - factors.scratch[0, 0]
    return out


@kernel
def recursive_residuals(data: Floats) -> Floats:
    """Return each observation's standardised error of prediction from those before it.

    A second row holds 0 for an observation that they cannot predict, and otherwise 1.
    """
    k, n = data.shape[0] - 1, data.shape[1]
    factors, out = new_factors(data, k, ZERO, n, ONE), matrix(2 * ONE, n)
    for t in range(n):
        absorb(factors, data, t, ZERO, ONE)
        out[0, t] = factors.row[k, 0] * np.sqrt(factors.scratch[0, 0])
        out[1, t] = factors.scratch[0, 0] > 0.0
    return out


@kernel
def split_sums(data: Floats, q: int, lo: int, hi: int, h: int, rest: Floats) -> Floats:
    """Return the sum of squares with one break in ``lo:hi``, at each date from ``lo + h``.

    The scan is exact for partial change too. ``rest`` holds the residual
    cross-products of other regimes that share the fixed coefficients, or zeros.
    """
    p = data.shape[0] - q - 1
    before = running_moments(data, q, lo, hi, ONE)
    after = running_moments(data, q, lo, hi, -ONE)
    smallest = vector(p)
    for j in range(p):
        smallest[j] = GRAM_ROUNDING * (rest[j, j] + dot(data[q + j, lo:hi], data[q + j, lo:hi]))
    total, sums = matrix(p + 1, p + 1), vector(max(hi - lo - 2 * h + 1, 0))
    for n in range(h, hi - lo - h + 1):
        for i in range(p + 1):
            for j in range(i, p + 1):
                total[i, j] = rest[i, j] + before[n, i, j] + after[hi - lo - n, i, j]
        if p > 0:
            eliminate(total, p, smallest)
        sums[n - h] = total[p, p]
    return sums


@kernel
def best_split(data: Floats, q: int, lo: int, hi: int, h: int, rest: Floats) -> tuple[int, float]:
    """Return the date with the lowest of `split_sums`, and that sum."""
    sums, date, lowest = split_sums(data, q, lo, hi, h, rest), lo + h, HUGE
    for i in range(sums.size):
        if sums[i] < lowest:
            date, lowest = lo + h + i, sums[i]
    return date, lowest
