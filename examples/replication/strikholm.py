"""Tables 1 to 9 of Strikholm (2006): how often each count of breaks is chosen."""

from collections.abc import Callable
from functools import partial

import numpy as np
from harness import Experiment, Key, arma, print_share, replicate, steps

from skbreaks import BaiPerron, SmoothTransitionBreaks
from skbreaks.datasets import load_real_interest_rate

# The LM rows of the paper's tables add up to 100 at three breaks, so it stopped there.
LM = partial(SmoothTransitionBreaks, target=0, max_breaks=3)
BP = partial(BaiPerron, target=0, selection="sequential", heteroskedastic=False)


def columns(trimming: float = 0.2, lags: int = 0, variance: bool = False) -> dict:
    """Return the tests, uncorrected and then corrected (starred) for serial correlation."""
    plain = {"correction": "none", "trimming": 0.05, "lags": lags}
    tests = {"BP": BP(**plain), "LM1": LM(order=1, **plain), "LM3": LM(**plain)}
    if not lags:
        tests["BP-PW*"] = BP(correction="prewhitened", trimming=trimming)
        tests["BP*"] = BP(correction="hac", trimming=trimming)
        tests["LM1*"] = LM(order=1, trimming=trimming)
        tests["LM3*"] = LM(trimming=trimming)
    if variance:
        tests["BP-var"] = BP(correction="none", heteroskedastic=True, trimming=trimming)
    return tests


def mean_shift(n: int, mu: tuple, ar: float = 0.0, ma: float = 0.0) -> Callable:
    return lambda rng: steps(n, mu) + arma(rng, n, ar, ma)


def regression(n: int, mu: tuple, nu: tuple, variance: float = 1, centre: float = 1) -> Callable:
    def generate(rng: np.random.Generator) -> np.ndarray:
        x = steps(n, (1, centre, 1)) + rng.standard_normal(n)
        noise = np.sqrt(steps(n, (1, variance, 1))) * rng.standard_normal(n)
        return np.column_stack([steps(n, mu) + steps(n, nu) * x + noise, x])

    return generate


def dynamic(rng: np.random.Generator) -> np.ndarray:
    """Equation 16, after 200 rows of its first regime."""
    regimes = np.repeat([(2.7, 0.8, -0.2), (0.3, -0.2, 0.5), (1, 0.7, -0.3)], [240, 40, 40], axis=0)
    y = rng.standard_normal(320)
    for t in range(2, 320):
        y[t] += regimes[t] @ (1, y[t - 1], y[t - 2])
    return y[200:]


def experiment(table: str, panel: str, generate: Callable, tests: dict) -> Experiment:
    def draw(rng: np.random.Generator) -> dict[Key, float]:
        data = generate(rng)
        counts = {column: test.fit(data).n_breaks_ for column, test in tests.items()}
        return {(table, f"({panel}) m={m}", c): k == m for c, k in counts.items() for m in range(4)}

    return Experiment(table, panel, draw)


ONE, ZERO = (1,), (0,)
SIZE = [mean_shift(120, ZERO), regression(120, ZERO, ONE)]
SIZE += [mean_shift(120, ZERO, *a) for a in [(0.5, 0), (0.5, 0), (0, 0.5), (0, -0.3)]]
ONE_BREAK = [(120, 0.5, 1), (240, 0.5, 1), (120, 1, 1), (120, 0, 1.5), (240, 0, 1.5)]
ONE_BREAK += [(120, 0.5, 1.5), (120, 1, 2)]
TWO_BREAKS = [
    ((0, *mu), ONE) for mu in [(0.5, 0), (1, 0), (1, 2), (1, -1), (-1, 2), (1, 3), (2, -1)]
]
TWO_BREAKS += [(ZERO, (1, *nu)) for nu in [(1.5, 1), (2, 1), (1.5, 2), (2, 3), (0.5, -0.5)]]
TWO_BREAKS += [((0, 0.5, 0), (1, 0.5, 1)), ((0, 1, 2), (1, 1.5, 2)), ((0, 1, 2), (1, 2, 1))]
UNEQUAL = [(n, variance, centre) for variance in (2, 4) for centre in (2, 4) for n in (120, 240)]

DESIGNS = {
    "1": SIZE,
    "2": [regression(n, (0, mu), (1, nu)) for n, mu, nu in ONE_BREAK],
    "3": [mean_shift(n, (0, mu), 0.5) for mu in (0.5, 1) for n in (120, 240)],
    "4": [regression(120, mu, nu) for mu, nu in TWO_BREAKS],
    "5": [mean_shift(n, (0, mu, 0), 0.5) for mu in (0.5, 1, 2, 4) for n in (120, 240)],
    "6": [regression(n, (0, 0.5, -0.5), (1, 1.5, 0.5), v, c) for n, v, c in UNEQUAL],
    "7": [regression(n, (0, 0.5, 1), (1, 1.5, 2), v, c) for n, v, c in UNEQUAL],
}


def strategies(trimming: float, corrected_trimming: float, heteroskedastic: bool) -> dict:
    """Return the three Bai-Perron strategies of section 4.2.3, and the two LM tests."""
    lagged = {"lags": "bic", "correction": "none", "trimming": trimming}
    return {
        "BP(1)": BP(trimming=corrected_trimming, heteroskedastic=heteroskedastic),
        "BP(2)": BP(heterogeneous_regressors=False, **lagged),
        "BP(3)": BP(**lagged),
        "LM1": LM(order=1, **lagged),
        "LM3": LM(**lagged),
    }


def experiments() -> list[Experiment]:
    found = []
    for table, designs in DESIGNS.items():
        for panel, generate in zip(
            "hijk" if table == "3" else "abcdefghijklmno", designs, strict=False
        ):
            lags = int((table, panel) == ("1", "c"))
            tests = columns(0.15 if table == "6" else 0.2, lags, variance=table in "67")
            found.append(experiment(table, panel, generate, tests))
    # The paper's 5% trimming leaves no residual when BIC picks five lags; 7 rows do.
    return [*found, experiment("8", "a", dynamic, strategies(7, 0.2, False))]


def print_table_9() -> None:
    paper = ["1966Q4 1972Q3 1980Q3", "1967Q2 1974Q3 1979Q4", "1974Q3 1979Q4", "", "1974Q3 1979Q4"]
    y = load_real_interest_rate().rename(0)
    print("\nTable 9: the last quarter before each break in the real interest rate")
    for (name, test), theirs in zip(strategies(0.15, 0.15, True).items(), paper, strict=True):
        ours = " ".join(test.fit(y).breaks_["last_before"].astype(str))
        print(f"{name:<6} paper: {theirs or 'none':<22} ours: {ours or 'none'}")


if __name__ == "__main__":
    cells = replicate("strikholm", "Strikholm (2006), Tables 1 to 8", experiments(), 2000)
    is_lm = cells["column"].str.startswith("LM")
    print_share("LM cells within 4 points", cells[is_lm], 4)
    print_share("Bai-Perron cells within 4 points", cells[~is_lm], 4)
    print_table_9()
