"""The moves of the search, each from one fit to another: add, drop, move, reshape and merge.

The constants are judgements, which trade time against the risk of a local minimum.
"""

import bisect
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skbreaks.core._compile import HUGE, Floats
from skbreaks.detectors.auto._criterion import discount
from skbreaks.detectors.auto._fit import Fit, Smoothed
from skbreaks.detectors.auto._forms import fit_errors
from skbreaks.detectors.auto._model import Intervention, Rules
from skbreaks.detectors.auto.kalman._filter import PREDICTION, PREDICTION_VARIANCE, RETURNED
from skbreaks.detectors.auto.kalman._proposals import propose
from skbreaks.detectors.auto.kalman._shapes import (
    BLOCK,
    DECAY,
    DECAY_REACH,
    RAMP,
    SHORTEST_BLOCK,
    SHORTEST_DECAY,
    STEP,
)

# With more interventions than this, one more or fewer hardly moves the errors.
FEW = 8
# A proposal that promises this much less than it must, in deviance, is still tried.
TOLERANCE = 4.0
# The errors adapt to an intervention that is missing, and can hide this much of its worth.
HIDDEN = 12.0
# A prior that is off by this share is estimated again.
_STALE = 0.2


class Option(NamedTuple):
    """An intervention, and how much it would lower the criterion."""

    gain: float
    new: Intervention


def smoothed_without(fit: Fit, i: int, j: int) -> Smoothed:
    """Smooth the rows that bear on the interventions at ``i:j``, without those."""
    later = [one.start for one in fit.interventions[j:] if one.is_break]
    start = fit.interventions[i - 1].start if i else 0
    return fit.smoothed(i, j, start, later[1] if len(later) > 1 else None)


def _proposals(
    fit: Fit, smoothed: Smoothed, limits: Floats, hint: tuple[int, int] = (0, 0)
) -> list[Option]:
    """Return the best of each kind within some limits, and what it promises; best first."""
    penalty = fit.series.criterion.penalty
    table = propose(*smoothed, limits, *hint, 0.5 * penalty(STEP))
    found = [
        Option(worth - penalty(kind), Intervention(int(start), kind, int(stop), *prior))
        for kind, (start, _, stop, *prior, worth) in enumerate(table.tolist())
        if worth > -HUGE
    ]
    return sorted(found, reverse=True)


def _with_best_for(fit: Fit, rules: Rules, i: int, j: int, discounted: bool = True) -> Fit:
    """Put the best single intervention, if that is better, in place of those at ``i:j``."""
    old, limits = fit.interventions[i:j], rules.limits(fit.replaced(i, j), i)
    first, last = old[0], old[-1]
    hint = first.start, last.start if len(old) > 1 and last.kind < RAMP else last.stop
    found, options = _proposals(fit, smoothed_without(fit, i, j), limits, hint), []
    for promise, new in found[:2]:
        if len(old) == 1 and new.shape == first.shape:
            # Its prior and its width follow the data, whichever way that moves the value.
            pairs = zip(new.prior, first.prior, strict=True)
            options.append(Option(1e-9 * any(abs(a - b) > _STALE * b for a, b in pairs), new))
        elif promise > found[0].gain - TOLERANCE:
            gain = fit.gain(i, j, (new,))
            if discounted:
                gain += discount(fit.replaced(i, j, (new,))) - discount(fit.interventions)
            options.append(Option(gain, new))
    gain, new = max(options, default=Option(0.0, first))
    return fit.spliced(i, j, (new,)) if gain > 0.0 else fit


def revise(fit: Fit, rules: Rules) -> Fit:
    """Give each intervention its best rows and kind; then drop it, or merge it with the next."""
    for i in reversed(range(len(fit.interventions))):
        fit = _with_best_for(fit, rules, i, i + 1)
        pair = fit.interventions[i : i + 2]
        if fit.gain(i, i + 1) > 0.0:
            fit = fit.spliced(i, i + 1)
        elif len(pair) == 2 and (
            all(one.is_break for one in pair)
            or pair[1].start - pair[0].start <= rules.longest_episode
        ):
            fit = _with_best_for(fit, rules, i, i + 2)
    return fit


