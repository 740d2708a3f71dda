"""All that is needed to open estimators that earlier releases pickled.

A pickle names classes by their module and holds their fields as they were. This module
answers to the old names, and gives each changed class a ``__setstate__`` that fills in
what its old state lacks. Nothing else in the package knows of earlier layouts.
"""

import contextlib
import importlib
import inspect
import sys
from collections.abc import Callable
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats
from skbreaks.dates._clock import Clock, Moments, is_dated
from skbreaks.dates._holidays import Holidays, Labels, is_package_calendar
from skbreaks.dates._reading import read_dates
from skbreaks.dates._seasons import Season, list_seasons, seasonal_values
from skbreaks.detectors.auto._estimator import AutoBreaks
from skbreaks.detectors.auto.results._answer import Details
from skbreaks.detectors.base._detector import BaseBreakDetector
from skbreaks.detectors.common._estimator import CommonBreaks
from skbreaks.detectors.monitor._progress import Progress
from skbreaks.detectors.monitor._report import Alarm
from skbreaks.detectors.monitor._steps import Steps
from skbreaks.inputs import _table
from skbreaks.inputs._dated_table import Timeline, TimeSource
from skbreaks.inputs._terms import Span, Term
from skbreaks.pipeline.forecasting._adjuster import BreakAdjuster
from skbreaks.pipeline.forecasting._adjustment import Adjustment, Unchanged
from skbreaks.pipeline.forecasting._features import RegimeFeatures
from skbreaks.pipeline.forecasting._wrapper import ForecasterWrapper
from skbreaks.pipeline.tabular._encoder import RegimeEncoder
from skbreaks.pipeline.tabular._regressor import PiecewiseRegressor
from skbreaks.regression._sample import Sample

State = dict[str, Any]
Migration = Callable[[type, State], State]

# Each module whose classes a stored estimator can name, and where they are now.
_MOVED = {
    "detectors._input": "inputs._table",
    "detectors._terms": "inputs._terms",
    "detectors._warnings": "inputs._warnings",
    "detectors._auto": "detectors.auto._estimator",
    "detectors._bai_perron": "detectors.bai_perron._estimator",
    "detectors._bootstrap": "detectors.bootstrap._estimator",
    "detectors._common": "detectors.common._estimator",
    "detectors._joint": "detectors.joint._estimator",
    "detectors._monitor": "detectors.monitor._estimator",
    "detectors._smooth_transition": "detectors.smooth_transition._estimator",
    "detectors._stability": "detectors.stability._estimator",
    "detectors._unit_root": "detectors.unit_root._estimator",
    "detectors._variance": "detectors.joint._variance_estimator",
    "detectors._base": "detectors.base._detector",
    "detectors._regression_detector": "detectors.base._regression_detector",
    "core._innovations": "detectors.monitor._innovations",
    "distributions._monitoring": "detectors.monitor._null",
    "inputs._clock": "dates._clock",
    "inputs._grid": "dates._grid",
    "inputs._regression": "detectors.base._regression",
    "inputs._stream": "detectors.monitor._stream",
    "inputs._watched": "detectors.monitor._watched",
    "procedures": "regression",
    "procedures._joint_dating": "detectors.joint._dating",
    "procedures._joint_tests": "detectors.joint._tests",
    "procedures._monitoring": "detectors.monitor._procedure",
    "procedures._sample": "regression._sample",
    "report._panel": "detectors.common._report",
    "pipeline._adjuster": "pipeline.forecasting._adjuster",
    "pipeline._adjustment": "pipeline.forecasting._adjustment",
    "pipeline._auto_forecaster": "pipeline.forecasting._auto_forecaster",
    "pipeline._features": "pipeline.forecasting._features",
    "pipeline._forecaster": "pipeline.forecasting._forecaster",
    "pipeline._encoder": "pipeline.tabular._encoder",
    "pipeline._regressor": "pipeline.tabular._regressor",
}
for _old, _new in _MOVED.items():
    sys.modules[f"skbreaks.{_old}"] = importlib.import_module(f"skbreaks.{_new}")


def _migrates(cls: type) -> Callable[[Migration], Migration]:
    """Pass the state of each ``cls`` that is unpickled through a function."""

    def install(migrate: Migration) -> Migration:
        inherited = getattr(cls, "__setstate__", lambda self, state: self.__dict__.update(state))

        def restore(self: Any, state: State) -> None:
            inherited(self, migrate(type(self), state))

        cls.__setstate__ = restore  # type: ignore[attr-defined]
        return migrate

    return install


