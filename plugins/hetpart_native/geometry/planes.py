"""Recursive coordinate bisection of the graph itself.

Where edges run along the axes, as in a stencil, a border is cheapest as a plane. Coarse levels cannot see
that: their clusters are round, and so all directions cost the same there.
"""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.jit import inline, kernel, rare
from hetpart_core.kernels.types import ROUNDING, Float64s, Float64Table, Int32s, Int64Table, Uint16s, Uint32s
from hetpart_native.geometry.boxes import WEIGHT
from hetpart_native.jobs import middle_block, push_halves, run_jobs

BINS = 4096
ALIGNED = 0.5  # planes are tried if this share of the edges lies in a plane of the axes


class Scratch(NamedTuple):
    order: Uint32s
    spare: Uint32s
    bins: Uint16s  # beside the order
    histogram: Float64s
    jobs: Int64Table


def crossing_weights(tails: np.ndarray, heads: np.ndarray, weights: np.ndarray) -> np.ndarray | None:
    """Returns what a plane across each axis cuts of a sample of edges, or None if they are not aligned."""
    steps = np.abs(tails - heads)
    if np.mean(steps.min(axis=1) < ROUNDING * steps.max(axis=1)) < ALIGNED:
        return None
    return np.append(weights @ steps, np.zeros(3 - steps.shape[1]))


def split_by_planes(
    points: np.ndarray, goals: np.ndarray, crossing: np.ndarray, threads: int = 1
) -> np.ndarray:
    """Returns blocks bounded by planes, each across the axis where it cuts least."""
    n, blocks = len(points), np.empty(len(points), np.int32)
    order, spare, bins = np.arange(n, dtype=np.uint32), np.empty(n, np.uint32), np.empty(n, np.uint16)
    sums = np.append(0.0, np.cumsum(goals))

    def run(start: int, stop: int, jobs: np.ndarray, once: bool) -> int:
        scratch = Scratch(order, spare[start:stop], bins[start:stop], np.empty(BINS), jobs)
        return _split(points, sums, crossing, scratch, blocks, once)

    run_jobs(run, n, len(goals), threads)
    return blocks


@inline
def _best_axis(points: np.ndarray, own: np.ndarray, crossing: np.ndarray) -> tuple[int, float, float]:
    """Returns the axis across which a plane cuts least, and the range of the points along it."""
    best, best_low, best_high, least = 0, 0.0, 0.0, np.inf
    for axis in range(3):
        low, high = np.inf, -np.inf
        for i in range(0, len(own), len(own) // BINS + 1):
            low, high = min(low, points[own[i], axis]), max(high, points[own[i], axis])
        if high > low and crossing[axis] / (high - low) < least:
            best, best_low, best_high, least = axis, low, high, crossing[axis] / (high - low)
    return best, best_low, best_high


@inline
def _bisect(points: np.ndarray, own: np.ndarray, crossing: np.ndarray, share: float, scratch: Scratch) -> int:
    """Brings this share of the weight to the front of `own`, and returns how many points that is."""
    axis, low, high = _best_axis(points, own, crossing)
    count = min(BINS, len(own))
    histogram, scale, wanted = scratch.histogram[:count], count / (high - low + 1e-30), 0.0
    histogram[:] = 0.0
    for i, v in enumerate(own):
        scratch.bins[i] = int(min(max((points[v, axis] - low) * scale, 0.0), count - 1.0))
        histogram[scratch.bins[i]] += points[v, WEIGHT]
        wanted += share * points[v, WEIGHT]
    plane = 0
    while plane + 1 < count and histogram[plane] < wanted:
        wanted -= histogram[plane]
        plane += 1
    front = 0
    for i in range(len(own)):
        v = own[i]
        ahead = scratch.bins[i] < plane
        if scratch.bins[i] == plane and 2 * wanted > points[v, WEIGHT]:
            ahead, wanted = True, wanted - points[v, WEIGHT]
        own[front] = scratch.spare[i - front] = v
        front += ahead
    for i in range(front, len(own)):
        own[i] = scratch.spare[i - front]
    return front


@rare
@kernel
def _split(
    points: Float64Table, sums: Float64s, crossing: Float64s, scratch: Scratch, blocks: Int32s, once: bool
) -> int:
    """Works off a stack that starts with one job, or only splits that `once`. Returns how many are left."""
    jobs, waiting = scratch.jobs, 1
    while waiting:
        waiting -= 1
        start, stop, low, high = jobs[waiting, 0], jobs[waiting, 1], jobs[waiting, 2], jobs[waiting, 3]
        if high - low == 1 or start == stop:
            for v in scratch.order[start:stop]:
                blocks[v] = low
            continue
        middle = middle_block(sums, low, high)
        share = (sums[middle] - sums[low]) / (sums[high] - sums[low] + 1e-300)
        front = start + _bisect(points, scratch.order[start:stop], crossing, share, scratch)
        waiting = push_halves(jobs, waiting, front, middle)
        if once:
            break
    return waiting
