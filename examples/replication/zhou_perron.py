"""Tables 1 to 14 of Zhou and Perron (2008): size and power of the joint and variance tests."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from harness import Experiment, arch, print_share, replicate
from scipy import signal

from skbreaks import JointBreaks, VarianceBreaks

NONE = (0, 0)
DELTAS = (0.25, 0.5, 0.75, 1, 1.25, 1.5)
GAMMAS = (0.1, 0.3, 0.5)
TRIMMINGS = (0.1, 0.15, 0.2, 0.25)


def series(
    rng: np.random.Generator,
    n: int,
    mu: float = 0,
    mean: tuple = (0.5,),
    delta: float = 0,
    variance: tuple = (0.5,),
    gamma: float = 0,
) -> np.ndarray:
    """Add ``mu`` to the mean and ``delta`` to the variance after a fraction, or between two."""

    def during(start: float, stop: float = 1) -> np.ndarray:
        return (np.arange(n) >= round(start * n)) & (np.arange(n) < round(stop * n))

    return mu * during(*mean) + arch(rng, 1.0 + delta * during(*variance), gamma)


def autoregression(
    rng: np.random.Generator, n: int, alpha: float, delta: float, gamma: float
) -> np.ndarray:
    noise = np.sqrt(0.1) * series(rng, n + 1, delta=10 * delta, gamma=gamma)
    return 0.5 / (1 - alpha) + signal.lfilter([1.0], [1.0, -alpha], noise)


def rejections(y: np.ndarray, trimming: float, tests: dict, lags: int = 0) -> dict:
    """Run tests given as (method, null, alternative[, correction]), or as "CUSQ"."""
    model, outcomes = (
        JointBreaks(0, 0, correction="hybrid", trimming=trimming, lags=lags).fit(y),
        {},
    )
    for column, test in tests.items():
        if test == "CUSQ":
            outcomes[column] = VarianceBreaks(lags=lags, max_breaks=1).fit(y).n_breaks_ > 0
            continue
        method, null, alternative, correction = (*test, "hybrid")[:4]
        # The dates do not depend on the correction, so one search serves them all.
        model._options = replace(model._options, correction=correction)
        outcomes[column] = getattr(model, method)(null, alternative).reject
    return outcomes


def cells(
    table: int,
    row: str,
    prefix: str,
    generate: Callable,
    trimming: float,
    tests: dict,
    lags: int = 0,
) -> Experiment:
    def draw(rng: np.random.Generator) -> dict:
        outcomes = rejections(generate(rng), trimming, tests, lags)
        return {(str(table), row, f"{prefix} {c}".strip()): v for c, v in outcomes.items()}

    return Experiment(str(table), f"{row} {prefix}", draw)


def by_correction(alternative: tuple, *corrections: str) -> dict:
    return {name: ("test", NONE, alternative, name) for name in corrections}


def joint(*alternatives: tuple) -> dict:
    tests = {f"({m},{n})": ("test", NONE, (m, n)) for m, n in alternatives}
    return tests | {"UDmax": ("udmax", NONE, (2, 2))}


def correction_tables() -> Iterator[Experiment]:
    for gamma in 0.1, 0.2, 0.3, 0.4, 0.5:
        tests = by_correction((1, 1), "alternative", "null", "hybrid")
        yield cells(1, f"γ={gamma}", "", partial(series, n=100, gamma=gamma), 0.2, tests)
    rows = {f"μ={a} δ={b}": (a, b) for a in (0.5, 1, 1.5, 2) for b in (0.25, 0.5)}
    rows |= {f"δ={a} μ={b}": (b, a) for a in (1, 3, 5, 7) for b in (0.25, 0.5)}
    for (row, (mu, delta)), gamma in product(rows.items(), GAMMAS):
        data = partial(
            series, n=100, mu=mu, mean=(0.25,), delta=delta, variance=(0.75,), gamma=gamma
        )
        yield cells(2, row, f"γ={gamma}", data, 0.2, by_correction((1, 1), "null", "hybrid"))
    for n, delta in product((100, 200), (0, *DELTAS)):
        for a, b in (0.5, 0.5), (0.3, 0.6), (0.6, 0.3):
            data = partial(series, n=n, mu=delta, mean=(a,), delta=delta, variance=(b,))
            tests = by_correction((1, 1), "hybrid", "iid", "none")
            yield cells(3, f"T={n} δ={delta}", f"{a}/{b}".replace("0.", "."), data, 0.15, tests)
        tests = by_correction((0, 1), "hybrid", "iid", "none")
        yield cells(4, f"δ={delta}", f"T={n}", partial(series, n=n, delta=delta), 0.25, tests)


def variance_tables() -> Iterator[Experiment]:
    one, two, any_ = ("test", NONE, (0, 1)), ("test", NONE, (0, 2)), ("udmax", NONE, (0, 5))
    tests = {"LR1": one, "UDmax": any_, "CUSQ": "CUSQ"}
    for n, delta in product((100, 200), (0, *DELTAS)):
        yield cells(5, f"δ={delta}", f"T={n}", partial(series, n=n, delta=delta), 0.25, tests)
    for n, alpha, delta, gamma in product(
        (100, 200), (0.2, 0.7), (0, 0.05, 0.1, 0.15, 0.2, 0.3), GAMMAS
    ):
        data = partial(autoregression, n=n, alpha=alpha, delta=delta, gamma=gamma)
        yield cells(6, f"T={n} α={alpha} δ={delta}", f"γ={gamma}", data, 0.25, tests, lags=1)
    for delta in 0, *DELTAS, 2, 2.5, 3:
        data = partial(series, n=200, delta=delta, variance=(0.3, 0.6))
        for trimming in TRIMMINGS:
            yield cells(
                7,
                f"δ={delta}",
                f"ε={trimming}",
                data,
                trimming,
                {"n=1": one, "n=2": two, "UDmax": any_},
            )
        yield cells(7, f"δ={delta}", "", data, 0.15, {"CUSQ": "CUSQ"})


def conditional_tables() -> Iterator[Experiment]:
    tests = {"": ("test", (1, 0), (1, 1))}
    for mu, n, trimming in product(
        (0, 0.1, 0.25, 0.5, 0.75, 1, 2, 4, 10, 20), (100, 200), TRIMMINGS
    ):
        yield cells(
            8, f"μ={mu}", f"T={n} ε={trimming}", partial(series, n=n, mu=mu), trimming, tests
        )
    for n, delta, trimming, mu in product(
        (100, 200), (*DELTAS, 2, 3, 4), (0.1, 0.2), (0, 0.1, 0.5, 2, 4, 10, 20)
    ):
        data = partial(series, n=n, mu=mu, delta=delta, variance=(0.25,))
        yield cells(9, f"T={n} δ={delta}", f"ε={trimming} μ={mu}", data, trimming, tests)


def joint_tables() -> Iterator[Experiment]:
    tests = joint((1, 1), (1, 2), (2, 1))
    for n, trimming in product((100, 200), (0.2, 0.15, 0.1)):
        yield cells(10, f"T={n} ε={trimming}", "", partial(series, n=n), trimming, tests)
    for n, gamma, trimming in product((100, 200), GAMMAS, (0.1, 0.2)):
        yield cells(
            11,
            f"T={n} γ={gamma}",
            f"ε={trimming}",
            partial(series, n=n, gamma=gamma),
            trimming,
            tests,
        )
    timings = {"A": (0.3, 0.3, 0.6), "B": (0.6, 0.3, 0.6), "C": (0.3, 0.5, 0.6)}
    timings |= {"D": (0.5, 0.3, 0.6), "E": (0.6, 0.3, 0.5)}
    for n, delta, (name, dates) in product((100, 200), DELTAS, timings.items()):
        data, row = partial(series, n=n, mu=delta, delta=delta), f"T={n} δ={delta}"
        yield cells(
            12,
            row,
            name,
            partial(data, mean=dates[:1], variance=dates[1:]),
            0.1,
            joint((1, 1), (1, 2)),
        )
        yield cells(
            13,
            row,
            name,
            partial(data, mean=dates[1:], variance=dates[:1]),
            0.1,
            joint((1, 1), (2, 1)),
        )


def selection(dates: tuple, mu: float, delta: float) -> Experiment:
    row = (
        "{}/{}".format(*dates).replace("0.", ".") + f" μ={mu} δ={delta}" if mu or delta else "none"
    )

    def draw(rng: np.random.Generator) -> dict:
        model = JointBreaks(selection="sequential", correction="hybrid").fit(
            series(rng, 200, mu, dates[:1], delta, dates[1:])
        )
        counts = model.coef_change_points_.size, model.variance_change_points_.size
        found = sum(name.startswith("variance at") for name in model.tests_.index)
        outcomes = {f"m={m},n={n}": counts == (m, n) for m in range(3) for n in range(3)}
        outcomes |= {f"K={k}": found == k for k in range(3)}
        return {("14", row, column): value for column, value in outcomes.items()}

    return Experiment("14", row, draw)


def experiments() -> list[Experiment]:
    sizes = {
        (0.5, 0.7): [(0, 0), (1, 1), (1, 3), (1, 5), (2, 2)],
        (0.25, 0.75): [(1, 1), (2, 2), (1, 3)],
        (0.5, 0.5): [(1, 1), (1, 3), (1, 0), (2, 0), (3, 0), (0, 1), (0, 2), (0, 3)],
    }
    chosen = [selection(dates, *size) for dates, group in sizes.items() for size in group]
    return [
        *correction_tables(),
        *variance_tables(),
        *conditional_tables(),
        *joint_tables(),
        *chosen,
    ]


if __name__ == "__main__":
    found = replicate("zhou_perron", "Zhou and Perron (2008)", experiments(), 1000)
    table, no_break = found["table"].astype(int), found["row"].str.endswith("δ=0")
    is_size = table.isin([1, 10, 11]) | (table == 5) & no_break
    print_share("Sizes of Tables 1, 5, 10 and 11 within 2.5 points", found[is_size], 2.5)
    print_share(
        "Powers of Tables 2 to 7 within 6 points", found[table.between(2, 7) & ~no_break], 6
    )
    for number, part in found.groupby(table):
        print_share(f"Table {number} within 6 points", part, 6)
