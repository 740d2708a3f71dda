"""Which analysis of a series is the best: over its sets of seasons, and any states."""

import math
from dataclasses import replace
from operator import attrgetter
from typing import Any

from skbreaks.detectors.auto._analysis import Analysis, concluded
from skbreaks.detectors.auto._scales import analysed, on_best_scale
from skbreaks.detectors.auto.kalman._shapes import BLOCK
from skbreaks.detectors.auto.series._preparation import prepare
from skbreaks.detectors.auto.series._problem import Problem
from skbreaks.detectors.auto.series._scale import relative
from skbreaks.detectors.auto.terms._calendar import calendar_groups, long_group
from skbreaks.detectors.auto.terms._regression import Regression
from skbreaks.detectors.auto.terms._seasons import season_options
from skbreaks.detectors.auto.terms._states import FEWEST_VISITS, find_states

# The numbers of states that are tried.
_STATES = (2, 3)


def _edges(analysis: Analysis) -> dict[int, float]:
    """Return the rows at which the best model changes, and about how much."""
    return {
        row: math.sqrt(one.variance)
        for one in analysis.best.interventions
        for row in ((one.start, one.stop) if one.kind == BLOCK else (one.start,))
        if row < analysis.series.n
    }


def _switching(analysis: Analysis, count: int) -> Analysis | None:
    """Return the analysis in which the series switches between so many states, if it could."""
    problem, series = analysis.problem, analysis.series
    if not (states := find_states(series, count, problem.rules.longest_episode)):
        return None
    scale = replace(series.scale, variances=relative(series.scale.variances * states.variances))
    regression = Regression(problem.regressors, [*analysis.groups, states.group])
    return analysed(problem, prepare(problem, regression, scale))


def analyse(problem: Problem, periods: Any, log: bool | None) -> Analysis:
    """Return the best analysis, over the scales and the seasons that the caller left open."""
    clock, rows, free = problem.clock, problem.rows, periods is not None
    calendar = calendar_groups(problem.y, clock, rows, list(problem.holidays), free)
    best = min(
        (
            on_best_scale(problem, seasons + calendar, log)
            for seasons in season_options(periods, clock, rows, problem.y)
        ),
        key=attrgetter("value"),
    )
    if free and (longer := long_group(_edges(best), clock, rows)):
        best = min(best, on_best_scale(problem, best.groups + longer, log), key=attrgetter("value"))
    plain = best
    for count in _STATES:
        if len(_edges(best)) >= count * FEWEST_VISITS and (other := _switching(plain, count)):
            best = min(best, other, key=attrgetter("value"))
    return concluded(best)
