"""The detector of breaks in variance alone."""

from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

import numpy as np

from skbreaks.detectors.base._cautions import bound_warning
from skbreaks.detectors.base._regression import Regression
from skbreaks.detectors.base._regression_detector import Outcome, RegressionDetector
from skbreaks.detectors.joint._cautions import flat_warning
from skbreaks.detectors.joint._dating import JointDating
from skbreaks.detectors.joint._estimates import KINDS, joint_intervals, weighted_regimes
from skbreaks.detectors.joint._likelihood import VARIANCE
from skbreaks.detectors.joint._variance_tests import absolute_residuals, cusum_of_squares
from skbreaks.inputs._limits import check_likelihood
from skbreaks.inputs._parameters import NONE, Constraint, Lags, Periods, at_least, fraction, one_of
from skbreaks.inputs._terms import Terms

_METHODS = {"cusum_of_squares": cusum_of_squares, "absolute_residuals": absolute_residuals}


class VarianceBreaks(RegressionDetector):
    """Find breaks in the error variance of a regression whose coefficients are stable.

    These tests mislead when the mean breaks too: they report that as a change in
    variance. Unless the coefficients are known to be stable, use `JointBreaks`.

    Parameters
    ----------
    method : {"cusum_of_squares", "absolute_residuals"}, default="cusum_of_squares"
        The CUSUM of squared recursive residuals, or a test for a break in the mean
        of the absolute residuals. Either is applied again inside each regime found.
    correction : {"hac", "none"}, default="hac"
        ``"hac"`` allows for heavy tails and volatility clustering.
    target, trend, lags, seasonal_period, fixed, outliers
        The regression: see `RegressionDetector`.
    trimming, alpha, max_breaks, missing, confidence
        The search, described there too. No coefficient
        breaks here, so ``fixed`` changes nothing.

    See Also
    --------
    JointBreaks : Allows for breaks in the coefficients too.

    References
    ----------
    Zhou, J. and Perron, P. (2008). Testing for breaks in coefficients and error variance:
    simulations and applications. Working paper, Boston University.

    Brown, R. L., Durbin, J. and Evans, J. M. (1975). Techniques for testing the constancy of
    regression relationships over time. Journal of the Royal Statistical Society B 37.

    Examples
    --------
    >>> from skbreaks import VarianceBreaks
    >>> from skbreaks.datasets import load_us_macro
    >>> growth = 100 * load_us_macro()["realgdp"].pct_change().dropna()
    >>> VarianceBreaks(lags=1).fit(growth).breaks_["first_after"].dt.year.tolist()
    [1984]
    """

    _method = "Breaks in variance"
    _coefficients_break = False
    _constraints: ClassVar[dict[str, Constraint]] = {
        **RegressionDetector._constraints,
        "confidence": fraction() | NONE,
        "method": one_of(*_METHODS),
        "correction": one_of("hac", "none"),
        "max_breaks": at_least(1),
    }

    def __init__(
        self,
        method: str = "cusum_of_squares",
        correction: str = "hac",
        target: Hashable = None,
        trend: str = "c",
        lags: Lags = 0,
        seasonal_period: Periods = None,
        fixed: Sequence[Hashable] = (),
        trimming: float = 0.15,
        alpha: float = 0.05,
        max_breaks: int = 5,
        missing: str = "raise",
        outliers: str = "keep",
        confidence: float | None = None,
        *,
        holidays: Any = None,
    ) -> None:
        self.method = method
        self.correction = correction
        self.target = target
        self.trend = trend
        self.lags = lags
        self.seasonal_period = seasonal_period
        self.fixed = fixed
        self.trimming = trimming
        self.alpha = alpha
        self.max_breaks = max_breaks
        self.missing = missing
        self.outliers = outliers
        self.confidence = confidence
        self.holidays = holidays
        super().__init__()

    def _fixed_terms(self, terms: Terms) -> list[Hashable]:
        # Every regime is tested on a regression of its own, so it must hold every term.
        terms.are_fixed(self.fixed)
        return []

    def _describe(self, regression: Regression) -> str:
        return f"Only the variance may break. Regimes have at least {regression.sample.h} rows."

    def _search(self, regression: Regression) -> Outcome:
        sample = regression.sample
        most = min(self.max_breaks, sample.capacity)
        check_likelihood(self, sample)
        result = _METHODS[self.method](sample, most, self.correction == "hac", self.alpha)
        count, dating = result.bounds.size - 2, JointDating(sample, cells=result.bounds.size)
        found = dating.at(result.bounds, np.full(count, VARIANCE))
        caution = (
            "A shift in the mean or in a coefficient also shows up here as a break in variance. "
            "JointBreaks tells the two apart."
        )
        regimes = weighted_regimes(dating, found, False)
        return Outcome(
            regimes,
            joint_intervals(sample, regimes, self._confidence),
            result.tests,
            "In test (l+1|l), H0 is l breaks in the variance and H1 is one more. Both take the "
            "coefficients to be constant.",
            columns={"p_value": result.p_values, "kind": np.full(count, KINDS[VARIANCE])},
            notes=(caution,) if count else (),
            warning=flat_warning(dating, found) or bound_warning(count, most, self.max_breaks),
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets that sktime's checks run on."""
        return [{}, {"method": "absolute_residuals", "correction": "none", "alpha": 0.5}]
