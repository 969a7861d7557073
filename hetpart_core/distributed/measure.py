"""The metrics of a partition whose rows stay on their ranks."""

from typing import Any, cast

import numpy as np

from hetpart_core.distributed.halo import HaloPlan, plan_halo
from hetpart_core.distributed.messages import Post, fetch, sums_by, total
from hetpart_core.distributed.problem import DistributedProblem
from hetpart_core.distributed.shard import with_ghosts
from hetpart_core.kernels.measure import cut_and_volume, piece_roots
from hetpart_core.metrics import Counts, Metrics, link_weighted_cut, metrics_of
from hetpart_core.model.arrays import frozen
from hetpart_core.model.graph import Graph
from hetpart_core.model.links import links_of
from hetpart_core.mpi.rows import Rows


def block_sums(problem: DistributedProblem, blocks: np.ndarray) -> np.ndarray:
    """The vertices, the work and the size in each block."""
    rows, k = problem.rows, problem.k
    loads = sums_by(blocks, rows.work, k)
    used = loads if rows.size is rows.work else sums_by(blocks, rows.size, k)
    return total(problem.comm, [np.bincount(blocks, minlength=k), loads, used])


def measure_rows(problem: DistributedProblem, blocks: np.ndarray) -> Metrics:
    comm, k, links = problem.comm, problem.k, links_of(problem.machine)
    halo = plan_halo(comm, problem.rows.n, problem.rows.indices)
    local = problem.rows._replace(indices=frozen(halo.columns, np.int32))
    labels = with_ghosts(comm, halo, blocks)
    graph = cast(Graph, local)  # both functions only walk the rows
    cut, boundary, sent = cut_and_volume(graph, labels, k, problem.threads)
    cut, cost = total(comm, [cut, cut if links is None else link_weighted_cut(graph, labels, links)]).tolist()
    boundary, arcs = total(comm, [boundary, len(local.indices)]).tolist()
    pieces = total(comm, np.bincount(blocks[_leads_a_piece(comm, local, halo, labels)], minlength=k))
    counts = Counts(int(local.bounds[-1]), arcs // 2, cut, cost, boundary, total(comm, sent), pieces)
    return metrics_of(problem, counts, *block_sums(problem, blocks)[1:])


def _leads_a_piece(comm: Any, local: Rows, halo: HaloPlan, labels: np.ndarray) -> np.ndarray:
    """Whether each own vertex is the lowest of its connected piece.

    Local pieces hook onto lower ones across the edges between ranks, and pointers jump to the lowest.
    """
    n, first, bounds = local.n, halo.first, local.bounds
    parent = piece_roots(local.indptr, local.indices, labels[:n]).astype(np.int64) + first
    tails = np.repeat(np.arange(n, dtype=np.int32), np.diff(local.indptr))
    joins = (local.indices >= n) & (labels[tails] == labels[local.indices])
    tails, heads = tails[joins], local.indices[joins]
    while True:
        leaders = with_ghosts(comm, halo, parent)
        apart = leaders[tails] != leaders[heads]
        tails, heads = tails[apart], heads[apart]
        if not total(comm, len(tails)):
            return parent == np.arange(first, first + n)
        falling = leaders[tails] > leaders[heads]
        higher, places = np.unique(leaders[tails[falling]], return_inverse=True)
        lowest = higher.copy()
        np.minimum.at(lowest, places, leaders[heads[falling]])
        post = Post(comm, np.searchsorted(higher, bounds))
        np.minimum.at(parent, post.send(higher) - first, post.send(lowest))
        moving = np.arange(n)
        while total(comm, len(moving)):
            above = fetch(comm, bounds, parent, parent[moving])
            rose = above != parent[moving]
            parent[moving] = above
            moving = moving[rose]
