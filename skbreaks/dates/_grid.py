"""Part of the clock: finding the regular grid that some dates lie on."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats, Ints

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
WEEK = 7 * DAY
YEAR = 365.25 * DAY

# The epoch fell on a Thursday, and weeks here start on Monday.
MONDAY = -3 * DAY
_ROUND_STEPS = np.array(
    [n * unit for unit in (SECOND, 60 * SECOND) for n in (1, 2, 5, 10, 15, 20, 30)]
    + [n * HOUR for n in (1, 2, 3, 4, 6, 8, 12, 24, 168, 336)]
)
# Dates are on a grid if at least this share of rows come one step after the row before.
# Judged: with fewer, any dates would lie on the grid of their greatest common divisor.
_ADJACENT = 0.2
# A logger's typical gap is within this factor of a round step, and its dates within a band of this
# share of one. Judged: looser would put irregular dates on a grid.
_STEP_RATIO, _JITTER = 1.25, 0.3


def microseconds(dates: pd.Index, wall: bool) -> Ints:
    """Return dates as numbers: as a clock on the wall shows them, or as time really passes."""
    if getattr(dates, "tz", None) is not None:
        dates = dates.tz_localize(None) if wall else dates.tz_convert(None)
    return np.asarray(dates.to_numpy().astype(f"{dates.dtype.kind}8[us]").view(np.int64))


def _months(wall: Ints) -> Ints:
    return wall.view("M8[us]").astype("M8[M]").view(np.int64)


@dataclass(frozen=True, eq=False)
class Grid:
    """Dates a fixed number of months or microseconds apart, perhaps in part of each week."""

    origin: int
    step: int
    monthly: bool = False
    wall: bool = True
    """Whether the steps are those of the wall clock, which summer time moves."""
    loose: bool = False
    """Whether dates lie only near the grid, as a logger's do."""
    slots: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """The times since Monday began at which there are rows; empty if at every step."""

    def coordinates(self, dates: pd.Index, wall: bool) -> Ints:
        """Return dates in the unit of ``step``."""
        values = microseconds(dates, wall)
        if self.loose:
            return self.origin + (values - self.origin + self.step // 2) // self.step * self.step
        return _months(values) if self.monthly else values

    def _slot(self, values: Ints) -> Floats:
        weeks, rest = np.divmod(values - MONDAY, WEEK)
        around = np.concatenate([self.slots[-1:] - WEEK, self.slots, self.slots[:1] + WEEK])
        return np.asarray(
            weeks * self.slots.size + np.interp(rest, around, np.arange(around.size) - 1)
        )

    def ticks(self, dates: pd.Index) -> Floats:
        """Return the steps from the origin to each date; a fraction if it is off the grid."""
        values = self.coordinates(dates, self.wall)
        if self.slots.size:
            return np.asarray(self._slot(values) - self._slot(np.array([self.origin])))
        return np.asarray((values - self.origin) / self.step)

    def at(self, ticks: Floats) -> Floats:
        """Return the coordinates of whole numbers of steps."""
        if not self.slots.size:
            return self.origin + ticks * self.step
        slot = np.rint(ticks + self._slot(np.array([self.origin]))).astype(np.int64)
        weeks, rest = np.divmod(slot, self.slots.size)
        return np.asarray(MONDAY + weeks * WEEK + self.slots[rest], dtype=float)

    @property
    def weekdays(self) -> Ints:
        """The days of the week, from Monday as 0, on which there are rows."""
        return np.unique(self.slots // DAY) if self.slots.size else np.arange(7)


def _monthly(wall: Ints) -> Grid | None:
    """Return a grid of months, if each date is at about the same place in a month of its own."""
    months = _months(wall)
    edges = [(months + k).view("M8[M]").astype("M8[us]").view(np.int64) for k in (0, 1)]
    if np.diff(months).min() < 1 or min(np.ptp(wall - edge) for edge in edges) > WEEK:
        return None
    return Grid(int(months[0]), int(np.gcd.reduce(np.diff(months))), monthly=True)


def _nearest_round_step(values: Ints) -> int | None:
    """Return a round step whose multiples the values all lie close to."""
    typical = np.quantile(np.diff(values), 0.3)
    step = int(_ROUND_STEPS[np.abs(np.log(_ROUND_STEPS / typical)).argmin()])
    steps = (values - values[0]) / step
    ticks = np.rint(steps)
    close = 1 / _STEP_RATIO < typical / step < _STEP_RATIO and np.ptp(steps - ticks) < _JITTER
    return step if close and np.diff(ticks).min() >= 1 else None


def _opening_hours(wall: Ints, step: int) -> Ints:
    """Return the slots of a week that has rows only on some days, or at some hours."""
    days, times = np.divmod(wall - MONDAY, DAY)
    weekdays, times, open_days = np.unique(days % 7), np.unique(times), np.unique(days).size
    spanned = np.arange(days[0], min(days[-1], days[0] + 7) + 1) % 7
    weekend_off = weekdays.max() < 5 and 6 in spanned
    if not (weekend_off or days[-1] - days[0] >= 21):
        weekdays = np.arange(7)
    elif days[-1] - days[0] < 21:
        weekdays = np.arange(5)
    if not (times.size * step < DAY and open_days >= 3 and 2 * wall.size >= times.size * open_days):
        if weekdays.size == 7 or DAY % step or step < SECOND:
            return np.empty(0, np.int64)
        times = np.arange(times[0] % step, DAY, step)
    return np.asarray(np.add.outer(weekdays * DAY, times).ravel())


def _candidate(dates: pd.Index) -> Grid | None:
    wall, elapsed = microseconds(dates, True), microseconds(dates, False)
    gaps, dated = np.diff(wall), isinstance(dates, pd.DatetimeIndex)
    if dated and gaps.min() >= 3 * WEEK and (grid := _monthly(wall)):
        return grid
    step, true_step = int(np.gcd.reduce(gaps)), int(np.gcd.reduce(np.diff(elapsed)))
    if gaps.min() <= 0 or true_step > step or (true_step == step and np.ptp(np.diff(elapsed)) == 0):
        # Where summer time adds or skips a row, the steps are those of real time.
        return Grid(int(elapsed[0]), true_step, wall=False) if true_step else None
    loose = gaps.min() > step and (near := _nearest_round_step(wall)) is not None and near > step
    if loose and near is not None:
        step = near
        wall = Grid(int(wall[0]), step, loose=True).coordinates(dates, True)
    slots = _opening_hours(wall, step) if dated and step <= DAY else np.empty(0, np.int64)
    if step == true_step and step < DAY and not slots.size:
        return Grid(int(elapsed[0]), step, wall=False)
    return Grid(int(wall[0]), step, loose=bool(loose), slots=slots)


def find_grid(dates: pd.Index) -> Grid | None:
    """Return the grid of sorted timestamps or durations; None if they lie on none."""
    grid = _candidate(dates) if len(dates) > 1 else None
    if grid is None:
        return None
    steps = np.diff(grid.ticks(dates))
    return grid if steps.min() >= 1 and np.mean(steps == 1) >= _ADJACENT else None
