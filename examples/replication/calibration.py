"""False-alarm rates and power of the detectors, side by side on designs of our own."""

from collections.abc import Callable
from functools import partial

import numpy as np
import strikholm
import zhou_perron
from harness import Experiment, arch, arma, replicate, steps

from skbreaks import BaiPerron, BootstrapBreaks, JointBreaks, SmoothTransitionBreaks

NOISES = {
    "white noise": lambda rng: arma(rng, 120),
    "t(3)": lambda rng: rng.standard_t(3, 120),
    "AR(1), 0.5": lambda rng: arma(rng, 120, 0.5),
    "AR(1), 0.9": lambda rng: arma(rng, 120, 0.9),
    "MA(1), 0.5": lambda rng: arma(rng, 120, ma=0.5),
    "MA(1), -0.3": lambda rng: arma(rng, 120, ma=-0.3),
    "ARCH(1), 0.5": lambda rng: arch(rng, np.ones(120), 0.5),
    "sd triples in the last quarter": lambda rng: arma(rng, 120) * steps(120, (1, 1, 1, 3)),
}


def side_by_side(
    table: str, row: str, generate: Callable, true: int, alpha: float = 0.05
) -> Experiment:
    """Count breaks in the mean: any at all if there are none, else exactly the true number."""

    def draw(rng: np.random.Generator) -> dict:
        y = generate(rng)
        detectors = {
            "BaiPerron": BaiPerron(),
            "BaiPerron, no correction": BaiPerron(correction="none", heteroskedastic=False),
            "SmoothTransitionBreaks": SmoothTransitionBreaks(),
            "BootstrapBreaks": BootstrapBreaks(random_state=rng),
        }
        counts = {name: d.set_params(alpha=alpha).fit(y).n_breaks_ for name, d in detectors.items()}
        counts["JointBreaks"] = JointBreaks(alpha=alpha).fit(y).coef_change_points_.size
        return {(table, row, name): k == true if true else k > 0 for name, k in counts.items()}

    return Experiment(table, row, draw)


def rate(
    table: str, row: str, generate: Callable, outcomes: Callable[[np.ndarray], dict]
) -> Experiment:
    def draw(rng: np.random.Generator) -> dict:
        return {(table, row, name): bool(v) for name, v in outcomes(generate(rng)).items()}

    return Experiment(table, row, draw)


def plain_size(row: str, n: int = 500, columns: int = 1, **params: object) -> Experiment:
    def outcomes(data: np.ndarray) -> dict:
        model = BaiPerron(correction="none", heteroskedastic=False, target=0, **params).fit(data)
        return model.tests_["reject"][["supF(1)", "supF(2)", "UDmax", "WDmax"]].to_dict()

    return rate("bai-perron-size", row, lambda rng: rng.standard_normal((n, columns)), outcomes)


def tvar(row: str, generate: Callable, true: int) -> Experiment:
    def outcomes(data: np.ndarray) -> dict:
        test = partial(SmoothTransitionBreaks, target=0)
        return {
            f"{method}, {correction}": test(method=method, correction=correction)
            .fit(data)
            .n_breaks_
            == true
            for correction in ("none", "parametric")
            for method in ("break", "tvar")
        }

    return rate("tvar-right-count", row, generate, outcomes)


def robust_size(y: np.ndarray) -> dict:
    return {
        c: SmoothTransitionBreaks(correction=c).fit(y).n_breaks_ for c in ("parametric", "robust")
    }


def joint_counts(y: np.ndarray) -> dict:
    outcomes = {}
    for selection in "general_to_specific", "sequential":
        model = JointBreaks(selection=selection).fit(y)
        counts = model.coef_change_points_.size, model.variance_change_points_.size
        outcomes[f"{selection}: any break"] = any(counts)
        outcomes[f"{selection}: one of each"] = counts == (1, 1)
    return outcomes


def wald_size(y: np.ndarray) -> dict:
    model = JointBreaks(serial_correlation=True).fit(y)
    tests = [model.test((0, 0), counts) for counts in ((1, 0), (1, 1))]
    tests += [model.test((0, 1), (1, 1)), model.udmax((0, 1), (2, 1)), model.udmax((0, 0), (2, 2))]
    return {test.name.replace("|", "; "): test.reject for test in tests} | {
        "any break": model.n_breaks_
    }


EXPERIMENTS = [
    plain_size("500 rows"),
    plain_size("trimming 0.12", trimming=0.12),
    plain_size("12 regressors", columns=12),
    plain_size("breaking trend", trend="ct"),
    plain_size("fixed trend", trend="ct", fixed=["trend"]),
    plain_size("10,000 rows, trimming 0.002", n=10_000, trimming=20, max_breaks=3),
    *(side_by_side("false-alarms", row, noise, 0) for row, noise in NOISES.items()),
    side_by_side(
        "false-alarms", "AR(1), 0.9; 50 rows, 10% level", partial(arma, n=50, ar=0.9), 0, 0.1
    ),
    side_by_side("right-count", "means 0, 1; white noise", strikholm.mean_shift(120, (0, 1)), 1),
    side_by_side("right-count", "means 0, 2, 0; AR(1), 0.5", strikholm.DESIGNS["5"][4], 2),
    side_by_side("right-count", "means 0, 4, 0; AR(1), 0.5", strikholm.DESIGNS["5"][6], 2),
    tvar("Strikholm 2(c)", strikholm.DESIGNS["2"][2], 1),
    tvar("Strikholm 4(g)", strikholm.DESIGNS["4"][6], 2),
    rate(
        "robust-size",
        "sd triples, 240 rows",
        lambda rng: arma(rng, 240) * steps(240, (1, 1, 1, 3)),
        robust_size,
    ),
    rate("joint-selection", "no break", partial(arma, n=200), joint_counts),
    rate(
        "joint-selection",
        "mean +1 at row 50, variance doubles at 150",
        partial(zhou_perron.series, n=200, mu=1, mean=(0.25,), delta=1, variance=(0.75,)),
        joint_counts,
    ),
    rate("joint-wald-size", "AR(1), 0.5; 200 rows", partial(arma, n=200, ar=0.5), wald_size),
]

if __name__ == "__main__":
    replicate("calibration", "Calibration, in per cent of series", EXPERIMENTS, 2000)
