"""Data as people really have them, over the registry of detectors and the estimators on top."""

import datetime
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from sktime.base import load
from sktime.forecasting.naive import NaiveForecaster

import skbreaks
from skbreaks import MaxBreaksWarning, MisspecificationWarning
from skbreaks.datasets import make_breaks
from tests.support import (
    COEFFICIENT_DETECTORS,
    DETECTORS,
    EVERY_DETECTOR,
    REGRESSION_DETECTORS,
    make,
    over,
    shifted,
    shifted_regression,
)

N = 120
Y = (8 * shifted()).round().reset_index(drop=True)  # Whole numbers, exact in every dtype.
FRAME = shifted_regression()
DAYS = pd.date_range("2021-02-01", periods=N, freq="D")

# With a trend, JointBreaks first has to simulate its tables.
WITH_TRENDS = [
    pytest.param(c, marks=[pytest.mark.slow] * (c is skbreaks.JointBreaks))
    for c in REGRESSION_DETECTORS
]


def cases(**named):
    return pytest.mark.parametrize("case", named.values(), ids=list(named))


def plain(cls):
    """Keep the smooth-transition test from adding lags, which would absorb the test break."""
    return {"correction": "none"} if cls is skbreaks.SmoothTransitionBreaks else {}


def read_only(y):
    values = y.to_numpy().copy()
    values.flags.writeable = False
    return values


def assert_same(ours, clean):
    assert ours.change_points_.tolist() == clean.change_points_.tolist() != []
    np.testing.assert_allclose(
        ours.tests_["statistic"], clean.tests_["statistic"], rtol=1e-4, atol=1e-6
    )
    np.testing.assert_allclose(ours.tests_["p_value"], clean.tests_["p_value"], atol=1e-4)
    ends = [name for name in ("lower", "upper") if name in clean.breaks_]
    assert ours.breaks_[ends].equals(clean.breaks_[ends])


CONTAINERS = cases(
    list=Y.tolist(),
    array=Y.to_numpy(),
    column=Y.to_numpy()[:, None],
    frame=Y.to_frame(),
    int32=(Y + 50_000).astype("int32"),
    float32=Y.astype("float32"),
    nullable_int=Y.astype("Int64"),
    nullable_float=Y.astype("Float64"),
    arrow=Y.astype("double[pyarrow]"),
    objects=Y.astype(object),
    read_only=read_only(Y),
    strided=np.repeat(Y.to_numpy(), 3)[::3],
    tiny=Y * 1e-6,
    huge=Y * 1e6,
    offset=Y + 1e9,
)
INDEXES = cases(
    periods=pd.period_range("1990Q1", periods=N, freq="Q"),
    business_days=pd.bdate_range("2020-01-01", periods=N),
    irregular=DAYS[0] + pd.to_timedelta(np.arange(N) * 10**7 + np.arange(N) ** 2 % 11, unit="us"),
    time_zone=DAYS.tz_localize("America/New_York"),
    years=pd.Index(range(1900, 1900 + N)).astype("int64"),
    from_358=pd.RangeIndex(358, 358 + N),
)


@over(DETECTORS)
@CONTAINERS
def test_same_answer_for_any_container_dtype_and_unit(cls, case):
    assert_same(make(cls).fit(case), make(cls).fit(Y))


@over(DETECTORS)
@INDEXES
def test_dates_come_from_the_callers_index(cls, case):
    ours = make(cls).fit(Y.set_axis(case))
    assert_same(ours, make(cls).fit(Y))
    assert pd.Index(ours.breaks_["first_after"]).equals(case[ours.change_points_])
    assert ours.breaks_["last_before"].dtype == case.dtype
    assert ours.summary()
    ours.plot().figure.canvas.draw()


@over(DETECTORS)
@cases(
    text=DAYS.strftime("%Y-%m-%d"),
    dates=pd.Index([datetime.date(*d.timetuple()[:3]) for d in DAYS]),
)
def test_dates_as_text_or_objects_are_parsed(cls, case):
    y = Y.set_axis(case)
    ours = make(cls).fit(y)
    assert ours.breaks_["first_after"].tolist() == DAYS[ours.change_points_].tolist()
    assert ours.transform(y).index.equals(case)


