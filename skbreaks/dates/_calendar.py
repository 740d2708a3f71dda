"""What recurs by the calendar, as regressors: windows of days around an anchor, and day counts.

A day is its number since 1970, on the wall clock.
"""

import calendar
import functools
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from dateutil.easter import easter

from skbreaks.core._compile import Bools, Floats, Ints
from skbreaks.dates._clock import Moments

# Some days of the week, from Monday as 0.
Days = tuple[int, ...]
EVERY_DAY: Days = tuple(range(7))
WORKING, WEEKEND = EVERY_DAY[:5], EVERY_DAY[5:]
# A date on a weekend is often made up for on the Monday after it, or the Friday before.
PARTS_OF_WEEK = (EVERY_DAY, WORKING, WEEKEND, (0,), (4,))

DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_ORDINALS = ("last", "1st", "2nd", "3rd", "4th")
# Where each month starts in a leap year.
_LEAP_STARTS = np.cumsum([0, *(calendar.monthrange(2000, month)[1] for month in range(1, 12))])


def day_of_week(days: Ints) -> Ints:
    """Return the day of the week, from Monday as 0."""
    return (days + 3) % 7


def is_on(days: Ints, part: Days) -> Bools:
    """Tell which days fall in a part of the week."""
    return np.isin(EVERY_DAY, part)[day_of_week(days)]


def name_of_days(part: Days) -> str:
    """Return what to call a part of the week."""
    return {WORKING: "working day", WEEKEND: "weekend"}.get(part) or DAY_NAMES[part[0]]


def years_around(days: Ints) -> Ints:
    """Return the years that have some days, and those beside them."""
    years = np.unique(days.view("M8[D]").astype("M8[Y]").view(np.int64)) + 1970
    return np.unique([years - 1, years, years + 1])


def _month_starts(years: Ints, month: int | None = None) -> Ints:
    months = np.add.outer(12 * (years - 1970), np.arange(12) if month is None else month)
    return np.asarray(months.ravel().view("M8[M]").astype("M8[D]").view(np.int64))


def offsets(first: int, last: int) -> str:
    """Return the words that follow an anchor's name in that of a window."""
    if first == last:
        return f" {first:+d} day{'s' if abs(first) > 1 else ''}" if first else ""
    return f" {first:+d} to {last:+d} days"


class Anchor:
    """Days that recur, from which a window counts."""

    parts: ClassVar[tuple[Days, ...]] = PARTS_OF_WEEK
    """The parts of the week that an effect of it may be confined to."""

    def start(self) -> "Anchor":
        """Return the anchor of only the first of each run of its days."""
        return self

    def axis(self, days: Ints) -> Ints:
        """Return days as a window counts them."""
        return days

    def places(self, years: Ints) -> Ints:
        """Return the anchor's days in some years, in order and on the `axis`."""
        raise NotImplementedError

    def name(self, first: int, last: int) -> str:
        """Return what to call a window."""
        raise NotImplementedError


@dataclass(frozen=True)
class NewYear(Anchor):
    """The first of January. Every year counts 366 days, so an offset is one date."""

    def axis(self, days: Ints) -> Ints:
        """Return days as a window counts them."""
        months = days.view("M8[D]").astype("M8[M]")
        years, month = np.divmod(months.view(np.int64), 12)
        day = days - months.astype("M8[D]").view(np.int64)
        return np.asarray(366 * (years + 1970) + _LEAP_STARTS[month] + day)

    def places(self, years: Ints) -> Ints:
        """Return the anchor's days in some years."""
        return 366 * years

    def name(self, first: int, last: int) -> str:
        """Return the first and the last date."""
        ends = np.array([first, last]) % 366
        months = np.searchsorted(_LEAP_STARTS, ends, "right") - 1
        dates = (
            f"{o - _LEAP_STARTS[m] + 1} {_MONTHS[m]}" for o, m in zip(ends, months, strict=True)
        )
        return " to ".join(dict.fromkeys(dates))


@dataclass(frozen=True)
class MonthStart(Anchor):
    """The first of each month."""

    unit: ClassVar[str] = "day"

    def places(self, years: Ints) -> Ints:
        """Return the anchor's days in some years."""
        return self.axis(_month_starts(years))

    def name(self, first: int, last: int) -> str:
        """Return the days of the month, counted from the nearer end."""
        unit = self.unit
        if first >= 0:
            days = f" {first + 1}" if first == last else f"s {first + 1} to {last + 1}"
            return f"{unit}{days} of the month"
        if last < -1:
            days = f" {-first}" if first == last else f"s {-first} to {-last}"
            return f"{unit}{days} from the month's end"
        end = f"last {unit}" if first == -1 else f"last {-first} {unit}s"
        return f"{end}{f' and first {last + 1}' if last >= 0 else ''} of the month"


