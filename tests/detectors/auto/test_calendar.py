"""What recurs by the calendar, and events that the caller knows."""

import holidays
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from skbreaks import AutoBreaks, MisspecificationWarning
from tests.designs import CALENDARS, ar, monthly

PAYDAYS = pd.date_range("2020-01-10", "2024-01-05", freq="14D")


def daily(n, seed=0):
    noise = np.random.default_rng(seed).standard_normal(n)
    return pd.Series(100 + 4 * noise, pd.date_range("2020-02-01", periods=n), name="sales")


@pytest.mark.parametrize("name", CALENDARS)
def test_the_calendar_is_no_break_and_hides_none(name):
    right = 0
    for seed in range(4):
        y = CALENDARS[name](np.random.default_rng(seed))
        row = 3 * len(y) // 5
        found = AutoBreaks().fit(y + 12 * (np.arange(len(y)) >= row)).change_points_
        right += found.tolist() == pytest.approx([row], abs=3)
    assert right >= 3


@pytest.mark.parametrize(
    ("name", "n", "when"),
    [
        ("22 Dec to 31 Dec", 730, lambda d: (d.month == 12) & (d.day >= 22)),
        ("last 5 days of the month", 200, lambda d: d.days_in_month - d.day < 5),
        ("day 15 of the month", 400, lambda d: d.day == 15),
        ("every other Friday, as on 2024-01-05", 300, lambda d: d.isin(PAYDAYS)),
        ("1st Monday of Sep", 1100, lambda d: (d.month == 9) & (d.day_of_week == 0) & (d.day < 8)),
        ("1 Jun to 31 Aug", 800, lambda d: d.month.isin([6, 7, 8])),
    ],
)
def test_what_recurs_is_named_and_measured(name, n, when):
    y = daily(n)
    fit = AutoBreaks(0.01, log=False).fit(y - 40 * when(y.index))
    assert fit.verdict_ == "stable" and fit.episodes_.empty and fit.outliers_.empty
    assert name in fit.model_["calendar"] and name in fit.summary()
    errors = fit.components_["calendar"] + 40 * when(y.index)
    assert np.sqrt(np.mean(errors**2)) < 1.0


def test_what_happened_once_is_no_calendar_effect():
    y = daily(1100)
    y["2021-03-10":"2021-03-19"] -= 50
    fit = AutoBreaks().fit(y)
    assert not fit.model_["calendar"]
    assert fit.episodes_["first"].tolist() == [pd.Timestamp("2021-03-10")]


def test_the_days_around_a_stated_holiday_are_learnt():
    y, calendar = daily(1100), holidays.US(years=range(2020, 2024))
    days = pd.DatetimeIndex(calendar.get_named("Thanksgiving"))
    effect = -30 * y.index.isin(days) + 25 * y.index.isin(days + pd.Timedelta(days=1))
    fit = AutoBreaks(holidays="US", log=False).fit(y + effect)
    assert np.abs(fit.components_["calendar"] - effect).max() < 9 and fit.outliers_.empty


def test_working_days_in_months():
    days = pd.Series(1.0, pd.bdate_range("2005", "2016-12-31")).resample("MS").sum()
    fit = AutoBreaks(log=False).fit(5 * days + np.random.default_rng(0).normal(size=len(days)))
    assert fit.coef_["each working day"].item() == pytest.approx(5, abs=0.3)
    assert fit.residuals_.std() < 1.1


def test_the_chinese_new_year_moves_between_months():
    firsts = holidays.CN(years=range(2005, 2020), language="en_US").get_named(
        "Chinese New Year (Spring Festival)", "exact"
    )
    starts = pd.Series(firsts).groupby([day.year for day in firsts]).min()
    output = pd.Series(1.0, pd.date_range("2005", "2019-12-31"))
    for start in pd.to_datetime(starts):
        output[start : start + pd.Timedelta(days=13)] = 0.0
    y = 100 * output.resample("MS").mean() + np.random.default_rng(0).normal(size=180)
    stated, plain = (AutoBreaks(holidays=own).fit(y) for own in ("CN", None))
    assert stated.n_breaks_ == 0 and stated.residuals_.std() < 0.5 * plain.residuals_.std()


