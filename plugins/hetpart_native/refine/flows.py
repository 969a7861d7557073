"""Flow-based refinement: the least cut through a band that keeps both blocks within their limits.

After a maximum flow, each side holds what its terminals reach. While neither of the two cuts fits, the
side that is too light is pierced: one more vertex becomes its terminal, if possible one that adds no
flow (FlowCutter; Gottesbüren, Heuer and Sanders, arXiv:2201.01556).
"""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.buckets import members
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.heap import Heap, clear, count, make_heap, pop, put
from hetpart_core.kernels.jit import inline, kernel, subroutine
from hetpart_core.kernels.threads import map_tasks
from hetpart_core.kernels.types import Float64s, Float64Table, Int32s, Int64s
from hetpart_core.refinement.assignment import Assignment
from hetpart_core.refinement.balancer import HUB_DEGREE, NONE_PINNED
from hetpart_core.refinement.fm.band import Band, Region, band_cut, close_band, open_band, set_sides
from hetpart_core.refinement.fm.pairs import Pairs, for_each_band
from hetpart_core.refinement.fm.search import save_sides
from hetpart_core.refinement.quotient import quotient_of
from hetpart_native.refine.max_flow import Network, augment, load_network, make_network
from hetpart_native.refine.objective import Objective, pull_toward
from hetpart_native.refine.patches import fewer_if_seamy

FREE = -1
ROUNDING = 1e-6  # the relative error allowed to sums of float32 weights
BORDER_PER_BATCH = 200
TURNS = 96  # patches for a block that has the whole boundary
BOUNDARY_PER_PATCH = 900
SEAM = 0.015  # the share of the vertices that may touch another patch
BAND_SHARE = 0.4  # of a block's load at most: its core must stay behind as the terminal
STRETCH = 3  # where layers are thin, a band may reach so many times its depth
RETREATS = 16  # piercings that may be taken back for going past the narrow range of loads that fit
MAX_PIERCINGS = 9  # of those that add flow
BULK = 1.55  # each takes so many times more vertices than the one before


class Cutter(NamedTuple):
    net: Network
    rim: Heap  # free vertices beside the growing side, those deepest in its old block first
    owner: Int32s  # by vertex: the side whose terminals reach it, or FREE
    held: Float64Table  # by side: the work and the size that it owns, outside the band included
    total: Float64s  # work and size of both blocks


