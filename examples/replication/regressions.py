"""False alarms of the defaults on regressions without a break, and their power with one."""

import warnings
from collections.abc import Callable
from itertools import product

import numpy as np
from harness import Experiment, arma, replicate, steps

from skbreaks import BaiPerron, JointBreaks, MisspecificationWarning

REGRESSORS = {
    "white": lambda rng, n: rng.standard_normal(n),
    "persistent": lambda rng, n: arma(rng, n, 0.95),
    "trending": lambda rng, n: np.cumsum(0.3 + rng.standard_normal(n)),
}
# The kind and number of regressors, and the detector's parameters.
MODELS = {
    "a mean": ("white", 0, {}),
    "a trend": ("white", 0, {"trend": "ct"}),
    "quarterly seasons": ("white", 0, {"seasonal_period": 4}),
} | {f"{k} {kind}": (kind, k, {}) for kind in REGRESSORS for k in (1, 3, 5, 10)}
NOISES = {
    "white": lambda rng, n: rng.standard_normal(n),
    "AR 0.5": lambda rng, n: arma(rng, n, 0.5),
    "triples": lambda rng, n: rng.standard_normal(n) * steps(n, (1, 1, 1, 3)),
    "events": lambda rng, n: (rng.random(n) < 0.05).astype(float),
}


EXPLICIT = {
    "prewhitened": {"correction": "prewhitened"},
    "pooled": {"correction": "prewhitened", "heteroskedastic": False},
    "none": {"correction": "none", "heteroskedastic": False},
}


def data(rng: np.random.Generator, model: str, n: int, noise: Callable) -> np.ndarray:
    kind, k, _ = MODELS[model]
    return np.column_stack([noise(rng, n), *(REGRESSORS[kind](rng, n) for _ in range(k))])


def false_alarms(table: str, cls: type, model: str, noise: str, n: int) -> Experiment:
    def draw(rng: np.random.Generator) -> dict:
        fit = cls(target=0, **MODELS[model][2]).fit(data(rng, model, n, NOISES[noise]))
        return {(table, model, f"{noise}, {n}"): fit.n_breaks_ > 0}

    return Experiment(table, f"{model} {noise} {n}", draw)


def persistent(model: str, n: int) -> Experiment:
    def draw(rng: np.random.Generator) -> dict:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            X = data(rng, model, n, lambda rng, n: arma(rng, n, 0.9))
            found = BaiPerron(target=0, **MODELS[model][2]).fit(X).n_breaks_ > 0
        warned = any(
            "persistent" in str(w.message) or w.category is MisspecificationWarning for w in caught
        )
        outcomes = {"false alarm": found, "one with no warning": found and not warned}
        return {("persistent-errors", model, f"{name}, {n}"): v for name, v in outcomes.items()}

    return Experiment("persistent-errors", f"{model} {n}", draw)


def power(row: str, change: float, ar: float) -> Experiment:
    def draw(rng: np.random.Generator) -> dict:
        x = np.column_stack([arma(rng, 120, ar) for _ in range(3)])
        X = np.column_stack([rng.standard_normal(120) + steps(120, (0, change)) * x[:, 0], x])
        breaks = BaiPerron(target=0).fit(X).breaks_
        plain = BaiPerron(target=0, correction="none", heteroskedastic=False).fit(X)
        one = len(breaks) == 1
        outcomes = {
            "one break": one,
            "one break, covered": one and bool(breaks["lower"][0] <= 60 <= breaks["upper"][0]),
            "one break, no correction": plain.n_breaks_ == 1,
        }
        return {("slope-power", row, name): value for name, value in outcomes.items()}

    return Experiment("slope-power", row, draw)


def fits(model: str, n: int) -> bool:
    return MODELS[model][1] + 1 < int(0.15 * n)


def explicit(model: str, noise: str) -> Experiment:
    def draw(rng: np.random.Generator) -> dict:
        X, outcomes = data(rng, model, 120, NOISES[noise]), {}
        for name, params in EXPLICIT.items():
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                found = BaiPerron(target=0, **params, **MODELS[model][2]).fit(X).n_breaks_ > 0
            outcomes |= {name: found, f"{name}, no warning": found and not caught}
        return {("explicit-corrections", f"{model}; {noise}", k): v for k, v in outcomes.items()}

    return Experiment("explicit-corrections", f"{model} {noise}", draw)


def lagged(ar: float) -> Experiment:
    def draw(rng: np.random.Generator) -> dict:
        found = BaiPerron(lags=1).fit(arma(rng, 120, ar)).n_breaks_ > 0
        return {("lagged-size", "lags=1, 120 rows", f"AR {ar}"): found}

    return Experiment("lagged-size", str(ar), draw)


NOTES = {
    "regression-size": (
        "False alarms of `BaiPerron()` at 5%, by errors and rows; blank where no break fits. "
        'The models are `trend="ct"`, `seasonal_period=4`, or an intercept and so many '
        "regressors, with everything free to break. Persistent regressors are AR(1) with 0.95, "
        "and trending ones are random walks with drift. The noise triples for the last quarter; "
        "events are 1 in 5% of rows and otherwise 0."
    ),
    "joint-size": ("Breaks of either kind that `JointBreaks()` reports at 5%, on the same models."),
    "persistent-errors": ("`BaiPerron()` when the errors are AR(1) with 0.9, by rows."),
    "explicit-corrections": (
        "False alarms of `BaiPerron` on 120 rows, and those among them that came with no warning. "
        'The columns are `correction="prewhitened"`; the same with `heteroskedastic=False`; and '
        '`correction="none", heteroskedastic=False`.'
    ),
    "lagged-size": ("False alarms of `BaiPerron(lags=1)` on autoregressions."),
    "slope-power": (
        "`BaiPerron()` on 120 rows with three regressors and unit innovations, when one slope "
        'changes at mid-sample. "Covered" is by the 95% interval, and "no correction" is '
        '`correction="none", heteroskedastic=False`.'
    ),
}

EXPERIMENTS = [
    *(
        false_alarms("regression-size", BaiPerron, model, noise, n)
        for model, noise, n in product(MODELS, NOISES, (40, 120, 500))
        if fits(model, n) and (n > 40 or noise == "white")
    ),
    *(
        false_alarms("joint-size", JointBreaks, model, "white", n)
        for model, n in product(MODELS, (40, 120, 500))
        if fits(model, n) and MODELS[model][1] <= 5
    ),
    *(persistent(m, n) for m in ("a mean", "a trend", "3 white", "3 trending") for n in (120, 500)),
    *(
        explicit(m, noise)
        for m in ("a mean", "a trend", "3 white")
        for noise in ("white", "AR 0.5")
    ),
    *map(lagged, (0.0, 0.5, 0.9)),
    power("white regressors, change 0.8", 0.8, 0.0),
    power("white regressors, change 1", 1.0, 0.0),
    power("AR(0.5) regressors, change 0.8", 0.8, 0.5),
]

if __name__ == "__main__":
    replicate(
        "regressions",
        "The defaults on regressions, in per cent of series",
        EXPERIMENTS,
        1000,
        NOTES,
    )
