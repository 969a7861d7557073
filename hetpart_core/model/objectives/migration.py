"""Migration: a cost for each vertex that leaves its old block. It is added to another objective."""

from typing import Any, NamedTuple

import numpy as np

from hetpart_core.kernels.connectivity import Connectivity
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import inline
from hetpart_core.kernels.types import Float64s, Int32s
from hetpart_core.model.objectives.term import Term


class Origins(NamedTuple):
    block: Int32s  # by vertex: where it was, or -1
    cost: Float64s  # by vertex: of being anywhere else


@inline
def value(origins: Origins, graph: Any, blocks: np.ndarray, seen: np.ndarray, v: int) -> float:
    return origins.cost[v] * (origins.block[v] != blocks[v])


@inline
def gain(
    origins: Origins,
    graph: Csr,
    blocks: np.ndarray,
    connectivity: Connectivity,
    met: int,
    v: int,
    target: int,
) -> float:
    return origins.cost[v] * (int(origins.block[v] == target) - int(origins.block[v] == blocks[v]))


def coarser(origins: Origins, parent: np.ndarray, member: np.ndarray) -> Origins:
    return Origins(origins.block[member], np.bincount(parent, origins.cost, len(member)))


NO_ORIGINS = Origins(np.empty(0, np.int32), np.empty(0))
MIGRATION = Term("migration", 0, value, gain, data=NO_ORIGINS, coarser=coarser, selectable=False)
