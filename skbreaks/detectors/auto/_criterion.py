"""The criterion by which models of one series are compared. It knows nothing of the search.

Its value is minus twice the log of an approximate posterior probability: the filter's deviance,
plus a penalty for each intervention and each parameter of the errors. Lower is better.
"""

import math
from collections.abc import Iterator

import numpy as np

from skbreaks.core._compile import HUGE, Floats, Ints
from skbreaks.detectors.auto._calibration import USUAL_ROWS, Penalties
from skbreaks.detectors.auto._forms import richer_forms
from skbreaks.detectors.auto._model import (
    AR1,
    AR2,
    ARMA11,
    ARMA21,
    DRIFTING_AR1,
    LOCAL_LEVEL,
    LOCAL_TREND,
    WHITE,
    Errors,
    Form,
    Intervention,
    Interventions,
    Model,
    as_table,
    count_kinds,
)
from skbreaks.detectors.auto._scale import BINARY, CONTINUOUS, Scale
from skbreaks.detectors.auto.kalman._filter import (
    CHECKPOINT,
    CHECKPOINT_SIZE,
    INNOVATION_VARIANCE,
    IS_OUTLIER,
    OWN_VARIANCE,
    PREDICTION,
    PREDICTION_VARIANCE,
)
from skbreaks.detectors.auto.kalman._likelihood import evaluate, try_out
from skbreaks.detectors.auto.kalman._smoother import PRECISION, backward, forward, whitened_blocks
from skbreaks.detectors.auto.kalman._state import (
    DRIFT,
    SLOPE,
    STEP,
    TREND,
    VALUE,
    VOLATILITY,
    WEIGHT,
    lay_out,
)

TAILS = (0.0, 8.0, 4.0)
# A squared scale of 1 less this over the degrees of freedom keeps the bulk of the innovations.
_BULK = 1.5
# Heavy tails are not tried under this kurtosis: the normal has 3, and Student's t(8) has 4.5.
_LIGHT = 3.4
# The first partial autocorrelation that stands for a unit root. A latent unit root behind 0/1
# values cannot be told from breaks, so there it stops short.
_UNIT_ROOT, _MOST_BINARY = 0.9999, 0.9
# The prior standard deviation of the first level, and of a trend's whole rise, in the Scale's unit.
_FIRST_LEVEL, _RISE = 2.0, 3.5
# Richer errors than AR(1) need so many rows. From this autocorrelation, white noise is not tried.
_FEWEST_ROWS, _CLEAR = 15, 0.5
# The first level is the median of so many rows, and so many of their median deviations are usual.
_OPENING, _DEVIATIONS = 15, 3.0
# Where there is one intervention, more of its kind are likely: the k-th costs log k less, and a
# step or a change of slope this much less again. It is set by hand, so that a regular run of clear
# steps, as in the "seven steps" design, beats an autoregression. The generator has too few of them.
# No change enters or stays by this discount, or a drift would be cut into many slight steps.
_FURTHER = 4.0
_FREE = {
    form: np.array(form, np.int64)
    for form in (WHITE, AR1, AR2, ARMA11, ARMA21, LOCAL_LEVEL, DRIFTING_AR1, LOCAL_TREND)
}


def _discount(counts: list[int]) -> float:
    further = max(counts[STEP] - 1, 0) + max(counts[SLOPE] - 1, 0)
    return sum(math.lgamma(count + 1) for count in counts) + _FURTHER * further


