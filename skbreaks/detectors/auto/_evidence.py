"""The evidence for each intervention, by backward elimination. ``alpha`` only cuts the result.

An intervention's gain is how much higher the criterion is for the best model that lacks it. The
weakest is dropped in turn, which leaves a chain of ever smaller models whose weakest members are
ever stronger. A significance level picks the largest model in which all are significant.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

from skbreaks.core._compile import HUGE
from skbreaks.detectors.auto._episodes import long_blocks_as_steps, returns_as_blocks
from skbreaks.detectors.auto._model import AR1, WHITE, Intervention, Interventions, Model
from skbreaks.detectors.auto._search import FEW, Search
from skbreaks.detectors.auto.kalman._state import VALUE

# From this gain on, an intervention is significant at any level in use, and the chain ends.
SURE = 25.0
# Further digits of a gain would show only where the estimates happened to stop.
_DIGITS = 4
# Two models mean the same intervention if its rows are this close, beyond its own width.
_NEAR = 3.0
# How much of a model's value is due to seasons and regressors that were estimated for another.
Slack = Callable[[Model], float]


class Link(NamedTuple):
    """A model, and the gain of each of its interventions."""

    model: Model
    gains: list[float]


def match(one: Intervention, model: Model) -> int | None:
    """Return the place of the same intervention in another model, if it has it."""
    near = [
        (one.is_break != other.is_break, abs(one.start - other.start), i)
        for i, other in enumerate(model.interventions)
        if max(one.start - other.end, other.start - one.end) < _NEAR + one.width + other.width
    ]
    return min(near)[2] if near else None


def chance(interventions: Interventions) -> float:
    """Return what a gain owes to chance, whose odds grow with the root of the other breaks."""
    return math.log(max(sum(one.is_break for one in interventions) - 1, 1))


def _lacking(model: Model, rival: Model) -> list[int]:
    """Return the places of the interventions that a smaller model does without."""
    if len(rival.interventions) >= len(model.interventions):
        return []
    return [i for i, one in enumerate(model.interventions) if match(one, rival) is None]


def _inherit(link: Link, later: Link) -> None:
    """Give a link's interventions their gains in the next, and its least gain to one that left."""
    least, left = min(link.gains), set(range(len(link.gains)))
    for one, gain in zip(later.model.interventions, later.gains, strict=True):
        if (place := match(one, link.model)) is not None:
            link.gains[place] = gain
            left.discard(place)
    # When the weakest was dropped, a neighbour may have taken its place: then that one has left.
    link.gains[min(left, key=link.gains.__getitem__)] = least


class Elimination:
    """Drops the weakest intervention in turn. ``rivals`` are other good models."""

    def __init__(self, search: Search, null: Model, rivals: list[Model], slack: Slack) -> None:
        self.search, self.null = search, null
        self.rivals = [self._relabelled(model, True) for model in rivals if model.interventions]
        self.slack = functools.cache(slack)

    def value(self, model: Model) -> float:
        """Return a model's value with the seasons and regressors estimated for itself."""
        return model.value - self.slack(model)

    def _relabelled(self, model: Model, split: bool) -> Model:
        """Return a model with its brief departures as blocks, and if ``split`` no others."""
        c, rules = self.search.criterion, self.search.rules
        own = long_blocks_as_steps(model.interventions, rules) if split else model.interventions
        own = returns_as_blocks(own, c.data[:, VALUE], rules)
        return model if own == model.interventions else c.judge(own, model.errors)

    def _alone(self, model: Model) -> float:
        return self.search.criterion.alone(model) - self.slack(model)

    def _own_gains(self, model: Model) -> list[tuple[float, Model | None]]:
        """Return each intervention's gain, and the model without it if that has been fitted."""
        c, interventions = self.search.criterion, model.interventions
        if len(interventions) == 1:
            return [(HUGE, None)]
        luck = chance(interventions)
        if len(interventions) > FEW:
            c.hold(model)
            return [(-c.gain(i, i + 1) - luck, None) for i in range(len(interventions))]
        fewer = [self.search.without(model, i) for i in range(len(interventions))]
        return [(self._alone(own) - self._alone(model) - luck, own) for own in fewer]

    def _on_equal_terms(self, model: Model) -> float:
        """Return the gain over the null model if the errors of both may have any form."""
        c, null = self.search.criterion, self.null
        best = min(model, c.fit(model.interventions, model.errors, thorough=True))
        if best.errors.form not in (WHITE, AR1):
            null = min(null, c.fit((), best.errors))
        return null.value - self.value(model) + model.value - best.value

    def _gains(self, model: Model) -> list[tuple[float, Model | None]]:
        """Return `_own_gains`, where no rival and not the null model does better without one."""
        found = self._own_gains(model)
        overall = self.null.value - self.value(model)
        if overall < min(gain for gain, _ in found) and overall < SURE:
            overall = self._on_equal_terms(model)
        for gain, rival in [
            (overall, self.null),
            *((self.value(m) - self.value(model), m) for m in self.rivals),
        ]:
            for i in _lacking(model, rival) if gain < max(own for own, _ in found) else ():
                found[i] = (gain, rival) if gain < found[i][0] else found[i]
        return found

    def chain(self, model: Model) -> list[Link]:
        """Return the chain from ``model`` down."""
        chain: list[Link] = []
        model = self._relabelled(model, True)
        while model.interventions:
            # Interventions that only pay together are found out once they have all been dropped.
            for link in chain:
                gain = self.value(model) - self.value(link.model)
                for i in _lacking(link.model, model) if gain < min(link.gains) else ():
                    link.gains[i] = gain
            found = self._gains(model)
            gains = [round(gain, _DIGITS) for gain, _ in found]
            weakest = gains.index(min(gains))
            if not chain or gains[weakest] > min(chain[-1].gains):
                chain.append(Link(model, gains))
            if gains[weakest] > SURE:
                break
            model = found[weakest][1] or self.search.without(model, weakest)
            # A split would lengthen the model again, and the chain might never end.
            model = self._relabelled(model, False)
        # An intervention has one gain, whichever link is picked: that in the last link that has it.
        for link, later in zip(chain[-2::-1], chain[:0:-1], strict=True):
            _inherit(link, later)
        return chain
