"""BreakMonitor."""

import pickle
import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
import polars as pl
import pytest

from skbreaks import (
    BreakMonitor,
    BreakWarning,
    HorizonWarning,
    MisspecificationWarning,
    ShortSeriesWarning,
    UnreliableTestWarning,
    UnstableHistoryWarning,
)
from skbreaks.datasets import load_nile
from tests.designs import NO_BREAK, ar, arch, monthly, season
from tests.inputs.test_input import CONTAINERS, INDEXES, Y
from tests.support import STABILITY, stability_case

METHODS = pytest.mark.parametrize("method", ["multiscale", "cusum", "mosum"])
T = np.arange(400)


def noise(seed=0, n=400):
    return np.random.default_rng(seed).normal(size=n)


def watch(data, history=200, **params):
    return BreakMonitor(**params).fit(data[:history]).update(data[history:])


def regression(slope=2.0):
    frame = pd.DataFrame({"x": noise(1), "shop": pd.Categorical(np.where(noise(2) > 0, "a", "b"))})
    y = noise() + np.where(T < 300, 2.0, slope) * frame["x"] + 3 * (frame["shop"] == "a")
    return frame.assign(y=y)


@pytest.mark.parametrize("case", STABILITY, ids=lambda case: case["data"])
@pytest.mark.parametrize("method", ["cusum", "mosum"])
def test_alarms_match_strucchange(case, method):
    ours = watch(stability_case(case), case["monitor"]["history"], method=method, target="y")
    row = case["monitor"][method]
    assert (ours.alarm_, ours.alarm_at_) == (row is not None, row and row - 1)


def test_classical_boundaries_are_the_published_ones():
    x = (T[200:] + 1) / 200
    wanted = np.sqrt(x * (x - 1) * (7.8147 + np.log(x / (x - 1))))
    np.testing.assert_allclose(watch(noise(), method="cusum").boundary_, wanted, rtol=1e-5)
    # This horizon is just off the published case, so its boundary is simulated.
    simulated = watch(noise(), method="mosum", horizon=1780).boundary_.iloc[0]
    assert simulated == pytest.approx(1.9020 * np.sqrt(2), rel=0.02)


@pytest.mark.slow
def test_false_alarms_keep_their_level_over_many_streams():
    """300 streams: 5% would be 15 alarms, and over 27 has a chance of 0.1%."""
    monitors = [
        BreakMonitor(horizon=400).fit(ar(np.random.default_rng([1, seed]), 150, 0.3 * (seed % 2)))
        for seed in range(300)
    ]
    alarms = 0
    for seed, monitor in enumerate(monitors):
        stream = ar(np.random.default_rng([2, seed]), 400, 0.3 * (seed % 2))
        alarms += monitor.update(stream).alarm_
    assert 2 <= alarms <= 27


@pytest.mark.parametrize("design", NO_BREAK)
@pytest.mark.slow
def test_ordinary_streams_rarely_raise_the_alarm(design):
    streams = [monthly(NO_BREAK[design](np.random.default_rng(seed), 600)) for seed in range(5)]
    assert sum(watch(y).alarm_ for y in streams) <= 1


@pytest.mark.parametrize(
    ("y", "latest"),
    [
        (noise() + 3 * (T >= 300), 310),
        (noise() - 1e6 * (T >= 300), 305),
        (ar(np.random.default_rng(0), 400, 0.5) + 3 * (T >= 300), 325),
        (noise().cumsum() + 30 * (T >= 300), 306),
        (noise() + season(400) + 0.05 * T + 3 * (T >= 300), 310),
        (np.exp(T / 50 + 0.02 * noise() - 0.1 * (T >= 300)), 306),
        (np.exp(T / 50 + 0.02 * noise()) * (T < 300), 306),
        (5.0 + (T >= 300), 305),
    ],
    ids=["step", "huge", "AR", "walk", "seasons", "growth", "to zero", "constant"],
)
def test_a_shift_is_noticed_and_dated(y, latest):
    ours = watch(monthly(y))
    assert 300 <= ours.alarm_at_ <= latest
    assert abs(ours.change_points_.item() - 300) <= 3
    assert ours.alarm_date_ == (ours.process_ > ours.boundary_).idxmax()
    assert str(ours.alarm_date_) in ours.summary()
    assert len(ours.plot().figure.axes) == 2


@pytest.mark.parametrize("history", [20, 28])
def test_the_nile(history):
    assert watch(load_nile(), history).breaks_["first_after"].tolist() == [1899]


