"""The smooth-transition detector."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from skbreaks.detectors.base._cautions import bound_warning
from skbreaks.detectors.base._diagnostics import lags_hide_breaks
from skbreaks.detectors.base._regression import Regression
from skbreaks.detectors.base._regression_detector import Outcome, RegressionDetector
from skbreaks.detectors.smooth_transition._procedure import Form, smooth_transition
from skbreaks.inputs._limits import check_search
from skbreaks.inputs._parameters import NONE, Constraint, Lags, Periods, at_least, fraction, one_of
from skbreaks.inputs._table import Table
from skbreaks.inputs._warnings import MisspecificationWarning

_HYPOTHESES = (
    "For LM(l+1|l), H0 is that the coefficients are constant between the l least-squares "
    "breaks, and H1 is that they change further. Each rejection adds a break and multiplies the "
    "level by tau. A gradual drift is rejected too, so look at the plot."
)


class SmoothTransitionBreaks(RegressionDetector):
    """Count breaks with a sequence of ordinary F tests of constancy (Strikholm).

    Each test lets the coefficients drift as a polynomial in time, which approximates
    one more break. It needs no special tables, so many regressors are no obstacle.

    Parameters
    ----------
    order : {3, 1}, default=3
        The polynomial's degree. 1 is a little stronger against shifts that all go
        one way, and blind to a shift that reverts.
    tau : float, default=0.5
        The level is multiplied by this after each break; 1 keeps it constant.
    correction : {"parametric", "robust", "none"}, default="parametric"
        ``"parametric"`` adds lags, chosen by BIC, as fixed regressors (unless ``lags``
        is set). ``"robust"`` does so too, and allows for heteroskedasticity.
    method : {"break", "tvar"}, default="break"
        Test for further change given abrupt breaks, or given steep logistic
        transitions. Either way, the final model has abrupt breaks. ``"tvar"`` ignores
        ``trimming``, so it can date a break close to either end.
    statistic : {"f", "chi2"}, default="f"
        The F form of the test, or the Lagrange multiplier form, which is asymptotic.
    target, trend, lags, seasonal_period, fixed, outliers
        The regression: see `RegressionDetector`.
    trimming, alpha, max_breaks, missing, confidence
        The search, described there too.

    See Also
    --------
    BaiPerron : Stronger against large, abrupt level shifts.

    References
    ----------
    Strikholm, B. (2006). Determining the number of breaks in a piecewise linear regression
    model. SSE/EFI Working Paper 648.

    Examples
    --------
    >>> from skbreaks import SmoothTransitionBreaks
    >>> from skbreaks.datasets import load_real_interest_rate
    >>> SmoothTransitionBreaks(lags="bic").fit(load_real_interest_rate()).change_points_
    array([55, 76])
    """

    _method = "Smooth-transition test for breaks"
    _constraints: ClassVar[dict[str, Constraint]] = {
        **RegressionDetector._constraints,
        "order": one_of(1, 3),
        "tau": fraction(closed=True),
        "correction": one_of("parametric", "robust", "none"),
        "method": one_of("break", "tvar"),
        "statistic": one_of("f", "chi2"),
        "max_breaks": at_least(1),
        "confidence": fraction() | NONE,
    }

    def __init__(
        self,
        order: int = 3,
        tau: float = 0.5,
        correction: str = "parametric",
        method: str = "break",
        target: Hashable = None,
        trend: str = "c",
        lags: Lags = 0,
        seasonal_period: Periods = None,
        fixed: Sequence[Hashable] = (),
        trimming: float = 0.15,
        alpha: float = 0.05,
        max_breaks: int = 5,
        missing: str = "raise",
        confidence: float | None = None,
        outliers: str = "keep",
        statistic: str = "f",
        *,
        holidays: Any = None,
    ) -> None:
        self.order = order
        self.tau = tau
        self.correction = correction
        self.method = method
        self.target = target
        self.trend = trend
        self.lags = lags
        self.seasonal_period = seasonal_period
        self.fixed = fixed
        self.trimming = trimming
        self.alpha = alpha
        self.max_breaks = max_breaks
        self.missing = missing
        self.confidence = confidence
        self.outliers = outliers
        self.statistic = statistic
        self.holidays = holidays
        super().__init__()

    def _adds_lags(self) -> bool:
        return self.correction != "none"

    def _regression(self, table: Table) -> Regression:
        regression = super()._regression(table)
        sample = regression.sample
        # Many coefficients lengthen the shortest regime, instead of ruling out any break.
        if self.method == "tvar" or 2 <= sample.h <= sample.q:
            return replace(regression, sample=replace(sample, h=sample.q + 1))
        return regression

    def _search(self, regression: Regression) -> Outcome:
        sample = regression.sample
        most = min(self.max_breaks, sample.capacity)
        check_search(self, sample, most)
        robust, smooth = self.correction == "robust", self.method == "tvar"
        form = Form(self.order, robust, smooth, self.statistic == "chi2")
        result = smooth_transition(sample, most, self.alpha, self.tau, form)
        found = result.bounds.size - 2
        warning = bound_warning(found, most, self.max_breaks)
        if most and not found and self._has_no_lags and lags_hide_breaks(sample):
            warning = MisspecificationWarning(
                "No break was found, but breaks without lags fit better than the correction's "
                "lags, which can absorb a large shift. Use BootstrapBreaks or BaiPerron."
            )
        return Outcome(
            *self._estimate(sample, result.bounds, sample.covariance("none", heteroskedastic=True)),
            tests=result.tests,
            hypotheses=_HYPOTHESES,
            columns={"p_value": result.p_values},
            warning=warning,
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets that sktime's checks run on."""
        return [{}, {"order": 1, "correction": "robust", "method": "tvar", "alpha": 0.5}]
