"""Gaps, seasons and the placing of dated rows, over the registry of estimators."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sktime.forecasting.naive import NaiveForecaster

from skbreaks import (
    BaiPerron,
    BreakAdjuster,
    BreakAwareForecaster,
    PiecewiseRegressor,
    RegimeFeatures,
)
from skbreaks.dates._clock import Clock
from tests.support import (
    COEFFICIENT_DETECTORS,
    DETECTORS,
    REGRESSION_DETECTORS,
    make,
    over,
    shifted,
)

N = 140
T = np.arange(N)
NOISE = np.random.default_rng(0).normal(size=N)
HOURS = pd.date_range("2023-10-26", periods=400, freq="h", tz="Europe/Berlin")
GRIDS = {
    "days": (pd.date_range("2020-01-01", periods=N), 7),
    "business days": (pd.bdate_range("2020-01-01", periods=N), 5),
    "six-day week": (pd.bdate_range("2020-01-01", periods=N, freq="C", weekmask="1111110"), 6),
    "local days": (pd.date_range("2020-01-01", periods=N, tz="America/New_York"), 7),
    "weeks": (pd.date_range("2020-01-01", periods=N, freq="W"), 4),
    "business month ends": (pd.date_range("2000-01-01", periods=N, freq="BME"), 12),
    "months": (pd.date_range("2000-01-01", periods=N, freq="ME"), 12),
    "quarters": (pd.period_range("1600Q1", periods=N, freq="Q"), 4),
    "daily periods": (pd.period_range("2020-01-01", periods=N, freq="D"), 7),
    "office hours": (
        pd.date_range(
            "2020-01-06", periods=N, freq=pd.offsets.BusinessHour(start="9:00", end="16:00")
        ),
        7,
    ),
    "a logger": (pd.date_range("2020", periods=N, freq="10min") + pd.to_timedelta(NOISE, "s"), 6),
    "durations": (pd.to_timedelta(T, "h"), 6),
}
grids = pytest.mark.parametrize(("dates", "period"), GRIDS.values(), ids=list(GRIDS))
DAYS = GRIDS["days"][0]


def without_lags(cls, **params):
    """Build a detector that adds no lags, and needs few draws and no table that is not shipped."""
    own = {
        "SmoothTransitionBreaks": {"correction": "none"},
        "BootstrapBreaks": {"n_boot": 19, "max_breaks": 1},
        "JointBreaks": {"max_variance_breaks": 0},
    }
    return make(cls, **params, **own.get(cls.__name__, {}))


def seasonal(dates=DAYS, period=7):
    return pd.Series(NOISE + 0.1 * T + 6 * (T % period == 2) + 8 * (T >= 80), dates, name="y")


@grids
def test_time_counts_the_steps_of_the_grid_through_holes_and_beyond(dates, period):
    kept = np.delete(T[:120], [9, 30, 31, 32, 77])
    clock = Clock.of(dates[kept])
    assert clock.time.tolist() == kept.tolist()
    assert clock.locate(dates[::-1]).time.tolist() == T[::-1].tolist()
    assert clock.locate(dates).season(period).tolist() == (T % period).tolist()
    assert clock.follow(pd.RangeIndex(20)).season(period).tolist() == (T[120:] % period).tolist()


@over(REGRESSION_DETECTORS)
@pytest.mark.parametrize("seed", range(len(GRIDS)))
def test_deleting_rows_equals_marking_them_missing(cls, seed):
    rng, (dates, period) = np.random.default_rng(seed), list(GRIDS.values())[seed]
    frame = seasonal(dates, period).to_frame().assign(x=rng.normal(size=N))
    gone = rng.random(N) < rng.uniform(0.05, 0.3)
    periods = [None, period, [period, 30.5], 9.5][rng.integers(4)]
    fixed = ["seasonal"] * (periods is not None)
    model = without_lags(
        cls,
        target="y",
        trend=["c", "ct"][seed % 2],
        seasonal_period=periods,
        fixed=fixed,
        missing="drop",
    )
    deleted = model.clone().fit(frame[~gone])
    marked = model.fit(frame.assign(y=frame["y"].mask(gone)))
    assert deleted.breaks_["first_after"].equals(marked.breaks_["first_after"])
    np.testing.assert_allclose(deleted.residuals_, marked.residuals_[~gone], atol=1e-5)


@over(DETECTORS)
def test_a_hole_in_a_line_leaves_the_slope_and_the_summary_says_how_time_ran(cls):
    y = pd.Series(NOISE + T, DAYS).drop(DAYS[50:80])
    model = without_lags(cls, **({"trend": "ct"} if "trend" in cls.get_param_names() else {})).fit(
        y
    )
    assert model.residuals_.std() < 1.2
    assert "one day; 30 dates are absent" in " ".join(model.summary().split())
    words = "Time is the index" if cls.__name__ == "AutoBreaks" else "Time is counted in rows"
    assert words in " ".join(model.fit(y.set_axis(np.delete(T, range(50, 80)))).summary().split())


@over(REGRESSION_DETECTORS)
@pytest.mark.parametrize("as_text", [False, True])
def test_seasons_follow_the_wall_clock_through_summer_time(cls, as_text):
    y = pd.Series(10 * (HOURS.hour // 8 == 1) + np.random.default_rng(0).normal(size=400), HOURS)
    model = without_lags(cls, seasonal_period=24, fixed=["seasonal"])
    assert model.fit(y.set_axis(HOURS.astype(str)) if as_text else y).residuals_.std() < 1.05


def test_a_week_of_business_days_can_be_called_five_or_seven():
    y = seasonal(*GRIDS["business days"])
    five, seven = (
        BaiPerron(seasonal_period=p, trend="ct", fixed=["seasonal"]).fit(y) for p in (5, 7)
    )
    np.testing.assert_allclose(five.residuals_, seven.residuals_, atol=1e-8)


@over(DETECTORS)
def test_a_dated_row_scores_the_same_alone_in_a_batch_and_in_training(cls):
    y = seasonal()
    stated = {"trend": "ct", "seasonal_period": 7, "fixed": ["seasonal"]}
    model = without_lags(cls, **stated) if cls in REGRESSION_DETECTORS else make(cls)
    model.fit(y[:120])
    for rows in [20, 100, 125], range(10, 120, 7):
        batch = y.iloc[sorted(rows)]
        assert model.score(batch) == pytest.approx(
            np.mean([model.score(batch[[d]]) for d in batch.index])
        )
    assert model.score(y[10:60]) > -2.5
    if cls in REGRESSION_DETECTORS:
        assert model.score(y[130:]) > model.score(y[130:].to_numpy())
    assert model.score(y[120:].to_numpy()) == pytest.approx(model.score(y[120:]))
    assert model.score(y[120:].to_period()) == pytest.approx(model.score(y[120:]))


@over(COEFFICIENT_DETECTORS)
def test_folds_with_a_gap_choose_the_true_season(cls):
    y = pd.Series(NOISE + 6 * (T % 7 == 2), DAYS)
    folds = TimeSeriesSplit(2, test_size=14, gap=1)
    search = GridSearchCV(without_lags(cls), {"seasonal_period": [None, 7]}, cv=folds).fit(y)
    assert search.best_params_ == {"seasonal_period": 7}


def test_the_regressor_places_dated_rows_in_any_order():
    X, y = pd.DataFrame({"x": np.cos(T)}, DAYS), seasonal()
    detector = BaiPerron(trend="ct", seasonal_period=7, fixed=["seasonal"])
    model = PiecewiseRegressor(detector).fit(X[:120], y[:120])
    np.testing.assert_allclose(model.predict(X[:120]), model.detector_.fitted_)
    np.testing.assert_allclose(model.predict(X.iloc[[139, 3, 3]]), model.predict(X)[[139, 3, 3]])
    np.testing.assert_allclose(
        model.predict(X[120:].reset_index(drop=True)), model.predict(X[120:])
    )


@pytest.mark.parametrize("grid", ["days", "business days", "months", "daily periods"])
def test_forecasting_estimators_follow_the_calendar_through_holes(grid):
    dates, period = GRIDS[grid]
    y = seasonal(dates, period)
    holed = y[:130].drop(dates[[20, 50, 51, 100, 127]])
    model = BreakAwareForecaster(NaiveForecaster(sp=period)).fit(holed)
    forecast = model.predict(np.arange(1, 6))
    assert forecast.index.equals(dates[130:135])
    np.testing.assert_allclose(forecast, y[130:135], atol=4.5)
    for refit in False, True:
        assert model.update(y[132:137], update_params=refit).predict([1]).index[0] == dates[137]
    adjusted = BreakAdjuster().fit_transform(holed)
    np.testing.assert_allclose((adjusted - holed)[:70], 8, atol=1)
    assert RegimeFeatures().fit(holed).transform(y.to_frame())["trend_1"].iloc[-1] == N - 81


@over(REGRESSION_DETECTORS)
def test_lists_of_periods_and_lags_are_the_regression_written_out(cls):
    y = pd.Series(NOISE + np.sin(T / 5), DAYS)
    model = without_lags(cls, seasonal_period=[3, 31.4], lags=[1, 12], trimming=70).fit(y)
    waves = [f(2 * np.pi * k * T / 31.4) for k in range(1, 5) for f in (np.sin, np.cos)]
    design = np.column_stack([np.ones(N), T % 3 == 1, T % 3 == 2, *waves, y.shift(1), y.shift(12)])
    fit = sm.OLS(y, design, missing="drop").fit()
    np.testing.assert_allclose(model.coef_.iloc[0], fit.params, atol=1e-8)
    np.testing.assert_allclose(model.fitted_.dropna(), fit.fittedvalues)
    assert model.lags_ == [1, 12]
    assert model.coef_.columns[[1, 3, -1]].tolist() == ["season3_1", "sin1_31.4", "lag12"]


@pytest.mark.parametrize(
    "params", [{"lags": [0, 1]}, {"lags": [2, 2]}, {"seasonal_period": [7, 0.5]}]
)
def test_bad_lists_are_refused(params):
    with pytest.raises(ValueError, match="must be"):
        BaiPerron(**params).fit(NOISE)


@over(DETECTORS)
def test_fit_and_residuals_add_up_on_the_callers_index(cls):
    y = shifted().set_axis(shifted().index.strftime("%b %Y"))
    model = make(cls).fit(y)
    assert model.fitted_.index.equals(y.index)
    np.testing.assert_allclose((model.fitted_ + model.residuals_)[20:], y[20:])
    assert abs(model.residuals_[:70].mean()) < 0.5
