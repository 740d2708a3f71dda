"""Sizes, coefficients and the fit of the chosen model, by generalised least squares.

Its interventions become regressors.
"""

import bisect
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from skbreaks.core._compile import Bools, Floats, Ints
from skbreaks.detectors.auto._fit import Fit
from skbreaks.detectors.auto._model import Interventions, as_table
from skbreaks.detectors.auto.kalman._filter import OBSERVATION
from skbreaks.detectors.auto.kalman._shapes import BOTH, RAMP, SLOPE, path
from skbreaks.detectors.auto.kalman._state import NOISE, VOLATILITY
from skbreaks.detectors.auto.results._observations import Observations
from skbreaks.detectors.auto.series._problem import Problem
from skbreaks.detectors.auto.terms._group import Group
from skbreaks.inputs._terms import Term

# The parts of the fit. The first holds the intercept.
PARTS = ("trend", "breaks", "seasonal", "calendar", "regressors", "episodes")
# A regime with fewer rows reports the noise of the whole series.
_OWN_NOISE = 10
# The floor of a reported variance, in the Scale's unit.
_LEAST_VARIANCE = 1e-10


class _Size(NamedTuple):
    """One size to estimate: the place of its intervention, and what it adds to each row."""

    place: int
    is_slope: bool
    shape: Floats


def _sizes(fit: Fit, time: Floats) -> Iterator[_Size]:
    interventions, gaps = fit.interventions, fit.series.gaps
    for i, (one, row) in enumerate(zip(interventions, as_table(interventions), strict=True)):
        if one.kind >= RAMP:
            # There is one transient, so the next ends what is left of a decay.
            later = (other.start for other in interventions[i + 1 :] if other.kind >= RAMP)
            cut = next(later, time.size) if one.end < one.stop else time.size
            yield _Size(i, False, path(row, gaps, cut))
        elif one.kind != SLOPE:
            yield _Size(i, False, np.where(np.arange(time.size) >= one.start, 1.0, 0.0))
        if one.kind in (SLOPE, BOTH):
            yield _Size(i, True, (time - time[one.start - 1]).clip(0.0))


def _date_derivatives(interventions: Interventions, n: int) -> list[Floats]:
    """Return how the fit moves with the dates of changes of slope and of ramps.

    Unlike a step's, these dates are uncertain enough to widen the sizes' confidence intervals.
    """
    rows = np.arange(n)
    found: list[Floats] = []
    for one in interventions:
        if one.kind == SLOPE:
            found.append(np.where(rows >= one.start, 1.0, 0.0))
        elif one.kind == RAMP and one.stop - one.start > 2:
            during = 1.0 * ((rows >= one.start) & (rows < one.stop))
            found += [during, during * (rows - one.start)]
    return found


def _solve(rows: Floats, k: int) -> tuple[Floats, Floats, Bools, float]:
    """Regress the last row on the first ``k``, allowing for the others only in the covariance.

    Return the coefficients, a root of that covariance, which terms are identified, and the squares.
    """
    norms = np.sqrt(np.einsum("ij,ij->i", rows, rows))[:-1] + 1e-300
    rows[:-1] /= norms[:, None]
    factor = linalg.qr(rows.T, overwrite_a=True, mode="raw", check_finite=False)[1]
    kept = np.zeros(norms.size, bool)
    kept[: len(factor)] = np.abs(factor.diagonal()[: norms.size]) > 1e-7
    beta, root = np.zeros(norms.size), np.zeros((norms.size, len(factor)))
    first = kept & (np.arange(norms.size) < k)
    beta[first] = np.linalg.lstsq(factor[:, :-1][:, first], factor[:, -1])[0]
    root[kept] = np.linalg.pinv(factor[:, :-1][:, kept])
    squares = float(np.sum((factor[:, -1] - factor[:, :-1] @ beta) ** 2))
    return (beta / norms)[:k], (root / norms[:, None])[:k], kept[:k], squares


