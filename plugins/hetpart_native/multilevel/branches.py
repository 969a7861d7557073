"""Partitions a tree with hubs by cutting off whole branches and packing them into the blocks.

Such a tree is best cut into many pieces that share a block without touching, which no move across a
border finds. Each block takes the heaviest branches that fit, and the largest keeps the trunk.
"""

import bisect

import numpy as np

from hetpart_core.kernels.csr import Csr
from hetpart_native.instance import Instance

EDGES_PER_VERTEX = 1.05  # up to this, a graph counts as a tree
VERTICES_PER_BRANCH = 20  # with smaller branches than this on average, as in a star, there is nothing to gain
MAX_STEPS = 500_000  # up the tree, in all


def is_treelike(graph: Csr) -> bool:
    return len(graph.indices) <= 2 * EDGES_PER_VERTEX * len(graph.work)


def pack_branches(instance: Instance) -> np.ndarray | None:
    """Blocks of about their goals, or None if that takes too many branches."""
    n = len(instance.vertices)
    order, parent = _spanning_forest(instance.graph)
    weight = [*instance.graph.work.tolist(), 0.0]  # of the branch at each vertex; the last is above all roots
    for v in reversed(order):
        weight[parent[v]] += weight[v]
    shelf = sorted(zip(weight[:n], range(n), strict=True))  # an entry is stale once its branch has shrunk
    trunk, *others = np.argsort(-instance.goals, kind="stable").tolist()
    owner, branches, steps = [-1] * n + [trunk], 0, 0
    for block in others:
        load = 0.0
        while load < instance.goals[block] and (
            i := bisect.bisect(shelf, (instance.limits[block] - load, n))
        ):
            claimed, v = shelf.pop(i - 1)
            path = [v]
            while owner[path[-1]] < 0:
                path.append(parent[path[-1]])
            steps += len(path)
            if claimed == weight[v] and path[-1] == n:
                owner[v], load, branches = block, load + claimed, branches + 1
                for u in path[1:-1]:
                    weight[u] -= claimed
                    bisect.insort(shelf, (weight[u], u))
            if steps > MAX_STEPS or branches > n / VERTICES_PER_BRANCH + instance.k:
                return None
    for v in order:
        owner[v] = owner[v] if owner[v] >= 0 else owner[parent[v]]
    return np.array(owner[:n], np.int32)


def _spanning_forest(graph: Csr) -> tuple[list[int], list[int]]:
    """Breadth first from each component's busiest vertex: the order, and the parents, n for a root."""
    import scipy.sparse as sp
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    n, indptr, indices = len(graph.work), graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
    count, component = connected_components(sp.csr_array((np.ones(len(indices)), indices, indptr), (n, n)))
    roots, by_degree = np.empty(count, np.int64), np.argsort(np.diff(indptr), kind="stable")
    roots[component[by_degree]] = by_degree
    indices, indptr = np.append(indices, roots), np.append(indptr, len(indices) + count)
    order, parent = breadth_first_order(
        sp.csr_array((np.ones(len(indices)), indices, indptr), (n + 1, n + 1)), n
    )
    return order[1:].tolist(), parent.tolist()
