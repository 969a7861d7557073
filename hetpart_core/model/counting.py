"""Counts what each block holds, and the connected pieces."""

import numpy as np

from hetpart_core.kernels.arrays import frozen
from hetpart_core.kernels.jit import compare_and_swap, inline, kernel
from hetpart_core.kernels.threads import ARCS_PER_TASK, chunks, copied, map_chunks, map_rows, map_tasks
from hetpart_core.kernels.types import Float64Table, Int32s, Uint32s


def tally(blocks: np.ndarray, weights: np.ndarray, k: int, threads: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Returns the number of vertices in each block, and a row of sums for each column of the weights."""
    blocks = frozen(blocks, np.int32)

    def count(span: tuple[int, int]) -> np.ndarray:
        sums = np.zeros((1 + weights.shape[1], k))
        _tally(blocks, weights, sums, *span)
        return sums

    first, *others = map_tasks(count, chunks(len(blocks), max(ARCS_PER_TASK // 2, 8 * k), 32), threads)
    sums = sum(others, first)
    return sums[0].astype(np.int64), sums[1:]


@kernel
def _tally(blocks: Int32s, weights: Float64Table, sums: Float64Table, start: int, stop: int) -> None:
    for column in range(weights.shape[1]):
        v = start
        while v < stop:  # summing a run of one block in a register keeps the additions from waiting on memory
            block, first, load = np.uint32(blocks[np.uint32(v)]), v, 0.0
            while v < stop and blocks[np.uint32(v)] == block:
                load += weights[np.uint32(v), column]
                v += 1
            sums[0, block] += (v - first) * (column == 0)
            sums[1 + column, block] += load


def piece_roots(indptr: np.ndarray, indices: np.ndarray, blocks: np.ndarray, threads: int = 1) -> np.ndarray:
    """Returns for each vertex the lowest one that it reaches without leaving its block."""
    n, roots = len(blocks), np.arange(len(blocks), dtype=np.uint32)
    rows = copied(indptr, np.uint32, threads), frozen(indices.view(np.uint32))
    map_rows(_unite, n, len(indices), threads, *rows, frozen(blocks, np.int32), roots)
    found = np.empty_like(roots)
    map_chunks(_find_all, n, threads, roots, found)
    return found


@inline
def _find(parent: np.ndarray, v: np.uint32) -> np.uint32:
    """Returns the root. A parent is always lower, so a shortcut stays true whatever other threads do."""
    above = parent[v]
    while above != v:
        if parent[above] != above:
            parent[v] = parent[above]
        v, above = above, parent[above]
    return v


@kernel
def _unite(indptr: Uint32s, indices: Uint32s, blocks: Int32s, parent: Uint32s, start: int, stop: int) -> None:
    for v in range(start, stop):
        root = v
        for e in range(indptr[v], indptr[v + 1]):
            other = np.int64(indices[e])
            if other < v and blocks[other] == blocks[v]:
                while root != other:
                    root, other = _find(parent, root), _find(parent, other)
                    low, high = min(root, other), max(root, other)
                    if low == high or compare_and_swap(parent, high, high, low):
                        root = other = low


@kernel
def _find_all(parent: Uint32s, roots: Uint32s, start: int, stop: int) -> None:
    for v in range(start, stop):
        roots[v] = _find(parent, v)
