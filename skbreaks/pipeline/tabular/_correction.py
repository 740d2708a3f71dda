"""Correcting an earlier model by a ridge regression of its later errors, and dating those errors.

A few hundred rows since a change are too few to fit most models again, and enough to learn how
the level and each feature's effect have moved. This is the intercept correction of Clements and
Hendry (1996), with slopes.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special
from sklearn.linear_model import LogisticRegression, RidgeCV

from skbreaks.core._compile import Floats, Ints
from skbreaks.inputs._coding import TableCoder
from skbreaks.pipeline.tabular._objective import Objective

# These are judgements. A number is ranked among so many of its quantiles.
_QUANTILES = 255
# A category has dummies for so many of its commonest values.
_MOST_CATEGORIES = 12
# Only so many of the columns are used, since the work grows with the square of their number.
_MOST_COLUMNS = 300
# The ridge penalties, in rows' worth, among which leave-one-out chooses.
_PENALTIES = np.logspace(0, 4, 9)
# That with which the latest errors are dated.
_DATING_PENALTY = 50.0
# That of the logistic regression, whose rows tell less.
_LOGISTIC_PENALTY = 30.0
# The prediction, and in dating the intercept, is scaled up so, and thus penalised less than a rank.
_FREED = 3.0
# No probability is nearer to 0 or 1 than this, and no correction leaves less of a positive number.
_LEAST = 1e-3
# So many dates are tried as the start of the latest errors.
_STARTS = 80


@dataclass(frozen=True, eq=False)
class Ranker:
    """Turns any features into a matrix: standardised ranks of numbers, and dummies."""

    coder: TableCoder
    knots: dict[Any, tuple[Floats, Floats]]
    """Some values of each number, and their standardised ranks."""
    common: dict[Any, Ints]
    """The commonest codes of each category."""

    @classmethod
    def of(cls, features: Any) -> "Ranker":
        """Learn the quantiles and the categories."""
        coder, knots, common = TableCoder().fit(features), {}, {}
        for name, column in coder.coded(features).items():
            if isinstance(column, pd.Categorical):
                counts = np.bincount(column.codes + 1)[1:]
                common[name] = np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES]
            elif (known := np.sort(column[~np.isnan(column)])).size:
                values = np.unique(known[np.linspace(0, known.size - 1, _QUANTILES).astype(int)])
                twice = np.searchsorted(known, values) + np.searchsorted(known, values, "right")
                knots[name] = values, (twice / known.size - 1.0) * 3.0**0.5
        return cls(coder, knots, common)

    def matrix(self, features: Any) -> Floats:
        """Return the matrix of some rows. A missing number has the middle rank."""
        coded = self.coder.coded(features)
        ranks = [np.nan_to_num(np.interp(coded[name], *own)) for name, own in self.knots.items()]
        dummies = [coded[name].codes[:, None] == own for name, own in self.common.items()]
        matrix = np.column_stack([np.empty((len(features), 0)), *ranks, *dummies])
        return np.asarray(matrix[:, :_MOST_COLUMNS])


class Rows(NamedTuple):
    """What a correction is fitted to."""

    ranks: Floats
    earlier: Floats
    """The earlier model's predictions."""
    targets: Floats
    weights: Floats

    def between(self, start: int, stop: int) -> "Rows":
        """Return some of them."""
        return Rows(*(own[start:stop] for own in self))


def _spread(targets: Floats) -> float:
    return float(targets.std(axis=0).mean()) or 1.0


