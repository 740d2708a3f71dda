"""A scikit-learn regressor that predicts with the last regime."""

import warnings
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.validation import check_is_fitted, validate_data

from skbreaks.core._compile import Floats, Ints
from skbreaks.detectors.bai_perron._estimator import BaiPerron
from skbreaks.detectors.base._detector import BaseBreakDetector
from skbreaks.detectors.base._regression import build_regression
from skbreaks.detectors.base._regression_detector import RegressionDetector
from skbreaks.detectors.base._score import predict_rows
from skbreaks.detectors.model._estimator import ModelBreaks
from skbreaks.inputs._coding import TableCoder
from skbreaks.inputs._dated_table import DatedTable, as_frame, take
from skbreaks.inputs._sklearn import holds_labels, validated
from skbreaks.inputs._table import read_table
from skbreaks.inputs._terms import list_terms
from skbreaks.inputs._warnings import BreakWarning
from skbreaks.pipeline._detection import HasDetector, fit_detector, unused_name
from skbreaks.pipeline.tabular._detection import by_date, fit_model_breaks, in_place_of, read_for
from skbreaks.regression._regimes import estimate_regimes

# The exact search is slow once the rows times the terms are more than this.
_MOST_VALUES = 20_000


def _linear_model() -> Any:
    """Return least squares for any table, with just enough of a ridge to bear collinear terms."""
    categories = make_column_selector(dtype_include="category")
    dummies = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
    columns = make_column_transformer((dummies, categories), remainder=StandardScaler())
    return make_pipeline(TableCoder(), columns, Ridge(1e-3))


