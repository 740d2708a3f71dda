"""The default monitor: the level or the rate, jumps and the variance, under one boundary.

It also holds the settings from which any watcher is learnt, at first and after an alarm.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special
from sklearn.linear_model import PoissonRegressor

from skbreaks.core._compile import Bools, Floats
from skbreaks.detectors.auto.series._scale import BINARY, CONTINUOUS
from skbreaks.detectors.monitor._innovations import ERROR
from skbreaks.detectors.monitor._null import multiscale_null
from skbreaks.detectors.monitor._procedure import (
    LEVEL,
    SCORES,
    VARIANCE,
    Classical,
    Level,
    Multiscale,
)
from skbreaks.detectors.monitor._rates import Rates
from skbreaks.detectors.monitor._steps import Steps

# Each statistic is lowered by this much before they are compared, which sets its share of the false
# alarms. They were set on examples/replication/monitor.py, with another seed than its tables have.
_STEP_OFFSET, _SPREAD_OFFSET = 2.0, 2.0
# So is the level's in a persistent series, whose persistence a history tells only roughly.
_PERSISTENT_OFFSET = 2.5
# Louder noise makes more errors exceed this quantile of the history's.
_LOUD = 0.93
# Quieter noise, or a sensor that sticks, leaves more of their moves under this one.
_QUIET = 0.25
# Seasons of a rate must gain this much deviance a term: twice AIC's, since clusters mimic them.
_SEASON_GAIN = 4.0
# Innovations date a change as clipped at this, so that one outlier just before it does not.
_DATING_CLIP = 4.0
# After an alarm the new regime is learnt from so many rows.
_LEARNING_ROWS = 30
# It takes so many more for each coefficient.
_ROWS_PER_TERM = 5
# The rows of the track beyond those of every watcher: which statistic is the highest, and a jump's
# age; then two rows each for the rate, louder noise and quieter noise; then the level's own track.
_LEADER, _AGE, _COUNTED, _OWN = 3, 4, 5, 11
_CONTRAST, _STEP, _RATE, _LOUDER, _QUIETER = range(5)


@dataclass(frozen=True, eq=False)
class Plan:
    """What the caller asked for, and what the history settled."""

    window: float | None
    """That of a MOSUM; 0 for a CUSUM, and None for the default method."""
    horizon: int
    alpha: float
    kinds: tuple[str, ...]
    sign: float
    family: str
    persistent: bool
    slopes: int
    floor: float
    unit: tuple[float, float]
    """The centre and the scale of the response."""
    seasonal: Bools
    """Which rows of the data are seasons or holidays."""
    seasons: Floats
    """Their coefficients; for counts those in the log of the mean."""
    relearnt: Floats | None = None
    """After an alarm, when the seasons stay as they were: the other terms' first coefficients."""

    def with_seasons_of(self, data: Floats) -> Self:
        """Return the plan with the seasons of a history."""
        if not self.seasonal.any():
            return self
        if self.family == CONTINUOUS or not (counts := self.counts(data)).any():
            return replace(
                self, seasons=np.linalg.lstsq(data[:-1].T, data[-1])[0][self.seasonal[:-1]]
            )
        # A slight ridge keeps a phase without any event from an infinite coefficient.
        model = PoissonRegressor(alpha=1.0 / data.shape[1], solver="newton-cholesky")
        terms = data[self.seasonal].T
        gain = (
            2.0
            * model.fit(terms, counts).score(terms, counts)
            * special.kl_div(counts, counts.mean()).sum()
        )
        plain = gain > _SEASON_GAIN * terms.shape[1]
        return replace(self, seasons=model.coef_ if plain else np.zeros(terms.shape[1]))

    def counts(self, data: Floats) -> Floats:
        """Return the response as it was given. Among 0/1 values, any other is the rarer one."""
        y = (self.unit[0] + self.unit[1] * data[-1]).round(9)
        if self.family == BINARY:
            return np.where((y == 0.0) | (y == 1.0), y, float(self.unit[0] < 0.5))
        return np.asarray(y.clip(0.0))

    def shape(self, data: Floats) -> Floats:
        """Return what the seasons add to each row, or to the log of its mean."""
        return np.asarray((self.seasons[:, None] * data[self.seasonal]).sum(axis=0))

    def regression(self, data: Floats) -> Floats:
        """Return the data; after an alarm, without the seasons and about the new regime's fit."""
        if self.relearnt is None:
            return data
        rest = data[~self.seasonal]
        rest[-1] -= (self.relearnt[:, None] * rest[:-1]).sum(axis=0)
        rest[-1] -= self.shape(data) if self.family == CONTINUOUS else 0.0
        return rest

    def after_alarm(self, data: Floats) -> Self:
        """Return the plan for a new regime that starts with these rows."""
        rest = replace(self, relearnt=np.zeros(np.sum(~self.seasonal) - 1)).regression(data)
        return replace(self, relearnt=np.linalg.lstsq(rest[:-1].T, rest[-1])[0])

    @property
    def learning_rows(self) -> int:
        """How many rows after an alarm the new regime is learnt from."""
        return _LEARNING_ROWS + _ROWS_PER_TERM * (int(np.sum(~self.seasonal)) - 2)

    @property
    def level(self) -> Level:
        """The boundary. Each kind that is watched, and each direction, adds false alarms."""
        share = len(self.kinds) * (0.5 if self.sign else 1.0)
        slopes = self.slopes if LEVEL in self.kinds else 0
        return Level.at(multiscale_null(self.horizon, 1 + slopes, share), self.alpha)


