"""The total communication volume: a vertex sends one word to each other block that it touches."""

from typing import Any

import numpy as np

from hetpart_core.kernels.connectivity import Connectivity
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import inline, subroutine
from hetpart_core.model.objectives.pins import NO_PINS, Pins, make_pins, neighbours_in, update
from hetpart_core.model.objectives.term import Term


@inline
def value(pins: Pins, graph: Any, blocks: np.ndarray, seen: np.ndarray, v: int) -> float:
    words, seen[blocks[v]] = 0, v
    for e in range(graph.indptr[v], graph.indptr[v + 1]):
        words += seen[blocks[graph.indices[e]]] != v
        seen[blocks[graph.indices[e]]] = v
    return float(words)


@subroutine
def gain(
    pins: Pins, graph: Csr, blocks: np.ndarray, connectivity: Connectivity, met: int, v: int, target: int
) -> float:
    home = blocks[v]
    fall = int(connectivity.weight[target] >= 0) - int(connectivity.weight[home] >= 0)
    for u in graph.indices[graph.indptr[v] : graph.indptr[v + 1]]:
        fall += int(blocks[u] != home and neighbours_in(pins, u, home) == 1)
        fall -= int(blocks[u] != target and neighbours_in(pins, u, target) == 0)
    return float(fall)


def prepare(_: Pins, graph: Csr, blocks: np.ndarray, k: int, threads: int) -> Pins:
    return make_pins(graph, blocks, k, threads)


VOLUME = Term("volume", 2, value, gain, update, data=NO_PINS, prepare=prepare)