class PiecewiseRegressor(HasDetector, RegressorMixin, BaseEstimator):
    """Linear regression on a dated table, fitted by regime; the last predicts the future.

    It takes a table as `ModelBreaks` does, but for missing values. Text and categories become
    dummies. Rows to predict are placed by their dates, or else follow the training rows.

    Parameters
    ----------
    detector : change-point detector, default=None
        One of our regression detectors looks for breaks in the regression of ``y`` on ``X``, and
        lends the model its ``trend``, ``seasonal_period`` and ``fixed``. `ModelBreaks` sees the
        table, and any other the residuals of one regression on all rows. The default is
        ``BaiPerron()``, or `ModelBreaks` with a linear model if dates repeat or the table is large.
    time_col : column name, default=None
        As in `ModelBreaks`. If it holds numbers, ``BaiPerron(trend="ct")`` gives a piecewise linear
        fit along it, whose ``trend`` is for each unit from its least value.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row of each new regime, with the rows counted in time order.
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

    def __init__(self, detector: Any = None, *, time_col: Hashable = None) -> None:
        self.detector = detector
        self.time_col = time_col

    def _default_detector(self) -> BaseBreakDetector:
        return BaiPerron()

    def _named_detector(self) -> None:
        return None

    def _validate(self, X: Any, *y: Any) -> pd.DataFrame:
        """Return the features as a frame of numbers and categories, with the response or zeros."""
        categories = {}
        if not isinstance(X, np.ndarray):
            X = as_frame(X)
            categories = {
                i: own.astype("category").array
                for i, (_, own) in enumerate(X.items())
                if own.dtype == "category" or holds_labels(own) or (not y and self._is_category(i))
            }
            X = X.copy() if categories else X
            for i, values in categories.items():
                X.isetitem(i, np.where(values.isna(), np.nan, 0.0))
        if not X.shape[1]:  # The time was the only column.
            checked = validate_data(self, X, reset=bool(y), skip_check_array=True).to_numpy()
        else:
            checked = validated(self, X, *y, reset=bool(y))
            checked = checked[0] if y else checked
        frame = pd.DataFrame(checked)
        for i, values in categories.items():
            frame.isetitem(i, values)
        if y:
            default = [f"x{i}" for i in range(frame.shape[1])]
            self._names = [str(name) for name in getattr(self, "feature_names_in_", default)]
            self._target = unused_name("y", self._names)
        return frame.set_axis(self._names, axis=1).assign(**{self._target: y[0] if y else 0.0})

    def _is_category(self, place: int) -> bool:
        names = self._names[place : place + 1]
        return any(isinstance(self._table.columns[name], pd.Categorical) for name in names)

    def _find(self, detector: Any, table: DatedTable, residuals: Floats) -> tuple[Any, Ints]:
        """Return the fitted detector, and the breaks in the coefficients."""
        timeline = table.timeline
        if isinstance(detector, ModelBreaks):
            return fit_model_breaks(detector, table)
        if not isinstance(detector, RegressionDetector):
            fitted, points = fit_detector(detector, by_date(pd.Series(residuals), timeline))
            return fitted, timeline.edges[points]
        fitted, points = fit_detector(detector.clone().set_params(target=self._target), self._table)
        # Only a break in the coefficients makes earlier rows less relevant to them.
        kinds = fitted.breaks_.get("kind")
        return fitted, timeline.snapped(points if kinds is None else points[kinds != "variance"])

    def fit(self, X: Any, y: Any) -> Self:
        """Find the breaks and fit each regime.

        Parameters
        ----------
        X : DataFrame or array
            The table, with its dates if it has any.
        y : Series or array
            The target.

        Returns
        -------
        self
            The estimator itself.
        """
        table = read_for(self, X, y).with_numeric_target()
        frame = take(self._validate(*map(table.as_given, (table.features, table.y))), table.order)
        timeline = self._timeline = table.timeline
        clock = timeline.clock.at_rows(timeline.codes)
        rows = read_table(frame.reset_index(drop=True), "raise")
        self._table = replace(rows, index=clock.dates, clock=clock)

        detector = self.detector
        model = detector if isinstance(detector, RegressionDetector) else BaiPerron()
        if not model._has_no_lags:
            raise ValueError(
                f"The detector has lags={model.lags!r}, but predict(X) cannot see past responses. "
                "Put the lags in X as columns, or use BreakAwareForecaster."
            )
        self._terms = list_terms(
            self._table, self._target, model.trend, model.seasonal_period, 0, model.holidays
        )
        if timeline.repeats or len(table) * len(self._terms.terms) > _MOST_VALUES:
            detector = in_place_of(detector, self._default_detector(), _linear_model())
        detector = self._default_detector() if detector is None else detector
        regression = build_regression(self._table, self._terms, model.fixed, 0.5)
        sample = regression.sample
        residuals = regression.scale[-1] * sample.residuals(sample.whole)
        self.detector_, self.change_points_ = self._find(detector, table, residuals)
        if isinstance(detector, RegressionDetector) and self.detector_._found.outliers:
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

    def _with_known_categories(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Put the commonest category of the training rows in place of any that they lack."""
        for name, seen in self._table.columns.items():
            if not isinstance(seen, pd.Categorical):
                continue
            if (new := ~frame[name].isin(seen.unique())).any():
                usual = seen.value_counts().idxmax()
                warnings.warn(
                    f"Column {name!r} has the category {frame[name][new].iloc[0]!r}, which the "
                    f"training data lack, so it is taken as {usual!r}. Merge rare categories.",
                    BreakWarning,
                    stacklevel=3,
                )
                frame[name] = pd.Categorical(frame[name].astype(object).mask(new, usual))
        return frame

    def predict(self, X: Any) -> Floats:
        """Predict dated rows with the regime of their date, and others with the last.

        Parameters
        ----------
        X : DataFrame or array
            The table, with its dates if it has any.

        Returns
        -------
        ndarray
            One prediction a row.
        """
        check_is_fitted(self, "coef_")
        features, times = self._timeline.read(X)
        table = read_table(self._with_known_categories(self._validate(features)), "raise")
        moments, coef = self._timeline.moments(times, len(table)), self.regime_coef_.to_numpy()
        return predict_rows(self._terms, coef, self.change_points_, table, self._table, moments)[0]
