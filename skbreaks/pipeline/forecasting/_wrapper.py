"""What the two forecasters share: the base's contract, and fitting it on adjusted histories."""

import warnings
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sktime.datatypes import update_data
from sktime.forecasting.base import BaseForecaster

from skbreaks.dates._clock import Clock
from skbreaks.detectors.common._data import as_wide
from skbreaks.inputs._panels import instances
from skbreaks.inputs._parameters import PERIODS, Constraint, Periods, check_parameters
from skbreaks.inputs._warnings import BreakWarning
from skbreaks.pipeline._detection import DETECTOR, HasDetector, target_of, weighing_columns
from skbreaks.pipeline._shared_dates import shares_dates, sharing_dates
from skbreaks.pipeline.forecasting._adjustment import AnyAdjustment, BySeries, Unchanged
from skbreaks.pipeline.forecasting._bases import RefusalError, fit_base, own_period, takes_together
from skbreaks.pipeline.forecasting._parts import Parts
from skbreaks.pipeline.forecasting._windows import rows, without_holes

_INHERITED_TAGS = [
    "requires-fh-in-fit",
    "capability:exogenous",
    "capability:insample",
    "capability:pred_int",
    "capability:pred_int:insample",
    "capability:missing_values",
    "capability:categorical_in_X",
    "capability:non_contiguous_X",
    "capability:unequal_length",
    "X-y-must-have-same-index",
    "enforce_index_type",
]
_PANELS = ["pd-multiindex", "pd_multiindex_hier"]


