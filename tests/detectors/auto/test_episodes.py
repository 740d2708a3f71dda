"""Episodes, ramps and the sizes of changes."""

import numpy as np
import pandas as pd
import pytest

from skbreaks import AutoBreaks
from tests.designs import ar, monthly
from tests.detectors.auto.test_auto import T, found, noise

OUTAGE = noise(seed=1) - 8 * ((T >= 90) & (T < 100))


def decay(start, size, rate):
    return size * (start <= T) * rate ** (T - start).clip(0)


def test_a_shock_that_fades():
    fit = AutoBreaks().fit(y := monthly(noise(seed=1) + decay(80, 12, 0.8)))
    (episode,) = fit.episodes_.itertuples()
    assert (fit.n_breaks_, episode.start, episode.shape, episode.ongoing) == (0, 80, "decay", False)
    assert (episode.first, episode.last) == (y.index[80], y.index[episode.stop - 1])
    assert episode.size == pytest.approx(12, abs=2)
    assert 86 <= episode.stop <= 96
    assert "by fading" in fit.summary()


def test_an_outage_is_an_episode_unless_those_are_ruled_out():
    fit = AutoBreaks().fit(OUTAGE)
    assert fit.n_breaks_ == 0
    assert fit.episodes_[["start", "stop", "shape"]].to_numpy().tolist() == [[90, 100, "block"]]
    assert fit.episodes_["size"].item() == pytest.approx(-8, abs=1)
    assert found(OUTAGE, max_episode=0) == found(OUTAGE, max_episode=7) == [90, 100]


def test_a_long_departure_is_a_regime_unless_the_caller_says_otherwise():
    y = noise(seed=1) + 8 * ((T >= 70) & (T < 110))
    assert found(y) == [70, 110]
    assert found(y, max_episode=50) == []


def test_positions_count_missing_rows():
    y = OUTAGE.copy()
    y[[10, 50, 95]] = np.nan
    assert AutoBreaks().fit(y).episodes_[["start", "stop"]].to_numpy().tolist() == [[90, 100]]


def test_an_episode_at_the_end_is_ongoing():
    assert AutoBreaks().fit(noise(seed=1) + decay(192, 40, 0.8)).episodes_["ongoing"].tolist() == [
        True
    ]


def test_a_collapse_that_begins_within_a_row_is_one_episode():
    y = noise(seed=1).cumsum() - decay(150, 80, 0.8) - 15 * (T == 149)
    fit = AutoBreaks().fit(y)
    assert (fit.n_breaks_, fit.episodes_["start"].tolist(), len(fit.outliers_)) == (0, [149], 0)


def test_no_episodes_is_an_empty_table_with_the_same_columns():
    none, one = (AutoBreaks().fit(y).episodes_ for y in (noise(seed=1), OUTAGE))
    assert none.empty
    assert none.dtypes.equals(one.dtypes)


def test_a_ramp_is_one_break():
    breaks = AutoBreaks().fit(noise(seed=1) + 12 * ((T - 99) / 15).clip(0, 1)).breaks_
    assert breaks["iloc"].item() == pytest.approx(100, abs=2)
    assert breaks["duration"].item() == pytest.approx(15, abs=3)
    assert breaks["size_lower"].item() < 12 < breaks["size_upper"].item()


def test_noise_beside_a_step_makes_no_ramp_but_a_row_half_way_does():
    y = np.random.default_rng(0).normal(size=60)  # Rows 39 and 40 lean towards each other.
    plain = AutoBreaks().fit(y + 6 * (T[:60] >= 40)).breaks_
    gradual = AutoBreaks().fit(y + 30 * ((T[:60] - 39) / 2).clip(0, 1)).breaks_
    assert plain[["iloc", "duration"]].to_numpy().tolist() == [[40, 1]]
    assert gradual[["iloc", "duration"]].to_numpy().tolist() == [[40, 2]]


def test_slow_swings_are_not_summed_up_as_a_steady_level():
    fits = [AutoBreaks().fit(ar(np.random.default_rng(0), 1000, rho)) for rho in (0.3, 0.9)]
    assert [fit.verdict_ for fit in fits] == ["stable", "stable"]
    assert ["swings slowly" in fit.summary() for fit in fits] == [False, True]


def test_confidence_intervals_of_sizes_cover():
    tables = [
        AutoBreaks(0.2).fit(7 * (T >= 80) + ar(np.random.default_rng(s), 200, 0.4)).breaks_
        for s in range(80)
    ]
    covered = [t["size_lower"].item() < 7 < t["size_upper"].item() for t in tables if len(t) == 1]
    assert 0.67 <= np.mean(covered) <= 0.92