@pytest.mark.parametrize("size", [30, -9999, 1e200])
def test_outliers_neither_raise_the_alarm_nor_blind_it(size):
    y = noise() + 3 * (T >= 300)
    y[[50, 220, 250, 251]] = size
    ours = watch(y)
    assert 300 <= ours.alarm_at_ <= 310
    assert ours.outliers_["iloc"].tolist() == [50]


def test_slopes_are_watched_unless_fixed():
    ours = watch(regression(0.0), target="y")
    assert 300 < ours.alarm_at_ < 345
    np.testing.assert_allclose(ours.coef_["x"], [2, 0], atol=0.3)
    assert not watch(regression(0.0), target="y", fixed=["x"]).alarm_
    moved = regression().assign(
        x=lambda f: f["x"] + 3 * (T >= 300), y=lambda f: f["y"] + 6 * (T >= 300)
    )
    assert not watch(moved, target="y").alarm_


@METHODS
def test_any_chunking_with_pickling_gives_the_same(method):
    frame = regression(0.0).assign(y=lambda f: f["y"] + 3 * (T >= 300))
    frame = frame.set_axis(pd.date_range("2020", periods=400, tz="Europe/Paris"))
    frame.iloc[[230, 231], 2] = np.nan
    params = {"method": method, "target": "y", "lags": [1, 3], "seasonal_period": 7}
    whole = watch(frame, missing="drop", trend="ct", **params)
    ours = whole.clone().fit(frame[:200])
    cuts = [200, 201, 202, 230, 231, 232, 233, 299, *range(300, 308), 400]
    for lo, hi in pairwise(cuts):
        ours = pickle.loads(pickle.dumps(ours.update(frame[lo:hi])))
    assert ours.alarm_at_ == whole.alarm_at_ is not None
    assert ours.process_.equals(whole.process_)
    assert ours.summary() == whole.summary()


def test_absent_dates_leave_the_seasons_and_the_trend_in_step():
    y = monthly(noise() + 3 * season(400) + 0.5 * T)
    assert not watch(y.drop(y.index[[*range(220, 251), 300]])).alarm_


def test_one_row_in_any_form():
    frame, y = regression(), monthly(noise()).to_timestamp()
    wanted, ours = watch(frame[:204], target="y"), BreakMonitor(target="y").fit(frame[:200])
    for row in (
        frame.iloc[200],
        frame.iloc[201].to_dict(),
        frame[202:203],
        pl.from_pandas(frame[203:204]),
    ):
        ours.update(row)
    assert ours.process_.equals(wanted.process_)
    ours = BreakMonitor().fit(y[:200]).update(y.iloc[200]).update(y[201:203].tolist())
    assert ours.process_.equals(watch(y[:203]).process_)


@CONTAINERS
def test_same_alarm_for_any_container_dtype_and_unit(case):
    assert watch(case, 50).alarm_at_ == watch(Y, 50).alarm_at_ is not None


@INDEXES
def test_dates_come_from_the_callers_index(case):
    ours = watch(Y.set_axis(case), 50)
    assert ours.alarm_date_ == case[watch(Y, 50).alarm_at_]
    assert ours.residuals_.index.equals(case)


FRAME = regression().set_axis(pd.date_range("2020", periods=400))
NEXT = FRAME[210:220]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (NEXT.assign(y=NEXT["y"].where(T[:10] != 9)), "row 9"),
        (NEXT.assign(x=np.inf), "'x'"),
        (NEXT.assign(y="n/a"), "not a number"),
        (NEXT.assign(shop="c"), "category 'c'"),
        (NEXT.drop(columns="x"), "same columns"),
        (FRAME[209:220], "does not come after 2020-07-28"),
        (NEXT[::-1], "not sorted"),
        (NEXT.reset_index(drop=True), "does not come after"),
        (NEXT[:0], "empty"),
    ],
)
def test_bad_rows_are_refused_and_change_nothing(rows, message):
    ours = watch(FRAME[:210], target="y")
    before = pickle.dumps(ours)
    with pytest.raises(ValueError, match=message):
        ours.update(rows)
    assert pickle.dumps(ours) == before


@METHODS
def test_it_says_when_the_horizon_has_passed(method):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ours = watch(noise()[:250], method=method, horizon=50)
    assert not ours.past_horizon_
    with pytest.warns(HorizonWarning, match="horizon of 50 rows"):
        assert ours.update(0.0).past_horizon_
    assert "past its horizon" in ours.summary()
    assert ours.update(np.full(100, 9.0)).alarm_


