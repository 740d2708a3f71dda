"""The unit-root test with one break."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from skbreaks.core._unit_root import Plan
from skbreaks.detectors._base import BaseBreakDetector
from skbreaks.detectors._regression_detector import name_of
from skbreaks.distributions._unit_root import unit_root_null
from skbreaks.inputs._columns import listed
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
from skbreaks.inputs._regression import (
    Regression,
    build_regression,
    complete_rows,
    shortest_regime,
)
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import Terms, find_target, list_terms
from skbreaks.inputs._warnings import BreakWarning, ShortSeriesWarning
from skbreaks.procedures import _unit_root as procedure
from skbreaks.procedures._sample import Sample, judge
from skbreaks.report._findings import Findings
from skbreaks.report._plot import draw_with_criterion
from skbreaks.report._unit_root import explain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEGENERATE = (
    "The series has no noise to test: it is constant, or a line, steps or a recursion fit it "
    "exactly. A unit-root test needs random variation, so treat it as deterministic."
)


class BreakUnitRoot(BaseBreakDetector):
    """Test for a unit root, allowing for one break under both hypotheses (Popp).

    It answers "should I difference this series?" without being fooled by a large
    jump. P-values are simulated, with a fixed seed, for this length and these settings.

    Parameters
    ----------
    model : {"level", "mean", "both", "slope"}, default="level"
        What breaks: the level of a trending series, the mean of one without a trend,
        both level and slope, or the slope alone.
    rule : str, default="impulse"
        How the date is chosen: ``"impulse"``, ``"min_t"``, ``"break_t"``,
        ``"shifted_break_t"``, ``"sbc"`` or ``"joint_f"``. Only the first both finds
        the true date and keeps its level when there is a break.
    impulse_dummy : bool, default=True
        Include a one-row dummy at the date in the test regression (``"slope"`` never
        does). ``rule="min_t"`` without it is the test of Zivot and Andrews.
    change_point : int, default=None
        A known date, as the position of the new regime's first row: Perron's test.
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

    Attributes
    ----------
    statistic_, p_value_ : float
        The t statistic of the unit root, and its p-value.
    stationary_ : bool
        Whether the unit root is rejected. `BaseBreakDetector` lists the other
        attributes; ``coef_`` is the test regression written in levels.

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
        "rule": one_of(*procedure.RULES),
        "impulse_dummy": BOOLEAN,
        "change_point": at_least(1) | NONE,
        "lags": at_least(0) | one_of("bic", "aic", "t"),
        "trimming": TRIMMING,
        "alpha": fraction(),
        "missing": one_of("raise", "drop"),
        "max_lags": at_least(0) | NONE,
    }

    def __init__(
        self,
        model: str = "level",
        rule: str = "impulse",
        impulse_dummy: bool = True,
        change_point: int | None = None,
        lags: int | str = "bic",
        trimming: float = 0.1,
        alpha: float = 0.05,
        missing: str = "raise",
        max_lags: int | None = None,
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
        super().__init__()

    def _terms_for(self, table: Table, lags: int) -> Terms:
        trend = "c" if self.model == "mean" else "ct"
        return list_terms(table, find_target(table, None), trend, None, lags + 1)

    def _regression(self, table: Table, lags: int) -> Regression:
        regression = build_regression(table, self._terms_for(table, lags), (), 0.5)
        if regression.order.size < regression.fixed.size:
            raise ValueError(_DEGENERATE)
        return regression

    def _rows_needed(self, sample: Sample) -> int:
        """Return the usable rows that two regimes, and the dummies' coefficients, take."""
        h = max(shortest_regime(self.trimming, sample.n), procedure.SHORTEST)
        return max(2 * h, sample.q + 5)

    def _plan(self, sample: Sample) -> Plan:
        if self.change_point is not None:
            first = last = int(np.searchsorted(sample.positions, self.change_point))
            if min(first, sample.n - first) < procedure.SHORTEST or sample.n < sample.q + 5:
                raise ValueError(
                    f"change_point={self.change_point} needs {procedure.SHORTEST} usable rows on "
                    f"each side and {sample.q + 5} in all, but those are rows "
                    f"{sample.positions[0]} to {sample.positions[-1]}. Give a position from 0, "
                    "not a date, or use fewer lags."
                )
        elif sample.n < self._rows_needed(sample):
            return procedure.plan_without_break()
        else:
            first = max(shortest_regime(self.trimming, sample.n), procedure.SHORTEST)
            last = sample.n - first
        return procedure.make_plan(self.model, self.rule, bool(self.impulse_dummy), first, last)

    def _choose_lags(self, table: Table) -> int:
        if not isinstance(self.lags, str):
            return int(self.lags)
        n = len(table)
        most = (
            int(min(12 * (n / 100) ** 0.25, 24, n // 5)) if self.max_lags is None else self.max_lags
        )
        most = min(most, n // 2)
        while (
            most
            and complete_rows(self._terms_for(table, most).evaluate(table))[0].size < 2 * most + 10
        ):
            most -= 1
        if most == 0:
            return 0
        common = self._regression(table, most).sample
        lags = procedure.choose_lags(common, self.lags, None, procedure.plan_without_break())
        if self.impulse_dummy:
            # A large jump hides serial correlation, so choose again with it taken out.
            sample = self._regression(table, lags).sample
            first = procedure.unit_root(sample, self._plan(sample), self.rule)
            if first.date is not None:
                lags = procedure.choose_lags(
                    common, self.lags, sample.positions[first.date], first.plan
                )
        return lags

    def _analyse(self, table: Table) -> tuple[Terms, Findings, BreakWarning | None]:
        if len(table.columns) > 1:
            raise ValueError(
                f"BreakUnitRoot tests one series, but X has the columns {listed(table.columns)}. "
                "Select one, or use detect_many."
            )
        widest = (self.max_lags or 24) if isinstance(self.lags, str) else self.lags
        check_rows(self, len(table), 60_000_000 // (widest + 6), "Set fewer lags. ")
        lags = self._choose_lags(table)
        regression = self._regression(table, lags)
        sample, terms = regression.sample, regression.terms
        result = procedure.unit_root(sample, self._plan(sample), self.rule)
        regimes, trend = procedure.estimate(sample, result)
        if regimes.variance[0] <= sample.floor or not regimes.identified.all():
            raise ValueError(_DEGENERATE)
        plan, rows, unit = result.plan, sample.positions, regression.scale[-1]
        null = unit_root_null(sample.n, self.model != "mean", lags, plan)
        test = judge("unit root", result.statistic, null, self.alpha)
        self.lags_, self.statistic_, self.p_value_ = lags, test.statistic, test.p_value
        self.stationary_ = bool(test.reject)

        fitted, self._criterion = np.full((2, len(table)), np.nan)
        fitted[rows] = regression.centre[-1] + unit * trend
        candidates = rows[plan.first + plan.delay : plan.last + plan.delay + 1]
        searched = result.date is not None and self.change_point is None
        if searched:
            self._criterion[candidates] = result.criterion
        points, warning = rows[regimes.bounds[1:-1]], None
        if result.date is None:
            needed = self._rows_needed(sample) + len(table) - sample.n
            warning = ShortSeriesWarning(
                f"No break was allowed for: that needs at least {needed} rows, and there are "
                f"{len(table)}. This is a plain Dickey-Fuller test; pass more data."
            )
        words = explain(
            name_of(terms),
            self.model,
            test,
            lags,
            table.dates[points],
            searched,
            at_edge=searched and points[0] in candidates[[0, -1]],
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
            method="Unit-root test with a break",
            **words,
        )
        return terms, findings, warning

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the series and its broken trend, and the dating criterion by date."""
        return draw_with_criterion(self._found, self._criterion, procedure.RULES[self.rule], ax)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets that sktime's checks run on."""
        return [{}, {"model": "mean", "rule": "min_t", "impulse_dummy": False, "lags": 1}]