def refine_by_flows(
    graph: Csr,
    state: Assignment,
    boundary: np.ndarray,
    depth: int,
    objective: Objective,
    threads: int,
    pinned: np.ndarray = NONE_PINNED,
) -> None:
    """One visit to every pair of neighbouring blocks. No overload grows, nor the cut plus migration.

    The pairs of one block have to take turns. Where one has much of the boundary, that is cut into patches,
    each with a share of the room.
    """
    n, k = len(graph.work), len(state.load)
    busiest = int(np.bincount(state.blocks[boundary], minlength=1).max())
    most = max(min(TURNS * busiest // (len(boundary) + 1), len(boundary) // BOUNDARY_PER_PATCH), 1)
    pieces = np.array_split(boundary, fewer_if_seamy(graph, most, SEAM))
    seams, place = [0, *(int(piece[0]) for piece in pieces[1:]), n], np.zeros(n, np.uint32)
    claims = np.array([np.bincount(state.blocks[piece], minlength=k) for piece in pieces])

    def refine(i: int) -> Assignment:
        own = state if len(pieces) == 1 else with_share(state, claims[i] / np.maximum(claims.sum(axis=0), 1))

        def run(pairs: Pairs, batch: np.ndarray, band: Band, cutter: Cutter) -> int:
            return _refine_batch(graph, own, pairs, batch, band, cutter, objective, depth)

        region = Region(place, seams[i], seams[i + 1], pinned)
        for_each_band(run, _make_cutter, graph, region, quotients[i], depth, threads, BORDER_PER_BATCH)
        return own

    quotients = map_tasks(lambda piece: quotient_of(graph, state.blocks, k, piece, threads), pieces, threads)
    states = map_tasks(refine, range(len(pieces)), threads)
    for name in ("count", "load", "used"):
        sums = getattr(state, name)
        sums += sum(getattr(own, name) - sums for own in states)


def with_share(state: Assignment, share: np.ndarray) -> Assignment:
    """An infinite bound stays so, also for a share of nothing."""
    limit, capacity = (
        held + np.maximum(share, 1e-300) * np.maximum(bound - held, 0)
        for held, bound in ((state.load, state.limit), (state.used, state.capacity))
    )
    return Assignment(state.blocks, state.count.copy(), state.load.copy(), state.used.copy(), limit, capacity)


def _make_cutter(band: Band) -> Cutter:
    n = len(band.vertices)
    return Cutter(make_network(band), make_heap(n), np.empty(n, np.int32), np.zeros((2, 2)), np.zeros(2))


@inline
def _own(band: Band, cutter: Cutter, v: int, side: int, sign: float) -> None:
    cutter.owner[v] = side if sign > 0 else FREE
    cutter.held[side, 0] += sign * band.graph.work[v]
    cutter.held[side, 1] += sign * band.graph.size[v]


@subroutine
def _spread(band: Band, cutter: Cutter, side: int, root: int) -> int:
    """Give `side` all that `root` reaches over residual arcs. The queue lists them; returns how many."""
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
    """Find afresh what each side's terminals reach."""
    for side in range(2):
        cutter.held[side, 0], cutter.held[side, 1] = band.state.load[side], band.state.used[side]
    for v in range(size):
        _own(band, cutter, v, band.state.blocks[v], -1.0)
    for v in range(size):
        if cutter.owner[v] == FREE and abs(cutter.net.supply[v]) > cutter.net.tolerance[0]:
            _spread(band, cutter, int(cutter.net.supply[v] < 0), v)


@inline
def _fullness(band: Band, side: int, work: float, size: float) -> float:
    """At most 1 if the side may hold this much, which it may if it does so now."""
    state = band.state
    return max(
        work / max(state.limit[side], state.load[side]),
        size / max(state.capacity[side], state.used[side], 1e-300),
    )


@inline
def _too_heavy(band: Band, cutter: Cutter, side: int) -> bool:
    return _fullness(band, side, cutter.held[side, 0], cutter.held[side, 1]) > 1


@inline
def _rest_fullness(band: Band, cutter: Cutter, side: int) -> float:
    """Of the other block, if it gets all that this side does not own."""
    return _fullness(
        band, 1 - side, cutter.total[0] - cutter.held[side, 0], cutter.total[1] - cutter.held[side, 1]
    )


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
    """Pierce without adding flow until the other block can take the rest. Returns whether it came to that."""
    for v in range(size):
        if cutter.owner[v] == side:
            _extend_rim(band, cutter, side, v)
        elif cutter.owner[v] == FREE and band.anchor[v, side] > 0 and not cutter.rim.slots[v]:
            put(cutter.rim, v, _depth_in(band, side, v))
    retreats = 0
    while count(cutter.rim) and retreats < RETREATS and _rest_fullness(band, cutter, side) > 1:
        root = pop(cutter.rim)
        if cutter.owner[root] == FREE:
            gained = cutter.net.queue[: _spread(band, cutter, side, root)]
            too_far = _too_heavy(band, cutter, side)
            retreats += too_far
            for v in gained:
                if too_far:
                    _own(band, cutter, v, side, -1.0)
                else:
                    _extend_rim(band, cutter, side, v)
    clear(cutter.rim)
    return _rest_fullness(band, cutter, side) <= 1


@inline
def _pierce(band: Band, cutter: Cutter, size: int, side: int, number: int) -> float:
    """Make terminals of all that `side` owns and of a number of vertices beside it.

    Returns the flow that these now exchange directly with the other terminal; infinity if there are none.
    """
    net, terminal = cutter.net, -np.inf if side else np.inf
    for v in range(size):
        if cutter.owner[v] == side:
            net.supply[v] = terminal
        elif net.supply[v] != -terminal:
            beside = band.anchor[v, side] > 0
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
def _cut_band(band: Band, cutter: Cutter, size: int) -> None:
    """Replace the sides by a smaller cut that fits, if one is found."""
    state = band.state
    cutter.total[0], cutter.total[1] = state.load[0] + state.load[1], state.used[0] + state.used[1]
    current = band_cut(band, size) * (1 + ROUNDING)
    cutter.net.tolerance[0] = ROUNDING * current / max(size, 1)
    flow = load_network(cutter.net, band, size)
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
                save_sides(band, size, cutter.net.level)
                set_sides(band, size, cutter.owner)
                if band_cut(band, size) > current:  # rounding has misled the flow
                    set_sides(band, size, cutter.net.level)
                return
        flow += _pierce(band, cutter, size, side, int(BULK**piercing))


@kernel
def _refine_batch(
    graph: Csr,
    state: Assignment,
    pairs: Pairs,
    batch: Int64s,
    band: Band,
    cutter: Cutter,
    objective: Objective,
    depth: int,
) -> int:
    for done, pair in enumerate(batch):
        a, b = pairs.ends[pair, 0], pairs.ends[pair, 1]
        if state.load[a] > 0 and state.load[b] > 0:
            border = members(pairs.borders, pair)
            for side, block in enumerate((a, b)):  # in a small world a few steps would reach every vertex
                share = (depth + 1) * len(border) / (2 * state.count[block])
                band.budget[side] = min(share, BAND_SHARE) * state.load[block]
            size = open_band(graph, state, band, a, b, border, STRETCH * depth, HUB_DEGREE)
            if size < 0:
                return done
            for i in range(size if len(objective.origin) else 0):
                band.anchor[i, 0] += pull_toward(objective, band.vertices[i], a)
                band.anchor[i, 1] += pull_toward(objective, band.vertices[i], b)
            _cut_band(band, cutter, size)
            close_band(graph, state, band, a, b, size)
    return len(batch)
