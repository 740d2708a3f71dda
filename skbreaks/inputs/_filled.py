"""Rows that the owner of the data filled in, by carrying a value forward or along a line.

They have no noise, and would pass for a precise regime. A run of them is told from a true constant
or line by the noise on both sides of it, in which it could hardly come by chance. In a series that
was upsampled, they are all the rows between some that are evenly spaced.
"""

import numpy as np
from scipy import ndimage

from skbreaks.core._compile import Bools, Floats, Ints

# A run is taken as filled in if a series has one by chance less often than this.
_RARE = 1e-3
# The noise beside a run is the median of so many rows.
_BESIDE = 7
# A value that is carried forward moved by at most so many times that. Else it is a new level.
_USUAL_MOVE = 10.0
# The chance of a tie is judged between values that are up to so many moves apart.
_APART = 5
# A series was upsampled if it moves, or bends, at so many rows that are evenly spaced. That is a
# year of months, and the fewest rows in which a break is looked for.
_FEWEST_KNOTS = 12
# They are even to within this share of their usual distance, as the months are in days.
_UNEVEN = 0.11


def _chance_of_tie(y: Floats) -> float:
    """Return twice the share of nearby values that are equal, though others lie between them."""
    moved = y[np.diff(y, prepend=np.nan) != 0.0]
    ties = sum(int(np.sum(moved[lag:] == moved[:-lag])) for lag in range(2, _APART + 1))
    return (2.0 * ties + 1.0) / ((_APART - 1) * moved.size)


def _rare_runs(moves: Floats, tolerance: float, chance: float) -> list[tuple[int, int, float]]:
    """Return each unlikely run of moves within a tolerance, and the noise beside it."""
    edges = np.flatnonzero(np.diff(moves <= tolerance, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    if moves.size * chance ** (stops - starts).max(initial=0) > _RARE:
        return []
    reach = _BESIDE // 2 + 1
    medians = ndimage.median_filter(moves, _BESIDE, mode="mirror")
    # A run at an end of the series is judged by its other side.
    beside = np.pad(medians, reach, constant_values=np.inf)
    noise = np.minimum(beside[starts], beside[stops - 1 + 2 * reach])
    chances = np.maximum(tolerance / np.maximum(noise, tolerance), chance).clip(max=1.0)
    rare = np.isfinite(noise) & (moves.size * chances ** (stops - starts) < _RARE)
    return list(zip(starts[rare].tolist(), stops[rare].tolist(), noise[rare].tolist(), strict=True))


def _even_knots(changes: Ints) -> Ints | None:
    """Return the rows of a coarser series, if some rows are those less a few that tied."""
    if changes.size < _FEWEST_KNOTS or (step := float(np.median(gaps := np.diff(changes)))) < 2.0:
        return None
    counts = np.maximum(np.rint(gaps / step), 1.0)
    if (np.abs(gaps - counts * step) > _UNEVEN * step).any():
        return None
    places = np.append(0.0, np.cumsum(counts))
    return np.rint(np.interp(np.arange(places[-1] + 1.0), places, changes)).astype(np.int64)


def filled_rows(y: Floats, dated: bool = False) -> Bools:
    """Tell which rows of a series with nothing missing seem to have been filled in.

    Only a ``dated`` one can have been upsampled. Without dates, even steps are taken as steps.
    """
    filled, distinct = np.zeros(y.size, bool), np.unique(y)
    if distinct.size <= _BESIDE:
        return filled
    y, distinct = (own / np.abs(distinct).max() for own in (y, distinct))
    moves, chance = np.abs(np.diff(y)), _chance_of_tie(y)
    resolution = max(float(np.diff(distinct).min()), 8.0 * float(np.finfo(float).eps))
    bends = np.abs(np.diff(y, 2))
    for changes, ends in (
        (moves > 0.5 * resolution, [0]),
        (bends > 1.01 * resolution, [0, y.size - 1]),
    ):
        if dated and (knots := _even_knots(np.flatnonzero(changes) + 1)) is not None:
            return np.isin(np.arange(y.size), [*ends, *knots], invert=True)
    for start, stop, noise in _rare_runs(moves, 0.5 * resolution, chance):
        # A run of zeros, or at a limit of the range, is an outage or a saturation.
        usual = start > 0 and moves[start - 1] <= _USUAL_MOVE * noise
        filled[start + 1 : stop + 1] = usual and y[start] not in (0.0, distinct[0], distinct[-1])
    # A line that was rounded afterwards bends by up to one unit.
    for start, stop, _ in _rare_runs(bends, 1.01 * resolution, chance):
        filled[start + 1 : stop + 1] |= bool(np.ptp(y[start : stop + 2]) > 2.0 * resolution)
    return filled
