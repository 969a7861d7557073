"""Nets as kernels see them, and the graph that stands in for them."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import offsets
from hetpart_core.kernels.buckets import Buckets, members
from hetpart_core.kernels.connectivity import Connectivity, make_connectivity
from hetpart_core.kernels.jit import inline, kernel, rare
from hetpart_core.kernels.threads import ARCS_PER_TASK, chunks, map_with_worker
from hetpart_core.kernels.types import Float32s, Int32s, Int64s, Uint32s

ARCS_PER_PIN = 8  # of the graph that stands in, at most
LARGEST_CLIQUE = 512


class Hypergraph(NamedTuple):
    nets: Buckets  # by vertex, ascending
    pins: Buckets  # by net
    weights: Float32s  # by net, as are the next two, which are empty where owners do not matter
    homes: Int32s  # the pin whose block owns it
    sizes: Float32s  # the memory of its ghost
    cuts: bool = False  # whether a cut net counts once, and not once for each further block


_NONE = Buckets(np.zeros(1, np.uint32), np.empty(0, np.uint32))
NO_NETS = Hypergraph(_NONE, _NONE, np.empty(0, np.float32), np.empty(0, np.int32), np.empty(0, np.float32))


@inline
def has_nets(own: Hypergraph) -> bool:
    """Returns whether these are the nets of some vertices, which may be none, and not `NO_NETS`."""
    return len(own.nets.first) > 1


def transposed(first: np.ndarray, items: np.ndarray, count: int) -> Buckets:
    """Returns for each of `count` items the rows that list it, ascending."""
    columns = Buckets(np.zeros(count + 1, np.uint32), np.empty(len(items), np.uint32))
    _transpose(Buckets(first.astype(np.uint32, copy=False), items.view(np.uint32)), columns)
    return columns


@rare
@kernel
def _transpose(rows: Buckets, columns: Buckets) -> None:
    first = columns.first
    for item in rows.items:
        first[item] += 1
    for i in range(1, len(first)):
        first[i] += first[i - 1]
    for row in range(len(rows.first) - 2, -1, -1):
        for item in members(rows, row):
            first[item] -= 1
            columns.items[first[item]] = row


def pins_by_size(sizes: np.ndarray) -> np.ndarray:
    """Returns how many pins the nets of each size have together. The last size stands for all larger ones."""
    return np.bincount(np.minimum(sizes, LARGEST_CLIQUE), sizes, LARGEST_CLIQUE + 1) + 0.0


def ring_reach(pins: np.ndarray, arcs_per_pin: float = ARCS_PER_PIN) -> int:
    """Returns how many pins on either side each pin of a large net can be joined to, from `pins_by_size`."""
    others, reach = np.arange(len(pins)) - 1, 1
    while 4 * reach < len(pins) and pins @ np.minimum(others, 4 * reach) <= arcs_per_pin * pins.sum():
        reach *= 2
    return reach


def stand_in(
    own: Hypergraph, threads: int, arcs_per_pin: float = ARCS_PER_PIN
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the rows and the weights of a graph in which a net of s pins adds 1 / (s - 1) to their edges.

    A small net becomes a clique. In a large one each pin is joined only to its nearest in a ring.
    """
    n, sizes = len(own.nets.first) - 1, np.diff(own.pins.first).astype(np.int64)
    reach = ring_reach(pins_by_size(sizes), arcs_per_pin)
    room = offsets(np.minimum(sizes - 1, 2 * reach)[own.nets.items])[own.nets.first]
    room = offsets(np.minimum(np.diff(room), n))
    degrees, scratch = np.empty(n, np.int64), dict[int, Connectivity]()

    def build(span: tuple[int, int], worker: int) -> tuple[np.ndarray, np.ndarray]:
        most = room[span[1]] - room[span[0]] + 1
        indices, weights = np.empty(most, np.uint32), np.empty(most, np.float32)
        scratch[worker] = scratch.get(worker) or make_connectivity(n)
        arcs = _join_pins(own, reach, scratch[worker], degrees, indices, weights, *span)
        return indices[:arcs], weights[:arcs]

    spans = chunks(n, max(1, ARCS_PER_TASK * n // int(room[-1] + 1)))
    parts = map_with_worker(build, spans, min(threads, int(room[-1]) // n + 1))
    indices, weights = map(np.concatenate, zip(*parts, strict=True))
    return offsets(degrees), indices, weights


@inline
def _meet(connectivity: Connectivity, met: int, u: np.uint32, weight: np.float32) -> int:
    before = connectivity.weight[u]
    connectivity.labels[np.uint32(met)] = u
    connectivity.weight[u] = max(before, np.float32(0)) + weight
    return met + int(before < 0)


@inline
def _place_of(pins: np.ndarray, v: int) -> int:
    low, high = 0, len(pins) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if pins[middle] < v else (low, middle)
    return low


@rare
@kernel
def _join_pins(
    own: Hypergraph,
    reach: int,
    connectivity: Connectivity,
    degrees: Int64s,
    indices: Uint32s,
    weights: Float32s,
    start: int,
    stop: int,
) -> int:
    """Returns the number of arcs. The pins of each net must be ascending."""
    arcs = 0
    for v in range(start, stop):
        met = 0
        for net in members(own.nets, v):
            pins = members(own.pins, net)
            size = len(pins)
            weight = own.weights[net] / np.float32(max(size - 1, 1))
            if size <= 2 * reach + 1:
                for u in pins:
                    met = _meet(connectivity, met, u, weight)
            else:
                place = _place_of(pins, v) - reach
                for i in range(place, place + 2 * reach + 1):
                    met = _meet(connectivity, met, pins[i - size if i >= size else i], weight)
        first = arcs
        for u in connectivity.labels[:met]:
            indices[np.uint32(arcs)], weights[np.uint32(arcs)] = u, connectivity.weight[u]
            connectivity.weight[u] = -1.0
            arcs += u != v
        degrees[v] = arcs - first
    return arcs
