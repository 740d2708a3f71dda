"""The Bai-Perron detector."""

from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from skbreaks.detectors._limits import check_search
from skbreaks.detectors._parameters import BOOLEAN, NONE, Constraint, at_least, fraction, one_of
from skbreaks.detectors._regression import Regression
from skbreaks.detectors._regression_detector import (
    Outcome,
    RegressionDetector,
    bound_warning,
    check_room,
)
from skbreaks.procedures._bai_perron import bai_perron

_HYPOTHESES = (
    "H0 is no break, and H1 is exactly m breaks for supF(m), or any number up to the bound for "
    "UDmax and WDmax. For supF(l+1|l), H0 is l breaks and H1 is one more. "
)
_RULES = {
    "udmax": "Once UDmax rejects, breaks are added until supF(l+1|l) does not.",
    "sequential": "Breaks were added one at a time until a 'sequential' test did not reject.",
    "bic": "The count was chosen by BIC, not by these tests.",
    "lwz": "The count was chosen by the LWZ criterion, not by these tests.",
}


class BaiPerron(RegressionDetector):
    """Find how many breaks a series or regression has, and when (Bai and Perron).

    The dates are the exact least-squares ones. Tests that allow for serial
    correlation and changing variance decide how many to keep.

    Parameters
    ----------
    n_breaks : int, default=None
        Date exactly this many breaks instead of choosing the count.
    selection : {"udmax", "sequential", "bic", "lwz"}, default="udmax"
        ``"udmax"`` tests for any breaks at all, then adds them while supF(l+1|l)
        rejects. ``"sequential"`` adds one at a time, and can miss a shift that
        reverts. The other two are information criteria.
    correction : {"prewhitened", "hac", "parametric", "none"}, default="prewhitened"
        The allowance for serial correlation: a kernel estimate of the long-run
        variance with or without prewhitening; lags chosen by BIC as fixed
        regressors (unless ``lags`` is set); or none.
    heteroskedastic : bool, default=True
        Let each regime have its own error variance.
    heterogeneous_regressors : bool, default=True
        Let the regressors' distribution differ between regimes.
    target, trend, lags, seasonal_period, fixed, trimming, alpha, max_breaks, missing, confidence
        The regression and the search: see `RegressionDetector`.

    Attributes
    ----------
    path_ : DataFrame
        One row for each count of breaks from 0: ``ssr``, ``bic``, ``lwz`` and
        ``change_points``. `BaseBreakDetector` lists the other attributes.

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
        "correction": one_of("prewhitened", "hac", "parametric", "none"),
        "heteroskedastic": BOOLEAN,
        "heterogeneous_regressors": BOOLEAN,
        "max_breaks": at_least(1),
        "confidence": fraction() | NONE,
    }

    def __init__(
        self,
        n_breaks: int | None = None,
        selection: str = "udmax",
        correction: str = "prewhitened",
        heteroskedastic: bool = True,
        heterogeneous_regressors: bool = True,
        target: Hashable = None,
        trend: str = "c",
        lags: int | str = 0,
        seasonal_period: int | None = None,
        fixed: Sequence[Hashable] = (),
        trimming: float = 0.15,
        alpha: float = 0.05,
        max_breaks: int = 5,
        missing: str = "raise",
        confidence: float | None = None,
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
        super().__init__()

    def _search(self, regression: Regression) -> Outcome:
        sample, asked = regression.sample, self.n_breaks
        check_room(sample, asked or 0, f"n_breaks={asked}")
        most = int(min(max(self.max_breaks, asked or 0), sample.capacity))
        check_search(self, sample, most)
        how = sample.covariance(
            self.correction, self.heteroskedastic, self.heterogeneous_regressors
        )
        result = bai_perron(
            sample, how, most, self.selection if asked is None else asked, self.alpha
        )
        unit = regression.scale[-1]
        with np.errstate(over="ignore"):
            self._path = {
                "ssr": result.ssr * unit**2,
                "bic": result.bic + 2.0 * np.log(unit),
                "lwz": result.lwz + 2.0 * np.log(unit),
                "change_points": [sample.positions[b[1:-1]].tolist() for b in result.path],
            }
        found = result.bounds.size - 2
        notes: tuple[str, ...] = ()
        if found and (how.kernel or how.heteroskedastic) and sample.h < 10 * sample.q:
            notes = (
                f"A regime may be as short as {sample.h} rows, too few to estimate its variance "
                "well, so these p-values may be far too small. Raise trimming, or confirm with "
                "BootstrapBreaks.",
            )
        return Outcome(
            *self._estimate(sample, result.bounds, how),
            tests=result.tests,
            hypotheses=_HYPOTHESES
            + (_RULES[self.selection] if asked is None else "The count was set by n_breaks."),
            columns={"p_value": result.p_values},
            notes=notes,
            warning=bound_warning(found, most, self.max_breaks) if asked is None else None,
        )

    @property
    def path_(self) -> pd.DataFrame:
        self.check_is_fitted()
        return pd.DataFrame(self._path).rename_axis("n_breaks")

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets that sktime's checks run on."""
        return [{}, {"selection": "sequential", "correction": "parametric", "trimming": 0.25}]
