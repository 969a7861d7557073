"""The graph of a case's cells, whose cut is the number of faces between processors."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core import Graph, InputError
from hetpart_core.toolkit import Meshed, groups_of_pairs, warn
from hetpart_openfoam.cells import cell_mesh
from hetpart_openfoam.constraints import demands
from hetpart_openfoam.couplings import coupled_cells
from hetpart_openfoam.decomposition import users_entries
from hetpart_openfoam.files import word_of
from hetpart_openfoam.layout import Layout
from hetpart_openfoam.mesh import PolyMesh, cell_centres, read_mesh
from hetpart_openfoam.regions import regions_of

MOST_PHASES = 16  # the smaller regions share the last


def read(path: Path, periodic: bool, region: str | None) -> Meshed:
    """The cells come region by region. A solver takes the regions in turn, so each is a phase."""
    if (regions := regions_of(path, region)) is None:
        raise InputError("this is no OpenFOAM case: it has no folder constant")
    if regions.doubt:
        warn(f"{path}: {regions.doubt}")
    layouts, meshes = regions.taken, [read_mesh(layout) for layout in regions.taken]
    firsts = np.cumsum([0, *(mesh.cells for mesh in meshes)])
    indptr, indices, faces = _rows(layouts, meshes, firsts, periodic)
    coords = np.concatenate([cell_centres(mesh) for mesh in meshes])
    graph = Graph.from_csr(
        indptr, indices, edge_weights=faces, coords=coords, **_vertices(layouts, meshes, firsts)
    )
    return Meshed(graph, partial(cell_mesh, meshes, layouts))


def _rows(
    layouts: list[Layout], meshes: list[PolyMesh], firsts: np.ndarray, periodic: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Two cells may share several faces. A cyclic face is listed from both sides already."""
    n, found = int(firsts[-1]), []

    def add(tails: np.ndarray, heads: np.ndarray) -> None:
        found.append((tails * n + heads)[heads != tails])

    for mesh, first in zip(meshes, firsts, strict=False):
        seen = np.flatnonzero(mesh.across[: None if periodic else mesh.internal] >= 0)
        owner, across = (own[seen].astype(np.int64) + first for own in (mesh.owner, mesh.across))
        add(owner, across)
        add(across[: mesh.internal], owner[: mesh.internal])
    names = [layout.name for layout in layouts]
    for *sides, pairs in coupled_cells(dict(zip(names, meshes, strict=True)), periodic):
        pairs += firsts[list(map(names.index, sides)), None]
        add(*pairs)
        add(*pairs[::-1])
    arcs, faces = np.unique(np.concatenate(found), return_counts=True)
    return np.searchsorted(arcs, np.arange(n + 1) * n), arcs % n, faces


def _vertices(layouts: list[Layout], meshes: list[PolyMesh], firsts: np.ndarray) -> dict[str, Any]:
    """The weights and the constraints that the regions' dictionaries ask for."""
    works, pairs, fixed = [], [], []
    for layout, mesh, first in zip(layouts, meshes, firsts, strict=False):
        entries = users_entries(layout)
        works.append(_weights(field, mesh, layout) if (field := word_of(entries, "weightField")) else None)
        together, pus = demands(entries, mesh, layout)
        pairs.append(together + first)
        fixed.append(pus)
    given: dict[str, Any] = {"work": works[0]}
    if len(meshes) > 1:
        given = {"phases": np.zeros((firsts[-1], min(len(meshes), MOST_PHASES)))}
        for phase, i in enumerate(np.argsort(-np.diff(firsts), kind="stable")):
            own = given["phases"][firsts[i] : firsts[i + 1], min(phase, MOST_PHASES - 1)]
            own[:] = 1 if works[i] is None else works[i]
    if len((joined := np.concatenate(pairs, axis=1))[0]):
        given |= {"together": groups_of_pairs(int(firsts[-1]), *joined), "fixed": np.concatenate(fixed)}
    return given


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
