"""Which of the evidence is reported, by ``alpha``, ``max_breaks`` and ``min_size``."""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import special

from skbreaks.core._compile import Bools, Floats
from skbreaks.detectors.auto._analysis import Analysis
from skbreaks.detectors.auto._evidence import Link, match
from skbreaks.detectors.auto._fit import Adjusted, Fit
from skbreaks.detectors.auto._forms import fit_errors
from skbreaks.detectors.auto._model import Interventions, Model
from skbreaks.detectors.auto.kalman._shapes import BOTH, SLOPE
from skbreaks.detectors.auto.results._classification import Classified, classify
from skbreaks.detectors.auto.results._drift import drift_of
from skbreaks.detectors.auto.results._estimates import Estimates
from skbreaks.detectors.auto.terms._estimation import with_own_effects

# So many of the dates that fell short are kept.
MOST_CANDIDATES = 5


class LeastSize(NamedTuple):
    """The least change that matters: in the caller's units, or as a share of the level before."""

    size: float = 0.0
    relative: bool = False

    def is_met(self, before: Floats, change: Floats, log: bool) -> Bools:
        """Tell which changes are large enough. Both arguments are logarithms if ``log``."""
        if log:
            with np.errstate(over="ignore"):
                before, change = np.exp(before), np.exp(before) * np.expm1(change)
        return np.asarray(np.abs(change) >= self.size * (np.abs(before) if self.relative else 1.0))


class Candidate(NamedTuple):
    """A break that is not reported: its place in some model, and its gain."""

    model: Model
    place: int
    gain: float


def _keep(analysis: Analysis, series: Adjusted, link: Link[Model], kept: list[bool]) -> Link[Fit]:
    """Return some of a model's interventions, with the errors and effects estimated for them."""
    interventions = tuple(compress(link.model.interventions, kept))
    fit = with_own_effects(series.evaluate(interventions, link.model.errors))
    searched = fit.outline in (analysis.null.outline, analysis.best.outline)
    fit = fit_errors(fit.series, interventions, fit.errors, thorough=not searched)
    return Link(fit, tuple(compress(link.gains, kept)))


def significant(analysis: Analysis, alpha: float, most: int) -> Link[Fit]:
    """Return the largest model whose interventions are all significant, within ``most`` breaks."""
    null = analysis.null_distribution()
    passed = (link for link in analysis.chain if null.p_value(min(link.gains)) <= alpha)
    link = next(passed, Link(analysis.null, ()))
    breaks = [i for i, one in enumerate(link.model.interventions) if one.is_break]
    beyond = set(sorted(breaks, key=lambda i: -link.gains[i])[most:])
    return _keep(analysis, analysis.series, link, [i not in beyond for i in range(len(link.gains))])


def _large_enough(found: Estimates, least: LeastSize) -> list[bool]:
    """Tell which interventions matter. A change of slope counts as far as it gets in its regime."""
    interventions, time = found.fit.interventions, found.problem.time
    before = np.array([one.start - 1 for one in interventions], dtype=np.int64)
    lasts = np.append(
        [one.start - 1 for one in interventions if one.is_break], time.size - 1
    ).astype(np.int64)
    spans = time[lasts[np.searchsorted(lasts, before, "right")]] - time[before]
    level = found.parts["trend"] + found.parts["breaks"] + drift_of(found)[1]
    height, log = found.sizes[:, 0], found.log
    met = least.is_met(level[before], height, log) | least.is_met(
        level[before], height + found.sizes[:, 1] * spans, log
    )
    return [bool(own) for own in met]


def large_enough(analysis: Analysis, link: Link[Fit], least: LeastSize) -> Link[Fit]:
    """Drop the interventions that are too small to matter, until none of those left is."""
    while least.size and not all(
        kept := _large_enough(Estimates(analysis.problem, link.model), least)
    ):
        link = _keep(analysis, link.model.series, link, kept)
    return link


def with_sure_sizes(
    analysis: Analysis, link: Link[Fit], alpha: float | None
) -> tuple[Analysis, Classified]:
    """Classify a model without the breaks whose sizes are not significant, the weakest first.

    A break's p-value is at least that of its size, so the evidence is returned with that.
    """
    while True:
        own = classify(analysis, link)
        tests = [(size_test(own.found, one.breaks)[1], one) for one in own.transitions]
        p_value, weakest = max(tests, default=(0.0, None))
        if not alpha or weakest is None or p_value <= alpha:
            return analysis, own
        gain, pieces = (
            analysis.null_distribution().critical_value(p_value),
            own.link.model.interventions,
        )
        gone = Model(tuple(pieces[i] for i in weakest.breaks), link.model.errors)
        chain = [
            Link(
                old.model,
                tuple(
                    min(g, gain) if one.is_break and match(one, gone) is not None else g
                    for one, g in zip(old.model.interventions, old.gains, strict=True)
                ),
            )
            for old in analysis.chain
        ]
        analysis = replace(analysis, chain=chain)
        kept = [i not in weakest.breaks for i in range(len(pieces))]
        link = _keep(analysis, link.model.series, own.link, kept)


def size_test(found: Estimates, places: list[int], alpha: float = 0.0) -> tuple[bool, float]:
    """Tell whether a break's size is that of its slope, and return that size's p-value.

    Where both the level and the slope change, it is the level's if that is significant.
    """
    kind, p_values = found.fit.interventions[places[0]].kind, {}
    for sloped in (False, True) if kind == BOTH else (kind == SLOPE,):
        size, error = found.total(places, sloped)
        p_values[sloped] = 2.0 * float(special.ndtr(-abs(size) / (error or 1e-300)))
    return min(p_values.items(), key=lambda pair: max(pair[1], alpha))


def candidates(analysis: Analysis, reported: Model, alpha: float) -> list[Candidate]:
    """Return the likeliest breaks that are not reported, the strongest first."""
    null, found = analysis.null_distribution(), []
    taken: Interventions = reported.interventions
    for link in reversed(analysis.chain):
        # A break in a model that fell short would be reported only with the weakest of it.
        short, known = null.p_value(min(link.gains)) > alpha, Model(taken, reported.errors)
        for i, one in enumerate(link.model.interventions):
            if one.is_break and match(one, known) is None:
                found.append(Candidate(link.model, i, min(link.gains) if short else link.gains[i]))
                taken += (one,)
        if short and len(found) >= MOST_CANDIDATES:
            break
    return sorted(found, key=lambda candidate: -candidate.gain)[:MOST_CANDIDATES]
