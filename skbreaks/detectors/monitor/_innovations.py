"""Turning a stream into bounded innovations of unit variance, with a model that keeps learning.

Each row is whitened by an autoregression, predicted by the regression so far, scaled by the
recent volatility and clipped. The regression learns from the clipped error at once, which
keeps the innovations uncorrelated. The autoregression and the noise learn `_DELAY` rows late,
so that a shift cannot pass itself off as persistence or volatility before it is noticed.
"""

from typing import NamedTuple

import numpy as np

from skbreaks.core._compile import ONE, ZERO, Floats, helper, kernel, leaf, matrix, vector
from skbreaks.core._givens import Factors, absorb
from skbreaks.core._least_squares import assign, dot, eliminate

# Unless derived, these are judgements, which trade false alarms against delay.
# examples/replication/monitor.py measures both. Two innovations clipped at so many standard
# deviations cannot reach the usual threshold.
CLIP = 2.25
# The lags cover a year of months.
MOST_LAGS = 12
# A looser clip, for values that only measure a window's own noise.
_LOOSE = 6.0
# The variance of a standard normal value that is clipped at CLIP.
_CLIPPED_VARIANCE = 0.9565
# Learning lags by so many rows, so that a change is not learnt before it is seen.
_DELAY = 100
# Old rows are forgotten over so many.
_MEMORY = 2000.0
# The penalty for each further lag, between AIC's and BIC's.
_LAG_PENALTY = 3.0
# So many standard errors are added to the sum of the lags' coefficients.
_CAUTION = 0.6
# Least squares underestimates that sum by about (1 + 3 sum) / rows; this is for a fitted trend.
_BIAS_SLOPE = 5.0
# Near a unit root that addition is what controls false alarms, and further doubt only delays.
_MOST_DOUBT = 0.015
# A row is an outlier if its error is this many times the largest before it.
_OUTLIER = 4.0
# That largest is taken to be at least so many standard deviations.
_LEAST_LARGEST = 3.0
# The alpha and beta of rival GARCH(1, 1) models, and the lead that one needs over steady noise.
_GARCH_ALPHA, _GARCH_BETA = np.array([0.0, 0.5, 0.25, 0.08]), np.array([0.0, 0.0, 0.65, 0.9])
_LEAD = 2.0
# They are compared by Student's t with these degrees of freedom.
_TAILS = 6.0
# Its square is divided by this.
_TAILS_SCALE = 5.0
# Moving means of squared differences, which a shift leaves alone, and their usual highs.
_RATES, _HIGHS = np.array([0.15, 0.04]), np.array([2.0, 1.3])
# Floors keep an estimate from few or tied rows from collapsing. That of the clipped variance, as a
# share of the plain one.
_LEAST_SHARE = 0.25
# That of one less a leverage.
_LEAST_ROOM = 0.3
# That of the variance of the level's score.
_LEAST_SECOND = 0.5
# That of the variance of a slope's score.
_LEAST_SCORE = 0.7
# A regressor weighs in for at most so many of its standard deviations.
_MOST_WEIGHT = 3.0

# A row's increments: these, a loss for each GARCH model, and two sums for each direction.
_COUNT, _SQUARE, _CLIPPED, _THIRD, _FOURTH, _LOSSES = 0, 1, 2, 3, 4, 5
_DIRECTIONS = _LOSSES + _GARCH_ALPHA.size
# The first rows of the result. Each direction's weight and variance follow. ERROR is the innovation
# unclipped, and RESIDUAL the regression's own error, both over the usual noise. VARIANCE is that of
# the row, relative to the usual, and PERSISTENCE the sum of the autoregression's coefficients.
INNOVATION, LOOSE, SKEWNESS, KURTOSIS, LEARNT, DOUBT = range(6)
ERROR, RESIDUAL, VARIANCE, PERSISTENCE, WEIGHTS = range(6, 11)


class Knowledge(NamedTuple):
    """What has been learnt."""

    pivot: Floats
    upper: Floats
    """With ``pivot``, the Givens factor of the whitened regression."""
    products: Floats
    """The cross-products of the errors' lags, and last the errors."""
    totals: Floats
    extent: Floats
    """The rows in the regression, and the largest error so far."""


class Recent(NamedTuple):
    """What is kept of the last rows."""

    rows: Floats
    pending: Floats
    """What each of them will add to the sums of `Knowledge`, once the delay is over."""
    volatility: Floats
    """The state of each GARCH model and each moving mean, and the last error."""


def blank_knowledge(k: int, directions: int, lags: int) -> Knowledge:
    """Return the knowledge of no rows, for ``k`` regressors."""
    factor, products = (np.zeros((k, 1)), np.zeros((k * (k + 1), 1))), np.zeros((lags + 1,) * 2)
    return Knowledge(*factor, products, np.zeros(_DIRECTIONS + 2 * directions), np.zeros(2))


