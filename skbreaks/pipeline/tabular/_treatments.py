"""The base model fitted to a table's rows up to some date, in several ways."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skbreaks.core._compile import Bools, Floats, Ints
from skbreaks.detectors.model._cross_fitting import fit_weighted, probabilities
from skbreaks.inputs._dated_table import DatedTable, take, with_columns
from skbreaks.pipeline._detection import unused_name
from skbreaks.pipeline._weighing import AS_GIVEN
from skbreaks.pipeline.tabular._objective import Objective

TIME, RECENT, CORRECTED = "time as a feature", "recent rows", "corrected"

# Recent rows: the last such share of the rows is all kept, and with each further one half as many
# are. Thinning serves a model that takes no weights, and is faster than weights for one that does.
_HALF_LIFE = 0.12
# Of the rows from before the last break, only this share of that many is kept, or enough to make
# up the share above.
_FORMER = 0.1


def reason(error: Exception) -> str:
    """Return the first line of an error's message."""
    return str(error).strip().partition("\n")[0] or type(error).__name__


def _split(model: Any) -> tuple[list[Any], Any]:
    """Return a pipeline's transformers and its last step. A subclass may resample: it is whole."""
    if type(model) is not Pipeline:
        return [], model
    inner, last = _split(model.steps[-1][1])
    steps = [step for _, step in model.steps[:-1] if not isinstance(step, str | None)]
    return steps + inner, last


def _fit_transform(step: Any, features: Any, y: Any) -> Any:
    if hasattr(step, "fit_transform"):
        return step.fit_transform(features, y)
    return step.fit(features, y).transform(features)


def _with_time(features: Any, places: Ints, last: int, breaks: Ints) -> Any:
    """Add the time, which stops at the ``last`` training date, and a step for each break."""
    time = np.minimum(places, last) / max(last, 1)
    columns = {"time": (time - 0.5) * 12.0**0.5}  # A variance of 1, as scaled features have.
    columns |= {f"break_{k}": 1.0 * (places >= row) for k, row in enumerate(breaks[breaks <= last])}
    if isinstance(features, pd.DataFrame) and features.columns.inferred_type != "string":
        features = features.rename(columns=str)
    taken = list(getattr(features, "columns", ()))
    return with_columns(features, {unused_name(name, taken): own for name, own in columns.items()})


def _knows_time(treatment: str, model: Any) -> bool:
    """Tell whether a treatment has the time as a feature.

    On the recent rows alone a linear model cannot tell the time from a feature such as the month.
    Their coefficients would cancel, until the month came round.
    """
    return treatment == TIME or (treatment == RECENT and not _is_linear(model))


def _is_linear(model: Any) -> bool:
    """Tell whether a fitted model has coefficients, also inside a search or another wrapper."""
    inner = [
        getattr(model, name) for name in ("best_estimator_", "regressor_") if hasattr(model, name)
    ]
    return _is_linear(inner[0]) if inner else hasattr(model, "coef_")


@dataclass(frozen=True, eq=False)
class Trained:
    """The last step of the base under each treatment. They share the steps before it."""

    transformers: list[Any]
    models: dict[str, Any]
    refusals: dict[str, str]
    """Why the base could not be fitted under other treatments."""
    objective: Objective
    last: int
    """The first row of the last training date."""
    breaks: Ints

    def transformed(self, features: Any) -> Any:
        """Return what the last step takes, without the time."""
        # A step may work in place, and another treatment needs the same rows.
        features = features.copy() if isinstance(features, np.ndarray) else features
        for step in self.transformers:
            features = step.transform(features)
        return features

    def predict(self, features: Any, places: Ints, names: list[str]) -> dict[str, Floats]:
        """Predict under some treatments. A row's place is the first training row of its date."""
        features, classes = self.transformed(features), self.objective.classes
        timed = [name for name in names if _knows_time(name, self.models[AS_GIVEN])]
        wider = _with_time(features, places, self.last, self.breaks) if timed else None

        def one(name: str) -> Floats:
            model, own = self.models[name], wider if name in timed else features
            if classes is not None:
                return probabilities(model, own, classes)
            return np.asarray(model.predict(own), float).reshape(-1, 1) / self.objective.unit

        return {name: one(name) for name in names}


def train(
    base: Any, table: DatedTable, objective: Objective, breaks: Ints, stop: int, names: list[str]
) -> Trained:
    """Fit on the rows before ``stop``. An error of the base on the rows as given is raised."""
    # The caller's order of the rows makes a random model just what the caller would get.
    rows = np.argsort(table.order[:stop])
    features, y, places = take(table.features, rows), table.y[rows], table.timeline.places[rows]
    weights = None if table.weights is None else table.weights[rows]
    transformers, final = _split(clone(base))
    for step in transformers:
        features = _fit_transform(step, features, y)
    last = int(places.max())
    models, refusals = {AS_GIVEN: fit_weighted(final, features, y, weights)}, {}
    for name in (name for name in names if name != AS_GIVEN):
        try:
            timed = _knows_time(name, models[AS_GIVEN])
            own = _with_time(features, places, last, breaks) if timed else features, y, weights
            if name == RECENT:
                kept = np.flatnonzero(_recent(table.timeline.places[:stop], breaks)[rows])
                own = take(own[0], kept), y[kept], None if weights is None else weights[kept]
            models[name] = fit_weighted(final, *own)
        except Exception as error:  # Each library has its own.
            refusals[name] = reason(error)
    return Trained(transformers, models, refusals, objective, last, breaks)


def _recent(places: Ints, breaks: Ints) -> Bools:
    """Tell which rows to keep, in time order: all of the latest, and ever fewer of the older."""
    ages = (places[-1] - places) / places.size
    shares = 0.5 ** np.maximum(ages / _HALF_LIFE - 1.0, 0.0)
    if (start := breaks[breaks <= places[-1]].max(initial=0)) > 0:
        lacking = _HALF_LIFE * places.size - shares[start:].sum()
        shares[:start] *= np.clip(lacking / shares[:start].sum(), _FORMER, 1.0)
    # Seeded draws, since every nth row could be one shop or one product alone.
    return np.asarray(np.random.default_rng(0).random(places.size) < shares)
