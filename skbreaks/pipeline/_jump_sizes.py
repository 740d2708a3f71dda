"""The sizes of jumps at known rows, in a series that may have a trend or a unit root."""

import numpy as np

from skbreaks.core._compile import Floats, Ints
from skbreaks.core._least_squares import standardise
from skbreaks.detectors.auto._calibration import shipped
from skbreaks.detectors.auto._criterion import Criterion
from skbreaks.detectors.auto._model import AR1, Errors
from skbreaks.detectors.auto._scale import CONTINUOUS, make_scale
from skbreaks.detectors.auto.terms._regression import Regression


def jump_sizes(y: Floats, time: Floats, rows: Ints, seasons: Floats) -> Floats:
    """Estimate steps by generalised least squares, about a trend and the seasonal terms."""
    if y.size < rows.size + 4:
        return np.zeros(rows.size)
    terms, scale = (
        np.vstack([np.arange(y.size) >= rows[:, None], seasons]),
        make_scale(y, CONTINUOUS, False, exact=True),
    )
    units = standardise(terms, np.ones(len(terms), bool))[1]
    regression, criterion = Regression(terms, []), Criterion(scale, time, shipped().penalties)
    # From a random walk, in which each step is simply the move at its row.
    errors = Errors(0.99, noise=scale.noise**2, trend=True, form=AR1)
    effects = regression.refit(
        criterion, criterion.judge((), errors), regression.everything(), False
    )
    for _ in range(2):
        model = criterion.fit((), errors, thorough=True)
        effects, errors = regression.refit(criterion, model, effects, False), model.errors
    return np.asarray(scale.unit * effects.beta[: rows.size] / units[: rows.size])
