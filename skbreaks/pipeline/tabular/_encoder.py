"""A scikit-learn transformer that adds the target's regimes to the features."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skbreaks.core._compile import Floats
from skbreaks.dates._clock import Clock
from skbreaks.inputs._parameters import check_parameters
from skbreaks.inputs._sklearn import apart_from_dates, new_dates, training_dates, validated
from skbreaks.pipeline._detection import DETECTOR, HasDetector
from skbreaks.pipeline._regime_columns import FEATURE_NAMES, FEATURES, regime_columns


class RegimeEncoder(HasDetector, TransformerMixin, BaseEstimator):
    """Add columns that say which regime of the target each row is in.

    The rows must be in time order. ``fit_transform`` gives the training rows their own
    regimes. ``transform`` places dated rows by their dates, and takes rows without dates
    as the ones that follow the training data.

    Parameters
    ----------
    detector : change-point detector, default=None
        Any of ours or sktime's. The default is `AutoBreaks`, on ``y`` given the columns of
        ``X``. Another sees ``X`` only if its ``target`` is set.
    features : list of str, default=("regime", "step", "trend", "time_since_break")
        As in `RegimeFeatures`.

    Attributes
    ----------
    detector_ : detector
        The fitted detector.
    change_points_ : ndarray of int
        The breaks in the training data.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    See Also
    --------
    RegimeFeatures : The same columns, for sktime.
    PiecewiseRegressor : Lets the coefficients change too.

    References
    ----------
    Perron, P. (1989). The great crash, the oil price shock, and the unit root hypothesis.
    Econometrica 57.

    Examples
    --------
    >>> import numpy as np
    >>> from skbreaks import RegimeEncoder
    >>> from skbreaks.datasets import make_breaks
    >>> y, _ = make_breaks(200, [150], means=[0, 5], random_state=0)
    >>> encoder = RegimeEncoder(features=["step"])
    >>> encoder.fit_transform(np.zeros((200, 1)), y)[[149, 150]].tolist()
    [[0.0, 0.0], [0.0, 1.0]]
    >>> encoder.transform(np.zeros((1, 1))).tolist()
    [[0.0, 1.0]]
    """

    _alpha: ClassVar[float] = 0.05

    def __init__(self, detector: Any = None, features: Any = FEATURES) -> None:
        self.detector = detector
        self.features = features

    def _named_detector(self) -> None:
        return None

    def _fit(self, X: Any, y: Any) -> Floats:
        check_parameters(self, {"detector": DETECTOR, "features": FEATURE_NAMES})
        X, labels = apart_from_dates(X)
        dates, self._date_order = training_dates(labels)
        if dates is None:  # An earlier step may have dropped the index of X, but not that of y.
            dates = training_dates(y.index if isinstance(y, pd.Series | pd.DataFrame) else None)[0]
        X, y = validated(self, X, y, ensure_all_finite="allow-nan")
        target = pd.Series(y, dates, float)
        frame = pd.DataFrame(X, target.index, self._input_names(None))
        self._clock = Clock.of(target.index)
        self.detector_, self.change_points_ = self._detect(target, frame)
        if clashes := [name for name in self._columns(np.empty(0)) if name in frame.columns]:
            raise ValueError(f"X already has the columns {clashes}. Rename them.")
        return np.asarray(X)

    def _input_names(self, names: Any) -> Any:
        if names is not None and len(names) == self.n_features_in_ + 1:
            # The caller's names include the date column, which is no feature.
            names = [name for name in names if name in getattr(self, "feature_names_in_", names)]
        return OneToOneFeatureMixin.get_feature_names_out(self, names)

    def _columns(self, time: Floats) -> dict[str, Floats]:
        return regime_columns(
            time, time - self._clock.time[self.change_points_, None], self.features
        )

    def fit(self, X: Any, y: Any) -> Self:
        """Find the breaks of ``y``."""
        self._fit(X, y)
        return self

    def fit_transform(self, X: Any, y: Any) -> Floats:
        """Fit, and return ``X`` with the regimes of its own rows."""
        X = self._fit(X, y)
        return np.column_stack([X, *self._columns(self._clock.time).values()])

    def transform(self, X: Any) -> Floats:
        """Return ``X`` with the regimes of its dates, or without dates those of the future."""
        check_is_fitted(self, "change_points_")
        X, labels = apart_from_dates(X)
        X = validate_data(self, X, reset=False, dtype=np.float64, ensure_all_finite="allow-nan")
        time = self._clock.follow(new_dates(labels, len(X), self._date_order)).time
        return np.column_stack([X, *self._columns(time).values()])

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Return the names of the input columns, and then of those added."""
        check_is_fitted(self, "change_points_")
        return np.array([*self._input_names(input_features), *self._columns(np.empty(0))], object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required, tags.input_tags.allow_nan = True, True
        return tags
