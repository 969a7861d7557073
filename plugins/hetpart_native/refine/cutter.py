"""Finds the least cut through a band that keeps both blocks within their limits.

After a maximum flow, each side holds what its terminals reach. While neither of the two cuts fits, the
side that is too light is pierced: one more vertex becomes its terminal, if possible one that adds no
flow (FlowCutter; Gottesbüren, Heuer and Sanders, arXiv:2201.01556).
"""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.heap import Heap, clear, count, make_heap, pop, put
from hetpart_core.kernels.jit import inline, subroutine
from hetpart_core.kernels.types import ROUNDING, Float64Table, Int32s
from hetpart_core.refinement.fm.band import Band, graph_of, set_sides
from hetpart_core.refinement.fm.search import bias, copy, rate
from hetpart_native.refine.max_flow import Network, augment, load_network, make_network

FREE = -1
MAX_PIERCINGS = 9  # of those that add flow; each takes twice as many vertices as the last


class Cutter(NamedTuple):
    net: Network
    rim: Heap  # free vertices beside the growing side, those deepest in its old block first
    owner: Int32s  # by vertex: the side whose terminals reach it, or FREE
    held: Float64Table  # by resource and side: what it owns, outside the band included


def make_cutter(band: Band) -> Cutter:
    n = len(band.vertices)
    return Cutter(make_network(band), make_heap(n), np.empty(n, np.int32), np.zeros_like(band.state.load))


@inline
def _own(band: Band, cutter: Cutter, v: int, side: int, sign: float) -> None:
    cutter.owner[v] = side if sign > 0 else FREE
    for resource in range(len(cutter.held)):
        cutter.held[resource, side] += sign * band.graph.weights[v, resource]


@subroutine
def _spread(band: Band, cutter: Cutter, side: int, root: int) -> int:
    """Gives `side` all that `root` reaches over residual arcs. The queue lists them; returns how many."""
    net = cutter.net
    _own(band, cutter, root, side, 1.0)
    net.queue[0], head, tail = root, 0, 1
    while head < tail:
        v = net.queue[head]
        head += 1
        for e in range(net.indptr[v], net.indptr[v + 1]):
            u = net.heads[e]
            if cutter.owner[u] == FREE and net.residual[net.mate[e] if side else e] > net.tolerance[0]:
                _own(band, cutter, u, side, 1.0)
                net.queue[tail] = u
                tail += 1
    return tail


@inline
def _claim(band: Band, cutter: Cutter, size: int) -> None:
    """Finds afresh what each side's terminals reach."""
    for resource in range(len(cutter.held)):
        copy(band.state.load[resource], cutter.held[resource], 2)
    for v in range(size):
        _own(band, cutter, v, band.state.blocks[v], -1.0)
    for v in range(size):
        if cutter.owner[v] == FREE and abs(cutter.net.supply[v]) > cutter.net.tolerance[0]:
            _spread(band, cutter, int(cutter.net.supply[v] < 0), v)


@inline
def _fullness(band: Band, cutter: Cutter, side: int, with_free: bool) -> float:
    """Returns what a side owns, perhaps with all that is free, over the larger of its limit and load."""
    load, fullness = band.state.load, 0.0
    for resource in range(len(load)):
        held = (
            load[resource, 0] + load[resource, 1] - cutter.held[resource, 1 - side]
            if with_free
            else cutter.held[resource, side]
        )
        fullness = max(fullness, held / max(band.state.limit[resource, side], load[resource, side], 1e-300))
    return fullness


@inline
def _too_heavy(band: Band, cutter: Cutter, side: int) -> bool:
    return _fullness(band, cutter, side, False) > 1


@inline
def _rest_fullness(band: Band, cutter: Cutter, side: int) -> float:
    """Returns the fullness of the other block, if it gets all that this side does not own."""
    return _fullness(band, cutter, 1 - side, True)


