"""Store a fitted estimator of each class for a new release: python -m tests.store

Run it at the lowest declared versions, since newer libraries open what older ones stored.
"""

import pickle

import numpy as np
from sktime.forecasting.base import BaseForecaster
from sktime.forecasting.naive import NaiveForecaster

import skbreaks
from tests.support import EVERY_DETECTOR, PUBLIC, ROOT, make, shifted

# Arrays keep the file from depending much on the version of pandas.
Y = shifted().to_numpy() + 0.1 * np.arange(120)
X = np.random.default_rng(1).normal(size=(120, 3))
REGRESSORS = skbreaks.PiecewiseRegressor, skbreaks.RegimeEncoder


def rows(model):
    return X + Y[:, None] if isinstance(model, skbreaks.CommonBreaks) else Y


def stored_fit(model):
    """Fit to the first 100 rows. A monitor has 50 of history, and has watched up to row 71."""
    if isinstance(model, skbreaks.BreakMonitor):
        return model.fit(Y[:50]).update(Y[50:71])
    return (
        model.fit(X[:100], Y[:100])
        if isinstance(model, REGRESSORS)
        else model.fit(rows(model)[:100])
    )


def stored_use(model):
    """Return numbers that need all of an estimator's state, before and after an update."""
    if isinstance(model, skbreaks.BreakMonitor):
        return np.r_[model.update(Y[71:]).process_, model.alarm_at_, model.coef_["const"]]
    if isinstance(model, tuple(EVERY_DETECTOR)):
        later = rows(model)[100:]
        before = np.r_[model.change_points_, model.score(later), len(model.plot().lines)]
        return np.r_[before, model.update(later).tests_["statistic"]]
    if isinstance(model, BaseForecaster):
        return np.r_[model.predict([1, 2]).ravel(), model.update(Y).predict([1]).ravel()]
    if isinstance(model, REGRESSORS):
        return model.predict(X[100:]) if hasattr(model, "predict") else model.transform(X[100:])
    return model.transform(Y[:, None])


if __name__ == "__main__":
    release = ".".join(skbreaks.__version__.split(".")[:2])
    fitted = {}
    for cls in (cls for cls in PUBLIC if hasattr(cls, "fit")):
        wraps = {"forecaster": NaiveForecaster("mean")} if issubclass(cls, BaseForecaster) else {}
        fitted[cls.__name__] = stored_fit(make(cls) if cls in EVERY_DETECTOR else cls(**wraps))
    with (ROOT / f"tests/data/fitted-{release}.pickle").open("xb") as file:
        pickle.dump(fitted, file)
