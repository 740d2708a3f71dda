"""A forecaster that uses breaks only as far as they prove to help."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from skbreaks.dates._seasons import as_periods
from skbreaks.detectors.bai_perron._estimator import BaiPerron
from skbreaks.detectors.base._detector import BaseBreakDetector
from skbreaks.inputs._parameters import Periods
from skbreaks.pipeline._weighing import AS_GIVEN, weigh
from skbreaks.pipeline.forecasting._adjustment import AnyAdjustment, Unchanged
from skbreaks.pipeline.forecasting._bases import RefusalError, shortest_window
from skbreaks.pipeline.forecasting._parts import Parts
from skbreaks.pipeline.forecasting._summary import summarise_combination, summarise_panel
from skbreaks.pipeline.forecasting._windows import rows
from skbreaks.pipeline.forecasting._wrapper import ForecasterWrapper
from skbreaks.report._summary import Block, Summary

ADJUSTED, RECENT, FLAT = "jumps removed", "last regime", "trend removed"

# More origins steady the weights, and each takes another fit of every treatment.
_ORIGINS = 3
# What each treatment's weight is multiplied by; chosen on the tuning halves of
# benchmarks/forecasts.py.
_TILTS = {AS_GIVEN: 1.0, ADJUSTED: 2.0, RECENT: 1.0, FLAT: 1.5}


class _Treatment(NamedTuple):
    """What to take out of a history as known at an origin, and the row from which to train."""

    history: pd.Series
    adjustment_at: Callable[[int], AnyAdjustment]
    start: int = 0


def _history_name(treatment: str) -> str:
    return f"the history {treatment!r}"


def _treatments(parts: Parts, alone: bool) -> dict[str, _Treatment]:
    """Return the histories to try. Unless the series is ``alone``, its trend stays in."""
    cleaned, jumps = parts.cleaned(), parts.without_jumps()
    # A backtest seldom holds a holiday, so it cannot judge those that the caller states.
    given, least = parts.without_calendar() if parts.stated_calendar else (parts.y, Unchanged())
    found = {AS_GIVEN: _Treatment(given, lambda _: least)}
    if not jumps.remove(cleaned).equals(least.remove(given)):
        found[ADJUSTED] = _Treatment(cleaned, lambda _: jumps)
    if parts.points.size:
        found[RECENT] = _Treatment(cleaned, lambda _: jumps, int(parts.points[-1]))
    if alone and parts.wanders:
        found[FLAT] = _Treatment(cleaned, parts.flat)
    return found


class AutoBreakForecaster(ForecasterWrapper):
    """Wrap any sktime forecaster so that it gains from breaks, and is not wrecked by them.

    It finds the breaks, and fits the forecaster on the history as given, on the history
    with the jumps, episodes, outliers and holidays taken out, on the last regime of that, and on
    that less its trend and drift. Each is backtested inside the training data, and the forecasts
    are weighted by the result. Holidays are put back, and an ongoing episode fades. With no break,
    episode or outlier, it is the wrapped forecaster. A multivariate or a pooled one is fitted
    once, with each series' jumps taken out.

    Parameters
    ----------
    forecaster : sktime forecaster
        The base model.
    detector : change-point detector, default=None
        Any of ours or sktime's. The default is `AutoBreaks` at the 20% level, which also
        sees ``X`` if the forecaster uses it. Another sees ``X`` only if its ``target`` is set.
    sp : int, float or list of them, default=None
        The seasonal period. If None, the forecaster's own, or else the detector finds it.

    Attributes
    ----------
    detector_ : detector
        The fitted detector.
    change_points_ : ndarray of int
        The breaks in the training data.
    weights_ : Series
        The weight of each treatment of the history.
    backtest_ : DataFrame
        The mean absolute error by treatment and last training date; NaN where the
        forecaster failed. Empty if no break was found.
    forecasters_ : list
        The fitted forecasters, in the order of ``weights_``.

    See Also
    --------
    BreakAwareForecaster : Chooses the window by a fixed rule.
    BreakAdjuster : Takes the level shifts out, as a transformer.

    References
    ----------
    Pesaran, M. H. and Timmermann, A. (2007). Selection of estimation window in the presence of
    breaks. Journal of Econometrics 137.

    Clements, M. P. and Hendry, D. F. (1996). Intercept corrections and structural change.
    Journal of Applied Econometrics 11.

    Examples
    --------
    >>> from sktime.forecasting.trend import TrendForecaster
    >>> from skbreaks import AutoBreakForecaster
    >>> from skbreaks.datasets import make_breaks
    >>> y, _ = make_breaks(200, [192], means=[10, 20], random_state=0)
    >>> round(AutoBreakForecaster(TrendForecaster()).fit(y).predict(fh=[1]).item())
    20
    """

    # The backtest guards against a false break, and nothing guards against a missed one.
    _alpha: ClassVar[float] = 0.2

    def __init__(self, forecaster: Any, detector: Any = None, sp: Periods = None) -> None:
        self.forecaster = forecaster
        self.detector = detector
        self.sp = sp
        super().__init__()

    def _named_detector(self) -> None:
        return None

    def _use_one(self, forecaster: Any, adjustment: AnyAdjustment) -> None:
        super()._use_one(forecaster, adjustment)
        names = pd.Index([AS_GIVEN if self._is_plain else ADJUSTED], name="treatment")
        self.weights_, self._doubt = pd.Series(1.0, names, name="weight"), 0.0
        self.backtest_ = pd.DataFrame(index=names, dtype=float)

    def _fit_until(
        self, treatment: _Treatment, X: pd.DataFrame | None, fh: Any, origin: int, shortest: int
    ) -> tuple[Any, AnyAdjustment]:
        """Fit the base on the rows before ``origin``; also return what was taken out of them."""
        adjustment, dates = treatment.adjustment_at(origin), treatment.history.index
        full = self._regular(adjustment.remove(treatment.history), None)[0].loc[: dates[origin - 1]]
        start = int(full.index.searchsorted(dates[treatment.start]))
        start = max(min(start, len(full) - shortest), 0)
        return self._fit_window(full, X, fh, start, probe=origin == len(dates))[0], adjustment

    def _backtest(
        self,
        name: str,
        treatment: _Treatment,
        X: pd.DataFrame | None,
        origin: int,
        horizon: int,
        shortest: int,
    ) -> float:
        """Return the mean absolute error of forecasts made without the rows from ``origin``."""
        known = treatment.history
        dates = self._regular(known, None)[0].index
        dates = dates[dates > known.index[origin - 1]][:horizon]
        try:
            fit, adjustment = self._fit_until(
                treatment, X, np.arange(1, len(dates) + 1), origin, shortest
            )
            forecast = adjustment.restore(fit.predict(X=rows(X, dates)).set_axis(dates))
        except Exception as error:  # A base may fail in predicting too.
            self._refusals[_history_name(name)] = str(error).partition("\n")[0]
            return np.nan
        errors = (forecast - self._judged.reindex(dates)).abs()
        return float(errors.mean()) if np.isfinite(forecast.to_numpy(float)).all() else np.nan

    def _train(self, parts: Parts, X: pd.DataFrame | None, fh: Any, horizon: int) -> None:
        treatments, n = _treatments(parts, X is None), len(parts.y)
        season = int(min(as_periods(self._period(parts.clock, n)), default=1))
        shortest = shortest_window(self.forecaster, None, horizon, generous=False)
        if RECENT in treatments and n <= shortest:
            del treatments[RECENT]
        ahead = min(horizon or max(season, 6), max(n // 5, 1))
        origins = [n - k * -(-ahead // 2) for k in range(1, _ORIGINS + 1)]
        origins = [origin for origin in origins if origin >= n // 2 and len(treatments) > 1]
        self._judged = parts.cleaned()
        errors = [
            [self._backtest(*each, X, origin, ahead, shortest) for origin in origins]
            for each in treatments.items()
        ]
        names = pd.Index(list(treatments), name="treatment")
        self.backtest_ = pd.DataFrame(errors, names, parts.y.index[[o - 1 for o in origins]], float)
        weights, fits = _weigh(self.backtest_), {}
        for name, treatment in treatments.items():
            # The whole adjusted history also serves for predictions inside the sample.
            if weights[name] > 0.0 or name in (AS_GIVEN, ADJUSTED):
                try:
                    fits[name] = self._fit_until(treatment, X, fh, n, shortest)
                except RefusalError as refusal:
                    self._refusals[_history_name(name)] = str(refusal)
        if not fits:
            raise RefusalError(next(iter(self._refusals.values())))
        weights = weights[list(fits)]
        weights = weights if weights.sum() else pd.Series({next(iter(fits)): 1.0})
        for name in weights.index[weights > 0.0]:
            self._refusals.pop(_history_name(name), None)
        self.weights_ = (weights / weights.sum()).rename("weight").rename_axis("treatment")
        self.forecasters_, self._adjustments = map(
            list, zip(*map(fits.get, weights.index), strict=True)
        )
        # The level of a young regime is itself uncertain.
        self._doubt = (1.0 - self.weights_.get(AS_GIVEN, 0.0)) / (n - parts.points.max(initial=0))

    @property
    def _whole_place(self) -> int:
        """Which forecaster has all the history, without its jumps if there are any."""
        names = list(self.weights_.index)
        return names.index(ADJUSTED) if ADJUSTED in names else 0

    def _whole(self) -> tuple[Any, AnyAdjustment]:
        return self.forecasters_[self._whole_place], self._adjustments[self._whole_place]

    def _ahead(self, method: str, fh: Any, X: pd.DataFrame | None, **options: Any) -> Any:
        """Average the forecasts, and the distances of the quantiles from them."""
        if len(self.forecasters_) == 1:
            return super()._ahead(method, fh, X, **options)
        weights = self.weights_.to_numpy()
        # A history without its stochastic trend looks calmer than the future will be.
        shares = np.where(self.weights_.index == FLAT, 0.0, weights)
        shares[self._whole_place] += self.weights_.get(FLAT, 0.0)
        point: Any = 0.0
        spread: Any = 0.0
        each = zip(self.forecasters_, self._adjustments, weights, shares, strict=True)
        for forecaster, removed, weight, share in each:
            if not weight and (method == "predict" or not share):
                continue
            own = removed.restore(forecaster.predict(fh=fh, X=X))
            point += weight * own
            if share and method != "predict":
                result = getattr(forecaster, method)(fh=fh, X=X, **options)
                result = removed.restore(result, method == "predict_var")
                spread += share * (result if method == "predict_var" else result.sub(own, axis=0))
        if method in ("predict", "predict_var"):
            return point if method == "predict" else spread * (1.0 + self._doubt)
        return (spread * np.sqrt(1.0 + self._doubt)).add(point, axis=0)

    def summary(self) -> Summary:
        """Return what was found, what was tried, and what each treatment was worth.

        Returns
        -------
        str
            It prints as text, and shows as tables in a notebook.
        """
        self.check_is_fitted()
        if isinstance(self.forecasters_, pd.DataFrame):
            each = self.forecasters_.stack().items()
            return summarise_panel({key: (f.change_points_.size, f.weights_) for key, f in each})
        if isinstance(self.change_points_, dict):
            each = self.change_points_.items()
            return summarise_panel({key: (points.size, self.weights_) for key, points in each})
        found = self.detector_._found if isinstance(self.detector_, BaseBreakDetector) else None
        dates = self._history[0].index[self.change_points_]
        name = type(self.forecaster).__name__
        notes: list[Block] = [self._refusal_note()] if self._refusals else []
        return summarise_combination(name, dates, found, self.backtest_, self.weights_, notes)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets that sktime's checks run on."""
        from sktime.forecasting.naive import NaiveForecaster
        from sktime.forecasting.trend import TrendForecaster

        eager = BaiPerron(selection="bic", correction="none", alpha=0.5)
        return [
            {"forecaster": NaiveForecaster("mean")},
            {"forecaster": TrendForecaster(), "detector": eager},
        ]


def _weigh(backtest: pd.DataFrame) -> pd.Series:
    """Turn errors into weights. Without any origin that could be tested, the tilts decide."""
    errors = backtest.dropna(axis=1, how="all").mean(axis=1, skipna=False)
    errors = errors.fillna(1.0) if errors.isna().all() else errors
    return weigh(errors, pd.Series(_TILTS)[backtest.index])
