"""The shapes and totals of named events, and what the pipelines make of them."""

import numpy as np
import pandas as pd
import pytest
from sktime.forecasting.trend import TrendForecaster

from skbreaks import (
    AutoBreakForecaster,
    AutoBreaks,
    BreakAdjuster,
    BreakAwareForecaster,
    RegimeFeatures,
)

DAYS, SINCE = pd.date_range("2022-01-01", periods=200), np.arange(200) - 120
NOISE = pd.Series(np.random.default_rng(0).normal(100, 2, 200), DAYS)
FADING = np.exp(-SINCE.clip(0) / 8)
EFFECTS = {
    "step": 10.0,
    "slope": 5 + 0.3 * SINCE,
    "decay": 30 * FADING,
    "partial decay": 10 + 30 * FADING,
}


@pytest.mark.parametrize("shape", EFFECTS)
def test_the_shape_size_and_total_of_a_lasting_event(shape):
    effect = EFFECTS[shape] * (SINCE >= 0)
    fit = AutoBreaks(log=False, events={"launch": DAYS[120]}).fit(NOISE + effect)
    own = fit.effects_.loc["launch"]
    assert own["shape"] == shape and fit.n_breaks_ == 0 and fit.episodes_.empty
    assert own["size"] == pytest.approx(effect[120], abs=3)
    assert own["total_lower"] < effect.sum() < own["total_upper"]
    assert own["slope"] == pytest.approx(0.3 * (shape == "slope"), abs=0.03)
    assert own["total"] == pytest.approx((NOISE + effect - fit.counterfactual_).sum())
    assert shape in fit.summary()


def test_a_total_is_in_the_units_of_the_series_after_logarithms():
    y = NOISE * np.where(SINCE >= 0, 1.5, 1)
    own = AutoBreaks(log=True, events={"launch": DAYS[120]}).fit(y).effects_.loc["launch"]
    assert own["lower"] < 50 < own["upper"]
    assert own["total_lower"] < (y - NOISE).sum() < own["total_upper"]


@pytest.mark.parametrize(
    "wrap",
    [AutoBreakForecaster, BreakAwareForecaster, lambda base, own: BreakAdjuster(own) * base],
    ids=["auto", "aware", "adjuster"],
)
@pytest.mark.parametrize(
    ("last", "expected"), [(None, [70, 70]), (191, [100, 100]), ("2022-07-25", [70, 100])]
)
def test_a_named_drop_is_forecast_as_long_as_it_lasts(wrap, last, expected):
    rows = np.arange(200)
    y = NOISE - 30 * ((rows >= 180) & (rows <= (last if last == 191 else 200)))
    detector = AutoBreaks(events={"drop": 180 if last is None else (180, last)})
    forecast = wrap(TrendForecaster(), detector).fit(y).predict([1, 12])
    np.testing.assert_allclose(forecast, expected, atol=3)


def test_a_lasting_event_starts_a_regime_only_if_it_had_an_effect():
    features = RegimeFeatures(AutoBreaks(alpha=0.01, events={"launch": 120, "nothing": 50}))
    assert features.fit((NOISE + 10 * (SINCE >= 0)).to_frame()).change_points_.tolist() == [120]


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("shape", ["window", "decay"])
@pytest.mark.parametrize("setting", ["trend", "exposure"])
def test_what_passes_is_taken_out_whatever_else_is_stated(setting, shape, named):
    rng, rows = np.random.default_rng(5), np.arange(200)
    effect = (rows >= 100) * ((rows < 112) if shape == "window" else np.exp((100 - rows) / 8))
    visits = pd.DataFrame({"visits": rng.uniform(800, 1200, 200)})
    usual = visits["visits"] * (0.2 + rng.normal(0, 0.004, 200))
    events = {"strike": (100, 111) if shape == "window" else 100} if named else None
    if setting == "trend":
        usual, visits = usual / visits["visits"], None
        adjuster = BreakAdjuster(AutoBreaks(events=events), trend="none")
    else:
        adjuster = BreakAdjuster(AutoBreaks(events=events, exposure="visits"))
    adjusted = adjuster.fit_transform((usual * (1 - 0.5 * effect)).rename("orders"), visits)
    assert adjusted.to_numpy() == pytest.approx(usual.to_numpy(), rel=0.08)
