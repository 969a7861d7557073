"""The communication cost: each cut edge times the link between its two PUs."""

from typing import Any

import numpy as np

from hetpart_core.kernels.connectivity import Connectivity
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import inline, subroutine
from hetpart_core.model.links import Links
from hetpart_core.model.objectives.term import Term, edge_weight


@inline
def link_cost(links: Links, a: int, b: int) -> float:
    cost = 0.0
    for level in range(links.path.shape[1]):
        cost += links.step[a, level] * (links.path[a, level] != links.path[b, level])
    return cost


@inline
def value(links: Links, graph: Any, blocks: np.ndarray, seen: np.ndarray, v: int) -> float:
    cost = 0.0
    for e in range(graph.indptr[v], graph.indptr[v + 1]):
        if blocks[graph.indices[e]] != blocks[v]:
            cost += edge_weight(graph, e) * link_cost(links, blocks[v], blocks[graph.indices[e]])
    return cost / 2


@subroutine
def gain(
    links: Links, graph: Csr, blocks: np.ndarray, connectivity: Connectivity, met: int, v: int, target: int
) -> float:
    fall = 0.0
    for block in connectivity.labels[:met]:
        saving = link_cost(links, blocks[v], block) - link_cost(links, target, block)
        fall += connectivity.weight[block] * saving
    return fall


NO_LINKS = Links(np.empty((0, 0), np.int32), np.empty((0, 0)))
LINKS = Term("links", 1, value, gain, unit=link_cost, data=NO_LINKS, selectable=False)
