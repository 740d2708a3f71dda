"""Which departures count as episodes. They are relabelled so before their evidence is weighed."""

from collections.abc import Iterator

import numpy as np

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._model import Intervention, Interventions, Rules
from skbreaks.detectors.auto.kalman._filter import RETURNED
from skbreaks.detectors.auto.kalman._shapes import BLOCK, RAMP, SHORTEST_BLOCK, STEP

# These are matters of definition. By default an episode lasts at most this share of the rows.
_SHARE = 0.1
# In a long series it lasts at most so many times their root.
_ROOTS = 4.0
# It is at most this share of the longer quiet stretch beside it, or it is one regime among others.
_BRIEF = 0.25
# A change is slight beside another if it is under this share of that one's size.
SLIGHT = 1.0 / 3.0
# The search cuts a smooth hump into at most so many steps and ramps: two on each side.
_MOST_PIECES = 4


def longest_episode(n: int) -> int:
    """Return the default for the most rows that an episode may last."""
    return int(min(_SHARE * n, _ROOTS * n**0.5))


def _is_brief(block: Intervention, others: Interventions, rules: Rules) -> bool:
    if not rules.brief:
        return True
    # Beside a collapse, a stretch with only slight steps in it is quiet.
    slight, start, stop = SLIGHT**2 * block.variance, block.start, block.stop
    others = tuple(one for one in others if one.kind != STEP or one.variance > slight)
    # An episode closer than the shortest block is part of the same disturbance.
    reach = [0 if one.is_break else SHORTEST_BLOCK for one in others]
    before = [one.end for one, near in zip(others, reach, strict=True) if one.end <= start - near]
    after = [one.start for one, near in zip(others, reach, strict=True) if one.start >= stop + near]
    close = any(
        not one.is_break
        and start - SHORTEST_BLOCK < one.end
        and one.start < stop + SHORTEST_BLOCK
        and one.start != start
        for one in others
    )
    return close or stop - start <= _BRIEF * max(
        start - max(before, default=0), min(after, default=rules.n) - stop
    )


def _comes_back(values: Floats, start: int, stop: int) -> bool:
    length = stop - start
    parts = values[max(start - length, 0) : start], values[start:stop], values[stop : stop + length]
    before, during, after = (float(np.median(part)) for part in parts)
    return abs(after - before) < RETURNED * min(abs(during - before), abs(during - after))


def long_blocks_as_steps(interventions: Interventions, rules: Rules) -> Interventions:
    """Return the same levels, with steps for each block that is one regime among others."""
    found = list(interventions)
    for one in interventions:
        if one.kind == BLOCK and not _is_brief(one, interventions, rules):
            taken = {other.start for other in found if other.is_break}
            edges = sorted({one.start, one.stop} - taken)
            lengths = np.diff(sorted({0, *taken, *edges}))
            if (
                lengths.min(initial=rules.n) >= rules.shortest
                and one.stop <= rules.n - rules.shortest_last
            ):
                found.remove(one)
                found += [Intervention(row, STEP, row + 1, one.variance) for row in edges]
    return tuple(sorted(found))


def _as_block(run: Interventions, values: Floats) -> Intervention:
    """Return the block that goes out by the first of some steps and ramps, and back by the rest."""
    start, stop = run[0].start, run[-1].stop - 1
    before = np.median(values[max(2 * start - stop, 0) : start])
    peak = start + int(np.abs(values[start : run[-1].start] - before).argmax())
    out = sum(one.start <= peak for one in run)
    rise, fall = run[out - 1].stop - start, stop + 1 - run[out].start
    variance = sum(one.variance**0.5 for one in run[:out]) ** 2
    width = SHORTEST_BLOCK / (stop - start) / (rise * fall)
    return Intervention(start, BLOCK, stop, variance, 0.0, width, rise, fall)


def _runs(interventions: Interventions, longest: int) -> Iterator[Interventions]:
    """Yield the steps and ramps in a row that could be one episode, the longest first."""
    for count in range(_MOST_PIECES, 1, -1):
        for i in range(len(interventions) + 1 - count):
            run = interventions[i : i + count]
            if SHORTEST_BLOCK <= run[-1].stop - 1 - run[0].start <= longest:
                kinds = {one.kind for one in run}
                if kinds <= {STEP, RAMP} and (count == 2 or RAMP in kinds):
                    yield run


def returns_as_blocks(interventions: Interventions, values: Floats, rules: Rules) -> Interventions:
    """Return much the same levels, with a block for steps and ramps that soon come back.

    The criterion cannot tell these apart: two steps that all but cancel fit as a block and a small
    step do. Whether that step is real is then tested like any other.
    """
    found = list(interventions)
    for run in _runs(interventions, rules.longest_episode):
        if all(one in found for one in run):
            block, others = _as_block(run, values), [one for one in found if one not in run]
            stop, slight = block.stop, SLIGHT**2 * run[-1].variance
            if _comes_back(values, block.start, stop) and _is_brief(block, tuple(others), rules):
                found = [*others, block, Intervention(stop, STEP, stop + 1, slight)]
    return tuple(sorted(found))