class ForecasterWrapper(HasDetector, BaseForecaster):
    """A forecaster made of copies of another, in ``forecasters_``. With nothing found it is one."""

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "skbreaks developers",
        "maintainers": "skbreaks developers",
        "requires-fh-in-fit": False,
        "capability:update": True,
    }
    _constraints: ClassVar[dict[str, Constraint]] = {
        "forecaster": Constraint(lambda f: isinstance(f, BaseForecaster), "an sktime forecaster"),
        "detector": DETECTOR,
        "sp": PERIODS,
    }

    forecaster: Any
    sp: Periods
    detector_: Any
    change_points_: Any
    forecasters_: Any
    _adjustments: list[AnyAdjustment]
    """What was taken out of each forecaster's history."""
    _floor: float
    """The least forecast."""
    _panel: pd.DataFrame | None
    """All the series since an update, for a `CommonBreaks`."""
    _refusals: dict[str, str]
    """Why the base could not be fitted on a history, by the name of that history."""

    def __dynamic_tags__(self) -> None:
        if isinstance(self.forecaster, BaseForecaster):
            self.clone_tags(self.forecaster, _INHERITED_TAGS)
            columns, panels = takes_together(self.forecaster)
            frames = ["pd.DataFrame", *(_PANELS if panels else [])]
            if columns or panels:
                inner = {"y_inner_mtype": frames, "X_inner_mtype": frames}
                self.set_tags(**inner, **{"capability:multivariate": columns})
        if target_of(self.detector) is not None or weighing_columns(self.detector):
            self.set_tags(**{"capability:exogenous": True})

    def _stated_period(self) -> Periods:
        own = own_period(self.forecaster)
        return own if self.sp is None and own > 1 else self.sp

    def _check_X_y(self, X: Any = None, y: Any = None, **options: Any) -> Any:
        y = self._readable(y, self.get_tag("capability:missing_values"))
        return super()._check_X_y(X=self._readable(X), y=y, **options)

    def _train(self, parts: Parts, X: pd.DataFrame | None, fh: Any, horizon: int) -> None:
        """Fit the copies on one disturbed series. ``horizon`` is the furthest step, or 0."""
        raise NotImplementedError

    def _use_one(self, forecaster: Any, adjustment: AnyAdjustment) -> None:
        """Forecast with one copy, which has all the history."""
        self.forecasters_, self._adjustments = [forecaster], [adjustment]

    def _train_as_given(self, y: Any, X: pd.DataFrame | None, fh: Any) -> None:
        """Fit the base on a history from which nothing is taken out."""
        self._use_one(self.forecaster.clone().fit(self._as_given(y), X=X, fh=fh), Unchanged())

    def _ahead(self, method: str, fh: Any, X: pd.DataFrame | None, **options: Any) -> Any:
        """Combine the copies' results for later dates; quantiles are averaged level by level."""
        results = [
            own.restore(getattr(forecaster, method)(fh=fh, X=X, **options), method == "predict_var")
            for forecaster, own in zip(self.forecasters_, self._adjustments, strict=True)
        ]
        return sum(results[1:], results[0]) / len(results)

    def _whole(self) -> tuple[Any, AnyAdjustment]:
        """Return a copy that has all the history, and what was taken out of that."""
        raise NotImplementedError

    @property
    def _is_plain(self) -> bool:
        """Whether this is the base on the history as given."""
        return len(self.forecasters_) == 1 and isinstance(self._adjustments[0], Unchanged)

    def fit(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        """Find the breaks and fit; in a panel series by series, unless by `CommonBreaks`.

        Parameters
        ----------
        y : Series, DataFrame or panel
            The history.
        X : DataFrame, default=None
            Exogenous data for those rows.
        fh : int, list or ForecastingHorizon, default=None
            The steps or dates to forecast.

        Returns
        -------
        self
            The estimator itself.
        """
        with sharing_dates(self, y):
            super().fit(y, X, fh)
        self._panel = None
        return self

    def fit_predict(self, y: Any, X: Any = None, fh: Any = None, X_pred: Any = None) -> Any:
        """Fit, and forecast with ``X_pred``, or else with ``X``.

        Parameters
        ----------
        y : Series, DataFrame or panel
            The history.
        X : DataFrame, default=None
            Exogenous data for those rows.
        fh : int, list or ForecastingHorizon, default=None
            The steps or dates to forecast.
        X_pred : DataFrame, default=None
            Exogenous data for the forecast.

        Returns
        -------
        Series or DataFrame
            The forecasts, laid out as ``y`` is.
        """
        return self.fit(y, X, fh).predict(X=X if X_pred is None else X_pred)

    def _fit(self, y: Any, X: pd.DataFrame | None, fh: Any) -> Self:
        check_parameters(self, self._constraints)
        self._history = y.copy(), None if X is None else X.copy()
        self._learn(*self._history, fh)
        return self

    def _regular(self, y: Any, X: pd.DataFrame | None) -> tuple[Any, pd.DataFrame | None]:
        """Return one series with a row for every date, since forecasters count rows."""
        if y.shape[1:] not in ((), (1,)) or isinstance(y.index, pd.MultiIndex):
            return y, X
        return without_holes(y.squeeze(axis=1) if y.ndim > 1 else y, X, self._period)

    def _as_given(self, y: Any) -> Any:
        """Return one series as a frame if the caller's was, so that the base sees no difference."""
        if y.ndim > 1 or self._y_metadata["mtype"] != "pd.DataFrame":
            return y
        return y.to_frame(self._y_metadata["feature_names"][0])

    def _parts(self, y: pd.Series, X: pd.DataFrame | None) -> tuple[Any, Any, Parts | None]:
        """Return the fitted detector, its breaks, and the parts if any need taking out."""
        detector, points = self._detect(y, X)
        parts = Parts.of(y, detector, points, self._model_period(y))
        wanted = parts and (parts.disturbed or parts.calendar)
        return detector, points, parts if wanted else None

    def _adjusted_together(
        self, y: pd.DataFrame, X: pd.DataFrame | None
    ) -> tuple[Any, AnyAdjustment]:
        """Return the series of a multivariate or a pooled base, each without its own breaks."""
        # No backtest guards these, so the default detector is the cautious one.
        finder = self.clone()
        finder._alpha = HasDetector._alpha
        each, cleaned = {}, y.to_numpy(float, copy=True)
        self.detector_, self.change_points_ = {}, {}
        for key, own, dates in instances(y.index):
            known = None if X is None else X.reindex(y.index[own]).set_axis(dates)
            for j, column in enumerate(y.columns):
                name = column if key is None else key if y.shape[1] == 1 else (key, column)
                found = finder._parts(pd.Series(cleaned[own, j], dates, name=column), known)
                self.detector_[name], self.change_points_[name], parts = found
                if parts:
                    each[key, j], cleaned[own, j] = parts.without_jumps(), parts.cleaned()
        if not each:
            return y, Unchanged()
        adjustment = BySeries(each, y.shape[1])
        return adjustment.remove(pd.DataFrame(cleaned, y.index, y.columns)), adjustment

    def _learn(self, y: Any, X: pd.DataFrame | None, fh: Any, keep_plain: bool = False) -> bool:
        """Find the breaks and fit, unless ``keep_plain`` and there are none. Tell if it did."""
        adjustment: AnyAdjustment = Unchanged()
        if y.shape[1:] in ((), (1,)) and not isinstance(y.index, pd.MultiIndex):
            series = y.squeeze(axis=1) if y.ndim > 1 else y
            self.detector_, self.change_points_, parts = self._parts(series, X)
        else:
            parts, (adjusted, adjustment) = None, self._adjusted_together(y, X)
        untreated = parts is None and isinstance(adjustment, Unchanged)
        if keep_plain and untreated:
            return False
        history, X = self._regular(y, X)
        self._set_cutoff_from_y(history)
        self._refusals = {}
        try:
            if parts is not None:
                self._train(parts, X, fh, self._furthest_step(fh, history.index))
            elif not untreated:
                self._use_one(fit_base(self.forecaster, adjusted, X, fh), adjustment)
        except RefusalError as refusal:
            self._refusals, untreated = {"the adjusted history": str(refusal)}, True
        if untreated:
            self._train_as_given(history, X, fh)
        if self._refusals:
            warnings.warn(self._refusal_note(), BreakWarning, stacklevel=2)
        never_negative = not self._is_plain and np.nanmin(y.to_numpy(float)) >= 0.0
        self._floor = 0.0 if never_negative else -np.inf
        return True

    def _refusal_note(self) -> str:
        """Say which histories were left out, and why."""
        each = "; ".join(f"{name} ({why})" for name, why in self._refusals.items())
        return (
            f"Left out, because {type(self.forecaster).__name__} refused it: {each}. To use it, "
            "choose a base that takes such values, such as one with an additive season."
        )

    def _furthest_step(self, fh: Any, dates: pd.Index) -> int:
        if fh is None:
            return 0
        if fh.is_relative and pd.api.types.is_integer_dtype(fh.to_pandas()):
            return max(int(fh.to_pandas().max()), 0)
        clock = Clock.of(dates)
        last = clock.locate(fh.to_absolute_index(self.cutoff)).time.max()
        return max(round(last - clock.time[-1]), 0)

    def _fit_window(
        self, y: pd.Series, X: pd.DataFrame | None, fh: Any, start: int, probe: bool = True
    ) -> tuple[Any, int]:
        """Fit the base from ``start``, or from earlier if it fails there; also return where."""
        while True:
            try:
                window = y.iloc[start:]
                return fit_base(self.forecaster, window, rows(X, window.index), fh, probe), start
            except RefusalError:
                if start == 0:
                    raise
                start = max(2 * start - len(y), 0)

    def update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        """Add rows, and unless told not to, look for breaks again in all the data and refit.

        Parameters
        ----------
        y : Series, DataFrame or panel
            The new rows.
        X : DataFrame, default=None
            Exogenous data for those rows.
        update_params : bool, default=True
            Whether to look for breaks again, and refit.

        Returns
        -------
        self
            The estimator itself.
        """
        self.check_is_fitted()
        if not (shares_dates(self, y) and isinstance(y, pd.Series | pd.DataFrame) and len(y)):
            return super().update(y, X, update_params)
        known = self.detector_._table.to_frame() if self._panel is None else self._panel
        panel = as_wide(y).combine_first(known)
        if update_params:
            with sharing_dates(self, panel):
                for part in self.forecasters_.to_numpy().ravel() if self._is_vectorized else ():
                    part.detector = self.detector
                super().update(y, X, update_params)
        else:
            super().update(y, X, update_params)
        self._panel = panel
        return self

    def update_predict_single(
        self, y: Any = None, fh: Any = None, X: Any = None, update_params: bool = True
    ) -> Any:
        """Update, and forecast from the last of these rows, even if later ones are known.

        Parameters
        ----------
        y : Series, DataFrame or panel
            The new rows.
        fh : int, list or ForecastingHorizon, default=None
            The steps or dates to forecast.
        X : DataFrame, default=None
            Exogenous data for those rows.
        update_params : bool, default=True
            Whether to look for breaks again, and refit.

        Returns
        -------
        Series or DataFrame
            The forecasts, laid out as ``y`` is.
        """
        if self.is_fitted and y is not None and shares_dates(self, y):
            return self.update(y, X, update_params).predict(fh, X)
        return super().update_predict_single(y, fh, X, update_params)

    def _update(self, y: Any, X: pd.DataFrame | None = None, update_params: bool = True) -> Self:
        self._advance(y, X, update_params, to_latest=not self._is_plain)
        return self

    def _update_predict_single(
        self, y: Any, fh: Any, X: Any = None, update_params: bool = True
    ) -> Any:
        self._advance(y, X, update_params, to_latest=False)
        return self._predict(fh, X)

    def _advance(self, y: Any, X: pd.DataFrame | None, refit: bool, to_latest: bool) -> None:
        """Take new or revised rows. The cutoff is the last of them, or the latest date of all."""
        before, last = (
            self._history[0].index.get_level_values(-1).max(),
            y.index.get_level_values(-1).max(),
        )
        self._history = update_data(self._history[0], y), update_data(self._history[1], X)
        all_y, all_X = self._history
        if not to_latest:
            all_y = all_y[all_y.index.get_level_values(-1) <= last]
        if refit and self._learn(all_y, all_X, self._horizon(), keep_plain=self._is_plain):
            return
        if (y < 0.0).any(axis=None):
            self._floor = -np.inf
        full_y, full_X = self._regular(all_y, all_X)
        dates = full_y.index.get_level_values(-1)
        new = full_y[(dates > before) | (dates >= y.index.get_level_values(-1).min())]
        if X is not None and len(new) != len(y):
            X = rows(full_X, new.index)
        for forecaster, adjustment in zip(self.forecasters_, self._adjustments, strict=True):
            own = self._as_given(new) if self._is_plain else adjustment.remove(new)
            try:
                forecaster.update(own, X=X, update_params=refit)
            except Exception:
                if self._is_plain:
                    raise
                # It may refuse only the adjusted rows. A new fit leaves such a history out.
                self._learn(all_y, all_X, self._horizon())
                return
        self._set_cutoff(self.forecasters_[0].cutoff)

    def _horizon(self) -> Any:
        """Return the horizon to refit for: the last one, unless it is dates that have passed."""
        fh = self._fh
        if fh is None or fh.is_relative or self.get_tag("requires-fh-in-fit"):
            return fh
        return None

    def _combine(self, method: str, fh: Any, X: pd.DataFrame | None, **options: Any) -> Any:
        if self._is_plain:
            return getattr(self.forecasters_[0], method)(fh=fh, X=X, **options)
        if isinstance(self._adjustments[0], BySeries) or fh.is_all_out_of_sample(self.cutoff):
            result = self._ahead(method, fh, X, **options)
        else:
            forecaster, adjustment = self._whole()
            result = getattr(forecaster, method)(fh=fh, X=X, **options)
            result = adjustment.restore(result, method == "predict_var")
            if not fh.is_all_in_sample(self.cutoff) and not options.get("cov"):
                # A forecaster that was given its horizon in fit can predict no other.
                fixed = self.get_tag("requires-fh-in-fit")
                later = self._ahead(
                    method, fh if fixed else fh.to_out_of_sample(self.cutoff), X, **options
                )
                later = later[later.index > self.cutoff[0]]
                result.loc[later.index] = later
        return result if method == "predict_var" else result.clip(lower=self._floor)

    def _labelled(
        self, method: str, fh: Any, X: pd.DataFrame | None, **options: Any
    ) -> pd.DataFrame:
        """Return a table of `_combine` under the names of the caller's columns."""
        result = self._combine(method, fh, X, **options)
        if self._is_plain or options.get("cov"):
            return result
        return result.set_axis(self._get_columns(method, **options), axis=1)

    def _predict(self, fh: Any, X: pd.DataFrame | None) -> Any:
        return self._combine("predict", fh, X)

    def _predict_interval(
        self, fh: Any, X: pd.DataFrame | None, coverage: list[float]
    ) -> pd.DataFrame:
        return self._labelled("predict_interval", fh, X, coverage=coverage)

    def _predict_quantiles(
        self, fh: Any, X: pd.DataFrame | None, alpha: list[float]
    ) -> pd.DataFrame:
        return self._labelled("predict_quantiles", fh, X, alpha=alpha)

    def _predict_var(
        self, fh: Any = None, X: pd.DataFrame | None = None, cov: bool = False
    ) -> pd.DataFrame:
        return self._labelled("predict_var", fh, X, cov=cov)

    def _predict_proba(self, fh: Any, X: pd.DataFrame | None, marginal: bool = True) -> Any:
        if self._is_plain:
            return self.forecasters_[0].predict_proba(fh=fh, X=X, marginal=marginal)
        return super()._predict_proba(fh=fh, X=X, marginal=marginal)
