"""Departures in the last rows that the series' past says will come back.

No fit can tell such a departure from a break, since it has had no time to return. But if this time
of the year departed and returned before, or every departure of its size did, it is an episode.
"""

from itertools import pairwise

import numpy as np

from skbreaks.detectors.auto._evidence import Link
from skbreaks.detectors.auto._fit import Fit
from skbreaks.detectors.auto._model import VAGUE_SIZE, Intervention
from skbreaks.detectors.auto.kalman._filter import RETURNED
from skbreaks.detectors.auto.kalman._shapes import BLOCK, DECAY, DECAY_REACH
from skbreaks.detectors.auto.results._estimates import Estimates

# The same time of the year is within this share of a year. Other precedents must be so many.
_SAME_TIME, _PRECEDENTS = 0.03, 2


def _length(one: Intervention) -> int:
    """Return an episode's rows; those of a decay are two of its time constants."""
    rows = one.stop - one.start
    return int(2.0 * rows / DECAY_REACH) if one.kind == DECAY else rows


def _expected_length(found: Estimates, first: int) -> int:
    """Return how long departures like that from the ``first`` intervention on lasted; else 0."""
    interventions, problem = found.fit.interventions, found.problem
    start, time, clock = interventions[first].start, problem.time, problem.clock
    slopes = found.sizes[first:, 1] @ (
        time[-1] - time[[one.start - 1 for one in interventions[first:]]]
    )
    size = found.sizes[first:, 0] @ [one.is_break for one in interventions[first:]] + slopes
    earlier = list(zip(interventions[:first], found.sizes[:first, 0], strict=True))
    # A precedent was at least a third as large, and lasted at least half as long as this has.
    returned = [
        one
        for one, own in earlier
        if not one.is_break
        and own * size >= RETURNED * size**2
        and 2 * _length(one) >= time.size - start
    ]
    if clock.is_calendar and clock.seasons():
        year = clock.steps(clock.seasons()[-1])
        for one in returned:
            if (
                abs((time[start] - time[one.start]) / year - 1.0)
                <= _SAME_TIME + _length(one) / year
            ):
                return _length(one)
    stayed = any(one.is_break and abs(own) >= RETURNED * abs(size) for one, own in earlier)
    lengths = [_length(one) for one in returned]
    return int(np.median(lengths)) if len(lengths) >= _PRECEDENTS and not stayed else 0


def with_ongoing(found: Estimates, link: Link[Fit]) -> Link[Fit] | None:
    """Return the model with its last breaks as an ongoing episode, if its past says so."""
    interventions, rules = link.model.interventions, found.problem.rules
    for first, one in enumerate(interventions):
        late = one.is_break and rules.n - one.start <= rules.longest_episode
        if late and (length := _expected_length(found, first)):
            edges = sorted({own.start for own in interventions[first:]})
            edges.append(max(one.start + length, rules.n + 1))
            blocks = [Intervention(lo, BLOCK, hi, VAGUE_SIZE) for lo, hi in pairwise(edges)]
            fit = link.model.spliced(first, len(interventions), tuple(blocks))
            return Link(fit, link.gains[:first] + (max(link.gains[first:]),) * len(blocks))
    return None
