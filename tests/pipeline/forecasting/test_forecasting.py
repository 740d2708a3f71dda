"""The forecaster and the two transformers."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.preprocessing import StandardScaler
from sktime.detection.bs import BinarySegmentation
from sktime.forecasting.compose import ForecastingPipeline, YfromX, make_reduction
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.theta import ThetaForecaster
from sktime.split import ExpandingWindowSplitter
from sktime.utils.estimator_checks import check_estimator

from benchmarks.level_shift import error_ratio
from skbreaks import (
    AutoBreakForecaster,
    BaiPerron,
    BreakAdjuster,
    BreakAwareForecaster,
    RegimeFeatures,
)
from skbreaks.datasets import load_real_interest_rate, make_breaks
from tests.support import DETECTORS, make, over, shifted

MEAN = NaiveForecaster("mean")
FH = np.arange(1, 7)


def with_features(**params):
    return ForecastingPipeline(
        [RegimeFeatures(features=["step"], **params), YfromX(LinearRegression())]
    )


RECIPES = {
    "post_break": lambda d: BreakAwareForecaster(MEAN, d),
    "cross_validation": lambda d: BreakAwareForecaster(MEAN, d, "cross_validation"),
    "average": lambda d: BreakAwareForecaster(MEAN, d, "average"),
    "adjuster": lambda d: BreakAdjuster(d) * MEAN,
    "features": lambda d: with_features(detector=d),
}
MAIN = ["post_break", "adjuster", "features"]


def step(at=150, size=8.0, n=200, seed=0):
    return make_breaks(n, [at], means=[0, size], random_state=seed)[0]


@over([pytest.param(BreakAwareForecaster, marks=pytest.mark.slow), BreakAdjuster, RegimeFeatures])
@pytest.mark.slow
def test_sktime_checks(cls):
    assert set(check_estimator(cls, raise_exceptions=True, verbose=False).values()) == {"PASSED"}


@pytest.mark.parametrize("recipe", MAIN)
@pytest.mark.parametrize(
    "detector",
    [None, *map(make, DETECTORS), StandardScaler() * BaiPerron(), BinarySegmentation(threshold=30)],
    ids=lambda detector: type(detector).__name__,
)
def test_any_detector_moves_the_forecast_to_the_last_regime(recipe, detector):
    y = shifted()
    forecast = RECIPES[recipe](detector).fit(y, fh=FH).predict()
    assert forecast.index[0] == y.index[-1] + 1
    np.testing.assert_allclose(forecast, y[70:].mean(), atol=1.0)


@pytest.mark.slow
def test_wrapping_cuts_the_error_after_a_shift_and_costs_little_without():
    assert error_ratio(2, 150) <= 0.4
    assert error_ratio(0, 150) <= 1.03


def test_the_default_dates_the_real_interest_rates_last_level_shift():
    theta = ThetaForecaster(deseasonalize=False)
    ours = BreakAwareForecaster(theta).fit(load_real_interest_rate())
    assert [load_real_interest_rate().index[row].year for row in ours.window_starts_] == [1980]
    assert (ours.predict(fh=[1, 2, 3, 4]) > 3).all()


def test_trend_and_seasons_are_not_breaks():
    index, found = pd.period_range("2000-01", periods=144, freq="M"), 0
    for seed in range(40):
        y = (
            0.3 * np.arange(144)
            + 6 * np.sin(np.arange(144) * np.pi / 6)
            + step(size=0, n=160, seed=seed)[:144]
        )
        found += BreakAwareForecaster(MEAN).fit(y.set_axis(index)).change_points_.size > 0
    assert found <= 3


@pytest.mark.parametrize("recipe", RECIPES)
def test_later_data_change_nothing_in_a_fold(recipe):
    y, cv = step(80), ExpandingWindowSplitter(FH, initial_window=120, step_length=35)
    changed = y + 50.0 * (y.index >= 155)
    first, second = (
        evaluate(RECIPES[recipe](None), cv, data, return_data=True, error_score="raise")
        for data in (y, changed)
    )
    same = [a.equals(b) for a, b in zip(first["y_pred"], second["y_pred"], strict=True)]
    assert same == [True, True, False]


@pytest.mark.parametrize("cls", [BreakAdjuster, RegimeFeatures])
def test_transforming_later_rows_detects_nothing_in_them(cls):
    y = step(80).to_frame()
    fitted = cls().fit(y[:150])
    plain, changed = fitted.transform(y), fitted.transform(y.add(50.0 * (y.index >= 170), axis=0))
    assert plain[:170].equals(changed[:170])
    assert fitted.change_points_.tolist() == [80]


@pytest.mark.parametrize("start", [None, BaiPerron()], ids=["default", "given"])
@pytest.mark.parametrize(
    ("recipe", "prefix"),
    [("post_break", ""), ("adjuster", "BreakAdjuster__"), ("features", "RegimeFeatures__")],
)
@pytest.mark.slow
def test_nested_parameters_take_effect(recipe, prefix, start):
    name, cv = f"{prefix}detector__trimming", ExpandingWindowSplitter(FH, 185, 6)
    search = ForecastingGridSearchCV(
        RECIPES[recipe](start), cv, {name: [0.45, 0.1]}, error_score="raise"
    )
    scores = search.fit(step(155)).cv_results_.filter(like="mean_test").iloc[:, 0]
    assert search.best_params_ == {name: 0.1}
    assert scores[0] > 1.2 * scores[1]


@pytest.mark.parametrize("recipe", MAIN)
@pytest.mark.parametrize("keys", [["a", "b"], [("x", "a"), ("x", "b")]], ids=["panel", "hierarchy"])
def test_panels_are_treated_series_by_series(recipe, keys):
    parts = dict(zip(keys, [step(), step(size=0, seed=1)], strict=True))
    forecast = RECIPES[recipe](None).fit(pd.concat(parts).to_frame(), fh=FH).predict()
    for key, y in parts.items():
        np.testing.assert_allclose(
            forecast.loc[key].iloc[:, 0], RECIPES[recipe](None).fit(y, fh=FH).predict()
        )


def test_windows():
    y = step()
    average = BreakAwareForecaster(MEAN, window="average", n_windows=3).fit(y)
    assert average.window_starts_ == [0, 75, 150]
    assert average.predict([1]).item() == pytest.approx(
        np.mean([y[s:].mean() for s in (0, 75, 150)])
    )
    assert BreakAwareForecaster(MEAN, window="cross_validation").fit(y).window_starts_ == [150]
    assert BreakAwareForecaster(MEAN, min_window=70).fit(y).window_starts_ == [130]
    assert BreakAwareForecaster(NaiveForecaster(sp=30), BaiPerron(), min_window=5).fit(
        y
    ).window_starts_ == [139]


def test_cross_validation_reaches_back_past_a_harmless_break():
    imposed = BaiPerron(n_breaks=1)
    fits = [
        BreakAwareForecaster(MEAN, imposed, "cross_validation", 10).fit(step(size=0, seed=s))
        for s in range(10)
    ]
    assert sum(fit.window_starts_[0] < fit.change_points_[0] for fit in fits) >= 5
    assert all(
        fit.window_starts_[0] == fit.cv_errors_.idxmin() for fit in fits if len(fit.cv_errors_)
    )


def test_intervals_and_exogenous_data_reach_the_wrapped_forecaster():
    y = step() + 20
    ours, direct = BreakAwareForecaster(ThetaForecaster()).fit(y), ThetaForecaster().fit(y[150:])
    pd.testing.assert_frame_equal(ours.predict_interval(FH), direct.predict_interval(FH))
    X = pd.DataFrame({"x": np.random.default_rng(1).normal(size=206)})
    y = step(size=0) + np.repeat([3, -3], [150, 50]) * X["x"][:200]
    ours = BreakAwareForecaster(YfromX(LinearRegression()), BaiPerron(target="y")).fit(
        y, X[:200], FH
    )
    np.testing.assert_allclose(ours.predict(X=X[200:]), -3 * X["x"][200:], atol=1)


def test_update_looks_again_only_when_asked_to():
    y = step()
    assert BreakAwareForecaster(MEAN).fit(y[:140]).update(y[140:]).window_starts_ == [150]
    kept = BreakAwareForecaster(MEAN).fit(y[:140]).update(y[140:], update_params=False)
    assert (kept.window_starts_, kept.predict([1]).index[0]) == ([0], 200)


@pytest.mark.parametrize(
    ("params", "trend"),
    [
        ({}, "none"),
        ({"slopes": 0.1}, "common"),
        ({"slopes": [0.2, -0.1]}, "breaking"),
        ({"sigmas": [4, 1]}, "none"),
    ],
)
def test_adjusted_history_looks_like_the_last_regime_and_inverts(params, trend):
    y, _ = make_breaks(300, [150], means=[0, 40], random_state=0, **params)
    adjuster = BreakAdjuster(variance="sigmas" in params).fit(y)
    adjusted = adjuster.transform(y)
    assert adjuster.trend_ == trend
    line = 40 + np.ravel(params.get("slopes", 0))[-1] * (np.arange(300) - 150)
    assert abs((adjusted - line)[:150].mean()) < 0.7
    assert (adjusted - line)[:150].std() == pytest.approx(1, abs=0.2)
    assert adjusted[150:].equals(y[150:])
    np.testing.assert_allclose(adjuster.inverse_transform(adjusted), y, atol=1e-10)
    np.testing.assert_allclose(adjuster.transform(y[100:170]), adjusted[100:170])


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(358, 358 + 2 * 220, 2),
        pd.period_range("1990Q1", periods=220, freq="Q"),
        pd.date_range("2000-01-01", periods=220, freq="MS"),
        pd.bdate_range("2020-01-01", periods=220, tz="Europe/Paris"),
    ],
    ids=["integers", "periods", "months", "business days"],
)
def test_features_count_rows_on_any_future_index(index):
    y = step().set_axis(index[:200])
    future = (
        RegimeFeatures().fit(y).transform(pd.DataFrame({"x": 0.0}, index[[149, 150, 205, 219]]))
    )
    assert future.to_dict("list") == {
        "regime": [0, 1, 1, 1],
        "step_1": [0, 1, 1, 1],
        "trend_1": [0, 0, 55, 69],
        "time_since_break": [149, 0, 55, 69],
    }


@pytest.mark.parametrize("strategy", ["recursive", "direct"])
@pytest.mark.parametrize("exogenous", [False, True])
def test_features_serve_reduction_forecasters(strategy, exogenous):
    y, X = step(), pd.DataFrame({"x": np.random.default_rng(1).normal(size=212)})
    past, new, future = (X[:200], X[200:206], X[206:]) if exogenous else (None, None, None)
    reduction = make_reduction(LinearRegression(), strategy, window_length=2)
    pipeline = ForecastingPipeline([RegimeFeatures(features=["step"]), reduction]).fit(y, past, FH)
    np.testing.assert_allclose(pipeline.predict(X=new), 8, atol=1)
    pipeline.update(pd.Series(8.0, range(200, 206), name="y"), new, update_params=False)
    np.testing.assert_allclose(pipeline.predict(X=future), 8, atol=1)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (BreakAwareForecaster(MEAN, window="last"), "post_break"),
        (BreakAwareForecaster(MEAN, BaiPerron), "change-point detector"),
        (BreakAwareForecaster(LinearRegression()), "sktime forecaster"),
        (BreakAdjuster(trend="ct"), "breaking"),
        (RegimeFeatures(features=["steps"]), "time_since_break"),
    ],
    ids=str,
)
def test_bad_parameters_are_explained(estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(step())


@pytest.mark.parametrize(("start", "share"), [(0, 1.0), (90, np.exp(-1.0))])
def test_a_slope_is_damped_only_if_it_has_changed(start, share):
    rows = np.arange(120)
    y = pd.Series(np.random.default_rng(0).normal(size=120) + (rows - start).clip(0))
    y += 20 * (rows >= 40)
    ours = AutoBreakForecaster(MEAN).fit(y).predict([30, 31])
    assert ours.diff().iloc[-1] == pytest.approx(share, abs=0.05)
