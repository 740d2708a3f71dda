"""A forecaster that trains on the data that the breaks have left relevant."""

import contextlib
from collections.abc import Iterable
from typing import Any, ClassVar

import pandas as pd

from skbreaks.detectors.bai_perron._estimator import BaiPerron
from skbreaks.detectors.base._detector import BaseBreakDetector
from skbreaks.inputs._parameters import (
    NONE,
    Constraint,
    Periods,
    at_least,
    one_of,
)
from skbreaks.pipeline._detection import allowing_for_seasons
from skbreaks.pipeline.forecasting._adjustment import AnyAdjustment, Unchanged
from skbreaks.pipeline.forecasting._bases import RefusalError, fit_base, shortest_window
from skbreaks.pipeline.forecasting._parts import Parts
from skbreaks.pipeline.forecasting._windows import candidate_starts, cross_validate, rows
from skbreaks.pipeline.forecasting._wrapper import ForecasterWrapper
from skbreaks.report._summary import show_date

# A window that the base refuses is halved up to so many times, each at the price of a fit.
_HALVINGS = 6


def _window_name(y: pd.Series, start: int) -> str:
    return f"the window from {show_date(y.index[start])}"


class BreakAwareForecaster(ForecasterWrapper):
    """Wrap any sktime forecaster so that old regimes do not mislead it.

    It trains on the last regime, without its episodes, outliers and holidays, and puts the holidays
    back. With no break, episode or outlier, it is the wrapped forecaster. A multivariate or a
    pooled one gets all the history, with each series' jumps taken out.

    Parameters
    ----------
    forecaster : sktime forecaster
        The model to train on the chosen rows.
    detector : change-point detector, default=None
        Any of ours or sktime's. The default is `AutoBreaks` at the 5% level, which also
        sees ``X`` if the forecaster uses it. Another sees ``X`` only if its ``target`` is set.
    window : {"post_break", "cross_validation", "average"}, default="post_break"
        Train on the last regime; on the window, reaching back from there, that best
        forecast the end of that regime; or on each of those windows, and average.
        Rows before a small or recent break can lower the error.
    min_window : int, default=None
        The fewest rows to train on, however recent the break. If None: 24 rows, six of
        the forecaster's own seasons, or ten rows for each of its lags, whichever is
        most. A number is raised, if need be, to what the forecaster requires. Rows taken
        from before a break to fill the window have the jump taken out.
    sp : int, float or list of them, default=None
        The default detector's seasonal period. If None, the forecaster's or the calendar's.
    n_windows : int, default=5
        How many windows to compare or average.

    Attributes
    ----------
    detector_ : detector
        The fitted detector.
    change_points_ : ndarray of int
        The breaks in the training data.
    window_starts_ : list of int
        The first row of each window in use.
    forecasters_ : list
        The forecaster fitted on each. ``forecaster_`` is that of the shortest.
    cv_errors_ : Series
        With cross-validation, the mean squared error of each start compared.

    See Also
    --------
    AutoBreakForecaster : Backtests several treatments of the history.

    References
    ----------
    Pesaran, M. H. and Timmermann, A. (2007). Selection of estimation window in the presence of
    breaks. Journal of Econometrics 137.

    Examples
    --------
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> from skbreaks import BreakAwareForecaster
    >>> from skbreaks.datasets import make_breaks
    >>> y, _ = make_breaks(200, [150], means=[0, 5], random_state=0)
    >>> model = BreakAwareForecaster(NaiveForecaster("mean")).fit(y)
    >>> model.window_starts_, round(model.predict(fh=[1]).item())
    ([150], 5)
    """

    _alpha: ClassVar[float] = 0.05
    """It forecast better than 0.01 on the tuning half of `benchmarks.forecasts`."""

    _constraints: ClassVar[dict[str, Constraint]] = {
        **ForecasterWrapper._constraints,
        "window": one_of("post_break", "cross_validation", "average"),
        "min_window": at_least(1) | NONE,
        "n_windows": at_least(2),
    }

    _without_any: AnyAdjustment | None
    """What takes all the jumps out, for predictions inside the sample."""

    def __init__(
        self,
        forecaster: Any,
        detector: Any = None,
        window: str = "post_break",
        min_window: int | None = None,
        sp: Periods = None,
        n_windows: int = 5,
    ) -> None:
        self.forecaster = forecaster
        self.detector = detector
        self.window = window
        self.min_window = min_window
        self.sp = sp
        self.n_windows = n_windows
        super().__init__()

    def _named_detector(self) -> BaseBreakDetector:
        return allowing_for_seasons(BaiPerron, self._stated_period(), selection="sequential")

    def _use_one(self, forecaster: Any, adjustment: AnyAdjustment) -> None:
        super()._use_one(forecaster, adjustment)
        self.forecaster_, self.window_starts_ = forecaster, [0]
        self.cv_errors_, self._without_any = pd.Series(dtype=float), None

    def _train_as_given(self, y: Any, X: pd.DataFrame | None, fh: Any) -> None:
        """Fit on the last regime, or else all the rows, or else ever fewer of the last ones."""
        if y.ndim > 1:
            return super()._train_as_given(y, X, fh)
        given = self._history[0].index
        shortest = shortest_window(
            self.forecaster, self.min_window, self._furthest_step(fh, y.index)
        )
        latest = max(len(y) - shortest, 0)
        first = min(y.index.searchsorted(given[self.change_points_.max(initial=0)]), latest)
        halved = (min(len(y) - (len(y) - first) // 2**k, latest) for k in range(1, _HALVINGS + 1))
        for start in dict.fromkeys([first, 0, *halved, latest]):
            window = y.iloc[start:]
            try:
                known = rows(X, window.index) if start else X
                fit = fit_base(self.forecaster, self._as_given(window), known, fh, start > 0)
            except RefusalError as refusal:
                self._refusals[_window_name(y, start)] = str(refusal)
            else:
                self._use_one(fit, Unchanged())
                self.window_starts_ = [int(given.searchsorted(window.index[0]))]
                return None
        return super()._train_as_given(y, X, fh)  # This raises the base's own error.

    def _fit_windows(
        self, y: pd.Series, X: pd.DataFrame | None, fh: Any, starts: Iterable[int]
    ) -> list[tuple[Any, int]]:
        """Return the fit and the start of each window that the base takes: at least one."""
        fits, reason = [], ""
        for start in starts:
            try:
                fits.append(self._fit_window(y, X, fh, start))
            except RefusalError as refusal:
                self._refusals[_window_name(y, start)] = reason = str(refusal)
        if not fits:
            raise RefusalError(reason)
        return fits

    def _train(self, parts: Parts, X: pd.DataFrame | None, fh: Any, horizon: int) -> None:
        y, last_break = parts.y, int(parts.points.max(initial=0))
        shortest = shortest_window(self.forecaster, self.min_window, horizon)
        latest = max(min(last_break, len(y) - shortest), 0)
        # Rows that are borrowed to fill the window must not bring their jump with them.
        adjustment = parts.without_jumps(latest)
        full = self._regular(adjustment.remove(parts.cleaned()), None)[0]
        # From the caller's rows to those of the series without holes, and back.
        to_full, to_given = full.index.searchsorted(y.index), y.index.searchsorted(full.index)
        starts, self.cv_errors_ = to_full[[latest]], pd.Series(dtype=float)
        if self.window == "average":
            starts = to_full[candidate_starts(latest, self.n_windows)]
        elif self.window == "cross_validation" and latest:
            starts[0], errors = cross_validate(
                self.forecaster, full, X, to_full[last_break], shortest, self.n_windows
            )
            self.cv_errors_ = errors.rename(lambda row: to_given[row])
        fits = self._fit_windows(full, X, fh, starts)
        if fits[-1][1] < starts[-1]:  # The forecaster needed more rows than its settings show.
            adjustment = parts.without_jumps(int(to_given[fits[-1][1]]))
            full = self._regular(adjustment.remove(parts.cleaned()), None)[0]
            fits = self._fit_windows(full, X, fh, [start for _, start in fits])
        self._without_any = parts.without_jumps()
        self.forecasters_, self._adjustments = [fit for fit, _ in fits], [adjustment] * len(fits)
        self.window_starts_ = [int(to_given[start]) for _, start in fits]
        self.forecaster_ = self.forecasters_[-1]

    def _whole(self) -> tuple[Any, AnyAdjustment]:
        adjustment, (y, X) = self._without_any or self._adjustments[0], self._history
        for own in adjustment, Unchanged():
            with contextlib.suppress(RefusalError):
                history = self._regular(own.remove(y), X)
                return fit_base(self.forecaster, *history, self._horizon()), own
        return self.forecasters_[0], self._adjustments[0]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets that sktime's checks run on."""
        from sktime.forecasting.naive import NaiveForecaster
        from sktime.forecasting.trend import TrendForecaster

        eager = BaiPerron(selection="bic", correction="none", alpha=0.5)
        return [
            {"forecaster": NaiveForecaster("mean")},
            {
                "forecaster": TrendForecaster(),
                "detector": eager,
                "window": "average",
                "min_window": 5,
            },
        ]
