"""A forecaster that trains on the data that the breaks have left relevant."""

from typing import Any, ClassVar, Self

import pandas as pd
from sktime.datatypes import update_data
from sktime.forecasting.base import BaseForecaster

from skbreaks.detectors._bai_perron import BaiPerron
from skbreaks.detectors._base import BaseBreakDetector
from skbreaks.inputs._clock import Clock
from skbreaks.inputs._parameters import (
    NONE,
    PERIODS,
    Constraint,
    Periods,
    at_least,
    check_parameters,
    one_of,
)
from skbreaks.pipeline._detection import DETECTOR, HasDetector, allowing_for_seasons
from skbreaks.pipeline._windows import (
    candidate_starts,
    cross_validate,
    fill_holes,
    own_period,
    rows,
    shortest_window,
)

_INHERITED_TAGS = [
    "requires-fh-in-fit",
    "capability:exogenous",
    "capability:pred_int",
    "capability:missing_values",
    "capability:categorical_in_X",
    "capability:non_contiguous_X",
    "X-y-must-have-same-index",
    "enforce_index_type",
]


class BreakAwareForecaster(HasDetector, BaseForecaster):
    """Wrap any sktime forecaster so that old regimes do not mislead it.

    With no break found, it is the wrapped forecaster on all the data. It makes no
    in-sample predictions, since its window need not reach back to them.

    Parameters
    ----------
    forecaster : sktime forecaster
        The model to train on the chosen rows.
    detector : change-point detector, default=None
        Any of ours or sktime's. It sees ``y`` alone, unless its ``target`` is set, when
        it sees the regression of ``y`` on ``X``. The default is a sequential
        `BaiPerron` at the 1% level, with a breaking trend and fixed seasons and lags.
    window : {"post_break", "cross_validation", "average"}, default="post_break"
        Train on the last regime; on the window, reaching back from there, that best
        forecast the end of that regime; or on each of those windows, and average.
        Rows before a small or recent break can lower the error.
    min_window : int, default=None
        The fewest rows to train on, however recent the break. If None: 24 rows, six of
        the forecaster's own seasons, or ten times its ``window_length``, whichever is
        most. A number is raised, if need be, to what those two settings require.
    sp : int, float or list of them, default=None
        The default detector's seasonal period. If None, the forecaster's or the index's.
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

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "skbreaks developers",
        "maintainers": "skbreaks developers",
        "requires-fh-in-fit": False,
        "capability:insample": False,
        "capability:pred_int:insample": False,
        "capability:update": True,
    }
    _constraints: ClassVar[dict[str, Constraint]] = {
        "forecaster": Constraint(lambda f: isinstance(f, BaseForecaster), "an sktime forecaster"),
        "detector": DETECTOR,
        "window": one_of("post_break", "cross_validation", "average"),
        "min_window": at_least(1) | NONE,
        "sp": PERIODS,
        "n_windows": at_least(2),
    }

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

    def __dynamic_tags__(self) -> None:
        if isinstance(self.forecaster, BaseForecaster):
            self.clone_tags(self.forecaster, _INHERITED_TAGS)

    def _default_detector(self, period: Periods) -> BaseBreakDetector:
        return allowing_for_seasons(BaiPerron, period, selection="sequential")

    def _stated_period(self) -> Periods:
        own = own_period(self.forecaster)
        return own if self.sp is None and own > 1 else self.sp

    def _check_X_y(self, X: Any = None, y: Any = None, **options: Any) -> Any:
        y = self._readable(y, self.get_tag("capability:missing_values"))
        return super()._check_X_y(X=self._readable(X), y=y, **options)

    def _without_holes(
        self, y: pd.Series, X: pd.DataFrame | None
    ) -> tuple[pd.Series, pd.DataFrame | None]:
        """Return the data with a row for every date, since forecasters count rows."""
        clock = Clock.of(y.index)
        if getattr(y.index, "freq", None) is not None and not clock.absent:
            return y, X
        if (full := clock.completed()) is None:
            return y, X
        self._set_cutoff(full[-1:])
        return fill_holes(y, X, clock, full, self._period(clock, len(y)))

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: Any) -> Self:
        check_parameters(self, self._constraints)
        self._history = y.copy(), None if X is None else X.copy()
        self.detector_, self.change_points_ = self._detect_in_target(y, X)
        full_y, full_X = self._without_holes(y, X)
        last_break = int(self.change_points_.max(initial=0))
        horizon = 1 if fh is None else int(max(fh.to_relative(self.cutoff)))
        shortest = shortest_window(self.forecaster, self.min_window, horizon)
        starts = [max(min(last_break, len(y) - shortest), 0)]
        self.cv_errors_ = pd.Series(dtype=float)
        if self.window == "average":
            starts = candidate_starts(starts[0], self.n_windows).tolist()
        elif self.window == "cross_validation" and starts[0]:
            moved = full_y.index.get_loc(y.index[last_break])
            start, errors = cross_validate(
                self.forecaster, full_y, full_X, moved, shortest, self.n_windows
            )
            given = y.index.searchsorted(full_y.index)
            starts[0], self.cv_errors_ = int(given[start]), errors.rename(lambda row: given[row])
        self.window_starts_ = starts
        windows = [full_y.loc[y.index[start] :] for start in starts]
        self.forecasters_ = [
            self.forecaster.clone().fit(window, X=rows(full_X, window.index), fh=fh)
            for window in windows
        ]
        self.forecaster_ = self.forecasters_[-1]
        return self

    def _update(
        self, y: pd.Series, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> Self:
        """Look for breaks again in all the data and refit, or only pass the new rows on."""
        all_y, all_X = self._history
        self._history = update_data(all_y, y), update_data(all_X, X)
        if update_params:
            return self._fit(*self._history, self._fh)
        full_y, full_X = self._without_holes(*self._history)
        if len(full_y) > len(self._history[0]):
            y = full_y[(full_y.index > all_y.index[-1]) | full_y.index.isin(y.index)]
            X = None if X is None else rows(full_X, y.index)
        for forecaster in self.forecasters_:
            forecaster.update(y, X=X, update_params=False)
        return self

    def _combine(self, method: str, fh: Any, X: pd.DataFrame | None, **options: Any) -> Any:
        """Average over the windows; quantiles are averaged level by level."""
        if not fh.is_all_out_of_sample(self.cutoff):
            raise NotImplementedError(
                "BreakAwareForecaster makes no in-sample predictions. For those within its "
                "window, use its forecaster_ attribute."
            )
        results = [getattr(f, method)(fh=fh, X=X, **options) for f in self.forecasters_]
        return results[0] if len(results) == 1 else sum(results[1:], results[0]) / len(results)

    def _predict(self, fh: Any, X: pd.DataFrame | None) -> pd.Series:
        return self._combine("predict", fh, X)

    def _predict_interval(
        self, fh: Any, X: pd.DataFrame | None, coverage: list[float]
    ) -> pd.DataFrame:
        return self._combine("predict_interval", fh, X, coverage=coverage)

    def _predict_quantiles(
        self, fh: Any, X: pd.DataFrame | None, alpha: list[float]
    ) -> pd.DataFrame:
        return self._combine("predict_quantiles", fh, X, alpha=alpha)

    def _predict_var(
        self, fh: Any = None, X: pd.DataFrame | None = None, cov: bool = False
    ) -> pd.DataFrame:
        return self._combine("predict_var", fh, X, cov=cov)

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
