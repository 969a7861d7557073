"""The lines that make `decomposePar` take our partition. At the end of its dictionary, they win.

openfoam.com reads `method` and a region's own dictionary, and checks the ranks against the case's.
openfoam.org prefers `decomposer`, and reads only the case's dictionary.
"""

import math
import os
import re
import shlex
import warnings
from functools import partial
from pathlib import Path

import numpy as np

from hetpart_core import InputError, write_partition
from hetpart_core.toolkit import Case, read_bytes, warn, write_whole
from hetpart_openfoam.constraints import LISTS
from hetpart_openfoam.files import Dictionary, FoamFile, word_of
from hetpart_openfoam.layout import DEFAULT_REGION, Layout, time_folders
from hetpart_openfoam.mesh import count_cells
from hetpart_openfoam.regions import Regions, listed_regions, regions_of

BEGIN, END = "// begin hetpart", "// end hetpart"
DEFAULT_NAME, ALL = "cellDecomposition", "allRegions."
_HEADER = "FoamFile { version 2.0; format ascii; class dictionary; object decomposeParDict; }"
_OURS = re.compile(rf"(?ms)^[ \t]*{BEGIN}\s.*?^[ \t]*{END}[ \t\r]*$\n?".encode())
_CONSTRAINTS = ("constraints", *LISTS)
_UNNAMEABLE = re.compile(r'[\s"\\;{}$]')


def case(path: Path, region: str | None) -> Case | None:
    if (regions := regions_of(path, region)) is None:
        return None
    first, *others = regions.taken
    return Case(
        output=first.root / "constant" / (ALL + DEFAULT_NAME) if others else first.folder / DEFAULT_NAME,
        output_format="openfoam",
        instructions=partial(_instructions, regions),
        update=partial(_update, regions),
        write=partial(_write_regions, regions) if others else None,
    )


def users_entries(layout: Layout) -> Dictionary:
    """The dictionary without our lines, which hide its constraints from OpenFOAM."""
    entries = _entries(layout)
    regions = entries.get("regions")
    own = regions.get(layout.region) if isinstance(regions, dict) else None
    return entries | own if isinstance(own, dict) else entries


def _entries(layout: Layout) -> Dictionary:
    return FoamFile(layout.dictionary, layout.root, _OURS).dictionary() if layout.dictionary.is_file() else {}


def _data_file(regions: Regions, output: Path) -> str:
    """The name of each region's partition, as seen from the folder of its mesh."""
    first, *others = regions.taken
    if others:  # one name must serve all, and the file of all regions must not be that of the default one
        name = output.name.removeprefix(ALL) if output.name.startswith(ALL) else f"{output.name}.region"
        return DEFAULT_NAME if _UNNAMEABLE.search(name) or not name else name
    if _UNNAMEABLE.search(name := os.path.relpath(output, first.folder)):
        warn(f"OpenFOAM cannot name {output}; copy it to {first.folder / DEFAULT_NAME}")
        return DEFAULT_NAME
    return name


def _write_regions(regions: Regions, output: Path, blocks: np.ndarray) -> None:
    ends = np.cumsum([count_cells(layout) for layout in regions.taken])
    for layout, own in zip(regions.taken, np.split(blocks, ends[:-1]), strict=True):
        write_partition(layout.folder / _data_file(regions, output), own, format="openfoam")


def _lines(layout: Layout, name: str, k: int, manual: bool) -> str:
    """Unless `manual`, openfoam.com keeps the user's method, for regions that we have not partitioned."""
    coefficients = f'{{ dataFile "{name}"; }}'
    lines = [f"numberOfSubdomains {k};", *["method manual;"] * manual, "decomposer manual;"]
    lines += [f"manualCoeffs {coefficients}", f"manual {coefficients}"]
    with warnings.catch_warnings(action="ignore"):  # those of the dictionary have been heard
        entries = _entries(layout)
    if hidden := [key for key in (*_CONSTRAINTS, "regions") if manual and key in entries]:
        lines.append(f"#remove ({' '.join(hidden)})  // hetpart has read these, and manual must not")
    return "\n".join([BEGIN, *lines, END])


