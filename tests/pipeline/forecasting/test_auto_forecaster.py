"""AutoBreakForecaster."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression
from sktime.forecasting.compose import YfromX, make_reduction
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.theta import ThetaForecaster
from sktime.forecasting.trend import TrendForecaster
from sktime.utils.estimator_checks import check_estimator

from skbreaks import AutoBreakForecaster
from tests.designs import monthly

MEAN, FH, T = NaiveForecaster("mean"), np.arange(1, 7), np.arange(200)


def noise(n=200, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def late(rows=8, seed=0):
    return monthly(10 + noise(seed=seed) + 10 * (200 - rows <= T))


@pytest.mark.slow
def test_sktime_checks():
    results = check_estimator(AutoBreakForecaster, raise_exceptions=True, verbose=False)
    assert set(results.values()) == {"PASSED"}


def test_with_nothing_found_it_is_the_base():
    y = monthly(50 + noise())
    ours, base = AutoBreakForecaster(ThetaForecaster(sp=12)).fit(y), ThetaForecaster(sp=12).fit(y)
    assert ours.predict(FH).equals(base.predict(FH))
    assert ours.predict_interval(FH).equals(base.predict_interval(FH))
    assert ours.weights_.to_dict() == {"as given": 1.0}
    assert "No break" in ours.summary()


@pytest.mark.parametrize("rows", [3, 25])
@pytest.mark.parametrize(
    "base",
    [MEAN, TrendForecaster(), make_reduction(LinearRegression(), "direct", window_length=4)],
    ids=["mean", "trend", "direct"],
)
def test_a_recent_shift_is_followed(base, rows):
    ours = AutoBreakForecaster(base).fit(late(rows), fh=FH)
    np.testing.assert_allclose(ours.predict(), 20, atol=1.2)
    assert ours.weights_.sum() == pytest.approx(1)
    assert ours.weights_["as given"] < ours.weights_["jumps removed"]
    assert all(word in ours.summary() for word in ("level up", "jumps removed", "weight"))


def test_the_backtest_and_the_combination_are_what_they_say():
    y = late(40)
    ours = AutoBreakForecaster(MEAN).fit(y, fh=FH)
    for last, error in ours.backtest_.loc["as given"].items():
        assert error == pytest.approx((y[last + 1 : last + 6] - y[:last].mean()).abs().mean())
    parts = [f.predict() * w for f, w in zip(ours.forecasters_, ours.weights_, strict=True)]
    np.testing.assert_allclose(ours.predict(), sum(parts))


def test_a_change_of_slope_favours_the_last_regime():
    ours = AutoBreakForecaster(TrendForecaster()).fit(monthly(noise() + 0.3 * (T - 150).clip(0)))
    assert ours.weights_[["last regime", "trend removed"]].sum() > 0.9
    assert ours.predict([1]).item() == pytest.approx(15, abs=1)


@pytest.mark.parametrize("dated", [True, False])
def test_a_base_without_a_trend_goes_on_at_the_last_regimes_slope(dated):
    line = 0.5 * (np.arange(212) - 120).clip(0)
    y = (monthly if dated else pd.Series)(line[:206] + noise(206))
    ours = AutoBreakForecaster(MEAN).fit(y[:200])
    assert ours.weights_["trend removed"] > 0.9
    np.testing.assert_allclose(ours.predict(FH), line[200:206], atol=1)
    ours.update(y[200:], update_params=False)
    np.testing.assert_allclose(ours.predict(FH), line[206:], atol=1)


def test_a_walk_that_jumped_is_forecast_from_its_end_with_a_walks_intervals():
    y = monthly(noise().cumsum() + 30 * (T >= 150))
    assert AutoBreakForecaster(MEAN).fit(y).predict([1]).item() == pytest.approx(y.iloc[-1], abs=1)
    ours = AutoBreakForecaster(NaiveForecaster()).fit(y)
    assert ours.weights_["trend removed"] > 0.1
    lower, upper = ours.predict_quantiles([1], alpha=stats.norm.cdf([-1, 1])).to_numpy()[0]
    assert 1.9 < upper - lower < 2.8


def test_fitted_values_and_residuals_are_on_the_original_scale():
    y = late(40)
    ours = AutoBreakForecaster(TrendForecaster()).fit(y)
    assert ours.predict_residuals(y).std() < 1.1
    mixed = ours.predict([-50, 0, 1, 2])
    np.testing.assert_allclose(mixed, [10, 20, 20, 20], atol=0.6)
    assert mixed[2:].equals(ours.predict([1, 2]))


@pytest.mark.slow
def test_intervals_cover_after_a_recent_shift_as_the_bases_do_without():
    def coverage(model, rows, seed):
        lower, upper = (
            model.fit(late(rows or 200, seed)).predict_interval([1], coverage=0.9).to_numpy()[0]
        )
        np.testing.assert_allclose(
            model.predict_quantiles([1], alpha=[0.05, 0.95]), [[lower, upper]]
        )
        return np.diff(stats.norm.cdf([lower, upper], 20))

    base = ThetaForecaster(deseasonalize=False)
    ours = np.mean([coverage(AutoBreakForecaster(base), 4, seed) for seed in range(6)])
    assert ours == pytest.approx(np.mean([coverage(base, 0, seed) for seed in range(6)]), abs=0.05)


def test_a_positive_series_stays_positive_for_a_multiplicative_base():
    y = monthly(np.exp(T / 40 + 0.02 * noise() - 1.5 * (T >= 190)))
    forecast = AutoBreakForecaster(ThetaForecaster(sp=12)).fit(y).predict([1]).item()
    assert forecast == pytest.approx(np.exp(5 - 1.5), rel=0.1)


def test_what_exogenous_data_explain_is_no_break():
    X = monthly(1.0 * (np.arange(206) % 190 >= 150)).to_frame("promotion")
    y = monthly(noise() + 5 * (T >= 100)) + 8 * X["promotion"][:200]
    ours = AutoBreakForecaster(YfromX(LinearRegression())).fit(y, X[:200], FH)
    assert ours.change_points_.tolist() == [100]
    np.testing.assert_allclose(ours.predict(X=X[200:]), 5, atol=0.6)


def test_updates_and_panels():
    y = late(20)
    ours = AutoBreakForecaster(MEAN).fit(y[:170])
    assert ours.update(y[170:195]).change_points_.tolist() == [180]
    forecast = ours.update(y[195:], update_params=False).predict([1])
    assert (forecast.index[0], round(forecast.item())) == (y.index[-1] + 1, 20)
    panel = AutoBreakForecaster(MEAN).fit(pd.concat({"a": y, "b": late(0)}).to_frame("y"))
    assert panel.predict([1])["y"].round().tolist() == [20, 10]
    assert "jumps removed" in panel.summary()