@over(REGRESSION_DETECTORS)
@cases(
    tiny=FRAME.assign(a=FRAME["a"] * 1e-6),
    huge=FRAME.assign(a=FRAME["a"] * 1e6),
    offset=FRAME.assign(a=FRAME["a"] + 1e9),
    reordered=FRAME[["b", "y", "a"]],
    ones=FRAME.assign(one=1),
    duplicate=FRAME.assign(again=FRAME["a"]),
)
@pytest.mark.parametrize("fixed", [(), ["b"]], ids=["pure", "partial"])
def test_same_answer_for_equivalent_regressors(cls, case, fixed):
    model = {"target": "y", "fixed": fixed} | plain(cls)
    assert_same(make(cls, **model).fit(case), make(cls, **model).fit(FRAME))


@over(WITH_TRENDS)
def test_epoch_seconds_are_a_trend_and_ones_an_intercept(cls):
    frame = pd.DataFrame({"y": Y, "time": 1.7e9 + 86_400 * np.arange(N)})
    model = plain(cls) | {"alpha": 0.3}
    assert_same(make(cls, target="y", **model).fit(frame), make(cls, trend="ct", **model).fit(Y))
    own = make(cls, target="y", trend="n").fit(frame.assign(time=1))
    assert_same(own, make(cls).fit(Y))
    np.testing.assert_allclose(own.coef_["time"], make(cls).fit(Y).coef_["const"])


@over(REGRESSION_DETECTORS)
def test_boolean_and_categorical_regressors_are_dummies(cls):
    codes = np.random.default_rng(0).integers(3, size=N)
    y = Y + 30 * (codes == 1)
    dummies = pd.DataFrame({"y": y, "b": codes == 1, "c": codes == 2})
    clean = make(cls, target="y", **plain(cls)).fit(dummies.astype(float))
    shop = pd.DataFrame({"y": y, "shop": pd.Categorical.from_codes(codes, [*"abcd"])})
    for frame in dummies, dummies.astype({"b": "boolean"}), shop:
        ours = make(cls, target="y", **plain(cls)).fit(frame)
        assert_same(ours, clean)
        assert ours.score(frame[-9:]) == pytest.approx(clean.score(dummies[-9:]))
    assert ours.coef_.columns[-2:].tolist() == ["shop[b]", "shop[c]"]
    with pytest.raises(ValueError, match="category 'd'"):
        ours.score(shop[-1:].assign(shop=pd.Categorical(["d"])))


@over(DETECTORS)
@cases(nan=(np.nan, float), inf=(np.inf, float), na=(pd.NA, "Float64"), none=(None, object))
def test_missing_values_are_located_or_dropped(cls, case):
    y = shifted().astype(case[1])
    y.iloc[[17, 30, 31]] = case[0]
    with pytest.raises(ValueError, match=r"'y'.*row 17 \(2001-06\).*missing='drop'"):
        make(cls, missing="raise").fit(y)
    ours = make(cls, missing="drop").fit(y)
    assert np.abs(ours.change_points_ - 70).min() <= 1
    assert ours.breaks_["first_after"].tolist() == y.index[ours.change_points_].tolist()
    assert len(ours.transform(y)) == N


@over(REGRESSION_DETECTORS)
def test_a_missing_regressor_drops_its_row_and_lags_never_bridge_a_gap(cls):
    frame = FRAME.assign(a=FRAME["a"].where(np.arange(N) != 9))
    with pytest.raises(ValueError, match=r"'a'.*row 9"):
        make(cls, target="y").fit(frame)
    y = Y.where(np.arange(N) != 20)
    lagged = make(cls, target="y", missing="drop", **plain(cls)).fit(
        pd.DataFrame({"y": y, "lag1": y.shift()})
    )
    np.testing.assert_allclose(
        make(cls, lags=1, missing="drop", **plain(cls)).fit(y).coef_, lagged.coef_
    )


