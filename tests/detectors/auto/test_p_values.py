"""The p-values of AutoBreaks, and the script that makes their table."""

import numpy as np
import pytest

from skbreaks import AutoBreaks
from skbreaks.detectors.auto._calibration import LEVELS, shipped, traits
from skbreaks.detectors.auto._model import Errors
from tests.detectors.auto.test_auto import T, noise
from tools import calibrate_auto
from tools.processes import TRAITS, draw

TWO = noise(seed=1) + 6 * (T >= 60) + 1.1 * (T >= 140)


def test_p_values_do_not_depend_on_alpha_which_only_cuts_the_list():
    fits = [AutoBreaks(alpha).fit(TWO) for alpha in (1e-4, 0.01, 0.05, 0.2)]
    assert len({fit.tests_["p_value"].iloc[0] for fit in fits}) == 1
    assert len({fit.breaks_["p_value"].min() for fit in fits}) == 1
    assert (fits[0].n_breaks_, fits[-1].n_breaks_) == (1, 2)
    for fit in fits:
        assert (fit.breaks_["p_value"] <= fit.alpha).all()


def test_each_break_has_its_own():
    strong, weak = AutoBreaks(0.2).fit(TWO).breaks_["p_value"]
    assert 100 * strong < weak


def test_the_critical_value_inverts_the_p_value():
    null = shipped().null(traits(200, 0, 1, "continuous", Errors()), 200)
    for alpha in (1e-8, 0.003, *LEVELS, 0.95):
        assert null.p_value(null.critical_value(alpha)) == pytest.approx(alpha)


@pytest.mark.slow
def test_false_alarms_stay_rare_in_series_longer_than_the_table():
    model = AutoBreaks(seasonal_period=None, trend="c")
    assert sum(model.fit(noise(20_000, seed)).n_breaks_ > 0 for seed in range(25)) <= 3


def test_the_generator_is_seeded_and_crosses_its_traits():
    draws = [draw(0, i, changed=True) for i in range(400)]
    for name, odds in TRAITS.items():
        assert {own.traits[name] for own in draws} == set(odds)
    assert any(own.traits["trend"] != "none" and own.traits["family"] == "counts" for own in draws)
    assert draws[3].y.equals(draw(0, 3, changed=True).y)
    assert not draws[3].y.equals(draw(1, 3, changed=True).y)


@pytest.mark.slow
def test_the_script_reproduces_the_middle_of_the_shipped_table():
    found = calibrate_auto.examine_all([draw(4, i) for i in range(800)], shipped().penalties, 1)
    found = [own for own in found if own.is_protected]
    p_values = np.array(
        [shipped().null(own.traits, len(own.draw.y)).p_value(own.gain) for own in found]
    )
    for alpha in 0.05, 0.2, 0.5:
        error = np.sqrt(alpha * (1 - alpha) / p_values.size)
        assert np.mean(p_values <= alpha) == pytest.approx(alpha, abs=3 * error)
    again, design = calibrate_auto.quantile(found, 0.5), np.array([own.traits for own in found])
    assert np.abs(design @ (again - shipped().table[list(LEVELS).index(0.5)])).mean() < 0.3
