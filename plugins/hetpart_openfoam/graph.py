"""The graph of a case's cells, whose cut is the number of faces between processors."""

from functools import partial
from pathlib import Path

import numpy as np

from hetpart_core import Graph, InputError
from hetpart_core.toolkit import Meshed
from hetpart_openfoam.cells import cell_mesh
from hetpart_openfoam.constraints import demands
from hetpart_openfoam.decomposition import users_entries
from hetpart_openfoam.files import word_of
from hetpart_openfoam.layout import Layout, locate
from hetpart_openfoam.mesh import PolyMesh, cell_centres, read_mesh


def read(path: Path, periodic: bool, region: str | None) -> Meshed:
    layout = locate(path, region)
    if layout is None:
        raise InputError("this is no OpenFOAM case: it has no folder constant")
    mesh, entries = read_mesh(layout), users_entries(layout)
    indptr, indices, faces = _rows(mesh, periodic)
    field = word_of(entries, "weightField")
    graph = Graph.from_csr(
        indptr,
        indices,
        edge_weights=faces,
        coords=cell_centres(mesh),
        work=_weights(field, mesh, layout) if field else None,
        **demands(entries, mesh, layout),  # type: ignore[arg-type]
    )
    return Meshed(graph, partial(cell_mesh, mesh, layout))


def _rows(mesh: PolyMesh, periodic: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Two cells may share several faces. A cyclic face is listed from both sides already."""
    seen = slice(None if periodic else mesh.internal)
    tails = np.concatenate([mesh.owner[seen], mesh.across[: mesh.internal]]).astype(np.int64)
    heads = np.concatenate([mesh.across[seen], mesh.owner[: mesh.internal]])
    arcs, faces = np.unique((tails * mesh.cells + heads)[(heads >= 0) & (heads != tails)], return_counts=True)
    return np.searchsorted(arcs, np.arange(mesh.cells + 1) * mesh.cells), arcs % mesh.cells, faces


def _weights(name: str, mesh: PolyMesh, layout: Layout) -> np.ndarray | None:
    if not layout.file(name):
        raise InputError(
            f"{layout.dictionary}: the weightField {name} is not in the folder of the start time"
        )
    file = layout.open(name)
    values = file.dictionary().get("internalField")
    if isinstance(values, list) and len(values) == 2:
        if isinstance(values[0], str) and values[0] == "uniform":
            return None
        if isinstance(values[1], np.ndarray) and values[1].shape == (mesh.cells,):
            return values[1]
    raise InputError(f"{file.path}: the internalField needs one scalar for each of {mesh.cells:,} cells")
