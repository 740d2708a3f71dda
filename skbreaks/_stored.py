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
from typing import Any

import pandas as pd

from skbreaks.dates._clock import Clock
from skbreaks.dates._reading import read_dates
from skbreaks.detectors.auto._estimator import AutoBreaks
from skbreaks.detectors.base._detector import BaseBreakDetector
from skbreaks.inputs import _table
from skbreaks.pipeline._adjuster import BreakAdjuster
from skbreaks.pipeline._features import RegimeFeatures
from skbreaks.pipeline._forecaster import BreakAwareForecaster
from skbreaks.pipeline._jumps import Jumps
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


@_migrates(BaseBreakDetector)
def _detector(cls: type, state: State) -> State:
    # A new parameter takes its default, which only a new fit can see.
    parameters = inspect.signature(cls).parameters.items()
    state = {name: p.default for name, p in parameters if p.default is not p.empty} | state
    if "_path" in state:
        state.setdefault("correction_", state["correction"])
    if issubclass(cls, AutoBreaks) and "model_" in state:
        added = {"family": "continuous", "drift": 0.0, "slope_drift": 0.0, "calendar": []}
        state["model_"] = added | state["model_"]
    return state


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


@_migrates(Sample)
def _sample(cls: type, state: State) -> State:
    return state if "time" in state else state | {"time": state["positions"].astype(float)}


@_migrates(BreakAdjuster)
def _adjuster(cls: type, state: State) -> State:
    if "_index" in state:
        state["_clock"] = _counting_rows(state.pop("_index"))
    return state


@_migrates(RegimeFeatures)
def _features(cls: type, state: State) -> State:
    if "_known" in state:
        state.setdefault("_first_rows", None)
    for key, (known, points) in state.get("_known", {}).items():
        if isinstance(known, pd.Index):
            state["_known"][key] = _counting_rows(known), points
    return state


@_migrates(BreakAwareForecaster)
def _forecaster(cls: type, state: State) -> State:
    if "_history" in state and "_jumps" not in state:
        fh = state.get("_fh")
        state["_jumps"] = [Jumps()] * len(state["forecasters_"])
        state["_steps"] = None if fh is None else fh.to_relative(state["_cutoff"])
    return state
