"""What the two detectors of breaks in variance share: estimates weighted by regime."""

from dataclasses import replace

import numpy as np

from skbreaks.core._likelihood import BOTH, COEFFICIENTS, VARIANCE
from skbreaks.procedures._joint_dating import Configuration, JointDating
from skbreaks.procedures._regimes import Regimes, estimate_regimes

KINDS = {COEFFICIENTS: "coefficients", VARIANCE: "variance", BOTH: "both"}


def weighted_regimes(
    dating: JointDating, found: Configuration, serial_correlation: bool
) -> Regimes:
    """Return the weighted least-squares estimates, with a row for every cell of ``found``."""
    sample, bounds = dating.weighted(found), found.bounds_of(COEFFICIENTS)
    how = sample.covariance("prewhitened" if serial_correlation else "none", False)
    regimes = estimate_regimes(sample, bounds, how, 0.95)[0]
    rows = np.searchsorted(bounds, found.bounds[:-1], side="right") - 1
    return replace(
        regimes,
        bounds=found.bounds,
        coef=regimes.coef[rows],
        covariance=regimes.covariance[rows],
        identified=regimes.identified[rows],
        variance=found.variance,
        residuals=regimes.residuals * found.sigma,
    )
