"""The terms of a regression by name, and their values on any stretch of rows."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats
from skbreaks.dates._clock import Moments
from skbreaks.dates._holidays import holiday_windows
from skbreaks.dates._seasons import list_seasons, seasonal_values
from skbreaks.inputs._columns import listed
from skbreaks.inputs._table import Table

GROUPS = ("const", "trend", "seasonal", "calendar", "lags")


class Span(NamedTuple):
    """A term of an event: from time ``first`` to ``last`` it is ``s**power exp(-s / constant)``.

    Here ``s`` is the time since ``first``.
    """

    event: Hashable
    first: float
    last: float
    power: int = 0
    time_constant: float = np.inf

    def values(self, moments: Moments) -> Floats:
        """Return it in some rows."""
        inside = (self.first <= moments.time) & (moments.time <= self.last)
        if not self.power and self.time_constant == np.inf:
            return inside.astype(np.float64)
        since = (moments.time - self.first).clip(0.0)
        return np.asarray(inside * since**self.power * np.exp(-since / self.time_constant))

    @property
    def lasts(self) -> bool:
        """Whether it neither ends nor fades."""
        return self.last == self.time_constant == np.inf

    @property
    def role(self) -> str:
        """What it adds to a step."""
        return "slope" if self.lasts else "rate of decay" if self.power else "decay"


@dataclass(frozen=True)
class Term:
    """One regressor. ``kind`` is one of `GROUPS`, ``"column"``, ``"category"`` or ``"event"``."""

    name: Hashable
    kind: str
    column: Hashable = None
    value: Any = None
    """The lag, a curved trend's power, the category, or the `Season`, `Effect` or `Span`."""


@dataclass(frozen=True)
class Terms:
    """A response and its regressors."""

    target: Hashable
    terms: tuple[Term, ...]

    @property
    def names(self) -> list[Hashable]:
        """The regressors' names."""
        return [term.name for term in self.terms]

    @property
    def lags(self) -> int:
        """The number of lags of the response."""
        return sum(term.kind == "lags" for term in self.terms)

    @property
    def uses_time(self) -> bool:
        """Whether there is a trend, a season or a holiday."""
        return any(term.kind in ("trend", "seasonal", "calendar") for term in self.terms)

    def evaluate(
        self, table: Table, moments: Moments | None = None, history: Table | None = None
    ) -> Floats:
        """Return the regressors, then the response, one a row; NaN where unknown.

        New rows come with their ``moments`` on the clock of the training data, ``history``.
        A lag is the previous row among those of both.
        """
        moments = table.clock.moments if moments is None else moments
        y = series = table.columns[self.target]
        rows = np.arange(len(table))
        if history is not None and self.lags:
            others = ~np.isin(history.clock.time, moments.time)
            order = np.argsort(np.append(moments.time, history.clock.time[others]), kind="stable")
            series = np.append(y, history.columns[self.target][others])[order]
            rows = np.argsort(order)[: len(table)]
        values = np.ones((len(self.terms) + 1, len(table)))
        values[-1] = y
        if table.repeats is not None:
            values[-1, table.repeats] = np.nan
        if seasonal := [i for i, term in enumerate(self.terms) if term.kind == "seasonal"]:
            values[seasonal] = seasonal_values([self.terms[i].value for i in seasonal], moments)
        for row, term in zip(values, self.terms, strict=False):
            if term.kind == "trend":
                row[:] = moments.time ** (term.value or 1)
            elif term.kind in ("calendar", "event"):
                row[:] = term.value.values(moments)
            elif term.kind == "lags":
                row[:] = np.where(rows >= term.value, series[(rows - term.value).clip(0)], np.nan)
            elif term.kind == "column":
                row[:] = table.columns[term.column]
            elif term.kind == "category":
                column = pd.Series(table.columns[term.column])
                row[:] = np.where(column.isna(), np.nan, column.isin([term.value]))
        return values

    def named(self, names: Any) -> list[Hashable]:
        """Read one name or several as a list. A tuple is one name if a column has it."""
        if isinstance(names, tuple) and any(term.column == names for term in self.terms):
            return [names]
        return as_names(names)

    def are_fixed(self, fixed: Any) -> list[bool]:
        """Tell for each regressor whether ``fixed`` names it, its column or its group."""
        names = self.named(fixed)
        handles = [
            {term.name, term.kind if term.kind in GROUPS else term.column} for term in self.terms
        ]
        own = [t for t in self.terms if t.kind in GROUPS or t.column is not None]
        valid = list(dict.fromkeys(t.kind if t.kind in GROUPS else t.column for t in own))
        for name in names:
            # There may be no lags to fix, if BIC chose none.
            if name != "lags" and not any(name in handle for handle in handles):
                raise ValueError(
                    f"fixed names {name!r}, which is not a term of this model. "
                    f"Choose from {listed(valid)}."
                )
        # A holiday has too few rows for an effect in each regime.
        pairs = zip(self.terms, handles, strict=True)
        return [term.kind == "calendar" or not own.isdisjoint(names) for term, own in pairs]


def as_names(names: Any) -> list[Hashable]:
    """Read one name, or None, or several, as a list."""
    if names is None:
        return []
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def find_target(table: Table, target: Hashable) -> Hashable:
    """Return the response's column, which is never guessed among several."""
    names = list(table.columns)
    if target is None:
        if len(names) > 1:
            raise ValueError(
                f"X has {len(names)} columns, so name the response: target= one of "
                f"{listed(names)}. The others become regressors, so if one is the time, make it "
                "the index. To treat each as a series, use detect_many; "
                "for fit(X, y), use PiecewiseRegressor."
            )
        target = names[0]
    elif not isinstance(target, Hashable) or target not in table.columns:
        raise ValueError(f"target={target!r} is not a column of X. Choose from {listed(names)}.")
    if isinstance(table.columns[target], pd.Categorical):
        raise ValueError(f"The response {target!r} is categorical. Convert it to numbers.")
    return target


def list_terms(
    table: Table, target: Hashable, trend: str, periods: Any, lags: Any, holidays: Any = None
) -> Terms:
    """List the terms: intercept, trend, seasons, holidays, lags (a count or a list), columns."""
    terms = [Term(name, name) for name, code in (("const", "c"), ("trend", "t")) if code in trend]
    # The first set of dummies is complete only if nothing else carries the level.
    seasons = list_seasons(periods, int(trend != "n"))
    skip = int(trend != "n" or any(len(season) == 2 for season in seasons.values()))
    terms += [Term(name, "seasonal", None, season) for name, season in seasons.items()]
    terms += [Term(w.name, "calendar", None, w) for w in holiday_windows(holidays, table.clock)]
    orders = range(1, lags + 1) if np.ndim(lags) == 0 else sorted(map(int, lags))
    terms += [Term(f"lag{lag}", "lags", None, lag) for lag in orders]
    own = {term.name for term in terms}
    for name, values in table.columns.items():
        if name == target:
            continue
        if isinstance(values, pd.Categorical):
            levels = values.remove_unused_categories().categories[skip:]
            terms += [Term(f"{name}[{level}]", "category", name, level) for level in levels]
            skip = 1
        else:
            terms.append(Term(f"{name} (column)" if name in own else name, "column", name))
    return Terms(target, tuple(terms))


def name_of(terms: Terms) -> str:
    """Return what to call the response in a summary or a plot."""
    return terms.target if isinstance(terms.target, str) else "the series"