def _changes(regions: Regions, output: Path, k: int) -> dict[Path, tuple[Layout, str | None, str]]:
    """For the case's dictionary and each region's: the beginning of a new file, if any, and our lines."""
    name, top = _data_file(regions, output), regions.taken[0].of(DEFAULT_REGION)
    manual = regions.whole or not top.dictionary.is_file() or _is_ours(top)
    if not regions.whole:
        warn(
            f"the other regions need {k} subdomains too, and with openfoam.org a file {name} each; "
            "leave out --region to partition all together"
        )
    for layout in regions.taken:
        distributor = layout.entries(str(Path("constant", layout.region, "dynamicMeshDict"))).get(
            "distributor"
        )
        if isinstance(distributor, dict) and word_of(distributor, "type") != "none":
            warn(
                "the distributor in dynamicMeshDict will move cells during the run, heedless of their memory"
            )
    return {
        own.root / "system" / own.region / "decomposeParDict": (
            own,
            _beginning(own),
            _lines(own, name, k, manual or bool(own.region)),
        )
        for own in (top, *regions.taken)
    }


def _is_ours(layout: Layout) -> bool:
    return any(b"method manual;" in lines for lines in _OURS.findall(read_bytes(layout.dictionary)))


def _beginning(layout: Layout) -> str | None:
    """Of a new dictionary, if one is needed. A region does not change the one that it shares with others."""
    folder, present = layout.root / "system" / layout.region, layout.dictionary
    if not present.is_file():
        return _HEADER
    if present.parent == folder and not (layout.region and present.is_symlink()):
        return None
    shared = os.path.relpath(present.resolve(), folder.resolve()).removesuffix(".gz")
    return f'{_HEADER}\n#include "{shared}"'


def _commands(regions: Regions, k: int) -> str:
    """A case that has run has its solution in its processors' folders, so that is put together first."""
    root, named = regions.taken[0].root, [layout.region for layout in regions.taken]
    case = [] if root == Path() else ["-case", str(root)]
    places = [[*case, *(["-region", region] if region else [])] for region in named]
    if len(named) > 1 and listed_regions(regions.taken[0]) == {layout.name for layout in regions.taken}:
        places = [[*case, "-allRegions"]]
    folders = [own for own in root.glob("processor*") if (own / "constant" / named[0] / "polyMesh").is_dir()]
    # For the default region -force removes all folders, and for another only that region's part of them.
    clears_all, again = places[0] == case, ["-force", "-latestTime"] if folders else []
    lines = [["decomposePar", *where, *again[bool(i and clears_all) :]] for i, where in enumerate(places)]
    surplus = sorted(str(own) for own in folders if own.name[9:].isdecimal() and int(own.name[9:]) >= k)
    if surplus and regions.whole and not clears_all:
        lines.insert(0, ["rm", "-r", *surplus])
    latest = max(time_folders(folders[0]), default=None) if folders else None
    if latest is not None and latest > max(time_folders(root), default=-math.inf):
        lines = [*(["reconstructPar", *where, "-latestTime"] for where in places), *lines]
    return " && ".join(map(shlex.join, lines))


def _instructions(regions: Regions, output: Path, k: int) -> str:
    files: dict[tuple[str | None, str], list[str]] = {}
    for target, (_, beginning, lines) in _changes(regions, output, k).items():
        files.setdefault((beginning, lines), []).append(str(target))
    steps = []
    for (beginning, lines), targets in files.items():
        what = "Make a new file {} of these lines" if beginning else "Add these lines at the end of {}"
        text = "\n".join(filter(None, [beginning, lines]))
        steps.append(f"{what.format(' and '.join(targets))}, or let --update-case do it:\n\n{text}\n\n")
    return f"{''.join(steps)}Then run {_commands(regions, k)}"


def _update(regions: Regions, output: Path, k: int) -> str:
    changes = _changes(regions, output, k)
    for target, (layout, beginning, lines) in changes.items():
        users = os.fsencode(beginning) if beginning else _OURS.sub(b"", read_bytes(layout.dictionary))
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            if beginning and target.is_symlink():
                target.unlink()
        except OSError as error:
            raise InputError(f"{target}: cannot write: {error.strerror}") from None
        write_whole(target, users.rstrip() + b"\n\n" + os.fsencode(lines) + b"\n")
    return f"Updated {', '.join(map(str, changes))}. Now run {_commands(regions, k)}"
