"""Who reads what: the words, messages and ghosts of each PU.

A block reads its own vertices and those within some layers of edges. Each of the others is a ghost there,
and its owner sends one word for it in every step.
"""

from typing import Any, NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import frozen, offsets, reserved
from hetpart_core.kernels.jit import inline, kernel
from hetpart_core.kernels.threads import map_rows
from hetpart_core.kernels.types import Int32s, Int64s


class Readers(NamedTuple):
    """For each vertex, the blocks besides its own that read it."""

    first: Int64s  # by vertex, and the end of the last; empty if nobody reads any
    blocks: Int32s


NO_READERS = Readers(np.empty(0, np.int64), np.empty(0, np.int32))


class Traffic(NamedTuple):
    senders: np.ndarray  # by message, as are the next two
    receivers: np.ndarray
    words: np.ndarray
    ghost_sizes: np.ndarray  # by PU: the summed sizes that its ghosts have on their owners
    boundary: int  # the vertices with a neighbour in another block

    @property
    def sent(self) -> np.ndarray:
        return self._by_pu(self.senders, self.words)

    @property
    def received(self) -> np.ndarray:
        """The words that each PU receives, which is the number of its ghosts."""
        return self._by_pu(self.receivers, self.words)

    @property
    def messages(self) -> np.ndarray:
        """The number of PUs from which each receives."""
        return self._by_pu(self.receivers, None)

    def _by_pu(self, pus: np.ndarray, amounts: np.ndarray | None) -> np.ndarray:
        return np.bincount(pus, amounts, len(self.ghost_sizes)).astype(np.int64)


def count_traffic(graph: Any, blocks: np.ndarray, k: int, layers: int = 1, threads: int = 1) -> Traffic:
    """Counts exactly. `graph` has the arrays of a `Graph`."""
    blocks = frozen(blocks, np.int32)
    readers = next_layer(graph.indptr, graph.indices, blocks, NO_READERS, k, threads)
    boundary = int(np.count_nonzero(np.diff(readers.first)))
    for _ in range(layers - 1):
        known, readers = (
            len(readers.blocks),
            next_layer(graph.indptr, graph.indices, blocks, readers, k, threads),
        )
        if len(readers.blocks) == known:
            break
    return traffic_of(readers, blocks, graph.size, k, boundary)


def traffic_of(readers: Readers, blocks: np.ndarray, size: np.ndarray, k: int, boundary: int) -> Traffic:
    """Sums the readers of the first vertices by pairs of blocks."""
    vertices = np.repeat(np.arange(len(readers.first) - 1, dtype=np.int32), np.diff(readers.first))
    keys = blocks[vertices].astype(np.int64) * k + readers.blocks
    if k * k <= len(keys):
        counts = np.bincount(keys)
        pairs, words = np.flatnonzero(counts), counts[counts > 0]
    else:
        pairs, words = np.unique(keys, return_counts=True)
    ghost_sizes = np.bincount(readers.blocks, size[vertices], k).astype(np.float64)
    return Traffic(*np.divmod(pairs, k), words, ghost_sizes, boundary)


def next_layer(
    indptr: np.ndarray, indices: np.ndarray, blocks: np.ndarray, known: Readers, k: int, threads: int
) -> Readers:
    """Returns the readers of each row with one more layer: whoever owns or reads one of its neighbours.

    `blocks` and `known` may go on beyond the rows, with the neighbours that other ranks hold.
    """
    n = len(indptr) - 1
    counts = np.empty(n, np.int64)

    def collect(start: int, stop: int) -> list[np.ndarray]:
        pieces, seen = [], np.full(k, -1)
        while start < stop:
            found = reserved(int(indptr[stop] - indptr[start]) + k + 1, np.int32)
            start, count = _collect(indptr, indices, blocks, known, seen, counts, found, start, stop)
            pieces.append(found[:count].copy())
        return pieces

    pieces = [piece for own in map_rows(collect, n, len(indices), threads) for piece in own]
    return Readers(offsets(counts), np.concatenate([NO_READERS.blocks, *pieces]))


@inline
def _note(seen: np.ndarray, found: np.ndarray, count: int, v: int, block: int) -> int:
    found[count], is_new = block, seen[np.uint32(block)] != v
    seen[np.uint32(block)] = v
    return count + int(is_new)


@kernel
def _collect(
    indptr: Int64s,
    indices: Int32s,
    blocks: Int32s,
    known: Readers,
    seen: Int64s,
    counts: Int64s,
    found: Int32s,
    start: int,
    stop: int,
) -> tuple[int, int]:
    """Lists readers while `found` has room. Returns the first vertex that is left, and the readers listed."""
    count = 0
    for v in range(start, stop):
        if count + len(seen) >= len(found):
            return v, count
        first, seen[blocks[v]] = count, v
        for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
            u = np.uint32(indices[e])
            if blocks[u] != blocks[v]:
                count = _note(seen, found, count, v, blocks[u])
            if len(known.first):
                for block in known.blocks[known.first[u] : known.first[u + 1]]:
                    count = _note(seen, found, count, v, block)
        counts[v] = count - first
    return stop, count
