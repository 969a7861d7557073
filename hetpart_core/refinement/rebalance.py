"""Brings every block within its limits at little cost to the cut, by guiding the balancer."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from hetpart_core.kernels.arrays import rows_at
from hetpart_core.kernels.buckets import bucket
from hetpart_core.kernels.csr import MEMORY, PHASES, WORK, Csr
from hetpart_core.refinement.balancer import Prices, make_balancer, shed, shed_along
from hetpart_core.refinement.fm import Reach, refine_pairs
from hetpart_core.refinement.quotient import narrow_to_boundary, quotient_of
from hetpart_core.refinement.routing import route
from hetpart_core.refinement.state import State

# Ever wider bands for smoothing. The first is enough after a few moves.
SMOOTHING = (Reach(1, 30, 1), Reach(3, 100, 1), *(Reach(depth=8, patience=400, tries=2),) * 3)
MAX_ROUNDS = 100
PATIENCE = 3  # rounds that may fail to lower the excess


def rebalance(
    graph: Csr,
    state: State,
    threads: int,
    marks: np.ndarray | None = None,
    thorough: bool = True,
    *,
    anywhere: bool = True,
    smoothed: bool = True,
) -> None:
    """Balances all resources, as far as that goes. `marks`, if given, covers the boundary.

    With `anywhere`, vertices go to blocks that are not adjacent if moving the borders is not enough.
    """
    if state.feasible():
        return
    if len(state.load) > PHASES:  # blocks that are full can change their mixture only by overflowing at first
        for strict in (False, True)[: 1 + int(np.isfinite(state.limit[MEMORY]).any())]:
            diffuse(graph, state, strict, thorough)
        return
    before = state.blocks.copy()
    if not shift_to_neighbours(graph, state, threads, marks=marks) and anywhere:
        scatter(graph, state)
    smooth(
        graph,
        state,
        before,
        SMOOTHING if thorough and smoothed else SMOOTHING[:smoothed],
        lambda near, reach, seed: refine_pairs(
            graph, state, np.flatnonzero(near).astype(np.uint32), reach, seed, threads
        ),
    )


def smooth(
    graph: Csr,
    state: State,
    before: np.ndarray,
    reaches: Sequence[Reach],
    refine: Callable[[np.ndarray, Reach, int], None],
    summed: Callable[[Any], Any] = float,
) -> None:
    """Refines the ragged borders that greedy moves leave, but only until the harm to the cut is undone.

    To go on would turn repair into a refiner, and blur every comparison of partitioners.
    """
    for seed, reach in enumerate(reaches):
        moved, near = np.flatnonzero((before != state.blocks)[: graph.n]), np.zeros(len(before), np.bool_)
        if summed(_cut_rise(graph, before, state.blocks, moved)) <= 0:
            break
        mark_around(graph, moved, near)
        refine(near[: graph.n], reach, seed)


def shifting_rounds(
    state: State, lightest: float, heaviest: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yields the excess and the usable room while the caller's moves help. A failure rules out small room."""
    smallest_room, least, failures = lightest, np.inf, 0
    for _ in range(MAX_ROUNDS):
        excess, room = state.excess_and_room()
        if not excess.any():
            return
        if excess.sum() >= least:
            failures += 1
            if failures > PATIENCE:
                return
            smallest_room = min(max(2 * smallest_room, state.load[WORK].sum() / state.count.sum()), heaviest)
        least = min(least, excess.sum())
        yield excess, np.where(room >= smallest_room, room, 0.0)


def shift_to_neighbours(
    graph: Csr, state: State, threads: int, *, keep_connected: bool = False, marks: np.ndarray | None = None
) -> bool:
    """Moves borders, along paths of blocks where the neighbours are full too. Returns whether all fit then.

    `marks`, if given, covers the boundary, and is kept doing so.
    """
    if state.feasible():
        return True
    marks = np.ones(graph.n, np.bool_) if marks is None else marks
    balancer = make_balancer(graph, state, keep_connected)
    for excess, room in shifting_rounds(state, graph.work.min(), graph.work.max()):
        boundary = narrow_to_boundary(graph, state.blocks, marks, threads)
        quotient = quotient_of(graph, state.blocks, state.k, boundary, threads)
        quota = route(quotient, excess, room, balancer.mean_work)
        used = np.flatnonzero(quota).astype(np.uint32)
        arcs = bucket(quotient.tails[used], state.k, used)
        balancer.relays[:] = np.diff(arcs.first) > 0
        before, seeds = state.blocks.copy(), np.empty_like(quotient.fronts.items)
        shed_along(graph, state, balancer, arcs, quotient.heads, quotient.fronts, quota, seeds)
        mark_around(graph, np.flatnonzero(before != state.blocks), marks)
    return state.feasible()


