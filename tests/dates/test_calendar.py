"""The calendar's regressors against pandas and the holidays package."""

import pickle

import holidays
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from skbreaks import AutoBreaks, BaiPerron, PiecewiseRegressor
from skbreaks.dates._calendar import (
    WORKING,
    DayCount,
    Easter,
    FirstWeekday,
    FirstWorkingDay,
    MonthStart,
    NewYear,
    Window,
)
from skbreaks.dates._clock import Clock, Moments
from tests.support import REGRESSION_DETECTORS, make, over

DAYS = pd.date_range("2018-06", "2025-03")
THANKSGIVING = (DAYS.month == 11) & (DAYS.day_of_week == 3) & ((DAYS.day - 1) // 7 == 3)
WINDOWS = {
    "27 Feb to 1 Mar": (
        Window(NewYear(), 57, 60),
        DAYS.strftime("%m%d").isin(["0227", "0228", "0229", "0301"]),
    ),
    "31 Dec to 1 Jan, on a working day": (
        Window(NewYear(), -1, 0, WORKING),
        (DAYS.is_year_end | DAYS.is_year_start) & (DAYS.day_of_week < 5),
    ),
    "last 2 days of the month": (Window(MonthStart(), -2, -1), DAYS.days_in_month - DAYS.day < 2),
    "day 15 of the month": (Window(MonthStart(), 14, 14), DAYS.day == 15),
    "last working day of the month": (
        Window(FirstWorkingDay(), -1, -1, WORKING),
        DAYS.isin(pd.date_range("2018", "2026", freq="BME")),
    ),
    "4th Thursday of Nov +1 day": (Window(FirstWeekday(3, 10), 22, 22), np.roll(THANKSGIVING, 1)),
    "last Monday of May": (
        Window(FirstWeekday(0, 5), -7, -7),
        (DAYS.month == 5) & (DAYS.day_of_week == 0) & (DAYS.day > 24),
    ),
    "Easter -2 days": (
        Window(Easter(), -2, -2),
        DAYS.isin(pd.date_range("2018", "2026", freq=pd.offsets.Easter()) - pd.Timedelta(days=2)),
    ),
}


@pytest.mark.parametrize("name", WINDOWS)
def test_a_window_has_the_days_of_its_name(name):
    window, expected = WINDOWS[name]
    assert window.name == name
    np.testing.assert_array_equal(window.values(Clock.of(DAYS).moments), expected)


@pytest.mark.parametrize("frequency", ["MS", "ME", "QS", "QE"])
def test_working_days_are_counted_however_a_row_is_dated(frequency):
    counts = pd.Series(1, pd.bdate_range("2019", "2024-12-31")).resample(frequency).sum()
    ours = DayCount(WORKING).values(Clock.of(counts.index).moments)
    assert np.ptp(ours - counts.to_numpy()) < 1e-9 and abs(ours.mean()) < 0.1
    # Rows without dates are the next ones.
    clock = Clock.of(counts.index[:-5])
    later = DayCount(WORKING).values(Moments(clock, clock.time[-1] + np.arange(1.0, 6.0)))
    np.testing.assert_allclose(later, ours[-5:])


def with_holidays(n=800):
    days = DAYS[:n]
    closed = days.isin(CLOSED)
    return pd.Series(50 + np.random.default_rng(0).normal(size=n) - 20 * closed, days)


CLOSED = pd.DatetimeIndex(list(holidays.US(years=range(2018, 2026))))


@over(REGRESSION_DETECTORS)
def test_the_regression_detectors_take_holidays_as_fixed_terms(cls):
    fit = make(cls, holidays="US").fit(with_holidays(400))
    assert fit.coef_["Labor Day"].tolist() == pytest.approx([-20] * len(fit.coef_), abs=4)
    assert fit.residuals_.std() < 1.1


@pytest.mark.parametrize(
    "stated",
    [
        "us",
        holidays.US(),
        CLOSED,
        list(CLOSED.strftime("%Y-%m-%d")),
        dict.fromkeys(CLOSED.date, "closed"),
        pd.DataFrame({"ds": CLOSED, "holiday": "closed"}),
    ],
    ids=lambda stated: type(stated).__name__,
)
@pytest.mark.parametrize("cls", [AutoBreaks, BaiPerron])
def test_holidays_survive_cloning_and_pickling_and_reach_later_years(cls, stated):
    y, before = with_holidays(), len(stated)
    fit = pickle.loads(pickle.dumps(clone(cls(holidays=stated)).fit(y[:400])))
    assert fit.n_breaks_ == 0 and fit.outliers_.empty
    assert fit.score(y[400:700]) > -1.7
    assert len(stated) == before


def test_the_regressor_predicts_holidays():
    y = with_holidays()
    X = pd.DataFrame({"x": np.random.default_rng(1).normal(size=len(y))}, y.index)
    model = PiecewiseRegressor(BaiPerron(holidays="US")).fit(X[:400], y[:400])
    assert model.predict(X.loc[["2019-11-27", "2019-11-28"]]) == pytest.approx([50, 30], abs=3)


@pytest.mark.parametrize(
    ("stated", "y", "words"),
    [
        ("Atlantis", with_holidays(), "ISO code"),
        ("US", with_holidays().to_numpy(), "needs dates"),
        (["Christmas"], with_holidays(), "must hold dates"),
        (7, with_holidays(), "country code"),
    ],
)
def test_bad_holidays_name_the_remedy(stated, y, words):
    with pytest.raises(ValueError, match=words):
        AutoBreaks(holidays=stated).fit(y)
