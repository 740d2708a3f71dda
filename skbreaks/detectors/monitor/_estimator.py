"""The detector that watches a stream."""

import copy
import warnings
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats, Ints, interruptible
from skbreaks.detectors.auto._estimator import AutoBreaks
from skbreaks.detectors.auto.series._problem import check_family
from skbreaks.detectors.auto.series._scale import CONTINUOUS
from skbreaks.detectors.base._cautions import unseen_holidays_warning
from skbreaks.detectors.base._detector import BaseBreakDetector
from skbreaks.detectors.base._regression_detector import RegressionDetector
from skbreaks.detectors.monitor import _report as words
from skbreaks.detectors.monitor._history import history_warnings, study_history
from skbreaks.detectors.monitor._procedure import (
    BOUNDARY,
    EVIDENCE,
    LEVEL,
    PROCESS,
    VARIANCE,
)
from skbreaks.detectors.monitor._progress import Progress
from skbreaks.detectors.monitor._stream import Stream
from skbreaks.detectors.monitor._watch import Plan, learn
from skbreaks.detectors.monitor._watched import Watched
from skbreaks.inputs._parameters import (
    BOOLEAN,
    HOLIDAYS,
    NONE,
    PERIODS,
    SEED,
    Constraint,
    Lags,
    Periods,
    at_least,
    fraction,
    one_of,
    several,
)
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import Terms, as_names, name_of
from skbreaks.inputs._warnings import BreakWarning, HorizonWarning
from skbreaks.regression._sample import evaluate_test
from skbreaks.report._findings import Findings
from skbreaks.report._plot import Process, draw_with_process

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KIND, _SIGNS = one_of(LEVEL, VARIANCE), {"both": 0.0, "up": 1.0, "down": -1.0}
# The history is replayed from the row that is a power of this.
_REPLAY = 1.25
# It needs so many rows before that one.
_FEWEST_REPLAYED = 25


