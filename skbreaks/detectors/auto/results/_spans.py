"""The rows of the table of episodes."""

import numpy as np

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._calibration import GainDistribution
from skbreaks.detectors.auto._episodes import faded_at
from skbreaks.detectors.auto.kalman._shapes import NAMES, SHORTEST_BLOCK
from skbreaks.detectors.auto.results._answer import Answer
from skbreaks.report._findings import Episode


def list_episodes(answer: Answer, null: GainDistribution) -> tuple[Episode, ...]:
    """Return the episodes. Those of one sign that run into each other are one."""
    analysis, link, found = answer.analysis, answer.link, answer.found
    rules, rows = analysis.problem.rules, analysis.problem.rows
    spans: list[Episode] = []
    for i, one in enumerate(link.model.interventions):
        if one.is_break or i in answer.delays:
            continue
        gain, size = link.gains[i], float(found.sizes[i, 0])
        stop = faded_at(one, size, float(found.noise[one.start]), rules)
        start = one.start
        while start - 1 in found.seen.onsets and found.parts["episodes"][start - 1] * size > 0.0:
            start -= 1
        new = Episode(
            start,
            min(stop, rules.n),
            NAMES[one.kind],
            size,
            stop > rules.n,
            null.p_value(gain),
        )
        if spans and (old := spans[-1]).stop + SHORTEST_BLOCK > new.start:
            stop = max(old.stop, new.stop)
            if old.size * size > 0.0 and stop - old.start <= rules.longest_episode:
                part = found.parts["episodes"][old.start : stop]
                fades = old.shape == new.shape == "decay"
                size = float(part[np.abs(part).argmax()] if fades else part.mean())
                spans[-1] = Episode(
                    old.start,
                    stop,
                    "decay" if fades else "block",
                    size,
                    new.ongoing,
                    min(old.p_value, new.p_value),
                )
                continue
            spans[-1] = old._replace(stop=min(old.stop, new.start), ongoing=False)
        spans.append(new)
    return tuple(
        span._replace(
            start=int(rows[span.start]),
            stop=int(rows[span.stop - 1]) + 1,
            size=float(in_units(np.array(span.size), analysis.log)),
        )
        for span in spans
    )


def in_units(sizes: Floats, log: bool) -> Floats:
    """Return sizes in the caller's units, or after logarithms in per cent."""
    with np.errstate(over="ignore"):
        return 100.0 * np.expm1(sizes) if log else sizes
