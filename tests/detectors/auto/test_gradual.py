"""Changes that are curved, which the search finds in pieces."""

import numpy as np
import pytest
from scipy import special

from skbreaks import AutoBreaks, BreakAdjuster
from tests.designs import monthly
from tests.detectors.auto.test_auto import noise

SINCE = np.arange(400) - 200
TRANSITIONS = {
    "logistic": 40 * special.expit(SINCE / 6),
    "exponential": 40 * (1 - np.exp(-SINCE.clip(0) / 8)),
}
HUMPS = {
    "bell": 20 * np.exp(-((SINCE / 6) ** 2)),
    "V": -20 * (1 - np.abs(SINCE) / 10).clip(0),
}


def fits(signal):
    return [AutoBreaks().fit(signal + noise(400, seed)) for seed in range(10)]


@pytest.mark.parametrize("name", TRANSITIONS)
def test_a_curved_transition_is_one_break_of_its_whole_size(name):
    whole = [f for f in fits(TRANSITIONS[name]) if f.n_breaks_ == 1 and f.episodes_.empty]
    assert len(whole) >= 8
    for fit in whole:
        (found,) = fit.breaks_.itertuples()
        assert found.size == pytest.approx(40, abs=1.5)
        assert found.iloc <= 202 and found.iloc + found.duration >= 212
        assert not fit.components_["episodes"].any()


def test_the_adjuster_takes_out_a_change_that_settles_slowly():
    y = monthly(noise(400, 0))
    assert (BreakAdjuster().fit_transform(y + TRANSITIONS["exponential"]) - y).std() < 0.3


@pytest.mark.parametrize("name", HUMPS)
def test_a_departure_that_comes_and_goes_gradually_is_an_episode(name):
    whole = [f for f in fits(HUMPS[name]) if len(f.episodes_) == 1 and not f.n_breaks_]
    assert len(whole) >= 8
    for fit in whole:
        assert fit.episodes_["start"].item() <= 196 and fit.episodes_["stop"].item() >= 204


def test_a_slight_step_beside_a_sudden_one_is_its_own_break():
    y = noise(400, 1) + 30 * (SINCE >= 0) + 5 * (SINCE >= 6)
    assert AutoBreaks().fit(y).change_points_.tolist() == [200, 206]
