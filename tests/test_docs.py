"""The manual's code runs, and the layout is the one that it describes."""

import ast
import re

import pytest

import skbreaks
from tests.support import EVERY_DETECTOR, ROOT

PAGES = [
    p
    for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
    if "```python" in p.read_text("utf-8")
]
LAYERS = {
    "core": 0,
    "distributions": 1,
    "procedures": 2,
    "report": 3,
    "datasets": 3,
    "inputs": 4,
    "detectors": 5,
    "pipeline": 6,
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        exec(compile(block, str(page), "exec"), namespace)
    assert len(namespace) > 1


def test_the_reference_lists_everything_public():
    listed = re.findall(
        r"::: skbreaks\.(\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE
    )
    assert set(listed) == {*skbreaks.__all__, "datasets", "distributions"}


def test_imports_point_down():
    for path in ROOT.glob("skbreaks/*/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("skbreaks"):
                layer = [*node.module.split("."), node.names[0].name][1]
                assert LAYERS[layer] <= LAYERS[path.parent.name], path


def test_detectors_holds_only_estimators_and_their_bases():
    modules = {base.__module__ for cls in EVERY_DETECTOR for base in cls.__mro__}
    for path in ROOT.glob("skbreaks/detectors/_[a-z]*.py"):
        assert f"skbreaks.detectors.{path.stem}" in modules


def test_only_the_clock_does_arithmetic_on_dates():
    calendar = r"asi8|\.freq\b.*infer|inferred_freq|date_range|period_range|day_?of_?week|weekday"
    for path in ROOT.glob("skbreaks/*/*.py"):
        if path.name not in ("_clock.py", "_grid.py"):
            assert not re.search(calendar, path.read_text("utf-8")), path
