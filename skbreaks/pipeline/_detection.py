"""Running any change-point detector, ours or sktime's, inside another estimator."""

import warnings
from collections.abc import Container, Hashable
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sktime.detection.base import BaseDetector

from skbreaks.core._compile import Ints
from skbreaks.dates._clock import Clock
from skbreaks.dates._seasons import as_periods
from skbreaks.detectors.auto._estimator import AutoBreaks
from skbreaks.detectors.bai_perron._estimator import BaiPerron
from skbreaks.detectors.base._detector import BaseBreakDetector
from skbreaks.inputs._parameters import NONE, Constraint, Periods
from skbreaks.inputs._sktime import for_sktime
from skbreaks.inputs._warnings import BreakWarning
from skbreaks.pipeline._foreign import foreign_points, last_step
from skbreaks.pipeline._shared_dates import KnownBreaks

DETECTOR = (
    Constraint(
        lambda value: (
            isinstance(value, BaseDetector)
            and last_step(value).get_tag("task") != "anomaly_detection"
        ),
        "a change-point detector, such as BaiPerron(),",
    )
    | NONE
)


# X is used if it has so many rows a column, and at most so many columns. A column must be known in
# the first share of the rows, and all of them in the second. Judged: beyond these, the regressors
# take more from the search than they explain.
_ROWS_PER_COLUMN, _MOST_COLUMNS, _KNOWN, _COMPLETE = 8, 50, 0.9, 0.8


# The setting that marks a detector as the default, which `set_params` has put in place of None.
_IS_DEFAULT = "is_default"
# No detector can do anything with fewer rows.
_FEWEST_ROWS = 4


def is_default(detector: Any) -> bool:
    return detector is None or bool(
        isinstance(detector, BaseDetector) and detector.get_config().get(_IS_DEFAULT)
    )


def _accepts(detector: BaseBreakDetector, params: dict[str, Any]) -> bool:
    rules = detector._constraints
    return params.keys() <= detector.get_params().keys() and all(
        rules[name].accepts(value) for name, value in params.items() if name in rules
    )


def _warn_of_swap(default: Any, named: Any, params: dict[str, Any]) -> None:
    lacking = ", ".join(f"{k}={v!r}" for k, v in params.items() if not _accepts(default, {k: v}))
    first, second = type(default).__name__, type(named).__name__
    if first != second:
        warnings.warn(
            f"The default detector, {first}, does not take {lacking}, so {second} is used in its "
            "place. A grid over this parameter may then compare two methods. Pass "
            f"detector={second}(...) to say which you mean.",
            BreakWarning,
            stacklevel=3,
        )


