"""AutoBreaks(mode="describe")."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from sktime.forecasting.naive import NaiveForecaster

from skbreaks import (
    AutoBreakForecaster,
    AutoBreaks,
    BreakAwareForecaster,
    MaxBreaksWarning,
    RegimeFeatures,
    detect_many,
)
from skbreaks.detectors.auto._partitions import line_regimes
from tests.designs import monthly, season
from tests.detectors.auto.test_auto import T, found, noise

HILL = np.interp(T, [0, 60, 100, 140, 199], [0, 0, 20, 5, 5]) + 0.5 * noise(seed=1)


@pytest.mark.parametrize("seed", range(6))
def test_the_partition_is_the_best_of_all(seed):
    y, rows = 2 * noise(16, seed).cumsum(), np.arange(16)

    def loss(starts):
        total = 0.0
        for a, b in pairwise([*starts, 16]):
            line = np.polyval(np.polyfit(rows[a:b], y[a:b], 1), rows[a:b])
            total += 3 + min(np.var(y[a:b]) * (b - a), np.sum((y[a:b] - line) ** 2) + 2)
        return total

    cuts = ([0, *own] for k in range(5) for own in combinations(range(3, 14), k))
    best = min(loss(starts) for starts in cuts if np.diff(starts).min(initial=3) >= 3)
    assert loss(line_regimes(y, np.arange(17), 3.0, 2.0, 3)[0]) == pytest.approx(best)


def test_turning_points_come_without_claims():
    fit = AutoBreaks(mode="describe").fit(HILL)
    assert 2 <= fit.n_breaks_ <= 3 and np.abs(fit.change_points_ - 100).min() <= 25
    assert fit.breaks_[["p_value", "size_lower"]].isna().all(axis=None)
    assert fit.tests_.empty and fit.episodes_.empty and fit.candidates_.empty
    assert "turning points" in fit.summary() and "p-value" not in fit.summary()
    assert fit.residuals_.var() < 0.1 * HILL.var()
    assert fit.transform_scores(HILL)["scores"].sum() == fit.n_breaks_
    fit.plot().figure.canvas.draw()


def test_noise_outliers_seasons_and_slight_steps_are_not_marked():
    y = noise(seed=1)
    y[[50, 51, 120]] = 40
    assert found(y, mode="describe") == found(np.full(40, 2.0), mode="describe") == []
    assert found(monthly(5 * season(200) + noise(seed=1) + 8 * (T >= 90)), mode="describe") == [90]
    assert found(0.01 * noise() + (T >= 50) + 100 * (T >= 120), mode="describe") == [120]


def test_a_long_series_is_dated_to_the_row():
    rows = np.arange(30_011)
    y = 0.1 * noise(rows.size) + (rows >= 7003) - 2 * (rows >= 21_005)
    assert found(y, mode="describe") == [7003, 21_005]


def test_the_other_parameters_hold():
    y = 0.1 * noise() + 6 * (T >= 20) + 8 * (T >= 100)
    assert found(y, mode="describe") == [20, 100]
    assert found(y, mode="describe", min_size=7) == [100]
    assert min(found(y, mode="describe", trimming=30)) >= 30
    assert set(AutoBreaks(mode="describe", trend="c").fit(HILL).breaks_["kind"]) == {"level"}
    with pytest.warns(MaxBreaksWarning):
        assert found(y, mode="describe", max_breaks=1) == [100]


def test_it_works_wherever_a_detector_does():
    y, detector = monthly(20 + 0.3 * noise() + 8 * (T >= 150)), AutoBreaks(mode="describe")
    for wrapper in BreakAwareForecaster, AutoBreakForecaster:
        forecast = wrapper(NaiveForecaster("mean"), detector).fit(y).predict([1])
        assert forecast.item() == pytest.approx(28, abs=0.7)
    assert RegimeFeatures(detector).fit(y).detector_.change_points_.tolist() == [150]
    assert detect_many(y.to_frame("a"), detector)["iloc"].tolist() == [150]
