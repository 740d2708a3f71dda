"""A regression whose price effect changes, in a scikit-learn pipeline."""

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreaks import PiecewiseRegressor

rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(400, 2)), columns=["price", "advertising"])
sales = np.repeat([-0.5, -3.0], [150, 250]) * X["price"] + X["advertising"] + rng.normal(size=400)

for model in LinearRegression(), PiecewiseRegressor():
    pipeline = make_pipeline(StandardScaler(), model).set_output(transform="pandas")
    scores = cross_val_score(pipeline, X, sales, cv=TimeSeriesSplit(3, test_size=50))
    print(f"{type(model).__name__:<20} R-squared {scores.mean():.2f}")

print(pipeline.fit(X, sales)[-1].regime_coef_.round(2))