@over([*DETECTORS, skbreaks.BreakMonitor])
@cases(
    text=(Y.astype(object).where(Y.index != 7, "n/a"), "'y' has n/a at row 7"),
    unsorted=(Y.set_axis(DAYS[::-1]), r"row 1 .*sort_index\(\)"),
    unsorted_text=(Y.set_axis(DAYS[::-1].strftime("%Y-%m-%d")), r"row 1 .*sort_index\(\)"),
    duplicated=(
        Y.set_axis(DAYS[np.arange(N) // 2]),
        r"duplicate at row 1.*ModelBreaks.*detect_many",
    ),
    no_date=(Y.set_axis(DAYS.where(np.arange(N) != 4)), "row 4"),
    empty=([], "empty"),
    empty_frame=(pd.DataFrame({"y": []}), "empty"),
    cube=(np.zeros((3, 3, 3)), "3 dimensions"),
    panel=(pd.concat({"a": Y}), "detect_many"),
    date_column=(pd.DataFrame({"day": DAYS}), r"set_index\('day'\)"),
    complex=(Y + 1j, "not real numbers"),
    several_columns=(FRAME, r"\['y', 'a', 'b'\]"),
)
def test_bad_data_get_a_clear_error(cls, case):
    with pytest.raises(ValueError, match=case[1]):
        make(cls).fit(case[0])


@over([*REGRESSION_DETECTORS, skbreaks.BreakMonitor])
def test_unknown_names_get_the_known_ones(cls):
    with pytest.raises(ValueError, match=r"'sales'.*\['y', 'a', 'b'\]"):
        make(cls, target="sales").fit(FRAME)
    with pytest.raises(ValueError, match=r"'price'.*'const', .*'a', 'b'\]"):
        make(cls, target="y", fixed=["price"]).fit(FRAME)
    with pytest.raises(ValueError, match="same columns"):
        make(cls, target="y").fit(FRAME).predict(FRAME[["y", "a"]])


@over(EVERY_DETECTOR)
def test_every_parameter_is_checked_and_options_are_listed(cls):
    for name, default in cls().get_params().items():
        if name not in ("target", "fixed"):
            with pytest.raises(ValueError, match=f"{name} must be .*; got 'typo'") as caught:
                make(cls, **{name: "typo"}).fit(Y)
            assert not isinstance(default, str) or repr(default) in str(caught.value)


@cases(bai_perron=skbreaks.BaiPerron(n_breaks=6), joint=skbreaks.JointBreaks(n_variance_breaks=6))
def test_more_breaks_than_fit_names_the_most(case):
    with pytest.raises(ValueError, match="at most 5 break"):
        case.fit(Y)


@over(WITH_TRENDS)
@cases(
    constant=(np.full(60, 0.1), "c"),
    zero=(np.zeros(60), "c"),
    line=(0.1 * np.arange(60), "ct"),
    far_line=(1e9 + 0.1 * np.arange(60), "ct"),
)
@pytest.mark.parametrize("lags", [0, 1, "bic"])
def test_nothing_breaks_in_a_constant_or_an_exact_line(cls, case, lags):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        ours = make(cls, trend=case[1], lags=lags).fit(case[0])
    assert ours.n_breaks_ == 0
    assert (ours.tests_["p_value"] == 1).all()


@over(COEFFICIENT_DETECTORS)
def test_a_noiseless_step(cls):
    ours = make(cls).fit([500] * 22 + [1100] * 13)
    assert ours.change_points_.tolist() == [22]
    np.testing.assert_allclose(ours.coef_["const"], [500, 1100])


@over(DETECTORS)
@pytest.mark.parametrize("at", [18, 102])
def test_a_regime_of_exactly_the_shortest_length_is_found(cls, at):
    short = (np.arange(N) >= at) == (at > 60)
    y = np.random.default_rng(0).choice([-1, 1], N) * np.linspace(0.9, 1.1, N)
    y = y * (1 + 5 * short) if cls is skbreaks.VarianceBreaks else y + 9 * short
    params = {"trimming": 18, "correction": "none"}
    if cls is skbreaks.BreakUnitRoot:  # The first row goes to its lagged level.
        params = {"trimming": 18 - (at < 60), "lags": 0}
    if cls is skbreaks.AutoBreaks:
        params = {"trimming": 18}
    assert at in make(cls, **params).fit(y).change_points_


@over(COEFFICIENT_DETECTORS)
def test_what_a_regime_cannot_identify_is_nan(cls):
    promotion = (np.arange(N) >= 80) & (np.arange(N) % 3 == 0)
    ours = make(cls, target="y", **plain(cls)).fit(pd.DataFrame({"y": Y, "promotion": promotion}))
    for table in ours.coef_, ours.stderr_:
        assert table["promotion"].isna().iloc[[0, -1]].tolist() == [True, False]
        assert table["const"].notna().all()


@over([c for c in DETECTORS if "confidence" in c.get_param_names()])
def test_intervals_stay_inside_the_sample(cls):
    fits = [
        make(cls, alpha=0.9, confidence=0.999).fit(make_breaks(60, [], random_state=s)[0])
        for s in range(8)
    ]
    breaks = pd.concat([fit.breaks_ for fit in fits])
    assert breaks["clipped"].any()
    assert breaks.eval("0 < lower <= iloc <= upper < 60").all()


@over([c for c in REGRESSION_DETECTORS if c is not skbreaks.StabilityTest])
def test_one_warning_when_the_count_reaches_its_bound(cls):
    name = "max_coef_breaks" if cls is skbreaks.JointBreaks else "max_breaks"
    with pytest.warns(MaxBreaksWarning, match=f"Raise {name}") as caught:
        make(cls, **{name: 1}).fit(Y)
    assert len(caught) == 1


@over(REGRESSION_DETECTORS)
@cases(
    unit_root=(np.cumsum, "BreakUnitRoot"),
    trend=(lambda u: u + 0.05 * np.arange(300), "trend='ct'"),
)
def test_one_warning_when_something_else_passes_for_breaks(cls, case):
    with pytest.warns(MisspecificationWarning, match=case[1]) as caught:
        ours = make(cls).fit(case[0](np.random.default_rng(0).normal(size=300)))
    assert len(caught) == 1
    assert "Take care" in ours.summary()


@over(DETECTORS)
def test_no_warning_on_a_plain_break(cls):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        shift = (
            {"means": 0, "sigmas": [1, 2]}
            if cls is skbreaks.VarianceBreaks
            else {"means": [0, 1.5]}
        )
        make(cls).fit(make_breaks(200, ar=0.3, random_state=0, **shift)[0])


def test_lags_that_hide_a_break_are_warned_about():
    with pytest.warns(MisspecificationWarning, match="absorb"):
        skbreaks.SmoothTransitionBreaks().fit(
            make_breaks(120, [40, 80], means=[0, 9, 0], random_state=0)[0]
        )


ON_TOP = {
    "forecaster": lambda: skbreaks.BreakAwareForecaster(NaiveForecaster("mean")),
    "adjuster": skbreaks.BreakAdjuster,
    "features": skbreaks.RegimeFeatures,
}


@pytest.mark.parametrize("name", ON_TOP)
@CONTAINERS
def test_sktime_estimators_take_the_same_values(name, case):
    assert (
        ON_TOP[name]().fit(case).change_points_.tolist()
        == ON_TOP[name]().fit(Y).change_points_.tolist()
        != []
    )


@pytest.mark.parametrize("name", ON_TOP)
@INDEXES
def test_sktime_estimators_take_the_same_indexes(name, case):
    assert 70 in ON_TOP[name]().fit(Y.set_axis(case)).change_points_


@pytest.mark.parametrize("name", ON_TOP)
def test_sktime_estimators_parse_dates_and_locate_bad_data(name):
    assert 70 in ON_TOP[name]().fit(Y.set_axis(DAYS.strftime("%Y-%m-%d"))).change_points_
    for bad in (
        Y.astype(object).where(Y.index != 7, "n/a"),
        Y.where(Y.index != 7, np.inf),
        Y.iloc[[*range(6), 7, 6]],
    ):
        with pytest.raises(ValueError, match="at row 7"):
            ON_TOP[name]().fit(bad)
    assert 70 in ON_TOP[name]().fit(Y.where(Y.index != 7)).change_points_


@pytest.mark.parametrize("name", ON_TOP)
def test_sktime_estimators_survive_pickle_and_save(name):
    fitted = ON_TOP[name]().fit(Y)
    for again in pickle.loads(pickle.dumps(fitted)), load(fitted.save()):
        method, argument = ("predict", [1]) if name == "forecaster" else ("transform", Y)
        assert getattr(again, method)(argument).equals(getattr(fitted, method)(argument))


@CONTAINERS
def test_the_regressor_takes_the_same_values(case):
    ours = skbreaks.PiecewiseRegressor().fit(FRAME[["a"]].to_numpy() * 1e6 + 1e9, np.ravel(case))
    assert ours.change_points_.tolist() == [70]


@CONTAINERS
def test_detect_many_takes_the_same_values(case):
    assert skbreaks.detect_many({"y": case})["iloc"].tolist() == [70]
