"""A table made ready for the tests: its terms, its bins, and the scores of any errors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skbreaks.core._compile import Bools, Floats, Ints
from skbreaks.detectors.model._matching import Bins, Matching
from skbreaks.detectors.model._scan import Scanner
from skbreaks.detectors.model._terms import Term

# More bins see a later break. The work of a scan grows with the cube of their number.
_MOST_BINS = 100
# A bin's variance is the mean over the bins around it that have about so many rows.
_VARIANCE_ROWS = 200
# It is at least this share of the usual one, or a term that is absent for a time would be noise.
_LEAST_VARIANCE = 0.25
# A term is tested at a date if it keeps this share of its variance on each side.
_LEAST_OVERLAP = 0.2
# Terms are scored so many at a time, to bound the memory.
_BLOCK = 8


def bin_edges(date_edges: Ints) -> Ints:
    """Return the first rows of runs of whole dates with about as many rows each."""
    if date_edges.size - 1 <= _MOST_BINS:
        return date_edges
    # A date with more rows than a bin must not use up the bins of the others.
    counts = np.diff(date_edges)
    ends = np.append(0, np.cumsum(counts.clip(max=np.ceil(date_edges[-1] / _MOST_BINS))))
    return date_edges[np.unique(np.searchsorted(ends, np.linspace(0, ends[-1], _MOST_BINS + 1)))]


class Scores(NamedTuple):
    """Errors times each term's instrument, by bin and term."""

    sums: Floats
    """Of the scores over their spread, less their matched means."""
    spreads: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """What every test of one table shares."""

    terms: list[Term]
    shares: Floats
    """Each term's share of the significance level."""
    instruments: Floats
    """A row for each term, in single precision."""
    moments: Floats
    """The sums of the instruments by bin and term, and below them those of their squares."""
    date_edges: Ints
    scanner: Scanner

    @classmethod
    def of(cls, terms: list[Term], date_edges: Ints, matching: Matching) -> "Problem":
        """Return the problem of some terms, on dates that start at some rows."""
        instruments = np.empty((len(terms), date_edges[-1]), np.float32)
        for row, term in zip(instruments, terms, strict=True):
            row[:] = term.instrument(row.size)
        shares = np.array([term.share for term in terms])
        bins = Bins.of(matching, bin_edges(date_edges))
        moments = [
            [np.add.reduceat(own, bins.edges[:-1], dtype=float) for own in (row, row * row)]
            for row in instruments
        ]
        scanner = Scanner.of(bins, date_edges, shares)
        return cls(
            terms, shares, instruments, np.transpose(moments, (1, 2, 0)), date_edges, scanner
        )

    @property
    def bins(self) -> Bins:
        """The bins."""
        return self.scanner.bins

    @property
    def rows(self) -> int:
        """The number of rows."""
        return int(self.date_edges[-1])

    def step(self, row: int) -> Floats:
        """Return the share of each bin's rows that are at or after one."""
        return np.asarray(((self.bins.edges[1:] - row) / self.bins.counts).clip(0.0, 1.0))

    def overlap(self, profiles: Floats) -> Bools:
        """Tell by profile and term whether the term varies both before and after.

        If it does not, as for a category that has gone, its effect cannot be told from the level.
        """
        varies = []
        for weights in profiles, 1.0 - profiles:
            mean, square = weights @ self.moments / (weights @ self.bins.counts)[:, None]
            varies.append(square - mean**2 >= _LEAST_OVERLAP)
        return np.asarray((varies[0] & varies[1]) | (np.arange(len(self.terms)) == 0))

    def scores(self, errors: Floats) -> Scores:
        """Return the scores of some errors. Their spread may change through time."""
        bins, (sums, spreads) = self.bins, np.empty((2, self.bins.counts.size, len(self.terms)))
        width = 2 * int(_VARIANCE_ROWS / bins.counts.mean() / 2) + 1
        for lo in range(0, len(self.terms), _BLOCK):
            own = slice(lo, lo + _BLOCK)
            values = np.multiply(self.instruments[own].T, errors[:, None], order="C")
            squares = ndimage.uniform_filter1d(bins.means(values * values), width, axis=0)
            spreads[:, own] = np.sqrt(np.maximum(squares, _LEAST_VARIANCE * squares.mean(axis=0)))
            spreads[:, own][spreads[:, own] == 0.0] = 1.0
            values /= bins.by_row(spreads[:, own])
            sums[:, own] = bins.sums(values)
        return Scores(sums, spreads)
