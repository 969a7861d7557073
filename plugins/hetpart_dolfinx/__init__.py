"""Gives DOLFINx a partitioner for ranks that differ in speed and memory.

mesh = dolfinx.mesh.create_mesh(comm, cells, e=domain, x=points, partitioner=partitioner(machine))
"""

import re
import sys
from typing import Any

import numpy as np

from hetpart_core import HetpartError, InputError
from hetpart_core.toolkit import fetch, partition_for_ranks

__all__ = ["partitioner"]


def partitioner(machine: Any, ghost_mode: Any = None, **options: Any) -> Any:
    """What `create_mesh` and the other makers of meshes take as their `partitioner`.

    `machine` is a `Machine` or what `read_machine` takes, with a PU for each rank. The `options` are those of
    `hetpart_core.partition`, with arrays for the cells that this rank gives DOLFINx.
    From DOLFINx 0.6 on, the `ghost_mode` is chosen here, and is `shared_facet` by default.
    """
    import dolfinx

    def destinations(comm: Any, parts: int, dual: Any, ghosting: bool) -> Any:
        indptr, indices = np.asarray(dual.offsets, np.int64), np.asarray(dual.array, np.int64)
        try:
            owners = partition_for_ranks(comm, (indptr, indices), machine, parts, **options)[0]
        except HetpartError as error:
            if (
                comm.size < parts
            ):  # the built-in meshes are split by one rank, and the others would wait for ever
                print(f"error: {error}", file=sys.stderr, flush=True)
                comm.Abort(error.exit_status)
            raise
        if version == (0, 6):  # which passes no ghost mode on to a partitioner in Python
            ghosting = ghost_mode != dolfinx.mesh.GhostMode.none
        offsets, ranks = (
            _with_ghosts(comm, parts, indptr, indices, owners)
            if ghosting
            else (np.arange(len(indptr)), owners)
        )
        return dolfinx.cpp.graph.AdjacencyList_int32(ranks.astype(np.int32), offsets.astype(np.int32))

    version = tuple(int(number) for number in re.findall(r"\d+", dolfinx.__version__)[:2])
    if version < (0, 6):
        if ghost_mode is not None:
            raise InputError(
                f"DOLFINx {dolfinx.__version__} takes the ghost mode in create_mesh, and not here"
            )
        return dolfinx.cpp.mesh.create_cell_partitioner(destinations)
    ghost_mode = dolfinx.mesh.GhostMode.shared_facet if ghost_mode is None else ghost_mode
    cells_on_a_facet = [2] if version >= (0, 11) else []
    further = [ghost_mode, *cells_on_a_facet] if version > (0, 6) else []
    return dolfinx.cpp.mesh.create_cell_partitioner(destinations, *further)


def _with_ghosts(
    comm: Any, parts: int, indptr: np.ndarray, indices: np.ndarray, owners: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each cell its owner, and then the other ranks that own a cell beside it."""
    n = len(owners)
    beside = fetch(comm, np.cumsum([0, *comm.allgather(n)]), owners, indices)
    cells = np.repeat(np.arange(n), np.diff(indptr))
    ghosts, ranks = np.divmod(np.unique((cells * parts + beside)[beside != owners[cells]]), parts)
    before = np.searchsorted(ghosts, np.arange(n + 1))
    return before + np.arange(n + 1), np.insert(ranks, before[:-1], owners)
