"""Structural-break econometrics as scikit-learn and sktime estimators."""

from skbreaks import _stored  # noqa: F401
from skbreaks._precompile import precompile
from skbreaks.detectors.auto._estimator import AutoBreaks
from skbreaks.detectors.bai_perron._estimator import BaiPerron
from skbreaks.detectors.bootstrap._estimator import BootstrapBreaks
from skbreaks.detectors.common._estimator import CommonBreaks
from skbreaks.detectors.joint._estimator import JointBreaks
from skbreaks.detectors.joint._variance_estimator import VarianceBreaks
from skbreaks.detectors.model._estimator import ModelBreaks
from skbreaks.detectors.monitor._estimator import BreakMonitor
from skbreaks.detectors.smooth_transition._estimator import SmoothTransitionBreaks
from skbreaks.detectors.stability._estimator import StabilityTest
from skbreaks.detectors.unit_root._estimator import BreakUnitRoot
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
from skbreaks.pipeline._many import detect_many
from skbreaks.pipeline._scorer import detection_scorer
from skbreaks.pipeline.forecasting._adjuster import BreakAdjuster
from skbreaks.pipeline.forecasting._auto_forecaster import AutoBreakForecaster
from skbreaks.pipeline.forecasting._features import RegimeFeatures
from skbreaks.pipeline.forecasting._forecaster import BreakAwareForecaster
from skbreaks.pipeline.tabular._auto import AutoBreakClassifier, AutoBreakRegressor
from skbreaks.pipeline.tabular._encoder import RegimeEncoder
from skbreaks.pipeline.tabular._regressor import PiecewiseRegressor
from skbreaks.pipeline.tabular._split import RegimeSplit
from skbreaks.regression._sample import BreakTest

__version__ = "0.4.0"

__all__ = [
    "AutoBreakClassifier",
    "AutoBreakForecaster",
    "AutoBreakRegressor",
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
    "ModelBreaks",
    "OutlierWarning",
    "PiecewiseRegressor",
    "RegimeEncoder",
    "RegimeFeatures",
    "RegimeSplit",
    "ShortSeriesWarning",
    "SmoothTransitionBreaks",
    "StabilityTest",
    "TrimmingWarning",
    "UnreliableTestWarning",
    "UnstableHistoryWarning",
    "VarianceBreaks",
    "detect_many",
    "detection_scorer",
    "precompile",
]
