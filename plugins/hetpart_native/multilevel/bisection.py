"""Splits one small graph in two: it is coarsened, a side grows greedily, and FM improves it on each level.

A vertex has its work and its bias, which is how much more it will cost on side 1 in later splits.
"""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.connectivity import Connectivity, make_connectivity
from hetpart_core.kernels.csr import WORK, Csr, empty_csr
from hetpart_core.kernels.heap import clear, count, pop, put
from hetpart_core.kernels.jit import inline, subroutine
from hetpart_core.kernels.random import below
from hetpart_core.kernels.types import Float64s, Int32s, Int64Table
from hetpart_core.refinement.fm.search import (
    Rules,
    Search,
    bias,
    copy,
    flip,
    improve,
    make_search,
    make_sides,
    rate,
)
from hetpart_core.refinement.state import State
from hetpart_native.multilevel.clustering import STALLED, Clusters, Rule, Scope, cluster_range, make_clusters
from hetpart_native.multilevel.contraction import contract_clusters
from hetpart_native.settings import BisectionSettings, CoarseningSettings

MAX_LEVELS = 40


class Workspace(NamedTuple):
    levels: Csr  # end to end, each with one spare vertex for the end of its rows
    starts: Int64Table  # by level: its first vertex and its first arc
    parent: Int32s  # beside the vertices of the levels
    sides: State  # its blocks are beside them too
    best: Int32s  # the sides of the best try
    goal: Float64s  # by side, as is the next
    limit: Float64s
    clusters: Clusters
    connectivity: Connectivity
    search: Search
    coarsening: CoarseningSettings


def make_workspace(n: int, arcs: int) -> Workspace:
    room = 4 * n + MAX_LEVELS
    return Workspace(
        empty_csr(room, 5 * arcs + MAX_LEVELS, 2),
        np.zeros((MAX_LEVELS + 1, 2), np.int64),
        np.empty(room, np.int32),
        make_sides(room, 1),
        np.empty(n, np.int32),
        np.zeros(2),
        np.zeros(2),
        make_clusters(n),
        make_connectivity(n),
        make_search(n, 1),
        CoarseningSettings(cluster_size=4),
    )


@inline
def level_of(space: Workspace, depth: int) -> Csr:
    first, end, arc = space.starts[depth, 0], space.starts[depth + 1, 0], space.starts[depth, 1]
    own = space.levels
    return Csr(
        own.indptr[first:end],
        own.indices[arc:],
        own.edge_weights[arc:],
        own.weights[first : end - 1],
        own.fixed,
    )


@inline
def _sides_of(space: Workspace, depth: int) -> State:
    own = space.sides
    return State(own.blocks[space.starts[depth, 0] :], own.count, own.load, own.limit, own.floor)


@inline
def _recount(graph: Csr, state: State) -> None:
    for side in range(2):
        state.count[side], state.load[WORK, side] = 0, 0.0
    for v in range(len(graph.weights)):
        state.count[np.uint32(state.blocks[v])] += 1
        state.load[WORK, np.uint32(state.blocks[v])] += graph.weights[v, WORK]


@inline
def _coarsen(space: Workspace, settings: BisectionSettings, seed: int) -> int:
    """Returns the depth of the coarsest level."""
    work = space.goal[0] + space.goal[1]
    heaviest = min(2.5 * work / settings.coarsest, space.goal[0] / 2, space.goal[1] / 2)
    for depth in range(MAX_LEVELS - 1):
        graph, first, arc = level_of(space, depth), space.starts[depth + 1, 0], space.starts[depth + 1, 1]
        n, clusters, zero = len(graph.weights), space.clusters, int(np.int64(0))
        fits = first + n < len(space.parent) and arc + graph.indptr[n] < len(space.levels.indices)
        if n <= settings.coarsest or not fits:
            return depth
        most = min(heaviest, 1.5 * space.coarsening.cluster_size * work / n) + 1e-300
        rule = Rule(most, seed + (depth << 32), space.coarsening)
        left = cluster_range(graph, Scope(zero, n, space.parent[:0]), clusters, rule, space.connectivity)
        if left > STALLED * n:
            return depth
        copy(clusters.label, space.parent[space.starts[depth, 0] :], n)
        space.starts[depth + 2, 0] = first + left + 1
        coarse = level_of(space, depth + 1)
        arcs = contract_clusters(graph, clusters, clusters.members[:left], zero, space.connectivity, coarse)
        space.starts[depth + 2, 1] = arc + arcs
    return MAX_LEVELS - 1


