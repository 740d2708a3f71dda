"""A few repeated time stamps are averaged, and positions stay those of the caller's rows."""

import numpy as np
import pandas as pd
import pytest
from sktime.forecasting.naive import NaiveForecaster

from skbreaks import AutoBreakForecaster, AutoBreaks, BreakAdjuster, BreakMonitor, BreakWarning
from tests.support import EVERY_DETECTOR, make, over, shifted

# The clock goes back after row 43, so four quarters of an hour come again.
TIMES = pd.date_range("2024-10-26 16:00", periods=120, freq="15min", tz="Europe/Paris")
Y = shifted().set_axis(TIMES.tz_localize(None))
MEANS = Y.groupby(level=0).mean()


@over([cls for cls in EVERY_DETECTOR if cls is not BreakMonitor])
def test_a_detector_gives_what_the_means_give(cls):
    with pytest.warns(BreakWarning, match=r"4 row\(s\) repeat.*rows 44"):
        ours = make(cls).fit(Y)
    plain = make(cls).fit(MEANS)
    assert ours.breaks_["first_after"].tolist() == plain.breaks_["first_after"].tolist()
    assert Y.index[ours.change_points_].tolist() == plain.breaks_["first_after"].tolist()
    np.testing.assert_allclose(ours.coef_, plain.coef_, rtol=0.02, atol=0.02)
    assert ours.fitted_.index.equals(Y.index) and np.isfinite(ours.score(Y))


def test_updates_and_a_monitor_go_on():
    assert AutoBreaks().fit(Y[:60]).update(Y[60:]).change_points_.tolist() == [70]
    for split in 40, 60:
        assert BreakMonitor().fit(Y[:split]).update(Y[split:]).alarms_["change_point"][0] == 70


def test_counts_stay_counts():
    counts = pd.Series(np.random.default_rng(0).poisson(3, 120), Y.index)
    assert AutoBreaks().fit(counts).model_["family"] == "count"


def test_forecasters_and_transformers_take_the_means():
    model = AutoBreakForecaster(NaiveForecaster("mean"))
    with pytest.warns(BreakWarning, match="averaged"):
        forecast = model.fit(Y).predict([1])
    pd.testing.assert_series_equal(forecast, model.fit(MEANS).predict([1]))
    np.testing.assert_allclose(*(BreakAdjuster().fit_transform(own) for own in (Y, MEANS)))


def test_a_table_of_many_rows_a_date_is_sent_elsewhere():
    with pytest.raises(ValueError, match=r"ModelBreaks.*detect_many"):
        AutoBreaks().fit(Y.set_axis(Y.index.floor("h").sort_values()))
