"""Which terms changed along a profile in time, by how much, and at which date exactly."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from skbreaks.core._compile import Floats, Ints
from skbreaks.detectors.model._problem import Problem, Scores
from skbreaks.detectors.model._response import IDENTITY, Response
from skbreaks.detectors.model._scan import Evidence
from skbreaks.regression._regimes import date_deviance

# The terms of one change are chosen among so many.
_MOST_TERMS = 8
# A term adds nothing to those chosen, if less than this share of it is its own.
_COLLINEAR = 0.02


class Estimate(NamedTuple):
    """The change in one term's coefficient, on the scale of the link and in the feature's unit."""

    term: int
    size: float
    error: float
    p_value: float


@dataclass(frozen=True, eq=False)
class Change:
    """A change of one response."""

    estimates: tuple[Estimate, ...]
    full: Floats
    """What it adds to each row's predictor, once it is complete."""
    effect: Floats
    """What it adds to the model's predictor, which has learnt some of it from the features."""
    inflation: float
    """The variance of its first estimate, over what it would be for independent rows."""

    def typical_size(self, response: Response) -> float:
        """Return the root mean square of what it does to the predictions, in their units."""
        before, after = (response.moved(half * self.full).mean for half in (-0.5, 0.5))
        return response.unit * float(np.sqrt(np.mean((after - before) ** 2)))


def _joint(jacobian: Floats, covariance: Floats, moments: Floats, kept: list[int]) -> Floats:
    """Return the estimates of some terms together, and below them their standard errors."""
    inverse = np.linalg.pinv(jacobian[np.ix_(kept, kept)])
    variances = np.diag(inverse @ covariance[np.ix_(kept, kept)] @ inverse.T)
    return np.array([inverse @ moments[kept], np.sqrt(variances.clip(1e-300))])


def _p_values(ratios: Floats, shares: Floats) -> Floats:
    return np.asarray(np.minimum(stats.chi2.sf(ratios**2, 1) / shares, 1.0))


def _select(
    jacobian: Floats, covariance: Floats, moments: Floats, shares: Floats, alpha: float
) -> list[int]:
    """Start from the first term, add those that are significant, and drop any that no longer is."""
    kept, spreads = [0], np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(spreads, spreads)

    def ratios(terms: list[int]) -> Floats:
        return np.asarray(np.abs(np.divide(*_joint(jacobian, covariance, moments, terms))))

    while True:
        wider = ([*kept, other] for other in range(moments.size) if other not in kept)
        options = {
            both[-1]: ratios(both)[-1]
            for both in wider
            if np.linalg.eigvalsh(correlation[np.ix_(both, both)])[0] > _COLLINEAR
        }
        significant = [j for j, z in options.items() if _p_values(np.array(z), shares[j]) <= alpha]
        if not significant:
            break
        kept.append(max(significant, key=options.__getitem__))
    while len(kept) > 1 and (p_values := _p_values(ratios(kept), shares[kept])).max() > alpha:
        del kept[int(p_values.argmax())]
    return kept


def _learnt_share(response: Response, full: Floats, timing: Floats, learnable: Floats) -> float:
    """Return how much of what the features tell of a change the model has learnt, from 0 to 1."""
    own, errors = full * learnable, response.moved(full * timing).errors
    return float(np.clip(-(own @ errors) / (own**2 @ response.slope + 1e-300), 0.0, 1.0))


def _solve(
    response: Response, instruments: Floats, regressors: Floats, profile: Floats, matched: Floats
) -> tuple[Floats, Floats]:
    """Return the sizes of the changes in some terms, and what they add to the predictor."""
    timing, learnable = profile - profile.mean(), matched - profile.mean()
    sizes = response.solve(instruments, regressors * (timing - learnable)[:, None])
    timing -= _learnt_share(response, regressors @ sizes, timing, learnable) * learnable
    design = regressors * timing[:, None]
    if response.link != IDENTITY:
        # The model of both regimes together is not their mean on the scale of such a link.
        main = np.column_stack([regressors, np.ones(profile.size)])
        instruments, design = np.hstack([instruments, main]), np.hstack([design, main])
    coef = response.solve(instruments, design)
    return coef[: sizes.size], design @ coef


