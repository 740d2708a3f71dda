import numpy as np
import pytest

from skbreaks import BaiPerron
from skbreaks.core._dating import date_pure
from skbreaks.core._least_squares import fit_regimes
from skbreaks.core._partial import partitions
from tests.support import REFERENCE, broken_design, brute_force, plain_ssr, reference_data


def regressors(kind, rng, n):
    ones, x = np.ones(n), rng.normal(size=n)
    step = np.arange(n) >= rng.integers(5, n - 5)
    columns = {
        "mean": [ones],
        "random": [ones, x],
        "no intercept": [x],
        "trend": [ones, np.linspace(-1, 1, n)],
        "step dummy": [ones, step - step.mean(), x],
        "uncentred step": [step, x],
        "duplicated": [ones, x, x],
        "collinear": [ones, x, 0.3 * x - 0.7],
        "impulse": [ones, np.arange(n) == n // 2],
    }
    return np.array(columns[kind], dtype=float).T


@pytest.mark.parametrize(
    "kind",
    [
        "mean",
        "random",
        "no intercept",
        "trend",
        "step dummy",
        "uncentred step",
        "duplicated",
        "collinear",
        "impulse",
    ],
)
def test_pure_dating_equals_brute_force(kind):
    rng = np.random.default_rng(0)
    for _ in range(8):
        n, h = int(rng.integers(22, 30)), int(rng.integers(4, 6))
        z = regressors(kind, rng, n)
        y = rng.normal(size=n) + np.cumsum(rng.random(n) < 0.1)
        data = np.ascontiguousarray(np.vstack([z.T, y]))
        for m, bounds in enumerate(partitions(data, z.shape[1], h, 3)):
            lowest = brute_force(y, z, h, m)[0]
            assert np.diff(bounds).min() >= h
            assert plain_ssr(broken_design(z, bounds[1:-1]), y) == pytest.approx(lowest)
            assert fit_regimes(data, z.shape[1], bounds).ssr == pytest.approx(lowest)


@pytest.mark.parametrize("kind", ["mean", "random", "step dummy"])
def test_partial_dating_is_exact_for_one_break_and_nearly_always_for_more(kind):
    rng = np.random.default_rng(1)
    hits = []
    for _ in range(25):
        z, x = regressors(kind, rng, 26), rng.normal(size=(26, 2)).cumsum(axis=0)
        y = rng.normal(size=26) + np.cumsum(rng.random(26) < 0.1) + x[:, 0]
        found = partitions(np.ascontiguousarray(np.vstack([z.T, x.T, y])), z.shape[1], 5, 3)
        gaps = [
            plain_ssr(broken_design(z, found[m][1:-1], x), y) - brute_force(y, z, 5, m, x)[0]
            for m in (1, 2, 3)
        ]
        assert gaps[0] < 1e-8
        hits += [gap < 1e-8 for gap in gaps[1:]]
    assert np.mean(hits) >= 0.95


@pytest.mark.parametrize("shape", ["noise", "steps", "trend", "walk", "counts", "noiseless"])
def test_pruning_changes_nothing(shape):
    rng = np.random.default_rng(2)
    for n, h in [(60, 2), (400, 7), (1500, 225)]:
        noise, steps = rng.normal(size=n), rng.normal(size=4)[np.arange(n) * 4 // n]
        y = {
            "noise": noise,
            "steps": noise + steps,
            "trend": np.linspace(-1, 1, n) + 0.01 * noise,
            "walk": noise.cumsum(),
            "counts": rng.poisson(0.2, n).astype(float),
            "noiseless": steps,
        }[shape]
        data = np.array([np.ones(n), y])
        pruned = date_pure(data, h, 5, None, None, True)
        plain = date_pure(data, h, 5, None, True, None)
        if shape in ("counts", "noiseless"):  # Equally good partitions abound here.
            for m in range(6):
                ssr = [fit_regimes(data, 1, table[m, : m + 2]).ssr for table in (pruned, plain)]
                assert ssr[0] == pytest.approx(ssr[1], abs=1e-9)
        else:
            np.testing.assert_array_equal(pruned, plain)


def test_a_small_break_is_dated_beside_an_enormous_one():
    y = np.random.default_rng(3).normal(size=300) + np.repeat([0, 1e8, 1e8 + 6], 100)
    assert BaiPerron().fit(y).change_points_.tolist() == [100, 200]


@pytest.mark.parametrize("case", REFERENCE["dating"]["cases"], ids=lambda case: case["data"])
def test_dates_and_intervals_match_strucchange(case):
    model = BaiPerron(n_breaks=2, target="y", correction="none", trimming=case["trimming"])
    model.fit(reference_data(case["data"]))
    np.testing.assert_allclose(model.path_["ssr"], case["ssr"], rtol=1e-6)
    assert model.path_["change_points"].tolist() == [[], *case["change_points"]]
    ends = model.breaks_[["lower", "upper"]]
    np.testing.assert_allclose(ends, case["interval_95_two_breaks"], atol=1, rtol=0)


def test_partial_change_matches_exhaustive_search():
    case = REFERENCE["partial"]
    model = BaiPerron(target="y", fixed=case["fixed"]).fit(reference_data(case["data"]))
    for m, expected in case["by_n_breaks"].items():
        assert model.path_["change_points"][int(m)] == expected["change_points"]
        assert model.path_["ssr"][int(m)] == pytest.approx(expected["ssr"], rel=1e-6)
