"""The vertices that may move: the boundary, and loose ones, whose block's price outweighs their edges.

Most have only one adjacent block besides their own. Their gain is kept up to date, and needs no look at their
edges. For the others the adjacent block is noted as k, and the gain is an upper bound.
"""

from typing import Annotated, NamedTuple

import numpy as np

from hetpart_core.kernels.csr import WORK, Csr, is_fixed, look_ahead
from hetpart_core.kernels.jit import inline, kernel, subroutine
from hetpart_core.kernels.random import SAMPLE
from hetpart_core.kernels.types import Bools, Float32s, Int64s, Uint32s
from hetpart_core.model.objectives.combined import Objective, own_gain
from hetpart_native.refine.prices import Prices, relative_weight

ENTRY = np.dtype(
    [
        ("vertex", "u4"),
        ("home", "u4"),
        ("adjacent", "u4"),
        ("inside", "f4"),  # its connectivity to its home; infinite if it must stay
        ("outside", "f4"),  # to its adjacent
        ("scale", "f4"),  # of its temperature
        ("weight", "f4"),  # in mean vertices
        ("threshold", "f4"),  # the loss that it accepts in this sweep
    ],
    align=True,
)
Entries = Annotated[np.ndarray, ENTRY, 1]


class Candidates(NamedTuple):
    """A patch is the vertices from `start` to `stop`. One whose gain depends on a later patch must stay."""

    start: int
    stop: int
    marks: Bools  # by vertex of the graph: true for the boundary, and perhaps for others
    slot: Uint32s  # by vertex of the graph: its place among the entries plus one, or 0
    entries: Entries
    chosen: Uint32s
    price: Float32s  # by block, and 0 for k: what a mean vertex saves by leaving it for the cheapest
    awake: Bools  # by ghost, a neighbour on another rank: whether it may move
    highest: Uint32s  # by vertex: its highest neighbour, if gains reach that far


@inline
def strength_of(graph: Csr, v: int) -> np.float32:
    total = np.float32(0)
    for e in range(graph.indptr[v], graph.indptr[v + 1]):
        total += graph.edge_weights[e]
    return total


@inline
def scale_of(graph: Csr, v: int, strength: float) -> float:
    """Returns by how much the gains of v scatter: by its edge weight times the root of its degree."""
    return strength / np.sqrt(np.float32(6 * max(graph.indptr[v + 1] - graph.indptr[v], 1)))


