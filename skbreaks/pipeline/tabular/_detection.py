"""Running `ModelBreaks`, or a detector for series, on a dated table."""

import warnings
from collections.abc import Hashable
from typing import Any

import pandas as pd
from sklearn.base import clone

from skbreaks.core._compile import Ints
from skbreaks.detectors.model._estimator import ModelBreaks
from skbreaks.inputs._dated_table import TIME_COLUMN, DatedTable, Timeline, read_dated
from skbreaks.inputs._parameters import Constraint, check_parameters
from skbreaks.pipeline._detection import DETECTOR, is_default

TABLE_DETECTOR = Constraint(
    lambda value: isinstance(value, ModelBreaks) or DETECTOR.accepts(value), DETECTOR.wording
)
# What the default detectors for series have in common with `ModelBreaks`.
_SHARED = "alpha", "min_size"


def read_for(owner: Any, X: Any, y: Any, sample_weight: Any = None) -> DatedTable:
    """Read a table by an estimator's ``time_col``, or else by that of its detector."""
    check_parameters(owner, {"detector": TABLE_DETECTOR, "time_col": TIME_COLUMN})
    column: Hashable = owner.time_col
    column = getattr(owner.detector, "time_col", None) if column is None else column
    return read_dated(X, y, column, sample_weight)


def in_place_of(detector: Any, default: Any, model: Any = None) -> Any:
    """Return `ModelBreaks` for a default detector, if it has all that was set on that."""
    if not is_default(detector):
        return detector
    usual, given = default.get_params(), (default if detector is None else detector).get_params()
    if any(given[name] != usual[name] for name in usual.keys() - _SHARED):
        return detector
    return ModelBreaks(model, **{name: given[name] for name in _SHARED if name in given})


def fit_model_breaks(detector: ModelBreaks, table: DatedTable) -> tuple[ModelBreaks, Ints]:
    """Return a fitted clone and its change points."""
    fitted = clone(detector)
    for warning in fitted._fit_quietly(table):
        warnings.warn(warning, stacklevel=3)
    return fitted, fitted.change_points_


def by_date(values: Any, timeline: Timeline) -> Any:
    """Return the mean on each date of a Series or a frame of numbers, which is in time order."""
    means = values.groupby(timeline.codes).mean() if timeline.repeats else values
    return means.set_axis(timeline.dates if timeline.timed else pd.RangeIndex(len(means)))
