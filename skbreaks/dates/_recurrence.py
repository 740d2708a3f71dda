"""The windows of the calendar in which a daily series departs from its level, again and again.

It is a greedy search, as matching pursuit is. A window's evidence is the likelihood ratio of one
effect in all its occurrences against their being like any other days, outliers included. So no
single day, however far out, makes a window. What it finds are only candidates for a model.
"""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skbreaks.core._compile import HUGE, Floats, Ints
from skbreaks.dates._calendar import (
    EVERY_DAY,
    PARTS_OF_WEEK,
    WEEKEND,
    WORKING,
    Anchor,
    Days,
    Easter,
    FirstWeekday,
    FirstWorkingDay,
    Fortnight,
    MonthStart,
    NewYear,
    Window,
    day_of_week,
    is_on,
    years_around,
)

# The usual level is a running median over so many days, which a window of under half leaves alone.
_LEVEL_DAYS = 91
# The weekly pattern is one over a year. A date can recur once the days span so many.
_PATTERN_DAYS, _LEAST_YEAR = 365, 350
# A long window needs so many of its ends to be breaks, within so many days.
_FEWEST_EDGES, _NEAR = 3, 2
# Its ends are looked for among so many of the largest.
_MOST_EDGES = 12
# The lengths that are tried first; the ends of the best window are then moved day by day.
_LENGTHS = (1, 2, 3, 5, 7, 10, 14, 21, 30)
# Windows are compared with the moving sums of the nearest of these numbers of days.
_COUNTS = np.array([1, 2, 3, 5, 7, 10, 14, 21, 30, 45])
# A window pays twice the log of the number of its kind, and this much more. It keeps false effects
# under 5%: see benchmarks/recurring.py.
_MARGIN = 4.0
# An effect varies by this share between occurrences, and this share of them may lack it.
_VARIES, _LACKING = 0.15, 0.05
# Its size is spread evenly over the logarithms of a range of 50 to 1, from 3 standard errors.
_SPREAD, _LEAST = 2.0 * math.log(50.0), 3.0
# Noise has Student's t with these degrees of freedom, or heavier tails if the series shows them.
_TAILS = 8.0
# The days on each side of a window that are looked at next, and around a stated holiday.
_BESIDE, _AROUND_HOLIDAY = 3, 7
# An effect of under so many standard errors of one occurrence is too small to pass for anything.
_SMALLEST = 1.0
_MOST_WINDOWS, _DAYS_PER_WINDOW = 100, 8
_MAD, _FAR = 0.6745, 1e6


def _t_density(z: Floats) -> Floats:
    peak = math.exp(math.lgamma(0.5 * _TAILS + 0.5) - math.lgamma(0.5 * _TAILS))
    return np.asarray(
        peak / math.sqrt(_TAILS * math.pi) * (1.0 + z * z / _TAILS) ** (-0.5 * _TAILS - 0.5)
    )


def _running_median(values: Floats, width: float) -> Floats:
    size = min(int(width), values.size - 1) // 2 * 2 + 1
    return np.asarray(ndimage.median_filter(values, size, mode="mirror"))


