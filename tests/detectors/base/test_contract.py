"""What every detector promises, over the registry in support.py."""

import copy
import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sktime.base import load
from sktime.exceptions import NotFittedError
from sktime.utils.estimator_checks import check_estimator

from skbreaks import BreakWarning, ShortSeriesWarning
from tests.support import DETECTORS, EVERY_DETECTOR, REGRESSION_DETECTORS, make, over, shifted


@over(EVERY_DETECTOR)
@pytest.mark.slow
def test_sktime_checks(cls):
    results = check_estimator(cls, raise_exceptions=True, verbose=False)
    assert set(results.values()) == {"PASSED"}


@over(DETECTORS)
def test_tables_agree_with_each_other(cls):
    y = shifted()
    model = make(cls).fit(y)
    points, breaks = model.change_points_, model.breaks_
    assert points.dtype.kind == "i"
    assert model.n_breaks_ == len(points) == len(breaks) > 0
    assert np.abs(points - 70).min() <= 2
    assert breaks["iloc"].tolist() == model.regimes_["start"][1:].tolist() == points.tolist()
    assert breaks["first_after"].tolist() == y.index[points].tolist()
    assert breaks["last_before"].tolist() == y.index[points - 1].tolist()
    assert model.regimes_["n_rows"].sum() == len(y)
    assert model.coef_.shape == model.stderr_.shape
    assert len(model.coef_) == len(points) + 1
    assert model.tests_.columns.tolist() == ["statistic", "p_value", "critical_value", "reject"]
    assert model.tests_["p_value"].between(0, 1, inclusive="right").all()
    assert model.get_fitted_params()["n_breaks"] == model.n_breaks_


@over(DETECTORS)
def test_sktime_output_formats(cls):
    y = shifted().to_timestamp()
    model = make(cls)
    labels = model.fit_transform(y)
    points = model.change_points_.tolist()
    assert model.predict(y).to_dict("list") == {"ilocs": points}
    assert model.predict_points(y).equals(model.predict(y))
    assert labels.index.equals(y.index)
    assert labels["labels"].tolist() == [sum(t >= p for p in points) for t in range(len(y))]
    segments = pd.IntervalIndex(model.predict_segments(y)["ilocs"])
    assert segments.equals(pd.IntervalIndex.from_breaks([0, *points, len(y)], closed="left"))


@over(REGRESSION_DETECTORS)
def test_output_without_a_break(cls):
    y = np.random.default_rng(0).normal(size=80)
    model = make(cls, alpha=0.02).fit(y)
    assert model.change_points_.size == 0
    assert model.predict(y)["ilocs"].dtype.kind == "i"
    assert model.predict_segments(y)["ilocs"].tolist() == [pd.Interval(0, 80, closed="left")]
    assert not model.transform(y)["labels"].any()
    assert "No break" in model.summary()
    assert len(model.plot().lines) == 2


@over(DETECTORS)
def test_predict_detects_in_its_argument_and_changes_nothing(cls):
    model, other = make(cls).fit(shifted()), shifted(at=40, seed=1)
    before = pickle.dumps(model)
    assert model.predict(other)["ilocs"].tolist() == make(cls).fit(other).change_points_.tolist()
    model.score(other)
    assert pickle.dumps(model) == before


@over(DETECTORS)
def test_predict_on_the_training_data_reuses_the_fit(cls, monkeypatch):
    model = make(cls).fit(shifted())
    monkeypatch.delattr(cls, "_search" if cls in REGRESSION_DETECTORS else "_analyse")
    assert model.predict(shifted())["ilocs"].tolist() == model.change_points_.tolist()


@over(DETECTORS)
def test_refit_forgets_and_a_failed_fit_leaves_nothing(cls):
    other = shifted(at=40, seed=1)
    model = make(cls).fit(shifted()).fit(other)
    assert model.summary() == make(cls).fit(other).summary()
    with pytest.raises(ValueError, match="empty"):
        model.fit([])
    with pytest.raises(NotFittedError):
        model.summary()
    assert not hasattr(model, "change_points_")


@over(DETECTORS)
def test_update_equals_a_fit_on_everything(cls):
    y = shifted()
    expected = make(cls).fit(y)
    assert make(cls).fit(y[:60]).update(y[60:]).summary() == expected.summary()
    assert make(cls).fit(y[:60]).update(y[50:].to_frame()).summary() == expected.summary()
    arrays = make(cls).fit(y.to_numpy()[:60])
    found = arrays.update_predict(y.to_numpy()[60:])["ilocs"]
    assert arrays.tests_.equals(expected.tests_)
    assert (found + 60).tolist() == [p for p in expected.change_points_ if p >= 60]


