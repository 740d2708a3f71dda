"""The parts of a model: its interventions and its errors, and the rules that they obey."""

import math
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto.kalman._shapes import DECAY, DECAY_REACH, RAMP, is_allowed
from skbreaks.detectors.auto.kalman._state import (
    DRIFT,
    MA,
    NOISE,
    PARTIAL_1,
    PARTIAL_2,
    SLOPE_DRIFT,
)

# Which of the parameters of the errors are free.
Form = tuple[int, ...]
WHITE: Form = ()
AR1, AR2, ARMA11, ARMA21 = (
    (PARTIAL_1,),
    (PARTIAL_1, PARTIAL_2),
    (PARTIAL_1, MA),
    (PARTIAL_1, PARTIAL_2, MA),
)
LOCAL_LEVEL, DRIFTING_AR1, LOCAL_TREND = (DRIFT,), (PARTIAL_1, DRIFT), (PARTIAL_1, SLOPE_DRIFT)
# The prior variance of a size that is given and not searched for, in that of the series: so wide as
# to shrink nothing.
VAGUE_SIZE = 100.0
# A slope needs this many rows on either side to be told from a step.
SLOPE_ROWS = 4


class Intervention(NamedTuple):
    """A break or an episode on the rows ``start:stop``. A step or a change of slope has one row."""

    start: int
    kind: int
    stop: int
    variance: float
    """That of the prior of its size."""
    slope_variance: float = 0.0
    """That of its change of slope; or of a burst's steps from row to row."""
    width: float = 1.0
    """Its weight in the prior: how many dates are as good, or how usual its length is."""
    rise: int = 1
    fall: int = 1
    """A block's height, or a ramp's rate, is reached in ``rise`` steps and left in ``fall``."""

    @property
    def shape(self) -> tuple[int, ...]:
        """All that tells its course through the rows."""
        return self.start, self.kind, self.stop, self.rise, self.fall

    @property
    def prior(self) -> tuple[float, float, float]:
        """The variances of its sizes, and its width."""
        return self.variance, self.slope_variance, self.width

    @property
    def is_break(self) -> bool:
        """Whether it stays."""
        return self.kind <= RAMP

    @property
    def end(self) -> int:
        """The first row at which another change may start: for a decay, one time constant on."""
        return (
            self.start + math.ceil((self.stop - self.start) / DECAY_REACH)
            if self.kind == DECAY
            else self.stop
        )

    def moved_to(self, start: int) -> "Intervention":
        """Return the same from another row."""
        return self._replace(start=start, stop=self.stop - self.start + start)


Interventions = tuple[Intervention, ...]


def as_table(interventions: Interventions) -> Floats:
    """Return interventions as the kernels take them."""
    return np.fromiter(chain(*interventions), np.float64).reshape(-1, len(Intervention._fields))


class Errors(NamedTuple):
    """What a model says of the series apart from its interventions."""

    partial_1: float = 0.0
    partial_2: float = 0.0
    ma: float = 0.0
    drift: float = 0.0
    """The variance of the level's own steps, over the ``noise``."""
    slope_drift: float = 0.0
    """That of the slope's own steps, likewise."""
    noise: float = 1.0
    """The squared scale of the innovations."""
    tails: float = 0.0
    """Student's degrees of freedom, or 0 for the normal distribution."""
    outlier_rate: float = 0.0
    trend: bool = False
    form: Form = WHITE

    def with_process(self, form: Form, values: tuple[float, ...]) -> "Errors":
        """Return these errors in another form, whose free parameters have some values."""
        own = dict(zip(form, values, strict=True))
        return Errors._make([*(own.get(j, 0.0) for j in range(NOISE)), *self[NOISE:-1], form])

    @property
    def process(self) -> tuple[float, ...]:
        """The parameters that a form may free."""
        return self.partial_1, self.partial_2, self.ma, self.drift, self.slope_drift

    @property
    def autocorrelation(self) -> float:
        """That at lag 1."""
        first, second, ma = self.partial_1, self.partial_2, self.ma
        return first + ma * (1.0 - first**2) * (1.0 + second) / (1.0 + ma * ma + 2.0 * first * ma)

    @property
    def memory(self) -> float:
        """The sum of all the effects of one innovation, without the drift."""
        return (1.0 + self.ma) / ((1.0 - self.partial_1) * (1.0 - self.partial_2))

    def overall_autocorrelation(self, n: int) -> float:
        """Return that of ``n`` rows with the drifts, by their variance about a mean and a line."""
        spread = (self.drift * n / 6.0 + self.slope_drift * n**3 / 420.0) * (
            1.0 - self.partial_1**2
        )
        return (self.autocorrelation + spread) / (1.0 + spread)


Outline = tuple[object, ...]


@dataclass(frozen=True, eq=False)
class Model:
    """Interventions, in order of their start, and errors. It belongs to no series."""

    interventions: Interventions
    errors: Errors

    @property
    def breaks(self) -> Interventions:
        """The interventions that stay."""
        return tuple(one for one in self.interventions if one.is_break)

    @property
    def outline(self) -> Outline:
        """What tells two models apart, short of their parameters."""
        errors, starts = self.errors, [(one.start, one.kind) for one in self.interventions]
        return errors.trend, errors.form, errors.tails, *starts

    def replaced(self, i: int, j: int, new: Interventions = ()) -> Interventions:
        """Return the interventions with ``new`` for those at ``i:j``."""
        return (*self.interventions[:i], *new, *self.interventions[j:])


@dataclass(frozen=True)
class Rules:
    """What the caller allows, in ``n`` rows."""

    n: int
    shortest: int
    shortest_last: int
    longest_episode: int
    trend: bool | None
    """Whether there is a trend; None to find out. Without one, no slope breaks."""
    brief: bool = True
    """Whether an episode must also be brief beside the rows around it."""
    most: int = 600
    """The most interventions."""

    def limits(self, others: Interventions, at: int) -> Floats:
        """Return the limits on an intervention that comes before ``others[at]``.

        They are the first and last start of a step, and of a change of slope; the first start and
        the last stop of anything longer; and the longest episode.
        """
        before, after = 0, self.n
        for one in reversed(others[:at]):
            if one.kind <= RAMP:
                before = one.stop - 1
                break
        for one in others[at:]:
            if one.kind <= RAMP:
                after = one.start
                break
        first, last = 1, self.n - 1
        if at:
            previous = others[at - 1]
            first = previous.end if previous.kind >= RAMP else previous.start
        if at < len(others):
            last = others[at].start
        room = self.shortest_last if after == self.n else self.shortest
        lo, hi = max(before + self.shortest, first), min(after - room, last)
        slope_to = 0 if self.trend is False else min(hi, after - SLOPE_ROWS)
        slope_from = max(lo, before + SLOPE_ROWS)
        return np.array([lo, hi, slope_from, slope_to, first, last, self.longest_episode], float)

    def allow(self, others: Interventions, at: int, new: Intervention) -> bool:
        """Tell whether an intervention may come before ``others[at]``."""
        return is_allowed(new.kind, new.start, new.stop, self.limits(others, at))
