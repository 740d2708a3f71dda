"""The detector that works out the model itself."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats, Ints
from skbreaks.dates._clock import Clock, Moments
from skbreaks.detectors.auto._analysis import Analysis
from skbreaks.detectors.auto._description import described
from skbreaks.detectors.auto._event_shapes import terms_penalty, with_best_shapes
from skbreaks.detectors.auto._evidence import Link
from skbreaks.detectors.auto._fit import Fit
from skbreaks.detectors.auto._posing import Stated, too_short, with_terms
from skbreaks.detectors.auto._procedure import analyse
from skbreaks.detectors.auto.results._answer import Answer, Details
from skbreaks.detectors.auto.results._effects import idle_warning
from skbreaks.detectors.auto.results._estimates import PARTS
from skbreaks.detectors.auto.results._findings import Report, chosen_model
from skbreaks.detectors.auto.results._plot import draw_components
from skbreaks.detectors.auto.results._selection import LeastSize, significant
from skbreaks.detectors.auto.results._summary import summarise_auto
from skbreaks.detectors.auto.series._problem import (
    Problem,
)
from skbreaks.detectors.auto.series._scale import BINARY, CONTINUOUS, COUNT
from skbreaks.detectors.base._cautions import (
    bound_warning,
    outlier_warning,
    unseen_holidays_warning,
)
from skbreaks.detectors.base._detector import BaseBreakDetector
from skbreaks.detectors.base._regression import outlier_rows
from skbreaks.detectors.base._score import predict_rows
from skbreaks.inputs._events import EVENTS, event_terms
from skbreaks.inputs._exposure import Weighted, read_weighted
from skbreaks.inputs._limits import check_rows, check_terms
from skbreaks.inputs._parameters import (
    BOOLEAN,
    HOLIDAYS,
    PERIODS,
    SEED,
    SIZE,
    TRIMMING,
    Constraint,
    Periods,
    at_least,
    fraction,
    one_of,
)
from skbreaks.inputs._table import Table, read_table
from skbreaks.inputs._terms import Term, Terms, list_terms
from skbreaks.inputs._warnings import BreakWarning, ShortSeriesWarning
from skbreaks.report._findings import Findings
from skbreaks.report._summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AUTO = one_of("auto")
_EARLIER = (
    "This estimator was fitted by an earlier release, which did not keep that. Call fit or update "
    "first."
)
# An index of numbers is the time only if that lowers the criterion by this much. A judgement.
_SPACING = 4.0
# Its size limits: see docs/performance.md. The regression is solved again for many rival models.
_MOST_VALUES, _MOST_WORK = 30_000_000, 2e8


class Posed(NamedTuple):
    """The data on one clock, their regressors, and the evidence."""

    data: Weighted
    columns: Terms
    analysis: Analysis
    most: int
    """The most breaks to report: 0 if none fits."""


def _value(posed: Posed) -> float:
    problem = posed.analysis.problem
    return posed.analysis.value + terms_penalty(problem) + _SPACING * bool(problem.clock.spacing)


class AutoBreaks(BaseBreakDetector):
    """Find the breaks, episodes and outliers of a series, with no model to state.

    It decides on the scale, trend, seasonality, persistence up to a unit root, and the shape of
    the noise. A break changes the level or the slope and stays. An episode comes back. Either is
    reported only if it beats every model without it.

    Parameters
    ----------
    alpha : float, default=0.05
        The chance of reporting a break in a series without any. Confidence intervals cover
        ``1 - alpha``.
    trend : {"auto", "c", "ct"}, default="auto"
        ``"c"`` rules out a trend and changes of slope; ``"ct"`` insists on a trend.
    seasonal_period : "auto", number, list or None, default="auto"
        ``"auto"`` tries the calendar's day, week and year, or where there is none, the
        periods that the data show. None means no seasons, and no search of the calendar.
    log : "auto" or bool, default="auto"
        Whether to analyse logarithms. ``"auto"`` does if they clearly fit better, zeros or not.
    outliers : {"drop", "keep"}, default="drop"
        Whether additive outliers are left out, and listed in ``outliers_``.
    trimming : "auto", float or int, default="auto"
        The shortest regime, as a fraction or a count of rows. ``"auto"`` is 4 rows,
        and 2 for the last.
    max_breaks : "auto" or int, default="auto"
        The most breaks; ``"auto"`` is 300.
    target : column name, default=None
        The response, if ``X`` has several columns. The others get fixed coefficients.
    missing : {"drop", "raise"}, default="drop"
        Whether rows with a missing or infinite value are left out.
    random_state : int, Generator, RandomState or None, default=0
        Has no effect: nothing is drawn, so the same input always gives the same answer.
    family : {"auto", "continuous", "count", "binary"}, default="auto"
        What the values are. ``"auto"`` takes 0/1 values as binary, and whole numbers as counts
        if some are small. Counts may be overdispersed.
    max_episode : "auto" or int, default="auto"
        The most rows that a departure may last and be an episode; 0 makes its edges breaks.
        ``"auto"`` is a tenth of the rows, or four times their root if that is less, and at most
        a quarter of the longer quiet stretch beside it.
    mode : {"test", "describe"}, default="test"
        ``"describe"`` gives the main turning points, as a reader would mark them, for segmenting
        and for features. It tests nothing, so it has no p-values, intervals or episodes, and
        cuts a random walk too.
    min_size : float or str, default=0
        The least change to report, in the series' units, or as a share of the level before it,
        such as ``"5%"``. A change of slope counts as far as it gets within its regime.
    holidays : str, calendar of the holidays package, or dates, default=None
        A country such as ``"US"`` or ``"DE-BY"``, a list of dates, or a dict of names by date.
        The days around each are learnt from the data. What plainly recurs is found without it.
    events : dict, default=None
        What you know happened: ``{name: date}`` for a change that lasts, and
        ``{name: (first, last)}`` for a window. Each gets an effect, and is not a break. One
        that lasts may be a step, change the slope too, or fade, whichever fits.
    exposure : column name, default=None
        What the values are out of, or in proportion to, such as the visits behind some orders.
        The series is then their rate: its sizes, ``fitted_`` and the plot are all of that.
    weights : column name, default=None
        The rows' relative precisions: one over a known variance, or the number of values behind
        a mean. A row whose weight or exposure is 0 is left out.

    Attributes
    ----------
    verdict_ : {"stable", "drifting", "broken"}
        ``"drifting"`` means that the level moved, by a trend or a drift, but at no one date.
    breaks_ : DataFrame
        One row a break. Beside the columns that every detector has:

        - ``kind``: ``"level"``, ``"slope"``, ``"both"`` or ``"seasonal"``.
        - ``size``: the change of level; or of slope, if only that changed; or a season's largest
          at any phase. After logarithms every size is in per cent.
        - ``size_lower``, ``size_upper``: its confidence interval.
        - ``level_change``, ``slope_change``: each by itself, the second per step.
        - ``duration``: the rows that it took: 1 for a step, and more for a ramp, which is dated
          at its start.
    episodes_ : DataFrame
        One row an episode:

        - ``start``, ``stop``: its positions, half-open. ``first``, ``last``: its dates.
        - ``shape``: a ``"block"`` holds its height, a ``"decay"`` fades, a ``"burst"`` is rough.
        - ``size``: its mean height, or a decay's at its start.
        - ``ongoing``: whether it still lasts in the last row.
        - ``p_value``.
    volatility_ : DataFrame
        One row for each stretch in which the noise keeps its size: ``start``, ``stop``, ``first``
        and ``last`` as for an episode, and the residuals' standard deviation ``sigma``.
    candidates_ : DataFrame
        Up to five dates that fell short, the likeliest first: ``iloc``, ``last_before``,
        ``first_after``, ``kind`` and ``p_value``.
    components_ : DataFrame
        By row, parts that add up to the series, or to its logarithm:

        - ``trend``, ``breaks``, ``drift``: the level. The drift is smoothed from all the rows,
          while ``fitted_`` has only what earlier rows predict of it.
        - ``seasonal``, ``calendar``: what recurs.
        - ``regressors``: the other columns, the events, and any states.
        - ``episodes``, ``residual``.
    effects_ : DataFrame
        One row an event, with NaN where the data cannot tell:

        - ``size``, ``lower``, ``upper``: the effect in its first row, and its confidence interval.
        - ``p_value``: that of its having no effect at all.
        - ``shape``: ``"step"``, ``"slope"``, ``"decay"``, ``"partial decay"`` or ``"window"``.
        - ``slope``, ``slope_lower``, ``slope_upper``: the change of slope, per step.
        - ``total``, ``total_lower``, ``total_upper``: the sum of its effects in all the rows. It is
          in the units of the values as given, even after logarithms or with an exposure.
    counterfactual_ : Series
        The series without the effects of the events.
    model_ : dict
        What it chose:

        - ``family``, ``log``, ``trend``, and whether that is ``curved``. After logarithms
          ``coef_`` and each ``sigma`` are on their scale.
        - ``seasonal_period``, a list, and the names of the ``calendar``'s effects.
        - ``states``: the number of levels between which it switches; 1 if it does not.
        - ``ar``, ``ma``: the errors' coefficients. ``drift``, ``slope_drift``: the variance of the
          level's and the slope's own steps, relative to the errors'.
        - ``autocorrelation``, ``unit_root``, ``heavy_tails``, ``changing_noise``.

        `BaseBreakDetector` lists the other attributes.

    See Also
    --------
    BaiPerron : Stronger, when you can state the regression.
    BreakMonitor : Watches new rows as they arrive.
    AutoBreakForecaster : Forecasts with the breaks found.

    References
    ----------
    de Jong, P. and Penzer, J. (1998). Diagnosing shocks in time series. Journal of the American
    Statistical Association 93.

    Fearnhead, P. and Rigaill, G. (2019). Changepoint detection in the presence of outliers.
    Journal of the American Statistical Association 114.

    Hamilton, J. D. (1989). A new approach to the economic analysis of nonstationary time series and
    the business cycle. Econometrica 57.

    Killick, R., Fearnhead, P. and Eckley, I. A. (2012). Optimal detection of changepoints with a
    linear computational cost. Journal of the American Statistical Association 107.

    Kowal, D. R. and Canale, A. (2020). Simultaneous transformation and rounding (STAR) models for
    integer-valued data. Electronic Journal of Statistics 14.

    McCullagh, P. and Nelder, J. A. (1989). Generalized Linear Models, second edition. Chapman and
    Hall.

    Siegmund, D. (1988). Confidence sets in change-point problems. International Statistical
    Review 56.

    Examples
    --------
    >>> from skbreaks import AutoBreaks
    >>> from skbreaks.datasets import load_nile
    >>> AutoBreaks().fit(load_nile()).breaks_[["first_after", "kind"]]
       first_after   kind
    0         1899  level
    """

    _tags: ClassVar[dict[str, Any]] = {"capability:random_state": True}
    _constraints: ClassVar[dict[str, Constraint]] = {
        "alpha": fraction(),
        "trend": one_of("auto", "c", "ct"),
        "seasonal_period": _AUTO | PERIODS,
        "log": _AUTO | BOOLEAN,
        "outliers": one_of("drop", "keep"),
        "trimming": _AUTO | TRIMMING,
        "max_breaks": _AUTO | at_least(1),
        "missing": one_of("drop", "raise"),
        "random_state": SEED,
        "family": one_of("auto", CONTINUOUS, COUNT, BINARY),
        "max_episode": _AUTO | at_least(0),
        "mode": one_of("test", "describe"),
        "min_size": SIZE,
        "holidays": HOLIDAYS,
        "events": EVENTS,
    }
    _details: Details | None
    _modelled: Table
    """The series as it is modelled: as a rate if it has an exposure, and on the clock chosen."""

    def __init__(
        self,
        alpha: float = 0.05,
        trend: str = "auto",
        seasonal_period: Periods | str = "auto",
        log: bool | str = "auto",
        outliers: str = "drop",
        trimming: float | str = "auto",
        max_breaks: int | str = "auto",
        target: Hashable = None,
        missing: str = "drop",
        random_state: Any = 0,
        *,
        family: str = "auto",
        max_episode: int | str = "auto",
        mode: str = "test",
        min_size: float | str = 0,
        holidays: Any = None,
        events: Mapping[Hashable, Any] | None = None,
        exposure: Hashable = None,
        weights: Hashable = None,
    ) -> None:
        self.alpha = alpha
        self.trend = trend
        self.seasonal_period = seasonal_period
        self.log = log
        self.outliers = outliers
        self.trimming = trimming
        self.max_breaks = max_breaks
        self.target = target
        self.missing = missing
        self.random_state = random_state
        self.family = family
        self.max_episode = max_episode
        self.mode = mode
        self.min_size = min_size
        self.holidays = holidays
        self.events = events
        self.exposure = exposure
        self.weights = weights
        super().__init__()

    @property
    def _stated(self) -> Stated:
        return Stated._make(getattr(self, name) for name in Stated._fields)

    def _examine(self, problem: Problem) -> Analysis:
        """Return the evidence."""
        log = None if isinstance(self.log, str) else bool(self.log)
        if self.mode == "test":
            return analyse(problem, self.seasonal_period, log)
        # A reader sees the values as they are, and only the seasons are taken out.
        family = CONTINUOUS if self.family == "auto" else self.family
        problem = replace(problem, family=family, rules=replace(problem.rules, most=0))
        return analyse(problem, self.seasonal_period, bool(log))

    def _choose(self, analysis: Analysis, most: int) -> Link[Fit]:
        """Return the model to report."""
        if self.mode == "test":
            return significant(analysis, self.alpha, most)
        model = described(analysis, analysis.problem.rules.shortest, most)
        return Link(model, (np.nan,) * len(model.interventions))

    def _event_terms(self, table: Table) -> tuple[Term, ...]:
        return event_terms(self.events, table)

    def _on_clock(self, data: Weighted, clock: Clock) -> Posed:
        """Return the evidence on one clock, with the best shape of each event."""
        data = data._replace(table=(table := replace(data.table, clock=clock)))
        columns = list_terms(table, data.target, "c", None, 0)
        columns = replace(columns, terms=columns.terms + self._event_terms(table))
        check_terms(self, len(table), len(columns.terms) - 1, _MOST_WORK)
        check_rows(self, len(table), _MOST_VALUES // (len(columns.terms) + 14))
        problem = self._stated.pose(data, columns)
        most = self._stated.bound if problem.rules.most else 0
        return self._shaped(Posed(data, columns, self._examine(problem), most), problem)

    def _shaped(self, steps: Posed, problem: Problem) -> Posed:
        """Return the better of the evidence with every event as a step, and with its best shape."""
        pose = partial(with_terms, problem, steps.data.table)
        if (best := with_best_shapes(steps.analysis, steps.columns, pose)).columns == steps.columns:
            return steps
        shaped = steps._replace(columns=best.columns, analysis=self._examine(best.problem))
        return min(steps, shaped, key=_value)

    def _least_size(self) -> LeastSize:
        if isinstance(self.min_size, str):
            return LeastSize(float(self.min_size.strip()[:-1]) / 100.0, relative=True)
        return LeastSize(float(self.min_size))

    def _analyse(self, table: Table) -> tuple[Terms, Findings, list[BreakWarning]]:
        data = read_weighted(table, self.target, self.exposure, self.weights)
        clocks = (clock for clock in (table.clock, table.clock.by_spacing()) if clock)
        each = (self._on_clock(data, own) for own in clocks)
        data, columns, analysis, most = min(each, key=_value)
        table = self._modelled = data.table
        tested_at = self.alpha if self.mode == "test" else None
        answer = Answer(analysis, self._choose(analysis, most), self._least_size(), tested_at)
        report = Report(answer, table, columns, self.alpha, most)
        self.model_, self.lags_, cautions = chosen_model(answer), 0, []
        terms, findings, self._details = (
            report.terms,
            report.findings(self.model_),
            report.details(),
        )
        if not most:
            words = too_short(analysis.problem)
            cautions, findings = [ShortSeriesWarning(words)], replace(findings, conclusion=words)
        notes = [
            bound_warning(findings.change_points.size, most, most),
            idle_warning(report.effects),
            unseen_holidays_warning(self.holidays, table.clock),
        ]
        if self.outliers == "keep":
            notes.insert(0, outlier_warning(outlier_rows(table, terms), table.dates))
        given = [note for note in notes if note]
        return terms, replace(findings, notes=tuple(map(str, given))), [*cautions, *given]

    @property
    def _seen(self) -> Table:
        return self._modelled

    def _like_seen(self, X: Any) -> Table:
        table = read_table(X, self.missing, self._table)
        # A stored fit may have been given such a column since, which only a new fit can see.
        weighted = len(self._seen.columns) < len(self._table.columns)
        names = (self.exposure, self.weights) if weighted else (None, None)
        return read_weighted(table, self._terms.target, *names).table

    def _regime_starts(self) -> Ints:
        named = () if self._details is None else self._details.named
        firsts = [span.first for span in named if span.lasts]
        return np.union1d(self.change_points_, np.searchsorted(self._seen.clock.time, firsts))

    @property
    def _more(self) -> Details:
        self.check_is_fitted()
        if self._details is None:
            raise AttributeError(_EARLIER)
        return self._details

    @property
    def episodes_(self) -> pd.DataFrame:
        return self._found.episode_table()

    @property
    def volatility_(self) -> pd.DataFrame:
        if not (own := self._more.volatility):
            raise AttributeError(_EARLIER)
        table, dates = pd.DataFrame(own, copy=True), self._found.dates
        table.insert(2, "first", dates[own["start"]])
        table.insert(3, "last", dates[own["stop"] - 1])
        return table

    @property
    def verdict_(self) -> str:
        return self._more.verdict

    @property
    def candidates_(self) -> pd.DataFrame:
        table = pd.DataFrame(self._more.candidates, copy=True)
        table.insert(1, "first_after", self._found.dates[table["iloc"].to_numpy()])
        table.insert(1, "last_before", self._found.dates[table["iloc"].to_numpy() - 1])
        return table

    @property
    def components_(self) -> pd.DataFrame:
        return pd.DataFrame(self._more.components, self._seen.index, copy=True)

    @property
    def effects_(self) -> pd.DataFrame:
        return pd.DataFrame(self._more.effects).set_index("event")

    @property
    def counterfactual_(self) -> pd.Series:
        y, events = self._found.y, self._more.events
        values = y * np.exp(-events) if self.model_["log"] else y - events
        return pd.Series(values, self._seen.index, name="counterfactual")

    def _details_of(self, X: Any) -> tuple[Details, pd.Index]:
        self.check_is_fitted()
        table = read_table(X, self.missing, self._table)
        known = self._details is not None and table.equals(self._table)
        return (self if known else self.clone().fit(table))._more, table.index

    def transform_scores(self, X: Any) -> pd.DataFrame:
        """Return the probability that a break starts at each row of ``X``, in ``scores``.

        Near a break they add up to the probability that it is real. Dates that fell short count
        too. With ``mode="describe"`` they are 1 at a turning point, and otherwise 0.

        Parameters
        ----------
        X : Series, DataFrame, array or list
            The rows in time order, with the columns that `fit` had.

        Returns
        -------
        DataFrame
            One row for each of ``X``.
        """
        details, index = self._details_of(X)
        return pd.DataFrame({"scores": details.scores}, index, copy=True)

    def predict_scores(self, X: Any) -> pd.DataFrame:
        """Return the probability that each break of `predict` is real, in ``scores``.

        Parameters
        ----------
        X : Series, DataFrame, array or list
            The rows in time order, with the columns that `fit` had.

        Returns
        -------
        DataFrame
            One row a break.
        """
        return pd.DataFrame({"scores": self._details_of(X)[0].probabilities}, copy=True)

    def summary(self) -> Summary:
        """Return the answer and the evidence, as a string that notebooks show as HTML.

        Returns
        -------
        str
            It prints as text, and shows as tables in a notebook.
        """
        found = self._found
        return super().summary() if self._details is None else summarise_auto(found, self._details)

    def plot_components(self) -> "Figure":
        """Draw the series and those of its `components_` that are not zero; return the figure.

        Returns
        -------
        Figure
            One panel for the series, and one for each component.
        """
        return draw_components(self._found, self._more.components, self.model_["log"])

    def _one_step(self, errors: Floats, moments: Moments) -> tuple[Floats, Floats | float]:
        known = ~np.isnan(errors)
        if self._details is None or not known.any():
            return errors, 1.0
        # The coefficients know neither episodes nor the course of a ramp, but the training rows do.
        history, parts, tracker = self._seen, self._details.components, self._details.tracker
        lines, _ = predict_rows(
            self._terms,
            self._found.coef,
            self.change_points_,
            history,
            history,
            history.clock.moments,
        )
        rest = pd.Series(sum(parts[name] for name in PARTS) - lines, history.clock.time)
        rest = rest[~rest.index.duplicated()]
        time, spreads = moments.time[known], np.ones(errors.size)
        errors[known], spreads[known] = tracker.follow(
            time, errors[known] - rest.reindex(time).fillna(0.0).to_numpy()
        )
        return errors, spreads

    def _response(self, y: Floats) -> tuple[Floats, float]:
        if not self.model_["log"]:
            return y, 0.0
        if (self._found.y == 0.0).any():
            y = np.where(y == 0.0, np.nan, y)  # A zero is then usual, but has no density.
        if (y <= 0.0).any():
            raise ValueError(
                f"The model is for logarithms, but X has {y[y <= 0.0][0]:g} at row "
                f"{np.argmax(y <= 0.0)}. Set it to NaN, or fit with log=False."
            )
        logs = np.log(y)
        return logs, -float(np.nansum(logs)) / max(int(np.count_nonzero(~np.isnan(logs))), 1)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets that sktime's checks run on."""
        return [
            {},
            {"trend": "c", "seasonal_period": 3, "log": False, "alpha": 0.5},
            {"mode": "describe", "min_size": "1%"},
        ]
