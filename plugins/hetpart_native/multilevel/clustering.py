"""Groups vertices into the clusters that the next coarser graph has as vertices.

This is label propagation with a bound on each cluster's work and members. In the first round a lone vertex
joins the neighbouring cluster with the highest squared connectivity for its work. In later ones any vertex
moves to the cluster that holds it most strongly. Where speed counts, a lone vertex first tries to absorb
its lone neighbours.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.connectivity import Connectivity, make_connectivity
from hetpart_core.kernels.csr import WORK, Csr, fetch_neighbours
from hetpart_core.kernels.jit import inline, kernel, prefetch
from hetpart_core.kernels.random import below
from hetpart_core.kernels.threads import map_chunks
from hetpart_core.kernels.types import Float32s, Int32s
from hetpart_native.batches import Batch, fetch_window, make_batches, run_batches, vertices_of, windows
from hetpart_native.settings import CoarseningSettings

STALLED = 0.9  # a level that keeps this share of the vertices is not worth having
WINDOW = 256  # vertices are visited in a random order within windows, which keeps the cache warm


class Rule(NamedTuple):
    """Which clusters may form."""

    max_work: float
    seed: int
    settings: CoarseningSettings


class Clusters(NamedTuple):
    """A cluster has the number of the vertex that founded it, until in the end they count from 0."""

    label: Int32s  # by vertex
    work: Float32s  # by cluster, as a share of the most that it may have
    members: Int32s  # by cluster: how many; in the end, from the range's start on, the first of them
    following: Int32s  # by vertex: the cluster that it favours, or -1; in the end the next member, or -1


class Scope(NamedTuple):
    """Clusters stay within a range of vertices, and within `blocks` unless that is empty."""

    start: int
    stop: int
    blocks: Int32s


def make_clusters(n: int) -> Clusters:
    label, members, following = (np.empty(n, np.int32) for _ in range(3))
    return Clusters(label, np.empty(n, np.float32), members, following)


@inline
def _move(clusters: Clusters, v: int, work: np.float32, cluster: int) -> bool:
    """Returns whether the cluster that v leaves is now empty."""
    home, target = np.uint32(clusters.label[np.uint32(v)]), np.uint32(cluster)
    clusters.label[np.uint32(v)] = target
    clusters.work[home] -= work
    clusters.members[home] -= 1
    clusters.work[target] += work
    clusters.members[target] += 1
    return clusters.members[home] == 0


@inline
def _admits(clusters: Clusters, rule: Rule, cluster: int, work: np.float32) -> bool:
    has_room = clusters.work[np.uint32(cluster)] + work <= np.float32(1.000001)
    return has_room & (clusters.members[np.uint32(cluster)] < rule.settings.cluster_size)


@inline
def _work_of(graph: Csr, rule: Rule, v: int) -> np.float32:
    return np.float32(graph.weights[np.uint32(v), WORK] * (1 / rule.max_work))


@inline
def _connect(
    graph: Csr, scope: Scope, label: np.ndarray, connectivity: Connectivity, v: int
) -> tuple[int, np.float32]:
    """Returns the number of clusters met, and the heaviest edge that leaves the range."""
    met, beyond, own = np.uint32(0), np.float32(0), np.uint32(v)
    for e in range(graph.indptr[own], graph.indptr[own + np.uint32(1)]):
        u = graph.indices[e]
        if np.uint64(u - scope.start) >= np.uint64(scope.stop - scope.start):
            beyond = max(beyond, graph.edge_weights[e])
        elif len(scope.blocks) == 0 or scope.blocks[u] == scope.blocks[own]:
            cluster = np.uint32(label[u])
            before = connectivity.weight[cluster]
            connectivity.labels[met] = cluster
            met = np.uint32(met + np.uint32(before < 0))
            connectivity.weight[cluster] = max(before, np.float32(0)) + graph.edge_weights[e]
    return int(np.int64(met)), beyond


@inline
def cluster_to_join(
    graph: Csr, scope: Scope, clusters: Clusters, rule: Rule, connectivity: Connectivity, v: int, noise: int
) -> int:
    """Returns the best cluster for a lone vertex, or -1. It waits rather than give up a far heavier edge."""
    (met, beyond), work = _connect(graph, scope, clusters.label, connectivity, v), clusters.work[np.uint32(v)]
    best, rating, held = np.int32(-1), np.float32(0), np.float32(0)
    favourite, strongest, draw = np.int32(-1), np.float32(-1), np.uint32(noise)
    for i in range(np.uint32(met)):
        cluster = connectivity.labels[i]
        weight, connectivity.weight[cluster] = connectivity.weight[cluster], -1.0
        draw = np.uint32(draw * np.uint32(0x2C9277B5) + np.uint32(1))
        own = weight * weight * np.float32(np.int32(4096 + (draw >> np.uint32(24))))
        own *= np.float32(_admits(clusters, rule, cluster, work)) / (
            clusters.work[cluster] + work + np.float32(1e-3)
        )
        best, held = np.int32(cluster) if own > rating else best, weight if own > rating else held
        favourite = np.int32(cluster) if weight > strongest else favourite
        rating, strongest = max(own, rating), max(weight, strongest)
    clusters.following[np.uint32(v)] = favourite
    return int(np.int64(best)) if held >= rule.settings.weakest * max(strongest, beyond) else -1


@inline
def _heaviest(graph: Csr, v: int) -> np.float32:
    heaviest = np.float32(0)
    for e in range(graph.indptr[np.uint32(v)], graph.indptr[np.uint32(v + 1)]):
        heaviest = max(heaviest, graph.edge_weights[e])
    return heaviest


@inline
def _absorb(graph: Csr, scope: Scope, clusters: Clusters, rule: Rule, v: int) -> int:
    """Adds the lone neighbours of a lone vertex to its cluster, and returns how many."""
    own, taken, heaviest = np.uint32(v), 0, _heaviest(graph, v)
    for e in range(graph.indptr[own], graph.indptr[own + np.uint32(1)]):
        u = graph.indices[e]
        if (
            np.uint64(u - scope.start) < np.uint64(scope.stop - scope.start)
            and (clusters.members[u] == 1) & _admits(clusters, rule, own, clusters.work[u])
            and (len(scope.blocks) == 0 or scope.blocks[u] == scope.blocks[own])
            and graph.edge_weights[e] >= rule.settings.weakest * max(heaviest, _heaviest(graph, u))
        ):
            taken += _move(clusters, u, clusters.work[u], own)
    return taken


@inline
def stronger_cluster(
    graph: Csr, scope: Scope, clusters: Clusters, rule: Rule, connectivity: Connectivity, v: int
) -> int:
    """Returns a cluster that holds the vertex more strongly than its own, or -1."""
    met, beyond = _connect(graph, scope, clusters.label, connectivity, v)
    best = home = np.uint32(clusters.label[np.uint32(v)])
    held = connectivity.weight[home]
    strongest = beyond
    work = _work_of(graph, rule, v)
    for cluster in connectivity.labels[:met]:
        weight, connectivity.weight[cluster] = connectivity.weight[cluster], -1.0
        better = (weight > held) & _admits(clusters, rule, cluster, work)
        best = cluster if better else best
        held = weight if better else held
        strongest = max(weight, strongest)
    return int(np.int64(best)) if best != home and held >= rule.settings.weakest * strongest else -1


@inline
def _gather_leftovers(scope: Scope, clusters: Clusters, rule: Rule) -> None:
    """Joins lone vertices with the same favourite, or with none. Stars would not shrink otherwise."""
    waiting, favourite, blocks = -1, clusters.following, scope.blocks
    for v in range(scope.start, scope.stop):
        hub = favourite[v]
        if clusters.members[v] != 1 or clusters.label[v] != v or (hub >= 0 and clusters.members[hub] <= 1):
            continue
        mate = favourite[hub] if hub >= 0 else waiting
        if (
            scope.start <= mate < v
            and favourite[mate] == hub
            and clusters.label[mate] == mate
            and _admits(clusters, rule, mate, clusters.work[v])
            and (len(blocks) == 0 or blocks[mate] == blocks[v])
        ):
            _move(clusters, v, clusters.work[v], mate)
        elif hub >= 0:
            favourite[hub] = v  # a founder has no use for its own entry
        else:
            waiting = v


@inline
def _list_members(scope: Scope, clusters: Clusters) -> int:
    count, heads = 0, clusters.members[scope.start :]
    for v in range(np.uint32(scope.start), np.uint32(scope.stop)):
        clusters.following[v] = count
        count += clusters.members[v] > 0
        clusters.members[v] = -1
    for v in range(np.uint32(scope.start), np.uint32(scope.stop)):
        clusters.label[v] = clusters.following[np.uint32(clusters.label[v])]
    for v in range(np.uint32(scope.start), np.uint32(scope.stop)):
        cluster = np.uint32(clusters.label[v])
        clusters.following[v], heads[cluster] = heads[cluster], v
    return count


@inline
def _isolate(graph: Csr, scope: Scope, clusters: Clusters, rule: Rule) -> None:
    for v in range(np.uint32(scope.start), np.uint32(scope.stop)):
        clusters.label[v], clusters.following[v] = v, -1
        clusters.work[v], clusters.members[v] = _work_of(graph, rule, v), 1


@inline
def _close(scope: Scope, clusters: Clusters, rule: Rule, count: int) -> int:
    if 3 * count > 2 * (scope.stop - scope.start):
        _gather_leftovers(scope, clusters, rule)
    return _list_members(scope, clusters)


@kernel
def cluster_range(
    graph: Csr, scope: Scope, clusters: Clusters, rule: Rule, connectivity: Connectivity
) -> int:
    """Returns the number of clusters."""
    start, stop, count = scope.start, scope.stop, scope.stop - scope.start
    _isolate(graph, scope, clusters, rule)
    for window in range(start, stop, WINDOW):
        shuffle = below(1 << 24, rule.seed - window)
        for i in range(WINDOW):
            lone = np.uint32(
                window + (((i * (shuffle | 1) + (shuffle >> 8)) ^ (shuffle >> 16)) & (WINDOW - 1))
            )
            if lone < stop and clusters.members[lone] == 1:
                taken = _absorb(graph, scope, clusters, rule, lone) if rule.settings.star_levels > 0 else 0
                noise = (shuffle + i) * 0x9E3779B1
                best = (
                    -1 if taken else cluster_to_join(graph, scope, clusters, rule, connectivity, lone, noise)
                )
                count -= taken or (best >= 0 and _move(clusters, lone, clusters.work[lone], best))
    for _ in range(rule.settings.rounds - 1):
        for u in range(start, stop):
            best = stronger_cluster(graph, scope, clusters, rule, connectivity, u)
            count -= best >= 0 and _move(clusters, u, _work_of(graph, rule, u), best)
    return _close(scope, clusters, rule, count)


def cluster_in_batches(graph: Csr, blocks: np.ndarray, clusters: Clusters, rule: Rule, threads: int) -> int:
    """Does as `cluster_range` for the whole of a network."""
    threads = min(threads, len(graph.indices) // graph.n + 1)  # each needs a number for every vertex
    scope, batches, count = Scope(0, graph.n, blocks), make_batches(graph, threads), graph.n
    scratch, targets = dict[int, Connectivity](), np.empty(graph.n, np.int32)

    def propose(lone: bool, batch: Batch, task: int, worker: int) -> None:
        scratch[worker] = scratch.get(worker) or make_connectivity(graph.n)
        _propose(graph, scope, clusters, rule, scratch[worker], targets, lone, batch, task)

    map_chunks(_begin, graph.n, threads, graph, clusters, rule)
    for lone in [True] + [False] * (rule.settings.rounds - 1):
        commit = partial(_commit, graph, clusters, rule, targets, lone)
        count -= int(run_batches(batches, partial(propose, lone), commit, threads))
    return _end(scope, clusters, rule, count)


@kernel
def _begin(graph: Csr, clusters: Clusters, rule: Rule, start: int, stop: int) -> None:
    _isolate(graph, Scope(start, stop, graph.fixed), clusters, rule)


@kernel
def _propose(
    graph: Csr,
    scope: Scope,
    clusters: Clusters,
    rule: Rule,
    connectivity: Connectivity,
    targets: Int32s,
    lone: bool,
    batch: Batch,
    task: int,
) -> None:
    count = batch.starts[task]
    for window in windows(batch, task):
        fetch_window(graph, batch, window)
        for v in vertices_of(batch, task, window):
            if not lone or clusters.members[v] == 1:
                fetch_neighbours(graph, clusters.label, v)
        for v in vertices_of(batch, task, window):
            if not lone:
                best = stronger_cluster(graph, scope, clusters, rule, connectivity, v)
            elif clusters.members[v] == 1:
                best = cluster_to_join(
                    graph, scope, clusters, rule, connectivity, v, below(1 << 30, rule.seed + v)
                )
            else:
                continue
            batch.movers[count], targets[count] = v, best
            count += best >= 0
    batch.counts[task] = count - batch.starts[task]


@kernel
def _commit(graph: Csr, clusters: Clusters, rule: Rule, targets: Int32s, lone: bool, batch: Batch) -> int:
    """Returns how many clusters have vanished."""
    vanished = 0
    for task, count in enumerate(batch.counts):
        end = batch.starts[task] + count
        for i in range(batch.starts[task], end):
            v, target, soon = batch.movers[i], targets[i], targets[min(i + 16, end - 1)]
            prefetch(clusters.members, soon)
            prefetch(clusters.work, soon)
            work, free = _work_of(graph, rule, v), clusters.members[v] == 1 or not lone
            if free and clusters.members[target] > 0 and _admits(clusters, rule, target, work):
                vanished += _move(clusters, v, work, target)
    return vanished


@kernel
def _end(scope: Scope, clusters: Clusters, rule: Rule, count: int) -> int:
    return _close(scope, clusters, rule, count)
