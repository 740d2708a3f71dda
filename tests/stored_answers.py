"""The data that stored estimators were fitted to, and the answers that they are asked for."""

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

import skbreaks
from tests.support import EVERY_DETECTOR, shifted

# Arrays keep the file from depending much on the version of pandas.
Y = shifted().to_numpy() + 0.1 * np.arange(120)
X = np.random.default_rng(1).normal(size=(120, 3))
LONG = pd.DataFrame({"unique_id": 1, "ds": np.arange(120), "y": Y})
REGRESSORS = skbreaks.PiecewiseRegressor, skbreaks.RegimeEncoder, skbreaks.AutoBreakRegressor


def rows(model, y=Y):
    return X + y[:, None] if isinstance(model, skbreaks.CommonBreaks) else y


def stored_fit(model):
    """Fit to the first 100 rows. A monitor has 50 of history, and has watched up to row 71."""
    if isinstance(model, skbreaks.BreakMonitor):
        return model.fit(Y[:50]).update(Y[50:71])
    if isinstance(model, skbreaks.ModelBreaks):
        return model.fit(X[:100], Y[:100])
    if isinstance(model, skbreaks.AutoBreakClassifier):
        return model.fit(X[:100], np.median(Y[:100]) < Y[:100])
    return (
        model.fit(X[:100], Y[:100])
        if isinstance(model, REGRESSORS)
        else model.fit(rows(model)[:100])
    )


def answers(model, y=Y):
    """Return numbers that need all of an estimator's state. Only a monitor is changed."""
    if isinstance(model, skbreaks.BreakMonitor):
        return np.r_[model.update(y[71:]).process_, model.alarm_at_, model.coef_["const"]]
    if isinstance(model, skbreaks.ModelBreaks):
        tables = model.breaks_, model.changes_, model.drifts_
        return np.concatenate([own.select_dtypes("number") for own in tables], axis=None)
    if isinstance(model, skbreaks.AutoBreakClassifier):
        return model.predict_proba(X).ravel()
    if isinstance(model, tuple(EVERY_DETECTOR)):
        tables = model.breaks_.select_dtypes("number"), model.tests_, model.coef_, model.stderr_
        numbers = [table.to_numpy(float).ravel() for table in tables]
        return np.r_[*numbers, model.regimes_["sigma"], model.score(rows(model, y)[100:])]
    if isinstance(model, BaseForecaster):
        return model.predict([1, 2]).ravel()
    if isinstance(model, REGRESSORS):
        later = X[100:, : model.n_features_in_]
        return np.ravel((model.predict if hasattr(model, "predict") else model.transform)(later))
    return np.ravel(model.transform(y[:, None]))
