"""Makes rows that are spread over ranks those of a simple undirected graph."""

from typing import Any

import numpy as np

from hetpart_core.distributed.messages import ExchangePlan, total
from hetpart_core.kernels.arrays import frozen
from hetpart_core.kernels.jit import inline, kernel
from hetpart_core.kernels.random import mix
from hetpart_core.kernels.types import Int64s
from hetpart_core.model.graph import Mended, merge_arcs

LONGEST_UNSORTED = 256  # looking for repeats is quadratic; longer rows out of order go the slow way

Edges = tuple[np.ndarray, np.ndarray, np.ndarray | None]  # indptr, indices and weights


def simplified(comm: Any, bounds: np.ndarray, edges: Edges) -> tuple[Edges, Mended]:
    """Returns symmetric rows without self-loops or repeats. Simple rows cost one pass and one reduction."""
    indptr, indices, weights = edges
    first = int(bounds[comm.rank])
    bits = np.empty(0, np.int64) if weights is None else (weights + 0.0).view(np.int64)
    own_loops, repeats, asymmetry = _examine(frozen(indptr, np.int64), frozen(indices, np.int64), bits, first)
    loops, repeats, asymmetry = total(comm, np.array([own_loops, repeats, asymmetry], np.uint64)).tolist()
    if not (own_loops or repeats or asymmetry):
        return edges, Mended(loops)
    tails = np.repeat(np.arange(first, bounds[comm.rank + 1]), np.diff(indptr))
    proper = tails != indices
    tails, indices, weights = tails[proper], indices[proper], None if weights is None else weights[proper]
    mended = Mended(loops)
    if repeats or asymmetry:
        tails, indices, weights, counts = _symmetrized(comm, bounds, tails, indices, weights)
        repeated, one_way, unequal = total(comm, counts).tolist()
        mended = Mended(loops, repeated, one_way, unequal // 2)
    return (np.searchsorted(tails, np.arange(first, bounds[comm.rank + 1] + 1)), indices, weights), mended


def _symmetrized(
    comm: Any, bounds: np.ndarray, tails: np.ndarray, heads: np.ndarray, weights: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None, list[int]]:
    """Sends each arc, reversed, to the rank of its head, and merges equal arcs as `merge_arcs` does."""
    given, by_head, first = len(tails), np.argsort(heads), bounds[comm.rank]
    plan = ExchangePlan(comm, np.searchsorted(heads[by_head], bounds))
    tails, heads = np.append(tails, plan.send(heads[by_head])), np.append(heads, plan.send(tails[by_head]))
    weights = None if weights is None else np.append(weights, plan.send(weights[by_head]))
    columns, heads = np.unique(heads, return_inverse=True)  # two global numbers might overflow one key
    arcs, weights, counts = merge_arcs((tails - first) * len(columns) + heads, weights, given)
    return first + arcs // len(columns), columns[arcs % len(columns)], weights, counts


@inline
def _may_repeat(indices: np.ndarray, start: int, stop: int) -> bool:
    if stop - start > LONGEST_UNSORTED:
        return True
    repeats = False
    for e in range(start, stop):
        for earlier in range(start, e):
            repeats |= indices[earlier] == indices[e]
    return repeats


@kernel
def _examine(indptr: Int64s, indices: Int64s, bits: Int64s, first: int) -> tuple[int, int, Any]:
    """Counts self-loops and rows that may hold repeats, and adds a hash whose total is zero if symmetric."""
    loops = repeats = 0
    digest = np.uint64(0)
    for row in range(len(indptr) - 1):
        v, previous, ascending = first + row, -1, True
        for e in range(np.uint32(indptr[row]), np.uint32(indptr[row + 1])):
            u = indices[e]
            ascending &= u > previous
            previous = u
            mark = mix(min(u, v) * 0x2545F4914F6CDD1D + max(u, v))
            if len(bits):
                mark = mix(mark + np.uint64(bits[e]))
            loops += u == v
            digest += mark * np.uint64((u > v) - (u < v))
        if not ascending:
            repeats += _may_repeat(indices, indptr[row], indptr[row + 1])
    return loops, repeats, digest
