"""The Bai-Perron detector."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from skbreaks.core._compile import Ints
from skbreaks.detectors.bai_perron._procedure import bai_perron
from skbreaks.detectors.base._cautions import bound_warning, persistence_warning, unreliable_warning
from skbreaks.detectors.base._regression import Regression
from skbreaks.detectors.base._regression_detector import (
    Outcome,
    RegressionDetector,
    check_room,
)
from skbreaks.detectors.base._reliability import why_unreliable
from skbreaks.inputs._limits import check_search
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
from skbreaks.inputs._warnings import (
    BreakWarning,
)
from skbreaks.regression._break_tests import Tester
from skbreaks.regression._error_model import ErrorModel
from skbreaks.regression._regimes import estimate_regimes
from skbreaks.regression._small_sample_tests import WhitenedTester, choose_tester

_HYPOTHESES = (
    "H0 is no break, and H1 is exactly m breaks for supF(m), or any number up to the bound for "
    "UDmax and WDmax. For supF(l+1|l), H0 is l breaks and H1 is one more. "
)
_RULES = {
    "udmax": "Once UDmax rejects, breaks are added until supF(l+1|l) does not.",
    "sequential": "Breaks were added one at a time until a 'sequential' test did not reject.",
    "bic": "The count was chosen by BIC, not by these tests.",
    "lwz": "The count was chosen by the LWZ criterion, not by these tests.",
    "kt": "The count was chosen by Kurozumi and Tuvaandorj's criterion, not by these tests.",
}


class BaiPerron(RegressionDetector):
    """Find how many breaks a series or regression has, and when (Bai and Perron).

    The dates are the exact least-squares ones. Tests that allow for serial
    correlation and changing variance decide how many to keep.

    Parameters
    ----------
    n_breaks : int, default=None
        Date exactly this many breaks instead of choosing the count.
    selection : {"udmax", "sequential", "bic", "lwz", "kt"}, default="udmax"
        ``"udmax"`` tests for any breaks at all, then adds them while supF(l+1|l)
        rejects. ``"sequential"`` adds one at a time, and can miss a shift that
        reverts. The others are information criteria; ``"kt"``, Kurozumi and Tuvaandorj's,
        gives each regime its own variance.
    correction : {"auto", "prewhitened", "hac", "parametric", "none"}, default="auto"
        The allowance for serial correlation. ``"auto"`` takes one that the sample can
        support, and corrects the p-values for its size. The others are asymptotic: a
        kernel estimate of the long-run variance with or without prewhitening; lags
        chosen by BIC as fixed regressors (unless ``lags`` is set); or none.
    heteroskedastic : bool, default=True
        Let each regime have its own error variance.
    heterogeneous_regressors : bool, default=True
        Let the regressors' distribution differ between regimes. It always may
        with ``correction="auto"`` or a breaking trend.
    search : {"exact", "fast"}, default="exact"
        ``"fast"`` takes close to linear time for any regression, and nearly always
        finds the exact dates of breaks that are really there.
    target, trend, lags, seasonal_period, fixed, outliers
        The regression: see `RegressionDetector`.
    trimming, alpha, max_breaks, missing, confidence
        The search, described there too.

    Attributes
    ----------
    correction_ : str
        The allowance used: for ``"auto"``, ``"prewhitened"`` or ``"autoregressive"``.
    path_ : DataFrame
        One row for each count of breaks from 0: ``ssr``, ``bic``, ``lwz``,
        ``change_points`` and ``kt``. `BaseBreakDetector` lists the other attributes.

    See Also
    --------
    AutoBreaks : Chooses the model itself.
    BootstrapBreaks : For very persistent errors.
    JointBreaks : Also finds breaks in variance.

    References
    ----------
    Bai, J. and Perron, P. (1998). Estimating and testing linear models with multiple structural
    changes. Econometrica 66.

    Bai, J. and Perron, P. (2003). Computation and analysis of multiple structural change
    models. Journal of Applied Econometrics 18.

    Bai, J. (1997). Estimation of a change point in multiple regression models. Review of
    Economics and Statistics 79.

    Liu, J., Wu, S. and Zidek, J. V. (1997). On segmented multivariate regression. Statistica
    Sinica 7.

    Kurozumi, E. and Tuvaandorj, P. (2011). Model selection criteria in multivariate models with
    multiple structural changes. Journal of Econometrics 164.

    Examples
    --------
    >>> from skbreaks import BaiPerron
    >>> from skbreaks.datasets import load_real_interest_rate
    >>> BaiPerron().fit(load_real_interest_rate()).change_points_
    array([24, 47, 79])
    """

    _method = "Bai-Perron breaks"
    _constraints: ClassVar[dict[str, Constraint]] = {
        **RegressionDetector._constraints,
        "n_breaks": at_least(0) | NONE,
        "selection": one_of(*_RULES),
        "correction": one_of("auto", "prewhitened", "hac", "parametric", "none"),
        "search": one_of("exact", "fast"),
        "heteroskedastic": BOOLEAN,
        "heterogeneous_regressors": BOOLEAN,
        "max_breaks": at_least(1),
        "confidence": fraction() | NONE,
    }

    def __init__(
        self,
        n_breaks: int | None = None,
        selection: str = "udmax",
        correction: str = "auto",
        heteroskedastic: bool = True,
        heterogeneous_regressors: bool = True,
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
        search: str = "exact",
        *,
        holidays: Any = None,
    ) -> None:
        self.n_breaks = n_breaks
        self.selection = selection
        self.correction = correction
        self.heteroskedastic = heteroskedastic
        self.heterogeneous_regressors = heterogeneous_regressors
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
        self.search = search
        self.holidays = holidays
        super().__init__()

    def _search(self, regression: Regression) -> Outcome:
        sample, asked = replace(regression.sample, fast=self.search == "fast"), self.n_breaks
        check_room(sample, asked or 0, f"n_breaks={asked}")
        most = int(min(max(self.max_breaks, asked or 0), sample.capacity))
        check_search(self, sample, most)
        path = sample.partitions(most)
        if self.correction == "auto":
            tester = choose_tester(sample, path, bool(self.heteroskedastic), self.alpha)
        else:
            switches = self.heteroskedastic, self.heterogeneous_regressors
            tester = Tester(sample, sample.covariance(self.correction, *switches), self.alpha)
        errors = tester.errors if isinstance(tester, WhitenedTester) else None
        chosen = "prewhitened" if errors is None else "autoregressive"
        self.correction_ = chosen if self.correction == "auto" else self.correction
        result = bai_perron(tester, path, self.selection if asked is None else asked)
        unit = regression.scale[-1]
        with np.errstate(over="ignore"):
            self._path = {
                "ssr": result.ssr * unit**2,
                "bic": result.criteria["bic"] + 2.0 * np.log(unit),
                "lwz": result.criteria["lwz"] + 2.0 * np.log(unit),
                "change_points": [sample.positions[b[1:-1]].tolist() for b in result.path],
                "kt": result.criteria["kt"] + 2.0 * np.log(unit),
            }
        found = result.bounds.size - 2
        return Outcome(
            *estimate_regimes(sample, result.bounds, tester.how, self._confidence, errors),
            tests=result.tests,
            hypotheses=_HYPOTHESES
            + (_RULES[self.selection] if asked is None else "The count was set by n_breaks.")
            + (self._explain_choice(errors) if self.correction == "auto" else ""),
            columns={"p_value": result.p_values},
            warning=bound_warning(found, most, self.max_breaks) if asked is None else None,
            doubt=self._doubt(tester, errors, result.bounds),
        )

    def _explain_choice(self, errors: ErrorModel | None) -> str:
        if errors is None:
            return (
                " correction='auto' chose a prewhitened kernel estimate of the noise in each "
                "regime, with p-values corrected for the regimes' length."
            )
        variance = "unequal" if self.heteroskedastic else "one"
        return (
            f" correction='auto' chose autoregressive errors of order {errors.partials.size}, with "
            f"persistence {errors.persistence:.2f} and {variance}"
            " variance. The statistics are small-sample F ratios, put on the tables' scale."
        )

    def _doubt(
        self, tester: Tester, errors: ErrorModel | None, bounds: Ints
    ) -> BreakWarning | None:
        sample = tester.sample
        if errors is not None and (warning := persistence_warning(sample, errors)):
            return warning
        if bounds.size == 2 or self.n_breaks is not None:
            return None
        if self.selection in ("bic", "lwz", "kt"):
            why = why_unreliable(sample, bounds, sample.covariance("none", self.selection == "kt"))
            setting, remedy = f"selection={self.selection!r}", "selection='udmax'"
        else:
            why = None if self.correction == "auto" else why_unreliable(sample, bounds, tester.how)
            setting, remedy = f"correction={self.correction!r}", "correction='auto'"
        return unreliable_warning(setting, why, remedy)

    @property
    def path_(self) -> pd.DataFrame:
        self.check_is_fitted()
        return pd.DataFrame(self._path).rename_axis("n_breaks")

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets that sktime's checks run on."""
        return [{}, {"selection": "sequential", "correction": "parametric", "trimming": 0.25}]
