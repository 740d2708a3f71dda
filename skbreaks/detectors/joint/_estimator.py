"""The detector of breaks in coefficients and in variance."""

from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

import numpy as np

from skbreaks.detectors.base._cautions import bound_warning, persistence_warning, unreliable_warning
from skbreaks.detectors.base._regression import Regression
from skbreaks.detectors.base._regression_detector import (
    Outcome,
    RegressionDetector,
    check_room,
)
from skbreaks.detectors.base._reliability import why_unreliable
from skbreaks.detectors.joint._cautions import flat_warning
from skbreaks.detectors.joint._dating import Configuration, JointDating
from skbreaks.detectors.joint._estimates import KINDS, joint_intervals, weighted_regimes
from skbreaks.detectors.joint._likelihood import COEFFICIENTS, VARIANCE
from skbreaks.detectors.joint._selection import general_to_specific, specific_to_general
from skbreaks.detectors.joint._tests import Counts, JointOptions, JointTests
from skbreaks.inputs._limits import check_likelihood, check_search
from skbreaks.inputs._parameters import (
    BOOLEAN,
    NONE,
    Constraint,
    Lags,
    Periods,
    at_least,
    fraction,
    one_of,
)
from skbreaks.inputs._warnings import BreakWarning
from skbreaks.regression._sample import BreakTest

# The orders in which the two kinds can interleave number 8,989 for six of each.
_MOST_OF_EACH, _MOST_OF_ONE = 6, 10

_HYPOTHESES = {
    "general_to_specific": (
        "In a test (M,N|m,n), H0 is m breaks in the coefficients and n in the variance. H1 is M "
        "and N, or for UDmax, up to that many. If UDmax rejects, the weakest break is dropped "
        "from the largest model until all that remain are significant."
    ),
    "sequential": (
        "For supSeq(l+1|l), H0 is l dates at which anything breaks and H1 is one more. Then, at "
        "each date, H0 is that the coefficients, or the variance, are the same on both sides."
    ),
}
_CORRECTED = (
    " correction='auto' corrected the p-values for the rows that each regime's estimates use up, "
    "and for serial correlation where the residuals show it."
)


