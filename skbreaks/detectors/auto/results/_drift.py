"""What the errors say of the level: smoothed from all the rows, and predicted from earlier ones."""

from dataclasses import dataclass, replace

import numpy as np

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._model import Errors
from skbreaks.detectors.auto.kalman._filter import (
    INNOVATION_VARIANCE,
    IS_OUTLIER,
    OBSERVATION,
    OWN_VARIANCE,
)
from skbreaks.detectors.auto.kalman._smoother import (
    ERROR,
    LEVEL_SCORE,
    PRECISION,
    SLOPE_SCORE,
    backward,
    forward,
)
from skbreaks.detectors.auto.kalman._state import (
    DRIFT,
    FIRST_LEVEL,
    FIRST_VARIANCE,
    GAP,
    MOST_NOISE,
    NOISE,
    VOLATILITY,
    WEIGHT,
)
from skbreaks.detectors.auto.results._estimates import Estimates
from skbreaks.detectors.auto.results._observations import VAGUE

# The 5% points of Dickey and Fuller's n (1 - rho), about a mean and about a trend (Fuller 1976).
_ABOUT_MEAN, _ABOUT_TREND = 14.1, 21.8
# Few rows can reject no unit root, so the autocorrelation must also be this high.
_LEAST_ROOT = 0.7
# The spectrum of the errors is searched for its least value at these points of the unit circle.
_CIRCLE = np.exp(1j * np.linspace(0.0, np.pi, 33))


def has_unit_root(errors: Errors, n: int) -> bool:
    """Tell whether the level drifts, or the errors are too persistent to say that it does not."""
    bound = _ABOUT_TREND if errors.trend else _ABOUT_MEAN
    return errors.drift + errors.slope_drift > 0.0 or (
        n < bound * errors.memory and errors.autocorrelation > _LEAST_ROOT
    )


@dataclass(frozen=True, eq=False)
class Tracker:
    """The deviations of the training rows from the sum of the parts, and how they evolve.

    Variances are relative to that of the whole series' usual innovation, so it works in any unit.
    """

    process: tuple[float, ...]
    """The partial autocorrelations, the moving average and the two drifts."""
    time: Floats
    deviations: Floats
    innovations: Floats
    """The variance of each row's innovation."""
    own: Floats
    """The variance of each row's own error, which is large for an outlier."""
    first: float = 0.0
    """The drift at the first row."""
    volatility: Floats | float = 1.0
    """The variance of a usual innovation in each row."""

    @classmethod
    def of(cls, found: Estimates) -> "Tracker":
        """Return the tracker of some estimates."""
        seen, time = found.seen, found.problem.time
        deviations = (
            seen.centre + seen.unit * seen.record[:, OBSERVATION] + seen.curve - found.fitted
        )
        return cls(
            found.fit.errors.process,
            time,
            deviations,
            seen.record[:, INNOVATION_VARIANCE] / seen.parameters[NOISE],
            seen.record[:, OWN_VARIANCE] / seen.parameters[NOISE],
            volatility=seen.data[:, VOLATILITY].copy(),
        )

    @property
    def swings(self) -> bool:
        """Whether the deviations last so long that they look like changes of level."""
        first, second, ma = self.process[:DRIFT]
        return Errors(first, second, ma).autocorrelation > _LEAST_ROOT

    def _filter(self, first_variance: float) -> tuple[Floats, Floats, Floats, Floats]:
        n = self.time.size
        data, record = np.ones((n, WEIGHT + 1)), np.zeros((n, IS_OUTLIER + 1))
        data[1:, GAP], data[:, VOLATILITY] = np.diff(self.time), self.volatility
        record[:, OBSERVATION], record[:, INNOVATION_VARIANCE], record[:, OWN_VARIANCE] = (
            self.deviations,
            self.innovations,
            self.own,
        )
        parameters, plan, gains = (
            np.zeros(MOST_NOISE + 1),
            np.zeros((n, 5)),
            np.empty((n, PRECISION + 1)),
        )
        parameters[: NOISE + 1] = *self.process, 1.0
        if any(self.process[DRIFT:]):
            parameters[FIRST_LEVEL], parameters[FIRST_VARIANCE] = self.first, first_variance
        forward(data, plan, parameters, record, np.empty((0, 0)), 0, n, gains)
        return data, plan, parameters, gains

    def smoothed(self) -> Floats:
        """Return the drift, given all the rows.

        Where the autoregression has a root near 1, it is all of them less the
        most white noise that they can hold: the canonical decomposition.
        """
        data, plan, parameters, gains = self._filter(VAGUE)
        scores = np.empty((self.time.size + 1, 30))
        backward(data, plan, parameters, gains, 0, self.time.size, scores)
        level, gaps = scores[:, LEVEL_SCORE], data[:, GAP]
        first, second, ma, drift, slope_drift = self.process
        if drift or (slope_drift and first < _LEAST_ROOT):
            slope = slope_drift * np.cumsum(gaps * (gaps * level[:-1] + scores[:-1, SLOPE_SCORE]))
            steps = gaps * (drift * level[:-1] + slope)
            return np.asarray(self.first + VAGUE * level[0] + np.cumsum(steps))
        ar = 1.0 - first * (1.0 - second) * _CIRCLE - second * _CIRCLE**2
        white = np.min(np.abs((1.0 + ma * _CIRCLE) / ar) ** 2)
        return np.asarray(self.deviations + (white * self.volatility + self.own) * np.diff(level))

    def predicted(self) -> tuple[Floats, Floats]:
        """Return each deviation as the earlier rows predict it, and the variance of that error.

        The variances are relative to each row's own volatility.
        """
        gains = self._filter(0.0)[-1]
        predictions = self.deviations - gains[:, ERROR]
        known = 1.0 / gains[:, PRECISION] - self.own - self.innovations
        variances = 1.0 + known.clip(0.0) / self.volatility
        predictions[0], variances[0] = self.first, np.median(variances)
        return predictions, variances

    def follow(self, time: Floats, deviations: Floats) -> tuple[Floats, Floats]:
        """Return the one-step errors of other rows, and their deviations relative to the usual.

        They follow the training rows that come before them.
        """
        known, before = self.time < time[0], np.broadcast_to(self.volatility, self.time.shape)
        then = np.interp(time, self.time, before)
        pairs = (
            (self.time, time),
            (self.deviations, deviations),
            (self.innovations, then),
            (self.own, 0.0 * then),
            (before, then),
        )
        times, values, innovations, own, volatility = (
            np.append(old[known], new) for old, new in pairs
        )
        predictions, variances = Tracker(
            self.process, times, values, innovations, own, self.first, volatility
        ).predicted()
        usual = np.median(self.predicted()[1])
        return deviations - predictions[-time.size :], np.sqrt(variances[-time.size :] / usual)


def drift_of(found: Estimates) -> tuple[Tracker, Floats]:
    """Return the tracker of some estimates, and the drift in each row: 0 without a unit root."""
    tracker = Tracker.of(found)
    if not has_unit_root(found.fit.errors, tracker.time.size):
        return tracker, np.zeros(tracker.time.size)
    drift = tracker.smoothed()
    return replace(tracker, first=float(drift[0])), drift
