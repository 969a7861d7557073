"""A weighted graph as kernels see it."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import frozen
from hetpart_core.kernels.jit import inline, prefetch
from hetpart_core.kernels.types import Float64Table, Int32s, StridedFloat32s, Uint32s

WORK, MEMORY, PHASES = range(3)  # the resources; all from the last on are phases
AHEAD = 32  # arcs
NONE_FIXED = np.empty(0, np.int32)


class Csr(NamedTuple):
    """Build it with `make_csr`: every variation in type would compile each kernel once more."""

    indptr: Uint32s  # unsigned, like indices: numba tests signed indices for wrap-around
    indices: Uint32s
    edge_weights: StridedFloat32s  # float32 steers the search well enough; metrics use the exact weights
    weights: Float64Table  # by vertex and resource
    fixed: Int32s  # by vertex: the block in which it must stay, or -1; empty if all are free

    @property
    def n(self) -> int:
        return len(self.weights)

    @property
    def work(self) -> np.ndarray:
        return self.weights[:, WORK]

    def free(self, vertices: np.ndarray) -> np.ndarray:
        """Returns those of these vertices that may move."""
        return vertices[self.fixed[vertices] < 0] if len(self.fixed) else vertices

    def pinned(self, blocks: np.ndarray) -> np.ndarray:
        """Returns the blocks with every fixed vertex in its own."""
        return np.where(self.fixed >= 0, self.fixed, blocks) if len(self.fixed) else blocks


def make_csr(
    indptr: np.ndarray,
    indices: np.ndarray,
    edge_weights: np.ndarray | None,
    weights: np.ndarray,
    fixed: np.ndarray | None = None,
) -> Csr:
    """Edge weights of None are all 1, and take no memory."""
    return Csr(
        frozen(indptr, np.uint32),
        frozen(indices.view(np.uint32) if indices.dtype == np.int32 else indices, np.uint32),
        np.broadcast_to(np.float32(1), len(indices))
        if edge_weights is None
        else frozen(edge_weights, np.float32),
        frozen(weights, np.float64),
        NONE_FIXED if fixed is None else frozen(fixed, np.int32),
    )


def empty_csr(n: int, arcs: int, resources: int) -> Csr:
    """Returns room for a graph that a kernel fills."""
    rows = np.zeros(n + 1, np.uint32), np.empty(arcs, np.uint32), np.empty(arcs, np.float32)
    return Csr(*rows, np.empty((n, resources)), NONE_FIXED)


@inline
def is_fixed(graph: Csr, v: int) -> bool:
    return len(graph.fixed) > 0 and graph.fixed[v] >= 0


@inline
def look_ahead(graph: Csr, values: np.ndarray, e: int) -> None:
    """Fetches the value that an arc soon after e will need. On a large network each would miss the cache."""
    prefetch(values, graph.indices[min(np.uint32(e + AHEAD), np.uint32(len(graph.indices) - 1))])


@inline
def fetch_neighbours(graph: Csr, values: np.ndarray, v: int) -> None:
    for e in range(graph.indptr[v], graph.indptr[v + 1]):
        prefetch(values, graph.indices[e])
