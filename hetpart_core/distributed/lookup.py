"""Finds the local number of a vertex from its global one, in memory that grows with the local count only."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.jit import inline, kernel, prefetch
from hetpart_core.kernels.types import Int64s, Uint32s

AHEAD = 16  # the prefetch distance, in items


class Lookup(NamedTuple):
    """A hash table with open addressing, at most a third full."""

    ids: Int64s  # by local number
    slots: Uint32s  # a local number plus one, or 0
    shift: int


def make_lookup(ids: np.ndarray) -> Lookup:
    bits = (3 * len(ids) + 1).bit_length()
    lookup = Lookup(np.ascontiguousarray(ids, np.int64), np.zeros(1 << bits, np.uint32), 64 - bits)
    _enter(lookup)
    return lookup


@inline
def slot_of(lookup: Lookup, vertex: int) -> np.uint64:
    return (np.uint64(vertex) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(lookup.shift)


@inline
def _next(lookup: Lookup, slot: int) -> np.uint64:
    return np.uint64((slot + 1) & (len(lookup.slots) - 1))


@kernel
def _enter(lookup: Lookup) -> None:
    n = len(lookup.ids)
    for local in range(n):
        prefetch(lookup.slots, slot_of(lookup, lookup.ids[min(local + AHEAD, n - 1)]))
        slot = slot_of(lookup, lookup.ids[local])
        while lookup.slots[slot]:
            slot = _next(lookup, slot)
        lookup.slots[slot] = local + 1


@inline
def find(lookup: Lookup, vertex: int) -> int:
    """Returns the vertex's local number, or -1 if it has none."""
    slot = slot_of(lookup, vertex)
    while lookup.slots[slot] and lookup.ids[np.uint32(lookup.slots[slot] - 1)] != vertex:
        slot = _next(lookup, slot)
    return int(np.int64(lookup.slots[slot]) - 1)
