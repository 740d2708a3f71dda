"""Estimators stored by a release open, and work, in every later one."""

import copy
import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sktime.forecasting.base import BaseForecaster

from skbreaks import BaiPerron
from tests import stored_answers
from tests.stored_answers import answers, rows, stored_fit
from tests.support import DETECTORS, EVERY_DETECTOR, PUBLIC, ROOT, shifted

# One fitted estimator of each class, by name. They were fitted to the first 100 values
# of shifted() as an array, so that the file depends little on the version of pandas.
# This file holds strings as pandas 3 stores them, which pandas 2 cannot read.
READABLE = int(pd.__version__.split(".")[0]) >= 3
STORED = pickle.loads((ROOT / "tests/data/fitted-0.1.pickle").read_bytes()) if READABLE else {}
needs_pandas_3 = pytest.mark.skipif(not READABLE, reason="it was stored with pandas 3")
Y = shifted().to_numpy()


@pytest.mark.parametrize("name", [cls.__name__ for cls in DETECTORS if cls.__name__ in STORED])
def test_detectors(name):
    stored = copy.deepcopy(STORED[name])
    assert clone(stored).get_params() == stored.get_params()
    assert stored.outliers_.empty
    np.testing.assert_allclose((stored.fitted_ + stored.residuals_)[20:], Y[20:100])
    assert "H0" in stored.summary()
    assert stored.plot().lines
    assert stored.update(Y[100:]).regimes_["n_rows"].sum() == 120
    if name == "JointBreaks":
        assert stored.test((0, 0), (1, 1)).reject


@needs_pandas_3
def test_a_stored_default_keeps_the_correction_it_was_fitted_with():
    assert STORED["BaiPerron"].correction == STORED["BaiPerron"].correction_ == "prewhitened"


@needs_pandas_3
def test_estimators_on_top():
    assert STORED["BreakAwareForecaster"].predict([1]).item() == pytest.approx(Y[70:100].mean())
    assert STORED["BreakAdjuster"].transform(Y)[:70].mean() == pytest.approx(Y[70:100].mean())
    assert STORED["RegimeFeatures"].transform(Y[:, None])[[69, 70], 0].tolist() == [0, 1]
    assert STORED["PiecewiseRegressor"].predict(np.zeros((1, 1))).item() == pytest.approx(12, abs=1)


def test_coefficients_that_counted_rows_are_still_applied_by_rows():
    days = pd.date_range("2020-01-01", periods=123).delete([20, 50, 51])
    y = pd.Series(Y + 0.3 * np.arange(120) + 5 * (np.arange(120) % 7 == 2))
    model = BaiPerron(trend="ct", seasonal_period=7, fixed=["seasonal"]).fit(y[:100])
    expected = model.score(y[100:])
    # As release 0.1 stored the same fit on dates with holes.
    state = {"columns": model._table.columns, "index": days[:100], "dates": days[:100]}
    model._table = object.__new__(type(model._table))
    model._table.__setstate__(state)
    assert model.score(y.set_axis(days)[100:]) == pytest.approx(expected)


LATER = {
    release: pickle.loads((ROOT / f"tests/data/fitted-{release}.pickle").read_bytes())
    for release in ("0.2", "0.3", "0.4")
}
each_later = pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in LATER for name in LATER[release]]
)


def test_the_last_release_stored_every_estimator():
    assert {type(estimator).__name__ for estimator in LATER["0.4"].values()} == {
        cls.__name__ for cls in PUBLIC if hasattr(cls, "fit")
    }


def recorded(release):
    return json.loads((ROOT / f"tests/data/answers-{release}.json").read_text())


@each_later
def test_estimators_of_later_releases_answer_as_they_did(release, name):
    ours = answers(copy.deepcopy(LATER[release][name]))
    np.testing.assert_allclose(ours, recorded(release)[name], rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", STORED)
def test_estimators_of_release_0_1_answer_as_they_did(name):
    ours = answers(copy.deepcopy(STORED[name]), Y)
    np.testing.assert_allclose(ours, recorded("0.1")[name], rtol=1e-6, atol=1e-9)


@each_later
def test_estimators_of_later_releases_clone_and_update(release, name):
    stored = copy.deepcopy(LATER[release][name])
    assert answers(stored_fit(clone(stored))).size
    if isinstance(stored, tuple(EVERY_DETECTOR)):
        assert "H0" in stored.summary() and stored.plot().lines
        seen = stored.regimes_["n_rows"].sum()
        assert stored.update(rows(stored)[seen:]).regimes_["n_rows"].sum() == 120
    elif isinstance(stored, BaseForecaster):
        y = stored_answers.Y
        assert stored.update(y).cutoff[0] == 119
        assert y[70:].min() < stored.predict([1]).item() < y[70:].max()


@pytest.mark.parametrize("release", ["0.3", "0.4"])
def test_the_stored_transform_for_mlforecast(release):
    pytest.importorskip("mlforecast")
    stored, adjusted = pickle.loads((ROOT / f"tests/data/transform-{release}.pickle").read_bytes())
    long = stored_answers.LONG
    assert stored.change_points_[1].tolist() == [70]
    np.testing.assert_allclose(stored.update(long)["y"], adjusted)
    np.testing.assert_allclose(stored.inverse_transform(long.assign(y=adjusted))["y"], long["y"])


@pytest.mark.slow
def test_a_process_that_has_imported_nothing_opens_them():
    # The first class that this names is in a folder that no longer exists.
    code = "import pickle; pickle.loads(b'cskbreaks.procedures._sample\\nBreakTest\\n.')"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
