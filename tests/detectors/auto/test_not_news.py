"""Incidents and volatility, and what is no break: states, filled rows, and an uneven index."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.held_out import garch
from skbreaks import AutoBreaks
from skbreaks.inputs._filled import filled_rows
from tests.designs import ar
from tests.detectors.auto.test_counts import rngs


def test_a_rough_incident_is_a_burst_and_leaves_no_trace():
    found = 0
    for rng in rngs(4):
        calm = 0.04 * ar(rng, 720, 0.85)
        incident = np.zeros(720)
        incident[300:360] = np.sin(np.linspace(0, np.pi, 60)) ** 0.5 * (1 + 0.2 * ar(rng, 60, 0.7))
        fit = AutoBreaks(log=True).fit(np.exp(calm + incident))
        bursts = fit.episodes_.query("shape == 'burst' and start < 310 and stop > 350")
        found += len(bursts) and np.abs(fit.components_["episodes"] - incident)[310:350].max() < 0.4
    assert found >= 3


def test_a_change_of_volatility_is_reported_and_is_no_break():
    y = np.random.default_rng(0).normal(size=400) * np.repeat([1, 4], 200)
    fit = AutoBreaks().fit(pd.Series(y, pd.date_range("2020", periods=400)))
    table = fit.volatility_
    assert fit.verdict_ == "stable" and table.columns.tolist() == [
        "start",
        "stop",
        "first",
        "last",
        "sigma",
    ]
    np.testing.assert_allclose(table["start"], [0, 200], atol=5)
    np.testing.assert_allclose(table["sigma"], [y[:200].std(), y[200:].std()], rtol=0.05)
    assert "standard deviation of its noise went from" in " ".join(fit.summary().split())


def test_clusters_of_volatility_hide_no_step():
    fits = [AutoBreaks().fit(garch(rng, 1500) + 0.6 * (np.arange(1500) >= 700)) for rng in rngs(4)]
    assert sum(fit.n_breaks_ == 1 and fit.episodes_.empty for fit in fits) >= 3


def by_turns(rng, n=1000):
    return np.repeat(np.tile([0, 1], 60), rng.geometric(np.tile([1 / 30, 1 / 15], 60)))[:n]


def test_a_series_that_switches_is_said_to_once():
    busy = by_turns(rng := np.random.default_rng(0))
    fit = AutoBreaks().fit(y := 5 + 60 * busy + rng.normal(size=1000))
    assert (fit.verdict_, fit.model_["states"], len(fit.episodes_)) == ("stable", 2, 0)
    assert f"2 states, {np.count_nonzero(np.diff(busy))} times" in " ".join(fit.summary().split())
    assert fit.residuals_.std() < 1.2
    assert AutoBreaks(max_episode=0).fit(y).n_breaks_ > 20


def test_a_break_under_the_switching_is_still_found():
    rng = np.random.default_rng(1)
    y = 60 * by_turns(rng) + rng.normal(size=1000) + 4 * (np.arange(1000) >= 600)
    assert AutoBreaks().fit(y).change_points_.tolist() == [600]


def test_a_long_stay_at_the_level_of_some_spikes_is_a_regime():
    y = np.random.default_rng(0).normal(size=3000) + 12.0 * (np.arange(3000) % 170 < 8)
    y[1000:1600] = y[1000:1600] % 1 + 12
    edges = AutoBreaks(seasonal_period=None).fit(y).change_points_
    assert all(np.abs(edges - row).min(initial=99) <= 3 for row in (1000, 1600))


@pytest.mark.parametrize("fill", [pd.Series.interpolate, pd.Series.ffill])
@pytest.mark.parametrize("decimals", [2, 12])
def test_filled_rows_are_left_out_as_if_they_were_missing(fill, decimals):
    y = pd.Series(50 - 0.03 * np.arange(600) + 2 * ar(np.random.default_rng(0), 600, 0.3))
    y = y.round(decimals).mask((y.index >= 100) & (y.index < 250))
    fit = AutoBreaks().fit(fill(y).round(decimals))
    assert fit.n_breaks_ == 0 and "seem interpolated or filled" in " ".join(fit.summary().split())
    pd.testing.assert_series_equal(fit.fitted_, AutoBreaks().fit(y).fitted_)


def test_true_constants_and_lines_are_not_taken_for_filled():
    rng, rows = np.random.default_rng(0), np.arange(400)
    for y in (
        np.where((rows >= 100) & (rows < 130), 0, rng.normal(50, 5, 400)),
        rng.normal(98, 3, 400).clip(max=100),
        np.repeat(rng.normal(size=20), 20),
        np.log1p(rng.poisson(2, 400)),
        np.round(20 * np.sin(rows / 40)),
        0.1 * rows,
    ):
        assert not filled_rows(y).any()


def test_zeros_with_lone_spikes_have_no_break():
    for rng in rngs(6):
        y = np.zeros(720)
        y[rng.choice(720, 5, replace=False)] = rng.integers(10, 20, 5)
        assert AutoBreaks().fit(y).n_breaks_ == 0


def test_an_uneven_index_is_the_time_only_where_the_data_bear_that_out():
    years = np.r_[1950:1975, 1987:2021]
    noise = np.random.default_rng(0).normal(0, 0.5, years.size)
    for along, words in (years, "Time is the index"), (np.arange(years.size), "is counted in rows"):
        fit = AutoBreaks().fit(pd.Series(0.5 * along + noise, years))
        assert fit.n_breaks_ == 0 and words in " ".join(fit.summary().split())
        assert fit.coef_["trend"].item() == pytest.approx(0.5, abs=0.02)


def test_a_constant_with_one_odd_row_is_stable():
    assert AutoBreaks().fit(np.where(np.arange(60) == 30, 5120.0, 4096.0)).verdict_ == "stable"


@pytest.mark.parametrize("noise", [0, 1e-6])
def test_two_steps_too_close_for_a_regime_keep_their_sum(noise):
    rows = np.arange(150)
    level = 1 + 0.004 * (rows >= 30) + 0.02 * (rows >= 33) - 0.01 * (rows >= 80)
    breaks = (
        AutoBreaks(log=False).fit(level + np.random.default_rng(0).normal(0, noise, 150)).breaks_
    )
    assert set(breaks["kind"]) == {"level"} and breaks["size"].sum() == pytest.approx(
        0.014, rel=0.01
    )


def test_no_reported_size_has_an_interval_that_holds_zero():
    breaks = pd.concat(
        AutoBreaks(0.3).fit(rng.normal(size=80).cumsum()).breaks_ for rng in rngs(40)
    )
    assert len(breaks) > 5 and (breaks["size_lower"] * breaks["size_upper"] > 0).all()


@pytest.mark.parametrize("filling", ["ffill", "interpolate"])
@pytest.mark.parametrize(("coarse", "fine"), [("MS", "D"), ("W", "D"), ("QS", "MS")])
def test_an_upsampled_series_has_the_breaks_of_its_source(coarse, fine, filling):
    values = np.random.default_rng(0).normal(size=60) + 6 * (np.arange(60) >= 35)
    y = pd.Series(values, pd.date_range("2015", periods=60, freq=coarse))
    fit = AutoBreaks().fit(getattr(y.resample(fine), filling)())
    assert fit.breaks_["first_after"].tolist() == [y.index[35]]
