"""Counts the words and the cut between each pair of blocks, on any level and on ranks."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.connectivity import Connectivity, add_edges, clear_edges, make_connectivity
from hetpart_core.kernels.csr import MEMORY, Csr
from hetpart_core.kernels.hypergraph import Hypergraph
from hetpart_core.kernels.jit import kernel, rare
from hetpart_core.kernels.types import Float64Table, Int32s, Int64s, Uint32s
from hetpart_core.model.traffic import Incidence, Traffic, next_layer
from hetpart_native.multilevel.contraction import Level


class Contacts(NamedTuple):
    words: Traffic  # with one layer of ghosts, whose sizes are in the unit of the resource for memory
    cut: Traffic  # the same messages, with the weight of the cut edges as their words


def memory_of(resources: int) -> int:
    """Returns the resource that stands for memory."""
    return min(MEMORY, resources - 1)


def count_contacts(level: Level, blocks: np.ndarray, k: int, boundary: np.ndarray) -> Contacts:
    if level.nets is not None:
        return _on_nets(level.nets, blocks, k, len(boundary))
    graph = level.graph
    room = int(np.minimum(graph.indptr[boundary + 1] - graph.indptr[boundary], k).sum())
    pairs, amounts = np.empty(room, np.int64), np.ones((3, room))
    memory = memory_of(graph.weights.shape[1])
    count = _list_contacts(graph, blocks, boundary, memory, make_connectivity(k), pairs, amounts)
    pairs, amounts = _summed(pairs[:count], amounts[:, :count], k)
    if level.shard:
        all_pairs, all_amounts = zip(*level.shard.comm.allgather((pairs, amounts)), strict=True)
        pairs, amounts = _summed(np.hstack(all_pairs), np.hstack(all_amounts), k)
    (senders, receivers), (words, cut, sizes) = np.divmod(pairs, k), amounts
    traffic = Traffic(senders, receivers, words, np.bincount(receivers, sizes, k) + 0.0, len(boundary))
    return Contacts(traffic, traffic._replace(words=cut))


def _on_nets(nets: Hypergraph, blocks: np.ndarray, k: int, boundary: int) -> Contacts:
    """Here the words are exact on every level, and take the place of the cut too."""
    owners, pins = (
        blocks[nets.homes],
        Incidence(nets.pins.first.astype(np.int64), nets.pins.items.view(np.int32)),
    )
    first, receivers = next_layer(pins, owners, blocks, None, k, 1)
    read = np.repeat(np.arange(len(owners)), np.diff(first))
    pairs, (words, sizes) = _summed(
        owners[read] * np.int64(k) + receivers, np.array([nets.weights[read], nets.sizes[read]]), k
    )
    traffic = Traffic(pairs // k, pairs % k, words, np.bincount(pairs % k, sizes, k) + 0.0, boundary)
    return Contacts(traffic, traffic)


def _summed(pairs: np.ndarray, amounts: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the distinct pairs, and each row of amounts summed over the equal ones."""
    if k * k > 8 * len(pairs):
        distinct, places = np.unique(pairs, return_inverse=True)
        return distinct, np.array([np.bincount(places, own) for own in amounts], float)
    sums = np.array([np.bincount(pairs, own) for own in amounts], float)
    return np.flatnonzero(sums[0]), sums[:, sums[0] > 0]


@rare
@kernel
def _list_contacts(
    graph: Csr,
    blocks: Int32s,
    boundary: Uint32s,
    memory: int,
    connectivity: Connectivity,
    pairs: Int64s,
    amounts: Float64Table,
) -> int:
    count, k = 0, len(connectivity.weight)
    for v in boundary:
        met = add_edges(connectivity, 0, graph, blocks, v)
        for block in connectivity.labels[:met]:
            if block != blocks[v]:
                pairs[count] = blocks[v] * k + block
                amounts[1, count], amounts[2, count] = connectivity.weight[block], graph.weights[v, memory]
                count += 1
        clear_edges(connectivity, met)
    return count
