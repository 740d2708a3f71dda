"""The penalties of the criterion, and the null distribution of the evidence for a break.

Both are in calibration.json. The penalties were set by hand, in trials on a random generator of
processes and on real series. tools/calibrate_auto.py checks that no step in any one of them clearly
gains on that generator, and fits the null distribution there.
"""

import functools
import json
import math
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._model import Errors
from skbreaks.detectors.auto.series._scale import BINARY
from skbreaks.distributions._quantiles import SMALLEST_P

# The upper-tail probabilities at which the table holds its quantiles.
LEVELS = np.array([0.9, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.004])
# The autocorrelation from which errors are classed as persistent.
_PERSISTENT = 0.8
# The rows of a typical series.
USUAL_ROWS = 120
# The most rows of the series that the table is fitted on.
LONGEST = 2000
# Terms that were chosen from the data raise the gain, above all in short series: up to this factor.
_MOST_CROWDED = 6.0
# So do estimated variances. More count as so many, lest long series extrapolate the table.
_MOST_VARIANCES = 5
# So do outliers, of which some come in a row by chance. Likewise.
_MOST_OUTLIERS = 20


class Penalties(NamedTuple):
    """What the parts of a model cost, in units of deviance, beside 2 log n for each date."""

    kinds: tuple[float, ...]
    """For an intervention of each kind."""
    length: float
    """For each intervention, times the log of the rows over `USUAL_ROWS`."""
    memory: float
    """For any errors but white noise."""
    orders: tuple[float, ...]
    """For errors with one, two or three parameters, times log n."""
    drift: float
    """For a level that drifts. Where a step fits as well, this leans to the step."""
    slope_drift: float
    """For a slope that drifts, which leans likewise to a change of slope."""
    counts: float
    """For errors beyond AR(1) behind counts or 0/1 values, which say so little of their level that
    such errors would explain any step in it."""
    tails: tuple[float, ...]
    """For normal innovations, and Student's with 8 or 4 degrees of freedom."""
    jumps: float
    """For Student's, times the squared autocorrelation. A huge innovation that persists is a step
    by another name, so this leans to calling it one."""
    trend: float


def traits(
    n: int,
    terms: int,
    variances: int,
    family: str,
    errors: Errors,
    regressors: int = 0,
    exact: bool = True,
) -> list[float]:
    """Return what the null distribution depends on: the length, and the class of the series.

    The noise has so many ``variances``, and the values are ``exact`` unless they are small counts
    or coarsely rounded. The errors are those of a model with breaks, since without them a break
    passes for persistence or heavy tails, and would raise its own critical value.
    """
    length, memory = math.log(min(n, LONGEST) / USUAL_ROWS), errors.overall_autocorrelation(n)
    persistent, binary = memory > _PERSISTENT, family == BINARY
    classes = (not (exact or binary), binary, errors.tails > 0.0, persistent, not errors.form)
    return [
        1.0,
        length,
        max(-length, 0.0),
        terms / n * min(USUAL_ROWS / n, _MOST_CROWDED),
        *map(float, classes),
        length if persistent else 0.0,
        math.log(min(variances, _MOST_VARIANCES)),
        float(regressors > 0),
        math.log(min(max(round(errors.outlier_rate * n), 1), _MOST_OUTLIERS)),
        max(memory, 0.0) ** 2,
    ]


def _rarity(p: Floats | float) -> Floats:
    """Return the scale on which the largest of many gains has a straight tail: Gumbel's."""
    return np.asarray(-np.log(-np.log1p(-np.asarray(p))))


class GainDistribution(NamedTuple):
    """The null distribution of the largest gain of a break, in one class of series."""

    quantiles: Floats
    tail: float
    """The further gain that makes it e times as rare, beyond the quantiles."""

    def _curve(self) -> tuple[Floats, Floats]:
        gains, rarities, far = self.quantiles, _rarity(LEVELS), 700.0
        return (
            np.array([gains[0] - 2.0 * self.tail, *gains, gains[-1] + far * self.tail]),
            np.array([rarities[0] - 2.0, *rarities, rarities[-1] + far]),
        )

    def p_value(self, statistic: float) -> float:
        """Return the probability of a gain at least as large as ``statistic``."""
        return max(-math.expm1(-math.exp(-float(np.interp(statistic, *self._curve())))), SMALLEST_P)

    def critical_value(self, alpha: float) -> float:
        """Return the gain that is exceeded with probability ``alpha``."""
        return float(np.interp(_rarity(alpha), *self._curve()[::-1]))


class Calibration(NamedTuple):
    """Penalties, and the table that was simulated with them."""

    penalties: Penalties
    table: Floats
    """By level and trait: the coefficients of the quantile regression of the gain."""
    tail: float

    def null(self, own: list[float], n: int) -> GainDistribution:
        """Return the null distribution for ``n`` rows with these `traits`."""
        # Beyond the table, gains fall only by the part of the penalty that exceeds 2 log n.
        beyond = self.penalties.length * math.log(max(n / LONGEST, 1.0))
        return GainDistribution(
            np.sort(self.table @ own) - beyond + 1e-6 * np.arange(LEVELS.size), self.tail
        )


@functools.cache
def shipped() -> Calibration:
    """Return the calibration that the package ships."""
    stored = json.loads(
        resources.files(__package__).joinpath("calibration.json").read_text("utf-8")
    )
    penalties: dict[str, Any] = {
        k: tuple(v) if isinstance(v, list) else v for k, v in stored["penalties"].items()
    }
    return Calibration(Penalties(**penalties), np.array(stored["table"]), stored["tail"])
