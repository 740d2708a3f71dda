"""The search: breaks one by one, each tested again given the others, and then any drift."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from skbreaks.core._compile import Ints
from skbreaks.detectors.model._changes import Change, date_change, estimate_change
from skbreaks.detectors.model._problem import Problem, Scores
from skbreaks.detectors.model._response import Response
from skbreaks.detectors.model._scan import Scan
from skbreaks.regression._regimes import date_deviance

MOST_BREAKS = 8
# A regime has at least so many bins and rows, so that one odd date is no regime.
_FEWEST_BINS, _FEWEST_ROWS = 2, 10
# A step is tried while its p-value is under this, since it may be hidden by the next one.
_PROMISING = 0.5
# The exact date is sought among the bins whose likelihood ratio is within this of the best.
_NEAR_BEST = 12.0
# Real drifts move by fits and starts. So a step of under this share of a drift is part of it,
# unless its p-value is under the next. Both are judgements, made on the real tables of the manual.
_PART_OF_DRIFT = 0.2
_PLAIN = 1e-6


@dataclass(frozen=True, eq=False)
class Break:
    """A step in the relation, by its first row in time order."""

    row: int
    lower: int
    upper: int
    p_value: float
    changes: dict[int, Change]
    """By the place of each response that changed."""

    def typical_size(self, responses: list[Response]) -> float:
        """Return that of its largest change."""
        return max(own.typical_size(responses[k]) for k, own in self.changes.items())


class _View(NamedTuple):
    """A response with some breaks taken out, and the tests of what is left."""

    response: Response
    scores: Scores
    scan: Scan


def _views(problem: Problem, responses: list[Response], breaks: list[Break]) -> list[_View]:
    views, profiles = [], [problem.step(one.row) for one in breaks]
    for k, response in enumerate(responses):
        for one in breaks:
            response = response.moved(one.changes[k].effect) if k in one.changes else response
        scores = problem.scores(response.errors)
        views.append(_View(response, scores, problem.scanner.given(scores.sums, profiles)))
    return views


def open_bins(problem: Problem, breaks: list[Break]) -> Ints:
    """Return the bins at which a regime may start."""
    edges = problem.bins.edges
    taken = np.array([0, *(one.row for one in breaks), problem.rows])
    places = np.arange(edges.size)
    bins_apart = np.abs(np.subtract.outer(places, np.interp(taken, edges, places)))
    far = (bins_apart >= _FEWEST_BINS) & (np.abs(np.subtract.outer(edges, taken)) >= _FEWEST_ROWS)
    return np.flatnonzero(far.all(axis=1))


def _step_at(problem: Problem, view: _View, row: int, alpha: float) -> Change:
    evidence, after = view.scan.evidence(problem.step(row)), np.arange(problem.rows) >= row
    return estimate_change(
        problem, view.response, view.scores, evidence, after.astype(float), alpha
    )


def _best_break(
    problem: Problem, views: list[_View], starts: Ints, others: list[Break], alpha: float
) -> Break | None:
    """Return the likeliest further break at some bins, if it is at all promising."""
    if not starts.size:
        return None
    allowed = problem.overlap(np.array([problem.step(row) for row in problem.bins.edges[starts]]))
    each = (view.scan.steps(starts, allowed) for view in views)
    ratios, p_values = map(np.array, zip(*each, strict=True))
    p_values = p_values * len(views) / problem.shares
    strength = ratios.max(axis=1) + 2.0 * np.log(problem.shares)
    lead, term = np.unravel_index(strength.argmax(), strength.shape)
    if (p_value := min(float(p_values.min()), 1.0)) > max(_PROMISING, alpha):
        return None
    path, edges, dates = ratios[lead, :, term], problem.bins.edges, problem.date_edges
    row, near = int(edges[starts[path.argmax()]]), starts[path > path.max() - _NEAR_BEST]
    first = max([edges[near[0] - 1], *(one.row + 1 for one in others if one.row < row)])
    last = min([edges[near[-1] + 1], *(one.row - 1 for one in others if one.row > row)])
    options, view = dates[(dates >= first) & (dates <= last)], views[lead]
    change = _step_at(problem, view, row, alpha)
    best, lower, upper = date_change(problem, view.response, change, row, options, alpha)
    # That interval is for the rows near the step. Bins beyond the next may fit as well.
    likely = edges[starts[path > path.max() - date_deviance(1.0 - alpha)]]
    far = likely[np.abs(np.searchsorted(edges, likely) - starts[path.argmax()]) > 1]
    lower, upper = int(far.min(initial=lower)), int(far.max(initial=upper))
    changes = {int(lead): change if best == row else _step_at(problem, view, best, alpha)}
    for k in set(range(len(views))) - {int(lead)}:
        own = _step_at(problem, views[k], best, alpha / len(views))
        if own.estimates[0].p_value <= alpha / len(views):
            changes[k] = own
    return Break(best, lower, upper, p_value, changes)


def _tested_again(
    problem: Problem, responses: list[Response], breaks: list[Break], place: int, alpha: float
) -> Break:
    """Date and test one of some breaks, which are in order, given the others."""
    others = breaks[:place] + breaks[place + 1 :]
    starts = open_bins(problem, others)
    between = np.searchsorted([one.row for one in others], problem.bins.edges[starts]) == place
    again = _best_break(problem, _views(problem, responses, others), starts[between], others, alpha)
    if again is None:
        return replace(breaks[place], p_value=1.0)
    # The search was over all the dates, though it is repeated only between two.
    return replace(again, p_value=min(again.p_value / float(between.mean()), 1.0))


def _promising(problem: Problem, responses: list[Response], alpha: float) -> list[Break]:
    """Add breaks one by one, until a second is not significant or none is promising."""
    breaks: list[Break] = []
    while len(breaks) < MOST_BREAKS and sum(one.p_value > alpha for one in breaks) < 2:
        views, starts = _views(problem, responses, breaks), open_bins(problem, breaks)
        if (found := _best_break(problem, views, starts, breaks, alpha)) is None:
            break
        breaks = sorted([*breaks, found], key=lambda one: one.row)
    return breaks


def _significant(
    problem: Problem, responses: list[Response], breaks: list[Break], stale: bool, alpha: float
) -> list[Break]:
    """Drop the weakest break until each has its share of ``alpha``, given the others."""
    breaks, places = list(breaks), range(len(breaks) * stale)
    while breaks:
        for place in places:
            breaks[place] = _tested_again(problem, responses, breaks, place, alpha)
        weakest = int(np.argmax([one.p_value for one in breaks]))
        if breaks[weakest].p_value <= alpha / len(breaks):
            break
        del breaks[weakest]
        places = range(max(weakest - 1, 0), min(weakest + 1, len(breaks)))
    return breaks


def _drifts(
    problem: Problem, responses: list[Response], breaks: list[Break], alpha: float
) -> dict[int, Change]:
    """Return any drift beside the breaks, by response. Its sizes are those of a straight line."""
    drifts, scanner = {}, problem.scanner
    profiles, ramp = [problem.step(one.row) for one in breaks], problem.bins.by_row(scanner.ramp)
    # A category that came and went has no drift to speak of.
    lasting = problem.overlap(problem.step(problem.rows // 2)[None])[0]
    for k, view in enumerate(_views(problem, responses, breaks)):
        ratios, p_values = view.scan.drift()
        p_values = np.where(lasting, p_values * len(responses) / problem.shares, 1.0)
        if p_values.min() > alpha:
            continue
        strength = np.where(lasting, ratios + 2.0 * np.log(problem.shares), -np.inf)
        term = 0 if p_values[0] <= alpha else int(strength.argmax())
        evidence = scanner.given(view.scores.sums, profiles, trend=False).evidence(scanner.ramp)
        change = estimate_change(problem, view.response, view.scores, evidence, ramp, alpha, term)
        # A term that wanders is significant as a drift, though its straight line may not be.
        estimates = (
            own._replace(p_value=min(own.p_value, p_values[own.term])) for own in change.estimates
        )
        drifts[k] = replace(change, estimates=tuple(estimates))
    return drifts


def find_changes(
    problem: Problem, responses: list[Response], alpha: float
) -> tuple[list[Break], dict[int, Change]]:
    """Return the significant breaks in order, and the drift of each response that has one."""
    tried = _promising(problem, responses, alpha)
    breaks = _significant(problem, responses, tried, len(tried) > 1, alpha)
    drifts = _drifts(problem, responses, breaks, alpha)
    if not (breaks and drifts):
        return breaks, drifts
    # The breaks were tested as if a drift were unlikely, and with it left in the errors.
    steady = [
        own.moved(drifts[k].effect) if k in drifts else own for k, own in enumerate(responses)
    ]
    wary = replace(problem, scanner=problem.scanner.expecting_drift())
    least = _PART_OF_DRIFT * max(own.typical_size(responses[k]) for k, own in drifts.items())
    breaks = [
        one
        for one in _significant(wary, steady, breaks, True, alpha)
        if one.p_value <= _PLAIN or one.typical_size(responses) >= least
    ]
    return breaks, _drifts(problem, responses, breaks, alpha)
