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


def test_mlforecast_restores_each_horizon_at_its_own_date_and_stacks_partitions():
    mlforecast = pytest.importorskip("mlforecast")
    from sklearn.linear_model import LinearRegression

    from skbreaks.mlforecast import BreakTransform

    def fitted(*transforms):
        model = mlforecast.MLForecast(LinearRegression(), "D", [1], target_transforms=transforms)
        return model.fit(LONG, fitted=True, max_horizon=3).fcst_fitted_values_

    ours = fitted(BreakTransform(), mlforecast.target_transforms.LocalStandardScaler())
    np.testing.assert_allclose(ours["y"], fitted()["y"], rtol=1e-5)
    assert (ours["y"] - ours["LinearRegression"]).abs().max() < 4

    def transform(frame):
        own = BreakTransform()
        own.set_column_names("unique_id", "ds", "y")
        own.fit_transform(frame)
        return own

    parts = [transform(own) for _, own in LONG.groupby("unique_id")]
    pd.testing.assert_frame_equal(parts[0].stack(parts).update(LONG), transform(LONG).update(LONG))
    assert list(parts[0].change_points_) == ["a"]


def panel(first, second, names):
    """A step after 50 values of whichever level has 80."""
    index = pd.MultiIndex.from_product([first, second], names=names)
    after = np.indices([len(first), len(second)])[int(len(second) == 80)].ravel() >= 50
    return pd.Series(9.0 * after + np.random.default_rng(0).normal(size=len(index)), index)


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        ([2020, 2021], range(80), ["year", "step"]),
        ([2020, 2021], range(80), ["year", None]),
        (DATES[:2], range(80), ["cohort", "age"]),
        (range(1940, 2020), [7, 8], ["year", "store"]),
        (range(1940, 2020), ["x", "y"], ["year", None]),
        (DATES, [7, 8], [None, None]),
        (DATES.strftime("%d/%m/%Y"), [7, 8], ["date", "store"]),
    ],
)
def test_the_last_level_is_the_time_unless_it_cannot_be(first, second, names):
    data = panel(first, second, names).to_frame("y")
    assert detect_many(data, BaiPerron(1))["iloc"].tolist() == [50, 50]
    adjuster = BreakAdjuster(BaiPerron(1), trend="none").fit(data)
    assert adjuster.transform(data)["y"].mean() == pytest.approx(9, abs=0.5)
    # So few rows would not tell the layout by themselves.
    few = (np.indices([len(first), len(second)]) < 2).all(axis=0).ravel()
    pd.testing.assert_frame_equal(adjuster.transform(data[few]), adjuster.transform(data)[few])


def test_common_breaks_reads_new_rows_as_it_read_the_first():
    data = panel(DATES, range(14), [None, None])
    fit = CommonBreaks(n_boot=39).fit(data[:-14]).update(data[-14:])
    assert fit.regimes_["n_rows"].tolist() == [50, 30]


def test_a_layout_with_two_readings_is_asked_for():
    data = panel(range(2000, 2012), range(80), ["year", "k"])
    with pytest.raises(ValueError, match="time_col"):
        detect_many(data)
    assert detect_many(data, BaiPerron(1), time_col="k")["iloc"].tolist() == [50] * 12
    two_times = LONG.rename(columns={"ds": "sold"}).assign(paid=LONG["ds"])
    with pytest.raises(ValueError, match="time_col"):
        BreakAdjuster().fit(two_times)
    assert BreakAdjuster(time_col="sold").fit(two_times).change_points_["a"].tolist() == [50]
    rotated = (OTHER["shop"].map(ord) + OTHER["day"].dt.day) % 3
    with pytest.raises(ValueError, match="id_col"):
        detect_many(OTHER.assign(clerk=rotated.astype(str)))


def test_the_id_tells_the_rows_of_a_date_apart():
    counts = pd.DataFrame(np.random.default_rng(0).poisson(1, (40, 12)), DATES[:40])
    frame = counts.rename_axis(columns="store").stack().rename("y").reset_index()
    frame["region"] = np.where(frame["store"] < 6, "north", "south")
    assert detect_many(frame, BaiPerron(1))["series"].tolist() == [*range(12)]


def test_years_as_text_mixed_ids_and_a_series_called_ds():
    years = LONG.assign(ds=(1940 + (LONG["ds"] - DATES[0]).dt.days).astype(str))
    years["unique_id"] = years["unique_id"].map({"a": 1, "b": "total", "c": 2.5})
    found = detect_many(years).set_index("series")["iloc"]
    assert found.dropna().to_dict() == {1: 50, 2.5: 50}
    wide = WIDE.round().astype(int).rename(columns={"a": "ds"})
    assert set(detect_many(wide)["series"]) == {"ds", "b", "c"}


@pytest.mark.parametrize("spelling", ["%m/%d/%Y", "%d/%m/%Y", "%d/%m/%y"])
def test_date_text_is_read_as_it_was_in_fit(spelling):
    frame = LONG.sort_values(["unique_id", "ds"], ignore_index=True)
    expected = BreakAdjuster().fit_transform(frame)["y"]
    text = frame.assign(ds=frame["ds"].dt.strftime(spelling))
    adjuster = BreakAdjuster().fit(text)
    np.testing.assert_allclose(adjuster.transform(text[57:61])["y"], expected[57:61])
    with dask.config.set(scheduler="synchronous"):
        parts = adjuster.transform(dask.dataframe.from_pandas(text, 24)).compute()
    np.testing.assert_allclose(parts["y"], expected)


def test_forecasts_beside_the_series_are_restored_and_regressors_are_not():
    frame = LONG.assign(price=3.0)
    adjuster = BreakAdjuster().fit(frame)
    adjusted = adjuster.transform(frame)
    restored = adjuster.inverse_transform(adjusted.assign(model=adjusted["y"], cutoff=5))
    pd.testing.assert_frame_equal(restored, frame.assign(model=frame["y"], cutoff=5))


def test_a_blank_row_of_a_polars_frame_is_left_out():
    frame = pl.from_pandas(LONG)
    blank = pl.concat([frame[:9], frame.clear(1), frame[9:]])
    assert BreakAdjuster().fit_transform(blank).equals(BreakAdjuster().fit_transform(frame))
