"""Partitions down the machine's tree, so that the dearest links are the first to get a short border."""

from dataclasses import replace

import numpy as np

from hetpart_core.kernels.buckets import bucket
from hetpart_core.kernels.threads import map_tasks
from hetpart_core.model.links import Links
from hetpart_native.instance import Instance
from hetpart_native.multilevel.scheme import partition_multilevel
from hetpart_native.presets import Preset

DEARER = 1.5  # a level whose link is not this many times the next one's is merged with it
SLACK_SHARE = 0.6  # of the slack that a split uses up; the levels below need some too
CLUSTER_SIZE = 12
EFFORT = 0.3  # of the preset's, for each level


def partition_by_tree(instance: Instance, links: Links, preset: Preset) -> np.ndarray:
    """Every level of the tree is a pass over the whole graph, so each gets a part of the preset's effort."""
    preset = replace(preset.scaled(EFFORT), cluster_size=CLUSTER_SIZE, flow_depth=preset.flow_depth * 2 // 3)
    fewer = {name: getattr(preset, name) / 3 for name in ("graph_starts", "geometric_starts")}
    return _split(instance, links, replace(preset, **fewer))


def _split(instance: Instance, links: Links, preset: Preset) -> np.ndarray:
    subtree = _next_split(links)
    count = int(subtree.max()) + 1
    if count == instance.k:
        return partition_multilevel(instance, preset)
    goals, limits, capacity = (
        np.bincount(subtree, own) for own in (instance.goals, instance.limits, instance.capacity)
    )
    limits = np.minimum(limits, np.ceil(goals + SLACK_SHARE * (limits - goals)))
    merged = replace(instance, goals=goals, limits=limits, capacity=capacity)
    by_subtree = bucket(partition_multilevel(merged, preset), count)
    blocks, rngs = np.empty(len(instance.vertices), np.int32), instance.rng.spawn(count)

    below = replace(preset, graph_starts=preset.graph_starts / 3)  # subtrees grow in number and matter less

    def descend(i: int) -> None:
        chosen = by_subtree.items[by_subtree.first[i] : by_subtree.first[i + 1]]
        own = np.flatnonzero(subtree == i)
        if len(chosen):
            part = replace(instance.part(chosen, own, rngs[i]), threads=max(1, instance.threads // count))
            blocks[chosen] = own[_split(part, links.among(own), below)]

    map_tasks(descend, range(count), instance.threads)
    return blocks


def _next_split(links: Links) -> np.ndarray:
    """The subtree of each block at the first level that parts them and is dearer than the rest."""
    k, depth = links.path.shape
    for level in range(depth - 1):
        subtree = np.unique(links.path[:, level], return_inverse=True)[1]
        inner = np.flatnonzero(subtree[1:] == subtree[:-1])
        outer = np.flatnonzero(subtree[1:] != subtree[:-1])
        if len(inner) and len(outer):
            if links.between(outer, outer + 1).mean() > DEARER * links.between(inner, inner + 1).max():
                return subtree
    return np.arange(k)
