"""Covariate shift: the features whose own distribution moved."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from skbreaks.detectors.model._matching import Bins, Matching
from skbreaks.detectors.model._problem import Problem
from skbreaks.detectors.model._procedure import open_bins
from skbreaks.detectors.model._scan import Scanner
from skbreaks.detectors.model._terms import SLOPE

# A shift is listed from so many standard deviations, which is Cohen's bound for a small effect.
_LEAST_SHIFT = 0.2


class Shift(NamedTuple):
    """The largest move of one feature."""

    feature: Hashable
    part: str
    row: int
    size: float
    """The change of its mean, or of the share of the rows in that part of it."""
    deviations: float
    """The same in standard deviations, of ranks for a number."""


def find_shifts(problem: Problem, alpha: float) -> list[Shift]:
    """Return the features that stepped or drifted, each at the date that parts it best."""
    rows, starts = problem.rows, open_bins(problem, [])
    bins = Bins.of(Matching.of_all(rows), problem.bins.edges)
    scan = Scanner.of(bins, problem.date_edges, problem.shares).given(problem.moments[0], [])
    p_values = 2.0 * np.minimum(scan.steps(starts)[1], scan.drift()[1]) / problem.shares
    dates = problem.date_edges
    options = dates[(dates >= bins.edges[starts[0]]) & (dates <= bins.edges[starts[-1]])]
    balance = options * (1.0 - options / rows)
    found: dict[Hashable, tuple[float, Shift]] = {}
    for j in np.flatnonzero(p_values[1:] <= alpha) + 1:
        term, before = problem.terms[j], np.cumsum(problem.instruments[j], dtype=float)[options - 1]
        at = int(np.argmax(before**2 / balance))
        row, strength = int(options[at]), before[at] ** 2 / balance[at]
        deviations = float(abs(before[at]) / balance[at])
        if deviations >= _LEAST_SHIFT and (
            term.name not in found or strength > found[term.name][0]
        ):
            values = term.values()
            known = [own[~np.isnan(own)] for own in (values[:row], values[row:])]
            size = known[1].mean() - known[0].mean() if all(map(len, known)) else np.nan
            part = "mean" if term.part == SLOPE else term.part
            found[term.name] = strength, Shift(term.name, part, row, float(size), deviations)
    return [shift for _, shift in sorted(found.values(), key=lambda pair: -pair[0])]
