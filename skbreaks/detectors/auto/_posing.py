"""From the caller's data and parameters to the problem that is analysed."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from skbreaks.core._compile import Floats, Ints
from skbreaks.core._least_squares import standardise
from skbreaks.dates._clock import is_dated
from skbreaks.dates._holidays import holiday_windows
from skbreaks.detectors.auto._calibration import shipped
from skbreaks.detectors.auto._episodes import longest_episode
from skbreaks.detectors.auto._model import Rules
from skbreaks.detectors.auto.series._problem import Problem, refuse_values, settled_family
from skbreaks.detectors.base._regression import complete_rows, shortest_regime
from skbreaks.inputs._exposure import Weighted
from skbreaks.inputs._filled import filled_rows
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import Terms

# With fewer rows than this, beside one for each regressor, no break is looked for.
_FEWEST_ROWS = 12
# The default bound on the breaks. The search holds twice as many breaks and episodes together.
_MOST_BREAKS = 300
# The rows of the shortest regime, which is longer than a run of outliers.
_SHORTEST = 4
# Those of the last regime: two that agree.
_SHORTEST_LAST = 2


def _usable_rows(data: Weighted, columns: Terms) -> tuple[Ints, Ints, Floats]:
    """Return the complete rows that are real, those that were filled in, and the former's terms."""
    rows, values = complete_rows(columns.evaluate(data.table)[1:])
    if rows.size < len(values) + 2:
        raise ValueError(
            f"The series is too short: it needs at least {len(values) + 2} rows with nothing "
            f"missing, and {rows.size} of {len(data.table)} are. Pass more data, or fewer columns."
        )
    filled = filled_rows(data.given[rows], is_dated(data.table.dates))
    if not filled.any() or np.count_nonzero(~filled) < len(values) + 2:
        return rows, rows[:0], values
    return rows[~filled], rows[filled], values[:, ~filled]


def _standardised(regressors: Floats, columns: Terms) -> tuple[Floats, Floats, Floats]:
    """Return a copy of the regressors that is centred and scaled, with its centres and spreads."""
    # An event that varies is not centred, so that the level is that without it.
    centred = np.array([term.kind != "event" for term in columns.terms[1:]], dtype=bool)
    centred |= np.ptp(regressors, axis=1) == 0.0
    own = regressors.copy()
    return own, *standardise(own, centred)


def with_terms(problem: Problem, table: Table, columns: Terms) -> Problem:
    """Return a problem with other terms for its events."""
    own, centres, spreads = _standardised(columns.evaluate(table)[1:-1, problem.rows], columns)
    return replace(problem, regressors=own, centres=centres, spreads=spreads)


class Stated(NamedTuple):
    """The parameters of `AutoBreaks` that shape its problem."""

    trend: str
    log: bool | str
    outliers: str
    trimming: float | str
    max_breaks: int | str
    family: str
    max_episode: int | str
    holidays: Any

    @property
    def bound(self) -> int:
        """The most breaks to report."""
        return _MOST_BREAKS if isinstance(self.max_breaks, str) else int(self.max_breaks)

    def _rules(self, n: int, regressors: int) -> Rules:
        shortest, last = _SHORTEST, _SHORTEST_LAST
        if not isinstance(self.trimming, str):
            shortest = last = max(shortest_regime(self.trimming, n), 2)
        room = n >= max(_FEWEST_ROWS + regressors, shortest + last)
        brief = isinstance(self.max_episode, str)
        longest = longest_episode(n) if brief else min(int(self.max_episode), n)
        trend = {"c": False, "ct": True}.get(self.trend)
        # A low bound is applied afterwards, since a few of many breaks may explain nothing.
        held = 2 * max(self.bound, _MOST_BREAKS) if room else 0
        return Rules(n, shortest, last, longest, trend, brief, held)

    def pose(self, data: Weighted, columns: Terms) -> Problem:
        """Return the checked series with what is settled about it."""
        table, (rows, filled, values) = data.table, _usable_rows(data, columns)
        y = values[-1]
        if self.log not in (False, "auto"):
            need, remedy = "log=True needs positive values", "log='auto', which allows zeros"
            refuse_values(y <= 0.0, y, rows, table.dates, need, remedy)
        return Problem(
            y,
            *_standardised(values[:-1], columns),
            table.clock,
            rows,
            filled,
            settled_family(self.family, data, rows),
            self._rules(rows.size, len(values) - 1),
            self.outliers == "drop",
            shipped(),
            tuple(holiday_windows(self.holidays, table.clock)),
            1.0 if data.exposure is None else data.exposure[rows],
            None if data.precisions is None else data.precisions[rows],
        )


def too_short(problem: Problem) -> str:
    """Say why a problem has no room for a break."""
    needed = max(_FEWEST_ROWS + len(problem.regressors), 2 * problem.rules.shortest)
    return (
        f"No break was looked for: that needs at least {needed} usable rows, and there are "
        f"{problem.rules.n}. Pass more data."
    )