def _spread_events(errors: Floats, before: float, bounds: tuple[float, float]) -> Floats:
    """Return for each row whether its error is large, and whether its move is small."""
    moves = np.abs(np.diff(errors, prepend=before))
    return np.array([np.abs(errors) > bounds[0], moves < bounds[1]], dtype=float)


def _with_mean(counts: Floats, means: Floats | float, binary: bool) -> Floats:
    means = np.clip(means, 1e-9, 1.0 - 1e-3 if binary else None)
    return np.array([counts, np.broadcast_to(means, counts.shape)])


@dataclass(frozen=True, eq=False)
class Spread:
    """Watches the variance, as the rates of large errors and of small moves between errors."""

    bounds: tuple[float, float]
    shares: Floats
    rates: tuple[Rates, ...]
    last: float

    @classmethod
    def learn(cls, errors: Floats) -> Self:
        """Start from the errors of a history."""
        bounds = np.quantile(np.abs(errors), _LOUD), np.quantile(np.abs(np.diff(errors)), _QUIET)
        own = float(bounds[0]) + 1e-6, float(bounds[1]) - 1e-6  # Tied values count as usual.
        events = _spread_events(errors, 0.0, own)
        shares = (events.sum(axis=1) + 0.5) / (errors.size + 1.0)
        rates = (
            Rates.learn(_with_mean(*pair, True), True, 1.0)
            for pair in zip(events, shares, strict=True)
        )
        return cls(own, shares, tuple(rates), float(errors[-1]))

    def watch(self, errors: Floats) -> tuple[Self, Floats, Floats]:
        """Return what is known after some rows, both statistics, and the rows that they counted."""
        events = zip(
            self.rates, _spread_events(errors, self.last, self.bounds), self.shares, strict=True
        )
        rates, paths, rows = zip(
            *(own.watch(_with_mean(e, p, True)) for own, e, p in events), strict=True
        )
        last = float(errors[-1]) if errors.size else self.last
        return replace(self, rates=rates, last=last), np.array(paths), np.vstack(rows)


