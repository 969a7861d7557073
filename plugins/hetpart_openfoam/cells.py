"""A polyMesh as cells with points, with its patches and the fields of its start time."""

import warnings
from contextlib import suppress
from functools import partial

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import Boundary, Mesh, Shape, make_mesh, ranges, solids, unpacked_name
from hetpart_openfoam.files import FoamFile
from hetpart_openfoam.layout import Layout
from hetpart_openfoam.mesh import PolyMesh


def cell_mesh(meshes: list[PolyMesh], layouts: list[Layout]) -> Mesh:
    """Several regions keep their own points, and get a field `region` and those that all of them have."""
    sizes = [mesh.cells for mesh in meshes]
    firsts, bases = np.cumsum([0, *sizes]), np.cumsum([0, *(len(mesh.points) for mesh in meshes)])
    parts = [_faces(mesh, first, base) for mesh, first, base in zip(meshes, firsts, bases, strict=False)]
    owners, widths, nodes = map(np.concatenate, zip(*parts, strict=True))
    points = np.concatenate([mesh.points for mesh in meshes])
    cells = solids((owners, widths, nodes), sum(sizes), points)
    own = np.flatnonzero(cells[0][owners] == Shape.POLYHEDRON)
    faces = owners[own], widths[own], nodes[ranges((np.cumsum(widths) - widths)[own], widths[own])]
    fields, *others = map(_fields, meshes, layouts)
    if others:
        common = [n for n in fields if all(n in o and o[n].shape[1:] == fields[n].shape[1:] for o in others)]
        fields = {name: np.concatenate([own[name] for own in (fields, *others)]) for name in common}
        fields["region"] = np.repeat(np.arange(len(sizes)), sizes)
    return make_mesh(points, *cells, fields, faces=faces, boundary=partial(_patches, meshes, layouts, bases))


def _faces(mesh: PolyMesh, first: int, base: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A face's normal points out of its owner, so the cell across it lists its points backwards."""
    widths, inner = np.diff(mesh.starts), mesh.internal
    nodes = np.append(mesh.nodes, mesh.nodes[: mesh.starts[inner]][::-1])
    owners = np.append(mesh.owner, mesh.across[:inner][::-1])
    return owners + int(first), np.append(widths, widths[:inner][::-1]), nodes + int(base)


def _patches(meshes: list[PolyMesh], layouts: list[Layout], bases: np.ndarray) -> Boundary:
    """The tags count the patches from 0, as OpenFOAM does, and go on from region to region."""
    widths = np.concatenate([np.diff(mesh.starts)[mesh.internal :] for mesh in meshes])
    nodes = [
        mesh.nodes[mesh.starts[mesh.internal] :] + base for mesh, base in zip(meshes, bases, strict=False)
    ]
    shapes = np.select([widths == 3, widths == 4], [Shape.TRIANGLE, Shape.QUAD], Shape.POLYGON)
    patches = [
        (f"{layout.name}/" * (len(meshes) > 1) + patch.name, len(patch.faces))
        for mesh, layout in zip(meshes, layouts, strict=True)
        for patch in mesh.patches
    ]
    names, counts = zip(*patches, strict=True)
    tags = np.repeat(np.arange(len(patches)), counts)
    return Boundary(shapes, widths, np.concatenate(nodes), tags, dict(enumerate(names)))


def _fields(mesh: PolyMesh, layout: Layout) -> dict[str, np.ndarray]:
    """Returns those with plain numbers for the cells. Others need OpenFOAM itself to work them out."""
    folder, fields = layout.root / layout.instances[0] / layout.region, {}
    for path in sorted(folder.iterdir()) if len(layout.instances) > 1 and folder.is_dir() else ():
        with suppress(InputError, ValueError, TypeError), warnings.catch_warnings(action="ignore"):
            file = FoamFile(path, layout.root)
            match file.dictionary().get("internalField") if file.kind.startswith("vol") else None:
                case ["uniform", value]:
                    fields[unpacked_name(path)] = np.broadcast_to(
                        np.array(value, float), (mesh.cells, *np.shape(value))
                    )
                case ["nonuniform", np.ndarray() as values] if len(values) == mesh.cells:
                    fields[unpacked_name(path)] = values
    return fields
