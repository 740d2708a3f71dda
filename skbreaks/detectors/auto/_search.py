"""A local search for the model with the lowest criterion. It never sees a significance level."""

import bisect
import math
from collections.abc import Iterator

import numpy as np

from skbreaks.core._compile import HUGE, Floats
from skbreaks.detectors.auto._criterion import Criterion
from skbreaks.detectors.auto._curves import with_curves
from skbreaks.detectors.auto._model import (
    Errors,
    Intervention,
    Interventions,
    Model,
    Rules,
)
from skbreaks.detectors.auto._partitions import level_starts, line_start
from skbreaks.detectors.auto._scale import rough_noise
from skbreaks.detectors.auto.kalman._filter import PREDICTION, PREDICTION_VARIANCE, RETURNED
from skbreaks.detectors.auto.kalman._shapes import SHORTEST_BLOCK, SHORTEST_DECAY, WORTH, propose
from skbreaks.detectors.auto.kalman._state import (
    ABOVE,
    BELOW,
    BLOCK,
    DECAY,
    DECAY_REACH,
    RAMP,
    STEP,
    VALUE,
    VOLATILITY,
    WEIGHT,
)

# These trade time against the risk of a local minimum, and leave the criterion as it is.
_ROUNDS = 6
# With more interventions than this, one more or fewer hardly moves the errors.
FEW = 8
# A proposal that promises this much less than it must is still tried.
_SLACK = 4.0
# The errors adapt to an intervention that is missing, and can hide this much of its worth.
_HIDDEN = 12.0
# A start is given up if another sweep as good as its last would leave it this far behind the best.
_HOPELESS = 10.0
# More changes than this in a partition into lines only follow a drift, and take long to undo.
_FEW_LINES = 3
# A prior that is off by this share is estimated again.
_STALE = 0.2


def spliced(interventions: Interventions, i: int, j: int, new: Interventions = ()) -> Interventions:
    """Return interventions with those at ``i:j`` replaced."""
    return (*interventions[:i], *new, *interventions[j:])


