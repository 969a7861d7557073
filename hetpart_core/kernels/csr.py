"""A weighted graph as kernels see it."""

from typing import NamedTuple

import numpy as np

from hetpart_core.model.arrays import frozen
from hetpart_core.model.graph import Graph


class Csr(NamedTuple):
    """Build it with `make_csr`: every variation in type would compile each kernel once more."""

    indptr: np.ndarray  # uint32, like indices: numba tests signed indices for wrap-around
    indices: np.ndarray
    edge_weights: np.ndarray  # float32 steers the search well enough; metrics use the exact weights
    work: np.ndarray
    size: np.ndarray


def make_csr(
    indptr: np.ndarray, indices: np.ndarray, edge_weights: np.ndarray, work: np.ndarray, size: np.ndarray
) -> Csr:
    return Csr(
        frozen(indptr, np.uint32),
        frozen(indices.view(np.uint32) if indices.dtype == np.int32 else indices, np.uint32),
        frozen(edge_weights, np.float32),
        frozen(work, np.float64),
        frozen(size, np.float64),
    )


def csr_of(graph: Graph) -> Csr:
    """The graph with its edge weights scaled to a mean of one."""
    weights = graph.edge_weights
    if weights is None or not weights.any():
        weights = np.ones(len(graph.indices), np.float32)
    else:
        weights = weights / weights.mean()
    return make_csr(graph.indptr, graph.indices, weights, graph.work, graph.size)
