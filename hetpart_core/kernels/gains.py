"""How strongly a vertex is tied to each block. Moving it gains its tie there less its tie at home."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import inline


class Ties(NamedTuple):
    """Edge weight summed by label, cleared in time proportional to the labels met."""

    weight: np.ndarray  # by label; negative for a label not met
    labels: np.ndarray  # the labels met, in order


def make_ties(k: int) -> Ties:
    return Ties(np.full(k, -1.0, np.float32), np.empty(k + 1, np.uint32))


@inline
def add_ties(ties: Ties, met: int, graph: Csr, labels: np.ndarray, v: int) -> int:
    """Add the edges of v to the `met` labels so far, and return the new count. Free of branches."""
    for e in range(graph.indptr[v], graph.indptr[v + 1]):
        label = np.uint32(labels[graph.indices[e]])
        before = ties.weight[label]
        ties.labels[met] = label
        met += before < 0
        ties.weight[label] = max(before, np.float32(0)) + graph.edge_weights[e]
    return met


@inline
def tie(ties: Ties, label: int) -> np.float32:
    return max(ties.weight[label], np.float32(0))


@inline
def clear_ties(ties: Ties, met: int) -> None:
    for i in range(met):
        ties.weight[ties.labels[i]] = -1.0
