"""An invertible change to each row of a history, and how it goes on into the future."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from skbreaks.core._compile import Floats
from skbreaks.dates._calendar import Effect
from skbreaks.dates._clock import Clock, Moments
from skbreaks.inputs._panels import instances
from skbreaks.inputs._terms import Span


@dataclass(frozen=True, eq=False)
class CalendarEffects:
    """What holidays and passing events add to a series, or to its logarithm, at any date."""

    sizes: dict[Effect | Span, float]
    log: bool

    def amounts(self, moments: Moments) -> Floats:
        """Return their sum in some rows."""
        return np.sum([size * own.values(moments) for own, size in self.sizes.items()], axis=0)

    def removal(self, moments: Moments) -> tuple[Floats, Floats]:
        """Return the scale and the shift that make each row an ordinary one."""
        return _removing(self.amounts(moments), self.log)


def _removing(amounts: Floats, log: bool) -> tuple[Floats, Floats]:
    """Return the scale and the shift that take amounts from values, or from their logarithms."""
    return (np.exp(-amounts), np.zeros_like(amounts)) if log else (np.ones_like(amounts), -amounts)


@dataclass(frozen=True, eq=False)
class Adjustment:
    """Each training row becomes ``scale * y + shift``; later rows lose a slope and an episode."""

    clock: Clock
    scale: Floats
    shift: Floats
    slope: float = 0.0
    episode: float = 0.0
    fading: float = 0.0
    """The rate a step at which what is left of the ``episode`` in the last row fades."""
    log: bool = False
    """Whether ``slope`` and ``episode`` are those of the logarithms."""
    damping: float = 0.0
    """The rate a step at which the ``slope`` fades."""
    calendar: CalendarEffects | None = None
    """What every row loses first, in the history and later."""

    def _at(self, index: pd.Index) -> tuple[Floats, Floats]:
        moments = self.clock.locate(index)
        time, known = moments.time, self.clock.time
        rows = (np.searchsorted(known, time + 1e-6) - 1).clip(0)
        ahead = (time - known[-1]).clip(0.0)
        rise = self.slope * ahead * special.exprel(-self.damping * ahead)
        later = _removing(rise + self.episode * np.exp(-self.fading * ahead), self.log)
        scale, shift = np.where(ahead > 1e-6, later, (self.scale[rows], self.shift[rows]))
        if self.calendar is None:
            return scale, shift
        first_scale, first_shift = self.calendar.removal(moments)
        return scale * first_scale, scale * first_shift + shift

    def remove(self, values: Any) -> Any:
        """Adjust a Series, or each column of a frame."""
        scale, shift = self._at(values.index)
        return values.mul(scale, axis=0).add(shift, axis=0)

    def restore(self, values: Any, variances: bool = False) -> Any:
        """Undo `remove`, for values or for their ``variances``."""
        scale, shift = self._at(values.index)
        if variances:
            return values.div(scale**2, axis=0)
        return values.sub(shift, axis=0).div(scale, axis=0)


class Unchanged:
    """The adjustment of a history that needs none."""

    def remove(self, values: Any) -> Any:
        """Return the values."""
        return values

    def restore(self, values: Any, variances: bool = False) -> Any:
        """Return the values."""
        return values


@dataclass(frozen=True, eq=False)
class BySeries:
    """The adjustments of a frame's series, by their key in a panel and their column's place."""

    each: dict[tuple[Hashable, int], Adjustment]
    columns: int

    def _apply(self, values: pd.DataFrame, method: str, *options: bool) -> pd.DataFrame:
        """Change each series; it may have several columns, as its quantiles do."""
        out, width = values.to_numpy(float, copy=True), values.shape[1] // self.columns
        for key, rows, dates in instances(values.index):
            for j in range(self.columns):
                if own := self.each.get((key, j)):
                    part = rows, slice(j * width, (j + 1) * width)
                    out[part] = getattr(own, method)(pd.DataFrame(out[part], dates), *options)
        return pd.DataFrame(out, values.index, values.columns)

    def remove(self, values: pd.DataFrame) -> pd.DataFrame:
        """Adjust each series."""
        return self._apply(values, "remove")

    def restore(self, values: pd.DataFrame, variances: bool = False) -> pd.DataFrame:
        """Undo `remove`."""
        return self._apply(values, "restore", variances)


AnyAdjustment = Adjustment | Unchanged | BySeries
