"""The stage that turns the fitted pieces into the breaks and episodes that a reader would name.

The fit cannot tell some descriptions apart, so these rules choose among them:

- A step near a change of season is at that change.
- A late departure is an ongoing episode, if this time of the year departed and came back before, or
  if every departure of its size did.
- A step less a decay is one change that settles slowly, and a ramp between slight steps is one
  change with long tails.
- Episodes of one sign that run into each other are one.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._analysis import Analysis
from skbreaks.detectors.auto._episodes import SLIGHT
from skbreaks.detectors.auto._evidence import Link
from skbreaks.detectors.auto._fit import Fit
from skbreaks.detectors.auto._forms import fit_errors
from skbreaks.detectors.auto._model import VAGUE_SIZE, Intervention
from skbreaks.detectors.auto.kalman._shapes import (
    BLOCK,
    BURST,
    DECAY,
    DECAY_REACH,
    NAMES,
    RAMP,
    SHORTEST_BLOCK,
    STEP,
)
from skbreaks.detectors.auto.results._drift import Tracker, drift_of
from skbreaks.detectors.auto.results._estimates import Estimates
from skbreaks.report._findings import Episode

# These are judgements, from the real series of the manual and from smooth curves.
# The same time of the year is within this share of a year.
_SAME_TIME = 0.03
# At other times, so many departures must have come back.
_PRECEDENTS = 2
# A slight step is the end of a gradual change within so many of that one's lengths.
_REACH = 2
# A decay is reported until it has faded for so many time constants, at most: to 5% of its size.
_FADED = 3.0


class Transition(NamedTuple):
    """A break on the rows ``start:stop``, by the places of its interventions."""

    start: int
    stop: int
    breaks: list[int]
    decays: list[int]


class Classified(NamedTuple):
    """The breaks and episodes of a fit, and the series taken apart by them."""

    link: Link[Fit]
    found: Estimates
    tracker: Tracker
    parts: dict[str, Floats]
    """Those of the estimates, and the drift."""
    transitions: list[Transition]
    episodes: list[Episode]
    """In the rows and on the scale of the model."""


def _at_season_changes(analysis: Analysis, fit: Fit) -> Fit:
    """Move a step to where a season changes, if that loses less than a date of its own costs."""
    for row in (change.group.until for change in analysis.season_changes):
        pieces, penalty = fit.interventions, fit.series.criterion.penalty(STEP)
        steps = [(abs(one.start - row), i) for i, one in enumerate(pieces) if one.kind == STEP]
        distance, i = min(steps, default=(0, 0))
        if not distance:
            continue
        moved = pieces[i]._replace(start=row, stop=row + 1)
        allowed = analysis.problem.rules.allow(fit.replaced(i, i + 1), i, moved)
        if allowed and fit.gain(i, i + 1, (moved,)) > -penalty:
            fit = fit_errors(fit.series, fit.replaced(i, i + 1, (moved,)), fit.errors, True)
    return fit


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
        and own * size >= SLIGHT * size**2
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
    stayed = any(one.is_break and abs(own) >= SLIGHT * abs(size) for one, own in earlier)
    lengths = [_length(one) for one in returned]
    return int(np.median(lengths)) if len(lengths) >= _PRECEDENTS and not stayed else 0


def _with_ongoing(found: Estimates, link: Link[Fit]) -> Link[Fit] | None:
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


def _faded_at(found: Estimates, i: int) -> int:
    """Return the row from which an episode is over, which may lie beyond the data."""
    if (one := found.fit.interventions[i]).kind != DECAY:
        return one.stop
    # It is over once it is under the noise, but is followed further if it is far above that.
    constants = np.log(abs(found.sizes[i, 0]) / found.noise[one.start] + 1e-300).clip(1.0, _FADED)
    length = int(np.ceil(constants * (one.stop - one.start) / DECAY_REACH))
    return one.start + min(max(length, 2), found.problem.rules.longest_episode)


def _with_settling(found: Estimates, i: int) -> Transition:
    """Return a break, with any decay that only delays it and is over."""
    interventions, rules = found.fit.interventions, found.problem.rules
    one = interventions[i]
    for j, other in enumerate(interventions[i + 1 : i + 2], i + 1):
        if one.kind == STEP and other.kind == DECAY and other.start == one.start:
            size, delay = found.sizes[[i, j], 0]
            stop = _faded_at(found, j)
            if 0.0 < -delay * size < (1.0 + SLIGHT) * size**2 and stop <= rules.n:
                return Transition(one.start - (one.start - 1 in found.seen.onsets), stop, [i], [j])
    return Transition(one.start, one.stop, [i], [])


def _is_end_of(found: Estimates, end: Transition, main: Transition) -> bool:
    """Tell whether a change is near a gradual one, of its sign, and slight beside it."""
    kinds = {found.fit.interventions[i].kind for i in end.breaks + main.breaks}
    slight, size = (found.sizes[own.breaks, 0].sum() for own in (end, main))
    near = max(end.start - main.stop, main.start - end.stop) < _REACH * (main.stop - main.start - 1)
    return bool(near and kinds <= {STEP, RAMP} and 0.0 < slight * size < SLIGHT * size**2)


def _transitions(found: Estimates) -> list[Transition]:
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


def _each_episode(found: Estimates, added: Floats, p_values: dict[int, float]) -> Iterator[Episode]:
    """Yield the episodes at some places, each with the outliers that lead into it."""
    for i, p_value in p_values.items():
        one, size, stop = found.fit.interventions[i], float(found.sizes[i, 0]), _faded_at(found, i)
        start = one.start
        while start - 1 in found.seen.onsets and added[start - 1] * size > 0.0:
            start -= 1
        yield Episode(
            start, min(stop, added.size), NAMES[one.kind], size, stop > added.size, p_value
        )


def _joined(episodes: Iterator[Episode], added: Floats, longest: int) -> list[Episode]:
    """Return episodes that do not overlap, given what they all add to each row."""
    spans: list[Episode] = []
    for new in episodes:
        if spans and (old := spans[-1]).stop + SHORTEST_BLOCK > new.start:
            stop = max(old.stop, new.stop)
            if old.size * new.size > 0.0 and stop - old.start <= longest:
                part, fades = added[old.start : stop], old.shape == new.shape == NAMES[DECAY]
                size = float(part[np.abs(part).argmax()] if fades else part.mean())
                rough = NAMES[BURST] in (old.shape, new.shape)
                shape = NAMES[DECAY if fades else BURST if rough else BLOCK]
                p_value = min(old.p_value, new.p_value)
                spans[-1] = Episode(old.start, stop, shape, size, new.ongoing, p_value)
                continue
            spans[-1] = old._replace(stop=min(old.stop, new.start), ongoing=False)
        spans.append(new)
    return spans


def classify(analysis: Analysis, link: Link[Fit]) -> Classified:
    """Estimate the selected pieces, and say which of them make up each break and each episode."""
    problem, link = analysis.problem, Link(_at_season_changes(analysis, link.model), link.gains)
    found = Estimates(problem, link.model)
    if ongoing := _with_ongoing(found, link):
        link, found = ongoing, Estimates(problem, ongoing.model)
    (tracker, drift), transitions, onsets = drift_of(found), _transitions(found), found.seen.onsets
    episodes = found.parts["episodes"].copy()
    irregular = np.union1d(np.flatnonzero(found.seen.rough), np.array(onsets, np.int64))
    episodes[irregular] += (found.deviations - drift)[irregular]
    # What only delays a break belongs to that break.
    decays = [i for transition in transitions for i in transition.decays]
    early = [transition.start for transition in transitions if transition.start in onsets]
    delay = found.added_by(decays)
    delay[early] = episodes[early]
    episodes -= delay
    parts = found.parts | {
        "breaks": found.parts["breaks"] + delay,
        "episodes": episodes,
        "drift": drift,
    }
    null, pieces = analysis.null_distribution(), enumerate(link.model.interventions)
    p_values = {
        i: null.p_value(link.gains[i]) for i, one in pieces if not (one.is_break or i in decays)
    }
    spans = _joined(
        _each_episode(found, episodes, p_values), episodes, problem.rules.longest_episode
    )
    return Classified(link, found, tracker, parts, transitions, spans)
