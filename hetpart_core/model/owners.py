"""Gives each net to one of the PUs that read it, so that the busiest PU is spared.

The owner sends the net's words to each other reader. Each net in turn, the dearest first, goes to the reader
for which that adds least to a sum of fourth powers: of the words sent, the words received, and both together.
Further passes take each net back and place it again.
"""

from typing import Any, NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import offsets
from hetpart_core.kernels.jit import inline, kernel, rare
from hetpart_core.kernels.types import Float64s, Int32s, Int64s
from hetpart_core.model.traffic import Readers

PASSES = 4
EVEN_PASSES = 60  # at most, in which owned nets spread from PU to PU
EVENNESS = 1000.0  # the price of owning twice one's share, where a word of the busiest PU costs about 1
_GOLDEN = (5**0.5 - 1) / 2


class _Books(NamedTuple):
    """The arrays are by PU."""

    sent: Float64s
    received: Float64s
    head_start: Float64s
    owned: Float64s
    price: Float64s  # of each net that it owns already
    unit: float  # of words


def choose_owners(
    readers: Readers,
    words: np.ndarray | None,
    shares: np.ndarray,
    head_start: np.ndarray,
    even: bool,
    comm: Any = None,
) -> np.ndarray:
    """Returns the owner of each net. `readers` lists all blocks that have a pin of it.

    A PU is as busy with its `head_start` as with so many words. If the owners are to be `even`, each PU first
    of all owns its part of the nets by the `shares`. Nets that nobody reads are dealt out by those too.
    Ranks bring consecutive nets, and find the same as one process.
    """
    k, spans = len(shares), np.diff(readers.first)
    owners, cut = np.empty(len(spans), np.int32), spans > 1
    owners[spans > 0] = readers.blocks[readers.first[:-1][spans > 0]]
    own = (
        np.array([len(spans)]),
        np.bincount(owners[spans == 1], minlength=k)[None],
        spans[cut],
        readers.blocks[np.repeat(cut, spans)],
        np.ones(cut.sum()) if words is None else words[cut].astype(np.float64),
    )
    parts, rank = ([own], 0) if comm is None else (comm.allgather(own), comm.rank)
    counts, whole, lengths, blocks, weights = map(np.concatenate, zip(*parts, strict=True))
    unread, ends = np.flatnonzero(spans == 0), np.cumsum(shares)
    owners[unread] = np.searchsorted(ends, (unread + counts[:rank].sum()) * _GOLDEN % 1 * ends[-1], "right")

    received = np.bincount(blocks, np.repeat(weights, lengths), k) + 0.0
    price = EVENNESS * even / np.maximum(shares / ends[-1] * (whole.sum() + len(lengths)), 1e-9)
    books = _Books(np.zeros(k), received, head_start, whole.sum(axis=0) + 0.0, price, received.max() or 1.0)
    order, chosen = np.argsort(-(lengths - 1) * weights, kind="stable"), np.full(len(lengths), -1, np.int32)
    if len(order):
        passes = EVEN_PASSES if even else PASSES
        _place(Readers(offsets(lengths), blocks), weights, order, books, chosen, passes)
    owners[cut] = chosen[sum(len(part[2]) for part in parts[:rank]) :][: len(own[2])]
    return owners


@inline
def _book(books: _Books, pu: int, others: int, words: float, sign: int) -> None:
    books.sent[pu] += sign * others * words
    books.received[pu] -= sign * words
    books.owned[pu] += sign


@inline
def _rise(books: _Books, pu: int, others: int, words: float) -> float:
    sent = (books.sent[pu] + others * words / 2) / books.unit
    received = (books.received[pu] - words / 2) / books.unit
    both = (sent + received + books.head_start[pu] / books.unit) / 2
    traffic = others * sent**3 - received**3 + (others - 1) * max(both, 0.0) ** 3
    return traffic + books.price[pu] * (books.owned[pu] + 0.5)


@rare
@kernel
def _place(
    readers: Readers, words: Float64s, order: Int64s, books: _Books, chosen: Int32s, passes: int
) -> None:
    for _ in range(passes):
        changed = False
        for net in order:
            blocks, before = readers.blocks[readers.first[net] : readers.first[net + 1]], chosen[net]
            if before >= 0:
                _book(books, before, len(blocks) - 1, words[net], -1)
            best, least = blocks[0], np.inf
            for pu in blocks:
                rise = _rise(books, pu, len(blocks) - 1, words[net])
                if rise < least or (rise == least and pu < best):
                    best, least = pu, rise
            _book(books, best, len(blocks) - 1, words[net], 1)
            chosen[net] = best
            changed |= best != before
        if not changed:
            break
