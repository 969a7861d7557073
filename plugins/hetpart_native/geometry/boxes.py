"""A tree of bounding boxes over points in curve order, whose levels double as ever coarser samples."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import frozen
from hetpart_core.kernels.jit import kernel, view
from hetpart_core.kernels.threads import map_chunks
from hetpart_core.kernels.types import Float64s, Float64Table, Int64s, Uint32s
from hetpart_native.geometry.hilbert import Frame, unit_coordinate

FAN = 4
WEIGHT = 3  # a point is a row of x, y, z and weight


class BoxTree(NamedTuple):
    """Box i of level l holds the points from `i * FAN**l` on. Level 0, the points, has no rows here."""

    points: Float64Table
    first: Int64s  # the first row of each level
    centroids: Float64Table  # points themselves, with the weight of their box
    bounds: Float64Table  # lowest x, y, z, then highest


def gather_points(
    coords: np.ndarray, frame: Frame, order: np.ndarray, work: np.ndarray, threads: int
) -> np.ndarray:
    """Returns the points of the vertices in `order`. `work` is in that order already."""
    points = np.empty((len(order), 4))
    map_chunks(_gather, len(order), threads, frozen(coords), frame, frozen(work), frozen(order), points)
    return points


@kernel
def _gather(
    coords: Float64Table,
    frame: Frame,
    work: Float64s,
    order: Uint32s,
    points: Float64Table,
    start: int,
    stop: int,
) -> None:
    for i in range(start, stop):
        for axis in range(3):
            points[i, axis] = unit_coordinate(coords, frame, order[i], axis)
        points[i, WEIGHT] = work[i]


def box_tree(points: np.ndarray, threads: int, least_top: int = 2) -> BoxTree:
    counts = [len(points)]
    while counts[-1] > 1 or len(counts) <= max(least_top, 2):
        counts.append(-(-counts[-1] // FAN))
    first = np.cumsum([0, 0, *counts[1:]])
    tree = BoxTree(points, first, np.empty((first[-1], 4)), np.empty((first[-1], 6)))
    for level in range(1, len(counts)):
        map_chunks(_enclose, counts[level], threads, tree, level)
    return tree


def top_level(tree: BoxTree) -> int:
    return len(tree.first) - 2


@view
def sample(tree: BoxTree, level: int) -> np.ndarray:
    """Returns one point for each box of a level."""
    return tree.points if level == 0 else tree.centroids[tree.first[level] : tree.first[level + 1]]


@kernel
def _enclose(tree: BoxTree, level: int, start: int, stop: int) -> None:
    below = sample(tree, level - 1)
    for box in range(start, stop):
        row, children = tree.first[level] + box, range(FAN * box, min(FAN * box + FAN, len(below)))
        weight = 0.0
        for child in children:
            weight += below[child, WEIGHT]
        tree.centroids[row, WEIGHT] = weight
        for axis in range(3):
            low, high, moment = np.inf, -np.inf, 0.0
            for child in children:
                at, inner = below[child, axis], tree.first[level - 1] + child
                low = min(low, tree.bounds[inner, axis] if level > 1 else at)
                high = max(high, tree.bounds[inner, 3 + axis] if level > 1 else at)
                moment += at * below[child, WEIGHT]
            tree.centroids[row, axis] = moment / weight if weight > 0 else (low + high) / 2
            tree.bounds[row, axis], tree.bounds[row, 3 + axis] = low, high
