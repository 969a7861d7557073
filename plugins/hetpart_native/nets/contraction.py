"""Builds the nets of clusters. A net within one cluster goes, and nets that have become equal are merged."""

import numpy as np

from hetpart_core.kernels.buckets import Buckets, members
from hetpart_core.kernels.csr import Csr, make_csr
from hetpart_core.kernels.hypergraph import Hypergraph, stand_in, transposed
from hetpart_core.kernels.jit import inline, kernel, rare
from hetpart_core.kernels.random import mix
from hetpart_core.kernels.types import Int32s, Int64s, Uint32s

ARCS_PER_PIN = 4  # more would find no better clusters
_BY_NET = "weights", "homes", "sizes"


def contract_nets(
    fine: Hypergraph, parent: np.ndarray, n: int, order: np.ndarray | None = None
) -> Hypergraph:
    """Returns the nets of n clusters, in this `order`. A vertex whose parent is -1 is left out."""
    count = len(fine.weights)
    order = np.arange(count, dtype=np.uint32) if order is None else order
    pins = Buckets(np.zeros(count + 1, np.uint32), np.empty(len(fine.pins.items) + 1, np.uint32))
    coarse = fine._replace(pins=pins, **{name: np.empty_like(getattr(fine, name)) for name in _BY_NET})
    table, prints = np.full(2 << count.bit_length(), -1, np.int32), np.empty(count, np.int64)
    count = _contract(fine, parent, order, coarse, np.full(n, -1, np.int32), table, prints)
    nets = transposed(pins.first[: count + 1], pins.items[: pins.first[count]], n)
    kept = {name: getattr(coarse, name)[:count] for name in _BY_NET}
    return coarse._replace(nets=nets, pins=transposed(*nets, count), **kept)


def graph_of(nets: Hypergraph, weights: np.ndarray, fixed: np.ndarray, threads: int) -> Csr:
    """Returns the graph that stands in for the nets, by which vertices are clustered and first split."""
    return make_csr(*stand_in(nets, threads, ARCS_PER_PIN), weights, fixed)


@inline
def _twin_of(table: np.ndarray, prints: np.ndarray, net: int) -> int:
    """Returns the first net with this one's fingerprint. A false match would only mislead the search."""
    place = prints[net] & (len(table) - 1)
    while table[place] >= 0 and prints[table[place]] != prints[net]:
        place = (place + 1) & (len(table) - 1)
    if table[place] < 0:
        table[place] = net
    return table[place]


@rare
@kernel
def _contract(
    fine: Hypergraph,
    parent: Int32s,
    order: Uint32s,
    coarse: Hypergraph,
    seen: Int32s,
    table: Int32s,
    prints: Int64s,
) -> int:
    """Fills all but the nets by vertex, and returns the number of nets."""
    count, owned = 0, len(fine.homes) > 0
    for net in order:
        start = end = np.int64(coarse.pins.first[count])
        digest = np.uint64(0)
        for v in members(fine.pins, net):
            cluster = parent[v]
            if cluster >= 0:
                is_new = seen[np.uint32(cluster)] != net
                seen[np.uint32(cluster)], coarse.pins.items[np.uint32(end)] = net, cluster
                digest += mix(cluster) * np.uint64(is_new)
                end += is_new
        if end - start < 2 or not fine.weights[net]:
            continue
        home = parent[fine.homes[net]] if owned else 0
        home = home if home >= 0 else np.int32(coarse.pins.items[start])
        prints[count] = np.int64((digest + mix(-1 - home)) >> np.uint64(1))
        twin = _twin_of(table, prints, count)
        if twin == count:
            count += 1
            coarse.pins.first[count], coarse.weights[twin] = end, 0.0
            if owned:
                coarse.homes[twin], coarse.sizes[twin] = home, 0.0
        coarse.weights[twin] += fine.weights[net]
        if owned:
            coarse.sizes[twin] += fine.sizes[net]
    return count
