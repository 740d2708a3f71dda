"""The classical tests of stability."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from skbreaks.detectors.base._cautions import persistence_warning, unreliable_warning
from skbreaks.detectors.base._regression import Regression, shortest_regime
from skbreaks.detectors.base._regression_detector import Outcome, RegressionDetector
from skbreaks.detectors.base._reliability import why_unreliable
from skbreaks.detectors.stability import _procedure as procedure
from skbreaks.detectors.stability._report import UNSTATED, WORDS, conclude, hypotheses
from skbreaks.inputs._known_date import CHANGE_POINT, position_of
from skbreaks.inputs._limits import check_search, check_windows
from skbreaks.inputs._parameters import NONE, Constraint, Lags, Periods, at_least, fraction, one_of
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import Terms
from skbreaks.inputs._warnings import BreakWarning, MisspecificationWarning, TrimmingWarning
from skbreaks.regression._regimes import estimate_regimes
from skbreaks.regression._sample import Sample, evaluate_test
from skbreaks.regression._small_sample_tests import WhitenedTester
from skbreaks.report._findings import Findings
from skbreaks.report._plot import Process, draw, draw_with_process
from skbreaks.report._summary import show_date

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SPELLINGS = {"supf": "sup_f", "avef": "ave_f", "expf": "exp_f"}


class StabilityTest(RegressionDetector):
    """Test whether a mean or a regression is stable: Chow, supF, CUSUM and their relatives.

    If the test rejects, one break is reported: at the given date, or else at the
    least-squares one.

    Parameters
    ----------
    method : str, default="sup_f"
        ``"sup_f"``, ``"ave_f"`` and ``"exp_f"`` sum up the F statistics of a break at each
        date, which are not divided by the number of coefficients. ``"chow"`` tests one
        date. ``"cusum"``, ``"recursive_cusum"`` and ``"mosum"`` follow sums of residuals,
        and ``"nyblom"`` those of the scores. ``"end_of_sample"`` is Andrews' test of the
        last rows, however few. The first three may be spelt without the underscore.
    change_point : int or date, default=None
        The first row of the new regime, for ``"chow"`` and ``"end_of_sample"``. An integer
        is a position; one too large for that, such as a year, is looked up in the index.
    window : float or int, default=0.15
        The MOSUM's window, as a fraction or a count of rows. Also the last rows that
        ``"end_of_sample"`` tests, if there is no ``change_point``.
    correction : {"auto", "none", "hac"}, default="auto"
        The allowance for serial correlation: an autoregression of the errors, as in
        `BaiPerron`; none, which is the textbook form; or a kernel estimate.
    target, trend, lags, seasonal_period, fixed, outliers
        The regression: see `RegressionDetector`.
    trimming, alpha, missing, confidence
        Described there too.

    Attributes
    ----------
    statistic_, p_value_ : float
        The result of the test.
    process_, boundary_ : Series
        The path that the statistic sums up, by date, and its critical boundary; empty for
        ``"chow"``. An F is dated by the first row of the new regime, and a MOSUM by the
        middle of its window. `BaseBreakDetector` lists the other attributes.

    See Also
    --------
    BaiPerron : Counts and dates several breaks.
    BreakMonitor : The sequential form, for rows that keep arriving.

    References
    ----------
    Chow, G. C. (1960). Tests of equality between sets of coefficients in two linear
    regressions. Econometrica 28.

    Andrews, D. W. K. (1993). Tests for parameter instability and structural change with unknown
    change point. Econometrica 61.

    Andrews, D. W. K. and Ploberger, W. (1994). Optimal tests when a nuisance parameter is
    present only under the alternative. Econometrica 62.

    Brown, R. L., Durbin, J. and Evans, J. M. (1975). Techniques for testing the constancy of
    regression relationships over time. Journal of the Royal Statistical Society B 37.

    Ploberger, W. and Kraemer, W. (1992). The CUSUM test with OLS residuals. Econometrica 60.

    Nyblom, J. (1989). Testing for the constancy of parameters over time. Journal of the
    American Statistical Association 84.

    Andrews, D. W. K. (2003). End-of-sample instability tests. Econometrica 71.

    Examples
    --------
    >>> from skbreaks import StabilityTest
    >>> from skbreaks.datasets import load_nile
    >>> test = StabilityTest(correction="none").fit(load_nile())
    >>> round(test.statistic_, 2), int(test.process_.idxmax())
    (75.93, 1899)
    """

    _method = "Stability test"
    _constraints: ClassVar[dict[str, Constraint]] = {
        **RegressionDetector._constraints,
        "method": one_of(*WORDS, *_SPELLINGS),
        "change_point": CHANGE_POINT,
        "window": fraction() | Constraint(at_least(1).accepts, "a count of rows"),
        "correction": one_of("auto", "none", "hac"),
        "confidence": fraction() | NONE,
    }

    def __init__(
        self,
        method: str = "sup_f",
        change_point: Any = None,
        window: float = 0.15,
        correction: str = "auto",
        target: Hashable = None,
        trend: str = "c",
        lags: Lags = 0,
        seasonal_period: Periods = None,
        fixed: Sequence[Hashable] = (),
        trimming: float = 0.15,
        alpha: float = 0.05,
        missing: str = "raise",
        confidence: float | None = None,
        outliers: str = "keep",
        *,
        holidays: Any = None,
    ) -> None:
        self.method = method
        self.change_point = change_point
        self.window = window
        self.correction = correction
        self.target = target
        self.trend = trend
        self.lags = lags
        self.seasonal_period = seasonal_period
        self.fixed = fixed
        self.trimming = trimming
        self.alpha = alpha
        self.missing = missing
        self.confidence = confidence
        self.outliers = outliers
        self.holidays = holidays
        super().__init__()

    @property
    def _test(self) -> str:
        """The method, in its main spelling."""
        return _SPELLINGS.get(self.method, self.method)

    def _analyse(self, table: Table) -> tuple[Terms, Findings, list[BreakWarning]]:
        self._given = None if self.change_point is None else position_of(self.change_point, table)
        if self._given is None and self._test == "chow":
            raise ValueError(
                "method='chow' tests a known date. Set change_point, or use method='sup_f'."
            )
        if self._given is not None and self._test not in procedure.AT_A_DATE:
            raise ValueError(
                f"method={self.method!r} looks at every date, and cannot use change_point. "
                "Use method='chow' to test that date, or leave change_point as None."
            )
        terms, found, warning = super()._analyse(table)
        if found.tests:
            date, given = show_date(table.dates[self._row]), self._test in procedure.AT_A_DATE
            found = replace(found, conclusion=conclude(found.name, found.tests[0], date, given))
        return terms, found, warning

    def _regression(self, table: Table) -> Regression:
        regression = super()._regression(table)
        sample = regression.sample
        if self._test in procedure.F_PATHS:
            return regression
        # The trimming only dates the break here, and must not stand in the way of the test.
        h = max(min(sample.h, sample.n // 2), sample.q + 1)
        return replace(regression, sample=replace(sample, h=h))

    def _width(self, sample: Sample) -> int:
        width = max(shortest_regime(self.window, sample.n), 1)
        if width >= sample.n:
            raise ValueError(
                f"window={self.window} covers all {sample.n} usable rows. Use a shorter one."
            )
        return width

    def _known_date(self, sample: Sample) -> int | None:
        if self._test not in procedure.AT_A_DATE:
            return None
        if self._given is None:
            date = sample.n - self._width(sample)
        else:
            date = int(np.searchsorted(sample.positions, self._given))
        m, k = sample.n - date, sample.q + sample.p
        if not date or not m:
            raise ValueError(
                f"change_point={self.change_point!r} needs usable rows on both sides, but those "
                f"are rows {sample.positions[0]} to {sample.positions[-1]}. Choose one between."
            )
        if self._test == "end_of_sample":
            if date < 2 * m + k:
                raise ValueError(
                    f"To judge the last {m} rows, method='end_of_sample' needs {2 * m + k} before "
                    f"them, and there are {date}. Test fewer rows, or use method='chow'."
                )
            check_windows(sample, m)
        return date

    def _search(self, regression: Regression) -> Outcome:
        sample, words = regression.sample, WORDS[self._test]
        check_search(self, sample, 1)
        claims = hypotheses(self._test, self.correction)
        if not sample.capacity:
            self.statistic_, self.p_value_ = 0.0, 1.0
            self._process = Process(words.process, sample.positions[:0], np.empty(0), np.empty(0))
            fit = self._estimate(sample, sample.whole, sample.covariance("none", False))
            return Outcome(*fit, (), claims)
        known = self._known_date(sample)
        tester = procedure.make_tester(sample, self._test, self.correction, self.alpha, known)
        width = self._width(sample) if self._test == "mosum" else 0
        evidence = procedure.run_test(tester, self._test, known, width)
        test = evaluate_test(words.name, evidence.statistic, evidence.null, self.alpha)
        self.statistic_, self.p_value_ = test.statistic, test.p_value
        averaged = self._test in ("ave_f", "exp_f", "nyblom")
        self._process = Process(
            words.process,
            sample.positions[evidence.rows],
            evidence.path,
            np.full(evidence.path.size, test.critical_value * evidence.shape),
            signed=self._test.endswith("sum"),
            level=float(test.statistic * evidence.shape) if averaged else None,
        )
        date = sample.split(0, sample.n) if known is None else known
        self._row = int(sample.positions[date])
        bounds = np.array([0, date, sample.n]) if test.reject else sample.whole
        errors = tester.errors if isinstance(tester, WhitenedTester) else None
        regimes, ends = estimate_regimes(sample, bounds, tester.how, self._confidence, errors)
        doubt = None if errors is None else persistence_warning(sample, errors)
        if errors is None and test.reject and self._test != "end_of_sample":
            why = why_unreliable(sample, bounds, tester.how)
            doubt = unreliable_warning(f"correction={self.correction!r}", why, "correction='auto'")
        columns = {"p_value": np.full(bounds.size - 2, test.p_value)}
        return Outcome(regimes, None if known else ends, (test,), claims, columns, doubt=doubt)

    def _cautions(self, table: Table, regression: Regression, outcome: Outcome) -> list[Any]:
        found = super()._cautions(table, regression, outcome)
        if self._test not in procedure.AT_A_DATE:
            return found
        found = [c for c in found if not isinstance(c, TrimmingWarning)]
        others = [c for c in found if not isinstance(c, MisspecificationWarning)]
        if len(others) == len(found) or (self.trend == "ct" and self.seasonal_period is not None):
            return found
        return [MisspecificationWarning(UNSTATED), *others]

    def _describe(self, regression: Regression) -> str:
        return regression.describe(trimmed=self._test not in procedure.AT_A_DATE)

    @property
    def process_(self) -> pd.Series:
        return self._found.along(self._process.rows, self._process.values, "process")

    @property
    def boundary_(self) -> pd.Series:
        return self._found.along(self._process.rows, self._process.boundary, "boundary")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the series and its fit, and the test's process against its boundary.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        Axes
            Those of the series.
        """
        found = replace(self._found, method=f"{WORDS[self._test].name} test")
        if not self._process.rows.size:
            return draw(found, ax)
        return draw_with_process(found, self._process, ax)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets that sktime's checks run on."""
        return [{}, {"method": "mosum", "correction": "none", "window": 0.3}]
