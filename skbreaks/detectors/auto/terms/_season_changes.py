"""Dates at which a season changes its pattern and keeps the new one.

A score test finds the likeliest date, and the pattern of the change. Real seasons also wander, so
that pattern's size is then measured in each cycle, and a step in those sizes must beat every
model of them without one, as a step in the level must.
"""

import math
from typing import NamedTuple

import numpy as np

from skbreaks.core._compile import Floats, Ints
from skbreaks.detectors.auto._criterion import Criterion
from skbreaks.detectors.auto._fit import Adjusted, Fit
from skbreaks.detectors.auto._forms import fit_errors_and_trend
from skbreaks.detectors.auto._model import Errors, Intervention
from skbreaks.detectors.auto.kalman._filter import LEAST_OUTLIER
from skbreaks.detectors.auto.kalman._shapes import STEP
from skbreaks.detectors.auto.series._scale import CONTINUOUS, PLAIN, make_scale
from skbreaks.detectors.auto.terms._estimation import BLOCK_ROWS
from skbreaks.detectors.auto.terms._group import Group
from skbreaks.detectors.auto.terms._regression import TERM_PENALTY

# A pattern lasts at least so many cycles, or it is outliers.
_CYCLES = 2
# It also lasts so many rows.
_ROWS = 12
# At most so many terms change. More follow a sharper pattern, and take longer.
_MOST_TERMS = 24
# Its penalty beyond a step's, so that it adds little to the false alarms of the level's breaks.
_PENALTY = 6.0


class SeasonChange(NamedTuple):
    """How a season differed before a row, with the evidence for that."""

    group: Group
    gain: float
    rows: Ints
    deviances: Floats
    """With ``rows``: the dates at which it could start, and how much less likely they are."""


class _Stretch(NamedTuple):
    """Some rows: a season's whitened terms, the errors, and the cycles that have passed."""

    terms: Floats
    errors: Floats
    cycles: Floats

    def part(self, lo: int, hi: int) -> "_Stretch":
        """Return some of the rows."""
        return _Stretch(self.terms[:, lo:hi], self.errors[lo:hi], self.cycles[lo:hi])

    def gram(self) -> Floats:
        """Return the products of the terms, with a slight ridge."""
        gram = self.terms @ self.terms.T
        gram.flat[:: len(gram) + 1] += 1e-9 * gram.trace() + 1e-300
        return np.asarray(gram)

    def coefficients(self) -> Floats:
        """Regress the errors on the terms."""
        return np.asarray(np.linalg.solve(self.gram(), self.terms @ self.errors))

    def change_at(self, row: int) -> tuple[Floats, Floats]:
        """Return how the fit before a row differs from that after it, and the latter's errors."""
        before, after = self.part(0, row), self.part(row, self.errors.size)
        old, new = before.coefficients(), after.coefficients()
        return (old - new) @ self.terms, self.errors - new @ self.terms

    def starts(self) -> Ints:
        """Return the rows at which a new pattern could start."""
        rows, cycles = np.arange(_ROWS, self.cycles.size - _ROWS + 1), self.cycles
        step = cycles[rows] - cycles[rows - 1]
        shorter = np.minimum(cycles[rows] - cycles[0], cycles[-1] - cycles[rows] + step)
        return rows[shorter >= _CYCLES - 1e-6]


def _score_test(own: _Stretch, starts: Ints, counts: Ints) -> tuple[float, int, int]:
    """Return the largest score statistic less its terms' penalty, their count, and its row."""
    n, errors = own.errors.size, own.errors - own.coefficients() @ own.terms
    orthonormal = np.linalg.inv(np.linalg.cholesky(own.gram()))
    variances = starts * (n - starts) / n**2 * (np.mean(errors**2) + 1e-300)
    options = []
    # The sums of the scores run on from block to block, so that no copy of all the terms is made.
    before = np.zeros((len(orthonormal), 1))
    for lo in range(0, n, BLOCK_ROWS):
        rows = slice(lo, lo + BLOCK_ROWS)
        sums = before + np.cumsum(orthonormal @ own.terms[:, rows] * errors[rows], axis=1)
        before, inside = sums[:, -1:], slice(*np.searchsorted(starts, [lo + 1, rows.stop + 1]))
        gains = (
            np.cumsum(sums[:, starts[inside] - lo - 1] ** 2, axis=0)[counts - 1] / variances[inside]
        )
        gains -= TERM_PENALTY * math.log(n) * counts[:, None]
        if gains.size:
            which, at = np.unravel_index(gains.argmax(), gains.shape)
            options.append((float(gains[which, at]), int(counts[which]), int(starts[inside][at])))
    return max(options)


