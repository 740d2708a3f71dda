"""The shape of the effect of an event that lasts: a step, a new slope too, or one that fades.

A decay has a second term, its derivative by the rate. So the rate needs only a coarse grid, and
its uncertainty is in the standard errors.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skbreaks.detectors.auto._analysis import Analysis
from skbreaks.detectors.auto._fit import Fit
from skbreaks.detectors.auto._forms import fit_errors
from skbreaks.detectors.auto._model import Model
from skbreaks.detectors.auto.series._problem import Problem
from skbreaks.detectors.auto.terms._estimation import with_best_effects
from skbreaks.inputs._terms import Span, Term, Terms

# Any other shape than a step needs so many rows on each side of the event.
_FEWEST_ROWS = 6
# The shortest time constant of a decay, in steps. The longest is a third of the time that is left.
_SHORTEST = 1.5
# Each time constant that is tried is this multiple of the one before.
_RATIO = 1.5

# Gives the problem whose regressors are some terms.
Posing = Callable[[Terms], Problem]


class Shaped(NamedTuple):
    """Terms in which the events have some shapes, their problem, and a fit to it."""

    columns: Terms
    problem: Problem
    fit: Fit

    @property
    def value(self) -> float:
        """That of the criterion, with BIC's penalty for each term."""
        return self.fit.comparable + terms_penalty(self.problem)


def term_penalty(problem: Problem) -> float:
    """Return BIC's penalty for one term of a shape."""
    return math.log(problem.rules.n)


def terms_penalty(problem: Problem) -> float:
    """Return that of all the regressors."""
    return len(problem.regressors) * term_penalty(problem)


def shape_name(spans: list[Span]) -> str:
    """Return what the terms of one event make up."""
    fading = [math.isfinite(span.time_constant) for span in spans]
    if any(fading):
        return "decay" if all(fading) else "partial decay"
    return "slope" if len(spans) > 1 else "window" if math.isfinite(spans[0].last) else "step"


def _shapes(step: Span, problem: Problem) -> Iterator[list[Span]]:
    """Yield the terms of each shape that an event could have."""
    yield [step]
    before = int(np.searchsorted(problem.time, step.first))
    if math.isfinite(step.last) or min(before, problem.rules.n - before) < _FEWEST_ROWS:
        return
    if problem.rules.trend is not False:
        yield [step, step._replace(power=1)]
    longest = max((problem.time[-1] - step.first) / 3.0, _SHORTEST)
    for k in range(int(math.log(longest / _SHORTEST, _RATIO)) + 1):
        decay = step._replace(time_constant=_SHORTEST * _RATIO**k)
        yield [decay, decay._replace(power=1)]
        yield [step, decay, decay._replace(power=1)]


def _with_shape(columns: Terms, spans: list[Span]) -> Terms:
    """Return the terms with others for one event. The first has the event's own name."""
    name, terms = spans[0].event, columns.terms
    places = [
        j for j, term in enumerate(terms) if term.kind == "event" and term.value.event == name
    ]
    names = [name, *(f"{name} ({span.role})" for span in spans[1:])]
    new = tuple(Term(own, "event", None, span) for own, span in zip(names, spans, strict=True))
    return replace(columns, terms=terms[: places[0]] + new + terms[places[-1] + 1 :])


def other_shapes(start: Shaped, step: Span, models: list[Model], pose: Posing) -> list[Shaped]:
    """Return the best of some models for each shape of one event, at the best rate of any decay."""
    series, best = start.fit.series, dict[str, Shaped]()
    for spans in _shapes(step, start.problem):
        problem = pose(columns := _with_shape(start.columns, spans))
        regression, effects = series.regression.with_regressors(problem.regressors, series.effects)
        for model in models:
            # The effect passes for outliers until it is fitted.
            errors = model.errors._replace(outlier_rate=0.0, tails=0.0)
            fit = replace(series, regression=regression, effects=effects).evaluate(
                model.interventions, errors
            )
            for _ in range(2):
                fit = fit_errors(with_best_effects(fit), model.interventions, model.errors)
            own, name = Shaped(columns, problem, fit), shape_name(spans)
            best[name] = min(best.get(name, own), own, key=lambda option: option.value)
    return sorted(best.values(), key=lambda option: option.value)


def with_best_shapes(analysis: Analysis, columns: Terms, pose: Posing) -> Shaped:
    """Choose each event's shape in turn, given an analysis in which all are steps."""
    best = Shaped(columns, analysis.problem, analysis.best)
    for step in (term.value for term in columns.terms if term.kind == "event"):
        if math.isinf(step.last):
            # The changes that were found after it may only make up for its wrong shape.
            found, time = best.fit, best.problem.time
            earlier = tuple(one for one in found.interventions if time[one.start] < step.first)
            options = dict.fromkeys([found.interventions, earlier, ()])
            best = other_shapes(best, step, [Model(own, found.errors) for own in options], pose)[0]
    return best
