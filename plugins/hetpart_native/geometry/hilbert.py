"""Sorts points along a Hilbert curve in two or three dimensions."""

import functools
from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import frozen
from hetpart_core.kernels.jit import inline, kernel
from hetpart_core.kernels.threads import ARCS_PER_TASK, map_chunks, map_slices, map_tasks
from hetpart_core.kernels.types import Float64s, Float64Table, Int64s, Uint32Table

STRIDE = {2: 4, 3: 3}  # levels of the curve that one table look-up descends, by dimension


class Frame(NamedTuple):
    """`(coords / 2 - origin) * scale` lies in the unit cube, with angles kept. Halving rules out overflow."""

    origin: Float64s
    scale: float


def unit_frame(coords: np.ndarray, threads: int = 1) -> Frame:
    boxes = map_slices(lambda own: [(axis.min(), axis.max()) for axis in coords[own].T], len(coords), threads)
    low, high = np.min(boxes, axis=(0, 2)), np.max(boxes, axis=(0, 2))
    extent = float((high / 2 - low / 2).max())
    return Frame(low / 2, 1 / extent if extent > 1e-300 else 0.0)


@inline
def unit_coordinate(coords: np.ndarray, frame: Frame, v: int, axis: int) -> float:
    return (coords[v, axis] * 0.5 - frame.origin[axis]) * frame.scale if axis < coords.shape[1] else 0.0


def hilbert_order(coords: np.ndarray, frame: Frame, threads: int) -> np.ndarray:
    """Returns the points in the order of the curve, and by number where they coincide."""
    index_bits = len(coords).bit_length()
    keys = sorted_keys(coords, frame, index_bits, threads)
    order, mask = np.empty(len(keys), np.uint32), (1 << index_bits) - 1
    map_slices(
        lambda own: np.bitwise_and(keys[own], mask, out=order[own], casting="unsafe"), len(keys), threads
    )
    return order


def sorted_keys(coords: np.ndarray, frame: Frame, index_bits: int, threads: int) -> np.ndarray:
    """Returns each point's place on the curve, sorted, with its number in the lowest `index_bits`."""
    n, dim = len(coords), max(2, coords.shape[1])
    keys = np.empty(n, np.int64)
    steps = min((63 - index_bits) // (dim * STRIDE[dim]), 5)
    map_chunks(_keys, n, threads, frozen(coords), frame, _table(dim), STRIDE[dim], steps, index_bits, keys)
    _sort(keys, threads)
    return keys


def _sort(keys: np.ndarray, threads: int) -> None:
    """Sorts in place, after halving at the median until each thread has a piece."""
    pieces = [keys]
    while len(pieces) < threads and 2 * len(pieces[0]) > ARCS_PER_TASK:
        map_tasks(lambda piece: piece.partition(len(piece) // 2), pieces, threads)
        pieces = [half for piece in pieces for half in np.split(piece, [len(piece) // 2])]
    map_tasks(np.ndarray.sort, pieces, threads)


@functools.cache
def _table(dim: int) -> np.ndarray:
    """Returns by orientation and subcell the next orientation above bit 16, and the subcell's rank below.

    An orientation is the corner at which the curve enters a cell and the axis along which it leaves
    (Hamilton, Compact Hilbert Indices, 2006).
    """
    stride, mask = STRIDE[dim], (1 << dim) - 1
    state, cell = np.indices((dim << dim, 1 << (dim * stride)))
    corner, axis, rank = state & mask, state >> dim, np.zeros_like(cell)
    trailing_ones = np.array([0, 1, 0, 2, 0, 1, 0, 3])
    for level in reversed(range(stride)):
        child = sum(((cell >> (d * stride + level)) & 1) << d for d in range(dim)) ^ corner
        turn = (axis + 1) % dim
        gray = ((child >> turn) | (child << (dim - turn))) & mask
        place = gray ^ (gray >> 1) ^ (gray >> 2)
        even = np.maximum(place - 1, 0) & ~1
        entry = even ^ (even >> 1)
        corner = corner ^ (((entry << turn) | (entry >> (dim - turn))) & mask)
        axis = (turn + np.where(place > 0, trailing_ones[np.maximum(place - 1, 0) | 1], 0)) % dim
        rank = (rank << dim) | place
    return (((axis << dim) | corner) << 16 | rank).astype(np.uint32)


@kernel
def _keys(
    coords: Float64Table,
    frame: Frame,
    table: Uint32Table,
    stride: int,
    steps: int,
    index_bits: int,
    keys: Int64s,
    start: int,
    stop: int,
) -> None:
    dim, cells, mask = max(2, coords.shape[1]), 1 << (stride * steps), (1 << stride) - 1
    for v in range(start, stop):
        x = min(int(unit_coordinate(coords, frame, v, 0) * cells), cells - 1)
        y = min(int(unit_coordinate(coords, frame, v, 1) * cells), cells - 1)
        z = min(int(unit_coordinate(coords, frame, v, 2) * cells), cells - 1)
        key, state = 0, np.uint32(0)
        for step in range(steps):
            down = (steps - 1 - step) * stride
            cell = (x >> down & mask) | (y >> down & mask) << stride | (z >> down & mask) << 2 * stride
            entry = table[state, np.uint32(cell)]
            key, state = key << (dim * stride) | (entry & 0xFFFF), np.uint32(entry >> 16)
        keys[v] = key << index_bits | v
