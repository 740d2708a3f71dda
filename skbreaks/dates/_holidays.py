"""The holidays that a caller states: a country, a calendar of the holidays package, or dates."""

import copy
import datetime
import functools
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skbreaks.core._compile import Ints
from skbreaks.dates._calendar import Anchor, Window, offsets, years_around
from skbreaks.dates._clock import Clock, Moments
from skbreaks.dates._reading import parse

# What a month may feel of a holiday: so many days before it, and so many from it on.
_AROUND = ((0, 6), (-7, -1), (7, 20), (-21, -8))
# A window moves between months if its share of one month differs by this much over the years.
_MOVES = 0.5
# Rows of more days than this feel no holiday.
_QUARTER = 93
# A fit looks so many days ahead for holidays that it cannot know.
_YEAR = 366


def is_package_calendar(value: Any) -> bool:
    """Tell a calendar of the holidays package, which is a dict that fills itself on demand."""
    return any(kind.__name__ == "HolidayBase" for kind in type(value).__mro__)


def _of_country(code: str) -> Any:
    try:
        import holidays
    except ImportError as error:
        raise ImportError(
            f"holidays={code!r} needs the holidays package: pip install holidays. Or pass dates."
        ) from error
    country, _, region = code.partition("-")
    try:
        return holidays.country_holidays(country.upper(), region or None, language="en_US")
    except NotImplementedError as error:
        raise ValueError(
            "holidays must be an ISO code that the holidays package knows, such as 'US' or "
            f"'DE-BY', or a calendar of that package, or a list of dates; got {code!r}."
        ) from error


def _prophet_days(frame: pd.DataFrame, by_day: bool) -> list[tuple[Any, int, str]]:
    """Return each date of a frame, with each offset in its window and the name of that day."""
    ends = frame.reindex(columns=["lower_window", "upper_window"]).astype(float).fillna(0.0)
    lower, upper = ends.to_numpy().T
    if (bad := (lower > 0) | (upper < 0) | (ends % 1 != 0).any(axis=1).to_numpy()).any():
        raise ValueError(
            f"The holiday at row {bad.argmax()} has a window from {lower[bad][0]:g} to "
            f"{upper[bad][0]:g}. Give lower_window whole days up to 0, and upper_window from 0."
        )
    return [
        (date, k, f"{name}{offsets(k, k) if by_day else ''}")
        for date, name, first, last in zip(frame["ds"], frame["holiday"], lower, upper, strict=True)
        for k in range(int(first), int(last) + 1)
    ]


def _listed(value: Any, by_day: bool) -> dict[datetime.date, list[str]]:
    """Return the names of each of some dates. If ``by_day``, each day of a window has its own."""
    if isinstance(value, pd.DataFrame) and {"ds", "holiday"} <= set(value):
        entries = _prophet_days(value, by_day)
    else:
        named = value if isinstance(value, Mapping) else dict.fromkeys(value, "holiday")
        entries = [(date, 0, str(name)) for date, name in named.items()]
    labels = pd.Index([date for date, _, _ in entries])
    reading = parse(labels.unique())
    if reading is None or reading.dates.hasnans:
        raise ValueError(
            "holidays must hold dates, as a list or as the keys of a dict of names; got "
            f"{list(labels[:3])}. Write them like '2024-12-25'."
        )
    dates = reading.dates[labels.unique().get_indexer(labels)]
    days = Moments(Clock.of_rows(dates), np.zeros(len(dates)), dates).days()[0]
    found = defaultdict(list)
    for day, (_, offset, name) in zip(days.view("M8[D]"), entries, strict=True):
        found[(day + offset).item()].append(name)
    return dict(found)


class Labels(NamedTuple):
    """How a calendar marks a name, with ``%s`` for the name or date. None if it does not."""

    estimated: str | None = "%s (estimated)"
    observed: str | None = "%s (observed)"
    observed_estimated: str | None = "%s (observed, estimated)"
    substituted: str | None = "Day off (substituted from %s)"

    @classmethod
    def of(cls, source: Any) -> "Labels":
        """Return a calendar's own, in its language, and the English ones where it has none."""
        own = {kind: getattr(source, f"{kind}_label", "%s") for kind in cls._fields}
        return cls(**{kind: source.tr(label) for kind, label in own.items() if label != "%s"})

    def _inside(self, kind: str, name: str) -> str | None:
        """Return what a name has in place of the ``%s`` of a label, if it has that label."""
        for label in (getattr(self, kind), self._field_defaults[kind]) * bool(getattr(self, kind)):
            if match := re.fullmatch("(.+)".join(map(re.escape, label.split("%s"))), name):
                return match[1]
        return None

    def lasting(self, name: str) -> str:
        """Return the name that such a day has in every year."""
        if self.substituted and self._inside("substituted", name):
            return self.substituted % "another day"
        if self.observed and (own := self._inside("observed_estimated", name)):
            return self.observed % own
        name = self._inside("estimated", name) or name
        if self.observed and (own := self._inside("observed", name)):
            return self.observed % (self._inside("estimated", own) or own)
        return name

    def twin(self, name: str) -> str:
        """Return the holiday that an observed day stands in for, or else its observed day."""
        return self._inside("observed", name) or (self.observed or "%s") % name