@inline
def _touches_terminal(band: Band, v: int, side: int) -> bool:
    return bias(band.graph, v) * (1 - 2 * side) > 0


@inline
def _depth_in(band: Band, side: int, v: int) -> np.float32:
    return np.float32(v if band.state.blocks[v] == side else -v)


@inline
def _extend_rim(band: Band, cutter: Cutter, side: int, v: int) -> None:
    for u in cutter.net.heads[cutter.net.indptr[v] : cutter.net.indptr[v + 1]]:
        if cutter.owner[u] == FREE and not cutter.rim.slots[u]:
            put(cutter.rim, u, _depth_in(band, side, u))


@subroutine
def _grow_freely(band: Band, cutter: Cutter, size: int, side: int) -> bool:
    """Pierces without adding flow until the other block can take the rest. Returns whether it can."""
    for v in range(size):
        if cutter.owner[v] == side:
            _extend_rim(band, cutter, side, v)
        elif cutter.owner[v] == FREE and _touches_terminal(band, v, side) and not cutter.rim.slots[v]:
            put(cutter.rim, v, _depth_in(band, side, v))
    while count(cutter.rim) and _rest_fullness(band, cutter, side) > 1:
        root = pop(cutter.rim)
        if cutter.owner[root] == FREE:
            gained = cutter.net.queue[: _spread(band, cutter, side, root)]
            if _too_heavy(band, cutter, side):
                for v in gained:
                    _own(band, cutter, v, side, -1.0)
                break
            for v in gained:
                _extend_rim(band, cutter, side, v)
    clear(cutter.rim)
    return _rest_fullness(band, cutter, side) <= 1


@inline
def _pierce(band: Band, cutter: Cutter, size: int, side: int, number: int) -> float:
    """Makes terminals of all that `side` owns and of a number of vertices beside it.

    Returns the flow that these now exchange directly with the other terminal; infinity if there are none.
    """
    net, terminal = cutter.net, -np.inf if side else np.inf
    for v in range(size):
        if cutter.owner[v] == side:
            net.supply[v] = terminal
        elif net.supply[v] != -terminal:
            beside = _touches_terminal(band, v, side)
            for u in net.heads[net.indptr[v] : net.indptr[v + 1]]:
                beside |= cutter.owner[u] == side
            if beside:
                put(cutter.rim, v, _depth_in(band, side, v))
    direct = 0.0 if count(cutter.rim) else np.inf
    for _ in range(min(number, count(cutter.rim))):
        v = pop(cutter.rim)
        direct += max(net.supply[v] if side else -net.supply[v], 0.0)
        net.supply[v] = terminal
    clear(cutter.rim)
    return direct


@subroutine
def cut_band(band: Band, cutter: Cutter, size: int) -> None:
    """Replaces the sides by a smaller cut that fits, if one is found."""
    graph, sides = graph_of(band, size), band.state.blocks
    current, flow = rate(graph, sides, band.search)[0] * (1 + ROUNDING), 0.0
    cutter.net.tolerance[0] = ROUNDING * current / max(size, 1)
    load_network(cutter.net, band, size)
    for piercing in range(MAX_PIERCINGS):
        flow += augment(cutter.net, size, current - flow)
        if flow > current:
            return
        _claim(band, cutter, size)
        if _too_heavy(band, cutter, 0) or _too_heavy(band, cutter, 1):
            side = int(_too_heavy(band, cutter, 0))
        else:
            side = int(_rest_fullness(band, cutter, 1) < _rest_fullness(band, cutter, 0))
            if _grow_freely(band, cutter, size, side):
                for v in range(size):
                    cutter.owner[v] = side if cutter.owner[v] == side else 1 - side
                copy(sides, band.saved[0], size)
                set_sides(band, size, cutter.owner)
                if rate(graph, sides, band.search)[0] > current:  # rounding has misled the flow
                    set_sides(band, size, band.saved[0])
                return
        flow += _pierce(band, cutter, size, side, 1 << piercing)