class BreakMonitor(BaseBreakDetector):
    """Watch new rows, and raise an alarm when they stop following a stable history.

    `fit` takes the history, and `update` the new rows, one or many. It watches the level of
    a series or of a model's residuals, the rate of errors or of counts, the variance, or the level
    and the slopes of a regression. Threads may read one monitor, but only one may update it.

    Parameters
    ----------
    method : {"multiscale", "cusum", "mosum"}, default="multiscale"
        ``"multiscale"`` compares windows of every size with all that came before, and allows
        for serial correlation, heavy tails and changing volatility. The others are the
        classical monitors of the residuals' sum, which allow for none of these.
    alpha : float, default=0.05
        The chance of any false alarm within the horizon.
    horizon : int, default=None
        The number of new rows that ``alpha`` holds for; ten times the history if None.
    window : float, default=0.5
        The MOSUM's window, as a fraction of the history.
    random_state : int, Generator, RandomState or None, default=0
        Has no effect: boundaries come from a formula, or a simulation with its own seed.
    target : column name, default=None
        The response, if ``X`` has several columns. The others are regressors.
    trend : {"auto", "c", "ct", "n"}, default="auto"
        ``"auto"`` lets `AutoBreaks` decide from the history on a trend, and on logarithms.
        For the classical methods it means ``"c"``.
    lags : int, list of int, "bic" or "bg", default=0
        Lags of the response as regressors. Serial correlation does not call for any.
    seasonal_period : "auto", number, list or None, default="auto"
        ``"auto"`` finds the seasons in the history; for the classical methods it means none.
    fixed : list, default=()
        Regressors whose slopes are not watched. Those of the seasons never are.
    missing : {"raise", "drop"}, default="raise"
        ``"drop"`` passes over rows with a missing or infinite value, which keep their positions.
    family : {"auto", "continuous", "count", "binary"}, default="auto"
        What the values are, as in `AutoBreaks`. Counts and 0/1 values are watched by their own
        likelihood, unless they have a trend, a drift or regressors.
    watch : {"level", "variance"} or a list of them, default="level"
        What may raise the alarm. The level of counts and of 0/1 values is their rate.
    direction : {"both", "up", "down"}, default="both"
        Which changes of the level or the variance count. Slopes count in both.
    restart : bool, default=False
        After an alarm, learn the new regime from the next 30 rows or so, and go on. The seasons
        stay as they were, and ``alpha`` and the horizon hold anew.
    holidays : str, calendar of the holidays package, or dates, default=None
        As in `AutoBreaks`, which also finds what plainly recurs in the history.

    Attributes
    ----------
    alarm_ : bool
        Whether any alarm has been raised since `fit`.
    alarm_at_, alarm_date_ : int and date, or None
        The row that raised the last alarm, as a position among all rows seen and by its date.
    alarms_ : DataFrame
        One row an alarm: ``alarm_at``, ``change_point``, ``alarm_date``, ``change_date``, ``kind``
        (``"level"``, ``"slope"`` or ``"variance"``) and ``size``. That is the change in the mean
        or the noise's standard deviation, as seen at the alarm; in per cent after logarithms.
    change_points_ : ndarray of int
        For each alarm, the position at which the break probably began.
    process_, boundary_ : Series
        The statistic at each new row, and the size at which it raises the alarm.
    horizon_ : int
        The horizon in rows.
    past_horizon_ : bool
        Whether more rows than that have come. `update` then warns, and goes on watching.
    model_ : dict
        The ``trend``, ``seasonal_period``, ``log``, ``family`` and ``calendar`` in use, and whether
        the history is ``persistent``. `BaseBreakDetector` lists the other attributes, which
        describe all the rows seen.

    See Also
    --------
    StabilityTest : Tests a sample that is complete.
    AutoBreaks : Looks back over a whole series.

    References
    ----------
    Chu, C.-S. J., Stinchcombe, M. and White, H. (1996). Monitoring structural change.
    Econometrica 64.

    Examples
    --------
    >>> from skbreaks import BreakMonitor
    >>> from skbreaks.datasets import make_breaks
    >>> y, _ = make_breaks(400, [300], means=[0, 9], random_state=0)
    >>> monitor = BreakMonitor().fit(y[:200]).update(y[200:])
    >>> monitor.alarm_at_, monitor.change_points_
    (302, array([300]))
    """

    _tags: ClassVar[dict[str, Any]] = {"capability:random_state": True}
    _constraints: ClassVar[dict[str, Constraint]] = {
        "method": one_of(*words.PROCESSES),
        "alpha": fraction(),
        "horizon": at_least(1) | NONE,
        "window": fraction(closed=True),
        "random_state": SEED,
        "trend": one_of("auto", "c", "ct", "n"),
        "lags": RegressionDetector._constraints["lags"],
        "seasonal_period": one_of("auto") | PERIODS,
        "missing": one_of("raise", "drop"),
        "family": AutoBreaks._constraints["family"],
        "watch": _KIND
        | Constraint(
            lambda kinds: several(_KIND, "").accepts(kinds) and len(kinds) > 0, "a list of them"
        ),
        "direction": one_of(*_SIGNS),
        "restart": BOOLEAN,
        "holidays": HOLIDAYS,
    }

    def __init__(
        self,
        method: str = "multiscale",
        alpha: float = 0.05,
        horizon: int | None = None,
        window: float = 0.5,
        random_state: Any = 0,
        target: Hashable = None,
        trend: str = "auto",
        lags: Lags = 0,
        seasonal_period: Periods | str = "auto",
        fixed: Sequence[Hashable] = (),
        missing: str = "raise",
        *,
        family: str = "auto",
        watch: str | Sequence[str] = "level",
        direction: str = "both",
        restart: bool = False,
        holidays: Any = None,
    ) -> None:
        self.method = method
        self.alpha = alpha
        self.horizon = horizon
        self.window = window
        self.random_state = random_state
        self.target = target
        self.trend = trend
        self.lags = lags
        self.seasonal_period = seasonal_period
        self.fixed = fixed
        self.missing = missing
        self.family = family
        self.watch = watch
        self.direction = direction
        self.restart = restart
        self.holidays = holidays
        super().__init__()

    def _plan(self, watched: Watched) -> Plan:
        regression, seasonal = watched.regression, watched.seasonal
        window = {"multiscale": None, "cusum": 0.0}.get(self.method, float(self.window))
        if window is not None and self._kinds != (LEVEL,):
            raise ValueError(
                f"method={self.method!r} watches only the level. For the variance use 'multiscale'."
            )
        return Plan(
            window=window,
            horizon=self.horizon_,
            alpha=self.alpha,
            kinds=self._kinds,
            sign=_SIGNS[self.direction],
            family=self.model_["family"],
            persistent=self.model_["persistent"],
            slopes=watched.slopes,
            floor=regression.sample.floor,
            unit=(regression.centre[-1], regression.scale[-1]),
            seasonal=seasonal,
            seasons=np.empty(0),
        ).with_seasons_of(watched.history())

    @property
    def _kinds(self) -> tuple[str, ...]:
        return tuple(kind for kind in (LEVEL, VARIANCE) if kind in as_names(self.watch))

    def _analyse(self, table: Table) -> tuple[Terms, Findings, list[BreakWarning]]:
        robust = self.method == "multiscale"
        stated = self.target, self.trend, self.seasonal_period, self.lags, self.fixed
        study = study_history(table, robust, *stated, self.family, self.holidays)
        table, self.model_, watched = study.table, study.model, study.watched
        self.lags_, self.horizon_ = watched.terms.lags, int(self.horizon or 10 * len(table))
        plan = self._plan(watched)
        watcher = learn(plan, watched.history())
        self._start = Progress(watcher, watcher, plan if self.restart else None)
        cautions = history_warnings(study, self.method, self.trend != "auto")
        if unseen := unseen_holidays_warning(self.holidays, table.clock):
            cautions.append(unseen)
        self._watched, self._notes = watched, tuple(map(str, cautions))
        self._rewind(table)
        return watched.terms, self._report(), cautions

    def _rewind(self, history: Table) -> None:
        self._progress, self._stream = self._start, Stream.after(history, self._watched.reach)
        self._alarms: tuple[words.Alarm, ...] = ()

    def _take(self, table: Table, labelled: bool) -> None:
        """Watch rows that have been read. Nothing changes unless all goes well."""
        stream, alarms = self._stream, self._alarms
        table, moments = stream.place(table, labelled)
        if self.model_["family"] != CONTINUOUS and self.family != "auto":
            check_family(
                self.family, table.columns[self._terms.target], np.arange(len(table)), table.dates
            )
        rows, data = self._watched.new_rows(table, moments, stream.tail)
        with interruptible():
            progress, found, crossings = self._progress.take(data, stream.added + rows)
        track = np.full((len(found), len(table)), np.nan)
        track[:, rows] = found
        stream, n = stream.extended(table, track), len(stream.history)
        for at, since, first in crossings:
            start, kind = first.explain(stream.track()[:, since : at + 1])
            span = alarms[-1].at + 1 if alarms else 0, n + since + start, n + at + 1
            size = self._watched.size(stream.table(), *span, kind == VARIANCE)
            alarms = (*alarms, words.Alarm(n + at, span[1], kind, size))
        self.__dict__.update(_progress=progress, _stream=stream, _alarms=alarms)

    def update(self, X: Any, y: Any = None) -> Self:
        """Watch new rows, which must come after those seen. Bad ones change nothing.

        One row may also be a number, a dict or a row of a frame. Rows without an index are
        the next ones.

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
        self.check_is_fitted()
        self._take(*self._stream.read(X, self.missing))
        if self._outlasted():
            warnings.warn(
                HorizonWarning(words.past_horizon(self.horizon_, self.alpha)), stacklevel=2
            )
        return self

    def _outlasted(self) -> bool:
        """Tell whether the horizon passed without an alarm, since the last start."""
        progress = self._progress
        last = self._alarms[0].at if progress.raised else len(self._stream) - 1
        return (
            progress.learning is None
            and last >= len(self._stream.history) + progress.since + self.horizon_
        )

    def _points_from(self, start: int, stop: float = np.inf) -> Ints:
        """Return the breaks whose alarms came in the rows ``start:stop``, counted from there."""
        points = [max(one.start - start, 0) for one in self._alarms if start <= one.at < stop]
        return np.array(points, dtype=np.int64)

    def update_predict(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Call `update`, and if ``X`` raised the alarm return where in it the break began.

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
        self.check_is_fitted()
        start = len(self._stream)
        return pd.DataFrame({"ilocs": self.update(X)._points_from(start)})

    def predict(self, X: Any) -> pd.DataFrame:
        """Return where in ``X`` a break began, if ``X`` would raise the alarm; nothing changes.

        Rows that have been watched get the answer that they got. Rows that start with the history
        are watched from its end. Others are taken to follow the rows seen, or if those have
        raised the only alarm already, the history.

        The last rows of the history itself are watched after a fit on the rows well before them.
        That serves sktime's ``DetectorPipeline``, which fits again on all the rows at each update.

        Parameters
        ----------
        X : Series, DataFrame, array or list
            The rows in time order, with the columns that `fit` had.

        Returns
        -------
        DataFrame
            One row a break, with its position in ``ilocs``.
        """
        return super().predict(X)

    def _replayed(self, start: int) -> Self:
        """Return a monitor that has watched the history's rows from some way before ``start``."""
        # Few lengths are used, so that one call after another watches from the same row.
        length = int(_REPLAY ** (int(np.log(start) / np.log(_REPLAY)) - 1))
        trial = self.clone().set_params(horizon=self.horizon_)
        trial._fit_quietly(self._table.rows(0, length))
        trial._take(self._table.rows(length, len(self._table)), True)
        return trial

    def _detect(self, X: Any) -> tuple[Ints, pd.Index]:
        self.check_is_fitted()
        (table, labelled), history = self._stream.read(X, self.missing), self._table
        trial, n, index = copy.copy(self), len(history), table.index
        if table.rows(0, n).equals(history.rows(0, n)):
            trial._rewind(self._stream.history)
            start, table = 0, table.rows(n, len(table))
        elif (seen := self._stream.find(table, labelled)) is not None:
            start = seen
            if _FEWEST_REPLAYED <= start < n == len(self._stream) == start + len(table):
                trial = self._replayed(start)
            table = table.rows(len(self._stream) - start, len(table))
        else:
            if self._progress.raised:
                trial._rewind(self._stream.history)
            start = len(trial._stream)
        if len(table):
            trial._take(table, labelled and trial._stream.continues(table.dates))
        return trial._points_from(start, start + len(index)), index

    def _report(self) -> Findings:
        table, n = self._stream.table(), len(self._stream.history)
        name = name_of(self._watched.terms)
        evidence = np.nanmax(self._stream.track()[EVIDENCE], initial=0.0)
        test = evaluate_test(self.method, evidence, self._progress.watcher.level.null, self.alpha)
        late = [words.past_horizon(self.horizon_, self.alpha)] if self._outlasted() else []
        return Findings(
            name=name,
            **self._watched.describe(table, self._points_from(0), self._kinds),
            tests=(test,),
            method="Monitor",
            hypotheses=words.hypotheses(self.method, self.horizon_, self.alpha),
            conclusion=words.conclude(name, table.dates, n, self._alarms, self.restart),
            notes=(*self._notes, *late),
        )

    def _response(self, y: Floats) -> tuple[Floats, float]:
        scaled = self._watched.on_scale(y)
        return scaled, -float(np.nanmean(scaled)) if self.model_["log"] else 0.0

    @property
    def _seen(self) -> Table:
        self.check_is_fitted()
        return self._stream.table()

    @property
    def _found(self) -> Findings:
        self.check_is_fitted()
        return self._report() if self._stream.added else self._findings

    # These are asked for after every row, so they do without the tables.

    @property
    def change_points_(self) -> Ints:
        self.check_is_fitted()
        return self._points_from(0)

    @property
    def n_breaks_(self) -> int:
        return len(self.change_points_)

    @property
    def alarm_(self) -> bool:
        return self.alarm_at_ is not None

    @property
    def alarm_at_(self) -> int | None:
        self.check_is_fitted()
        return self._alarms[-1].at if self._alarms else None

    @property
    def alarms_(self) -> pd.DataFrame:
        dates = self._seen.dates
        return words.alarm_table(self._alarms, dates)

    @property
    def alarm_date_(self) -> Any:
        return None if self.alarm_at_ is None else self._seen.dates[self.alarm_at_]

    @property
    def past_horizon_(self) -> bool:
        self.check_is_fitted()
        return self._stream.added - self._progress.since > self.horizon_

    @property
    def process_(self) -> pd.Series:
        dates = self._seen.dates[len(self._table) :]
        return pd.Series(self._stream.track()[PROCESS], dates, name="process")

    @property
    def boundary_(self) -> pd.Series:
        return pd.Series(self._stream.track()[BOUNDARY], self.process_.index, name="boundary")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the series, and the process against its boundary.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        Axes
            Those of the series.
        """
        found, n, track = self._found, len(self._table), self._stream.track()
        rows, signed = np.arange(n, len(self._stream)), self.method != "multiscale"
        label = words.PROCESSES[self.method]
        process = Process(label, rows, track[PROCESS], track[BOUNDARY], signed)
        marks = {"end of the history": [n - 1], "alarm": [one.at for one in self._alarms]}
        if self.past_horizon_:
            marks["horizon"] = [n + self._progress.since + self.horizon_ - 1]
        return draw_with_process(found, process, ax, marks)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets that sktime's checks run on."""
        return [{}, {"method": "cusum", "alpha": 0.2, "horizon": 50}]
