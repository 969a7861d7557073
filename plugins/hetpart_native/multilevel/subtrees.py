"""Partitions down the machine's tree, so that the dearest links are the first to get a short border."""

from collections.abc import Callable

import numpy as np

from hetpart_core.kernels.buckets import bucket
from hetpart_core.kernels.random import spawn
from hetpart_core.kernels.threads import map_tasks
from hetpart_core.model.links import Links
from hetpart_native.instance import Instance
from hetpart_native.multilevel.scheme import partition_multilevel
from hetpart_native.presets import DECLINE, Preset

DEARER = 1.5  # a level whose link is not this many times the next one's is merged with it


def partition_by_tree(instance: Instance, links: Links, preset: Preset) -> np.ndarray:
    """Returns the blocks. Each level of the tree is a pass over the graph, with a part of the effort."""
    coarsening = preset.coarsening._replace(cluster_size=max(preset.coarsening.cluster_size, 12))
    return _split(instance, links, preset.scaled(DECLINE)._replace(coarsening=coarsening))


def _split(instance: Instance, links: Links, preset: Preset) -> np.ndarray:
    subtree = next_split(links)
    if (count := int(subtree.max()) + 1) == instance.k:
        return partition_multilevel(instance, preset)
    split, below = partition_multilevel(instance.merged(subtree), preset), preset.for_subtree(count)
    return partition_groups(instance, subtree, split, lambda part, own: _split(part, links.among(own), below))


def partition_groups(
    instance: Instance,
    group: np.ndarray,
    split: np.ndarray,
    solve: Callable[[Instance, np.ndarray], np.ndarray],
    wanted: np.ndarray | None = None,
) -> np.ndarray:
    """Calls `solve(part, blocks)` for each `wanted` group of blocks and its vertices in the split."""
    count = int(group.max()) + 1
    blocks, members, rngs = np.empty(len(split), np.int32), bucket(split, count), spawn(instance.rng, count)

    def descend(i: int) -> None:
        chosen, own = members.of(i), np.flatnonzero(group == i)
        if len(chosen) and (wanted is None or wanted[i]):
            blocks[chosen] = own[solve(instance.part(chosen, own, rngs[i]), own) if len(own) > 1 else 0]

    map_tasks(descend, range(count), instance.threads)
    return blocks


def even_groups(goals: np.ndarray, count: int) -> np.ndarray:
    """Returns the group of each block: runs with about equal goals, or each block alone if there are few."""
    if len(goals) <= count:
        return np.arange(len(goals))
    order, group = np.argsort(goals, kind="stable"), np.empty(len(goals), np.int64)
    middles = (np.cumsum(goals[order]) - goals[order] / 2) / goals.sum()
    group[order] = np.unique((count * middles).astype(int), return_inverse=True)[1]
    return group


def next_split(links: Links) -> np.ndarray:
    """Returns the subtree of each block at the first level that parts them and is dearer than the rest."""
    k, depth = links.path.shape
    for level in range(depth - 1):
        subtree = np.unique(links.path[:, level], return_inverse=True)[1]
        inner = np.flatnonzero(subtree[1:] == subtree[:-1])
        outer = np.flatnonzero(subtree[1:] != subtree[:-1])
        if len(inner) and len(outer):
            if links.between(outer, outer + 1).mean() > DEARER * links.between(inner, inner + 1).max():
                return subtree
    return np.arange(k)
