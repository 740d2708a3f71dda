"""Long frames and panels in any order, against the same series fitted one by one."""

import dask
import dask.dataframe
import numpy as np
import pandas as pd
import polars as pl
import pytest
from statsmodels.stats.multitest import multipletests

from skbreaks import AutoBreaks, BaiPerron, BreakAdjuster, CommonBreaks, detect_many

DATES = pd.date_range("2022-01-03", periods=80, name="ds")
NOISE = np.random.default_rng(1).normal(size=(80, 3))
WIDE = pd.DataFrame(20 + NOISE + np.outer(np.arange(80) >= 50, [8, 0, -6]), DATES, list("abc"))
LONG = WIDE.rename_axis(columns="unique_id").stack().rename("y").reset_index()
LONG = LONG.sample(frac=1, random_state=0).reset_index(drop=True)
OTHER = LONG.set_axis(["day", "shop", "sales"], axis=1)
LAYOUTS = {
    "nixtla": LONG,
    "other names": OTHER,
    "date text": OTHER.astype({"day": str}),
    "categories": OTHER.astype({"shop": "category"}),
    "dated index": OTHER.set_index("day"),
    "polars": pl.from_pandas(OTHER),
    "dates first": LONG.set_index(["ds", "unique_id"]),
    "ids first": LONG.set_index(["unique_id", "ds"]),
}
layouts = pytest.mark.parametrize("data", LAYOUTS.values(), ids=LAYOUTS)


def by_name(found):
    return found.sort_values("series", kind="stable", ignore_index=True)[
        ["series", "iloc", "q_value"]
    ]


@layouts
def test_detect_many_gives_what_the_wide_frame_gives(data):
    pd.testing.assert_frame_equal(by_name(detect_many(data)), by_name(detect_many(WIDE)))


@layouts
def test_common_breaks(data):
    fit = CommonBreaks(n_boot=39).fit(data)
    assert fit.change_points_.tolist() == [50]
    assert fit.transform(data)["labels"].tolist() == (LONG["ds"] >= DATES[50]).tolist()


@layouts
def test_the_adjuster_keeps_the_layout_and_inverts(data):
    def values(frame):
        return np.asarray(frame[frame.columns[-1]])

    adjuster = BreakAdjuster().fit(data)
    adjusted, expected = adjuster.transform(data), WIDE.apply(BreakAdjuster().fit_transform).stack()
    assert type(adjusted) is type(data)
    np.testing.assert_allclose(
        values(adjusted), expected[zip(LONG["ds"], LONG["unique_id"], strict=True)]
    )
    np.testing.assert_allclose(values(adjuster.inverse_transform(adjusted)), LONG["y"])


@layouts
@pytest.mark.parametrize("cls", [AutoBreaks, BaiPerron])
def test_a_detector_for_one_series_says_what_to_use(cls, data):
    with pytest.raises(ValueError, match=r"3 series.*detect_many"):
        cls().fit(data)


def test_whole_numbers_as_ids_and_named_columns():
    numbered = OTHER.assign(shop=OTHER["shop"].map({"a": 7, "b": 8, "c": 9}))
    for data in numbered, pl.from_pandas(numbered):
        assert detect_many(data)["series"].tolist() == [7, 8, 9]
    wider = OTHER.assign(region="north", price=1.0)
    with pytest.raises(ValueError, match="target_col"):
        detect_many(wider, id_col="shop")
    found = detect_many(wider, id_col="shop", time_col="day", target_col="sales")
    pd.testing.assert_frame_equal(found, detect_many(OTHER))


@pytest.mark.parametrize("data", [OTHER, WIDE.reset_index()], ids=["long", "wide"])
def test_a_dask_frame_gives_the_same_rows_and_is_never_collected(data, monkeypatch):
    lazy = dask.dataframe.from_pandas(data, 4)
    monkeypatch.setattr("skbreaks.pipeline._many.as_pandas", None)
    with dask.config.set(scheduler="synchronous"):
        found = detect_many(lazy)
    monkeypatch.undo()
    pd.testing.assert_frame_equal(found, detect_many(data), check_dtype=False)


def test_the_adjuster_returns_a_dask_frame():
    with dask.config.set(scheduler="synchronous"):
        adjusted = BreakAdjuster().fit_transform(dask.dataframe.from_pandas(OTHER, 4)).compute()
    np.testing.assert_allclose(adjusted["sales"], BreakAdjuster().fit_transform(OTHER)["sales"])


def test_q_values_are_benjamini_and_hochbergs():
    rng = np.random.default_rng(0)
    wide = pd.DataFrame(
        rng.normal(size=(60, 12)) + np.outer(np.arange(60) >= 30, np.arange(12) / 4)
    )
    p_values = [AutoBreaks().fit(y).tests_["p_value"]["any break"] for _, y in wide.items()]
    found = detect_many(dict(wide.items()) | {"empty": []}).drop_duplicates("series")
    np.testing.assert_allclose(found["q_value"][:-1], multipletests(p_values, method="fdr_bh")[1])
    assert found["q_value"].isna().tolist() == [False] * 12 + [True]


def test_mlforecast_adjusts_inside_its_cross_validation():
    mlforecast = pytest.importorskip("mlforecast")
    from sklearn.dummy import DummyRegressor

    from skbreaks.mlforecast import BreakTransform

    def errors(data, *first):
        transforms = [*first, mlforecast.target_transforms.LocalStandardScaler()]
        model = mlforecast.MLForecast(
            {"mean": DummyRegressor()},
            "D" if data is LONG else "1d",
            [1],
            target_transforms=transforms,
        )
        found = model.cross_validation(data, n_windows=2, h=5, fitted=True)
        inside = model.cross_validation_fitted_values()
        return [np.abs(np.asarray(own["y"] - own["mean"])).mean() for own in (found, inside)]

    assert errors(LONG)[0] > 3
    for data in LONG, pl.DataFrame(LONG.to_dict("list")):
        assert max(errors(data, BreakTransform())) < 1.1
