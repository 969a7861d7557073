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


def cell_mesh(mesh: PolyMesh, layout: Layout) -> Mesh:
    """A face's normal points out of its owner, so the cell across it lists its points backwards."""
    widths, inner = np.diff(mesh.starts), mesh.internal
    backwards = mesh.nodes[: mesh.starts[inner]][::-1]
    owners = np.append(mesh.owner, mesh.across[:inner][::-1])
    faces = owners, np.append(widths, widths[:inner][::-1]), np.append(mesh.nodes, backwards)
    cells = solids(faces, mesh.cells, mesh.points)
    own = np.flatnonzero(cells[0][owners] == Shape.POLYHEDRON)
    starts = np.cumsum(faces[1]) - faces[1]
    faces = owners[own], faces[1][own], faces[2][ranges(starts[own], faces[1][own])]
    return make_mesh(
        mesh.points, *cells, _fields(mesh, layout), faces=faces, boundary=partial(_patches, mesh)
    )


def _patches(mesh: PolyMesh) -> Boundary:
    """The tags count the patches from 0, as OpenFOAM does."""
    widths = np.diff(mesh.starts)[mesh.internal :]
    shapes = np.select([widths == 3, widths == 4], [Shape.TRIANGLE, Shape.QUAD], Shape.POLYGON)
    tags = np.repeat(np.arange(len(mesh.patches)), [len(patch.faces) for patch in mesh.patches])
    names = dict(enumerate(patch.name for patch in mesh.patches))
    return Boundary(shapes, widths, mesh.nodes[mesh.starts[mesh.internal] :], tags, names)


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
