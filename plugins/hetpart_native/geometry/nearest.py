"""The assignment step of balanced k-means: each point to the centre with the least distance / influence.

A box keeps only the centres that can win somewhere inside it, and a box with one left is settled
whole. So a round costs time in proportion to the points near a border, not to all of them.
"""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.jit import inline, kernel
from hetpart_core.kernels.types import Float64s, Float64Table, Int32s, Int64s, Uint32Table
from hetpart_native.geometry.boxes import FAN, WEIGHT, BoxTree, sample

INVERSE_INFLUENCE = 3  # a centre is a row of x, y, z and 1 / influence^2
LEAF_LEVELS = 2  # a box this far above the sample tries its centres on every point


class Descent(NamedTuple):
    """Scratch space: the centres still in the running at each level."""

    rivals: Uint32Table
    kept: Int64s
    reach: Float64s


def make_descent(tree: BoxTree, k: int) -> Descent:
    levels = len(tree.first)
    return Descent(np.empty((levels, k), np.uint32), np.zeros(levels, np.int64), np.empty(k))


@inline
def _prune(tree: BoxTree, centres: np.ndarray, descent: Descent, level: int, box: int) -> int:
    bounds, rivals = tree.bounds[tree.first[level] + box], descent.rivals[level + 1]
    sure = np.inf
    for i in range(descent.kept[level + 1]):
        near = far = 0.0
        for axis in range(3):
            under, over = bounds[axis] - centres[rivals[i], axis], centres[rivals[i], axis] - bounds[3 + axis]
            near += max(under, over, 0.0) ** 2
            far += min(under, over) ** 2
        descent.reach[i] = near * centres[rivals[i], INVERSE_INFLUENCE]
        sure = min(sure, far * centres[rivals[i], INVERSE_INFLUENCE])
    kept = 0
    for i in range(descent.kept[level + 1]):
        descent.rivals[level, kept] = rivals[i]
        kept += descent.reach[i] <= sure
    descent.kept[level] = kept = min(kept, 1) if sure == 0 else kept  # coinciding points: any will do
    return kept


@inline
def _add(sums: np.ndarray, centre: int, point: np.ndarray) -> None:
    for axis in range(3):
        sums[centre, axis] += point[axis] * point[WEIGHT]
    sums[centre, WEIGHT] += point[WEIGHT]


@inline
def _nearest(point: np.ndarray, centres: np.ndarray, rivals: np.ndarray) -> int:
    best, least = rivals[0], np.inf
    for c in rivals:
        distance = (
            (point[0] - centres[c, 0]) ** 2
            + (point[1] - centres[c, 1]) ** 2
            + (point[2] - centres[c, 2]) ** 2
        )
        distance *= centres[c, INVERSE_INFLUENCE]
        best, least = c if distance < least else best, min(distance, least)
    return best


@kernel
def assign_points(
    tree: BoxTree,
    floor: int,
    centres: Float64Table,
    descent: Descent,
    sums: Float64Table,
    blocks: Int32s,
    start: int,
    stop: int,
) -> None:
    """Assigns points `start` to `stop` of the sample at level `floor`, and sums moments and weights.

    `blocks` is filled in unless it is empty.
    """
    points, top = sample(tree, floor), len(tree.first) - 2
    descent.kept[top + 1] = len(centres)
    for c in range(len(centres)):
        descent.rivals[top + 1, c] = c
    level, at = top, start
    while at < stop:
        span = FAN ** (level - floor)
        box = at // span
        end = min((box + 1) * span, stop)
        kept = _prune(tree, centres, descent, level, box)
        if kept == 1 and at == box * span and end == min(at + span, len(points)):
            winner = descent.rivals[level, 0]
            _add(sums, winner, tree.centroids[tree.first[level] + box])
            for i in range(at, min(end, len(blocks))):
                blocks[i] = winner
        elif level - floor <= LEAF_LEVELS:
            for i in range(at, end):
                winner = _nearest(points[i], centres, descent.rivals[level, :kept])
                _add(sums, winner, points[i])
                if len(blocks):
                    blocks[i] = winner
        else:
            level -= 1
            continue
        at = end
        while level < top and at % (span * FAN) == 0:
            level, span = level + 1, span * FAN
