"""ModelBreaks on tables whose relation is known, and beside least squares at the true date."""

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor
from sklearn.neighbors import KNeighborsRegressor
from sklearn.svm import LinearSVC
from sklearn.utils.estimator_checks import parametrize_with_checks

from skbreaks import MisspecificationWarning, ModelBreaks, ShortSeriesWarning
from tests.support import by_name, orders

LINEAR = by_name(LinearRegression())
AFTER = np.arange(2000) >= 1400


def fit(X, y, model=LINEAR, **params):
    return ModelBreaks(model, **params).fit(X, y)


@parametrize_with_checks([ModelBreaks()])
def test_sklearn_checks(estimator, check):
    check(estimator)


def test_the_default_model_reads_text_and_missing_values_and_names_the_effect():
    X, y = orders((-1.0, -2.5))
    X = X.assign(age=X["age"].mask(X["age"] > 70), note=X["region"].astype(str) + "!", empty=None)
    before = X.copy()
    found = ModelBreaks().fit(X, y)
    assert (found.verdict_, found.change_points_.tolist()) == ("broken", [1400])
    assert found.changes_[["break", "term", "part"]].values.tolist() == [[0, "price", "slope"]]
    assert found.summary().splitlines()[2].startswith("The relation of sales to the features broke")
    curves = found.plot().figure.axes[1]
    assert curves.get_xlabel() == "price"
    slopes = [np.polyfit(*line.get_data(), 1)[0] for line in curves.lines]
    assert slopes == pytest.approx([-1.0, -2.5], abs=0.25)
    pd.testing.assert_frame_equal(X, before)


@pytest.mark.parametrize("family", ["Gaussian", "Binomial", "Poisson"])
def test_a_size_is_that_of_the_regression_with_an_interaction(family):
    X, rng = orders()[0], np.random.default_rng(1)
    X["price"] *= 10.0
    mean = np.where(AFTER, 0.09, -0.01) * X["price"]
    model, y = {
        "Gaussian": (LinearRegression(), mean + rng.normal(size=2000)),
        "Binomial": (LogisticRegression(), mean + rng.logistic(size=2000) > 0),
        "Poisson": (PoissonRegressor(alpha=0), rng.poisson(np.exp(mean))),
    }[family]
    change = fit(X[["date", "price"]], y, model).changes_.iloc[0]
    design = np.column_stack([np.ones(2000), AFTER, X["price"], AFTER * X["price"]])
    peer = sm.GLM(np.asarray(y, float), design, getattr(sm.families, family)()).fit()
    assert change["term"] == "price"
    assert change["size"] == pytest.approx(peer.params[3], abs=2 * peer.bse[3])
    assert 0.8 < (change["upper"] - change["lower"]) / (2 * 1.96 * peer.bse[3]) < 2


def test_two_breaks_are_each_named():
    X, y = orders(level=-1.0)
    found = fit(X, y + 2.0 * (X["region"] == "south") * (X.index >= 600))
    assert found.breaks_["iloc"].tolist() == pytest.approx([600, 1400], abs=20)
    assert (found.breaks_["lower"] <= [600, 1400]).all()
    assert (found.breaks_["upper"] >= [600, 1400]).all()
    sizes = found.changes_.set_index(["break", "term", "part"])["size"]
    assert sizes[0, "region", "= south"] == pytest.approx(2, abs=0.3)
    assert sizes[1, "level", ""] == pytest.approx(-1, abs=0.2)


def test_a_steady_change_is_a_drift_and_a_step_on_it_a_break():
    X, y = orders()
    y = y + 2.0 * X.index / 2000
    found = fit(X, y)
    assert found.verdict_ == "drifting"
    assert found.drifts_.set_index("term")["size"]["level"] == pytest.approx(2, abs=0.2)
    assert fit(X, y + 1.5 * AFTER).change_points_.tolist() == [1400]


def test_features_that_move_under_a_wrong_model_are_listed_and_no_break():
    X, y = orders(shift=2.0)
    found = fit(X, y + X["price"] ** 2)
    assert found.verdict_ == "stable"
    (shift,) = found.input_shifts_.itertuples()
    assert (shift.feature, shift.first_after) == ("price", X["date"][1400])
    assert shift.size == pytest.approx(2, abs=0.2)


def test_a_feature_with_one_value_a_date_hides_nothing():
    X, y = orders(level=1.0)
    X["age"] = np.random.default_rng(1).normal(size=100).repeat(20)
    assert fit(X, y).change_points_.tolist() == pytest.approx([1400], abs=20)


def test_a_running_number_is_warned_of():
    X, y = orders(level=1.0)
    with pytest.warns(MisspecificationWarning, match="tell the time.*'age'"):
        fit(X.assign(age=X.index), y)


