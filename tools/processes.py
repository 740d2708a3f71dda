"""A random generator of series without a break, and of changes to plant in them.

A draw picks each of its `TRAITS` independently, so that every trait meets every other. It picks
its length, its calendar and every parameter at random too. `AutoBreaks` has its p-values fitted,
and its penalties checked, on these draws: see docs/methods/auto.md.
"""

import functools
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
# The odds of each trait's values. The first is the plain one, so that most draws have few others.
TRAITS = {
    "family": {"additive": 9, "multiplicative": 3, "counts": 4, "binary": 1},
    "trend": {"none": 6, "straight": 3, "constant growth": 1.5},
    "season": {"none": 5, "seasonal": 3},
    "persistence": {"none": 7, "ARMA": 6, "near a unit root": 1, "random walk": 2, "drift": 1},
    "tails": {"normal": 11, "heavy": 2, "skewed": 1.5, "outliers": 1.5, "resampled": 1},
    "volatility": {"steady": 14, "GARCH": 1, "stochastic": 1, "shift": 1},
    "rounding": {"none": 14, "coarse": 1, "whole numbers": 1},
    "zeros": {"none": 13, "intermittent": 1},
    "gaps": {"none": 16, "missing": 1.5, "filled forward": 1, "interpolated": 1},
    "regressors": {"none": 15, "exact": 1.5, "noisy control": 1.5, "exposure": 1},
}
Traits = dict[str, str]


def pick_traits(rng: Rng, period: int) -> Traits:
    """Pick a value of each trait, and make plain those that cannot go with the others."""
    traits = {
        name: str(rng.choice(list(odds), p=np.divide([*odds.values()], sum(odds.values()))))
        for name, odds in TRAITS.items()
    }
    family, plain = traits["family"], [] if period else ["season"]
    if family in ("counts", "binary"):
        plain += ["rounding"]
    if family == "binary":
        plain += ["tails", "volatility", "zeros", "trend"]
        plain += ["gaps"] * (traits["gaps"] != "missing")
    if family == "additive":
        plain += ["zeros"]
    if family in ("additive", "binary") and traits["regressors"] == "exposure":
        plain += ["regressors"]
    return traits | {name: next(iter(TRAITS[name])) for name in plain}


def level_moves(traits: Traits) -> bool:
    """Tell whether the level drifts under the noise, which no test can tell from small steps.

    It does so too where a random walk is seen only through counts, or through a noisy control.
    """
    hidden = traits["family"] in ("counts", "binary") or traits["regressors"] == "noisy control"
    return traits["persistence"] == "drift" or (traits["persistence"] == "random walk" and hidden)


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