def regime_noise(
    residuals: Floats, outliers: Ints, breaks: list[int], fewest: int = _OWN_NOISE
) -> Floats:
    """Return the standard deviation of each regime's residuals, without the outliers."""
    rows = np.delete(np.arange(residuals.size), outliers)
    bounds = np.searchsorted(rows, [0, *breaks, residuals.size])
    so_far, counts = np.append(0.0, np.cumsum(residuals[rows] ** 2))[bounds], np.diff(bounds)
    own = np.where(counts < fewest, so_far[-1] / rows.size, np.diff(so_far) / counts.clip(1))
    return np.asarray(np.sqrt(np.maximum(own, _LEAST_VARIANCE)))


class Estimates:
    """Everything estimated together, in the caller's units or on the log scale."""

    sizes: Floats
    """By intervention: its height, and its change of slope."""
    parts: dict[str, Floats]
    """What each of `PARTS` adds to the fit of each row."""
    noise: Floats
    """The standard deviation of each row's innovation."""

    def __init__(self, problem: Problem, fit: Fit) -> None:
        self.problem, self.fit, self.log = problem, fit, fit.series.scale.log
        seen = self.seen = Observations(problem, fit)
        regression, time = fit.series.regression, problem.time
        self._shapes, self._fixed = list(_sizes(fit, time)), regression.fixed
        terms = regression.columns(fit.series.effects.counts)
        slope = time if fit.errors.trend else np.zeros(time.size)
        design = np.vstack([slope, *(values for _, _, values in self._shapes), *terms])
        k, n, tails = len(design), time.size, fit.errors.tails
        rows = seen.whitened([design, *_date_derivatives(fit.interventions, n)])
        beta, root, self._identified, squares = _solve(rows, k)
        # Weights like Student's understate the variance, and counts have a scale of their own.
        variance = squares / n if seen.rescaled else (tails + 3.0) / (tails + 1.0) if tails else 1.0
        self._beta, self._root = (
            seen.unit * beta,
            seen.unit * root * np.sqrt(variance * n / max(n - k - 1, 1)),
        )
        # Squares are taken before the unit comes in, since an extreme one would overflow.
        self._innovation = variance * seen.parameters[NOISE]
        self.noise = seen.unit * np.sqrt(self._innovation * seen.data[:, VOLATILITY])
        # The filter says little of the overall level, which is the residuals' weighted mean.
        self._means = design @ seen.weights
        self._level = seen.centre + seen.unit * float(seen.record[:, OBSERVATION] @ seen.weights)
        self._take_apart(design)

    def _take_apart(self, design: Floats) -> None:
        beta, interventions = self._beta, self.fit.interventions
        self.parts = {name: np.zeros(design.shape[1]) for name in PARTS}
        self.parts["trend"] += (
            self._level - beta @ self._means + beta[0] * design[0] + self.seen.curve
        )
        self.sizes = np.zeros((len(interventions), 2))
        for j, (i, sloped, values) in enumerate(self._shapes, 1):
            self.sizes[i, int(sloped)] = beta[j]
            self.parts["breaks" if interventions[i].is_break else "episodes"] += beta[j] * values
        first = 1 + len(self._shapes)
        last = first + self._fixed
        self.parts["regressors"] += beta[first:last] @ design[first:last]
        for group, places in self._groups():
            self.parts[group.part] += beta[places] @ design[places]

    def added_by(self, places: list[int]) -> Floats:
        """Return what some of the interventions add to each row."""
        each = (self.sizes[i, int(sloped)] * own for i, sloped, own in self._shapes if i in places)
        return sum(each, np.zeros(self.noise.size))

    def total(self, places: list[int], sloped: bool) -> tuple[float, float]:
        """Return the sum of some interventions' heights or slopes, and its standard error."""
        rows = [
            j
            for j, own in enumerate(self._shapes, 1)
            if own.place in places and own.is_slope == sloped
        ]
        return float(self._beta[rows].sum()), float(np.hypot.reduce(self._root[rows].sum(axis=0)))

    def _groups(self) -> Iterator[tuple[Group, slice]]:
        """Yield each group of terms in force, and its places among the estimates."""
        regression = self.fit.series.regression
        start = 1 + len(self._shapes) + regression.fixed
        for group, count in regression.kept(self.fit.series.effects):
            yield group, slice(start, start + count)
            start += count

    def of_regressors(self, places: list[int]) -> tuple[Floats, Floats]:
        """Return the coefficients of some columns or events, and a root of their covariance."""
        own = 1 + len(self._shapes) + np.array(places)
        spreads = np.where(self._identified[own], self.problem.spreads[places], np.nan)
        return self._beta[own] / spreads, self._root[own] / spreads[:, None]

    @property
    def states(self) -> tuple[Ints, Floats] | None:
        """If the series switches between states: that of each row, and what it adds there."""
        for group, places in self._groups():
            if group.states is not None:
                return group.states, group.added(self._beta[places])
        return None

    def of_season_change(self, change: Group) -> tuple[float, float]:
        """Return the largest change of a season at any phase, and its standard error."""
        places = next(own for group, own in self._groups() if group is change)
        weights = change.values[:, np.abs(self._beta[places] @ change.values).argmax()]
        return -float(weights @ self._beta[places]), float(
            np.hypot.reduce(weights @ self._root[places])
        )

    @property
    def terms(self) -> list[Term]:
        """The seasonal and calendar terms that have a name."""
        named = (group.terms[: own.stop - own.start] for group, own in self._groups())
        return list({term.name: term for terms in named for term in terms}.values())

    @property
    def trend_ratio(self) -> float:
        """The first regime's slope over its standard error; 0 if there is no trend."""
        return float(self._beta[0] / (np.hypot.reduce(self._root[0]) + 1e-300))

    @property
    def fitted(self) -> Floats:
        """The sum of the parts."""
        return np.asarray(sum(self.parts.values()))

    @property
    def deviations(self) -> Floats:
        """The series less the sum of the parts."""
        seen = self.seen
        return np.asarray(seen.centre + seen.unit * seen.values + seen.curve - self.fitted)

    def _weights(self, starts: list[int]) -> Floats:
        """Return each regime's `coefficients` as linear combinations of the estimates."""
        interventions, problem = self.fit.interventions, self.problem
        first, fixed = 1 + len(self._shapes), self._fixed
        columns = {term.name: j for j, term in enumerate(self.terms, 2 + fixed)}
        weights = np.zeros((1 + len(starts), 2 + fixed + len(columns), self._beta.size))
        weights[:, 0], weights[:, 1, 0] = -self._means, self.fit.errors.trend
        for j, (mean, spread) in enumerate(zip(problem.centres, problem.spreads, strict=True)):
            weights[:, 2 + j, first + j] = 1.0 / spread
            weights[:, 0, first + j] -= mean / spread
        for group, places in self._groups():
            regimes = bisect.bisect(starts, group.until) if group.until else None
            for term, j in zip(group.terms, range(places.start, places.stop), strict=False):
                weights[:regimes, columns[term.name], j] = 1.0
        for j, (i, sloped, _) in enumerate(self._shapes, 1):
            if (one := interventions[i]).is_break:
                change = (-problem.time[one.start - 1], 1.0) if sloped else (1.0, 0.0)
                weights[bisect.bisect(starts, one.start) :, :2, j] += change
        return weights

    def coefficients(self, starts: list[int]) -> tuple[Floats, Floats]:
        """Return by regime the intercept, slope, regressors and `terms`, and standard errors."""
        weights, errors, time = self._weights(starts), self.fit.errors, self.problem.time
        coef, stderr = weights @ self._beta, np.hypot.reduce(weights @ self._root, axis=2)
        # The variance of the overall level: that of a mean, which the drifts add to.
        n = time.size
        of_mean = self._innovation * (
            errors.memory**2 / n + errors.drift * n / 12.0 + errors.slope_drift * n**3 / 420.0
        )
        coef[:, 0] += self._level
        unit = self.seen.unit
        of_rows = (self.deviations / unit) ** 2 @ self.seen.weights
        stderr[:, 0] = np.hypot(stderr[:, 0], unit * np.sqrt(min(of_mean, of_rows)))
        unidentified = weights[:, 2:] @ ~self._identified != 0.0
        coef[:, 2:][unidentified] = stderr[:, 2:][unidentified] = np.nan
        return coef, stderr


def in_units(sizes: Floats, log: bool) -> Floats:
    """Return sizes in the caller's units, or after logarithms in per cent."""
    with np.errstate(over="ignore"):
        return 100.0 * np.expm1(sizes) if log else sizes
