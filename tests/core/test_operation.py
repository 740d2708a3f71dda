"""Upgrades, read-only installs and running without the compiler, each in a process of its own."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from skbreaks import AutoBreaks, BaiPerron, detect_many
from skbreaks.datasets import load_nile
from tests.support import DETECTORS, ROOT, make, shifted_regression

# A kernel whose helper, `dot`, is in another file.
PROBE = """
import numpy as np
from skbreaks.core._kernel import Patience
from skbreaks.core._long_run import bandwidth
Patience.seconds = 0
print(bandwidth(np.sin(np.arange(50.0))[None]), len(bandwidth.dispatcher.stats.cache_hits))
"""


def run(code, folder, **variables):
    env = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def core(tmp_path):
    """A package with our core alone, which imports quickly."""
    ignore = shutil.ignore_patterns("__pycache__")
    folder = shutil.copytree(ROOT / "skbreaks/core", tmp_path / "skbreaks/core", ignore=ignore)
    (folder.parent / "__init__.py").touch()
    return folder


@pytest.mark.slow
def test_compiled_code_is_reused_until_a_helper_changes_or_it_is_damaged(core, tmp_path):
    value, hits = run(PROBE, tmp_path).split()
    assert (hits, run(PROBE, tmp_path).split()) == ("0", [value, "1"])
    for entry in core.glob("__pycache__/*.nbc"):
        entry.write_bytes(b"damaged")
    assert run(PROBE, tmp_path).split() == [value, "0"]
    helper = core / "_least_squares.py"
    helper.write_text(helper.read_text().replace("total = 0.0", "total = 10.0"))
    assert run(PROBE, tmp_path).split()[0] != value


@pytest.mark.slow
def test_a_helper_in_a_methods_folder_stamps_the_cache_too(core, tmp_path):
    folder = core.parent / "detectors/method"
    folder.mkdir(parents=True)
    top = "from skbreaks.core._compile import helper, kernel\n"
    uses = "from skbreaks.detectors.method._helper import two\n"
    (folder / "_kernel.py").write_text(f"{top}{uses}@kernel\ndef four():\n    return 2 * two()")
    for value in 2, 30:
        (folder / "_helper.py").write_text(f"{top}@helper\ndef two():\n    return {value}")
        probe = "from skbreaks.detectors.method._kernel import four; print(four.dispatcher())"
        assert int(run(probe, tmp_path)) == 2 * value


def test_nothing_needs_to_be_writable(core, tmp_path):
    # A file where a folder should be stops even the superuser.
    blocked = core / "__pycache__"
    blocked.touch()
    output = run(PROBE, tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert float(output.split()[0]) > 0


def statistics():
    frame = shifted_regression()[50:90]
    models = [
        make(cls, target="y", fixed=["b"], trimming=0.3)
        for cls in DETECTORS
        if hasattr(cls(), "fixed")
    ]
    fits = [model.fit(frame) for model in models] + [cls().fit(frame["y"]) for cls in DETECTORS[:2]]
    return [value for fit in fits for value in fit.tests_["statistic"]]


@pytest.mark.slow
def test_plain_python_gives_the_compiled_results():
    code = "from tests.core.test_operation import statistics; print(statistics())"
    plain = json.loads(run(code, ROOT, NUMBA_DISABLE_JIT="1"))
    assert plain == pytest.approx(statistics(), rel=1e-5)


SMALL = """
import logging, sys
from skbreaks import AutoBreaks, BaiPerron
from skbreaks.core._kernel import Patience
from skbreaks.datasets import load_nile
logging.basicConfig(stream=sys.stdout)
Patience.seconds = 600
print([kind().fit(load_nile()).tests_["statistic"].tolist()[0] for kind in (AutoBreaks, BaiPerron)])
"""


@pytest.mark.slow
def test_a_small_input_compiles_nothing_and_gives_the_same(tmp_path):
    plain = json.loads(run(SMALL, ROOT, NUMBA_CACHE_DIR=str(tmp_path)))
    assert not list(tmp_path.rglob("*.nbc"))
    fits = (kind().fit(load_nile()) for kind in (AutoBreaks, BaiPerron))
    assert plain == pytest.approx([fit.tests_["statistic"].iloc[0] for fit in fits], rel=1e-9)


@pytest.mark.slow
def test_a_compilation_says_so_once(core, tmp_path):
    code = f"import logging, sys; logging.basicConfig(stream=sys.stdout)\n{PROBE}"
    code += "from skbreaks.core._long_run import kernel_variance as k; k(np.ones((1, 9)), 2.0)"
    assert [run(code, tmp_path).count("is compiling") for _ in range(2)] == [1, 0]


@pytest.mark.slow
def test_it_works_without_the_private_parts_of_numba(core, tmp_path):
    file, expected = core / "_numba.py", run(PROBE, tmp_path).split()[0]
    file.write_text(file.read_text().replace('_private("numba.core', '_private("numba.gone'))
    assert [run(PROBE, tmp_path).split() for _ in range(2)] == [[expected, "0"], [expected, "1"]]


def test_only_one_file_imports_private_parts_of_numba():
    for path in (ROOT / "skbreaks").rglob("*.py"):
        assert path.name == "_numba.py" or "numba.core" not in path.read_text("utf-8"), path


def test_detect_many_lets_a_signal_handler_exit(monkeypatch):
    def as_numba_wraps_it(*_):
        raise SystemError from SystemExit(3)

    monkeypatch.setattr(AutoBreaks, "_analyse", as_numba_wraps_it)
    with pytest.raises(SystemExit):
        detect_many({"nile": load_nile()})
