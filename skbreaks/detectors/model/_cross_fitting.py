"""Cross-fitting: each row is predicted by a copy of the model that never saw its date."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import has_fit_parameter

from skbreaks.core._compile import Floats, Ints
from skbreaks.inputs._coding import TableCoder
from skbreaks.inputs._dated_table import DatedTable, take
from skbreaks.report._progress import workers

# More folds fit better, and each takes nearly one more fit of the model.
FOLDS = 3


def default_model(classifies: bool, random_state: int = 0) -> Pipeline:
    """Return histogram gradient boosting, for any table."""
    kind = HistGradientBoostingClassifier if classifies else HistGradientBoostingRegressor
    return make_pipeline(TableCoder(), kind(random_state=random_state))


def final_step(model: Any) -> Any:
    """Return the model at the end of a pipeline, or the model itself."""
    return final_step(model.steps[-1][1]) if isinstance(model, Pipeline) else model


def weight_parameter(model: Any) -> str | None:
    """Return the name under which a model's ``fit`` takes weights, if it does."""
    if isinstance(model, Pipeline):
        inner = weight_parameter(model.steps[-1][1])
        return inner and f"{model.steps[-1][0]}__{inner}"
    return "sample_weight" if has_fit_parameter(model, "sample_weight") else None


def fit_weighted(model: Any, features: Any, y: Any, weights: Floats | None) -> Any:
    """Return a fitted clone."""
    if weights is None:
        return clone(model).fit(features, y)
    if (name := weight_parameter(model)) is None:
        raise ValueError(
            f"{type(final_step(model)).__name__} takes no sample_weight. Leave the weights out, or "
            "choose a model that takes them."
        )
    return clone(model).fit(features, y, **{name: weights})


def probabilities(model: Any, features: Any, classes: Any) -> Floats:
    """Return a column for each of ``classes``; without probabilities, 1 for the class predicted."""
    if not hasattr(model, "predict_proba"):
        return np.asarray(np.asarray(model.predict(features)).reshape(-1, 1) == classes, float)
    found = np.zeros((len(features), len(classes)))
    found[:, pd.Index(classes).get_indexer(model.classes_)] = model.predict_proba(features)
    return found


def assign_folds(table: DatedTable, labels: Ints | None, rng: np.random.Generator) -> Ints:
    """Deal whole dates at random into folds, those with the rarest class first."""
    timeline = table.timeline
    order = rng.permutation(len(timeline.dates))
    if labels is not None:
        rarest = np.minimum.reduceat(np.bincount(labels)[labels], timeline.edges[:-1])
        order = order[np.argsort(rarest[order], kind="stable")]
    return np.asarray((np.argsort(order) % FOLDS)[timeline.codes])


def _held_out(
    model: Any, training: tuple[Any, Any, Floats | None], features: Any, classes: Any
) -> Floats:
    fitted = fit_weighted(model, *training)
    if classes is None:
        return np.asarray(fitted.predict(features), float).reshape(-1, 1)
    return probabilities(fitted, features, classes)


def cross_fit(
    model: Any,
    table: DatedTable,
    classes: Any,
    folds: Ints,
    n_jobs: int | None,
    advance: Callable[[int], object],
) -> Floats:
    """Return each row's prediction as a column, or its probability of each class."""

    def task(fold: int) -> Any:
        rows, own = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        weights = None if table.weights is None else table.weights[rows]
        training = take(table.features, rows), table.y[rows], weights
        return delayed(_held_out)(model, training, take(table.features, own), classes)

    found = np.empty((len(table), 1 if classes is None else len(classes)))
    for fold, own in enumerate(workers(n_jobs, Parallel)(map(task, range(FOLDS)))):
        found[folds == fold] = own
        advance(1)
    if not np.isfinite(found).all():
        raise ValueError(
            f"{type(final_step(model)).__name__} predicted a missing or infinite value for row "
            f"{table.order[np.isfinite(found).all(axis=1).argmin()]}. Check that row, or the model."
        )
    return found
