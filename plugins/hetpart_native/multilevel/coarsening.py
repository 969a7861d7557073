"""Contracts clusters, level after level."""

from collections.abc import Callable
from itertools import accumulate

import numpy as np

from hetpart_core.kernels.connectivity import Connectivity
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.threads import ARCS_PER_TASK, VERTICES_PER_TASK, chunks, map_tasks
from hetpart_native.batches import is_network
from hetpart_native.instance import Instance
from hetpart_native.multilevel.clustering import (
    STALLED,
    Clusters,
    Rule,
    Scope,
    cluster_in_batches,
    cluster_range,
    make_clusters,
)
from hetpart_native.multilevel.contraction import Level, contract_pieces
from hetpart_native.nets.contraction import contract_nets, graph_of
from hetpart_native.renumber import local_spans
from hetpart_native.settings import CoarseningSettings


def contract_once(level: Level, rule: Rule, threads: int, labels: np.ndarray) -> Level:
    graph, (clusters, pieces) = level.graph, find_clusters(level.graph, rule, threads, labels)
    if level.nets is None:
        return contract_pieces(graph, clusters, pieces, threads, rule=rule)
    member = np.concatenate(pieces)
    nets = contract_nets(level.nets, clusters.label, len(member))
    if not level.stands_in:
        return contract_pieces(graph, clusters, pieces, threads)._replace(nets=nets)
    weights = np.stack([np.bincount(clusters.label, own) for own in graph.weights.T], axis=1)
    coarse = graph_of(nets, weights, graph.fixed[member] if len(graph.fixed) else graph.fixed, threads)
    return Level(coarse, clusters.label, member, nets=nets, stands_in=True)


def coarsen(
    instance: Instance,
    levels: list[Level],
    max_work: float,
    settings: CoarseningSettings,
    within: np.ndarray | None = None,
    enough: float = 0,
    contract: Callable[[Level, Rule, int, np.ndarray], Level] = contract_once,
) -> list[Level]:
    """Returns the levels and ever coarser ones, until clusters weigh about half of `max_work`.

    No cluster mixes the labels `within`, or vertices that are fixed differently. A graph with `enough`
    vertices and arcs or fewer is the last.
    """
    levels, graph, summed = list(levels), levels[-1].graph, levels[-1].summed
    labels = graph.fixed if within is None else within[: graph.n]
    labels = labels * np.int32(2) + (graph.fixed >= 0) if within is not None and len(graph.fixed) else labels
    n, arcs, work = summed(graph.n, len(graph.indices), graph.work.sum())
    while n * max_work > 1.8 * work and n + arcs > enough:
        depth = len(levels) - 1
        plain = depth < settings.plain_levels and arcs > settings.plain_size
        own = settings._replace(
            rounds=1 if plain else settings.rounds,
            star_levels=plain * (settings.star_levels - depth),
        )
        seed = instance.seed()
        for most in dict.fromkeys((min(max_work, 1.5 * settings.cluster_size * work / n), max_work)):
            level = contract(levels[-1], Rule(most, seed, own), instance.threads, labels)
            if (sizes := summed(level.graph.n, len(level.graph.indices)))[0] <= STALLED * n:
                break
        else:
            break
        levels.append(level)
        (n, arcs), labels = sizes, level.restrict(labels)
    return levels


def find_clusters(
    graph: Csr, rule: Rule, threads: int, blocks: np.ndarray
) -> tuple[Clusters, list[np.ndarray]]:
    """Returns the clusters, and the pieces in which to contract them."""
    n = graph.n
    spans = local_spans(graph, VERTICES_PER_TASK)
    tasks = max(len(spans), len(chunks(len(graph.indices), ARCS_PER_TASK)))
    clusters, weight = make_clusters(n), np.empty(n, np.float32)

    def cluster(span: tuple[int, int]) -> int:
        """A task meets only the clusters of its own range, so all can share one array of weights."""
        weight[slice(*span)] = -1.0
        connectivity = Connectivity(weight, np.empty(span[1] - span[0] + 1, np.uint32))
        return cluster_range(graph, Scope(*span, blocks), clusters, rule, connectivity)

    if len(spans) == 1 and is_network(graph):
        counts = [cluster_in_batches(graph, blocks, clusters, rule, threads)]
    else:
        counts = map_tasks(cluster, spans, threads)
    firsts, labels = list(accumulate(counts, initial=0)), [clusters.label[slice(*span)] for span in spans]
    map_tasks(
        lambda i: np.add(labels[i], firsts[i], out=labels[i]),
        range(1, len(spans)),
        threads if n > ARCS_PER_TASK else 1,
    )
    pieces = [
        clusters.members[start + low : start + high].copy()
        for (start, _), count in zip(spans, counts, strict=True)
        for low, high in chunks(count, 1, tasks // len(spans))
    ]
    return make_clusters(0)._replace(label=clusters.label, following=clusters.following), pieces
