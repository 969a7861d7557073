"""Sorts points along the Hilbert curve across ranks, by sample sort."""

from typing import Any, NamedTuple

import numpy as np

from hetpart_core.distributed.intake import bounding_box
from hetpart_core.distributed.messages import ExchangePlan
from hetpart_core.kernels.random import SAMPLE
from hetpart_core.model.rows import Rows
from hetpart_native.geometry.boxes import gather_points
from hetpart_native.geometry.hilbert import sorted_keys, unit_frame


class Curve(NamedTuple):
    points: np.ndarray  # this rank's stretch of the curve
    order: np.ndarray  # the caller's rows, in the order in which their points were sent
    post: ExchangePlan
    sources: np.ndarray  # by point: its place among those that arrived

    def send_back(self, values: np.ndarray) -> np.ndarray:
        """Turns one value for each point into one for each row in `order`."""
        by_arrival = np.empty_like(values)
        by_arrival[self.sources] = values
        return self.post.reply(by_arrival)


def sort_along_curve(comm: Any, rows: Rows, work: np.ndarray, threads: int) -> Curve:
    assert rows.coords is not None
    frame = unit_frame(bounding_box(comm, rows.coords))
    index_bits = int(np.diff(rows.bounds).max()).bit_length()
    keys = sorted_keys(rows.coords, frame, index_bits, threads)
    order = (keys & ((1 << index_bits) - 1)).astype(np.uint32)

    stride = max(1, int(rows.bounds[-1]) // (4 * SAMPLE + 32 * comm.size))
    # Ranks with like points would all sample the same spots of the curve, were their samples not staggered.
    sample = np.sort(np.concatenate(comm.allgather(keys[stride * comm.rank // comm.size :: stride].copy())))
    splitters = sample[np.arange(1, comm.size) * len(sample) // comm.size]
    post = ExchangePlan(comm, np.r_[0, np.searchsorted(keys, splitters), len(keys)])
    sources = np.argsort(post.send(keys), kind="stable")
    points = post.send(gather_points(rows.coords, frame, order, work[order], threads))
    return Curve(points.take(sources, axis=0), order, post, sources)
