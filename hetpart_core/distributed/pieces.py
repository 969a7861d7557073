"""Finds the connected pieces of rows that are spread over ranks."""

from typing import Any

import numpy as np

from hetpart_core.distributed.messages import ExchangePlan, fetch, total
from hetpart_core.model.counting import piece_roots
from hetpart_core.model.rows import Rows

SLICES = 8  # rows in random order have nearly every neighbour on another rank, too many to ask for at once


def piece_roots_on_ranks(comm: Any, rows: Rows, inside: np.ndarray) -> np.ndarray:
    """Returns for each own vertex the lowest one that it reaches by the arcs that are marked `inside`.

    Local pieces hook onto lower ones across the edges between ranks, and pointers jump to the lowest.
    """
    n, bounds, first = rows.n, rows.bounds, rows.bounds[comm.rank]
    tails = np.repeat(np.arange(n, dtype=np.int32), np.diff(rows.indptr))
    local, own = tails.copy(), (rows.indices >= first) & (rows.indices < first + n)
    local[own & inside] = rows.indices[own & inside] - first  # the others become self-loops
    parent = piece_roots(rows.indptr, local, np.zeros(n, np.int32)).astype(np.int64) + first
    # One end of an edge is enough. Their parity says which, so that all ranks keep about as many.
    odd = (rows.indices.astype(np.uint8) ^ tails.astype(np.uint8)) & 1 != first & 1
    joins = inside & ~own & ((rows.indices < first) == odd)
    tails, heads = tails[joins], rows.indices[joins]
    del local, own, odd, joins
    while True:
        for some in np.array_split(heads, SLICES):
            some[:] = fetch(comm, bounds, parent, some)  # any vertex of the same piece will do
        apart = parent[tails] != heads
        tails, heads = tails[apart], heads[apart]
        if not total(comm, len(tails)):
            return parent
        higher, places = np.unique(np.maximum(parent[tails], heads), return_inverse=True)
        lowest = higher.copy()
        np.minimum.at(lowest, places, np.minimum(parent[tails], heads))
        plan = ExchangePlan(comm, np.searchsorted(higher, bounds))
        np.minimum.at(parent, plan.send(higher) - first, plan.send(lowest))
        moving = np.arange(n)
        while total(comm, len(moving)):
            above = fetch(comm, bounds, parent, parent[moving])
            rose = above != parent[moving]
            parent[moving] = above
            moving = moving[rose]
