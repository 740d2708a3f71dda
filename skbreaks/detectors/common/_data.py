"""From many series, in any of the caller's layouts, to a standardised panel."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats, Ints
from skbreaks.core._least_squares import ols, rounding_floor, standardise
from skbreaks.dates._seasons import list_seasons, seasonal_values
from skbreaks.detectors.base._regression import shortest_regime
from skbreaks.detectors.common._kernels import Layout
from skbreaks.detectors.common._panel import Panel
from skbreaks.inputs._columns import listed
from skbreaks.inputs._panels import is_panel, panel_dates
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import Terms

# The usual trimming for one series. Many pin a date down sooner, but need so many dates.
_TRIMMING, _FEWEST_DATES = 0.15, 8
# A season needs this mean F ratio, and a margin of about two of its standard errors. Each ratio is
# capped, so that one series cannot decide. Judged: a needless season only takes some power.
_LEAST_F, _MARGIN, _MOST_F = 2.0, 3.0, 100.0


def as_wide(X: Any) -> Any:
    """Give each series of a panel with time last, a 3-D array or a list of frames its column."""
    if isinstance(X, np.ndarray) and X.ndim == 3:
        return X.reshape(-1, X.shape[2]).T
    if isinstance(X, list) and X and all(isinstance(x, pd.Series | pd.DataFrame) for x in X):
        X = pd.concat(
            [pd.DataFrame(x) if x.ndim > 1 else x.to_frame(0) for x in X], keys=range(len(X))
        )
    if not is_panel(X):
        return X
    keys, dates = X.index.droplevel(-1).to_flat_index(), panel_dates(X.index)
    index = pd.MultiIndex.from_arrays([pd.factorize(keys, use_na_sentinel=False)[0], dates])
    if index.has_duplicates:
        row = int(np.argmax(index.duplicated()))
        raise ValueError(
            f"The series {keys[row]!r} has the date {dates[row]} twice, the second time at row "
            f"{row}. Keep one row for each date."
        )
    frame = pd.DataFrame(X).set_axis(index)
    wide = frame.unstack(0).sort_index()
    names = [(key, column) for column in frame.columns for key in keys.unique()]
    labels = [key for key, _ in names] if frame.shape[1] == 1 else names
    return wide.set_axis(pd.Index(labels, tupleize_cols=False), axis=1)


def calendar_seasons(table: Table) -> list[float] | None:
    """Return the calendar's cycles that many series clearly show, by their mean F ratio."""
    time, series = table.clock.time, [c for c in table.columns.values() if c.dtype == float]
    base = np.array([np.ones(time.size), time / max(time[-1], 1.0)])
    kept: list[float] = []
    for period in table.clock.seasons() if len(series) > 1 else ():
        seasons = seasonal_values(list(list_seasons([period]).values()), table.clock.moments)
        wide, ratios = np.vstack([base, seasons]), []
        for y in series:
            rows = np.flatnonzero(~np.isnan(y))
            if rows.size > 2 * len(wide) and table.clock.moments.repeats(period, rows):
                own = y[None, rows].copy()
                standardise(own, np.array([True]))
                without, fit = ols(base[:, rows], own[0]), ols(wide[:, rows], own[0])
                gain = (without.ssr - fit.ssr) / len(seasons)
                ratios.append(min(gain * (rows.size - len(wide)) / (fit.ssr + 1e-9), _MOST_F))
        if ratios and np.mean(ratios) > _LEAST_F + _MARGIN / np.sqrt(len(ratios)):
            base, kept = wide, [*kept, period]
    return kept or None


def _shortest(trimming: float | str, n: int, series: int) -> int:
    """Return the shortest regime. By default it is 15% for one series, and less for more."""
    if not isinstance(trimming, str):
        return shortest_regime(trimming, n)
    return max(
        shortest_regime(_TRIMMING / series**0.5, n),
        min(shortest_regime(_TRIMMING, n), _FEWEST_DATES),
    )


@dataclass(frozen=True, eq=False)
class Units:
    """The way back from a panel to the caller's series and rows."""

    names: list[Hashable]
    rows: Ints
    """The caller's rows in which any series has a value."""
    centre: Floats
    scale: Floats
    start: float
    step: float
    """With ``start``: the panel's time is ``start + step * the clock's``."""


def build_panel(table: Table, terms: Terms, trimming: float | str) -> tuple[Panel, Units]:
    """Standardise each column where it has values."""
    if text := [name for name, c in table.columns.items() if isinstance(c, pd.Categorical)]:
        raise ValueError(
            f"The columns {listed(text)} are categorical, but each column must be a series of "
            "numbers. If one names the series, call it 'unique_id'."
        )
    values = np.array(list(table.columns.values()))
    if table.repeats is not None:
        values[:, table.repeats] = np.nan
    rows = np.flatnonzero(~np.isnan(values).all(axis=0))
    if rows.size < len(terms.terms) + 2:
        raise ValueError(
            f"The series are too short for the model: it needs {len(terms.terms) + 2} dates with "
            f"values, and there are {rows.size}. Pass more data, or use fewer terms."
        )
    values = values[:, rows]
    present, (centre, scale) = ~np.isnan(values), np.ones((2, len(values)))
    for i in np.flatnonzero(present.any(axis=1)):
        own = values[None, i, present[i]].copy()
        (centre[i],), (scale[i],) = standardise(own, np.array([True]))
        values[i, present[i]] = own[0]
    time = table.clock.time[rows]
    step = 2.0 / (time[-1] - time[0])
    start = -1.0 - step * time[0]
    kinds = [term.kind for term in terms.terms]
    seasons = terms.evaluate(table)[:-1][np.array(kinds) == "seasonal"][:, rows]
    floors = np.array(
        [max(rounding_floor(*unit), 1e-12) for unit in zip(centre, scale, strict=True)]
    )
    layout = Layout(present.T.astype(float, order="C"), start + step * time, "trend" in kinds)
    y = np.ascontiguousarray(np.nan_to_num(values).T)
    h = _shortest(trimming, rows.size, len(values))
    return Panel(y, layout, seasons, floors, h), Units(
        list(table.columns), rows, centre, scale, start, step
    )