class Search:
    """Adds, drops, moves, reshapes and merges interventions, and fits the errors in between."""

    def __init__(self, criterion: Criterion, rules: Rules) -> None:
        self.criterion, self.rules, self.n = criterion, rules, rules.n
        self.runner_up: dict[tuple[object, ...], Model] = {}
        """By the outline of a model: that model with the likeliest further break."""
        self._improved: dict[tuple[object, ...], Model] = {}

    def window(self, interventions: Interventions, i: int, j: int) -> tuple[int, int]:
        """Return the rows that bear on the interventions at ``i:j``."""
        later = (one.start for one in interventions[j:] if one.is_break)
        next(later, None)
        return interventions[i - 1].start if i else 0, next(later, self.n)

    def _proposals(
        self, plan: Floats, hi: int, others: Interventions, at: int, hint: tuple[int, int] = (0, 0)
    ) -> list[tuple[float, Intervention]]:
        """Return the best of each kind before ``others[at]``, and what it promises; best first."""
        c, limits = self.criterion, np.array(self.rules.limits(others, at), float)
        wanted = 0.5 * c.penalty(STEP)
        table = propose(c.data, plan, c.parameters, c.gains, c.scores, hi, limits, *hint, wanted)
        found = [
            (
                row[WORTH] - c.penalty(kind),
                Intervention(int(row[0]), kind, int(row[2]), *row[3:WORTH]),
            )
            for kind, row in enumerate(table.tolist())
            if row[WORTH] > -HUGE
        ]
        return sorted(found, reverse=True)

    def _replace(self, model: Model, i: int, j: int, alone: bool = False) -> Model:
        """Put the best single intervention, if that is better, in place of those at ``i:j``."""
        c, old = self.criterion, model.interventions[i:j]
        lo, hi = self.window(model.interventions, i, j)
        hint = old[0].start, old[-1].start if j > i + 1 and old[-1].kind < RAMP else old[-1].stop
        found = self._proposals(
            c.smooth(i, j, lo, hi), hi, spliced(model.interventions, i, j), i, hint
        )
        options = []
        for promise, new in found[:2]:
            if len(old) == 1 and new[:3] == old[0][:3] and old[0].rise == old[0].fall == 1:
                # Its prior and its width follow the data, whichever way that moves the value.
                stale = any(
                    abs(a - b) > _STALE * b for a, b in zip(new[3:], old[0][3:], strict=True)
                )
                options.append((1e-9 if stale else 0.0, new))
            elif promise > found[0][0] - _SLACK:
                discount = 0.0 if alone else c.further_discount(old, new)
                options.append((c.gain(i, j, (new,)) + discount, new))
        gain, new = max(options, default=(0.0, old[0]))
        return (
            c.judge(spliced(model.interventions, i, j, (new,)), model.errors)
            if gain > 0.0
            else model
        )

    def revise(self, model: Model, which: range | None = None, alone: bool = False) -> Model:
        """Give each intervention its best rows and kind; drop it, or merge it with the next.

        If ``alone``, their number stays, and their kinds are chosen without the discount.
        """
        c = self.criterion
        model = c.hold(model)
        for i in reversed(range(len(model.interventions)) if which is None else which):
            model = self._replace(model, i, i + 1, alone)
            if alone:
                continue
            pair = model.interventions[i : i + 2]
            if c.gain(i, i + 1) > 0.0:
                model = c.judge(spliced(model.interventions, i, i + 1), model.errors)
            elif len(pair) == 2 and (
                all(one.is_break for one in pair)
                or pair[1].start - pair[0].start <= self.rules.longest_episode
            ):
                model = self._replace(model, i, i + 2)
        return model

    def _surprises(self) -> Iterator[list[Intervention]]:
        """Yield the shapes that could start at each row that the held model did not expect.

        The smoother cannot see these, since such rows have been given little weight.
        """
        c, n = self.criterion, self.n
        values, predicted = c.data[:, VALUE], c.record[:, PREDICTION].copy()
        errors = values - predicted
        bound = np.sqrt(2.0 * math.log(n) * c.record[:, PREDICTION_VARIANCE])
        # A value that has no lower limit, such as a zero count, surprises only by its upper one.
        far = np.where(c.data[:, BELOW] == HUGE, -errors - c.data[:, ABOVE], np.abs(errors)) > bound
        lasts = (values[1:] - predicted[:-1]) * errors[:-1] > RETURNED * errors[:-1] ** 2
        starts = far[:-1] & lasts
        starts[2:] &= ~(starts[1:-1] & starts[:-2] & (errors[2:-1] * errors[1:-2] > 0.0))
        for start in np.flatnonzero(starts).tolist():
            size = float(errors[start])
            path = (
                values[start : start + self.rules.longest_episode + 1] - predicted[start]
            ) / size
            back = int(np.argmax(np.append(path < RETURNED, True)))
            shapes = [Intervention(start, STEP, start + 1, size**2)]
            if 0 < back < path.size:
                height = size * float(path[:back].mean())
                reach = min(
                    max(int(DECAY_REACH - 1) * back, SHORTEST_DECAY), self.rules.longest_decay
                )
                shapes += [
                    Intervention(start, BLOCK, start + back, height**2, 0.0, SHORTEST_BLOCK / back),
                    Intervention(start, DECAY, start + reach, size**2, 0.0, SHORTEST_DECAY / reach),
                ]
            yield shapes

    def grow(self, model: Model) -> tuple[Model, list[tuple[float, Intervention]]]:
        """Add what lowers the value. Also return the others that were tried, and their gains."""
        c = self.criterion
        model, rejected = c.hold(model), []
        plan, old = c.smooth(), model.interventions
        found = [self._proposals(plan, self.n, old, at) for at in range(len(old) + 1)]
        breaks = [pair for own in found for pair in own if pair[1].is_break]
        groups = [
            [new for promise, new in own[:2] if promise > max(own[0][0], 0.0) - _SLACK]
            for own in sorted(found, reverse=True)
        ]
        for group in [*groups, *self._surprises(), [max(breaks)[1]] if breaks else []]:
            options = []
            for new in group:
                at = bisect.bisect(model.interventions, new)
                if len(model.interventions) < self.rules.most and self.rules.allow(
                    model.interventions, at, new
                ):
                    options.append((c.gain(at, at, (new,)), new, at))
            if options and max(options)[0] > 0.0:
                _, new, at = max(options)
                model = c.judge(spliced(model.interventions, at, at, (new,)), model.errors)
                model = self._replace(model, at, at + 1)
            else:
                rejected += [option[:2] for option in options]
        return model, sorted(rejected, reverse=True)

    def with_one(self, model: Model, new: Intervention) -> Model | None:
        """Return the model with one more break or episode, and errors to suit; else None."""
        at = bisect.bisect(model.interventions, new)
        if not self.rules.allow(model.interventions, at, new):
            return None
        c, wider = self.criterion, spliced(model.interventions, at, at, (new,))
        fitted = c.fit(wider, model.errors) if len(wider) <= FEW else c.judge(wider, model.errors)
        revised = self.revise(fitted, range(at, at + 1), alone=True)
        return revised if revised.interventions[at].is_break == new.is_break else fitted

    def without(self, model: Model, i: int) -> Model:
        """Return the model less one intervention, with its neighbours and errors to suit.

        The errors keep their form or become AR(1), so one break of several need not beat a drift.
        """
        c, fewer = self.criterion, spliced(model.interventions, i, i + 1)
        fitted = (
            self._with_best_trend(c.fit(fewer, model.errors))
            if len(fewer) < FEW
            else c.judge(fewer, model.errors)
        )
        return self.revise(fitted, range(max(i - 1, 0), min(i + 1, len(fewer))), alone=True)

    def _with_best_trend(self, model: Model) -> Model:
        if self.rules.trend is not None:
            return model
        c, other = self.criterion, model.errors._replace(trend=not model.errors.trend)
        rough = c.judge(model.interventions, other)
        # Only persistent errors can stand in for a trend, and so hide its worth.
        if rough.value < model.value + _HIDDEN * other.overall_autocorrelation(self.n) ** 2:
            return min(model, c.fit(model.interventions, other))
        return model

    def improve(self, model: Model, rival: float = HUGE) -> Model:
        """Search from a model while the value falls, unless it stays far above a ``rival``."""
        c, visited = self.criterion, []
        for turn in range(_ROUNDS):
            if (outline := model.outline) in self._improved:
                model = min(model, self._improved[outline])
                break
            visited.append(outline)
            before = model.value
            model, rejected = self.grow(self.revise(model))
            if turn == 0 or model.outline != outline:
                model = self._with_best_trend(c.fit(model.interventions, model.errors))
                pace = before - model.value + _SLACK * len(model.interventions) / (turn + 1)
                if model.value - pace > rival + _HOPELESS:
                    break
            if model.outline != outline:
                continue
            if model.interventions:
                model = min(model, c.fit(model.interventions, model.errors, thorough=True))
                model = with_curves(c, self.rules, model)
            # The likeliest further break, and episode, may pay once the errors are fitted again.
            for is_break in True, False:
                gain, new = next(
                    ((g, one) for g, one in rejected if one.is_break == is_break), (-HUGE, None)
                )
                if new and (is_break or gain > -_HIDDEN) and (wider := self.with_one(model, new)):
                    if c.alone(wider) < c.alone(model):
                        model = wider
                        break
                    if is_break:
                        self.runner_up[model.outline] = wider
            if model.outline == outline:
                break
        self._improved |= dict.fromkeys(visited, model)
        return model

    def with_errors(self, interventions: Interventions, errors: Errors) -> Model:
        """Return the best model with just these interventions, with a trend or without."""
        c, trend = self.criterion, self.rules.trend
        fits = [
            c.fit(interventions, errors._replace(trend=own), thorough=True)
            for own in (False, True)
            if trend in (None, own)
        ]
        return min(fits)

    def _starts(self, null: Model) -> Iterator[Model]:
        """Yield models whose errors hide less than those of ``null``.

        They are steps in white noise, ``null`` without its heavy tails, and lines in white noise.
        """
        c, least = self.criterion, self.criterion.scale.least_variance
        values, relative = c.data[:, VALUE].copy(), c.data[:, VOLATILITY]
        steps = np.diff(values) / np.sqrt(relative[1:])
        noise = (
            max(rough_noise(steps) ** 2, least)
            if c.scale.exact
            else float(steps.var()) / 2.0 + 1e-10
        )
        white = Errors(
            noise=max(noise, least), tails=null.errors.tails, outlier_rate=null.errors.outlier_rate
        )
        steady = white._replace(trend=bool(self.rules.trend))
        partitions = [
            c.judge(own, steady)
            for own in level_starts(values, noise * relative / c.data[:, WEIGHT], self.rules)
        ]
        if len(partitions) > 1:
            partitions.sort(key=lambda model: c.fit(model.interventions, model.errors).value)
        yield from partitions[:1]
        if null.errors.tails:
            yield c.judge((), null.errors._replace(tails=0.0))
        if self.rules.trend is not False:
            sloped = white._replace(trend=True)
            lines = line_start(values, white.noise, self.rules)
            yield c.judge(lines if len(lines) <= _FEW_LINES else (), sloped)

    def run(self, null: Model) -> list[Model]:
        """Return the local minima from ``null`` and from the other starts, best first."""
        found: list[Model] = []
        for start in sorted([null, *self._starts(null)]):
            found.append(self.improve(start, min(found).value if found else HUGE))
        return sorted(found)

    def boldest(self, found: list[Model]) -> Model:
        """Return the best model with more breaks than the best of all, or else that itself."""
        breaks = [sum(one.is_break for one in model.interventions) for model in found]
        bolder = [
            model for model, count in zip(found, breaks, strict=True) if count == breaks[0] + 1
        ]
        bolder += [self.runner_up[found[0].outline]] if found[0].outline in self.runner_up else []
        return min(bolder, default=found[0])
