"""AutoBreaks on ordinary series, real ones, and with each choice overridden."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sktime.datasets import load_airline

from skbreaks import AutoBreaks, MaxBreaksWarning, OutlierWarning, ShortSeriesWarning
from skbreaks.datasets import load_nile, load_real_interest_rate, make_breaks
from tests.designs import BREAKS, NO_BREAK, ar, is_right, monthly, season, step

T = np.arange(200)


def noise(n=200, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def found(y, **params):
    return AutoBreaks(**params).fit(y).change_points_.tolist()


@pytest.mark.slow
def test_few_false_alarms_on_the_designs_without_a_break():
    rng = np.random.default_rng(0)
    alarms = np.array(
        [[bool(found(monthly(make(rng, 120)))) for _ in range(40)] for make in NO_BREAK.values()]
    )
    assert alarms.mean() <= 0.08
    assert alarms.mean(axis=1).max() <= 0.2


def test_the_designs_with_breaks_are_found_and_covered():
    rng, right, covered = np.random.default_rng(0), [], []
    for make, fractions in [*BREAKS.values()] * 4:
        breaks = AutoBreaks().fit(monthly(make(rng, 240))).breaks_
        right.append(is_right(breaks["iloc"], fractions, 240))
        truth = [int(240 * fraction) for fraction in fractions]
        covered += (
            list((breaks["lower"] <= truth) & (breaks["upper"] >= truth)) if right[-1] else []
        )
    assert np.mean(right) >= 0.8
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: (rng.random(200) < 0.15) * rng.poisson(20, 200),
        lambda rng: (20 + T) * (1 + 0.06 * season(200)) + 3 * rng.normal(size=200),
    ],
    ids=["intermittent demand", "a season that grows"],
)
def test_other_ordinary_series_have_no_break(make):
    rng = np.random.default_rng(0)
    assert sum(bool(found(monthly(make(rng)))) for _ in range(15)) <= 2


def test_real_series():
    assert AutoBreaks().fit(load_nile()).breaks_["first_after"].tolist() == [1899]
    dates = AutoBreaks().fit(load_real_interest_rate()).breaks_["first_after"].astype(str)
    assert [date[:4] for date in dates] == ["1972", "1980"]
    for y in load_airline(), load_airline().to_numpy():
        model = AutoBreaks().fit(y)
        assert (model.n_breaks_, model.model_["log"], model.model_["seasonal_period"]) == (
            0,
            True,
            [12],
        )
        assert np.abs(model.residuals_ / y).max() < 0.2


def test_kinds_and_sizes_are_in_the_callers_units():
    y = 1000 + 50 * (
        6 * (T >= 50) + 0.3 * (T - 99).clip(0) - (T >= 150) * (9 + 0.5 * (T - 149)) + noise()
    )
    model = AutoBreaks().fit(y)
    breaks = model.breaks_
    assert breaks["kind"].tolist() == ["level", "slope", "both"]
    np.testing.assert_allclose(breaks["size"], [300, 15, -450], rtol=0.15)
    assert breaks["slope_change"][2] == pytest.approx(-25, rel=0.15)
    assert model.residuals_.std() == pytest.approx(50, rel=0.15)
    line = model.coef_.iloc[-1]
    np.testing.assert_allclose(model.fitted_[150:], line["const"] + line["trend"] * T[150:])
    assert "slope up" in model.summary()


def test_after_logarithms_sizes_are_in_per_cent_and_the_score_is_in_the_datas_units():
    y = monthly(np.exp(T / 50 + np.log(0.7) * (T >= 120) + 0.05 * season(200) + 0.02 * noise()))
    model = AutoBreaks().fit(y[:190])
    assert model.breaks_["size"].tolist() == [pytest.approx(-30, abs=1.5)]
    assert "%" in model.summary()
    assert model.score(y[190:]) == pytest.approx(-np.log(0.02 * y[190:]).mean() - 1.42, abs=0.6)
    with pytest.raises(ValueError, match="logarithms"):
        model.score(-y[190:])


def test_an_early_change_of_slope_does_not_stand_in_for_a_trend():
    rng, (make, _) = np.random.default_rng(0), BREAKS["step in a trend"]
    kinds = [AutoBreaks().fit(make(rng, 120)).breaks_["kind"].tolist() for _ in range(30)]
    assert sum(kind[:1] == ["slope"] for kind in kinds) <= 2


def test_a_rise_and_a_fall_are_two_changes_of_slope():
    tent = 0.25 * ((T[:100] - 34).clip(0) - 2 * (T[:100] - 69).clip(0))
    right = [is_right(found(tent + noise(100, seed)), [0.35, 0.7], 100) for seed in range(30)]
    assert np.mean(right) >= 0.75


def test_a_jump_alone_is_no_reason_for_logarithms():
    for seed in range(5):
        assert not AutoBreaks().fit(10 + noise(seed=seed) + 10 * (T >= 196)).model_["log"]


def test_standard_errors_match_the_spread():
    fits = [
        AutoBreaks(trend="ct").fit(
            0.05 * T + 9 * (T >= 90) + ar(np.random.default_rng(s), 200, 0.5)
        )
        for s in range(40)
    ]
    coef, stderr = (
        np.array([getattr(f, name).iloc[-1] for f in fits if f.n_breaks_ == 1])
        for name in ("coef_", "stderr_")
    )
    np.testing.assert_allclose(stderr.mean(axis=0), coef.std(axis=0), rtol=0.35)


@pytest.mark.parametrize("rows", [2, 3, 6])
def test_a_shift_in_the_last_rows(rows):
    assert found(noise() + 10 * (200 - rows <= T)) == [200 - rows]


def test_many_breaks_and_a_short_outage_in_a_long_series():
    rng = np.random.default_rng(0)
    points = np.cumsum(rng.integers(40, 160, 50))
    y, _ = make_breaks(
        points[-1] + 60, points, means=np.cumsum(rng.choice([-5, 5], 51)), random_state=0
    )
    np.testing.assert_allclose(found(y), points, atol=2)
    outage = AutoBreaks().fit(noise(8000) - 8 * (abs(np.arange(8000) - 5000) <= 5)).episodes_
    assert outage[["start", "stop"]].to_numpy().tolist() == [[4995, 5006]]
    with pytest.warns(MaxBreaksWarning):
        assert (
            len(found(noise() + 9 * (T // 30 % 2) * (T < 125), max_breaks=2, seasonal_period=None))
            == 2
        )


def test_a_collapse_that_is_partly_made_good_is_a_break_at_its_start():
    y = noise().cumsum() - 60 * (T >= 150) - 60 * 0.6 ** abs(T - 150) * (T >= 150)
    assert 150 in found(y)


def test_several_seasons_from_the_calendar_with_absent_days():
    t, days = np.arange(1200), pd.date_range("2020-01-01", periods=1200)
    y = pd.Series(
        noise(1200) + 4 * np.sin(2 * np.pi * t / 365.25) + 3 * (t % 7 == 5) + 2 * (t >= 800), days
    )
    model = AutoBreaks().fit(y.drop(days[[5, 300, 301, 640]]))
    assert model.model_["seasonal_period"] == [7, 365.25]
    assert abs(model.breaks_["first_after"].item() - days[800]).days <= 3


@pytest.mark.parametrize("periods", [[7], [5, 12], [52.18]], ids=str)
def test_seasons_from_the_data(periods):
    t = np.arange(420)
    model = AutoBreaks().fit(
        noise(420) + sum(3 * np.sin(2 * np.pi * t / p) for p in periods) + 3 * (t >= 250)
    )
    np.testing.assert_allclose(model.model_["seasonal_period"], periods, rtol=0.01)
    np.testing.assert_allclose(model.change_points_, [250], atol=2)


def test_other_columns_have_fixed_effects():
    frame = pd.DataFrame(
        {"promotion": abs(T - 60) < 15, "price": noise(seed=1), "again": noise(seed=1)}
    )
    frame["sales"] = noise() + 8 * frame["promotion"] - 2 * frame["price"] + 3 * (T >= 140)
    model = AutoBreaks(target="sales").fit(frame)
    np.testing.assert_allclose(model.change_points_, [140], atol=1)
    np.testing.assert_allclose(model.coef_[["promotion", "price"]], [[8, -2]] * 2, atol=0.6)
    assert model.coef_["again"].isna().all()


def test_outliers_are_listed_even_where_they_have_no_logarithm():
    y = np.exp(T / 60 + 0.02 * noise() + 0.5 * step(200, 0.5))
    y[[30, 160]] = 1e12, 0.0
    model = AutoBreaks().fit(y)
    assert (model.outliers_["iloc"].tolist(), model.model_["log"], found(y)) == (
        [30, 160],
        True,
        [100],
    )
    with pytest.warns(OutlierWarning, match="30"):
        assert AutoBreaks(outliers="keep").fit(y).outliers_.empty


def test_each_choice_can_be_overridden():
    y = monthly(np.exp(T / 60 + 0.1 * season(200) + 0.02 * noise() + 0.5 * (T >= 190)))
    assert found(y) == [190]
    assert not AutoBreaks(log=False).fit(y).model_["log"]
    assert AutoBreaks(log=True).fit(100 + noise()).model_["log"]
    assert AutoBreaks(seasonal_period=None).fit(y).model_["seasonal_period"] == []
    assert AutoBreaks(seasonal_period=5).fit(noise()).model_["seasonal_period"] == [5]
    assert (AutoBreaks(trend="c").fit(y).coef_["trend"] == 0).all()
    assert AutoBreaks(trend="ct").fit(noise()).model_["trend"]
    assert max(found(y, trimming=0.1), default=0) <= 180
    weak = noise() + 0.7 * (T >= 100)
    assert len(found(weak, alpha=1e-6)) < len(found(weak, alpha=0.5))
    with pytest.raises(ValueError, match=r"log=True.*row 0"):
        AutoBreaks(log=True).fit(T)


@pytest.mark.parametrize(
    ("y", "points"),
    [
        (np.full(60, 0.1), []),
        (np.zeros(60), []),
        (1e9 + 0.1 * T, []),
        (np.exp(T / 30), []),
        (monthly(season(60)), []),
        ([500] * 22 + [1100] * 13, [22]),
        ([0] * 22 + [1] * 13, [22]),
        (1.0 * (noise() > 1.5), []),
    ],
    ids=["constant", "zero", "line", "growth", "season", "step", "switch", "events"],
)
def test_series_without_noise(y, points):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert found(y) == points


def test_short_series():
    for n in range(3, 12):
        with pytest.warns(ShortSeriesWarning, match="at least 12"):
            assert found(monthly(noise(n))) == []
    with pytest.raises(ValueError, match="too short"):
        found([1.0, np.nan, 2.0])


@pytest.mark.parametrize("start", ["2021-03-01", "2021-03-03 07:00"])
def test_weekends_in_hourly_data_are_no_breaks(start):
    hours, later = (
        pd.date_range(start, periods=1000, freq="h", tz="Europe/Berlin"),
        np.arange(1000) >= 700,
    )
    y = np.random.default_rng(0).normal(size=1000) + 5 * np.sin(hours.hour * np.pi / 12)
    y = pd.Series(y + 3 * (hours.day_of_week > 4), hours)
    assert AutoBreaks().fit(y).n_breaks_ == 0
    ours = AutoBreaks().fit(y[:900] + 3 * later[:900])
    assert ours.change_points_.tolist() == [700]
    assert ours.score(y[900:] + 3) > -1.6
