"""Short runs of the replication scripts give the papers' figures, within Monte Carlo error."""

import importlib
import tomllib

import numpy as np
import pytest

from tests.support import ROOT

FOLDER = ROOT / "examples/replication"


@pytest.fixture
def simulate(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)

    def run(script, table, labels, replications):
        module = importlib.import_module(script)
        every = getattr(module, "EXPERIMENTS", None) or module.experiments()
        chosen = [e for e in every if e.table == table and e.label in labels]
        assert len(chosen) == len(labels)
        estimates = importlib.import_module("harness").simulate(chosen, replications, 1)
        return {key: value for key, (value, _) in estimates.items()}

    return run


def printed(script):
    figures = tomllib.loads((FOLDER / f"figures/{script}.toml").read_text("utf-8"))
    return {
        (table, row, column): value
        for table, content in figures.items()
        for row, values in content["rows"].items()
        for column, value in zip(content["columns"], values, strict=True)
    }


def assert_near(ours, paper, replications, papers_replications):
    """Hold each percentage to 3.5 standard errors of the difference, and a point of rounding."""
    keys = ours.keys() & paper.keys()
    assert len(keys) >= 8
    for key in keys:
        share = (ours[key] + paper[key]) / 200
        error = 100 * np.sqrt(share * (1 - share) * (1 / replications + 1 / papers_replications))
        assert abs(ours[key] - paper[key]) <= 3.5 * error + 1, (key, ours[key], paper[key])


@pytest.mark.slow
def test_strikholm(simulate):
    assert_near(simulate("strikholm", "3", ["j"], 250), printed("strikholm"), 250, 2000)


@pytest.mark.slow
def test_antoshin_berg_and_souto(simulate):
    assert_near(simulate("antoshin", "1", ["white noise"], 400), printed("antoshin"), 400, 500)


@pytest.mark.slow
def test_zhou_and_perron(simulate):
    ours = simulate("zhou_perron", "5", ["δ=0 T=200", "δ=0.5 T=200", "δ=1 T=200"], 200)
    assert_near(ours, printed("zhou_perron"), 200, 1000)


@pytest.mark.slow
def test_popp(simulate):
    ours, paper = simulate("popp", "mean", ["mean"], 2000), printed("popp")
    critical = {key for key in ours.keys() & paper.keys() if key[2].endswith("critical")}
    assert len(critical) > 20
    for key in critical:
        assert ours[key] == pytest.approx(paper[key], rel=0.05), key
    # A power also carries the error of the simulated critical value that it is judged by.
    powers = {key for key in ours if key[2].endswith(("power", "adjusted"))}
    assert_near({key: ours[key] for key in powers}, paper, 500, 5000)
    assert_near({key: ours[key] for key in ours.keys() - critical - powers}, paper, 2000, 5000)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "table", "label"),
    [
        ("regressions", "lagged-size", "0.5"),
        ("monitor", "stability-size", "no regressors, AR 0.5"),
        ("calibration", "bai-perron-size", "500 rows"),
    ],
)
def test_our_own_tests_reject_about_one_true_null_in_twenty(simulate, script, table, label):
    sizes = list(simulate(script, table, [label], 400).values())
    assert min(sizes) >= 1 and max(sizes) <= 9.5, sizes


@pytest.mark.slow
def test_two_jumps_are_dated_and_fool_nobody(simulate):
    ours = {key[2]: v for key, v in simulate("common", "two-jumps", ["level"], 200).items()}
    assert ours["both dated"] >= 98
    assert ours["called stationary"] <= 9


@pytest.mark.slow
def test_auto_breaks_on_a_design(simulate):
    ours = simulate("auto", "breaks", ["step in a trend 120"], 100)
    assert min(ours.values()) >= 80
