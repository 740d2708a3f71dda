"""The likelihood ratios of a rate over windows of every size, row by row."""

import numpy as np

from skbreaks.core._compile import Floats, kernel, leaf, vector
from skbreaks.detectors.monitor._multiscale import mark

# A row counts for at most this deviance, so that two cannot reach the usual threshold.
_MOST_DEVIANCE = 6.0
# An event, however rare, counts for at most this much, for the same reason.
_MOST_FOR_EVENT = 8.0
# The rate after an event is a second parameter, which gains about this much by chance.
_SECOND_RATE = 3.0
# The deviance of a few 0/1 values has a heavier tail than the chi-squared. As in Williams's
# correction it is divided by 1 plus this over their number. Set on simulated stable streams.
_SMALL_SAMPLE = 1.0
# The running sums after the count of rows: the events and those expected, and the same of the
# non-events. 0/1 values have them all again for the rows after an event, and then the last value.
EVENTS, _EXPECTED, _OTHERS, _OTHERS_EXPECTED = range(1, 5)
_AFTER_EVENT, LAST = 4, 9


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
        ratio = _two_samples(sums, before, at + EVENTS)
        total = abs(ratio) + abs(_two_samples(sums, before, at + _OTHERS))
        rarer = at + (EVENTS if ratio > 0.0 else _OTHERS)
        total = min(total, _MOST_FOR_EVENT * (sums[rarer] - before[rarer]))
        total = max(total - _SECOND_RATE, 0.0) if at else total
        up, down = (up + total, down) if ratio > 0.0 else (up, down + total)
    return up if up > down else -down


@kernel
def rate_ratios(rows: Floats, marks: Floats, settings: Floats, live: bool) -> Floats:
    """Return the statistic after each of some counts and their means, which it clips in place."""
    binary, sign, dispersion, inflation = settings[0], settings[1], settings[2], settings[3]
    out, sums = vector(rows.shape[1]), marks[0]
    for t in range(rows.shape[1]):
        last, mean = mark(marks) if live else 0, rows[1, t]
        if not binary:
            # What is expected follows the rate so far, so that no row is clipped for its sake.
            own = mean * (sums[EVENTS] + 1.0) / (sums[_EXPECTED] + 1.0) if live else mean
            rows[0, t] = _clipped(rows[0, t], own, _MOST_DEVIANCE * dispersion)
        at = _AFTER_EVENT if binary and sums[LAST] else 0
        sums[at + EVENTS] += rows[0, t]
        sums[at + _EXPECTED] += mean
        sums[at + _OTHERS] += 1.0 - rows[0, t]
        sums[at + _OTHERS_EXPECTED] += 1.0 - mean
        sums[LAST] = rows[0, t]
        for m in range(1, 1 + last):
            ratio = _of_events(sums, marks[m]) if binary else _two_samples(sums, marks[m], EVENTS)
            if sign * ratio >= 0.0:
                count = sums[0] - marks[m, 0]
                small = 1.0 + binary * _SMALL_SAMPLE / count
                out[t] = max(out[t], abs(ratio) / (small * dispersion * min(inflation, count)))
    return out
