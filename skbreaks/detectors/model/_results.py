"""What `ModelBreaks` found, in the caller's dates and units, and its tables."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from skbreaks.core._compile import Floats, Ints
from skbreaks.detectors.model._changes import Change
from skbreaks.detectors.model._problem import Problem
from skbreaks.detectors.model._response import IDENTITY, Response
from skbreaks.detectors.model._shifts import Shift
from skbreaks.detectors.model._terms import Feature, Term
from skbreaks.inputs._dated_table import Timeline

# An effect is drawn at so many quantiles or categories, each of which needs so many rows.
_POINTS, _FEWEST_ROWS = 10, 5


class Dated(NamedTuple):
    """A break and its confidence interval, as rows in time order."""

    row: int
    lower: int
    upper: int
    p_value: float


class Sized(NamedTuple):
    """One term of a break or of a drift."""

    number: int | None
    """That of the break, from 0; None for a drift."""
    term: Hashable
    size: float
    lower: float
    upper: float
    p_value: float
    part: str
    label: Hashable
    """The class."""


class Curve(NamedTuple):
    """The mean of the target along one feature, before and after a change."""

    feature: Hashable
    number: int | None
    label: Hashable
    at: Any
    """The feature's values, or its categories."""
    before: Floats
    after: Floats


class Errors(NamedTuple):
    """The mean error in each bin of rows, and what the changes explain of it."""

    edges: Ints
    means: Floats
    explained: Floats
    label: Hashable


@dataclass(frozen=True, eq=False)
class Result:
    """Everything that the tables, the summary and the plot are made from."""

    name: str
    """What to call the target."""
    model: str
    link: str
    timeline: Timeline
    alpha: float
    breaks: tuple[Dated, ...] = ()
    sizes: tuple[Sized, ...] = ()
    shifts: tuple[Shift, ...] = ()
    curves: tuple[Curve, ...] = ()
    errors: Errors | None = None
    """None if nothing was tested."""
    notes: tuple[str, ...] = ()
    classes: int = 0

    @property
    def verdict(self) -> str:
        """Whether the relation is stable, drifting or broken."""
        return "broken" if self.breaks else "drifting" if self.sizes else "stable"

    @property
    def change_points(self) -> Ints:
        """The first row of each new regime, in time order."""
        return np.array([one.row for one in self.breaks], np.int64)

    def break_table(self) -> pd.DataFrame:
        """Return one row for each break."""
        rows, lower, upper = np.array([one[:3] for one in self.breaks], np.int64).reshape(-1, 3).T
        date_of = self.timeline.date_of
        return pd.DataFrame(
            {
                "iloc": rows,
                "last_before": date_of(rows - 1),
                "first_after": date_of(rows),
                "lower": lower,
                "upper": upper,
                "lower_date": date_of(lower),
                "upper_date": date_of(upper),
                "p_value": np.array([one.p_value for one in self.breaks], float),
            }
        )

    def size_table(self, of_breaks: bool) -> pd.DataFrame:
        """Return one row for each term of the breaks, or else of the drift."""
        rows = [own for own in self.sizes if (own.number is not None) == of_breaks]
        table = pd.DataFrame(rows, columns=["break", *Sized._fields[1:-1], "class"])
        table = table.astype(dict.fromkeys(["size", "lower", "upper", "p_value"], float))
        return table.astype({"break": np.int64}) if of_breaks else table.drop(columns="break")

    def shift_table(self) -> pd.DataFrame:
        """Return one row for each feature that moved."""
        rows = np.array([own.row for own in self.shifts], np.int64)
        return pd.DataFrame(
            {
                "feature": pd.Series([own.feature for own in self.shifts], dtype=object),
                "first_after": self.timeline.date_of(rows),
                "size": np.array([own.size for own in self.shifts], float),
                "part": pd.Series([own.part for own in self.shifts], dtype=object),
            }
        )


def sizes_of(
    problem: Problem, response: Response, change: Change, number: int | None, alpha: float
) -> list[Sized]:
    """Return the terms of a change with their confidence intervals."""
    unit, found = response.unit if response.link == IDENTITY else 1.0, []
    for estimate in change.estimates:
        size, reach = unit * estimate.size, unit * estimate.error * stats.norm.isf(alpha / 2.0)
        term, numbers = problem.terms[estimate.term], (size, size - reach, size + reach)
        found.append(
            Sized(number, term.name, *numbers, estimate.p_value, term.part, response.label)
        )
    return sorted(found, key=lambda own: own.p_value)


def _groups(feature: Feature, terms: list[Term]) -> tuple[Ints, Any]:
    """Return the point of a curve that each row belongs to, or -1, and where the points lie."""
    counts = feature.counts[:-1]
    if feature.categories is not None:
        changed = np.sum([term.by_code[:-1] for term in terms], axis=0)
        common = np.sort(np.lexsort((-counts, -changed))[:_POINTS])
        places = pd.Index(common).get_indexer(np.arange(counts.size))
        return np.append(places, -1)[feature.codes], feature.categories[common].map(str)
    places = (
        (feature.ranks[:-1] * _POINTS).astype(int)
        if counts.size > _POINTS
        else np.arange(counts.size)
    )
    groups = np.append(np.unique(places, return_inverse=True)[1], -1)[feature.codes]
    return groups, pd.Series(feature.values).groupby(groups).median().drop(
        -1, errors="ignore"
    ).to_numpy()


def curve_of(
    terms: list[Term], response: Response, number: int | None, before: slice, after: slice
) -> Curve:
    """Return the model's mean along some terms' feature, plus its mean error in two stretches."""
    feature = terms[0].feature
    assert feature is not None
    groups, at = _groups(feature, terms)
    points, errors = range(len(at)), pd.Series(response.y - response.mean)
    usual = pd.Series(response.mean).groupby(groups).mean().reindex(points)

    def during(rows: slice) -> Floats:
        own = errors[rows].groupby(groups[rows])
        means = own.mean()[own.size() >= _FEWEST_ROWS].reindex(points)
        return np.asarray(response.unit * (usual + means))

    return Curve(feature.name, number, response.label, at, during(before), during(after))
