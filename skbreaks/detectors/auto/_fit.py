"""An adjusted series, and the fit of one model to it. Neither ever changes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skbreaks.core._compile import HUGE, Floats, Ints
from skbreaks.detectors.auto._calibration import Penalties
from skbreaks.detectors.auto._criterion import Criterion, discount
from skbreaks.detectors.auto._model import WHITE, Errors, Form, Interventions, Model, as_table
from skbreaks.detectors.auto.kalman._buffers import Buffers, FilterState
from skbreaks.detectors.auto.kalman._filter import (
    INNOVATION_VARIANCE,
    OWN_VARIANCE,
    PREDICTION,
    PREDICTION_VARIANCE,
)
from skbreaks.detectors.auto.kalman._likelihood import try_out
from skbreaks.detectors.auto.kalman._smoother import (
    PRECISION,
    Regressors,
    backward,
    forward,
    whitened_blocks,
)
from skbreaks.detectors.auto.kalman._state import GAP, TREND, VALUE, lay_out
from skbreaks.detectors.auto.series._scale import BINARY, CONTINUOUS, Scale
from skbreaks.detectors.auto.terms._regression import Effects, Regression

# The first partial autocorrelation that stands for a unit root.
_UNIT_ROOT = 0.9999
# Behind 0/1 values a unit root cannot be told from breaks, so there it stops at this.
_MOST_BINARY = 0.9
# The prior standard deviation of the first level, in the Scale's unit.
_FIRST_LEVEL = 2.0
# That of a trend's rise over all the rows.
_RISE = 3.5
# The first level is the median of so many rows. More are steadier, and may span a break.
_OPENING = 15
# Those rows are usual within so many of their median deviations.
_DEVIATIONS = 3.0


class Volatility(NamedTuple):
    """The variance of each row's innovation over the usual, and the penalty of its changes."""

    relative: Floats
    penalty: float = 0.0
    changes: tuple[int, ...] = ()
    """The rows at which it shifts. Between them it may cluster."""


