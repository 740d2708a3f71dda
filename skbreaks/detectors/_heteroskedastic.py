"""What the two detectors of breaks in variance share: estimates weighted by regime."""

from dataclasses import replace

import numpy as np

from skbreaks.core._likelihood import BOTH, COEFFICIENTS, VARIANCE
from skbreaks.detectors._warnings import BreakWarning, FlatSeriesWarning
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


def flat_warning(dating: JointDating, found: Configuration) -> BreakWarning | None:
    """Return a warning if a regime's variance is on the floor."""
    flat = np.flatnonzero(found.variance <= dating.floor * (1.0 + 1e-9))
    if not flat.size:
        return None
    rows = dating.sample.positions
    return FlatSeriesWarning(
        f"Rows {rows[found.bounds[flat[0]]]} to {rows[found.bounds[flat[0] + 1] - 1]} are fitted "
        "exactly, so their variance was set to a small floor and the likelihood and tests depend "
        "on it. If these are filled-in or stuck values, set them to NaN and use missing='drop'."
    )