def _with_defaults(cls: type, state: State) -> State:
    """Give each new parameter its default, which only a new fit can see."""
    parameters = inspect.signature(cls).parameters.items()
    return {name: p.default for name, p in parameters if p.default is not p.empty} | state


@_migrates(BaseBreakDetector)
def _detector(cls: type, state: State) -> State:
    state = _with_defaults(cls, state)
    if issubclass(cls, CommonBreaks) and "_table" in state:
        state.setdefault("_layout", None)
    if "_watcher" in state:
        first, watcher, alarm = map(state.pop, ("_first", "_watcher", "_alarm"))
        state["_start"] = Progress(first, first)
        state["_progress"] = Progress(first, watcher, raised=alarm is not None)
        state["_alarms"] = () if alarm is None else (Alarm(alarm[0], alarm[1], "level", np.nan),)
        state["model_"] = {"family": "continuous", "calendar": []} | state["model_"]
    if "_path" in state:
        state.setdefault("correction_", state["correction"])
    if issubclass(cls, AutoBreaks) and "model_" in state:
        added = {"family": "continuous", "drift": 0.0, "slope_drift": 0.0, "calendar": []}
        state["model_"] = added | state["model_"]
        state.setdefault("_details", None)
        state.setdefault("_modelled", state.get("_table"))
    return state


@_migrates(Details)
def _details(cls: type, state: State) -> State:
    return {"named": {}, "volatility": {}} | state


@_migrates(Steps)
def _steps(cls: type, state: State) -> State:
    return {"signature": np.zeros(5)} | state


@_migrates(Holidays)
def _holidays(cls: type, state: State) -> State:
    if "labels" in state:
        return state
    # Its coefficients belong to the names just as they were written, and a date had one name.
    source = state["_source"]
    if not is_package_calendar(source):
        source = {date: [name] for date, name in source.items()}
    return state | {"_source": source, "labels": Labels(None, None, None, None)}


def _counting_rows(dates: pd.Index) -> Clock:
    """Return the clock of release 0.1, whose coefficients count rows whatever the dates."""
    clock = Clock.of(dates)
    return Clock.of_rows(dates) if clock.absent or clock.gap else replace(clock, by_calendar=False)


@_migrates(_table.Table)
def _checked_data(cls: type, state: State) -> State:
    if "clock" not in state:
        state["clock"] = _counting_rows(state.pop("dates"))
        with contextlib.suppress(ValueError):
            state["date_order"] = read_dates(state["index"]).order
    return state


@_migrates(Term)
def _term(cls: type, state: State) -> State:
    if state["kind"] == "event" and not isinstance(state["value"], Span):
        return state | {"value": Span(state["name"], *state["value"])}
    if state["kind"] != "seasonal" or isinstance(state["value"], Season):
        return state
    # The kind of a season was told by the length of its tuple.
    number, period, *more = state["value"]
    wave = more.pop() if len(more) % 2 else ""
    return state | {"value": Season(number, period, wave, *more)}


@_migrates(Sample)
def _sample(cls: type, state: State) -> State:
    return state if "time" in state else state | {"time": state["positions"].astype(float)}


@_migrates(BreakAdjuster)
def _adjuster(cls: type, state: State) -> State:
    state = {"_long": None, "_levels": None} | _with_defaults(cls, state)
    if state["_long"] is not None:
        state.setdefault("_not_forecasts", None)
    if "_coef" not in state:
        return state
    # It held each regime's intercept, slope and seasons, and the ratio of its noise.
    clock = _counting_rows(state.pop("_index")) if "_index" in state else state.pop("_clock")
    coef, ratios, starts, season = map(state.pop, ("_coef", "_ratio", "_starts", "_season"))
    steps = np.arange(clock.time[-1] + 1.0) if clock.absent else clock.time
    moments, time = Moments(clock, steps), steps / (clock.time[-1] + 1.0) - 0.5
    lines = [np.ones(time.size), time][: 1 if state["trend_"] == "none" else 2]
    design = np.vstack([*lines, seasonal_values(list(list_seasons(season).values()), moments)])
    regimes = clock.regimes(moments, starts)
    own, scale = np.sum(coef[regimes] * design.T, axis=1), ratios[regimes]
    shift = np.where(regimes < starts.size, coef[-1] @ design - own * scale, 0.0)
    return state | {
        "_adjustment": Adjustment(
            replace(clock, time=steps) if clock.absent else clock, scale, shift
        )
    }


