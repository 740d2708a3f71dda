"""From a table's cross-fitted predictions to the result."""

from dataclasses import replace

import numpy as np

from skbreaks.detectors.model._changes import Change
from skbreaks.detectors.model._matching import Matching
from skbreaks.detectors.model._problem import Problem
from skbreaks.detectors.model._procedure import MOST_BREAKS, find_changes
from skbreaks.detectors.model._response import Response
from skbreaks.detectors.model._results import Curve, Dated, Errors, Result, curve_of, sizes_of
from skbreaks.detectors.model._shifts import Shift, find_shifts
from skbreaks.detectors.model._terms import Feature, list_terms
from skbreaks.inputs._columns import listed
from skbreaks.inputs._dated_table import DatedTable
from skbreaks.inputs._warnings import BreakWarning, MaxBreaksWarning, MisspecificationWarning

# If matching leaves less than this share of a step, the features all but tell the time.
_HIDDEN = 0.1
# So many features are named for that.
_NAMED = 3


def _hidden_warning(problem: Problem, shifts: list[Shift]) -> list[BreakWarning]:
    step = problem.step(problem.rows // 2)
    left = step @ problem.bins.response @ step / (problem.rows / 4.0)
    if left >= _HIDDEN:
        return []
    names = listed(own.feature for own in shifts[:_NAMED])
    return [
        MisspecificationWarning(
            f"The features all but tell the time, most of all {names}, so the model can learn a "
            "change from them and it may be missed. Leave out those that only stand for the time, "
            "such as a year or a running number."
        )
    ]


def analyse(
    table: DatedTable,
    responses: list[Response],
    empty: Result,
    least_size: float,
    rng: np.random.Generator,
) -> tuple[Result, list[BreakWarning]]:
    """Return the ``empty`` result with what was found, and the warnings."""
    features, timeline, alpha, rows = (
        Feature.each_of(table.features),
        table.timeline,
        empty.alpha,
        len(table),
    )
    matching = Matching.by(features, timeline.codes, rng)
    problem = Problem.of(list_terms(features), timeline.edges, matching)
    found, drifts = find_changes(problem, responses, alpha)

    breaks = [one for one in found if one.typical_size(responses) >= least_size]
    drifts = {k: own for k, own in drifts.items() if own.typical_size(responses[k]) >= least_size}
    bounds = [0, *(one.row for one in breaks), rows]
    # Each change: its response, the number of its break, and the rows before and after it.
    changes: list[tuple[Change, int, int | None, slice, slice]] = [
        (change, k, i, slice(*bounds[i : i + 2]), slice(*bounds[i + 1 : i + 3]))
        for i, one in enumerate(breaks)
        for k, change in one.changes.items()
    ]
    thirds = slice(rows // 3), slice(rows - rows // 3, rows)
    changes += [(change, k, None, *thirds) for k, change in drifts.items()]
    sizes, curves = [], list[Curve]()
    for change, k, number, before, after in changes:
        sizes += sizes_of(problem, responses[k], change, number, alpha)
        terms = [problem.terms[own.term] for own in change.estimates]
        for feature in dict.fromkeys(own.feature for own in terms if own.feature):
            own = [term for term in terms if term.feature is feature]
            curves.append(curve_of(own, responses[k], number, before, after))
    shown = changes[0][1] if changes else 0
    response, bins = responses[shown], problem.bins
    effects = sum((own[0].effect for own in changes if own[1] == shown), np.zeros(rows))
    errors = Errors(
        bins.edges,
        response.unit * bins.means(response.y - response.mean),
        response.unit * bins.means(response.moved(effects).mean - response.mean),
        response.label,
    )
    shifts = find_shifts(problem, alpha)
    cautions = _hidden_warning(problem, shifts)
    if len(found) == MOST_BREAKS:
        words = (
            f"The search stops at {MOST_BREAKS} breaks, so there may be more. Fit on fewer dates."
        )
        cautions.append(MaxBreaksWarning(words))
    return replace(
        empty,
        breaks=tuple(Dated(one.row, one.lower, one.upper, one.p_value) for one in breaks),
        sizes=tuple(sizes),
        shifts=tuple(shifts),
        curves=tuple(curves),
        errors=errors,
        classes=0 if response.label is None else max(len(responses), 2),
    ), cautions
