"""What a monitor takes from its history: the model to watch, and any doubts about it."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from skbreaks.core._compile import Ints
from skbreaks.detectors.auto._estimator import AutoBreaks
from skbreaks.detectors.auto.series._scale import BINARY, CONTINUOUS, COUNT
from skbreaks.detectors.base._cautions import outlier_warning, shape_warning
from skbreaks.detectors.base._regression import (
    outlier_rows,
)
from skbreaks.detectors.base._reliability import CORRELATED
from skbreaks.detectors.monitor._procedure import LEVEL
from skbreaks.detectors.monitor._watched import Watched
from skbreaks.detectors.stability._estimator import StabilityTest
from skbreaks.inputs._columns import listed
from skbreaks.inputs._parameters import Lags
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import Span, Term, find_target
from skbreaks.inputs._warnings import (
    BreakWarning,
    MisspecificationWarning,
    ShortSeriesWarning,
    UnreliableTestWarning,
    UnstableHistoryWarning,
)
from skbreaks.regression._error_model import autocorrelation
from skbreaks.report._summary import show_row, show_rows

# A history needs this many more rows than coefficients to say much of the noise.
_SPARE_ROWS = 15


# The significance level of a break in the history. It is strict, since it brings a warning.
_HISTORY_LEVEL = 0.01
# That of a step in it which the regression allows for.
_STEP_LEVEL = 0.05
# A random walk of 100 rows can show an autocorrelation as low as this.
_UNIT_ROOT = 0.85
# Errors are persistent if the effects of one innovation add up to more than this.
_LONG_MEMORY = 2.75
# A trend is doubted if it changes a positive level by this factor, from the first quarter of the
# history to the last. A judgement: below it, a line and constant growth stay close.
_GROWTH = 1.5
# The name of the term that lets a trend bend.
_CURVATURE = "curvature"


class Study(NamedTuple):
    """What a history settles."""

    table: Table
    """The history, on the clock that suits it."""
    model: dict[str, Any]
    watched: Watched
    breaks: Ints
    filled: Ints
    """The rows that were filled in."""


def _studied(table: Table, target: Hashable, trend: str, **stated: Any) -> AutoBreaks:
    """Fit `AutoBreaks` as far as a monitor can follow it: without episodes, or a log of zero."""
    log = "auto" if trend == "auto" and len(table.columns) == 1 else False
    study = AutoBreaks(
        _STEP_LEVEL, trend.replace("n", "c"), log=log, target=target, max_episode=0, **stated
    )
    study._fit_quietly(table)
    kept = np.delete(table.columns[find_target(table, target)], list(study._found.outliers))
    if study.model_["log"] and ((kept <= 0.0).any() or study.model_["family"] != CONTINUOUS):
        study.set_params(log=False)._fit_quietly(table)
    return study


def _steps(study: AutoBreaks, table: Table) -> tuple[Term, ...]:
    """Return a term for each step of a history, which would else pass for persistence."""
    columns = study._found.columns
    if study.model_["family"] != CONTINUOUS or (columns["kind"] != LEVEL).any():
        return ()
    if study.n_breaks_ > 1 and columns["p_value"].max() > _HISTORY_LEVEL:
        return ()  # A slow swing is often taken for a few doubtful steps.
    rows = study.change_points_ + columns["duration"] // 2
    spans = (Span(f"before row {row}", -np.inf, table.clock.time[row - 1]) for row in rows)
    return tuple(Term(span.event, "event", None, span) for span in spans)


def study_history(
    table: Table,
    robust: bool,
    target: Hashable,
    trend: str,
    period: Any,
    lags: Lags,
    fixed: Any,
    family: str,
    holidays: Any,
) -> Study:
    """Settle what the caller left open."""
    name = find_target(table, target)
    open_trend = trend == "auto"
    if not robust:
        trend, period = trend.replace("auto", "c"), None if isinstance(period, str) else period
    values = table.columns[name]
    if family == "auto" and np.isin(values[~np.isnan(values)], (0.0, 1.0)).all():
        family = BINARY  # However few events there were: none is usual for a good model.
    study = _studied(table, target, trend, seasonal_period=period, family=family, holidays=holidays)
    found = study.model_
    table = replace(table, clock=study._seen.clock) if robust else table
    breaks = study.change_points_[study._found.columns["p_value"] <= _HISTORY_LEVEL]
    # A rate has one level. With a trend, a drift or regressors, counts are watched as numbers.
    moves = found["family"] == COUNT and (found["trend"] or found["drift"] or found["slope_drift"])
    alone = len(table.columns) == 1 and not isinstance(lags, str) and not np.any(lags)
    steady = robust and alone and not moves and trend in ("auto", "c")
    family = found["family"] if steady else CONTINUOUS
    if trend == "auto" and family != CONTINUOUS:
        trend = "c"
    elif trend == "auto":
        # Nothing but a trend's uncertainty can cover the drift of a possible random walk.
        trend = "ct" if found["trend"] or found["autocorrelation"] > _UNIT_ROOT else "c"
    if isinstance(period, str):
        period = found["seasonal_period"] or None
    model = {"trend": trend, "seasonal_period": period, "log": found["log"]}
    outliers = np.array(study._found.outliers, dtype=np.int64)
    days = tuple(
        term
        for term in study._terms.terms
        if (term.kind == "calendar" and (robust or holidays is not None))
        or (robust and term.kind == "seasonal" and bool(term.value.days))
    )
    days += _steps(study, table) if robust else ()
    # A history seldom tells a line in counts from a constant rate of growth, so it allows for both.
    counted = found["family"] == COUNT and found["trend"]
    if open_trend and robust and (counted or found["curved"]):
        days += (Term(_CURVATURE, "trend", None, 2),)
    # Rows that were filled in have no noise, and would make the rest seem loud.
    filled = np.array(study._more.filled if robust else (), dtype=np.int64)
    real = table.without(name, filled)
    watched = Watched.of(real, name, lags, fixed, outliers, robust, days, **model)
    if watched.slopes and not breaks.size:
        held = [term for term in watched.unwatched if term not in (t.name for t in days)]
        test = StabilityTest(
            target=name,
            trend=trend,
            lags=lags,
            seasonal_period=period,
            fixed=held,
            holidays=holidays,
        )
        test.set_params(alpha=_HISTORY_LEVEL)._fit_quietly(real.without(name, outliers))
        breaks = test.change_points_
    model["family"] = family
    memory = (1.0 + sum(found["ma"])) / max(1.0 - sum(found["ar"]), 1e-9)
    model["persistent"] = bool(found["unit_root"] or memory > _LONG_MEMORY)
    model["calendar"] = [term.name for term in days if term.kind == "calendar"]
    return Study(table, model, watched, breaks, filled)


def _may_curve(watched: Watched, table: Table) -> bool:
    """Tell whether a trend is curved, or is a line that constant growth would soon leave."""
    trends = [term for term in watched.terms.terms if term.kind == "trend"]
    y = table.columns[watched.terms.target]
    y = y[~np.isnan(y)]
    if len(trends) != 1 or watched.least is not None or y.min() <= 0.0:
        return len(trends) > 1
    first, last = np.median(y[: y.size // 4 + 1]), np.median(y[-(y.size // 4 + 1) :])
    return bool(max(first / last, last / first) > _GROWTH)


def history_warnings(study: Study, method: str, stated_trend: bool) -> list[BreakWarning]:
    """Return what makes this history a poor standard for new rows."""
    table, _, watched, breaks, filled = study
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
    if robust and not stated_trend and _may_curve(watched, table):
        found.append(
            UnreliableTestWarning(
                "The history's level grows or shrinks so much that its trend may go on along a "
                "curve, which no history tells well. False alarms can then be several times "
                "alpha. Watch a rate or a model's errors instead, or fit again every so often."
            )
        )
    if filled.size:
        found.append(
            UnreliableTestWarning(
                f"The history's {show_rows(filled, table.dates)} seem interpolated or filled "
                "forward, and are left out. New rows are taken as they come, and such ones can "
                "raise a false alarm. Pass NaN for them, with missing='drop'."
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
