"""Copies out the vertices near the border of two blocks, as a small two-block problem of its own."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.csr import WORK, Csr, empty_csr, is_fixed
from hetpart_core.kernels.jit import inline, subroutine
from hetpart_core.kernels.types import Float64s, Int32Table, Uint32s
from hetpart_core.refinement.balancer import HUB_DEGREE
from hetpart_core.refinement.fm.search import Search, make_search, make_sides
from hetpart_core.refinement.state import State, move


class Band(NamedTuple):
    """Scratch space for one thread. Vertices are numbered by their distance from the border."""

    graph: Csr  # a vertex's bias is the weight of its edges to side 0 outside the band, less those to side 1
    state: State  # of sides 0 and 1, with all that the two blocks hold outside the band
    search: Search
    vertices: Uint32s  # their numbers in the whole graph
    saved: Int32Table  # two rows of sides
    budget: Float64s  # by side: how much more work may join the band
    place: Uint32s  # by vertex of the whole graph and ghost: its number in the band plus one, or 0


def make_band(place: np.ndarray, n: int, arcs: int, resources: int) -> Band:
    problem = empty_csr(n, arcs, resources + 1), make_sides(n, resources), make_search(n, resources)
    return Band(*problem, np.empty(n, np.uint32), np.empty((2, n), np.int32), np.zeros(2), place)


@inline
def graph_of(band: Band, size: int) -> Csr:
    own = band.graph
    return Csr(own.indptr, own.indices, own.edge_weights, own.weights[:size], own.fixed)


@inline
def _admit(
    graph: Csr, state: State, band: Band, a: int, b: int, span: tuple[int, int], v: int, size: int
) -> int:
    block = state.blocks[v]
    if (block != a and block != b) or not span[0] <= v < span[1] or band.place[v]:
        return size
    side, degree = int(block == b), graph.indptr[v + 1] - graph.indptr[v]
    if band.budget[side] < graph.weights[v, WORK] or degree > HUB_DEGREE or is_fixed(graph, v):
        return size
    for e in range(graph.indptr[v], graph.indptr[v + 1] * (len(graph.weights) < len(band.place))):
        if graph.indices[e] >= len(graph.weights):
            return size
    band.budget[side] -= graph.weights[v, WORK]
    band.vertices[size], band.state.blocks[size], band.place[v] = v, side, size + 1
    return size + 1


@subroutine
def open_band(
    graph: Csr, state: State, band: Band, a: int, b: int, seeds: np.ndarray, depth: int, span: tuple[int, int]
) -> int:
    """Searches `depth` steps from the seeds, within `band.budget` and the `span` of vertices.

    Hubs, fixed vertices and the neighbours of ghosts stay outside. Returns the size, or -1 if the scratch
    space is too small. It must have room for the seeds.
    """
    size, resources = 0, len(state.load)
    for v in seeds:
        size = _admit(graph, state, band, a, b, span, v, size)
    own, i, arcs, layer_end = band.graph, 0, 0, size
    while i < size:
        if i == layer_end:
            depth, layer_end = depth - 1, size
        v = band.vertices[i]
        degree = np.int64(graph.indptr[v + 1] - graph.indptr[v])
        if size + degree > len(band.vertices) or arcs + degree > len(own.indices):
            for u in band.vertices[:size]:
                band.place[u] = 0
            return -1
        bias = np.float32(0)
        for e in range(graph.indptr[v], graph.indptr[v + 1]):
            u, weight = graph.indices[e], graph.edge_weights[e]
            block = state.blocks[u]
            if block != a and block != b:
                continue
            if depth > 0:
                size = _admit(graph, state, band, a, b, span, u, size)
            place = band.place[u]
            own.indices[arcs], own.edge_weights[arcs] = place - 1, weight
            arcs += place > 0
            bias += (weight if block == a else -weight) * np.float32(place == 0)
        for resource in range(resources):
            own.weights[i, resource] = graph.weights[v, resource]
        own.weights[i, resources] = bias
        i += 1
        own.indptr[i] = arcs
    sides = band.state
    for side, (block, other) in enumerate(((a, b), (b, a))):
        sides.count[side] = state.count[block]
        for resource in range(resources):
            sides.load[resource, side] = state.load[resource, block]
            sides.limit[resource, side] = state.limit[resource, block]
        spare = max(state.load[WORK, other] - state.floor[other], 0.0)  # one's floor is the other's limit
        sides.limit[WORK, side] = min(sides.limit[WORK, side], sides.load[WORK, side] + spare)
    return size


@subroutine
def close_band(graph: Csr, state: State, band: Band, a: int, b: int, size: int) -> None:
    """Carries the sides back to the whole graph."""
    for i in range(size):
        v, block = band.vertices[i], b if band.state.blocks[i] else a
        band.place[v] = 0
        if state.blocks[v] != block:
            move(graph.weights, state, v, block)


@subroutine
def set_sides(band: Band, size: int, sides: np.ndarray) -> None:
    for v in range(size):
        if band.state.blocks[v] != sides[v]:
            move(band.graph.weights, band.state, v, sides[v])
