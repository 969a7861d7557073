"""Who reads what: the words, messages and ghosts of each PU.

A vertex reads data, and each datum has an owner. In a symmetric graph a vertex reads its neighbours. A datum
that a block reads and does not own is a ghost there, and its owner sends its words in every step. With each
further layer, a block also reads what the vertices around its data read.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import frozen, reserved
from hetpart_core.kernels.buckets import Buckets, bucket, members
from hetpart_core.kernels.jit import inline, kernel
from hetpart_core.kernels.threads import map_rows
from hetpart_core.kernels.types import Float64s, Int32s, Int64s


class Readers(NamedTuple):
    """For each datum or vertex, the blocks besides its own that read it."""

    first: Int64s  # by row, and the end of the last; empty if nobody reads any
    blocks: Int32s


NO_READERS = Readers(np.empty(0, np.int64), np.empty(0, np.int32))


class Incidence(NamedTuple):
    """Rows that list items. On ranks, the items that others hold are numbered after the own ones."""

    indptr: np.ndarray
    indices: np.ndarray
    extended: Callable[[np.ndarray], np.ndarray] = np.asarray  # appends those items' values to the own ones'
    shared: Callable[[Readers], Readers] | None = None  # does so for their readers


class Data(NamedTuple):
    """What the vertices read."""

    pins: Incidence  # by datum, as are the next two: the vertices that read it
    sizes: np.ndarray  # of one of its words
    words: np.ndarray | None = None  # None if each is one
    reads: Incidence | None = None  # by vertex: its data; None if datum j belongs to vertex j


class Traffic(NamedTuple):
    senders: np.ndarray  # by message, as are the next two; ascending
    receivers: np.ndarray
    words: np.ndarray
    ghost_sizes: np.ndarray  # by PU: the summed sizes that its ghosts have on their owners
    boundary: int  # the weight of the data that another block reads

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


def layers_of(
    data: Data, blocks: np.ndarray, owners: np.ndarray, k: int, threads: int
) -> Iterator[tuple[Readers, Readers]]:
    """Yields for 1, 2, ... layers the other blocks that read through each vertex, and those of each datum.

    In one process it ends when a layer adds no ghost.
    """
    holders, readers = NO_READERS, next_layer(data.pins, owners, blocks, None, k, threads)
    while True:
        yield holders, readers
        known = readers
        holders = known if data.reads is None else next_layer(data.reads, blocks, owners, known, k, threads)
        readers = next_layer(data.pins, owners, blocks, holders, k, threads)
        if not data.pins.shared and len(readers.blocks) == len(known.blocks):
            yield holders, readers
            return


def count_traffic(
    data: Data, blocks: np.ndarray, owners: np.ndarray, k: int, layers: int = 1, threads: int = 1
) -> Traffic:
    """Counts exactly. On ranks this is what is sent of the own data."""
    for layer, (_, readers) in enumerate(islice(layers_of(data, blocks, owners, k, threads), layers)):
        cut = readers.first[1:] != readers.first[:-1]
        if not layer:
            boundary = int(np.count_nonzero(cut) if data.words is None else data.words[cut].sum())
    read = np.flatnonzero(cut if data.words is None else cut & (data.words > 0)).astype(np.uint32)
    most, ghost_sizes = min(len(readers.blocks), k * k), np.zeros(k)
    senders, receivers, words = (reserved(most, own) for own in (np.int32, np.int32, np.int64))
    by_owner, sizes = bucket(frozen(owners[read], np.int32), k, read), frozen(data.sizes, np.float64)
    each = np.empty(0, np.int64) if data.words is None else data.words
    count = _sum_messages(
        readers, by_owner, sizes, each, np.full(k, -1), senders, receivers, words, ghost_sizes
    )
    return Traffic(senders[:count], receivers[:count], words[:count], ghost_sizes, boundary)


@kernel
def _sum_messages(
    readers: Readers,
    by_owner: Buckets,
    size: Float64s,
    each: Int64s,
    latest: Int64s,
    senders: Int32s,
    receivers: Int32s,
    words: Int64s,
    ghost_sizes: Float64s,
) -> int:
    """Lists the messages by sender, and returns their number. `latest` has the last one to each receiver."""
    count = 0
    for owner in range(len(latest)):
        first = count
        for v in members(by_owner, owner):
            weight = each[v] if len(each) else 1
            for reader in readers.blocks[readers.first[v] : readers.first[v + 1]]:
                if latest[reader] < first:
                    latest[reader], senders[count], receivers[count], words[count] = count, owner, reader, 0
                    count += 1
                words[latest[reader]] += weight
                ghost_sizes[reader] += weight * size[v]
    return count


def next_layer(
    rows: Incidence, owners: np.ndarray, blocks: np.ndarray, known: Readers | None, k: int, threads: int
) -> Readers:
    """Returns for each row whoever, besides its owner, has one of its items or is `known` to read one."""
    indptr, indices, n = rows.indptr, rows.indices, len(rows.indptr) - 1
    owners, blocks = frozen(owners, np.int32), frozen(rows.extended(blocks), np.int32)
    others = NO_READERS if known is None else rows.shared(known) if rows.shared else known
    first = np.zeros(n + 1, np.int64)

    def collect(start: int, stop: int) -> list[np.ndarray]:
        pieces, seen = [], np.full(k, -1)
        found = reserved(int(indptr[stop] - indptr[start]) + k + 1, np.int32)
        while start < stop:
            start, count = _collect(
                indptr, indices, owners, blocks, others, seen, first[1:], found, start, stop
            )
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
    owners: Int32s,
    blocks: Int32s,
    known: Readers,
    seen: Int64s,
    counts: Int64s,
    found: Int32s,
    start: int,
    stop: int,
) -> tuple[int, int]:
    """Lists readers while `found` has room. Returns the first row that is left, and the readers listed."""
    count = 0
    for v in range(start, stop):
        if count + len(seen) >= len(found):
            return v, count
        first, seen[owners[v]] = count, v
        for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
            u = np.uint32(indices[e])
            if blocks[u] != owners[v]:
                count = _note(seen, found, count, v, blocks[u])
            if len(known.first):
                for block in known.blocks[known.first[u] : known.first[u + 1]]:
                    count = _note(seen, found, count, v, block)
        counts[v] = count - first
    return stop, count
