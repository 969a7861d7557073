"""Moves blocks to their ranks: all vertices line up block by block, and each rank takes an equal stretch.

So a rank holds whole blocks except at the ends of its stretch, whatever the numbers of blocks and ranks.
"""

from typing import Any, NamedTuple

import numpy as np

from hetpart_core.distributed.halo import plan_halo
from hetpart_core.distributed.intake import check_share
from hetpart_core.distributed.lookup import AHEAD, Lookup, find, make_lookup, slot_of
from hetpart_core.distributed.messages import (
    ExchangePlan,
    before,
    even_bounds,
    fetch,
    greatest,
    offsets,
    total,
)
from hetpart_core.distributed.shard import Shard
from hetpart_core.kernels.arrays import frozen
from hetpart_core.kernels.buckets import bucket
from hetpart_core.kernels.csr import Csr, empty_csr, make_csr
from hetpart_core.kernels.jit import kernel, prefetch
from hetpart_core.kernels.types import Float32s, Float64s, Int32s, Int64s, Uint32s
from hetpart_core.model.rows import Rows


class Line(NamedTuple):
    sequence: np.ndarray  # the blocks in their order
    starts: np.ndarray  # the first place of each of those, and the number of vertices


class Route(NamedTuple):
    plan: ExchangePlan
    departed: np.ndarray  # the caller's rows, in the order in which they were sent
    arrived: np.ndarray  # the shard's vertices, in the order in which they came

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Turns a value for each of the caller's rows into one for each of the shard's vertices."""
        own = np.empty((len(self.arrived), *values.shape[1:]), values.dtype)
        own[self.arrived] = self.plan.send(values.take(self.departed, axis=0))
        return own

    def restore(self, blocks: np.ndarray) -> np.ndarray:
        """Returns the blocks of the caller's rows, from those of the shard's vertices."""
        restored = np.empty(len(self.departed), np.int32)
        restored[self.departed] = self.plan.reply(blocks.take(self.arrived))
        return restored


class Layout(NamedTuple):
    shard: Shard
    blocks: np.ndarray  # of its vertices, on arrival
    route: Route


class _Arcs(NamedTuple):
    indptr: Int64s
    heads: Int64s
    weights: Float32s  # empty where all are 1


def line_up(comm: Any, blocks: np.ndarray, sequence: np.ndarray) -> tuple[Line, np.ndarray]:
    """Returns the line, and each vertex's place in it. Within a block, vertices keep their order."""
    counts = np.bincount(blocks, minlength=len(sequence))
    starts = offsets(total(comm, counts)[sequence])
    following = before(comm, counts)
    following[sequence] += starts[:-1]
    places = np.empty(len(blocks), np.int64)
    _hand_out(frozen(blocks, np.int32), following, places)
    return Line(sequence, starts), places


@kernel
def _hand_out(blocks: Int32s, following: Int64s, places: Int64s) -> None:
    for v in range(len(blocks)):
        places[v] = following[blocks[v]]
        following[blocks[v]] += 1


def lay_out_blocks(comm: Any, rows: Rows, weights: np.ndarray, blocks: np.ndarray, k: int) -> Layout:
    return lay_out(
        comm, rows, weights, np.arange(rows.n, dtype=np.uint32), *line_up(comm, blocks, np.arange(k))
    )


def lay_out(
    comm: Any, rows: Rows, weights: np.ndarray, order: np.ndarray, line: Line, places: np.ndarray
) -> Layout:
    """Sends row `order[i]` with its `weights` to `places[i]`. Edge weights are scaled to a mean of one."""
    bounds = even_bounds(int(line.starts[-1]), comm.size)
    first, last = bounds[comm.rank : comm.rank + 2]
    by_rank = bucket(np.searchsorted(bounds[1:], places, "right").astype(np.int32), comm.size)
    plan, departed = ExchangePlan(comm, by_rank.first), order.take(by_rank.items)
    arrived = plan.send(places.take(by_rank.items))
    arrived -= first
    route = Route(plan, departed, arrived)
    lookup = make_lookup(route.forward(np.arange(*rows.bounds[comm.rank : comm.rank + 2])))
    own, leaving, heads = _localized(_send_arcs(plan, rows, departed), arrived, lookup)
    place_of = np.empty(rows.n, np.int64)
    place_of[order] = places
    halo = plan_halo(comm, len(arrived), fetch(comm, rows.bounds, place_of, heads))
    own.indices[leaving] = halo.columns
    high, low = greatest(comm, [weights.max(initial=0), -weights.min(initial=np.inf)]) * [1, -1]
    weights = np.full((len(arrived), weights.shape[1]), high) if high == low else route.forward(weights)
    fixed = None if rows.fixed is None else route.forward(rows.fixed)
    graph = make_csr(*own[:2], own.edge_weights if len(own.edge_weights) else None, weights, fixed)
    tails = np.searchsorted(graph.indptr, leaving, "right") - 1
    shard = Shard(comm, graph, halo, tails[np.diff(tails, prepend=-1) > 0].astype(np.uint32))
    blocks = np.repeat(line.sequence.astype(np.int32), np.diff(np.clip(line.starts, first, last)))
    return Layout(shard, blocks, route)


