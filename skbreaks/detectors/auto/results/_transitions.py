"""Which interventions are reported as one break.

Real transitions have more shapes than ramps do. The search fits one that settles slowly as a step
less a decay, and one with long tails as a ramp between slight steps.
"""

from typing import NamedTuple

from skbreaks.detectors.auto._episodes import faded_at
from skbreaks.detectors.auto.kalman._filter import RETURNED
from skbreaks.detectors.auto.kalman._shapes import DECAY, RAMP, STEP
from skbreaks.detectors.auto.results._estimates import Estimates

# A slight step is the end of a gradual change within so many of that one's lengths. It is a
# judgement, from logistic and exponential curves of 10 to 40 standard deviations.
_REACH = 2


class Transition(NamedTuple):
    """A change on the rows ``start:stop``, by the places of its interventions."""

    start: int
    stop: int
    breaks: list[int]
    decays: list[int]


def _with_settling(found: Estimates, i: int) -> Transition:
    """Return a break, with any decay that only delays it and is over."""
    interventions, rules = found.fit.interventions, found.problem.rules
    one = interventions[i]
    for j, other in enumerate(interventions[i + 1 : i + 2], i + 1):
        if one.kind == STEP and other.kind == DECAY and other.start == one.start:
            size, delay = found.sizes[[i, j], 0]
            stop = faded_at(other, delay, found.noise[one.start], rules)
            if 0.0 < -delay * size < (1.0 + RETURNED) * size**2 and stop <= rules.n:
                return Transition(one.start - (one.start - 1 in found.seen.onsets), stop, [i], [j])
    return Transition(one.start, one.stop, [i], [])


def _is_end_of(found: Estimates, end: Transition, main: Transition) -> bool:
    """Tell whether a change is near a gradual one, of its sign, and slight beside it."""
    kinds = {found.fit.interventions[i].kind for i in end.breaks + main.breaks}
    slight, size = (found.sizes[own.breaks, 0].sum() for own in (end, main))
    near = max(end.start - main.stop, main.start - end.stop) < _REACH * (main.stop - main.start - 1)
    return bool(near and kinds <= {STEP, RAMP} and 0.0 < slight * size < RETURNED * size**2)


def transitions(found: Estimates) -> list[Transition]:
    """Return the breaks of a model in order, with the pieces of each gradual one together."""
    joined: list[Transition] = []
    for i, one in enumerate(found.fit.interventions):
        if not one.is_break:
            continue
        new = _with_settling(found, i)
        while joined and (_is_end_of(found, new, joined[-1]) or _is_end_of(found, joined[-1], new)):
            old = joined.pop()
            stop = max(old.stop, new.stop)
            new = Transition(old.start, stop, old.breaks + new.breaks, old.decays + new.decays)
        # What is left of a decay may run on into the next regime.
        joined[-1:] = [own._replace(stop=min(own.stop, new.start)) for own in joined[-1:]]
        joined.append(new)
    return joined
