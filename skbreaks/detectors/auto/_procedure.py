"""Which analysis of a series is the best: over its scales and its sets of seasons."""

import math
from typing import Any

import numpy as np

from skbreaks.detectors.auto._analysis import Analysis, analyse_series, concluded
from skbreaks.detectors.auto._fit import Fit
from skbreaks.detectors.auto._forms import fit_errors
from skbreaks.detectors.auto._model import Model, Rules
from skbreaks.detectors.auto._preparation import Problem, prepare
from skbreaks.detectors.auto._scale import BINARY
from skbreaks.detectors.auto.kalman._shapes import BLOCK
from skbreaks.detectors.auto.search._moves import grow, revise
from skbreaks.detectors.auto.terms._calendar import calendar_groups, long_group
from skbreaks.detectors.auto.terms._estimation import with_best_effects
from skbreaks.detectors.auto.terms._group import Group
from skbreaks.detectors.auto.terms._regression import Regression
from skbreaks.detectors.auto.terms._seasons import season_options
from skbreaks.regression._outliers import find_outliers

# A model that is adopted from the other scale may gain this much from a search of its own.
_ROUGH = 8.0
# Over a narrower ratio of the largest value to the least, the two scales are one.
_NARROW = 1.2
# More negative values than this share are no outliers.
_FEW_NEGATIVE = 0.05


def could_be_multiplicative(problem: Problem) -> bool:
    """Tell whether logarithms are worth trying. Zeros allow them, and so do negative outliers."""
    y, negative = problem.y, np.flatnonzero(problem.y < 0.0)
    if problem.family == BINARY or y.max() <= max(_NARROW * y.min(), 0.0):
        return False
    if not negative.size:
        return True
    few = problem.outliers and negative.size <= _FEW_NEGATIVE * y.size
    return bool(few and np.isin(negative, find_outliers(y[None], np.zeros(0, bool)).rows).all())


def _value(analysis: Analysis) -> float:
    return analysis.value


def _adopted(null: Fit, rules: Rules, model: Model) -> Fit | None:
    """Return the fit after one sweep from a model of another scale, if any change survives it."""
    start = min(null, fit_errors(null.series, model.interventions, model.errors))
    fit, _ = grow(revise(start, rules), rules)
    if not fit.interventions:
        return None
    return fit_errors(with_best_effects(fit, select=True), fit.interventions, fit.errors)


def _on_best_scale(problem: Problem, groups: list[Group], log: bool | None) -> Analysis:
    regression = Regression(problem.regressors, groups)
    if log is not None or not could_be_multiplicative(problem):
        null, changes = prepare(problem, regression, bool(log))
        return analyse_series(problem, null.series, null.errors, changes)
    both = (prepare(problem, regression, logs) for logs in (False, True))
    (null, changes), other = sorted(both, key=lambda prepared: prepared.null.comparable)
    first = analyse_series(problem, null.series, null.errors, changes)
    # A break that is left out can favour either scale, so they are compared again with it.
    adopted = _adopted(other.null, problem.rules, first.best)
    if adopted is None or adopted.comparable >= first.best.comparable + _ROUGH:
        return first
    second = analyse_series(problem, adopted.series, other.null.errors, other.season_changes)
    return min(first, second, key=_value)


def analyse(problem: Problem, periods: Any, log: bool | None) -> Analysis:
    """Return the best analysis, over the scales and the seasons that the caller left open."""
    clock, rows, free = problem.clock, problem.rows, periods is not None
    calendar = calendar_groups(problem.y, clock, rows, list(problem.holidays), free)
    best = min(
        (
            _on_best_scale(problem, seasons + calendar, log)
            for seasons in season_options(periods, clock, rows, problem.y)
        ),
        key=_value,
    )
    edges = {
        row: math.sqrt(one.variance)
        for one in best.best.interventions
        for row in ((one.start, one.stop) if one.kind == BLOCK else (one.start,))
        if row < rows.size
    }
    if free and (longer := long_group(edges, clock, rows)):
        groups = [group for group in best.series.regression.groups if not group.until] + longer
        best = min(best, _on_best_scale(problem, groups, log), key=_value)
    return concluded(best)
