"""Tables 1 to 5 of Antoshin, Berg and Souto (2008): size and power on 50 rows at 10%.

The paper does not give its trimming; this uses 0.15. A bootstrap test with 99 draws
has an exact 10% level, and little less power than with the paper's 500.
"""

import numpy as np
from harness import Experiment, Key, arma, print_share, replicate, steps

from skbreaks import BaiPerron, BootstrapBreaks

COMMON = {"alpha": 0.1, "max_breaks": 3, "heteroskedastic": False}
PLAIN = COMMON | {"correction": "none"}
KERNEL = COMMON | {"correction": "hac"}
ONE_LAG = COMMON | {"correction": "parametric", "lags": 1, "fixed": ["lags"]}


def size(table: str, panel: str, ar: float, model: dict) -> Experiment:
    def draw(rng: np.random.Generator) -> dict[Key, float]:
        y = arma(rng, 50, ar)
        asymptotic = BaiPerron(**model).fit(y).tests_["reject"]
        fit = BootstrapBreaks("udmax", n_boot=99, random_state=rng, **model).fit(y)
        bootstrap = {**fit.component_tests_["reject"], "UDmax": fit.n_breaks_ > 0}
        return {
            (table, f"{panel}, {test}", column): bool(rejected[test])
            for column, rejected in (("asymptotic", asymptotic), ("bootstrap", bootstrap))
            for test in bootstrap
        }

    return Experiment(table, panel, draw)


def power(panel: str, ar: float, means: tuple) -> Experiment:
    label = f"{panel} {','.join(map(str, means))}"

    def draw(rng: np.random.Generator) -> dict[Key, float]:
        y = steps(50, means, (17, 34)) + arma(rng, 50, ar)
        outcomes = {}
        for name, model in ("HAC", KERNEL | {"heteroskedastic": True}), ("AR", ONE_LAG):
            tests = {"BP": BaiPerron(selection="sequential", **model)}
            for column, statistic in (
                ("supF", "supf"),
                ("UDmax", "udmax"),
                ("global", "global_udmax"),
            ):
                tests[column] = BootstrapBreaks(statistic, n_boot=99, random_state=rng, **model)
            for column, test in tests.items():
                found = test.fit(y).n_breaks_
                rows = {f"k={k}": found == k for k in range(4)} | {"loss": float(abs(found - 2))}
                outcomes |= {("5", f"{label} {r}", f"{name} {column}"): v for r, v in rows.items()}
        return outcomes

    return Experiment("5", label, draw)


EXPERIMENTS = [
    size("1", "white noise", 0.0, PLAIN),
    size("2", "A: AR 0.9", 0.9, ONE_LAG),
    size("2", "B: AR 0.5", 0.5, ONE_LAG),
    size("3", "A: AR 0.9", 0.9, KERNEL),
    size("3", "B: AR 0.5", 0.5, KERNEL),
    size("4", "A: white noise", 0.0, ONE_LAG),
    size("4", "B: AR 0.9", 0.9, PLAIN),
    size("4", "C: AR 0.5", 0.5, PLAIN),
    *(
        power(panel, ar, means)
        for panel, ar in (("A", 0.0), ("B", 0.5), ("C", 0.9))
        for means in ((1, 0, 1), (2, 0, 2), (2, 1, 0), (4, 2, 0), (2, 0, 1))
    ),
]

if __name__ == "__main__":
    cells = replicate(
        "antoshin", "Antoshin, Berg and Souto (2008), Tables 1 to 5", EXPERIMENTS, 2000
    )
    right_model = cells["table"].isin(["1", "2"]) | cells["row"].str.startswith("A: white")
    chosen = cells[right_model & (cells["column"] == "bootstrap")]
    print_share("Bootstrap sizes of Tables 1, 2 and 4A within 4 points", chosen, 4)
