"""The total communication volume: a vertex sends one word to each other block that it touches."""

from typing import Any, NamedTuple

import numpy as np

from hetpart_core.kernels.connectivity import Connectivity
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import inline, kernel, rare, subroutine
from hetpart_core.kernels.threads import map_rows
from hetpart_core.kernels.types import Int32s, Int32Table, Uint32s
from hetpart_core.model.objectives.term import Term


class Pins(NamedTuple):
    """How many neighbours each vertex has in each block that it touches."""

    rows: Int32Table  # a block and that number; those of a vertex begin where its arcs do
    end: Uint32s  # by vertex: the end of its rows


@inline
def value(pins: Pins, graph: Any, blocks: np.ndarray, seen: np.ndarray, v: int) -> float:
    words, seen[blocks[v]] = 0, v
    for e in range(graph.indptr[v], graph.indptr[v + 1]):
        words += seen[blocks[graph.indices[e]]] != v
        seen[blocks[graph.indices[e]]] = v
    return float(words)


@inline
def _neighbours_in(pins: Pins, graph: Csr, v: int, block: int) -> int:
    count = 0
    for row in range(graph.indptr[v], pins.end[v]):
        count += pins.rows[row, 1] * (pins.rows[row, 0] == block)
    return count


@subroutine
def gain(
    pins: Pins, graph: Csr, blocks: np.ndarray, connectivity: Connectivity, met: int, v: int, target: int
) -> float:
    home = blocks[v]
    fall = int(connectivity.weight[target] >= 0) - int(connectivity.weight[home] >= 0)
    for u in graph.indices[graph.indptr[v] : graph.indptr[v + 1]]:
        fall += int(blocks[u] != home and _neighbours_in(pins, graph, u, home) == 1)
        fall -= int(blocks[u] != target and _neighbours_in(pins, graph, u, target) == 0)
    return float(fall)


@inline
def _count(pins: Pins, graph: Csr, v: int, block: int, change: int) -> None:
    row, end = np.int64(graph.indptr[v]), np.int64(pins.end[v])
    while row < end and pins.rows[row, 0] != block:
        row += 1
    if row == end:
        pins.rows[row, 0], pins.rows[row, 1], pins.end[v] = block, 0, end + 1
    pins.rows[row, 1] += change
    if not pins.rows[row, 1]:
        pins.rows[row, 0] = pins.rows[end - 1, 0]
        pins.rows[row, 1] = pins.rows[end - 1, 1]
        pins.end[v] = end - 1


@subroutine
def update(pins: Pins, graph: Csr, blocks: np.ndarray, v: int, source: int) -> None:
    for u in graph.indices[graph.indptr[v] : graph.indptr[v + 1]]:
        _count(pins, graph, u, source, -1)
        _count(pins, graph, u, blocks[v], 1)


def prepare(_: Pins, graph: Csr, blocks: np.ndarray, threads: int) -> Pins:
    pins = Pins(np.empty((len(graph.indices), 2), np.int32), graph.indptr[:-1].copy())
    map_rows(_count_all, graph.n, len(graph.indices), threads, pins, graph, blocks)
    return pins


@rare
@kernel
def _count_all(pins: Pins, graph: Csr, blocks: Int32s, start: int, stop: int) -> None:
    for v in range(start, stop):
        for u in graph.indices[graph.indptr[v] : graph.indptr[v + 1]]:
            _count(pins, graph, v, blocks[u], 1)


NO_PINS = Pins(np.empty((0, 2), np.int32), np.empty(0, np.uint32))
VOLUME = Term("volume", 2, value, gain, update, data=NO_PINS, prepare=prepare)
