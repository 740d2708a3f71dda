"""Which of the evidence is reported, by ``alpha``, ``max_breaks`` and ``min_size``."""

from typing import NamedTuple

import numpy as np

from skbreaks.core._compile import Bools, Floats
from skbreaks.detectors.auto._analysis import Analysis
from skbreaks.detectors.auto._evidence import Link, match
from skbreaks.detectors.auto._model import Interventions, Model
from skbreaks.detectors.auto._search import spliced
from skbreaks.detectors.auto.kalman._state import STEP
from skbreaks.detectors.auto.results._estimates import Estimates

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


def keep(analysis: Analysis, link: Link, kept: list[bool]) -> Link:
    """Return some of a model's interventions, with the errors estimated for them."""
    c, searched = analysis.criterion, (analysis.null.outline, analysis.best.outline)
    interventions = tuple(
        one for one, own in zip(link.model.interventions, kept, strict=True) if own
    )
    model = analysis.regression.alternate(
        c, analysis.effects, c.judge(interventions, link.model.errors)
    )
    return Link(
        c.fit(interventions, model.errors, thorough=model.outline not in searched),
        [gain for gain, own in zip(link.gains, kept, strict=True) if own],
    )


def _sharing_dates(analysis: Analysis, model: Model) -> Model:
    """Move a step to where a season changes, if that loses less than a date of its own costs."""
    c, rules = analysis.criterion, analysis.problem.rules
    for row in (change.group.until for change in analysis.season_changes):
        own = c.hold(model).interventions
        steps = [(abs(one.start - row), i) for i, one in enumerate(own) if one.kind == STEP]
        for _, i in sorted(steps)[:1]:
            moved = own[i]._replace(start=row, stop=row + 1)
            allowed = rules.allow(spliced(own, i, i + 1), i, moved)
            if allowed and c.gain(i, i + 1, (moved,)) > -c.penalty(STEP):
                model = c.judge(spliced(own, i, i + 1, (moved,)), model.errors)
    return model


def significant(analysis: Analysis, alpha: float, most: int) -> Link:
    """Return the largest model whose interventions are all significant, within ``most`` breaks."""
    null = analysis.null_distribution()
    passed = (own for own in analysis.chain if null.p_value(min(own.gains)) <= alpha)
    link = next(passed, Link(analysis.null, []))
    link = link._replace(model=_sharing_dates(analysis, link.model))
    breaks = [i for i, one in enumerate(link.model.interventions) if one.is_break]
    beyond = set(sorted(breaks, key=lambda i: -link.gains[i])[most:])
    return keep(analysis, link, [i not in beyond for i in range(len(link.gains))])


def large_enough(found: Estimates, level: Floats, least: LeastSize) -> list[bool]:
    """Tell which interventions matter. A change of slope counts as far as it gets in its regime."""
    interventions, time = found.model.interventions, found.analysis.problem.time
    before = np.array([one.start - 1 for one in interventions], dtype=np.int64)
    lasts = np.append(
        [one.start - 1 for one in interventions if one.is_break], time.size - 1
    ).astype(np.int64)
    spans = time[lasts[np.searchsorted(lasts, before, "right")]] - time[before]
    height, log = found.sizes[:, 0], found.analysis.log
    met = least.is_met(level[before], height, log) | least.is_met(
        level[before], height + found.sizes[:, 1] * spans, log
    )
    return [bool(own) for own in met]


def candidates(analysis: Analysis, reported: Model, alpha: float) -> list[Candidate]:
    """Return the likeliest breaks that are not reported, the strongest first."""
    null, found = analysis.null_distribution(), []
    taken: Interventions = reported.interventions
    for link in reversed(analysis.chain):
        # A break in a model that fell short would be reported only with the weakest of it.
        short, known = null.p_value(min(link.gains)) > alpha, reported._replace(interventions=taken)
        for i, one in enumerate(link.model.interventions):
            if one.is_break and match(one, known) is None:
                found.append(Candidate(link.model, i, min(link.gains) if short else link.gains[i]))
                taken += (one,)
        if short and len(found) >= MOST_CANDIDATES:
            break
    return sorted(found, key=lambda candidate: -candidate.gain)[:MOST_CANDIDATES]