def test_an_event_has_the_effect_that_statsmodels_gives_it():
    rows = np.arange(300)
    during = np.column_stack([rows >= 180, (rows >= 60) & (rows < 72)]).astype(float)
    y = monthly(ar(np.random.default_rng(1), 300, 0.6) + during @ [4, -3])
    events = {"law": "1995-01", "strike": ("1985", "1985")}
    fit = AutoBreaks(trend="c", log=False, events=events).fit(y)
    theirs = sm.tsa.ARIMA(y.to_numpy(), during, (1, 0, 0)).fit()
    np.testing.assert_allclose(fit.effects_["size"], theirs.params[1:3], atol=0.05)
    widths = (fit.effects_["upper"] - fit.effects_["lower"]) / (2 * 1.96 * theirs.bse[1:3])
    assert widths.between(0.9, 1.8).all() and fit.n_breaks_ == 0
    np.testing.assert_allclose(fit.counterfactual_, y - during @ fit.effects_["size"])
    assert "without the events" in [line.get_label() for line in fit.plot().lines]
    assert "strike" in fit.summary()


def test_an_event_in_proportion_leaves_other_breaks_to_be_found():
    rows = np.arange(200)
    y = daily(200) * np.where(rows >= 50, 3, 1) * np.where(rows >= 140, 0.5, 1)
    fit = AutoBreaks(events={"price": y.index[140]}).fit(y)
    assert fit.change_points_.max() == 50
    assert fit.effects_.loc["price", "size"] == pytest.approx(-50, abs=2)
    assert fit.counterfactual_[140:].mean() == pytest.approx(300, abs=6)


@pytest.mark.parametrize(
    ("index", "event"),
    [
        (pd.RangeIndex(100), (40, 49)),
        (pd.Index(range(1900, 2000)), (1940, 1949)),
        (pd.Index([f"lot {i}" for i in range(100)]), ("lot 40", "lot 49")),
        (pd.date_range("2020", periods=100), (40, 49)),
        (pd.date_range("2020", periods=100, freq="12h", tz="CET"), ("2020-01-21", "2020-01-25")),
        (pd.period_range("1900", periods=100, freq="Y"), (1940, "1949")),
    ],
)
def test_a_window_includes_both_its_ends(index, event):
    during = np.arange(100) // 10 == 4
    y = pd.Series(daily(100).to_numpy() - 30 * during, index)
    fit = AutoBreaks(events={"closed": event}).fit(y)
    np.testing.assert_array_equal(fit.counterfactual_ != y, during)


def test_an_event_outside_the_data_is_named():
    with pytest.warns(MisspecificationWarning, match="later"):
        fit = AutoBreaks(events={"earlier": "2019", "later": "2031"}).fit(daily(100))
    assert fit.effects_.isna().all(axis=None) and fit.counterfactual_.equals(daily(100))


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ({"a": "soon"}, "no date"),
        ({"a": ("2020-03-05", "2020-03-01")}, "ends before"),
        (["2020-03-05"], "a dict"),
    ],
)
def test_bad_events_name_the_remedy(events, words):
    with pytest.raises(ValueError, match=words):
        AutoBreaks(events=events).fit(daily(100))


@pytest.mark.slow
def test_a_drift_that_is_cut_into_steps_does_not_make_a_placebo_significant():
    rejected = []
    for rng in map(np.random.default_rng, range(150)):
        y = rng.normal(size=120) + 0.3 * rng.normal(size=120).cumsum()
        if (fit := AutoBreaks(events={"placebo": 60}).fit(y)).n_breaks_:
            rejected.append(fit.effects_["p_value"].item() < 0.05)
    assert len(rejected) > 20 and np.mean(rejected) < 0.15


@pytest.mark.parametrize("seed", [2, 3])
def test_a_step_on_a_quiet_weekend_is_found_once_the_seasons_are_known(seed):
    y = CALENDARS["quiet weekends"](np.random.default_rng(seed))
    row = 3 * len(y) // 5
    assert y.index[row].day_name() == "Saturday"
    assert AutoBreaks().fit(y + 12 * (np.arange(len(y)) >= row)).change_points_.tolist() == [row]
