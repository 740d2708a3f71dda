"""The terms of a regression by name, and their values on any stretch of rows."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats
from skbreaks.inputs._table import Table

GROUPS = ("const", "trend", "seasonal", "lags")


@dataclass(frozen=True)
class Term:
    """One regressor. ``kind`` is one of `GROUPS`, ``"column"`` or ``"category"``."""

    name: Hashable
    kind: str
    column: Hashable = None
    value: Any = None
    """The lag, the season as (row, period), or the category."""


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

    def evaluate(self, table: Table, history: Table | None = None) -> Floats:
        """Return the regressors, then the response, one a row; NaN where unknown.

        With a ``history``, the rows of ``table`` are read as its continuation.
        """
        y, n = table.columns[self.target], len(table)
        past = np.full(self.lags, np.nan)
        if history is not None:
            past = np.append(past, history.columns[self.target])[len(history) :]
        lagged = np.append(past, y)
        time = np.arange(n) + (0 if history is None else len(history))
        values = np.ones((len(self.terms) + 1, n))
        values[-1] = y
        for row, term in zip(values, self.terms, strict=False):
            if term.kind == "trend":
                row[:] = time
            elif term.kind == "seasonal":
                row[:] = time % term.value[1] == term.value[0]
            elif term.kind == "lags":
                row[:] = lagged[past.size - term.value :][:n]
            elif term.kind == "column":
                row[:] = table.columns[term.column]
            elif term.kind == "category":
                column = pd.Series(table.columns[term.column])
                row[:] = np.where(column.isna(), np.nan, column.isin([term.value]))
        return values

    def are_fixed(self, fixed: Any) -> list[bool]:
        """Tell for each regressor whether ``fixed`` names it, its column or its group."""
        names = as_names(fixed)
        handles = [
            {term.name, term.kind if term.kind in GROUPS else term.column} for term in self.terms
        ]
        valid = list(dict.fromkeys(t.kind if t.kind in GROUPS else t.column for t in self.terms))
        for name in names:
            # There may be no lags to fix, if BIC chose none.
            if name != "lags" and not any(name in handle for handle in handles):
                raise ValueError(
                    f"fixed names {name!r}, which is not a term of this model. Choose from {valid}."
                )
        return [not handle.isdisjoint(names) for handle in handles]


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
                f"X has {len(names)} columns, so name the response: target= one of {names}. "
                "The others become regressors. To treat each as a series, use detect_many; "
                "for fit(X, y), use PiecewiseRegressor."
            )
        target = names[0]
    elif not isinstance(target, Hashable) or target not in table.columns:
        raise ValueError(f"target={target!r} is not a column of X. Choose from {names}.")
    if isinstance(table.columns[target], pd.Categorical):
        raise ValueError(f"The response {target!r} is categorical. Convert it to numbers.")
    return target


def list_terms(table: Table, target: Hashable, trend: str, period: int | None, lags: int) -> Terms:
    """List the terms: intercept, trend, seasons, lags, then the other columns."""
    terms = [Term(name, name) for name, code in (("const", "c"), ("trend", "t")) if code in trend]
    # The first set of dummies is complete only if nothing else carries the level.
    skip = int(trend != "n")
    if period is not None and period > 1:
        terms += [Term(f"season{s}", "seasonal", None, (s, period)) for s in range(skip, period)]
        skip = 1
    terms += [Term(f"lag{lag}", "lags", None, lag) for lag in range(1, lags + 1)]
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
