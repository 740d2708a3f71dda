"""Stated holidays are known by what they are, whatever a year's calendar calls them."""

import holidays
import numpy as np
import pandas as pd
import pytest
from sktime.forecasting.naive import NaiveForecaster

from skbreaks import AutoBreakForecaster, AutoBreaks, BaiPerron, BreakMonitor, BreakWarning


def shop(closed, first, last):
    days = pd.date_range(first, last)
    off = np.array([day.date() in closed for day in days])
    return pd.Series(100 - 20 * off + np.random.default_rng(0).normal(size=len(days)), days)


@pytest.mark.parametrize(
    ("calendar", "first", "last", "end"),
    [
        ("US", "2017-06-01", "2020-06-20", "2020-07-10"),
        ("CN", "2021-01-01", "2023-12-31", "2024-02-29"),
        (
            holidays.country_holidays("CN", language="zh_CN"),
            "2021-01-01",
            "2023-12-31",
            "2024-02-29",
        ),
        ("NZ", "2007-01-01", "2010-12-31", "2011-04-30"),
    ],
    ids=["observed", "substituted", "in Chinese", "two on one day"],
)
def test_every_day_off_is_forecast_without_any_break(calendar, first, last, end):
    closed = holidays.country_holidays(calendar) if isinstance(calendar, str) else calendar
    y = shop(closed, first, end)
    model = AutoBreakForecaster(NaiveForecaster("mean"), AutoBreaks(holidays=calendar))
    forecast = model.fit(y[:last]).predict(np.arange(1, len(y) - len(y[:last]) + 1))
    assert forecast.min() < 85
    np.testing.assert_allclose(forecast, y[forecast.index], atol=5)


def test_an_estimated_holiday_raises_no_alarm():
    dates = {f"{2020 + k}-05-{20 - 4 * k + day}": "Eid" for k in range(4) for day in range(3)}
    names = {day: name + " (estimated)" * (day > "2023") for day, name in dates.items()}
    y = shop({pd.Timestamp(day).date() for day in dates}, "2020-01-01", "2023-05-31")
    assert not BreakMonitor(holidays=names).fit(y[:"2022"]).update(y["2023":]).alarm_


def test_substituted_days_share_their_terms():
    y = shop((), "2010-01-01", "2023-12-31").resample("MS").mean()
    names = BaiPerron(holidays="CN").fit(y).coef_.columns
    assert 0 < names.str.contains("substituted").sum() <= 4


@pytest.mark.parametrize("cls", [AutoBreaks, BreakMonitor])
def test_a_coming_holiday_that_the_history_lacks_is_warned_of(cls):
    y = shop(holidays.country_holidays("US"), "2019-01-01", "2020-12-31")
    with pytest.warns(BreakWarning, match="Juneteenth.*2021-06-19") as caught:
        cls(holidays="US").fit(y)
    assert "Christmas" not in str(caught[0].message)


def test_a_prophet_frame_keeps_both_holidays_of_a_date_and_their_windows():
    dates = ["2019-02-03", "2020-02-02", "2019-01-13", "2019-02-03", "2020-01-12"]
    frame = pd.DataFrame({"holiday": ["final"] * 2 + ["playoff"] * 3, "ds": dates})
    frame["upper_window"] = [1, 1, None, None, None]
    y = shop((), "2019-01-01", "2020-12-31")
    y[dates[:2]] += 30
    y[dates[2:]] += 20
    y[["2019-02-04", "2020-02-03"]] -= 10
    sizes = BaiPerron(holidays=frame).fit(y).coef_.iloc[0].drop("const").to_dict()
    assert sizes == pytest.approx({"final": 30, "final +1 day": -10, "playoff": 20}, abs=3)
    with pytest.raises(ValueError, match="lower_window"):
        BaiPerron(holidays=frame.assign(lower_window=2)).fit(y)
