"""Where a forecaster's training window may start."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats, Ints
from skbreaks.core._least_squares import ols
from skbreaks.dates._clock import Clock, Moments
from skbreaks.dates._seasons import list_seasons, seasonal_values
from skbreaks.inputs._parameters import Periods
from skbreaks.pipeline.forecasting._bases import RefusalError, fit_base

# More origins steady the choice of a window, and each takes another fit of every window.
_ORIGINS = 3


def candidate_starts(latest: int, count: int) -> Ints:
    """Return up to ``count`` starts, evenly spaced from the first row to ``latest``."""
    return np.unique(np.linspace(latest, 0, count).round().astype(np.int64))


def rows(X: pd.DataFrame | None, index: pd.Index) -> pd.DataFrame | None:
    """Return the rows of exogenous data, if there are any, that lie within ``index``."""
    return None if X is None else X.loc[index[0] : index[-1]]


def seasonal_effects(values: Floats, moments: Moments, period: Periods) -> Floats:
    """Return each row's season, estimated from differences, which keep trends and breaks out."""
    seasons, known = (
        seasonal_values(list(list_seasons(period).values()), moments),
        np.isfinite(values),
    )
    steps = np.vstack([np.ones(known.sum() - 1), np.diff(seasons[:, known])])
    return np.asarray(ols(steps, np.diff(values[known])).slopes[0, 1:, 0] @ seasons)


def _interpolated(values: Floats, moments: Moments, period: Periods) -> Floats:
    """Return the values with each missing one on a line between its neighbours, plus its season."""
    effects, known = seasonal_effects(values, moments, period), np.isfinite(values)
    return np.interp(moments.time, moments.time[known], (values - effects)[known]) + effects


def without_holes(
    y: pd.Series, X: pd.DataFrame | None, period_of: Callable[[Clock, int], Periods]
) -> tuple[pd.Series, pd.DataFrame | None]:
    """Put in the absent dates: y is interpolated about its seasons, and X is carried on.

    Dates with a frequency of their own have none. Of a grid that is nearly all absent, only the
    last rows are kept.
    """
    if isinstance(y.index, pd.DatetimeIndex) and y.index.freq is not None:
        return y, X
    clock = Clock.of(y.index)
    if (full := clock.completed()) is None or (
        not clock.absent and isinstance(full, pd.PeriodIndex)
    ):
        return y, X
    if not clock.absent:
        return y.set_axis(full), X
    moments, values = (
        clock.locate(full),
        y.reindex(full).to_numpy(float, na_value=np.nan, copy=True),
    )
    known, absent = np.isfinite(values), ~full.isin(y.index)
    if absent.any() and known.sum() > 1:
        period, lowest = period_of(clock, len(y)), values[known].min()
        filled = _interpolated(values, moments, period)[absent]
        if lowest > 0.0 and filled.min() <= 0.0:  # The season must be in proportion to the level.
            filled = np.exp(_interpolated(np.log(values), moments, period)[absent])
        values[absent] = filled.clip(0.0) if lowest == 0.0 else filled
    if X is not None:
        X = X.reindex(X.index.union(full), method="ffill").loc[full[0] :]
    return pd.Series(values, full, name=y.name), X


def cross_validate(
    forecaster: Any,
    y: pd.Series,
    X: pd.DataFrame | None,
    last_break: int,
    shortest: int,
    count: int,
) -> tuple[int, pd.Series]:
    """Return the start that best forecast the latest rows, and each start's squared error.

    Those rows are the last third of the last regime, forecast in up to three blocks. A window
    that the forecaster refuses has no error.
    """
    n = len(y)
    block = max((n - last_break) // (3 * _ORIGINS), 1)
    origins = [o for o in range(n - _ORIGINS * block, n, block) if o >= last_break]
    latest = min(last_break, origins[0] - shortest - block)
    if latest <= 0:
        return 0, pd.Series(dtype=float)
    errors, unit = {}, y.abs().max() or 1.0
    for start in candidate_starts(latest, count).tolist():
        misses = []
        for origin in origins:
            train, test = y.iloc[start:origin], y.iloc[origin : origin + block]
            try:
                fitted = fit_base(forecaster, train, rows(X, train.index), np.arange(1, block + 1))
            except RefusalError:
                misses = [np.array([np.nan])]
                break
            misses.append(fitted.predict(X=rows(X, test.index)).to_numpy() - test.to_numpy())
        errors[start] = float(pd.Series((np.concatenate(misses) / unit) ** 2).mean())
    scores = pd.Series(errors).rename_axis("start")
    best = latest if scores.isna().all() else int(scores.idxmin())
    return best, scores * unit * unit