@over(DETECTORS)
def test_a_refused_update_keeps_the_fit(cls):
    y = shifted().reset_index(drop=True)
    model = make(cls).fit(y)
    before = model.summary()
    with pytest.raises(ValueError, match="overwrite the oldest"):
        model.update(pd.Series([1.0, 2.0]))
    with pytest.raises(ValueError, match="continues"):
        model.update(shifted())
    assert model.summary() == before


@over(EVERY_DETECTOR)
def test_the_callers_data_are_neither_changed_nor_shared(cls):
    y = shifted().to_numpy().copy()
    y[5] = np.inf
    original = y.copy()
    model = make(cls, missing="drop").fit(y)
    np.testing.assert_array_equal(y, original)
    before = pickle.dumps(model)
    y[:] = 0
    assert pickle.dumps(model) == before


@over(DETECTORS)
def test_works_in_sklearn_and_sktime_compositions(cls):
    frame = shifted().to_frame()
    expected = make(cls).fit(frame).change_points_.tolist()
    for pipeline in StandardScaler() * make(cls), make_pipeline(StandardScaler(), make(cls)):
        assert pipeline.fit(frame).predict(frame)["ilocs"].tolist() == expected
    search = GridSearchCV(make(cls), {"trimming": [0.1, 0.2]}, cv=TimeSeriesSplit())
    assert np.isfinite(search.fit(shifted()).cv_results_["mean_test_score"]).all()
    assert not clone(search.best_estimator_).is_fitted


@over(EVERY_DETECTOR)
def test_score_prefers_a_true_continuation(cls):
    y = shifted(150)
    model = make(cls).fit(y[:120])
    assert model.score(y[120:]) > model.score(y[120:] - 30)


@over(EVERY_DETECTOR)
def test_a_response_passed_as_y_is_warned_about(cls):
    y = shifted()
    with pytest.warns(BreakWarning, match="target=.*PiecewiseRegressor"):
        make(cls).fit(y, y)
    for events in pd.DataFrame({"ilocs": [70]}), (np.arange(120) == 70).astype(int):
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "y looks like")
            make(cls).fit(y, events)


@over(REGRESSION_DETECTORS)
def test_a_short_series_names_the_length_needed(cls):
    y = shifted()
    with pytest.warns(ShortSeriesWarning, match="at least 14 rows"):
        assert make(cls).fit(y[:13]).n_breaks_ == 0
    with pytest.warns(ShortSeriesWarning, match="at least 61 rows"):
        make(cls, trimming=30, lags=1).fit(y[:60])
    with warnings.catch_warnings():
        warnings.simplefilter("error", ShortSeriesWarning)
        make(cls).fit(y[:14])
    with pytest.raises(ValueError, match="too short for the model"):
        make(cls, lags=3).fit(y[:6])


@over(DETECTORS)
def test_summary_and_plot(cls):
    model = make(cls).fit(shifted().rename("a<b"))
    summary = model.summary()
    assert "H0" in summary
    assert "H1" in summary
    assert str(model.breaks_["first_after"][0]) in summary
    assert "<table" in summary._repr_html_()
    assert "a<b" not in summary._repr_html_()
    ax = plt.subplots()[1]
    assert model.plot(ax) is ax
    ax.figure.canvas.draw()
    assert any(label.get_text().startswith("200") for label in ax.get_xticklabels())


@over(EVERY_DETECTOR)
@pytest.mark.parametrize("name", ["rev_$ / cost_$", "_a $b$"])
def test_names_and_labels_stay_text(cls, name):
    model = make(cls).fit(shifted().rename(name).set_axis([f"$_{i}_$" for i in range(120)]))
    figure = model.plot().figure
    figure.canvas.draw()
    assert figure.axes[-1].get_legend().get_texts()[0].get_text().strip() == name
    assert "$" not in model.summary()._repr_html_().replace("<span>$</span>", "")


@over(EVERY_DETECTOR)
def test_survives_pickle_and_sktime_save(cls, tmp_path):
    y = shifted(150)
    model = make(cls).fit(y[:120])
    model.save(tmp_path / "model").close()
    for again in (
        pickle.loads(pickle.dumps(model)),
        load(tmp_path / "model.zip"),
        copy.deepcopy(model),
    ):
        assert again.summary() == model.summary()
        assert again.score(y[120:]) == model.score(y[120:])


@over(EVERY_DETECTOR)
@pytest.mark.slow
def test_holds_nothing_quadratic(cls):
    small, large = (len(pickle.dumps(make(cls).fit(shifted(n, n // 2)))) for n in (150, 600))
    assert large < 4.1 * small
