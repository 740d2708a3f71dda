"""The largest standardised sum of a stream's last innovations, over windows of every size.

Running sums are marked at starts that thin out with age, `_MARKS` for each power of two.
So a row costs time and memory in the logarithm of the rows seen.
"""

import numpy as np

from skbreaks.core._compile import ONE, Floats, kernel, leaf, vector
from skbreaks.core._least_squares import assign
from skbreaks.detectors.monitor._innovations import (
    DOUBT,
    INNOVATION,
    KURTOSIS,
    LEARNT,
    LOOSE,
    SKEWNESS,
    WEIGHTS,
)

# More marks at each level fit a window closer to a break's start, and take longer.
_MARKS = 5
# So many levels cover any stream.
_LEVELS = 36
# A direction's running sums. The last three are its weight's second to fourth powers.
_SCORE, _LOOSE, _LOOSE_SQUARED, _MIXED, _POWERS, _SUMS = 0, 1, 2, 3, 2, 7
# That of a clipped normal value.
_USUAL_KURTOSIS = 2.63


def blank_marks(directions: int, sums: int = _SUMS) -> Floats:
    """Return no marks. Row 0 has the running sums; each row starts with its count of rows."""
    return np.zeros((1 + _MARKS * _LEVELS, 1 + sums * directions))


@leaf
def mark(marks: Floats) -> int:
    """Mark the running sums before a new row, count that row, and return the last mark in use."""
    seen, levels = int(marks[0, 0]), 1
    while _MARKS << (levels - 1) <= seen:
        levels += 1
    for level in range(_LEVELS):
        if seen % (1 << level):
            break
        assign(marks[1 + level * _MARKS + (seen >> level) % _MARKS], marks[0])
    marks[0, 0] += 1.0
    return levels * _MARKS


@kernel
def largest_contrasts(found: Floats, marks: Floats, sign: float) -> Floats:
    """Return the statistic after each row of what `innovations` found, on a chi-square scale.

    With a ``sign``, the level counts only in that direction.
    """
    n, directions, sums = found.shape[1], (marks.shape[1] - 1) // _SUMS, marks[0]
    out, since = vector(n), vector(_SUMS * ONE)
    for t in range(n):
        last = mark(marks)
        excess, best = max(found[KURTOSIS, t] - _USUAL_KURTOSIS, 0.0), 0.0
        for d in range(directions):
            weight, at = found[WEIGHTS + d, t], 1 + _SUMS * d
            score, usual = found[INNOVATION, t] * weight, found[WEIGHTS + directions + d, t]
            loose = found[LOOSE, t] * weight
            sums[at + _SCORE] += score
            sums[at + _LOOSE] += loose
            sums[at + _LOOSE_SQUARED] += loose**2
            sums[at + _MIXED] += loose * weight**2
            for power in range(2, 5):
                sums[at + _POWERS + power] += weight**power
            for m in range(1, 1 + last):
                rows, total = sums[0] - marks[m, 0], sums[at + _SCORE] - marks[m, at + _SCORE]
                size = sums[at + _POWERS + 2] - marks[m, at + _POWERS + 2] + 1e-6
                if total**2 <= best * usual * size or (d == 0 and sign * total < 0.0):
                    continue
                for i in range(_SUMS):
                    since[i] = sums[at + i] - marks[m, at + i]
                # Noise that has just grown shows in the window's scatter about its own change.
                change = since[_LOOSE] / size
                own = since[_LOOSE_SQUARED] - change * (
                    2.0 * since[_MIXED] - change * since[_POWERS + 4]
                )
                variance = max(usual * size, own)
                # The next terms of the large-deviation rate, where they fatten the tail.
                third = found[SKEWNESS, t] * usual**1.5 * since[_POWERS + 3]
                ratio, tails = total**2 / variance, max(third * total / (3.0 * variance**2), 0.0)
                ratio /= 1.0 + tails + excess * ratio / (12.0 * rows)
                # An estimated scale fattens it as it does that of Student's t.
                doubt = found[DOUBT, t] + 1.0 / (found[LEARNT, t] + rows - 1.0)
                best = max(best, np.log1p(ratio * doubt) / doubt)
        out[t] = best
    return out
