"""Any scikit-learn regressor or classifier, trained for today's regime."""

import warnings
from collections.abc import Hashable
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, is_classifier
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from skbreaks.core._compile import Floats, Ints
from skbreaks.detectors.model._cross_fitting import default_model, final_step
from skbreaks.inputs._parameters import JOBS, MODEL, check_parameters
from skbreaks.inputs._warnings import BreakWarning
from skbreaks.pipeline._weighing import AS_GIVEN
from skbreaks.pipeline.tabular._combination import combine
from skbreaks.pipeline.tabular._detection import HasTableDetector, find, read_for
from skbreaks.pipeline.tabular._summary import refusal_note, summarise
from skbreaks.report._summary import Summary


class _AutoBreakModel(HasTableDetector, BaseEstimator):
    """What the regressor and the classifier share."""

    def __init__(
        self,
        estimator: Any = None,
        *,
        detector: Any = None,
        n_jobs: int | None = None,
        time_col: Hashable = None,
    ) -> None:
        self.estimator = estimator
        self.detector = detector
        self.n_jobs = n_jobs
        self.time_col = time_col

    def _base(self) -> Any:
        check_parameters(self, {"estimator": MODEL, "n_jobs": JOBS})
        if self.estimator is None:
            return default_model(is_classifier(self))
        if is_classifier(self.estimator) != is_classifier(self):
            other = "AutoBreakRegressor" if is_classifier(self) else "AutoBreakClassifier"
            name = type(final_step(self.estimator)).__name__
            raise ValueError(f"{name} is of the wrong kind for {type(self).__name__}. Use {other}.")
        return self.estimator

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Find the breaks, fit the treatments of the history, and weigh them.

        Parameters
        ----------
        X : DataFrame or array
            The features and the time, from pandas or polars too.
        y : array-like
            The target.
        sample_weight : array-like, default=None
            How much each row counts, in every fit and in the validation.

        Returns
        -------
        self
        """
        self.__dict__.pop("_combination", None)
        base, table = self._base(), read_for(self, X, y, sample_weight)
        if is_classifier(self):
            check_classification_targets(table.y)
        else:
            table = table.with_numeric_target()
        validate_data(self, table.features, skip_check_array=True)
        self._timeline, self._name = table.timeline, type(final_step(base)).__name__
        found = self._found = find(self.detector, table, is_classifier(self))
        changed = found.drifts or found.change_points.size > 0
        self._combination = combine(base, table, found.change_points, changed, self.n_jobs)
        if refusals := self._combination.refusals:
            warnings.warn(refusal_note(self._name, refusals), BreakWarning, stacklevel=2)
        return self

    def _read(self, X: Any) -> tuple[Any, Ints]:
        """Return the features, and for each row the first training row of its date."""
        check_is_fitted(self)
        features, times = self._timeline.read(X)
        validate_data(self, features, reset=False, skip_check_array=True)
        return features, self._timeline.rows_at(times, len(features))

    def _as_given(self, method: str, features: Any) -> Any:
        trained = self._combination.trained
        return getattr(trained.models[AS_GIVEN], method)(trained.transformed(features))

    @property
    def weights_(self) -> pd.Series:
        check_is_fitted(self)
        return self._combination.weights.copy()

    @property
    def detector_(self) -> Any:
        check_is_fitted(self)
        return self._found.detector

    @property
    def change_points_(self) -> Ints:
        check_is_fitted(self)
        return self._found.change_points.copy()

    def summary(self) -> Summary:
        """Return what was found, which treatments got the weight, and what they gained.

        Returns
        -------
        str
            It prints as text, and shows as tables in a notebook.
        """
        check_is_fitted(self)
        return summarise(self._name, self._found, self._combination, self._timeline)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_combination")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if self.estimator is None:
            tags.input_tags.allow_nan = tags.input_tags.string = True
        elif hasattr(self.estimator, "__sklearn_tags__"):
            tags.input_tags.allow_nan = get_tags(self.estimator).input_tags.allow_nan
        return tags


class AutoBreakRegressor(RegressorMixin, _AutoBreakModel):
    """Wrap any scikit-learn regressor so that it learns today's relation from a dated table.

    It fits the base on the history as given, with the time as a feature, with the recent rows
    weighted up, and on earlier rows with a correction from the latest ones. Each treatment is
    validated forward, and the predictions are averaged with weights from that. It serves for a
    drift as well as for a break. Where no treatment clearly helps, it is the base.

    Parameters
    ----------
    estimator : regressor or pipeline, default=None
        The base. It gets the columns as they were given, without the time, and need not take
        ``sample_weight``. The default is histogram gradient boosting.
    detector : change-point detector, default=None
        The default is `ModelBreaks`. A detector for series sees the mean of each date, and the
        features only if its ``target`` is set.
    n_jobs : int, default=None
        Workers for the folds, as in joblib. ``joblib.parallel_config`` chooses the backend.
    time_col : column name, default=None
        As in `ModelBreaks`.

    Attributes
    ----------
    weights_ : Series
        The weight of each treatment.
    detector_ : detector
        The fitted detector; None if the default could not run, of which there is a warning.
    change_points_ : ndarray of int
        The breaks in the training data, with the rows counted in time order.
    n_features_in_, feature_names_in_
        As in scikit-learn, without the time.

    See Also
    --------
    AutoBreakClassifier : The same for a classifier.
    RegimeSplit : Folds for choosing the base.
    AutoBreakForecaster : The same idea for a forecaster.

    References
    ----------
    Pesaran, M. H. and Timmermann, A. (2007). Selection of estimation window in the presence of
    breaks. Journal of Econometrics 137.

    Clements, M. P. and Hendry, D. F. (1996). Intercept corrections and structural change.
    Journal of Applied Econometrics 11.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from sklearn.linear_model import Ridge
    >>> from skbreaks import AutoBreakRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = pd.DataFrame({"year": np.repeat(range(1990, 2020), 50), "price": rng.normal(size=1500)})
    >>> y = np.where(X["year"] < 2015, -1, -3) * X["price"] + rng.normal(0, 0.3, 1500)
    >>> model = AutoBreakRegressor(Ridge(), time_col="year").fit(X, y)
    >>> model.predict(pd.DataFrame({"year": [2000, 2020], "price": 1.0})).round().tolist()
    [-1.0, -3.0]
    """

    def predict(self, X: Any) -> Floats:
        """Predict.

        Parameters
        ----------
        X : DataFrame or array
            Rows dated inside the training span are predicted as of their date. Later ones, and
            rows with no time, are predicted as of the last training date.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        features, places = self._read(X)
        if (combination := self._combination).is_plain:
            return np.asarray(self._as_given("predict", features))
        return combination.trained.objective.unit * combination.predict(features, places)[:, 0]


