"""The regressor and the classifier for any base, on tables whose relation is known."""

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import (
    LinearRegression,
    LogisticRegression,
    PoissonRegressor,
    QuantileRegressor,
    Ridge,
)
from sklearn.metrics import mean_squared_error, recall_score
from sklearn.model_selection import FixedThresholdClassifier
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.svm import LinearSVC
from sklearn.utils.estimator_checks import parametrize_with_checks

from skbreaks import (
    AutoBreakClassifier,
    AutoBreakRegressor,
    BaiPerron,
    BreakWarning,
    ModelBreaks,
    ShortSeriesWarning,
)
from skbreaks.pipeline.tabular._objective import Objective
from tests.support import by_name, orders

LINEAR = by_name(LinearRegression())
LOGISTIC = by_name(LogisticRegression(max_iter=500))
# A linear detector keeps these tests quick.
QUICK = ModelBreaks(LINEAR)
X, Y = orders((-1.0, -3.0))
PAST, FUTURE = slice(1600), slice(1600, None)


def regressor(base=LINEAR, **params):
    return AutoBreakRegressor(base, **{"detector": QUICK} | params)


def classifier(base=LOGISTIC):
    return AutoBreakClassifier(base, detector=ModelBreaks(LOGISTIC))


def future_error(model, X=X, y=Y):
    return mean_squared_error(y[FUTURE], model.fit(X[PAST], y[PAST]).predict(X[FUTURE]))


@pytest.mark.slow
@parametrize_with_checks([AutoBreakRegressor(Ridge()), AutoBreakClassifier(LogisticRegression())])
def test_sklearn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    "base",
    [
        None,
        LINEAR,
        by_name(KNeighborsRegressor(15)),
        make_pipeline(by_name("passthrough"), make_pipeline("passthrough", Ridge())),
        make_pipeline(
            make_column_transformer(
                (OneHotEncoder(), ["region"]), ("passthrough", ["price"]), sparse_threshold=1
            ),
            Ridge(),
        ),
    ],
    ids=["default", "linear", "no weights", "nested", "sparse"],
)
@pytest.mark.filterwarnings("error::skbreaks.BreakWarning")
def test_a_new_effect_is_learnt(base):
    """The noise has a variance of 1, and the plain model's error is over 4."""
    X, y = orders((-1.0, -3.0))
    X["age"] /= 100
    before = X.copy()
    assert future_error(regressor(base), X, y) < 1.7
    pd.testing.assert_frame_equal(X, before)


def test_lightgbm_gets_its_categories():
    lightgbm = pytest.importorskip("lightgbm")
    assert (
        future_error(regressor(lightgbm.LGBMRegressor(n_estimators=30, verbose=-1, n_jobs=1))) < 1.7
    )


