"""What can make a fit's answer wrong, in words that name the remedy."""

from typing import Any

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats, Ints
from skbreaks.dates._clock import Clock
from skbreaks.dates._holidays import unseen_holidays
from skbreaks.detectors.base._diagnostics import (
    grows_exponentially,
    rival_explanation,
    shift_in_trimmed_end,
)
from skbreaks.detectors.base._reliability import too_persistent
from skbreaks.inputs._warnings import (
    BreakWarning,
    MaxBreaksWarning,
    MisspecificationWarning,
    OutlierWarning,
    TrimmingWarning,
    UnreliableTestWarning,
)
from skbreaks.regression._error_model import ErrorModel
from skbreaks.regression._outliers import GROSS_OUTLIER, Outliers
from skbreaks.regression._sample import Sample
from skbreaks.report._summary import show_row, show_rows

# An outlier sways a fit once its square is that of the noise in one row in so many. Judged: a
# larger number warns of outliers that change nothing.
_ROWS_PER_SWAY = 15
_RIVALS = {
    "trend": (
        "A steady trend explains the data better than the breaks do, and a trend that is left "
        "out passes for a staircase of breaks. Use trend='ct', or difference the series."
    ),
    "unit_root": (
        "The residuals seem to have a unit root, which break tests mistake for breaks. "
        "Seasons or a trend that are left out look alike, so state any with seasonal_period and "
        "trend='ct'. Then check with BreakUnitRoot, and if it agrees, difference the series."
    ),
}


def by_class(cautions: list[BreakWarning]) -> list[BreakWarning]:
    """Return one warning of each class, so that a filter on one leaves the others."""
    kinds = dict.fromkeys(map(type, cautions))
    return [kind(" ".join(str(own) for own in cautions if type(own) is kind)) for kind in kinds]


def outlier_warning(outliers: Outliers, dates: pd.Index) -> BreakWarning | None:
    """Name the outliers, if any is large enough to sway a series of this length."""
    if outliers.sizes.max(initial=0.0) < max(GROSS_OUTLIER, np.sqrt(len(dates) / _ROWS_PER_SWAY)):
        return None
    worst = outliers.rows[np.argsort(-outliers.sizes, kind="stable")]
    return OutlierWarning(
        f"Outliers stand out at {show_rows(worst, dates)}. They can move, add or hide breaks. "
        "Correct them, or pass outliers='drop' to leave them out."
    )


def remote_date_warning(clock: Clock) -> BreakWarning | None:
    """Name a first or last date that is far from all the others."""
    if not (rows := clock.remote_rows()):
        return None
    return MisspecificationWarning(
        f"The date at {show_rows(np.array(rows), clock.dates)} is far from all the others, which "
        "distorts trends and seasons. If it is a placeholder, correct it or drop that row."
    )


def growth_warning(y: Floats, sample: Sample) -> BreakWarning | None:
    """Suggest logarithms for a positive series that grows or decays by a steady share."""
    if not grows_exponentially(y[sample.positions], sample.time):
        return None
    return MisspecificationWarning(
        "The series changes exponentially, and a straight line can follow that only by "
        "breaking. Take logarithms first, with np.log, and use trend='ct'."
    )


def shape_warning(
    sample: Sample, bounds: Ints, dates: pd.Index, look_at_ends: bool
) -> BreakWarning | None:
    """Warn of a change in a trimmed end, or of what explains the data better than breaks."""
    date = shift_in_trimmed_end(sample, bounds) if look_at_ends else None
    if rival := rival_explanation(sample, bounds if date is None else np.union1d(bounds, [date])):
        return MisspecificationWarning(_RIVALS[rival])
    if date is None:
        return None
    room = min(date, sample.n - date)
    return TrimmingWarning(
        f"The data point to a change at about row {show_row(sample.positions[date], dates)}, "
        f"within the {sample.h} rows at the {'start' if room == date else 'end'} that the trimming "
        f"rules out, so it is missed or misdated. Set trimming={max(room - 2, sample.q + 1)}."
    )


def edge_warning(sample: Sample, bounds: Ints, dates: pd.Index) -> BreakWarning | None:
    """Warn if a regime is exactly as short as the trimming allows."""
    tight = np.diff(bounds) == sample.h
    pressed = sample.positions[bounds[1:-1][tight[:-1] | tight[1:]]]
    if not pressed.size or sample.h <= sample.q + 1:
        return None
    return TrimmingWarning(
        f"The trimming of {sample.h} rows is what holds the break at {show_rows(pressed, dates)}, "
        "so the true date may lie beyond. Lower trimming to see whether it moves."
    )


def bound_warning(
    found: int, most: int, bound: int, name: str = "max_breaks"
) -> BreakWarning | None:
    """Return a warning if the count reached ``most``, which is ``bound`` or what fits."""
    if found < most or most == 0:
        return None
    limit, remedy = f"{name}={bound}", f"Raise {name}"
    if most < bound:
        limit, remedy = f"{most}, the most that the trimming allows", "Lower trimming"
    return MaxBreaksWarning(
        f"The count reached {limit}, so there may be more breaks. {remedy} to find out, and "
        "check the plot for a trend or a unit root."
    )


def persistence_warning(sample: Sample, errors: ErrorModel) -> BreakWarning | None:
    """Warn if even the corrected tests reject too often under these errors."""
    if not too_persistent(sample, errors):
        return None
    return MisspecificationWarning(
        f"The residuals are too persistent (autocorrelation {errors.persistence:.2f}) for "
        f"{sample.n} rows, so slow swings and breaks are hard to tell apart. Confirm with "
        "BootstrapBreaks, add lags, or check for a unit root with BreakUnitRoot."
    )


def unreliable_warning(setting: str, why: str | None, remedy: str) -> BreakWarning | None:
    """Warn, if there is a reason ``why``, that a setting finds breaks that are not there."""
    if why is None:
        return None
    return UnreliableTestWarning(f"With {setting} these breaks may be false: {why}. Use {remedy}.")


def unseen_holidays_warning(holidays: Any, clock: Clock) -> BreakWarning | None:
    """Name the holidays of the coming year whose effects the rows could not show."""
    if not (unseen := unseen_holidays(holidays, clock)):
        return None
    each = "; ".join(f"{name}, {' and '.join(map(str, days))}" for name, days in unseen.items())
    return BreakWarning(
        f"The data hold none of these coming holidays, so they count as ordinary days: {each}. "
        "Pass a longer history, or a dict that gives each the name of a holiday that it is like."
    )
