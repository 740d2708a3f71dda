"""The verdict, components, scores, least size, summary and plots of AutoBreaks."""

import copy
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.statespace.structural import UnobservedComponents

from skbreaks import AutoBreaks, BaiPerron, CommonBreaks
from skbreaks.report._summary import show_p
from tests.designs import ar, monthly, season
from tests.detectors.auto.test_auto import T, found, noise
from tests.test_stored import LATER

DRIFTING = 50 + 0.4 * noise(600, seed=3).cumsum() + noise(600, seed=4)
STEP = monthly(20 + noise(seed=1) + 6 * (T >= 120)).rename("sales")


def words(fit):
    return " ".join(fit.summary().split())


def test_the_three_verdicts():
    series = noise(seed=1), DRIFTING, 0.05 * T + noise(seed=1), STEP, np.full(50, 3.0)
    verdicts = [AutoBreaks().fit(y).verdict_ for y in series]
    assert verdicts == ["stable", "drifting", "drifting", "broken", "stable"]


def test_noise_is_stable_and_a_random_walk_is_not():
    def stable(rho):
        fits = (AutoBreaks().fit(ar(np.random.default_rng(s), 200, rho)) for s in range(30))
        return sum(fit.verdict_ == "stable" for fit in fits)

    assert stable(0.5) >= 24
    assert stable(1.0) <= 4


def test_the_drift_and_the_fit_are_those_of_a_local_level_model():
    fit = AutoBreaks(log=False, trend="c").fit(DRIFTING)
    assert (fit.model_["ar"], fit.n_breaks_) == ([], 0)
    peer = UnobservedComponents(DRIFTING, "llevel").smooth([1.0, fit.model_["drift"]])
    level = fit.components_[["trend", "drift"]].sum(axis=1)
    np.testing.assert_allclose(level[10:], peer.level.smoothed[10:], atol=0.01)
    np.testing.assert_allclose(fit.fitted_[20:], peer.fittedvalues[20:], atol=0.01)


def test_a_random_walk_is_followed():
    fit = AutoBreaks(log=False).fit(y := noise(300, seed=3).cumsum())
    assert abs(fit.residuals_.autocorr()) < 0.2
    assert fit.regimes_["sigma"].item() == pytest.approx(1, abs=0.12)
    assert fit.components_["residual"].std() < 0.5 < np.std(y)


@pytest.mark.parametrize("log", [False, True])
def test_components_add_up_and_each_is_what_was_put_in(log):
    price = noise(seed=2)
    made = {"breaks": 8.0 * (T >= 120), "seasonal": season(200), "regressors": -2 * price}
    made["episodes"] = -9.0 * ((T >= 50) & (T < 58))
    y = 0.02 * (sum(made.values()) + 0.05 * T + noise(seed=1))
    frame = monthly(np.exp(y) if log else y).to_frame("y").assign(price=price)
    frame.iloc[30, 0] = np.nan
    parts = AutoBreaks(log=log, target="y").fit(frame).components_
    assert parts.index.equals(frame.index) and parts.iloc[30].isna().all()
    np.testing.assert_allclose(parts.dropna().sum(axis=1), np.delete(y, 30), atol=1e-12)
    for name, part in made.items():
        assert (parts[name] / 0.02 - part).std() < 0.4, name


def test_the_score_follows_the_drift():
    fit = AutoBreaks(log=False, trend="c").fit((y := monthly(DRIFTING))[:550])
    errors = UnobservedComponents(DRIFTING, "llevel").smooth([1.0, fit.model_["drift"]]).resid
    expected = stats.norm(0, fit.regimes_["sigma"].item()).logpdf(errors[550:]).mean()
    assert fit.score(y[550:]) == pytest.approx(expected, abs=0.01)


def test_the_score_of_the_training_rows_is_that_of_the_residuals():
    y = monthly(noise(seed=1) + 12 * ((T - 99) / 15).clip(0, 1) - 9 * ((T >= 50) & (T < 58)))
    fit = AutoBreaks().fit(y)
    sigma = fit.regimes_["sigma"].to_numpy()[fit.transform(y)["labels"]]
    assert fit.score(y) == pytest.approx(
        stats.norm(0, sigma).logpdf(fit.residuals_).mean(), abs=0.01
    )


def test_scores_peak_at_a_sharp_break_and_spread_over_a_vague_one():
    fit = AutoBreaks().fit(STEP)
    sharp = fit.transform_scores(STEP)["scores"]
    assert sharp.index.equals(STEP.index) and sharp.iloc[120] > 0.9 and sharp.sum() < 1.3
    assert fit.predict_scores(STEP).index.equals(fit.predict(STEP).index)
    vague = fit.transform_scores(monthly(noise(seed=1) + 1.0 * (T >= 80)))["scores"]
    assert vague.max() < 0.6 < vague.iloc[65:95].sum() < 1.1
    assert fit.transform_scores(monthly(noise(seed=1)))["scores"].sum() < 0.5


