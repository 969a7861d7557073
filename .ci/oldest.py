"""Prints pip constraints that hold each dependency in pyproject.toml at its lower bound.

A resolver asked for the lowest versions would quietly pass over a bound that cannot be installed.
"""

import re
import sys
import tomllib
from pathlib import Path

# At its lower bound this is tested as Debian builds it, beside PETSc and DOLFINx.
WITHOUT_WHEELS = ("mpi4py",)


def pin(requirement: str) -> str:
    match = re.fullmatch(r"([\w.-]+)>=([\w.]+)(?:,<[\w.]+)?(;.+)?", requirement)
    if match is None:
        sys.exit(f"error: pyproject.toml asks for {requirement!r}; write NAME>=VERSION[,<VERSION][; MARKER]")
    return f"{match[1]}=={match[2]}{match[3] or ''}"


def main() -> None:
    project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["all"]
    print(*(pin(own) for own in requirements if not own.startswith(WITHOUT_WHEELS)), sep="\n")


if __name__ == "__main__":
    main()
