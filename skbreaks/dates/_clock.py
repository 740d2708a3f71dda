"""The one clock: where rows fall in time and in their seasons, during training and after.

Time is counted in steps from the first training row. With dates on a regular grid the
steps are the grid's, so absent rows leave holes. With other dates a step is the mean gap,
and time is what really passed. Without dates the steps are the training rows.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from skbreaks.core._compile import Floats, Ints
from skbreaks.dates._grid import (
    DAY,
    HOUR,
    MONDAY,
    SECOND,
    WEEK,
    YEAR,
    Grid,
    find_grid,
    microseconds,
)

_UNITS = {"week": WEEK, "day": DAY, "hour": HOUR, "minute": 60 * SECOND, "second": SECOND}
# A period within this share of a calendar cycle is that cycle: 364 days, or 52 weeks, is a year.
_SAME_CYCLE = 0.004
# Off a grid, these periods count hours or days, whatever the step: the usual ways to state them.
_IN_HOURS, _IN_DAYS = (24, 168), (7, 365, 365.25)
# A gap of so many median gaps is an outage, and no part of the mean gap.
_OUTAGE = 10
# Numbers are evenly spaced if their gaps differ by at most this share, as rounded fractions do.
_EVEN = 0.2
# A first or last date is remote if it is further from the others than so many times their span.
_REMOTE = 5
# No grid is written out that is longer than so many times its rows, and so many steps more.
_MOST_FILLED, _FEW_STEPS = 20, 20_000
# A season is judged in so many phases. It needs this share of them, and this share of the rows must
# be at a phase that another cycle has too.
_PHASES, _LEAST_PHASES, _LEAST_REPEATED = 12, 1.0 / 3.0, 0.85


def is_dated(index: pd.Index) -> bool:
    """Tell dates and durations from numbers and labels."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)


def _instants(dates: pd.Index) -> pd.Index:
    """Return periods as the timestamps at which they start."""
    if not isinstance(dates, pd.PeriodIndex):
        return dates
    months = {"M": 1, "Q": 3, "Y": 12}.get(dates.freqstr.lstrip("0123456789").split("-")[0])
    if months:  # Any year will do, and this is far quicker than pandas' conversion.
        first = dates[0].asfreq("M", "start").ordinal + (dates.asi8 - dates.asi8[0]) * months
        return pd.DatetimeIndex(first.view("M8[M]").astype("M8[s]"))
    return dates.to_timestamp()


@dataclass(frozen=True, eq=False)
class Moments:
    """Where some rows fall on a clock."""

    clock: "Clock"
    time: Floats
    """Steps since the first training row."""
    dates: pd.Index | None = None

    def wall(self) -> Ints:
        """Return each row's instant in microseconds, as a clock on the wall shows it."""
        clock, grid = self.clock, self.clock.grid
        if self.dates is not None:
            return microseconds(_instants(self.dates), True)
        last = microseconds(_instants(clock.dates[-1:]), True)
        if grid is None:
            return last + np.rint((self.time - clock.time[-1]) * clock.gap).astype(np.int64)
        later = np.rint(grid.at(self.time) - grid.at(clock.time[-1:])).astype(np.int64)
        if not grid.monthly:
            return np.asarray(last + later)
        month = last.view("M8[us]").astype("M8[M]")
        # A date in the last days of its month stays there, however long the month is.
        late = (last.view("M8[us]") - month).astype("m8[D]").view(np.int64) >= 15
        return np.asarray((month + later + late).astype("M8[us]").view(np.int64) - late * DAY)

    def days(self) -> tuple[Ints, Ints]:
        """Return each row's first day since 1970, and the day after its last."""
        days, grid = self.wall() // DAY, self.clock.grid
        if grid is None or not grid.monthly:
            return days, days + 1
        month = days.view("M8[D]").astype("M8[M]")
        # A quarter or a year that is dated late in a month ends with that month.
        month = month - (grid.step - 1) * (days - month.astype("M8[D]").view(np.int64) >= 15)
        return month.astype("M8[D]").view(np.int64), (month + grid.step).astype("M8[D]").view(
            np.int64
        )

    def elapsed(self, period: float) -> Floats:
        """Return the time since the first season of this period began, in the period's unit."""
        clock, grid = self.clock, self.clock.grid
        if unit := clock.named_unit(period):
            first = microseconds(_instants(clock.dates[:1]), True)[0] // unit * unit
            return np.asarray((self.wall() - first) / unit)
        if grid is None or not clock.follows_wall(period):
            return self.time
        known = grid.coordinates(_instants(clock.dates[[0, -1]]), True)
        if self.dates is None:
            wall = known[1] + grid.at(self.time) - grid.at(clock.time[-1:])
        else:
            wall = grid.coordinates(_instants(self.dates), True)
        return np.asarray((wall - known[0]) / grid.step)

    def phase(self, period: float) -> Floats:
        """Return how far into a season of this period each row is."""
        return np.asarray(self.elapsed(period) % period)

    def season(self, period: int) -> Ints:
        """Return each row's season, counted from that of the first training row."""
        nearest = 0.0 if self.clock.named_unit(period) else 0.5
        return np.floor(self.phase(period) + nearest).astype(np.int64) % period

    def repeats(self, period: float, rows: Ints) -> bool:
        """Tell whether some rows see enough phases of a season, in two cycles or more."""
        elapsed, phases = self.elapsed(period)[rows], min(_PHASES, int(period))
        if elapsed[-1] - elapsed[0] + 1 < 2 * period - 1:
            return False
        parts = np.floor((elapsed - elapsed[0]) * phases / period + 1e-9).astype(np.int64)
        cycles = np.bincount(np.unique(parts) % phases, minlength=phases)
        return bool(
            np.mean(cycles > 1) >= _LEAST_PHASES
            and np.mean(cycles[parts % phases] > 1) >= _LEAST_REPEATED
        )


