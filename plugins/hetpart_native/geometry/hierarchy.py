"""Hierarchical k-means: split among the subtrees of the machine, level by level, then smooth globally."""

import numpy as np

from hetpart_core.kernels.threads import map_tasks
from hetpart_native.geometry.boxes import WEIGHT
from hetpart_native.geometry.kmeans import KMeansSettings, balanced_kmeans, split_curve

SPLITTING = KMeansSettings(max_iter=60, max_finer_iter=10, max_balance_iter=10, points_per_block=200)
SMOOTHING = KMeansSettings()
SAMPLE = 400  # points for each block are enough to place the subtrees


def hierarchical_kmeans(
    points: np.ndarray, goals: np.ndarray, paths: np.ndarray, seed: int, threads: int
) -> np.ndarray:
    """Returns the blocks. `paths[b, l]` is the subtree of block b at level l, and at the last its own."""
    stride = max(1, len(points) // (SAMPLE * len(goals)))
    sample = points[::stride].copy()
    sample[:, WEIGHT] = np.add.reduceat(points[:, WEIGHT], np.arange(0, len(points), stride))
    blocks = np.zeros(len(sample), np.int32)
    subtrees = [(np.arange(len(sample)), np.arange(len(goals)))]
    for level in range(paths.shape[1]):

        def split(
            subtree: tuple[np.ndarray, np.ndarray], level: int = level
        ) -> list[tuple[np.ndarray, np.ndarray]]:
            chosen, own = subtree
            child_of = np.unique(paths[own, level], return_inverse=True)[1]
            shares, weight = np.bincount(child_of, goals[own]), sample[chosen, WEIGHT].sum()
            parts = np.zeros(len(chosen), np.int32)
            if len(shares) > 1 and weight > 0:
                shares *= weight / shares.sum()
                turn = int(np.random.default_rng([seed, level, own[0]]).integers(len(shares)))
                start = split_curve(sample[chosen, WEIGHT], shares, np.roll(np.arange(len(shares)), turn))
                parts = balanced_kmeans(sample[chosen], shares, start, SPLITTING, 1)
            return list(
                zip(_divide(chosen, parts, len(shares)), _divide(own, child_of, len(shares)), strict=True)
            )

        subtrees = [child for children in map_tasks(split, subtrees, threads) for child in children]
    for chosen, own in subtrees:
        blocks[chosen] = own[0]
    return balanced_kmeans(points, goals, np.repeat(blocks, stride)[: len(points)], SMOOTHING, threads)


def _divide(items: np.ndarray, parts: np.ndarray, count: int) -> list[np.ndarray]:
    return np.split(
        items[np.argsort(parts, kind="stable")], np.cumsum(np.bincount(parts, minlength=count))[:-1]
    )
