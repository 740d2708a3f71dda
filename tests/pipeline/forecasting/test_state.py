"""Nothing of one fit reaches the next, and a wrapper runs wherever its base or a window does."""

import numpy as np
import pandas as pd
import pytest
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.theta import ThetaForecaster
from sktime.forecasting.trend import TrendForecaster
from sktime.transformations.boxcox import BoxCoxTransformer

from skbreaks import (
    AutoBreakForecaster,
    BaiPerron,
    BreakAdjuster,
    BreakAwareForecaster,
    BreakWarning,
    CommonBreaks,
)
from skbreaks.datasets import load_real_interest_rate
from tests.support import over

wrappers = over([BreakAwareForecaster, AutoBreakForecaster])
MONTHS = pd.period_range("2010-01", periods=120, freq="M")


def levels(*means, rows=60):
    values = np.repeat(means, rows).astype(float)
    return pd.Series(values + np.random.default_rng(0).normal(size=values.size))


class Fussy(NaiveForecaster):
    """Refuses any history but the caller's own, whose values are whole tenths."""

    def _fit(self, y, X, fh):
        self._update(y)
        return super()._fit(y, X, fh)

    def _update(self, y, X=None, update_params=True):
        if not np.allclose(y, y.round(1)):
            raise ValueError("These values are not mine.")
        return self


@wrappers
@pytest.mark.parametrize("refit", [True, False])
def test_negative_new_rows_lift_the_floor_of_zero(cls, refit):
    y = levels(50, 20, -20)
    model = cls(NaiveForecaster()).fit(y[:120]).update(y[120:], update_params=refit)
    assert model.predict([1]).item() == pytest.approx(y.iloc[-1], abs=1)


def test_an_update_reads_only_the_panel_of_the_last_fit():
    model, rng = BreakAwareForecaster(NaiveForecaster(), CommonBreaks()), np.random.default_rng(0)
    for keys, start in ("ab", 40), ("cd", 80):
        step = 10.0 * (np.arange(120) >= start)
        panel = pd.concat({k: pd.DataFrame(step + rng.normal(size=120), MONTHS) for k in keys})
        early = panel.index.get_level_values(1) < MONTHS[110]
        model.fit(panel[early]).update(panel[~early])
    assert model.change_points_.tolist() == [80]


def test_an_adjuster_takes_a_series_after_a_long_frame():
    y = levels(50, 70)
    adjuster = BreakAdjuster().fit(pd.DataFrame({"unique_id": 1, "ds": y.index, "y": y}))
    assert adjuster.fit_transform(y).mean() == pytest.approx(70, abs=1)


@wrappers
def test_absent_dates_of_a_positive_series_are_filled_with_positive_values(cls):
    t = np.arange(120)
    y = pd.Series(np.where(t < 80, 100, 3) * (1 + 0.6 * np.sin(t * np.pi / 6)), MONTHS)
    y *= np.exp(0.05 * np.random.default_rng(0).normal(size=120))
    forecast = cls(ThetaForecaster(sp=12)).fit(y.drop(MONTHS[[105, 117]])).predict([1])
    assert forecast.item() == pytest.approx(3, abs=1)


@pytest.mark.parametrize(
    "model",
    [
        AutoBreakForecaster(Fussy("mean")),
        *(
            BreakAwareForecaster(Fussy("mean"), window=window)
            for window in ("post_break", "average", "cross_validation")
        ),
    ],
    ids=["auto", "post_break", "average", "cross_validation"],
)
def test_a_history_that_the_base_refuses_is_left_out_with_a_warning(model):
    y = levels(50, 70).round(1)
    y[110] = 200.0  # The fit that takes its place is no whole tenth.
    with pytest.warns(BreakWarning, match="Fussy refused it.*not mine"):
        model.fit(y)
    auto = isinstance(model, AutoBreakForecaster)
    assert model.predict([1]).item() == pytest.approx((y if auto else y[60:]).mean())
    assert np.isfinite(model.predict([0, 1])).all()
    assert not auto or "refused" in model.summary()


def test_a_window_with_a_value_that_the_base_refuses_is_shortened():
    y = levels(-3, 20)
    y[62:64] = -0.5
    detector = BaiPerron(max_breaks=1)
    with pytest.warns(BreakWarning, match="the window from"):
        model = BreakAwareForecaster(ThetaForecaster(sp=2), detector).fit(y)
    assert model.window_starts_[0] >= 64
    assert model.predict([1]).item() == pytest.approx(20, abs=2)


def test_theta_forecasts_the_real_interest_rate_though_it_refuses_the_negative_years():
    y = load_real_interest_rate()
    model = BreakAwareForecaster(ThetaForecaster()).fit(y)
    assert y[-12:].min() < model.predict([1]).item() < y[-24:].max()


@wrappers
def test_the_bases_own_error_is_raised_if_it_takes_nothing(cls):
    with pytest.raises(ValueError, match="not mine"):
        cls(Fussy()).fit(levels(50, 70))


def test_a_nested_parameter_that_swaps_the_method_warns(recwarn):
    with pytest.warns(BreakWarning, match="trend='n', so BaiPerron is used"):
        model = BreakAwareForecaster(TrendForecaster()).set_params(detector__trend="n")
    assert isinstance(model.detector, BaiPerron)
    BreakAwareForecaster(TrendForecaster()).set_params(detector__trend="c")
    assert not recwarn.list


@wrappers
def test_a_window_whose_forecast_is_missing_is_left_out(cls):
    """The last regime's falling line leaves the range of the transform."""
    y = pd.concat([levels(100, rows=96), pd.Series(np.linspace(48, 0.1, 24))], ignore_index=True)
    base = BoxCoxTransformer(method="fixed", lambda_fixed=0.9) * TrendForecaster()
    assert np.isfinite(cls(base, BaiPerron(1)).fit(y, fh=[9]).predict().item())
