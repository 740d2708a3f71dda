"""CommonBreaks."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import signal, stats
from sklearn.linear_model import LinearRegression
from sktime.forecasting.compose import ForecastingPipeline, YfromX
from sktime.forecasting.naive import NaiveForecaster

from skbreaks import (
    AutoBreakForecaster,
    BaiPerron,
    BreakAdjuster,
    CommonBreaks,
    MisspecificationWarning,
    OutlierWarning,
    RegimeFeatures,
    ShortSeriesWarning,
)
from skbreaks.datasets import load_real_interest_rate
from tests.support import all_dates, broken_design, plain_ssr, reference_data

T = np.arange(100)[:, None]
MONTHS = pd.period_range("2010-01", periods=100, freq="M")


def noise(seed=0, series=50, rho=0.0):
    shocks = np.random.default_rng(seed).normal(size=(200, series))
    return signal.lfilter([1], [1, -rho], shocks, axis=0)[100:]


def signs(series=50):
    return np.resize([1.0, -1.0], series)


def stores(series=20, size=1.0):
    values = noise(0, series) + size * signs(series) * (T >= 60)
    return pd.DataFrame(values, MONTHS).add_prefix("store ")


def long(frame):
    return frame.unstack().dropna().rename_axis(["store", "month"]).to_frame("sales")


def fit(X, **params):
    return CommonBreaks(**{"n_boot": 99} | params).fit(X)


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_on_one_series_it_dates_as_bai_perron_does(count, trend):
    for y in load_real_interest_rate(), reference_data("trend_break")["y"]:
        ours, theirs = fit(y, n_breaks=count, trend=trend), BaiPerron(count, trend=trend).fit(y)
        assert ours.change_points_.tolist() == theirs.change_points_.tolist()
        np.testing.assert_allclose(ours.coef_, theirs.coef_, rtol=1e-6)
        np.testing.assert_allclose(ours.fitted_, theirs.fitted_, atol=1e-7)


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("seed", range(3))
def test_the_dates_are_those_of_exhaustive_search_with_gaps(seed, trend):
    X = noise(seed, 3)[:30] * [1, 100, 0.01]
    X[:9, 0] = X[[12, 20], 1] = np.nan
    ours, z = (
        fit(X, n_breaks=2, trend=trend, trimming=5),
        np.c_[np.ones(30), T[:30]][:, : len(trend)],
    )
    weights = []
    for u in ours.residuals_.to_numpy().T:
        rows = np.diff(np.searchsorted(np.flatnonzero(~np.isnan(u)), [0, *ours.change_points_, 30]))
        u = u[~np.isnan(u)]
        rho = np.clip(u[1:] @ u[:-1] / (u @ u), 0, 0.6)
        weights.append((1 - rho) / (1 + rho) * (rows - len(trend)).clip(0).sum() / (u @ u))

    def total(dates):
        design = broken_design(z, dates)
        return np.dot(weights, [plain_ssr(design[~np.isnan(y)], y[~np.isnan(y)]) for y in X.T])

    assert tuple(ours.change_points_) == min(all_dates(30, 5, 2), key=total)


STABLE = {
    "independent": noise,
    "AR 0.5": lambda seed: noise(seed, rho=0.5),
    "a persistent factor": lambda seed: noise(seed) + noise(seed + 99, 1, 0.7),
}


@pytest.mark.parametrize("design", STABLE)
@pytest.mark.slow
def test_stable_panels_rarely_break(design):
    assert sum(fit(STABLE[design](seed), max_breaks=1).n_breaks_ for seed in range(30)) <= 4


@pytest.mark.parametrize("design", ["independent", "a persistent factor"])
@pytest.mark.slow
def test_a_shift_too_small_for_one_series_is_found_and_covered(design):
    found = [fit(STABLE[design](seed) + 0.5 * signs() * (T >= 60)).breaks_ for seed in range(10)]
    assert sum(len(b) == 1 and abs(b["iloc"][0] - 60) <= 1 for b in found) >= 8
    assert sum(b.eval("lower <= 60 <= upper and upper - lower < 12").any() for b in found) >= 9


def test_a_shift_that_reverts_with_seasons_and_trends():
    X = noise() + signs() * (abs(T - 50) < 15) + 4 * np.sin(T * np.pi / 6 + np.arange(50)) + 0.1 * T
    ours = fit(pd.DataFrame(X, MONTHS), trend="ct", seasonal_period=12)
    assert ours.change_points_.tolist() == [36, 65]
    assert ours.effects_["slope_change"].abs().mean() < 0.05


def test_effects_are_in_each_series_units_and_say_which_moved():
    sizes, units = np.r_[np.full(10, 2.0), np.zeros(190)], 10.0 ** (np.arange(200) % 7 - 3)
    X = (noise(series=200) + sizes * (T >= 60) + 5) * units
    X[:70, -1] = np.nan
    effects = fit(X).effects_.xs(0, level="break")
    np.testing.assert_allclose(effects["change"][:-1], (X[60:].mean(0) - X[:60].mean(0))[:-1])
    assert np.median((effects["stderr"] / units)[:-1]) == pytest.approx(np.sqrt(1 / 24), rel=0.15)
    assert effects["moved"][:10].all()
    assert effects["moved"][10:].sum() <= 1
    assert stats.kstest(effects["p_value"][10:-1], "uniform").pvalue > 0.01
    assert effects.iloc[-1][["change", "p_value"]].isna().all()


def test_series_that_arrive_at_their_own_level_are_no_break():
    X = noise() + noise(1, 1, 0.5) + 100 * np.arange(50)
    X[:50, :25] = np.nan
    assert fit(X).n_breaks_ == 0


def test_every_layout_gives_the_same_answer():
    frame = stores()
    frame.iloc[:20, :3] = np.nan
    wanted, panel = fit(frame), long(frame)
    text = panel.rename(index=lambda month: month.strftime("%b %Y"), level="month")
    for X in (
        frame.to_numpy(),
        frame * 1e6 + 1e9,
        panel,
        panel["sales"],
        text,
        pd.concat({"north": panel}),
        frame.to_numpy().T[:, None],
        [series.dropna().to_frame("y") for _, series in frame.items()],
        {name: series.dropna() for name, series in frame.items()},
        pl.from_pandas(frame.to_timestamp().reset_index()),
    ):
        ours = fit(X)
        assert ours.change_points_.tolist() == [60]
        np.testing.assert_allclose(ours.tests_["statistic"], wanted.tests_["statistic"], atol=1e-4)
        np.testing.assert_allclose(ours.effects_["p_value"], wanted.effects_["p_value"], atol=1e-5)


def test_results_come_back_on_the_callers_index():
    frame = stores()
    panel, ours = long(frame), fit(long(frame))
    np.testing.assert_allclose(fit(frame).fitted_ + fit(frame).residuals_, frame)
    assert (ours.fitted_ + ours.residuals_).index.equals(panel.index)
    labels = ours.transform(panel)["labels"]
    assert labels.index.equals(panel.index)
    assert labels["store 3"].tolist() == [0] * 60 + [1] * 40
    assert ours.score(frame[-5:]) > ours.score(frame[-5:] - signs(20))


def test_update_equals_a_fit_on_everything_and_loses_nothing():
    frame = stores()
    wanted = fit(frame).summary()
    assert fit(frame[:70]).update(frame[70:]).summary() == wanted
    ours = fit(long(frame[:70])).update(long(frame.iloc[70:, :8])).update(long(frame.iloc[70:, 8:]))
    assert ours.summary() == wanted
    before = pickle.dumps(ours.effects_)
    with pytest.raises(ValueError, match="same columns"):
        ours.update(long(frame.add_suffix(" new")))
    assert pickle.dumps(ours.effects_) == before


def test_the_plot_stays_readable_with_hundreds_of_series():
    figure = fit(stores(300, 0.3), n_boot=19).plot().figure
    figure.canvas.draw()
    assert len(figure.axes[0].lines) < 10
    assert len(figure.axes[1].get_yticklabels()) == 25


@pytest.mark.parametrize(
    ("X", "params", "message"),
    [
        (stores().assign(kind=pd.Categorical(["a"] * 100)), {}, "categorical"),
        (stores().assign(note="n/a"), {}, "not a number"),
        (pd.concat([long(stores())] * 2), {}, "twice"),
        (stores().shift(), {"missing": "raise"}, "missing='drop'"),
        (stores()[:2], {}, "too short"),
        (stores()[::-1], {}, "not sorted"),
        (stores(), {"n_breaks": 20}, "at most 11"),
        (stores(), {"n_boot": 9}, "at least 19"),
    ],
)
def test_bad_input_gets_a_clear_error(X, params, message):
    with pytest.raises(ValueError, match=message):
        fit(X, **params)


def test_degenerate_series_do_no_harm():
    frame = stores().assign(flat=3.0, empty=np.nan, again=lambda f: f["store 0"])
    with pytest.warns(ShortSeriesWarning, match="'empty'"):
        assert fit(frame).change_points_.tolist() == [60]
    assert fit(np.ones((50, 3))).n_breaks_ == 0
    assert fit(signs(4) * (T >= 60)).change_points_.tolist() == [60]
    with pytest.warns(ShortSeriesWarning, match="No break was looked for"):
        fit(stores()[:8])


@pytest.mark.parametrize(
    ("X", "message"), [(noise() + 0.1 * T, "trend='ct'"), (noise(rho=1.0), "differences")]
)
def test_trends_and_walks_are_warned_about(X, message):
    with pytest.warns(MisspecificationWarning, match=message):
        fit(X, max_breaks=1)


def test_its_dates_drive_the_pipeline_estimators_on_a_panel():
    frame, detector = stores(12, 2.0), CommonBreaks(n_boot=99)
    frame.iloc[:20, 0] = frame.iloc[:70, 1] = np.nan
    panel = long(frame)
    adjuster = BreakAdjuster(detector, trend="none", sp=1)
    adjusted = adjuster.fit_transform(panel)["sales"].unstack(0)[frame.columns]
    assert (adjuster.detector, adjuster.change_points_.tolist()) == (detector, [60])
    np.testing.assert_allclose(adjusted.mean(), frame[60:].mean(), atol=0.05)
    np.testing.assert_allclose(adjuster.fit_transform(frame).mean(), frame[60:].mean(), atol=0.05)
    features = RegimeFeatures(detector, ["step"]).fit(panel)
    assert [features.change_points_[f"store {i}"].tolist() for i in range(3)] == [[40], [], [60]]
    few = long(stores(4, 3.0))
    for forecaster in (
        BreakAdjuster(detector, trend="none", sp=1) * NaiveForecaster("mean"),
        ForecastingPipeline([RegimeFeatures(detector, ["step"]), YfromX(LinearRegression())]),
        AutoBreakForecaster(NaiveForecaster("mean"), detector),
    ):
        forecast = forecaster.fit(few, fh=[1]).predict()["sales"]
        np.testing.assert_allclose(forecast, 3 * signs(4), atol=0.7)


def test_a_yearly_season_in_weekly_sales_is_no_break():
    weeks = pd.date_range("2020", periods=156, freq="W")
    season = 3 * np.sin(np.arange(156) * 2 * np.pi / 52.18)[:, None]
    panels = [np.random.default_rng(seed).normal(size=(156, 30)) + season for seed in range(10)]
    assert sum(fit(pd.DataFrame(X, weeks)).n_breaks_ for X in panels) <= 1
    shifted = panels[0] + 0.7 * signs(30) * (np.arange(156) >= 90)[:, None]
    assert fit(pd.DataFrame(shifted, weeks)).change_points_.tolist() == [90]
    assert fit(stores()).seasonal_period_ is None


def test_a_shock_that_many_series_share_is_named():
    frame = stores()
    frame.iloc[30, :10] -= 25
    with pytest.warns(OutlierWarning, match=r"50% of the series .* row 30 \(2012-07\)"):
        assert 60 in fit(frame).change_points_
    frame.iloc[30] = np.nan
    assert "Take care" not in fit(frame).summary()
