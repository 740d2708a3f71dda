"""A series with what the caller has settled about it, and the checks of those."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skbreaks.core._compile import Bools, Floats, Ints
from skbreaks.dates._calendar import Window
from skbreaks.dates._clock import Clock
from skbreaks.detectors.auto._calibration import Calibration
from skbreaks.detectors.auto._model import Rules
from skbreaks.detectors.auto.series._scale import BINARY, COUNT, Scale, find_family, make_scale
from skbreaks.inputs._exposure import Weighted
from skbreaks.report._summary import show_row


@dataclass(frozen=True, eq=False)
class Problem:
    """A series and what the caller has settled about it."""

    y: Floats
    regressors: Floats
    """Centred and scaled, one a row."""
    centres: Floats
    spreads: Floats
    """With ``centres``: what was taken out of each regressor."""
    clock: Clock
    rows: Ints
    """The caller's row of each value."""
    filled: Ints
    """The caller's rows that are left out, since they were filled in."""
    family: str
    rules: Rules
    outliers: bool
    """Whether a row may be an additive outlier."""
    calibration: Calibration
    holidays: tuple[Window, ...] = ()
    exposure: Floats | float = 1.0
    """What the caller's values were divided by."""
    precisions: Floats | None = None
    """Those of the values, relative to each other, if the caller has said anything of them."""

    @property
    def time(self) -> Floats:
        """The time of each value."""
        return np.asarray(self.clock.time[self.rows])

    def scale(self, power: float) -> Scale:
        """Return the values transformed by a power."""
        return make_scale(self.y, self.family, power, exposure=self.exposure)


def refuse_values(
    bad: Bools, y: Floats, rows: Ints, dates: pd.Index, need: str, remedy: str
) -> None:
    """Name the first ``bad`` value, if there is one."""
    if bad.any():
        raise ValueError(
            f"{need}, but row {show_row(rows[bad][0], dates)} has {y[bad][0]:g}. "
            f"Set it to NaN, or use {remedy}."
        )


def check_family(family: str, y: Floats, rows: Ints, dates: pd.Index) -> None:
    """Refuse what is no count, or not 0 or 1, in a series of that family."""
    bad, need = (y < 0.0) | (np.abs(y - np.rint(y)) > 0.0), "whole numbers from 0"
    if family == BINARY:
        bad, need = bad | (y > 1.0), "0 or 1"
    if family in (COUNT, BINARY):
        refuse_values(
            bad, y, rows, dates, f"family={family!r} needs {need}", "family='auto' or 'continuous'"
        )


def settled_family(stated: str, data: Weighted, rows: Ints) -> str:
    """Return the family of a series in some rows. Whole numbers with an exposure are counts."""
    y, rates = data.given[rows], data.exposure is not None
    check_family(stated, y, rows, data.table.dates)
    if stated == BINARY and data.precisions is not None:
        raise ValueError(
            "family='binary' takes no exposure or weights. Use family='count' for 0/1 values that "
            "have them."
        )
    if stated != "auto":
        return stated
    found = find_family(y)
    whole = rates and y.min() >= 0.0 and bool((y == np.rint(y)).all())
    return COUNT if whole or (found == BINARY and data.precisions is not None) else found
