"""The manual's code runs, and it lists, cites and names what it should."""

import inspect
import re

import pytest

import skbreaks
from skbreaks.datasets import load_real_interest_rate
from tests.support import PUBLIC, ROOT, over

PAGES = [
    p
    for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
    if "```python" in p.read_text("utf-8")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        exec(compile(block, str(page), "exec"), namespace)
    assert len(namespace) > 1


def test_the_readme_says_what_its_example_finds():
    page = (ROOT / "README.md").read_text("utf-8")
    fit = skbreaks.AutoBreaks().fit(load_real_interest_rate())
    (fell, rose), (first, second) = fit.breaks_["size"], fit.breaks_["first_after"]
    assert f"it fell by {-fell:.1f} points in {first}, and rose by {rose:.1f} in {second}." in page
    assert f"with breaks in {first} and {second}]" in page and fit.episodes_.empty


def test_the_reference_lists_everything_public():
    listed = re.findall(
        r"::: skbreaks\.(\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE
    )
    assert set(listed) == {*skbreaks.__all__, "datasets", "distributions"}


@over([cls for cls in PUBLIC if hasattr(cls, "fit")])
def test_every_estimator_cites_the_bibliography_and_points_to_its_relatives(cls):
    sections = re.search(
        r"See Also\n-+\n(.*)References\n-+\n(.*)Examples\n", inspect.getdoc(cls), re.DOTALL
    )
    assert all(line.split()[0] in skbreaks.__all__ for line in sections[1].strip().splitlines())
    known = (ROOT / "docs/bibliography.md").read_text("utf-8").splitlines()
    for entry in sections[2].strip().split("\n\n"):
        assert f"- {' '.join(entry.split())}" in known
