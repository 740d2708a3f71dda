"""The unit-root test with one or two breaks."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from skbreaks.detectors.base._detector import BaseBreakDetector
from skbreaks.detectors.unit_root import _procedure as procedure
from skbreaks.detectors.unit_root._null import unit_root_null
from skbreaks.detectors.unit_root._report import draw_with_criterion, explain
from skbreaks.detectors.unit_root._specification import DEGENERATE, MOST_LAGS, Specification
from skbreaks.inputs._columns import listed
from skbreaks.inputs._known_date import CHANGE_POINT
from skbreaks.inputs._limits import check_rows
from skbreaks.inputs._parameters import (
    BOOLEAN,
    NONE,
    TRIMMING,
    Constraint,
    at_least,
    fraction,
    one_of,
)
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import Terms, name_of
from skbreaks.inputs._warnings import BreakWarning, ShortSeriesWarning
from skbreaks.regression._sample import evaluate_test
from skbreaks.report._findings import Findings

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class BreakUnitRoot(BaseBreakDetector):
    """Test for a unit root, allowing for breaks under both hypotheses (Popp; Narayan and Popp).

    It answers "should I difference this series?" without being fooled by a large
    jump. P-values are simulated, with a fixed seed, for this length and these settings.

    Parameters
    ----------
    model : {"level", "mean", "both", "slope"}, default="level"
        What breaks: the level of a trending series, the mean of one without a trend,
        both level and slope, or the slope alone.
    rule : str, default="impulse"
        How the date is chosen: ``"impulse"``, ``"min_t"``, ``"break_t"``,
        ``"shifted_break_t"``, ``"sbc"`` or ``"joint_f"``; with a broken trend also
        ``"slope_t"`` or ``"step_ramp_f"``. Only the first both finds the true date and
        controls the false-positive rate when there is a break.
    impulse_dummy : bool, default=True
        Include a one-row dummy at the date in the test regression (``"slope"`` never
        does). ``rule="min_t"`` without it is the test of Zivot and Andrews.
    change_point : int or date, default=None
        The known first row of the new regime: Perron's test. An integer is a position; one
        too large for that, such as a year, is looked up in the index. With two breaks, the
        other is searched for.
    lags : int, "bic", "aic" or "t", default="bic"
        The number of lagged differences, or how to choose it. ``"t"`` drops the last
        lag until one is significant at 10%.
    trimming : float or int, default=0.1
        The fraction or count of usable rows ruled out at each end; at least 3 rows.
    alpha : float, default=0.05
        The significance level.
    missing : {"raise", "drop"}, default="raise"
        ``"drop"`` leaves out rows that are missing, or whose lags are.
    max_lags : int, default=None
        The most lags to choose from. If None, ``12 (n / 100)^(1/4)``, but at most 24
        and at most a fifth of the rows.
    n_breaks : {1, 2}, default=1
        The second date is chosen as the first is, and given it. Two breaks need the default
        rule and impulse dummy, and a model other than ``"slope"``.
    direction : {None, "up", "down"}, default=None
        If the sign of the break is known beforehand, the rules that use a dummy's t look
        only that way.

    Attributes
    ----------
    statistic_, p_value_ : float
        The t statistic of the unit root, and its p-value.
    stationary_ : bool
        Whether the unit root is rejected. `BaseBreakDetector` lists the other
        attributes; ``coef_`` is the test regression written in levels.

    See Also
    --------
    AutoBreaks : Tests for breaks, whether or not there is a unit root.

    References
    ----------
    Popp, S. (2007). Identification of the true break date in innovational outlier unit root
    tests. Diskussionsbeitrag 152, University of Duisburg-Essen.

    Narayan, P. K. and Popp, S. (2010). A new unit root test with two structural breaks in level
    and slope at unknown time. Journal of Applied Statistics 37.

    Perron, P. (1989). The great crash, the oil price shock, and the unit root hypothesis.
    Econometrica 57.

    Zivot, E. and Andrews, D. W. K. (1992). Further evidence on the great crash, the oil-price
    shock, and the unit-root hypothesis. Journal of Business and Economic Statistics 10.

    Examples
    --------
    >>> import numpy as np
    >>> from skbreaks import BreakUnitRoot
    >>> walk = np.random.default_rng(0).normal(size=100).cumsum()
    >>> test = BreakUnitRoot().fit(walk + 10 * (np.arange(100) >= 60))
    >>> test.stationary_, test.change_points_
    (False, array([60]))
    """

    _tags: ClassVar[dict[str, Any]] = {"capability:multivariate": False}
    _constraints: ClassVar[dict[str, Constraint]] = {
        "model": one_of(*procedure.MODELS),
        "rule": one_of(*procedure.RULES, *procedure.TREND_RULES),
        "impulse_dummy": BOOLEAN,
        "change_point": CHANGE_POINT,
        "lags": at_least(0) | one_of("bic", "aic", "t"),
        "trimming": TRIMMING,
        "alpha": fraction(),
        "missing": one_of("raise", "drop"),
        "max_lags": at_least(0) | NONE,
        "n_breaks": one_of(1, 2),
        "direction": one_of("up", "down") | NONE,
    }

    def __init__(
        self,
        model: str = "level",
        rule: str = "impulse",
        impulse_dummy: bool = True,
        change_point: Any = None,
        lags: int | str = "bic",
        trimming: float = 0.1,
        alpha: float = 0.05,
        missing: str = "raise",
        max_lags: int | None = None,
        n_breaks: int = 1,
        direction: str | None = None,
    ) -> None:
        self.model = model
        self.rule = rule
        self.impulse_dummy = impulse_dummy
        self.change_point = change_point
        self.lags = lags
        self.trimming = trimming
        self.alpha = alpha
        self.missing = missing
        self.max_lags = max_lags
        self.n_breaks = n_breaks
        self.direction = direction
        super().__init__()

    def _check_combination(self) -> None:
        if self.rule in procedure.TREND_RULES and self.model not in ("both", "slope"):
            raise ValueError(f"rule={self.rule!r} needs a broken trend. Use model='both'.")
        if self.direction and self.rule not in procedure.SIGNED:
            raise ValueError(
                f"rule={self.rule!r} has no sign. Leave direction as None, or use one of "
                f"{list(procedure.SIGNED)}."
            )
        usual = self.rule == "impulse" and self.impulse_dummy and self.model != "slope"
        if self.n_breaks == 2 and not usual:
            raise ValueError(
                "n_breaks=2 is Narayan and Popp's test. It needs rule='impulse', "
                "impulse_dummy=True, and model='mean', 'level' or 'both'."
            )

    def _analyse(self, table: Table) -> tuple[Terms, Findings, list[BreakWarning]]:
        if len(table.columns) > 1:
            raise ValueError(
                f"BreakUnitRoot tests one series, but X has the columns {listed(table.columns)}. "
                "Select one, or use detect_many."
            )
        self._check_combination()
        widest = (self.max_lags or MOST_LAGS) if isinstance(self.lags, str) else self.lags
        check_rows(self, len(table), 60_000_000 // (widest + 6), "Set fewer lags. ")
        stated = Specification(**{f.name: getattr(self, f.name) for f in fields(Specification)})
        lags = stated.choose_lags(table)
        regression = stated.regression(table, lags)
        sample, terms = regression.sample, regression.terms
        result = procedure.unit_root(sample, stated.plan(table, sample), self.rule)
        regimes, trend = procedure.estimate(sample, result)
        if regimes.variance[0] <= sample.floor or not regimes.identified.all():
            raise ValueError(DEGENERATE)
        plan, rows, unit = result.plan, sample.positions, regression.scale[-1]
        null = unit_root_null(sample.n, self.model != "mean", lags, plan)
        test = evaluate_test("unit root", result.statistic, null, self.alpha)
        self.lags_, self.statistic_, self.p_value_ = lags, test.statistic, test.p_value
        self.stationary_ = bool(test.reject)

        fitted, self._criterion = np.full((2, len(table)), np.nan)
        fitted[rows] = regression.centre[-1] + unit * trend
        candidates = rows[plan.first + plan.delay : plan.last + plan.delay + 1]
        searched = bool(result.dates.size) and self.change_point is None
        if searched:
            self._criterion[candidates] = result.criterion
        points = rows[regimes.bounds[1:-1]]
        cautions: list[BreakWarning] = []
        if points.size < self.n_breaks:
            needed = stated.rows_needed(sample, points.size + 1) + len(table) - sample.n
            what = ("second ", "one-break") if points.size else ("", "plain Dickey-Fuller")
            warning = ShortSeriesWarning(
                f"No {what[0]}break was allowed for: that needs at least {needed} rows, and there "
                f"are {len(table)}. This is a {what[1]} test; pass more data."
            )
            cautions.append(warning)
        words = explain(
            name_of(terms),
            self.model,
            test,
            lags,
            table.dates[points],
            searched,
            at_edge=searched and bool(np.isin(points, candidates[[0, -1]]).any()),
            fooled=self.model == "slope"
            or not self.impulse_dummy
            or (searched and self.rule != "impulse"),
        )
        if terms.uses_time:
            words["model"] += f" {table.clock.describe()}"
        coef, stderr = regression.coefficients(regimes)
        findings = Findings(
            name=name_of(terms),
            dates=table.dates,
            y=table.columns[terms.target],
            fitted=fitted,
            change_points=points,
            terms=terms.names,
            coef=coef,
            stderr=stderr,
            sigma=unit * np.sqrt(regimes.variance),
            tests=(test,),
            method=f"Unit-root test with {'two breaks' if points.size == 2 else 'a break'}",
            **words,
        )
        return terms, findings, cautions

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the series and its broken trend, and the dating criterion by date.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        Axes
            Those of the series.
        """
        label = (procedure.RULES | procedure.TREND_RULES)[self.rule]
        label = label.replace(
            "|t|", {"up": "t", "down": "minus the t"}.get(self.direction or "", "|t|")
        )
        return draw_with_criterion(self._found, self._criterion, label, ax)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets that sktime's checks run on."""
        return [{}, {"model": "mean", "rule": "min_t", "impulse_dummy": False, "lags": 1}]
