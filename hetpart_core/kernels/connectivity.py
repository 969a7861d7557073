"""Sums the edge weights of a vertex by the labels of its neighbours, such as their blocks or clusters."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import inline
from hetpart_core.kernels.types import Float32s, Uint32s


class Connectivity(NamedTuple):
    """Edge weight summed by label, cleared in time proportional to the labels met."""

    weight: Float32s  # by label; negative for a label not met
    labels: Uint32s  # the labels met, in order


def make_connectivity(k: int) -> Connectivity:
    return Connectivity(np.full(k, -1.0, np.float32), np.empty(k + 1, np.uint32))


@inline
def add_edges(connectivity: Connectivity, met: int, graph: Csr, labels: np.ndarray, v: int) -> int:
    """Adds the edges of v to the `met` labels so far, and returns the new count. It has no branches."""
    own, count = np.uint32(v), np.uint32(met)  # numba tests signed indices for wrap-around
    for e in range(graph.indptr[own], graph.indptr[own + np.uint32(1)]):
        label = np.uint32(labels[graph.indices[e]])
        before = connectivity.weight[label]
        connectivity.labels[count] = label
        count = np.uint32(count + np.uint32(before < 0))
        connectivity.weight[label] = max(before, np.float32(0)) + graph.edge_weights[e]
    return int(np.int64(count))


@inline
def weight_to(connectivity: Connectivity, label: int) -> np.float32:
    return max(connectivity.weight[label], np.float32(0))


@inline
def clear_edges(connectivity: Connectivity, met: int) -> None:
    for i in range(met):
        connectivity.weight[connectivity.labels[i]] = -1.0
