"""Rates, the variance, jumps, restarts, and the monitor among other tools."""

import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sktime.transformations.series.exponent import ExponentTransformer

from skbreaks import BreakMonitor
from skbreaks.detectors.monitor._rates import Rates
from tests.detectors.monitor.test_monitor import noise, watch

T = np.arange(1000)


def daily(values):
    return pd.Series(values, pd.date_range("2020-01-06", periods=len(values)), name="y")


def errors(before, after, seed=1):
    return 1.0 * (np.random.default_rng(seed).random(1000) < np.where(T >= 600, after, before))


def test_the_statistic_of_counts_is_the_best_two_sample_likelihood_ratio():
    counts = np.array([4, 5] * 100 + [5, 8, 7, 9], dtype=float)
    rows = np.array([counts, np.full(counts.size, 4.5)])
    ours = Rates.learn(rows[:, :200], False, 0.0).watch(rows[:, 200:])[1]

    def likelihood(part):
        return stats.poisson.logpmf(part, part.mean()).sum()

    for stop, statistic in enumerate(ours, 201):
        splits = (likelihood(counts[:k]) + likelihood(counts[k:stop]) for k in range(200, stop))
        assert statistic == pytest.approx(2 * (max(splits) - likelihood(counts[:stop])))


@pytest.mark.parametrize(
    ("before", "after", "latest"), [(0.01, 0.1, 700), (0.0, 0.3, 650), (0.5, 0.1, 650)]
)
def test_an_error_rate_that_changes(before, after, latest):
    monitors = [watch(errors(before, after, seed), 500) for seed in range(21)]
    assert {ours.model_["family"] for ours in monitors} == {"binary"}
    usual = pd.concat([ours.alarms_ for ours in monitors]).median(numeric_only=True)
    assert sum(ours.alarm_ for ours in monitors) >= 20 and 600 <= usual["alarm_at"] < latest
    assert abs(usual["change_point"] - 600) <= 20
    assert np.sign(usual["size"]) == np.sign(after - before)


def test_two_errors_or_two_wild_counts_raise_nothing():
    y = np.zeros(1000)
    y[[700, 701]] = 1.0
    counts = 1.0 * np.random.default_rng(0).poisson(30, 1000)
    counts[[700, 701, 800]] = 5000, 4000, 0
    assert not watch(y, 600).alarm_ and not watch(counts, 600, family="count").alarm_


def test_a_shop_that_stops_selling_is_seen_in_its_opening_hours():
    hour = np.arange(24 * 30) % 24
    rate = np.where((hour >= 7) & (hour < 17), 30 + 20 * np.sin((hour - 7) / 10 * np.pi), 0)
    sales = np.random.default_rng(1).poisson(rate * (np.arange(hour.size) < 24 * 28))
    ours = watch(pd.Series(sales, pd.date_range("2022", periods=hour.size, freq="h")), 24 * 21)
    assert 24 * 28 + 7 <= ours.alarm_at_ <= 24 * 28 + 12


@pytest.mark.parametrize(("rows", "alarm"), [(1, None), (2, None), (100, 702)])
def test_a_jump_in_a_walk_counts_once_it_has_stayed(rows, alarm):
    ours = watch(noise(n=1000).cumsum() + 8 * ((T >= 700) & (700 + rows > T)), 600, horizon=400)
    assert ours.alarm_at_ == alarm
    assert ours.change_points_.tolist() == ([700] if alarm else [])


def test_a_step_in_the_history_does_not_blind_it():
    assert 700 <= watch(noise(n=1000) + 6 * (T >= 300) + 3 * (T >= 700), 600).alarm_at_ <= 708


@pytest.mark.parametrize(("factor", "direction"), [(3, "up"), (0, "down")])
def test_noise_that_grows_or_stops(factor, direction):
    y = noise(n=500) * np.where(T[:500] >= 300, factor, 1)
    alarm = watch(y, watch=["level", "variance"]).alarms_.iloc[0]
    assert 300 <= alarm["alarm_at"] < 340 and alarm["kind"] == "variance"
    assert np.sign(alarm["size"]) == np.sign(factor - 1)
    other = {"up": "down", "down": "up"}[direction]
    assert watch(y, watch="variance", direction=direction).alarm_
    assert not watch(y, watch="variance", direction=other).alarm_


