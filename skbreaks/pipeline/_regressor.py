"""A scikit-learn regressor that predicts with the last regime."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from skbreaks.core._compile import Floats
from skbreaks.detectors._bai_perron import BaiPerron
from skbreaks.detectors._base import BaseBreakDetector
from skbreaks.detectors._regression_detector import RegressionDetector
from skbreaks.inputs._clock import is_dated
from skbreaks.inputs._dates import date_column, parse, read_dates
from skbreaks.inputs._frames import as_pandas
from skbreaks.inputs._parameters import Periods, check_parameters
from skbreaks.inputs._regression import build_regression
from skbreaks.inputs._score import predict_rows
from skbreaks.inputs._table import read_table
from skbreaks.inputs._terms import list_terms
from skbreaks.pipeline._detection import DETECTOR, HasDetector, fit_detector
from skbreaks.procedures._regimes import estimate_regimes


class PiecewiseRegressor(HasDetector, RegressorMixin, BaseEstimator):
    """Linear regression on time-ordered rows, fitted by regime; the last predicts the future.

    Parameters
    ----------
    detector : change-point detector, default=None
        One of our regression detectors looks for breaks in the regression of ``y`` on
        ``X``, and lends the model its ``trend``, ``seasonal_period`` and ``fixed``. Rows
        to predict are placed by their dates, or else follow the training rows. Any other is
        given the residuals of one regression on all rows. The default is
        ``BaiPerron()``.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row of each new regime.
    coef_ : ndarray of shape (n_regimes, n_features)
        The features' coefficients. NaN where a regime cannot identify one, in which
        case its predictions leave that feature out.
    intercept_ : ndarray of shape (n_regimes,)
        The intercepts.
    regime_coef_ : DataFrame
        Every coefficient, regime by named term.
    detector_ : detector
        The fitted detector, with its ``summary()`` and ``plot()``.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> import numpy as np
    >>> from skbreaks import PiecewiseRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 1))
    >>> y = np.repeat([1, -2], 100) * X[:, 0] + rng.normal(0, 0.1, 200)
    >>> PiecewiseRegressor().fit(X, y).coef_.round(1).tolist()
    [[1.0], [-2.0]]
    """

    def __init__(self, detector: Any = None) -> None:
        self.detector = detector

    def _default_detector(self, period: Periods) -> BaseBreakDetector:
        return BaiPerron()

    def _frame(self, X: Floats, y: Floats | float, index: pd.Index | None = None) -> pd.DataFrame:
        frame = pd.DataFrame(X, columns=self._names, index=index)
        frame[self._target] = y
        return frame

    def fit(self, X: Any, y: Any) -> Self:
        """Find the breaks and fit each regime. The rows must be in time order."""
        check_parameters(self, {"detector": DETECTOR})
        X, labels = _apart_from_dates(X)
        # Dates are checked and kept. Row labels are not: scikit-learn goes by position.
        reading = read_dates(labels) if labels is not None and parse(labels) else None
        dates = reading.dates if reading is not None and is_dated(reading.dates) else None
        X, y = validate_data(self, X, y, y_numeric=True, dtype=np.float64, ensure_min_samples=2)
        default = [f"x{i}" for i in range(X.shape[1])]
        self._names = [str(name) for name in getattr(self, "feature_names_in_", default)]
        self._target = "y"
        while self._target in self._names:
            self._target += "_"
        frame = self._frame(X, y, dates)

        detector = self._default_detector(None) if self.detector is None else self.detector
        ours = isinstance(detector, RegressionDetector)
        model = detector if ours else BaiPerron()
        if not model._has_no_lags:
            raise ValueError(
                f"The detector has lags={model.lags!r}, but predict(X) cannot see past responses. "
                "Put the lags in X as columns, or use BreakAwareForecaster."
            )
        self._table = replace(
            read_table(frame, "raise"), date_order=reading.order if reading else ""
        )
        self._terms = list_terms(self._table, self._target, model.trend, model.seasonal_period, 0)
        regression = build_regression(self._table, self._terms, model.fixed, 0.5)
        sample = regression.sample
        if ours:
            found = fit_detector(detector.clone().set_params(target=self._target), frame)
        else:
            found = fit_detector(
                detector, pd.Series(regression.scale[-1] * sample.residuals(sample.whole), dates)
            )
        self.detector_, self.change_points_ = found
        # Only a break in the coefficients makes earlier rows less relevant to them.
        kinds = self.detector_.breaks_.get("kind") if ours else None
        if kinds is not None:
            self.change_points_ = self.change_points_[(kinds != "variance").to_numpy()]
        if ours and self.detector_._found.outliers:
            tame = self._table.without(self._target, self.detector_.outliers_["iloc"].to_numpy())
            regression = build_regression(tame, self._terms, model.fixed, 0.5)
            sample = regression.sample
        bounds = np.searchsorted(sample.positions, [0, *self.change_points_, len(frame)])
        coef, _ = regression.coefficients(
            estimate_regimes(sample, bounds, sample.covariance("none", True), 0.95)[0]
        )
        self.regime_coef_ = pd.DataFrame(coef, columns=self._terms.names).rename_axis("regime")
        self.coef_ = coef[:, -X.shape[1] :]
        self.intercept_ = np.zeros(len(coef)) if model.trend == "n" else coef[:, 0]
        return self

    def predict(self, X: Any) -> Floats:
        """Predict dated rows with the regime of their date, and others with the last."""
        check_is_fitted(self, "coef_")
        X, labels = _apart_from_dates(X)
        X = validate_data(self, X, reset=False, dtype=np.float64)
        table, history = read_table(self._frame(X, 0.0), "raise"), self._table
        reading = None if labels is None else parse(labels, history.date_order)
        dates = table.dates if reading is None else reading.dates
        if dates.hasnans:
            read_dates(labels, history.date_order)
        coef, moments = self.regime_coef_.to_numpy(), history.clock.follow(dates)
        return predict_rows(self._terms, coef, self.change_points_, table, history, moments)[0]


def _apart_from_dates(X: Any) -> tuple[Any, pd.Index | None]:
    """Return the features, and the index or column that may hold their dates."""
    X = as_pandas(X)
    if not isinstance(X, pd.DataFrame):
        return X, None
    X = X.set_index(dated) if (dated := date_column(X)) else X
    return X, X.index
