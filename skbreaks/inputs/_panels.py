"""Many series on a MultiIndex: which level is the time, and the rows of each series."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from skbreaks.core._compile import Ints
from skbreaks.dates._clock import is_dated
from skbreaks.dates._reading import read_repeating
from skbreaks.inputs._columns import listed
from skbreaks.inputs._long import TARGET, TIME, Long, find_long, is_named_id

# The names that mark a level or a dimension as time.
TIME_NAMES = (
    TIME,
    *("time", "date", "datetime", "timestamp", "t"),
    *("year", "quarter", "month", "week", "day", "step", "period"),
)
# A level with fewer values cannot be the time, since no break is looked for in so few rows.
_FEWEST_TIMES = 12


def is_panel(data: Any) -> bool:
    """Tell whether data are on a MultiIndex."""
    return isinstance(data, pd.Series | pd.DataFrame) and isinstance(data.index, pd.MultiIndex)


class Levels(NamedTuple):
    """The layout of a panel: how many levels it has, and which of them is the time."""

    depth: int
    time: int
    date_order: str = ""
    """The order of day, month and year, if the dates are text."""

    def fits(self, data: Any) -> bool:
        """Tell whether later data are laid out like this."""
        return is_panel(data) and data.index.nlevels == self.depth

    def panel(self, data: Any) -> Any:
        """Return the data with their time as the last level, and any date text as dates."""
        if self.time == self.depth - 1 and not self.date_order:
            return data
        levels = [data.index.get_level_values(i) for i in range(self.depth)]
        dates = read_repeating(levels.pop(self.time), self.date_order).dates
        return data.set_axis(pd.MultiIndex.from_arrays([*levels, dates]))


def _time_level(index: pd.MultiIndex) -> int:
    """Return the last level, as in sktime, unless that cannot be the time and another can."""
    last = index.nlevels - 1
    values = [read_repeating(index.unique(i)).dates for i in range(index.nlevels)]
    dated = [i for i, own in enumerate(values) if is_dated(own)]
    named = [i for i, name in enumerate(index.names) if str(name).lower() in TIME_NAMES]
    numbers = types.is_numeric_dtype(values[last].dtype)
    if last in dated or (last in named and (numbers or not dated)) or not dated + named:
        return last
    rival = (dated or named)[-1]
    if not numbers or is_named_id(index.names[last]) or (rival in dated and rival in named):
        return rival
    counts = len(values[rival]), len(values[last])
    if min(counts) < _FEWEST_TIMES:
        return rival if counts[0] >= counts[1] else last
    if rival in dated and index.names[rival] is None:  # As stacking a wide frame leaves it.
        return rival
    raise ValueError(
        f"Either of the levels {listed(index.names[i] for i in (rival, last))} could be the time. "
        "Say which with time_col, or call the level of the series 'id', or that of the time 'time'."
    )


def find_levels(data: Any, time_col: Hashable = None) -> Levels | None:
    """Return the layout of a panel, or None for any other data."""
    if not is_panel(data):
        return None
    index = data.index
    if time_col is not None and time_col not in index.names:
        raise ValueError(f"There is no level {time_col!r}. Choose from {listed(index.names)}.")
    time = _time_level(index) if time_col is None else index.names.index(time_col)
    return Levels(index.nlevels, time, read_repeating(index.unique(time)).order)


def find_layout(data: Any) -> Long | Levels | None:
    """Return the layout of a long frame or a panel, of which only the series is wanted."""
    if (long := find_long(data)) is None:
        return find_levels(data)
    return long._replace(values=[TARGET]) if TARGET in long.values else long


def as_panel(data: Any, known: Long | Levels | None = None) -> Any:
    """Put many series on a MultiIndex with time last, by a ``known`` layout if they have it."""
    layout = known if known is not None and known.fits(data) else find_layout(data)
    return data if layout is None else layout.panel(data)


def panel_dates(index: pd.MultiIndex) -> pd.Index:
    """Return the date of each row of a panel."""
    if (index.codes[-1] < 0).any():
        row = int(np.argmax(index.codes[-1] < 0))
        raise ValueError(f"The panel has no date at row {row}. Correct or drop that row.")
    return read_repeating(index.get_level_values(-1)).dates


def instances(index: pd.Index) -> Iterator[tuple[Hashable, Ints, pd.Index]]:
    """Yield each series' key (None if there is one), its rows in time order, and their dates."""
    if not isinstance(index, pd.MultiIndex):
        yield None, np.arange(len(index)), index
        return
    codes, keys = pd.factorize(index.droplevel(-1).to_flat_index(), use_na_sentinel=False)
    dates = panel_dates(index)
    ordered = is_dated(dates) or types.is_numeric_dtype(dates.dtype) or read_repeating(dates).order
    order = dates.argsort(kind="stable") if ordered else np.arange(len(dates))
    order = order[np.argsort(codes[order], kind="stable")]
    for key, rows in zip(keys, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=False):
        yield key, rows, dates[rows]


def refuse_many(data: Any) -> None:
    """Say what to use, if data that should be one series hold several."""
    if not is_panel(panel := as_panel(data)):
        return
    times, count = panel.index.get_level_values(-1), len(panel.index.droplevel(-1).unique())
    dated = is_dated(times) or not is_panel(data)
    if dated and count > 1 and not times.is_unique and panel.index.is_unique:
        raise ValueError(
            f"X holds {count} series, told apart by {listed(panel.index.names[:-1])}, but this "
            "detector takes one. Use detect_many for the breaks of each, or CommonBreaks for "
            "those that they share."
        )
