"""Contracts each group of a graph's vertices to one vertex, summing all weights in double precision."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import offsets
from hetpart_core.kernels.buckets import Buckets, bucket, members
from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.threads import ARCS_PER_TASK, chunks, map_with_worker
from hetpart_core.kernels.types import Float64s, Int32s, Int64s
from hetpart_core.model.graph import Graph, with_nets
from hetpart_core.model.nets import merged_nets


class _Rows(NamedTuple):
    indptr: Int64s
    indices: Int32s
    weights: Float64s  # empty where all are 1


def quotient_graph(graph: Graph, parent: np.ndarray, threads: int) -> Graph:
    """Returns the graph of the groups, none of them fixed. Vertex v is in group `parent[v]`, from 0 on."""
    n = int(parent.max()) + 1
    groups, degrees, places = bucket(parent, n), np.empty(n, np.int64), dict[int, np.ndarray]()
    given = _Rows(
        graph.indptr, graph.indices, np.empty(0) if graph.edge_weights is None else graph.edge_weights
    )
    room = offsets(np.bincount(parent, np.diff(graph.indptr)).astype(np.int64))

    def build(span: tuple[int, int], worker: int) -> tuple[np.ndarray, np.ndarray]:
        most = room[span[1]] - room[span[0]] + 1
        own = _Rows(degrees, np.empty(most, np.int32), np.empty(most))
        if worker not in places:
            places[worker] = np.full(n, -1, np.int32)
        arcs = _merge_rows(given, parent, groups, own, places[worker], *span)
        return own.indices[:arcs], own.weights[:arcs]

    # Each thread has an array over all groups. Together these must take less memory than the graph.
    spans = chunks(n, max(1, ARCS_PER_TASK * n // (len(graph.indices) + 1)))
    parts = map_with_worker(build, spans, min(threads, (len(graph.indices) + 4 * graph.n) // n))
    indices, weights = map(np.concatenate, zip(*parts, strict=True))

    def summed(columns: np.ndarray) -> np.ndarray:
        return np.stack([np.bincount(parent, column) for column in columns.T], axis=1)

    count = np.diff(groups.first)
    merged = Graph.from_csr(
        offsets(degrees),
        indices,
        edge_weights=weights,
        work=np.bincount(parent, graph.work) if graph.phases is None else None,
        size=None if graph.size is graph.work else np.bincount(parent, graph.size),
        coords=None if graph.coords is None else summed(graph.coords / count[parent, None]),
        phases=None if graph.phases is None else summed(graph.phases),
        threads=threads,
    )
    return merged if graph.nets is None else with_nets(merged, merged_nets(graph.nets, parent))


@kernel
def _merge_rows(
    given: _Rows, parent: Int32s, groups: Buckets, own: _Rows, place: Int32s, start: int, stop: int
) -> int:
    """Writes the groups' rows and degrees to `own` and counts their arcs. `place` starts and ends as -1."""
    arcs = 0
    for group in range(start, stop):
        first = arcs
        for v in members(groups, group):
            for e in range(np.uint64(given.indptr[v]), np.uint64(given.indptr[v + 1])):
                head = np.uint32(parent[np.uint32(given.indices[e])])
                if head != group:
                    if place[head] < 0:
                        place[head], own.indices[arcs], own.weights[arcs] = arcs - first, head, 0.0
                        arcs += 1
                    own.weights[np.uint64(first + place[head])] += (
                        given.weights[e] if len(given.weights) else 1.0
                    )
        for head in own.indices[first:arcs]:
            place[head] = -1
        own.indptr[group] = arcs - first
    return arcs
