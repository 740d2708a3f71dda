"""The test of whether a model's relation changed."""

import warnings
from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, is_classifier
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skbreaks.core._compile import Ints
from skbreaks.detectors.model._analysis import analyse
from skbreaks.detectors.model._cross_fitting import (
    FOLDS,
    assign_folds,
    cross_fit,
    default_model,
    final_step,
)
from skbreaks.detectors.model._plot import draw_model
from skbreaks.detectors.model._response import LOGIT, Response, link_of
from skbreaks.detectors.model._results import Result
from skbreaks.detectors.model._summary import summarise_model
from skbreaks.inputs._dated_table import TIME_COLUMN, DatedTable, read_dated
from skbreaks.inputs._parameters import (
    JOBS,
    MODEL,
    SEED,
    SIZE,
    Constraint,
    check_parameters,
    fraction,
    seed_of,
)
from skbreaks.inputs._warnings import BreakWarning, ShortSeriesWarning
from skbreaks.report._progress import progress_bar
from skbreaks.report._summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With fewer dates the noise that they share cannot be told, and with fewer rows no model is fitted.
_FEWEST_DATES, _FEWEST_ROWS = 12, 40
# The size limits: see docs/performance.md.
_MOST_VALUES, _MOST_FEATURES, _MOST_CLASSES = 100_000_000, 1000, 50