def blank_recent(known: Knowledge) -> Recent:
    """Return the record of no rows."""
    width, states = len(known.products), _GARCH_ALPHA.size + _RATES.size
    return Recent(
        np.zeros((width, len(known.pivot) + 1)),
        np.zeros((_DELAY, known.totals.size + width + 1)),
        np.append(np.ones(states), 0.0),
    )


@helper
def _autoregression(known: Knowledge, ar: Floats) -> float:
    """Write the coefficients, and return the relative variance of one less their sum."""
    lags, count = ar.size, known.totals[_COUNT]
    system, smallest = matrix(lags + 1, lags + 1), vector(lags + 1)
    for i in range(lags + 1):
        assign(system[i], known.products[i])
        smallest[i] = 1e-10 * system[i, i] + 1e-18 * count
    left = system[lags, lags] + 1e-18 * count + 1e-300
    eliminate(system, lags, smallest)
    order, lowest, ssr = 1, 0.0, left
    for j in range(lags):
        left = max(left - system[j, lags] ** 2, 1e-12 * left)
        criterion = count * np.log(left) + _LAG_PENALTY * j
        if j == 0 or criterion < lowest:
            order, lowest, ssr = j + 1, criterion, left
    total = spread = 0.0
    for j in range(lags - 1, -1, -1):
        ar[j] = 0.0
        if j < order and system[j, j] > 0.0:
            ar[j] = (system[j, lags] - dot(system[j, j + 1 : lags], ar[j + 1 :])) / system[j, j]
            total += ar[j]
    for j in range(order):
        smallest[j] = 1.0
        for i in range(j):
            smallest[j] -= system[i, j] * smallest[i]
        smallest[j] = smallest[j] / system[j, j] if system[j, j] > 0.0 else 0.0
        spread += smallest[j] ** 2 * ssr / max(count, 1.0)
    # Too low a sum raises false alarms, and least squares errs on that side.
    push = _CAUTION * np.sqrt(spread) + (1.0 + _BIAS_SLOPE * max(total, 0.0)) / max(count, 8.0)
    ar[0] += min(push, 1.0 - total)
    return float(min(spread / max(1.0 - total, 1e-3) ** 2, _MOST_DOUBT))


@leaf
def _accumulate(learnt: Knowledge, increments: Floats, keep: float) -> None:
    size, width = learnt.totals.size, learnt.products.shape[0]
    for i in range(size):
        learnt.totals[i] = keep * learnt.totals[i] + increments[i]
    for i in range(width):
        for j in range(i, width):
            product = increments[size + i] * increments[size + j]
            learnt.products[i, j] = keep * learnt.products[i, j] + product
    learnt.extent[1] = max(keep * learnt.extent[1], increments[size + width])


@leaf
def _volatility(totals: Floats, state: Floats) -> float:
    """Return the variance of the next error, relative to the usual one."""
    best, lowest = 0, totals[_LOSSES] - _LEAD
    for m in range(1, _GARCH_ALPHA.size):
        if totals[_LOSSES + m] < lowest:
            best, lowest = m, totals[_LOSSES + m]
    variance = state[best]
    for m in range(_RATES.size):
        mean = state[_GARCH_ALPHA.size + m]
        if mean > _HIGHS[m]:
            variance = max(variance, min(mean, 1.0 + 2.0 * (mean - _HIGHS[m])))
    return float(variance)


@leaf
def _follow_volatility(state: Floats, error: float, variance: float, increments: Floats) -> None:
    for m in range(_GARCH_ALPHA.size):
        # The loss is that of Student's t, so that heavy tails alone are not volatility.
        increments[_LOSSES + m] = np.log(state[m]) + (_TAILS + 1.0) * np.log1p(
            error**2 / (_TAILS_SCALE * state[m])
        )
        news = _GARCH_ALPHA[m] * (error**2 - 1.0)
        state[m] = 1.0 + news + _GARCH_BETA[m] * (state[m] - 1.0)
    square = min(0.5 * (error - state[state.size - 1]) ** 2, _LOOSE**2 / 2.0 * variance)
    for m in range(_RATES.size):
        state[_GARCH_ALPHA.size + m] += _RATES[m] * (square - state[_GARCH_ALPHA.size + m])
    state[state.size - 1] = error


