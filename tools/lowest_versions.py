"""Print the requirements at their lowest versions: python tools/lowest_versions.py EXTRA..."""

import sys
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]


def pins(requirements: list[str]) -> list[str]:
    found = []
    for requirement in requirements:
        if requirement.startswith("skbreaks["):
            found += pins(of_extras(requirement.removeprefix("skbreaks[")[:-1].split(",")))
        else:
            found.append(requirement.split(",")[0].replace(">=", "=="))
    return found


def of_extras(names: list[str]) -> list[str]:
    return [line for name in names for line in PROJECT["optional-dependencies"][name]]


if __name__ == "__main__":
    print("\n".join(pins(PROJECT["dependencies"] + of_extras(sys.argv[1:]))))
