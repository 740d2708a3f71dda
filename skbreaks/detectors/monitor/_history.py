"""What a monitor takes from its history: the model to watch, and any doubts about it."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from skbreaks.core._compile import Ints
from skbreaks.detectors.auto._estimator import AutoBreaks
from skbreaks.detectors.base._cautions import outlier_warning, shape_warning
from skbreaks.detectors.base._regression import (
    outlier_rows,
)
from skbreaks.detectors.base._reliability import CORRELATED
from skbreaks.detectors.monitor._watched import Watched
from skbreaks.detectors.stability._estimator import StabilityTest
from skbreaks.inputs._columns import listed
from skbreaks.inputs._parameters import Lags
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import find_target
from skbreaks.inputs._warnings import (
    BreakWarning,
    MisspecificationWarning,
    ShortSeriesWarning,
    UnreliableTestWarning,
    UnstableHistoryWarning,
)
from skbreaks.regression._error_model import autocorrelation
from skbreaks.report._summary import show_row

# A history needs this many more rows than coefficients to say much of the noise.
_SPARE_ROWS = 15


# The significance level of a break in the history. It is strict, since it brings a warning.
_HISTORY_LEVEL = 0.01
# A random walk of 100 rows can show an autocorrelation as low as this.
_UNIT_ROOT = 0.85


def study_history(
    table: Table, robust: bool, target: Hashable, trend: str, period: Any, lags: Lags, fixed: Any
) -> tuple[dict[str, Any], Watched, Ints]:
    """Settle what the caller left open. Return that, the regression, and the history's breaks."""
    name = find_target(table, target)
    if not robust:
        trend, period = trend.replace("auto", "c"), None if isinstance(period, str) else period
    log = "auto" if trend == "auto" and len(table.columns) == 1 else False
    # The monitor knows neither episodes nor the logarithm of zero.
    study = AutoBreaks(
        _HISTORY_LEVEL, trend.replace("n", "c"), period, log, target=target, max_episode=0
    )
    study._fit_quietly(table)
    if (
        study.model_["log"]
        and (np.delete(table.columns[name], list(study._found.outliers)) <= 0.0).any()
    ):
        study.set_params(log=False)._fit_quietly(table)
    found, breaks = study.model_, study.change_points_
    if trend == "auto":
        # Nothing but a trend's uncertainty can cover the drift of a possible random walk.
        trend = "ct" if found["trend"] or found["autocorrelation"] > _UNIT_ROOT else "c"
    if isinstance(period, str):
        period = found["seasonal_period"] or None
    model = {"trend": trend, "seasonal_period": period, "log": found["log"]}
    outliers = np.array(study._found.outliers, dtype=np.int64)
    days = tuple(t for t in study._terms.terms if t.kind == "seasonal" and len(t.value) >= 4)
    watched = Watched.of(
        table, name, lags, fixed, outliers, robust, days if robust else (), **model
    )
    if watched.slopes and not breaks.size:
        held = [term for term in watched.unwatched if term not in (t.name for t in days)]
        test = StabilityTest(
            target=name, trend=trend, lags=lags, seasonal_period=period, fixed=held
        )
        test.set_params(alpha=_HISTORY_LEVEL)._fit_quietly(table.without(name, outliers))
        breaks = test.change_points_
    return model, watched, breaks


def history_warnings(
    watched: Watched, table: Table, breaks: Ints, method: str, stated_trend: bool
) -> list[BreakWarning]:
    """Return what makes this history a poor standard for new rows."""
    sample, terms, robust = watched.regression.sample, watched.terms, method == "multiscale"
    found: list[BreakWarning | None] = []
    if breaks.size:
        found.append(
            UnstableHistoryWarning(
                "The history itself seems to hold a break, at row "
                f"{show_row(breaks[-1], table.dates)}, so alarms can be false or late. Fit on the "
                "rows from there on."
            )
        )
    elif stated_trend or not robust:
        found.append(shape_warning(sample, sample.whole, table.dates, False))
    if sample.n < sample.q + _SPARE_ROWS:
        found.append(
            ShortSeriesWarning(
                f"A history of {sample.n} usable rows says little about the noise, so alarms can "
                f"be false or late. Pass at least {sample.q + _SPARE_ROWS}."
            )
        )
    idle = [
        t.name for j, t in enumerate(terms.terms) if j not in watched.regression.order and t.column
    ]
    if idle:
        found.append(
            MisspecificationWarning(
                f"The history cannot tell the effect of {listed(idle)}, which is constant there or "
                "repeats other terms. If it moves later, that may raise the alarm. Use a history "
                "in which it varies."
            )
        )
    if not robust:
        static = replace(terms, terms=tuple(t for t in terms.terms if t.kind != "lags"))
        found.append(outlier_warning(outlier_rows(table, static), table.dates))
        rho = autocorrelation(sample.residuals(sample.whole))
        if rho > max(CORRELATED, 2.0 / np.sqrt(sample.n)) and not sample.is_exact(sample.whole):
            found.append(
                UnreliableTestWarning(
                    f"The history's residuals are serially correlated ({rho:.2f}), so "
                    f"method={method!r} will raise many false alarms. Use method='multiscale'."
                )
            )
    return [warning for warning in found if warning is not None]
