"""The model of `AutoBreaks` with breaks at dates that another detector has found."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from skbreaks.core._compile import Ints
from skbreaks.detectors.auto._analysis import Analysis
from skbreaks.detectors.auto._estimator import AutoBreaks, Posed
from skbreaks.detectors.auto._evidence import Link
from skbreaks.detectors.auto._fit import Fit
from skbreaks.detectors.auto._forms import fit_errors, fit_errors_and_trend
from skbreaks.detectors.auto._model import VAGUE_SIZE, Intervention, Interventions
from skbreaks.detectors.auto._procedure import analyse
from skbreaks.detectors.auto._scales import could_be_multiplicative
from skbreaks.detectors.auto.kalman._shapes import BOTH, STEP
from skbreaks.detectors.auto.series._problem import Problem
from skbreaks.detectors.auto.series._scale import CONTINUOUS
from skbreaks.detectors.auto.terms._estimation import with_best_effects
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import Span, Term

# A regime needs so many rows for a slope of its own.
_SLOPE_ROWS = 8
# It also needs one in so many of the series' rows.
_SLOPE_PARTS = 10


def supports_slope(rows: int, n: int) -> bool:
    """Tell whether a regime is long enough for its slope to say anything of other rows."""
    return rows >= max(_SLOPE_ROWS, n / _SLOPE_PARTS)


class _AtDates(AutoBreaks):
    """Estimates the breaks that it is given, and tests nothing."""

    _points: Ints
    _slopes: bool | None
    _in_proportion: bool
    _episodes: Interventions
    _events: tuple[Span, ...]

    def _event_terms(self, table: Table) -> tuple[Term, ...]:
        return tuple(Term((own.event, own.role), "event", None, own) for own in self._events)

    def _shaped(self, steps: Posed, problem: Problem) -> Posed:
        return steps  # The events come with their shapes.

    def _model(self, analysis: Analysis, sloped: Callable[[int], bool]) -> Fit:
        """Return the model in which the slope changes too, into regimes of ``sloped`` lengths."""
        problem, n = analysis.problem, analysis.series.n
        starts = np.setdiff1d(np.searchsorted(problem.rows, self._points), [0, n]).tolist()
        breaks = (
            Intervention(start, BOTH, start + 1, VAGUE_SIZE, VAGUE_SIZE / (stop - start) ** 2)
            if sloped(stop - start)
            else Intervention(start, STEP, start + 1, VAGUE_SIZE)
            for start, stop in pairwise([*starts, n])
        )
        episodes = (
            one.moved_to(start)._replace(variance=VAGUE_SIZE)
            for one in self._episodes
            if 0 < (start := int(np.searchsorted(problem.rows, one.start))) < n
        )
        interventions = tuple(sorted([*breaks, *episodes]))
        errors, trend = analysis.null.errors, problem.rules.trend
        return fit_errors_and_trend(analysis.series, interventions, errors, trend)

    def _examine(self, problem: Problem) -> Analysis:
        problem = replace(problem, family=CONTINUOUS, rules=replace(problem.rules, most=0))
        scales = (False, True) if could_be_multiplicative(problem) else (False,)
        scales = (True,) if self._in_proportion else scales
        # A slope that is left out would pass for noise that grows with the level.
        return min(
            (analyse(problem, self.seasonal_period, log) for log in scales),
            key=lambda own: self._model(own, lambda rows: rows >= _SLOPE_ROWS).comparable,
        )

    def _choose(self, analysis: Analysis, most: int) -> Link[Fit]:
        rules: dict[bool, Callable[[int], bool]] = {
            False: lambda _: False,
            True: partial(supports_slope, n=analysis.series.n),
        }
        fit = min(self._model(analysis, rules[own]) for own in rules if self._slopes in (None, own))
        fit = fit_errors(with_best_effects(fit, select=True), fit.interventions, fit.errors)
        return Link(fit, (np.nan,) * len(fit.interventions))


def fit_at_dates(
    y: pd.Series, points: Ints, period: Any, trend: str, found: AutoBreaks | None = None
) -> AutoBreaks:
    """Fit the model with these breaks, and a ``trend`` as `BreakAdjuster` states it.

    It has the episodes and passing events that were ``found``, and the changes of a rate are in
    proportion, whatever fits best.
    """
    kind = {"auto": "auto", "none": "c"}.get(trend, "ct")
    fit = _AtDates(trend=kind, seasonal_period=period, mode="describe")
    fit._points, fit._slopes = points, None if trend == "auto" else trend == "breaking"
    fit._in_proportion = found is not None and found.exposure is not None
    fit._episodes = () if found is None else found._more.passing
    fit._events = () if found is None else tuple(s for s in found._more.named if not s.lasts)
    fit._fit_quietly(y)
    return fit