@dataclass(frozen=True, eq=False)
class Watch:
    """The watchers of the default method. The highest of their statistics is the process."""

    plan: Plan
    level: Level
    noise: Multiscale
    steps: Steps
    rates: Rates | None
    rate: float
    spread: Spread | None

    @classmethod
    def learn(cls, plan: Plan, data: Floats) -> Self:
        """Start from a history."""
        level, rates, rate = plan.level, None, 0.0
        noise, found = Multiscale.learn(
            plan.regression(data), plan.slopes, plan.floor, level, plan.sign
        )
        if plan.family != CONTINUOUS:
            counts, shape, binary = (
                plan.counts(data),
                np.exp(plan.shape(data)),
                plan.family == BINARY,
            )
            rate = float((counts.sum() + 0.5) / (shape.sum() + binary))
            rates = Rates.learn(_with_mean(counts, rate * shape, binary), binary, plan.sign)
        spread = Spread.learn(found[ERROR]) if VARIANCE in plan.kinds else None
        steps = Steps.learn(found, plan.sign, plan.persistent)
        return cls(plan, level, noise, steps, rates, rate, spread)

    def watch(self, data: Floats) -> tuple[Self, Floats]:
        """Return the watcher after these rows, and their track."""
        plan, steps, rates, spread = self.plan, self.steps, self.rates, self.spread
        noise, own, found = self.noise.advance(plan.regression(data))
        paths, track = np.zeros((_QUIETER + 1, data.shape[1])), np.zeros((_OWN, data.shape[1]))
        if LEVEL in plan.kinds and rates is not None:
            rows = _with_mean(
                plan.counts(data), self.rate * np.exp(plan.shape(data)), plan.family == BINARY
            )
            rates, paths[_RATE], track[_COUNTED : _COUNTED + 2] = rates.watch(rows)
        elif LEVEL in plan.kinds:
            steps, (path, track[_AGE]) = steps.watch(found)
            paths[_CONTRAST] = own[0] - (_PERSISTENT_OFFSET if plan.persistent else 0.0)
            paths[_STEP] = path - _STEP_OFFSET
        if spread is not None:
            spread, paths[_LOUDER:], track[_COUNTED + 2 :] = spread.watch(found[ERROR])
            paths[_LOUDER:] -= _SPREAD_OFFSET
            paths[_LOUDER:] *= np.array([[plan.sign >= 0.0], [plan.sign <= 0.0]])
        # Scores that are clipped less date a large shift better.
        own[SCORES] = found[ERROR].clip(-_DATING_CLIP, _DATING_CLIP)
        highest = paths.max(axis=0)
        track[: _LEADER + 1] = highest, own[1], highest, paths.argmax(axis=0)
        return replace(self, noise=noise, steps=steps, rates=rates, spread=spread), np.vstack(
            [track, own]
        )

    def explain(self, track: Floats) -> tuple[int, str]:
        """Return the start and the kind of the change that raised the alarm at a track's end.

        It must be the watcher that the track started from.
        """
        leader = int(track[_LEADER, -1])
        if leader == _CONTRAST:
            return self.noise.explain(track[_OWN:])
        if leader == _STEP:
            return int(np.flatnonzero(~np.isnan(track[_AGE]))[-1 - int(track[_AGE, -1])]), LEVEL
        rates = (self.rates, *(self.spread.rates if self.spread else ()))[leader - _RATE]
        assert rates is not None
        counted = _COUNTED + 2 * (leader - _RATE)
        return rates.likeliest_start(
            track[counted : counted + 2]
        ), LEVEL if leader == _RATE else VARIANCE


# Release 0.2 stored the level's watcher alone.
Watcher = Watch | Multiscale | Classical


def learn(plan: Plan, data: Floats) -> Watcher:
    """Return the watcher that a plan asks for, after a history."""
    if plan.window is None:
        return Watch.learn(plan, data)
    return Classical.learn(
        plan.regression(data), plan.window or None, plan.floor, plan.horizon, plan.alpha, plan.sign
    )