@pytest.mark.parametrize(("earlier", "returns"), [((), False), ((60, 170), True)])
def test_a_late_departure_is_an_episode_if_all_like_it_came_back(earlier, returns):
    y = np.random.default_rng(0).standard_normal(300)
    for start in *earlier, 294:
        y[start : start + 10] += 8
    fit = AutoBreaks().fit(y)
    assert fit.change_points_.tolist() == ([] if returns else [294])
    assert fit.episodes_["ongoing"].tolist() == ([False, False, True] if returns else [])


@pytest.mark.parametrize(("rows", "returns"), [(6, True), (45, False)])
def test_a_dip_that_outlasts_that_of_a_year_ago_is_a_break(rows, returns):
    y = pd.Series(noise(500 + rows), pd.date_range("2021-03-01", periods=500 + rows))
    y.iloc[135:141] -= 8
    y.iloc[500:] -= 8
    assert found(y) == ([] if returns else [500])


def test_a_collapse_between_slight_steps_is_an_episode():
    t = np.arange(300)
    fit = AutoBreaks().fit(
        noise(300) + 4 * ((t >= 125) & (t < 180)) - 60 * ((t >= 150) & (t < 162))
    )
    assert fit.change_points_.tolist() == [125, 180]
    assert fit.episodes_[["start", "stop"]].to_numpy().tolist() == [[150, 162]]


@pytest.mark.parametrize("seed", range(3))
def test_an_uneven_recovery_is_part_of_its_episode(seed):
    since = np.arange(200) - 120
    shock = -150 * (since >= 0) * np.exp(-since.clip(0) / 8) - 25 * np.isin(since, [0, 1])
    fit = AutoBreaks().fit(np.random.default_rng(seed).normal(size=200).cumsum() + shock)
    assert fit.n_breaks_ == 0 and fit.episodes_["start"].tolist() == [120]


@pytest.mark.parametrize("seed", range(3))
def test_the_weeks_around_a_shutdown_are_low_too(seed):
    y = 20 * np.exp(0.06 * ar(np.random.default_rng(seed), 280, 0.85))
    y[111:123] *= [0.35, *7 * [0], *4 * [0.55]]
    level = AutoBreaks().fit(y).components_["episodes"].to_numpy()
    assert (level[112:123] < 0).all() and level[112:119].max() < level[119:123].min()


def pump(seed):
    """A loud and low flow that rises in four rows, drifts quietly, and fails once."""
    rng = np.random.default_rng(seed)
    y = 120 + 0.25 * rng.normal(size=900).cumsum() + 0.4 * rng.normal(size=900)
    y[:170], y[500:518] = 22 + 20 * rng.normal(size=170), 30 + 25 * rng.normal(size=18)
    y[166:170] = 71, 100, 112, 117
    return y


@pytest.mark.slow
def test_a_rise_out_of_loud_noise_is_no_drift():
    assert sum(any(abs(row - 166) < 4 for row in found(pump(seed))) for seed in range(30)) >= 26


def test_the_level_follows_quiet_rows_closely_and_averages_loud_ones():
    rng = np.random.default_rng(0)
    level = 0.3 * rng.normal(size=600).cumsum()
    y = level + np.repeat([0.3, 5.0], 300) * rng.normal(size=600)
    fit = AutoBreaks(0.01).fit(y)
    errors = (y - fit.components_["residual"] - level).to_numpy()
    # The best smoother's errors have deviations of 0.2 and 0.87.
    assert errors[:300].std() < 0.25
    assert errors[300:].std() < 1.2


@pytest.mark.parametrize("last", [(10, 30), (-10, -150), (10, 20, 30)])
def test_a_departure_that_goes_further_in_the_last_rows_is_a_break(last):
    y = noise(seed=1).cumsum()
    y[-len(last) :] += last
    fit = AutoBreaks().fit(y)
    assert fit.change_points_.tolist() == [pytest.approx(200 - len(last), abs=1)]
    assert set(fit.outliers_["iloc"]) <= {199}


def test_wild_last_rows_on_both_sides_are_outliers():
    y = noise(seed=1)
    y[-3:] += 20, -20, 20
    fit = AutoBreaks().fit(y)
    assert (fit.n_breaks_, fit.outliers_["iloc"].tolist()) == (0, [197, 198, 199])


def test_a_burst_starts_where_it_is_high_and_not_where_it_first_stirs():
    rng = np.random.default_rng(0)
    y = 170 + rng.normal(0, 0.1, 1500)
    y[696:700] += 0.5
    y[700:760] += 20 + rng.normal(0, 1, 60).cumsum().clip(-8, 8) + rng.normal(0, 2, 60)
    edges = AutoBreaks().fit(y).episodes_[["start", "stop"]].to_numpy()
    assert edges.ravel() == pytest.approx([700, 760], abs=1)
