"""The evidence for each intervention, by backward elimination. ``alpha`` only cuts the result.

An intervention's gain is how much higher the criterion is for the best model that lacks it. The
weakest is dropped in turn, which leaves a chain of ever smaller models whose weakest members are
ever stronger. A significance level picks the largest model in which all are significant.
"""

import functools
import math
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from skbreaks.core._compile import HUGE
from skbreaks.detectors.auto._episodes import long_blocks_as_steps, returns_as_blocks
from skbreaks.detectors.auto._fit import Fit
from skbreaks.detectors.auto._forms import fit_errors
from skbreaks.detectors.auto._model import AR1, WHITE, Intervention, Model, Rules
from skbreaks.detectors.auto.kalman._shapes import SHORTEST_BLOCK, STEP
from skbreaks.detectors.auto.search._moves import FEW, without
from skbreaks.detectors.auto.terms._estimation import with_own_effects

# From this gain on, an intervention is significant at any level in use, and the chain ends.
SURE = 25.0
# Further digits of a gain would show only where the estimates happened to stop.
DIGITS = 4
# Two models mean the same intervention if its rows are this close, beyond its own width.
_NEAR = 3.0
# One large shock that persists is a step by another name, while a ramp, a bend or an episode takes
# several. So a step owes this much more to chance, times the share of a shock's variance that is
# left after the shortest block. From 3 to 5, the false alarms of tools/calibrate_auto.py are the
# same, and more real ramps and bends are found than with 0.
_ONE_SHOCK = 4.0

_Model = TypeVar("_Model", bound=Model, covariant=True)


@dataclass(frozen=True)
class Link(Generic[_Model]):
    """A model or a fit, and the gain of each of its interventions."""

    model: _Model
    gains: tuple[float, ...]


def match(one: Intervention, model: Model) -> int | None:
    """Return the place of the same intervention in another model, if it has it."""
    near = [
        (one.is_break != other.is_break, abs(one.start - other.start), i)
        for i, other in enumerate(model.interventions)
        if max(one.start - other.end, other.start - one.end) < _NEAR + one.width + other.width
    ]
    return min(near)[2] if near else None


def chance_gain(model: Model) -> float:
    """Return what a gain owes to chance, whose odds grow with the root of the other breaks."""
    return math.log(max(len(model.breaks) - 1, 1))


def shock_gain(one: Intervention, fit: Fit) -> float:
    """Return what the gain of an intervention owes to its being a single shock."""
    memory = max(fit.errors.overall_autocorrelation(fit.series.n), 0.0)
    return _ONE_SHOCK * memory ** (2 * SHORTEST_BLOCK) if one.kind == STEP else 0.0


def _lacking(model: Model, rival: Model) -> list[int]:
    """Return the places of the interventions that a smaller model does without."""
    if len(rival.interventions) >= len(model.interventions):
        return []
    return [i for i, one in enumerate(model.interventions) if match(one, rival) is None]


def _capped(link: Link[Fit], rival: Fit, gain: float) -> Link[Fit]:
    """Return a link whose interventions gain no more than over a smaller fit that lacks them."""
    lacking = _lacking(link.model, rival) if gain < min(link.gains) else []
    return Link(link.model, tuple(gain if i in lacking else g for i, g in enumerate(link.gains)))


def _inheriting(link: Link[_Model], later: Link[_Model]) -> Link[_Model]:
    """Give a link's interventions their gains in the next, and its least gain to one that left."""
    gains, left = list(link.gains), set(range(len(link.gains)))
    for one, gain in zip(later.model.interventions, later.gains, strict=True):
        if (place := match(one, link.model)) is not None:
            gains[place] = gain
            left.discard(place)
    # When the weakest was dropped, a neighbour may have taken its place: then that one has left.
    gains[min(left, key=gains.__getitem__)] = min(link.gains)
    return Link(link.model, tuple(gains))


