"""With nothing found, every public method of a wrapper is that of its base."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.compose import YfromX, make_reduction
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.theta import ThetaForecaster
from sktime.forecasting.trend import TrendForecaster
from sktime.forecasting.var import VAR
from sktime.split import SlidingWindowSplitter
from sktime.transformations.detrend import Deseasonalizer

from skbreaks import AutoBreakForecaster, AutoBreaks, BreakAwareForecaster

N, KNOWN = 76, 60
BASES = {
    "naive": NaiveForecaster("mean", window_length=12),
    "theta": ThetaForecaster(deseasonalize=False),
    "pipeline": Deseasonalizer(sp=4) * TrendForecaster(),
    "direct": make_reduction(LinearRegression(), "direct", window_length=3),
    "pooled": make_reduction(LinearRegression(), window_length=3, pooling="global"),
    "exogenous": YfromX(LinearRegression()),
    "multivariate": VAR(maxlags=1),
}
INDEXES = {
    "rows": pd.RangeIndex(N),
    "months": pd.period_range("2000-01", periods=N, freq="M"),
    "days": pd.date_range("2020-01-01", periods=N),
    "no frequency": pd.DatetimeIndex(pd.date_range("2020-01-01", periods=N).to_numpy()),
    "holidays": pd.bdate_range("2020-01-01", periods=N, freq="C", holidays=["2020-01-20"]),
    "half months": pd.date_range("2020-01-01", periods=N, freq="SMS"),
}
LAYOUTS = ("series", "frame", "columns", "panel")
HORIZONS = ("steps", "gaps", "dates", "durations")


def data(layout, index, seed):
    values = 20 + np.random.default_rng(seed).uniform(-1, 1, (N, 2))
    frame = pd.DataFrame(values, index, ["sales", "cost"])
    if layout == "panel":
        return pd.concat({name: own.to_frame("sales") for name, own in frame.items()})
    return {"series": frame["sales"], "frame": frame[["sales"]], "columns": frame}[layout]


def between(y, index, lo, hi):
    if y is None or not isinstance(y.index, pd.MultiIndex):
        return None if y is None else y.iloc[lo:hi]
    return y[y.index.get_level_values(-1).isin(index[lo:hi])]


def horizon(kind, index):
    if kind == "dates":
        return ForecastingHorizon(index[KNOWN + 4 : KNOWN + 7], is_relative=False)
    if kind == "durations" and isinstance(index, pd.DatetimeIndex):
        return pd.to_timedelta([1, 2], "D")
    return [2, 5] if kind == "gaps" else [1, 2, 3]


def unnamed(result):
    return pd.DataFrame(result).T.reset_index(drop=True).T


def answers(model, y, X, index, fh):
    """Return what each public method gives, or None where it fails."""
    past, later, old = (
        between(y, index, *span) for span in ((0, KNOWN), (KNOWN, KNOWN + 2), (50, 56))
    )
    splitter = SlidingWindowSplitter([1], 1)

    def fitted():
        return model.clone().fit(past, X, fh)

    calls = {
        "predict": lambda: fit.predict(X=X),
        "fit_predict": lambda: model.clone().fit_predict(past, X, fh),
        "interval": lambda: fit.predict_interval(X=X, coverage=[0.5, 0.9]),
        "quantiles": lambda: fit.predict_quantiles(X=X),
        "variance": lambda: fit.predict_var(X=X),
        "residuals": lambda: fitted().predict_residuals(past, X),
        "update": lambda: fitted().update(later, X).predict(X=X),
        "no refit": lambda: fitted().update(later, X, update_params=False).predict(X=X),
        # Here sktime's own forecasters forget the type and the names of the caller's data.
        "single": lambda: unnamed(fitted().update_predict_single(later, X=X)),
        "known rows": lambda: unnamed(fit.update_predict(old, splitter, X, update_params=False)),
    }
    try:
        fit = fitted()
    except Exception:
        return {}
    found = {}
    for name, call in calls.items():
        try:
            found[name] = call()
        except Exception as error:
            found[name] = error
    return found


def compare(cls, number):
    rng = np.random.default_rng(number)
    base = list(BASES)[number % len(BASES)]
    kind, layout, steps = (rng.choice(list(own)) for own in (INDEXES, LAYOUTS, HORIZONS))
    layout, index = {"multivariate": "columns", "pooled": "panel"}.get(base, layout), INDEXES[kind]
    y = data(layout, index, number)
    X = data("panel" if layout == "panel" else "frame", index, 99) if base == "exogenous" else None
    rest = y, X if X is None else X.set_axis(["price"], axis=1), index, horizon(steps, index)
    theirs = answers(BASES[base], *rest)
    ours = answers(cls(BASES[base], AutoBreaks(alpha=1e-6)), *rest)
    usable = {name: own for name, own in theirs.items() if not isinstance(own, Exception)}
    for name, expected in usable.items():
        case = f"{name}: {base}, {kind}, {layout}, {steps}"
        assert name in ours and not isinstance(ours[name], Exception), (case, ours.get(name))
        assert type(ours[name]) is type(expected), case
        pd.testing.assert_frame_equal(
            pd.DataFrame(ours[name]), pd.DataFrame(expected), check_freq=False, obj=case
        )
    return len(usable)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "first", [0, *(pytest.param(first, marks=pytest.mark.slow) for first in (7, 14, 21, 28, 35))]
)
@pytest.mark.parametrize("cls", [AutoBreakForecaster, BreakAwareForecaster])
@pytest.mark.slow
def test_with_nothing_found_a_wrapper_is_its_base(cls, first):
    assert sum(compare(cls, number) for number in range(first, first + len(BASES))) >= 10
