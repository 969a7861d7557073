"""Brings the vertices near chosen borders to one rank, as a small graph for the single-machine kernels.

Each block has one handler, which alone may move its vertices. All of a block that lies outside the band
becomes one fixed vertex, its anchor.
"""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np

from hetpart_core.distributed.lookup import Lookup, find, make_lookup
from hetpart_core.distributed.messages import ExchangePlan, offsets
from hetpart_core.distributed.shard import Shard
from hetpart_core.kernels.buckets import bucket
from hetpart_core.kernels.csr import Csr, make_csr
from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.types import Bools, Int16s, Int32s, Int64s, Uint32s
from hetpart_core.refinement.state import State

_VERTEX = np.dtype([("id", "i8"), ("block", "i4"), ("degree", "u4"), ("seed", "?")], align=True)
_ARC = np.dtype([("head", "i8"), ("block", "i4"), ("weight", "f4")], align=True)
_Vertices = Annotated[np.ndarray, _VERTEX, 1]
_Arcs = Annotated[np.ndarray, _ARC, 1]


class Visit(NamedTuple):
    seeds: np.ndarray  # own vertices, in blocks that have a handler
    depths: np.ndarray | int  # how many steps into its block the band reaches from each
    crossings: int  # how often it may pass from one rank to another on the way
    handlers: np.ndarray  # by block
    apart: bool  # whether handlers see nothing of each other's blocks


class _Source(NamedTuple):
    graph: Csr
    blocks: Int32s
    first: int  # the global number of the first own vertex
    ghosts: Int64s
    groups: Int32s  # by block; edges between groups are left out


def visit_bands(
    shard: Shard, state: State, visit: Visit, work: Callable[[Csr, State, np.ndarray], None]
) -> None:
    """Calls `work(graph, state, seeds)` on the handlers, and carries its moves back into `state`."""
    band = _band(shard, state.blocks, visit)
    by_rank = bucket(visit.handlers[state.blocks[band]], shard.comm.size, band)
    plan, band = ExchangePlan(shard.comm, by_rank.first), by_rank.items
    own_vertices, own_arcs = _packed(shard, state.blocks, visit, band)
    vertices, weights = plan.send(own_vertices), plan.send(shard.graph.weights[band])
    arcs = plan.of_entries(offsets(own_vertices["degree"]), offsets(vertices["degree"])).send(own_arcs)

    graph, blocks = _unpacked(vertices, weights, arcs, state.k)
    local = State(blocks, *(array.copy() for array in state[1:]))
    if len(vertices):
        work(graph, local, np.flatnonzero(vertices["seed"]).astype(np.uint32))
    state.blocks[band] = plan.reply(blocks[: len(vertices)])
    shard.merge(state, local)


def _band(shard: Shard, blocks: np.ndarray, visit: Visit) -> np.ndarray:
    reach = np.zeros(len(blocks), np.int16)  # the steps that are left, plus one
    np.maximum.at(reach, visit.seeds, np.asarray(visit.depths + 1, np.int16))
    scratch = np.empty(shard.n + 1, np.uint32), np.zeros(shard.n, np.bool_)
    _spread(shard.graph, blocks, reach, visit.seeds, *scratch)
    for _ in range(visit.crossings):
        shard.halo.exchange(shard.comm, reach)
        _spread(shard.graph, blocks, reach, shard.interface, *scratch)
    return shard.graph.free(np.flatnonzero(reach[: shard.n] > 0).astype(np.uint32))


@kernel
def _spread(
    graph: Csr, blocks: Int32s, reach: Int16s, starts: Uint32s, ring: Uint32s, waiting: Bools
) -> None:
    """Hands on `reach`, less one, within blocks: from the ghosts of `starts`, and from those vertices on."""
    n, head, tail = len(waiting), 0, 0
    for v in starts:
        for u in graph.indices[graph.indptr[v] : graph.indptr[v + 1]]:
            if u >= n and blocks[u] == blocks[v]:
                reach[v] = max(reach[v], reach[u] - 1)
        if reach[v] > 1 and not waiting[v]:
            ring[tail], waiting[v] = v, True
            tail += 1
    while head != tail:
        v = ring[head]
        head = head + 1 if head < n else 0
        waiting[v] = False
        for u in graph.indices[graph.indptr[v] : graph.indptr[v + 1]]:
            if (reach[u] < reach[v] - 1) & (blocks[u] == blocks[v]) & (u < n):
                reach[u] = reach[v] - 1
                if reach[u] > 1 and not waiting[u]:
                    ring[tail], waiting[u] = u, True
                    tail = tail + 1 if tail < n else 0


def _packed(
    shard: Shard, blocks: np.ndarray, visit: Visit, band: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    graph, halo = shard.graph, shard.halo
    room = int((graph.indptr[band + 1] - graph.indptr[band]).sum()) + 1
    vertices, arcs = np.zeros(len(band), _VERTEX), np.empty(room, _ARC)
    groups = visit.handlers if visit.apart else np.zeros_like(visit.handlers)
    count = _pack(_Source(graph, blocks, halo.first, halo.ghosts, groups), band, vertices, arcs)
    is_seed = np.zeros(shard.n, np.bool_)
    is_seed[visit.seeds] = True
    vertices["seed"] = is_seed[band]
    return vertices, arcs[:count]


@kernel
def _pack(source: _Source, band: Uint32s, vertices: _Vertices, arcs: _Arcs) -> int:
    count, graph, n = 0, source.graph, len(source.graph.weights)
    for i, v in enumerate(band):
        vertex, start, group = vertices[i], count, source.groups[source.blocks[v]]
        for e in range(graph.indptr[v], graph.indptr[v + 1]):
            u, arc = graph.indices[e], arcs[np.uint64(count)]
            arc["head"] = source.first + u if u < n else source.ghosts[u - n]
            arc["block"], arc["weight"] = source.blocks[u], graph.edge_weights[e]
            count += source.groups[np.uint32(source.blocks[u])] == group
        vertex["id"], vertex["block"], vertex["degree"] = source.first + v, source.blocks[v], count - start
    return count


def _unpacked(vertices: np.ndarray, weights: np.ndarray, arcs: np.ndarray, k: int) -> tuple[Csr, np.ndarray]:
    indices, anchored = np.empty(len(arcs), np.uint32), np.empty(k, np.int32)
    count = _number(arcs, make_lookup(vertices["id"]), indices, np.zeros(k, np.uint32), anchored)
    graph = make_csr(
        offsets(np.pad(vertices["degree"], (0, count))),
        indices,
        arcs["weight"],
        np.pad(weights, ((0, count), (0, 0))),
        np.append(np.full(len(vertices), -1), anchored[:count]),
    )
    return graph, np.append(vertices["block"], anchored[:count])


@kernel
def _number(arcs: _Arcs, lookup: Lookup, indices: Uint32s, anchors: Uint32s, anchored: Int32s) -> int:
    """Gives each arc its local head, which may be the anchor of a block. Returns the number of anchors."""
    count = 0
    for e in range(len(arcs)):
        local, block = find(lookup, arcs[e]["head"]), np.uint32(arcs[e]["block"])
        if local < 0 and not anchors[block]:
            anchors[block], anchored[count] = len(lookup.ids) + count, block
            count += 1
        indices[e] = local if local >= 0 else anchors[block]
    return count
