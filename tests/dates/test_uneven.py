"""Dates on no grid, long gaps and placeholders."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from skbreaks import AutoBreaks, BaiPerron, BreakMonitor, MisspecificationWarning
from skbreaks.dates._clock import Clock
from tests.support import COEFFICIENT_DETECTORS, REGRESSION_DETECTORS, make, over

RNG = np.random.default_rng(3)
ELAPSED = np.cumsum(np.r_[RNG.uniform(0.5, 1.5, 60), RNG.uniform(3, 7, 40)])
DATES = pd.Timestamp("2022") + pd.to_timedelta(ELAPSED, "D").round("s")
LINE = pd.Series(2 * ELAPSED + RNG.normal(size=100), DATES)


def step(n, at, index):
    return pd.Series(np.random.default_rng(0).normal(size=n) + 6 * (np.arange(n) >= at), index)


def test_the_trend_is_in_the_time_that_passed():
    fit = BaiPerron(trend="ct").fit(LINE)
    theirs = sm.OLS(LINE.to_numpy(), sm.add_constant(ELAPSED - ELAPSED[0])).fit()
    per_step = [1.0, np.diff(ELAPSED).mean()]
    np.testing.assert_allclose(fit.coef_.iloc[0], theirs.params * per_step, rtol=1e-4)
    assert "no regular grid" in " ".join(fit.summary().split())


@over([cls for cls in COEFFICIENT_DETECTORS if cls in REGRESSION_DETECTORS])
@pytest.mark.slow
def test_a_line_that_is_sampled_unevenly_has_no_break(cls):
    assert make(cls, trend="ct").fit(LINE).n_breaks_ == 0


def test_the_automatic_detectors_follow_it_too():
    assert AutoBreaks().fit(LINE).n_breaks_ == 0
    assert not BreakMonitor().fit(LINE[:60]).update(LINE[60:]).alarm_


@pytest.mark.parametrize(
    "detector", [AutoBreaks(), BaiPerron(seasonal_period=[365.25], fixed=["seasonal"])], ids=str
)
def test_a_year_is_a_year_on_scattered_days(detector):
    rng, days = np.random.default_rng(2), pd.date_range("2012", "2021-12-31")
    days = days[np.sort(rng.choice(len(days), 160, replace=False))]
    y = 0.2 * np.sin(2 * np.pi * days.day_of_year / 365.25) + rng.normal(0, 0.03, 160)
    fit = detector.fit(pd.Series(y - 0.15 * (np.arange(160) >= 100), days))
    assert fit.change_points_.tolist() == pytest.approx([100], abs=2)
    assert fit.residuals_.std() < 0.04


def test_a_period_in_rows_still_fits_fiscal_months():
    dates = pd.Timestamp("2010-01-04") + pd.to_timedelta(np.cumsum([28, 28, 35] * 40), "D")
    assert Clock.of(dates).moments.season(12).tolist() == (np.arange(120) % 12).tolist()


def test_an_outage_makes_no_season():
    burst = pd.date_range("2024", periods=100, freq="min")
    fit = AutoBreaks().fit(step(200, 150, burst.append(burst + pd.Timedelta("73h"))))
    assert fit.change_points_.tolist() == [150] and not fit.model_["seasonal_period"]


def test_a_placeholder_date_is_named():
    index = pd.DatetimeIndex(["1900"]).append(pd.date_range("2024", periods=299, freq="h"))
    with pytest.warns(MisspecificationWarning, match="1900-01-01"):
        assert AutoBreaks().fit(step(300, 200, index)).change_points_.tolist() == [200]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It caps the address space.")
def test_no_estimator_writes_out_a_long_gap():
    code = """
import resource; resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
import numpy as np, pandas as pd, skbreaks as sb
from sktime.forecasting.naive import NaiveForecaster
burst = pd.date_range("2020", periods=100, freq="ms")
y = pd.Series(np.random.default_rng(0).normal(size=200), burst.append(burst + pd.Timedelta("30D")))
sb.BreakMonitor().fit(y).update(0.0)
sb.AutoBreaks().fit(y), sb.BreakAdjuster().fit_transform(y), sb.RegimeFeatures().fit(y)
assert len(sb.AutoBreakForecaster(NaiveForecaster()).fit(y).predict([1])) == 1
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
