"""Renumbers a graph so that neighbours lie close in memory. Every later pass is faster for it."""

from typing import Any

import numpy as np

from hetpart_core.kernels.arrays import offsets
from hetpart_core.kernels.csr import Csr, empty_csr, make_csr
from hetpart_core.kernels.jit import kernel, prefetch, rare
from hetpart_core.kernels.random import sample_of, sampled_arcs
from hetpart_core.kernels.threads import (
    VERTICES_PER_TASK,
    chunks,
    copied,
    map_chunks,
    map_rows,
    map_slices,
    map_tasks,
)
from hetpart_core.kernels.types import Float32s, Float64s, Int64s, Uint8s, Uint32s
from hetpart_core.model.arrays import extremes
from hetpart_core.model.graph import Graph

SEAM = 0.06  # the share of the edges that may leave the ranges of vertices in which tasks coarsen
SCATTERED = 0.15  # a numbering is not local if a larger share of the edges joins its two halves
LEAVING = 0.6  # the share of a ball's arcs that leave it in a small world
LIGHTEST_UNIT = 1e-9  # of the heaviest edge, so that no sum or square overflows a float32


def local_spans(graph: Csr | Graph, size: int, seam: float = SEAM) -> list[tuple[int, int]]:
    """Returns ranges of `size` vertices or more, between which at most the share `seam` of edges runs."""
    count = len(chunks(graph.n, size))
    ends = _sampled_ends(graph) if count > 1 else None
    while count > 1 and _far_share(ends, graph.n, count) > seam:
        count //= 2
    return chunks(graph.n, size, count)


def ball_order(graph: Graph, threads: int) -> np.ndarray:
    """Returns the vertices in breadth-first balls, each grown from the rim of the earlier ones.

    As far as the given order has locality, ranges of it are ordered side by side.
    """
    state = np.zeros(graph.n, np.uint8)

    def grow(span: tuple[int, int]) -> np.ndarray:
        return _balls(graph, state, *span, span[1] - span[0])

    orders = map_tasks(grow, local_spans(graph, 4 * VERTICES_PER_TASK, SEAM / 3), threads)
    return orders[0] if len(orders) == 1 else np.concatenate(orders)


