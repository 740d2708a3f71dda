"""Running any change-point detector, ours or sktime's, inside another estimator."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.detection.base import BaseDetector

from skbreaks.core._compile import Ints
from skbreaks.detectors._bai_perron import BaiPerron
from skbreaks.detectors._base import BaseBreakDetector
from skbreaks.detectors._parameters import NONE, Constraint

DETECTOR = (
    Constraint(
        lambda value: (
            isinstance(value, BaseDetector) and value.get_tag("task") != "anomaly_detection"
        ),
        "a change-point detector, such as BaiPerron(),",
    )
    | NONE
)

_SEASONS = {"D": 7, "B": 5, "h": 24} | {
    f"{business}{unit}{edge}": period
    for unit, period in (("Q", 4), ("M", 12))
    for business in ("", "B")
    for edge in ("", "S", "E")
}


class HasDetector:
    """Lets ``detector__<name>`` be set while ``detector`` is still None."""

    detector: Any

    def _default_detector(self) -> BaseBreakDetector:
        return trend_and_season_detector(None)

    def set_params(self, **params: Any) -> Self:
        """Set parameters, those of the detector as ``detector__<name>``."""
        nested = any(name.startswith("detector__") for name in params)
        if nested and params.get("detector", self.detector) is None:
            params["detector"] = self._default_detector()
        return super().set_params(**params)  # type: ignore[misc]


def seasonal_period(index: pd.Index) -> int:
    """Return the usual season of a quarterly, monthly, daily or hourly index; else 1."""
    frequency = getattr(index, "freq", None)
    if frequency is None and isinstance(index, pd.DatetimeIndex) and len(index) > 2:
        frequency = pd.DatetimeIndex(index.to_numpy(), freq="infer").freq
    if frequency is None or frequency.n != 1:
        return 1
    return _SEASONS.get(frequency.name.split("-")[0], 1)


def trend_and_season_detector(
    period: int | None, kind: type[BaseBreakDetector] = BaiPerron
) -> BaseBreakDetector:
    """Return a detector that takes neither a trend nor seasons for breaks."""
    seasonal = period is not None and period > 1
    return kind(
        trend="ct",
        seasonal_period=period if seasonal else None,
        fixed=("seasonal",) * seasonal,
        alpha=0.01,
        missing="drop",
    )


def fit_detector(
    detector: Any, data: pd.Series | pd.DataFrame, quiet: bool = False
) -> tuple[Any, Ints]:
    """Return a fitted clone of ``detector`` and the change points that it finds."""
    fitted = detector.clone()
    if isinstance(fitted, BaseBreakDetector):
        fitted._fit_quietly(data) if quiet else fitted.fit(data)
        return fitted, fitted.change_points_
    frame = pd.DataFrame(data).reset_index(drop=True)
    points = np.unique(fitted.fit(frame).predict_points(frame)["ilocs"].to_numpy(np.int64))
    return fitted, points[(points > 0) & (points < len(frame))]


def detect_in_target(
    detector: Any,
    y: pd.Series,
    X: pd.DataFrame | None,
    period: int,
    kind: type[BaseBreakDetector] = BaiPerron,
) -> tuple[Any, Ints]:
    """Find the breaks of a forecasting target, with the default detector if there is none.

    A detector whose ``target`` is set gets the regression of ``y`` on ``X``.
    """
    if detector is None:
        rows = int(y.notna().sum())
        if rows < 4:
            return None, np.empty(0, np.int64)
        # Its warnings are about parameters that the caller did not choose.
        return fit_detector(
            trend_and_season_detector(period if rows > 2 * period + 2 else 1, kind), y, quiet=True
        )
    target = getattr(detector, "target", None)
    if target is None:
        return fit_detector(detector, y)
    if X is not None and target in X.columns:
        raise ValueError(
            f"The detector's target={target!r} is a column of X, but here the response is y. "
            "Set target to y's name, to regress y on X, or to None, to use y alone."
        )
    return fit_detector(detector, y.to_frame(target) if X is None else y.to_frame(target).join(X))
