"""How the newest rows count.

They are tapered while the model is chosen, so that one more row moves the evidence for an old break
only a little. A change among them has no other rows, so it is then weighed with all in full.
"""

import bisect
from collections.abc import Iterator

import numpy as np

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._evidence import SURE, Link, chance
from skbreaks.detectors.auto._model import Intervention, Model
from skbreaks.detectors.auto._search import Search, spliced

# The taper has so many rows, or this share if that is less. A longer one was no steadier on the
# tuning series of benchmarks/explaining.py. A change is new within so many tapers of the end.
_TAPER, _SHARE, _NEW = 12, 0.125, 1.25


def _taper(n: int) -> float:
    return min(_TAPER, _SHARE * n)


def tapered_weights(n: int) -> Floats:
    """Return weights of 1, which fall in a line towards 0 over the last rows."""
    return np.minimum(np.arange(n, 0, -1) / _taper(n), 1.0)


def _older(chain: list[Link], first: float) -> Iterator[Link]:
    """Yield the links without their last change, where that is new and in any doubt."""
    for link in chain:
        own, gains = link.model.interventions, link.gains
        if own[-1].start < first or gains[-1] > SURE:
            yield link
        # If it is the weakest, the next link is already the best model without it.
        elif gains[:-1] and (link is chain[-1] or gains[-1] > min(gains)):
            yield Link(link.model._replace(interventions=own[:-1]), gains[:-1])


def _newest_change(search: Search, model: Model, first: float) -> tuple[Intervention, float] | None:
    """Return the likeliest further change and its gain, if it starts at row ``first`` or later."""
    c, old = search.criterion, model.interventions
    without = c.fit(old, model.errors)
    grown, rejected = search.grow(without)
    options = [one for one in grown.interventions if one not in old] + [one for _, one in rejected]
    new = next((one for one in options if one.start >= first), None)
    if new is None or (wider := search.with_one(without, new)) is None:
        return None
    new = next(one for one in wider.interventions if one not in old)
    gain = c.alone(without) - c.alone(wider) - chance(wider.interventions)
    return (new, gain) if new.start >= first else None


def with_newest_change(search: Search, chain: list[Link], null: Model) -> list[Link]:
    """Return the chain in which any new change has the gain that all the rows give it."""
    older = list(_older(chain, first := search.n - _NEW * _taper(search.n)))
    likeliest = next((link.model for link in older if min(link.gains) > 0.0), null)
    if not (found := _newest_change(search, likeliest, first)):
        return chain
    (new, gain), links = found, []
    for model, gains in [*older, Link(null, [])]:
        own, at = model.interventions, bisect.bisect(model.interventions, new)
        if search.rules.allow(own, at, new):
            wider = model._replace(interventions=spliced(own, at, at, (new,)))
            links.append(Link(wider, [*gains[:at], gain, *gains[at:]]))
        if gains and min(gains) > gain:
            links.append(Link(model, gains))
    return links
