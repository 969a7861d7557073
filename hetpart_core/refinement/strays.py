"""Hands the stray pieces of blocks to their neighbours, and tells which moves would make none."""

import numpy as np

from hetpart_core.kernels.arrays import rows_at
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import inline, kernel, rare
from hetpart_core.kernels.types import Int32s, Int64s
from hetpart_core.model.counting import piece_roots
from hetpart_core.refinement.quotient import boundary_of


def merge_strays(graph: Csr, blocks: np.ndarray, k: int, threads: int = 1) -> bool:
    """Returns whether any piece has joined a neighbour, the one with which it shares the most edge weight.

    Each block keeps its pieces with fixed vertices, or else its heaviest.
    """
    n, pinned = len(blocks), graph.fixed >= 0
    roots = piece_roots(graph.indptr, graph.indices, blocks, threads)
    pieces = np.flatnonzero(roots == np.arange(n))
    if len(pieces) == len(np.unique(blocks[pieces])):
        return False
    lightest_first = pieces[np.argsort(np.bincount(roots, graph.work, n)[pieces], kind="stable")]
    kept = np.zeros(k, np.int64)
    kept[blocks[lightest_first]] = lightest_first
    stray = kept[blocks] != roots
    if len(pinned):
        stray = (stray | np.isin(blocks, blocks[pinned])) & ~np.isin(roots, roots[pinned])
    starts, edges = rows_at(graph.indptr, tails := np.flatnonzero(stray))
    leaving = ~stray[graph.indices[edges]]
    if not leaving.any():
        return False
    tails, edges = np.repeat(tails, np.diff(starts))[leaving], edges[leaving]
    links, link_of = np.unique(
        roots[tails].astype(np.int64) * k + blocks[graph.indices[edges]], return_inverse=True
    )
    weakest_first = links[np.argsort(np.bincount(link_of, graph.edge_weights[edges]), kind="stable")]
    home = blocks.copy()
    home[weakest_first // k] = weakest_first % k
    blocks[:] = home[roots]
    return True


def growth_order(graph: Csr, blocks: np.ndarray) -> np.ndarray:
    """Numbers the vertices so that in each piece all but the first have an earlier neighbour there.

    A piece grows from its innermost vertex, so its border comes late. The next free number is appended.
    """
    n, boundary = graph.n, boundary_of(graph, blocks, 1).astype(np.int64)
    order, inward = np.full(n + 1, -1), np.empty(n, np.int64)
    reached = _grow(graph, blocks, boundary, True, order, inward)
    roots, order[:] = np.append(inward[:reached][::-1], np.flatnonzero(order[:n] < 0)), -1
    order[n] = _grow(graph, blocks, roots, False, order, inward)
    return order


@rare
@kernel
def _grow(graph: Csr, blocks: Int32s, seeds: Int64s, at_once: bool, order: Int64s, queue: Int64s) -> int:
    """Searches breadth first within the blocks, from all seeds `at_once` or from each in turn."""
    head = tail = 0
    for i, seed in enumerate(seeds):
        if order[seed] < 0:
            order[seed], queue[tail] = tail, seed
            tail += 1
        while head < tail and (i == len(seeds) - 1 or not at_once):
            v = queue[head]
            head += 1
            for e in range(graph.indptr[v], graph.indptr[v + 1]):
                u = graph.indices[e]
                if order[u] < 0 and blocks[u] == blocks[v]:
                    order[u], queue[tail] = tail, u
                    tail += 1
    return tail


@inline
def _has_support(graph: Csr, blocks: np.ndarray, order: np.ndarray, u: int, without: int) -> bool:
    for e in range(graph.indptr[u], graph.indptr[u + 1]):
        w = graph.indices[e]
        if w != without and blocks[w] == blocks[u] and order[w] < order[u]:
            return True
    return False


@inline
def is_spare(graph: Csr, blocks: np.ndarray, order: np.ndarray, v: int) -> bool:
    """Returns whether each later neighbour of v in its block has another earlier one.

    Hubs come early, so their long rows are not searched.
    """
    for e in range(graph.indptr[v], graph.indptr[v + 1]):
        u = graph.indices[e]
        if blocks[u] == blocks[v] and order[u] > order[v] and not _has_support(graph, blocks, order, u, v):
            return False
    return True