@kernel
def survey(graph: Csr, boundary: Int64s) -> tuple[float, float]:
    """Returns the mean scale of the boundary, and the least edge weight that holds a unit of work."""
    unit, count, loosest = 0.0, 0, np.inf
    for i in range(0, len(boundary), len(boundary) // SAMPLE + 1):
        unit += scale_of(graph, boundary[i], strength_of(graph, boundary[i]))
        count += 1
    for v in range(0, len(graph.weights), len(graph.weights) // SAMPLE + 1):
        if graph.weights[v, WORK] > 0:
            loosest = min(loosest, strength_of(graph, v) / graph.weights[v, WORK])
    return unit / count if unit > 0 else 1.0, loosest


def highest_neighbours(graph: Csr) -> np.ndarray:
    """Returns them for all vertices that have any."""
    return np.maximum.reduceat(np.append(graph.indices, np.uint32(0)), graph.indptr[:-1])


@inline
def _is_near(graph: Csr, own: Candidates, v: int) -> bool:
    """Returns whether a neighbour's neighbour lies beyond the patch."""
    for u in graph.indices[graph.indptr[v] : graph.indptr[v + 1]]:
        if own.highest[u] >= own.stop:
            return True
    return False


@inline
def _must_rest(graph: Csr, own: Candidates, v: int) -> bool:
    """Returns whether a vertex with a neighbour after the patch must stay. A ghost counts only if awake."""
    n, rests = len(graph.weights), not len(own.awake)
    for e in range(graph.indptr[v], graph.indptr[v + 1 - rests]):
        u = graph.indices[e]
        rests |= own.awake[u - n] if u >= n else u >= own.stop
    return rests


@inline
def is_loose(own: Candidates, home: int, inside: float, weight: float) -> bool:
    return inside < own.price[home] * weight


@subroutine
def add_candidate(
    graph: Csr,
    blocks: np.ndarray,
    prices: Prices,
    objective: Objective,
    own: Candidates,
    v: int,
    count: int,
) -> int:
    """Puts v at place `count` if it is a candidate, and returns the new count."""
    home, k, last = np.uint32(blocks[v]), np.uint32(len(own.price) - 1), np.uint32(0)
    inside = outside = np.float32(0)
    lowest, highest = k, np.uint32(0)
    for e in range(graph.indptr[v], graph.indptr[v + 1]):
        look_ahead(graph, blocks, e)
        block = np.uint32(blocks[graph.indices[e]])
        inside += graph.edge_weights[e] * np.float32(block == home)
        outside += graph.edge_weights[e] * np.float32(block != home)
        lowest = min(lowest, k if block == home else block)
        highest = max(highest, np.uint32(0) if block == home else block)
        last = max(last, graph.indices[e])
    weight = np.float32(relative_weight(graph, prices, v))
    fixed, far = is_fixed(graph, v), objective.reach > 1
    loose = is_loose(own, home, inside, weight) and not fixed
    rests = (last >= own.stop and _must_rest(graph, own, v)) or (
        far and own.stop < len(blocks) and _is_near(graph, own, v)
    )
    own.marks[v] = listed = rests | (lowest < k) | loose
    own.slot[v] = (count + 1) * listed
    if listed:
        entry = own.entries[count]
        pull = max(
            own_gain(objective, graph, blocks, v, min(lowest, k - 1)),
            own_gain(objective, graph, blocks, v, highest),
        )
        entry["vertex"], entry["home"], entry["weight"] = v, home, weight
        entry["adjacent"] = lowest if (lowest == highest) & (not (loose | far)) else k
        entry["scale"] = scale_of(graph, v, inside + outside)
        entry["inside"] = np.inf if rests or fixed else inside * (not far) + max(-pull, 0.0)
        entry["outside"] = outside + max(pull, 0.0)
    return count + int(listed)


@inline
def add_loose_candidates(
    graph: Csr, blocks: np.ndarray, prices: Prices, objective: Objective, own: Candidates, count: int
) -> int:
    for v in range(own.start, own.stop):
        if own.slot[v]:
            entry = own.entries[own.slot[v] - 1]
            if is_loose(own, entry["home"], entry["inside"], entry["weight"]):
                entry["adjacent"] = len(own.price) - 1
        elif own.price[blocks[v]] > 0:
            left = own.price[blocks[v]] * relative_weight(graph, prices, v)
            for e in range(graph.indptr[v], graph.indptr[v + 1]):
                left -= graph.edge_weights[e]
                if left <= 0:
                    break
            if left > 0:
                count = add_candidate(graph, blocks, prices, objective, own, v, count)
    return count


@inline
def update_neighbours(
    graph: Csr,
    blocks: np.ndarray,
    prices: Prices,
    objective: Objective,
    own: Candidates,
    v: int,
    left: int,
    count: int,
) -> int:
    """Lists the neighbours of v, which has left a block, and updates their gains. Returns the new count."""
    joined, k = np.uint32(blocks[v]), np.uint32(len(own.price) - 1)
    for e in range(graph.indptr[v], graph.indptr[v + 1]):
        u, weight = graph.indices[e], graph.edge_weights[e]
        if u < own.start:
            own.marks[u] = True
        elif u >= own.stop:  # a ghost
            continue
        elif own.slot[u]:
            entry = own.entries[np.uint32(own.slot[u] - 1)]
            home, adjacent = entry["home"], entry["adjacent"]
            entry["inside"] += weight * (np.float32(joined == home) - np.float32(left == home))
            entry["outside"] += weight * (np.float32(joined != home) - np.float32(left == adjacent))
            entry["adjacent"] = adjacent if (joined == home) | (joined == adjacent) else k
        else:
            count = add_candidate(graph, blocks, prices, objective, own, u, count)
    return count
