"""Every example script runs and prints what it is there to show."""

import os
import runpy
import subprocess
import sys

import pytest

from tests.support import ROOT

EXPECTED = {
    "quickstart": "1972Q4",
    "forecast_after_a_break": "a step as a regressor",
    "grid_search": "by known breaks",
    "regression_pipeline": "PiecewiseRegressor",
    "watch_a_model": "refitted on",
    "us_macro": "(variance)",
    "nelson_plosser": "Zivot-Andrews",
}


def run(script, *arguments):
    command = [sys.executable, ROOT / "examples" / script, *arguments]
    done = subprocess.run(
        command, capture_output=True, encoding="utf-8", env=os.environ | {"PYTHONUTF8": "1"}
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_no_example_is_left_out():
    assert {path.stem for path in (ROOT / "examples").glob("*.py")} == {
        *EXPECTED,
        "many_series",
        "common_breaks",
        "daily_calendar",
        "through_2020",
    }


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n != "quickstart")) for n in EXPECTED]
)
def test_example(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert EXPECTED[name] in capsys.readouterr().out


@pytest.mark.slow
def test_many_series_agree_on_local_workers_and_a_dask_cluster_on_loopback():
    assert "same on Dask: True" in run("many_series.py")


@pytest.mark.slow
def test_a_replication_script_writes_its_page(tmp_path):
    page = tmp_path / "page.md"
    run("replication/antoshin.py", "-r", "3", "-j", "1", "-t", "1", "--markdown", page)
    assert page.read_text("utf-8").count("| white noise, ") == 4


@pytest.mark.slow
def test_popps_figures(tmp_path):
    assert "same date" in run("replication/popp_figures.py", "-r", "200", "-o", tmp_path / "f.png")
    assert (tmp_path / "f.png").stat().st_size
