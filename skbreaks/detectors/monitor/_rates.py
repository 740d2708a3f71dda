"""Watching the rate of events or of counts, by their own likelihood.

The statistic is the largest two-sample likelihood ratio between the last rows and all before them,
over windows of every size. It is divided by the dispersion, and by what clustering adds to that.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from skbreaks.core._compile import Floats
from skbreaks.detectors.monitor._multiscale import blank_marks
from skbreaks.detectors.monitor._rate_ratios import EVENTS, LAST, rate_ratios
from skbreaks.regression._error_model import autocorrelation

# 0/1 values vary more than a chain would, by at least this times their autocorrelation. It is about
# what a latent autoregression gives.
_BEYOND_RUNS = 1.5
# Slower swings show in the means of blocks of so many rows.
_BLOCKS = (5, 20)
# That needs so many blocks.
_FEWEST_BLOCKS = 10
# Rows are plainly correlated from about so many standard errors.
_PLAIN = 2.0


def _inflation(residuals: Floats) -> float:
    """Return how much more long sums of residuals vary than they would by independence.

    Its standard error is added if they are plainly correlated, and otherwise taken off.
    """
    residuals, n = residuals - residuals.mean(), residuals.size
    variance = residuals.var() + 1e-12
    sums = np.convolve(residuals, np.ones(_BLOCKS[0]), "valid")
    correlated = np.mean(sums**2) / (_BLOCKS[0] * variance) > 1.0 + _PLAIN * np.sqrt(_BLOCKS[0] / n)
    found = [1.0]
    for size in _BLOCKS:
        if n >= _FEWEST_BLOCKS * size or size == _BLOCKS[0]:
            ratio = np.mean(np.convolve(residuals, np.ones(size), "valid") ** 2) / (size * variance)
            error = np.sqrt(4.0 * size / (3.0 * n))
            found.append(ratio * (1.0 + error if correlated else 1.0 - error))
    return float(max(found))


@dataclass(frozen=True, eq=False)
class Rates:
    """What has been learnt of a rate. Its methods take counts and their means, as two rows."""

    marks: Floats
    settings: Floats

    @classmethod
    def learn(cls, rows: Floats, binary: bool, sign: float) -> Self:
        """Start from a history. With a ``sign``, only a change in that direction counts."""
        counts, means = rows
        residuals = (counts - means) / np.sqrt(means * (1.0 - binary * means))
        # A phase that expects next to nothing would otherwise decide, or dilute, the dispersion.
        dispersion = 1.0 if binary else max(np.sum((counts - means) ** 2) / means.sum(), 1.0)
        # A chain explains runs, but where there are runs it is seldom all that clusters.
        runs = _BEYOND_RUNS * autocorrelation(residuals - residuals.mean()) if binary else 0.0
        for after in (0.0, 1.0) if binary else ():
            if (own := np.roll(counts, 1) == after).any():
                residuals[own] -= residuals[own].mean()
        settings = np.array([binary, sign, dispersion, max(_inflation(residuals), 1.0 + runs)])
        marks = blank_marks(1, LAST)
        rate_ratios(rows.copy(), marks, settings, False)
        return cls(marks, settings)

    def watch(self, rows: Floats) -> tuple[Self, Floats, Floats]:
        """Return what is known after these rows, the statistic, and the rows as it counted them."""
        marks, rows = self.marks.copy(), rows.copy()
        return replace(self, marks=marks), rate_ratios(rows, marks, self.settings, True), rows

    def likeliest_start(self, rows: Floats) -> int:
        """Return where, among the rows that it has counted since its history, the rate changed."""
        first = self.marks[0, EVENTS:LAST].reshape(2, -1).sum(axis=0)
        counts, means = np.cumsum(np.nan_to_num(rows[:, ::-1]), axis=1)
        lengths = np.cumsum(~np.isnan(rows[0, ::-1]))
        means = (means * (first[0] + 0.5) / (first[1] + 0.5)).clip(1e-12)
        deviances = special.kl_div(counts, means)
        if self.settings[0]:
            deviances += special.kl_div(lengths - counts, (lengths - means).clip(1e-12))
        return int(rows.shape[1] - 1 - deviances.argmax())
