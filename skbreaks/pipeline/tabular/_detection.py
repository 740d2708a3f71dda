"""Running `ModelBreaks`, or a detector for series, on a dated table."""

import warnings
from collections.abc import Hashable
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from skbreaks.core._compile import Ints
from skbreaks.detectors.model._cross_fitting import default_model
from skbreaks.detectors.model._estimator import ModelBreaks
from skbreaks.inputs._dated_table import TIME_COLUMN, DatedTable, Timeline, as_frame, read_dated
from skbreaks.inputs._parameters import Constraint, check_parameters
from skbreaks.inputs._sklearn import holds_labels
from skbreaks.inputs._warnings import BreakWarning, ShortSeriesWarning
from skbreaks.pipeline._detection import DETECTOR, fit_to_target, is_default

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


class Found(NamedTuple):
    """What a detector says of a table."""

    detector: Any
    """None if the default could not run."""
    change_points: Ints
    drifts: bool
    notes: list[str]


def _by_series_detector(detector: Any, table: DatedTable, classifies: bool) -> Found:
    """Run it on each date's mean target; of classes, on the share of the commonest."""
    y = pd.Series(table.y)
    y = 1.0 * (y == y.mode()[0]) if classifies or holds_labels(y) else y.astype(float)
    numbers = as_frame(table.features).select_dtypes(["number", "bool"]).reset_index(drop=True)
    fitted, points = fit_to_target(
        detector, by_date(y, table.timeline), by_date(numbers, table.timeline)
    )
    drifts = getattr(fitted, "verdict_", "") == "drifting"
    return Found(fitted, table.timeline.edges[points], drifts, [])


def find(detector: Any, table: DatedTable, classifies: bool = False) -> Found:
    """Run any detector. The default is `ModelBreaks`, which here warns where it would refuse."""
    if not isinstance(detector, ModelBreaks | None):
        return _by_series_detector(detector, table, classifies)
    fitted = ModelBreaks() if detector is None else clone(detector)
    if classifies and fitted.estimator is None:
        fitted.estimator = default_model(True)
    try:
        cautions = fitted._fit_quietly(table)
    except ValueError as error:
        if detector is not None:
            raise
        warnings.warn(words := f"No break was looked for. {error}", BreakWarning, stacklevel=4)
        return Found(None, np.empty(0, np.int64), False, [words])
    for caution in cautions:
        if detector is not None or isinstance(caution, ShortSeriesWarning):
            warnings.warn(caution, stacklevel=4)
    return Found(fitted, fitted.change_points_, not fitted.drifts_.empty, list(map(str, cautions)))


class HasTableDetector:
    """An estimator with a ``detector`` parameter, for which None means `ModelBreaks`."""

    detector: Any

    def set_params(self, **params: Any) -> Self:
        """Set parameters; ``detector__<name>`` first puts the default in place of None.

        Parameters
        ----------
        **params : dict
            The values, by name.

        Returns
        -------
        self
            The estimator itself.
        """
        nested = any(name.startswith("detector__") for name in params)
        if nested and params.get("detector", self.detector) is None:
            params["detector"] = ModelBreaks()
        return super().set_params(**params)  # type: ignore[misc]
