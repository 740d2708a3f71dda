"""The effects of the events that the caller named.

An effect's standard error hangs on its shape, and on the trend and the persistence that were
chosen, and an event can hide either. So it is averaged over the rival models (Buckland, Burnham and
Augustin 1997).
"""

from collections.abc import Hashable, Iterable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._event_shapes import (
    Posing,
    Shaped,
    other_shapes,
    shape_name,
    term_penalty,
)
from skbreaks.detectors.auto._forms import fit_each_form
from skbreaks.detectors.auto._model import VAGUE_SIZE, Intervention
from skbreaks.detectors.auto.kalman._shapes import BOTH, DECAY, DECAY_REACH, STEP
from skbreaks.detectors.auto.results._answer import Answer
from skbreaks.detectors.auto.results._estimates import Estimates, in_units
from skbreaks.inputs._columns import listed
from skbreaks.inputs._terms import Span, Terms
from skbreaks.inputs._warnings import BreakWarning, MisspecificationWarning

# A model with less than this share of the best one's weight is left out.
_NEGLIGIBLE = 0.01
# Weights are likelihoods to this power. With 1, placebos on the tuning series of
# benchmarks/events.py were rejected in 11%, as the right model is often none of these.
_TEMPER = 0.5
# A break's date was picked to fit, and a drift cut into steps passes for white noise. So each break
# costs this much more here. On those series it makes placebos as rare with breaks as without.
_PICKED = 12.0
# Akaike's penalty for a term.
_AIC = 2.0


class Effects(NamedTuple):
    """What the events did."""

    table: dict[str, Any]
    added: Floats
    """What they add to each row."""
    significant: dict[Span, float]
    """The coefficient of each term of those that had an effect."""


class _Estimate(NamedTuple):
    """One event's size at its start, change of slope and total, with their standard errors."""

    values: Floats
    errors: Floats
    coefficients: dict[Span, float]
    added: Floats
    wald: float


def _estimate(found: Estimates, columns: Terms, event: Hashable) -> _Estimate:
    terms, problem = columns.terms[1:], found.problem
    places = [j for j, own in enumerate(terms) if own.kind == "event" and own.value.event == event]
    spans, (beta, root) = [terms[j].value for j in places], found.of_regressors(places)
    shapes = problem.spreads[places, None] * problem.regressors[places]
    added = np.nan_to_num(beta) @ shapes
    # The total is what the rows have had less what they would have had, in the caller's units.
    with np.errstate(over="ignore"):
        each = problem.exposure * (problem.y * np.exp(-added) if found.log else np.ones(added.size))
        total = each @ (np.expm1(added) if found.log else added)
    starting, sloping = [not s.power for s in spans], [bool(s.power and s.lasts) for s in spans]
    weights = np.array([starting, sloping, shapes @ each], float)
    values = np.append(weights[:2] @ beta, total + 0.0 * beta.sum())
    known = not np.isnan(beta).any()
    wald = float(np.sum(np.linalg.lstsq(root, beta)[0] ** 2)) if known else np.nan
    errors = np.hypot.reduce(weights @ root, axis=1)
    return _Estimate(values, errors, dict(zip(spans, beta.tolist(), strict=True)), added, wald)


def _weighted(rivals: list[Shaped], values: list[float]) -> Iterator[tuple[Shaped, float]]:
    weights = np.exp(-0.5 * _TEMPER * (np.array(values) - min(values)))
    kept = np.flatnonzero(weights > _NEGLIGIBLE)
    return ((rivals[i], weights[i] / weights[kept].sum()) for i in kept)


def _as_interventions(span: Span, time: Floats) -> Iterator[Intervention]:
    """Yield what leaves a term of an event free, in a series from which it was taken out."""
    for row in np.searchsorted(time, [span.first, np.nextafter(span.last, np.inf)]).tolist():
        if not 0 < row < time.size:
            continue
        if np.isfinite(span.time_constant):
            yield Intervention(row, DECAY, row + int(DECAY_REACH * span.time_constant), VAGUE_SIZE)
        else:
            slope = span.power * VAGUE_SIZE / time.size**2
            yield Intervention(row, BOTH if slope else STEP, row + 1, VAGUE_SIZE, slope)