@subroutine
def _grow(graph: Csr, state: State, space: Workspace, side: int, anywhere: bool, seed: int) -> float:
    """Fills an empty side by gain per work: around a random vertex, or with the cheapest from `anywhere`.

    Returns the cut with the biases. The strengths must have been rated.
    """
    n, sides, search, heap = len(graph.weights), state.blocks, space.search, space.search.heaps[0]
    mean_work = (space.goal[0] + space.goal[1]) / n + 1e-300
    cut = 0.0
    for v in range(n):
        pull = bias(graph, v) * (1 - 2 * side)
        sides[v], search.gain[v] = 1 - side, pull - search.strength[v]
        cut += max(pull, 0.0)
    _recount(graph, state)
    root = below(n, seed)
    for v in range(n if anywhere else 0):
        put(heap, v, search.gain[v] / (graph.weights[v, WORK] / mean_work + 1e-3))
    for _ in range(n):
        if not count(heap) and sides[root] != side:
            put(heap, root, 0.0)
        while count(heap) and state.load[WORK, side] < space.goal[side]:
            v = pop(heap)
            if state.load[WORK, side] + graph.weights[v, WORK] / 2 <= space.limit[side]:
                cut -= search.gain[v]
                flip(graph, state, search, v)
                for e in range(graph.indptr[v], graph.indptr[v + 1]):
                    u = graph.indices[e]
                    if sides[u] != side:
                        put(heap, u, search.gain[u] / (graph.weights[u, WORK] / mean_work + 1e-3))
        if state.load[WORK, side] >= space.goal[side]:
            break
        root = root + 1 if root + 1 < n else 0
    clear(heap)
    return cut


@subroutine
def _refine(space: Workspace, settings: BisectionSettings, depth: int, cut: float, total: float) -> float:
    """Returns the cut with the biases and with the price of the excess."""
    graph, state, goal = level_of(space, depth), _sides_of(space, depth), space.goal
    n = len(graph.weights)
    leeway = (depth > 0) * settings.leeway * min((goal[0] + goal[1]) / n, goal[0], goal[1])
    for side in range(2):
        state.limit[WORK, side] = space.limit[side] + leeway
    rules = Rules(min(settings.patience, 5 + n // 8), settings.price, 0.0, int(np.int64(0)))
    excess, cut, price = improve(graph, state, space.search, rules, cut, total)
    return cut + price * excess


@subroutine
def bisect(space: Workspace, settings: BisectionSettings, tries: int, seed: int) -> float:
    """Leaves the sides of level 0 at the start of `space.sides`, and returns their penalized cut."""
    coarsest = _coarsen(space, settings, seed)
    graph, state, best = level_of(space, coarsest), _sides_of(space, coarsest), np.inf
    smaller = int(space.goal[1] < space.goal[0])
    state.blocks[: len(graph.weights)] = 0
    total = rate(graph, state.blocks, space.search)[1]
    for attempt in range(tries):
        cut = _grow(graph, state, space, smaller ^ (attempt % 4 == 2), attempt == 1, seed + attempt)
        value = _refine(space, settings, coarsest, cut, total)
        if value < best or not attempt:
            best = value
            copy(state.blocks, space.best, len(graph.weights))
    copy(space.best, state.blocks, len(graph.weights))
    for depth in range(coarsest - 1, -1, -1):
        coarse, graph, state = state.blocks, level_of(space, depth), _sides_of(space, depth)
        for v in range(len(graph.weights)):
            state.blocks[v] = coarse[space.parent[space.starts[depth, 0] + v]]
        _recount(graph, state)
        cut, total = rate(graph, state.blocks, space.search)
        best = _refine(space, settings, depth, cut, total)
    return best