def _sharpness(criterion: Criterion, own: _Stretch, pattern: Floats, row: int) -> float:
    """Return the gain of a step in a pattern's size by cycle, over the best model without it."""
    numbers = np.unique(np.floor(own.cycles - own.cycles[row] + 1e-9), return_inverse=True)[1]
    weights = np.bincount(numbers, pattern**2)
    whole = weights > 0.5 * np.median(weights)
    sizes = np.bincount(numbers, pattern * own.errors)[whole] / weights[whole]
    if not _CYCLES <= (at := int(whole[: numbers[row]].sum())) <= sizes.size - _CYCLES:
        return 0.0
    scale = make_scale(sizes, CONTINUOUS, PLAIN, exact=True)
    by_cycle = Adjusted.of(scale, np.arange(float(sizes.size)), criterion.penalties)
    without, with_step = (
        fit_errors_and_trend(by_cycle, steps, Errors(), None)
        for steps in ((), (Intervention(at, STEP, at + 1, float(np.ptp(scale.values)) ** 2),))
    )
    return without.value - with_step.value


def _changes(
    criterion: Criterion, base: Group, whole: _Stretch, lo: int, hi: int, breaks: list[int]
) -> list[SeasonChange]:
    """Return the changes of a season in the rows ``lo:hi``, by binary segmentation."""
    own, penalty = whole.part(lo, hi), criterion.penalty(STEP) + _PENALTY
    if not (starts := own.starts()).size:
        return []
    counts = np.flatnonzero(np.diff(base.harmonics[: len(own.terms)], append=-1)) + 1
    gain, count, row = _score_test(own, starts, counts)
    if gain <= penalty:
        return []
    # The whole change, with that of the mean, gives a far sharper date than the scores do.
    own = own._replace(terms=own.terms[:count])
    change, errors = own._replace(terms=np.vstack([own.terms, np.ones(hi - lo)])).change_at(row)
    variance = np.var(errors - change * (np.arange(hi - lo) < row)) + 1e-300
    falls = np.cumsum(change * (2.0 * errors - change))[starts - 1] / variance
    # A date that a break has already paid for is that much likelier.
    falls += criterion.penalty(STEP) * np.isin(lo + starts, breaks)
    until = lo + int(starts[falls.argmax()])
    others = _changes(criterion, base, whole, lo, until, breaks) + _changes(
        criterion, base, whole, until, hi, breaks
    )
    # It is judged between its neighbours.
    first = max([lo, *(one.group.until for one in others if one.group.until < until)])
    last = min([hi, *(one.group.until for one in others if one.group.until > until)])
    pattern = own.change_at(row)[0]
    near = own.part(first - lo, last - lo), pattern[first - lo : last - lo], until - first
    if (gain := min(gain - penalty, _sharpness(criterion, *near) - _PENALTY)) <= 0.0:
        return others
    values, terms = base.at(count) * (np.arange(criterion.n) < until), base.terms[:count]
    group = Group(values, base.harmonics[:count], terms, base.period, penalty, until=until)
    return [*others, SeasonChange(group, gain, lo + starts, falls.max() - falls)]


def _recurring(innovations: Floats, cycles: Floats) -> Ints:
    """Return the rows whose phase is far out, on one side, in most of the cycles around them."""
    far = np.sign(innovations) * (np.abs(innovations) > LEAST_OUTLIER)
    rows = np.flatnonzero(far)
    around = np.add.outer(cycles[rows], np.arange(-_CYCLES, _CYCLES + 1))
    alike = far[rows, None] * np.interp(around, cycles, far, 0.0, 0.0) > 0.5
    return rows[alike.sum(axis=1) > _CYCLES]


def _whitened(fit: Fit, base: Group, drift: Floats, trusted: Ints) -> Floats:
    """Return a season's first terms, its drift and the series, whitened."""
    count = min(base.size, _MOST_TERMS)
    found = np.empty((count + 2, fit.series.n))
    blocks = fit.whitened(lambda rows: [base.at(count, rows), drift[rows]], BLOCK_ROWS, trusted)
    for lo, block in zip(range(0, fit.series.n, BLOCK_ROWS), blocks, strict=True):
        found[:, lo : lo + BLOCK_ROWS] = block
    return found


def find_season_changes(fit: Fit, cycles: dict[float, Floats]) -> list[SeasonChange]:
    """Return the changes of each season, given the ``cycles`` that have passed at each row."""
    found: list[SeasonChange] = []
    series, breaks = fit.series, [one.start for one in fit.interventions]
    # What the drift of a season has taken up is put back, as a change may explain it.
    drift = series.regression.added_by(
        series.effects, lambda own: bool(own.period) and not own.terms
    )
    for base in series.regression.groups:
        if base.period and base.terms and np.ptp(cycles[base.period]) > 2 * _CYCLES - 1:
            # Outliers that recur are the evidence for a new pattern, so they count in full.
            trusted = _recurring(fit.innovations(), cycles[base.period])
            rows = _whitened(fit, base, drift, trusted)
            whole = _Stretch(rows[:-2], rows[-2] + rows[-1], cycles[base.period])
            found += _changes(series.criterion, base, whole, 0, series.n, breaks)
    return found