def _send_arcs(plan: ExchangePlan, rows: Rows, departed: np.ndarray) -> _Arcs:
    given, scale = rows.edge_weights, 0.0
    if given is not None:
        weight, count = total(plan.comm, [given.sum(), len(given)])
        scale = count / weight if weight else 0.0
    given = given * scale if given is not None and scale else np.empty(0)
    own = _Arcs(np.zeros(rows.n + 1, np.int64), np.empty_like(rows.indices), np.empty(len(given), np.float32))
    _take_rows(frozen(rows.indptr, np.int64), frozen(rows.indices, np.int64), given, departed, own)
    indptr = offsets(plan.send(np.diff(own.indptr).astype(np.uint32)))
    check_share(len(indptr) - 1, indptr[-1], plan.comm.rank)
    entries = plan.of_entries(own.indptr, indptr)
    return _Arcs(indptr, entries.send(own.heads), entries.send(own.weights) if scale else own.weights)


@kernel
def _take_rows(indptr: Int64s, indices: Int64s, weights: Float64s, order: Uint32s, taken: _Arcs) -> None:
    n, at = len(order), np.uint64(0)
    for i in range(n):
        prefetch(indptr, order[min(i + 2 * AHEAD, n - 1)])
        soon = order[min(i + AHEAD, n - 1)]
        prefetch(indices, indptr[soon])
        prefetch(indices, indptr[soon + 1])
        for e in range(np.uint32(indptr[order[i]]), np.uint32(indptr[order[i] + 1])):
            taken.heads[at] = indices[e]
            if len(weights):
                taken.weights[at] = weights[e]
            at += np.uint64(1)
        taken.indptr[i + 1] = at


def _localized(arcs: _Arcs, arrived: np.ndarray, lookup: Lookup) -> tuple[Csr, np.ndarray, np.ndarray]:
    """Returns the rows in local numbers, and the places and old heads of the arcs that leave the rank."""
    n, room = len(arrived), len(arcs.heads)
    source, own = (
        np.empty(n, np.uint32),
        empty_csr(n, room, 0)._replace(edge_weights=np.empty_like(arcs.weights)),
    )
    source[arrived] = np.arange(n, dtype=np.uint32)
    leaving, heads = np.empty(room, np.uint32), np.empty(room, np.int64)  # mostly untouched
    count = _translate(arcs, source, lookup, own, leaving, heads)
    return own, leaving[:count], heads[:count]


@kernel
def _translate(
    arcs: _Arcs, source: Uint32s, lookup: Lookup, own: Csr, leaving: Uint32s, heads: Int64s
) -> int:
    at, count, last = np.uint64(0), 0, len(arcs.heads) - 1
    for v in range(len(source)):
        for e in range(np.uint32(arcs.indptr[source[v]]), np.uint32(arcs.indptr[source[v] + 1])):
            prefetch(lookup.slots, slot_of(lookup, arcs.heads[np.uint32(min(e + 4 * AHEAD, last))]))
            local = find(lookup, arcs.heads[e])
            own.indices[at] = local
            if len(arcs.weights):
                own.edge_weights[at] = arcs.weights[e]
            if local < 0:
                leaving[count], heads[count] = at, arcs.heads[e]
                count += 1
            at += np.uint64(1)
        own.indptr[v + 1] = at
    return count
