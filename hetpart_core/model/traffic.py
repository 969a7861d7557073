"""Who reads what: the words, messages and ghosts of each PU.

A block reads its own vertices and those within some layers of edges. Each of the others is a ghost there,
and its owner sends one word for it in every step.
"""

from collections.abc import Callable, Sequence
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
    blocks, known, boundary = frozen(blocks, np.int32), NO_READERS, None
    for _ in range(layers - 1):
        earlier, known = known, next_layer(graph.indptr, graph.indices, blocks, known, k, threads)
        boundary = int(np.count_nonzero(np.diff(known.first))) if boundary is None else boundary
        if shared:
            known = shared(known)
        elif len(known.blocks) == len(earlier.blocks):
            break

    def summed(start: int, counts: np.ndarray, readers: np.ndarray) -> tuple[Any, ...]:
        read = np.flatnonzero(counts)
        owners, sizes = (np.repeat(own[start + read], counts[read]) for own in (blocks, graph.size))
        return *sum_by_key(owners.astype(np.int64) * k + readers), np.bincount(readers, sizes, k), len(read)

    parts = _map_readers(summed, graph.indptr, graph.indices, blocks, known, k, threads)
    keys, words, sizes, read = zip(*parts, strict=True)
    pairs, counts = sum_by_key(np.concatenate(keys), np.concatenate(words))
    ghost_sizes = sum(sizes, np.zeros(k))
    return Traffic(*np.divmod(pairs, k), counts, ghost_sizes, sum(read) if boundary is None else boundary)


def sum_by_key(keys: np.ndarray, counts: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Returns the distinct keys, ascending, and the sum of the counts of each. Without counts, all are 1."""
    if keys.max(initial=0) <= 4 * len(keys):
        sums = np.bincount(keys, counts).astype(np.int64, copy=False)
        return np.flatnonzero(sums), sums[sums > 0]
    if counts is None:
        return np.unique(keys, return_counts=True)
    order = np.argsort(keys, kind="stable")  # which is quick on sorted runs
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return keys[order[starts]], np.add.reduceat(counts[order], starts)


def next_layer(
    indptr: np.ndarray, indices: np.ndarray, blocks: np.ndarray, known: Readers, k: int, threads: int
) -> Readers:
    """Returns the readers of each row with one more layer: whoever owns or reads one of its neighbours.

    `blocks` and `known` may go on beyond the rows, with the neighbours that other ranks hold.
    """
    parts = _map_readers(lambda _, *own: own, indptr, indices, blocks, known, k, threads)
    counts, readers = map(np.concatenate, zip(*parts, strict=True))
    return Readers(offsets(counts), readers)


def _map_readers(
    digest: Callable[..., Any],
    indptr: np.ndarray,
    indices: np.ndarray,
    blocks: np.ndarray,
    known: Readers,
    k: int,
    threads: int,
) -> Sequence[Any]:
    """Calls `digest(start, counts, readers)` for runs of rows, so that nobody need hold all readers."""

    def collect(first: int, stop: int) -> Any:
        pieces, seen, counts, start = (
            [NO_READERS.blocks],
            np.full(k, -1),
            np.empty(stop - first, np.int32),
            first,
        )
        found = reserved(int(indptr[stop] - indptr[start]) + k + 1, np.int32)
        while start < stop:
            own = counts[start - first :]
            start, count = _collect(indptr, indices, blocks, known, seen, own, found, start, stop)
            pieces.append(found[:count].copy())
        return digest(first, counts, np.concatenate(pieces))

    return map_rows(collect, len(indptr) - 1, len(indices), threads)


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
    counts: Int32s,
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
        counts[v - start] = count - first
    return stop, count