class HasDetector:
    """An estimator with a ``detector`` parameter, for which None means `AutoBreaks`."""

    detector: Any
    _alpha: ClassVar[float] = 0.01
    """The default's level. A false break does harm, where nothing else guards against it."""

    def _default_detector(self) -> BaseBreakDetector:
        return AutoBreaks(alpha=self._alpha)

    def _named_detector(self) -> BaseBreakDetector | None:
        """Return the detector that is meant by nested parameters which the default lacks."""
        return allowing_for_seasons(BaiPerron, self._stated_period())

    def _stated_period(self) -> Periods:
        """Return the seasonal period, if the parameters give it."""
        stated = getattr(self, "sp", None), getattr(self.detector, "seasonal_period", None)
        return next((p for p in stated if p is not None and not isinstance(p, str)), None)

    def _period(self, clock: Clock, rows: int) -> Periods:
        return affordable(self._stated_period() or clock.usual_season(), rows)

    def _model_period(self, y: pd.Series) -> Periods | str:
        """Return the seasons for `AutoBreaks`: any that are stated, and the calendar's others."""
        if (stated := self._stated_period()) is None:
            return "auto"
        own = as_periods(stated := affordable(stated, y.count()))
        if not own and np.max(self._stated_period() or 1) == 1:
            return stated
        clock = Clock.of(y.index)
        others = [
            period
            for period in clock.seasons()
            if not np.isclose(own, period, rtol=0.01).any()
            and clock.moments.repeats(period, np.arange(len(y)))
        ]
        return sorted(own + others) if others else stated

    def _readable(self, data: Any, allow_missing: bool = True) -> Any:
        """Return the data as sktime takes them, with date text read as it was in training."""
        known = getattr(self, "_date_order", "")
        data, order = for_sktime(data, known, allow_missing)
        if order != known and not getattr(self, "is_fitted", False):
            self._date_order = order
        return data

    def set_params(self, **params: Any) -> Self:
        """Set parameters; ``detector__<name>`` first puts the default in place of None.

        If the default lacks such a parameter, a `BaiPerron` with a trend and seasons is put there,
        with a warning.

        Parameters
        ----------
        **params : dict
            The values, by name.

        Returns
        -------
        self
            The estimator itself.
        """
        prefix, detector = "detector__", params.get("detector", self.detector)
        nested = {name[len(prefix) :]: v for name, v in params.items() if name.startswith(prefix)}
        if nested and is_default(detector):
            if own := {name: v for name, v in params.items() if not name.startswith("detector")}:
                self.set_params(**own)
            default = self._default_detector().set_config(**{_IS_DEFAULT: True})
            usual, detector = default.get_params(), default if detector is None else detector
            if not _accepts(detector, nested) and (named := self._named_detector()):
                earlier = {k: v for k, v in detector.get_params().items() if v is not usual[k]}
                detector = named.set_params(**earlier)
                _warn_of_swap(default, named, nested)
            params["detector"] = detector
        return super().set_params(**params)  # type: ignore[misc]

    def _detect(self, y: pd.Series, X: pd.DataFrame | None) -> tuple[Any, Ints]:
        """Find a target's breaks. The default, or a detector with a ``target``, also sees ``X``."""
        if target_of(self.detector) is None and is_default(self.detector):
            return self._detect_by_default(y, X)
        return fit_to_target(self.detector, y, X)

    def _detect_by_default(self, y: pd.Series, X: pd.DataFrame | None) -> tuple[Any, Ints]:
        """Run `AutoBreaks`, given a narrow ``X``, with no warning of what was never chosen."""
        if (rows := int(y.count())) < _FEWEST_ROWS:
            return None, np.empty(0, np.int64)
        detector = self._default_detector() if self.detector is None else self.detector.clone()
        if isinstance(detector.seasonal_period, str):
            detector.seasonal_period = self._model_period(y)
        if X is not None:
            usable = X.select_dtypes(["number", "bool", "category"]).reindex(y.index)
            usable = usable.loc[:, usable.notna().mean() > _KNOWN]
            if (
                0 < usable.shape[1] <= min(rows // _ROWS_PER_COLUMN, _MOST_COLUMNS)
                and usable.notna().all(axis=1).mean() > _COMPLETE
            ):
                detector.target = unused_name(
                    y.name if isinstance(y.name, str) else "y", usable.columns
                )
                y = usable.assign(**{detector.target: y})
        detector._fit_quietly(y)
        return detector, detector._regime_starts()


def unused_name(name: str, taken: Container[Hashable]) -> str:
    """Return a name for the response that no regressor has."""
    while name in taken:
        name += "_"
    return name


def target_of(detector: Any) -> Hashable:
    """Return the response that a detector, or the last step of a pipeline, is set to."""
    return getattr(last_step(detector), "target", None)


def weighing_columns(detector: Any) -> list[Hashable]:
    """Return the names of a detector's exposure and weights."""
    names = (getattr(detector, own, None) for own in ("exposure", "weights"))
    return [name for name in names if name is not None] if isinstance(detector, AutoBreaks) else []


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
        fixed=("seasonal",) if seasonal else (),
        alpha=0.01,
        missing="drop",
        **options,
    )


def fit_detector(detector: Any, data: Any) -> tuple[Any, Ints]:
    """Return a fitted clone of ``detector`` and the change points that it finds."""
    if isinstance(detector, KnownBreaks):
        return detector, detector.points_in(data)
    fitted = detector.clone()
    if isinstance(fitted, BaseBreakDetector):
        return fitted, fitted.fit(data)._regime_starts()
    return fitted, foreign_points(fitted, data)


def fit_to_target(detector: Any, y: pd.Series, X: pd.DataFrame | None) -> tuple[Any, Ints]:
    """Do the same for a target, and for its regressors if the detector has a ``target``."""
    if (target := target_of(detector)) is None:
        if X is None or not (names := weighing_columns(detector)):
            return fit_detector(detector, y)
        X = X.loc[:, [name in names for name in X.columns]]
        target = unused_name(y.name if isinstance(y.name, str) else "y", X.columns)
    if X is not None and target in X.columns:
        raise ValueError(
            f"The detector's target={target!r} is a column of X, but here the response is y. "
            "Set target to y's name, to regress y on X, or to None, to use y alone."
        )
    return fit_detector(detector, y.to_frame(target) if X is None else y.to_frame(target).join(X))