def is_small_world(graph: Graph) -> bool:
    """Returns whether most edges leave even a ball. No order then keeps neighbours together."""
    if graph.n < 4 * VERTICES_PER_TASK or far_edges(graph, 2) <= SCATTERED:
        return False
    inside = np.zeros(graph.n, np.uint8)
    ball = _balls(graph, inside.copy(), 0, graph.n, min(VERTICES_PER_TASK, graph.n // 32))
    inside[ball], before = 1, offsets(graph.indptr[ball + 1] - graph.indptr[ball])
    arcs = sample_of(before[-1])
    rows = np.searchsorted(before, arcs, "right") - 1
    heads = graph.indices[graph.indptr[ball[rows]] + arcs - before[rows]]
    return bool(np.count_nonzero(inside[heads] == 0) > LEAVING * len(arcs))


def _balls(graph: Graph, state: np.ndarray, start: int, stop: int, count: int) -> np.ndarray:
    """Returns the first so many vertices of a range's order."""
    order, rim = (np.empty(stop - start + 1, np.uint32) for _ in range(2))
    _grow_balls(
        graph.indptr, graph.indices.view(np.uint32), state, order, rim, start, VERTICES_PER_TASK, count
    )
    return order[:count]


@kernel
def _grow_balls(
    indptr: Int64s,
    indices: Uint32s,
    state: Uint8s,
    order: Uint32s,
    rim: Uint32s,
    start: int,
    ball: int,
    count: int,
) -> None:
    """Fills the order. Bit 0 of a state says that the vertex is in it, and bit 1 that it was on the rim."""
    n, unreached = len(order) - 1, start
    head = tail = rim_head = rim_tail = 0
    while head < count:
        while rim_head < rim_tail or unreached < start + n:  # or else all that remain are queued
            if rim_head < rim_tail:
                seed = rim[rim_head]
                rim_head += 1
            else:
                seed = unreached
                unreached += 1
            if not state[seed] & 1:
                state[seed] |= 1
                order[tail] = seed
                tail += 1
                break
        end = head + ball
        while head < min(tail, end):
            v = order[head]
            head += 1
            prefetch(indices, indptr[order[min(head + 8, tail - 1)]])
            for e in range(np.uint32(indptr[v]), np.uint32(indptr[v + 1])):
                u = indices[e] if np.uint64(indices[e] - start) < np.uint64(n) else v
                order[tail] = u
                tail += 1 - (state[u] & 1)
                state[u] |= 1
                prefetch(indptr, u)
        # What waits in the queue is the rim. What was on a rim before stays, which bounds the work.
        waiting, tail = tail, head
        for u in order[head:waiting]:
            if state[u] & 2:
                order[tail] = u
                tail += 1
            else:
                state[u] = 2
                rim[rim_tail] = u
                rim_tail += 1


def renumbered(graph: Graph, order: np.ndarray | None, weights: np.ndarray, unit: float, threads: int) -> Csr:
    """Returns the graph whose vertex i is vertex `order[i]`, with edge weights in this unit."""
    given = graph.edge_weights if graph.edge_weights is not None and unit else np.empty(0)
    n, old, spans = graph.n, graph.indices.view(np.uint32), chunks(graph.n)
    if order is None:
        scaled = copied(given / unit, np.float32, threads) if len(given) else None
        return make_csr(graph.indptr, old, scaled, weights, graph.fixed)
    rank, first, own = np.empty(n, np.uint32), np.empty(n, np.uint32), empty_csr(n, len(old), 0)
    before = offsets(map_chunks(_rank, n, threads, graph.indptr, order, rank, first, own.indptr)).astype(
        np.uint32
    )
    ends = [own.indptr[start + 1 : stop + 1] for start, stop in spans]
    map_tasks(lambda i: np.add(ends[i], before[i], out=ends[i]), range(1, len(spans)), threads)
    map_rows(_copy_rows, n, len(old), threads, old, given, unit, first, rank, *own[:3])
    if len(set(extremes(weights, threads))) > 1:
        unordered, weights = weights, np.empty_like(weights)
        map_slices(lambda some: unordered.take(order[some], 0, weights[some], "clip"), n, threads)
    fixed = None if graph.fixed is None else graph.fixed[order]
    return make_csr(own.indptr, own.indices, own.edge_weights if len(given) else None, weights, fixed)


def edge_unit(graph: Graph, threads: int) -> float:
    """Returns the lower quartile of the edge weights, as cuts consist of light edges; 0 if there are none."""
    weights = graph.edge_weights
    if weights is None or not (heaviest := extremes(weights, threads)[1]):
        return 0.0
    sample = np.sort(np.append(weights[sample_of(len(graph.indices))], heaviest))
    sample = sample[sample > 0]
    return max(sample[len(sample) // 4], LIGHTEST_UNIT * heaviest)


@kernel
def _rank(
    old: Int64s, order: Uint32s, rank: Uint32s, first: Uint32s, indptr: Uint32s, start: int, stop: int
) -> int:
    """Returns the number of arcs, from whose first `indptr` counts so far."""
    arcs = 0
    for i in range(start, stop):
        v = order[i]
        arcs += old[v + 1] - old[v]
        rank[v], first[i], indptr[i + 1] = i, old[v], arcs
    return arcs


@kernel
def _copy_rows(
    old: Uint32s,
    old_weights: Float64s,
    unit: float,
    first: Uint32s,
    rank: Uint32s,
    indptr: Uint32s,
    indices: Uint32s,
    weights: Float32s,
    start: int,
    stop: int,
) -> None:
    # Three loops whose loads do not depend on each other let many cache misses overlap.
    for i in range(start, stop):
        for j in range(indptr[i + 1] - indptr[i]):
            indices[np.uint32(indptr[i] + j)] = first[i] + j
    for e in range(indptr[start], indptr[stop]):
        if len(old_weights):
            weights[e] = old_weights[indices[e]] / unit
        indices[e] = old[indices[e]]
    for e in range(indptr[start], indptr[stop]):
        indices[e] = rank[indices[e]]


def far_edges(graph: Csr | Graph, parts: int) -> float:
    """Returns the share of a sample of edges that join different ones of so many ranges of vertices."""
    return _far_share(_sampled_ends(graph), graph.n, parts)


def _sampled_ends(graph: Csr | Graph) -> np.ndarray:
    tails, arcs = sampled_arcs(graph)
    return np.array([tails, graph.indices[arcs]], np.int64)


def _far_share(ends: Any, n: int, parts: int) -> float:
    tails, heads = ends * parts // n
    return float(np.count_nonzero(tails != heads) / max(len(tails), 1))


def subgraph(graph: Csr, chosen: np.ndarray) -> Csr:
    """Returns the chosen vertices, in their order, with the edges among them."""
    own = empty_csr(len(chosen), len(graph.indices) + 1, 0)
    arcs = copy_inner_edges(graph, chosen.astype(np.uint32), np.zeros(graph.n, np.uint32), own)
    fixed = graph.fixed[chosen] if len(graph.fixed) else None
    return make_csr(own.indptr, own.indices[:arcs], own.edge_weights[:arcs], graph.weights[chosen], fixed)


@rare
@kernel
def copy_inner_edges(graph: Csr, chosen: Uint32s, place: Uint32s, own: Csr) -> int:
    """Returns the number of arcs. Tasks may share the scratch `place`: what it says is checked."""
    arcs = own.indptr[0] = 0
    for i, v in enumerate(chosen):
        place[v] = i
    for i, v in enumerate(chosen):
        for e in range(graph.indptr[v], graph.indptr[v + 1]):
            j = min(place[graph.indices[e]], np.uint32(len(chosen) - 1))
            own.indices[arcs], own.edge_weights[arcs] = j, graph.edge_weights[e]
            arcs += chosen[j] == graph.indices[e]
        own.indptr[i + 1] = arcs
    return arcs
