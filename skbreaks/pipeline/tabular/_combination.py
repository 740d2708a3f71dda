"""Fitting the treatments of a table's history, validating them forward, and averaging them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.parallel import Parallel, delayed

from skbreaks.core._compile import Floats, Ints
from skbreaks.inputs._dated_table import DatedTable, Timeline, take
from skbreaks.pipeline._weighing import AS_GIVEN, weigh
from skbreaks.pipeline.tabular._correction import Correction, Ranker, Rows, latest_start
from skbreaks.pipeline.tabular._objective import Objective
from skbreaks.pipeline.tabular._treatments import CORRECTED, RECENT, TIME, Trained, reason, train
from skbreaks.report._progress import progress_bar, workers

# The shares below were chosen on the tuning samples of benchmarks/pipelines/learning.py.

# The earlier model, which is corrected, does not see this last share of the rows.
_LATE = 0.25
# The latest stretch, on which today's correction is fitted, has at least this share of the rows.
_LEAST_LATEST = 0.02
# Validation is in so many folds.
_FOLDS = 2
# They lie in this last share of the latest stretch.
_VALIDATED = 0.6
# Past rows are corrected in periods of this share of the rows.
_PERIOD = 0.1
# A period has at least so many rows.
_PERIOD_ROWS = 200
# The base stands alone unless a treatment beats it by so many standard errors.
_MARGIN = 3.0
# After a change it must itself be clearly the best, since the folds cannot see the very last rows.
_MARGIN_IF_CHANGED = -3.0
# With fewer rows nothing can be validated.
_FEWEST_ROWS = 40
# Nor with fewer dates.
_FEWEST_DATES = 3

# A gain below this is rounding.
_ROUNDING = 1e-20

_REFITTED = [AS_GIVEN, TIME, RECENT]
_ALONE = weigh(pd.Series({AS_GIVEN: 1.0}))


@dataclass(frozen=True, eq=False)
class Corrected:
    """The earlier model, with a correction for each period."""

    earlier: Trained
    ranker: Ranker
    starts: Ints
    """The first row of each period. The last period is the latest stretch."""
    corrections: list[Correction]

    def predict(self, features: Any, places: Ints) -> Floats:
        """Correct each row as in its period."""
        earlier = self.earlier.predict(features, places, [AS_GIVEN])[AS_GIVEN]
        ranks, periods = self.ranker.matrix(features), np.searchsorted(self.starts, places, "right")
        predicted = np.empty(earlier.shape)
        for period in np.unique(periods):
            own = periods == period
            predicted[own] = self.corrections[period - 1](ranks[own], earlier[own])
        return predicted


@dataclass(frozen=True, eq=False)
class Combination:
    """The fitted treatments, with their weights and the validation that gave those."""

    trained: Trained
    corrected: Corrected | None
    weights: pd.Series
    losses: pd.Series
    """The mean in validation, by treatment; empty if the table was too small."""
    origins: Ints
    """The first row of each fold."""
    refusals: dict[str, str]

    @property
    def is_plain(self) -> bool:
        """Whether it is the base alone."""
        return bool(self.weights[AS_GIVEN] == 1.0)

    def predict(self, features: Any, places: Ints) -> Floats:
        """Average the treatments. Before the latest stretch, only those that follow the date."""
        names, weights = self.weights.index, np.outer(np.ones(places.size), self.weights)
        if self.corrected is not None:
            dated = self.weights.to_numpy() * names.isin([TIME, CORRECTED])
            dated = dated if dated.any() else 1.0 * (names == CORRECTED)
            weights[places < self.corrected.starts[-1]] = dated / dated.sum()
        used = {name: own for name, own in zip(names, weights.T, strict=True) if own.any()}
        each = self.trained.predict(features, places, [name for name in used if name != CORRECTED])
        if self.corrected is not None and CORRECTED in used:
            each[CORRECTED] = self.corrected.predict(features, places)
        return np.asarray(sum(used[name][:, None] * own for name, own in each.items()))


def _origins(timeline: Timeline, start: int) -> Ints:
    """Return the first rows of the folds. Each has a date of the latest stretch to learn from."""
    shares = 1.0 - _VALIDATED * np.arange(_FOLDS, 0, -1) / _FOLDS
    rows = start + shares * (timeline.edges[-1] - start)
    return timeline.nearest(rows, timeline.edges[timeline.edges > start][0])


def _periods(timeline: Timeline, breaks: Ints, start: int) -> Ints:
    """Return the first rows of the regimes before ``start``, with the long ones cut up."""
    length = max(_PERIOD * timeline.edges[-1], _PERIOD_ROWS)
    cuts = [
        np.linspace(lo, hi, max(int((hi - lo) / length), 1), endpoint=False)
        for lo, hi in pairwise([0, *breaks[breaks < start], start])
    ]
    return np.union1d(timeline.nearest(np.concatenate(cuts)), [start])


@dataclass(frozen=True, eq=False)
class _Hindsight:
    """The earlier model's predictions for all the rows, beside what came true."""

    earlier: Trained
    ranker: Ranker
    rows: Rows

    @classmethod
    def of(cls, earlier: Trained, table: DatedTable, weights: Floats) -> "_Hindsight":
        ranker, targets = Ranker.of(table.features), earlier.objective.targets(table.y)
        predicted = earlier.predict(table.features, table.timeline.places, [AS_GIVEN])[AS_GIVEN]
        if not np.isfinite(predicted).all():
            raise ValueError("it predicted a missing or infinite value")
        return cls(
            earlier, ranker, Rows(ranker.matrix(table.features), predicted, targets, weights)
        )

    def latest_start(self, timeline: Timeline, late: int) -> int:
        """Return where the errors from row ``late`` changed most; that row, if nowhere."""
        edges, rows = timeline.edges[:-1], timeline.edges[-1]
        options = edges[(edges >= late) & (edges <= max(rows - _LEAST_LATEST * rows, late))]
        return late + latest_start(self.rows.between(late, rows), options - late)

    def correction(self, start: int, stop: int) -> Correction:
        return Correction.of(self.earlier.objective, self.rows.between(start, stop))

    def forward(self, start: int, bounds: list[int]) -> Floats:
        """Return the predictions of the folds, each corrected by the rows before it."""
        folds = [
            (self.correction(start, lo), self.rows.between(lo, hi)) for lo, hi in pairwise(bounds)
        ]
        return np.vstack([correct(own.ranks, own.earlier) for correct, own in folds])

    def corrected(self, starts: Ints) -> Corrected:
        bounds = pairwise([*starts, len(self.rows.weights)])
        return Corrected(
            self.earlier, self.ranker, starts, [self.correction(*own) for own in bounds]
        )


