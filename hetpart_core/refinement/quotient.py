"""The boundary of a partition, and its quotient graph: a vertex for each block, arcs between neighbours."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import offsets
from hetpart_core.kernels.buckets import Buckets, bucket, members
from hetpart_core.kernels.connectivity import (
    Connectivity,
    add_edges,
    clear_edges,
    make_connectivity,
    weight_to,
)
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.threads import VERTICES_PER_TASK, map_rows, map_tasks
from hetpart_core.kernels.types import Bools, Float32s, Int32s, Int64s, Uint32s


class Quotient(NamedTuple):
    indptr: Int64s  # the arcs that leave each block
    tails: Int32s  # by arc, as are all that follow
    heads: Int32s
    cut: Float32s  # weight of the edges between the two blocks
    gain: Float32s  # of the best single move along the arc
    lengths: Int64s  # how many vertices of the tail touch the head
    fronts: Buckets  # those vertices; on ranks, the own ones


def narrow_to_boundary(graph: Csr, blocks: np.ndarray, marks: np.ndarray, threads: int) -> np.ndarray:
    """Clears the marks of vertices with no neighbour in another block, and returns the others."""
    found = np.empty(len(marks), np.uint32)
    spans = map_rows(_narrow, len(marks), len(graph.indices) // 2, threads, graph, blocks, marks, found)
    return np.concatenate([found[start:end] for start, end in spans])


def boundary_of(graph: Csr, blocks: np.ndarray, threads: int) -> np.ndarray:
    return narrow_to_boundary(graph, blocks, np.ones(graph.n, np.bool_), threads)


@kernel
def _narrow(
    graph: Csr, blocks: Int32s, marks: Bools, found: Uint32s, start: int, stop: int
) -> tuple[int, int]:
    end = start
    for v in range(start, stop):
        if marks[v]:
            foreign = False
            for e in range(graph.indptr[v], graph.indptr[v + 1]):
                foreign |= blocks[graph.indices[e]] != blocks[v]
            marks[v] = foreign
            found[end] = v
            end += foreign
    return start, end


def quotient_of(graph: Csr, blocks: np.ndarray, k: int, boundary: np.ndarray, threads: int) -> Quotient:
    """Returns the quotient graph. `boundary` must hold every boundary vertex, and may hold others."""
    by_block = bucket(blocks[boundary], k, boundary)
    tasks = max(1, min(threads, 4 * len(boundary) // VERTICES_PER_TASK))
    cuts = np.searchsorted(by_block.first, np.arange(1, tasks) * len(boundary) // tasks).tolist()

    def build(span: tuple[int, int]) -> tuple[np.ndarray, ...]:
        own = by_block.items[by_block.first[span[0]] : by_block.first[span[1]]]
        room = int((graph.indptr[own + 1] - graph.indptr[own]).sum())
        most = min(room, (span[1] - span[0]) * k)
        arcs = _Arcs(*(np.empty(most, kind) for kind in (np.int32, np.int32, np.float32, np.float32)))
        arc_of, vertices = np.empty(room, np.int32), np.empty(room, np.uint32)
        scratch = make_connectivity(k), np.full(k, -1, np.int32)
        count, entries = _collect(graph, blocks, by_block, arcs, arc_of, vertices, *scratch, *span)
        fronts = bucket(arc_of[:entries], count, vertices[:entries])
        return *(array[:count] for array in arcs), np.diff(fronts.first), fronts.items

    parts = map_tasks(build, list(zip([0, *cuts], [*cuts, k], strict=True)), threads)
    tails, heads, cut, gain, lengths, vertices = map(np.concatenate, zip(*parts, strict=True))
    first = offsets(lengths)
    indptr, fronts = np.searchsorted(tails, np.arange(k + 1)), Buckets(first.astype(np.uint32), vertices)
    return Quotient(indptr, tails, heads, cut, gain, np.diff(first), fronts)


class _Arcs(NamedTuple):
    tails: Int32s
    heads: Int32s
    cut: Float32s
    gain: Float32s


@kernel
def _collect(
    graph: Csr,
    blocks: Int32s,
    by_block: Buckets,
    arcs: _Arcs,
    arc_of: Int32s,
    vertices: Uint32s,
    connectivity: Connectivity,
    arc_to: Int32s,
    start: int,
    stop: int,
) -> tuple[int, int]:
    count = entries = 0
    for block in range(start, stop):
        first = count
        for v in members(by_block, block):
            met = add_edges(connectivity, 0, graph, blocks, v)
            for head in connectivity.labels[:met]:
                if head == block:
                    continue
                if arc_to[head] < first:
                    arc_to[head] = count
                    arcs.tails[count], arcs.heads[count] = block, head
                    arcs.cut[count], arcs.gain[count] = 0.0, -np.inf
                    count += 1
                arc = arc_to[head]
                arcs.cut[arc] += connectivity.weight[head]
                arcs.gain[arc] = max(
                    arcs.gain[arc], connectivity.weight[head] - weight_to(connectivity, block)
                )
                arc_of[entries], vertices[entries] = arc, v
                entries += 1
            clear_edges(connectivity, met)
    return count, entries
