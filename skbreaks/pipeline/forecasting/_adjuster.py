"""A transformer that takes the breaks out of a series' history."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sktime.transformations.base import BaseTransformer

from skbreaks.core._compile import Ints
from skbreaks.dates._clock import Clock
from skbreaks.detectors.bai_perron._estimator import BaiPerron
from skbreaks.detectors.base._detector import BaseBreakDetector
from skbreaks.detectors.common._estimator import CommonBreaks
from skbreaks.detectors.joint._estimator import JointBreaks
from skbreaks.inputs._columns import listed
from skbreaks.inputs._frames import as_pandas, is_dask
from skbreaks.inputs._long import Long
from skbreaks.inputs._panels import Levels, as_panel, find_levels, instances, is_panel
from skbreaks.inputs._parameters import (
    BOOLEAN,
    PERIODS,
    Constraint,
    Periods,
    check_parameters,
    one_of,
)
from skbreaks.inputs._sktime import is_for_sktime
from skbreaks.pipeline._detection import DETECTOR, HasDetector, allowing_for_seasons
from skbreaks.pipeline._long_frames import layout_of, on_cluster, split, with_series
from skbreaks.pipeline._shared_dates import sharing_dates
from skbreaks.pipeline.forecasting._adjustment import Adjustment, AnyAdjustment, Unchanged
from skbreaks.pipeline.forecasting._parts import Parts

# A regime whose noise is under this share of the series' spread has none to rescale.
_NO_NOISE = 1e-7
# The column in which Nixtla's cross-validation gives the origin of a forecast.
_CUTOFF = "cutoff"


def _with_last_variance(adjustment: Adjustment, parts: Parts) -> Adjustment:
    """Return an adjustment that also gives each regime's noise the size of the last one's."""
    expected, regimes = parts.expected, parts.clock.regimes(parts.clock.moments, parts.points)
    unit = parts.y.abs().max() or 1.0
    noise = pd.Series(adjustment.scale * (parts.cleaned().to_numpy() - expected) / unit)
    sizes = np.sqrt((noise**2).groupby(regimes).mean().to_numpy())
    noisy = np.minimum(sizes, sizes[-1]) > _NO_NOISE * (parts.y / unit).std()
    ratios = np.divide(sizes[-1], sizes, out=np.ones(sizes.size), where=noisy)[regimes]
    shift = adjustment.shift + adjustment.scale * expected * (1.0 - ratios)
    return replace(adjustment, scale=adjustment.scale * ratios, shift=shift)


class BreakAdjuster(HasDetector, BaseTransformer):
    """Shift the history of a series so that all of it looks like the last regime.

    A forecaster can then learn seasons and dynamics from every row. Episodes and outliers
    are taken out too, and what recurs is left in. Changes are in proportion where the series is
    multiplicative. `inverse_transform` is exact, and lets an ongoing episode fade in a forecast.

    ``X`` may be a panel, or a long frame with an id and a date column, in any row order.

    Parameters
    ----------
    detector : change-point detector, default=None
        Any of ours or sktime's. The default is `AutoBreaks` at the 5% level, or if
        ``variance``, `JointBreaks` with a breaking trend and fixed seasons.
    trend : {"auto", "none", "common", "breaking"}, default="auto"
        Whether the regimes have no slope, share one, or each have their own.
        ``"auto"`` leaves that to the model. A last regime too short to support a slope of its
        own lends it to no other.
    variance : bool, default=False
        Also rescale each regime's noise to that of the last.
    sp : int, float or list of them, default=None
        The seasonal period. If None, the detector's own, or else the calendar's.
    id_col, time_col : column name, default=None
        Those of a long frame, as in `detect_many`. For a panel, ``time_col`` names a level.

    Attributes
    ----------
    detector_ : detector
        The fitted detector. `update` keeps its breaks; fit again to look for new ones.
    change_points_ : ndarray of int
        The breaks in the training data; for a long frame, a dict of them by series.
    trend_ : str
        The kind of trend used.

    See Also
    --------
    RegimeFeatures : Leaves the series alone, and adds regressors.
    AutoBreakForecaster : Adjusts only as far as that helps.

    References
    ----------
    Clements, M. P. and Hendry, D. F. (1996). Intercept corrections and structural change.
    Journal of Applied Econometrics 11.

    Bai, J. and Perron, P. (2003). Computation and analysis of multiple structural change
    models. Journal of Applied Econometrics 18.

    Examples
    --------
    >>> from skbreaks import BreakAdjuster
    >>> from skbreaks.datasets import make_breaks
    >>> y, _ = make_breaks(200, [150], means=[0, 5], random_state=0)
    >>> round(BreakAdjuster().fit_transform(y)[:150].mean())
    5
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "skbreaks developers",
        "maintainers": "skbreaks developers",
        "X_inner_mtype": "pd.Series",
        "y_inner_mtype": "pd.DataFrame",
        "fit_is_empty": False,
        "capability:multivariate": False,
        "capability:inverse_transform": True,
        "capability:missing_values": True,
        "capability:categorical_in_X": False,
        "transform-returns-same-time-index": True,
    }
    _constraints: ClassVar[dict[str, Constraint]] = {
        "detector": DETECTOR,
        "trend": one_of("auto", "none", "common", "breaking"),
        "variance": BOOLEAN,
        "sp": PERIODS,
    }

    # What the detector reports at its own default is what a caller expects to see taken out.
    _alpha: ClassVar[float] = 0.05

    change_points_: Any
    _adjustment: AnyAdjustment
    _long: Long | None
    _levels: Levels | None
    _not_forecasts: list[Hashable] | None
    """The other columns of the long training frame; None if they are not known."""

    def __init__(
        self,
        detector: Any = None,
        trend: str = "auto",
        variance: bool = False,
        sp: Periods = None,
        *,
        id_col: Hashable = None,
        time_col: Hashable = None,
    ) -> None:
        self.detector = detector
        self.trend = trend
        self.variance = variance
        self.sp = sp
        self.id_col = id_col
        self.time_col = time_col
        self._long = self._levels = None
        super().__init__()

    def _default_detector(self) -> BaseBreakDetector:
        return self._named_detector() if self.variance else super()._default_detector()

    def _named_detector(self) -> BaseBreakDetector:
        return allowing_for_seasons(
            JointBreaks if self.variance else BaiPerron, self._stated_period()
        )

    def _detect_by_default(self, y: pd.Series, X: pd.DataFrame | None) -> tuple[Any, Ints]:
        if not self.variance or self.detector is not None or y.count() < 4:
            return super()._detect_by_default(y, X)
        detector = allowing_for_seasons(JointBreaks, self._period(Clock.of(y.index), y.count()))
        detector._fit_quietly(y)
        return detector, detector.change_points_

    def _check_X_y(self, X: Any = None, y: Any = None, **options: Any) -> Any:
        return super()._check_X_y(X=self._readable(X), y=self._readable(y), **options)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the breaks of ``X``; in a panel series by series, unless by `CommonBreaks`.

        Parameters
        ----------
        X : Series, DataFrame, panel or long frame
            The series.
        y : DataFrame, default=None
            Exogenous data, as sktime's pipelines pass them.

        Returns
        -------
        self
            The estimator itself.
        """
        data = X if is_dask(X) or is_for_sktime(X) else as_pandas(X)
        if (long := layout_of(data, self.id_col, self.time_col)) is not None:
            return self._fit_long(data, long, long.target())
        if not is_panel(X) and (self.id_col, self.time_col) != (None, None):
            raise ValueError(
                "id_col and time_col are for a long frame, but no id column was found. Pass a "
                "frame with the ids in a column, and name that with id_col."
            )
        levels = find_levels(X, self.time_col)
        with sharing_dates(self, X := _in_order(X, levels)):
            super().fit(X, _in_order(y, levels))
        self._levels = levels
        return self

    def _fit_long(self, data: Any, long: Long, target: Hashable) -> Self:
        """Fit each series of a long frame, and keep only its adjustment and its breaks."""
        self.reset()
        check_parameters(self, self._constraints)
        self._not_forecasts = [*(name for name in long.values if name != target), _CUTOFF]
        long = long._replace(values=[target])
        whole = long.panel(as_pandas(data)) if isinstance(self.detector, CommonBreaks) else None
        with sharing_dates(self, whole):
            work = partial(_fit_each, self.clone(), long)
            found = on_cluster(data, long, work) if is_dask(data) else work(data)
            self.change_points_ = {key: points for key, points, _ in found}
        self._long, self._by_series = long, {key: own for key, _, own in found}
        self._is_fitted = True
        return self

    def _on_long(self, X: Any, method: str) -> Any:
        """Apply a method of each series' adjustment to the series, and to any forecasts of it."""
        assert self._long is not None
        sample = X._meta if is_dask(X) else as_pandas(X)
        keys = {self._long.id, self._long.time} - {None}
        if not self._long.fits(sample):
            raise ValueError(
                f"X must be a long frame with the columns {listed(keys)}, as it was in fit."
            )
        others = keys.union(self._not_forecasts or ())
        columns = [name for name in sample.select_dtypes("number") if name not in others]
        if self._long.values[0] in sample:
            beside = columns if method == "restore" and self._not_forecasts else []
            columns = list(dict.fromkeys(self._long.values + beside))
        return with_series(X, self._long, columns, partial(applied, self._by_series, method))

    def _on_series(self, method: Callable[[Any, Any], Any], X: Any, y: Any) -> Any:
        """Call a method of sktime's, and return its result on any MultiIndex that ``X`` has."""
        result = method(_in_order(X, self._levels), _in_order(y, self._levels))
        if not is_panel(X):
            return result
        return result.reindex(as_panel(X, self._levels).index).set_axis(X.index)

    def transform(self, X: Any, y: Any = None) -> Any:
        """Return the adjusted series, laid out as ``X`` is.

        Parameters
        ----------
        X : Series, DataFrame, panel or long frame
            The series.
        y : DataFrame, default=None
            Exogenous data, as sktime's pipelines pass them.

        Returns
        -------
        Series or DataFrame
            Laid out as ``X`` is.
        """
        if self._long is not None:
            return self._on_long(X, "remove")
        return self._on_series(super().transform, X, y)

    def inverse_transform(self, X: Any, y: Any = None) -> Any:
        """Undo `transform`. In a long frame, each new column of numbers is a forecast.

        Parameters
        ----------
        X : Series, DataFrame, panel or long frame
            Adjusted values, or forecasts of them.
        y : DataFrame, default=None
            Exogenous data, as sktime's pipelines pass them.

        Returns
        -------
        Series or DataFrame
            Laid out as ``X`` is.
        """
        if self._long is not None:
            return self._on_long(X, "restore")
        return self._on_series(super().inverse_transform, X, y)

    def update(self, X: Any, y: Any = None, update_params: bool = True) -> Self:
        """Accept new rows, which belong to the last regime.

        Parameters
        ----------
        X : Series, DataFrame, panel or long frame
            The new rows.
        y : DataFrame, default=None
            Exogenous data, as sktime's pipelines pass them.
        update_params : bool, default=True
            Passed on to sktime. The breaks stay as they are.

        Returns
        -------
        self
            The estimator itself.
        """
        if self._long is not None:
            return self
        return super().update(_in_order(X, self._levels), _in_order(y, self._levels), update_params)

    def _fit(self, X: pd.Series, y: pd.DataFrame | None = None) -> Self:
        check_parameters(self, self._constraints)
        if not np.isfinite(X.to_numpy(float, na_value=np.nan)).any():
            raise ValueError("Every value of the series is missing, so there is nothing to adjust.")
        self.detector_, self.change_points_ = self._detect(X, y)
        parts = Parts.of(X, self.detector_, self.change_points_, self._model_period(X), self.trend)
        self.trend_, self._adjustment = self.trend.replace("auto", "none"), Unchanged()
        if parts is None:
            return self
        if self.trend == "auto" and parts.slopes.any():
            self.trend_ = "breaking" if np.ptp(parts.slopes) else "common"
        if parts.disturbed:
            parts = parts.leaving_holidays()  # Holidays are the business of the next step.
            adjustment = parts.like_last_regime()
            adjustment = _with_last_variance(adjustment, parts) if self.variance else adjustment
            filling = (parts.cleaned() - parts.y).fillna(0.0).to_numpy() * adjustment.scale
            self._adjustment = replace(adjustment, shift=adjustment.shift + filling)
        return self

    def _transform(self, X: pd.Series, y: pd.DataFrame | None = None) -> pd.Series:
        return self._adjustment.remove(X.astype(float))

    def _inverse_transform(self, X: pd.Series, y: pd.DataFrame | None = None) -> pd.Series:
        return self._adjustment.restore(X.astype(float))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets that sktime's checks run on."""
        eager = BaiPerron(correction="none", alpha=0.9)
        return [{}, {"detector": eager, "trend": "breaking", "variance": True}]


def _fit_each(adjuster: BreakAdjuster, long: Long, frame: pd.DataFrame) -> list[Any]:
    """Return the key, the breaks and the adjustment of each series of a long frame."""
    found = []
    for key, y in split(long.panel(frame).iloc[:, 0]).items() if len(frame) else ():
        try:
            adjuster._fit(y) if y.count() else None
        except ValueError as error:
            raise ValueError(f"In the series {key!r}: {error}") from error
        none = np.empty(0, np.int64), Unchanged()
        found.append(
            (key, *((adjuster.change_points_, adjuster._adjustment) if y.count() else none))
        )
    return found


def applied(each: dict[Hashable, AnyAdjustment], method: str, key: Hashable, values: Any) -> Any:
    """Call a method of one series' adjustment."""
    if key not in each:
        raise ValueError(f"The series {key!r} was not in the training data. Fit on it first.")
    return getattr(each[key], method)(values)


def _in_order(data: Any, levels: Levels | None) -> Any:
    """Return a panel as sktime needs it: with time last, and sorted within each series."""
    if not is_panel(data):
        return data
    data = as_panel(data, levels)
    return data.iloc[np.concatenate([rows for _, rows, _ in instances(data.index)])]