class Holidays:
    """Named days, looked up by year. It holds its own copy of the caller's calendar."""

    def __init__(self, value: Any, by_day: bool = True) -> None:
        if isinstance(value, str):
            self._source = _of_country(value)
        elif is_package_calendar(value):
            self._source = copy.deepcopy(value)
        else:
            self._source = _listed(value, by_day)
        self.labels = Labels.of(self._source)
        self._years: dict[int, dict[str, list[int]]] = {}

    @property
    def from_package(self) -> bool:
        """Whether these are the days off that the holidays package knows for any year."""
        return is_package_calendar(self._source)

    def _in_year(self, year: int) -> dict[str, list[int]]:
        if year not in self._years:
            source, found = self._source, defaultdict(list)
            if self.from_package and 1 < year < 9999:
                source.get(datetime.date(year, 1, 1))  # This fills in the year.
            for date in sorted(date for date in list(source) if date.year == year):
                names = source.get_list(date) if self.from_package else source[date]
                for name in dict.fromkeys(map(self.labels.lasting, names)):
                    found[name].append(int(np.datetime64(date, "D").view(np.int64)))
            self._years[year] = dict(found)
        return self._years[year]

    def days(self, names: Iterable[str], years: Ints) -> Ints:
        """Return the days of some holidays in some years, in order."""
        each = (self._in_year(year).get(name, ()) for name in names for year in years.tolist())
        return np.unique(np.array([day for days in each for day in days], np.int64))

    def names(self, years: Iterable[int]) -> list[str]:
        """Return the holidays of some years."""
        return list(dict.fromkeys(name for year in years for name in self._in_year(year)))


_of_code = functools.lru_cache(maxsize=16)(Holidays)


def _source(value: Any, clock: Clock) -> Holidays:
    return _of_code(value) if isinstance(value, str) else Holidays(value, _step(clock) <= 1)


def _step(clock: Clock) -> int:
    return round(clock.step_days) if clock.grid else 1


@dataclass(frozen=True)
class Holiday(Anchor):
    """One holiday. Where it lasts several days, offsets count from the first unless ``whole``."""

    source: Holidays
    title: str
    whole: bool = False
    also: tuple[str, ...] = ()
    """The names of further days that count as this holiday."""
    unless: tuple[str, ...] = ()
    """The holidays to which it leaves a day that they share."""

    def start(self) -> Anchor:
        """Return the anchor of only its first day."""
        return Holiday(self.source, self.title)

    def places(self, years: Ints) -> Ints:
        """Return the anchor's days in some years."""
        days = self.source.days((self.title, *self.also), years)
        days = np.setdiff1d(days, self.source.days(self.unless, years), assume_unique=True)
        return days if self.whole else days[np.diff(days, prepend=days[:1] - 2) > 1]

    def name(self, first: int, last: int) -> str:
        """Return its name, and any offsets from it."""
        return self.title + offsets(first, last)


def _moves(window: Window, clock: Clock) -> bool:
    """Tell whether a window falls in different months in different years."""
    shares, months = (
        pd.Series(window.values(clock.moments)),
        clock.moments.phase(clock.seasons()[0]),
    )
    by_month = shares.groupby(months)
    return bool((by_month.max() - by_month.min()).max() >= _MOVES)


def holiday_windows(value: Any, clock: Clock) -> list[Window]:
    """Return a regressor for each stated holiday that the rows show.

    A week may be dated by either end, so it has two. A month has the days around each holiday that
    moves between months, since the seasons hold the others.
    """
    if value is None:
        return []
    source, step = _source(value, clock), _step(clock)
    if not clock.is_calendar:
        raise ValueError(
            "holidays needs dates, but the data have none. Pass a Series or a DataFrame with a "
            "DatetimeIndex, a PeriodIndex or a date column."
        )
    names = source.names(years_around(clock.moments.days()[0]).tolist()) if step < _QUARTER else []
    if clock.is_monthly:
        options = (Window(Holiday(source, name), *span) for name in names for span in _AROUND)
        windows = [window for window in options if _moves(window, clock)]
    elif step > 1:
        spans = (1 - step, 0), (1, step)
        windows = [Window(Holiday(source, name, True), *span) for name in names for span in spans]
    else:
        windows = [Window(holiday) for holiday in _daily(source, names, clock)]
    distinct: dict[bytes, Window] = {}
    for window in windows:
        if (values := window.values(clock.moments)).any():
            distinct.setdefault(values.tobytes(), window)
    return list(distinct.values())


def _daily(source: Holidays, names: list[str], clock: Clock) -> list[Holiday]:
    """Return the holidays that daily rows show.

    A holiday and its observed day stand in for each other where the rows have only one of them.
    The effects of listed dates add up, but a day is off only once.
    """
    days, shown = np.unique(clock.moments.days()[0]), list[Holiday]()
    for name in names:
        earlier = tuple(own.title for own in shown) if source.from_package else ()
        holiday = Holiday(source, name, True, unless=earlier)
        if Window(holiday).on(days).any():
            shown.append(holiday)
    titles = tuple(own.title for own in shown)
    for i, own in enumerate(shown):
        twin = source.labels.twin(own.title)
        taken = (*own.unless, *(name for other in shown[:i] for name in other.also))
        also = () if twin in titles else (twin,)
        shown[i] = replace(own, also=also, unless=taken if source.from_package else ())
    return shown


def unseen_holidays(value: Any, clock: Clock) -> dict[str, list[datetime.date]]:
    """Return the dates in the year after some rows of each holiday that their span lacks."""
    if value is None or not clock.is_calendar or clock.is_monthly:
        return {}
    source, (first, last) = _source(value, clock), clock.moments.days()[0][[0, -1]]
    years = years_around(np.arange(first, last + _YEAR + 1))
    days = {name: source.days([name], years) for name in source.names(years.tolist())}
    seen = {name for name, own in days.items() if ((own >= first) & (own <= last)).any()}
    seen |= {source.labels.twin(name) for name in seen}
    covered = source.days(seen if source.from_package else (), years)
    ahead = {
        name: np.setdiff1d(own[(own > last) & (own <= last + _YEAR)], covered)
        for name, own in days.items()
        if name not in seen
    }
    return {name: own.view("M8[D]").tolist() for name, own in ahead.items() if own.size}