class JointBreaks(RegressionDetector):
    """Find breaks in coefficients and in variance, at the same dates or not (Zhou and Perron).

    Either kind, if ignored, distorts tests for the other. Here both are dated together
    by Gaussian quasi-maximum likelihood. Distinct dates are at least the trimming apart.

    Parameters
    ----------
    n_coef_breaks, n_variance_breaks : int, default=None
        Set a count instead of choosing it. If only one is set, the other is chosen
        general-to-specific.
    max_coef_breaks, max_variance_breaks : int, default=2
        The most breaks of each kind; lowered to what the trimming allows.
    selection : {"general_to_specific", "sequential"}, default="general_to_specific"
        Drop insignificant breaks from the largest model; or add dates one at a time
        and then classify each, which is weak when the kinds break at different dates.
    correction : {"auto", "hybrid", "null", "alternative", "iid", "none"}, default="auto"
        How tests on the variance allow for non-normal errors and volatility
        clustering. ``"hybrid"``, ``"null"`` and ``"alternative"`` name the residuals
        behind a kernel estimate; ``"iid"`` uses the kurtosis alone; ``"none"`` assumes
        normality. ``"auto"`` has the statistics of ``"hybrid"``, with p-values corrected
        for the sample's size and for any serial correlation.
    serial_correlation : bool, default=False
        Test the coefficients with Wald statistics that allow for correlated errors.
    target, trend, lags, seasonal_period, fixed, outliers
        The regression: see `RegressionDetector`.
    trimming, alpha, missing, confidence
        The search, described there too.

    Attributes
    ----------
    coef_change_points_, variance_change_points_ : ndarray of int
        The change points of each kind; ``change_points_`` is their union, and
        ``breaks_["kind"]`` is ``"coefficients"``, ``"variance"`` or ``"both"``.
    loglik_ : float
        The maximised log-likelihood. `BaseBreakDetector` lists the other attributes.

    See Also
    --------
    VarianceBreaks : Breaks in variance alone.
    BaiPerron : Breaks in coefficients alone.

    References
    ----------
    Zhou, J. and Perron, P. (2008). Testing for breaks in coefficients and error variance:
    simulations and applications. Working paper, Boston University.

    Perron, P., Yamamoto, Y. and Zhou, J. (2020). Testing jointly for structural changes in the
    error variance and coefficients of a linear regression model. Quantitative Economics 11.

    Examples
    --------
    >>> from skbreaks import JointBreaks
    >>> from skbreaks.datasets import load_real_interest_rate
    >>> model = JointBreaks(2, 1, trimming=10).fit(load_real_interest_rate())
    >>> model.breaks_["kind"].tolist()
    ['both', 'coefficients']
    >>> round(model.test(null=(2, 0), alternative=(2, 1)).statistic, 2)
    16.2
    """

    _method = "Breaks in coefficients and variance"
    _constraints: ClassVar[dict[str, Constraint]] = {
        **RegressionDetector._constraints,
        "confidence": fraction() | NONE,
        "n_coef_breaks": at_least(0) | NONE,
        "n_variance_breaks": at_least(0) | NONE,
        "max_coef_breaks": at_least(0),
        "max_variance_breaks": at_least(0),
        "selection": one_of(*_HYPOTHESES),
        "correction": one_of("auto", "hybrid", "null", "alternative", "iid", "none"),
        "serial_correlation": BOOLEAN,
    }

    def __init__(
        self,
        n_coef_breaks: int | None = None,
        n_variance_breaks: int | None = None,
        max_coef_breaks: int = 2,
        max_variance_breaks: int = 2,
        selection: str = "general_to_specific",
        correction: str = "auto",
        serial_correlation: bool = False,
        target: Hashable = None,
        trend: str = "c",
        lags: Lags = 0,
        seasonal_period: Periods = None,
        fixed: Sequence[Hashable] = (),
        trimming: float = 0.15,
        alpha: float = 0.05,
        missing: str = "raise",
        outliers: str = "keep",
        confidence: float | None = None,
        *,
        holidays: Any = None,
    ) -> None:
        self.n_coef_breaks = n_coef_breaks
        self.n_variance_breaks = n_variance_breaks
        self.max_coef_breaks = max_coef_breaks
        self.max_variance_breaks = max_variance_breaks
        self.selection = selection
        self.correction = correction
        self.serial_correlation = serial_correlation
        self.target = target
        self.trend = trend
        self.lags = lags
        self.seasonal_period = seasonal_period
        self.fixed = fixed
        self.trimming = trimming
        self.alpha = alpha
        self.missing = missing
        self.outliers = outliers
        self.confidence = confidence
        self.holidays = holidays
        super().__init__()

    def _search(self, regression: Regression) -> Outcome:
        sample = self._sample = regression.sample
        auto, robust = self.correction == "auto", bool(self.serial_correlation)
        self._options = JointOptions(
            "hybrid" if auto else self.correction, robust, self.alpha, auto
        )
        dating = JointDating(sample)
        self._configurations = dating.found
        asked = self.n_coef_breaks, self.n_variance_breaks
        bounds = self.max_coef_breaks, self.max_variance_breaks
        least = self._counts("(n_coef_breaks, n_variance_breaks)", [a or 0 for a in asked])
        limits = [
            min(b, sample.capacity) if a is None else a for a, b in zip(asked, bounds, strict=True)
        ]
        most = self._counts("(max_coef_breaks, max_variance_breaks)", limits)
        check_likelihood(self, sample)
        check_search(self, sample, sum(most))
        selection = self.selection if asked == (None, None) else "general_to_specific"
        tester = JointTests(dating, self._options)
        if selection == "sequential":
            result = specific_to_general(tester, most)
        else:
            result = general_to_specific(tester, least, most)
        found = result.found
        self.coef_change_points_ = sample.positions[found.bounds_of(COEFFICIENTS)[1:-1]]
        self.variance_change_points_ = sample.positions[found.bounds_of(VARIANCE)[1:-1]]
        self.loglik_ = float(found.loglik - sample.n * np.log(regression.scale[-1]))
        warning = flat_warning(dating, found)
        for i, (kind, name) in enumerate(
            [(COEFFICIENTS, "max_coef_breaks"), (VARIANCE, "max_variance_breaks")]
        ):
            if asked[i] is None:
                warning = warning or bound_warning(found.count(kind), most[i], bounds[i], name)
        regimes = weighted_regimes(dating, found, self.serial_correlation)
        return Outcome(
            regimes,
            joint_intervals(sample, regimes, self._confidence),
            result.tests,
            _HYPOTHESES[selection]
            + ("" if None in asked else " Here both counts were set.")
            + (_CORRECTED if auto else ""),
            columns={"kind": np.array([KINDS[kind] for kind in found.kinds], dtype=str)},
            warning=warning,
            doubt=self._doubt(tester, found) if None in asked else None,
        )

    def _doubt(self, tester: JointTests, found: Configuration) -> BreakWarning | None:
        if not found.count(COEFFICIENTS):
            return None
        sample, robust = tester.dating.weighted(found), self._options.serial_correlation
        if self._options.small_sample and not robust:
            return persistence_warning(tester.sample, tester.inflations.errors)
        how = sample.covariance("prewhitened" if robust else "none", not robust)
        why = why_unreliable(sample, found.bounds_of(COEFFICIENTS), how)
        if robust:
            return unreliable_warning("serial_correlation=True", why, "the defaults")
        return unreliable_warning(f"correction={self.correction!r}", why, "correction='auto'")

    def _describe(self, regression: Regression) -> str:
        return regression.describe().replace("Free to break: ", "Free to break: the variance, and ")

    def _counts(self, name: str, pair: Any, lower: bool = False) -> Counts:
        """Check a pair of counts; if ``lower``, bring it down to what the trimming allows."""
        if np.shape(pair) != (2,) or not all(map(at_least(0).accepts, pair)):
            raise ValueError(
                f"{name} must be a pair of counts (coefficient breaks, variance breaks), "
                f"such as (1, 0); got {pair!r}."
            )
        m, n = (int(min(count, self._sample.capacity) if lower else count) for count in pair)
        check_room(self._sample, max(m, n), f"{name}={(m, n)}")
        if max(m, n) > (_MOST_OF_EACH if min(m, n) > 2 else _MOST_OF_ONE):
            raise ValueError(
                f"{name}={(m, n)} is too many to search jointly: the limit is {_MOST_OF_EACH} of "
                f"each, or {_MOST_OF_ONE} and 2. For more, use BaiPerron or VarianceBreaks."
            )
        return m, n

    def _tester(self) -> JointTests:
        self.check_is_fitted()
        return JointTests(JointDating(self._sample, self._configurations), self._options)

    def test(self, null: Counts, alternative: Counts) -> BreakTest:
        """Test one pair of counts (coefficient breaks, variance breaks) against another.

        ``(0, 0)`` against ``(0, n)`` is supLR1, ``(m, 0)`` against ``(m, n)`` supLR2,
        ``(0, n)`` against ``(m, n)`` supLR3, and ``(0, 0)`` against ``(m, n)`` supLR4.
        One more break of a kind that the null already has is a sequential test.

        Parameters
        ----------
        null : pair of int
            The numbers of breaks in the coefficients and in the variance under H0.
        alternative : pair of int
            Those under H1.

        Returns
        -------
        BreakTest
            With ``statistic``, ``p_value``, ``critical_value`` and ``reject``.
        """
        return self._tester().test(
            self._counts("null", null), self._counts("alternative", alternative)
        )

    def udmax(self, null: Counts, up_to: Counts) -> BreakTest:
        """Test against any number of breaks up to ``up_to``, lowered to what fits.

        The statistic is the largest of supLR1, 2, 3 or 4, chosen as in `test`.

        Parameters
        ----------
        null : pair of int
            The numbers of breaks in the coefficients and in the variance under H0.
        up_to : pair of int
            The most of each that H1 may have.

        Returns
        -------
        BreakTest
            The statistic, its p-value and its critical value.
        """
        tester, null = self._tester(), self._counts("null", null)
        check_room(self._sample, 1, "A test")
        return tester.udmax(null, self._counts("up_to", up_to, lower=True))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets that sktime's checks run on."""
        return [{}, {"selection": "sequential", "serial_correlation": True, "trimming": 0.25}]