def _other_errors(chosen: Shaped) -> Iterator[tuple[Shaped, float]]:
    """Yield models with every form of errors, and their weights with the events integrated out."""
    problem, fit, rivals, values = chosen.problem, chosen.fit, [], []
    series, spans = fit.series, (t.value for t in chosen.columns.terms if t.kind == "event")
    events = {own for span in spans for own in _as_interventions(span, problem.time)}
    trends = [own for own in (False, True) if problem.rules.trend in (None, own)]
    for interventions, trend in product(dict.fromkeys([fit.interventions, ()]), trends):
        picked = _PICKED * sum(one.is_break for one in interventions)
        taken = {(one.start, one.is_break) for one in interventions}
        free = {(one.start, one.is_break): one for one in sorted(events)}
        wider = tuple(sorted([*interventions, *(free[key] for key in free.keys() - taken)]))
        for own in fit_each_form(series, wider, fit.errors._replace(trend=trend), thorough=True):
            rivals.append(chosen._replace(fit=series.evaluate(interventions, own.errors)))
            # The preference for breaks is for finding them, and has no place here.
            values.append(own.value - series.criterion.preference_for_breaks(own.errors) + picked)
    return _weighted(rivals, values)


def _mean_errors(
    own: _Estimate, rivals: Iterable[tuple[float, Estimates, Terms]], event: Hashable
) -> Floats:
    """Return the root mean squared errors of an estimate, over some weighted rivals."""
    each = ((weight, _estimate(found, columns, event)) for weight, found, columns in rivals)
    errors = [weight**0.5 * np.hypot(e.errors, e.values - own.values) for weight, e in each]
    return np.asarray(np.hypot.reduce(np.nan_to_num(errors)))


def _fitted(rivals: Iterable[tuple[Shaped, float]]) -> list[tuple[float, Estimates, Terms]]:
    return [(weight, Estimates(own.problem, own.fit), own.columns) for own, weight in rivals]


def event_effects(answer: Answer, columns: Terms, pose: Posing, alpha: float) -> Effects:
    """Return the effect of each event."""
    chosen, log = Shaped(columns, answer.analysis.problem, answer.link.model), answer.analysis.log
    spans = (term.value for term in columns.terms if term.kind == "event")
    steps = {span.event: Span(span.event, span.first, span.last) for span in spans}
    by_errors = _fitted(_other_errors(chosen)) if steps else []
    estimates, margins, p_values = [], [], []
    for event, step in steps.items():
        own = _estimate(answer.found, columns, event)
        shapes = other_shapes(chosen, step, [chosen.fit], pose)
        # A total hangs on a slope that is too slight to be chosen, so these weights are AIC's.
        criteria = [one.fit.comparable + _AIC * len(one.problem.regressors) for one in shapes]
        by_shape = _mean_errors(own, _fitted(_weighted(shapes, criteria)), event)
        errors = _mean_errors(own, by_errors, event)
        # The test is of no effect at all. Its shape was picked to fit, and pays for that.
        wider = np.nanmax(np.append(errors[own.errors > 0.0] / own.errors[own.errors > 0.0], 0.0))
        further, tried = len(own.coefficients) - 1, max(len(shapes) - 1, 1)
        picked = further and further * term_penalty(chosen.problem) + 2.0 * np.log(tried)
        p_values.append(special.chdtrc(1, np.maximum(own.wald / (wider or 1.0) ** 2 - picked, 0.0)))
        margins.append([errors[0], *np.maximum(errors, by_shape)[1:]])
        estimates.append(own)
    values = np.reshape([own.values for own in estimates], (-1, 3))
    margin = special.ndtri(1.0 - alpha / 2.0) * np.reshape(margins, (-1, 3))
    (size, slope, total), lower, upper = values.T, (values - margin).T, (values + margin).T
    table = {
        "event": list(steps),
        "size": in_units(size, log),
        "lower": in_units(lower[0], log),
        "upper": in_units(upper[0], log),
        "p_value": np.array(p_values, float),
        "shape": [
            None if np.isnan(own.wald) else shape_name([*own.coefficients]) for own in estimates
        ],
        "slope": in_units(slope, log),
        "slope_lower": in_units(lower[1], log),
        "slope_upper": in_units(upper[1], log),
        "total": total,
        "total_lower": lower[2],
        "total_upper": upper[2],
    }
    sure = (own.coefficients for own, p in zip(estimates, p_values, strict=True) if p <= alpha)
    added = sum((own.added for own in estimates), np.zeros(chosen.fit.series.n))
    return Effects(table, added, {span: size for own in sure for span, size in own.items()})


def idle_warning(effects: dict[str, Any]) -> BreakWarning | None:
    """Name the events whose effects the data cannot tell."""
    if not (
        idle := [
            n for n, size in zip(effects["event"], effects["size"], strict=True) if np.isnan(size)
        ]
    ):
        return None
    return MisspecificationWarning(
        f"The data cannot tell the effect of {listed(idle)}: that needs rows during an event and "
        "outside it, and dates that no other event has. Check its dates."
    )
