"""The ways in which a relation can change: its level, and the parts of each feature's effect."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats, Ints
from skbreaks.inputs._coding import TableCoder

LEVEL, SLOPE, MIDDLE, MISSING = "level", "slope", "middle half", "missing"
# Numbers are ranked in so many quantiles, which are found in up to so many rows.
_QUANTILES, _SAMPLE = 255, 20_000
# A category, or being missing, has a term if it has this share of the rows and so many of them.
_LEAST_SHARE, _FEWEST_ROWS = 0.005, 10
# A feature has terms for at most so many of its categories.
_MOST_CATEGORIES = 12
# With more distinct values than this, a number's effect may bend.
_FEW_VALUES = 5
# The share of the significance level that goes to the level. The features share the rest equally.
_LEVEL_SHARE = 0.5
# The share of a feature's that goes to its slope, if it has other terms.
_SLOPE_SHARE = 0.75


@dataclass(frozen=True, eq=False)
class Feature:
    """A column, with a small whole number for each row's quantile or category; -1 if missing."""

    name: Hashable
    codes: Ints
    values: Floats | None
    """Those of a number."""
    categories: pd.Index | None

    @classmethod
    def each_of(cls, features: Any) -> list["Feature"]:
        """Return those of a table."""
        coder, found = TableCoder().fit(features), []
        for name, column in coder.coded(features).items():
            if isinstance(column, pd.Categorical):
                found.append(
                    cls(name, column.codes.astype(np.int16), None, coder.categories_[name])
                )
                continue
            missing = np.isnan(column)
            known = column[~missing]
            sample = np.sort(known[:: known.size // _SAMPLE + 1])
            edges = np.unique(sample[:: sample.size // _QUANTILES + 1])
            codes = (np.searchsorted(edges, column, "right") - 1).clip(0)
            found.append(cls(name, np.where(missing, -1, codes).astype(np.int16), column, None))
        return found

    @property
    def counts(self) -> Ints:
        """The rows of each code, and last those that are missing, so that -1 finds them."""
        return np.roll(np.bincount(self.codes + 1, minlength=2), -1)

    @property
    def ranks(self) -> Floats:
        """The middle rank of each code as a share, and last one half for a missing value."""
        counts = self.counts[:-1]
        return np.append((np.cumsum(counts) - 0.5 * counts) / max(counts.sum(), 1), 0.5)


class Term(NamedTuple):
    """A function of the features whose coefficient may change."""

    feature: Feature | None
    part: str
    by_code: Floats
    """Its value for each code of the feature. For a slope that is the rank, which is robust."""
    share: float
    """Of the significance level."""

    @property
    def name(self) -> Hashable:
        """The feature's name, or ``"level"``."""
        return LEVEL if self.feature is None else self.feature.name

    def instrument(self, rows: int) -> Floats:
        """Return what the errors are tested against, with a mean square of 1."""
        if self.feature is None:
            return np.ones(rows)
        shares = self.feature.counts / rows
        centred = self.by_code - shares @ self.by_code
        return np.asarray((centred / np.sqrt(shares @ centred**2))[self.feature.codes])

    def values(self) -> Floats:
        """Return the feature's own numbers for a slope, and else which rows the term is about."""
        assert self.feature is not None
        own = self.feature.values if self.part == SLOPE else None
        return self.by_code[self.feature.codes] if own is None else own

    def regressor(self, rows: int) -> tuple[Floats, float]:
        """Return what a change multiplies, centred and scaled, and the unit that this has."""
        if self.feature is None:
            return np.ones(rows), 1.0
        values = self.values()
        centred = np.nan_to_num(values - np.nanmean(values))
        unit = float(np.abs(centred).mean()) or 1.0
        return centred / unit, unit


def _parts(feature: Feature) -> Iterator[tuple[str, Floats]]:
    counts = feature.counts
    least, places = max(_LEAST_SHARE * counts.sum(), _FEWEST_ROWS), np.arange(counts.size)
    common = (counts >= least) & (counts.sum() - counts >= least)
    if feature.categories is not None:
        codes = [code for code in np.argsort(-counts[:-1], kind="stable") if common[code]]
        # Of two categories, one says it all.
        codes = [max(codes)] if np.count_nonzero(counts) == 2 and codes else codes
        for code in codes[:_MOST_CATEGORIES]:
            yield f"= {feature.categories[code]}", 1.0 * (places == code)
    elif counts[:-1].sum() - counts[:-1].max() >= least:
        yield SLOPE, feature.ranks
        middle = (np.abs(feature.ranks - 0.5) < 0.25) & (places < counts.size - 1)
        if counts.size - 1 > _FEW_VALUES and least <= counts @ middle <= counts.sum() - least:
            yield MIDDLE, middle.astype(np.float64)
    if common[-1]:
        yield MISSING, 1.0 * (places == counts.size - 1)


def list_terms(features: list[Feature]) -> list[Term]:
    """Return the level, and then the terms of each feature that varies."""
    each = [(own, parts) for own in features if (parts := list(_parts(own)))]
    terms = [Term(None, "", np.ones(1), _LEVEL_SHARE if each else 1.0)]
    for feature, parts in each:
        shares = np.ones(len(parts))
        if parts[0][0] == SLOPE and len(parts) > 1:
            shares[0] = _SLOPE_SHARE / (1.0 - _SLOPE_SHARE) * (len(parts) - 1)
        shares *= (1.0 - _LEVEL_SHARE) / len(each) / shares.sum()
        terms += [Term(feature, *part, share) for part, share in zip(parts, shares, strict=True)]
    return terms
