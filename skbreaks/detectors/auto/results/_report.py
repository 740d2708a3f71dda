"""The words of the summary of `AutoBreaks`."""

from typing import Any

import numpy as np

from skbreaks.core._compile import Floats, Ints
from skbreaks.dates._clock import Clock
from skbreaks.detectors.auto._model import Rules
from skbreaks.detectors.auto.series._scale import BINARY, COUNT
from skbreaks.report._summary import show_number

HYPOTHESES = (
    "For each p-value, H0 is the best model without that change, whatever trend, seasons, "
    "persistence and noise suit it, and H1 is the model with it. They come from simulations of "
    "series like this one, and below 0.004 give only an order of magnitude."
)


def _values(model: dict[str, Any]) -> str:
    if model["log"]:
        counts = "counts in " if model["family"] == COUNT else ""
        return f"{counts}logarithms, so changes are in per cent"
    names = {COUNT: "counts", BINARY: "0/1 values, so changes are in their share"}
    return names.get(model["family"], "the values as they are")


def _dependence(model: dict[str, Any]) -> str:
    if model["slope_drift"]:
        return "a slope that drifts (a local linear trend)"
    if model["drift"]:
        return "a level that drifts under the noise (a local level)"
    if model["unit_root"]:
        return "shocks that last, as in a random walk"
    if not model["ar"]:
        return "no autocorrelation"
    return f"shocks that fade (autocorrelation {model['autocorrelation']:.2f})"


def _seasons(periods: list[float], clock: Clock) -> str:
    names = dict(zip(reversed(clock.seasons()), ("yearly", "weekly", "daily"), strict=False))
    words = [f"a {names[p]} season" if p in names else f"a season of {p:g} steps" for p in periods]
    return " and ".join(words) or "no seasons"


def describe(
    model: dict[str, Any], regressors: list[Any], rules: Rules, tested: bool, clock: Clock
) -> str:
    """Say in plain words what was assumed."""
    seasons = _seasons(model["seasonal_period"], clock)
    if not tested:
        return f"Levels and lines were fitted to {_values(model)}, with {seasons}."
    curve = "a straight trend in the values" if model["log"] else "a constant rate of growth"
    trend = curve if model["curved"] else "a trend" if model["trend"] else "no trend"
    parts = [_values(model), trend, seasons]
    if model["calendar"]:
        parts.append("effects of the calendar")
    if regressors:
        parts.append(f"fixed effects of {', '.join(map(str, regressors[:12]))}")
    parts.append(_dependence(model))
    if model["heavy_tails"]:
        parts.append("occasional large shocks")
    if model["changing_noise"]:
        parts.append("noise whose size changes")
    last = (
        ""
        if rules.shortest == rules.shortest_last
        else f", or {rules.shortest_last} at the very end"
    )
    return f"Assumed: {'; '.join(parts)}. A regime needs {rules.shortest} rows{last}."


def describe_change(table: dict[str, Any], i: int, log: bool) -> str:
    """Say what one break of a table did."""
    level, slope, duration = (table[c][i] for c in ("level_change", "slope_change", "duration"))
    unit, over = "%" if log else "", f" over {duration} rows" if duration > 1 else ""
    parts = [
        f"{name} {'up' if size > 0 else 'down'} {show_number(abs(size), 3)}{unit}{per}"
        for name, size, per in (("level", level, over), ("slope", slope, " a step"))
        if size
    ]
    if table["kind"][i] == "seasonal":
        parts.insert(
            0, f"a new seasonal pattern, by up to {show_number(abs(table['size'][i]), 3)}{unit}"
        )
    return ", ".join(parts)


def describe_states(states: tuple[Ints, Floats] | None, y: Floats) -> str:
    """Say between which levels a series switches, if it does."""
    if states is None:
        return ""
    path = states[0]
    each = [
        f"about {show_number(np.median(y[path == state]), 3)} in {np.mean(path == state):.0%}"
        for state in np.unique(path)
    ]
    return (
        f"It switches between {len(each)} states, {np.count_nonzero(np.diff(path))} times: it is "
        f"{' and '.join(each)} of the rows. What keeps recurring is no break."
    )