@dataclass(frozen=True)
class FirstWorkingDay(MonthStart):
    """That of each month, from which only Monday to Friday count."""

    parts: ClassVar[tuple[Days, ...]] = (WORKING,)
    unit: ClassVar[str] = "working day"

    def axis(self, days: Ints) -> Ints:
        """Return the number of each working day; a weekend has that of the Monday after it."""
        return (days + 3) // 7 * 5 + np.minimum(day_of_week(days), 5)


@dataclass(frozen=True)
class FirstWeekday(Anchor):
    """The first Monday, or other ``day``, of one ``month`` from 0, or of every month."""

    day: int
    month: int | None = None
    parts: ClassVar[tuple[Days, ...]] = (EVERY_DAY, WORKING)

    def places(self, years: Ints) -> Ints:
        """Return the anchor's days in some years."""
        starts = _month_starts(years, self.month)
        return starts + (self.day - day_of_week(starts)) % 7

    def name(self, first: int, last: int) -> str:
        """Return the nearest nth such day, and the offsets from it."""
        week = min(max(round(first / 7), -1), 3)
        month = "the month" if self.month is None else _MONTHS[self.month + min(week, 0)]
        rest = offsets(first - 7 * week, last - 7 * week)
        return f"{_ORDINALS[week + 1]} {DAY_NAMES[self.day]} of {month}{rest}"


@dataclass(frozen=True)
class Fortnight(Anchor):
    """Every other Monday, one of which is 1 January 2024."""

    parts: ClassVar[tuple[Days, ...]] = (EVERY_DAY,)
    origin: ClassVar[np.datetime64] = np.datetime64("2024-01-01", "D")

    def places(self, years: Ints) -> Ints:
        """Return the anchor's days in some years."""
        starts = _month_starts(years, 0)
        firsts = starts + (self.origin.view(np.int64) - starts) % 14
        return np.unique(np.add.outer(firsts, np.arange(0, 366, 14)))

    def name(self, first: int, last: int) -> str:
        """Return the day of the week, and a date that tells which of the two weeks it is in."""
        day = f"every other {DAY_NAMES[first % 7]}{offsets(0, last - first)}"
        return f"{day}, as on {self.origin + first % 14}"


@functools.cache
def _easter(year: int) -> int:
    return int(np.datetime64(easter(year), "D").view(np.int64))


@dataclass(frozen=True)
class Easter(Anchor):
    """Easter Sunday in the Western churches."""

    parts: ClassVar[tuple[Days, ...]] = (EVERY_DAY, WORKING)

    def places(self, years: Ints) -> Ints:
        """Return the anchor's days in those of some years that the Gregorian rule covers."""
        return np.array([_easter(year) for year in years.tolist() if 1583 <= year <= 4099], int)

    def name(self, first: int, last: int) -> str:
        """Return the offsets from Easter."""
        return f"Easter{offsets(first, last)}"


class Effect:
    """A regressor that the calendar gives."""

    @property
    def name(self) -> str:
        """What to call it."""
        raise NotImplementedError

    def on(self, days: Ints) -> Floats:
        """Return its value on single days."""
        raise NotImplementedError

    def total(self, sums: Floats, days: float) -> Floats:
        """Return its value for rows of about so many days, given the sums of their days' values."""
        raise NotImplementedError

    def values(self, moments: Moments) -> Floats:
        """Return its value for some rows."""
        start, stop = moments.days()
        if not start.size or (stop - start).max() == 1:
            return self.on(start)
        first = start.min()
        sums = np.append(0.0, np.cumsum(self.on(np.arange(first, stop.max()))))
        return self.total(sums[stop - first] - sums[start - first], moments.clock.step_days)


@dataclass(frozen=True)
class Window(Effect):
    """The days from ``first`` to ``last`` after an anchor, in a part of the week."""

    anchor: Anchor
    first: int = 0
    last: int = 0
    part: Days = EVERY_DAY

    @property
    def name(self) -> str:
        """What to call it."""
        own = self.anchor.name(self.first, self.last)
        return (
            own if self.part == self.anchor.parts[0] else f"{own}, on a {name_of_days(self.part)}"
        )

    def on(self, days: Ints) -> Floats:
        """Return 1 on its days, and 0 on others."""
        axis, places = self.anchor.axis(days), self.anchor.places(years_around(days))
        inside = np.searchsorted(places, axis - self.first, "right") > np.searchsorted(
            places, axis - self.last
        )
        return (inside & is_on(days, self.part)).astype(float)

    def total(self, sums: Floats, days: float) -> Floats:
        """Return the share of the window that falls in each row."""
        return sums / (self.last - self.first + 1)


@dataclass(frozen=True)
class DayCount(Effect):
    """How many more days in a part of the week a month or a quarter has than usual."""

    part: Days

    @property
    def name(self) -> str:
        """What to call it."""
        return "each working day" if self.part == WORKING else f"each {name_of_days(self.part)} day"

    def on(self, days: Ints) -> Floats:
        """Return 1 on its days, and 0 on others."""
        return is_on(days, self.part).astype(float)

    def total(self, sums: Floats, days: float) -> Floats:
        """Return the counts less the usual one."""
        return sums - days * len(self.part) / 7.0
