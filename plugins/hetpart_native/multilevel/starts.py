"""The ways to make a first partition: by recursive bisection, by k-means, by slabs and by planes."""

from collections.abc import Callable

import numpy as np

from hetpart_core.kernels.random import sampled_arcs
from hetpart_native.geometry.boxes import WEIGHT
from hetpart_native.geometry.hilbert import hilbert_order, unit_frame
from hetpart_native.geometry.kmeans import KMeansSettings, balanced_kmeans, block_sums, split_curve
from hetpart_native.geometry.planes import crossing_weights, split_by_planes
from hetpart_native.instance import Instance
from hetpart_native.multilevel.contraction import Level
from hetpart_native.multilevel.splitting import split_recursively
from hetpart_native.presets import Preset

Start = Callable[[Instance, list[Level], Preset], np.ndarray]  # returns blocks of the last level


def sequence_of(instance: Instance) -> np.ndarray:
    """Returns the blocks with those of like size side by side, which tile space with the shortest borders."""
    return np.argsort(instance.goals * (1 if instance.rng.random() < 0.5 else -1), kind="stable")


def graph_start(number: int, instance: Instance, levels: list[Level], preset: Preset) -> np.ndarray:
    """Returns a recursive bisection. Every second one mixes the sizes, so small blocks surround large."""
    graph = levels[-1].graph
    sequence = instance.rng.permutation(instance.k) if number % 2 else sequence_of(instance)
    if len(graph.fixed) and number % 4 != 3:
        sequence = _by_position(sequence, graph.fixed, instance.rng)
    place = np.append(np.argsort(sequence), -1).astype(np.int32)
    goals, floors, limits = (
        own[sequence] for own in (instance.goals, instance.floor, instance.attainable(graph))
    )
    graph = graph._replace(fixed=place[graph.fixed])
    settings = preset.starts.bisection
    settings = settings if number % 2 else settings._replace(jitter=0.0)
    blocks = split_recursively(
        graph,
        goals,
        floors,
        limits,
        settings,
        instance.seed(),
        instance.threads,
    )
    return sequence.astype(np.int32)[blocks]


def _by_position(sequence: np.ndarray, fixed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Returns the blocks in the order of their fixed vertices, since near numbers lie near each other."""
    k, members = len(sequence), np.flatnonzero(fixed >= 0)
    counts = np.bincount(fixed[members], minlength=k)
    position = np.bincount(fixed[members], members, k) / np.maximum(counts, 1)
    free = sequence[counts[sequence] == 0]
    position[free] = (np.arange(len(free)) + rng.random()) * len(fixed) / max(len(free), 1)
    return np.argsort(position, kind="stable")


def geometric_start(instance: Instance, levels: list[Level], preset: Preset) -> np.ndarray:
    points = _centroids(instance, levels[1:])
    spots = points[:, : 3 if points[:, 2].any() else 2]
    order = hilbert_order(spots, unit_frame(spots), instance.threads)
    points, blocks = points[order], np.empty(len(order), np.int32)
    start = split_curve(points[:, WEIGHT], instance.goals, sequence_of(instance))
    settings = KMeansSettings(preset.starts.kmeans_iter, max_finer_iter=10, max_balance_iter=10)
    blocks[order] = balanced_kmeans(points, instance.goals, start, settings, instance.threads)
    return blocks


def slab_start(instance: Instance, levels: list[Level], preset: Preset) -> np.ndarray:
    """Returns slices across the longest axis. Each has long borders, but only two."""
    points = _centroids(instance, levels[1:])
    order = np.argsort(points[:, points[:, :WEIGHT].std(axis=0).argmax()], kind="stable")
    blocks = np.empty(len(order), np.int32)
    blocks[order] = split_curve(points[order, WEIGHT], instance.goals, sequence_of(instance))
    return blocks


def plane_start(instance: Instance) -> np.ndarray | None:
    """Returns blocks of the finest graph, unless its edges run in all directions."""
    graph, coords = instance.graph, instance.coords
    if instance.frame is None or coords is None or not len(graph.indices):
        return None
    tails, edges = sampled_arcs(graph)
    ends = tails, graph.indices[edges]
    tails, heads = (instance.points(end.astype(np.uint32))[:, : coords.shape[1]] for end in ends)
    if (crossing := crossing_weights(tails, heads, graph.edge_weights[edges])) is None:
        return None
    sequence = sequence_of(instance)
    return sequence.astype(np.int32)[
        split_by_planes(instance.points(), instance.goals[sequence], crossing, instance.threads)
    ]


def _centroids(instance: Instance, levels: list[Level]) -> np.ndarray:
    """Returns the points of the coarsest vertices. Fine levels are only sampled."""
    if not levels:
        return instance.points()
    coarsest, rest, chosen = levels[-1].graph, levels, None
    while len(rest) > 2:
        chosen, rest = rest[0].member if chosen is None else rest[0].restrict(chosen), rest[1:]
    points, owner = instance.points(slice(None) if chosen is None else chosen), rest[0].parent
    for level in rest[1:]:
        owner = level.parent[owner]
    points[:, WEIGHT] = 1
    centroids = block_sums(points, owner, coarsest.n)
    centroids[:, :WEIGHT] /= centroids[:, WEIGHT:]
    centroids[:, WEIGHT] = coarsest.work
    return centroids
