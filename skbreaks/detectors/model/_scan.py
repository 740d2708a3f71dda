"""Tests on the binned scores for a step or a drift, beyond noise that may persist.

The sums are Gaussian. Their covariance is one of a grid: the rows' own noise, plus noise that the
rows of a date share and that may follow an AR(1), plus perhaps a drift. A step must beat the best
covariance without it, so neither a slow swing nor a steady trend passes for one.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg, stats

from skbreaks.core._compile import Bools, Floats, Ints
from skbreaks.detectors.model._matching import Bins
from skbreaks.regression._small_sample_tests import crossings

# The grid is coarse, since a likelihood of a hundred bins is flat. The penalties are in deviance.
# They were set by trials on the tuning seeds of benchmarks/pipelines/model_breaks.py.

# The variance of the shared noise in a bin, over that of the rows' own.
_SHARED = 0.4, 2.0, 20.0
# Its autocorrelation from bin to bin, with a penalty: without one, a step passes for the highest.
_PERSISTENCE = {0.0: 0.0, 0.4: 0.0, 0.7: 2.0}
# A drift is a straight trend, plus perhaps a random walk or a smooth curve (an integrated walk).
# These are the variances that they reach by the last bin, over that of the noise in one.
_WALKS = 4.0, 20.0, 100.0, 2000.0
_CURVES = 40.0, 2000.0
# In the test for a drift, a walk or a curve pays for its variance as by AIC.
_WANDERING_PENALTY = 2.0
# What a trend, and a walk or a curve, pay where they compete with steps, shared among those. More
# finds more small steps, and takes more drifts for them.
_TREND_AGAINST_STEPS, _WANDERING_AGAINST_STEPS = 10.0, 6.0
# The kinds of covariance.
_STABLE, _TREND, _WANDERING = range(3)
# This share of the rows' own noise is kept where the features tell the time, and nothing is left.
_NUGGET = 0.01
# Likelihood ratios are shrunk as if by the loss of so many bins, for the covariance's parameters.
_LOST_BINS = 4


class Evidence(NamedTuple):
    """How each term's sums bear on one profile in time."""

    contrasts: Floats
    """The weights of the bins, a column for each term, under its likeliest covariance."""
    ratios: Floats
    """The weighted sums over their standard errors."""
    errors: Floats
    """Those standard errors."""
    inflation: Floats
    """Their squares, over what they would be for independent rows."""


def _covariances(bins: Bins, date_edges: Ints, time: Floats) -> tuple[Floats, Floats, Ints]:
    """Return the grid of covariances, the penalties of their noise, and their kinds."""
    counts, response = bins.counts, bins.response
    places = np.arange(counts.size)
    # A bin of many small dates averages their shared noise away.
    squares = np.add.reduceat(
        np.diff(date_edges) ** 2.0, np.searchsorted(date_edges, bins.edges[:-1])
    )
    spread = np.sqrt(squares) / counts
    spread /= np.sqrt(np.mean(spread**2) * counts.mean())
    lags = np.abs(np.subtract.outer(places, places))
    nothing = np.zeros(lags.shape)
    noises = [(nothing, 0.0, 0.0)] + [
        (share * np.outer(spread, spread) * rho**lags, share, penalty)
        for share, (rho, penalty) in product(_SHARED, _PERSISTENCE.items())
    ]
    early, late = np.minimum.outer(time, time), np.maximum.outer(time, time)
    curve = early**2 * (3.0 * late - early) / 2.0
    wanderings = [*(size * early for size in _WALKS), *(size * curve for size in _CURVES)]
    # A trend is a regressor, and so adds no covariance.
    drifts = [(nothing, _STABLE), (nothing, _TREND), *((own, _WANDERING) for own in wanderings)]
    grid = [
        (noise + (1.0 + share) / counts.mean() * drift, penalty, kind)
        for (drift, kind), (noise, share, penalty) in product(drifts, noises)
        if not (penalty and kind == _WANDERING)  # There the highest persistence adds nothing.
    ]
    shared, penalties, kinds = map(np.array, zip(*grid, strict=True))
    own = bins.covariance + _NUGGET * np.diag(counts)
    return own + response @ shared @ response, penalties, kinds


