"""The base class of the detectors, with the repairs that sktime leaves to them."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import narwhals as nw
import numpy as np
import pandas as pd
from sklearn.utils import InputTags, Tags, TargetTags
from sktime.detection.base import BaseDetector

from skbreaks.core._compile import Floats, Ints, interruptible
from skbreaks.dates._clock import Moments
from skbreaks.detectors.base._cautions import by_class, remote_date_warning
from skbreaks.detectors.base._score import mean_log_density, predict_rows
from skbreaks.inputs._parameters import NONE, Constraint, check_parameters, check_value, one_of
from skbreaks.inputs._repeats import repeats_warning
from skbreaks.inputs._sktime import CalendarCloner
from skbreaks.inputs._table import Table, extend, read_table
from skbreaks.inputs._terms import Terms
from skbreaks.inputs._warnings import BreakWarning
from skbreaks.report._findings import Findings, tabulate_tests
from skbreaks.report._plot import draw
from skbreaks.report._summary import Summary, summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class BaseBreakDetector(BaseDetector):
    """What every skbreaks detector offers.

    Attributes
    ----------
    change_points_ : ndarray of int
        The 0-based position, in the rows of ``X``, of the first row of each new regime.
    n_breaks_ : int
        The number of breaks.
    breaks_ : DataFrame
        One row a break. A method has those of these columns that it can tell:

        - ``iloc``: the position of the first row of the new regime.
        - ``last_before``, ``first_after``: the dates on either side.
        - ``lower``, ``upper``: the confidence interval of ``iloc``. ``lower_date``, ``upper_date``:
          their dates. ``clipped``: whether it was cut off at an end or at another break.
        - ``p_value``, and ``kind``: what changed.
    regimes_ : DataFrame
        One row a regime: the positions ``start`` and ``stop`` (half-open), the dates
        ``first`` and ``last``, ``n_rows``, and the residual standard deviation ``sigma``.
    coef_, stderr_ : DataFrame
        Regime by term. NaN where a regime cannot identify a coefficient.
    tests_ : DataFrame
        One row a test, in the order run: ``statistic``, ``p_value``,
        ``critical_value`` and ``reject``.
    outliers_ : DataFrame
        One row for each value that ``outliers="drop"`` left out: ``iloc``, ``date``, ``value``.
    fitted_, residuals_ : Series
        The fit and the response less it, on the index of ``X``; NaN in rows left out.
    lags_ : int or list of int
        The number of lags used, or the list of them if one was given.
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "skbreaks developers",
        "maintainers": "skbreaks developers",
        "task": "change_point_detection",
        "learning_type": "unsupervised",
        "capability:multivariate": True,
        "capability:missing_values": True,
        "capability:update": True,
    }
    _config: ClassVar[dict[str, Any]] = {"transform_output": "default"}
    _constraints: ClassVar[dict[str, Constraint]] = {}

    missing: str

    def _analyse(self, table: Table) -> tuple[Terms, Findings, list[BreakWarning]]:
        """Detect in ``table``, setting any fitted attributes of the subclass's own."""
        raise NotImplementedError

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the breaks in ``X``.

        Parameters
        ----------
        X : Series, DataFrame, array or list
            The rows in time order, from pandas, polars, Arrow or xarray too. Dates may be
            the index or the one date column. With several columns, ``target`` names the response.
        y : ignored
            In sktime this is labelled events, not a response.

        Returns
        -------
        self
            The estimator itself.
        """
        cautions = self._fit_quietly(X)
        if _looks_like_response(y, len(self._table)):
            ignored = BreakWarning(
                "y looks like a response, but a detector ignores it: y stands for labelled "
                "events. Put the response in X and name it with target=, or use "
                "PiecewiseRegressor for fit(X, y)."
            )
            cautions.insert(0, ignored)
        for warning in by_class(cautions):
            warnings.warn(warning, stacklevel=2)
        return self

    def _fit_quietly(self, X: Any) -> list[BreakWarning]:
        """Fit, and return the warnings instead of giving them; filters are not thread-safe."""
        self._is_fitted = False
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        check_parameters(self, self._constraints)
        table = read_table(X, self.missing)
        with interruptible():
            self._terms, self._findings, cautions = self._analyse(table)
        of_dates = [
            remote_date_warning(table.clock) if self._terms.uses_time else None,
            None if table.repeats is None else repeats_warning(table.repeats, table.index),
        ]
        if given := [warning for warning in of_dates if warning]:
            notes = (*map(str, given), *self._findings.notes)
            self._findings, cautions = replace(self._findings, notes=notes), given + cautions
        self._table = table
        self._is_fitted = True
        return cautions

    def update(self, X: Any, y: Any = None) -> Self:
        """Add the rows of ``X`` to the training data and fit again.

        Rows at dates already seen replace the old ones. An array is appended.

        Parameters
        ----------
        X : Series, DataFrame, array or list
            The new rows, with the columns that `fit` had.
        y : ignored
            In sktime this is labelled events, not a response.

        Returns
        -------
        self
            The estimator itself.
        """
        self._update_with(X)
        return self

    def _update_with(self, X: Any) -> Ints:
        """Update, and return where the rows of ``X`` now are."""
        self.check_is_fitted()
        table, rows = extend(self._table, X, self.missing)
        before = dict(vars(self))
        try:
            self.fit(table)
        except BaseException:
            self.__dict__.update(before)
            raise
        return rows

    def update_predict(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Call `update`, and return the breaks that lie in ``X``, as positions in it.

        Parameters
        ----------
        X : Series, DataFrame, array or list
            The new rows, with the columns that `fit` had.
        y : ignored
            In sktime this is labelled events, not a response.

        Returns
        -------
        DataFrame
            One row a break, with its position in ``ilocs``.
        """
        rows = self._update_with(X)
        return pd.DataFrame({"ilocs": np.flatnonzero(np.isin(rows, self.change_points_))})

    def _detect(self, X: Any) -> tuple[Ints, pd.Index]:
        self.check_is_fitted()
        table = read_table(X, self.missing, self._table)
        fitted = self if table.equals(self._table) else self.clone().fit(table)
        return fitted.change_points_, table.index

    def predict(self, X: Any) -> pd.DataFrame:
        """Return the change points of ``X`` in the column ``ilocs``.

        The detection is done in ``X`` itself, and the fitted state does not change.

        Parameters
        ----------
        X : Series, DataFrame, array or list
            The rows in time order, with the columns that `fit` had.

        Returns
        -------
        DataFrame
            One row a break, with its position in ``ilocs``.
        """
        return pd.DataFrame({"ilocs": self._detect(X)[0]})

    def predict_points(self, X: Any) -> pd.DataFrame:
        """Return the same as `predict`.

        Parameters
        ----------
        X : Series, DataFrame, array or list
            The rows in time order, with the columns that `fit` had.

        Returns
        -------
        DataFrame
            One row a break, with its position in ``ilocs``.
        """
        return self.predict(X)

    def predict_segments(self, X: Any) -> pd.DataFrame:
        """Return the regimes of ``X`` as half-open intervals of positions, in ``ilocs``.

        Parameters
        ----------
        X : Series, DataFrame, array or list
            The rows in time order, with the columns that `fit` had.

        Returns
        -------
        DataFrame
            One row a regime.
        """
        points, index = self._detect(X)
        edges = np.array([0, *points, len(index)], dtype=np.int64)
        return pd.DataFrame({"ilocs": pd.IntervalIndex.from_breaks(edges, closed="left")})

    def _labels(self, X: Any) -> tuple[Ints, pd.Index]:
        points, index = self._detect(X)
        return np.searchsorted(points, np.arange(len(index)), side="right"), index

    def transform(self, X: Any) -> pd.DataFrame:
        """Return each row's regime number, from 0, in ``labels`` on the index of ``X``.

        Parameters
        ----------
        X : Series, DataFrame, array or list
            The rows in time order, with the columns that `fit` had.

        Returns
        -------
        DataFrame
            One row for each of ``X``.
        """
        labels, index = self._labels(X)
        if self.get_config()["transform_output"] == "polars":
            return nw.from_dict({"labels": labels}, backend="polars").to_native()
        return pd.DataFrame({"labels": labels}, index=index)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Make `transform` return a ``"polars"`` frame, or by ``"default"`` a ``"pandas"`` one.

        Parameters
        ----------
        transform : {"default", "pandas", "polars"} or None
            The kind of frame. None changes nothing.

        Returns
        -------
        self
            The estimator itself.
        """
        check_value(
            type(self).__name__,
            "transform",
            transform,
            one_of("default", "pandas", "polars") | NONE,
        )
        return self if transform is None else self.set_config(transform_output=transform)

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Return the name of the one column that `transform` makes.

        Parameters
        ----------
        input_features : list of str, default=None
            The names of the input columns.

        Returns
        -------
        ndarray of str
            One name a column.
        """
        self.check_is_fitted()
        return np.array(["labels"], dtype=object)

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Fit, and return the regime numbers of `transform`.

        Parameters
        ----------
        X : Series, DataFrame, array or list
            The rows in time order, with the columns that `fit` had.
        y : ignored
            In sktime this is labelled events, not a response.

        Returns
        -------
        DataFrame
            One row for each of ``X``.
        """
        return self.fit(X, y).transform(X)

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean Gaussian log density of ``X``, one step ahead where there is memory.

        Dated rows are placed by their dates, under the regime of each date. Others are
        read as the next rows after the training data, under the last regime. Higher is
        better, so cross-validation needs no labels.

        Parameters
        ----------
        X : Series, DataFrame, array or list
            The rows in time order, with the columns that `fit` had.
        y : ignored
            In sktime this is labelled events, not a response.

        Returns
        -------
        float
            Higher is better.
        """
        found, history = self._found, self._seen
        table = self._like_seen(X)
        moments = history.clock.follow(table.dates)
        fit, regimes = predict_rows(
            self._terms, found.coef, found.change_points, table, history, moments
        )
        y, jacobian = self._response(table.columns[self._terms.target])
        errors, spreads = self._one_step(y - fit, moments)
        return mean_log_density(errors, spreads * found.sigma[regimes]) + jacobian

    def _like_seen(self, X: Any) -> Table:
        """Read other rows as those that the findings are about."""
        return read_table(X, self.missing, self._seen)

    def _one_step(self, errors: Floats, moments: Moments) -> tuple[Floats, Floats | float]:
        """Return errors less what earlier rows predict, and their spread relative to the usual."""
        return errors, 1.0

    def _response(self, y: Floats) -> tuple[Floats, float]:
        """Return values on the scale of the coefficients, and the mean log Jacobian of that."""
        return y, 0.0

    def summary(self) -> Summary:
        """Return the conclusion and the evidence, as a string that notebooks show as HTML.

        Returns
        -------
        str
            It prints as text, and shows as tables in a notebook.
        """
        return summarise(self._found)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the series, the fitted regimes and the breaks, and return the axes.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        Axes
            Those of the series.
        """
        return draw(self._found, ax)

    def _regime_starts(self) -> Ints:
        """Return the rows at which a pipeline starts a new regime: found, or named as events."""
        return self.change_points_

    @property
    def _seen(self) -> Table:
        """The rows that the findings are about."""
        return self._table

    @property
    def _found(self) -> Findings:
        self.check_is_fitted()
        return self._findings

    # The tables are made when asked for, so that a search over many fits does not pay.

    @property
    def change_points_(self) -> Ints:
        return self._found.change_points.copy()

    @property
    def n_breaks_(self) -> int:
        return int(self._found.change_points.size)

    @property
    def breaks_(self) -> pd.DataFrame:
        return pd.DataFrame(self._found.break_columns())

    @property
    def regimes_(self) -> pd.DataFrame:
        return self._found.regimes()

    @property
    def fitted_(self) -> pd.Series:
        return pd.Series(self._found.fitted, self._seen.index, name="fitted", copy=True)

    @property
    def residuals_(self) -> pd.Series:
        found = self._found
        return pd.Series(found.y - found.fitted, self._seen.index, name="residual")

    @property
    def outliers_(self) -> pd.DataFrame:
        return self._found.outlier_table()

    @property
    def coef_(self) -> pd.DataFrame:
        return self._found.by_term(self._found.coef)

    @property
    def stderr_(self) -> pd.DataFrame:
        return self._found.by_term(self._found.stderr)

    @property
    def tests_(self) -> pd.DataFrame:
        return tabulate_tests(self._found.tests)

    @classmethod
    def _get_clone_plugins(cls) -> list[type]:
        return [CalendarCloner, *(super()._get_clone_plugins() or ())]

    def __sklearn_clone__(self) -> Self:
        return self.clone()  # This keeps what set_output chose.

    def __sklearn_is_fitted__(self) -> bool:
        return bool(self._is_fitted)

    def __sklearn_tags__(self) -> Tags:
        return Tags(
            estimator_type=None,
            target_tags=TargetTags(required=False),
            input_tags=InputTags(one_d_array=True, allow_nan=self.missing == "drop"),
        )


def _looks_like_response(y: Any, n: int) -> bool:
    """Tell a response from events, which are ``ilocs``, 0/1 marks or segment numbers."""
    if y is None or "ilocs" in getattr(y, "columns", ()) or np.shape(y)[:1] != (n,):
        return False
    values = np.asarray(y).ravel()
    if values.dtype.kind not in "iuf":
        return False
    return not (np.isin(values, (0, 1)).all() or np.isin(np.diff(values), (0, 1)).all())
