"""The value of a partition on nets, and the gains of moves, from the number of pins in each block.

A net holds a vertex in its block if it has more pins there than its quorum, and draws it to each other block
in which it has at least so many. The gain of a move is what draws the vertex less what holds it. The quorum
is 1 for the volume, and all other pins for the weight of the cut nets.
"""

import numpy as np

from hetpart_core.kernels.arrays import offsets
from hetpart_core.kernels.buckets import members
from hetpart_core.kernels.connectivity import Connectivity
from hetpart_core.kernels.hypergraph import Hypergraph
from hetpart_core.kernels.jit import inline, kernel, rare
from hetpart_core.kernels.threads import map_rows
from hetpart_core.kernels.types import Bools, Int32s, Int64s
from hetpart_core.model.objectives.pins import Pins, add_pin, neighbours_in

LARGE = 1000  # a net of more pins counts in the gain of a move, but proposes none


def survey_nets(nets: Hypergraph, blocks: np.ndarray, k: int, marks: np.ndarray, threads: int) -> float:
    """Returns the objective, and marks just the pins of the cut nets."""
    marks[:] = False

    def add(start: int, stop: int) -> float:
        return _survey(nets, blocks, np.full(k, -1), marks, start, stop)

    return sum(map_rows(add, len(nets.weights), len(nets.pins.items), threads))


@rare
@kernel
def _survey(nets: Hypergraph, blocks: Int32s, seen: Int64s, marks: Bools, start: int, stop: int) -> float:
    value = 0.0
    for net in range(start, stop):
        others = -1
        for v in members(nets.pins, net):
            others += seen[np.uint32(blocks[v])] != net
            seen[np.uint32(blocks[v])] = net
        if others > 0:
            value += nets.weights[net] * (1 if nets.cuts else others)
            for v in members(nets.pins, net):
                marks[v] = True
    return value


def count_pins(nets: Hypergraph, blocks: np.ndarray, k: int, threads: int) -> Pins:
    first = offsets(np.minimum(np.diff(nets.pins.first) + 1, k)).astype(np.uint32)
    pins = Pins(first, np.zeros((first[-1], 2), np.int32), k)
    map_rows(_count, len(nets.weights), len(nets.pins.items), threads, nets, blocks, pins)
    return pins


@rare
@kernel
def _count(nets: Hypergraph, blocks: Int32s, pins: Pins, start: int, stop: int) -> None:
    for net in range(start, stop):
        for v in members(nets.pins, net):
            add_pin(pins, net, blocks[v])


@inline
def size_of(nets: Hypergraph, net: np.uint32) -> np.int64:
    return np.int64(nets.pins.first[np.uint32(net + 1)]) - np.int64(nets.pins.first[net])


@inline
def quorum_of(nets: Hypergraph, size: int) -> int:
    return size - 1 if nets.cuts else 1


@inline
def add_nets(
    connectivity: Connectivity, nets: Hypergraph, pins: Pins, v: int, home: int, most: int
) -> tuple[int, int]:
    """Does as `add_edges`, with what draws and holds v, in nets of up to `most` pins. Counts its steps."""
    met, steps = np.uint32(0), 0
    for net in members(nets.nets, v):
        size, weight = size_of(nets, net), nets.weights[net]
        if size > most:
            continue
        quorum, first, end = quorum_of(nets, size), pins.first[net], pins.first[np.uint32(net + 1)]
        for row in range(first, end):
            block, count = np.uint32(pins.rows[row, 0]), pins.rows[row, 1]
            steps += 1
            if count - (block == home) >= quorum:
                before = connectivity.weight[block]
                connectivity.labels[met] = block
                met = np.uint32(met + np.uint32(before < 0))
                connectivity.weight[block] = max(before, np.float32(0)) + weight
            size -= count
            if not size:
                break
    return int(np.int64(met)), steps


@inline
def scale_of(nets: Hypergraph, v: int) -> float:
    """Returns by how much the gains of v scatter: by its nets' weight times the root of their number."""
    strength = 0.0
    for net in members(nets.nets, v):
        strength += nets.weights[net]
    return max(strength, 1e-3) / np.sqrt(6.0 * max(len(members(nets.nets, v)), 1))


@inline
def closer(left: int, met: int) -> np.float32:
    """Returns about the rise in the logarithms of a net's pin counts, if a pin leaves and meets so many.

    The objective is flat for most moves, and a share of this tells them apart.
    """
    return np.float32(met - left) / (np.float32(left + 1) * np.float32(met + 1))


@inline
def soft_gain(nets: Hypergraph, pins: Pins, v: int, home: int, target: int) -> float:
    gain = 0.0
    for net in members(nets.nets, v):
        gain += nets.weights[net] * closer(
            neighbours_in(pins, net, home) - 1, neighbours_in(pins, net, target)
        )
    return gain