def _surprises(fit: Fit, rules: Rules) -> Iterator[list[Intervention]]:
    """Yield the shapes that could start at each row that a fit did not expect.

    The smoother cannot see these, since such rows have been given little weight.
    """
    values, scale, record = fit.series.values, fit.series.scale, fit.record()
    predicted = record[:, PREDICTION]
    errors = values - predicted
    bound = np.sqrt(2.0 * math.log(rules.n) * record[:, PREDICTION_VARIANCE])
    # A value that has no lower limit, such as a zero count, surprises only by its upper one.
    far = np.where(scale.below == HUGE, -errors - scale.above, np.abs(errors)) > bound
    lasts = (values[1:] - predicted[:-1]) * errors[:-1] > RETURNED * errors[:-1] ** 2
    starts = far[:-1] & lasts
    starts[2:] &= ~(starts[1:-1] & starts[:-2] & (errors[2:-1] * errors[1:-2] > 0.0))
    for start in np.flatnonzero(starts).tolist():
        size = float(errors[start])
        path = (values[start : start + rules.longest_episode + 1] - predicted[start]) / size
        back = int(np.argmax(np.append(path < RETURNED, True)))
        shapes = [Intervention(start, STEP, start + 1, size**2)]
        if 0 < back < path.size:
            height = size * float(path[:back].mean())
            reach = min(
                max(int(DECAY_REACH - 1) * back, SHORTEST_DECAY),
                int(0.5 * DECAY_REACH * rules.longest_episode),
            )
            shapes += [
                Intervention(start, BLOCK, start + back, height**2, width=SHORTEST_BLOCK / back),
                Intervention(start, DECAY, start + reach, size**2, width=SHORTEST_DECAY / reach),
            ]
        yield shapes


def _worth_trying(fit: Fit, rules: Rules) -> list[list[Intervention]]:
    """Return groups of rival interventions: from each gap, each surprise, and the best break."""
    smoothed, old = fit.smoothed(), fit.interventions
    by_gap = [_proposals(fit, smoothed, rules.limits(old, at)) for at in range(len(old) + 1)]
    breaks = [option for options in by_gap for option in options if option.new.is_break]
    groups = [
        [new for promise, new in options[:2] if promise > max(options[0].gain, 0.0) - TOLERANCE]
        for options in sorted(by_gap, reverse=True)
    ]
    return [*groups, *_surprises(fit, rules), [max(breaks).new] if breaks else []]


def grow(fit: Fit, rules: Rules) -> tuple[Fit, list[Option]]:
    """Add what lowers the value. Also return the others that were tried, the best first."""
    rejected: list[Option] = []
    for group in _worth_trying(fit, rules):
        old = fit.interventions
        places = {new: bisect.bisect(old, new) for new in group if len(old) < rules.most}
        options = [
            Option(fit.gain(at, at, (new,)), new)
            for new, at in places.items()
            if rules.allow(old, at, new)
        ]
        if options and (best := max(options)).gain > 0.0:
            at = places[best.new]
            fit = _with_best_for(fit.spliced(at, at, (best.new,)), rules, at, at + 1)
        else:
            rejected += options
    return fit, sorted(rejected, reverse=True)


def with_best_trend(fit: Fit, rules: Rules) -> Fit:
    """Return the better of a fit and the same with a trend put in or taken out."""
    if rules.trend is not None:
        return fit
    other = fit.errors._replace(trend=not fit.errors.trend)
    rough = fit.series.evaluate(fit.interventions, other)
    # Only persistent errors can stand in for a trend, and so hide its worth.
    if rough.value < fit.value + HIDDEN * other.overall_autocorrelation(rules.n) ** 2:
        return min(fit, fit_errors(fit.series, fit.interventions, other))
    return fit


def with_one(fit: Fit, rules: Rules, new: Intervention) -> Fit | None:
    """Return the fit with one more break or episode, and errors to suit; None if it has no room."""
    at = bisect.bisect(fit.interventions, new)
    if not rules.allow(fit.interventions, at, new):
        return None
    if len(fit.interventions) < FEW:
        wider = fit_errors(fit.series, fit.replaced(at, at, (new,)), fit.errors)
    else:
        wider = fit.spliced(at, at, (new,))
    revised = _with_best_for(wider, rules, at, at + 1, discounted=False)
    return revised if revised.interventions[at].is_break == new.is_break else wider


def without(fit: Fit, rules: Rules, i: int) -> Fit:
    """Return the fit less one intervention, with its neighbours and errors to suit.

    The errors keep their form or become AR(1), so one break of several need not beat a drift.
    """
    if len(fit.interventions) <= FEW:
        fewer = with_best_trend(fit_errors(fit.series, fit.replaced(i, i + 1), fit.errors), rules)
    else:
        fewer = fit.spliced(i, i + 1)
    for neighbour in (place for place in (i, i - 1) if 0 <= place < len(fewer.interventions)):
        fewer = _with_best_for(fewer, rules, neighbour, neighbour + 1, discounted=False)
    return fewer
