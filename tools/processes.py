"""A random generator of series without a break, and of changes to plant in them.

A draw picks its family, length, calendar and every parameter at random. `AutoBreaks` has its
p-values fitted, and its penalties checked, on these draws: see docs/methods/auto.md.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, special

from skbreaks import datasets
from skbreaks.detectors.auto._calibration import LONGEST

Rng = np.random.Generator
BURN_IN = 200
SHORTEST = 20
# A pandas frequency, or None for no dates, and the period of its season.
CALENDARS = [("MS", 12)] * 4 + [
    ("QS", 4),
    ("D", 7),
    ("D", 7),
    ("h", 24),
    ("YS", 0),
    (None, 0),
    (None, 9),
]


class Process(NamedTuple):
    """A series as a function of what is added to its level, in units of its innovations."""

    observe: Callable[[np.ndarray], np.ndarray]
    persistence: float = 0.0
    """About the autocorrelation, which sets the size of a change that can be found."""


def normal(rng: Rng, n: int) -> np.ndarray:
    return rng.standard_normal(n + BURN_IN)


def filtered(shocks: np.ndarray, ar: list[float], ma: float = 0.0) -> np.ndarray:
    return signal.lfilter([1.0, ma], [1.0, *-np.array(ar)], shocks)[BURN_IN:]


def additive(values: np.ndarray, persistence: float = 0.0) -> Process:
    return Process(lambda change: values + change, persistence)


def any_root(rng: Rng, shocks: np.ndarray) -> Process:
    """Pass shocks through white noise, an autoregression, or a random walk."""
    rho = rng.choice([0.0, rng.uniform(0.1, 0.8), 1.0], p=[0.4, 0.4, 0.2])
    return additive(filtered(shocks, [rho]), rho)


def white(rng: Rng, n: int, period: int) -> Process:
    return additive(rng.standard_normal(n))


def arma(rng: Rng, n: int, period: int) -> Process:
    first, second = rng.uniform(-0.4, 0.8), rng.choice([0.0, rng.uniform(-0.6, 0.3)])
    ma = rng.choice([0.0, rng.uniform(-0.3, 0.7)])
    return additive(
        filtered(normal(rng, n), [first * (1 - second), second], ma), max(first + ma, 0)
    )


def persistent(rng: Rng, n: int, period: int) -> Process:
    return additive(filtered(normal(rng, n), [rng.uniform(0.8, 0.98)]), 1.0)


def random_walk(rng: Rng, n: int, period: int) -> Process:
    steps = filtered(normal(rng, n), [rng.choice([0.0, rng.uniform(-0.2, 0.6)], p=[0.7, 0.3])])
    return additive(np.cumsum(steps + rng.choice([0.0, rng.uniform(0.1, 1.0)])), 1.0)


def local_level(rng: Rng, n: int, period: int) -> Process:
    level = np.exp(rng.uniform(np.log(0.1), np.log(1.0))) * rng.standard_normal(n).cumsum()
    return additive(level + rng.standard_normal(n), 0.8)


def line(rng: Rng, n: int) -> np.ndarray:
    return rng.choice([-1, 1]) * np.exp(rng.uniform(np.log(1.5), np.log(40))) * np.arange(n) / n


def trend(rng: Rng, n: int, period: int) -> Process:
    rho = rng.choice([0.0, rng.uniform(0.1, 0.7)], p=[0.3, 0.7])
    return additive(line(rng, n) + filtered(normal(rng, n), [rho]), rho)


def season(rng: Rng, n: int, period: int) -> np.ndarray:
    """Return a smooth or a jagged season, whose size may change slowly."""
    if not period:
        return np.zeros(n)
    angles = 2 * np.pi * np.outer(np.arange(1, period // 2 + 1), np.arange(n)) / period
    sizes = rng.normal(size=(len(angles), 1)) / np.arange(1, len(angles) + 1)[
        :, None
    ] ** rng.uniform(0, 2)
    shape = (sizes * np.cos(angles + rng.uniform(0, 2 * np.pi, sizes.shape))).sum(axis=0)
    growth = 1 + rng.choice([0.0, rng.uniform(-0.4, 0.8)]) * np.arange(n) / n
    return rng.uniform(0.5, 4) * shape / shape.std() * growth


def seasonal(rng: Rng, n: int, period: int) -> Process:
    noise, rest = (
        any_root(rng, normal(rng, n)),
        season(rng, n, period) + rng.integers(2) * line(rng, n),
    )
    return noise._replace(observe=lambda change: noise.observe(change) + rest)


def multiplicative(rng: Rng, n: int, period: int) -> Process:
    logs, size = rng.choice([trend, seasonal])(rng, n, period), rng.uniform(0.02, 0.12)
    return logs._replace(observe=lambda change: 100 * np.exp(size * logs.observe(change)))


def heavy_tails(rng: Rng, n: int, period: int) -> Process:
    return any_root(rng, 0.8 * rng.standard_t(rng.uniform(3, 8), n + BURN_IN))


def skewed(rng: Rng, n: int, period: int) -> Process:
    shape, size = rng.uniform(1, 5), n + BURN_IN
    shocks = rng.gamma(shape, size=size) if rng.integers(2) else rng.lognormal(0, shape**-0.5, size)
    shocks = (shocks - rng.integers(2) * shocks.mean()) / shocks.std()
    rho = rng.choice([0.0, rng.uniform(0.1, 0.6)])
    return additive(rng.choice([1, 1, -1]) * filtered(shocks, [rho]), rho)


def volatile(rng: Rng, n: int, period: int) -> Process:
    shocks, kind = normal(rng, n), rng.integers(3)
    if kind == 0:
        alpha, beta = [(rng.uniform(0.2, 0.6), 0.0), (rng.uniform(0.05, 0.15), 0.83)][
            rng.integers(2)
        ]
        variance = 1.0
        for t in range(shocks.size):
            shocks[t] *= variance**0.5
            variance = 1 - alpha - beta + alpha * shocks[t] ** 2 + beta * variance
    elif kind == 1:
        shocks *= np.exp(signal.lfilter([rng.uniform(0.05, 0.15)], [1, -0.98], normal(rng, n)))
    else:
        shocks[BURN_IN + int(n * rng.uniform(0.15, 0.85)) :] *= rng.uniform(1.5, 3.5) ** rng.choice(
            [-1, 1]
        )
    return any_root(rng, shocks / shocks[BURN_IN:].std())


def outliers(rng: Rng, n: int, period: int) -> Process:
    """Add a few outliers of either sign, or a second mode."""
    noise = any_root(rng, normal(rng, n))
    if rng.integers(3):
        extra = (
            (rng.random(n) < rng.uniform(0.005, 0.04))
            * rng.choice([-1, 1], n)
            * rng.uniform(4, 20, n)
        )
    else:
        extra = (rng.random(n) < rng.uniform(0.03, 0.15)) * rng.uniform(8, 40)
    return noise._replace(observe=lambda change: noise.observe(change) + extra)


def counts(rng: Rng, n: int, period: int) -> Process:
    """Draw Poisson counts, perhaps overdispersed, clustered, seasonal or intermittent."""
    mean, kind = np.exp(rng.uniform(np.log(0.3), np.log(30))), rng.integers(5)
    logs = [
        np.zeros(n),
        np.log(rng.gamma(shape := rng.uniform(1, 8), 1 / shape, n)),
        0.3 * filtered(normal(rng, n), [rng.uniform(0.3, 0.7)]),
        0.15 * season(rng, n, period),
        np.where(rng.random(n) < rng.uniform(0.15, 0.7), 0.0, -30.0),
    ][kind]
    unit = min((1 / mean + np.exp(logs).var()) ** 0.5, 0.6)
    return Process(
        lambda change: 1.0 * rng.poisson(mean * np.exp(logs + np.minimum(unit * change, 5))),
        0.4 * (kind == 2),
    )


def binary(rng: Rng, n: int, period: int) -> Process:
    rho = rng.choice([0.0, rng.uniform(0.2, 0.7)])
    latent = filtered(normal(rng, n), [rho]) * np.sqrt(1 - rho**2)
    share = np.exp(rng.uniform(np.log(min(max(0.01, 6 / n), 0.4)), np.log(0.5)))
    return Process(lambda change: 1.0 * (latent + change + special.ndtri(share) > 0), rho)


def rounded(rng: Rng, n: int, period: int) -> Process:
    noise, step, offset = any_root(rng, normal(rng, n)), rng.uniform(1, 3), rng.uniform(30, 31)
    return noise._replace(
        observe=lambda change: 0.25 * np.rint(offset + noise.observe(change) / step)
    )


@functools.cache
def real_residuals() -> list[np.ndarray]:
    """Return the standardised residuals of an AR(2) for the growth of each shipped series."""
    found = []
    for frame in datasets.load_us_macro(), datasets.load_nelson_plosser():
        for _, column in frame.select_dtypes("number").items():
            y = column.dropna().to_numpy(float)
            growth = np.diff(np.log(y) if y.min() > 0 else y)
            design = np.column_stack([np.ones(growth.size - 2), growth[1:-1], growth[:-2]])
            residuals = growth[2:] - design @ np.linalg.lstsq(design, growth[2:])[0]
            found.append(residuals / residuals.std())
    return found


def resampled(rng: Rng, n: int, period: int) -> Process:
    """Resample real residuals in blocks, which keeps their tails and their volatility."""
    pool, length = real_residuals()[rng.integers(len(real_residuals()))], 12
    starts = rng.integers(pool.size, size=(n + BURN_IN) // length + 1)
    shocks = pool[np.add.outer(starts, np.arange(length)).ravel()[: n + BURN_IN] % pool.size]
    return any_root(rng, shocks * rng.choice([-1, 1], shocks.size))


FAMILIES = {
    make.__name__.replace("_", " "): make
    for make in (
        white,
        arma,
        persistent,
        random_walk,
        trend,
        seasonal,
        multiplicative,
        heavy_tails,
        skewed,
        volatile,
        outliers,
        counts,
        binary,
        rounded,
        resampled,
        local_level,
    )
}
CHANGES = 3 * ("step",) + 2 * ("steps",) + ("slope", "slopes", "both", "ramp", "block", "decay")


class Draw(NamedTuple):
    """A series, its family, and what was planted in it."""

    y: pd.Series
    family: str
    change: str
    breaks: list[int]
    episodes: list[int]


def plant(rng: Rng, n: int, kind: str, persistence: float) -> tuple[np.ndarray, list[int]]:
    """Return a change that is hard to find but not hopeless, and the rows at which it starts."""
    rows, start = np.arange(n), int(n * rng.uniform(0.1, 0.93))
    since, sign = rows - start, rng.choice([-1, 1])

    def size(length: float) -> float:
        # From about 4 to 10 standard errors of a mean of so many rows, and at most a plain jump.
        error = min(length**-0.5 / (1 - min(persistence, 0.99)), 1.0)
        return max(rng.uniform(4, 10) * error, 0.8)

    side, short = start * (n - start) / n, max(int(n * rng.uniform(0.03, 0.08)), 4)
    if kind == "steps":
        count = int(rng.integers(2, min(max(n // 15, 3), 9)))
        starts = (
            n * (np.arange(1, count + 1) + rng.uniform(-0.2, 0.2, count)) / (count + 1)
        ).astype(int)
        signs = rng.choice([-1, 1], count) if rng.integers(2) else (-1) ** np.arange(count)
        return 1.2 * size(n / (2 * count + 2)) * signs @ (rows >= starts[:, None]), starts.tolist()
    start = start if kind == "step" else int(n * rng.uniform(0.25, 0.7))
    since = rows - start
    slope = rng.uniform(6, 20) * min(14 * n**-1.5 / (1 - min(persistence, 0.99)), 2 * n**-0.5)
    bend = slope * (since + 1).clip(0)
    if kind == "slopes":
        starts = (n * rng.uniform([0.2, 0.6], [0.4, 0.8])).astype(int)
        turns = 2 * sign * slope * np.array([1, rng.choice([-2, 1])])
        return turns @ (rows + 1 - starts[:, None]).clip(0), starts.tolist()
    shapes = {
        "step": size(side) * (since >= 0),
        "slope": bend,
        "both": bend * rng.choice([-1, 1]) + 1.5 * size(n / 16) * (since >= 0),
        "ramp": 2.5
        * size(n / 20)
        * np.sqrt(1 + persistence * short)
        * ((since + 1) / (2 * short)).clip(0, 1),
        "block": 1.3 * size(short) * ((since >= 0) & (since < short)),
        "decay": 1.6 * size(short / 4) * (since >= 0) * np.exp(-2 * since.clip(0) / short),
    }
    return sign * shapes[kind], [start]


def draw(seed: int, number: int, changed: bool = False) -> Draw:
    """Return one draw. The families take turns, so that each has its share."""
    rng = np.random.default_rng([seed, number, changed])
    family = list(FAMILIES)[number % len(FAMILIES)]
    n = int(SHORTEST * (LONGEST / SHORTEST) ** rng.beta(1.5, 2.0))
    n = max(n, 50) if changed else n
    frequency, period = CALENDARS[rng.integers(len(CALENDARS))]
    process = FAMILIES[family](rng, n, period if n >= (3 if frequency else 6) * period else 0)
    kind = str(rng.choice(CHANGES)) if changed else "none"
    change, starts = plant(rng, n, kind, process.persistence) if changed else (np.zeros(n), [])
    index = pd.date_range("1700", periods=n, freq=frequency, unit="s") if frequency else None
    y, passes = pd.Series(process.observe(change), index), kind in ("block", "decay")
    return Draw(y, family, kind, [] if passes else starts, starts if passes else [])