def _relabelled(fit: Fit, rules: Rules, split: bool) -> Fit:
    """Return a fit with its brief departures as blocks, and if ``split`` no others."""
    pieces = long_blocks_as_steps(fit.interventions, rules) if split else fit.interventions
    pieces = returns_as_blocks(pieces, fit.series.values, rules)
    return fit if pieces == fit.interventions else fit.series.evaluate(pieces, fit.errors)


class _Loss(NamedTuple):
    """What is lost without an intervention, and the fit without it if that has been made."""

    gain: float
    rival: Fit | None = None


class _Comparisons:
    """Compares fits with smaller ones. ``rivals`` are other good fits."""

    def __init__(self, null: Fit, rivals: list[Fit], rules: Rules) -> None:
        self.null, self.rivals, self.rules = null, rivals, rules
        self._refit_gain = functools.cache(
            lambda fit: max(fit.value - with_own_effects(fit).value, 0.0)
        )

    def value(self, fit: Fit) -> float:
        """Return a fit's value with the seasons and regressors estimated for itself."""
        return float(fit.value - self._refit_gain(fit))

    def _undiscounted(self, fit: Fit) -> float:
        return float(fit.undiscounted - self._refit_gain(fit))

    def _one_by_one(self, fit: Fit) -> list[_Loss]:
        places, chance = range(len(fit.interventions)), chance_gain(fit)
        if len(places) == 1:
            return [_Loss(HUGE)]
        if len(places) > FEW:
            return [_Loss(-fit.gain(i, i + 1) - chance) for i in places]
        fewer = [without(fit, self.rules, i) for i in places]
        return [_Loss(self._undiscounted(f) - self._undiscounted(fit) - chance, f) for f in fewer]

    def _on_equal_terms(self, fit: Fit) -> float:
        """Return the gain over the null fit if the errors of both may have any form."""
        best, null = (
            min(fit, fit_errors(fit.series, fit.interventions, fit.errors, True)),
            self.null,
        )
        if best.errors.form not in (WHITE, AR1):
            null = min(null, fit_errors(fit.series, (), best.errors))
        return null.value - self.value(fit) + fit.value - best.value

    def losses(self, fit: Fit) -> list[_Loss]:
        """Return what is lost without each intervention: by dropping it, or by a smaller rival."""
        found, overall = self._one_by_one(fit), self.null.value - self.value(fit)
        if overall < min(*(loss.gain for loss in found), SURE):
            overall = self._on_equal_terms(fit)
        others = [(rival, self.value(rival) - self.value(fit)) for rival in self.rivals]
        for rival, gain in (self.null, overall), *others:
            for i in _lacking(fit, rival) if gain < max(loss.gain for loss in found) else ():
                found[i] = _Loss(gain, rival) if gain < found[i].gain else found[i]
        return found


def eliminate(fit: Fit, null: Fit, rivals: list[Fit], rules: Rules) -> list[Link[Fit]]:
    """Return the chain from a fit down, given the best without interventions, and others."""
    rivals = [_relabelled(rival, rules, True) for rival in rivals if rival.interventions]
    compare, fit = _Comparisons(null, rivals, rules), _relabelled(fit, rules, True)
    chain: list[Link[Fit]] = []
    while fit.interventions:
        # Interventions that only pay together are found out once they have all been dropped.
        chain = [
            _capped(link, fit, compare.value(fit) - compare.value(link.model)) for link in chain
        ]
        losses = compare.losses(fit)
        gains = tuple(
            round(loss.gain - shock_gain(one, fit), DIGITS)
            for one, loss in zip(fit.interventions, losses, strict=True)
        )
        weakest = gains.index(min(gains))
        if not chain or gains[weakest] > min(chain[-1].gains):
            chain.append(Link(fit, gains))
        if gains[weakest] > SURE:
            break
        # A split would lengthen the model again, and the chain might never end.
        fit = _relabelled(losses[weakest].rival or without(fit, rules, weakest), rules, False)
    # An intervention has one gain, whichever link is picked: that in the last link that has it.
    for i in reversed(range(len(chain) - 1)):
        chain[i] = _inheriting(chain[i], chain[i + 1])
    return chain