def _fold(
    fit: Callable[..., Trained], table: DatedTable, start: int, stop: int
) -> dict[str, Floats | str]:
    """Return each treatment's predictions of some rows from those before, or why it has none."""
    try:
        trained, rows = fit(start, _REFITTED), np.arange(start, stop)
        features, places = take(table.features, rows), table.timeline.places[rows]
        return {**trained.refusals, **trained.predict(features, places, list(trained.models))}
    except Exception as error:  # Each library has its own.
        return dict.fromkeys(_REFITTED, reason(error))


def _weights(losses: pd.DataFrame, changed: bool) -> pd.Series:
    """Weigh treatments by their weighted loss in each row, unless none clearly beats the base."""
    gains = losses.drop(columns=AS_GIVEN).rsub(losses[AS_GIVEN], axis=0)
    margin = _MARGIN_IF_CHANGED if changed else _MARGIN
    helps = (gains.mean() > margin * gains.sem() + _ROUNDING).any()
    return weigh(losses.mean()) if helps else _ALONE.reindex(losses.columns, fill_value=0.0)


def combine(
    base: Any, table: DatedTable, breaks: Ints, changed: bool, n_jobs: int | None
) -> Combination:
    """Fit and weigh the treatments, given the breaks and whether anything is known to change."""
    timeline, rows, objective = table.timeline, len(table), Objective.of(base, table.y)
    fit, weights = partial(train, base, table, objective, breaks), objective.weights(base, table)
    if rows < _FEWEST_ROWS or len(timeline.dates) < _FEWEST_DATES or (table.y == table.y[0]).all():
        nothing = pd.Series(dtype=float), np.empty(0, np.int64)
        return Combination(fit(rows, [AS_GIVEN]), None, _ALONE.copy(), *nothing, {})

    late = int(timeline.nearest(np.array([(1.0 - _LATE) * rows]), *timeline.edges[[1, -3]])[0])
    start, hindsight = int(breaks.max(initial=late)), None
    refusals = {}
    try:
        hindsight = _Hindsight.of(fit(late, [AS_GIVEN]), table, weights)
        start = hindsight.latest_start(timeline, start)
    except Exception as error:  # The base may need more rows, or may not know a later category.
        refusals[CORRECTED] = reason(error)

    # A fold learns from one date and is tested on another, or noise that a date shares would pass.
    learns_from = min(start, int(timeline.edges[-3]))
    bounds = [*_origins(timeline, learns_from).tolist(), rows]
    tasks = [delayed(_fold)(fit, table, lo, hi) for lo, hi in pairwise(bounds)]
    with progress_bar(None, len(tasks) + 1, " fold") as advance:
        done = workers(n_jobs, Parallel)([delayed(fit)(rows, _REFITTED), *tasks])
        results = []
        for result in done:
            results.append(result)
            advance(1)
    trained, *folds = results
    refusals |= trained.refusals
    refusals |= {name: own for fold in folds for name, own in fold.items() if isinstance(own, str)}
    predicted = {n: np.vstack([fold[n] for fold in folds]) for n in _REFITTED if n not in refusals}
    if hindsight is not None:
        predicted[CORRECTED] = hindsight.forward(learns_from, bounds)
    targets, counts = objective.targets(table.y[bounds[0] :]), weights[bounds[0] :]
    counts = counts / (counts.mean() or 1.0)
    losses = pd.DataFrame(
        {n: counts * objective.losses(targets, own) for n, own in predicted.items()}
    )
    losses = losses.dropna(axis=1).reindex(columns=[*_REFITTED, CORRECTED])
    found = Combination(
        trained, None, _weights(losses, changed), losses.mean(), np.array(bounds[:-1]), refusals
    )
    if found.is_plain or hindsight is None:
        return found
    return replace(found, corrected=hindsight.corrected(_periods(timeline, breaks, start)))
