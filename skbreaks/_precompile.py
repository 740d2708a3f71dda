"""Filling the cache of compiled code."""

import numpy as np
import pandas as pd

from skbreaks.core._kernel import Patience
from skbreaks.detectors.auto._estimator import AutoBreaks
from skbreaks.detectors.bai_perron._estimator import BaiPerron
from skbreaks.detectors.bootstrap._estimator import BootstrapBreaks
from skbreaks.detectors.common._estimator import CommonBreaks
from skbreaks.detectors.joint._estimator import JointBreaks
from skbreaks.detectors.joint._variance_estimator import VarianceBreaks
from skbreaks.detectors.monitor._estimator import BreakMonitor
from skbreaks.detectors.smooth_transition._estimator import SmoothTransitionBreaks
from skbreaks.detectors.stability._estimator import StabilityTest
from skbreaks.detectors.unit_root._estimator import BreakUnitRoot


def precompile() -> None:
    """Compile every detector now, and keep the code in the cache, as for a container image.

    It takes a minute or two. The cache is beside the package, or in ``NUMBA_CACHE_DIR``, and holds
    for the same kind of processor. A rare option may still compile its own variant when first used.
    """
    Patience.seconds = 0.0
    rng, rows = np.random.default_rng(0), np.arange(160)
    y = pd.Series(
        rng.normal(size=160) + 6.0 * (rows >= 50) + ((rows - 100) / 2).clip(0, 9), name="y"
    )
    frame = y.to_frame().assign(x=rng.normal(size=160))
    for kind in (
        BaiPerron,
        BootstrapBreaks,
        SmoothTransitionBreaks,
        JointBreaks,
        VarianceBreaks,
        StabilityTest,
    ):
        kind()._fit_quietly(y)
        for fixed in (), ("x",):
            kind(target="y", fixed=fixed)._fit_quietly(frame)
    for detector in (
        AutoBreaks(),
        AutoBreaks(mode="describe"),
        BreakUnitRoot(),
        BaiPerron(trend="ct", search="fast"),
    ):
        detector._fit_quietly(y)
    CommonBreaks(n_boot=39)._fit_quietly(frame)
    monitor = BreakMonitor(watch=["level", "variance"])
    monitor._fit_quietly(y[:40])
    monitor.update(y[40:])
