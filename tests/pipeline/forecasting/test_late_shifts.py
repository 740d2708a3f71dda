"""Recent breaks, updates and other libraries' detectors, in the forecaster and transformers."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.preprocessing import StandardScaler
from sktime.detection.bs import BinarySegmentation
from sktime.detection.clust import ClusterSegmenter
from sktime.forecasting.auto_reg import AutoREG
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.compose import make_reduction
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.sarimax import SARIMAX

from skbreaks import (
    AutoBreakForecaster,
    BaiPerron,
    BreakAdjuster,
    BreakAwareForecaster,
    RegimeFeatures,
)
from skbreaks.pipeline.forecasting._bases import shortest_window
from tests.designs import monthly
from tests.support import over, shifted

MEAN, T = NaiveForecaster("mean"), np.arange(200)
NOISE = np.random.default_rng(0).normal(size=200)
wrappers = over([BreakAwareForecaster, AutoBreakForecaster])


@pytest.mark.parametrize("rows", [3, 15, 25])
def test_the_defaults_date_a_shift_in_the_last_rows(rows):
    y = pd.Series(10 + NOISE + 10 * (200 - rows <= T))
    assert RegimeFeatures().fit(y).change_points_.tolist() == [200 - rows]
    for model in BreakAdjuster() * MEAN, BreakAwareForecaster(MEAN):
        assert model.fit(y).predict([1]).item() == pytest.approx(20, abs=1)


@pytest.mark.parametrize("trend", ["auto", "breaking"])
def test_a_slope_is_not_extended_from_a_short_regime(trend):
    y = pd.Series(10 + NOISE + (T >= 190) * (10 + 0.8 * (T - 190)))
    adjusted = BreakAdjuster(BaiPerron(1, trimming=5), trend=trend).fit_transform(y)
    np.testing.assert_allclose(adjusted[:190], y[190:].mean(), atol=4)


@pytest.mark.parametrize("window", ["post_break", "average", "cross_validation"])
def test_borrowed_rows_lose_their_jump(window):
    y = pd.Series(NOISE + 10 * (T >= 195))
    model = BreakAwareForecaster(MEAN, BaiPerron(1, trimming=3), window).fit(y)
    assert model.window_starts_[-1] <= 176
    assert model.predict([1]).item() == pytest.approx(10, abs=1)


@wrappers
@pytest.mark.parametrize("piped", [False, True])
def test_a_detector_with_a_target_sees_x(cls, piped):
    X = pd.DataFrame({"a": np.cos(T) + 2 * (-1) ** T})
    y, detector = np.repeat([3, -3], [120, 80]) * X["a"] + NOISE, BaiPerron(target="y")
    model = cls(MEAN, StandardScaler() * detector if piped else detector).fit(y.rename("y"), X)
    assert model.change_points_.tolist() == [120]
    assert np.isfinite(model.predict([1])).all()


def test_the_minimum_window_knows_lags_and_seasonal_orders():
    assert shortest_window(AutoREG(lags=[1, 12]), 5, 1) > 25
    assert shortest_window(SARIMAX(seasonal_order=(1, 1, 0, 12)), 5, 1) > 48


def test_a_base_that_needs_more_rows_than_it_says_gets_them():
    class Hungry(NaiveForecaster):
        def _fit(self, y, X, fh):
            if len(y) < 90:
                raise ValueError("too few")
            return super()._fit(y, X, fh)

    model = BreakAwareForecaster(Hungry("mean")).fit(shifted())
    assert model.window_starts_[0] <= 30
    assert model.predict([1]).item() == pytest.approx(12, abs=1)


@wrappers
@pytest.mark.parametrize("refit", [True, False])
def test_forecasts_follow_the_data_through_updates_and_revisions(cls, refit):
    y = shifted()
    model = cls(make_reduction(LinearRegression(), window_length=3)).fit(y[:100])
    model.predict(ForecastingHorizon(y.index[100:105], is_relative=False))
    assert model.update(y[100:110], update_params=refit).predict([1]).index[0] == y.index[110]
    model.update(y[90:95] + 1, update_params=refit)
    assert model.predict([1]).index[0] == model.cutoff[0] + 1 == y.index[110]


@pytest.mark.parametrize(
    "detector", [BinarySegmentation(threshold=10), ClusterSegmenter()], ids=str
)
def test_sktime_detectors_and_segmenters_follow_our_convention(detector):
    y = monthly(10.0 * (T >= 80))
    assert BreakAdjuster(detector).fit(y).change_points_.tolist() == [80]
