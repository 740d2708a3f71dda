"""The series as normal observations, with the weights that the robust filter gave its rows.

Counts and 0/1 values are put back as they were, so that estimates are in the caller's units.
"""

from itertools import pairwise

import numpy as np

from skbreaks.core._compile import HUGE, Floats
from skbreaks.detectors.auto._fit import Fit
from skbreaks.detectors.auto.kalman._filter import (
    INNOVATION_VARIANCE,
    IS_OUTLIER,
    OBSERVATION,
    OWN_VARIANCE,
    PREDICTION,
    PREDICTION_VARIANCE,
)
from skbreaks.detectors.auto.kalman._shapes import BURST
from skbreaks.detectors.auto.kalman._smoother import PRECISION, forward, whitened
from skbreaks.detectors.auto.kalman._state import (
    BELOW,
    FIRST_LEVEL,
    FIRST_VARIANCE,
    NOISE,
    TAILS,
    TREND,
    VALUE,
    VOLATILITY,
)
from skbreaks.detectors.auto.series._problem import Problem
from skbreaks.detectors.auto.series._scale import CONTINUOUS

# Lesser outliers are discounted too, but not listed. This is the cutoff of the other detectors.
_LISTED = 6.0
# A zero under logarithms counts for at least this share of a row, so that a run of them has a size.
_LEAST_WEIGHT = 0.01
# The rows of a burst count as if their variance were larger by this factor.
_ROUGHNESS = 100.0
# The prior variance of the first level, in variances of the noise: so wide as to say nothing.
VAGUE = 1e4


class Observations:
    """The series under one model, without its interventions: ``centre + unit * values``."""

    def __init__(self, problem: Problem, fit: Fit) -> None:
        scale = fit.series.scale
        self.data, self.parameters, self.record = (
            fit.series.data.copy(),
            fit.parameters(),
            fit.record(),
        )
        self.centre, self.unit, self.values = scale.centre, scale.unit, scale.values
        self._find_outliers(fit)
        self.record[:, OBSERVATION] += self.values - self.data[:, VALUE]
        self.rescaled = problem.family != CONTINUOUS and not scale.log
        self.curve = scale.unit * scale.curve
        if self.rescaled:
            self._put_back(
                problem.y - self.curve, [one.start for one in fit.breaks], scale.variances
            )
        elif scale.log and problem.family == CONTINUOUS:
            zero = (self.data[:, BELOW] == HUGE) & ~self.discounted
            self.record[zero, OBSERVATION] = self.values[zero]
            most = self.parameters[NOISE] / _LEAST_WEIGHT
            self.record[zero, OWN_VARIANCE] = np.minimum(self.record[zero, OWN_VARIANCE], most)
        self.rough = np.zeros(len(self.data), bool)
        for one in (one for one in fit.interventions if one.kind == BURST):
            # A burst's own course says nothing of the rest.
            self.rough[rows := slice(one.start, one.stop)] = True
            self.record[rows, OWN_VARIANCE] += _ROUGHNESS * self.record[rows, INNOVATION_VARIANCE]
        # The trend becomes a regressor, and the tails are already in the recorded weights.
        self.parameters[[TREND, TAILS]] = 0.0
        self.parameters[FIRST_VARIANCE] += VAGUE * self.parameters[NOISE]

    def _find_outliers(self, fit: Fit) -> None:
        """Set the ``outliers`` to list, and the ``onsets``: those that lead into an episode."""
        self.discounted = self.record[:, IS_OUTLIER] > 0.0
        self.onsets: list[int] = []
        for one in fit.interventions:
            row = one.start - 1
            while not one.is_break and row >= 0 and self.discounted[row]:
                self.onsets.append(row)
                row -= 1
        usual = np.minimum(
            self.record[:, PREDICTION_VARIANCE], 2.0 * fit.errors.noise * self.data[:, VOLATILITY]
        )
        far = (self.data[:, VALUE] - self.record[:, PREDICTION]) ** 2 > _LISTED**2 * usual
        self.outliers = np.setdiff1d(
            np.flatnonzero(self.discounted & far), np.array(self.onsets, np.int64)
        )

    def _put_back(self, y: Floats, breaks: list[int], known: Floats) -> None:
        kept = ~self.discounted
        peak = float(np.abs(y).max()) or 1.0
        self.centre, self.unit = float(y[kept].mean()), peak * float(np.std(y[kept] / peak)) or 1.0
        self.values = self.record[:, OBSERVATION] = (y - self.centre) / self.unit
        self.record[:, OWN_VARIANCE] = np.where(kept, 0.0, HUGE)
        # Each regime has its own multiple of the known variances. It counts one usual row too.
        for lo, hi in pairwise([0, *breaks, y.size]):
            own, variances = self.values[lo:hi][kept[lo:hi]], known[lo:hi][kept[lo:hi]]
            squares = np.sum(np.diff(own) ** 2 / (variances[1:] + variances[:-1]))
            self.data[lo:hi, VOLATILITY] = known[lo:hi] * (squares + 1.0) / (own.size + 1.0)
        self.record[:, INNOVATION_VARIANCE] = self.data[:, VOLATILITY]
        noise = np.exp(np.log(self.data[:, VOLATILITY]).mean())
        self.data[:, VOLATILITY] /= noise
        self.parameters[[NOISE, FIRST_LEVEL]] = noise, 0.0

    @property
    def weights(self) -> Floats:
        """Each row's share in a mean."""
        variances = self.record[:, INNOVATION_VARIANCE] + self.record[:, OWN_VARIANCE]
        weights = np.where(self.discounted, 0.0, 1.0 / variances)
        return np.asarray(weights / weights.sum())

    def whitened(self, regressors: list[Floats]) -> Floats:
        """Return the standardised prediction errors of some regressors, and last of the series."""
        n = len(self.data)
        state, gains = (self.data, np.zeros((n, 5)), self.parameters), np.empty((n, PRECISION + 1))
        forward(*state, self.record, np.empty((0, 0)), 0, n, gains)
        return whitened(*state, gains, regressors)
