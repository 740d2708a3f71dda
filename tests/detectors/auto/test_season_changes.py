"""Seasons that change their pattern."""

import numpy as np
import pandas as pd
import pytest

from skbreaks import AutoBreaks, BreakAdjuster
from tests.designs import monthly

DAYS = pd.date_range("2018-01-01", periods=364)
HOURS = pd.date_range("2018-01-01", periods=24 * 7 * 12, freq="h")


def flipping(*rows, n=168):
    sign = (-1) ** np.searchsorted(rows, np.arange(n), "right")
    season = 3 * np.sin(np.pi * np.arange(n) / 6) * sign
    return monthly(20 + season + np.random.default_rng(0).standard_normal(n))


@pytest.mark.parametrize("rows", [[84], [60, 120]])
def test_a_season_that_flips_is_a_break(rows):
    fit = AutoBreaks().fit(flipping(*rows))
    assert fit.breaks_["kind"].tolist() == ["seasonal"] * len(rows) and fit.verdict_ == "broken"
    assert fit.change_points_.tolist() == pytest.approx(rows, abs=2)
    assert fit.breaks_["size"].abs().tolist() == pytest.approx([6] * len(rows), abs=1)
    assert fit.coef_["sin1_12"].tolist() == pytest.approx([3, -3, 3][: len(rows) + 1], abs=0.6)
    assert "seasonal pattern" in fit.summary() and fit.plot().figure


def test_new_rows_are_scored_by_the_new_pattern():
    y = flipping(84, n=192)
    assert AutoBreaks().fit(y[:168]).score(y[168:]) > -1.9


def test_a_season_that_grows_or_wanders_has_no_break():
    rng, wave = np.random.default_rng(0), np.sin(np.pi * np.arange(240) / 6)
    sizes = [
        np.linspace(2, 8, 240),
        *(5 + 0.15 * rng.standard_normal(240).cumsum() for _ in range(9)),
    ]
    fits = [AutoBreaks().fit(monthly(size * wave + rng.standard_normal(240))) for size in sizes]
    assert sum("seasonal" in set(fit.breaks_["kind"]) for fit in fits) <= 1


def shop(before, after):
    """Daily sales whose Sundays are a share of the usual, which changes on 16 September."""
    y = 100 + 2 * np.random.default_rng(0).normal(size=364) - 10 * (DAYS.dayofweek == 5)
    shares = np.where(DAYS >= "2018-09-16", after, before)
    return pd.Series(y * np.where(DAYS.dayofweek == 6, shares, 1.0), DAYS)


@pytest.mark.parametrize("shares", [(1, 0), (0, 1), (1, 0.8)])
def test_one_day_of_the_week_that_changes_is_one_break_and_no_outliers(shares):
    fit = AutoBreaks(log=False if all(shares) else "auto").fit(shop(*shares))
    (found,) = fit.breaks_.itertuples()
    assert found.kind == "seasonal" and fit.outliers_.empty
    assert pd.Timestamp("2018-09-10") <= found.first_after <= pd.Timestamp("2018-09-16")
    # The mean of the week moves by a seventh, and the pattern by the rest.
    change = 100 * (shares[1] - shares[0])
    assert [found.level_change, found.size] == pytest.approx([change / 7, change * 6 / 7], abs=1.5)


@pytest.mark.parametrize("shares", [(1, 0), (0, 1)])
def test_the_adjuster_closes_or_opens_the_earlier_sundays(shares):
    adjusted = BreakAdjuster().fit_transform(shop(*shares))[:"2018-09-01"]
    means = adjusted.groupby(adjusted.index.dayofweek).mean()
    np.testing.assert_allclose(means, [100] * 5 + [90, 100 * shares[1]], atol=2)
    assert adjusted.min() >= 0


def test_a_step_that_is_larger_than_the_change_of_season_names_the_break():
    fit = AutoBreaks(log=False).fit(shop(1, 0.8) + 50 * (DAYS >= "2018-09-16"))
    assert fit.breaks_[["iloc", "kind"]].to_numpy().tolist() == [[258, "level"]]


def test_a_step_in_proportion_beside_closed_days_is_no_new_pattern():
    week = np.tile([1, 0.9, 0.95, 1.05, 1.3, 1.5, 0], 35) * np.repeat([200, 120], [200, 45])
    for seed in range(8):
        y = week * np.exp(0.08 * np.random.default_rng(seed).normal(size=245))
        fit = AutoBreaks().fit(pd.Series(y, DAYS[:245]))
        assert fit.breaks_["kind"].tolist() == ["level"] and fit.outliers_.empty


@pytest.mark.parametrize("closed", [HOURS.dayofweek == 6, HOURS.hour == 12], ids=["Sunday", "noon"])
@pytest.mark.slow
def test_hours_that_close_are_one_change_of_season(closed):
    usual = 10 + 60 * np.exp(-(((HOURS.hour - 14) / 4) ** 2))
    counts = np.random.default_rng(0).poisson(usual * ~(closed & (HOURS >= "2018-02-26")))
    fit = AutoBreaks().fit(pd.Series(counts, HOURS))
    assert abs(fit.breaks_.query("kind == 'seasonal'")["iloc"].item() - 8 * 168) <= 168
    assert fit.episodes_.empty and fit.outliers_.empty
