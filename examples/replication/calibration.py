"""Sizes and power of the explicit options, on designs of our own."""

from collections.abc import Callable
from functools import partial

import numpy as np
import strikholm
import zhou_perron
from harness import Experiment, arma, replicate, steps

from skbreaks import BaiPerron, JointBreaks, SmoothTransitionBreaks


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
        model = JointBreaks(selection=selection, correction="hybrid").fit(y)
        counts = model.coef_change_points_.size, model.variance_change_points_.size
        outcomes[f"{selection}: any break"] = any(counts)
        outcomes[f"{selection}: one of each"] = counts == (1, 1)
    return outcomes


def wald_size(y: np.ndarray) -> dict:
    model = JointBreaks(serial_correlation=True, correction="hybrid").fit(y)
    tests = [model.test((0, 0), counts) for counts in ((1, 0), (1, 1))]
    tests += [model.test((0, 1), (1, 1)), model.udmax((0, 1), (2, 1)), model.udmax((0, 0), (2, 2))]
    return {test.name.replace("|", "; "): test.reject for test in tests} | {
        "any break": model.n_breaks_
    }


NOTES = {
    "bai-perron-size": (
        'Rejections by `BaiPerron(correction="none", heteroskedastic=False)` on normal white '
        "noise, with 500 rows and trimming 0.15 unless stated. The 12 regressors are an "
        'intercept and 11 white series. The trends are `trend="ct"`, and that with '
        '`fixed=["trend"]`. The last row has `max_breaks=3`.'
    ),
    "tvar-right-count": (
        "The right count from `SmoothTransitionBreaks`, by `method` and `correction`."
    ),
    "robust-size": (
        "False alarms of `SmoothTransitionBreaks` by `correction`, when the last quarter is "
        "noisier."
    ),
    "joint-selection": ('`JointBreaks(correction="hybrid")` by `selection`, on 200 rows.'),
    "joint-wald-size": (
        'Rejections by `JointBreaks(correction="hybrid", serial_correlation=True)`, with no break.'
    ),
}

EXPERIMENTS = [
    plain_size("500 rows"),
    plain_size("trimming 0.12", trimming=0.12),
    plain_size("12 regressors", columns=12),
    plain_size("breaking trend", trend="ct"),
    plain_size("fixed trend", trend="ct", fixed=["trend"]),
    plain_size("10,000 rows, trimming 0.002", n=10_000, trimming=20, max_breaks=3),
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
    replicate("calibration", "Calibration, in per cent of series", EXPERIMENTS, 2000, NOTES)
