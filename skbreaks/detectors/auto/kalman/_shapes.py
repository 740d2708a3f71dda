"""The kinds of intervention, and the one definition of each shape.

A step or a change of slope is a shock to the level or the slope. Every other kind is a shock to the
transient, which then runs its course: an episode is that transient, and a ramp is its running sum.
A burst is a block whose height also takes a random step in each row.
The filter, the smoother, the search and the estimates all take that course from here.
"""

import numpy as np

from skbreaks.core._compile import Floats, inlined, kernel, leaf, vector

# The kinds up to RAMP are breaks, and the others episodes. `Penalties.kinds` has the same order.
STEP, SLOPE, BOTH, RAMP, BLOCK, DECAY, BURST = range(KINDS := 7)
NAMES = "level", "slope", "both", "level", "block", "decay", "burst"
# The columns of a table of interventions: see `Intervention`.
START, KIND, STOP, VARIANCE, SLOPE_VARIANCE, WIDTH, RISE, FALL = range(8)
# The places of the limits on an intervention, in rows: see `Rules.limits`.
STEP_FROM, STEP_TO, SLOPE_FROM, SLOPE_TO, EPISODE_FROM, LAST_STOP, LONGEST_EPISODE = range(7)

# A decay is followed for so many time constants, which leave a quarter of a per cent of it.
DECAY_REACH = 6.0
# A shorter block is a run of outliers.
SHORTEST_BLOCK = 4
# A decay with a time constant under a row and a half is an outlier too.
SHORTEST_DECAY = int(1.5 * DECAY_REACH)
# A ramp with fewer rows on the way than this is less likely: it is mostly a step, and the noise
# beside it. Judged on plain steps, and on the ramps of the real series in the manual.
_GRADUAL = 5.0
# After a ramp the level must hold for this share of its length, or it is a change of slope.
_LEVELLED = 0.25

# The kind, the start and the stop; the rows in which it rises and falls; and what is left of it
# after a step of time. Compiled code keeps a tuple in registers.
Course = tuple[int, int, int, float, float, float]


@inlined
def course_of(kind: int, start: int, stop: int, rise: float, fall: float) -> Course:
    """Return the course of a ramp or an episode."""
    fading = np.exp(-DECAY_REACH / (stop - start)) if kind == DECAY else 1.0
    return kind, start, stop, rise, fall, float(fading)


@inlined
def course_in(row: Floats) -> Course:
    """Return that of a row of a table."""
    return course_of(int(row[KIND]), int(row[START]), int(row[STOP]), row[RISE], row[FALL])


@inlined
def _trapezium(course: Course, t: int) -> float:
    _, start, stop, rise, fall, _ = course
    return float(min((t + 1 - start) / rise, (stop - t) / fall, 1.0))


@inlined
def share_kept(course: Course, t: int, gap: float) -> float:
    """Return the transient in a row over that in the row before, which is ``gap`` steps earlier."""
    kind, _, _, rise, fall, fading = course
    if kind == DECAY:
        return fading if gap == 1.0 else float(fading**gap)
    return 1.0 if rise == fall == 1.0 else _trapezium(course, t) / _trapezium(course, t - 1)


@leaf
def first_transient(course: Course, gaps: Floats) -> float:
    """Return the transient in the first row, for a size of 1: an episode's peak, a ramp's rise."""
    kind, start, stop, _, _, _ = course
    if kind != RAMP:
        return _trapezium(course, start)
    transient, whole = 1.0, gaps[start]
    for t in range(start + 1, stop):
        transient *= share_kept(course, t, gaps[t])
        whole += gaps[t] * transient
    return float(1.0 / whole)


@kernel
def path(row: Floats, gaps: Floats, cut: int) -> Floats:
    """Return what a ramp or an episode of size 1 adds to each row. It ends at row ``cut``."""
    course, found = course_in(row), vector(gaps.size)
    kind, start, stop, _, _, _ = course
    transient, level = first_transient(course, gaps), 0.0
    for t in range(start, gaps.size):
        if t > start:
            transient *= share_kept(course, t, gaps[t]) if t < min(stop, cut) else 0.0
        level += gaps[t] * transient
        found[t] = level if kind == RAMP else transient
    return found


@inlined
def prior_width(kind: int, length: int) -> float:
    """Return how usual a length is, from 0 to 1."""
    if kind == RAMP:
        return float(min((length - 1.0) / _GRADUAL, 1.0) ** 2)
    # Longer episodes are rarer, and a slow decay would otherwise pass for any step in a drift.
    return (SHORTEST_DECAY if kind == DECAY else SHORTEST_BLOCK) / length


@kernel
def is_allowed(kind: int, start: int, stop: int, limits: Floats) -> bool:
    """Tell whether an intervention lies within some limits."""
    length, longest = stop - start, limits[LONGEST_EPISODE]
    if kind == STEP:
        return bool(limits[STEP_FROM] <= start <= limits[STEP_TO])
    if kind < RAMP:
        return bool(limits[SLOPE_FROM] <= start <= limits[SLOPE_TO])
    if kind == RAMP:
        levels = stop + int(_LEVELLED * length) <= limits[STEP_TO] + 1
        fits, end = length > 1 and start >= limits[STEP_FROM] and levels, float(stop)
    elif kind == DECAY:
        # It is all but over at two time constants, and another change may start after one.
        fits = SHORTEST_DECAY <= length <= 0.5 * DECAY_REACH * longest
        end = start + length / DECAY_REACH
    else:
        fits, end = SHORTEST_BLOCK <= length <= longest, float(stop)
    return bool(fits and start >= limits[EPISODE_FROM] and end <= limits[LAST_STOP])
