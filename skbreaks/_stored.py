"""All that is needed to open estimators that earlier releases pickled.

A pickle names classes by their module and holds their fields as they were. This module
answers to the old names, and gives each changed class a ``__setstate__`` that fills in
what its old state lacks. Nothing else in the package knows of earlier layouts.
"""

import contextlib
import inspect
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from skbreaks.detectors._base import BaseBreakDetector
from skbreaks.inputs import _table, _terms, _warnings
from skbreaks.inputs._clock import Clock
from skbreaks.inputs._dates import read_dates
from skbreaks.pipeline._adjuster import BreakAdjuster
from skbreaks.pipeline._features import RegimeFeatures
from skbreaks.pipeline._forecaster import BreakAwareForecaster
from skbreaks.pipeline._jumps import Jumps
from skbreaks.procedures._sample import Sample

State = dict[str, Any]
Migration = Callable[[type, State], State]

sys.modules.update(
    {
        "skbreaks.detectors._input": _table,
        "skbreaks.detectors._terms": _terms,
        "skbreaks.detectors._warnings": _warnings,
    }
)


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
    # A new parameter takes its default, which is always the earlier behaviour.
    parameters = inspect.signature(cls).parameters.items()
    state = {name: p.default for name, p in parameters if p.default is not p.empty} | state
    if "_path" in state:
        state.setdefault("correction_", state["correction"])
    return state


def _counting_rows(dates: pd.Index) -> Clock:
    """Return the clock of release 0.1, whose coefficients count rows whatever the dates."""
    clock = Clock.of(dates)
    return Clock.of_rows(dates) if clock.absent else replace(clock, by_calendar=False)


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
