"""Sorts vertices into regions by their mixture of resources, and partitions each region alone."""

from dataclasses import replace
from functools import partial

import numpy as np

from hetpart_core.kernels.csr import PHASES, WORK, Csr
from hetpart_core.kernels.random import SAMPLE
from hetpart_native.instance import Instance
from hetpart_native.multilevel.coarsening import coarsen
from hetpart_native.multilevel.planning import MARGIN
from hetpart_native.multilevel.scheme import partition_multilevel
from hetpart_native.presets import DECLINE, Preset

CLASSES_PER_RESOURCE = 4  # at most
FIT = 0.02  # classes are enough once the resources' shares in a vertex deviate this little within them
COHERENT = 0.1  # the share of the edges between classes above which they are noise, not regions


def regions(instance: Instance, preset: Preset) -> np.ndarray:
    """Returns the class of each vertex, taken on the finest level on which classes form regions."""
    graph = instance.graph
    counts = np.isfinite(instance.limit).any(axis=1) & graph.weights.any(axis=0)
    counts[WORK] = not instance.has_phases
    if _crossing(graph, kind := _by_mixture(graph.weights[:, counts])) < COHERENT:
        return kind
    levels = coarsen(instance, [instance.finest], instance.coarsest_work(preset.starts), preset.coarsening)
    depth = 0
    for depth in range(1, len(levels)):
        graph = levels[depth].graph
        if _crossing(graph, kind := _by_mixture(graph.weights[:, counts])) < COHERENT:
            break
    for level in levels[depth:0:-1]:
        kind = kind[level.parent]
    return kind


def is_smooth(instance: Instance, kind: np.ndarray) -> bool:
    """Returns whether there are far more classes than phases, as where the mixture changes gradually."""
    return bool(kind.max() >= CLASSES_PER_RESOURCE // 2 * (len(instance.limit) - PHASES))


def _crossing(graph: Csr, kind: np.ndarray) -> float:
    return np.count_nonzero(np.repeat(kind, np.diff(graph.indptr)) != kind[graph.indices]) / (
        len(graph.indices) or 1
    )


def _by_mixture(weights: np.ndarray) -> np.ndarray:
    """Splits the most varied class across its principal axis, again and again."""
    weights = weights / np.maximum(weights.sum(axis=0), 1e-300)
    mass = weights.sum(axis=1) + 1e-6 / len(weights)
    mixture, kind = weights / mass[:, None], np.zeros(len(weights), np.int32)
    every, spreads = len(weights) // (32 * SAMPLE) | 1, {}

    def spread(c: int) -> tuple[float, np.ndarray, np.ndarray]:
        own = np.flatnonzero(kind[::every] == c) * every
        centre = mass[own] @ mixture[own] / (mass[own].sum() or 1.0)
        offsets = mixture[own] - centre
        values, axes = np.linalg.eigh((offsets.T * mass[own]) @ offsets)
        return float(values.sum()), centre, axes[:, -1]

    spreads[0] = spread(0)
    while len(spreads) < CLASSES_PER_RESOURCE * weights.shape[1]:
        if sum(own[0] for own in spreads.values()) < FIT**2 * mass[::every].sum():
            break
        widest, new = max(spreads, key=lambda c: spreads[c][0]), len(spreads)
        members, (_, centre, axis) = np.flatnonzero(kind == widest), spreads[widest]
        kind[members[(mixture[members] - centre) @ axis > 0]] = new
        spreads[widest], spreads[new] = spread(widest), spread(new)
    return np.unique(kind, return_inverse=True)[1]


def partition_by_class(
    instance: Instance, kind: np.ndarray, shares: np.ndarray, preset: Preset
) -> np.ndarray:
    """Gives each block its `shares` of the classes, which are by class and block."""
    blocks, brief = np.empty(len(kind), np.int32), preset.scaled(DECLINE**2).with_flows(0)._replace(cycles=0)

    def split(c: int, whole: Instance) -> None:
        row, chosen, own = shares[c], np.flatnonzero(kind == c), np.flatnonzero(shares[c])
        part = whole.part(chosen, own, whole.rng)
        weights = next(
            (column for column in part.graph.weights.T[:PHASES] if column.any()), np.ones(len(chosen))
        )
        goals = row[own] / row.sum() * weights.sum()
        graph = part.graph._replace(weights=weights[:, None].copy())
        part = replace(part.with_goals(goals), graph=graph, limit=goals[None] * (1 + MARGIN) + weights.max())
        blocks[chosen] = own[partition_multilevel(part, brief)]

    instance.side_by_side([partial(split, c) for c in range(len(shares))])
    return instance.graph.pinned(blocks)
