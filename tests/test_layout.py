"""The layout is the one that docs/architecture.md describes."""

import ast
import re
from collections import Counter

from skbreaks import ModelBreaks
from skbreaks.core._code_cache import compiled_sources
from tests.support import EVERY_DETECTOR, ROOT

PACKAGE = ROOT / "skbreaks"
FILES = [path for path in PACKAGE.rglob("*.py") if path.parent != PACKAGE]
METHODS = {cls.__module__.split(".")[2] for cls in (*EVERY_DETECTOR, ModelBreaks)}
# From the bottom up. A folder may import from itself and from the layers below its own.
LAYERS = [
    {"core"},
    {"dates", "distributions"},
    {"regression"},
    {"report", "datasets"},
    {"inputs"},
    {"detectors", "detectors/base"},
    {f"detectors/{name}" for name in METHODS - {"monitor"}},
    {"detectors/monitor"},
    {"pipeline"},
    {"pipeline/forecasting", "pipeline/tabular"},
]
RANK = {folder: rank for rank, layer in enumerate(LAYERS) for folder in layer}


def folder_of(path):
    return "/".join(path.parent.relative_to(PACKAGE).parts[:2])


def imports(path):
    """Yield the file behind each import from the package."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for name in (name for name in names if name.startswith("skbreaks")):
            target = ROOT.joinpath(*name.split("."))
            places = (
                p
                for t in (target, target.parent)
                for p in (t.with_suffix(".py"), t / "__init__.py")
            )
            yield next(place for place in places if place.exists())


def test_imports_point_down():
    for path in FILES:
        for folder in {folder_of(other) for other in imports(path)} - {folder_of(path)}:
            assert RANK[folder] < RANK[folder_of(path)], (path, folder)


def test_the_manual_names_every_folder():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    for folder in {folder_of(path) for path in FILES} - {"detectors"}:
        assert re.search(rf"`(detectors/)?{folder.split('/')[-1]}/`", page), folder


def test_no_folder_has_more_than_twenty_files():
    for top in "skbreaks", "tests", "benchmarks", "tools", "examples", "docs":
        files = (p for p in (ROOT / top).rglob("*") if p.is_file() and "__pycache__" not in p.parts)
        ((folder, count),) = Counter(path.parent for path in files).most_common(1)
        assert count <= 20, folder


def test_each_method_has_its_folder_of_tests():
    assert all(list((ROOT / "tests/detectors" / name).glob("test_*.py")) for name in METHODS)


def test_inputs_fit_nothing():
    for path in (PACKAGE / "inputs").glob("*.py"):
        assert PACKAGE / "core/_least_squares.py" not in imports(path), path


def test_the_compiled_cache_is_stamped_with_all_that_compiled_code_can_use():
    stamped = {path for path, _ in compiled_sources(PACKAGE)}
    assert PACKAGE / "detectors/monitor/_multiscale.py" in stamped
    for path in stamped:
        assert set(imports(path)) <= stamped, path


def test_only_the_clock_does_arithmetic_on_dates():
    calendar = r"asi8|\.freq\b.*infer|inferred_freq|date_range|period_range|day_?of_?week|weekday"
    for path in FILES:
        if folder_of(path) != "dates":
            assert not re.search(calendar, path.read_text("utf-8")), path
