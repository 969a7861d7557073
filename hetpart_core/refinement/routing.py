"""Plans how excess load travels over the quotient graph to blocks with room."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.heap import Heap, clear, count, make_heap, pop, put
from hetpart_core.kernels.jit import inline, kernel, rare
from hetpart_core.kernels.types import Float64s, Int64s
from hetpart_core.refinement.quotient import Quotient

HOP_COST = 0.3  # in mean edge weights: of two paths with equal gains the shorter moves fewer vertices


class _Search(NamedTuple):
    heap: Heap
    source: Int64s  # by block: the search that reached it last
    distance: Float64s
    via: Int64s  # the arc that it was reached by


def route(quotient: Quotient, excess: np.ndarray, room: np.ndarray, mean_work: float) -> np.ndarray:
    """Returns the load that each arc should carry."""
    k = len(excess)
    # Much load through a narrow front grows a bulge, whatever the first move gains.
    bulge = np.sqrt(np.minimum(excess[excess > 0].mean() / mean_work, 400)) / quotient.lengths
    cost = HOP_COST + np.maximum(-quotient.gain, 0) + bulge
    quota = np.zeros(len(cost))
    search = _Search(make_heap(k), np.full(k, -1), np.zeros(k), np.zeros(k, np.int64))
    _route(quotient, cost, excess, room.copy(), quota, search)
    return quota


@inline
def _relax(quotient: Quotient, cost: np.ndarray, search: _Search, source: int, block: int) -> None:
    for arc in range(quotient.indptr[block], quotient.indptr[block + 1]):
        head, distance = np.int64(quotient.heads[arc]), search.distance[block] + cost[arc]
        if search.source[head] != source or distance < search.distance[head]:
            search.source[head], search.distance[head], search.via[head] = source, distance, arc
            put(search.heap, head, np.float32(-distance))


@rare
@kernel
def _route(
    quotient: Quotient,
    cost: Float64s,
    excess: Float64s,
    room: Float64s,
    quota: Float64s,
    search: _Search,
) -> None:
    """Sends each block's excess to the nearest room that is left, by Dijkstra's search."""
    takers = 0  # once there are none, each search would cross the whole quotient graph in vain
    for own in room:
        takers += own > 0
    for source in range(len(excess)):
        left = excess[source]
        if left <= 0:
            continue
        search.source[source], search.distance[source] = source, 0.0
        put(search.heap, source, np.float32(0))
        while left > 0 and takers and count(search.heap):
            block = pop(search.heap)
            _relax(quotient, cost, search, source, block)
            amount = min(left, room[block])
            if amount > 0:
                left -= amount
                room[block] -= amount
                takers -= room[block] <= 0
                while block != source:
                    quota[search.via[block]] += amount
                    block = quotient.tails[search.via[block]]
        clear(search.heap)