def shocks(rng: Rng, size: int, tails: str) -> np.ndarray:
    if tails == "heavy":
        return 0.8 * rng.standard_t(rng.uniform(3, 8), size)
    if tails == "skewed":
        shape = rng.uniform(1, 5)
        own = (
            rng.gamma(shape, size=size) if rng.integers(2) else rng.lognormal(0, shape**-0.5, size)
        )
        return rng.choice([1, 1, -1]) * (own - own.mean()) / own.std()
    if tails == "resampled":  # Blocks of real residuals keep their tails and their volatility.
        pool, length = real_residuals()[rng.integers(len(real_residuals()))], 12
        starts = rng.integers(pool.size, size=size // length + 1)
        rows = np.add.outer(starts, np.arange(length)).ravel()[:size] % pool.size
        return pool[rows] * rng.choice([-1, 1], size)
    return rng.standard_normal(size)


def with_volatility(rng: Rng, own: np.ndarray, volatility: str) -> np.ndarray:
    own, n = own.copy(), own.size - BURN_IN
    if volatility == "GARCH":
        arch = rng.integers(2)
        alpha, beta = (rng.uniform(0.2, 0.6), 0.0) if arch else (rng.uniform(0.05, 0.15), 0.83)
        variance = 1.0
        for t in range(own.size):
            own[t] *= variance**0.5
            variance = 1 - alpha - beta + alpha * own[t] ** 2 + beta * variance
    elif volatility == "stochastic":
        news = rng.uniform(0.05, 0.15) * rng.standard_normal(own.size)
        own *= np.exp(signal.lfilter([1], [1, -0.98], news))
    elif volatility == "shift":
        ratio = rng.uniform(1.5, 3.5) ** rng.choice([-1, 1])
        own[BURN_IN + int(n * rng.uniform(0.15, 0.85)) :] *= ratio
    return own if volatility == "steady" else own / own[BURN_IN:].std()


def errors(rng: Rng, n: int, traits: Traits) -> tuple[np.ndarray, float]:
    """Return errors in units of their innovations, and about their autocorrelation."""
    own = with_volatility(rng, shocks(rng, n + BURN_IN, traits["tails"]), traits["volatility"])
    persistence, first, second, ma = traits["persistence"], 0.0, 0.0, 0.0
    if persistence == "ARMA":
        first = rng.uniform(-0.3, 0.8)
        second, ma = (rng.random(2) < 0.25) * rng.uniform([-0.6, -0.3], [0.3, 0.7])
    elif persistence == "near a unit root":
        first = rng.uniform(0.8, 0.98)
    elif persistence == "random walk" and rng.random() < 0.3:
        first = rng.uniform(-0.2, 0.6)
    found = signal.lfilter([1.0, ma], [1.0, -first * (1 - second), -second], own)[BURN_IN:]
    if persistence == "random walk":
        return found.cumsum(), 1.0
    if persistence == "drift":
        return found + log_uniform(rng, 0.1, 1) * rng.standard_normal(n).cumsum(), 0.8
    return found, 1.0 if persistence == "near a unit root" else max(first + ma, 0.0)


def outliers(rng: Rng, n: int) -> np.ndarray:
    """Return a few outliers of either sign, or a second mode."""
    if rng.integers(3):
        rows = rng.random(n) < rng.uniform(0.005, 0.04)
        return rows * rng.choice([-1, 1], n) * rng.uniform(4, 20, n)
    return (rng.random(n) < rng.uniform(0.03, 0.15)) * rng.uniform(8, 40)


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def season(rng: Rng, n: int, period: int) -> np.ndarray:
    """Return a smooth or a jagged season, whose size may change slowly."""
    if not period:
        return np.zeros(n)
    angles = 2 * np.pi * np.outer(np.arange(1, period // 2 + 1), np.arange(n)) / period
    sizes = rng.normal(size=(len(angles), 1)) / np.arange(1, len(angles) + 1)[
        :, None
    ] ** rng.uniform(0, 2)
    shape = (sizes * np.cos(angles + rng.uniform(0, 2 * np.pi, sizes.shape))).sum(axis=0)
    change = 1 + rng.choice([0.0, rng.uniform(-0.4, 0.8)]) * np.arange(n) / n
    return rng.uniform(0.5, 4) * shape / shape.std() * change


def growth(rng: Rng, n: int, trend: str) -> np.ndarray:
    """Return a positive level that rises or falls in a line or at a constant rate, from 1."""
    if trend == "none":
        return np.ones(n)
    space = np.linspace if trend == "straight" else np.geomspace
    return space(1, log_uniform(rng, 1.3, 15), n)[:: rng.choice([1, 1, -1])]


def regressor(rng: Rng, n: int, traits: Traits) -> tuple[np.ndarray, np.ndarray]:
    """Return a regressor as it is seen, and its effect in units of the innovations.

    The factor behind a noisy control is a random walk only if the errors are.
    """
    roots = [0.0, 0.7, 0.95] + [1.0] * (traits["regressors"] == "exact")
    rho = 1.0 if traits["persistence"] == "random walk" else rng.choice(roots)
    factor = signal.lfilter([1], [1, -rho], rng.standard_normal(n + BURN_IN))[BURN_IN:]
    factor = (factor - factor.mean()) / factor.std()
    noise = rng.uniform(0.1, 0.6) * (traits["regressors"] == "noisy control")
    return factor + noise * rng.standard_normal(n), rng.uniform(1, 4) * factor


def additive(rng: Rng, rest: np.ndarray, traits: Traits) -> np.ndarray:
    level = growth(rng, rest.size, traits["trend"])
    if traits["trend"] == "constant growth":  # Its rate is constant only from a true zero.
        return level * max(rng.uniform(3, 10), -1.1 * (rest / level).min()) + rest
    return rest + (level - 1) / (np.ptp(level) or 1) * log_uniform(rng, 1.5, 40)


def multiplicative(rng: Rng, rest: np.ndarray, traits: Traits) -> np.ndarray:
    size = min(rng.uniform(0.02, 0.15), 4 / np.ptp(rest))
    return 100 * growth(rng, rest.size, traits["trend"]) * np.exp(size * rest)


def counts(
    rng: Rng, noise: np.ndarray, rest: np.ndarray, exposure: np.ndarray, traits: Traits
) -> np.ndarray:
    """Draw Poisson counts. Any noise in the log of their mean makes them overdispersed."""
    plain = [traits[name] == next(iter(TRAITS[name])) for name in ("persistence", "tails")]
    level = log_uniform(rng, 0.3, 30) * growth(rng, noise.size, traits["trend"]) * exposure
    size = 0.0 if all(plain) and rng.integers(3) else rng.uniform(0.1, 0.5)
    size = min(size, 1 / noise.std())
    unit = min((1 / level.mean() + size**2) ** 0.5, 0.4, 4 / (np.ptp(rest) or 1))
    return 1.0 * rng.poisson(level * np.exp(np.minimum(size * noise + unit * rest, 5)))


def binary(rng: Rng, noise: np.ndarray, rest: np.ndarray) -> np.ndarray:
    share = log_uniform(rng, min(max(0.01, 6 / noise.size), 0.4), 0.5)
    latent = (noise - noise.mean()) / noise.std() + rng.integers(2) * rng.normal(size=noise.size)
    return 1.0 * (latent / latent.std() + rest + special.ndtri(share) > 0)


def rounded(rng: Rng, y: np.ndarray, rounding: str) -> np.ndarray:
    """Round to about the noise, or to whole numbers that are a fraction of it and start small."""
    noise = np.median(np.abs(np.diff(y)))
    if rounding == "coarse":
        return 0.25 * np.rint(y / (noise * rng.uniform(1, 3)) + rng.uniform(30, 31) * (y.min() < 0))
    y = y * rng.uniform(1, 4) / noise
    return np.rint(y + (rng.uniform(1, 15) - y.min()) * (y.min() < 0))


def with_gaps(rng: Rng, y: pd.Series, gaps: str) -> pd.Series:
    """Lose scattered rows, or a stretch or two, and perhaps fill them as an owner of data might."""
    lost = rng.random(len(y)) < rng.uniform(0.02, 0.2) * (scattered := rng.integers(2))
    for start in () if scattered else rng.integers(len(y), size=rng.integers(1, 3)):
        lost[start : start + max(int(len(y) * rng.uniform(0.03, 0.15)), 2)] = True
    lost[[0, -1]] = False
    y = y.mask(lost)
    return {"missing": y, "filled forward": y.ffill(), "interpolated": y.interpolate()}[gaps]


CHANGES = 3 * ("step",) + 2 * ("steps",) + ("slope", "slopes", "both", "ramp", "block", "decay")


class Draw(NamedTuple):
    """A series with any regressor or exposure, its traits, and what was planted in it."""

    data: pd.DataFrame
    traits: Traits
    change: str
    breaks: list[int]
    episodes: list[int]

    @property
    def y(self) -> pd.Series:
        return self.data["y"]

    @property
    def columns(self) -> dict[str, str]:
        """The parameters that tell `AutoBreaks` what the columns are."""
        return {"target": "y"} | ({"exposure": "exposure"} if "exposure" in self.data else {})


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


def draw(seed: int, number: int, changed: bool = False, **fixed: str) -> Draw:
    """Return one draw, with any ``fixed`` traits in place of those that it picked."""
    rng = np.random.default_rng([seed, number, changed])
    n = int(SHORTEST * (LONGEST / SHORTEST) ** rng.beta(1.5, 2.0))
    n = max(n, 50) if changed else n
    frequency, period = CALENDARS[rng.integers(len(CALENDARS))]
    period = period if n >= (3 if frequency else 6) * period else 0
    traits = pick_traits(rng, period) | fixed
    (noise, persistence), family = errors(rng, n, traits), traits["family"]
    kind = str(rng.choice(CHANGES)) if changed else "none"
    change, starts = plant(rng, n, kind, persistence) if changed else (np.zeros(n), [])

    columns, rest, exposure = {}, np.zeros(n), np.ones(n)
    if traits["season"] == "seasonal":
        rest += season(rng, n, period)
    if traits["regressors"] == "exposure":
        exposure = growth(rng, n, "constant growth") * rng.lognormal(0, rng.uniform(0, 0.6), n)
        columns["exposure"] = 100 * exposure
    elif traits["regressors"] != "none":
        columns["x"], effect = regressor(rng, n, traits)
        rest += effect
    spikes = outliers(rng, n) if traits["tails"] == "outliers" else 0.0
    if family == "counts":
        y = counts(rng, noise, 0.5 * rest + change + 0.3 * np.abs(spikes), exposure, traits)
    elif family == "binary":
        y = binary(rng, noise, 0.3 * rest + change)
    else:
        observe = additive if family == "additive" else multiplicative
        y = exposure * observe(rng, noise + rest + change + spikes, traits)

    if traits["rounding"] != "none":
        y = rounded(rng, y, traits["rounding"])
    if traits["zeros"] == "intermittent":
        y = y * (rng.random(n) > log_uniform(rng, 0.02, 0.8))
    index = pd.date_range("1700", periods=n, freq=frequency, unit="s") if frequency else None
    y = pd.Series(y, index)
    y = y if traits["gaps"] == "none" else with_gaps(rng, y, traits["gaps"])
    data, passes = pd.DataFrame({"y": y, **columns}), kind in ("block", "decay")
    return Draw(data, traits, kind, [] if passes else starts, starts if passes else [])
