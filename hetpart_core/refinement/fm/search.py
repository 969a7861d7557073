"""The two-way Fiduccia-Mattheyses search: move vertices by gain, and keep the best prefix of the moves.

It serves the bands between two blocks and the bisections of a start. In their graphs, the last weight of a
vertex is its bias: how much more it costs on side 1 than on side 0, apart from its edges.
"""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.csr import WORK, Csr
from hetpart_core.kernels.heap import Heap, clear, count, make_heap, pop, put
from hetpart_core.kernels.jit import inline, subroutine
from hetpart_core.kernels.types import ROUNDING, Bools, Float32s, Float64s, Uint32s
from hetpart_core.refinement.state import State, move

PASSES = 4


class Search(NamedTuple):
    heaps: tuple[Heap, Heap]  # by the side that a vertex would leave
    gain: Float32s  # by vertex, as are the next three
    strength: Float32s  # the weight of its edges
    locked: Bools
    moves: Uint32s
    scale: Float64s  # by resource: one over the weight of a mean vertex


class Rules(NamedTuple):
    patience: int  # moves without success that end a pass
    price: float  # of a mean vertex above a limit, in a mean vertex's edges; if infinite, fitting comes first
    overshoot: float  # mean vertices by which a side may be too full on the way, so that full sides can swap
    first: int  # the vertex from which the queues are filled, which breaks the ties


def make_search(n: int, resources: int) -> Search:
    by_vertex = (
        np.empty(n, np.float32),
        np.empty(n, np.float32),
        np.zeros(n, np.bool_),
        np.empty(n, np.uint32),
    )
    return Search((make_heap(n), make_heap(n)), *by_vertex, np.empty(resources))


def make_sides(n: int, resources: int) -> State:
    """Returns room for a partition of n vertices into sides 0 and 1."""
    load, limit = np.zeros((2, resources, 2))
    return State(np.empty(n, np.int32), np.zeros(2, np.int64), load, limit, np.zeros(2))


@inline
def bias(graph: Csr, v: int) -> float:
    return graph.weights[v, graph.weights.shape[1] - 1]


@subroutine
def rate(graph: Csr, sides: np.ndarray, search: Search) -> tuple[float, float]:
    """Sets the gains. Returns the cut with the biases, and the weight of all arcs."""
    cut = total = 0.0
    for v in range(len(graph.weights)):
        outside = strength = np.float32(0)
        for e in range(graph.indptr[v], graph.indptr[v + 1]):
            outside += graph.edge_weights[e] * np.float32(sides[graph.indices[e]] ^ sides[v])
            strength += graph.edge_weights[e]
        search.gain[v] = 2 * outside - strength + bias(graph, v) * (2 * sides[v] - 1)
        search.strength[v] = strength
        cut += float(outside) / 2 + max(bias(graph, v) * (2 * sides[v] - 1), 0.0)
        total += float(strength)
    return cut, total


@inline
def flip(graph: Csr, state: State, search: Search, v: int) -> None:
    """Moves v to the other side, and updates the gains."""
    left, search.gain[v] = state.blocks[v], -search.gain[v]
    move(graph.weights, state, v, 1 - left)
    for e in range(graph.indptr[v], graph.indptr[v + 1]):
        u = graph.indices[e]
        search.gain[u] += graph.edge_weights[e] * np.float32(2 - 4 * (state.blocks[u] ^ left))


@inline
def excess_of(state: State, search: Search, side: int) -> float:
    """Returns by how many mean vertices a side is too full."""
    excess = max((state.load[WORK, side] - state.limit[WORK, side]) * search.scale[WORK], 0.0)
    for resource in range(1, len(state.load)):
        excess = max(
            excess, (state.load[resource, side] - state.limit[resource, side]) * search.scale[resource]
        )
    return excess


@inline
def is_better(excess: float, cut: float, best_excess: float, best_cut: float, price: float) -> bool:
    """Returns whether the cut plus the priced excess has fallen by more than rounding."""
    relief = best_excess - excess
    gain = best_cut - cut + (price * relief if relief < 0 or relief > ROUNDING else 0.0)
    return gain > ROUNDING * abs(best_cut)


@inline
def _enqueue(search: Search, side: int, v: int) -> None:
    if side:
        put(search.heaps[1], v, search.gain[v])
    else:
        put(search.heaps[0], v, search.gain[v])


@inline
def _next_side(state: State, search: Search, lean: float, overshoot: float) -> int:
    """Returns the side that is too full, or else that with the best move; -1 if it has none."""
    first, second = search.heaps
    may_first, may_second = count(first) > 0 and state.count[0] > 1, count(second) > 0 and state.count[1] > 1
    if abs(lean) > overshoot:
        side = lean > 0
    elif may_first and may_second and first.keys[1] == second.keys[1]:
        side = state.load[WORK, 1] - state.limit[WORK, 1] > state.load[WORK, 0] - state.limit[WORK, 0]
    else:
        side = not may_first or (may_second and second.keys[1] > first.keys[1])
    return int(side) if (may_second if side else may_first) else -1


@subroutine
def improve(
    graph: Csr, state: State, search: Search, rules: Rules, cut: float, total: float
) -> tuple[float, float, float]:
    """Makes passes while they help. Returns the excess, the cut with the biases, and the price of excess.

    The gains, the `cut` and the `total` must be as `rate` gives them.
    """
    n, sides = len(graph.weights), state.blocks
    for resource in range(len(state.load)):
        search.scale[resource] = (state.count[0] + state.count[1]) / max(
            state.load[resource, 0] + state.load[resource, 1], 1e-300
        )
    price = rules.price * (total + ROUNDING) / n
    excess = excess_of(state, search, 0) + excess_of(state, search, 1)
    loose = 0.25 * price * search.scale[WORK] if price < np.inf else 0.0
    for _ in range(PASSES):
        for i in range(n):
            v = i + rules.first - n * (i + rules.first >= n)
            outside = search.gain[v] - bias(graph, v) * (2 * sides[v] - 1) + search.strength[v]
            if (
                outside > 10 * ROUNDING * search.strength[v]
                or search.gain[v] >= -loose * graph.weights[v, WORK]
            ):
                _enqueue(search, sides[v], v)
        now, made, kept = cut, 0, 0
        lean = excess_of(state, search, 1) - excess_of(state, search, 0)
        while made - kept < rules.patience:
            side = _next_side(state, search, lean, rules.overshoot)
            if side < 0:
                break
            v = pop(search.heaps[1]) if side else pop(search.heaps[0])
            now -= search.gain[v]
            flip(graph, state, search, v)
            search.locked[v], search.moves[made] = True, v
            made += 1
            for e in range(graph.indptr[v], graph.indptr[v + 1]):
                if not search.locked[graph.indices[e]]:
                    _enqueue(search, sides[graph.indices[e]], graph.indices[e])
            first, second = excess_of(state, search, 0), excess_of(state, search, 1)
            lean = second - first
            if is_better(first + second, now, excess, cut, price):
                excess, cut, kept = first + second, now, made
        for i in range(made):
            search.locked[search.moves[i]] = False
            if i >= kept:
                flip(graph, state, search, search.moves[i])
        clear(search.heaps[0])
        clear(search.heaps[1])
        if not kept:
            break
    return excess, cut, price


@inline
def copy(source: np.ndarray, target: np.ndarray, n: int) -> None:
    """Copies n numbers. Assigning to a slice would allocate, which no kernel can."""
    for v in range(n):
        target[v] = source[v]
