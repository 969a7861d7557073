"""Partitions down the machine's tree, so that the dearest links are the first to get a short border."""

from dataclasses import replace

import numpy as np

from hetpart_core.kernels.buckets import bucket
from hetpart_core.kernels.random import spawn
from hetpart_core.kernels.threads import map_tasks
from hetpart_core.model.links import Links
from hetpart_native.instance import Instance
from hetpart_native.multilevel.scheme import partition_multilevel
from hetpart_native.presets import Preset


def partition_by_tree(instance: Instance, links: Links, preset: Preset) -> np.ndarray:
    """Every level of the tree is a pass over the whole graph, so each gets a part of the preset's effort."""
    coarsening = preset.coarsening._replace(cluster_size=preset.tree.cluster_size)
    return _split(instance, links, preset.scaled(preset.tree.effort)._replace(coarsening=coarsening))


def _split(instance: Instance, links: Links, preset: Preset) -> np.ndarray:
    settings = preset.tree
    subtree = _next_split(links, settings.dearer)
    count = int(subtree.max()) + 1
    if count == instance.k:
        return partition_multilevel(instance, preset)
    goals, limits, capacity = (
        np.bincount(subtree, own) for own in (instance.goals, instance.attainable, instance.capacity)
    )
    limits = np.minimum(limits, np.ceil(goals + settings.slack * (limits - goals)))
    merged = replace(
        instance, goals=goals, limits=limits, capacity=capacity, demands=instance.demands.mapped(subtree)
    )
    by_subtree = bucket(partition_multilevel(merged, preset), count)
    blocks, rngs = np.empty(len(instance.vertices), np.int32), spawn(instance.rng, count)
    below = preset.scaled(settings.decline)._replace(
        starts=preset.starts._replace(
            number=preset.starts.number * settings.decline,
            allowance=preset.starts.allowance // count**2,
            combinations=0,
        ),
        flows=preset.flows._replace(depth=int(preset.flows.depth * settings.decline)),
    )

    def descend(i: int) -> None:
        chosen = by_subtree.items[by_subtree.first[i] : by_subtree.first[i + 1]]
        own = np.flatnonzero(subtree == i)
        if len(chosen):
            part = instance.part(chosen, own, rngs[i])
            blocks[chosen] = own[_split(part, links.among(own), below)]

    map_tasks(descend, range(count), instance.threads)
    return blocks


def _next_split(links: Links, dearer: float) -> np.ndarray:
    """The subtree of each block at the first level that parts them and is dearer than the rest."""
    k, depth = links.path.shape
    for level in range(depth - 1):
        subtree = np.unique(links.path[:, level], return_inverse=True)[1]
        inner = np.flatnonzero(subtree[1:] == subtree[:-1])
        outer = np.flatnonzero(subtree[1:] != subtree[:-1])
        if len(inner) and len(outer):
            if links.between(outer, outer + 1).mean() > dearer * links.between(inner, inner + 1).max():
                return subtree
    return np.arange(k)
