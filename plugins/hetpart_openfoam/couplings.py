"""Finds the cells that face each other across patches whose faces do not match one to one.

Those are sliding and non-conformal interfaces, and the mapped walls between regions.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.toolkit import warn
from hetpart_openfoam.files import Dictionary, list_of, word_of
from hetpart_openfoam.mesh import CYCLIC, Patch, PolyMesh
from hetpart_openfoam.overlaps import Polygons, facing_pairs, polygons_of


class Side(NamedTuple):
    region: str
    patch: Patch


def coupled_region(entries: Dictionary) -> str:
    return word_of(entries, "neighbourRegion") or word_of(entries, "sampleRegion")


def coupled_cells(meshes: Mapping[str, PolyMesh], periodic: bool) -> Iterator[tuple[str, str, np.ndarray]]:
    """For each coupling its two regions, and a column with their cells for each two faces that overlap."""
    done = set()
    for side in (Side(region, patch) for region, mesh in meshes.items() for patch in mesh.patches):
        if not (other := _partner(side, meshes)):
            continue
        faces = [_faces(own, meshes[own.region]) for own in (side, other)]
        key = frozenset(zip((side.region, other.region), faces, strict=True))
        if key in done or not all(faces):
            continue
        done.add(key)
        here, there = (
            polygons_of(meshes[own.region], at) for own, at in zip((side, other), faces, strict=True)
        )
        moved = _moved(here, there, other.patch.entries | side.patch.entries)
        if moved is not here and not periodic:
            continue
        pairs = facing_pairs(
            moved, there, nearest=word_of(side.patch.entries, "sampleMode") == "nearestPatchFace"
        )
        if not pairs.size:
            warn(f"the coupled patches {side.patch.name} and {other.patch.name} do not touch")
        owners = [meshes[own.region].owner[at.start :] for own, at in zip((side, other), faces, strict=True)]
        yield side.region, other.region, np.array([owners[0][pairs[0]], owners[1][pairs[1]]], np.int64)


def _partner(side: Side, meshes: Mapping[str, PolyMesh]) -> Side | None:
    """None also where the other region is not partitioned with this one."""
    entries = side.patch.entries
    if side.patch.type in CYCLIC or side.patch.type.lower().count("processor"):
        return None
    name = word_of(entries, "neighbourPatch") or word_of(entries, "samplePatch")
    name = side.patch.name if word_of(entries, "samePatch") in ("true", "yes", "on") else name
    group, region = word_of(entries, "coupleGroup"), coupled_region(entries)
    if not name and not group:
        return None
    for own in [region] if region else [side.region, *meshes] if not name else [side.region]:
        for patch in meshes[own].patches if own in meshes else ():
            groups = [*list_of(patch.entries, "inGroups"), word_of(patch.entries, "coupleGroup")]
            if patch is not side.patch and (patch.name == name if name else group in groups):
                return Side(own, patch)
    return None


def _faces(side: Side, mesh: PolyMesh) -> range:
    """A non-conformal patch of openfoam.org has no faces, and names the patch that has them."""
    original = word_of(side.patch.entries, "originalPatch")
    return next((patch for patch in mesh.patches if patch.name == original), side.patch).faces


def _moved(here: Polygons, there: Polygons, entries: Dictionary) -> Polygons:
    """Returns the first patch where the second lies. The forks differ in signs, so the nearer way counts."""
    kind = word_of(entries, "transformType") or word_of(entries, "transform")
    start, goal = here.middle, there.middle
    if kind == "rotational" and (axis := _vector(entries, "rotationAxis")).any():
        axis, centre = axis / np.linalg.norm(axis), _vector(entries, "rotationCentre")
        away, toward = (np.cross(axis, own - centre) for own in (start, goal))
        angles = [np.arctan2(np.cross(away, toward) @ axis, away @ toward)]
        if stated := _numbers(entries.get("rotationAngle"), 1)[0]:
            in_radians = ["rad"] in entries["rotationAngle"]
            angles = [sign * (stated if in_radians else np.radians(stated)) for sign in (1, -1)]
        ways = [_turned(here.corners, axis, centre, angle) for angle in angles]
    else:
        stated = sum(_vector(entries, key) for key in ("separation", "separationVector", "offset"))
        if kind != "translational" and not np.any(stated):
            return here
        ways = [here.corners + own for own in ((stated, -stated) if np.any(stated) else [goal - start])]
    return min(map(Polygons, ways), key=lambda own: float(np.linalg.norm(own.middle - goal)))


def _turned(points: np.ndarray, axis: np.ndarray, centre: np.ndarray, angle: float) -> np.ndarray:
    away = points - centre
    along = (away @ axis)[..., None] * axis
    return centre + along + (away - along) * np.cos(angle) + np.cross(axis, away) * np.sin(angle)


def _vector(entries: Dictionary, key: str) -> np.ndarray:
    return _numbers(list_of(entries, key), 3)


def _numbers(words: Any, count: int) -> np.ndarray:
    """Zeros unless the words start with so many finite numbers."""
    try:
        numbers = np.array(words[:count], float).reshape(count)
    except (TypeError, ValueError, KeyError):
        return np.zeros(count)
    return numbers if np.isfinite(numbers).all() else np.zeros(count)
