"""The detector of breaks that many series share."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats, Ints
from skbreaks.detectors.base._cautions import bound_warning
from skbreaks.detectors.base._detector import BaseBreakDetector
from skbreaks.detectors.base._score import mean_log_density
from skbreaks.detectors.common._data import (
    as_wide,
    build_panel,
    calendar_seasons,
)
from skbreaks.detectors.common._estimates import date_intervals
from skbreaks.detectors.common._findings import series_findings
from skbreaks.detectors.common._panel import Panel
from skbreaks.detectors.common._procedure import common_breaks
from skbreaks.detectors.common._report import (
    HYPOTHESES,
    SeriesFindings,
    draw_common,
    summarise_common,
)
from skbreaks.inputs._frames import as_pandas
from skbreaks.inputs._limits import check_rows
from skbreaks.inputs._panels import as_panel, find_layout, is_panel, panel_dates
from skbreaks.inputs._parameters import (
    NONE,
    PERIODS,
    SEED,
    TRIMMING,
    Constraint,
    Periods,
    at_least,
    check_draws,
    fraction,
    one_of,
    seed_of,
)
from skbreaks.inputs._table import Table, read_table
from skbreaks.inputs._terms import Terms, list_terms, name_of
from skbreaks.inputs._warnings import BreakWarning, ShortSeriesWarning
from skbreaks.regression._sieve import credit
from skbreaks.report._findings import Findings
from skbreaks.report._summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CommonBreaks(BaseBreakDetector):
    """Find the dates at which many series changed together (Bai 2010).

    A shift too small to see in one series is plain in fifty. Each may move by its own
    amount, up or down or not at all, and have its own units, gaps and first date. ``X`` is
    a frame or an array with a series in each column, or an sktime panel. Positions count
    the rows of the frame, or the panel's distinct dates.

    Parameters
    ----------
    trend : {"c", "ct"}, default="c"
        Whether each regime has a level, or a slope too.
    seasonal_period : "auto", number, list or None, default="auto"
        Gives each series its own seasons, which never break. ``"auto"`` takes the calendar's
        day, week and year, where there are dates and several series that clearly show them.
    trimming : "auto", float or int, default="auto"
        The shortest regime, as a fraction or a count of dates. ``"auto"`` is 15% over the
        root of the number of series, but no less than the lower of 15% and 8 dates.
    max_breaks : int, default=5
        The most breaks to look for; lowered to what the trimming allows.
    n_breaks : int, default=None
        Date exactly this many breaks instead of choosing the count.
    alpha : float, default=0.05
        The significance level. Confidence intervals cover ``1 - alpha``.
    n_boot : int, default=999
        The most draws for each test.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the draws.
    missing : {"drop", "raise"}, default="drop"
        ``"drop"`` leaves a missing or infinite value out of its own series only.

    Attributes
    ----------
    effects_ : DataFrame
        One row for each series and break: the ``change`` of level in the series' units, its
        ``stderr``, the ``p_value``, and ``moved``, which holds the share of false discoveries
        at each break to ``alpha``. A trend adds ``slope_change`` and ``slope_stderr``, and the
        p-value then tests both. NaN where a series has too few values on one side.
    seasonal_period_ : number, list or None
        The seasons in use.
    coef_, stderr_ : DataFrame
        By series and regime. Seasonal terms have no standard errors.
    fitted_, residuals_ : DataFrame or Series
        A column for each series; a Series for one series, or by series and date for a panel.
        `BaseBreakDetector` lists the other attributes.

    See Also
    --------
    detect_many : Treats each series on its own.

    References
    ----------
    Bai, J. (2010). Common breaks in means and variances for panel data. Journal of Econometrics
    157.

    Examples
    --------
    >>> import numpy as np
    >>> from skbreaks import CommonBreaks
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 50))
    >>> X[60:] += rng.choice([-0.5, 0.5], 50)
    >>> CommonBreaks().fit(X).change_points_
    array([60])
    """

    _tags: ClassVar[dict[str, Any]] = {
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }
    _constraints: ClassVar[dict[str, Constraint]] = {
        "trend": one_of("c", "ct"),
        "seasonal_period": one_of("auto") | PERIODS,
        "trimming": one_of("auto") | TRIMMING,
        "max_breaks": at_least(1),
        "n_breaks": at_least(0) | NONE,
        "alpha": fraction(),
        "n_boot": at_least(1),
        "random_state": SEED,
        "missing": one_of("drop", "raise"),
    }

    def __init__(
        self,
        trend: str = "c",
        seasonal_period: Periods | str = "auto",
        trimming: float | str = "auto",
        max_breaks: int = 5,
        n_breaks: int | None = None,
        alpha: float = 0.05,
        n_boot: int = 999,
        random_state: Any = 0,
        missing: str = "drop",
    ) -> None:
        self.trend = trend
        self.seasonal_period = seasonal_period
        self.trimming = trimming
        self.max_breaks = max_breaks
        self.n_breaks = n_breaks
        self.alpha = alpha
        self.n_boot = n_boot
        self.random_state = random_state
        self.missing = missing
        super().__init__()

    def _fit_quietly(self, X: Any) -> list[BreakWarning]:
        layout = find_layout(X := as_pandas(X))
        X = as_panel(X, layout)
        cautions = super()._fit_quietly(as_wide(X))
        if not isinstance(X, Table):  # An update keeps the layout of the fit.
            self._layout, self._long = layout, X.index.names if is_panel(X) else None
        return cautions

    def _as_panel(self, X: Any) -> Any:
        """Return a long frame or a panel as the training data were read."""
        self.check_is_fitted()
        return as_panel(as_pandas(X), self._layout)

    def _like_training(self, X: Any) -> Any:
        """Return a wide frame, in which series of a panel that have no new rows are missing."""
        wide, names = as_wide(X := self._as_panel(X)), list(self._table.columns)
        if is_panel(X) and set(wide.columns) < set(names):
            return wide.reindex(columns=pd.Index(names, tupleize_cols=False))
        return wide

    def _update_with(self, X: Any) -> Ints:
        wide = self._like_training(X)
        if is_panel(self._as_panel(X)):
            # A series' new rows must not blank the other series at their dates.
            known = self._table.to_frame().reindex(wide.index)
            wide = wide.fillna({name: known[name] for name in self._each.names})
        return super()._update_with(wide)

    def _detect(self, X: Any) -> tuple[Ints, pd.Index]:
        return super()._detect(self._like_training(X))

    def _labels(self, X: Any) -> tuple[Ints, pd.Index]:
        labels, dates = super()._labels(X)
        if is_panel(panel := self._as_panel(X := as_pandas(X))):
            return labels[dates.get_indexer(panel_dates(panel.index))], X.index
        return labels, dates

    def _most_breaks(self, panel: Panel) -> int:
        if (self.n_breaks or 0) > panel.capacity:
            raise ValueError(
                f"n_breaks={self.n_breaks} does not fit: {panel.n} dates hold at most "
                f"{panel.capacity} break(s), with regimes of {panel.h} or more. Ask for fewer, "
                "change trimming, or pass more data."
            )
        check_rows(self, panel.n, int((1e11 / panel.y.shape[1]) ** 0.5))
        return int(min(max(self.max_breaks, self.n_breaks or 0), panel.capacity))

    def _analyse(self, table: Table) -> tuple[Terms, Findings, list[BreakWarning]]:
        check_draws(self.n_boot, self.alpha)
        first, count = next(iter(table.columns)), len(table.columns)
        alone = replace(table, columns={first: table.columns[first]})
        stated = self.seasonal_period
        self.seasonal_period_ = calendar_seasons(table) if isinstance(stated, str) else stated
        terms = list_terms(alone, first, self.trend, self.seasonal_period_, 0)
        panel, units = build_panel(table, terms, self.trimming)
        most = self._most_breaks(panel)
        seed = seed_of(self.random_state)
        dating, tests = common_breaks(panel, most, self.n_breaks, self.n_boot, self.alpha, seed)
        bounds, rows = dating.bounds, units.rows
        self._each, cautions = series_findings(table, panel, units, bounds, self.alpha)
        conclusion, self.lags_ = None, 0
        if not most:
            conclusion = (
                f"No break was looked for: two regimes of more than {panel.q} date(s) do not fit "
                f"with trimming={self.trimming!r} in {panel.n} dates. Pass more data, or change it."
            )
            cautions.insert(0, ShortSeriesWarning(conclusion))
        elif self.n_breaks is None and (
            full := bound_warning(bounds.size - 2, most, self.max_breaks)
        ):
            cautions.append(full)
        ends, points = date_intervals(panel, dating, 1.0 - self.alpha), rows[bounds[1:-1]]
        y, fitted = self._each.overview(np.array([0, *points, len(table)]))
        free = "level and slope" if panel.layout.sloped else "level"
        held = "; held fixed: its seasons" if len(panel.seasons) else ""
        model = f"Free to break: each series' {free}{held}. Regimes have at least {panel.h} rows."
        findings = Findings(
            name=name_of(terms) if count == 1 else f"{count} series",
            dates=table.dates,
            y=y,
            fitted=fitted,
            change_points=points,
            terms=terms.names,
            coef=self._each.coef[0],
            stderr=self._each.stderr[0],
            sigma=self._each.sigma[0] if count == 1 else np.full(points.size + 1, np.nan),
            tests=tests,
            method="Common breaks",
            model=f"{model} {table.clock.describe()}" if terms.uses_time else model,
            hypotheses=HYPOTHESES,
            columns={
                "lower": rows[ends.lower],
                "upper": rows[ends.upper],
                "clipped": ends.clipped,
                "p_value": credit(dating.ssr, bounds, tests),
                "n_moved": self._each.moved.sum(axis=0),
            },
            confidence=1.0 - self.alpha,
            conclusion=conclusion,
            notes=tuple(map(str, cautions[bool(conclusion) :])),
            changes=self._each.describe_breaks(),
        )
        return terms, findings, cautions

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean Gaussian log density of all the values of ``X``.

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
        each, history = self._by_series, self._table
        table = read_table(self._like_training(X), self.missing, history)
        moments = history.clock.follow(table.dates)
        regimes = history.clock.regimes(moments, self._found.change_points)
        fit = np.einsum(
            "itj,jt->it", each.coef[:, regimes], self._terms.evaluate(table, moments)[:-1]
        )
        values = np.array([table.columns[name] for name in each.names])
        return mean_log_density((values - fit).ravel(), each.sigma[:, regimes].ravel())

    def summary(self) -> Summary:
        """Return the conclusion and the evidence, as a string that notebooks show as HTML.

        Returns
        -------
        str
            It prints as text, and shows as tables in a notebook.
        """
        return summarise_common(self._found, self._by_series)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the series' mean, signed by how each moved; without ``ax``, every series too.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        Axes
            Those of the series.
        """
        return draw_common(self._found, self._by_series, ax)

    @property
    def _by_series(self) -> SeriesFindings:
        self.check_is_fitted()
        return self._each

    def _as_given(self, values: Floats, name: str) -> Any:
        columns = pd.Index(self._each.names, tupleize_cols=False)
        frame = pd.DataFrame(values.T, self._table.index, columns, copy=True)
        if self._long is None:
            return frame.iloc[:, 0].rename(name) if len(columns) == 1 else frame
        index = pd.MultiIndex.from_product(
            [columns, frame.index], names=[self._long[0], self._long[-1]]
        )
        return pd.Series(values.flatten(), index, name=name)[~np.isnan(self._each.values).ravel()]

    @property
    def effects_(self) -> pd.DataFrame:
        return self._by_series.effects()

    @property
    def coef_(self) -> pd.DataFrame:
        return self._by_series.by_term(self._each.coef, self._terms.names)

    @property
    def stderr_(self) -> pd.DataFrame:
        return self._by_series.by_term(self._each.stderr, self._terms.names)

    @property
    def fitted_(self) -> Any:
        return self._as_given(self._by_series.fitted, "fitted")

    @property
    def residuals_(self) -> Any:
        return self._as_given(self._by_series.values - self._each.fitted, "residual")

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets that sktime's checks run on."""
        return [{"n_boot": 39}, {"n_boot": 19, "trend": "ct", "trimming": 0.3, "alpha": 0.5}]
