"""Pin counts: how many neighbours a vertex, or pins a net, has in each block. They make gains exact."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import offsets
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import inline, kernel, rare, subroutine
from hetpart_core.kernels.threads import map_rows
from hetpart_core.kernels.types import Int32s, Int32Table, Uint32s


class Pins(NamedTuple):
    """A vertex has a row for each block that it touches. A hub has one for every block, in their order."""

    first: Uint32s  # by vertex: its first row, and the end of the last
    rows: Int32Table  # a block and the count; a count of 0 ends the rows that are searched
    k: int


NO_PINS = Pins(np.empty(0, np.uint32), np.empty((0, 2), np.int32), 0)


def make_pins(
    graph: Csr, blocks: np.ndarray, k: int, threads: int, degrees: np.ndarray | None = None
) -> Pins:
    """Counts the graph's rows. The `degrees` may go on with vertices that other ranks count."""
    rooms = np.minimum((np.diff(graph.indptr) if degrees is None else degrees) + 1, k)
    first = offsets(rooms).astype(np.uint32)
    pins = Pins(first, np.empty((first[-1], 2), np.int32), k)
    map_rows(_count_range, graph.n, len(graph.indices), threads, pins, graph, blocks)
    return pins


@inline
def _row_of(pins: Pins, v: int, block: int) -> np.uint32:
    """Returns the block's row, or else the first free one."""
    row = pins.first[np.uint32(v)]
    if pins.first[np.uint32(v + 1)] - row == pins.k:
        return np.uint32(row + block)
    while (pins.rows[row, 0] != block) & (pins.rows[row, 1] > 0):
        row = np.uint32(row + 1)
    return row


@inline
def neighbours_in(pins: Pins, v: int, block: int) -> int:
    return pins.rows[_row_of(pins, v, block), 1]


@inline
def add_pin(pins: Pins, v: int, block: int) -> int:
    """Returns the new count, as `remove_pin` does."""
    row = _row_of(pins, v, block)
    pins.rows[row, 0] = block
    pins.rows[row, 1] += 1
    return pins.rows[row, 1]


@inline
def remove_pin(pins: Pins, v: int, block: int) -> int:
    row = last = _row_of(pins, v, block)
    pins.rows[row, 1] -= 1
    left = pins.rows[row, 1]
    if not left and pins.first[v + 1] - pins.first[v] < pins.k:
        while pins.rows[last + 1, 1]:
            last = np.uint32(last + 1)
        pins.rows[row, 0], pins.rows[row, 1] = pins.rows[last, 0], pins.rows[last, 1]
        pins.rows[last, 1] = 0
    return left


@subroutine
def update(pins: Pins, graph: Csr, blocks: np.ndarray, v: int, source: int) -> None:
    """Keeps the counts true after v has left the source."""
    for u in graph.indices[graph.indptr[v] : graph.indptr[v + 1]]:
        remove_pin(pins, u, source)
        add_pin(pins, u, blocks[v])


@inline
def _recount(pins: Pins, graph: Csr, blocks: np.ndarray, v: int) -> None:
    for row in range(pins.first[v], pins.first[v + 1]):
        pins.rows[row, 0] = pins.rows[row, 1] = 0
    inside = 0
    for u in graph.indices[graph.indptr[v] : graph.indptr[v + 1]]:
        inside += blocks[u] == blocks[v]
    if inside:
        row = _row_of(pins, v, blocks[v])
        pins.rows[row, 0], pins.rows[row, 1] = blocks[v], inside
    if inside < graph.indptr[v + 1] - graph.indptr[v]:
        for u in graph.indices[graph.indptr[v] : graph.indptr[v + 1]]:
            if blocks[u] != blocks[v]:
                add_pin(pins, v, blocks[u])


@rare
@kernel
def _count_range(pins: Pins, graph: Csr, blocks: Int32s, start: int, stop: int) -> None:
    for v in range(start, stop):
        _recount(pins, graph, blocks, v)


@rare
@kernel
def recount_some(pins: Pins, graph: Csr, blocks: Int32s, vertices: Uint32s) -> None:
    for v in vertices:
        _recount(pins, graph, blocks, v)
