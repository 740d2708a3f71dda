"""The regression that a monitor watches: in its history, on new rows, and for its report."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skbreaks.core._compile import Bools, Floats, Ints
from skbreaks.dates._clock import Moments
from skbreaks.detectors.base._regression import (
    Regression,
    bic_lags,
    build_regression,
    complete_rows,
)
from skbreaks.inputs._columns import listed
from skbreaks.inputs._parameters import Lags, Periods
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import Term, Terms, list_terms
from skbreaks.regression._error_model import autocorrelation, fit_errors
from skbreaks.regression._lag_order import MAX_LAGS
from skbreaks.regression._regimes import estimate_regimes

# The rows after a break from which it gets its own trend. Judged: fewer give a very noisy slope.
_ROWS_FOR_TREND = 24
# In standard deviations of the history. Larger values would overflow when they are squared.
_LARGEST = 1e50
# The terms that only the history needs to tell: seasons, holidays, and its own steps.
_UNWATCHED = ("seasonal", "calendar", "event")
# A change is measured against so many rows before it.
_ROWS_BEFORE = 200
# Above this autocorrelation shocks last, and only the last two rows are used.
_LASTING = 0.7


@dataclass(frozen=True, eq=False)
class Watched:
    """The history's regression, with the regressors whose slopes are watched put last."""

    regression: Regression
    layout: Ints
    slopes: int
    unwatched: list[Hashable]
    outliers: Ints
    least: float | None
    """If logarithms are taken: the value that stands in for any that has none."""

    @classmethod
    def of(
        cls,
        table: Table,
        target: Hashable,
        lags: Lags,
        fixed: Any,
        outliers: Ints,
        robust: bool,
        days: tuple[Term, ...],
        trend: str,
        seasonal_period: Periods,
        log: bool,
    ) -> "Watched":
        """Describe a history. Only a ``robust`` monitor watches slopes and leaves outliers out."""
        y, outliers = table.columns[target], outliers if robust else outliers[:0]
        least = 1e-6 * float(y[y > 0.0].min()) if log else None
        table = _rescaled(table, target, least).without(target, outliers)
        if isinstance(lags, str):
            widest = list_terms(table, target, trend, seasonal_period, MAX_LAGS)
            lags = bic_lags(table, widest, lags == "bg")
        terms = Terms(target, list_terms(table, target, trend, seasonal_period, lags).terms + days)
        regression, held = build_regression(table, terms, (), 0.5), terms.are_fixed(fixed)
        kinds = np.array([term.kind for term in terms.terms])
        level = np.isin(kinds, ("const", "trend"))
        still = (np.isin(kinds, _UNWATCHED) | held) & ~level
        watched = (~still & ~level)[regression.order] & robust
        if regression.intercept is not None:
            watched[regression.intercept] = False
        layout = np.append(np.argsort(watched, kind="stable"), -1)
        unwatched = [] if still.all() else [terms.names[j] for j in np.flatnonzero(still)]
        return cls(regression, layout, int(watched.sum()), unwatched, outliers, least)

    @property
    def terms(self) -> Terms:
        """The response and its regressors."""
        return self.regression.terms

    @property
    def reach(self) -> int:
        """The longest lag."""
        return int(max((t.value for t in self.terms.terms if t.kind == "lags"), default=0))

    @property
    def seasonal(self) -> Bools:
        """Which rows of the data are seasons or holidays."""
        kinds = np.array([term.kind for term in self.terms.terms])[self.regression.order]
        return np.append(np.isin(kinds, _UNWATCHED), False)[self.layout]

    def size(self, table: Table, earliest: int, start: int, stop: int, of_noise: bool) -> float:
        """Return how the residuals of the rows ``start:stop`` differ from those before them.

        It is in the series' units, or after logarithms in per cent.
        """
        history = self.history()
        beta = np.linalg.lstsq(history[:-1].T, history[-1])[0]
        # Where shocks last, only the last few rows tell the level from which it changed.
        lasting = autocorrelation(history[-1] - beta @ history[:-1]) > _LASTING
        first = start - (2 if lasting and not of_noise else _ROWS_BEFORE) - self.reach
        part = table.rows(max(first, earliest), stop)
        rows, data = self.new_rows(part, Moments(table.clock, part.clock.time, part.dates), part)
        residuals = self.regression.scale[-1] * (data[-1] - beta @ data[:-1])
        before, after = np.split(residuals, [np.searchsorted(rows, len(part) - (stop - start))])
        if not before.size:
            return np.nan
        change = after.std() - before.std() if of_noise else after.mean() - before.mean()
        return float(change if self.least is None else 100.0 * np.expm1(change))

    def on_scale(self, y: Floats) -> Floats:
        """Return a response as the regression has it."""
        return _on_scale(y, self.least)

    def history(self) -> Floats:
        """Return the history's standardised data."""
        return self.regression.sample.data[self.layout]

    def new_rows(self, table: Table, moments: Moments, before: Table) -> tuple[Ints, Floats]:
        """Return the positions of the complete rows, and those rows as `history` has its own."""
        table, before = (_rescaled(t, self.terms.target, self.least) for t in (table, before))
        rows, values = complete_rows(self.terms.evaluate(table, moments, before))
        with np.errstate(over="ignore"):
            data = self.regression.standardised(values)[self.layout]
        return rows, np.ascontiguousarray(data.clip(-_LARGEST, _LARGEST))

    def describe(self, table: Table, points: Ints, kinds: tuple[str, ...]) -> dict[str, Any]:
        """Return the findings that come from a fit to all the rows, with any break."""
        terms, y = self.terms, table.columns[self.terms.target]
        scaled = _rescaled(table, terms.target, self.least).without(terms.target, self.outliers)
        # A few rows show a new level, but not yet a new trend.
        young = "trend" in terms.names and len(table) - int(points.max(initial=0)) < _ROWS_FOR_TREND
        regression = build_regression(
            scaled, terms, [*self.unwatched, "trend"] if young else self.unwatched, 0.5
        )
        sample, rows, unit = regression.sample, regression.sample.positions, regression.scale[-1]
        bounds = np.searchsorted(rows, [0, *points, len(table)])
        errors = fit_errors(sample, bounds, sample.residuals(bounds))
        regimes = estimate_regimes(sample, bounds, sample.covariance("none", False), 0.95, errors)[
            0
        ]
        fitted = np.full(len(table), np.nan)
        fitted[rows] = scaled.columns[terms.target][rows] - unit * regimes.residuals
        coef, stderr = regression.coefficients(regimes)
        watched = [
            terms.names[j] for j in self.regression.order[self.layout[-1 - self.slopes : -1]]
        ]
        parts = {"trend": "a trend", "seasonal": "seasons", "calendar": "the calendar"}
        allowed = " and ".join(dict.fromkeys(parts[t.kind] for t in terms.terms if t.kind in parts))
        model = f"Watched: the {' and the '.join(kinds)}" + (
            "" if self.least is None else " of the logarithms"
        )
        if watched:
            model += f", and the slopes of {listed(watched)}"
        model += f", allowing for {allowed}. {table.clock.describe()}" if allowed else "."
        return {
            "dates": table.dates,
            "y": y,
            "fitted": fitted if self.least is None else np.exp(fitted),
            "change_points": points,
            "terms": terms.names,
            "coef": coef,
            "stderr": stderr,
            "sigma": unit * np.sqrt(regimes.variance),
            "model": model,
            "outliers": tuple(self.outliers.tolist()),
            "unlisted": tuple(term.name for term in terms.terms if term.kind in _UNWATCHED),
        }


def _on_scale(y: Floats, least: float | None) -> Floats:
    return y if least is None else np.log(np.maximum(y, least))


def _rescaled(table: Table, target: Hashable, least: float | None) -> Table:
    return replace(table, columns=table.columns | {target: _on_scale(table.columns[target], least)})
