"""The regressor and the classifier on real tables: python -m benchmarks.pipelines.learning

Each figure is a loss over the plain model's. The design was tuned on the ten main tables, with
another sample of their rows (seed 1) and other origins (47, 57, 67, 77, 87 and 93%). Failures on
this sample informed it too. The further tables informed no constant.
"""

import argparse
import warnings
from unittest import mock

import joblib
import numpy as np
import pandas as pd
from sklearn.base import clone, is_classifier
from sklearn.ensemble import RandomForestRegressor
from sklearn.metrics import mean_squared_error
from sklearn.neighbors import KNeighborsRegressor
from sklearn.tree import DecisionTreeRegressor

from benchmarks.measure import seconds
from benchmarks.pipelines import tables
from skbreaks import AutoBreakClassifier, AutoBreakRegressor, BreakWarning
from skbreaks.pipeline.tabular import _auto, _combination
from skbreaks.pipeline.tabular._detection import find

FOUND = {}


def find_once(detector, table, classifies):
    """Detection does not depend on the base, so one serves them all."""
    if (key := joblib.hash(table.y)) not in FOUND:
        FOUND[key] = find(detector, table, classifies)
    return FOUND[key]


def find_no_dates(*arguments):
    found = find_once(*arguments)
    changed = found.drifts or found.change_points.size > 0
    return found._replace(change_points=found.change_points[:0], drifts=changed)


def ours(base, X, y, new, finder=find_once):
    kind = AutoBreakClassifier if is_classifier(base) else AutoBreakRegressor
    with mock.patch.object(_auto, "find", finder), warnings.catch_warnings():
        warnings.simplefilter("ignore", BreakWarning)
        return kind(base).fit(X, y), new


def ours_without_dates(base, X, y, new):
    """The same treatments with no break, and a correction from all the last quarter of the rows."""
    with mock.patch.object(_combination, "latest_start", lambda rows, options: 0):
        return ours(base, X, y, new, find_no_dates)


def losses(load):
    X, y = load()
    methods = tables.time_as_feature, tables.recent_rows, ours_without_dates, ours
    return {
        (case, base.__name__, load.__name__): {
            method.__name__: tables.loss(method, base, X, y, broken) / plain for method in methods
        }
        for case, broken in [("as they are", False), ("recent break", True)][
            : 1 + (y.dtype != bool)
        ]
        for base in (tables.boosting, tables.linear)
        for plain in [tables.loss(tables.plain, base, X, y, broken)]
    }


def after_coding(model):
    return lambda y: tables.linear(y).set_params(ridge=clone(model))


BASES = {
    "linear": tables.linear,
    "boosting": tables.boosting,
    "forest": after_coding(RandomForestRegressor(20, min_samples_leaf=5, random_state=0)),
    "tree": after_coding(DecisionTreeRegressor(min_samples_leaf=20, random_state=0)),
    "neighbours": after_coding(KNeighborsRegressor(15)),
}


def shuffled(load, seeds=3):
    """Rows in random order under the real dates, so that nothing changes: 3,000, and 1,000 more."""
    data, ratios = load(), {}
    for seed in range(seeds):
        X, y = tables.sample(*data, 4000, seed)
        order = np.random.default_rng(seed).permutation(len(y))
        X, y = X.iloc[order].assign(date=X["date"].to_numpy()), y.iloc[order]

        def error(method, base, X=X, y=y):
            model, new = method(base(y), X[:3000], y[:3000], X[3000:])
            return mean_squared_error(y[3000:], model.predict(new))

        each = {name: error(ours, base) / error(tables.plain, base) for name, base in BASES.items()}
        ratios[load.__name__, seed] = each
    return ratios


def timings(load):
    """A fit on the whole table, beside the detection, and a prediction of 10,000 later rows."""
    X, y = load()
    later = X.sample(10_000, replace=True, random_state=0).assign(date=X["date"].max())

    def took(method, base):
        model, new = method(base(y), X, y, later)
        fit = seconds(lambda: method(base(y), X, y, later), 2, warm=False)
        return pd.Series({"fit": fit, "predict": seconds(lambda: model.predict(new), 3)})

    return {
        (base.__name__, load.__name__): dict(took(ours, base) / took(tables.plain, base))
        for base in (tables.boosting, tables.linear)
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", nargs="?", choices=["main", "further", "stable", "time"])
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    main = tables.REGRESSION + tables.CLASSIFICATION
    measure, loads = {
        "further": (losses, tables.FURTHER),
        "stable": (shuffled, tables.REGRESSION),
        "time": (timings, main),
    }.get(options.what, (losses, main))
    each = joblib.Parallel(options.jobs)(joblib.delayed(measure)(load) for load in loads)
    found = pd.DataFrame({key: row for rows in each for key, row in rows.items()}).T.sort_index()
    print(found.round(3).to_string())
    groups = np.zeros(len(found)) if measure is shuffled else found.index.droplevel(-1)
    means = np.exp(np.log(found).groupby(groups).mean())
    for title, table in ("Geometric mean", means), ("Worst", found.groupby(groups).max()):
        print(title, table.round(3).to_string(), sep="\n")