@_migrates(RegimeFeatures)
def _features(cls: type, state: State) -> State:
    if "_known" in state:
        state.setdefault("_first_rows", None)
    for key, (known, points) in state.get("_known", {}).items():
        if isinstance(known, pd.Index):
            state["_known"][key] = _counting_rows(known), points
    return state


def _one_row_a_date(clock: Clock, date_order: str) -> Timeline:
    """Return the timeline of a series, which keeps the clock that its coefficients count by."""
    dated = is_dated(clock.dates)
    dates = clock.dates if dated else pd.RangeIndex(len(clock.dates))
    timeline = Timeline(TimeSource(None, date_order), dates, np.arange(len(dates) + 1), dated)
    timeline.__dict__["clock"] = clock
    return timeline


@_migrates(RegimeEncoder)
def _encoder(cls: type, state: State) -> State:
    if "_clock" in state:
        timeline = _one_row_a_date(state.pop("_clock"), state.pop("_date_order"))
        state |= {"_timeline": timeline, "_keeps_frame": False}
    return _with_defaults(cls, state)


@_migrates(PiecewiseRegressor)
def _regressor(cls: type, state: State) -> State:
    if "_table" in state and "_timeline" not in state:
        state["_timeline"] = _one_row_a_date(state["_table"].clock, state["_table"].date_order)
    return _with_defaults(cls, state)


class _Jumps:
    """The ``dates`` and ``sizes`` of jumps, perhaps in ``log``, as release 0.2 took them out."""

    dates: pd.Index
    sizes: Floats
    log: bool

    def adjustment(self, dates: pd.Index) -> Adjustment:
        """Return the same as it is held now."""
        totals = np.append(np.cumsum(self.sizes[::-1])[::-1], 0.0)
        amounts = totals[
            self.dates.searchsorted(dates, "right") if self.sizes.size else [0] * len(dates)
        ]
        return _adding(Clock.of(dates), amounts, self.log)


class _Trend:
    """A ``path`` and a ``slope`` beyond it, which release 0.2 took out after some ``jumps``."""

    clock: Clock
    path: Floats
    slope: float
    log: bool
    jumps: _Jumps

    def adjustment(self, dates: pd.Index) -> Adjustment:
        """Return the same as it is held now."""
        first, then = (
            self.jumps.adjustment(self.clock.dates),
            _adding(self.clock, -self.path, self.log),
        )
        shift = first.shift * then.scale + then.shift
        return replace(then, scale=first.scale * then.scale, shift=shift, slope=self.slope)


def _adding(clock: Clock, amounts: Floats, log: bool) -> Adjustment:
    scale, shift = (np.exp(amounts), 0.0 * amounts) if log else (np.ones(amounts.size), amounts)
    return Adjustment(clock, scale, shift, log=log)


for _old, _class in {"_jumps": _Jumps, "_trends": _Trend}.items():
    sys.modules[f"skbreaks.pipeline.{_old}"] = _module = ModuleType(f"skbreaks.pipeline.{_old}")
    setattr(_module, _class.__name__.lstrip("_"), _class)


@_migrates(ForecasterWrapper)
def _forecaster(cls: type, state: State) -> State:
    if "_history" in state:
        state.setdefault("_floor", -np.inf)
        state.setdefault("_refusals", {})
    if "forecasters_" in state:
        state.setdefault("_panel", None)
    if "window_starts_" in state:
        state.setdefault("_without_any", None)
    if "_history" not in state or "forecasters_" not in state or "_adjustments" in state:
        return state
    old, dates, count = (
        state.pop("_jumps", None),
        state["_history"][0].index,
        len(state["forecasters_"]),
    )
    if not state["change_points_"].size:
        return state | {"_adjustments": [Unchanged()]}
    nothing = _adding(Clock.of(dates), np.zeros(len(dates)), False)
    return state | {
        "_adjustments": [own.adjustment(dates) for own in old] if old else [nothing] * count
    }
