"""The breaks to report, in the level or in a season, and those that fell short."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skbreaks.core._compile import Floats, Ints
from skbreaks.detectors.auto._calibration import GainDistribution
from skbreaks.detectors.auto._model import Model
from skbreaks.detectors.auto.kalman._shapes import NAMES, SLOPE, STEP
from skbreaks.detectors.auto.results._answer import Answer
from skbreaks.detectors.auto.results._dates import date_intervals, profile
from skbreaks.detectors.auto.results._estimates import in_units
from skbreaks.detectors.auto.results._selection import MOST_CANDIDATES, candidates, size_test

SEASONAL = "seasonal"
# A change of season names a break if it is this multiple of the step. A step in proportion moves a
# closed day's place in the pattern by as much as itself; a change of the weekend, by 2.5 times.
_OUTWEIGHS = 2.0
_UNTESTED = np.empty(0, np.int64), np.empty(0)


class Break(NamedTuple):
    """A break on the rows ``start:stop``. Sizes are on the scale of the model."""

    start: int
    stop: int
    kind: str
    gain: float
    profile: tuple[Ints, Floats]
    """The rows at which it could start, and their deviances."""
    size: float = 0.0
    error: float = 0.0
    level: float = 0.0
    slope: float = 0.0


def _of_level(answer: Answer, model: Model, i: int, gain: float, tested: bool) -> Break:
    one, fit = model.interventions[i], answer.link.model
    if tested and model is not fit:
        fit = fit.series.evaluate(model.interventions, model.errors)
    dates = profile(fit, answer.analysis.problem.rules, i) if tested else _UNTESTED
    return Break(one.start, one.stop, NAMES[one.kind], gain, dates)


def _of_seasons(answer: Answer) -> Iterator[Break]:
    """Yield the changes of season that matter, the surest first."""
    for change in sorted(answer.analysis.season_changes, key=lambda own: -own.gain):
        row, (size, error) = change.group.until, answer.found.of_season_change(change.group)
        if answer.least.is_met(answer.level[row], np.array(size), answer.analysis.log):
            dates = change.rows, change.deviances
            yield Break(row, row + 1, SEASONAL, change.gain, dates, size, error)


def _as_one(old: Break, season: Break) -> Break:
    """Return a break and a change of season at its date, as one."""
    slight = _OUTWEIGHS * abs(old.size) < abs(season.size)
    if old.kind != NAMES[STEP] or old.start != season.start or not slight:
        return old
    return season._replace(gain=max(old.gain, season.gain), level=old.level)


def list_breaks(answer: Answer, alpha: float | None, most: int) -> tuple[list[Break], list[Break]]:
    """Return the breaks in order, and the likeliest that are not reported."""
    found, link = [], answer.link
    for start, stop, places, _ in answer.transitions:
        gain = max(link.gains[i] for i in places)
        one = _of_level(answer, link.model, places[0], gain, bool(alpha))
        sloped = size_test(answer.found, places, alpha or 1.0)[0]
        kind, (size, error) = (
            NAMES[SLOPE] if sloped else one.kind,
            answer.found.total(places, sloped),
        )
        level, slope = answer.found.sizes[places].sum(axis=0)
        found.append(Break(start, stop, kind, gain, one.profile, size, error, level, slope))
    if not alpha:
        return found, []
    short = [
        _of_level(answer, *own, True) for own in candidates(answer.analysis, link.model, alpha)
    ]
    null = answer.analysis.null_distribution()
    shortest = answer.analysis.problem.rules.shortest
    for one in _of_seasons(answer):
        significant = null.p_value(one.gain) <= alpha
        if all(abs(old.start - one.start) >= shortest for old in found):
            (found if significant and len(found) < most else short).append(one)
        elif significant:
            found = [_as_one(old, one) for old in found]
    short.sort(key=lambda one: -one.gain)
    return sorted(found, key=lambda one: one.start), short[:MOST_CANDIDATES]


def break_columns(
    breaks: list[Break], rows: Ints, log: bool, null: GainDistribution, alpha: float | None
) -> dict[str, Any]:
    """Return the further columns of the table of breaks, given the caller's ``rows``."""
    starts = [one.start for one in breaks]
    size, error, level, slope = (
        np.array([(one.size, one.error, one.level, one.slope) for one in breaks]).reshape(-1, 4).T
    )
    margin = p_values = np.full(len(breaks), np.nan)
    columns: dict[str, Any] = {}
    if alpha:
        ends = date_intervals(starts, [one.profile for one in breaks], 1.0 - alpha, rows.size)
        columns = {"lower": rows[ends.lower], "upper": rows[ends.upper], "clipped": ends.clipped}
        margin = special.ndtri(1.0 - alpha / 2.0) * error
        p_values = np.array([null.p_value(one.gain) for one in breaks])
    return columns | {
        "p_value": p_values,
        "kind": np.array([one.kind for one in breaks], dtype=str),
        "size": in_units(size, log),
        "level_change": in_units(level, log),
        "slope_change": in_units(slope, log),
        "size_lower": in_units(size - margin, log),
        "size_upper": in_units(size + margin, log),
        "duration": rows[[one.stop - 1 for one in breaks]] + 1 - rows[starts],
    }
