"""The variance of each row's noise: by what the caller knows of it, and by the innovations."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import signal

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._fit import Adjusted, Fit, Volatility
from skbreaks.detectors.auto.kalman._partition import partition
from skbreaks.detectors.auto.series._scale import relative

# BIC's penalty for a change of variance and its date, in logarithms of the rows.
_VARIANCE_PENALTY = 3.0
# A row's loss about a variance is at most this above that of a variance of its own.
_VARIANCE_CAP = 7.0
# The median of a squared standard normal value.
_MEDIAN_SQUARE = 0.455
# About the largest square that escapes the cap.
_USUAL_SQUARE = 9.0
# The variances tried, relative to the usual: from a fiftieth, by factors of 1.25, to 1e10.
_VARIANCES = 1.25 ** np.arange(-18.0, 103.0)
# The alpha and beta of each GARCH(1, 1) that is tried: the range that is usual for daily returns.
_GARCH = ((0.35, 0.3), (0.15, 0.82), (0.06, 0.93))
# Its penalty, in logarithms of the rows: BIC's for those two.
_GARCH_PENALTY = 2.0
# A square counts there for at most so many usual ones, or an outlier would hide what follows it.
_LARGEST_NEWS = 25.0
# Volatilities are compared under these degrees of freedom, so that heavy tails alone are none.
_TAILS = 6.0
# The variance that all rows share, whatever their precision, is tried at these multiples of a usual
# row's own. Rates vary from day to day by more than their counts explain.
_SHARED = (0.0, 0.25, 1.0, 4.0, 16.0)


def with_precisions(fit: Fit, precisions: Floats) -> Adjusted:
    """Return the series with the variances of such precisions, plus the best that all share."""
    series, own = fit.series, relative(1.0 / precisions)
    scales = (replace(series.scale, variances=relative(own + shared)) for shared in _SHARED)
    fits = (replace(series, scale=scale).evaluate((), fit.errors) for scale in scales)
    return min(fits, key=lambda option: option.value).series


def _stretches(squares: Floats, weights: Floats, least: float) -> Volatility:
    """Return each row's variance, relative to the usual, and the penalty of its changes.

    It partitions the ``squares`` of the innovations, so the first rows are judged by later ones.
    """
    usual, penalty = usual_square(squares) + least, _VARIANCE_PENALTY * math.log(squares.size)
    # The usual variance must be on the grid, or a long series would go back and forth around it.
    squares = squares / (squares[squares < _USUAL_SQUARE * usual].mean() + least)
    grid = _VARIANCES[: np.searchsorted(_VARIANCES, squares.max()) + 1]
    found = grid[partition(squares, weights, grid, penalty, _VARIANCE_CAP, True)]
    changes = tuple((np.flatnonzero(np.diff(found)) + 1).tolist())
    return Volatility(relative(found), penalty * len(changes), changes)


def usual_square(squares: Floats) -> float:
    """Return the variance of normal values that have the median of these squares."""
    return float(np.partition(squares, squares.size // 2)[squares.size // 2]) / _MEDIAN_SQUARE


def _loss(squares: Floats, weights: Floats, volatility: Volatility) -> float:
    """Return the deviance of innovations under Student's t at its best scale, plus the penalty."""
    own = squares / volatility.relative
    scale = usual_square(own)
    for _ in range(2):
        scale = float(np.mean(own * (_TAILS + 1.0) / (_TAILS + own / scale)))
    each = np.log(scale * volatility.relative) + (_TAILS + 1.0) * np.log1p(own / (_TAILS * scale))
    return float(weights @ each) + volatility.penalty


def _clustering(squares: Floats, base: Volatility) -> Iterator[Volatility]:
    """Yield a volatility times each GARCH(1, 1) for which the squares that it leaves speak."""
    own, penalty = squares / base.relative, _GARCH_PENALTY * math.log(squares.size)
    own = np.minimum(own, _LARGEST_NEWS * usual_square(own))
    own = own * (own.size / own.sum()) - 1.0
    for alpha, beta in _GARCH:
        news = signal.lfilter([0.0, alpha], [1.0, -beta], own)
        # To first order, this is what it takes off the deviance.
        if news @ own > penalty:
            yield Volatility(
                relative(base.relative * (1.0 + news)), base.penalty + penalty, base.changes
            )


def with_volatility(fit: Fit, rough: bool = False, without: slice = slice(0)) -> Adjusted:
    """Return the series with the volatility of a fit's innovations; itself if both are steady.

    A ``rough`` fit may lack a break, which shifts a run of innovations. So none of them then counts
    for more than its difference from the one before, and clusters are not looked for: they would
    hide episodes from the search. The rows ``without`` count as usual ones.
    """
    series, least = fit.series, fit.series.scale.least_variance
    if not series.scale.exact:
        return series
    shocks = np.sqrt(fit.errors.noise * series.volatility.relative) * fit.innovations()
    squares, weights = shocks**2, series.weights.copy()
    squares[without], weights[without] = usual_square(squares), 0.0
    news = np.minimum(squares, np.diff(shocks, prepend=0.0) ** 2) if rough else squares
    found = stretches = _stretches(news, weights, least)
    bases = [] if rough else [found, Volatility(np.ones(series.n))] if found.changes else [found]
    if clustered := [own for base in bases for own in _clustering(squares + least, base)]:
        found = min([found, *clustered], key=partial(_loss, squares + least, weights))
    if not found.penalty + series.volatility.penalty:
        return series
    criterion = replace(series.criterion, clustered=found is not stretches)
    return replace(series, volatility=found, criterion=criterion)
