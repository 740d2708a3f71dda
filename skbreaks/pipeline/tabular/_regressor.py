"""A scikit-learn regressor that predicts with the last regime."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from skbreaks.core._compile import Floats
from skbreaks.detectors.bai_perron._estimator import BaiPerron
from skbreaks.detectors.base._detector import BaseBreakDetector
from skbreaks.detectors.base._regression import build_regression
from skbreaks.detectors.base._regression_detector import RegressionDetector
from skbreaks.detectors.base._score import predict_rows
from skbreaks.inputs._parameters import check_parameters
from skbreaks.inputs._sklearn import apart_from_dates, new_dates, training_dates, validated
from skbreaks.inputs._table import read_table
from skbreaks.inputs._terms import list_terms
from skbreaks.pipeline._detection import DETECTOR, HasDetector, fit_detector, unused_name
from skbreaks.regression._regimes import estimate_regimes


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
        case its predictions leave that feature out. A ``category`` column has one
        for each category after its first.
    intercept_ : ndarray of shape (n_regimes,)
        The intercepts.
    regime_coef_ : DataFrame
        Every coefficient, regime by named term.
    detector_ : detector
        The fitted detector, with its ``summary()`` and ``plot()``.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    See Also
    --------
    BaiPerron : The tests and dates behind it.
    RegimeEncoder : Gives the regimes to any other regressor.

    References
    ----------
    Bai, J. and Perron, P. (1998). Estimating and testing linear models with multiple structural
    changes. Econometrica 66.

    Pesaran, M. H. and Timmermann, A. (2007). Selection of estimation window in the presence of
    breaks. Journal of Econometrics 137.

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

    def _default_detector(self) -> BaseBreakDetector:
        return BaiPerron()

    def _named_detector(self) -> None:
        return None

    def _validate(self, X: Any, *y: Any) -> Any:
        """Return the features as a frame, which keeps any categories, and the response."""
        categories = {}
        if isinstance(X, pd.DataFrame):
            categories = {i: c.array for i, (_, c) in enumerate(X.items()) if c.dtype == "category"}
            X = X.copy() if categories else X
            for i, values in categories.items():
                X.isetitem(i, np.where(values.isna(), np.nan, 0.0))
        checked = validated(self, X, *y, reset=bool(y))
        frame = pd.DataFrame(checked[0] if y else checked)
        for i, values in categories.items():
            frame.isetitem(i, values)
        if y:
            default = [f"x{i}" for i in range(frame.shape[1])]
            self._names = [str(name) for name in getattr(self, "feature_names_in_", default)]
            self._target = unused_name("y", self._names)
        return frame.set_axis(self._names, axis=1).assign(
            **{self._target: checked[1] if y else 0.0}
        )

    def fit(self, X: Any, y: Any) -> Self:
        """Find the breaks and fit each regime. The rows must be in time order."""
        check_parameters(self, {"detector": DETECTOR})
        X, labels = apart_from_dates(X)
        dates, order = training_dates(labels)
        frame = self._validate(X, y)
        frame = frame if dates is None else frame.set_axis(dates)

        detector = self._default_detector() if self.detector is None else self.detector
        ours = isinstance(detector, RegressionDetector)
        model = detector if ours else BaiPerron()
        if not model._has_no_lags:
            raise ValueError(
                f"The detector has lags={model.lags!r}, but predict(X) cannot see past responses. "
                "Put the lags in X as columns, or use BreakAwareForecaster."
            )
        self._table = replace(read_table(frame, "raise"), date_order=order)
        self._terms = list_terms(
            self._table, self._target, model.trend, model.seasonal_period, 0, model.holidays
        )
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
            cleaned = self._table.without(self._target, self.detector_.outliers_["iloc"].to_numpy())
            regression = build_regression(cleaned, self._terms, model.fixed, 0.5)
            sample = regression.sample
        bounds = np.searchsorted(sample.positions, [0, *self.change_points_, len(frame)])
        coef, _ = regression.coefficients(
            estimate_regimes(sample, bounds, sample.covariance("none", True), 0.95)[0]
        )
        self.regime_coef_ = pd.DataFrame(coef, columns=self._terms.names).rename_axis("regime")
        self.coef_ = coef[:, [term.column is not None for term in self._terms.terms]]
        self.intercept_ = np.zeros(len(coef)) if model.trend == "n" else coef[:, 0]
        return self

    def predict(self, X: Any) -> Floats:
        """Predict dated rows with the regime of their date, and others with the last."""
        check_is_fitted(self, "coef_")
        X, labels = apart_from_dates(X)
        table, history = read_table(self._validate(X), "raise"), self._table
        moments = history.clock.follow(new_dates(labels, len(table), history.date_order))
        coef = self.regime_coef_.to_numpy()
        return predict_rows(self._terms, coef, self.change_points_, table, history, moments)[0]
