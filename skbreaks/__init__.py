"""Structural-break econometrics as scikit-learn and sktime estimators."""

from skbreaks import _stored  # noqa: F401
from skbreaks.detectors._auto import AutoBreaks
from skbreaks.detectors._bai_perron import BaiPerron
from skbreaks.detectors._bootstrap import BootstrapBreaks
from skbreaks.detectors._common import CommonBreaks
from skbreaks.detectors._joint import JointBreaks
from skbreaks.detectors._monitor import BreakMonitor
from skbreaks.detectors._smooth_transition import SmoothTransitionBreaks
from skbreaks.detectors._stability import StabilityTest
from skbreaks.detectors._unit_root import BreakUnitRoot
from skbreaks.detectors._variance import VarianceBreaks
from skbreaks.inputs._warnings import (
    BreakWarning,
    FlatSeriesWarning,
    HorizonWarning,
    MaxBreaksWarning,
    MisspecificationWarning,
    OutlierWarning,
    ShortSeriesWarning,
    TrimmingWarning,
    UnreliableTestWarning,
    UnstableHistoryWarning,
)
from skbreaks.pipeline._adjuster import BreakAdjuster
from skbreaks.pipeline._auto_forecaster import AutoBreakForecaster
from skbreaks.pipeline._encoder import RegimeEncoder
from skbreaks.pipeline._features import RegimeFeatures
from skbreaks.pipeline._forecaster import BreakAwareForecaster
from skbreaks.pipeline._many import detect_many
from skbreaks.pipeline._regressor import PiecewiseRegressor
from skbreaks.pipeline._scorer import detection_scorer
from skbreaks.procedures._sample import BreakTest

__version__ = "0.2.0"

__all__ = [
    "AutoBreakForecaster",
    "AutoBreaks",
    "BaiPerron",
    "BootstrapBreaks",
    "BreakAdjuster",
    "BreakAwareForecaster",
    "BreakMonitor",
    "BreakTest",
    "BreakUnitRoot",
    "BreakWarning",
    "CommonBreaks",
    "FlatSeriesWarning",
    "HorizonWarning",
    "JointBreaks",
    "MaxBreaksWarning",
    "MisspecificationWarning",
    "OutlierWarning",
    "PiecewiseRegressor",
    "RegimeEncoder",
    "RegimeFeatures",
    "ShortSeriesWarning",
    "SmoothTransitionBreaks",
    "StabilityTest",
    "TrimmingWarning",
    "UnreliableTestWarning",
    "UnstableHistoryWarning",
    "VarianceBreaks",
    "detect_many",
    "detection_scorer",
]
