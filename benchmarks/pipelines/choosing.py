"""Which folds choose the better model? python -m benchmarks.pipelines.choosing

Six candidates are cross-validated on the rows before three origins, in 9,000 of each table. The
figure is the chosen one's mean squared error in the next twentieth, over that of the best one.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.metrics import mean_squared_error
from sklearn.model_selection import KFold, TimeSeriesSplit

from benchmarks.pipelines import tables
from skbreaks import BreakWarning, RegimeSplit

CANDIDATES = [
    (method, base)
    for method in (tables.plain, tables.time_as_feature, tables.recent_rows)
    for base in (tables.linear, tables.boosting)
]
FOLDS = {
    "shuffled": KFold(3, shuffle=True, random_state=0),
    "TimeSeriesSplit": TimeSeriesSplit(3),
    "RegimeSplit": RegimeSplit(),
}
# The seed of the sample, and the origins.
SAMPLES = {"final": (0, (0.5, 0.7, 0.9)), "tuning": (1, (0.57, 0.77, 0.93))}


def errors(X, y, train, test):
    """Return each candidate's. In a shuffled fold the time of a test row is its own."""
    found, time = [], X["date"].rank(pct=True)
    for method, base in CANDIDATES:
        model, new = method(base(y), X.iloc[train], y.iloc[train], X.iloc[test])
        if "time" in new and test[0] < train[-1]:
            new["time"] = time.iloc[test]
        found.append(mean_squared_error(y.iloc[test], model.predict(new)))
    return np.array(found)


def regrets(load, seed, shares):
    warnings.simplefilter("ignore", BreakWarning)
    X, given = tables.sample(*load(), 9000, seed)
    found = {}
    for turn, share in enumerate(shares):
        a, b = tables.first_row(X, share), tables.first_row(X, share + 0.05)
        cases = {
            "as they are": given,
            "recent break": tables.with_recent_break(X, given, share, turn),
        }
        for case, y in cases.items():
            future = errors(X, y, np.arange(a), np.arange(a, b))
            scores = {
                name: sum(errors(X, y, *fold) for fold in folds.split(X[:a], y[:a]))
                for name, folds in FOLDS.items()
            }
            chosen = {name: future[own.argmin()] / future.min() for name, own in scores.items()}
            found[case, load.__name__, share] = chosen
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sample", nargs="?", choices=list(SAMPLES), default="final")
    parser.add_argument("--further", action="store_true", help="tables that had no part in tuning")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    loads = tables.FURTHER[:-1] if options.further else tables.REGRESSION
    each = Parallel(options.jobs)(
        delayed(regrets)(load, *SAMPLES[options.sample]) for load in loads
    )
    logs = np.log(pd.DataFrame({key: row for rows in each for key, row in rows.items()}).T)
    for levels in [0, 1], [0]:
        print(np.exp(logs.groupby(level=levels).mean()).round(3).to_string())
