"""Copies an adjacency structure while checking that it is that of a simple undirected graph."""

import numpy as np

from hetpart_core.kernels.arrays import frozen
from hetpart_core.kernels.jit import inline, kernel, rare
from hetpart_core.kernels.random import mix
from hetpart_core.kernels.threads import map_rows, map_slices
from hetpart_core.kernels.types import Int32s, Int64s

LONGEST_SORTED = 256  # insertion sort is quadratic; longer rows out of order go the slow way


def copy_if_simple(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray | None, threads: int
) -> tuple[np.ndarray, np.ndarray | None, int] | None:
    """Returns sorted rows' indices and weights and the count of self-loops, or None if more needs mending.

    Self-loops are dropped, also from the int64 `indptr`, in place. Invalid indices give None too.
    """
    copy = np.empty(len(indices), np.int32)
    weights = None if weights is None else _without_minus_zero(weights, threads)
    bits = np.empty(0, np.int64) if weights is None else weights.view(np.int64)
    source = frozen(indices, np.int32 if indices.dtype == np.int32 else np.int64)
    outcomes = map_rows(
        _copy_rows, len(indptr) - 1, len(indices), threads, frozen(indptr, np.int64), source, copy, bits
    )
    fine, digests, loops = zip(*outcomes, strict=True)
    if not all(fine) or sum(digests) % 2**64:
        return None
    arcs = _drop_loops(indptr, copy, bits) if any(loops) else len(copy)
    return copy[:arcs], None if weights is None else weights[:arcs], sum(loops)


@rare
@kernel
def _drop_loops(indptr: Int64s, indices: Int32s, bits: Int64s) -> int:
    arcs = first = np.uint64(0)
    for v in range(len(indptr) - 1):
        for e in range(first, np.uint64(indptr[v + 1])):
            indices[arcs] = indices[e]
            if len(bits):
                bits[arcs] = bits[e]
            arcs += np.uint64(indices[e] != v)
        first, indptr[v + 1] = np.uint64(indptr[v + 1]), arcs
    return int(np.int64(arcs))


def _without_minus_zero(weights: np.ndarray, threads: int) -> np.ndarray:
    copy = np.empty(len(weights))
    map_slices(lambda own: np.add(weights[own], 0.0, out=copy[own]), len(copy), threads)
    return copy


@inline
def _sort_row(indices: np.ndarray, bits: np.ndarray, first: int, end: int) -> bool:
    """Returns whether the row is now strictly ascending."""
    if end - first > LONGEST_SORTED:
        return False
    for e in range(first + 1, end):
        while e > first and indices[e - 1] >= indices[e]:
            if indices[e - 1] == indices[e]:
                return False
            indices[e - 1], indices[e] = indices[e], indices[e - 1]
            if len(bits):
                bits[e - 1], bits[e] = bits[e], bits[e - 1]
            e -= 1
    return True


@kernel
def _copy_rows(
    indptr: Int64s, indices: Int32s | Int64s, copy: Int32s, bits: Int64s, start: int, stop: int
) -> tuple[bool, np.uint64, int]:
    """Copies and sorts rows. Each edge's hash is added at one end and subtracted at the other."""
    n = len(indptr) - 1
    digest = np.uint64(0)
    fine, loops = True, 0
    for v in range(start, stop):
        previous, ascending = -1, True
        for e in range(np.uint32(indptr[v]), np.uint32(indptr[v + 1])):
            u = indices[e]
            copy[e] = u
            fine &= (u >= 0) & (u < n)
            loops += u == v
            ascending &= u > previous
            previous = u
            mark = mix((min(u, v) << 32) + max(u, v))
            if len(bits):
                mark = mix(mark + np.uint64(bits[e]))
            digest += (mark if u > v else np.uint64(0) - mark) * np.uint64(u != v)
        if not ascending:
            fine &= _sort_row(copy, bits, indptr[v], indptr[v + 1])
    return fine, digest, loops