def scatter(graph: Csr, state: State) -> None:
    """Sends vertices to any block with room, adjacent or not."""
    balancer, by_block = make_balancer(graph, state), bucket(state.blocks, state.k)
    balancer.quota[:], heaviest = np.inf, graph.work.max()
    for block in np.flatnonzero(state.overloaded()).tolist():
        own, room = graph.free(by_block.of(block)), state.excess_and_room()[1]
        failures, offered = 0, len(own)
        while len(own) and failures < PATIENCE and state.overloaded()[block]:
            target, seeds = int(room.argmax()), own[:: -(-len(own) // offered)].copy()
            shed(graph, state, balancer._replace(remote=np.array([target])), block, seeds)
            kept = own[state.blocks[own] == block]
            if len(seeds) == len(own) or state.excess_and_room()[1][target] < heaviest:
                # A block that fills many others offers each only a sample to grow from, at first.
                room[target], offered = -1.0, int(len(own) ** 0.5) + 1
                failures += len(kept) == len(own)
            else:
                offered *= 4
            own = kept


def diffuse(graph: Csr, state: State, strict: bool, thorough: bool = True) -> None:
    """Balances by prices, which can also change the mixture that a block holds. The best state stays."""
    usable, totals = state.limit[WORK] >= 0, np.maximum(state.load.sum(axis=1, keepdims=True), 1e-100)
    limit = np.clip(state.limit, 0, 2 * totals)
    aim = limit * totals / np.maximum(limit.sum(axis=1, keepdims=True), 1e-300)
    share = aim[WORK] / totals[WORK]
    aim[MEMORY] = limit[MEMORY] - np.minimum(
        0.3 * (limit[MEMORY].sum() - totals[MEMORY]) * share, 0.01 * limit[MEMORY]
    )
    stiffness = 1 / totals**2 / np.maximum(share, 1e-9)
    stiffness[WORK] = 0.0  # it is the sum of the phases
    balancer, tightened = make_balancer(graph, state), state._replace(limit=state.limit.copy())
    least, best, failures = np.inf, state.blocks.copy(), 0
    for _ in range(MAX_ROUNDS):
        if (excess := (np.maximum(state.load - state.limit, 0)[MEMORY:] / totals[MEMORY:]).sum()) < least:
            failures *= excess > 0.7 * least
            least, best = excess, state.blocks.copy()
        if not excess or (failures := failures + 1) > (MAX_ROUNDS // 4 if thorough else 1):
            break
        by_block = bucket(state.blocks, state.k)
        if failures > 1:  # blocks that fit may hold what the others need in exchange, so more take part
            tightened.limit[PHASES:] -= (tightened.limit - aim)[PHASES:] / 5
        for block in np.flatnonzero(tightened.overloaded()).tolist():
            price = np.where(usable, stiffness * (state.load - aim), np.inf)[MEMORY:]
            cheapest = np.unique(np.argpartition(price, min(3, state.k) - 1, axis=1)[:, :3])
            own = balancer._replace(
                prices=Prices(aim, stiffness, np.zeros(1), strict), remote=cheapest[usable[cheapest]]
            )
            shed(graph, tightened, own, block, by_block.of(block))
    state.blocks[:] = best
    state.recount(graph.weights)


def _cut_rise(graph: Csr, before: np.ndarray, after: np.ndarray, moved: np.ndarray) -> float:
    """Counts on the edges of the vertices that moved. One between two of them is met from both ends."""
    starts, arcs = rows_at(graph.indptr, moved)
    tails, heads = np.repeat(moved, np.diff(starts)), graph.indices[arcs]
    change = (after[tails] != after[heads]).astype(np.float64) - (before[tails] != before[heads])
    return float((change * graph.edge_weights[arcs] / (1 + (before[heads] != after[heads]))).sum())


def mark_around(graph: Csr, vertices: np.ndarray, marks: np.ndarray) -> None:
    """Marks these vertices and their neighbours."""
    marks[graph.indices[rows_at(graph.indptr, vertices)[1]]] = True
    marks[vertices] = True
