"""Coarsens the graph on each rank, and gathers a coarse level."""

from typing import Any

import numpy as np

from hetpart_core.distributed.halo import HaloPlan, plan_halo
from hetpart_core.distributed.messages import total
from hetpart_core.distributed.shard import Shard
from hetpart_core.kernels.arrays import offsets
from hetpart_core.kernels.csr import Csr, make_csr
from hetpart_native.multilevel.clustering import Rule
from hetpart_native.multilevel.coarsening import find_clusters
from hetpart_native.multilevel.contraction import Level, contract_pieces
from hetpart_native.multilevel.sparsification import sampled, set_chances


def contract_on_ranks(level: Level, rule: Rule, threads: int, labels: np.ndarray) -> Level:
    """Does as `contract_once` on every rank. No cluster spans ranks."""
    shard, graph, comm = level.shard, level.graph, level.shard.comm
    rule = rule._replace(seed=rule.seed + comm.rank)
    clusters, pieces = find_clusters(graph, rule, threads, labels) if graph.n else (None, [])
    parent, count = clusters.label if clusters else np.empty(0, np.int32), sum(map(len, pieces))
    coarse, firsts = shard.with_ghosts(parent), offsets(comm.allgather(count))
    halo = plan_halo(comm, count, coarse[graph.n :] + firsts[ghost_ranks(shard.halo)])
    coarse[graph.n :], level = halo.columns, Level(graph)
    if clusters:
        level = contract_pieces(graph, clusters._replace(label=coarse), pieces, threads, len(halo.ghosts))
    interface = np.flatnonzero(np.bincount(parent[shard.interface])).astype(np.uint32)
    return level._replace(parent=parent, shard=Shard(comm, level.graph, halo, interface))


def ghost_ranks(halo: HaloPlan) -> np.ndarray:
    return np.repeat(
        np.array(list(halo.receives), int), [place.stop - place.start for place in halo.receives.values()]
    )


def gathered(shard: Shard, most: float, centres: np.ndarray) -> tuple[Any, np.ndarray] | None:
    """Returns on rank 0 the whole of a coarse graph, and the centres of all its vertices.

    Of more than `most` arcs only a sample travels, in which a light edge stands for several.
    """
    comm, graph, halo = shard.comm, shard.graph, shard.halo
    names = np.append(np.arange(halo.first, halo.first + halo.rows), halo.ghosts)
    n, arcs = total(comm, [graph.n, len(graph.indices)])
    if arcs > most:
        set_chances(graph, most / n, chance := np.empty(graph.n, np.float32))
        graph = sampled(
            Csr._make([*map(np.array, graph[:3]), *graph[3:]]), 0, shard.with_ghosts(chance), 0, names
        )
    degrees, heads, weights = np.diff(graph.indptr), names[graph.indices], graph.edge_weights
    if not (
        parts := comm.gather(
            (degrees, heads.astype(np.uint32), weights.astype(np.float32), *graph[3:], centres)
        )
    ):
        return None
    degrees, *rows, centres = map(np.concatenate, zip(*parts, strict=True))
    return make_csr(offsets(degrees), *rows), centres
