"""Builds the graph of clusters, whose edges are the sums of those between their members."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.distributed.messages import total
from hetpart_core.kernels.buckets import bucket
from hetpart_core.kernels.connectivity import Connectivity, add_edges, make_connectivity
from hetpart_core.kernels.csr import NONE_FIXED, WORK, Csr, make_csr
from hetpart_core.kernels.hypergraph import Hypergraph
from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.threads import map_tasks, map_with_worker
from hetpart_core.kernels.types import Int32s
from hetpart_native.batches import is_network
from hetpart_native.multilevel.clustering import Clusters, Rule, make_clusters
from hetpart_native.multilevel.sparsification import sparsified


class Level(NamedTuple):
    graph: Csr
    parent: np.ndarray = np.empty(0, np.int32)  # for each vertex of the next finer graph, its cluster
    member: np.ndarray = np.empty(0, np.int32)  # for each vertex of this graph, one in the next finer
    shard: Any = None  # if the graph is one rank's part of a larger one
    nets: Hypergraph | None = None  # if the objective is counted on them
    stands_in: bool = False  # whether the edges are made from the nets, and not from those of the finer graph

    def summed(self, *own: float) -> Sequence[float]:
        """Returns the sums over all who hold a part of the graph."""
        return own if self.shard is None else total(self.shard.comm, np.array(own, np.float64)).tolist()

    def restrict(self, blocks: np.ndarray) -> np.ndarray:
        """Returns the blocks of the clusters, each taken from one of its members. None stay none."""
        return blocks.take(self.member) if len(blocks) else blocks


def contract(graph: Csr, parent: np.ndarray) -> Level:
    """Returns the graph of any clusters, which count from 0."""
    first, members = bucket(parent, int(parent.max()) + 1)
    clusters = make_clusters(len(parent))._replace(label=parent)
    clusters.following[members[:-1]] = members[1:]
    clusters.following[members[first[1:] - 1]] = -1
    return contract_pieces(graph, clusters, [members[first[:-1]].astype(np.int32)], 1)


def contract_pieces(
    graph: Csr,
    clusters: Clusters,
    pieces: list[np.ndarray],
    threads: int,
    ghosts: int = 0,
    rule: Rule | None = None,
) -> Level:
    """Returns the coarser level. Each piece is a task, and lists the first members of its clusters.

    The labels may go on with those of vertices on other ranks, which are in so many further `ghosts`.
    """
    firsts = list(accumulate(map(len, pieces), initial=0))
    n = firsts[-1]
    indptr, weights = np.zeros(n + 1, np.uint32), np.empty((n, graph.weights.shape[1]))
    member = np.concatenate(pieces)
    fixed = graph.fixed[member] if len(graph.fixed) else None

    rooms = map_tasks(lambda heads: _count_arcs(graph, clusters, heads) + 1, pieces, threads)
    # Each worker needs a number for every cluster. No more take part than keeps those below the graph's size.
    workers, scratch = min(threads, (len(graph.indices) + 4 * graph.n) // n), dict[int, Connectivity]()
    # The pieces are built a few at a time, in the same memory. To be sparsified they must all be there.
    rule = rule if len(pieces) == 1 or is_network(graph) else None
    # Each worker gets four pieces in a wave. Many workers get fewer, so as to hold a quarter of the graph.
    turns = min(4, max(max(len(pieces) // 4, 8) // workers, 1))
    wave = len(pieces) if rule else min(turns * workers, len(pieces))
    # What a thread allocates stays in its own arena once it is freed, and so would be lost to later levels.
    slots = list(accumulate((max(rooms[slot::wave]) for slot in range(wave)), initial=0))
    by_arc = _room_for(slots[-1])

    def build(i: int, worker: int) -> Csr:
        own, slot = slice(firsts[i], firsts[i + 1]), slice(slots[i % wave], slots[i % wave + 1])
        rows = Csr(
            np.empty(len(pieces[i]) + 1, np.uint32),
            by_arc[0][slot],
            by_arc[1][slot],
            weights[own],
            NONE_FIXED,
        )
        scratch[worker] = scratch.get(worker) or make_connectivity(n + ghosts)
        used = contract_clusters(graph, clusters, pieces[i], firsts[i], scratch[worker], rows)
        return Csr(rows.indptr, rows.indices[:used], rows.edge_weights[:used], rows.weights, NONE_FIXED)

    def place(job: tuple[int, Csr, int]) -> None:
        i, part, start = job
        np.add(part.indptr[1:], np.uint32(start), out=indptr[firsts[i] + 1 : firsts[i + 1] + 1])
        own = slice(start, start + len(part.indices))
        indices[own], edge_weights[own] = part.indices, part.edge_weights

    (indices, edge_weights), arcs = _room_for(sum(rooms) * (len(pieces) > 1)), 0
    for first in range(0, len(pieces), wave):
        tasks = range(first, min(first + wave, len(pieces)))
        parts = map_with_worker(build, tasks, workers)
        parts = sparsified(parts, len(graph.indices), rule, threads) if rule else parts
        if len(pieces) == 1:
            return Level(make_csr(*parts[0][:4], fixed), clusters.label, member)
        *starts, arcs = accumulate((len(part.indices) for part in parts), initial=arcs)
        map_tasks(place, list(zip(tasks, parts, starts, strict=True)), threads)
    for array in (indices, edge_weights):
        array.resize(arcs, refcheck=False)
    return Level(make_csr(indptr, indices, edge_weights, weights, fixed), clusters.label, member)


def _room_for(arcs: int) -> tuple[np.ndarray, np.ndarray]:
    return np.empty(arcs, np.uint32), np.empty(arcs, np.float32)


@kernel
def _count_arcs(graph: Csr, clusters: Clusters, heads: Int32s) -> int:
    arcs = 0
    for v in heads:
        while v >= 0:
            arcs += graph.indptr[np.uint32(v + 1)] - graph.indptr[np.uint32(v)]
            v = clusters.following[np.uint32(v)]
    return arcs


@kernel
def contract_clusters(
    graph: Csr, clusters: Clusters, heads: Int32s, first: int, connectivity: Connectivity, rows: Csr
) -> int:
    """Fills the rows of the clusters from `first` on, whose first members are `heads`. Returns the arcs."""
    arcs = rows.indptr[0] = 0
    for cluster in range(len(heads)):
        met, work, v = 0, 0.0, heads[cluster]
        while v >= 0:
            member = np.uint32(v)
            met = add_edges(connectivity, met, graph, clusters.label, member)
            work += graph.weights[member, WORK]
            v = clusters.following[member]
        for other in connectivity.labels[:met]:
            rows.indices[np.uint32(arcs)] = other
            rows.edge_weights[np.uint32(arcs)] = connectivity.weight[other]
            connectivity.weight[other] = -1.0
            arcs += other != first + cluster
        rows.indptr[cluster + 1], rows.weights[cluster, WORK] = arcs, work
    for resource in range(1, graph.weights.shape[1]):
        for cluster, v in enumerate(heads):
            rows.weights[cluster, resource] = 0.0
            while v >= 0:
                rows.weights[cluster, resource] += graph.weights[np.uint32(v), resource]
                v = clusters.following[np.uint32(v)]
    return arcs
