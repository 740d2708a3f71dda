"""Handing the dates that `CommonBreaks` finds in a whole panel to the fit of each series."""

import contextlib
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sktime.detection.base import BaseDetector

from skbreaks.core._compile import Ints
from skbreaks.detectors.common._estimator import CommonBreaks
from skbreaks.inputs._panels import is_panel


class KnownBreaks(BaseDetector):
    """Stands in for a detector, with the first dates of the new regimes already known."""

    _tags: ClassVar[dict[str, Any]] = {"task": "change_point_detection"}

    def __init__(self, dates: pd.Index, seasonal_period: Any = None) -> None:
        self.dates = dates
        self.seasonal_period = seasonal_period
        super().__init__()

    def points_in(self, y: pd.Series | pd.DataFrame) -> Ints:
        """Return the first row from each date, where the series has values on both sides."""
        known = np.flatnonzero(pd.DataFrame(y).notna().all(axis=1))
        after = np.unique(y.index[known].searchsorted(self.dates))
        return known[after[(after > 0) & (after < known.size)]].astype(np.int64)


def _holds_many(data: Any) -> bool:
    return is_panel(data) or isinstance(data, list) or np.shape(data)[1:] not in ((), (1,))


def shares_dates(owner: Any, data: Any) -> bool:
    """Tell whether an estimator's detector is to look at all the series of some data at once."""
    return isinstance(owner.detector, CommonBreaks) and _holds_many(data)


def known_breaks(common: CommonBreaks) -> KnownBreaks:
    """Return the stand-in for a fitted `CommonBreaks`."""
    return KnownBreaks(common._table.dates[common.change_points_], common.seasonal_period_)


@contextlib.contextmanager
def sharing_dates(owner: Any, data: Any) -> Iterator[None]:
    """Let an estimator fit many series one by one, at dates found in them all.

    sktime fits a clone to each series, so for that time the detector is the known dates.
    """
    if not shares_dates(owner, data):
        yield
        return
    detector, common = owner.detector, owner.detector.clone().fit(data)
    owner.detector = known_breaks(common)
    try:
        yield
    finally:
        owner.detector = detector
    owner.detector_ = common
    owner.change_points_ = common.change_points_