class ModelBreaks(BaseEstimator):
    """Test whether the relation of ``y`` to ``X`` changed, and say when and in what.

    It cross-fits any scikit-learn model to a dated table, and asks whether the errors depend on
    the time, among rows with like features. So it finds concept drift, and does not take
    covariate shift for it. The table may have many rows a date, in any order, with categories, text
    and missing values. The rows of a date may share noise, which may persist.

    Parameters
    ----------
    estimator : regressor, classifier or pipeline, default=None
        It gets the columns as they were given, without the time. The default is histogram gradient
        boosting: a classifier if ``y`` has two values or holds no numbers, and else a regressor.
    alpha : float, default=0.05
        The chance of reporting a break where there is none. Confidence intervals cover
        ``1 - alpha``.
    min_size : float or str, default=0
        The least change to report: the root mean square of what it does to the predictions, in the
        units of ``y`` or as a probability. ``"5%"`` is a share of the mean size of ``y``.
    n_jobs : int, default=None
        Workers for the folds, as in joblib. ``joblib.parallel_config`` chooses the backend.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the folds, the matching of rows and the default model.
    time_col : column name, default=None
        A column of dates or numbers; of an array, its position. None takes a frame's one date
        column, else a date index, else the order of the rows.

    Attributes
    ----------
    verdict_ : {"stable", "drifting", "broken"}
        ``"drifting"`` means that the relation moved, but at no one date.
    n_breaks_ : int
        The number of breaks.
    change_points_ : ndarray of int
        The first row of each new regime, with the rows counted in time order.
    breaks_ : DataFrame
        One row a break: ``iloc``, the dates ``last_before`` and ``first_after``, the confidence
        interval as rows ``lower`` and ``upper`` and as ``lower_date`` and ``upper_date``, and
        ``p_value``.
    changes_ : DataFrame
        One row for each thing that changed: the ``break`` (its row of ``breaks_``), the ``term``
        (``"level"`` or a feature), its ``size`` from ``lower`` to ``upper``, and ``p_value``.
        ``part`` is ``"slope"``, whose size is for each unit of the feature, or it names some rows
        that moved against the others: ``"= <category>"``, ``"middle half"`` or ``"missing"``.
        Sizes are in the units of ``y``, in its logarithm for a Poisson, gamma or Tweedie model,
        or in the log odds of a ``class``.
    drifts_ : DataFrame
        The same for gradual change, as a straight line from the first date to the last.
    input_shifts_ : DataFrame
        One row for each ``feature`` whose own distribution moved: the date ``first_after`` that
        parts it best, and the ``size`` of the change in its mean, or in the share of a ``part``.
    n_features_in_, feature_names_in_
        As in scikit-learn, without the time.

    See Also
    --------
    BaiPerron : Exact tests for a linear regression with one row a date.
    BreakMonitor : Watches a deployed model's errors as they arrive.

    References
    ----------
    Shah, R. D. and Peters, J. (2020). The hardness of conditional independence testing and the
    generalised covariance measure. Annals of Statistics 48.

    Siegmund, D. (1988). Confidence sets in change-point problems. International Statistical
    Review 56.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from sklearn.linear_model import LinearRegression
    >>> from skbreaks import ModelBreaks
    >>> rng = np.random.default_rng(0)
    >>> X = pd.DataFrame({"year": np.repeat(range(1990, 2020), 50), "price": rng.normal(size=1500)})
    >>> y = np.where(X["year"] < 2008, -1, -2) * X["price"] + rng.normal(size=1500)
    >>> found = ModelBreaks(LinearRegression(), time_col="year").fit(X, y)
    >>> found.breaks_["first_after"].tolist(), found.changes_["term"].tolist()
    ([2008], ['price'])
    """

    _constraints: ClassVar[dict[str, Constraint]] = {
        "estimator": MODEL,
        "alpha": fraction(),
        "min_size": SIZE,
        "n_jobs": JOBS,
        "random_state": SEED,
        "time_col": TIME_COLUMN,
    }

    def __init__(
        self,
        estimator: Any = None,
        *,
        alpha: float = 0.05,
        min_size: float | str = 0,
        n_jobs: int | None = None,
        random_state: Any = 0,
        time_col: Hashable = None,
    ) -> None:
        self.estimator = estimator
        self.alpha = alpha
        self.min_size = min_size
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.time_col = time_col

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Find the changes.

        Parameters
        ----------
        X : DataFrame or array
            The features and the time, from pandas or polars too.
        y : array-like
            The target: numbers or classes.
        sample_weight : array-like, default=None
            How much each row counts, in the model and in the tests.

        Returns
        -------
        self
        """
        check_parameters(self, self._constraints)
        table = read_dated(X, y, self.time_col, sample_weight)
        if len(table.timeline.dates) == 1:
            raise ValueError(
                f"All {len(table)} sample(s) are at one date, {table.timeline.dates[0]}, so there "
                "is no change to look for. Pass more dates, or name another time_col."
            )
        for warning in self._fit_quietly(table):
            warnings.warn(warning, stacklevel=2)
        return self

    def _classifies(self, y: Any) -> bool:
        if self.estimator is not None:
            return bool(is_classifier(self.estimator))
        values = pd.Series(y).infer_objects()
        return not pd.api.types.is_numeric_dtype(values.dtype) or values.nunique() == 2

    def _least_size(self, responses: list[Response]) -> float:
        if not isinstance(self.min_size, str):
            return float(self.min_size)
        usual = np.mean([own.unit * np.abs(own.y).mean() for own in responses])
        return float(usual * float(self.min_size.strip()[:-1]) / 100.0)

    def _fit_quietly(self, table: DatedTable) -> list[BreakWarning]:
        """Fit, and return the warnings instead of giving them."""
        self.__dict__.pop("_findings", None)
        check_parameters(self, self._constraints)
        validate_data(self, table.features, skip_check_array=True)
        rng, classifies = (
            np.random.default_rng(seed_of(self.random_state)),
            self._classifies(table.y),
        )
        table = table if classifies else table.with_numeric_target()
        seed = int(rng.integers(2**31))
        model = default_model(classifies, seed) if self.estimator is None else self.estimator
        link = LOGIT if classifies else link_of(final_step(model), table.y)
        result = Result(
            table.name, type(final_step(model)).__name__, link, table.timeline, self.alpha
        )
        dates, cautions = len(table.timeline.dates), list[BreakWarning]()
        if dates < _FEWEST_DATES or len(table) < _FEWEST_ROWS:
            cautions.append(
                ShortSeriesWarning(
                    f"No break was looked for: that needs {_FEWEST_DATES} dates and {_FEWEST_ROWS} "
                    f"rows, and there are {dates} and {len(table)}. Pass more data."
                )
            )
        else:
            _check_size(table)
            with progress_bar(None, FOLDS + 1, " step") as advance:
                responses = self._responses(model, table, link, rng, advance)
                result, cautions = analyse(
                    table, responses, result, self._least_size(responses), rng
                )
                advance(1)
        self._findings = replace(result, notes=tuple(map(str, cautions)))
        return cautions

    def _responses(
        self, model: Any, table: DatedTable, link: str, rng: np.random.Generator, advance: Any
    ) -> list[Response]:
        """Return the target with its cross-fitted predictions; of classes, one for each."""
        weights = (
            np.ones(len(table)) if table.weights is None else table.weights / table.weights.mean()
        )
        if link != LOGIT:
            folds = assign_folds(table, None, rng)
            unit = float(np.abs(table.y).max()) or 1.0 if self.estimator is None else 1.0
            scaled = replace(table, y=table.y / unit)  # Boosting sums in single precision.
            predicted = unit * cross_fit(model, scaled, None, folds, self.n_jobs, advance)[:, 0]
            return [Response.of(table.y, predicted, weights, link)]
        labels, classes = pd.factorize(table.y, sort=True)
        _check_classes(table, labels, classes.tolist())
        folds = assign_folds(table, labels, rng)
        predicted = cross_fit(model, table, classes, folds, self.n_jobs, advance)
        return [
            Response.of(1.0 * (labels == k), predicted[:, k], weights, link, label)
            for k, label in enumerate(classes.tolist())
            if k or classes.size > 2
        ]

    @property
    def _found(self) -> Result:
        check_is_fitted(self)
        return self._findings

    @property
    def verdict_(self) -> str:
        return self._found.verdict

    @property
    def n_breaks_(self) -> int:
        return len(self._found.breaks)

    @property
    def change_points_(self) -> Ints:
        return self._found.change_points

    @property
    def breaks_(self) -> pd.DataFrame:
        return self._found.break_table()

    @property
    def changes_(self) -> pd.DataFrame:
        return self._found.size_table(of_breaks=True)

    @property
    def drifts_(self) -> pd.DataFrame:
        return self._found.size_table(of_breaks=False)

    @property
    def input_shifts_(self) -> pd.DataFrame:
        return self._found.shift_table()

    def summary(self) -> Summary:
        """Return the answer and the evidence, as a string that notebooks show as HTML.

        Returns
        -------
        str
            It prints as text, and shows as tables in a notebook.
        """
        return summarise_model(self._found)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the model's errors through time, and below them each changed effect.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            If given, only the errors are drawn, and in it.

        Returns
        -------
        Axes
            Those of the errors.
        """
        return draw_model(self._found, ax)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_findings")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags


def _check_size(table: DatedTable) -> None:
    rows, features = table.features.shape
    if rows * features > _MOST_VALUES or features > _MOST_FEATURES:
        raise ValueError(
            f"ModelBreaks takes at most {_MOST_FEATURES:,} features and {_MOST_VALUES:,} values, "
            f"and there are {rows:,} rows of {features:,}. Pass a random sample of the rows, or "
            "fewer features."
        )


def _check_classes(table: DatedTable, labels: Ints, classes: list[Any]) -> None:
    if not 1 < len(classes) <= _MOST_CLASSES:
        raise ValueError(
            f"{table.name} has {len(classes):,} class(es), and from 2 to {_MOST_CLASSES} are "
            "needed. Merge rare classes; or if it holds numbers, convert them and pass a regressor."
        )
    dates = pd.Series(table.timeline.codes).groupby(labels).nunique()
    if dates.min() < FOLDS:
        raise ValueError(
            f"The class {classes[dates.argmin()]!r} is too rare to cross-fit: it is on "
            f"{dates.min()} date(s), and needs {FOLDS}. Merge it with another, or drop its rows."
        )
