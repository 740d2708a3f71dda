"""Common breaks, unit roots with two breaks, and the intervals of dates in the variance."""

from collections.abc import Callable

import numpy as np
from harness import Experiment, arch, arma, replicate, steps
from scipy import signal

from skbreaks import BreakUnitRoot, CommonBreaks, JointBreaks, VarianceBreaks

ROWS, SERIES, DATE = 100, 50, 50
T = np.arange(ROWS)[:, None]


def panel(rng: np.random.Generator, ar: float = 0.0, ma: float = 0.0, series: int = SERIES):
    shocks = rng.standard_normal((ROWS + 200, series))
    return signal.lfilter([1.0, ma], [1.0, -ar], shocks, axis=0)[200:]


def factor(rng: np.random.Generator, ar: float = 0.0) -> np.ndarray:
    return panel(rng) + panel(rng, ar, series=1) * rng.normal(1.0, 0.3, SERIES)


def ragged(rng: np.random.Generator) -> np.ndarray:
    absent = (rng.integers(-50, 80, SERIES) > T) | (rng.random((ROWS, SERIES)) < 0.05)
    return np.where(absent, np.nan, factor(rng, 0.7))


STABLE = {"independent": panel, "a shared factor": factor, "AR 0.5": lambda rng: panel(rng, 0.5)}
HARDER = {
    "an AR 0.7 factor": lambda rng: factor(rng, 0.7),
    "that, with late starts and gaps": ragged,
    "t(3)": lambda rng: rng.standard_t(3, (ROWS, SERIES)),
    "noise triples": lambda rng: panel(rng) * (1 + 2 * (T >= 75)),
    "AR 0.9": lambda rng: panel(rng, 0.9),
    "ARMA 0.9, -0.6": lambda rng: panel(rng, 0.9, -0.6),
    "random walks": lambda rng: panel(rng, 1.0),
}


def false_alarms(table: str, row: str, generate: Callable) -> Experiment:
    def draw(rng: np.random.Generator) -> dict:
        model = CommonBreaks(n_boot=199, random_state=rng)
        warning = model._fit_quietly(generate(rng))
        alarm = model.n_breaks_ > 0
        return {(table, row, "any break"): alarm, (table, row, "unwarned"): alarm and not warning}

    return Experiment(table, row, draw)


def shifts(row: str, generate: Callable, size: float) -> Experiment:
    def draw(rng: np.random.Generator) -> dict:
        data = generate(rng) + rng.choice([-size, size], SERIES) * (T >= DATE)
        found = CommonBreaks(n_boot=199, random_state=rng).fit(data).breaks_
        outcomes = {
            "any break": len(found) > 0,
            "one, within a row": len(found) == 1 and abs(found["iloc"][0] - DATE) <= 1,
            "found and covered": ((found["lower"] <= DATE) & (found["upper"] >= DATE)).any(),
        }
        return {("shifts", row, name): bool(value) for name, value in outcomes.items()}

    return Experiment("shifts", row, draw)


def two_jumps(model: str) -> Experiment:
    def draw(rng: np.random.Generator) -> dict:
        y = arma(rng, 100).cumsum() + steps(100, (0, 10, 10 + rng.choice([-10, 10])), (35, 65))
        two, one = (BreakUnitRoot(model, n_breaks=count).fit(y) for count in (2, 1))
        outcomes = {
            "called stationary": two.stationary_,
            "both dated": two.change_points_.tolist() == [35, 65],
            "called stationary with one break": one.stationary_,
        }
        return {("two-jumps", model, name): value for name, value in outcomes.items()}

    return Experiment("two-jumps", model, draw)


def coverage(row: str, generate: Callable, model: JointBreaks | VarianceBreaks) -> Experiment:
    def draw(rng: np.random.Generator) -> dict:
        found = model.fit(generate(rng)).breaks_
        while found.empty:
            found = model.fit(generate(rng)).breaks_
        lower, upper = found.loc[0, ["lower", "upper"]]
        covered, width = bool(lower <= 100 <= upper), float(upper - lower)
        return {("intervals", row, "covered"): covered, ("intervals", row, "mean width"): width}

    return Experiment("intervals", row, draw)


def louder(noise: np.ndarray) -> np.ndarray:
    return noise * steps(200, (1, 2))


MEAN, VARIANCE, ALONE = JointBreaks(1, 0), JointBreaks(0, 1), VarianceBreaks(max_breaks=1)
EXPERIMENTS = [
    *(false_alarms("false-alarms", row, generate) for row, generate in STABLE.items()),
    shifts("0.5, independent", panel, 0.5),
    shifts("0.5, a shared factor", factor, 0.5),
    shifts("0.3, independent", panel, 0.3),
    shifts("0.5, AR 0.5", STABLE["AR 0.5"], 0.5),
    *(false_alarms("harder", row, generate) for row, generate in HARDER.items()),
    *map(two_jumps, ("level", "both")),
    coverage("mean +1", lambda rng: arma(rng, 200) + steps(200, (0, 1)), MEAN),
    coverage("mean +1.5, AR 0.5", lambda rng: arma(rng, 200, 0.5) + steps(200, (0, 1.5)), MEAN),
    coverage("sd doubles", lambda rng: louder(arma(rng, 200)), VARIANCE),
    coverage("sd doubles, t(5)", lambda rng: louder(rng.standard_t(5, 200)), VARIANCE),
    coverage("sd doubles, ARCH 0.5", lambda rng: louder(arch(rng, np.ones(200), 0.5)), VARIANCE),
    coverage("sd doubles, VarianceBreaks", lambda rng: louder(arma(rng, 200)), ALONE),
]
NOTES = {
    "false-alarms": (
        "Per cent of stable panels, of 50 series and 100 rows, in which `CommonBreaks(n_boot=199)` "
        "finds a break, and does so with no warning. The factor is as large as each series' own "
        "noise."
    ),
    "shifts": (
        "The same, where each series shifts at the middle, up or down, by so many standard "
        "deviations of its own innovations. The intervals are at 95%."
    ),
    "harder": "False alarms on other stable panels, with the same settings.",
    "two-jumps": (
        "`BreakUnitRoot(n_breaks=2)` by `model`, in per cent of random walks of 100 rows that jump "
        "by 10 at row 35, and by 10 either way at row 65."
    ),
    "intervals": (
        "The 95% intervals for one break in the middle of 200 rows, from `JointBreaks` told its "
        "kind, or from `VarianceBreaks(max_breaks=1)` where that finds it."
    ),
}

if __name__ == "__main__":
    replicate(
        "common", "Common breaks, two-break unit roots and intervals", EXPERIMENTS, 1000, NOTES
    )
