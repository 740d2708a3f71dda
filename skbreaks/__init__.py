"""Structural-break econometrics as scikit-learn and sktime estimators."""

from skbreaks.detectors._bai_perron import BaiPerron
from skbreaks.detectors._bootstrap import BootstrapBreaks
from skbreaks.detectors._joint import JointBreaks
from skbreaks.detectors._smooth_transition import SmoothTransitionBreaks
from skbreaks.detectors._unit_root import BreakUnitRoot
from skbreaks.detectors._variance import VarianceBreaks
from skbreaks.detectors._warnings import (
    BreakWarning,
    FlatSeriesWarning,
    MaxBreaksWarning,
    MisspecificationWarning,
    ShortSeriesWarning,
)
from skbreaks.procedures._sample import BreakTest

__version__ = "0.1.0"

__all__ = [
    "BaiPerron",
    "BootstrapBreaks",
    "BreakTest",
    "BreakUnitRoot",
    "BreakWarning",
    "FlatSeriesWarning",
    "JointBreaks",
    "MaxBreaksWarning",
    "MisspecificationWarning",
    "ShortSeriesWarning",
    "SmoothTransitionBreaks",
    "VarianceBreaks",
]