def test_a_drift_is_followed_and_past_rows_are_predicted_as_of_their_date():
    X, y = orders()
    truth = y + (4.0 + 2.0 * X["price"]) * X.index / 2000
    model = regressor().fit(X, truth)
    assert model.detector_.verdict_ == "drifting"
    errors = (model.predict(X) - truth) ** 2
    assert errors.groupby(X.index // 400).mean().max() < 1.4
    assert mean_squared_error(truth, clone(LINEAR).fit(X, truth).predict(X)) > 2.4


def test_each_regime_keeps_its_effect_and_a_row_without_a_date_has_the_last():
    model = regressor().fit(X, Y)
    rows = X.iloc[[100, 100, 1900, 1900]].assign(price=[-0.5, 0.5] * 2)
    assert np.diff(model.predict(rows))[::2] == pytest.approx([-1, -3], abs=0.3)
    later = model.predict(rows.assign(date=pd.Timestamp("2030-01-01")))
    np.testing.assert_allclose(model.predict(rows.drop(columns="date")), later)
    np.testing.assert_allclose(model.predict(rows[:1]), model.predict(rows)[:1])
    assert model.change_points_.tolist() == [1400]
    assert model.weights_.sum() == pytest.approx(1) and model.weights_["as given"] < 0.05
    assert "broke at 2024-03-11" in model.summary() and "less error than" in model.summary()


@pytest.mark.parametrize("seed", range(3))
def test_with_no_change_it_is_the_base_in_the_callers_row_order(seed):
    X, y = orders(seed=seed, days=40)
    X = X.sample(frac=1, random_state=0)
    base = by_name(RandomForestRegressor(5, min_samples_leaf=20, random_state=0))
    model = regressor(base).fit(X, y[X.index])
    np.testing.assert_array_equal(model.predict(X), base.fit(X, y[X.index]).predict(X))
    assert "No treatment clearly helped" in model.summary()


def test_no_later_target_reaches_the_fit_of_a_fold():
    seen = []

    class Spy(RegressorMixin, BaseEstimator):
        def fit(self, X, y):
            np.testing.assert_array_equal(y, Y[X.index])
            self.last_ = X.index.max()
            return self

        def predict(self, X):
            seen.append((self.last_, X.index.min()))
            return np.zeros(len(X))

    regressor(Spy()).fit(X, Y)
    (earlier, _), *folds = seen
    assert len(folds) == 6
    assert all(X["date"][earlier] < X["date"][first] for _, first in folds)
    assert all(X["date"][last] < X["date"][first] for last, first in folds)


def test_the_last_folds_targets_change_no_prediction_in_validation(monkeypatch):
    predictions, losses = [], Objective.losses

    def recorded(self, targets, predicted):
        predictions.append(predicted)
        return losses(self, targets, predicted)

    monkeypatch.setattr(Objective, "losses", recorded)
    # Dates are found on all the rows, so they are held fixed here.
    monkeypatch.setattr("skbreaks.pipeline.tabular._combination.latest_start", lambda *_: 0)
    y = (Y + 5.0 * (X.index >= 1600)).to_numpy()
    for target in y, np.append(y[:1880], y[:1879:-1]):
        assert "2024-04-04" in regressor(detector=BaiPerron(n_breaks=1)).fit(X, target).summary()
    np.testing.assert_array_equal(predictions[:4], predictions[4:])


def test_rows_of_no_weight_change_nothing():
    junk = np.random.default_rng(0).random(2000) < 0.2
    model = regressor().fit(X[PAST], (Y + 50 * junk)[PAST], 1.0 * ~junk[PAST])
    assert mean_squared_error(Y[FUTURE], model.predict(X[FUTURE])) < 1.4
    with pytest.raises(ValueError, match="takes no sample_weight"):
        regressor(by_name(KNeighborsRegressor())).fit(X, Y, np.ones(2000))


@pytest.mark.parametrize(
    "base",
    [
        QuantileRegressor(quantile=0.9, alpha=0, solver="highs-ipm"),
        HistGradientBoostingRegressor(loss="quantile", quantile=0.9, max_iter=30, max_depth=2),
    ],
    ids=["linear", "boosting"],
)
def test_a_quantile_stays_a_quantile(base):
    X, y = orders(level=3.0)
    model = regressor(by_name(base)).fit(X[PAST], y[PAST])
    assert np.mean(y[FUTURE] < model.predict(X[FUTURE])) == pytest.approx(0.9, abs=0.06)


def test_counts_stay_positive():
    y = np.random.default_rng(0).poisson(np.exp(X["price"] + 2.0 * (X.index < 1400)))
    predicted = regressor(by_name(PoissonRegressor())).fit(X, y).predict(X.assign(price=-4.0))
    assert predicted.min() > 0


@pytest.mark.parametrize("base", [LOGISTIC, by_name(LinearSVC())], ids=["logistic", "no proba"])
def test_the_classifier_keeps_a_class_that_the_last_regime_lacks(base):
    X, y = orders((3.0, -3.0))
    labels = pd.Series(np.where(y > 0, "kept", "back")).mask((y > 3) & (X.index < 1400), "gift")
    model = classifier(base).fit(X[PAST], labels[PAST])
    assert model.classes_.tolist() == ["back", "gift", "kept"]
    assert model.score(X[FUTURE], labels[FUTURE]) > 0.8
    assert hasattr(model, "predict_proba") == (base is LOGISTIC)
    if base is LOGISTIC:
        shares = model.predict_proba(X[FUTURE])
        np.testing.assert_allclose(shares.sum(axis=1), 1)
        assert 0 < shares[:, 1].min() < shares[:, 1].mean() < 0.05


@pytest.mark.parametrize(
    "base",
    [
        LogisticRegression(class_weight="balanced", max_iter=500),
        FixedThresholdClassifier(LogisticRegression(max_iter=500), threshold=0.1),
    ],
    ids=["class weights", "threshold"],
)
def test_a_base_that_favours_a_rare_class_still_does(base):
    X, y = orders((1.0, -1.0), each=40)
    rare, known = y > 2.2, 3400
    model = classifier(by_name(base)).fit(X[:known], rare[:known])
    assert model.weights_["as given"] < 0.5
    assert recall_score(rare[known:], model.predict(X[known:])) > 0.7


def test_polars_arrays_and_any_row_order_agree():
    numbers = X[["date", "price"]].assign(date=X["date"].dt.day_of_year)
    params = {"estimator": LinearRegression(), "detector": ModelBreaks(LinearRegression())}
    expected = AutoBreakRegressor(**params, time_col="date").fit(numbers, Y).predict(numbers)
    days = np.argsort(-numbers["date"].to_numpy(), kind="stable")
    for data, column, rows in [
        (pl.from_pandas(numbers), "date", np.arange(2000)),
        (numbers.to_numpy()[days], 0, days),
        (numbers.set_axis([5, 7], axis=1), 5, np.arange(2000)),
    ]:
        model = AutoBreakRegressor(**params, time_col=column).fit(data, Y.to_numpy()[rows])
        np.testing.assert_allclose(model.predict(data), expected[rows], atol=1e-9)


@pytest.mark.parametrize("backend", ["threading", pytest.param("dask", marks=pytest.mark.slow)])
def test_workers_give_the_same_answer(backend, request):
    if backend == "dask":
        from dask.distributed import Client

        request.addfinalizer(Client(n_workers=2, dashboard_address=None).close)
    expected = regressor().fit(X, Y).predict(X)
    with joblib.parallel_config(backend=backend):
        model = regressor(n_jobs=2, detector=ModelBreaks(LINEAR, n_jobs=2)).fit(X, Y)
    np.testing.assert_allclose(model.predict(X), expected)


def test_a_treatment_that_the_base_refuses_is_left_out():
    base = by_name(HistGradientBoostingRegressor(max_iter=20, monotonic_cst=[0, 0, -1, 0]))
    with pytest.warns(BreakWarning, match="left out.*'time as a feature': monotonic_cst"):
        assert future_error(regressor(base)) < 1.7


def test_a_base_that_cannot_be_validated_is_fitted_as_given():
    new = X.assign(region=X["region"].astype(str).mask(X.index > 1980, "east"))
    with pytest.warns(BreakWarning, match="failed in forward validation.*east"):
        model = AutoBreakRegressor(LINEAR).fit(new, Y)
    np.testing.assert_allclose(model.predict(new), clone(LINEAR).fit(new, Y).predict(new))
    assert "Take care" in model.summary()


def test_what_the_default_detector_cannot_do_is_a_warning():
    with pytest.warns(ShortSeriesWarning):
        model = AutoBreakRegressor(LINEAR).fit(X[:20], Y[:20])
    assert "too small" in model.summary()
    labels = np.where(X.index == 0, 7, Y > 0)
    with pytest.warns(BreakWarning, match="No break was looked for.*7 is too rare"):
        assert AutoBreakClassifier(LOGISTIC).fit(X, labels).classes_.tolist() == [0, 1, 7]


def test_parameters():
    assert AutoBreakRegressor().set_params(detector__alpha=0.2).detector.alpha == 0.2
    with pytest.raises(ValueError, match="Use AutoBreakClassifier"):
        AutoBreakRegressor(LOGISTIC).fit(X, Y)
