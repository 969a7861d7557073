"""Balanced k-means with a target for each block (von Looz, Tzovas and Meyerhenke, ICPP 2018).

Centres start along the Hilbert curve. A point belongs to the centre with the least distance divided
by that centre's influence. Each round moves the centres to their centroids and nudges each influence
toward its target. Early rounds see a coarse sample of the points, and later ones ever finer samples.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.threads import VERTICES_PER_TASK, chunks, map_tasks
from hetpart_core.kernels.types import Float64s, Float64Table
from hetpart_native.geometry.boxes import FAN, WEIGHT, BoxTree, box_tree, top_level
from hetpart_native.geometry.nearest import INVERSE_INFLUENCE, assign_points, make_descent

HOPELESS = 0.15  # with this share of the load misplaced, as when points coincide, the curve is better


class KMeansSettings(NamedTuple):
    max_iter: int = 100  # rounds on the first sample
    max_finer_iter: int = 20  # on the next finer one; half as many on each after it
    max_balance_iter: int = 15  # at the end, in which only the influences change
    first_step: float = 0.3  # how strongly an influence answers an error in the load, at first
    max_influence_change: float = 0.05  # of its logarithm, in one round
    points_per_block: int = 24  # in the first sample, for a typical small block


class Centres(NamedTuple):
    rows: Float64Table  # x, y, z and 1 / influence^2
    step: Float64s  # how strongly each influence answers an error in the load
    error: Float64s  # of the last round


def split_curve(
    weights: np.ndarray, goals: np.ndarray, sequence: np.ndarray, before: float = 0.0
) -> np.ndarray:
    """Cuts the curve into runs of the goals' weights, for the blocks in `sequence`."""
    middles = before + np.cumsum(weights) - weights / 2
    return sequence.astype(np.int32)[np.searchsorted(np.cumsum(goals[sequence])[:-1], middles, side="right")]


def block_sums(points: np.ndarray, blocks: np.ndarray, k: int) -> np.ndarray:
    """Returns the moments and the weight of each block."""
    weights = points[:, WEIGHT]
    return np.stack(
        [np.bincount(blocks, w, k) for w in (*(points[:, :3].T * weights), weights)], 1, dtype=float
    )


def balanced_kmeans(
    points: np.ndarray, goals: np.ndarray, start: np.ndarray, settings: KMeansSettings, threads: int
) -> np.ndarray:
    """Returns blocks of about the goals' weights for points in curve order, improving on `start`."""
    tree = box_tree(points, threads)
    floor = first_sample(len(points), goals, settings, top_level(tree))
    picked = slice(None, None, FAN ** max(floor - 1, 0))
    centres = place_centres(points[picked], start[picked], len(goals), lambda sums: sums)
    blocks = settle(tree, floor, centres, goals, settings, threads, lambda sums: sums)
    loads = np.bincount(blocks, points[:, WEIGHT], len(goals))
    return start if is_hopeless(loads, goals) else blocks


def is_hopeless(loads: np.ndarray, goals: np.ndarray) -> bool:
    return bool(np.maximum(loads - goals, 0).sum() > HOPELESS * goals.sum())


def first_sample(n: int, goals: np.ndarray, settings: KMeansSettings, top: int) -> int:
    small = n * np.quantile(goals, 0.2) / goals.sum()
    return int(np.clip(np.log(max(small / settings.points_per_block, 1)) / np.log(FAN), 0, top - 1))


def place_centres(
    points: np.ndarray, blocks: np.ndarray, k: int, total: Callable[[np.ndarray], np.ndarray]
) -> Centres:
    """Returns centres at the centroids of the blocks, with an influence in proportion to their radii."""
    sums = total(block_sums(points, blocks, k))
    weights = np.maximum(sums[:, WEIGHT], 1e-300)
    rows = sums / weights[:, None]
    scatter = ((points[:, :3] - rows[blocks, :3]) ** 2).sum(axis=1)
    spread = total(np.bincount(blocks, scatter * points[:, WEIGHT], k).astype(float)) / weights
    typical = np.median(spread[spread > 0]) if spread.any() else 1.0
    rows[:, INVERSE_INFLUENCE] = (typical / np.where(spread > 0, spread, typical)) ** 0.5
    return Centres(rows, np.zeros(k), np.zeros(k))


def settle(
    tree: BoxTree,
    floor: int,
    centres: Centres,
    goals: np.ndarray,
    settings: KMeansSettings,
    threads: int,
    total: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Runs the rounds, and returns the block of each point. `total` sums over all ranks."""
    blocks, most = np.empty(len(tree.points), np.int32), 2 * settings.max_influence_change
    centres.step[:] = settings.first_step
    for level in range(floor, -1, -1):
        assign = _assigner(tree, level, centres, threads)
        moving = settings.max_iter if level == floor else settings.max_finer_iter >> (floor - level - 1)
        for _ in range(moving):
            _update(centres, total(assign(blocks[:0])), goals, 1.0, most)
    for _ in range(settings.max_balance_iter):
        _update(centres, total(assign(blocks[:0])), goals, 0.0, most)
    assign(blocks)
    return blocks


def _assigner(
    tree: BoxTree, level: int, centres: Centres, threads: int
) -> Callable[[np.ndarray], np.ndarray]:
    k = len(centres.rows)
    spans = chunks(-(-len(tree.points) // FAN**level), max(VERTICES_PER_TASK, 8 * k), most=8)
    sums = np.empty((len(spans), k, 4))
    descents = [make_descent(tree, k) for _ in spans]

    def assign(blocks: np.ndarray) -> np.ndarray:
        sums.fill(0)
        map_tasks(
            lambda i: assign_points(tree, level, centres.rows, descents[i], sums[i], blocks, *spans[i]),
            range(len(spans)),
            threads,
        )
        return sums[0] if len(spans) == 1 else sums.sum(axis=0)

    return assign


@kernel
def _update(centres: Centres, sums: Float64Table, goals: Float64s, pace: float, most: float) -> None:
    """Moves the centres and adjusts their influences, by steps that shrink if they overshoot."""
    for c in range(len(goals)):
        load = sums[c, WEIGHT]
        if load > 0:
            for axis in range(3):
                centres.rows[c, axis] += pace * (sums[c, axis] / load - centres.rows[c, axis])
        error = np.log(max(load / goals[c], 0.1))
        flipped = error * centres.error[c] < 0
        centres.step[c] = max(centres.step[c] * 0.6, 0.01) if flipped else min(centres.step[c] * 1.15, 0.8)
        centres.error[c] = error
        centres.rows[c, INVERSE_INFLUENCE] *= np.exp(min(max(centres.step[c] * error, -most), most))
