"""Hooks for mkdocs, which make the gallery and have markdown-exec run every block of Python.

The pages hold plain code, which a reader can paste. Its output and its pictures are made here.
"""

import ast
import base64
import io
import re
import tempfile
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"```python\n(.*?)```", re.DOTALL)
# A tutorial may give no warning. The other pages discuss those that theirs give.
SETUP = """__name__ = "__main__"
import sys, warnings, skbreaks
sys.path.insert(0, {root!r})
from tools.manual import pictures
warnings.simplefilter({action!r}, skbreaks.BreakWarning)"""
# Examples save their plots, which must not land in the checkout.
SCRATCH = tempfile.TemporaryDirectory()
matplotlib.use("Agg")


def pictures() -> str:
    """Return the open figures as HTML, and close them."""
    images = []
    for number in plt.get_fignums():
        plt.figure(number).savefig(file := io.BytesIO(), format="png", dpi=90, bbox_inches="tight")
        data = base64.b64encode(file.getvalue()).decode()
        images.append(f'<p><img alt="What the code draws" src="data:image/png;base64,{data}"></p>')
    plt.close("all")
    return "".join(images)


def examples() -> dict[str, tuple[str, str, str]]:
    """Return the title, the description and the code of each example, by its name."""
    found = {}
    for path in sorted((ROOT / "examples").glob("*.py")):
        source = path.read_text("utf-8")
        tree = ast.parse(source)
        title, _, description = ast.get_docstring(tree).partition("\n\n")
        code = "\n".join(source.splitlines()[tree.body[0].end_lineno :]).strip()
        found[path.stem] = title.rstrip("."), description, code
    return found


def on_config(config):
    pages = [{title: f"gallery/{name}.md"} for name, (title, _, _) in examples().items()]
    section = next(entry for entry in config.nav if "Gallery" in entry)
    section["Gallery"] = ["gallery/index.md", *pages]


def on_files(files, config):
    index = "# Gallery\n\nEach is a script in `examples/`, shown with what it prints and draws.\n\n"
    for name, (title, description, code) in examples().items():
        page = f"# {title}\n\n{description}\n\nThis is `examples/{name}.py`.\n\n"
        page += f"```python\n{code}\n```\n"
        files.append(File.generated(config, f"gallery/{name}.md", content=page))
        index += f"- [{title}]({name}.md)\n"
    files.append(File.generated(config, "gallery/index.md", content=index))


def on_page_markdown(markdown, page, **_):
    name = page.file.src_uri

    def fence(code: str, options: str = "") -> str:
        where = f'session="{name}" workdir="{SCRATCH.name}"'
        return f'```python exec="on" {where} {options}\n{code}\n```\n'

    def running(match: re.Match) -> str:
        shown = 'source="above"' + ' result="text"' * ("print(" in match[1])
        return fence(match[1].rstrip(), shown) + "\n" + fence("print(pictures())", 'html="on"')

    if not (first := BLOCK.search(markdown)):
        return markdown
    action = "error" if name.startswith("tutorials/") else "ignore"
    setup = fence(SETUP.format(root=str(ROOT), action=action))
    return f"{markdown[: first.start()]}{setup}\n{BLOCK.sub(running, markdown[first.start() :])}"
