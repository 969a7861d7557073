"""Pairwise FM across ranks, by an edge colouring of the quotient graph.

Pairs of one colour that share a block go to the same rank. So no two ranks ever change the same block,
gains and loads are exact, and there are far fewer colours than if each had to be a matching.
"""

import numpy as np

from hetpart_core.distributed.bands import Visit, visit_bands
from hetpart_core.distributed.messages import sums_by
from hetpart_core.distributed.quotient import quotient_on_ranks, share_out
from hetpart_core.distributed.shard import Shard
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.types import Float64s, Int32s, Int64s
from hetpart_core.refinement.fm import Reach, refine_pairs
from hetpart_core.refinement.state import State


def refine_borders(
    shard: Shard, state: State, near: np.ndarray, reach: Reach, seed: int, threads: int
) -> None:
    """Visits each pair of blocks once whose border passes through the vertices marked in `near`."""
    borders, k, ranks = quotient_on_ranks(shard, state, threads, near), state.k, shard.comm.size
    tails, heads = borders.tails, borders.heads
    homes = share_out(sums_by(tails, borders.lengths, k), shard.sequence(state), ranks)
    handlers, waiting = homes, np.ones(len(tails), np.bool_)
    longest_first = np.argsort(-borders.lengths, kind="stable")

    def refine(graph: Csr, local: State, seeds: np.ndarray) -> None:
        refine_pairs(graph, local, seeds, reach, seed, threads)

    while waiting.any():
        due = waiting & (handlers[tails] == handlers[heads]) & (handlers[tails] >= 0)
        if due.any():
            seeds = borders.fronts.items[np.repeat(due, np.diff(borders.fronts.first))]
            seeds = seeds[handlers[state.blocks[seeds]] >= 0]  # an earlier colour may have moved it
            visit_bands(shard, state, Visit(seeds, reach.depth, 1, handlers, True), refine)
        waiting &= ~due
        handlers, share = np.full(k, -1, np.int32), borders.lengths[waiting].sum() / ranks / 2
        arcs = longest_first[waiting[longest_first]]
        _claim(tails[arcs], heads[arcs], borders.lengths[arcs], homes, handlers, np.zeros(ranks), share)


@kernel
def _claim(
    tails: Int32s,
    heads: Int32s,
    lengths: Int64s,
    homes: Int32s,
    handlers: Int32s,
    busy: Float64s,
    most: float,
) -> None:
    """Chooses the next colour: a free pair goes to the less busy of its homes, and its neighbours follow."""
    for i in range(len(tails)):
        a, b = tails[i], heads[i]
        rank = max(handlers[a], handlers[b])
        if rank < 0:
            rank = homes[a] if busy[homes[a]] <= busy[homes[b]] else homes[b]
        elif min(handlers[a], handlers[b]) >= 0 or busy[rank] >= most:
            continue
        handlers[a] = handlers[b] = rank
        busy[rank] += lengths[i]