@dataclass(frozen=True, eq=False)
class Clock:
    """The time of a training index."""

    dates: pd.Index
    grid: Grid | None
    time: Floats
    """That of each training row."""
    by_calendar: bool = True
    """Whether a day, a week or a year follows the wall clock rather than the steps."""
    gap: float = 0.0
    """For dates on no grid, the microseconds in a step; 0 if the steps are rows."""
    spacing: float = 0.0
    """If an index of numbers is taken for the time: how much of it is a step."""

    @classmethod
    def of(cls, dates: pd.Index) -> "Clock":
        """Return the clock of an index that is sorted, if it has an order."""
        if not is_dated(dates) or len(dates) < 2:
            return cls.of_rows(dates)
        if grid := find_grid(at := _instants(dates)):
            return cls(dates, grid, grid.ticks(at))
        elapsed = microseconds(at, False)
        if (gaps := np.diff(elapsed)).min() <= 0:  # Dates within a microsecond of each other.
            return cls.of_rows(dates)
        gap = float(gaps[gaps <= _OUTAGE * np.median(gaps)].mean())
        return cls(dates, None, (elapsed - elapsed[0]) / gap, gap=gap)

    @classmethod
    def of_rows(cls, dates: pd.Index) -> "Clock":
        """Return a clock that counts rows, whatever their dates."""
        return cls(dates, None, np.arange(len(dates), dtype=np.float64))

    def by_spacing(self) -> "Clock | None":
        """Return the clock on which an index of numbers is the time, if its gaps are uneven."""
        if not types.is_any_real_numeric_dtype(self.dates.dtype) or len(self.dates) < 3:
            return None
        gaps = np.diff(numbers := self.dates.to_numpy(float))
        if not gaps.min() > 0.0 or not np.ptp(gaps) > _EVEN * (spacing := float(np.median(gaps))):
            return None
        return replace(self, time=(numbers - numbers[0]) / spacing, spacing=spacing)

    def at_rows(self, places: Ints) -> "Clock":
        """Return the clock of rows that are at some of its dates, perhaps several at one."""
        return replace(self, dates=self.dates[places], time=self.time[places])

    @property
    def absent(self) -> int:
        """The number of steps of the grid without a row."""
        return 0 if self.grid is None else int(self.time[-1] - np.count_nonzero(np.diff(self.time)))

    @property
    def is_calendar(self) -> bool:
        """Whether the steps are those of real dates."""
        return bool(self.grid or self.gap) and self.dates.dtype.kind != "m"

    @property
    def is_monthly(self) -> bool:
        """Whether a row is one month or several."""
        return self.grid is not None and self.grid.monthly

    @property
    def step_days(self) -> float:
        """The length of a step in days; 0 if the steps are rows."""
        if self.grid is None:
            return self.gap / DAY
        return self.grid.step * (YEAR / 12 if self.grid.monthly else 1) / DAY

    def remote_rows(self) -> list[int]:
        """Return the first or last row, if its date is so far out that it may be a placeholder."""
        time, last = self.time, self.time.size - 1
        if last < _PHASES:
            return []
        ends = {0: time[1] - time[0], last: time[-1] - time[-2]}
        return [row for row, gap in ends.items() if gap > _REMOTE * (time[-2] - time[1])]

    def named_unit(self, period: float) -> int:
        """Return the microseconds in a period's unit, if that is an hour or a day and no step."""
        if self.gap and period in _IN_DAYS:
            return DAY
        return HOUR if 0.0 < self.gap < DAY and period in _IN_HOURS else 0

    def steps(self, period: float) -> float:
        """Return the length of a season in steps."""
        unit = self.named_unit(period)
        return period * unit / self.gap if unit else period

    @property
    def moments(self) -> Moments:
        """The training rows."""
        return Moments(self, self.time, self.dates)

    def follows_wall(self, period: float) -> bool:
        """Tell whether a season of so many steps is one of the calendar's."""
        grid = self.grid
        if grid is None or grid.monthly or not self.by_calendar:
            return False
        if period in (grid.slots.size, grid.slots.size / grid.weekdays.size):
            return False
        span = period * grid.step
        return any(abs(span / cycle - 1.0) < _SAME_CYCLE for cycle in (DAY / 2, DAY, WEEK, YEAR))

    def comparable(self, index: pd.Index) -> pd.Index:
        """Return an index in the kind and time zone of the training dates."""
        known = self.dates
        if is_dated(known) != is_dated(index) or (known.dtype.kind == "m") != (
            index.dtype.kind == "m"
        ):
            raise ValueError(
                f"The index has dtype {index.dtype}, but the training data had {known.dtype}. "
                "Pass data on the same kind of index, which continues the fitted one."
            )
        if isinstance(known, pd.PeriodIndex):
            if isinstance(index, pd.PeriodIndex):
                return index if index.dtype == known.dtype else index.asfreq(known.freq)
            return index.tz_localize(None).to_period(known.freq)
        if isinstance(known, pd.DatetimeIndex):
            if isinstance(index, pd.PeriodIndex):
                last = known[-1].tz_localize(None)
                span = last.to_period(index.freq)
                late = last - span.start_time > span.end_time - last + pd.Timedelta(days=1)
                index = index.to_timestamp(how="end").normalize() if late else index.to_timestamp()
            if index.tz is None or known.tz is None:
                first = np.ones(len(index), bool)  # Of an hour that summer time repeats.
                return index.tz_localize(known.tz, ambiguous=first, nonexistent="shift_forward")
            return index.tz_convert(known.tz)
        return index

    def locate(self, index: pd.Index) -> Moments:
        """Place dates, or numeric labels, among the training rows or beyond them.

        Labels beyond the training data are counted at its usual spacing.
        """
        index = self.comparable(index)
        if self.grid is not None and len(index):
            return Moments(self, self.grid.ticks(_instants(index)), index)
        if self.gap and len(index):
            first, wanted = (microseconds(_instants(i), False) for i in (self.dates[:1], index))
            return Moments(self, self.time[0] + (wanted - first[0]) / self.gap, index)
        known, wanted = (
            np.asarray(microseconds(_instants(i), False) if is_dated(i) and len(i) else i, float)
            for i in (self.dates, index)
        )
        gaps = np.diff(known)
        step = np.median(gaps) if gaps.size else 1.0
        beyond = wanted - wanted.clip(known[0], known[-1])
        return Moments(self, np.interp(wanted, known, self.time) + beyond / step)

    def places(self, index: pd.Index) -> bool:
        """Tell whether both these rows and the training rows have dates."""
        return is_dated(self.dates) and is_dated(index)

    def follow(self, index: pd.Index) -> Moments:
        """Place dated rows by their dates, and others as the next ones after training."""
        numbered = types.is_any_real_numeric_dtype(index) and not isinstance(index, pd.RangeIndex)
        if self.places(index) or (self.spacing and numbered):
            return self.locate(index)
        return Moments(self, self.time[-1] + np.arange(1.0, len(index) + 1))

    def regimes(self, moments: Moments, change_points: Ints) -> Ints:
        """Return the regime, from 0, that each moment falls in."""
        return np.searchsorted(self.time[change_points], moments.time, side="right")

    def seasons(self) -> list[float]:
        """Return the periods of the calendar's cycles: day, week and year."""
        grid = self.grid
        if grid is None:
            named = [*(_IN_HOURS if self.gap < DAY else _IN_DAYS[:1]), _IN_DAYS[-1]]
            return [period for period in named if self.gap and self.steps(period) >= 2]
        cycles = [12 / grid.step] if grid.monthly else [c / grid.step for c in (DAY, WEEK, YEAR)]
        if grid.slots.size:
            week = grid.slots.size
            cycles[:2] = week / grid.weekdays.size, week if grid.weekdays.size > 1 else 0
        return [int(c) if c == int(c) else round(c, 4) for c in cycles if c >= 2]

    def since_monday(self) -> float | None:
        """Return the steps into its week of the first row, if rows come round the clock."""
        grid = self.grid
        if grid is None or grid.monthly or grid.slots.size or 2 * grid.step > DAY:
            return None
        return float((microseconds(_instants(self.dates[:1]), True)[0] - MONDAY) % WEEK / grid.step)

    def usual_season(self) -> int:
        """Return the shortest season of quarterly, monthly, daily or hourly rows; else 1."""
        grid = self.grid
        if grid is None or grid.step not in ((1, 3) if grid.monthly else (HOUR, DAY)):
            return 1
        shortest = self.seasons()[0]
        return shortest if isinstance(shortest, int) else 1

    def completed(self) -> pd.Index | None:
        """Return the dates with the absent ones put in and a frequency set.

        It is None if pandas has no such frequency. If nearly all of a long grid is absent, it has
        only the last stretch.
        """
        grid, dates = self.grid, self.dates
        if grid is None or grid.loose or isinstance(dates, pd.TimedeltaIndex):
            return None
        if self.time[-1] - self.time[0] > (most := _MOST_FILLED * len(dates) + _FEW_STEPS):
            recent = self.time >= self.time[-1] - most
            time = self.time[recent]
            return replace(self, dates=dates[recent], time=time - time[0]).completed()
        if isinstance(dates, pd.PeriodIndex):
            full = pd.period_range(dates[0], dates[-1], freq=dates.freq)
            return full if len(full) == int(self.time[-1]) + 1 else None
        for frequency in self._frequencies(grid):
            full = pd.date_range(dates[0], dates[-1], freq=frequency, name=dates.name)
            if len(full) == int(self.time[-1]) + 1 and dates.isin(full).all():
                return full.as_unit(dates.unit)
        return None

    def after(self, last: Any, count: int) -> pd.Index | None:
        """Return the next dates of the grid after ``last``, if pandas has a frequency for it."""
        if isinstance(self.dates, pd.PeriodIndex):
            return pd.period_range(last + 1, periods=count)
        if self._frequency is None:
            return None
        return pd.date_range(last, periods=count + 1, freq=self._frequency)[1:]

    @functools.cached_property
    def _frequency(self) -> Any:
        return getattr(self.completed(), "freq", None)

    def _frequencies(self, grid: Grid) -> list[object]:
        offsets, first = pd.offsets, self.dates[0]
        if grid.monthly:
            unit = {1: "M", 3: "Q", 12: "Y"}.get(grid.step)
            anchor = "" if unit == "M" else f"-{first.month_name()[:3].upper()}"
            named = [f"{b}{unit}{edge}{anchor}" for b in ("", "B") for edge in "SE" if unit]
            return [
                *named,
                f"{grid.step}MS",
                f"{grid.step}ME",
                offsets.DateOffset(months=grid.step),
            ]
        if grid.slots.size:
            mask = "".join(str(int(day in grid.weekdays)) for day in range(7))
            return ["B" if mask == "1111100" else offsets.CustomBusinessDay(weekmask=mask)]
        if grid.step % WEEK == 0:
            return [offsets.Week(grid.step // WEEK, weekday=first.weekday())]
        return [offsets.Day(grid.step // DAY), pd.Timedelta(microseconds=grid.step)][
            grid.step < DAY :
        ]

    def describe(self) -> str:
        """Say what trends and seasons count."""
        grid = self.grid
        if self.gap:
            name, size = next(
                ((n, s) for n, s in _UNITS.items() if self.gap >= s), ("second", SECOND)
            )
            return (
                "The dates lie on no regular grid, so time is what really passed, in steps of the "
                f"mean gap: {self.gap / size:.4g} {name}s."
            )
        if self.spacing:
            return (
                f"Time is the index, in steps of {self.spacing:g}. That fits better than time "
                "counted in rows."
            )
        if grid is None:
            why = "the index has no dates"
            if is_dated(self.dates):
                why = "the dates lie on no regular grid"
            elif types.is_numeric_dtype(self.dates.dtype):
                why = "the index holds numbers, not dates"
            return f"Time is counted in rows, because {why}."
        units = {"year": 12, "quarter": 3, "month": 1} if grid.monthly else _UNITS
        name, size = next(
            ((n, s) for n, s in units.items() if grid.step % s == 0), ("second", SECOND)
        )
        step = f"one {name}" if grid.step == size else f"{grid.step / size:g} {name}s"
        if grid.slots.size:
            step += f", {grid.slots.size} of them a week"
        absent = f"; {self.absent} dates are absent" if self.absent else ""
        return f"Time follows the calendar, in steps of {step}{absent}."
