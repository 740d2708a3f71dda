"""Reference data, the registry of detectors, and slow but plain versions of our routines."""

import json
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import skbreaks
from skbreaks.datasets import load_nile, load_real_interest_rate
from skbreaks.detectors.base._detector import BaseBreakDetector
from skbreaks.detectors.base._regression_detector import RegressionDetector

ROOT = Path(__file__).parent.parent
REFERENCE = json.loads((ROOT / "tests/data/values.json").read_text())
STABILITY = json.loads((ROOT / "tests/data/stability.json").read_text())["cases"]

# Exporting a detector from skbreaks is what puts it under the shared tests.
PUBLIC = [getattr(skbreaks, name) for name in skbreaks.__all__]
EVERY_DETECTOR = [c for c in PUBLIC if isinstance(c, type) and issubclass(c, BaseBreakDetector)]
# Those that look back over one response. The others have these promises tested in their own files.
DETECTORS = [c for c in EVERY_DETECTOR if c.__name__ not in ("BreakMonitor", "CommonBreaks")]
REGRESSION_DETECTORS = [c for c in DETECTORS if issubclass(c, RegressionDetector)]
COEFFICIENT_DETECTORS = [c for c in REGRESSION_DETECTORS if c.__name__ != "VarianceBreaks"]


def over(classes):
    return pytest.mark.parametrize("cls", classes, ids=lambda c: c.__name__)


def make(cls, **params):
    """Build a detector that is quick and seeded, with those of ``params`` that it takes."""
    names = cls.get_param_names()
    quick = {"n_boot": 99, "random_state": 0}
    return cls(**{name: value for name, value in quick.items() if name in names} | params)


def shifted(n=120, at=70, seed=0):
    """A series whose mean and variance both jump, so that every detector finds a break."""
    rng = np.random.default_rng(seed)
    after = np.arange(n) >= at
    index = pd.period_range("2000-01", periods=n, freq="M")
    return pd.Series(12.0 * after + rng.normal(size=n) * (1 + 2 * after), index=index, name="y")


def shifted_regression():
    frame = shifted().to_frame()
    frame[["a", "b"]] = np.random.default_rng(1).normal(size=(len(frame), 2))
    return frame.assign(y=frame["y"] + 2 * frame["a"] - frame["b"])


def reference_data(name):
    if name == "real_interest_rate":
        return load_real_interest_rate().rename("y").to_frame()
    return pd.read_csv(ROOT / f"tests/data/{name}.csv")


def broken_design(z, dates, x=None):
    rows = np.arange(len(z))[:, None]
    blocks = [z * ((rows >= lo) & (rows < hi)) for lo, hi in pairwise([0, *dates, len(z)])]
    return np.hstack(blocks if x is None else [*blocks, x])


def plain_ssr(design, y):
    return np.sum((y - design @ np.linalg.lstsq(design, y, rcond=1e-10)[0]) ** 2)


def all_dates(n, h, m):
    dates = combinations(range(h, n - h + 1), m)
    return [d for d in dates if all(b - a >= h for a, b in pairwise(d))]


def brute_force(y, z, h, m, x=None):
    return min((plain_ssr(broken_design(z, d, x), y), d) for d in all_dates(len(y), h, m))


def stability_case(case):
    if case["data"].endswith(".csv"):
        return reference_data(case["data"].removesuffix(".csv"))
    return load_nile().rename("y").to_frame().iloc[28 * ("28" in case["data"]) :]


def orders(slopes=(-1.0, -1.0), level=0.0, shift=0.0, seed=0, days=100, each=20):
    """A dated table. What changes does so at 70% of the dates: row 1,400 by default."""
    rng, n = np.random.default_rng(seed), days * each
    after = np.arange(n) >= 7 * days // 10 * each
    X = pd.DataFrame(
        {
            "date": pd.date_range("2024-01-01", periods=days).repeat(each),
            "price": rng.normal(size=n) + shift * after,
            "age": rng.uniform(18, 80, n),
            "region": pd.Categorical(rng.choice(["north", "south", "west"], n)),
        }
    )
    mean = np.where(after, slopes[1], slopes[0]) * X["price"] + (X["region"] == "west")
    return X, (mean + level * after + rng.normal(size=n)).rename("sales")


def by_name(model):
    """A pipeline that selects the columns of `orders` by name."""
    columns = make_column_transformer(
        (OneHotEncoder(drop="first"), ["region"]), ("passthrough", ["price", "age"])
    )
    return make_pipeline(columns, model)
