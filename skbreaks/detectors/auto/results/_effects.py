"""The effects of the events that the caller named.

An effect's standard error hangs on the trend and the persistence that were chosen, and an event can
hide either. So it is averaged over the rival models (Buckland, Burnham and Augustin 1997).
"""

from itertools import product
from typing import Any

import numpy as np
from scipy import special

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._forms import fit_each_form
from skbreaks.detectors.auto._model import VAGUE_SIZE, Intervention, Model
from skbreaks.detectors.auto.kalman._shapes import STEP
from skbreaks.detectors.auto.results._answer import Answer
from skbreaks.detectors.auto.results._estimates import Estimates, in_units
from skbreaks.inputs._columns import listed
from skbreaks.inputs._terms import Terms
from skbreaks.inputs._warnings import BreakWarning, MisspecificationWarning

# A model with less than this share of the best one's weight is left out.
_NEGLIGIBLE = 0.01
# Weights are likelihoods to this power. With 1, placebos on the tuning series of
# benchmarks/events.py were rejected in 11%, as the right model is often none of these.
_TEMPER = 0.5
# A break's date was picked to fit, and a drift cut into steps passes for white noise. So each break
# costs this much more here. On those series it makes placebos as rare with breaks as without.
_PICKED = 12.0


def _rivals(answer: Answer, events: Floats) -> tuple[list[Model], Floats]:
    """Return models with every form of errors, and their weights with the events integrated out."""
    problem, chosen = answer.analysis.problem, answer.link.model
    series, models, values = chosen.series, [], []
    edges = set((np.flatnonzero(np.diff(events).any(axis=0)) + 1).tolist())
    trends = [own for own in (False, True) if problem.rules.trend in (None, own)]
    for interventions, trend in product(dict.fromkeys([chosen.interventions, ()]), trends):
        picked = _PICKED * sum(one.is_break for one in interventions)
        rows = edges - {one.start for one in interventions}
        wider = tuple(
            sorted([*interventions, *(Intervention(r, STEP, r + 1, VAGUE_SIZE) for r in rows)])
        )
        for fit in fit_each_form(series, wider, chosen.errors._replace(trend=trend), thorough=True):
            models.append(Model(interventions, fit.errors))
            # The preference for breaks is for finding them, and has no place here.
            values.append(fit.value - series.criterion.preference_for_breaks(fit.errors) + picked)
    weights = np.exp(-0.5 * _TEMPER * (np.array(values) - min(values)))
    kept = np.flatnonzero(weights > _NEGLIGIBLE)
    return [models[i] for i in kept], weights[kept] / weights[kept].sum()


def _errors(answer: Answer, places: list[int], sizes: Floats) -> Floats:
    """Return the root mean squared errors of the events' sizes, over the rival models."""
    models, weights = _rivals(answer, answer.analysis.problem.regressors[places])
    fits = (answer.link.model.series.evaluate(m.interventions, m.errors) for m in models)
    found = np.array([Estimates(answer.analysis.problem, fit).of_regressors() for fit in fits])
    others, errors = found[:, 0, places], found[:, 1, places]
    return np.asarray(np.hypot.reduce(np.sqrt(weights)[:, None] * np.hypot(errors, others - sizes)))


def event_effects(answer: Answer, columns: Terms, alpha: float) -> tuple[dict[str, Any], Floats]:
    """Return the columns of the table of events, and what the events add to each row."""
    problem, log = answer.analysis.problem, answer.analysis.log
    places = [j for j, term in enumerate(columns.terms[1:]) if term.kind == "event"]
    size, error = (own[places] for own in answer.found.of_regressors())
    error = _errors(answer, places, size) if places else error
    added = np.nan_to_num(size) * problem.spreads[places] @ problem.regressors[places]
    margin = special.ndtri(1.0 - alpha / 2.0) * error
    table = {
        "event": [columns.terms[1 + j].name for j in places],
        "size": in_units(size, log),
        "lower": in_units(size - margin, log),
        "upper": in_units(size + margin, log),
        "p_value": 2.0 * special.ndtr(-np.abs(size) / error),
    }
    return table, added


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
