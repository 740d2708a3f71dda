"""The criterion by which models of one series are compared. It knows nothing of the search.

Its value is minus twice the log of an approximate posterior probability: the filter's deviance,
plus a penalty for each intervention and each parameter of the errors. Lower is better.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from skbreaks.detectors.auto._calibration import USUAL_ROWS, Penalties
from skbreaks.detectors.auto._model import AR1, WHITE, Errors, Interventions
from skbreaks.detectors.auto.kalman._shapes import RAMP, SLOPE, STEP
from skbreaks.detectors.auto.kalman._state import DRIFT, SLOPE_DRIFT

# The degrees of freedom that Student's innovations may have; 0 is the normal distribution.
TAILS = (0.0, 8.0, 4.0)
# Where there is one intervention, more of its kind are likely: the k-th costs log k less, and a
# step or a change of slope this much less again. It is set by hand, so that a regular run of clear
# steps, as in the "seven steps" design, beats an autoregression. The generator has too few of them.
_FURTHER = 4.0
# Where large shocks come in clusters, some fall on one side by chance, so an episode costs this
# much more. It is set by hand, so that GARCH returns get about as few episodes as white noise.
_IN_CLUSTERS = 4.0


def discount(interventions: Interventions) -> float:
    """Return what the criterion takes off for several changes of one kind.

    No change enters or stays by this, or a drift would be cut into many slight steps.
    """
    if len(interventions) < 2:
        return 0.0
    kinds = [one.kind for one in interventions]
    further = max(kinds.count(STEP) - 1, 0) + max(kinds.count(SLOPE) - 1, 0)
    return sum(math.lgamma(kinds.count(kind) + 1) for kind in set(kinds)) + _FURTHER * further


@dataclass(frozen=True)
class Criterion:
    """The penalties for a series of ``n`` rows."""

    penalties: Penalties
    n: int
    continuous: bool
    clustered: bool = False
    """Whether the volatility is."""

    @cached_property
    def _by_kind(self) -> list[float]:
        date = 2.0 * math.log(self.n) + self.penalties.length * math.log(self.n / USUAL_ROWS)
        more = _IN_CLUSTERS * self.clustered
        return [date + own + more * (kind > RAMP) for kind, own in enumerate(self.penalties.kinds)]

    def penalty(self, kind: int) -> float:
        """Return the penalty for the date and shape of an intervention."""
        return self._by_kind[kind]

    def of_interventions(self, interventions: Interventions) -> float:
        """Return the penalty of some interventions, before their `discount`."""
        return sum([self._by_kind[one.kind] - 2.0 * math.log(one.width) for one in interventions])

    def of_errors(self, errors: Errors) -> float:
        """Return the penalty of the errors' parameters."""
        costs = self.penalties
        total = costs.tails[TAILS.index(errors.tails)] + (costs.trend if errors.trend else 0.0)
        if errors.form:
            total += costs.memory + costs.orders[len(errors.form) - 1] * math.log(self.n)
        return total + self.preference_for_breaks(errors)

    def preference_for_breaks(self, errors: Errors) -> float:
        """Return the part of that which decides for a break, where such errors fit as well."""
        costs = self.penalties
        total = 0.0 if self.continuous or errors.form in (WHITE, AR1) else costs.counts
        if SLOPE_DRIFT in errors.form:
            total += costs.slope_drift
        if errors.tails:
            total += costs.jumps * max(errors.overall_autocorrelation(self.n), 0.0) ** 2
        return total + (costs.drift if DRIFT in errors.form else 0.0)
