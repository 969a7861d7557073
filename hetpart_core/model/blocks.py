"""Checks that an array is a partition, before any kernel trusts it."""

from typing import Any

import numpy as np

from hetpart_core.errors import InputError


def checked_blocks(blocks: Any, n: int, k: int) -> np.ndarray:
    """A new int32 array with a block from 0 to k - 1 for each of n vertices."""
    try:
        array = np.asarray(blocks)
    except (TypeError, ValueError):
        raise InputError("the partition is not an array of block numbers") from None
    if array.shape != (n,):
        given = f"{len(array)} entries" if array.ndim == 1 else f"shape {array.shape}"
        raise InputError(f"the partition has {given}, but the graph has {n} vertices")
    if array.dtype.kind not in "iu":
        kind = "floats" if array.dtype.kind == "f" else f"values of type {array.dtype}"
        raise InputError(f"the partition holds {kind}, but block numbers are integers")
    if array.min() < 0 or array.max() >= k:
        v = int(((array < 0) | (array >= k)).argmax())
        raise InputError(f"vertex {v} is in block {array[v]}, out of the range 0 to {k - 1}")
    return array.astype(np.int32)
