"""Draw the README's pictures again, by running its code: python -m tools.make_images"""

import re
from pathlib import Path

import matplotlib.pyplot as plt

ROOT = Path(__file__).parents[1]

if __name__ == "__main__":
    page = (ROOT / "README.md").read_text("utf-8")
    for code, image in re.findall(
        r"```python\n(.*?)```.*?\]\((docs/images/.*?)\)", page, re.DOTALL
    ):
        exec(code, {})
        plt.savefig(ROOT / image, dpi=80)
