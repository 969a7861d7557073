"""Deals the rows of a whole graph out to MPI ranks, and collects their blocks."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.model.graph import Graph, Mended


class Rows(NamedTuple):
    """The consecutive vertices that one rank holds. Neighbours keep their global numbers."""

    bounds: np.ndarray  # rank r holds the vertices from bounds[r] up to bounds[r + 1]
    indptr: np.ndarray  # from 0
    indices: np.ndarray
    edge_weights: np.ndarray | None
    work: np.ndarray
    size: np.ndarray
    coords: np.ndarray | None
    mended: Mended = Mended()  # in the whole graph

    @property
    def n(self) -> int:
        return len(self.work)


def own_rows(graph: Graph, bounds: np.ndarray, rank: int) -> Rows:
    start, stop = bounds[rank : rank + 2]
    entries = slice(graph.indptr[start], graph.indptr[stop])
    return Rows(
        bounds,
        graph.indptr[start : stop + 1] - graph.indptr[start],
        graph.indices[entries],
        None if graph.edge_weights is None else graph.edge_weights[entries],
        graph.work[start:stop],
        graph.size[start:stop],
        None if graph.coords is None else graph.coords[start:stop],
    )


def on_rows(graph: Graph, run: Callable[[Any, Rows], np.ndarray], least: int = 1) -> np.ndarray | None:
    """Call the collective `run(comm, rows)` on even slices, and join its answers on the first rank.

    Ranks that would get fewer than `least` vertices sit out.
    """
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    size = max(1, min(world.size, graph.n // least))
    comm = world.Split(0 if world.rank < size else MPI.UNDEFINED)
    if world.rank >= size:
        return None
    bounds = np.arange(size + 1) * graph.n // size
    own = np.ascontiguousarray(run(comm, own_rows(graph, bounds, comm.rank)), np.int32)
    joined = None if comm.rank else np.empty(graph.n, np.int32)
    comm.Gatherv(own, None if comm.rank else (joined, np.diff(bounds)))
    comm.Free()
    return joined


def coords_in_unit_box(comm: Any, rows: Rows) -> np.ndarray:
    """The same shape within 0 and 1, where a float32 or a library's fixed tolerance does no harm."""
    assert rows.coords is not None
    halved = rows.coords / 2  # so that no difference overflows
    low = np.min(comm.allgather(halved.min(axis=0, initial=np.inf)), axis=0)
    shifted = halved - low
    return np.ldexp(shifted, -np.frexp(max(comm.allgather(shifted.max(initial=0))))[1])
