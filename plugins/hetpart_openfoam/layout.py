"""Finds the files of a case: its mesh at the time at which it starts, and its dictionaries."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from hetpart_core import InputError
from hetpart_openfoam.files import Dictionary, FoamFile, find, word_of

DEFAULT_REGION = "region0"


class Layout(NamedTuple):
    root: Path
    region: str  # empty for the default one
    instances: list[str]  # the folders in which a file is sought: the start time, earlier ones, "constant"

    def file(self, name: str) -> Path | None:
        """The latest of that name, such as "polyMesh/points"."""
        return next(
            filter(None, (find(self.root / time / self.region / name) for time in self.instances)), None
        )

    def open(self, name: str) -> FoamFile:
        if not (file := self.file(name)):
            raise InputError(f"there is no {Path('constant', self.region, name)}")
        return FoamFile(file, self.root)

    def of(self, region: str) -> "Layout":
        if not re.fullmatch(r"[^/\\\0]+", region) or region in (".", ".."):
            raise InputError(f"{region!r} is no name of a region")
        return self._replace(region="" if region == DEFAULT_REGION else region)

    @property
    def name(self) -> str:
        return self.region or DEFAULT_REGION

    @property
    def has_mesh(self) -> bool:
        return self.file("polyMesh/faces") is not None

    @property
    def folder(self) -> Path:
        """Where `decomposePar` looks for a decomposition: beside the mesh whose faces count."""
        faces = self.file("polyMesh/faces")
        assert faces
        return faces.parent.parent

    @property
    def dictionary(self) -> Path:
        """The decomposeParDict that counts, whether or not it exists."""
        own = self.root / "system" / self.region / "decomposeParDict"
        return find(own) or find(self.root / "system" / own.name) or own

    def entries(self, name: str) -> Dictionary:
        """Those of a file such as "system/controlDict", if it exists."""
        return FoamFile(file, self.root).dictionary() if (file := find(self.root / name)) else {}


def locate(path: Path, region: str | None) -> Layout | None:
    """`path` is a case, a file in it as ParaView opens it, or the folder of a mesh. None if it is no case.

    Whether the region has a mesh is left open.
    """
    root = path if path.is_dir() else path.parent
    if path.is_file() and path.suffix.lower() not in (".foam", ".openfoam"):
        return None
    if root.resolve().name == "polyMesh":
        instance = root.resolve().parent
        if instance.name != "constant" and _time(instance.name) is None:
            if instance.parent.name != "constant" and _time(instance.parent.name) is None:
                return Layout(instance, "", ["."]) if find(root / "faces") else None  # a mesh outside a case
            instance, region = instance.parent, region or instance.name
        root = instance.parent
    if not (root / "constant").is_dir() and not find(root / "system" / "controlDict"):
        return None
    return Layout(root, "", [*_times(root), "constant"]).of(DEFAULT_REGION if region is None else region)


def _time(name: str) -> float | None:
    return float(name) if re.fullmatch(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", name) else None


def time_folders(root: Path) -> dict[float, str]:
    return {
        time: path.name for path in root.iterdir() if path.is_dir() and (time := _time(path.name)) is not None
    }


def _times(root: Path) -> list[str]:
    """The folders up to the start time of controlDict, the latest first."""
    if not (times := time_folders(root)):
        return []
    file = find(root / "system" / "controlDict")
    control = FoamFile(file, root).dictionary() if file and len(times) > 1 else {}
    start = {"firstTime": min(times), "latestTime": math.inf}.get(word_of(control, "startFrom", "latestTime"))
    if start is None:
        start = _time(word_of(control, "startTime")) or 0.0
    return [times[time] for time in sorted(times, reverse=True) if time <= start + 1e-12 * abs(start)]
