"""The private parts of sktime that the package uses. If one goes, this names it."""

import importlib

import pytest
from sktime.forecasting.naive import NaiveForecaster
from sktime.transformations.series.exponent import ExponentTransformer

from tests.support import shifted

OF_FORECASTERS = {
    "_check_X_y": "overridden, to read other frames and date text",
    "_fh": "the horizon to refit for",
    "_get_columns": "the names of the columns of intervals",
    "_is_vectorized": "whether there is one wrapper for each series",
    "_predict_proba": "the default distribution, from the variance",
    "_set_cutoff": "following the base's cutoff",
    "_set_cutoff_from_y": "the cutoff of a series whose absent dates were put in",
    "_update_predict_single": "overridden, to forecast from known rows",
    "_y_metadata": "the type and the names of the caller's data",
}
OF_TRANSFORMERS = {
    "_check_X_y": "overridden likewise",
    "_is_fitted": "set for a long frame, which sktime never sees",
    "_get_clone_plugins": "extended by the detectors, to clone a calendar of holidays",
}


@pytest.mark.parametrize("name", OF_FORECASTERS)
def test_forecasters(name):
    assert hasattr(NaiveForecaster().fit(shifted()), name), OF_FORECASTERS[name]


@pytest.mark.parametrize("name", OF_TRANSFORMERS)
def test_transformers(name):
    assert hasattr(ExponentTransformer().fit(shifted()), name), OF_TRANSFORMERS[name]


def test_the_base_of_clone_plugins():
    assert importlib.import_module("skbase.base._clone_plugins").BaseCloner.clone
