"""The stages before the search: the seasons, the volatility, and any changes of season."""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from skbreaks.detectors.auto._fit import Adjusted, Fit
from skbreaks.detectors.auto._forms import fit_errors
from skbreaks.detectors.auto._model import (
    AR1,
    DRIFTING_AR1,
    VAGUE_SIZE,
    Errors,
    Intervention,
    Interventions,
)
from skbreaks.detectors.auto._newest import tapered_weights
from skbreaks.detectors.auto.kalman._shapes import STEP
from skbreaks.detectors.auto.search._local import search
from skbreaks.detectors.auto.series._problem import Problem
from skbreaks.detectors.auto.series._scale import BINARY, Scale
from skbreaks.detectors.auto.series._volatility import with_precisions, with_volatility
from skbreaks.detectors.auto.terms._estimation import with_best_effects
from skbreaks.detectors.auto.terms._regression import TERM_PENALTY, Regression
from skbreaks.detectors.auto.terms._season_changes import SeasonChange, find_season_changes

# A changed season is fitted once with no row discounted, and then twice robustly. A judgement.
_SEASON_PASSES = 3


class Prepared(NamedTuple):
    """A series that is ready for the search."""

    null: Fit
    """A rough fit to it without interventions."""
    season_changes: list[SeasonChange]


def _without_seasons(problem: Problem, series: Adjusted) -> Fit:
    """Take out the seasons and regressors, roughly, and fit what is left with AR(1) errors."""
    scale = series.scale
    # A random walk with heavy tails lets no trend, step or outlier leak into the seasons.
    rho, tails = (0.999, 4.0) if scale.exact else (0.5, 0.0)
    noise, trend = max(scale.noise**2, scale.least_variance), problem.rules.trend is not False
    errors = Errors(rho, noise=noise, tails=tails, trend=trend, form=AR1)
    for _ in range(2 if series.regression.size else 0):
        fit = series.evaluate((), errors)
        series, errors = with_best_effects(fit), fit.errors
    rate = 1.0 / series.n if problem.outliers and problem.family != BINARY else 0.0
    fit = fit_errors(series, (), errors._replace(outlier_rate=rate, partial_1=min(rho, 0.8)))
    if not series.regression.groups:
        return fit
    return with_best_effects(fit, select=True).evaluate((), fit.errors)


def _likely_season_changes(problem: Problem, null: Fit) -> list[SeasonChange]:
    periods = {group.period for group in null.series.regression.groups} - {0.0}
    cycles = {p: problem.clock.moments.elapsed(p)[problem.rows] / p for p in periods}
    if not (found := find_season_changes(null, cycles)):
        return []
    # A step that is left out blurs the date of a change beside it. But steps could stand in for
    # a pattern, so a second look has only those alone in their cycle, and may lose no change.
    rough = search(null, problem.rules).fits[0].interventions
    places = cycles[min(one.group.period for one in found)][[one.start for one in rough]]
    single = (np.abs(np.subtract.outer(places, places)) < 1.0).sum(axis=1) == 1
    if not (steps := tuple(one for one in compress(rough, single) if one.kind == STEP)):
        return found
    return max(find_season_changes(null.spliced(0, 0, steps), cycles), found, key=len)


def _with_seasons_for(series: Adjusted, steps: Interventions, errors: Errors) -> Fit:
    # A new pattern passes for outliers until it is fitted.
    fit = series.evaluate(steps, errors._replace(outlier_rate=0.0, tails=0.0))
    for _ in range(_SEASON_PASSES):
        fit = fit_errors(with_best_effects(fit, select=True), steps, errors)
    return fit


def _with_season_changes(null: Fit, changes: list[SeasonChange]) -> Prepared:
    """Keep the changes of season if they beat steps alone. Beside closed days, both fit."""
    series, groups = null.series, [change.group for change in changes]
    rows = sorted({group.until for group in groups})
    steps = tuple(Intervention(row, STEP, row + 1, VAGUE_SIZE) for row in rows)
    regression, effects = series.regression.with_groups(groups, series.effects)
    wider = replace(series, regression=regression, effects=effects)
    steps_alone, changed = (_with_seasons_for(own, steps, null.errors) for own in (series, wider))
    # They have paid for their terms already, which may cost more than a few outliers do.
    paid = TERM_PENALTY * np.log(series.n) * sum(group.size for group in groups)
    if changed.comparable - paid >= steps_alone.comparable:
        return Prepared(fit_errors(series, (), null.errors), [])
    return Prepared(fit_errors(changed.series, (), null.errors), changes)


def prepare(problem: Problem, regression: Regression, scale: Scale) -> Prepared:
    """Return the series on one scale, with rough seasons, its volatility and a rough fit."""
    searches = problem.rules.most > 0
    series = Adjusted.of(scale, problem.time, problem.calibration.penalties, regression)
    series = replace(series, weights=tapered_weights(series.n)) if searches else series
    plain = _without_seasons(problem, series)
    if problem.precisions is not None and not np.ptp(scale.variances):
        plain = _without_seasons(problem, with_precisions(plain, problem.precisions))
    drifting = plain.errors._replace(form=DRIFTING_AR1, partial_1=0.3, drift=0.1)
    null = fit_errors(plain.series, (), drifting)
    if (uneven := with_volatility(min(plain, null), rough=True)).volatility.penalty:
        null = fit_errors(uneven, (), null.errors)
    changes = _likely_season_changes(problem, null) if searches else []
    return _with_season_changes(null, changes) if changes else Prepared(null, [])
