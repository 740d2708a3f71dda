"""Time and memory on tables, as ratios to one model: python -m benchmarks.pipelines.table_speed"""

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

from benchmarks.measure import in_new_process, report, seconds
from benchmarks.pipelines import tables
from skbreaks import ModelBreaks, PiecewiseRegressor, RegimeEncoder


def simulated(rows, features=20):
    """Return a table of 1,000 days, in which one effect changes."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(rows, features))).add_prefix("x")
    days = np.arange(rows) * 1000 // rows
    y = X["x0"] * np.where(days < 700, 1.0, 1.5) + np.sin(2 * X["x1"]) + X["x2"] * X["x3"]
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")
    return X.assign(date=dates), y + rng.normal(size=rows)


def fit_time(model, X, y):
    return seconds(lambda: model.fit(X, y), 1 if len(y) > 200_000 else 3, warm=False)


def default_time(X, y):
    kind = HistGradientBoostingClassifier if y.dtype == bool else HistGradientBoostingRegressor
    return fit_time(kind(random_state=0), X.drop(columns="date"), y)


def megabytes(rows):
    return in_new_process(f"""
from benchmarks.measure import peak_megabytes
from benchmarks.pipelines.table_speed import ModelBreaks, simulated
ModelBreaks().fit(*simulated(2000))
data = simulated({rows})
print(peak_megabytes(lambda: ModelBreaks().fit(*data)))
""")


def at_most(what, value, target):
    report(what, value, f"<= {target}", value <= target)


if __name__ == "__main__":
    took = {}
    for rows in 30_000, 100_000, 1_000_000:
        X, y = simulated(rows)
        took[rows] = fit_time(ModelBreaks(), X, y)
        what = f"ModelBreaks over its model, {rows:,} rows ({took[rows]:.1f} s)"
        at_most(what, took[rows] / default_time(X, y), 8)
    at_most("time of 1,000,000 rows over 100,000", took[1_000_000] / took[100_000], 13)
    large = megabytes(1_000_000)
    at_most(f"memory likewise ({large:,.0f} MB)", large / megabytes(100_000), 13)
    for load in tables.REGRESSION + tables.CLASSIFICATION:
        X, y = load()
        base = default_time(X, y)
        at_most(f"RegimeEncoder, {load.__name__}", fit_time(RegimeEncoder(), X, y) / base, 15)
        if load in tables.REGRESSION:
            filled = X.apply(lambda column: column.fillna(column.mode()[0]))
            ratio = fit_time(PiecewiseRegressor(), filled, y) / base
            at_most(f"PiecewiseRegressor, {load.__name__}", ratio, 15)
