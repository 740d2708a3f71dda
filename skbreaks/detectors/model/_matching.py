"""Comparing each row only with rows like it, so that covariate shift is no change.

A model's errors depend on the features, so their mean moves when the features do. A forest is
grown to tell the time from the features, and every quantity is taken less its mean in the row's
leaves. What is left of it can follow the time only if the target does, given the features. This
is the generalised covariance measure of Shah and Peters (2020).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.ensemble import ExtraTreesRegressor

from skbreaks.core._compile import Floats, Ints
from skbreaks.detectors.model._terms import Feature

# More trees match more smoothly, and take longer.
_TREES = 12
# The fewest rows in a leaf. Fewer match more closely, which lowers both false alarms and power.
_LEAF = 25
# A leaf also has so many dates, or this share of them if that is less. A feature that has one value
# a date would otherwise match each row with its own date alone, and hide every change.
_LEAF_DATES, _LEAF_SHARE = 8, 0.125
# What is left after matching is matched again, as in boosting, for so many rounds in all.
_ROUNDS = 5
# The forest is grown on so many rows and this share of all, so that more rows match more closely.
_GROWN_ROWS, _GROWN_SHARE = 10_000, 0.03
# It tells the time by so many cosines, so that a season counts as well as a trend.
_COSINES = 6
# Rows are taken so many at a time, to bound the memory.
_BLOCK = 50_000


def _as_numbers(feature: Feature, time: Floats) -> Floats:
    """Return ranks. Categories are ranked by their mean time, and missing values come first."""
    if feature.categories is None:
        return np.append(feature.ranks[:-1], -0.5)[feature.codes]
    counts = feature.counts
    means = np.roll(np.bincount(feature.codes + 1, time, counts.size), -1) / counts.clip(1)
    order = np.argsort(means, kind="stable")
    return np.asarray((np.cumsum(counts[order]) / time.size)[np.argsort(order)][feature.codes])


def _merged(leaves: Ints, dates: Ints, fewest: int) -> Ints:
    """Return a group for each node of a tree, having joined neighbouring leaves of few dates."""
    held = sparse.csr_array((np.ones(dates.size), (leaves, dates)))
    groups, group, seen = np.zeros(held.shape[0], np.int64), 0, set[int]()
    for leaf in np.unique(leaves).tolist():
        groups[leaf] = group
        seen.update(held.indices[held.indptr[leaf] : held.indptr[leaf + 1]].tolist())
        if len(seen) >= fewest:
            group, seen = group + 1, set()
    return groups.clip(max=max(group - 1, 0))


@dataclass(frozen=True, eq=False)
class Matching:
    """The groups of rows that are alike."""

    members: Any
    """A sparse matrix, with a 1 where a row is in a leaf."""
    shares: Floats
    """The weight in a mean of each row of each leaf."""

    @classmethod
    def of_all(cls, rows: int) -> "Matching":
        """Return the matching in which all rows are alike."""
        return cls(sparse.csr_array(np.ones((rows, 1))), np.array([1.0 / rows]))

    @classmethod
    def by(cls, features: list[Feature], dates: Ints, rng: np.random.Generator) -> "Matching":
        """Group rows by their features, given the place of each among the dates."""
        time = dates / dates[-1]
        if not features:
            return cls.of_all(time.size)
        numbers = np.empty((time.size, len(features)), np.float32)
        for j, feature in enumerate(features):
            numbers[:, j] = _as_numbers(feature, time)
        rows = np.sort(rng.permutation(time.size)[: _GROWN_ROWS + int(_GROWN_SHARE * time.size)])
        orders = np.arange(1, _COSINES + 1)
        cosines = np.cos(np.pi * np.outer(time[rows], orders)) / np.sqrt(orders)
        forest = ExtraTreesRegressor(
            _TREES, min_samples_leaf=_LEAF, random_state=int(rng.integers(2**31)), n_jobs=1
        )
        leaves = forest.fit(numbers[rows], cosines).apply(numbers)
        fewest = min(_LEAF_DATES, int(_LEAF_SHARE * (dates[-1] + 1)))
        for own in leaves.T:
            own[:] = _merged(own[rows], dates[rows], fewest)[own]
        leaves += np.arange(_TREES) * (leaves.max() + 1)
        sizes = np.bincount(leaves.ravel())
        places = (np.cumsum(sizes > 0) - 1)[leaves.ravel()]
        starts = np.arange(0, places.size + 1, _TREES)
        members = sparse.csr_array((np.ones(places.size), places, starts))
        return cls(members, 1.0 / (_TREES * sizes[sizes > 0]))

    def blocks(self) -> Iterator[Any]:
        """Yield the members, some rows at a time."""
        return (self.members[lo : lo + _BLOCK] for lo in range(0, self.members.shape[0], _BLOCK))

    def leaf_means(self, sums: Floats) -> Floats:
        """Return each leaf's part in the matched means of some columns, given their sums in it."""
        means = sums * self.shares[:, None]
        for _ in range(_ROUNDS - 1):
            explained = sum(block.T @ (block @ means) for block in self.blocks())
            means += (sums - explained) * self.shares[:, None]
        return means

    def centred(self, values: Floats) -> Floats:
        """Return values less the mean of the rows like theirs."""
        means = self.leaf_means((self.members.T @ values)[:, None])[:, 0]
        return np.asarray(values - self.members @ means)


@dataclass(frozen=True, eq=False)
class Bins:
    """Runs of whole dates, in which matched values are summed."""

    matching: Matching
    edges: Ints
    """The first row of each, and last the number of rows."""
    leaf_means: Floats
    """Each leaf's part in the matched mean of being in each bin."""
    response: Floats
    """How the sums respond to a constant that is added to the rows of each bin."""
    covariance: Floats
    """That of the sums, if the rows are independent and of variance 1."""

    @classmethod
    def of(cls, matching: Matching, edges: Ints) -> "Bins":
        """Return the bins between some rows."""
        rows, counts = int(edges[-1]), np.diff(edges)
        places = np.repeat(np.arange(counts.size), counts)
        inside = sparse.csr_array((np.ones(rows), places, np.arange(rows + 1)))
        leaf_counts = (matching.members.T @ inside).toarray()
        means = matching.leaf_means(leaf_counts)
        matched = leaf_counts.T @ means
        squares = sum(own.T @ own for own in (block @ means for block in matching.blocks()))
        response = np.diag(counts) - matched
        return cls(matching, edges, means, response, response - matched + squares)

    @property
    def counts(self) -> Ints:
        """The rows of each bin."""
        return np.diff(self.edges)

    def means(self, values: Floats) -> Floats:
        """Return the plain mean of some values in each bin."""
        return np.asarray((np.add.reduceat(values, self.edges[:-1]).T / self.counts).T)

    def by_row(self, values: Floats) -> Floats:
        """Give each row the value of its bin."""
        return np.repeat(values, self.counts, axis=0)

    def matched(self, values: Floats) -> Floats:
        """Return each row's matched mean of values that are given by bin."""
        return np.asarray(self.matching.members @ (self.leaf_means @ values))

    def sums(self, values: Floats) -> Floats:
        """Return the sum in each bin of values less their matched means."""
        matched = self.leaf_means.T @ (self.matching.members.T @ values)
        return np.asarray(np.add.reduceat(values, self.edges[:-1]) - matched)
