"""What a detector found, in the caller's rows and units, and its tables."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats, Ints
from skbreaks.regression._sample import BreakTest


class Episode(NamedTuple):
    """A departure that comes back, on the rows ``start:stop``."""

    start: int
    stop: int
    shape: str
    size: float
    ongoing: bool
    p_value: float


@dataclass(frozen=True, eq=False)
class Findings:
    """Everything that the tables, the summary and the plot are made from."""

    name: str
    """What to call the response."""
    dates: pd.Index
    y: Floats
    fitted: Floats
    change_points: Ints
    terms: list[Hashable]
    coef: Floats
    stderr: Floats
    sigma: Floats
    tests: tuple[BreakTest, ...]
    method: str
    model: str
    hypotheses: str
    columns: dict[str, Any] = field(default_factory=dict)
    """Further columns of the table of breaks: lower, upper, clipped, p_value, kind and so on."""
    confidence: float | None = None
    conclusion: str | None = None
    """Replaces the usual conclusion about the count of breaks."""
    fit_is_trend: bool = False
    """Whether ``fitted`` is a deterministic trend rather than the regression's fit."""
    notes: tuple[str, ...] = ()
    outliers: tuple[int, ...] = ()
    """The rows left out as outliers; ``y`` still has their values."""
    changes: tuple[str, ...] = ()
    """What each break did, if the method says so itself."""
    unlisted: tuple[Hashable, ...] = ()
    """Terms that the summary leaves out."""
    episodes: tuple[Episode, ...] = ()
    size_unit: str = ""
    """What follows a size in the summary."""
    level: Floats | None = None
    """What the plot draws in place of the fit: that without its seasons, and with any drift."""
    counterfactual: Floats | None = None
    """That level without the events that the caller named."""

    @property
    def edges(self) -> Ints:
        """The bounds of the regimes in the caller's rows."""
        return np.array([0, *self.change_points, len(self.dates)], dtype=np.int64)

    def break_columns(self) -> dict[str, Any]:
        """Return the columns of the table with one row for each break."""
        points = self.change_points
        table: dict[str, Any] = {
            "iloc": points,
            "last_before": self.dates[points - 1],
            "first_after": self.dates[points],
        }
        for name, values in self.columns.items():
            table[name] = values
            if name == "upper":
                table["lower_date"] = self.dates[self.columns["lower"]]
                table["upper_date"] = self.dates[values]
        return table

    def regimes(self) -> pd.DataFrame:
        """Return one row for each regime, which covers the positions ``start:stop``."""
        start, stop = self.edges[:-1], self.edges[1:]
        table = {
            "start": start,
            "stop": stop,
            "first": self.dates[start],
            "last": self.dates[stop - 1],
            "n_rows": stop - start,
            "sigma": self.sigma,
        }
        return pd.DataFrame(table).rename_axis("regime")

    def outlier_table(self) -> pd.DataFrame:
        """Return one row for each value that was left out as an outlier."""
        rows = np.array(self.outliers, dtype=np.int64)
        return pd.DataFrame({"iloc": rows, "date": self.dates[rows], "value": self.y[rows]})

    def episode_table(self) -> pd.DataFrame:
        """Return one row for each episode."""
        kinds = dict(
            zip(Episode._fields, (np.int64, np.int64, str, float, bool, float), strict=True)
        )
        table = pd.DataFrame(list(self.episodes), columns=list(kinds)).astype(kinds)
        table.insert(2, "first", self.dates[table["start"].to_numpy()])
        table.insert(3, "last", self.dates[table["stop"].to_numpy() - 1])
        return table

    def along(self, rows: Ints, values: Floats, name: str) -> pd.Series:
        """Label values by the dates of their rows."""
        return pd.Series(values, self.dates[rows], name=name, copy=True)

    def by_term(self, values: Floats) -> pd.DataFrame:
        """Label an array of regimes by terms."""
        return pd.DataFrame(values, columns=self.terms, copy=True).rename_axis("regime")


def tabulate_tests(tests: tuple[BreakTest, ...]) -> pd.DataFrame:
    """Return one row for each test, in the order run."""
    kinds = {"statistic": float, "p_value": float, "critical_value": float, "reject": bool}
    table = {
        column: np.array([getattr(test, column) for test in tests], dtype=kind)
        for column, kind in kinds.items()
    }
    return pd.DataFrame(table, index=pd.Index([test.name for test in tests], name="test"))
