"""The start by planes (`geometry/planes.py`), for points that stay on their ranks."""

import itertools
from typing import Any

import numpy as np

from hetpart_core.distributed.messages import before, greatest, sums_by, total
from hetpart_core.kernels.random import sampled_arcs
from hetpart_native.geometry.planes import BINS, crossing_weights
from hetpart_native.instance import Instance
from hetpart_native.multilevel.starts import sequence_of

ALL_BINS = 1 << 20  # of the histograms that are summed at once


def planes_on_ranks(instance: Instance, coords: np.ndarray) -> np.ndarray | None:
    """Returns the blocks of the own vertices, unless the edges run in all directions."""
    shard, graph, sequence = instance.shard, instance.graph, sequence_of(instance)
    comm, (tails, arcs) = shard.comm, sampled_arcs(graph)
    axes = [shard.with_ghosts(axis / 2) for axis in coords.T]  # halved, so that no difference overflows
    steps = np.column_stack([axis[graph.indices[arcs]] - axis[tails] for axis in axes])
    own = steps[:: comm.size], graph.edge_weights[arcs][:: comm.size]
    steps, weights = map(np.concatenate, zip(*comm.allgather(own), strict=True))
    if not len(steps) or (crossing := crossing_weights(steps, 0 * steps, weights)) is None:
        return None
    sums, blocks = np.append(0.0, np.cumsum(instance.goals[sequence])), np.empty(graph.n, np.int32)
    jobs = [(0, instance.k, np.arange(graph.n))]
    while jobs:
        middles = [_middle(sums, low, high) for low, high, _ in jobs]
        shares = [
            (sums[at] - sums[low]) / (sums[high] - sums[low])
            for at, (low, high, _) in zip(middles, jobs, strict=True)
        ]
        fronts = _bisected(comm, axes, graph.work, crossing[: len(axes)], [job[2] for job in jobs], shares)
        halves = [
            half
            for (low, high, members), at, ahead in zip(jobs, middles, fronts, strict=True)
            for half in ((low, at, members[ahead]), (at, high, members[~ahead]))
        ]
        for low, _, members in halves:
            blocks[members] = sequence[low]
        jobs = [half for half in halves if half[1] - half[0] > 1]
    return blocks


def _middle(sums: np.ndarray, low: int, high: int) -> int:
    return low + 1 + int(np.abs(2 * sums[low + 1 : high] - sums[low] - sums[high]).argmin())


def _bisected(
    comm: Any,
    axes: list[np.ndarray],
    work: np.ndarray,
    crossing: np.ndarray,
    parts: list[np.ndarray],
    shares: list[float],
) -> list[np.ndarray]:
    """Returns for the own vertices of each part whether they are in the share that lies before its plane."""
    boxes = np.full((len(parts), len(axes), 2), -np.inf)
    for (i, members), (j, axis) in itertools.product(enumerate(parts), enumerate(axes)):
        if len(members):
            boxes[i, j] = -(own := axis[members]).min(), own.max()
    boxes, count = greatest(comm, boxes), int(np.clip(ALL_BINS // len(parts), 64, BINS))
    extents = np.maximum(boxes.sum(axis=2), 0)
    chosen = np.divide(crossing, extents, np.full(extents.shape, np.inf), where=extents > 0).argmin(axis=1)
    bins = [
        np.minimum((axes[j][members] + boxes[i, j, 0]) / (extents[i, j] or 1) * count, count - 1).astype(int)
        for i, (j, members) in enumerate(zip(chosen, parts, strict=True))
    ]
    own = np.array(
        [sums_by(places, work[members], count) for places, members in zip(bins, parts, strict=True)]
    )
    ends, rows = np.cumsum(total(comm, own), axis=1), np.arange(len(parts))
    wanted = ends[:, -1] * shares
    planes = np.minimum((ends < wanted[:, None]).sum(axis=1), count - 1)
    # The vertices in the plane's own bin go in the order of the ranks.
    wanted -= np.where(planes, ends[rows, planes - 1], 0.0) + before(comm, own[rows, planes])
    fronts = [places < plane for places, plane in zip(bins, planes, strict=True)]
    for ahead, places, plane, members, lacking in zip(fronts, bins, planes, parts, wanted, strict=True):
        weights = work[members[places == plane]]
        ahead[places == plane] = np.cumsum(weights) - weights / 2 < lacking
    return fronts
