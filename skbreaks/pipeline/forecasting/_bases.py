"""The base forecaster: what its settings say of the data that it needs, and what it refuses."""

from typing import Any

from sktime.forecasting.base import BaseForecaster

from skbreaks.inputs._parameters import is_whole

# The usual shortest window: rows, seasons, and rows a lag. Judged: a shorter one forgets
# sooner, and estimates worse. One among several forecasts may have half as many.
_LEAST_ROWS, _LEAST_SEASONS, _ROWS_PER_LAG = 24, 6, 10


class RefusalError(Exception):
    """A base forecaster could not be fitted on a history."""


def _forecasts_nan(fitted: Any, fh: Any) -> bool:
    try:
        return bool(fitted.predict([1] if fh is None else fh).iloc[-1:].isna().any(axis=None))
    except Exception:  # It may need later values of X, or dates in place of steps.
        return False


def fit_base(forecaster: Any, y: Any, X: Any, fh: Any, probe: bool = False) -> Any:
    """Return a fitted clone, or raise `RefusalError`; with ``probe``, also if it forecasts NaN."""
    try:
        fitted = forecaster.clone().fit(y, X=X, fh=fh)
    except Exception as error:  # No library has one error for too few rows, or for a bad value.
        reason = str(error).strip().partition("\n")[0].rstrip(".")
        raise RefusalError(f"{type(error).__name__}: {reason}") from error
    if probe and X is None and _forecasts_nan(fitted, fh):
        raise RefusalError("its forecast is NaN")
    return fitted


def _largest_setting(forecaster: Any, *names: str) -> int:
    """Return the largest integer under one of ``names`` in a forecaster or its parts; else 0."""
    values = [v for key, v in forecaster.get_params().items() if key.split("__")[-1] in names]
    flat = [item for v in values for item in (v if isinstance(v, list | tuple) else [v])]
    return max((int(item) for item in flat if is_whole(item)), default=0)


def _settings(forecaster: Any, name: str) -> list[Any]:
    """Return the tuples under a name in a forecaster or its parts."""
    values = (v for key, v in forecaster.get_params().items() if key.split("__")[-1] == name)
    return [v for v in values if isinstance(v, list | tuple) and all(map(is_whole, v))]


def own_period(forecaster: Any) -> int:
    """Return the seasonal period that a forecaster is set to, or 0."""
    stated = _largest_setting(forecaster, "sp", "seasonal_periods", "season_length")
    return max([stated, *(o[3] for o in _settings(forecaster, "seasonal_order") if len(o) == 4)])


def shortest_window(
    forecaster: Any, min_window: int | None, horizon: int, generous: bool = True
) -> int:
    """Return the fewest rows to train on: the caller's minimum, and what the model needs.

    Without a minimum it is enough to train on alone, or if not ``generous``, among others.
    """
    period = own_period(forecaster)
    window = _largest_setting(forecaster, "window_length", "initial_window")
    lags = _largest_setting(forecaster, "lags", "maxlags")
    lags += max((sum(order) for order in _settings(forecaster, "order")), default=0)
    seasonal = [sum(o[:3]) * o[3] for o in _settings(forecaster, "seasonal_order") if len(o) == 4]
    reach = lags + max(seasonal, default=0)
    needed = max(
        2 * period + 1,
        window + max(horizon, 1) + 1 if window else 0,
        2 * reach + period + 3 if reach else 0,
    )
    usual = max(_LEAST_ROWS, _LEAST_SEASONS * period, _ROWS_PER_LAG * max(window, lags))
    return max(needed, min_window or (usual if generous else usual // 2))


def takes_together(forecaster: Any) -> tuple[bool, bool]:
    """Tell whether a forecaster has one model for several columns, and one for a whole panel."""
    parts = [forecaster, *forecaster.get_params().values()]
    models = [
        part
        for part in parts
        if isinstance(part, BaseForecaster)
        and not any(isinstance(own, BaseForecaster) for own in part.get_params().values())
    ]
    # A reconciler or an aggregation needs the whole hierarchy too.
    pooled = any(
        key.endswith("pooling") and v in ("global", "panel")
        for key, v in forecaster.get_params().items()
        if isinstance(v, str)
    )
    return (
        bool(forecaster.get_tag("capability:multivariate"))
        and any(model.get_tag("capability:multivariate") for model in models),
        pooled
        or any(
            "pd-multiindex" in model.get_tag("y_inner_mtype") and not hasattr(model, "pooling")
            for model in models
        )
        or any(
            "hierarchical" in type(part).__module__ or "reconcile" in type(part).__module__
            for part in parts
        ),
    )
