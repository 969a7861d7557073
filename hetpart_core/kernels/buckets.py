"""Counting sort."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.jit import kernel, view
from hetpart_core.kernels.types import Int32s, Uint32s


class Buckets(NamedTuple):
    """Bucket i holds `items[first[i]:first[i + 1]]`, in their original order."""

    first: Uint32s
    items: Uint32s

    def of(self, i: int) -> np.ndarray:
        return self.items[self.first[i] : self.first[i + 1]]


def bucket(keys: np.ndarray, count: int, items: np.ndarray | None = None) -> Buckets:
    """Sort `items`, by default the positions, by int32 keys in `range(count)`."""
    buckets = Buckets(np.zeros(count + 1, np.uint32), np.empty(len(keys), np.uint32))
    _fill(keys, np.empty(0, np.uint32) if items is None else items, buckets)
    return buckets


@kernel
def _fill(keys: Int32s, items: Uint32s, buckets: Buckets) -> None:
    first = buckets.first
    for key in keys:
        first[np.uint32(key)] += 1
    for i in range(1, len(first)):
        first[i] += first[i - 1]
    for i in range(len(keys) - 1, -1, -1):
        key = np.uint32(keys[i])
        first[key] -= 1
        buckets.items[first[key]] = items[i] if len(items) else i


@view
def members(buckets: Buckets, i: int) -> np.ndarray:
    return buckets.items[buckets.first[i] : buckets.first[i + 1]]
