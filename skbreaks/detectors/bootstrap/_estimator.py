"""The bootstrap detector."""

from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

import pandas as pd

from skbreaks.detectors.base._cautions import bound_warning
from skbreaks.detectors.base._regression import Regression, bic_lags
from skbreaks.detectors.base._regression_detector import Outcome, RegressionDetector
from skbreaks.detectors.bootstrap._procedure import NAMES, BootstrapOptions, bootstrap
from skbreaks.inputs._limits import check_search
from skbreaks.inputs._parameters import (
    BOOLEAN,
    NONE,
    SEED,
    Constraint,
    Lags,
    Periods,
    at_least,
    check_draws,
    fraction,
    is_whole,
    one_of,
    seed_of,
)
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import Terms
from skbreaks.report._findings import tabulate_tests
from skbreaks.report._progress import progress_bar


class BootstrapBreaks(RegressionDetector):
    """Count breaks with critical values drawn for this very sample (Antoshin, Berg and Souto).

    The default controls its false-positive rate on short, persistent, heavy-tailed or
    heteroskedastic series, so it suits data whose error process is unknown.

    Parameters
    ----------
    statistic : {"incremental", "supf", "udmax", "global_udmax"}, default="incremental"
        ``"incremental"`` compares l breaks with every larger count at once. The
        others are the paper's: one more break, or any number, inside each regime;
        or UDmax on the whole sample against draws that contain the l breaks.
        ``"supf"`` may be spelt ``"sup_f"``.
    correction : {"sieve", "parametric", "hac", "none"}, default="sieve"
        ``"sieve"`` draws autoregressive errors with random signs. The others, the
        paper's, resample residuals within regimes: with fixed lags in the model (at
        least one, by BIC), with a kernel-corrected statistic, or as they are.
    n_boot : int, default=999
        Draws for each test. The smallest possible p-value is ``1 / (n_boot + 1)``.
    random_state : int, Generator or RandomState, default=None
        The seed. It gives the same result for any ``n_jobs``, and is never advanced.
    n_jobs : int, default=None
        Threads for the draws; -1 uses every core.
    progress : bool, default=False
        Show a progress bar (needs tqdm).
    heteroskedastic : bool, default=False
        Give each regime its own variance in the paper's three statistics.
    target, trend, lags, seasonal_period, fixed, outliers
        The regression: see `RegressionDetector`.
    trimming, alpha, max_breaks, missing, confidence
        The search, described there too.

    Attributes
    ----------
    component_tests_ : DataFrame
        The test of no break against each single count, from the first step's draws.
        `BaseBreakDetector` lists the other attributes.

    See Also
    --------
    BaiPerron : The same dates, with tabulated critical values.

    References
    ----------
    Antoshin, S., Berg, A. and Souto, M. (2008). Testing for structural breaks in small samples.
    IMF Working Paper 08/75.

    Examples
    --------
    >>> from skbreaks import BootstrapBreaks
    >>> from skbreaks.datasets import load_nile
    >>> BootstrapBreaks(random_state=0).fit(load_nile()).breaks_["last_before"].tolist()
    [1898]
    """

    _method = "Bootstrap test for breaks"
    _tags: ClassVar[dict[str, Any]] = {
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }
    _constraints: ClassVar[dict[str, Constraint]] = {
        **RegressionDetector._constraints,
        "statistic": one_of(*NAMES, "sup_f"),
        "correction": one_of("sieve", "parametric", "hac", "none"),
        "n_boot": at_least(1),
        "random_state": SEED,
        "n_jobs": Constraint(lambda n: is_whole(n) and n != 0, "a non-zero integer") | NONE,
        "progress": BOOLEAN,
        "heteroskedastic": BOOLEAN,
        "max_breaks": at_least(1),
        "confidence": fraction() | NONE,
    }

    def __init__(
        self,
        statistic: str = "incremental",
        correction: str = "sieve",
        n_boot: int = 999,
        random_state: Any = None,
        n_jobs: int | None = None,
        progress: bool = False,
        heteroskedastic: bool = False,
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
        *,
        holidays: Any = None,
    ) -> None:
        self.statistic = statistic
        self.correction = correction
        self.n_boot = n_boot
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress
        self.heteroskedastic = heteroskedastic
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
        self.holidays = holidays
        super().__init__()

    def _choose_added_lags(self, table: Table, terms: Terms) -> int:
        return max(1, bic_lags(table, terms))

    def _search(self, regression: Regression) -> Outcome:
        check_draws(self.n_boot, self.alpha)
        sample = regression.sample
        most = int(min(self.max_breaks, sample.capacity))
        statistic = "supf" if self.statistic == "sup_f" else self.statistic
        check_search(self, sample, 1 if statistic == "supf" else most, self.n_boot)
        check_search(self, sample, most)
        seed = seed_of(self.random_state)
        with progress_bar(self.progress, None, " draws") as advance:
            options = BootstrapOptions(
                statistic,
                self.correction,
                self.heteroskedastic,
                self.alpha,
                self.n_boot,
                seed,
                self.n_jobs,
                advance,
            )
            result = bootstrap(sample, most, options)
        self._by_count = result.components
        correction = "prewhitened" if self.correction == "sieve" else self.correction
        return Outcome(
            *self._estimate(sample, result.bounds, sample.covariance(correction, True)),
            tests=result.tests,
            hypotheses=(
                "In test (l+1|l), H0 is l breaks and H1 is more. Each is compared with "
                f"{self.n_boot} series simulated to resemble this one under H0, so a p-value of "
                f"{1 / (self.n_boot + 1):.2g} is the smallest possible and means 'at most that'."
            ),
            columns={"p_value": result.p_values},
            warning=bound_warning(result.bounds.size - 2, most, self.max_breaks),
        )

    @property
    def component_tests_(self) -> pd.DataFrame:
        self.check_is_fitted()
        return tabulate_tests(self._by_count)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets that sktime's checks run on."""
        return [
            {"n_boot": 39, "random_state": 0},
            {"n_boot": 19, "random_state": 1, "statistic": "udmax", "correction": "none"},
        ]
