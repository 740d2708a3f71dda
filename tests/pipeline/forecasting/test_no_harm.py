"""What the forecasters and the adjuster take out and leave in, and which detector they use."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LinearRegression
from sktime.forecasting.compose import make_reduction
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.theta import ThetaForecaster

from skbreaks import (
    AutoBreakForecaster,
    AutoBreaks,
    BaiPerron,
    BreakAdjuster,
    BreakAwareForecaster,
    CommonBreaks,
    RegimeEncoder,
)
from skbreaks.datasets import load_real_interest_rate
from tests.designs import monthly
from tests.support import over

MEAN = NaiveForecaster("mean")
wrappers = over([AutoBreakForecaster, BreakAwareForecaster])


def noise(n, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


def daily(values):
    return pd.Series(values, pd.date_range("2020-02-03", periods=len(values)), name="y")


def panel(series):
    return pd.concat(dict(enumerate(series)), names=["id", "t"]).to_frame("y")


@wrappers
@pytest.mark.slow
def test_what_recurs_is_in_the_forecast(cls):
    y = daily(100 + 4 * noise(1409))
    y -= 50 * ((y.index.month == 12) & (y.index.day >= 22))
    forecast = (
        cls(NaiveForecaster(sp=365)).fit(y + 30 * (y.index > "2023-06")).predict(range(1, 22))
    )
    assert forecast["2023-12-22":"2023-12-31"].mean() == pytest.approx(80, abs=12)


@wrappers
def test_an_ongoing_episode_fades_in_the_forecast(cls):
    since = np.arange(162) - 143
    shock = 40 * (since >= 0) * 0.8 ** since.clip(0)
    forecast = cls(MEAN).fit(monthly(50 + noise(150) + shock[:150])).predict(range(1, 13))
    np.testing.assert_allclose(forecast, 50 + shock[150:], atol=2.5)


def test_the_adjuster_takes_out_episodes_and_outliers_and_still_inverts():
    y = monthly(noise(200))
    disturbed = y + 9 * y.index.isin(y.index[60:70]) - 20 * (y.index == y.index[150])
    adjuster = BreakAdjuster().fit(disturbed)
    assert (adjuster.transform(disturbed) - y).abs().max() < 2
    np.testing.assert_allclose(adjuster.inverse_transform(adjuster.transform(disturbed)), disturbed)


def test_the_adjuster_gives_the_history_the_new_seasons():
    wave = 3 * np.sin(np.pi * np.arange(168) / 6)
    adjusted = BreakAdjuster().fit_transform(monthly(noise(168) + wave * np.repeat([1, -1], 84)))
    assert (adjusted + wave).std() < 1.15


@wrappers
@pytest.mark.parametrize("detector", [None, BaiPerron(1)], ids=str)
def test_closed_days_stay_zero(cls, detector):
    rows = np.arange(245)
    week = np.array([1, 0.9, 0.95, 1.05, 1.3, 1.5, 0])[rows % 7]
    y = daily(200 * week * np.where(rows >= 200, 1.6, 1) * np.exp(0.08 * noise(245)))
    forecast = cls(NaiveForecaster("mean", sp=7), detector).fit(y).predict([6, 7])
    assert forecast.tolist() == [pytest.approx(480, rel=0.1), pytest.approx(0, abs=0.5)]


@wrappers
def test_counts_are_not_forecast_below_zero(cls):
    y = daily(1.0 * np.random.default_rng(0).poisson(np.r_[[100] * 160, np.linspace(100, 5, 40)]))
    model = cls(ThetaForecaster(deseasonalize=False)).fit(y, fh=range(1, 21))
    assert model.predict().min() >= 0 and model.predict_interval().min(axis=None) >= 0


@wrappers
def test_a_pooled_base_stays_one_model(cls):
    data = panel(monthly(20 + noise(120, i) + 9 * i * (np.arange(120) >= 110)) for i in range(3))
    model = cls(make_reduction(LinearRegression(), window_length=3, pooling="global")).fit(data)
    assert len(model.forecasters_) == 1 and model.change_points_[2].tolist() == [110]
    assert model.predict([6])["y"].tolist() == pytest.approx([20, 29, 38], abs=2)


@wrappers
def test_common_breaks_serve_fit_predict_and_are_looked_for_again(cls):
    rows = np.arange(160)
    data = panel(monthly(noise(160, i) + 6 * (rows >= 60) + 8 * (rows >= 135)) for i in range(3))
    old, model = np.tile(rows < 120, 3), cls(MEAN, CommonBreaks(n_boot=39))
    assert model.fit_predict(data[old], fh=[1])["y"].tolist() == pytest.approx([6] * 3, abs=1)
    assert model.update(data[~old]).change_points_.tolist() == [60, 135]
    assert model.predict([1])["y"].tolist() == pytest.approx([14] * 3, abs=1)


@wrappers
def test_after_a_break_names_durations_and_known_rows_keep_their_meaning(cls):
    y = daily(20 + noise(120) + 8 * (np.arange(120) >= 60)).to_frame("sales")
    model = cls(NaiveForecaster()).fit(y, fh=pd.to_timedelta([1, 3], "D"))
    assert model.predict().index.tolist() == [y.index[-1] + pd.Timedelta(days=k) for k in (1, 3)]
    assert model.predict_interval([1]).columns[0][0] == "sales"
    again = cls(NaiveForecaster()).fit(y).update_predict(y[100:104], update_params=False)
    assert again.index.tolist() == y.index[101:104].tolist()


def test_nested_parameters_choose_between_the_default_and_the_named_detector():
    tuned = BreakAwareForecaster(MEAN).set_params(detector__alpha=0.1)
    assert isinstance(tuned.detector, AutoBreaks)
    named = tuned.clone().set_params(detector__selection="bic").detector
    assert (type(named), named.alpha, named.selection, named.trend) == (BaiPerron, 0.1, "bic", "ct")
    assert isinstance(BreakAdjuster().set_params(detector__trend="n").detector, BaiPerron)


def test_tuning_the_default_keeps_the_regressors_in_its_sight():
    X = daily(noise(200, 2) + 5 * (np.arange(200) >= 100)).to_frame("x")
    tuned = clone(RegimeEncoder().set_params(detector__alpha=0.01))
    assert tuned.fit(X, 2 * X["x"] + noise(200, 3)).change_points_.size == 0


def test_a_date_column_in_a_column_transformer():
    X = daily(noise(120, 1)).rename_axis("date").reset_index(name="a")
    both = ColumnTransformer([("r", RegimeEncoder(features=["step"]), ["date", "a"])])
    both.fit(X, noise(120) + 6 * (np.arange(120) >= 90))
    assert both.get_feature_names_out().tolist() == ["r__a", "r__step_1"]


def test_the_adjuster_takes_out_what_the_detector_reports():
    adjusted = BreakAdjuster().fit_transform(load_real_interest_rate())
    assert adjusted["1973":"1979"].mean() == pytest.approx(adjusted["1981":].mean(), abs=2)
