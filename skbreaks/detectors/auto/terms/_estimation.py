"""Estimating the seasons and regressors by generalised least squares, given a fit of the rest."""

from functools import partial

import numpy as np

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._fit import Adjusted, Fit
from skbreaks.detectors.auto._forms import fit_errors
from skbreaks.detectors.auto.terms._regression import Effects

# A ridge, relative to each term's own size, so that collinear terms share their effect.
_RIDGE = 1e-10
# A season is long if the rows hold fewer of its cycles than this.
_FEW_CYCLES = 4
# The terms are whitened so many rows at a time, which stay in the processor's cache.
BLOCK_ROWS = 2048


def _gram(fit: Fit, counts: tuple[int, ...]) -> Floats:
    """Return the whitened products of some terms, and last of the series with their effects in."""
    series, regression = fit.series, fit.series.regression
    beta = series.effects.beta[regression.chosen(counts)]
    gram, squares = np.zeros((beta.size + 1, beta.size + 1)), 0.0
    for rows in fit.whitened(partial(regression.columns, counts), BLOCK_ROWS):
        squares += float(rows[-1] @ rows[-1])
        rows[-1] += beta @ rows[:-1]
        gram += rows @ rows.T
    gram.flat[:: len(gram) + 1] += _RIDGE * gram.diagonal() + 1e-12
    # A range tells less than an exact value, and what it lacks of a square is put back.
    gram[-1, -1] += 0.0 if series.scale.exact else max(series.n - squares, 0.0)
    return gram


def with_best_effects(fit: Fit, select: bool = False) -> Adjusted:
    """Return a fit's series less effects that suit it. If ``select``, choose the terms too."""
    series, regression = fit.series, fit.series.regression
    used = tuple(group.size for group in regression.groups) if select else series.effects.counts
    if not regression.fixed + sum(used):
        return series
    gram = _gram(fit, used)
    counts = regression.select(gram) if select else series.effects.counts
    kept, beta = regression.chosen(counts), np.zeros(regression.size)
    places = kept if select else list(range(len(kept)))
    if kept:
        beta[kept] = np.linalg.solve(gram.take(places, 0).take(places, 1), gram[places, -1])
    return series.with_effects(Effects(counts, beta))


def with_own_effects(fit: Fit) -> Fit:
    """Estimate the effects and the errors in turn.

    Only regressors and long seasons can trade places with a break, so without those it is a no-op.
    """
    series = fit.series
    periods = (group.period for group, _ in series.regression.kept(series.effects))
    if series.regression.fixed or _FEW_CYCLES * max(periods, default=0.0) > series.n:
        for _ in range(2):
            fit = fit_errors(with_best_effects(fit), fit.interventions, fit.errors)
    return fit