def estimate_change(
    problem: Problem,
    response: Response,
    scores: Scores,
    evidence: Evidence,
    profile: Floats,
    alpha: float,
    first: int | None = None,
) -> Change:
    """Choose the terms that follow a ``profile``, given by row, and estimate them together.

    Each term's contrast of the bins is an instrument, so the sizes agree with the tests.
    """
    bins, shares = problem.bins, problem.shares
    tested = evidence.ratios * problem.overlap(bins.means(profile)[None])[0]
    ranked = np.argsort(-(tested**2) - 2.0 * np.log(shares), kind="stable").tolist()
    p_values = _p_values(tested, shares)
    if first is None:
        # A change of level shows in every feature that moves, so it is tried before them.
        first = 0 if p_values[0] <= alpha else ranked[0]
    terms = [first, *(j for j in ranked if j != first and p_values[j] <= alpha)][:_MOST_TERMS]
    contrasts = evidence.contrasts[:, terms]
    instruments = bins.by_row(contrasts) - bins.matched(contrasts)
    instruments *= problem.instruments[terms].T / bins.by_row(scores.spreads[:, terms])
    columns, units = zip(*(problem.terms[j].regressor(problem.rows) for j in terms), strict=True)
    regressors, matched = np.column_stack(columns), bins.matched(bins.means(profile))
    products = instruments * response.errors[:, None]
    overlap = products.T @ products + 1e-300 * np.eye(len(terms))
    scale = evidence.errors[terms] / np.sqrt(np.diag(overlap))
    covariance, moments = overlap * np.outer(scale, scale), products.sum(axis=0)
    jacobian = instruments.T @ ((response.slope * (profile - matched))[:, None] * regressors)
    kept = _select(jacobian, covariance, moments, shares[terms], alpha)
    sizes, effect = _solve(response, instruments[:, kept], regressors[:, kept], profile, matched)
    # Where the link bends, a change in one term shows in the test of another, but not in its size.
    own = np.ix_(kept, kept)
    needed = _select(
        jacobian[own], covariance[own], jacobian[own] @ sizes, shares[terms][kept], alpha
    )
    if len(needed) < len(kept):
        kept = [kept[j] for j in needed]
        sizes, effect = _solve(
            response, instruments[:, kept], regressors[:, kept], profile, matched
        )
    linear, errors = _joint(jacobian, covariance, moments, kept)
    # Where the link bends or errors were cut back, the test's ratio still holds for the new size.
    ratios = np.abs(linear / errors)
    errors = np.divide(np.abs(sizes), ratios, out=errors, where=ratios > 0.0)
    estimates = tuple(
        Estimate(terms[j], size / units[j], error / units[j], float(_p_values(z, shares[terms[j]])))
        for j, size, error, z in zip(kept, sizes, errors, ratios, strict=True)
    )
    full = regressors[:, kept] @ sizes
    return Change(estimates, full, effect, float(evidence.inflation[terms[kept[0]]]))


def date_change(
    problem: Problem, response: Response, change: Change, row: int, options: Ints, alpha: float
) -> tuple[int, int, int]:
    """Return the first row of a step that was fitted at ``row``, and its confidence interval.

    It is the median of the ``options`` by their likelihood, which errs less than the likeliest. The
    interval holds those whose likelihood ratio is small (Siegmund 1988).
    """
    bins, after = problem.bins, response.moved(change.effect)
    scores, information = change.full * after.errors, change.full**2 * after.slope
    kept = bins.by_row(np.diag(bins.response) / bins.counts)
    gains = np.append(0.0, np.cumsum(2.0 * bins.matching.centred(scores)))
    costs = np.append(0.0, np.cumsum(kept * information))
    gain = gains[row] - gains[options] - np.abs(costs[options] - costs[row])
    dispersion = (
        max(change.inflation, 1.0) * (scores @ scores + 1e-200) / (information.sum() + 1e-200)
    )
    inside = options[gain.max() - gain <= dispersion * date_deviance(1.0 - alpha)]
    mass = np.cumsum(np.exp(0.5 * (gain - gain.max()) / dispersion))
    return int(options[np.searchsorted(mass, 0.5 * mass[-1])]), int(inside[0]), int(inside[-1])
