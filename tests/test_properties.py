"""What must hold for every public estimator, on seeded series of mixed traits."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression, Ridge
from sktime.forecasting.base import BaseForecaster
from sktime.forecasting.naive import NaiveForecaster
from sktime.transformations.base import BaseTransformer

import skbreaks
from tests.support import EVERY_DETECTOR, PUBLIC, make, over

ESTIMATORS = [cls for cls in PUBLIC if hasattr(cls, "fit")]
N, KNOWN = 130, 120
MONTHS = pd.period_range("2000-01", periods=N, freq="M")
X = pd.DataFrame(np.random.default_rng(99).normal(size=(N, 2)), MONTHS, ["a", "b"])
seeds = pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 10))]
)


def series(seed, level=0.0):
    """A jump across the ``level``, in noise that grows, and perhaps a season and an outlier."""
    rng, t = np.random.default_rng(seed), np.arange(N)
    after = t >= rng.integers(65, 85)
    y = rng.choice([-1, 1]) * (12.0 * after - 6.0) + rng.normal(size=N) * (1 + after)
    y += seed % 2 * 2 * np.sin(t * np.pi / 6) + (seed % 3 == 1) * 15 * (t == 30)
    return pd.Series(level + y, MONTHS, name="y")


def build(cls):
    if issubclass(cls, BaseForecaster):
        return cls(NaiveForecaster("mean"))
    if cls is skbreaks.ModelBreaks:
        return cls(Ridge())
    if cls is skbreaks.AutoBreakRegressor:
        return cls(Ridge(), detector=skbreaks.ModelBreaks(Ridge()))
    if cls is skbreaks.AutoBreakClassifier:
        return cls(LogisticRegression(), detector=skbreaks.ModelBreaks(LogisticRegression()))
    return make(cls) if cls in EVERY_DETECTOR else cls()


def takes_features(model):
    return not isinstance(model, (*EVERY_DETECTOR, BaseForecaster, BaseTransformer))


def as_input(model, y):
    if isinstance(model, skbreaks.CommonBreaks):
        return pd.DataFrame({"first": y, "second": 0.8 * y + 0.2 * y.shift(1).bfill()})
    return y.to_frame() if isinstance(model, skbreaks.RegimeFeatures) else y


def fit(model, y):
    if isinstance(model, skbreaks.AutoBreakClassifier):
        return model.fit(X[:KNOWN], (y > y.median())[:KNOWN])
    if takes_features(model):
        return model.fit(X[:KNOWN], y[:KNOWN])
    if isinstance(model, skbreaks.BreakMonitor):
        return model.fit(y[:60]).update(y[60:KNOWN])
    return model.fit(as_input(model, y)[:KNOWN])


def dates(model):
    alarms = model.alarms_["alarm_at"].tolist() if hasattr(model, "alarms_") else []
    return [*model.change_points_, *alarms]


def answer(model, y):
    """Return numbers that change their sign with the series, and numbers that do not."""
    if isinstance(model, BaseForecaster):
        return model.predict([1, 2]).to_numpy(), dates(model)
    if isinstance(model, skbreaks.BreakAdjuster):
        return model.transform(y).to_numpy(), dates(model)
    if isinstance(model, skbreaks.RegimeFeatures):
        return [], model.transform(as_input(model, y))
    if isinstance(model, skbreaks.RegimeEncoder):
        return [], model.transform(X)
    if isinstance(model, skbreaks.ModelBreaks):
        return model.changes_["size"].to_numpy(), [*dates(model), *model.breaks_["p_value"]]
    if isinstance(model, skbreaks.AutoBreakClassifier):
        shares = model.predict_proba(X)
        return [], [*dates(model), *shares.max(axis=1)]
    if takes_features(model):
        return model.predict(X), dates(model)
    return model.fitted_.to_numpy(), [*dates(model), *model.tests_["p_value"]]


def assert_alike(ours, theirs, rtol=1e-9):
    for one, other in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(one, other, rtol=rtol, atol=rtol)


@seeds
@over(ESTIMATORS)
def test_a_refit_is_a_fresh_clones_fit(cls, seed):
    y = series(seed, -50.0)
    used, fresh = fit(fit(build(cls), series(seed + 1, 50.0)), y), fit(clone(build(cls)), y)
    assert_alike(answer(used, y), answer(fresh, y))
    assert vars(used).keys() == vars(fresh).keys()


@over(ESTIMATORS)
def test_no_fitted_state_hides_behind_a_name_of_the_class(cls):
    """sktime's reset leaves such names alone, so they would outlive a refit."""
    model = build(cls)
    before = set(vars(model))
    assert not (set(vars(fit(model, series(0, 50.0)))) - before) & set(dir(cls))


@seeds
@over(ESTIMATORS)
def test_a_pickled_estimator_answers_and_updates_alike(cls, seed):
    y = series(seed, 50.0)
    model = fit(build(cls), y)
    stored = pickle.loads(pickle.dumps(model))
    assert_alike(answer(stored, y), answer(model, y))
    if hasattr(model, "update"):
        new = as_input(model, y)[KNOWN:]
        assert_alike(answer(stored.update(new), y), answer(model.update(new), y))


@seeds
@over(ESTIMATORS)
def test_negating_the_series_negates_the_answer(cls, seed):
    """Iterations start from an upper median, so they stop at slightly different estimates."""
    y = series(seed)
    if cls is skbreaks.BreakMonitor:
        y -= y[:60].mean()  # A history of one sign could be watched in logarithms.
    signed, unsigned = answer(fit(build(cls), y), y)
    assert_alike(answer(fit(build(cls), -y), -y), (-np.array(signed), unsigned), rtol=1e-3)


@seeds
@over(ESTIMATORS)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_unit_gives_the_same_dates(cls, seed):
    y = series(seed, 20.0 * (seed % 2))
    plain = fit(build(cls), y)
    signed = answer(plain, y)[0]
    for unit in 1e-200, 10.0 ** np.random.default_rng(seed).uniform(-200, 200), 1e200:
        scaled = fit(build(cls), unit * y)
        assert dates(scaled) == dates(plain), unit
        assert_alike([np.array(answer(scaled, unit * y)[0]) / unit], [signed], rtol=1e-5)
