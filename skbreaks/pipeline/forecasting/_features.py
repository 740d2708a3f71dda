"""A transformer that turns the target's breaks into regressors."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags, TargetTags, TransformerTags
from sktime.transformations.base import BaseTransformer

from skbreaks.dates._clock import Clock
from skbreaks.detectors.bai_perron._estimator import BaiPerron
from skbreaks.inputs._panels import instances
from skbreaks.inputs._parameters import (
    PERIODS,
    Constraint,
    Periods,
    check_parameters,
)
from skbreaks.pipeline._detection import DETECTOR, HasDetector
from skbreaks.pipeline._regime_columns import FEATURE_NAMES, FEATURES, regime_columns
from skbreaks.pipeline._shared_dates import sharing_dates

# So many first rows tell the training array from a later one.
_COMPARED = 50

# Panels are taken whole, because sktime does not vectorise when X is None, and so that
# every series gets the same columns.
_FRAMES = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]


class RegimeFeatures(HasDetector, BaseTransformer):
    """Make regressors from the breaks of the target, for training rows and future ones.

    In a ``ForecastingPipeline`` the breaks come from ``y`` and the features are added
    to ``X``, which may be None. Given one series alone, it returns just the features.
    For scikit-learn pipelines, `RegimeEncoder` is made to fit.

    Parameters
    ----------
    detector : change-point detector, default=None
        Any of ours or sktime's. The default is `AutoBreaks` at the 1% level, given ``X``.
    features : list of str, default=("regime", "step", "trend", "time_since_break")
        ``regime`` counts the breaks so far. ``step_k`` is 1 from the k-th break on,
        and ``trend_k`` counts the steps since it. ``time_since_break`` counts the steps
        since the current regime began.
    sp : int, float or list of them, default=None
        The default detector's seasonal period. If None, that of the index.

    Attributes
    ----------
    detector_ : detector
        The fitted detector. `update` keeps its breaks, so that the columns stay the same.
    change_points_ : ndarray of int
        The breaks in the training data. For a panel, both are dicts by series, except that
        a `CommonBreaks` is fitted once to them all.

    See Also
    --------
    RegimeEncoder : The same columns, for scikit-learn.
    BreakAdjuster : Takes the breaks out of the series instead.

    References
    ----------
    Perron, P. (1989). The great crash, the oil price shock, and the unit root hypothesis.
    Econometrica 57.

    Bai, J. and Perron, P. (2003). Computation and analysis of multiple structural change
    models. Journal of Applied Econometrics 18.

    Examples
    --------
    >>> from skbreaks import RegimeFeatures
    >>> from skbreaks.datasets import make_breaks
    >>> y, _ = make_breaks(200, [150], means=[0, 5], random_state=0)
    >>> RegimeFeatures().fit_transform(y.to_frame()).loc[152].to_dict()
    {'regime': 1.0, 'step_1': 1.0, 'trend_1': 2.0, 'time_since_break': 2.0}
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "skbreaks developers",
        "maintainers": "skbreaks developers",
        "X_inner_mtype": _FRAMES,
        "y_inner_mtype": _FRAMES,
        "requires_X": False,
        "requires_y": True,
        "fit_is_empty": False,
        "capability:missing_values": True,
        "transform-returns-same-time-index": True,
    }
    _constraints: ClassVar[dict[str, Constraint]] = {
        "detector": DETECTOR,
        "features": FEATURE_NAMES,
        "sp": PERIODS,
    }

    def __init__(self, detector: Any = None, features: Any = FEATURES, sp: Periods = None) -> None:
        self.detector = detector
        self.features = features
        self.sp = sp
        super().__init__()

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the breaks of ``y``, or of ``X`` if there is no ``y``.

        Parameters
        ----------
        X : DataFrame, array or None
            The regressors, or without ``y`` the series itself.
        y : Series or DataFrame, default=None
            The series whose breaks count.

        Returns
        -------
        self
            The estimator itself.
        """
        if isinstance(X, np.ndarray) and isinstance(y, pd.Series):
            y = y.to_numpy()  # After a scikit-learn step, only positions match the two.
        elif isinstance(X, pd.DataFrame) and isinstance(y, np.ndarray) and len(y) == len(X):
            y = pd.DataFrame(y, X.index)
        # sktime's fit clears every attribute, also one that scikit-learn's pipeline will delete.
        lent = {name: value for name, value in vars(self).items() if "callback" in name}
        with sharing_dates(self, X if y is None else y):
            points = super().fit(X, X if y is None else y).change_points_
        self.change_points_ = points
        self.__dict__.update(lent)
        self._keeps_X = y is not None
        self._first_rows = (
            X[:_COMPARED].copy() if isinstance(X, np.ndarray) and self._keeps_X else None
        )
        return self

    def transform(self, X: Any, y: Any = None) -> Any:
        """Return the features. Rows of an array that the training rows do not start are later.

        Parameters
        ----------
        X : DataFrame, array or None
            The regressors, or without ``y`` the series itself.
        y : Series or DataFrame, default=None
            The series whose breaks count.

        Returns
        -------
        DataFrame or array
            One row for each of ``X``, with the features added.
        """
        self.check_is_fitted()
        if isinstance(X, np.ndarray) and X.ndim == 2 and self._keeps_X and None in self._known:
            first, clock = self._first_rows, self._known[None][0]
            size = 0 if first is None else min(len(first), len(X))
            if first is not None and not np.array_equal(X[:size], first[:size], equal_nan=True):
                time = clock.follow(pd.RangeIndex(len(X))).time
                elapsed = time - clock.time[self._known[None][1], None]
                return np.column_stack([X, *regime_columns(time, elapsed, self.features).values()])
        return super().transform(X, y)

    def __sklearn_tags__(self) -> Tags:
        return Tags(None, TargetTags(required=False), TransformerTags())

    def __sklearn_is_fitted__(self) -> bool:
        return bool(self.is_fitted)

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit, and return the features of the training rows.

        Parameters
        ----------
        X : DataFrame, array or None
            The regressors, or without ``y`` the series itself.
        y : Series or DataFrame, default=None
            The series whose breaks count.

        Returns
        -------
        DataFrame or array
            One row for each of ``X``, with the features added.
        """
        return self.fit(X, y).transform(X, y if X is None else None)

    def update(self, X: Any, y: Any = None, update_params: bool = True) -> Self:
        """Accept new rows, which belong to the last regime.

        Parameters
        ----------
        X : DataFrame, array or None
            The regressors, or without ``y`` the series itself.
        y : Series or DataFrame, default=None
            The series whose breaks count.
        update_params : bool, default=True
            Passed on to sktime. The breaks stay as they are.

        Returns
        -------
        self
            The estimator itself.
        """
        return super().update(X, X if y is None else y, update_params)

    def _check_X_y(self, X: Any = None, y: Any = None, **options: Any) -> Any:
        return super()._check_X_y(X=self._readable(X), y=self._readable(y), **options)

    def _fit(self, X: pd.DataFrame | None, y: Any = None) -> Self:
        check_parameters(self, self._constraints)
        y = pd.DataFrame(y)
        if y.shape[1] != 1:
            raise ValueError(
                f"RegimeFeatures needs one target series, but got the columns {list(y.columns)}. "
                "Pass the target as y."
            )
        self._known, detectors = {}, {}
        for key, rows, index in instances(y.index):
            target = y.iloc[rows, 0].set_axis(index)
            regressors = None
            if X is not None and not X.equals(y):
                regressors = X.reindex(y.index[rows]).set_axis(index)
            detectors[key], points = self._detect(target, regressors)
            self._known[key] = Clock.of(index), points
        found = {key: points for key, (_, points) in self._known.items()}
        self._most = max(points.size for points in found.values())
        self.detector_, self.change_points_ = detectors.get(None, detectors), found.get(None, found)
        return self

    def _transform(self, X: pd.DataFrame | None, y: Any = None) -> pd.DataFrame:
        if X is None and y is None:
            raise ValueError("There are no dates to make features for. Pass X, or y.")
        index = y.index if X is None else X.index
        # A break that a series does not have lies at infinity.
        elapsed, since_start = np.full((self._most, len(index)), -np.inf), np.empty(len(index))
        for key, rows, dates in instances(index):
            if key not in self._known:
                raise ValueError(
                    f"The series {key!r} was not in the training data. Fit on it first."
                )
            clock, points = self._known[key]
            since_start[rows] = clock.locate(dates).time
            elapsed[: points.size, rows] = since_start[rows] - clock.time[points, None]
        columns = regime_columns(since_start, elapsed, self.features)
        features = pd.DataFrame(columns, index=index, dtype=float)
        if X is None or not self._keeps_X:
            # Forecasters refuse a frame with no column, which steps alone can be.
            return features if columns else features.assign(step_1=0.0)
        if clashes := [name for name in columns if name in X.columns]:
            raise ValueError(f"X already has the columns {clashes}. Rename them.")
        return pd.concat([X, features], axis=1)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets that sktime's checks run on."""
        return [
            {},
            {"detector": BaiPerron(correction="none", alpha=0.9), "features": ["regime", "step"]},
        ]