class Criterion:
    """Fits and judges models of one series. It holds the filter's record of one model at a time."""

    def __init__(self, scale: Scale, time: Floats, penalties: Penalties) -> None:
        n = self.n = time.size
        gaps = np.diff(time, prepend=time[0] - 1.0)
        self.scale, self.penalties, self._log_n = scale, penalties, math.log(n)
        self.data = np.column_stack(
            [scale.values, scale.below, scale.above, scale.log_width, gaps, *np.ones((2, n))]
        )
        self.plan, self.record = np.zeros((n, 5)), np.zeros((n, IS_OUTLIER + 1))
        self._saved = np.zeros((n // CHECKPOINT + 2, CHECKPOINT_SIZE))
        self._scratch = self.record.copy(), self._saved.copy(), np.zeros((2 * len(ARMA21), n))
        self.gains, self.scores = np.zeros((n, PRECISION + 1)), np.zeros((n + 1, 30))
        self._binary, self._exact = scale.family == BINARY, scale.exact
        self._trend = (_RISE / gaps.sum()) ** 2
        self._lean = 0.0 if scale.family == CONTINUOUS else penalties.counts
        self._first_penalty = 2.0 * self._log_n + penalties.length * math.log(n / USUAL_ROWS)
        self.adjust(np.zeros(n), 0)

    def adjust(self, effects: Floats, count: int, volatility: Floats | None = None) -> None:
        """Take the effects of so many regressors out of the series, and set its volatility."""
        self.data[:, VALUE] = self.scale.values - effects
        if volatility is not None:
            self.data[:, VOLATILITY] = volatility
        first = sorted(self.data[:_OPENING, VALUE].tolist())
        level = first[len(first) // 2]
        deviation = sorted(abs(value - level) for value in first)[len(first) // 2]
        spread = (_DEVIATIONS * deviation) ** 2 if self._exact else HUGE
        most = 1.0 if self._binary else HUGE  # The probit's noise is fixed.
        self._fixed = (
            0.0 if self._binary else level,
            _FIRST_LEVEL**2,
            spread,
            self.scale.least_variance,
            most,
        )
        # The rows that coefficients use up say nothing, as in the restricted likelihood.
        self._share = max(1.0 - count / self.n, 0.1)
        self._held: Model | None = None
        self._laid_out: Interventions | None = None

    def weigh(self, weights: Floats | float) -> None:
        """Let each row count so much in the deviance. Values of earlier models no longer hold."""
        self.data[:, WEIGHT], self._held = weights, None

    def penalty(self, kind: int) -> float:
        """Return the penalty for the date and shape of an intervention."""
        return self._first_penalty + self.penalties.kinds[kind]

    def _of_interventions(self, interventions: Interventions) -> float:
        return sum(self.penalty(one.kind) - 2.0 * math.log(one.width) for one in interventions)

    def alone(self, model: Model) -> float:
        """Return a model's value without the discount for having several changes of a kind."""
        return model.value + _discount(count_kinds(model.interventions))

    def _of_errors(self, errors: Errors) -> float:
        p = self.penalties
        total = p.tails[TAILS.index(errors.tails)] + (p.trend if errors.trend else 0.0)
        if errors.form:
            total += p.memory + p.orders[len(errors.form) - 1] * self._log_n
        return total + self.lean(errors)

    def lean(self, errors: Errors) -> float:
        """Return the part of the errors' penalty that leans to a break where they fit alike."""
        total = 0.0 if errors.form in (WHITE, AR1) else self._lean
        if errors.form == LOCAL_TREND:
            total += self.penalties.slope_drift
        if errors.tails:
            total += self.penalties.jumps * max(errors.overall_autocorrelation(self.n), 0.0) ** 2
        return total + (self.penalties.drift if DRIFT in errors.form else 0.0)

    def _evaluate(self, interventions: Interventions, errors: Errors, free: Form) -> Model:
        if interventions is not self._laid_out:
            self._table, self._laid_out = as_table(interventions), interventions
            self._counts = count_kinds(interventions)
            self._penalty = self._of_interventions(interventions) - _discount(self._counts)
            lay_out(self._table, self.data, self.plan, 0, self.n)
        self.parameters = np.array(
            [*errors[:TREND], self._trend if errors.trend else 0.0, *self._fixed]
        )
        most = _MOST_BINARY if self._binary else _UNIT_ROOT
        deviance = evaluate(
            self.data,
            self.plan,
            self.parameters,
            self.record,
            self._saved,
            _FREE[free],
            most,
            *self._scratch,
        )
        errors = Errors._make([*self.parameters[:TREND].tolist(), errors.trend, errors.form])
        value = self._share * deviance + self._penalty + self._of_errors(errors)
        self._held = Model(value, deviance, interventions, errors)
        return self._held

    def judge(self, interventions: Interventions, errors: Errors) -> Model:
        """Return the model with these errors, of which only the noise is estimated again."""
        return self._evaluate(interventions, errors, WHITE)

    def hold(self, model: Model) -> Model:
        """Make the record that of a model, and return it as recorded."""
        return model if model is self._held else self.judge(model.interventions, model.errors)

    def innovations(self) -> Floats:
        """Return the held model's errors of prediction, standardised."""
        errors = self.data[:, VALUE] - self.record[:, PREDICTION]
        return np.asarray(errors / np.sqrt(self.record[:, PREDICTION_VARIANCE]))

    def _with_best_tails(self, model: Model) -> Model:
        """Make the tails lighter, or else heavier, while that pays."""
        place = TAILS.index(model.errors.tails)
        for options in (TAILS[:place][::-1], TAILS[place + 1 :]) if self._exact else ():
            for tails in options:
                own = model.errors
                ratio = (1.0 - _BULK / (tails or HUGE)) / (1.0 - _BULK / (own.tails or HUGE))
                errors = own._replace(tails=tails, noise=own.noise * ratio)
                other = self.judge(model.interventions, errors)
                if other.value > model.value and other.deviance > model.deviance:
                    break
                model = min(model, other)
        return model

    def fit(self, interventions: Interventions, errors: Errors, thorough: bool = False) -> Model:
        """Return the best of `fits`, with its best tails."""
        best = min(self.fits(interventions, errors, thorough))
        # The last fit is on record, and its innovations are much the same as those of the best.
        squares = self.innovations() ** 2
        light = self.n * (squares @ squares) < _LIGHT * squares.sum() ** 2
        return best if light and not best.errors.tails else self._with_best_tails(best)

    def fits(self, interventions: Interventions, errors: Errors, thorough: bool) -> list[Model]:
        """Estimate the errors: in their own form and the simplest, or if ``thorough`` in any."""
        fits = {errors.form: self._evaluate(interventions, errors, errors.form)}

        def attempt(form: Form, *start: float) -> None:
            if form not in fits:
                begun = min(fits.values()).errors.with_process(form, start)
                fits[form] = self._evaluate(interventions, begun, form)

        # The autocorrelation of the whole, roughly, from which the other forms start.
        rho = fits[errors.form].errors.overall_autocorrelation(self.n)
        if thorough or len(errors.form) < 2 or rho < _CLEAR:
            attempt(AR1, rho)
            rho = fits[AR1].errors.partial_1
        if abs(rho) < _CLEAR:
            attempt(WHITE)
        if thorough and self._share * self.n > _FEWEST_ROWS:
            for form, *start in richer_forms(fits, self.n, self._binary):
                attempt(form, *start)
        return list(fits.values())

    def _spliced(self, i: int, j: int, new: Interventions) -> tuple[Floats, int, int]:
        """Return the held table with ``i:j`` replaced, and the rows in which its plan differs."""
        assert self._held is not None
        old = self._held.interventions
        table = np.concatenate([self._table[:i], as_table(new), self._table[j:]])
        # What is left of an earlier decay may be cut short, or let run.
        hi = max([one.stop for one in old[max(i - 3, 0) : j] + new])
        return table, min(old[i:j] + new).start, min(hi, self.n)

    def gain(self, i: int, j: int, new: Interventions = ()) -> float:
        """Return how much the held model's value `alone` falls with ``new`` for ``i:j``."""
        assert self._held is not None
        deviance = try_out(
            self.data,
            self.plan,
            self.parameters,
            self.record,
            self._saved,
            *self._spliced(i, j, new),
        )
        old = self._held.interventions[i:j]
        saved = self._of_interventions(old) - self._of_interventions(new)
        return float(self._share * (self._held.deviance - deviance) + saved)

    def further_discount(self, old: Interventions, new: Intervention) -> float:
        """Return how much the held model's discount grows with ``new`` in place of ``old``."""
        counts = [had - lost for had, lost in zip(self._counts, count_kinds(old), strict=True)]
        counts[new.kind] += 1
        return _discount(counts) - _discount(self._counts)

    def smooth(self, i: int = 0, j: int = 0, lo: int = 0, hi: int | None = None) -> Floats:
        """Fill ``gains`` and ``scores`` on ``lo:hi``, for the held model without those at ``i:j``.

        Return the plan that they belong to.
        """
        plan, hi = self.plan, self.n if hi is None else hi
        if j > i:
            plan, (table, first, last) = plan.copy(), self._spliced(i, j, ())
            lay_out(table, self.data, plan, first, last)
        forward(self.data, plan, self.parameters, self.record, self._saved, lo, hi, self.gains)
        backward(self.data, plan, self.parameters, self.gains, lo, hi, self.scores)
        return plan

    def whitened(
        self, model: Model, regressors: list[Floats], size: int, trusted: Ints | None = None
    ) -> Iterator[Floats]:
        """Return `whitened_blocks` under a model, which does not discount the ``trusted`` rows."""
        noise = self.hold(model).errors.noise
        if trusted is not None and trusted.size:
            self.record[trusted, INNOVATION_VARIANCE] = noise * self.data[trusted, VOLATILITY]
            self.record[trusted, OWN_VARIANCE], self._held = 0.0, None
        state = self.data, self.plan, self.parameters
        forward(*state, self.record, self._saved, 0, self.n, self.gains)
        return whitened_blocks(*state, self.gains, regressors, size)
