"""Which scale suits a series: the power that steadies its noise, and any curve or link."""

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter

import numpy as np

from skbreaks.detectors.auto._analysis import Analysis, analyse_series
from skbreaks.detectors.auto._fit import Adjusted, Fit
from skbreaks.detectors.auto._forms import fit_errors
from skbreaks.detectors.auto._model import Model, Rules
from skbreaks.detectors.auto.search._moves import grow, revise
from skbreaks.detectors.auto.series._links import curved_scale, linked_scale
from skbreaks.detectors.auto.series._preparation import Prepared, prepare
from skbreaks.detectors.auto.series._problem import Problem
from skbreaks.detectors.auto.series._scale import (
    BINARY,
    LOG,
    PLAIN,
    ROOT,
    usual_power,
)
from skbreaks.detectors.auto.terms._estimation import with_best_effects, with_own_effects
from skbreaks.detectors.auto.terms._group import Group
from skbreaks.detectors.auto.terms._regression import Regression
from skbreaks.detectors.auto.terms._season_changes import SeasonChange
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


def _rough_value(prepared: Prepared) -> float:
    return prepared.null.comparable


def _adopted(null: Fit, rules: Rules, model: Model, simpler: bool) -> Fit | None:
    """Return the fit after one sweep from a model of another scale, if any change survives it."""
    errors = model.errors._replace(trend=True) if simpler and rules.trend is None else model.errors
    start = fit_errors(null.series, model.interventions, errors)
    fit, _ = grow(revise(start if simpler else min(null, start), rules), rules)
    if not fit.interventions:
        return None
    return fit_errors(with_best_effects(fit, select=True), fit.interventions, fit.errors)


def analysed(problem: Problem, prepared: Prepared) -> Analysis:
    """Return the analysis of a prepared series."""
    null, changes = prepared
    return analyse_series(problem, null.series, null.errors, changes)


def _with_errors_of(first: Analysis, null: Fit) -> Fit:
    """Return a rough fit without interventions, or else with the richer errors of an analysis."""
    if not first.best.interventions or null.errors.form == first.best.errors.form:
        return null
    errors = first.best.errors._replace(trend=null.errors.trend, noise=null.errors.noise)
    return min(null, fit_errors(null.series, (), errors))


def _better(first: Analysis, second: Analysis) -> Analysis:
    """Return the better of two analyses, with its evidence against the other's null fit too."""
    best, rival = sorted([first, second], key=attrgetter("value"))
    return best.against(rival.null)


def _best_of(first: Analysis, other: Prepared, simpler: bool = False) -> Analysis:
    """Return the better of an analysis and that on another scale, if that is worth making.

    A ``simpler`` one is there to explain breaks away, and counts only if it has fewer.
    """
    problem, null = first.problem, _with_errors_of(first, other.null)
    most = len(first.best.breaks) - 1 if simpler else problem.rules.most
    # A break that is left out can favour either scale, so they are compared again with it.
    alone = not most and len(first.best.interventions) < 2
    adopted = None if alone else _adopted(null, problem.rules, first.best, simpler)
    if adopted is None or len(adopted.breaks) > most:
        adopted = null
    slack = _ROUGH if adopted.interventions and not simpler else 0.0
    if adopted.comparable >= first.best.comparable + slack:
        return first.against(null)
    second = analyse_series(problem, adopted.series, null.errors, other.season_changes)
    return _better(first, second) if len(second.best.breaks) <= most else first.against(second.null)


def _powers(problem: Problem, log: bool | None) -> list[float]:
    """Return the powers of the values on which the noise may be steady."""
    usual = dict.fromkeys([usual_power(problem.family), PLAIN])
    return [LOG] if log else [*usual, *[LOG] * (log is None and could_be_multiplicative(problem))]


def _curved(first: Analysis, series: Adjusted, changes: list[SeasonChange]) -> Iterator[Prepared]:
    """Yield a series with its curved trend, if any. That allows for the surest changes found."""
    surest = first.chain[-1].model if first.chain else first.best
    fit = series.evaluate(surest.interventions, first.best.errors._replace(trend=True))
    if first.problem.rules.trend is not False and (scale := curved_scale(fit)):
        null = fit_errors(replace(series, scale=scale), (), fit.errors)
        yield Prepared(with_own_effects(null), changes)


def _linked(first: Analysis, log: bool | None) -> Iterator[Prepared]:
    """Yield counts with each link, and with a straight trend and effects in proportion."""
    problem, best = first.problem, first.best
    regression = Regression(problem.regressors, first.groups)
    for own in (False, True) if log is None else (False,):
        if scale := linked_scale(best, own):
            yield (linked := prepare(problem, regression, scale))
            if own:
                yield from _curved(first, linked.null.series, linked.season_changes)


def _with_best_trend(best: Analysis, log: bool | None) -> Analysis:
    """Return the analysis, or that with a curve or a link if a break may be due to lacking it."""
    problem, found = best.problem, best.best
    if not problem.rules.most or not could_be_multiplicative(problem):
        return best
    if found.series.scale.power != ROOT:
        for other in _curved(best, found.series, best.season_changes) if found.breaks else ():
            best = _best_of(best, other, simpler=True)
        return best
    # In counts whose mean moves, the wrong link can hide a break as well as feign several.
    moves = found.errors.trend or len(problem.regressors) or len(found.breaks) > 1
    # A link is made linear about the fit, and would get a change of season from it for nothing.
    for other in _linked(best, log) if (moves or found.breaks) and not best.season_changes else ():
        best = _better(best, analysed(problem, other)) if moves else _best_of(best, other, True)
    return best


def on_best_scale(problem: Problem, groups: list[Group], log: bool | None) -> Analysis:
    """Return the best analysis with some candidate terms, over the powers, curves and links."""
    regression = Regression(problem.regressors, groups)
    each = (prepare(problem, regression, problem.scale(power)) for power in _powers(problem, log))
    leader, *others = sorted(each, key=_rough_value)
    best = analysed(problem, leader)
    return _with_best_trend(_best_of(best, others[0]) if others else best, log)