@dataclass(frozen=True, eq=False)
class Scanner:
    """The grid of covariances of some bins, ready to whiten their sums."""

    bins: Bins
    whiteners: Floats
    log_determinants: Floats
    penalties: Floats
    kinds: Ints
    drift_penalties: Floats
    """Against steps, by covariance and term. A term with a smaller share pays more for either."""
    ramp: Floats
    """The time of each bin, from 0 to 1."""
    responses: Floats
    """The whitened `Bins.response`."""

    @classmethod
    def of(cls, bins: Bins, date_edges: Ints, shares: Floats) -> "Scanner":
        """Factor the covariances. The sums add up to zero, so the last is left out."""
        places = np.searchsorted(date_edges, bins.edges)
        ramp = (places[1:] + places[:-1]) / (2.0 * places[-1])
        covariances, penalties, kinds = _covariances(bins, date_edges, ramp)
        roots = np.linalg.cholesky(covariances[:, :-1, :-1])
        whiteners = np.array([linalg.lapack.dtrtri(root, lower=True)[0] for root in roots])
        logs = 2.0 * np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        of_kind = np.array([0.0, _TREND_AGAINST_STEPS, _WANDERING_AGAINST_STEPS])[kinds, None]
        of_drift = of_kind - 2.0 * np.log(shares) * (kinds != _STABLE)[:, None]
        responses = whiteners @ bins.response[:-1]
        return cls(bins, whiteners, logs, penalties, kinds, of_drift, ramp, responses)

    def expecting_drift(self) -> "Scanner":
        """Return the scanner for a relation that is known to drift, where a drift pays nothing."""
        return replace(self, drift_penalties=np.zeros_like(self.drift_penalties))

    def given(self, sums: Floats, profiles: list[Floats], trend: bool = True) -> "Scan":
        """Return the scan of some sums, a column for each term, beside the known ``profiles``."""
        known = [self.responses @ profile for profile in profiles]
        known.append(self.responses @ self.ramp * (trend & (self.kinds != _STABLE)[:, None]))
        basis = np.stack(known, axis=2)
        basis = np.linalg.qr(basis)[0] * basis.any(axis=1, keepdims=True)
        return Scan(self, basis, _without(basis, self.whiteners @ sums[:-1]))


def _without(basis: Floats, columns: Floats) -> Floats:
    return np.asarray(columns - basis @ (basis.transpose(0, 2, 1) @ columns))


@dataclass(frozen=True, eq=False)
class Scan:
    """Whitened sums, less what known profiles explain: by covariance, bin and term."""

    scanner: Scanner
    basis: Floats
    residuals: Floats

    @property
    def _squares(self) -> Floats:
        return np.asarray(np.sum(self.residuals**2, axis=1))

    def _deviance(self, squares: Floats, against_steps: bool = True) -> Floats:
        """Return it by covariance, at the likeliest scale that is no less than the rows' own."""
        scanner, size, steps = self.scanner, self.residuals.shape[1], self.basis.shape[2]
        scale = np.maximum(squares / size, 1.0)
        fit = (size * np.log(scale) + squares / scale).T + scanner.log_determinants
        shrinkage = 1.0 - (_LOST_BINS + steps - 1) / (size + _LOST_BINS)
        deviance = (shrinkage * fit + scanner.penalties).T
        if not against_steps:
            return np.asarray(
                deviance + _WANDERING_PENALTY * (scanner.kinds == _WANDERING)[:, None]
            )
        by_term = scanner.drift_penalties / steps
        return np.asarray(deviance + (by_term if squares.ndim == 2 else by_term[:, None]))

    def steps(self, starts: Ints, allowed: Bools | bool = True) -> tuple[Floats, Floats]:
        """Return the likelihood ratio of a step at some bins, by term; 0 unless ``allowed``.

        Also return the p-value of each term's largest, which allows for the search.
        """
        later = np.cumsum(self.scanner.responses[:, :, ::-1], axis=2)[:, :, ::-1]
        steps = _without(self.basis, later[:, :, starts])
        steps /= np.linalg.norm(steps, axis=1, keepdims=True) + 1e-12
        gains = (steps.transpose(0, 2, 1) @ self.residuals) ** 2
        best = self._deviance(self._squares[:, None] - gains).min(axis=0)
        without = self._deviance(self._squares)
        ratios = (without.min(axis=0) - best).clip(0.0) * allowed
        turns = 1.0 - np.einsum("cbs,cbs->cs", steps[:, :, 1:], steps[:, :, :-1]).clip(-1, 1) ** 2
        tails = [
            stats.chi2.pdf(peak, 1) * crossings(own, 1, peak) if peak > 2.0 else 1.0
            for peak, own in zip(ratios.max(axis=0), turns[without.argmin(axis=0)], strict=True)
        ]
        return ratios, np.minimum(tails, 1.0)

    def drift(self) -> tuple[Floats, Floats]:
        """Return the likelihood ratio of any drift by term, and its p-value."""
        deviance, drifts = self._deviance(self._squares, False), self.scanner.kinds != _STABLE
        ratios = (deviance[~drifts].min(axis=0) - deviance[drifts].min(axis=0)).clip(0.0)
        # The slope is one parameter, and the variance of the rest is another, on its boundary.
        return ratios, 0.5 * (stats.chi2.sf(ratios, 1) + stats.chi2.sf(ratios, 2))

    def evidence(self, profile: Floats) -> Evidence:
        """Return the generalised least-squares contrast of each term for a profile."""
        scanner, terms = self.scanner, np.arange(self.residuals.shape[2])
        shape = _without(self.basis, scanner.responses @ profile[:, None])[:, :, 0]
        lengths = np.linalg.norm(shape, axis=1) + 1e-12
        shape = shape / lengths[:, None]
        sums = np.einsum("cb,cbj->cj", shape, self.residuals)
        squares = self._squares - sums**2
        best = self._deviance(squares).argmin(axis=0)
        spare = self.residuals.shape[1] - self.basis.shape[2]
        errors = np.sqrt(np.maximum(squares[best, terms] / max(spare - _LOST_BINS, 1), 1.0))
        contrasts = np.einsum("cb,cba->ac", shape, scanner.whiteners)[:, best]
        return Evidence(
            np.vstack([contrasts, np.zeros(terms.size)]),
            sums[best, terms] / errors,
            errors,
            (errors * lengths[0] / lengths[best]) ** 2,
        )
