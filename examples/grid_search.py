"""Three ways to tune a detector.

They are by forecast error, by its own score, and against known breaks.
"""

import warnings

import numpy as np
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics.forecasting import MeanSquaredError
from sktime.split import ExpandingWindowSplitter

from skbreaks import BreakAwareForecaster, BreakWarning, SmoothTransitionBreaks, detection_scorer
from skbreaks.datasets import make_breaks

warnings.simplefilter("ignore", BreakWarning)  # Some of the candidates are poor on purpose.
y, truth = make_breaks(300, [70, 230], means=[0, 2, 0], ar=0.3, random_state=0)
grid = {"trimming": [0.1, 0.2], "tau": [0.5, 1.0], "correction": ["none", "parametric"]}

by_error = ForecastingGridSearchCV(
    BreakAwareForecaster(NaiveForecaster("mean"), SmoothTransitionBreaks()),
    ExpandingWindowSplitter(fh=np.arange(1, 13), initial_window=250, step_length=12),
    {f"detector__{name}": values for name, values in grid.items()},
    scoring=MeanSquaredError(),
)
print("by forecast error:", by_error.fit(y).best_params_)

by_score = GridSearchCV(SmoothTransitionBreaks(), grid, cv=TimeSeriesSplit())
print("by score:", by_score.fit(y).best_params_)

by_labels = GridSearchCV(SmoothTransitionBreaks(), grid, scoring=detection_scorer(), cv=KFold(2))
print("by known breaks:", by_labels.fit(y, np.isin(np.arange(300), truth)).best_params_)