def _has_probabilities(model: "AutoBreakClassifier") -> bool:
    return model.estimator is None or hasattr(model.estimator, "predict_proba")


class AutoBreakClassifier(ClassifierMixin, _AutoBreakModel):
    """Wrap any scikit-learn classifier so that it learns today's relation from a dated table.

    It does what `AutoBreakRegressor` does, and averages probabilities. If the base has none, the
    treatments vote.

    Parameters
    ----------
    estimator : classifier or pipeline, default=None
        The base. The default is histogram gradient boosting.
    detector, n_jobs, time_col
        As in `AutoBreakRegressor`.

    Attributes
    ----------
    classes_ : ndarray
        Those of the base on all the rows, whether or not the last regime has them.
    weights_, detector_, change_points_, n_features_in_, feature_names_in_
        As in `AutoBreakRegressor`.

    See Also
    --------
    AutoBreakRegressor : The same for a regressor.
    BreakMonitor : Tells when a deployed model needs a refit.

    References
    ----------
    Pesaran, M. H. and Timmermann, A. (2007). Selection of estimation window in the presence of
    breaks. Journal of Econometrics 137.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import LogisticRegression
    >>> from skbreaks import AutoBreakClassifier
    >>> X = np.random.default_rng(0).normal(size=(1000, 1))
    >>> y = np.where(np.arange(1000) < 800, X[:, 0] > 0, X[:, 0] < 0)
    >>> AutoBreakClassifier(LogisticRegression()).fit(X, y).predict([[-1.0], [1.0]]).tolist()
    [True, False]
    """

    @property
    def classes_(self) -> Any:
        check_is_fitted(self)
        return self._combination.trained.models[AS_GIVEN].classes_

    def _averaged(self, features: Any, places: Ints) -> Floats:
        order = pd.Index(self._combination.trained.objective.classes).get_indexer(self.classes_)
        return self._combination.predict(features, places)[:, order]

    @available_if(_has_probabilities)
    def predict_proba(self, X: Any) -> Floats:
        """Return the probability of each class.

        Parameters
        ----------
        X : DataFrame or array
            As for `AutoBreakRegressor.predict`.

        Returns
        -------
        ndarray of shape (n_rows, n_classes)
        """
        return self._averaged(*self._read(X))

    def predict(self, X: Any) -> Any:
        """Return the likeliest class, or the class by the base's own decision threshold.

        Parameters
        ----------
        X : DataFrame or array
            As for `AutoBreakRegressor.predict`.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        features, places = self._read(X)
        if self._combination.is_plain:
            return self._as_given("predict", features)
        shares, model = self._averaged(features, places), self._combination.trained.models[AS_GIVEN]
        return self.classes_[np.argmax(shares - _thresholds(model), axis=1)]


def _thresholds(model: Any) -> Any:
    """Return the probability from which each of two classes is chosen, if the model states it."""
    states = isinstance(model, FixedThresholdClassifier | TunedThresholdClassifierCV)
    if not (states and hasattr(model, "predict_proba")):
        return 0.0
    level = getattr(model, "best_threshold_", None) or getattr(model, "threshold", "auto")
    if isinstance(level, str) or model.response_method == "decision_function":
        return 0.0
    positive = getattr(model, "pos_label", None)
    positive = model.classes_[1] if positive is None else positive
    return np.where(model.classes_ == positive, level, 1.0 - level)