@dataclass(frozen=True, eq=False)
class Correction:
    """A linear function of the ranks and the earlier model's prediction."""

    objective: Objective
    coef: Floats
    """A row for each column of the prediction: the intercept, the prediction's, and the ranks'."""

    @classmethod
    def of(cls, objective: Objective, rows: Rows) -> "Correction":
        """Fit to some rows."""
        ranks, earlier, targets, weights = rows
        scores = cls._scores(objective, earlier)
        centre = scores.mean(axis=0)
        scale = _FREED / (_spread(targets) if objective.classes is None else 1.0)
        design = np.hstack([scale * (scores - centre), ranks])
        if objective.classes is None:
            coef = _ridge(design, (targets - earlier)[:, 0], weights, objective.quantile)
        else:
            coef = _logistic(design, targets, weights)
        own = slice(1, 1 + centre.size)
        coef[:, own] *= scale
        coef[:, 0] -= coef[:, own] @ centre
        return cls(objective, coef)

    @staticmethod
    def _scores(objective: Objective, earlier: Floats) -> Floats:
        return earlier if objective.classes is None else np.log(earlier.clip(_LEAST))

    def __call__(self, ranks: Floats, earlier: Floats) -> Floats:
        """Return the corrected predictions."""
        objective, scores = self.objective, self._scores(self.objective, earlier)
        linear = self.coef[:, 0] + np.hstack([scores, ranks]) @ self.coef[:, 1:].T
        if objective.classes is None:
            floor = np.minimum(earlier, _LEAST * earlier) if objective.never_negative else -np.inf
            return np.asarray(np.maximum(earlier + linear, floor))
        if objective.has_probabilities:
            return np.asarray(special.softmax(linear, axis=1))
        return np.asarray(np.eye(linear.shape[1])[linear.argmax(axis=1)])


def _ridge(design: Floats, errors: Floats, weights: Floats, quantile: float | None) -> Floats:
    """Return the intercept and the slopes, as a row. With under three rows they are zero."""
    if (kept := weights > 0.0).sum() < 3:
        return np.zeros((1, 1 + design.shape[1]))
    design, errors, weights = design[kept], errors[kept], weights[kept]
    ridge = RidgeCV(_PENALTIES).fit(design, errors, weights / weights.mean())
    left = errors - design @ ridge.coef_
    level = (
        ridge.intercept_
        if quantile is None
        else np.quantile(left, quantile, weights=weights, method="inverted_cdf")
    )
    return np.append(level, ridge.coef_)[None]


def _logistic(design: Floats, targets: Floats, weights: Floats) -> Floats:
    """Return the intercept and the slopes of each class."""
    # One average row of each class keeps a class that these rows lack possible.
    classes = np.arange(targets.shape[1])
    rows = np.vstack([design, np.tile(design.mean(axis=0), (classes.size, 1))])
    labels = np.append(targets.argmax(axis=1), classes)
    model = LogisticRegression(C=1.0 / _LOGISTIC_PENALTY, solver="newton-cg")
    model.fit(rows, labels, np.append(weights, np.full(classes.size, 0.5)))
    coef = np.column_stack([model.intercept_, model.coef_])
    return np.vstack([0.0 * coef, coef]) if classes.size == 2 else coef


def latest_start(rows: Rows, options: Ints) -> int:
    """Return the row, among some, from which the errors are best fitted by a ridge of their own.

    It is the one with the highest marginal likelihood, and need not be a significant break.
    """
    ranks, earlier, targets, weights = rows
    root = np.sqrt(weights)[:, None]
    centred = (earlier - earlier.mean(axis=0)) / _spread(targets)
    design = root * np.column_stack([np.full(len(ranks), _FREED), centred, ranks])
    errors, penalty = root * (targets - earlier), _DATING_PENALTY * np.eye(design.shape[1])
    options = options[np.unique(np.linspace(0, options.size - 1, _STARTS).astype(int))]
    whole = design.T @ design, design.T @ errors
    before, done, deviances = (0.0 * whole[0], 0.0 * whole[1]), 0, []
    for row in options:
        new = design[done:row].T
        before, done = (before[0] + new @ new.T, before[1] + new @ errors[done:row]), row
        left, volume = np.sum(errors**2), 0.0
        for squares, products in before, (whole[0] - before[0], whole[1] - before[1]):
            left -= np.sum(products * np.linalg.solve(squares + penalty, products))
            volume += np.linalg.slogdet(squares + penalty)[1]
        deviances.append(len(ranks) * np.log(max(left, 1e-18)) + volume)
    return int(options[np.argmin(deviances)])
