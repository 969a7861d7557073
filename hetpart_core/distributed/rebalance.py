"""Brings the blocks of a distributed partition within their limits."""

import functools

import numpy as np

from hetpart_core.distributed.bands import Visit, visit_bands
from hetpart_core.distributed.messages import before, greatest, sums_by, total
from hetpart_core.distributed.pairs import refine_borders
from hetpart_core.distributed.quotient import quotient_on_ranks, share_out
from hetpart_core.distributed.shard import Shard
from hetpart_core.kernels.buckets import bucket
from hetpart_core.kernels.csr import WORK, Csr
from hetpart_core.refinement.balancer import make_balancer, shed
from hetpart_core.refinement.quotient import Quotient
from hetpart_core.refinement.rebalance import PATIENCE, SMOOTHING, shifting_rounds, smooth
from hetpart_core.refinement.routing import route
from hetpart_core.refinement.state import State

MAX_DEPTH = 40  # steps by which a border moves in one round


def rebalance_shard(
    shard: Shard,
    state: State,
    threads: int,
    thorough: bool = True,
    *,
    anywhere: bool = True,
    smoothed: bool = True,
) -> None:
    """Moves borders, and where that is not enough sends vertices `anywhere`. The sums are recounted."""

    def recount(blocks: np.ndarray) -> None:
        fresh = shard.state(blocks, state.limit)
        state.blocks[:] = fresh.blocks
        state.set_sums(fresh.sums())

    start = state.blocks.copy()
    for attempt in range(PATIENCE + 2 if anywhere else 1):
        if state.feasible():
            break
        if attempt:
            recount(_scattered(shard, state))
        _shift(shard, state, threads)
        recount(state.blocks)
    refine = functools.partial(refine_borders, shard, state, threads=threads)
    smooth(
        shard.graph,
        state,
        start,
        SMOOTHING if thorough and smoothed else SMOOTHING[:smoothed],
        refine,
        functools.partial(total, shard.comm),
    )


def _shift(shard: Shard, state: State, threads: int) -> None:
    """Moves the borders. Every rank plans the same routes, and all blocks on them shed at once."""
    comm, work, sequence = shard.comm, shard.graph.work, shard.sequence(state)
    heaviest, lightest = greatest(comm, [work.max(initial=0), -work.min(initial=np.inf)]) * [1, -1]
    mean_work = float(state.load[WORK].sum() / state.count.sum())
    for excess, room in shifting_rounds(state, lightest, heaviest):
        borders = quotient_on_ranks(shard, state, threads)
        quota = route(borders, excess, room, mean_work)
        if not quota.any():
            return
        depths = np.minimum(2 * quota / (mean_work * borders.lengths) + 2, MAX_DEPTH)
        effort = sums_by(borders.tails, (quota > 0) * borders.lengths * depths, state.k)
        arcs = np.repeat(np.arange(len(quota)), np.diff(borders.fronts.first))
        used = quota[arcs] > 0
        visit = Visit(
            borders.fronts.items[used], depths[arcs[used]], 3, share_out(effort, sequence, comm.size), False
        )
        visit_bands(shard, state, visit, functools.partial(_shed_quotas, borders, quota))


def _shed_quotas(borders: Quotient, quota: np.ndarray, graph: Csr, state: State, seeds: np.ndarray) -> None:
    balancer, fronts = make_balancer(graph, state), bucket(state.blocks[seeds], state.k, seeds)
    balancer.relays[borders.tails[quota > 0]] = True
    for block in np.flatnonzero(np.diff(fronts.first)).tolist():
        arcs = slice(*borders.indptr[block : block + 2])
        balancer.quota[borders.heads[arcs]] = quota[arcs]
        # A relay passes on what it is about to get, so the plan and not its own limit says when it is done.
        state.limit[:, block] = np.inf
        state.limit[WORK, block] = state.load[WORK, block] - quota[arcs].sum()
        shed(graph, state, balancer, block, fronts.of(block))
        balancer.quota[borders.heads[arcs]] = 0.0


def _scattered(shard: Shard, state: State) -> np.ndarray:
    """Returns the blocks after the surplus vertices, lined up across the ranks, have filled the room."""
    comm, blocks, movers = shard.comm, state.blocks[: shard.n].copy(), _surplus(shard, state)
    share, room = np.zeros(len(movers)), np.where(state.overloaded() | (state.limit[WORK] < 0), 0.0, 1.0)
    for weights, free in zip(shard.graph.weights[movers].T, state.limit - state.load, strict=True):
        if amount := total(comm, weights.sum()):
            share += weights / amount
            room = np.minimum(room, np.maximum(free, 0) / amount)
    middles = (before(comm, share.sum()) + np.cumsum(share) - share / 2) / (total(comm, share.sum()) or 1.0)
    takers = np.argsort(-room, kind="stable")
    stretches = np.searchsorted(np.cumsum(room[takers]), middles)
    placed = stretches < np.count_nonzero(room)
    blocks[movers[placed]] = takers[stretches[placed]]
    blocks[movers[share == 0]] = state.limit[WORK].argmax()
    return blocks


def _surplus(shard: Shard, state: State) -> np.ndarray:
    """Returns the own vertices among the first of each overloaded block, without which it would fit."""
    members = shard.graph.free(np.flatnonzero(state.overloaded()[state.blocks[: shard.n]]))
    members = members[np.argsort(state.blocks[members], kind="stable")]
    homes = state.blocks[members]
    leaving = state.limit[WORK, homes] < 0
    for own, excess in zip(shard.graph.weights[members].T, state.load - state.limit, strict=True):
        sums = sums_by(homes, own, state.k)
        ahead = np.cumsum(own) - own + (before(shard.comm, sums) - np.cumsum(sums) + sums)[homes]
        leaving |= (ahead < excess[homes]) & (excess[homes] > 0) & (own > 0)
    return members[leaving]
