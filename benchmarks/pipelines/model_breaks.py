"""ModelBreaks on changes planted in real tables: python -m benchmarks.pipelines.model_breaks

Seeds 1000 to 1247 were used in tuning, and these start at 5000. The peers get the errors of the
same model, cross-fitted in three folds of whole dates. With --classes the target is whether the
response is above its median, and there are no peers.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from changeforest import Control, changeforest
from joblib import Parallel, delayed
from river.drift import ADWIN
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import PredefinedSplit, cross_val_predict

from benchmarks.pipelines import tables
from skbreaks import BreakWarning, ModelBreaks

FIRST_SEED, NEAR = 5000, 200


def peers(X, y, seed):
    """Return the change points of each peer. Those of ADWIN are where its window then starts."""
    dates = pd.factorize(X["date"])[0]
    folds = PredefinedSplit((np.random.default_rng(seed).permutation(dates[-1] + 1) % 3)[dates])
    model = HistGradientBoostingRegressor(random_state=seed)
    errors = (y - cross_val_predict(model, X.drop(columns="date"), y, cv=folds)).to_numpy()
    control = Control(model_selection_alpha=0.05, random_forest_n_jobs=1)
    forest = changeforest(errors[:, None], "random_forest", "bs", control).split_points()
    adwin, alarms = ADWIN(), []
    for row, error in enumerate(errors / errors.std()):
        adwin.update(error)
        if adwin.drift_detected:
            alarms.append(row + 1 - int(adwin.width))
    return {"changeforest": forest, "ADWIN": alarms}


def trial(table, X, y, kind, seed, classes, alone):
    warnings.simplefilter("ignore", BreakWarning)
    X, y, row, name = tables.planted(X, y, kind, seed)
    fit = ModelBreaks().fit(X, y > y.median() if classes else y)
    first = fit.changes_.sort_values("p_value", kind="stable")["term"].tolist()[:1]
    found = {"ModelBreaks": fit.change_points_} | ({} if classes or alone else peers(X, y, seed))
    rows = [
        {"method": method, "table": table, "false alarms": len(points) > 0}
        if kind == "none"
        else {"method": method, "table": table}
        | dict.fromkeys([kind, "found"], len(points) == 1 and abs(points[0] - row) <= NEAR)
        for method, points in found.items()
    ]
    if kind == "none":
        rows[0]["called drifting"] = fit.verdict_ == "drifting"
        return rows
    rows[0]["named first"] = first == [name]
    if fit.n_breaks_ == 1:
        rows[0]["date covered"] = fit.breaks_["lower"][0] <= row <= fit.breaks_["upper"][0]
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--classes", action="store_true")
    parser.add_argument("--alone", action="store_true", help="leave out the peers")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    each = Parallel(options.jobs)(
        delayed(trial)(
            load.__name__, *data, kind, FIRST_SEED + 1000 * k + seed, options.classes, options.alone
        )
        for k, load in enumerate(tables.REGRESSION)
        for data in [load()]
        for kind in ("none", "level", "effect")
        for seed in range(options.seeds)
    )
    found = pd.DataFrame([row for rows in each for row in rows]).set_index(["method", "table"])
    for levels in ["method", "table"], ["method"]:
        print((100 * found.astype(float).groupby(levels).mean()).round(1).to_string())
