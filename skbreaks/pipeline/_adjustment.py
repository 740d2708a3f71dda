"""An invertible change to each row of a history, and how it goes on into the future."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from skbreaks.core._compile import Floats
from skbreaks.dates._clock import Clock
from skbreaks.inputs._long import instances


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

    def _at(self, index: pd.Index) -> tuple[Floats, Floats]:
        time, known = self.clock.locate(index).time, self.clock.time
        rows = (np.searchsorted(known, time + 1e-6) - 1).clip(0)
        ahead = (time - known[-1]).clip(0.0)
        rise = self.slope * ahead * special.exprel(-self.damping * ahead)
        amounts = -rise - self.episode * np.exp(-self.fading * ahead)
        scale, shift = (np.exp(amounts), 0.0) if self.log else (1.0, amounts)
        later = ahead > 1e-6
        return np.where(later, scale, self.scale[rows]), np.where(later, shift, self.shift[rows])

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
