"""Moves vertices out of an overloaded block, first those that cost the least cut for the relief they give.

A move is guided in one of two ways. With quotas it follows a plan, and its relief is the vertex's weight.
With prices its relief is the fall in the squared distances of all loads from their aims. That sum is convex,
so with light vertices some move lowers it until all is balanced, and load passes through blocks that fit.
"""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.buckets import Buckets, members
from hetpart_core.kernels.connectivity import (
    Connectivity,
    add_edges,
    clear_edges,
    make_connectivity,
    weight_to,
)
from hetpart_core.kernels.csr import MEMORY, WORK, Csr, is_fixed
from hetpart_core.kernels.heap import Heap, clear, count, make_heap, pop, put
from hetpart_core.kernels.jit import inline, kernel, rare, subroutine
from hetpart_core.kernels.types import Bools, Float32s, Float64s, Float64Table, Int32s, Int64s, Uint32s
from hetpart_core.refinement.state import State, fits, is_over, move
from hetpart_core.refinement.strays import growth_order, is_spare

HUB_DEGREE = 500  # a vertex of a higher degree is not rated anew whenever one of its neighbours moves
LAYERING = 0.01  # of equal moves the one nearest the old border goes first, or the block grows fingers


class Prices(NamedTuple):
    aim: Float64Table  # by resource and block, as is the next; memory counts only above its aim
    stiffness: Float64Table
    typical: Float64s  # one number: the relief of the first move that was found
    strict: bool  # whether no move may overflow memory, not even for a while


class Balancer(NamedTuple):
    heap: Heap
    connectivity: Connectivity
    layer: Float32s  # by vertex in the heap: its steps from the seeds
    gain: Float32s  # by vertex in the heap, as is the next: of its best move, or an upper bound
    relief: Float32s
    mean_work: float
    quota: Float64s  # by block: the work that may still be sent there
    relays: Bools  # by block: whether it passes load on, and so may take more than fits
    prices: Prices  # empty where quotas guide
    remote: Int64s  # the blocks that are tried even if they are not adjacent
    order: Int64s  # from `growth_order`, and the next free number; empty unless blocks must stay connected


def make_balancer(graph: Csr, state: State, keep_connected: bool = False) -> Balancer:
    n, k = graph.n, state.k
    layer, gain, relief = np.empty((3, n), np.float32)
    return Balancer(
        make_heap(n),
        make_connectivity(k),
        layer,
        gain,
        relief,
        float(state.load[WORK].sum() / state.count.sum()) or 1.0,
        np.zeros(k),
        np.zeros(k, np.bool_),
        Prices(np.empty((0, 0)), np.empty((0, 0)), np.zeros(1), False),
        np.empty(0, np.int64),
        growth_order(graph, state.blocks) if keep_connected else np.empty(0, np.int64),
    )


@inline
def _price_rise(graph: Csr, state: State, prices: Prices, v: int, block: int, sign: float) -> float:
    rise = 0.0
    for resource in range(len(state.load)):
        now = state.load[resource, block] - prices.aim[resource, block]
        then = now + sign * graph.weights[v, resource]
        if resource == MEMORY:
            now, then = max(now, 0.0), max(then, 0.0)
        rise += prices.stiffness[resource, block] * (then - now) * (then + now)
    return rise


@inline
def _relief(graph: Csr, state: State, balancer: Balancer, v: int, block: int, saving: float) -> float:
    """Returns the relief of a move in relation to a typical one, or 0 if the move is ruled out."""
    prices = balancer.prices
    if not len(prices.aim):
        allowed = balancer.quota[block] > 0 and (
            balancer.relays[block] or fits(graph.weights, state, v, block)
        )
        return allowed * (graph.weights[v, WORK] / balancer.mean_work + 0.1)
    relief = saving - _price_rise(graph, state, prices, v, block, 1.0)
    overflows = state.load[MEMORY, block] + graph.weights[v, MEMORY] > state.limit[MEMORY, block]
    if relief <= 1e-6 * abs(saving) or (prices.strict and overflows):
        return 0.0
    prices.typical[0] = prices.typical[0] or relief
    return relief / prices.typical[0]


@inline
def _priority(gain: float, relief: float) -> np.float32:
    return np.float32(gain * relief if gain > 0 else gain / relief)


