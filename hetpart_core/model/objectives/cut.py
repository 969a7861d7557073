"""The cut: the weight of the edges between blocks."""

from typing import Any

import numpy as np

from hetpart_core.kernels.connectivity import Connectivity, weight_to
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import inline
from hetpart_core.model.objectives.term import Term, edge_weight


@inline
def value(data: float, graph: Any, blocks: np.ndarray, seen: np.ndarray, v: int) -> float:
    cut = 0.0
    for e in range(graph.indptr[v], graph.indptr[v + 1]):
        cut += edge_weight(graph, e) * (blocks[graph.indices[e]] != blocks[v])
    return cut / 2


@inline
def gain(
    data: float, graph: Csr, blocks: np.ndarray, connectivity: Connectivity, met: int, v: int, target: int
) -> np.float32:
    return weight_to(connectivity, target) - weight_to(connectivity, np.uint32(blocks[v]))


CUT = Term("cut", 1, value, gain)
