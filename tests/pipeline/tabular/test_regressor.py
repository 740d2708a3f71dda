"""The scikit-learn side: PiecewiseRegressor and detection_scorer."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit
from sklearn.utils.estimator_checks import parametrize_with_checks
from sktime.detection.bs import BinarySegmentation
from sktime.performance_metrics import detection as metrics
from sktime.performance_metrics.detection import DirectedHausdorff

from skbreaks import AutoBreaks, BaiPerron, BreakWarning, PiecewiseRegressor, detection_scorer
from skbreaks.datasets import make_breaks
from tests.support import COEFFICIENT_DETECTORS, by_name, make, orders, shifted_regression

FRAME = shifted_regression()
X, Y = FRAME[["a", "b"]], FRAME["y"]


@parametrize_with_checks([PiecewiseRegressor()])
def test_sklearn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    "detector",
    [None, *map(make, COEFFICIENT_DETECTORS), BinarySegmentation(threshold=30)],
    ids=lambda detector: type(detector).__name__,
)
def test_predicts_with_least_squares_on_the_last_regime(detector):
    ours = PiecewiseRegressor(detector).fit(X, Y)
    start = ours.change_points_[-1]
    assert start >= 69
    plain = LinearRegression().fit(X[start:], Y[start:])
    np.testing.assert_allclose(ours.predict(X[start:]), plain.predict(X[start:]))
    np.testing.assert_allclose(ours.predict(X.reset_index(drop=True)), plain.predict(X))
    np.testing.assert_allclose(
        [ours.intercept_[-1], *ours.coef_[-1]], [plain.intercept_, *plain.coef_]
    )
    assert ours.regime_coef_.columns.tolist() == ["const", "a", "b"]


def test_the_detector_lends_its_trend_and_fixed_terms():
    ours = PiecewiseRegressor(BaiPerron(1, trend="ct", fixed=["b"])).fit(X[:110], Y[:110])
    coef = ours.regime_coef_.iloc[-1]
    assert ours.regime_coef_["b"].nunique() == 1
    np.testing.assert_allclose(
        ours.predict(X[110:]),
        coef["const"] + coef["trend"] * np.arange(110, 120) + X[110:] @ coef[["a", "b"]],
    )


@pytest.mark.parametrize("start", [None, BaiPerron()], ids=["default", "given"])
def test_nested_parameters_take_effect(start):
    grid, cv = {"detector__trimming": [0.5, 0.1]}, TimeSeriesSplit(2, test_size=10)
    search = GridSearchCV(PiecewiseRegressor(start), grid, cv=cv, error_score="raise").fit(X, Y)
    assert search.best_estimator_.detector_.trimming == 0.1
    assert np.diff(search.cv_results_["mean_test_score"]) > 0.1


def test_lags_are_refused():
    with pytest.raises(ValueError, match="Put the lags in X"):
        PiecewiseRegressor(BaiPerron(lags=1)).fit(X, Y)


def test_rows_may_come_in_any_order():
    ours, plain = PiecewiseRegressor().fit(X[::-1], Y[::-1]), PiecewiseRegressor().fit(X, Y)
    np.testing.assert_allclose(ours.predict(X), plain.predict(X))


@pytest.mark.parametrize("detector", [None, BaiPerron(1), AutoBreaks()], ids=repr)
def test_many_rows_a_date_get_least_squares_in_each_regime(detector):
    table, y = orders((-1.0, -3.0), level=2.0)
    text = table.astype({"region": str}).sample(frac=1, random_state=0)
    ours = PiecewiseRegressor(detector).fit(text, y[text.index])
    assert ours.change_points_.tolist() == [1400]
    for rows in slice(1400), slice(1400, None):
        plain = by_name(LinearRegression()).fit(table[rows], y[rows])
        np.testing.assert_allclose(ours.predict(table[rows]), plain.predict(table[rows]))
    with pytest.warns(BreakWarning, match="'east', which the training data lack"):
        assert np.isfinite(ours.predict(text[:3].assign(region="east"))).all()


@pytest.mark.parametrize("repeats", [1, 3])
def test_a_piecewise_linear_fit_along_an_uneven_column(repeats):
    rng = np.random.default_rng(0)
    dose = rng.permutation(np.geomspace(1, 50, 100).repeat(repeats))

    def truth(at):
        return np.where(at < 10, 2.0 * at, 30.0 - 0.5 * at)

    y = truth(dose) + rng.normal(0, 0.1, dose.size)
    ours = PiecewiseRegressor(BaiPerron(1, trend="ct"), time_col="dose")
    ours.fit(pd.DataFrame({"dose": dose}), y)
    np.testing.assert_allclose(ours.regime_coef_["trend"], [2.0, -0.5], atol=0.02)
    new = np.array([60.0, 0.5, 4.2, 20.0])
    np.testing.assert_allclose(ours.predict(pd.DataFrame({"dose": new})), truth(new), atol=0.2)


@pytest.mark.parametrize(("metric", "perfect"), [(None, 1), (DirectedHausdorff(), 0)], ids=str)
def test_the_scorer_tunes_against_known_breaks(metric, perfect):
    y, truth = make_breaks(400, [30, 230], means=[0, 9, 0], random_state=0)
    marks = pd.Series(np.isin(np.arange(400), truth).astype(int))
    search = GridSearchCV(
        BaiPerron(alpha=0.001),
        {"trimming": [0.4, 0.1]},
        scoring=detection_scorer(metric),
        cv=KFold(2),
    )
    assert search.fit(y, marks).best_params_ == {"trimming": 0.1}
    assert search.best_score_ == perfect


def test_finding_nothing_is_the_worst_distance_and_bad_labels_are_refused():
    y = make_breaks(100, [], random_state=0)[0]
    scorer, fitted = detection_scorer(DirectedHausdorff()), BaiPerron(0).fit(y)
    assert scorer(fitted, y, np.arange(100) == 50) == -100
    assert scorer(fitted, y, np.zeros(100)) == 0
    with pytest.raises(ValueError, match="mark the known breaks"):
        scorer(fitted, y, y)
    with pytest.raises(ValueError, match="detection metric"):
        detection_scorer("f1")


def test_categories_are_dummies_and_bad_values_are_located():
    shop = pd.Categorical(np.array([*"abc"])[np.arange(120) % 3])
    frame, y = X.assign(shop=shop), Y + 5 * (shop == "c")
    dummies = pd.get_dummies(frame, drop_first=True)
    ours, plain = PiecewiseRegressor().fit(frame, y), PiecewiseRegressor().fit(dummies, y)
    np.testing.assert_allclose(ours.coef_, plain.coef_)
    np.testing.assert_allclose(ours.predict(frame[-5:]), plain.predict(dummies[-5:]))
    with pytest.raises(ValueError, match="'b' has nan at row 7"):
        ours.predict(frame.assign(b=X["b"].where(np.arange(120) != 7)))
    with pytest.raises(ValueError, match="'y' has inf at row 9"):
        PiecewiseRegressor().fit(X.to_numpy(), np.where(np.arange(120) == 9, np.inf, Y))


class Finds:
    def __init__(self, *points):
        self.points = np.array(points, dtype=int)

    def predict(self, X):
        return pd.DataFrame({"ilocs": self.points})


@pytest.mark.parametrize("name", metrics.__all__)
def test_every_metric_prefers_a_hit_and_copes_with_no_breaks(name):
    params = {"DetectionCount": {"target": 1}, "WindowedF1Score": {"margin": 5}}.get(name, {})
    scorer, rows = detection_scorer(getattr(metrics, name)(**params)), np.arange(120)
    assert scorer(Finds(80), rows, rows == 80) > scorer(Finds(20, 30), rows, rows == 80)
    for marks in rows == 80, rows < 0:
        assert np.isfinite([scorer(found, rows, marks) for found in (Finds(), Finds(80))]).all()
