"""The seasons, the calendar and the caller's regressors: which to keep, and their coefficients.

They are estimated by generalised least squares given a model of the rest, and then taken out of
the series while the search runs.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._criterion import Criterion
from skbreaks.detectors.auto._model import Model
from skbreaks.detectors.auto.terms._group import Group

# The penalty of a seasonal term, in logarithms of the rows. It is a little under BIC's, as a term
# that is left out does more harm than one too many.
TERM_PENALTY = 0.8
# A ridge, relative to each term's own size, so that collinear terms share their effect.
_RIDGE = 1e-10
# A season is long if the rows hold fewer of its cycles than this.
_FEW_CYCLES = 4
# The terms are whitened so many rows at a time, which stay in the processor's cache.
_BLOCK = 2048


class Effects(NamedTuple):
    """How many terms of each group are kept, and the coefficients of all the candidates."""

    counts: tuple[int, ...]
    beta: Floats


class Regression:
    """The candidate terms of one series."""

    def __init__(self, regressors: Floats, groups: list[Group]) -> None:
        self.groups, self.fixed = groups, len(regressors)
        self._blocks, self._n = (
            [regressors, *(group.values for group in groups)],
            regressors.shape[1],
        )
        self.terms = [term for block in self._blocks for term in block]
        self.starts = np.cumsum([self.fixed, *(len(group.values) for group in groups)]).tolist()

    def everything(self) -> Effects:
        """Return the usual terms, as far as the rows have room, with no effect yet."""
        room = (self._n - self.fixed) // 2
        counts: list[int] = []
        for group in self.groups:
            usual = not (group.period and group.penalty)
            counts.append(min(len(group.values), max(room - sum(counts), 0)) if usual else 0)
        return Effects(tuple(counts), np.zeros(len(self.terms)))

    def chosen(self, counts: tuple[int, ...] | list[int]) -> list[int]:
        """Return the places of the terms that are kept."""
        spans = (
            range(start, start + count) for start, count in zip(self.starts, counts, strict=False)
        )
        return [*range(self.fixed), *(j for span in spans for j in span)]

    def kept(self, effects: Effects) -> list[tuple[Group, int]]:
        """Return the groups that have terms in force, and how many."""
        return [pair for pair in zip(self.groups, effects.counts, strict=True) if pair[1]]

    def _sum(self, beta: Floats) -> Floats:
        total = np.zeros(self._n)
        for block, (start, stop) in zip(self._blocks, pairwise([0, *self.starts]), strict=True):
            if np.count_nonzero(own := beta[start:stop]):
                total += own @ block
        return total

    def added_by(self, effects: Effects, wanted: Callable[[Group], bool]) -> Floats:
        """Return what some of the groups add to each row."""
        beta = np.zeros(effects.beta.size)
        for group, (start, stop) in zip(self.groups, pairwise(self.starts), strict=True):
            if wanted(group):
                beta[start:stop] = effects.beta[start:stop]
        return self._sum(beta)

    def penalty(self, effects: Effects) -> float:
        """Return the penalty of the terms in force."""
        each = TERM_PENALTY * math.log(self._n)
        return sum(group.penalty + each * count for group, count in self.kept(effects))

    def with_group(self, group: Group, effects: Effects) -> tuple["Regression", Effects]:
        """Return the regression with a further group, all in force but with no effect yet."""
        wider, count = (
            Regression(self._blocks[0], [*self.groups, group]),
            len(group.values),
        )
        return wider, Effects((*effects.counts, count), np.append(effects.beta, np.zeros(count)))

    def apply(
        self, criterion: Criterion, effects: Effects, volatility: Floats | None = None
    ) -> None:
        """Take some effects out of the criterion's series."""
        criterion.adjust(self._sum(effects.beta), self.fixed + sum(effects.counts), volatility)

    def _select(self, gram: Floats, n: int) -> tuple[int, ...]:
        """Choose each group's harmonics in turn, the last first, given all the others.

        The changes of a season come after the rest, and are kept whole or not at all.
        """
        counts = [len(group.values) for group in self.groups]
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

    def _gram(self, c: Criterion, model: Model, used: list[int], beta: Floats) -> Floats:
        """Return the whitened products of some terms, and of the series plus ``beta`` of them."""
        gram, squares = np.zeros((len(used) + 1, len(used) + 1)), 0.0
        for rows in c.whitened(model, [self.terms[j] for j in used], _BLOCK):
            squares += float(rows[-1] @ rows[-1])
            rows[-1] += beta @ rows[:-1]
            gram += rows @ rows.T
        gram.flat[:: len(gram) + 1] += _RIDGE * gram.diagonal() + 1e-12
        # A range tells less than an exact value, and what it lacks of a square is put back.
        gram[-1, -1] += 0.0 if c.scale.exact else max(c.n - squares, 0.0)
        return gram

    def alternate(self, criterion: Criterion, effects: Effects, model: Model) -> Model:
        """Estimate the ``effects`` that are in force and a model's errors in turn.

        Only regressors and long seasons can trade places with a break, so others stay as they are.
        """
        periods = (group.period for group, _ in self.kept(effects))
        if self.fixed or _FEW_CYCLES * max(periods, default=0.0) > criterion.n:
            for _ in range(2):
                effects = self.refit(criterion, model, effects, False)
                model = criterion.fit(model.interventions, model.errors)
        return model

    def slack(self, criterion: Criterion, effects: Effects, model: Model) -> float:
        """Return how far `alternate` would lower a model's value, and leave the effects alone."""
        if (better := self.alternate(criterion, effects, model)) is not model:
            self.apply(criterion, effects)
        return max(model.value - better.value, 0.0)

    def refit(self, criterion: Criterion, model: Model, effects: Effects, select: bool) -> Effects:
        """Estimate again the ``effects`` that are in force, and put the new ones in force."""
        c = criterion
        used = list(range(len(self.terms))) if select else self.chosen(effects.counts)
        if not used:
            return effects
        gram = self._gram(c, model, used, effects.beta[used])
        counts = self._select(gram, c.n) if select else effects.counts
        kept, beta = self.chosen(counts), np.zeros(len(self.terms))
        places = kept if select else list(range(len(kept)))
        if kept:
            beta[kept] = np.linalg.solve(gram.take(places, 0).take(places, 1), gram[places, -1])
        self.apply(c, effects := Effects(counts, beta))
        return effects
