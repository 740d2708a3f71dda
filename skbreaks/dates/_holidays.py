"""The holidays that a caller states: a country, a calendar of the holidays package, or dates."""

import copy
import datetime
import functools
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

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


def _listed(value: Any) -> dict[Any, str]:
    """Return the name of each of some dates, which may come with names."""
    if isinstance(value, pd.DataFrame) and {"ds", "holiday"} <= set(value):
        value = dict(zip(value["ds"], value["holiday"], strict=True))
    named = value if isinstance(value, Mapping) else dict.fromkeys(value, "holiday")
    reading = parse(pd.Index(list(named)))
    if reading is None or reading.dates.hasnans:
        raise ValueError(
            "holidays must hold dates, as a list or as the keys of a dict of names; got "
            f"{list(named)[:3]}. Write them like '2024-12-25'."
        )
    days = Moments(Clock.of_rows(reading.dates), np.zeros(len(named)), reading.dates).days()[0]
    return dict(zip(days.view("M8[D]").tolist(), map(str, named.values()), strict=True))


class Holidays:
    """Named days, looked up by year. It holds its own copy of the caller's calendar."""

    def __init__(self, value: Any) -> None:
        if isinstance(value, str):
            self._source = _of_country(value)
        else:
            self._source = copy.deepcopy(value) if is_package_calendar(value) else _listed(value)
        self._years: dict[int, dict[str, list[int]]] = {}

    def _in_year(self, year: int) -> dict[str, list[int]]:
        if year not in self._years:
            source, found = self._source, defaultdict(list)
            from_package = is_package_calendar(source)
            if from_package and 1 < year < 9999:
                source.get(datetime.date(year, 1, 1))  # This fills in the year.
            for date in sorted(date for date in list(source) if date.year == year):
                for name in source.get_list(date) if from_package else [source[date]]:
                    found[name].append(int(np.datetime64(date, "D").view(np.int64)))
            self._years[year] = dict(found)
        return self._years[year]

    def days(self, name: str, years: Ints) -> Ints:
        """Return the days of one holiday in some years."""
        return np.array([d for y in years.tolist() for d in self._in_year(y).get(name, ())], int)

    def names(self, years: Iterable[int]) -> list[str]:
        """Return the holidays of some years."""
        return list(dict.fromkeys(name for year in years for name in self._in_year(year)))


_of_code = functools.lru_cache(maxsize=16)(Holidays)


@dataclass(frozen=True)
class Holiday(Anchor):
    """One holiday. Where it lasts several days, offsets count from the first unless ``whole``."""

    source: Holidays
    title: str
    whole: bool = False

    def start(self) -> Anchor:
        """Return the anchor of only its first day."""
        return Holiday(self.source, self.title)

    def places(self, years: Ints) -> Ints:
        """Return the anchor's days in some years."""
        days = self.source.days(self.title, years)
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
    source = _of_code(value) if isinstance(value, str) else Holidays(value)
    if not clock.is_calendar:
        raise ValueError(
            "holidays needs dates, but the data have none. Pass a Series or a DataFrame with a "
            "DatetimeIndex, a PeriodIndex or a date column."
        )
    step = round(clock.step_days) if clock.grid else 1
    names = source.names(years_around(clock.moments.days()[0]).tolist()) if step < _QUARTER else []
    if clock.is_monthly:
        options = (Window(Holiday(source, name), *span) for name in names for span in _AROUND)
        windows = [window for window in options if _moves(window, clock)]
    else:
        spans = [(0, 0)] if step <= 1 else [(1 - step, 0), (1, step)]
        windows = [Window(Holiday(source, name, True), *span) for name in names for span in spans]
    distinct: dict[bytes, Window] = {}
    for window in windows:
        if (values := window.values(clock.moments)).any():
            distinct.setdefault(values.tobytes(), window)
    return list(distinct.values())
