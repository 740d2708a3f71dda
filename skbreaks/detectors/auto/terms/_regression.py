"""The seasons, the calendar and the caller's regressors: which to keep, and their coefficients.

They are taken out of the series while the search runs.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto.terms._group import Group

# The penalty of a seasonal term, in logarithms of the rows. It is a little under BIC's, as a term
# that is left out does more harm than one too many.
TERM_PENALTY = 0.8


class Effects(NamedTuple):
    """How many terms of each group are kept, and the coefficients of all the candidates."""

    counts: tuple[int, ...]
    beta: Floats


class Regression:
    """The candidate terms of one series."""

    def __init__(self, regressors: Floats, groups: list[Group]) -> None:
        self.groups, self.fixed = groups, len(regressors)
        self._regressors, self._n = regressors, regressors.shape[1]
        self.starts = np.cumsum([self.fixed, *(group.size for group in groups)]).tolist()
        self.size: int = self.starts[-1]

    def columns(self, counts: tuple[int, ...], rows: slice = slice(None)) -> list[Floats]:
        """Return the regressors and so many terms of each group, in some rows."""
        pairs = zip(self.groups, counts, strict=True)
        return [self._regressors[:, rows], *(group.at(k, rows) for group, k in pairs if k)]

    def everything(self) -> Effects:
        """Return the usual terms, as far as the rows have room, with no effect yet."""
        room = (self._n - self.fixed) // 2
        counts: list[int] = []
        for group in self.groups:
            usual = group.usual or not group.period
            counts.append(min(group.size, max(room - sum(counts), 0)) if usual else 0)
        return Effects(tuple(counts), np.zeros(self.size))

    def chosen(self, counts: tuple[int, ...] | list[int]) -> list[int]:
        """Return the places of the terms that are kept."""
        spans = (
            range(start, start + count) for start, count in zip(self.starts, counts, strict=False)
        )
        return [*range(self.fixed), *(j for span in spans for j in span)]

    def kept(self, effects: Effects) -> list[tuple[Group, int]]:
        """Return the groups that have terms in force, and how many."""
        return [pair for pair in zip(self.groups, effects.counts, strict=True) if pair[1]]

    def total(self, beta: Floats) -> Floats:
        """Return what the terms add to each row, with some coefficients."""
        total = beta[: self.fixed] @ self._regressors
        for group, (start, stop) in zip(self.groups, pairwise(self.starts), strict=True):
            if np.count_nonzero(beta[start:stop]):
                total += group.added(beta[start:stop])
        return total

    def added_by(self, effects: Effects, wanted: Callable[[Group], bool]) -> Floats:
        """Return what some of the groups add to each row."""
        beta = np.zeros(effects.beta.size)
        for group, (start, stop) in zip(self.groups, pairwise(self.starts), strict=True):
            if wanted(group):
                beta[start:stop] = effects.beta[start:stop]
        return self.total(beta)

    def penalty(self, effects: Effects) -> float:
        """Return the penalty of the terms in force."""
        each = TERM_PENALTY * math.log(self._n)
        return sum(group.penalty + each * count for group, count in self.kept(effects))

    def with_groups(self, groups: list[Group], effects: Effects) -> tuple["Regression", Effects]:
        """Return the regression with further groups, all in force but with no effect yet."""
        wider = Regression(self._regressors, [*self.groups, *groups])
        counts = (*effects.counts, *(group.size for group in groups))
        return wider, Effects(counts, np.append(effects.beta, np.zeros(wider.size - self.size)))

    def with_regressors(self, regressors: Floats, effects: Effects) -> tuple["Regression", Effects]:
        """Return the regression with other regressors, which have no effect yet."""
        beta = np.append(np.zeros(len(regressors)), effects.beta[self.fixed :])
        return Regression(regressors, self.groups), effects._replace(beta=beta)

    def select(self, gram: Floats) -> tuple[int, ...]:
        """Choose each group's harmonics in turn, the last first, given all the others.

        The changes of a season come after the rest, and are kept whole or not at all.
        """
        counts, n = [group.size for group in self.groups], self._n
        for i in sorted(reversed(range(len(counts))), key=lambda j: self.groups[j].until):
            group = self.groups[i]
            others = self.chosen([0 if j == i else count for j, count in enumerate(counts)])
            order = [*others, *range(self.starts[i], self.starts[i + 1]), -1]
            last = lapack.dpotrf(gram.take(order, 0).take(order, 1))[0][:, -1]
            squares = np.cumsum(last[::-1] ** 2)[::-1][len(others) :].tolist()
            harmonics, left = group.harmonics.tolist(), n - 1 - len(others)
            sizes = [
                k
                for k in range(len(harmonics) if group.until else 1, len(harmonics) + 1)
                if harmonics[k - 1 : k] != harmonics[k : k + 1] and k < left - 3
            ]
            options = [
                (
                    left * math.log(squares[k])
                    + TERM_PENALTY * math.log(n) * k * left / (left - k)
                    + group.penalty,
                    k,
                )
                for k in sizes
            ]
            if not (group.required and options):
                options.append((left * math.log(squares[0]), 0))
            counts[i] = min(options)[1]
        return tuple(counts)