@subroutine
def _rate(graph: Csr, state: State, balancer: Balancer, v: int) -> int:
    """Returns the best block that v may go to, or -1, and notes the gain and the relief of that move."""
    connectivity, home, prices = balancer.connectivity, state.blocks[v], balancer.prices
    met = add_edges(connectivity, 0, graph, state.blocks, v)
    saving = -_price_rise(graph, state, prices, v, home, -1.0) if len(prices.aim) else 0.0
    best, highest = np.int64(-1), -np.inf
    for i in range(met + len(balancer.remote)):
        block = np.int64(connectivity.labels[i]) if i < met else balancer.remote[i - met]
        relief = _relief(graph, state, balancer, v, block, saving) if block != home else 0.0
        if relief > 0:
            gain = weight_to(connectivity, block) - weight_to(connectivity, home)
            gain -= LAYERING * (1 + balancer.layer[v])
            if _priority(gain, relief) > highest:
                best = block
                highest = _priority(gain, relief)
                balancer.gain[v] = gain
                balancer.relief[v] = relief
    clear_edges(connectivity, met)
    return int(best)


@inline
def _enqueue(balancer: Balancer, v: int) -> None:
    put(balancer.heap, v, _priority(balancer.gain[v], balancer.relief[v]))


@inline
def _offer(graph: Csr, state: State, balancer: Balancer, v: int, layer: float) -> None:
    balancer.layer[v] = layer
    if not is_fixed(graph, v) and _rate(graph, state, balancer, v) >= 0:
        _enqueue(balancer, v)


@rare
@kernel
def shed(graph: Csr, state: State, balancer: Balancer, block: int, seeds: Uint32s) -> None:
    """Peels `block` from the seeds inward, until it fits or no move is left."""
    heap, may_empty = balancer.heap, len(balancer.remote) > 0 and not len(balancer.prices.aim)
    for v in seeds:
        if state.blocks[v] == block:
            _offer(graph, state, balancer, v, 0.0)
    while count(heap) and is_over(state, block) and (state.count[block] > 1 or may_empty):
        v = pop(heap)
        target = _rate(graph, state, balancer, v)
        if target < 0:
            continue
        if count(heap) and _priority(balancer.gain[v], balancer.relief[v]) < heap.keys[1]:
            _enqueue(balancer, v)
        elif not len(balancer.order) or is_spare(graph, state.blocks, balancer.order, v):
            move(graph.weights, state, v, target)
            if len(balancer.order):
                balancer.order[v] = balancer.order[-1]
                balancer.order[-1] += 1
            balancer.quota[target] -= graph.weights[v, WORK]
            for e in range(graph.indptr[v], graph.indptr[v + 1]):
                u = np.int64(graph.indices[e])
                if heap.slots[u]:  # an upper bound will do: it is checked when it comes out on top
                    balancer.gain[u] += 2 * graph.edge_weights[e]
                    _enqueue(balancer, u)
                elif state.blocks[u] == block and graph.indptr[u + 1] - graph.indptr[u] < HUB_DEGREE:
                    _offer(graph, state, balancer, u, balancer.layer[v] + 1.0)
    clear(heap)


@rare
@kernel
def shed_along(
    graph: Csr,
    state: State,
    balancer: Balancer,
    arcs: Buckets,
    heads: Int32s,
    fronts: Buckets,
    quota: Float64s,
    seeds: Uint32s,
) -> None:
    """Sheds every overloaded block along those of its `arcs` that have a quota, until none can go on."""
    busy = True
    while busy:
        busy = False
        for block in range(len(state.count)):
            if not (balancer.relays[block] and is_over(state, block)):
                continue
            found = 0
            for arc in members(arcs, block):
                balancer.quota[heads[arc]] = quota[arc]
                if quota[arc] > 0:
                    for v in members(fronts, arc):
                        seeds[found] = v
                        found += 1
            before = state.load[WORK, block]
            shed(graph, state, balancer, block, seeds[:found])
            for arc in members(arcs, block):
                quota[arc] = balancer.quota[heads[arc]]
                balancer.quota[heads[arc]] = 0.0
            busy |= state.load[WORK, block] < before
