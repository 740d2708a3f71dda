"""Counts with a trend, a regressor or an exposure, and rows with weights."""

import numpy as np
import pandas as pd
import pytest
from sktime.forecasting.naive import NaiveForecaster

from skbreaks import AutoBreaks, BreakAwareForecaster

DAYS, ROWS = pd.date_range("2022-01-01", periods=180), np.arange(180)


def rngs(count):
    return map(np.random.default_rng, range(count))


def conversions(rng, rates):
    visits = rng.poisson(np.geomspace(20, 3000, 180))
    return pd.DataFrame({"visits": visits, "orders": rng.binomial(visits, rates)}, DAYS)


@pytest.mark.parametrize("space", [np.linspace, np.geomspace])
@pytest.mark.parametrize("ends", [(5, 50), (50, 5)])
def test_counts_that_grow_or_shrink_steadily_have_no_break(space, ends):
    fits = [AutoBreaks().fit(pd.Series(rng.poisson(space(*ends, 180)), DAYS)) for rng in rngs(6)]
    assert sum(fit.verdict_ != "drifting" for fit in fits) <= 1


def test_a_fall_in_growing_counts_is_one_break_in_per_cent():
    mean = np.geomspace(4, 70, 180) * np.where(ROWS < 120, 1, 0.55)
    fits = [AutoBreaks().fit(pd.Series(rng.poisson(mean), DAYS)) for rng in rngs(6)]
    sizes = [fit.breaks_["size"].item() for fit in fits if fit.n_breaks_ == 1 and fit.model_["log"]]
    assert len(sizes) >= 4 and np.mean(sizes) == pytest.approx(-45, abs=6)


@pytest.mark.parametrize(
    "make",
    [
        lambda noise: np.geomspace(10, 100, 180) + noise,
        lambda noise: np.linspace(100, 1000, 180) * np.exp(0.05 * noise),
    ],
    ids=["growth in steady noise", "a line in noise that grows"],
)
def test_a_trend_may_be_straight_on_another_scale_than_the_noise_is_steady(make):
    fits = [AutoBreaks().fit(make(rng.normal(size=180))) for rng in rngs(6)]
    assert sum(fit.n_breaks_ > 0 for fit in fits) <= 1
    truth = make(np.zeros(180))
    fall = 0.8 ** (ROWS >= 120) if truth[0] > 50 else 1 - 10 * (ROWS >= 120) / truth
    stepped = (AutoBreaks().fit(make(rng.normal(size=180)) * fall) for rng in rngs(6))
    curved = next(fit for fit in stepped if fit.model_["curved"])
    assert curved.change_points_.tolist() == [120]
    trend = curved.components_["trend"]
    np.testing.assert_allclose(np.exp(trend) if curved.model_["log"] else trend, truth, rtol=0.06)


def test_a_rate_under_a_growing_exposure():
    frame = conversions(np.random.default_rng(1), np.where(ROWS < 110, 0.05, 0.075))
    given, fit = frame.copy(), AutoBreaks(exposure="visits", log=False).fit(frame)
    (one,) = fit.breaks_.itertuples()
    assert one.lower <= 110 <= one.upper and one.size_lower < 0.025 < one.size_upper
    np.testing.assert_allclose(fit.fitted_ + fit.residuals_, frame["orders"] / frame["visits"])
    assert frame.equals(given) and fit.predict(frame)["ilocs"].tolist() == [one.iloc]
    doubled = frame[-20:].assign(orders=2 * frame["orders"])
    assert fit.score(frame[-20:]) > fit.score(doubled)


def test_a_constant_rate_has_no_break():
    fits = [AutoBreaks(exposure="visits").fit(conversions(rng, 0.05)) for rng in rngs(8)]
    assert sum(fit.verdict_ == "broken" for fit in fits) <= 1


def test_a_forecaster_rescales_the_counts_by_the_change_in_their_rate():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"visits": rng.poisson(2000, 180)}, DAYS)
    y = pd.Series(rng.binomial(X["visits"], np.where(ROWS < 170, 0.05, 0.1)), DAYS, name="orders")
    model = BreakAwareForecaster(
        NaiveForecaster("mean"), AutoBreaks(target="orders", exposure="visits")
    )
    assert model.fit(y, X).predict([1]).item() == pytest.approx(200, abs=15)


def test_weights_show_a_step_that_the_rough_rows_hide():
    found = np.zeros(2)
    for rng in rngs(6):
        weights = rng.choice([0.01, 1.0], 180)
        frame = pd.DataFrame({"y": rng.normal(size=180) / weights**0.5 + 1.3 * (ROWS >= 90)})
        fits = AutoBreaks(weights="w").fit(frame.assign(w=weights)), AutoBreaks().fit(frame)
        found += [fit.n_breaks_ == 1 and abs(fit.change_points_[0] - 90) < 12 for fit in fits]
    assert found[0] >= 4 and found[0] > found[1]


def test_only_the_ratios_of_weights_matter_and_zero_leaves_a_row_out():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"y": rng.normal(size=180) + 2 * (ROWS >= 90), "w": rng.uniform(1, 9, 180)}
    )
    frame.loc[5] = 1e9, 0
    one, other = (AutoBreaks(weights="w").fit(frame.assign(w=k * frame["w"])) for k in (1, 1000))
    pd.testing.assert_frame_equal(one.breaks_, other.breaks_, rtol=1e-4)
    assert np.isnan(one.fitted_[5]) and one.outliers_.empty


@pytest.mark.parametrize(
    ("params", "visits", "words"),
    [
        ({"exposure": "views"}, 5, "must be the name of a column"),
        ({"exposure": "visits"}, -1, "negative at row 3"),
        ({"exposure": "visits"}, 0, "out of an exposure of 0"),
        ({"weights": "visits", "target": "visits"}, 5, "other columns"),
    ],
)
def test_bad_exposures_and_weights_are_named(params, visits, words):
    frame = pd.DataFrame({"visits": np.full(40, 50), "orders": 1 + ROWS[:40] % 3})
    frame.loc[3, "visits"] = visits
    with pytest.raises(ValueError, match=words):
        AutoBreaks(**params).fit(frame)
