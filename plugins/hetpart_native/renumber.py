"""Renumbers a graph so that neighbours lie close in memory. Every later pass is faster for it."""

import numpy as np

from hetpart_core.kernels.arrays import offsets
from hetpart_core.kernels.csr import Csr, make_csr
from hetpart_core.kernels.jit import kernel, prefetch, rare
from hetpart_core.kernels.threads import chunks, copied, map_chunks, map_rows, map_slices, map_tasks
from hetpart_core.kernels.types import Float32s, Float64s, Int64s, Uint8s, Uint32s
from hetpart_core.model.arrays import extremes
from hetpart_core.model.graph import Graph

BALL = 8192
BALL_SEAM = 0.02
LIGHTEST_UNIT = 1e-9  # of the heaviest edge, so that no sum or square overflows a float32


def local_spans(graph: Csr | Graph, size: int, seam: float) -> list[tuple[int, int]]:
    """Ranges of about `size` vertices or more, so few that only the share `seam` of the edges joins them."""
    n = len(graph.work)
    spans = chunks(n, size)
    if len(spans) > 1:
        edges = _sampled_edges(graph)
        while len(spans) > 1 and _far_share(edges, n, len(spans)) > seam:
            spans = chunks(n, size, len(spans) // 2)
    return spans


def ball_order(graph: Graph, threads: int) -> np.ndarray:
    """Breadth-first balls, each grown from the rim of the earlier ones. Needs no coordinates.

    As far as the given order has locality, ranges of it are ordered side by side.
    """
    state, indices = np.zeros(graph.n, np.uint8), graph.indices.view(np.uint32)

    def grow(span: tuple[int, int]) -> np.ndarray:
        order, rim = (np.empty(span[1] - span[0] + 1, np.uint32) for _ in range(2))
        _grow_balls(graph.indptr, indices, state, order, rim, span[0], BALL)
        return order[:-1]

    orders = map_tasks(grow, local_spans(graph, 4 * BALL, BALL_SEAM), threads)
    return orders[0] if len(orders) == 1 else np.concatenate(orders)


@kernel
def _grow_balls(
    indptr: Int64s, indices: Uint32s, state: Uint8s, order: Uint32s, rim: Uint32s, start: int, ball: int
) -> None:
    """Bit 0 of a state says that the vertex is in the order, and bit 1 that it has been on the rim."""
    n, unreached = len(order) - 1, start
    head = tail = rim_head = rim_tail = 0
    while head < n:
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


def renumbered(graph: Graph, order: np.ndarray, threads: int) -> Csr:
    """Vertex i of the result is vertex `order[i]`. A light edge weighs one."""
    n, old, spans = graph.n, graph.indices.view(np.uint32), chunks(graph.n)
    rank, first, indptr = np.empty(n, np.uint32), np.empty(n, np.uint32), np.zeros(n + 1, np.uint32)
    before = offsets(map_chunks(_rank, n, threads, graph.indptr, order, rank, first, indptr)).astype(
        np.uint32
    )
    ends = [indptr[start + 1 : stop + 1] for start, stop in spans]
    map_tasks(lambda i: np.add(ends[i], before[i], out=ends[i]), range(1, len(spans)), threads)
    indices, weights = np.empty(len(old), np.uint32), np.empty(len(old), np.float32)
    given = _edge_weights(graph, threads)
    map_rows(_copy_rows, n, len(old), threads, old, *given, first, rank, indptr, indices, weights)
    work = _reordered(graph.work, order, threads)
    size = work if graph.size is graph.work else _reordered(graph.size, order, threads)
    return make_csr(indptr, indices, weights, work, size)


def in_order(graph: Graph, threads: int) -> Csr:
    """As `renumbered`, for the order that the graph has."""
    given, unit = _edge_weights(graph, threads)
    weights = copied(
        given / unit if len(given) else np.broadcast_to(1.0, len(graph.indices)), np.float32, threads
    )
    return make_csr(graph.indptr, graph.indices, weights, graph.work, graph.size)


def _reordered(weights: np.ndarray, order: np.ndarray, threads: int) -> np.ndarray:
    if len(set(extremes(weights, threads))) == 1:
        return weights
    moved = np.empty_like(weights)
    map_slices(lambda own: weights.take(order[own], out=moved[own], mode="clip"), len(order), threads)
    return moved


def _edge_weights(graph: Graph, threads: int) -> tuple[np.ndarray, float]:
    """Empty where all are alike, and their unit: the lower quartile, as cuts consist of light edges."""
    weights = graph.edge_weights
    if weights is None or not (heaviest := extremes(weights, threads)[1]):
        return np.empty(0), 1.0
    sample = np.sort(np.append(weights[:: len(weights) // 4096 | 1], heaviest))
    sample = sample[sample > 0]
    return weights, max(sample[len(sample) // 4], LIGHTEST_UNIT * heaviest)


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
        weights[e] = old_weights[indices[e]] / unit if len(old_weights) else 1.0
        indices[e] = old[indices[e]]
    for e in range(indptr[start], indptr[stop]):
        indices[e] = rank[indices[e]]


def far_edges(graph: Csr | Graph, parts: int) -> float:
    """The share of a sample of edges whose ends fall into different ones of so many ranges of vertices."""
    return _far_share(_sampled_edges(graph), len(graph.work), parts)


def _sampled_edges(graph: Csr | Graph) -> np.ndarray:
    arcs = np.arange(0, len(graph.indices), len(graph.indices) // 1000 + 1, dtype=graph.indptr.dtype)
    return np.array([np.searchsorted(graph.indptr, arcs, side="right") - 1, graph.indices[arcs]], np.int64)


def _far_share(edges: np.ndarray, n: int, parts: int) -> float:
    tails, heads = edges * parts // n
    return float(np.count_nonzero(tails != heads) / max(len(tails), 1))


def subgraph(graph: Csr, chosen: np.ndarray) -> Csr:
    """The chosen vertices, in their order, with the edges among them."""
    n, room = len(chosen), len(graph.indices) + 1
    own = Csr(
        np.empty(n + 1, np.uint32), np.empty(room, np.uint32), np.empty(room, np.float32), *np.empty((2, n))
    )
    arcs = copy_inner_edges(graph, chosen.astype(np.uint32), np.zeros(len(graph.work), np.uint32), own)
    return make_csr(own.indptr, own.indices[:arcs], own.edge_weights[:arcs], own.work, own.size)


@rare
@kernel
def copy_inner_edges(graph: Csr, chosen: Uint32s, place: Uint32s, own: Csr) -> int:
    """Returns the number of arcs. Tasks may share the scratch `place`: what it says is checked."""
    arcs = own.indptr[0] = 0
    for i, v in enumerate(chosen):
        place[v], own.work[i], own.size[i] = i, graph.work[v], graph.size[v]
    for i, v in enumerate(chosen):
        for e in range(graph.indptr[v], graph.indptr[v + 1]):
            j = min(place[graph.indices[e]], np.uint32(len(chosen) - 1))
            own.indices[arcs], own.edge_weights[arcs] = j, graph.edge_weights[e]
            arcs += chosen[j] == graph.indices[e]
        own.indptr[i + 1] = arcs
    return arcs
