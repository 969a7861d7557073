"""Checks that an array is a partition, before any kernel trusts it."""

from typing import Any

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.model.nets import Nets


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


def checked_owners(owners: Any, blocks: np.ndarray, nets: Nets | None, k: int) -> np.ndarray | None:
    """The PU of each net, or None if the owners are yet to be chosen, or can only be the blocks."""
    if owners is None:
        return None
    if nets is None or nets.kind == "square":
        if not np.array_equal(owners, blocks):
            raise InputError("the columns of a square matrix belong to its rows, unless it is a hypergraph")
        return None
    if np.shape(owners) != (nets.count,):
        raise InputError(f"the owners have shape {np.shape(owners)}, but there are {nets.count:,} nets")
    return checked_blocks(owners, nets.count, k)
