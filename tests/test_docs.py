"""The README holds, and the manual lists and cites what it should. Its build runs its code."""

import inspect
import re

import skbreaks
from tests.support import PUBLIC, ROOT, over

README = " ".join((ROOT / "README.md").read_text("utf-8").split())


def run(page):
    namespace = {}
    for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        exec(compile(block, str(page), "exec"), namespace)
    return namespace


def test_the_readme_says_what_its_examples_find():
    own = run(ROOT / "README.md")
    found, changed = own["found"], own["changed"]
    (fell, rose), (first, second) = found.breaks_["size"], found.breaks_["first_after"]
    assert (
        f"it fell by {-fell:.1f} points in {first}, and rose by {rose:.1f} in {second}." in README
    )
    assert f"with breaks in {first} and {second}]" in README and found.episodes_.empty
    date, term = changed.breaks_["first_after"].item().date(), changed.changes_["term"].item()
    assert f"It finds one break, on {date}, and names the effect of `{term}`." in README
    assert f"the effect of {term} changes on {date}]" in README


def figures(page, *labels):
    """Return the first number in each cell of the first row that starts with some cells."""
    text = (ROOT / "docs/replication" / f"{page}.md").read_text("utf-8")
    row, *_ = re.findall(rf"^\| {re.escape(' | '.join(labels))} \|(.*)\|$", text, re.MULTILINE)
    return [float(cell.split()[0]) for cell in row.split("|")]


def test_the_readmes_figures_are_those_of_the_evidence():
    def cut(ratio):
        return f"{100 * (1 - ratio):.3g}%"

    alarms, moving = (figures("auto", label)[1] for label in ("all draws", "a level that moves"))
    small, large = (figures("auto", f"a step of {size}") for size in (4, 7))
    tables, theta = figures("tables", "all"), figures("forecasts", "Theta")
    learnt = figures("tables", "six further, as they are", "boosting")
    claims = [
        f"false alarm in {alarms:g}% of simulated series",
        f"drifts, it does in {moving:g}%",
        f"{small[0]:g}% of small planted steps and {large[0]:g}% of large ones",
        f"X-13 finds {small[1]:g}% and {large[1]:g}%",
        f"raises {tables[0]:g}% false alarms, and finds {tables[1]:g}% of changes",
        f"loss of gradient boosting by {cut(learnt[-1])}",
        f"time as a feature cuts it by {cut(learnt[0])}",
        f"by {cut(theta[1])} after a recent shift, and by {cut(theta[0])} without",
    ]
    section = README.partition("## How well it works")[2].partition("See also")[0]
    for claim in claims:
        assert claim in section
        section = section.replace(claim, "")
    assert not re.search(r"\d%", section.replace("the 5% level", ""))


def test_the_citation_has_the_version():
    assert f"\nversion: {skbreaks.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@over([cls for cls in PUBLIC if hasattr(cls, "fit")])
def test_public_methods_list_their_parameters_and_what_they_return(cls):
    for name, method in inspect.getmembers(cls, inspect.isfunction):
        if name[0] != "_" and method.__module__.startswith("skbreaks"):
            text, (_, *names) = inspect.getdoc(method), inspect.signature(method).parameters
            assert re.search(r"^(Returns|Yields)\n-", text, re.MULTILINE), name
            assert not names or "Parameters\n-" in text, name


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


def test_no_table_of_the_manual_is_empty():
    for page in (ROOT / "docs").rglob("*.md"):
        assert not re.search(r"\|---\|\n(?!\|)", page.read_text("utf-8")), page.name
