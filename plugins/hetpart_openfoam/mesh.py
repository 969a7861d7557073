"""A polyMesh: faces between cells, patches, and the centres of the cells."""

import itertools
from typing import NamedTuple

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import ranges
from hetpart_openfoam.files import Dictionary, FoamFile, list_of, word_of
from hetpart_openfoam.layout import Layout

CYCLIC = ("cyclic", "cyclicSlip", "nonuniformTransformCyclic")  # whose faces match one to one
FACES_AT_A_TIME = 1 << 18


class Patch(NamedTuple):
    name: str
    faces: range
    entries: Dictionary

    @property
    def type(self) -> str:
        return word_of(self.entries, "type")


class PolyMesh(NamedTuple):
    points: np.ndarray
    starts: np.ndarray  # of each face in `nodes`
    nodes: np.ndarray
    owner: np.ndarray  # by face
    across: np.ndarray  # by face: the cell on its other side, also through a cyclic patch, or -1
    internal: int  # so many faces come before the patches
    patches: list[Patch]
    cells: int

    def points_of(self, faces: np.ndarray) -> np.ndarray:
        return self.nodes[ranges(self.starts[faces], np.diff(self.starts)[faces])]


def read_mesh(layout: Layout) -> PolyMesh:
    points = (file := layout.open("polyMesh/points")).array("vector")
    if not points.strides[0] or not np.isfinite(points).all():
        raise InputError(f"{file.path}: the points are all alike, or not finite")
    starts, nodes = (file := layout.open("polyMesh/faces")).faces(len(points))
    faces = len(starts) - 1
    if not faces or np.diff(starts).min() < 3:
        raise InputError(f"{file.path}: there are no faces, or one has fewer than three points")
    owner = (file := layout.open("polyMesh/owner")).labels(faces, "cell")
    if len(owner) != faces:
        raise InputError(
            f"{file.path}: there are owners for {len(owner):,} faces, but the mesh has {faces:,}"
        )
    neighbour = (file := layout.open("polyMesh/neighbour")).array("label")
    if len(neighbour) > faces:
        raise InputError(f"{file.path}: there are {len(neighbour):,} neighbours, but only {faces:,} faces")
    # Early versions gave each face of the boundary the neighbour -1.
    neighbour = file.checked(neighbour[: np.count_nonzero(neighbour != -1)], faces, "cell")
    across = np.append(neighbour, np.full(faces - len(neighbour), -1, neighbour.dtype))
    patches = _patches(file := layout.open("polyMesh/boundary"), len(neighbour), faces)
    for patch in patches:
        if patch.type in CYCLIC:
            across[patch.faces.start : patch.faces.stop] = owner[_partner_faces(patch, patches, file)]
    cells = int(max(owner.max(), across.max())) + 1
    return PolyMesh(points.astype(np.float64), starts, nodes, owner, across, len(neighbour), patches, cells)


def count_cells(layout: Layout) -> int:
    """Of a mesh that `read_mesh` has accepted."""
    files = (layout.open(f"polyMesh/{name}") for name in ("owner", "neighbour"))
    return 1 + max(int(file.array("label").max(initial=0)) for file in files)


def named_entries(file: FoamFile) -> list[tuple[str, Dictionary]]:
    """A list of dictionaries with names, as of patches or zones."""
    if file.count() == 0 and file.peek() != "(":
        return []
    file.expect("(")
    listed = file.values(")")
    pairs = list(zip(listed[::2], listed[1::2], strict=False))
    if len(listed) % 2 or not all(isinstance(name, str) and isinstance(own, dict) for name, own in pairs):
        raise file.error("expected a name and a dictionary for each entry")
    return [(name.strip('"'), own) for name, own in pairs]


def _patches(file: FoamFile, internal: int, faces: int) -> list[Patch]:
    patches, end = [], internal
    for name, entries in named_entries(file):
        start, count = word_of(entries, "startFace"), word_of(entries, "nFaces")
        if not (count.isdecimal() and len(count) < 19 and start == str(end)):
            raise InputError(f"{file.path}: the patch {name} needs nFaces, and the startFace {end}")
        patches.append(Patch(name, range(end, end := end + int(count)), entries))
    if end != faces:
        raise InputError(f"{file.path}: the patches end at face {end:,}, but the mesh has {faces:,}")
    return patches


def _partner_faces(patch: Patch, patches: list[Patch], file: FoamFile) -> np.ndarray:
    name, group = word_of(patch.entries, "neighbourPatch"), word_of(patch.entries, "coupleGroup")
    if not name and not group and len(patch.faces) % 2 == 0:  # before version 2, one patch had both halves
        return np.roll(np.arange(patch.faces.start, patch.faces.stop), len(patch.faces) // 2)
    for other in (other for other in patches if other is not patch and len(other.faces) == len(patch.faces)):
        groups = [*list_of(other.entries, "inGroups"), word_of(other.entries, "coupleGroup")]
        if other.name == name or (not name and group and group in groups):
            return np.arange(other.faces.start, other.faces.stop)
    raise InputError(f"{file.path}: the cyclic patch {patch.name} has no neighbour with as many faces")


def cell_centres(mesh: PolyMesh) -> np.ndarray:
    """Centres of mass: a cell is the pyramids on its faces, whose tips are at the mean of their centres."""
    bounds = [*range(0, len(mesh.owner), FACES_AT_A_TIME), len(mesh.owner)]
    parts = [_face_geometry(mesh, first, stop) for first, stop in itertools.pairwise(bounds)]
    centres, areas = (np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True))
    inner = slice(mesh.internal)
    sides = (mesh.owner, slice(None), 1.0), (mesh.across[inner], inner, -1.0)

    def summed(values: list[np.ndarray]) -> np.ndarray:
        pairs = zip(sides, values, strict=True)
        return np.sum([np.bincount(side[0], own, mesh.cells) for side, own in pairs], axis=0)

    counts = np.maximum(summed([np.ones(len(cells)) for cells, _, _ in sides]), 1)
    tips = np.array([summed([axis, axis[inner]]) for axis in centres]) / counts
    reaches = [centres[:, faces] - tips[:, cells] for cells, faces, _ in sides]
    volumes = [
        np.maximum(sign * (areas[:, faces] * reach).sum(axis=0), 0.0)
        for (_, faces, sign), reach in zip(sides, reaches, strict=True)
    ]
    moments = [summed([volumes[0] * reaches[0][axis], volumes[1] * reaches[1][axis]]) for axis in range(3)]
    return (tips + 0.75 * np.array(moments) / np.maximum(summed(volumes), np.finfo(float).tiny)).T


def _face_geometry(mesh: PolyMesh, first: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """Centres and doubled area vectors by axis and face, from triangles about the mean of the points."""
    starts = mesh.starts[first : stop + 1] - mesh.starts[first]
    corners = np.ascontiguousarray(mesh.points[mesh.nodes[mesh.starts[first] : mesh.starts[stop]]].T)
    widths = np.diff(starts)
    means = np.add.reduceat(corners, starts[:-1], axis=1) / widths
    spokes = corners - np.repeat(means, widths, axis=1)
    following = np.roll(spokes, -1, axis=1)
    following[:, starts[1:] - 1] = spokes[:, starts[:-1]]
    normals = np.cross(spokes, following, axis=0)
    sizes = np.sqrt(np.square(normals).sum(axis=0))
    moments = np.add.reduceat(sizes * (spokes + following), starts[:-1], axis=1)
    totals = np.maximum(3 * np.add.reduceat(sizes, starts[:-1]), np.finfo(float).tiny)
    return means + moments / totals, np.add.reduceat(normals, starts[:-1], axis=1)