@pytest.mark.parametrize("method", ["multiscale", "cusum", "mosum"])
@pytest.mark.parametrize(
    "y", [noise(n=1000) + 3 * (T >= 600), errors(0.05, 0.6)], ids=["level", "rate"]
)
def test_only_the_stated_direction_counts(method, y):
    assert watch(y, 500, method=method, direction="up").alarm_at_ >= 600
    assert not watch(y, 500, method=method, direction="down").alarm_


STAIRS = daily(noise(n=1000) + np.repeat([0, 0, 4, 0, -4], 200) + 3 * np.sin(2 * np.pi * T / 7))


def test_it_goes_on_after_each_alarm():
    ours = watch(STAIRS, restart=True)
    assert ours.alarms_["change_point"].tolist() == pytest.approx([400, 600, 800], abs=4)
    assert ours.alarms_["size"].tolist() == pytest.approx([4, -4, -4], abs=1.8)
    assert ours.n_breaks_ == 3 == len(ours.regimes_) - 1 and "3 alarms" in ours.summary()
    assert [line.get_label() for line in ours.plot().lines].count("alarm") == 3


@pytest.mark.parametrize(
    ("y", "params"),
    [
        (STAIRS, {"watch": ["level", "variance"]}),
        (STAIRS, {"method": "cusum", "seasonal_period": 7}),
        (daily(errors(0.02, 0.5) * (T < 800)), {}),
    ],
    ids=["variance", "cusum", "rate"],
)
def test_restarts_ignore_chunking_and_pickling(y, params):
    y = y.where(~np.isin(T, [410, 411, 640]))
    whole = watch(y, restart=True, missing="drop", **params)
    ours = whole.clone().fit(y[:200])
    for lo, hi in pairwise([200, *range(400, 445), *range(600, 660, 7), 1000]):
        ours = pickle.loads(pickle.dumps(ours.update(y[lo:hi])))
    assert len(whole.alarms_) >= 2 and ours.alarms_.equals(whole.alarms_)
    assert ours.process_.equals(whole.process_)


def test_what_recurs_in_the_history_raises_nothing():
    y = daily(100 + 4 * noise(n=1500))
    y -= 50 * ((y.index.month == 12) & (y.index.day >= 22))
    assert not watch(y, 1000).alarm_


def test_stated_holidays_raise_nothing_the_first_time_that_they_move():
    closed = pd.to_datetime(["2020-03-10", "2021-04-21"]).repeat(8) + pd.to_timedelta(
        [*range(8)] * 2, "D"
    )
    y = daily(100 + 4 * noise(n=600))
    y -= 50 * y.index.isin(closed)
    assert not watch(y, 400, holidays=closed).alarm_ and watch(y, 400).alarm_


def test_in_a_detector_pipeline():
    y = daily(20 + noise() + 6 * (T[:400] >= 350)).to_frame()
    pipe = (ExponentTransformer(1) * BreakMonitor()).fit(y[:300])
    found = [pipe.update_predict(y[i : i + 10])["ilocs"].tolist() for i in range(300, 400, 10)]
    assert found == [[]] * 5 + [[pytest.approx(0, abs=1)]] + [[]] * 4


@pytest.mark.parametrize("dated", [True, False])
def test_rows_that_were_watched_get_the_same_answer(dated):
    y = 0.1 * T[:400] + noise() + 8 * (T[:400] >= 350)
    y = daily(y) if dated else y
    assert watch(y[:340]).predict(y[200:340]).empty
    assert watch(y).predict(y[200:])["ilocs"].tolist() == [150]


@pytest.mark.parametrize(
    ("rows", "params", "message"),
    [
        ({"timestamp": 1700000000}, {}, "key must be 'y'"),
        ({pd.Timestamp("2020-08-01"): 0.5}, {}, "pd.Series"),
        (pd.Series([0.0], pd.date_range("2021", periods=1, tz="UTC")), {}, "time zone"),
        (2.0, {"family": "binary"}, "0 or 1"),
    ],
)
def test_rows_that_cannot_be_the_next(rows, params, message):
    ours = BreakMonitor(**params).fit(daily(errors(0.2, 0.2)[:200]))
    with pytest.raises(ValueError, match=message):
        ours.update(rows)


def test_pandas_missing_value_is_dropped():
    ours = BreakMonitor(missing="drop").fit(daily(noise())).update(pd.NA).update({"y": pd.NA})
    assert ours.update([1.0, pd.NA]).process_.isna().tolist() == [True, True, False, True]