@dataclass(frozen=True, eq=False)
class Adjusted:
    """A series on one scale, less the effects of its regressors, with weights and a volatility.

    ``dataclasses.replace`` gives the series with other effects, weights or volatility.
    """

    scale: Scale
    gaps: Floats
    criterion: Criterion
    regression: Regression
    effects: Effects
    weights: Floats
    """How much each row counts in the deviance."""
    volatility: Volatility
    _buffers: Buffers

    @classmethod
    def of(
        cls, scale: Scale, time: Floats, penalties: Penalties, regression: Regression | None = None
    ) -> "Adjusted":
        """Return a series with nothing taken out yet, and all its rows alike."""
        n, gaps = time.size, np.diff(time, prepend=time[0] - 1.0)
        regression = regression or Regression(np.empty((0, n)), [])
        criterion, ones = Criterion(penalties, n, scale.family == CONTINUOUS), np.ones(n)
        effects = regression.everything()
        return cls(scale, gaps, criterion, regression, effects, ones, Volatility(ones), Buffers(n))

    @property
    def n(self) -> int:
        """The number of rows."""
        return self.gaps.size

    @property
    def terms(self) -> int:
        """The number of coefficients in force."""
        return self.regression.fixed + sum(self.effects.counts)

    @cached_property
    def share(self) -> float:
        """That of the deviance which counts. The rows that coefficients use up say nothing."""
        return max(1.0 - self.terms / self.n, 0.1)

    @cached_property
    def variances(self) -> Floats:
        """That of each row's innovation over the usual: as known beforehand, and as estimated."""
        return np.asarray(self.scale.variances * self.volatility.relative)

    @cached_property
    def data(self) -> Floats:
        """The series as the kernels take it."""
        scale, values = self.scale, self.scale.values - self.regression.total(self.effects.beta)
        ranges = scale.below, scale.above, scale.log_width
        return np.column_stack([values, *ranges, self.gaps, self.variances, self.weights])

    @property
    def values(self) -> Floats:
        """The values less the effects."""
        return self.data[:, VALUE]

    @cached_property
    def _priors(self) -> tuple[float, ...]:
        """The parameters from ``TREND`` on, with a trend."""
        first, binary = sorted(self.values[:_OPENING].tolist()), self.scale.family == BINARY
        level = first[len(first) // 2]
        deviation = sorted(abs(value - level) for value in first)[len(first) // 2]
        return (
            (_RISE / self.data[:, GAP].sum()) ** 2,
            0.0 if binary else level,
            _FIRST_LEVEL**2,
            (_DEVIATIONS * deviation) ** 2 if self.scale.exact else HUGE,
            self.scale.least_variance,
            1.0 if binary else HUGE,  # The probit's noise is fixed.
        )

    def evaluate(self, interventions: Interventions, errors: Errors, free: Form = WHITE) -> "Fit":
        """Fit a model. Of its errors, only the noise and the ``free`` parameters are estimated."""
        trend, *priors = self._priors
        parameters = np.array([*errors[:TREND], trend * errors.trend, *priors])
        table, most = (
            as_table(interventions),
            (_UNIT_ROOT, _MOST_BINARY)[self.scale.family == BINARY],
        )
        deviance = self._buffers.estimate(
            self.data, table, parameters, np.array(free, np.int64), most
        )
        errors = Errors._make([*parameters[:TREND].tolist(), errors.trend, errors.form])
        penalty = self.criterion.of_interventions(interventions) - discount(interventions)
        value = self.share * deviance + penalty + self.criterion.of_errors(errors)
        return Fit(interventions, errors, self, value, deviance, table, parameters)

    def with_effects(self, effects: Effects) -> "Adjusted":
        """Return the series less other effects."""
        return replace(self, effects=effects)


class Smoothed(NamedTuple):
    """The smoother's pass over the rows up to ``stop``: the first arguments of its kernels."""

    data: Floats
    plan: Floats
    parameters: Floats
    gains: Floats
    scores: Floats
    stop: int


@dataclass(frozen=True, eq=False)
class Fit(Model):
    """A model on one adjusted series. The better of two is the lesser."""

    series: Adjusted
    value: float
    """That of the criterion."""
    deviance: float
    _table: Floats
    _parameters: Floats

    def __lt__(self, other: "Fit") -> bool:
        """Compare fits of the same values. Their effects, like other estimates, may differ."""
        one, two = self.series, other.series
        if not (
            one.scale is two.scale
            and one.weights is two.weights
            and one.volatility is two.volatility
        ):
            raise ValueError("Fits with another scale, weights or volatility need `comparable`.")
        return (self.value, self.deviance, self.interventions, self.errors) < (
            other.value,
            other.deviance,
            other.interventions,
            other.errors,
        )

    @property
    def undiscounted(self) -> float:
        """The value without the `discount` for several changes of a kind."""
        return self.value + discount(self.interventions)

    @property
    def comparable(self) -> float:
        """The value in the caller's units, to compare scales, seasons and volatilities."""
        series, scale = self.series, self.series.scale
        penalty = series.volatility.penalty + series.regression.penalty(series.effects)
        penalty += scale.penalty
        jacobian = 2.0 * float(scale.log_slopes @ series.weights)
        return self.value + series.terms / series.n * self.deviance + penalty - jacobian

    def _state(self) -> FilterState:
        return self.series._buffers.of(self.series.data, self._table, self._parameters)

    def parameters(self) -> Floats:
        """Return the parameters as the kernels take them."""
        return self._parameters.copy()

    def record(self) -> Floats:
        """Return what the filter recorded of each row."""
        _, _, _, record, _ = self._state()
        return record.copy()

    def innovations(self) -> Floats:
        """Return the errors of prediction, standardised."""
        _, _, _, record, _ = self._state()
        errors = self.series.values - record[:, PREDICTION]
        return np.asarray(errors / np.sqrt(record[:, PREDICTION_VARIANCE]))

    def spliced(self, i: int, j: int, new: Interventions = ()) -> "Fit":
        """Return the fit with ``new`` for the interventions at ``i:j``, and like errors."""
        return self.series.evaluate(self.replaced(i, j, new), self.errors)

    def _changed_plan(self, i: int, j: int, new: Interventions) -> tuple[Floats, int, int]:
        """Return the table with ``i:j`` replaced, and the rows in which its plan differs."""
        old, table = self.interventions, self._table
        # What is left of an earlier decay may be cut short, or let run.
        stop = min(max([one.stop for one in old[max(i - 3, 0) : j] + new]), self.series.n)
        return (
            np.concatenate([table[:i], as_table(new), table[j:]]),
            min(old[i:j] + new).start,
            stop,
        )

    def gain(self, i: int, j: int, new: Interventions = ()) -> float:
        """Return about how much lower `spliced` would be, `undiscounted`. It is far quicker."""
        deviance, criterion = (
            try_out(*self._state(), *self._changed_plan(i, j, new)),
            self.series.criterion,
        )
        saved = criterion.of_interventions(self.interventions[i:j]) - criterion.of_interventions(
            new
        )
        return float(self.series.share * (self.deviance - deviance) + saved)

    def smoothed(self, i: int = 0, j: int = 0, start: int = 0, stop: int | None = None) -> Smoothed:
        """Smooth the rows ``start:stop``, without the interventions at ``i:j``."""
        data, plan, parameters, record, saved = self._state()
        n, plan = len(data), plan.copy()
        if j > i:
            table, first, last = self._changed_plan(i, j, ())
            lay_out(table, data, plan, first, last)
        stop = n if stop is None else stop
        gains, scores = np.zeros((stop, PRECISION + 1)), np.zeros((stop + 1, 30))
        forward(data, plan, parameters, record, saved, start, stop, gains)
        backward(data, plan, parameters, gains, start, stop, scores)
        return Smoothed(data, plan, parameters, gains, scores, stop)

    def whitened(
        self, regressors: Regressors, size: int, trusted: Ints | None = None
    ) -> Iterator[Floats]:
        """Return `whitened_blocks`. The ``trusted`` rows count in full, however far out."""
        data, plan, parameters, record, saved = self._state()
        if trusted is not None:
            record, usual = record.copy(), self.errors.noise * self.series.variances
            record[trusted, INNOVATION_VARIANCE], record[trusted, OWN_VARIANCE] = (
                usual[trusted],
                0.0,
            )
        gains = np.empty((len(data), PRECISION + 1))
        forward(data, plan, parameters, record, saved, 0, len(data), gains)
        return whitened_blocks(data, plan.copy(), parameters, gains, regressors, size)
