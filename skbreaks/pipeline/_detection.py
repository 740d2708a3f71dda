"""Running any change-point detector, ours or sktime's, inside another estimator."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.detection.base import BaseDetector

from skbreaks.core._compile import Ints
from skbreaks.detectors._bai_perron import BaiPerron
from skbreaks.detectors._base import BaseBreakDetector
from skbreaks.inputs._parameters import NONE, Constraint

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
    """An estimator whose ``detector`` parameter has a default that depends on the data."""

    detector: Any

    def _default_detector(self, period: int | None) -> BaseBreakDetector:
        return allowing_for_seasons(BaiPerron, period)

    def _stated_period(self) -> int | None:
        """Return the seasonal period, if the parameters give it."""
        return getattr(self, "sp", None) or getattr(self.detector, "seasonal_period", None)

    def _period(self, index: pd.Index) -> int:
        return self._stated_period() or seasonal_period(index)

    def set_params(self, **params: Any) -> Self:
        """Set parameters; ``detector__<name>`` first puts the default in place of None."""
        nested = any(name.startswith("detector__") for name in params)
        if nested and params.get("detector", self.detector) is None:
            params["detector"] = self._default_detector(params.get("sp") or self._stated_period())
        return super().set_params(**params)  # type: ignore[misc]

    def _detect_in_target(self, y: pd.Series, X: pd.DataFrame | None) -> tuple[Any, Ints]:
        """Find a target's breaks; a detector with ``target`` set regresses it on ``X``."""
        if self.detector is None:
            rows, period = int(y.notna().sum()), self._period(y.index)
            if rows < 4:
                return None, np.empty(0, np.int64)
            # Its warnings are about parameters that the caller did not choose.
            default = self._default_detector(period if rows > 2 * period + 2 else 1)
            fitted, points = fit_detector(default, y, quiet=True)
            if points.size and fitted.lags_:
                # The lags guard the test, but blur when the series' own level moved.
                count = points.size
                default.set_params(n_breaks=count, max_breaks=count, correction="prewhitened")
                return fit_detector(default, y, quiet=True)
            return fitted, points
        target = getattr(self.detector, "target", None)
        if target is None:
            return fit_detector(self.detector, y)
        if X is not None and target in X.columns:
            raise ValueError(
                f"The detector's target={target!r} is a column of X, but here the response is y. "
                "Set target to y's name, to regress y on X, or to None, to use y alone."
            )
        return fit_detector(
            self.detector, y.to_frame(target) if X is None else y.to_frame(target).join(X)
        )


def seasonal_period(index: pd.Index) -> int:
    """Return the usual season of a quarterly, monthly, daily or hourly index; else 1."""
    frequency = getattr(index, "freq", None)
    if frequency is None and isinstance(index, pd.DatetimeIndex) and len(index) > 2:
        frequency = pd.DatetimeIndex(index.to_numpy(), freq="infer").freq
    if frequency is None or frequency.n != 1:
        return 1
    return _SEASONS.get(frequency.rule_code.split("-")[0], 1)


def allowing_for_seasons(
    kind: type[BaseBreakDetector], period: int | None, **options: Any
) -> BaseBreakDetector:
    """Return a cautious detector that takes neither a trend nor seasons for breaks."""
    seasonal = period is not None and period > 1
    if kind is BaiPerron:
        options |= {"correction": "parametric", "heteroskedastic": False}
    return kind(
        trend="ct",
        seasonal_period=period if seasonal else None,
        fixed=("seasonal",) * seasonal,
        alpha=0.01,
        missing="drop",
        **options,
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