class _Departures:
    """The days less their usual level and weekly pattern, and how their moving sums scatter."""

    def __init__(self, days: Ints, values: Floats, noise: float) -> None:
        per_day = min(1.0 / np.diff(days).clip(max=31).mean(), 1.0)
        groups = [own for day in range(7) if (own := np.flatnonzero(day_of_week(days) == day)).size]
        week = np.zeros(days.size)
        for _ in range(2):
            rest = values - _running_median(values - week, _LEVEL_DAYS * per_day)
            for rows in groups:
                week[rows] = _running_median(
                    rest[rows], max(_PATTERN_DAYS * per_day / len(groups), 7)
                )
        self.values = values - week - _running_median(values - week, _LEVEL_DAYS * per_day)
        sums, n = np.append(0.0, np.cumsum(self.values)), days.size
        # Where most days tie, the median deviation would be nothing.
        floor = max(noise, 0.5 * float(np.quantile(np.abs(self.values), 0.9)) / 1.645)
        self.centres, self.scales, ranked = np.zeros(_COUNTS.size), np.zeros(_COUNTS.size), []
        for i, count in enumerate(np.minimum(_COUNTS, n // 4).tolist()):
            means = np.sort(sums[count:] - sums[:-count]) / count
            self.centres[i] = means[means.size // 2]
            z = (means - self.centres[i]) * math.sqrt(count)
            self.scales[i] = max(np.median(np.abs(z)) / _MAD, floor)
            ranked.append((z / self.scales[i]).clip(-_FAR, _FAR) + 4.0 * _FAR * i)
        self._ranked, self._ends = np.concatenate(ranked), np.cumsum([0, *map(len, ranked)])

    def density(self, z: Floats, levels: Ints) -> Floats:
        """Return the density of standardised sums on ordinary days. Its tails follow the ranks."""
        keys = z.clip(-_FAR, _FAR) + 4.0 * _FAR * levels
        lo, hi = self._ends[levels], self._ends[levels + 1]
        above = hi - np.searchsorted(self._ranked, keys - 1e-6)
        below = np.searchsorted(self._ranked, keys + 1e-6) - lo
        beyond = np.maximum(np.where(z > 0.0, above, below), 1) / (hi - lo)
        return np.asarray(np.maximum(_t_density(z), beyond / np.maximum(np.abs(z), _LEAST - 1.0)))


class _Found(NamedTuple):
    """A window, the squares that it explains less its penalty, and its effect."""

    worth: float
    window: Window
    size: float


class _Family:
    """Windows of one kind, with where each of their occurrences lies among the days."""

    def __init__(
        self,
        days: Ints,
        anchors: Sequence[Anchor],
        spans: Iterable[tuple[int, int]],
        part: Days,
        least: int = 2,
    ) -> None:
        self.anchors, self.spans, self.part = anchors, np.array(list(spans)), part
        self.rows, years = np.flatnonzero(is_on(days, part)), years_around(days)
        axis, places = (
            anchors[0].axis(days[self.rows]),
            np.array([a.places(years) for a in anchors]),
        )
        firsts, lasts = (places[:, None, :] + ends[:, None] for ends in self.spans.T)
        shape = len(anchors) * len(self.spans), places.shape[1]
        lo, hi = (np.searchsorted(axis, own).reshape(shape) for own in (firsts, lasts + 1))
        self.kept = np.flatnonzero((hi > lo).sum(axis=1) >= least)
        used = (hi > lo).any(axis=0)
        self.lo, self.hi = lo[self.kept][:, used], hi[self.kept][:, used]
        self.counts = self.hi - self.lo
        self.seen = np.count_nonzero(self.counts, axis=1)
        usual = self.counts.sum(axis=1) / self.seen
        self.levels = np.searchsorted(np.sqrt(_COUNTS[1:] * _COUNTS[:-1]), usual)
        self.penalty = 2.0 * math.log(max(self.kept.size, 1)) + _MARGIN

    def best(self, left: _Departures, tested: bool = True) -> _Found | None:
        """Return the window that explains most, among those that are significant if ``tested``."""
        running = np.append(0.0, np.cumsum(left.values[self.rows]))
        sums = running[self.hi] - running[self.lo] - self.counts * left.centres[self.levels, None]
        weights = np.sqrt(self.counts) / left.scales[self.levels, None]
        z = sums / np.maximum(self.counts, 1) * weights
        # A quick sum of clipped values rules out nearly all.
        clipped = np.abs(z.clip(-_LEAST - 1.0, _LEAST + 1.0).sum(axis=1))
        at = np.flatnonzero(clipped >= tested * _LEAST * np.sqrt(self.seen))
        if not at.size:
            return None
        z, weights, counts, seen = z[at], weights[at], self.counts[at], self.seen[at]
        means = np.where(counts > 0, z / (weights + 1e-300), HUGE)
        ordered, each = np.sort(means, axis=1), np.arange(at.size)
        sizes = 0.5 * (ordered[each, (seen - 1) // 2] + ordered[each, seen // 2])[:, None]
        bound = 2.0 * np.abs(sizes)
        squares = (counts * sizes * (2.0 * means.clip(-bound, bound) - sizes)).sum(axis=1)
        worth = squares / left.scales[0] ** 2 - self.penalty
        if tested:
            effects = sizes * weights
            plain = left.density(z, self.levels[at, None])
            widths = np.hypot(1.0, _VARIES * effects)
            ratios = _t_density((z - effects) / widths) / widths / plain
            gains = 2.0 * np.log((1.0 - _LACKING) * ratios + _LACKING) * (counts > 0)
            errors = np.maximum(np.hypot.reduce(effects / widths, axis=1), _LEAST)
            occam = 2.0 * np.log(_SPREAD * errors / math.sqrt(2.0 * math.pi))
            small = np.abs(effects).sum(axis=1) < _SMALLEST * seen
            worth[small | (gains.sum(axis=1) - occam < self.penalty)] = -HUGE
        if worth[best := int(worth.argmax())] == -HUGE:
            return None
        anchor, span = divmod(int(self.kept[at[best]]), len(self.spans))
        first, last = self.spans[span].tolist()
        window = Window(self.anchors[anchor], first, last, self.part)
        return _Found(float(worth[best]), window, float(sizes[best, 0]))


def _spans(starts: Iterable[int], lengths: Iterable[int]) -> list[tuple[int, int]]:
    return [(start, start + length - 1) for start, length in product(starts, lengths)]


def _usual_families(days: Ints) -> list[_Family]:
    """Return the days of the month and the fortnight; given a year, its dates and Easter too."""
    family, weeks = functools.partial(_Family, days), range(-7, 22, 7)
    found = [
        family([MonthStart()], _spans(range(-10, 24), _LENGTHS[:5]), EVERY_DAY),
        family([FirstWorkingDay()], _spans(range(-6, 8), _LENGTHS[:4]), WORKING),
        family([FirstWeekday(day) for day in range(7)], _spans(weeks, (1,)), EVERY_DAY),
        family([Fortnight()], _spans(range(14), (1, 2, 3)), EVERY_DAY),
    ]
    if days[-1] - days[0] < _LEAST_YEAR:
        return found
    nth = [FirstWeekday(day, month) for day in range(7) for month in range(12)]
    return [
        family([NewYear()], _spans(range(366), _LENGTHS), EVERY_DAY),
        family([NewYear()], _spans(range(366), (1, 3, 7, 14)), WORKING),
        *(family([NewYear()], _spans(range(366), (1,)), part) for part in PARTS_OF_WEEK[3:]),
        family(nth, _spans(weeks, (1, 2, 7, 14)), EVERY_DAY),
        family([Easter()], _spans(range(-52, 61), _LENGTHS[:7]), EVERY_DAY),
        *found,
    ]


def _around(
    days: Ints, window: Window, reach: int, lengths: Sequence[int], least: int
) -> list[_Family]:
    """Return the windows that start in or near one, in each part of the week."""
    spans = _spans(range(window.first - reach, window.last + reach + 1), lengths)
    anchor = window.anchor.start()
    families = [_Family(days, [anchor], spans, part, least) for part in anchor.parts]
    for family in families:
        family.penalty += 2.0 * math.log(len(families))
    return families


def _refined(days: Ints, found: _Found, left: _Departures) -> _Found:
    """Move both ends of a window to where it explains most."""
    own = found.window
    reach = (own.last - own.first + 2) // 3
    firsts, lasts = (range(end - reach, end + reach + 1) for end in (own.first, own.last))
    spans = [(first, last) for first, last in product(firsts, lasts) if first <= last]
    return _Family(days, [own.anchor], spans, own.part).best(left, tested=False) or found


def find_recurring(
    days: Ints, values: Floats, noise: float, stated: list[Window], free: bool
) -> list[Window]:
    """Return the windows that recur in the ``values`` of distinct days, beyond those ``stated``.

    Unless ``free``, only the days around those are searched. ``noise`` is the least there can be.
    """
    values, found = values.copy(), list[Window]()
    left = _Departures(days, values, noise)
    families = _usual_families(days) if free else []
    for window in stated:
        for part in WORKING, WEEKEND:
            if (own := (window.on(days) > 0.0) & is_on(days, part)).any():
                values[own] -= np.median(left.values[own])
        families += _around(days, window, _AROUND_HOLIDAY, _LENGTHS[:7], 1)[:3]
    left = _Departures(days, values, noise) if stated else left
    seeds, most = len(families), min(_MOST_WINDOWS, days.size // _DAYS_PER_WINDOW)
    # What each family's best window was worth when it was last looked at. That seldom rises.
    worths, settled = [HUGE] * seeds, True
    while len(found) < most and worths:
        if worths[i := int(np.argmax(worths))] == -HUGE:
            if settled:
                break
            worths, settled = [HUGE] * len(families), True
            continue
        best = families[i].best(left)
        worths[i] = best.worth if best else -HUGE
        if best is None or best.worth < max(worths):
            continue
        best = _refined(days, best, left)
        values -= best.size * best.window.on(days)
        left, settled = _Departures(days, values, noise), False
        found.append(best.window)
        if i < seeds:
            families += _around(days, best.window, _BESIDE, _LENGTHS[:3], 2)
            worths += [HUGE] * (len(families) - len(worths))
    return [window for window in dict.fromkeys(found) if window not in stated]


def _between(start: int, stop: int) -> Iterator[Window]:
    """Yield the windows that cover some days: by their dates, and by the weeks of their month."""
    month = int(np.datetime64(start, "D").astype("M8[M]").view(np.int64) % 12)
    for anchor in NewYear(), FirstWeekday(0, month):
        first, end = anchor.axis(np.array([start, stop]))
        places = anchor.places(years_around(np.array([start])))
        origin = places[np.abs(places - first).argmin()]
        yield Window(anchor, int(first - origin), int(end - origin) - 1)


def window_between(edges: Ints, sizes: Floats, days: Ints) -> Window | None:
    """Return the long window of the year whose ends are the largest of some ``edges``, if any is.

    It lasts too long for `find_recurring`, so its ends pass for breaks: as school holidays do.
    """
    best, most, largest = None, 0.0, np.sort(edges[np.argsort(-sizes)[:_MOST_EDGES]])
    for start, stop in combinations(largest.tolist(), 2):
        for window in (
            _between(start, stop) if _LENGTHS[-1] <= stop - start <= _PATTERN_DAYS / 2 else ()
        ):
            ends = days[1:][np.diff(window.on(days)) != 0.0]
            near = np.abs(np.subtract.outer(ends, edges)) <= _NEAR
            size = float(sizes @ near.any(axis=0))
            if near.any(axis=1).sum() > max(_FEWEST_EDGES - 1, ends.size / 2) and size > most:
                best, most = window, size
    return best