@pytest.mark.parametrize("draws", [20, pytest.param(200, marks=pytest.mark.slow)])
def test_noise_that_dates_share_and_keep_raises_few_false_alarms(draws):
    alarms = 0
    for seed in range(draws):
        X, y = orders(seed=seed, days=50)
        shared = lfilter([0.5], [1, -0.5], np.random.default_rng([seed, 1]).normal(size=50))
        alarms += fit(X[["date", "price"]], y + shared.repeat(20), LinearRegression()).n_breaks_ > 0
    assert alarms <= {20: 4, 200: 24}[draws]


@pytest.mark.parametrize("model", [LogisticRegression(max_iter=500), LinearSVC()], ids=repr)
def test_three_classes_in_any_row_order(model):
    X, y = orders((-2.0, 2.0))
    labels = pd.cut(y, [-np.inf, -1, 1, np.inf], labels=["low", "middle", "high"])
    X = X.sample(frac=1, random_state=0)
    found = fit(X, labels[X.index], by_name(model))
    assert found.breaks_["first_after"].tolist() == [pd.Timestamp("2024-03-11")]
    signs = np.sign(found.changes_.query("part == 'slope'").groupby("class")["size"].first())
    assert (signs["high"], signs["low"]) == (1, -1)


def test_every_way_to_give_the_time_gives_the_same_rows():
    X, y = orders((-1.0, -2.5))
    numbers = X.assign(date=(X["date"] - X["date"][0]).dt.days / 7)
    for data, params in [
        (X.set_index("date"), {}),
        (X.set_index(["date", X.index]), {}),
        (X.assign(date=X["date"].dt.strftime("%d/%m/%Y")), {}),
        (
            X.assign(date=X["date"].dt.tz_localize("Asia/Tokyo"), paid=X["date"]),
            {"time_col": "date"},
        ),
        (pl.from_pandas(X[["date", "price"]]), {"model": LinearRegression()}),
        (numbers, {"time_col": "date"}),
    ]:
        assert fit(data, y, **params).change_points_.tolist() == [1400]
    array = numbers[["price", "date"]].to_numpy()
    assert fit(array, y, LinearRegression(), time_col=1).changes_["term"].tolist() == ["x0"]


def test_the_model_gets_the_columns_as_given_without_the_time():
    X, y = orders(days=20)
    seen = []

    class Spy(LinearRegression):
        def fit(self, X, y):
            seen.append(X)
            return super().fit(X[["price"]], y)

        def predict(self, X):
            assert not set(dates[X.index]) & set(dates[seen[-1].index])
            return super().predict(X[["price"]])

    dates = X["date"]
    fit(X, y, Spy())
    pd.testing.assert_frame_equal(seen[0], X.drop(columns="date").loc[seen[0].index])


def test_weights_of_zero_hide_a_change_and_min_size_drops_a_small_one():
    X, y = orders()
    west = (X["region"] == "west").to_numpy()
    y = y + 3.0 * west * AFTER
    assert ModelBreaks(LINEAR).fit(X, y, 1.0 * ~west).verdict_ == "stable"
    assert [fit(X, y, min_size=size).n_breaks_ for size in (1.5, 2.0)] == [1, 0]


def test_workers_give_the_same_answer():
    X, y = orders((-1.0, -2.0))
    with joblib.parallel_config(backend="threading"):
        pd.testing.assert_frame_equal(fit(X, y, n_jobs=2).changes_, fit(X, y).changes_)


def test_too_few_dates_give_a_warning_and_no_break():
    X, y = orders((-1.0, -3.0), days=10)
    with pytest.warns(ShortSeriesWarning, match="12 dates"):
        found = fit(X, y)
    assert found.breaks_.empty and found.changes_.empty and "No break was looked" in found.summary()


X, Y = orders(days=20)


@pytest.mark.parametrize(
    ("data", "y", "params", "words"),
    [
        (X, Y, {"time_col": "day"}, "'day' is not a column"),
        (X, Y, {"time_col": "region"}, "no date or number"),
        (X.assign(paid=X["date"]), Y, {}, "Say which is the time"),
        (X.assign(date=X["date"].mask(X.index == 7)), Y, {}, "no valid time at row 7"),
        (X.assign(date=X["date"][0]), Y, {}, "at one date"),
        (X[::-1], Y.mask(Y.index == 9), {}, "'sales' has nan at row 9"),
        (X, np.where(X.index < 3, "a", np.where(Y > 0, "b", "c")), {}, "'a' is too rare"),
        (X, Y[1:], {}, "inconsistent numbers of samples"),
        (X, Y, {"estimator": LinearRegression}, "estimator must be"),
    ],
)
def test_bad_input_is_named(data, y, params, words):
    with pytest.raises(ValueError, match=words):
        ModelBreaks(**params).fit(data, y)


def test_weights_for_a_model_without_them_are_refused():
    with pytest.raises(ValueError, match="takes no sample_weight"):
        ModelBreaks(by_name(KNeighborsRegressor())).fit(X, Y, np.ones(400))
