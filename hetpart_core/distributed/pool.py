"""What moving borders cannot mend is decided on rank 0, from the weights of a bounded pool of vertices."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hetpart_core.distributed.failing import together
from hetpart_core.distributed.problem import DistributedProblem, edgeless, posed_for
from hetpart_core.distributed.shard import Shard
from hetpart_core.model.graph import csr_of
from hetpart_core.refinement.assignment import Assignment, assign, overloaded
from hetpart_core.refinement.repair.filling import fill_empty_blocks
from hetpart_core.refinement.repair.packing import exchange, pack_afresh
from hetpart_core.refinement.repair.settings import REPAIR
from hetpart_core.refinement.repair.tight_packing import pack_tightly


def packed(shard: Shard, state: Assignment, afresh: bool, tightly: bool) -> np.ndarray:
    """Bin packing of the heaviest vertices, some of the overloaded blocks, and some of all."""
    graph, blocks = shard.inner, state.blocks[: shard.n]
    quarter = -(-_quota(shard.n, state.count) // 4)
    heft = graph.work / state.load.sum() + graph.size / (state.used.sum() or 1.0)
    shuffled = np.random.default_rng(0).permutation(shard.n)
    troubled = shuffled[overloaded(state)[blocks[shuffled]]]
    chosen = np.unique(np.r_[np.argsort(-heft)[:quarter], troubled[:quarter], shuffled[: 4 * quarter]])

    def pack(work: np.ndarray, size: np.ndarray, homes: np.ndarray) -> np.ndarray:
        pool = csr_of(edgeless(work, size))
        held = assign(pool, homes, state.limit, state.capacity)
        whole = held.count == state.count  # then the difference of the sums is only rounding
        limits = state.limit - np.where(whole, 0, state.load - held.load)
        capacity = state.capacity - np.where(whole, 0, state.used - held.used)

        def mended(trial: np.ndarray) -> bool:
            exchange(pool, assign(pool, trial, limits, capacity))
            return not overloaded(assign(pool, trial, limits, capacity)).any()

        if mended(homes):
            return homes
        for stay_home in (True, False) if afresh else ():
            if mended(trial := pack_afresh(pool, homes, limits, capacity, stay_home)):
                return trial
        if tightly and (limits >= 0).any():
            pack_tightly(pool, homes, limits, capacity)
        return homes

    return _decided(shard.comm, pack, graph.work, graph.size, blocks, shard.free(chosen))


def filled(
    problem: DistributedProblem, blocks: np.ndarray, counts: np.ndarray, limits: np.ndarray
) -> np.ndarray:
    """Each empty block gets one of the lightest vertices, if its limit admits one."""
    rows = problem.rows
    chosen = np.lexsort((rows.size, rows.work))
    chosen = (chosen if rows.fixed is None else chosen[rows.fixed[chosen] < 0])[: _quota(rows.n, counts)]

    def fill(work: np.ndarray, size: np.ndarray, homes: np.ndarray) -> np.ndarray:
        known = np.bincount(homes, minlength=problem.k) == counts
        return fill_empty_blocks(posed_for(problem, work, size), homes, np.where(known, limits, -1.0))

    return _decided(problem.comm, fill, rows.work, rows.size, blocks, chosen)


def _quota(own: int, counts: np.ndarray) -> int:
    return -(-own * (REPAIR.pool + 4 * len(counts)) // int(counts.sum()))


def _decided(
    comm: Any,
    decide: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray],
    work: np.ndarray,
    size: np.ndarray,
    blocks: np.ndarray,
    chosen: np.ndarray,
) -> np.ndarray:
    offers, answers = comm.gather((work[chosen], size[chosen], blocks[chosen])), None
    with together(comm):
        if offers:
            works, sizes, homes = map(np.concatenate, zip(*offers, strict=True))
            if len(homes):  # the pool is empty where all vertices are fixed
                homes = decide(works, sizes, homes)
            answers = np.split(homes, np.cumsum([len(offer[0]) for offer in offers])[:-1])
    blocks = blocks.copy()
    blocks[chosen] = comm.scatter(answers)
    return blocks
