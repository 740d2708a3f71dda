"""The base class of the detectors that share one description of the regression."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from skbreaks.core._compile import Ints
from skbreaks.core._wald import Covariance
from skbreaks.detectors.base._cautions import (
    edge_warning,
    growth_warning,
    outlier_warning,
    shape_warning,
)
from skbreaks.detectors.base._detector import BaseBreakDetector
from skbreaks.detectors.base._regression import Regression, bic_lags, build_regression, outlier_rows
from skbreaks.inputs._limits import check_terms
from skbreaks.inputs._parameters import (
    HOLIDAYS,
    PERIODS,
    TRIMMING,
    Constraint,
    Lags,
    Periods,
    at_least,
    fraction,
    is_whole,
    one_of,
    several,
)
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import Terms, find_target, list_terms, name_of
from skbreaks.inputs._warnings import (
    BreakWarning,
    FlatSeriesWarning,
    MisspecificationWarning,
    ShortSeriesWarning,
)
from skbreaks.regression._lag_order import MAX_LAGS
from skbreaks.regression._regimes import Intervals, Regimes, estimate_regimes
from skbreaks.regression._sample import BreakTest, Sample
from skbreaks.report._findings import Findings


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a method found, in the rows and units of the sample."""

    regimes: Regimes
    intervals: Intervals | None
    tests: tuple[BreakTest, ...]
    hypotheses: str
    columns: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warning: BreakWarning | None = None
    doubt: BreakWarning | None = None
    """Why the tests may reject too often, if they may."""


