"""Turns the constraints of a decomposeParDict into cells that stay together or on one PU."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import warn
from hetpart_openfoam.files import Dictionary, list_of, matches, word_of
from hetpart_openfoam.layout import Layout
from hetpart_openfoam.mesh import CYCLIC, PolyMesh, named_entries

# Each type with the key of its list. Older dictionaries have the type itself as a key at the top.
LISTS = {
    "preserveBaffles": "",
    "preservePatches": "patches",
    "preserveFaceZones": "zones",
    "singleProcessorFaceSets": "sets",
    "singleProcessorFaceZones": "zones",
}
_OFF = ("false", "off", "no", "n", "f", "none", "0")


def constraints_of(entries: Dictionary) -> Iterator[tuple[str, list[Any]]]:
    """The type and the list of each that is enabled."""
    listed = entries.get("constraints")
    for own in listed.values() if isinstance(listed, dict) else ():
        if isinstance(own, dict) and word_of(own, "enabled") not in _OFF:
            kind = word_of(own, "type")
            yield kind, list_of(own, LISTS.get(kind, "")) or list_of(own, kind)
    for kind in LISTS:
        if kind in entries and word_of(entries, kind) not in _OFF:
            yield kind, list_of(entries, kind)


def demands(entries: Dictionary, mesh: PolyMesh, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """A column for each two cells that stay together, and each cell's PU or -1."""
    pairs, fixed = [np.empty((2, 0), int)], np.full(mesh.cells, -1)
    for kind, listed in constraints_of(entries):
        if kind == "preserveBaffles":
            pairs.append(_baffles(mesh))
        elif kind in ("preservePatches", "preserveFaceZones"):
            found = (
                _patch_faces(listed, mesh, layout)
                if kind == "preservePatches"
                else _zones(listed, mesh, layout)
            )
            for faces in found:
                faces = faces[mesh.across[faces] >= 0]
                pairs.append(np.array([mesh.owner[faces], mesh.across[faces]]))
        elif kind in ("singleProcessorFaceSets", "singleProcessorFaceZones"):
            for cells, pu in _face_sets(kind, listed, mesh, layout):
                pairs.append(np.array([cells, np.roll(cells, 1)]))
                if pu >= 0 and not np.isin(fixed[cells], (-1, pu)).all():
                    raise InputError(f"{layout.dictionary}: face sets that touch are on different processors")
                fixed[cells] = np.maximum(fixed[cells], pu)
        else:
            warn(f"{layout.dictionary}: the constraint {kind or 'without a type'} is not kept")
    return np.concatenate(pairs, axis=1), fixed


def _baffles(mesh: PolyMesh) -> np.ndarray:
    """The cells of boundary faces that have the same points."""
    faces, pairs = np.arange(mesh.internal, len(mesh.owner)), [np.empty((2, 0), int)]
    widths = np.diff(mesh.starts)[faces]
    for width in np.unique(widths).tolist():
        own = faces[widths == width]
        points = np.sort(mesh.points_of(own).reshape(-1, width), axis=1)
        order = np.lexsort(points.T)
        twins = np.flatnonzero((points[order[1:]] == points[order[:-1]]).all(axis=1))
        pairs.append(mesh.owner[own[order[[twins, twins + 1]]]])
    return np.concatenate(pairs, axis=1)


def _chosen(
    patterns: list[Any], entries: list[tuple[str, Dictionary]], what: str, layout: Layout
) -> list[int]:
    """The patches or zones that are named, or whose group is."""
    chosen: dict[int, None] = {}
    for pattern in patterns:
        names = [[name, *list_of(own, "inGroups")] for name, own in entries]
        found = [i for i, own in enumerate(names) if any(matches(pattern, str(name)) for name in own)]
        if not found:
            warn(f"{layout.dictionary}: the mesh has no {what} {pattern} to preserve")
        chosen |= dict.fromkeys(found)
    return list(chosen)


def _patch_faces(patterns: list[Any], mesh: PolyMesh, layout: Layout) -> Iterator[np.ndarray]:
    for i in _chosen(patterns, [(patch.name, patch.entries) for patch in mesh.patches], "patch", layout):
        patch = mesh.patches[i]
        if patch.type not in CYCLIC and "neighbourPatch" in patch.entries:
            warn(
                f"{layout.dictionary}: the {patch.type} patch {patch.name} is not preserved, as its faces "
                "do not match one to one; singleProcessorFaceSets keeps it on one rank"
            )
        yield np.arange(patch.faces.start, patch.faces.stop)


def _zones(patterns: list[Any], mesh: PolyMesh, layout: Layout) -> Iterator[np.ndarray]:
    file = layout.open("polyMesh/faceZones") if layout.file("polyMesh/faceZones") else None
    zones = named_entries(file) if file else []
    for i in _chosen(patterns, zones, "face zone", layout):
        assert file
        name, entries = zones[i]
        try:
            faces = np.asarray(entries["faceLabels"][-1], np.int64)
        except (KeyError, IndexError, TypeError, ValueError, OverflowError):
            raise InputError(f"{file.path}: the zone {name} has no list faceLabels") from None
        yield file.checked(faces.ravel(), len(mesh.owner), "face")


def _face_sets(
    kind: str, listed: list[Any], mesh: PolyMesh, layout: Layout
) -> Iterator[tuple[np.ndarray, int]]:
    """The cells that have a point of each set or zone, and their PU or -1."""
    for entry in listed:
        if not isinstance(entry, list) or len(entry) != 2 or not str(entry[1]).removeprefix("-").isdecimal():
            raise InputError(f"{layout.dictionary}: {kind} needs pairs such as (name -1)")
        if kind.endswith("Zones"):
            chosen = np.concatenate([np.empty(0, int), *_zones(entry[:1], mesh, layout)])
        else:
            file = layout.open(f"polyMesh/sets/{entry[0]}")
            file.binary = False  # a set is text whatever its header says
            chosen = file.labels(len(mesh.owner), "face")
        touched = np.zeros(len(mesh.points), bool)
        touched[mesh.points_of(chosen)] = True
        faces = np.flatnonzero(np.logical_or.reduceat(touched[mesh.nodes], mesh.starts[:-1]))
        cells = np.union1d(mesh.owner[faces], mesh.across[faces[faces < mesh.internal]])
        yield cells, min(max(int(entry[1][:18]), -1), 2**31)
