"""The lines that make `decomposePar` take our partition. At the end of its dictionary, they win."""

import math
import os
import re
import shlex
import warnings
from functools import partial
from pathlib import Path

from hetpart_core import InputError
from hetpart_core.toolkit import Case, read_bytes, warn, write_whole
from hetpart_openfoam.constraints import LISTS
from hetpart_openfoam.files import Dictionary, FoamFile
from hetpart_openfoam.layout import Layout, locate, time_folders

BEGIN, END = "// begin hetpart", "// end hetpart"
DEFAULT_NAME = "cellDecomposition"
_HEADER = "FoamFile { version 2.0; format ascii; class dictionary; object decomposeParDict; }"
_OURS = re.compile(rf"(?ms)^[ \t]*{BEGIN}\s.*?^[ \t]*{END}[ \t\r]*$\n?".encode())
_CONSTRAINTS = ("constraints", *LISTS)


def case(path: Path, region: str | None) -> Case | None:
    if (layout := locate(path, region)) is None:
        return None
    return Case(
        output=layout.folder / DEFAULT_NAME,
        output_format="openfoam",
        instructions=partial(_instructions, layout),
        update=partial(_update, layout),
    )


def users_entries(layout: Layout) -> Dictionary:
    """The dictionary without our lines, which hide its constraints from OpenFOAM."""
    if not layout.dictionary.is_file():
        return {}
    entries = FoamFile(layout.dictionary, layout.root, _OURS).dictionary()
    regions = entries.get("regions")
    own = regions.get(layout.region) if isinstance(regions, dict) else None
    return entries | own if isinstance(own, dict) else entries


def _lines(layout: Layout, output: Path, k: int) -> str:
    name = os.path.relpath(output, layout.folder)
    if re.search(r'[\s"\\;{}$]', name):
        warn(f"OpenFOAM cannot name {output}; copy it to {layout.folder / DEFAULT_NAME}")
        name = DEFAULT_NAME
    lines = [f"numberOfSubdomains {k};", "method manual;", f'manualCoeffs {{ dataFile "{name}"; }}']
    with warnings.catch_warnings(action="ignore"):  # those of the dictionary have been heard
        entries = users_entries(layout)
    if hidden := [key for key in (*_CONSTRAINTS, *["regions"] * bool(layout.region)) if key in entries]:
        lines.append(f"#remove ({' '.join(hidden)})  // hetpart has read these, and manual must not")
    return "\n".join([BEGIN, *lines, END])


def _target(layout: Layout) -> Path:
    return layout.root / "system" / layout.region / "decomposeParDict"


def _beginning(layout: Layout) -> str | None:
    """Of a new dictionary, if one is needed. A region does not change the one that it shares with others."""
    target, present = _target(layout), layout.dictionary
    if not present.is_file():
        return _HEADER
    if present.parent == target.parent and not (layout.region and present.is_symlink()):
        return None
    shared = os.path.relpath(present.resolve(), target.parent.resolve()).removesuffix(".gz")
    return f'{_HEADER}\n#include "{shared}"'


def _commands(layout: Layout) -> str:
    """A case that has run has its solution in its processors' folders, so that is put together first."""
    case = [] if layout.root == Path() else ["-case", str(layout.root)]
    where = [*case, *(["-region", layout.region] if layout.region else [])]
    if not (
        folders := [
            own
            for own in layout.root.glob("processor*")
            if (own / "constant" / layout.region / "polyMesh").is_dir()
        ]
    ):
        return shlex.join(["decomposePar", *where])
    latest = max(time_folders(folders[0]), default=None)
    if latest is None or latest <= max(time_folders(layout.root), default=-math.inf):
        return shlex.join(["decomposePar", *where, "-force", "-latestTime"])
    lines = [["reconstructPar", *where, "-latestTime"], ["decomposePar", *where, "-force", "-latestTime"]]
    return " && ".join(map(shlex.join, lines))


def _instructions(layout: Layout, output: Path, k: int) -> str:
    beginning = _beginning(layout)
    what = "Make a new file {} of these lines" if beginning else "Add these lines at the end of {}"
    lines = "\n".join(filter(None, [beginning, _lines(layout, output, k)]))
    what = what.format(_target(layout))
    return f"{what}, or let --update-case do it:\n\n{lines}\n\nThen run {_commands(layout)}"


def _update(layout: Layout, output: Path, k: int) -> str:
    target, beginning = _target(layout), _beginning(layout)
    users = os.fsencode(beginning) if beginning else _OURS.sub(b"", read_bytes(layout.dictionary))
    content = users.rstrip() + b"\n\n" + os.fsencode(_lines(layout, output, k)) + b"\n"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if beginning and target.is_symlink():
            target.unlink()
    except OSError as error:
        raise InputError(f"{target}: cannot write: {error.strerror}") from None
    write_whole(target, content)
    return f"Updated {target}. Now run {_commands(layout)}"
