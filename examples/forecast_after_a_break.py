"""Three ways to forecast a series whose level has shifted."""

import numpy as np
from sklearn.linear_model import LinearRegression
from sktime.forecasting.compose import ForecastingPipeline, YfromX
from sktime.forecasting.naive import NaiveForecaster

from skbreaks import BreakAdjuster, BreakAwareForecaster, RegimeFeatures
from skbreaks.datasets import make_breaks

y, _ = make_breaks(212, [150], means=[10, 13], random_state=0)
train, test = y[:200], y[200:]

mean = NaiveForecaster("mean")
forecasters = {
    "all the history": mean,
    "after the last break": BreakAwareForecaster(mean),
    "history adjusted": BreakAdjuster() * mean,
    "a step as a regressor": ForecastingPipeline(
        [RegimeFeatures(features=["step"]), YfromX(LinearRegression())]
    ),
}
for name, forecaster in forecasters.items():
    forecast = forecaster.clone().fit(train, fh=np.arange(1, 13)).predict()
    print(f"{name:<22} squared error {np.mean((forecast - test) ** 2):.2f}")
