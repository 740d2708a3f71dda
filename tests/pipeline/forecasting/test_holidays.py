"""The forecasters take holidays out of the history, and put them back into the forecast."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sktime.forecasting.compose import make_reduction
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.theta import ThetaForecaster

from skbreaks import AutoBreakForecaster, BreakAdjuster, BreakAwareForecaster
from tests.support import over

DATES = pd.date_range("2019-01-01", "2022-12-31")
FEAST = (DATES.month == 11) & (DATES.day == 16)
wrappers = over([AutoBreakForecaster, BreakAwareForecaster])


def sales(share, seed=0):
    """A level of 100 and then 150, of which a yearly holiday leaves a share."""
    level = np.where(DATES >= "2021-05", 150.0, 100.0) * np.where(FEAST, share, 1.0)
    return pd.Series(level * np.exp(0.03 * np.random.default_rng(seed).normal(size=1461)), DATES)


@wrappers
@pytest.mark.parametrize("share", [0.0, 0.3, 2.0])
def test_a_holiday_in_the_last_row_is_no_new_level(cls, share):
    forecast = cls(NaiveForecaster()).fit(sales(share)[:"2022-11-16"]).predict([1])
    # The base alone is wrong by 100 or more, and the history as given keeps a small weight.
    assert forecast.item() == pytest.approx(150, abs=20)


@pytest.mark.parametrize("share", [0.0, 0.3, 2.0])
def test_a_holiday_ahead_is_forecast_with_its_interval(share):
    model = BreakAwareForecaster(ThetaForecaster(sp=7)).fit(sales(share)[:"2022-11-14"])
    expected = np.array([150, 150 * share, 150])
    np.testing.assert_allclose(model.predict([1, 2, 3]), expected, atol=20)
    np.testing.assert_allclose(model.predict_interval([1, 2, 3]).mean(axis=1), expected, atol=20)


@wrappers
def test_a_holiday_among_new_rows_is_no_new_level(cls):
    y = sales(0.3)
    model = cls(NaiveForecaster("mean", window_length=3)).fit(y[:"2022-11-10"])
    model.update(y["2022-11-11":"2022-11-16"], update_params=False)
    assert model.predict([1]).item() == pytest.approx(150, abs=12)


def test_each_series_of_a_pooled_base_has_its_own_holidays():
    data = pd.concat({0: sales(0.3)[:"2022-11-15"], 1: sales(2.0, 1)[:"2022-11-15"]}).to_frame("y")
    data = data.rename_axis(["id", "t"])
    base = make_reduction(LinearRegression(), window_length=3, pooling="global")
    forecast = AutoBreakForecaster(base).fit(data).predict([1, 2])["y"]
    np.testing.assert_allclose(forecast, [45, 150, 300, 150], rtol=0.15)


def test_the_adjuster_leaves_holidays_in():
    adjusted = BreakAdjuster().fit_transform(sales(0.3))
    assert adjusted[FEAST].mean() == pytest.approx(45, abs=8)


@pytest.mark.parametrize("wrapper", [AutoBreakForecaster, BreakAwareForecaster])
def test_a_holiday_that_was_found_is_forecast_though_nothing_else_was(wrapper):
    days = pd.date_range("2019-01-01", "2023-12-24")
    christmas = (days.month == 12) & (days.day == 25)
    y = pd.Series(100 + np.random.default_rng(0).normal(size=len(days)) - 40 * christmas, days)
    model = wrapper(NaiveForecaster("mean")).fit(y)
    assert model.detector_.episodes_.empty and model.detector_.outliers_.empty
    closed, after = model.predict([1, 2])
    assert 55 < closed < 80 and after == pytest.approx(100, abs=1)
