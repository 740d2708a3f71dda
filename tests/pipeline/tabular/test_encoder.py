"""Regimes as features in plain scikit-learn pipelines."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from skbreaks import BaiPerron, ModelBreaks, RegimeEncoder, RegimeFeatures
from tests.support import DETECTORS, make, orders, over, shifted, shifted_regression

FRAME = shifted_regression()
X, Y = FRAME[["a", "b"]], FRAME["y"]
UNDATED = "Rows without dates are the future, so a row's features depend on its place in the batch."


@parametrize_with_checks(
    [RegimeEncoder()],
    expected_failed_checks=lambda estimator: dict.fromkeys(
        [
            "check_transformer_general",
            "check_transformer_data_not_an_array",
            "check_methods_subset_invariance",
            "check_methods_sample_order_invariance",
        ],
        UNDATED,
    ),
)
def test_sklearn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("cls", [RegimeEncoder, RegimeFeatures])
@pytest.mark.parametrize("scaled", [True, False], ids=["scaled", "raw"])
@pytest.mark.parametrize("form", [lambda d: d, np.asarray], ids=["frames", "arrays"])
def test_test_folds_get_the_last_regime(cls, scaled, form):
    pipeline = make_pipeline(*[StandardScaler()] * scaled, cls(features=["step"]), Ridge())
    folds, scoring = TimeSeriesSplit(2, test_size=10), "neg_mean_absolute_error"
    assert (
        cross_val_score(
            pipeline, form(X), form(Y), cv=folds, scoring=scoring, error_score="raise"
        ).min()
        > -4
    )


def test_rows_are_placed_by_date_or_follow_the_training_rows():
    encoder = RegimeEncoder().set_output(transform="pandas")
    trained = encoder.fit_transform(X[:100], Y[:100])
    assert trained.columns.tolist() == ["a", "b", "regime", "step_1", "trend_1", "time_since_break"]
    assert trained["regime"].tolist() == [0] * 70 + [1] * 30
    assert encoder.transform(X[:100]).equals(trained)
    assert encoder.transform(X.iloc[[119, 5]])["time_since_break"].tolist() == [49, 5]
    assert encoder.transform(X[:2].reset_index(drop=True))["trend_1"].tolist() == [30, 31]


@over(DETECTORS)
def test_detectors_follow_the_output_setting(cls):
    frame = shifted().to_frame()
    pipeline = make_pipeline(StandardScaler(), make(cls)).set_output(transform="pandas")
    assert pipeline.fit_transform(frame).index.equals(frame.index)
    assert pipeline.get_feature_names_out().tolist() == ["labels"]
    labels = clone(make(cls).set_output(transform="polars")).fit_transform(frame)
    assert not isinstance(labels, pd.DataFrame)
    assert labels["labels"].to_list() == pipeline.transform(frame)["labels"].tolist()


@pytest.mark.parametrize("detector", [None, BaiPerron(1)], ids=repr)
@pytest.mark.parametrize("form", [pd.DataFrame, pl.from_pandas], ids=["pandas", "polars"])
def test_a_table_keeps_its_rows_and_columns(form, detector):
    table, y = orders(level=3.0)
    table = table.sample(frac=1, random_state=0)
    table.loc[:50, "age"] = np.nan
    encoder = RegimeEncoder(detector, ["step", "time_since_break"])
    out = encoder.fit_transform(form(table), y[table.index])
    assert type(out) is type(form(table)) and out.equals(encoder.transform(form(table)))
    assert list(out.columns) == ["price", "age", "region", "step_1", "time_since_break"]
    assert list(out["region"]) == list(table["region"])
    assert list(out["step_1"]) == list(table.index >= 1400)
    later = encoder.transform(form(table[:41].drop(columns="date")))["time_since_break"]
    assert list(later) == [30] * 20 + [31] * 20 + [32]


def test_the_level_that_is_set_on_the_default_reaches_model_breaks():
    table, y = orders(days=20)
    encoder = RegimeEncoder().set_params(detector__alpha=0.001).fit(table, y)
    assert isinstance(encoder.detector_, ModelBreaks) and encoder.detector_.alpha == 0.001
