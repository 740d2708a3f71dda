"""Watching the rate of events or of counts, by their own likelihood.

The statistic is the largest two-sample likelihood ratio between the last rows and all before them,
over windows of every size. It is divided by the dispersion, and by what clustering adds to that.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from skbreaks.core._compile import Floats, kernel, leaf, vector
from skbreaks.detectors.monitor._multiscale import blank_marks, mark
from skbreaks.regression._error_model import autocorrelation

# A row counts for at most this deviance, so that two cannot reach the usual threshold.
_MOST_DEVIANCE = 6.0
# An event, however rare, counts for at most this much, for the same reason.
_MOST_FOR_EVENT = 8.0
# The rate after an event is a second parameter, which gains about this much by chance.
_SECOND_RATE = 3.0
# 0/1 values vary more than a chain would, by at least this times their autocorrelation. It is about
# what a latent autoregression gives.
_BEYOND_RUNS = 1.5
# Slower swings show in the means of blocks of so many rows, given so many blocks.
_BLOCKS, _FEWEST_BLOCKS = (5, 20), 10
# Rows are plainly correlated from about so many standard errors.
_PLAIN = 2.0
# The running sums after the count of rows: the events and those expected, and the same of the
# non-events. 0/1 values have them all again for the rows after an event, and then the last value.
_EVENTS, _EXPECTED, _OTHERS, _OTHERS_EXPECTED = range(1, 5)
_AFTER_EVENT, _LAST = 4, 9


@leaf
def _deviance(observed: float, expected: float) -> float:
    logs = observed * np.log(observed / expected) if observed > 0.0 else 0.0
    return float(2.0 * (logs - observed + expected))


@leaf
def _clipped(observed: float, expected: float, most: float) -> float:
    """Return a count, moved towards what was expected until its deviance is at most ``most``."""
    if _deviance(observed, expected) <= most:
        return observed
    near, far = expected, min(observed, expected + most + 2.0 * np.sqrt(most * expected))
    for _ in range(20):
        middle = 0.5 * (near + far)
        near, far = (near, middle) if _deviance(middle, expected) > most else (middle, far)
    return near


@leaf
def _two_samples(sums: Floats, before: Floats, at: int) -> float:
    """Return the deviance of one rate before a mark and since, signed by the change."""
    rate, late = sums[at] / (sums[at + 1] + 1e-300), sums[at] - before[at]
    expected = rate * (sums[at + 1] - before[at + 1])
    if expected <= 0.0 or before[at + 1] <= 0.0:
        return 0.0
    total = _deviance(late, expected) + _deviance(before[at], rate * before[at + 1])
    return total if late > expected else -total


@leaf
def _of_events(sums: Floats, before: Floats) -> float:
    """Return the signed deviance of 0/1 values as a Markov chain, in which events may run."""
    up = down = 0.0
    for at in (0, _AFTER_EVENT):
        ratio = _two_samples(sums, before, at + _EVENTS)
        total = abs(ratio) + abs(_two_samples(sums, before, at + _OTHERS))
        rarer = at + (_EVENTS if ratio > 0.0 else _OTHERS)
        total = min(total, _MOST_FOR_EVENT * (sums[rarer] - before[rarer]))
        total = max(total - _SECOND_RATE, 0.0) if at else total
        up, down = (up + total, down) if ratio > 0.0 else (up, down + total)
    return up if up > down else -down


@kernel
def _ratios(rows: Floats, marks: Floats, settings: Floats, live: bool) -> Floats:
    """Return the statistic after each of some counts and their means, which it clips in place."""
    binary, sign, dispersion, inflation = settings[0], settings[1], settings[2], settings[3]
    out, sums = vector(rows.shape[1]), marks[0]
    for t in range(rows.shape[1]):
        last, mean = mark(marks) if live else 0, rows[1, t]
        if not binary:
            # What is expected follows the rate so far, so that no row is clipped for its sake.
            own = mean * (sums[_EVENTS] + 1.0) / (sums[_EXPECTED] + 1.0) if live else mean
            rows[0, t] = _clipped(rows[0, t], own, _MOST_DEVIANCE * dispersion)
        at = _AFTER_EVENT if binary and sums[_LAST] else 0
        sums[at + _EVENTS] += rows[0, t]
        sums[at + _EXPECTED] += mean
        sums[at + _OTHERS] += 1.0 - rows[0, t]
        sums[at + _OTHERS_EXPECTED] += 1.0 - mean
        sums[_LAST] = rows[0, t]
        for m in range(1, 1 + last):
            ratio = _of_events(sums, marks[m]) if binary else _two_samples(sums, marks[m], _EVENTS)
            if sign * ratio >= 0.0:
                out[t] = max(
                    out[t], abs(ratio) / (dispersion * min(inflation, sums[0] - marks[m, 0]))
                )
    return out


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
        marks = blank_marks(1, _LAST)
        _ratios(rows.copy(), marks, settings, False)
        return cls(marks, settings)

    def watch(self, rows: Floats) -> tuple[Self, Floats, Floats]:
        """Return what is known after these rows, the statistic, and the rows as it counted them."""
        marks, rows = self.marks.copy(), rows.copy()
        return replace(self, marks=marks), _ratios(rows, marks, self.settings, True), rows

    def likeliest_start(self, rows: Floats) -> int:
        """Return where, among the rows that it has counted since its history, the rate changed."""
        first = self.marks[0, _EVENTS:_LAST].reshape(2, -1).sum(axis=0)
        counts, means = np.cumsum(np.nan_to_num(rows[:, ::-1]), axis=1)
        lengths = np.cumsum(~np.isnan(rows[0, ::-1]))
        means = (means * (first[0] + 0.5) / (first[1] + 0.5)).clip(1e-12)
        deviances = special.kl_div(counts, means)
        if self.settings[0]:
            deviances += special.kl_div(lengths - counts, (lengths - means).clip(1e-12))
        return int(rows.shape[1] - 1 - deviances.argmax())
