"""AutoBreaks among bursts, second modes, changing volatility, counts and zeros."""

import numpy as np
import pytest
from scipy.signal import lfilter

from skbreaks import AutoBreaks
from skbreaks.detectors.auto.series._volatility import _stretches
from tests.detectors.auto.test_auto import T, found, noise


def test_steps_among_bursts():
    rng, rows = np.random.default_rng(1), np.arange(3000)
    y = 90 + 12 * (rows >= 700) - 7 * (rows >= 1900) + rng.exponential(0.1, rows.size)
    y += (rng.random(rows.size) < 0.02) * rng.exponential(10, rows.size)
    for start in 300, 1200, 1500, 2500:
        y[start : start + 30] += rng.exponential(25, 30)
    np.testing.assert_allclose(found(y), [700, 1900], atol=2)


@pytest.mark.parametrize("seed", range(3))
def test_a_step_under_a_second_mode(seed):
    rng = np.random.default_rng(seed)
    y = np.where(rng.random(200) < 0.12, 40, 20) + 4 * (T >= 120) + rng.normal(0, 0.4, 200)
    np.testing.assert_allclose(found(y), [120], atol=2)


@pytest.mark.parametrize("rows", [[0, 1], [0, 3], [0, 2, 4]], ids=str)
def test_a_second_mode_in_the_first_rows_is_no_regime(rows):
    y = noise(400, seed=2) + 25 * (np.random.default_rng(0).random(400) < 0.08)
    y[:8] = noise(8)
    y[rows] += 25
    assert found(y) == []


@pytest.mark.slow
def test_clustered_volatility_is_no_break_least_of_all_in_the_first_rows():
    def returns(rng):
        size = np.exp(lfilter([0.15], [1, -0.98], rng.normal(size=1000))[300:])
        return size * rng.standard_t(5, 700)

    points = [found(returns(np.random.default_rng(seed))) for seed in range(50)]
    assert sum(map(bool, points)) <= 5
    assert sum(min(own, default=700) < 60 for own in points) <= 1


def test_noise_that_triples_is_seen_as_such():
    fits = [AutoBreaks().fit(noise(120, seed) * (1 + 2 * (T[:120] >= 90))) for seed in range(60)]
    assert sum("size changes" in " ".join(fit.summary().split()) for fit in fits) >= 57
    assert sum(fit.n_breaks_ > 0 for fit in fits) <= 5


def test_a_short_block_is_not_a_loud_stretch():
    fits = (AutoBreaks().fit(noise(seed=i) + 6 * ((T >= 110) & (T < 118))) for i in range(30))
    assert sum(110 in fit.episodes_["start"].tolist() for fit in fits) >= 28


def test_chance_is_no_change_of_variance():
    for seed in range(3):
        squares = noise(100_000, seed) ** 2
        assert np.ptp(_stretches(squares, np.ones(squares.size), 0.0)[0]) == 0
    squares = noise(120) ** 2 * np.where(T[:120] < 7, 0.02, 1.0)
    assert np.ptp(_stretches(squares, np.ones(120), 0.0)[0]) == 0


def test_counts_whose_rate_falls():
    fits = [
        AutoBreaks().fit(np.random.default_rng(seed).poisson(np.where(T < 80, 3, 1)))
        for seed in range(10)
    ]
    right = [fit for fit in fits if fit.n_breaks_ == 1 and abs(fit.change_points_[0] - 80) <= 12]
    assert len(right) >= 8
    assert {fit.model_["family"] for fit in fits} == {"count"}
    assert np.median(
        [fit.coef_["const"].iloc[0] for fit in right if not fit.model_["log"]]
    ) == pytest.approx(3, abs=0.3)


def test_overdispersion_is_no_break():
    draws = (np.random.default_rng(seed).negative_binomial(0.7, 0.15, 200) for seed in range(20))
    assert sum(bool(found(y)) for y in draws) <= 3


def test_a_rare_event_becomes_common():
    rows = np.arange(1500)
    fit = AutoBreaks().fit(np.random.default_rng(0).random(1500) < np.where(rows < 900, 0.01, 0.12))
    assert fit.model_["family"] == "binary"
    np.testing.assert_allclose(fit.change_points_, [900], atol=50)
    assert fit.breaks_["size"].item() == pytest.approx(0.11, abs=0.04)
    assert fit.fitted_.between(0, 1).all()


def test_one_short_run_of_ones_is_not_certain():
    assert AutoBreaks().fit([0] * 11 + [1] * 4 + [0] * 10).tests_["p_value"].iloc[0] > 1e-3


def test_zeros_leave_a_multiplicative_model_open():
    y = np.exp(T / 40 + 0.1 * noise())
    y[60:68] = 0.0
    fit = AutoBreaks().fit(y)
    assert (fit.model_["log"], fit.n_breaks_) == (True, 0)
    assert fit.episodes_[["start", "stop"]].to_numpy().tolist() == [[60, 68]]


def test_logarithms_do_not_hide_a_shift_in_a_series_with_dips():
    rng, rows = np.random.default_rng(0), np.arange(700)
    clouds = np.where(rng.random(700) < 0.3, rng.uniform(0.01, 1, 700), 1.0)
    y = (10 + 0.3 * rng.normal(size=700)) * clouds * np.where(rows < 300, 1.0, 0.75)
    np.testing.assert_allclose(found(y, alpha=0.01), [300], atol=3)


def test_a_surge_that_only_logarithms_show_as_a_decay():
    since = np.arange(70) - 45
    fit = AutoBreaks().fit(np.exp(0.4 * noise(70) + 5 * (since >= 0) * 0.7 ** since.clip(0)))
    assert (fit.model_["log"], fit.episodes_["start"].tolist()) == (True, [45])


def test_the_family_can_be_stated_and_is_checked():
    counts = np.random.default_rng(0).poisson(2, 100)
    assert AutoBreaks(family="continuous").fit(counts).model_["family"] == "continuous"
    with pytest.raises(ValueError, match=r"whole numbers.*row 0.*family='auto'"):
        AutoBreaks(family="count").fit(counts + 0.5)
    with pytest.raises(ValueError, match="0 or 1"):
        AutoBreaks(family="binary").fit(counts)


def test_heavy_tails_do_not_hide_a_jump_in_a_random_walk():
    steps = np.random.default_rng(0).standard_t(8, (40, 140))
    steps[:, 70] = 5.5
    assert sum(70 in found(own.cumsum()) for own in steps) >= 24
