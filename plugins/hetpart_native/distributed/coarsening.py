"""Coarsens the graph on each rank, and gathers a coarse level."""

from typing import Any

import numpy as np

from hetpart_core.distributed.halo import HaloPlan, plan_halo
from hetpart_core.distributed.messages import total
from hetpart_core.distributed.shard import Shard
from hetpart_core.kernels.arrays import offsets
from hetpart_core.kernels.csr import make_csr
from hetpart_core.kernels.random import mixed
from hetpart_native.multilevel.clustering import Rule
from hetpart_native.multilevel.coarsening import find_clusters
from hetpart_native.multilevel.contraction import Level, contract_pieces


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
    heads = np.append(np.arange(halo.first, halo.first + halo.rows), halo.ghosts)[graph.indices]
    degrees, weights = np.diff(graph.indptr), graph.edge_weights
    if total(comm, len(heads)) > most:
        tails = np.repeat(np.arange(halo.rows), degrees)
        pairs = np.minimum(tails + halo.first, heads) << 32 | np.maximum(tails + halo.first, heads)
        least = total(comm, weights.sum(dtype=np.float64)) / most
        for _ in range(4):
            least *= total(comm, np.minimum(weights / least, 1).sum(dtype=np.float64)) / most
        kept = mixed(pairs) / 2.0**64 * least < weights
        heads, weights = heads[kept], np.maximum(weights[kept], least)
        degrees = np.bincount(tails[kept], minlength=halo.rows)
    if not (
        parts := comm.gather(
            (degrees, heads.astype(np.uint32), weights.astype(np.float32), *graph[3:], centres)
        )
    ):
        return None
    degrees, *rows, centres = map(np.concatenate, zip(*parts, strict=True))
    return make_csr(offsets(degrees), *rows), centres