class RegressionDetector(BaseBreakDetector):
    """The parameters that describe the regression, shared by five detectors.

    Parameters
    ----------
    target : column name, default=None
        The response. The other columns are regressors. Needed if ``X`` has several.
    trend : {"c", "ct", "n"}, default="c"
        An intercept, an intercept and a trend (the time since the first row), or neither.
    lags : int, list of int, "bic" or "bg", default=0
        Lags of the response as regressors: how many, or which, such as ``[1, 12]``.
        ``"bic"`` chooses up to 5, without breaks. ``"bg"`` then adds more, up to those 5,
        while the Breusch-Godfrey test finds autocorrelation at four lags.
    seasonal_period : int, float or list of them, default=None
        Adds seasons, such as ``12`` or ``[7, 365.25]``, which follow the calendar if the
        rows have dates. One integer gives dummies. Otherwise a period that is fractional
        or above 31 gives a few Fourier terms.
    fixed : list, default=()
        Terms whose coefficients never break: column names, ``"const"``, ``"trend"``,
        ``"lags"`` or ``"seasonal"``.
    trimming : float or int, default=0.15
        The shortest regime: a fraction of the usable rows, or a count of rows.
    alpha : float, default=0.05
        The significance level.
    max_breaks : int, default=5
        The most breaks to look for; lowered to what the trimming allows.
    missing : {"raise", "drop"}, default="raise"
        ``"drop"`` leaves out rows with a missing or infinite value, or whose lags have
        one. Positions still count every row of ``X``.
    confidence : float, default=None
        The coverage of the confidence intervals for dates; ``1 - alpha`` if None.
    outliers : {"keep", "drop"}, default="keep"
        Additive outliers, up to three rows long, are kept with a warning, or else treated
        as missing and listed in ``outliers_``. A shift that stays is not an outlier.
    holidays : str, calendar of the holidays package, or dates, default=None
        Adds a fixed term for each holiday: of a country such as ``"US"`` or ``"DE-BY"``, or of
        a list of dates, or of a dict of names by date. Months get terms for the days around the
        holidays that move between them.
    """

    _constraints: ClassVar[dict[str, Constraint]] = {
        "trend": one_of("c", "ct", "n"),
        "lags": at_least(0) | several(at_least(1), "a list of lags from 1") | one_of("bic", "bg"),
        "seasonal_period": PERIODS,
        "trimming": TRIMMING,
        "alpha": fraction(),
        "missing": one_of("raise", "drop"),
        "outliers": one_of("keep", "drop"),
        "holidays": HOLIDAYS,
    }
    _method: ClassVar[str]
    _coefficients_break: ClassVar[bool] = True

    target: Hashable
    trend: str
    lags: Lags
    seasonal_period: Periods
    fixed: Any
    trimming: float
    alpha: float
    correction: str
    outliers: str
    holidays: Any

    def _search(self, regression: Regression) -> Outcome:
        """Run the method. The sample may have room for no break at all."""
        raise NotImplementedError

    def _adds_lags(self) -> bool:
        """Tell whether the correction models serial correlation with fixed lags."""
        return self.correction == "parametric"

    def _choose_added_lags(self, table: Table, terms: Terms) -> int:
        return bic_lags(table, terms)

    def _fixed_terms(self, terms: Terms) -> list[Hashable]:
        return terms.named(self.fixed)

    def _regression(self, table: Table) -> Regression:
        target = find_target(table, self.target)

        def with_lags(lags: Any) -> Terms:
            return list_terms(table, target, self.trend, self.seasonal_period, lags, self.holidays)

        adds = self._has_no_lags and self._adds_lags()
        if adds:
            # Noiseless steps have no errors to correct for, and lags would only blur them.
            changes = int(np.count_nonzero(np.diff(table.columns[target])))
            adds = changes > getattr(self, "max_breaks", 0)
        if adds:
            terms = with_lags(self._choose_added_lags(table, with_lags(MAX_LAGS)))
        elif isinstance(self.lags, str):
            terms = with_lags(bic_lags(table, with_lags(MAX_LAGS), self.lags == "bg"))
        else:
            terms = with_lags(self.lags)
        fixed = self._fixed_terms(terms) + (["lags"] if adds else [])
        return build_regression(table, terms, fixed, self.trimming)

    @property
    def _has_no_lags(self) -> bool:
        return not isinstance(self.lags, str) and not np.any(self.lags)

    @property
    def _confidence(self) -> float:
        return float(getattr(self, "confidence", None) or 1.0 - self.alpha)

    def _estimate(self, sample: Sample, bounds: Ints, how: Covariance) -> tuple[Regimes, Intervals]:
        return estimate_regimes(sample, bounds, how, self._confidence)

    def _analyse(self, table: Table) -> tuple[Terms, Findings, list[BreakWarning]]:
        target = find_target(table, self.target)
        static = list_terms(table, target, self.trend, self.seasonal_period, 0, self.holidays)
        check_terms(self, len(table), len(static.terms))
        outliers = outlier_rows(table, static)
        dropped = outliers.rows if self.outliers == "drop" else outliers.rows[:0]
        regression = self._regression(table.without(target, dropped))
        sample, terms = regression.sample, regression.terms
        outcome = self._search(regression)
        regimes, rows = outcome.regimes, sample.positions
        self.lags_ = sorted(map(int, self.lags)) if np.ndim(self.lags) else terms.lags  # type: ignore[arg-type]

        conclusion = None if sample.capacity else self._too_short(sample, len(table))
        found = [None if dropped.size else outlier_warning(outliers, table.dates)]
        if conclusion:
            found.insert(0, ShortSeriesWarning(conclusion))
        else:
            found += self._cautions(table, regression, outcome)
        cautions = [caution for caution in found if caution is not None]

        y, unit = table.columns[terms.target], regression.scale[-1]
        fitted = np.full(len(table), np.nan)
        fitted[rows] = y[rows] - unit * regimes.residuals
        columns = {}
        if (ends := outcome.intervals) is not None:
            columns = {
                "lower": rows[ends.lower],
                "upper": rows[ends.upper],
                "clipped": ends.clipped,
            }
        coef, stderr = regression.coefficients(regimes)
        findings = Findings(
            name=name_of(terms),
            dates=table.dates,
            y=y,
            fitted=fitted,
            change_points=rows[regimes.bounds[1:-1]],
            terms=terms.names,
            coef=coef,
            stderr=stderr,
            sigma=unit * np.sqrt(regimes.variance),
            tests=outcome.tests,
            method=self._method,
            model=self._describe(regression)
            + (f" {table.clock.describe()}" if terms.uses_time else ""),
            hypotheses=outcome.hypotheses,
            columns=columns | outcome.columns,
            confidence=self._confidence,
            conclusion=conclusion,
            notes=(*map(str, cautions[bool(conclusion) :]), *outcome.notes),
            outliers=tuple(dropped.tolist()),
            unlisted=tuple(term.name for term in terms.terms if term.kind == "calendar"),
        )
        return terms, findings, cautions

    def _cautions(self, table: Table, regression: Regression, outcome: Outcome) -> list[Any]:
        """Return the likeliest cause of a wrong answer, and any doubt about the tests."""
        sample, terms, bounds = regression.sample, regression.terms, outcome.regimes.bounds
        if isinstance(outcome.warning, FlatSeriesWarning | MisspecificationWarning):
            return [outcome.warning]
        # Lags and other series can account for growth, and do if no break was needed.
        explained = bounds.size == 2 and (terms.lags or len(table.columns) > 1)
        cause = None if explained else growth_warning(table.columns[terms.target], sample)
        if cause := cause or shape_warning(sample, bounds, table.dates, self._coefficients_break):
            return [cause] if isinstance(cause, MisspecificationWarning) else [cause, outcome.doubt]
        return [outcome.warning, outcome.doubt, edge_warning(sample, bounds, table.dates)]

    def _describe(self, regression: Regression) -> str:
        return regression.describe()

    def _too_short(self, sample: Sample, rows: int) -> str:
        needed = 2 * sample.q + sample.p + 1
        if is_whole(self.trimming):
            needed, remedy = max(needed, 2 * sample.h), "lower trimming"
        elif sample.h > sample.q:
            needed, remedy = max(needed, 2 * sample.h), "let fewer terms break"
        else:
            needed = max(needed, math.ceil((sample.q + 1) / self.trimming - 1e-9))
            remedy = "raise trimming or let fewer terms break"
        return (
            f"No break was looked for: with {sample.q} breaking coefficient(s) and "
            f"trimming={self.trimming}, two regimes need at least {needed + rows - sample.n} "
            f"rows, and there are {rows}. Pass more data, or {remedy}."
        )


def check_room(sample: Sample, count: int, asked: str) -> None:
    """Raise unless ``count`` breaks fit in the sample."""
    if count > sample.capacity:
        raise ValueError(
            f"{asked} does not fit: {sample.n} usable rows hold at most {sample.capacity} "
            f"break(s), with regimes of {sample.h} rows or more and {sample.q} breaking "
            "coefficient(s). Ask for fewer, change trimming, or pass more data."
        )
