"""A scikit-learn transformer that adds the target's regimes to the features."""

from collections.abc import Hashable
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skbreaks.core._compile import Floats, Ints
from skbreaks.detectors.model._estimator import ModelBreaks
from skbreaks.inputs._dated_table import DatedTable, as_frame, with_columns
from skbreaks.inputs._parameters import check_parameters
from skbreaks.inputs._sklearn import holds_labels, validated
from skbreaks.pipeline._detection import HasDetector
from skbreaks.pipeline._regime_columns import FEATURE_NAMES, FEATURES, regime_columns
from skbreaks.pipeline.tabular._detection import by_date, fit_model_breaks, in_place_of, read_for

# `AutoBreaks` is slow beyond so many rows, if their number times the squared features is over this.
_MANY_ROWS, _MOST_WORK = 2000, 200_000


class RegimeEncoder(HasDetector, TransformerMixin, BaseEstimator):
    """Add columns that say which regime of the target each row is in.

    It takes a table as `ModelBreaks` does. ``fit_transform`` gives the training rows their own
    regimes. ``transform`` places dated rows by their dates, and takes rows without dates as the
    ones that follow the training data. The result is an array, or a frame if ``X`` has text or
    categories. It lacks the time.

    Parameters
    ----------
    detector : change-point detector, default=None
        Any of ours or sktime's. The default is `AutoBreaks`, on ``y`` given the columns of ``X``,
        or `ModelBreaks` if dates repeat, there is text, or the table is large. Another detector for
        series sees the mean of each date, and ``X`` only if its ``target`` is set.
    features : list of str, default=("regime", "step", "trend", "time_since_break")
        As in `RegimeFeatures`.
    time_col : column name, default=None
        As in `ModelBreaks`.

    Attributes
    ----------
    detector_ : detector
        The fitted detector.
    change_points_ : ndarray of int
        The breaks in the training data, with the rows counted in time order.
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

    def __init__(
        self, detector: Any = None, features: Any = FEATURES, *, time_col: Hashable = None
    ) -> None:
        self.detector = detector
        self.features = features
        self.time_col = time_col

    def _named_detector(self) -> None:
        return None

    def _checked(self, features: Any, reset: bool) -> Any:
        """Return features as an array of floats, unless they must stay a frame."""
        if self._keeps_frame:
            return validate_data(self, features, reset=reset, skip_check_array=True)
        features = features if isinstance(features, np.ndarray) else as_frame(features)
        return validated(self, features, reset=reset, ensure_all_finite="allow-nan")

    def _find(self, table: DatedTable, checked: Any) -> tuple[Any, Ints]:
        timeline, (rows, width), detector = table.timeline, table.features.shape, self.detector
        slow = rows > _MANY_ROWS and rows * width**2 > _MOST_WORK
        if timeline.repeats or slow or self._has_labels(table) or holds_labels(pd.Series(table.y)):
            detector = in_place_of(detector, self._default_detector())
        if isinstance(detector, ModelBreaks):
            return fit_model_breaks(detector, table)
        if self._keeps_frame:
            numbers = as_frame(table.features).select_dtypes(["number", "bool"])
        else:
            numbers = pd.DataFrame(checked[table.order], columns=self._input_names(None))
        y = pd.Series(table.with_numeric_target().y)
        fitted, points = self._detect(by_date(y, timeline), by_date(numbers, timeline))
        return fitted, timeline.edges[points]

    @staticmethod
    def _has_labels(table: DatedTable) -> bool:
        columns = () if isinstance(table.features, np.ndarray) else as_frame(table.features).items()
        return any(holds_labels(own) or own.dtype.kind == "M" for _, own in columns)

    def _fit(self, X: Any, y: Any) -> tuple[DatedTable, Any]:
        """Fit, and return the table with its checked features in the caller's order."""
        check_parameters(self, {"features": FEATURE_NAMES})
        table = read_for(self, X, y)
        self._keeps_frame = self._has_labels(table) or not table.features.shape[1]
        checked = self._checked(table.as_given(table.features), reset=True)
        self._timeline = table.timeline
        self.detector_, self.change_points_ = self._find(table, checked)
        names = list(self._input_names(None))
        if clashes := [name for name in self._columns(np.empty(0)) if name in names]:
            raise ValueError(f"X already has the columns {clashes}. Rename them.")
        return table, checked

    def _input_names(self, names: Any) -> Any:
        if names is not None and len(names) == self.n_features_in_ + 1:
            # The caller's names include the date column, which is no feature.
            names = [name for name in names if name in getattr(self, "feature_names_in_", names)]
        return OneToOneFeatureMixin.get_feature_names_out(self, names)

    def _columns(self, time: Floats) -> dict[str, Floats]:
        timeline = self._timeline
        starts = timeline.clock.time[np.searchsorted(timeline.edges, self.change_points_)]
        columns = regime_columns(time, time - starts[:, None], self.features)
        return {name: values.astype(float) for name, values in columns.items()}

    def fit(self, X: Any, y: Any) -> Self:
        """Find the breaks of ``y``.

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
        self._fit(X, y)
        return self

    def fit_transform(self, X: Any, y: Any) -> Any:
        """Fit, and return ``X`` with the regimes of its own rows.

        Parameters
        ----------
        X : DataFrame or array
            The table, with its dates if it has any.
        y : Series or array
            The target.

        Returns
        -------
        DataFrame or ndarray
            The features without the date, and then the new columns.
        """
        table, checked = self._fit(X, y)
        time = table.as_given(self._timeline.clock.time[self._timeline.codes])
        return with_columns(checked, self._columns(time))

    def transform(self, X: Any) -> Any:
        """Return ``X`` with the regimes of its dates, or without dates those of the future.

        Parameters
        ----------
        X : DataFrame or array
            The table, with its dates if it has any.

        Returns
        -------
        DataFrame or ndarray
            The features without the date, and then the new columns.
        """
        check_is_fitted(self, "change_points_")
        features, times = self._timeline.read(X)
        time = self._timeline.moments(times, len(features)).time
        return with_columns(self._checked(features, reset=False), self._columns(time))

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Return the names of the input columns, and then of those added.

        Parameters
        ----------
        input_features : list of str, default=None
            The names of the input columns.

        Returns
        -------
        ndarray of str
            One name a column.
        """
        check_is_fitted(self, "change_points_")
        return np.array([*self._input_names(input_features), *self._columns(np.empty(0))], object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required, tags.input_tags.allow_nan = True, True
        return tags