def test_a_break_that_falls_short_is_a_candidate_with_the_same_p_value():
    y = noise(seed=1) + 0.9 * (T >= 80)
    (reported,) = AutoBreaks().fit(y).breaks_.itertuples()
    short = AutoBreaks(alpha=reported.p_value / 2).fit(y).candidates_.iloc[0]
    assert (short["iloc"], short["p_value"]) == (reported.iloc, reported.p_value)


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize(
    ("least", "points"), [(0, [70, 140]), (5, [140]), ("5%", [140]), (30, []), ("25 %", [])]
)
def test_min_size(least, points, log):
    y = 100 + 0.1 * noise(seed=1) + (T >= 70) + 20 * (T >= 140)
    assert found(y, min_size=least, log=log) == points


def test_min_size_counts_a_slope_by_how_far_it_gets_and_holds_for_the_verdict():
    y = 0.1 * noise(seed=1) + 0.1 * (T - 99).clip(0)
    assert (len(found(y, min_size=8)), found(y, min_size=12)) == (1, [])
    assert AutoBreaks(min_size=12).fit(y).verdict_ == "stable"


@pytest.mark.parametrize("least", [-1, "5", "five%", np.nan, True])
def test_a_bad_min_size_is_refused(least):
    with pytest.raises(ValueError, match="min_size must be a number from 0, or a percentage"):
        AutoBreaks(min_size=least).fit(STEP)


def test_the_summary_opens_with_the_answer():
    fit = AutoBreaks().fit(STEP)
    assert fit.summary().splitlines()[2].startswith("sales has 1 break, from 1990-01: level up")
    assert words(fit).count(show_p(fit.breaks_["p_value"].item())) == 1
    drifting = words(AutoBreaks().fit(np.exp(6 - T / 40 + 0.02 * noise(seed=1))))
    assert "drifting: its level went from 40" in drifting and "to 2.7" in drifting


@pytest.mark.parametrize("detector", [BaiPerron(alpha=1e-4), CommonBreaks(n_boot=19)], ids=str)
def test_other_detectors_say_when_a_series_is_too_persistent_to_tell(detector):
    assert "too persistent to tell" in words(detector.clone().fit(noise(seed=3).cumsum()))
    assert "too persistent" not in words(detector.clone().fit(noise(seed=1)))


def test_the_plot_draws_the_level_without_the_seasons():
    lines = AutoBreaks(log=False).fit(STEP + season(200)).plot().lines
    levels = [line.get_ydata() for line in lines if line.get_label() == "level"]
    np.testing.assert_allclose([np.ptp(own) for own in levels], 0, atol=1e-9)
    np.testing.assert_allclose([own[0] for own in levels], [20, 26], atol=0.4)


def test_dates_never_collide_nor_leave_the_plot():
    rows = np.arange(600)
    y = noise(600, seed=1) + 10 * sum(rows >= row for row in (10, 300, 308, 316, 324, 332, 590))
    ax = AutoBreaks(log=False).fit(pd.Series(y, pd.date_range("2020", periods=600))).plot()
    ax.figure.canvas.draw()
    dates = [text.get_window_extent() for text in ax.texts]
    assert len(dates) >= 5 and all(ax.bbox.x0 <= box.x0 and box.x1 <= ax.bbox.x1 for box in dates)
    for boxes in dates, [text.get_window_extent() for text in ax.get_xticklabels()]:
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_the_plot_of_components_leaves_out_those_that_are_zero():
    figure = AutoBreaks(log=False).fit(STEP).plot_components()
    assert [ax.get_ylabel() for ax in figure.axes[1:]] == ["trend", "breaks", "residual"]


def test_a_fit_from_an_earlier_release_says_what_it_lacks():
    earlier = LATER["0.2"].values()
    stored = copy.deepcopy(next(own for own in earlier if isinstance(own, AutoBreaks)))
    with pytest.raises(AttributeError, match=r"earlier release.*fit or update"):
        stored.plot_components()
    assert stored.episodes_.empty


def test_a_slope_that_drifts_is_no_run_of_kinks():
    def fit(seed):
        rng = np.random.default_rng(seed)
        level = (0.2 * rng.standard_normal(200)).cumsum().cumsum()
        return level, AutoBreaks(log=False).fit(level + rng.standard_normal(200))

    fits = [fit(seed) for seed in range(10)]
    assert sum(own.verdict_ == "drifting" for _, own in fits) >= 8
    for level, own in fits:
        smoothed = own.components_[["trend", "breaks", "drift", "episodes"]].sum(axis=1)
        assert np.std(smoothed - level) < 0.6
