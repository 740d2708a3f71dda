"""Running any change-point detector, ours or sktime's, inside another estimator."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.detection.base import BaseDetector

from skbreaks.core._compile import Ints
from skbreaks.detectors._bai_perron import BaiPerron
from skbreaks.detectors._base import BaseBreakDetector
from skbreaks.inputs._clock import Clock
from skbreaks.inputs._parameters import NONE, Constraint, Periods
from skbreaks.inputs._seasons import as_periods
from skbreaks.inputs._sktime import for_sktime

DETECTOR = (
    Constraint(
        lambda value: (
            isinstance(value, BaseDetector) and value.get_tag("task") != "anomaly_detection"
        ),
        "a change-point detector, such as BaiPerron(),",
    )
    | NONE
)


class HasDetector:
    """An estimator whose ``detector`` parameter has a default that depends on the data."""

    detector: Any

    def _default_detector(self, period: Periods) -> BaseBreakDetector:
        return allowing_for_seasons(BaiPerron, period)

    def _stated_period(self) -> Periods:
        """Return the seasonal period, if the parameters give it."""
        stated = getattr(self, "sp", None), getattr(self.detector, "seasonal_period", None)
        return next((p for p in stated if p is not None and not isinstance(p, str)), None)

    def _period(self, clock: Clock, rows: int) -> Periods:
        return affordable(self._stated_period() or clock.usual_season(), rows)

    def _readable(self, data: Any, allow_missing: bool = True) -> Any:
        """Return the data as sktime takes them, with date text read as it was in training."""
        known = getattr(self, "_date_order", "")
        data, order = for_sktime(data, known, allow_missing)
        if order != known and not getattr(self, "is_fitted", False):
            self._date_order = order
        return data

    def set_params(self, **params: Any) -> Self:
        """Set parameters; ``detector__<name>`` first puts the default in place of None."""
        nested = any(name.startswith("detector__") for name in params)
        if nested and params.get("detector", self.detector) is None:
            params["detector"] = self._default_detector(params.get("sp") or self._stated_period())
        return super().set_params(**params)  # type: ignore[misc]

    def _detect_in_target(self, y: pd.Series, X: pd.DataFrame | None) -> tuple[Any, Ints]:
        """Find a target's breaks; a detector with ``target`` set regresses it on ``X``."""
        if self.detector is None:
            rows = int(y.notna().sum())
            if rows < 4:
                return None, np.empty(0, np.int64)
            # Its warnings are about parameters that the caller did not choose.
            default = self._default_detector(self._period(Clock.of(y.index), rows))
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


def affordable(periods: Periods, rows: float) -> Periods:
    """Return the periods that so many steps hold twice; 1 if there is none."""
    kept = [period for period in as_periods(periods) if rows > 2 * period + 2]
    return periods if kept and len(kept) == np.size(periods) else kept or 1  # type: ignore[arg-type]


def allowing_for_seasons(
    kind: type[BaseBreakDetector], period: Periods, **options: Any
) -> BaseBreakDetector:
    """Return a cautious detector that takes neither a trend nor seasons for breaks."""
    seasonal = bool(as_periods(period))
    if kind is BaiPerron:
        options |= {"correction": "parametric", "heteroskedastic": False, "search": "fast"}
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
