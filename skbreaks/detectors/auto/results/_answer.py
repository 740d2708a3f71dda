"""The answer of one fit: a model that is reported, and the series taken apart by it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._analysis import Analysis
from skbreaks.detectors.auto._evidence import Link
from skbreaks.detectors.auto._fit import Fit
from skbreaks.detectors.auto._model import Interventions
from skbreaks.detectors.auto.kalman._shapes import DECAY, DECAY_REACH
from skbreaks.detectors.auto.results._drift import Tracker, has_unit_root
from skbreaks.detectors.auto.results._estimates import PARTS
from skbreaks.detectors.auto.results._selection import LeastSize, large_enough, with_sure_sizes
from skbreaks.detectors.auto.series._scale import BINARY, COUNT
from skbreaks.inputs._terms import Span

STABLE, DRIFTING, BROKEN = "stable", "drifting", "broken"
COMPONENTS = (
    "trend",
    "breaks",
    "drift",
    "seasonal",
    "calendar",
    "regressors",
    "episodes",
    "residual",
)


@dataclass(frozen=True, eq=False)
class Details:
    """What `AutoBreaks` keeps of a fit beyond the usual findings, by the caller's rows."""

    verdict: str
    components: dict[str, Floats]
    level: Floats
    """The trend, the breaks and the drift, in the caller's units."""
    tracker: Tracker
    scores: Floats
    probabilities: Floats
    """That of each break being real."""
    candidates: dict[str, Any]
    calendar: dict[Hashable, float]
    """The size of each effect of the calendar."""
    effects: dict[str, Any]
    """The columns of the table of events."""
    events: Floats
    """What the events add, on the scale of the components."""
    fading: float
    """The rate a step at which any episode in the last row fades."""
    named: Mapping[Span, float] = field(default_factory=dict)
    """The coefficient of each term of the events that had an effect."""
    volatility: dict[str, Any] = field(default_factory=dict)
    """The columns of the table of stretches with steady noise."""
    switching: str = ""
    """What the summary says of any states between which the series switches."""
    filled: tuple[int, ...] = ()
    """The rows that were left out, since they were filled in."""
    passing: Interventions = ()
    """The episodes as the model has them, each from the caller's row."""


class Answer:
    """The classified pieces of a fit, without those that are too small to matter or to be told.

    It is ``tested_at`` a significance level, or else only describes.
    """

    def __init__(
        self, analysis: Analysis, link: Link[Fit], least: LeastSize, tested_at: float | None
    ) -> None:
        self.least, self.tested_at = least, tested_at
        self.analysis, classified = with_sure_sizes(
            analysis, large_enough(analysis, link, least), tested_at
        )
        self.link, self.found, self.tracker, self.parts, self.transitions, self.episodes = (
            classified
        )
        self.unit_root = has_unit_root(self.link.model.errors, analysis.series.n)
        self.level = self.parts["trend"] + self.parts["breaks"] + self.parts["drift"]

    @property
    def fitted(self) -> Floats:
        """The sum of the parts, without the drift."""
        return np.asarray(sum(self.parts[name] for name in PARTS))

    def moves(self, alpha: float) -> bool:
        """Tell whether the level changed gradually."""
        moves = self.unit_root or abs(self.found.trend_ratio) > special.ndtri(1.0 - alpha / 2.0)
        lowest, span = self.level.min(keepdims=True), np.ptp(self.level, keepdims=True)
        scale = self.analysis.series.scale
        moves &= span > scale.unit * np.sqrt(scale.least_variance) * scale.exact
        return bool(moves and self.least.is_met(lowest, span, self.analysis.log))

    @property
    def fading(self) -> float:
        """The rate a step at which any episode in the last row fades."""
        last = next((one for one in self.link.model.interventions[::-1] if not one.is_break), None)
        if last is None or last.stop < self.level.size:
            return 0.0
        if last.kind == DECAY:
            return DECAY_REACH / (last.stop - last.start)
        return 1.0 / (last.stop + 1 - self.level.size)

    def components(self) -> dict[str, Floats]:
        """Return the parts that add up to the series, or to its logarithm where it has one."""
        y = self.analysis.problem.y
        values = np.log(np.where(y > 0.0, y, np.nan)) if self.analysis.log else y
        parts = self.parts | {"residual": values - self.fitted - self.parts["drift"]}
        return {name: parts[name] for name in COMPONENTS}

    def as_observed(self, values: Floats) -> Floats:
        """Return values of the model's scale in the caller's units, within what they can be."""
        with np.errstate(over="ignore"):
            values = np.exp(values) if self.analysis.log else values
        family = self.analysis.problem.family
        return (
            values.clip(0.0, 1.0 if family == BINARY else None)
            if family in (COUNT, BINARY)
            else values
        )
