"""Exchanges whole blocks among the PUs that can hold them, annealing the communication cost."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.csr import WORK
from hetpart_core.kernels.jit import inline, kernel, rare
from hetpart_core.kernels.random import below
from hetpart_core.kernels.types import Float64s, Int64s
from hetpart_core.model.links import Links
from hetpart_core.model.objectives.links import link_cost
from hetpart_core.refinement.quotient import Quotient, boundary_of, quotient_of
from hetpart_core.refinement.state import State
from hetpart_native.instance import Instance

TRIALS_PER_BLOCK = 1000
MAX_ARC_VISITS = 3e7
HOT, COLD = 0.5, 0.02  # of a mean border over the dearest link, and over the cheapest
STAGES = 40


class Placement(NamedTuple):
    pu: Int64s  # by block
    block: Int64s  # by PU


def exchange_blocks(instance: Instance, blocks: np.ndarray, links: Links, effort: float = 1.0) -> np.ndarray:
    """Returns the better of a slow cooling and of greedy exchanges alone, which never do harm."""
    graph, k = instance.graph, instance.k
    quotient = quotient_of(graph, blocks, k, boundary_of(graph, blocks, instance.threads), instance.threads)
    if not len(quotient.cut):
        return blocks
    state, costs = instance.state(blocks), links.between(np.arange(k - 1), np.arange(1, k))
    state.load[:, graph.fixed[graph.fixed >= 0]] = np.nan  # no other PU can take such a block
    trials = int(effort * min(TRIALS_PER_BLOCK * k, MAX_ARC_VISITS * k / len(quotient.cut))) // STAGES + 1
    heats = np.geomspace(HOT * costs.max(), COLD * costs[costs > 0].min(), STAGES) * quotient.cut.mean()
    placements = []
    for schedule in (np.zeros(STAGES // 8), np.append(heats, 0.0)):
        placements.append(Placement(np.arange(k), np.arange(k)))
        _cool(quotient, state, links, placements[-1], schedule, trials, instance.seed())
    best = min(
        placements,
        key=lambda own: quotient.cut @ links.between(own.pu[quotient.tails], own.pu[quotient.heads]),
    )
    return best.pu.astype(np.int32)[blocks]


@inline
def _holds(state: State, pu: int, block: int) -> bool:
    """Returns whether a PU can take the block: it must fit, or be no heavier than the PU's own was."""
    holds = state.load[WORK, block] >= min(state.floor[pu], state.load[WORK, pu])
    for resource in range(len(state.load)):
        holds &= state.load[resource, block] <= max(state.limit[resource, pu], state.load[resource, pu])
    return holds


@inline
def _rise(quotient: Quotient, links: Links, placement: Placement, block: int, partner: int) -> float:
    """Returns the rise in the cost of a block's borders, if it takes its partner's PU."""
    rise, here, there = 0.0, placement.pu[block], placement.pu[partner]
    for arc in range(quotient.indptr[block], quotient.indptr[block + 1]):
        if quotient.heads[arc] != partner:
            other = placement.pu[quotient.heads[arc]]
            rise += quotient.cut[arc] * (link_cost(links, there, other) - link_cost(links, here, other))
    return rise


@rare
@kernel
def _cool(
    quotient: Quotient,
    state: State,
    links: Links,
    placement: Placement,
    heats: Float64s,
    trials: int,
    seed: int,
) -> None:
    """Anneals the placement. A block tries PUs near those of its neighbours, at distances of every scale."""
    k = len(placement.pu)
    for heat in heats:
        for _ in range(trials):
            seed += 4
            arc = below(len(quotient.heads), seed)
            span = int(k ** (below(1024, seed + 1) / 1024)) + 1
            a = quotient.tails[arc]
            there = (placement.pu[quotient.heads[arc]] + below(2 * span + 1, seed + 2) - span) % k
            b, here = placement.block[there], placement.pu[a]
            if a != b and _holds(state, there, a) and _holds(state, here, b):
                rise = _rise(quotient, links, placement, a, b) + _rise(quotient, links, placement, b, a)
                if rise < -heat * np.log((below(1 << 20, seed + 3) + 1) / (1 << 20)):
                    placement.pu[a] = there
                    placement.pu[b] = here
                    placement.block[there] = a
                    placement.block[here] = b