@kernel
def innovations(
    data: Floats,
    known: Knowledge,
    learnt: Knowledge,
    recent: Recent,
    live: bool,
    floor: float,
) -> Floats:
    """Return, by row, the innovation and what is needed to judge sums of them.

    The directions are the level, and then the last regressors. A ``live`` stream has one
    `Knowledge` as both ``known`` and ``learnt``. A pass over the history is judged by what
    the pass before it learnt.
    """
    k, n, totals = data.shape[0] - 1, data.shape[1], known.totals
    lags, size = known.products.shape[0] - 1, totals.size
    directions = (size - _DIRECTIONS) // 2
    out, rows, increments = (
        matrix(WEIGHTS + 2 * directions, n),
        recent.rows,
        vector(size + lags + 2),
    )
    ar, beta, row, white = vector(lags), vector(k + 1), vector(k + 1), matrix(k + 1, ONE)
    noise = vector(k)
    factors = Factors(learnt.pivot, learnt.upper, matrix(k + 1, ONE), matrix(3 * ONE, ONE), noise)
    doubt = 0.0
    for t in range(n):
        if live or t == 0:
            doubt = _autoregression(known, ar)
        for i in range(lags, 0, -1):
            assign(rows[i], rows[i - 1])
        beta[k] = 1.0
        for j in range(k - 1, -1, -1):
            beta[j], noise[j] = 0.0, 1e-14
            for i in range(j + 1, k + 1):
                beta[j] -= known.upper[j * (k + 1) + i, 0] * beta[i]
        for j in range(k + 1):
            rows[0, j] = row[j] = data[j, t]
            for i in range(lags):
                row[j] -= ar[i] * rows[i + 1, j]
            white[j, 0] = row[j]
        if not live and t < lags:
            continue
        leverage = 0.0
        for j in range(k):
            if known.pivot[j, 0] > 0.0:
                leverage += row[j] ** 2 / known.pivot[j, 0]
                for i in range(j + 1, k + 1):
                    row[i] -= row[j] * known.upper[j * (k + 1) + i, 0]
        count = max(totals[_COUNT], 1.0)
        # Where most values tie, the clipped squares alone would let the scale collapse.
        usual = max(totals[_CLIPPED] / _CLIPPED_VARIANCE, _LEAST_SHARE * totals[_SQUARE]) / count
        scale = np.sqrt(max(usual, floor)) if totals[_COUNT] else 1e6
        widened = np.sqrt(1.0 + leverage if live else max(1.0 - leverage, _LEAST_ROOM))
        error = row[k] / (widened * scale)
        variance = _volatility(totals, recent.volatility)
        clipped = min(max(error / np.sqrt(variance), -CLIP), CLIP)
        largest = max(known.extent[1] / scale, _LEAST_LARGEST * np.sqrt(variance))
        outlier = live and np.abs(error) > _OUTLIER * largest

        second = max(totals[_DIRECTIONS] / count, _LEAST_SECOND)
        out[INNOVATION, t], out[LEARNT, t], out[DOUBT, t] = clipped, count, doubt
        out[LOOSE, t] = min(max(error / np.sqrt(variance), -_LOOSE), _LOOSE)
        out[ERROR, t], out[RESIDUAL, t] = error, dot(rows[0], beta) / scale
        out[VARIANCE, t], out[PERSISTENCE, t] = variance, 0.0
        for i in range(lags):
            out[PERSISTENCE, t] += ar[i]
        out[SKEWNESS, t] = totals[_THIRD] / count / second**1.5
        out[KURTOSIS, t] = totals[_FOURTH] / count / second**2
        for d in range(directions):
            j, weight, at = k - directions + d, 1.0, _DIRECTIONS + 2 * d
            if d:
                spread = np.sqrt(known.pivot[j, 0] / max(known.extent[0], 1.0)) + 1e-7
                weight = min(max(row[j] / spread, -_MOST_WEIGHT), _MOST_WEIGHT) * (
                    np.abs(row[j]) > 1e-7
                )
            out[WEIGHTS + d, t] = weight
            out[WEIGHTS + directions + d, t] = max(
                totals[at] / (totals[at + 1] + 1e-9), _LEAST_SCORE
            )
            increments[at], increments[at + 1] = (clipped * weight) ** 2, weight**2
        if outlier:
            # Later rows are held to what was expected, so a jump that stays remains in sight.
            rows[0, k] -= row[k]
            continue

        _follow_volatility(recent.volatility, error, variance, increments)
        square = (error * scale) ** 2
        increments[_COUNT], increments[_SQUARE] = 1.0, square
        increments[_CLIPPED] = min(square, (CLIP * scale) ** 2)
        increments[_THIRD], increments[_FOURTH] = clipped**3, clipped**4
        # Turbulent stretches would otherwise decide the autoregression.
        share = 1.0 / np.sqrt(variance)
        for i in range(lags + 1):
            increments[size + i] = share * dot(rows[(i + 1) % (lags + 1)], beta)
        increments[size + lags + 1] = np.sqrt(square)
        white[k, 0] += clipped * np.sqrt(variance) * widened * scale - row[k]
        for j in range(k + 1):
            white[j, 0] *= np.sqrt(share)
        absorb(factors, white, ZERO, ZERO, ONE)
        learnt.extent[0] += 1.0
        if live:
            slot = recent.pending[int(learnt.extent[0]) % _DELAY]
            _accumulate(learnt, slot, 1.0 - 1.0 / _MEMORY)
            assign(slot, increments)
        else:
            _accumulate(learnt, increments, 1.0)
    return out
