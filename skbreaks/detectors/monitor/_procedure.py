"""Watchers that learn from a stable history, and then judge each new row.

A watcher never changes: watching some rows returns its successor.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from skbreaks.core._compile import Floats
from skbreaks.core._least_squares import ols
from skbreaks.detectors.monitor._innovations import (
    INNOVATION,
    MOST_LAGS,
    WEIGHTS,
    Knowledge,
    Recent,
    blank_knowledge,
    blank_recent,
    innovations,
)
from skbreaks.detectors.monitor._multiscale import blank_marks, largest_contrasts
from skbreaks.detectors.monitor._null import mosum_null, mosum_shape
from skbreaks.distributions._classical import FisherF, Scaled
from skbreaks.distributions._quantiles import Distribution
from skbreaks.regression._error_model import ROWS_PER_LAG

# Passes over the history, in which the regression, the errors and their scale settle.
_PASSES = 7
# The rows of a track. Each direction's score follows, and then the square of its weight.
PROCESS, BOUNDARY, EVIDENCE, SCORES = 0, 1, 2, 3
# The kinds of change.
LEVEL, SLOPE, VARIANCE = "level", "slope", "variance"


class Level(NamedTuple):
    """The null distribution of the largest evidence, and the evidence that raises the alarm."""

    null: Distribution
    critical: float

    @classmethod
    def at(cls, null: Distribution, alpha: float) -> "Level":
        """Return the level at which a false alarm has the chance ``alpha``."""
        return cls(null, null.critical_value(alpha))


@dataclass(frozen=True, eq=False)
class Multiscale:
    """Watches robust innovations over windows of every size."""

    level: Level
    known: Knowledge
    recent: Recent
    marks: Floats
    floor: float
    sign: float = 0.0

    @classmethod
    def learn(
        cls, data: Floats, slopes: int, floor: float, level: Level, sign: float = 0.0
    ) -> tuple[Self, Floats]:
        """Start a watch on the level, and on the coefficients of the last ``slopes`` regressors.

        Also return what `innovations` found in the history.
        """
        k, n = len(data) - 1, data.shape[1]
        sizes = k, 1 + slopes, min(max((n - k) // ROWS_PER_LAG, 1), MOST_LAGS)
        known, floor = blank_knowledge(*sizes), max(floor, 1e-16)
        for _ in range(_PASSES):
            learnt, recent = blank_knowledge(*sizes), blank_recent(known)
            found = innovations(data, known, learnt, recent, False, floor)
            known = learnt
        return cls(level, known, recent, blank_marks(1 + slopes), floor, sign), found[:, sizes[2] :]

    def advance(self, data: Floats) -> tuple[Self, Floats, Floats]:
        """Return what `watch` does, and what `innovations` found in the rows."""
        known, recent = Knowledge(*map(np.copy, self.known)), Recent(*map(np.copy, self.recent))
        marks, found = self.marks.copy(), innovations(data, known, known, recent, True, self.floor)
        path, weights = largest_contrasts(found, marks, self.sign), np.split(found[WEIGHTS:], 2)[0]
        boundary = np.full(path.size, self.level.critical)
        track = np.vstack([path, boundary, path, weights * found[INNOVATION], weights**2])
        return replace(self, known=known, recent=recent, marks=marks), track, found

    def watch(self, data: Floats) -> tuple[Self, Floats]:
        """Return the watcher after these rows, and their track."""
        watcher, track, _ = self.advance(data)
        return watcher, track

    def explain(self, track: Floats) -> tuple[int, str]:
        """Return the start and the kind of the change that raised the alarm at a track's end."""
        return _likeliest_start(track)


@dataclass(frozen=True, eq=False)
class Classical:
    """Watches the CUSUM, or the MOSUM, of residuals from the history's least-squares fit."""

    level: Level
    beta: Floats
    unit: float
    """The residuals' standard deviation, times the root of the history's length."""
    history: int
    seen: int
    sums: Floats
    """The last running sums: as many as the MOSUM's window has rows."""
    moving: bool
    sign: float = 0.0

    @classmethod
    def learn(
        cls,
        data: Floats,
        window: float | None,
        floor: float,
        horizon: int,
        alpha: float,
        sign: float,
    ) -> Self:
        """Start a CUSUM, or with a ``window``, which is a share of the history, a MOSUM."""
        n, fit = data.shape[1], ols(data[:-1], data[-1])
        unit = float(np.sqrt(n * max(fit.ssr / (n - fit.kept.sum()), floor, 1e-16)))
        # The equation for the boundary of Chu, Stinchcombe and White is this tail.
        null = Scaled(FisherF(3, None), 3) if window is None else mosum_null(window, horizon / n)
        sums = np.cumsum(fit.within[-1])[-max(int((window or 0.0) * n + 1e-9), 1) :]
        return cls(Level.at(null, alpha), fit.slopes[0, :, 0], unit, n, n, sums, bool(window), sign)

    def watch(self, data: Floats) -> tuple[Self, Floats]:
        """Return the watcher after these rows, and their track."""
        residuals, count = data[-1] - (self.beta[:, None] * data[:-1]).sum(axis=0), data.shape[1]
        sums = np.append(self.sums[:-1], np.cumsum(np.append(self.sums[-1], residuals)))
        x, critical = (self.seen + np.arange(1, count + 1)) / self.history, self.level.critical
        path = (sums[self.sums.size :] - self.moving * sums[:count]) / self.unit
        if self.moving:
            boundary, evidence = critical * mosum_shape(x), np.abs(path) / mosum_shape(x)
        else:
            spread, offset = x * (x - 1.0), np.log(x / (x - 1.0))
            boundary, evidence = np.sqrt(spread * (critical + offset)), path**2 / spread - offset
        evidence = np.where(self.sign * path < 0.0, 0.0, evidence)
        track = np.vstack([path, boundary, evidence, residuals, np.ones(count)])
        return replace(self, seen=self.seen + count, sums=sums[count:]), track

    def explain(self, track: Floats) -> tuple[int, str]:
        """Return the start and the kind of the change that raised the alarm at a track's end."""
        return _likeliest_start(track)


def _likeliest_start(track: Floats) -> tuple[int, str]:
    """Return the row from which a track's scores differ most clearly from 0, and their kind."""
    scores, weights = np.split(np.cumsum(np.nan_to_num(track[SCORES:, ::-1]), axis=1), 2)
    contrasts = scores**2 / (weights + 1e-9)
    direction, age = np.unravel_index(contrasts.argmax(), contrasts.shape)
    return int(track.shape[1] - 1 - age), SLOPE if direction else LEVEL
