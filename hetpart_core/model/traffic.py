"""Who reads what: the words, messages and ghosts of each PU.

A block reads its own vertices and those within some layers of edges. Each of the others is a ghost there,
and its owner sends one word for it in every step.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import frozen, reserved
from hetpart_core.kernels.buckets import Buckets, bucket, members
from hetpart_core.kernels.jit import inline, kernel
from hetpart_core.kernels.threads import map_rows
from hetpart_core.kernels.types import Float64s, Int32s, Int64s


class Readers(NamedTuple):
    """For each vertex, the blocks besides its own that read it."""

    first: Int64s  # by vertex, and the end of the last; empty if nobody reads any
    blocks: Int32s


NO_READERS = Readers(np.empty(0, np.int64), np.empty(0, np.int32))


class Traffic(NamedTuple):
    senders: np.ndarray  # by message, as are the next two; ascending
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


def count_traffic(
    graph: Any,
    blocks: np.ndarray,
    k: int,
    layers: int = 1,
    threads: int = 1,
    shared: Callable[[Readers], Readers] | None = None,
) -> Traffic:
    """Counts exactly. `graph` has the arrays of a `Graph`.

    On ranks this is what the own rows send. Their `blocks` then go on with those of the neighbours that other
    ranks hold, and `shared` appends the readers of these.
    """
    blocks = frozen(blocks, np.int32)
    readers = next_layer(graph.indptr, graph.indices, blocks, NO_READERS, k, threads)
    boundary = int(np.count_nonzero(readers.first[1:] != readers.first[:-1]))
    for _ in range(layers - 1):
        known = shared(readers) if shared else readers
        readers = next_layer(graph.indptr, graph.indices, blocks, known, k, threads)
        if not shared and len(readers.blocks) == len(known.blocks):
            break
    read = np.flatnonzero(readers.first[1:] != readers.first[:-1]).astype(np.uint32)
    most, ghost_sizes = min(len(readers.blocks), k * k), np.zeros(k)
    senders, receivers, words = (reserved(most, np.int32) for _ in range(3))
    by_owner, size = bucket(blocks[read], k, read), frozen(graph.size, np.float64)
    count = _sum_messages(readers, by_owner, size, np.full(k, -1), senders, receivers, words, ghost_sizes)
    return Traffic(senders[:count], receivers[:count], words[:count], ghost_sizes, boundary)


@kernel
def _sum_messages(
    readers: Readers,
    by_owner: Buckets,
    size: Float64s,
    latest: Int64s,
    senders: Int32s,
    receivers: Int32s,
    words: Int32s,
    ghost_sizes: Float64s,
) -> int:
    """Lists the messages by sender, and returns their number. `latest` has the last one to each receiver."""
    count = 0
    for owner in range(len(latest)):
        first = count
        for v in members(by_owner, owner):
            for reader in readers.blocks[readers.first[v] : readers.first[v + 1]]:
                if latest[reader] < first:
                    latest[reader], senders[count], receivers[count], words[count] = count, owner, reader, 0
                    count += 1
                words[latest[reader]] += 1
                ghost_sizes[reader] += size[v]
    return count


def next_layer(
    indptr: np.ndarray, indices: np.ndarray, blocks: np.ndarray, known: Readers, k: int, threads: int
) -> Readers:
    """Returns the readers of each row with one more layer: whoever owns or reads one of its neighbours.

    `blocks` and `known` may go on beyond the rows, with the neighbours that other ranks hold.
    """
    n = len(indptr) - 1
    first = np.zeros(n + 1, np.int64)

    def collect(start: int, stop: int) -> list[np.ndarray]:
        pieces, seen = [], np.full(k, -1)
        found = reserved(int(indptr[stop] - indptr[start]) + k + 1, np.int32)
        while start < stop:
            start, count = _collect(indptr, indices, blocks, known, seen, first[1:], found, start, stop)
            pieces.append(found[:count].copy())
        return pieces

    pieces = [piece for own in map_rows(collect, n, len(indices), threads) for piece in own]
    return Readers(np.cumsum(first, out=first), np.concatenate([NO_READERS.blocks, *pieces]))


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
