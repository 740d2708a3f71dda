"""Data as databases, spreadsheets and other libraries hand them over; warnings; size limits."""

import io
import warnings

import dask.dataframe
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr

import skbreaks as sb

VALUES = (20 + np.random.default_rng(0).uniform(-1, 1, 60) + 6 * (np.arange(60) >= 40)).round(2)
DAYS = pd.date_range("2020-03-01", periods=60, name="date")
SALES = pd.Series(VALUES, DAYS, name="sales")
BERLIN = DAYS.tz_localize("Europe/Berlin")


def first_after(data, detector=sb.AutoBreaks):
    return detector().fit(data).breaks_["first_after"].tolist()


@pytest.mark.parametrize(
    "text",
    [
        [str(date)[:-3] for date in BERLIN],
        BERLIN.strftime("%Y-%m-%d %H:%M:%S %z %Z"),
        BERLIN.strftime("%Y-%m-%d %H:%M:%S.000 %z %Z m=+12.5"),
        BERLIN.tz_convert("UTC").strftime("%Y-%m-%d %H:%M:%S +0000 UTC"),
    ],
    ids=["PostgreSQL", "Go", "Go's time.Now", "Go in UTC"],
)
def test_time_stamps_with_offsets(text):
    assert first_after(SALES.set_axis(text)) == [BERLIN[40]]


@pytest.mark.parametrize("options", [{}, {"index_col": 0}, {"parse_dates": ["date"]}], ids=str)
def test_a_spreadsheets_empty_column_and_rows(options):
    frame = pd.read_csv(io.StringIO(SALES.to_csv().replace("\n", ",\n") + ",,\n,,\n"), **options)
    assert first_after(frame) == first_after(frame, sb.BaiPerron) == [DAYS[40]]
    assert sb.detect_many(frame)["series"].tolist() == ["sales"]
    assert len(sb.BreakAdjuster().fit_transform(frame)) == 60


@pytest.mark.parametrize(
    ("separator", "decimal"), [(";", ","), (";", "."), ("\t", "."), ("\t", ",")]
)
@pytest.mark.parametrize("use", [first_after, sb.detect_many, sb.BreakAdjuster().fit])
def test_a_wrong_separator_is_named(separator, decimal, use):
    with pytest.raises(ValueError, match="sep=") as caught:
        use(pd.read_csv(io.StringIO(SALES.to_csv(sep=separator, decimal=decimal))))
    assert f"sep={separator!r}" in str(caught.value)


def test_a_wrong_separator_is_named_when_the_index_took_the_whole_line():
    with pytest.raises(ValueError, match="sep=';'"):
        first_after(pd.read_csv(io.StringIO(SALES.to_csv(sep=";")), index_col=0))


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("Sales report,\n" + SALES.to_csv(), "skiprows"),
        (SALES.to_frame().assign(remarks="checked").to_csv(), "drop the column"),
        (SALES.set_axis(pd.RangeIndex(43891, 43951, name="date")).to_csv(), "make it the index"),
    ],
    ids=["a title", "remarks", "serial dates"],
)
def test_what_else_a_file_holds_gets_its_remedy(text, remedy):
    with pytest.raises(ValueError, match=remedy):
        first_after(pd.read_csv(io.StringIO(text)))


def test_a_name_may_hold_a_separator():
    assert first_after(SALES.to_frame("sales; net, in euros")) == [DAYS[40]]


PANEL = VALUES + np.random.default_rng(1).uniform(-1, 1, (5, 60))


@pytest.mark.parametrize(
    "data",
    [
        xr.DataArray(PANEL, {"year": np.arange(1960, 2020)}, ("station", "year")),
        xr.DataArray(PANEL, {"when": ("obs", DAYS.to_numpy())}, ("station", "obs")),
        xr.Dataset({"rain": (("station", "time"), PANEL), "crs": 0}, {"time": DAYS.to_numpy()}),
    ],
    ids=["years", "a coordinate", "a scalar"],
)
def test_xarray_finds_time(data):
    assert sb.CommonBreaks(n_boot=39).fit(data).change_points_.tolist() == [40]


def test_xarray_without_any_sign_of_time_is_asked_about():
    with pytest.raises(ValueError, match="is time"):
        sb.CommonBreaks().fit(xr.DataArray(PANEL, dims=("a", "b")))


def test_dask_keeps_its_dates():
    for data in SALES, SALES.to_frame():
        assert first_after(dask.dataframe.from_pandas(data, 2)) == [DAYS[40]]


@pytest.mark.parametrize("first", [2**60, None])
def test_large_arrow_integers(first):
    values = [first and first * 20 // 32, *(int(value * 2**55) for value in VALUES[1:])]
    assert first_after(pa.table({"bytes": pa.array(values, pa.int64())})) == [40]


def test_each_warning_has_its_own_class():
    y = 0.2 * np.arange(200) + np.random.default_rng(0).normal(size=200)
    y[50] += 300
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", sb.OutlierWarning)
        sb.BaiPerron().fit(y, y)
    assert [own.category for own in caught] == [sb.BreakWarning, sb.MisspecificationWarning]


def test_a_chow_test_on_a_trend_with_seasons_says_to_state_them():
    rows = np.arange(144)
    y = 0.1 * rows + 5 * np.sin(np.pi * rows / 6) + np.random.default_rng(0).normal(0, 0.3, 144)
    with pytest.warns(sb.MisspecificationWarning, match="seasonal_period.*events=") as caught:
        sb.StabilityTest("chow", 70).fit(y)
    assert "unit root" not in str(caught[0].message)


def test_limits_come_before_the_work_and_cover_wide_frames(monkeypatch):
    with pytest.raises(ValueError, match=r"at most 258 regressors.*detect_many"):
        sb.AutoBreaks(target=0).fit(np.zeros((3000, 500)))
    monkeypatch.setattr("skbreaks.inputs._limits._MOST_VALUES", 200)
    monkeypatch.setattr("skbreaks.detectors.base._regression_detector.outlier_rows", None)
    with pytest.raises(ValueError, match="at most 40 rows") as caught:
        sb.StabilityTest().fit(SALES)
    assert "max_breaks" not in str(caught.value)