@pytest.mark.parametrize(
    ("data", "params", "kind", "message"),
    [
        (noise() + 3 * (T >= 100), {}, UnstableHistoryWarning, "row 100"),
        (regression(-2.0), {"target": "y"}, UnstableHistoryWarning, "row (299|30.)"),
        (noise()[:10], {}, ShortSeriesWarning, "at least 16"),
        (
            noise() + 0.1 * T,
            {"method": "cusum"},
            (MisspecificationWarning, UnstableHistoryWarning),
            "trend|break",
        ),
        (
            ar(np.random.default_rng(0), 400, 0.5),
            {"method": "mosum"},
            UnreliableTestWarning,
            "multiscale",
        ),
        (regression().assign(x=0.0), {"target": "y"}, MisspecificationWarning, "'x'"),
    ],
)
def test_a_poor_history_is_warned_about(data, params, kind, message):
    with pytest.warns(kind, match=message):
        BreakMonitor(**params).fit(data)


def test_predict_watches_a_copy():
    y = monthly(noise() + 9 * (T >= 300))
    ours = BreakMonitor().fit(y[:200])
    before = pickle.dumps(ours)
    assert ours.predict(y)["ilocs"].tolist() == [300]
    assert ours.predict(y[200:])["ilocs"].tolist() == [100]
    assert ours.transform(y.to_numpy()[200:])["labels"].sum() == 100
    assert ours.predict(y[:200]).empty
    assert pickle.dumps(ours) == before
    assert ours.update_predict(y[200:290]).empty
    assert ours.update_predict(y[290:])["ilocs"].tolist() == [10]
    assert ours.predict(y)["ilocs"].tolist() == [300]


def test_the_working_state_does_not_grow():
    short, long = (watch(noise(n=n), horizon=10**6) for n in (300, 30_000))
    assert len(pickle.dumps(long._progress)) == len(pickle.dumps(short._progress))
    for value in noise(n=64):
        long.update(value)
    assert len(long._stream.blocks) == 2


def test_a_series_numbered_from_zero_is_not_taken_for_one_row():
    with pytest.raises(ValueError, match="does not come after 199"):
        BreakMonitor().fit(noise()[:200]).update(pd.Series(noise()[:5]))


def test_weekends_in_hourly_data_are_a_season():
    hours, later = pd.date_range("2021-03-01", periods=2000, freq="h"), np.arange(2000) >= 1700
    y = noise(n=2000) + 5 * np.sin(hours.hour * np.pi / 12) + 3 * (hours.day_of_week > 4)
    ours = watch(pd.Series(y + 3 * later, hours), 1000)
    assert ours.model_["seasonal_period"] == [24, 168]
    assert 1700 < ours.alarm_at_ < 1740


def test_a_jump_in_a_drifting_level_is_seen_within_seven_rows():
    seen = 0
    for rng in map(np.random.default_rng, range(20)):
        y = 0.3 * rng.normal(size=240).cumsum() + rng.normal(size=240) + 9 * (np.arange(240) >= 230)
        seen += BreakMonitor().fit(y[:200]).update(y[200:]).alarm_at_ in range(230, 237)
    assert seen >= 17


def test_counts_that_grow_at_a_constant_rate_are_watched_along_a_curve():
    alarms = 0
    for rng in map(np.random.default_rng, range(10)):
        y = rng.poisson(np.geomspace(5, 50, 240))
        with pytest.warns(BreakWarning, match="along a curve"):
            monitor = BreakMonitor(horizon=120).fit(y[:120])
        alarms += monitor.update(y[120:]).alarm_
    assert alarms <= 4


def test_a_line_along_years_with_some_absent_raises_no_alarm():
    years = np.delete(np.arange(1800, 2000), np.r_[40:55, 130:145])
    y = pd.Series(0.5 * years + np.random.default_rng(0).normal(size=years.size), years)
    monitor = BreakMonitor().fit(y.iloc[:90])
    assert monitor.predict(y).empty
    assert not monitor.update(y.iloc[90:150]).alarm_
    assert monitor.update(y.iloc[150:] + 6).change_points_.tolist() == [150]


def test_a_history_with_filled_rows_warns_of_those_to_come():
    days = pd.date_range("2024", periods=180)
    y = pd.Series(np.random.default_rng(0).normal(size=60).repeat(3), days)
    with pytest.warns(UnreliableTestWarning, match="rows 1 .*, 2 .*, 4 .* filled forward"):
        BreakMonitor().fit(y)


def test_a_cluster_of_large_shocks_is_seldom_taken_for_a_jump():
    alarms = 0
    for seed in range(60):
        y = arch(np.random.default_rng(seed), 1200)
        alarms += BreakMonitor(horizon=1000).fit(y[:200]).update(y[200:]).alarm_
    assert alarms <= 7
