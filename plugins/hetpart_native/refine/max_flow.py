"""Dinic's maximum flow on a band, which can go on after more vertices are made sources or sinks."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.jit import inline, subroutine
from hetpart_core.kernels.types import Float32s, Int32s, Uint32s
from hetpart_core.refinement.fm.band import Band
from hetpart_core.refinement.fm.search import bias


class Network(NamedTuple):
    """The band's rows, with the arcs laid out anew so that each knows its mate in the other direction."""

    indptr: Uint32s
    heads: Uint32s
    mate: Uint32s
    residual: Float32s
    supply: Float32s  # by vertex: what it may still send; negative for what it may still absorb
    level: Int32s
    cursor: Uint32s
    queue: Uint32s  # also the path of the depth-first search
    tolerance: Float32s  # one number: a smaller residual is rounding


def make_network(band: Band) -> Network:
    n, arcs = len(band.vertices), len(band.graph.indices)
    by_arc = np.empty(arcs, np.uint32), np.empty(arcs, np.uint32), np.empty(arcs, np.float32)
    by_vertex = (
        np.empty(n, np.float32),
        np.empty(n, np.int32),
        np.empty(n, np.uint32),
        np.empty(n + 1, np.uint32),
    )
    return Network(band.graph.indptr, *by_arc, *by_vertex, np.zeros(1, np.float32))


@subroutine
def load_network(net: Network, band: Band, size: int) -> None:
    """Builds the network in which side 0 outside the band is the source, and side 1 the sink."""
    graph = band.graph
    for v in range(size):
        net.cursor[v], net.supply[v] = graph.indptr[v], bias(graph, v)
    for v in range(size):
        for e in range(graph.indptr[v], graph.indptr[v + 1]):
            u = graph.indices[e]
            if u > v:
                out, back = net.cursor[v], net.cursor[u]
                net.heads[out], net.heads[back], net.mate[out], net.mate[back] = u, v, back, out
                net.residual[out] = net.residual[back] = graph.edge_weights[e]
                net.cursor[v], net.cursor[u] = out + 1, back + 1


@inline
def _layer(net: Network, size: int) -> bool:
    """Finds the distances to the nearest sink. Returns whether any source has one."""
    head, tail, tolerance = 0, 0, net.tolerance[0]
    for v in range(size):
        sink = net.supply[v] < -tolerance
        net.level[v], net.cursor[v], net.queue[tail] = 0 if sink else -1, net.indptr[v], v
        tail += sink
    found = False
    while head < tail:
        v = net.queue[head]
        head += 1
        found |= net.supply[v] > tolerance
        if net.supply[v] == np.inf:
            continue
        for e in range(net.indptr[v], net.indptr[v + 1]):
            u = net.heads[e]
            fresh = (net.level[u] < 0) & (net.residual[net.mate[e]] > tolerance)
            net.level[u] += fresh * (net.level[v] + 2)
            net.queue[tail] = u
            tail += fresh
    return found


@inline
def _drain(net: Network, source: int) -> float:
    """Sends from one source down the levels until it is spent or cut off."""
    path, flow, depth, v, tolerance = net.queue, 0.0, 0, source, net.tolerance[0]
    while net.supply[source] > tolerance and net.level[source] > 0:
        if net.supply[v] < -tolerance:
            amount = min(net.supply[source], -net.supply[v])
            for e in path[:depth]:
                amount = min(amount, net.residual[e])
            for e in path[:depth]:
                net.residual[e] -= amount
                net.residual[net.mate[e]] += amount
            net.supply[source] -= amount
            net.supply[v] += amount
            flow, depth, v = flow + amount, 0, source
            continue
        e, end = np.int64(net.cursor[v]), net.indptr[v + 1]
        while e < end and not ((net.level[net.heads[e]] == net.level[v] - 1) & (net.residual[e] > tolerance)):
            e += 1
        net.cursor[v] = e
        if e < end and net.level[v] > 0:
            path[depth], v = e, net.heads[e]
            depth += 1
        else:
            net.level[v] = -2
            depth = max(depth - 1, 0)
            v = net.heads[path[depth - 1]] if depth else source
    return flow


@subroutine
def augment(net: Network, size: int, enough: float) -> float:
    """Adds flow until none fits or `enough` has been added, and returns how much."""
    flow = 0.0
    while flow < enough and _layer(net, size):
        for v in range(size):
            if net.supply[v] > net.tolerance[0]:
                flow += _drain(net, v)
    return flow
