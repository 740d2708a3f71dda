"""How the newest rows count.

They are tapered while the model is chosen, so that one more row moves the evidence for an old break
only a little. A change among them has no other rows, so it is then weighed with all in full.
"""

import bisect
from collections.abc import Iterator

import numpy as np

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._evidence import SURE, Link, chance_gain, shock_gain
from skbreaks.detectors.auto._fit import Adjusted
from skbreaks.detectors.auto._forms import fit_errors
from skbreaks.detectors.auto._model import Model, Rules
from skbreaks.detectors.auto.search._moves import Option, grow, with_one

# The taper has so many rows. A longer one was no steadier on the tuning series of
# benchmarks/explaining.py.
_TAPER = 12
# It has at most this share of the rows.
_SHARE = 0.125
# A change is new within so many tapers of the end.
_NEW = 1.25


def _taper(n: int) -> float:
    return min(_TAPER, _SHARE * n)


def tapered_weights(n: int) -> Floats:
    """Return weights of 1, which fall in a line towards 0 over the last rows."""
    return np.minimum(np.arange(n, 0, -1) / _taper(n), 1.0)


def _older(chain: list[Link[Model]], first: float) -> Iterator[Link[Model]]:
    """Yield the links without their last change, where that is new and in any doubt."""
    for link in chain:
        interventions, gains = link.model.interventions, link.gains
        if interventions[-1].start < first or gains[-1] > SURE:
            yield link
        # If it is the weakest, the next link is already the best model without it.
        elif gains[:-1] and (link is chain[-1] or gains[-1] > min(gains)):
            yield Link(Model(interventions[:-1], link.model.errors), gains[:-1])


def _newest_change(series: Adjusted, rules: Rules, model: Model, first: float) -> Option | None:
    """Return the likeliest further change and its gain, if it starts at row ``first`` or later."""
    old = model.interventions
    fit = fit_errors(series, old, model.errors)
    grown, rejected = grow(fit, rules)
    options = [one for one in grown.interventions if one not in old] + [one for _, one in rejected]
    new = next((one for one in options if one.start >= first), None)
    if new is None or (wider := with_one(fit, rules, new)) is None:
        return None
    new = next(one for one in wider.interventions if one not in old)
    gain = fit.undiscounted - wider.undiscounted - chance_gain(wider) - shock_gain(new, wider)
    return Option(gain, new) if new.start >= first else None


def with_newest_change(
    series: Adjusted, rules: Rules, chain: list[Link[Model]], null: Model
) -> list[Link[Model]]:
    """Return the chain in which any new change has the gain that all the rows give it."""
    older = list(_older(chain, first := series.n - _NEW * _taper(series.n)))
    likeliest = next((link.model for link in older if min(link.gains) > 0.0), null)
    if not (found := _newest_change(series, rules, likeliest, first)):
        return chain
    (gain, new), links = found, []
    for link in [*older, Link(null, ())]:
        model, gains = link.model, link.gains
        if rules.allow(model.interventions, at := bisect.bisect(model.interventions, new), new):
            wider = Model(model.replaced(at, at, (new,)), model.errors)
            links.append(Link(wider, (*gains[:at], gain, *gains[at:])))
        if gains and min(gains) > gain:
            links.append(link)
    return links
