"""The time of a solver's step, which is the largest of the blocks' seconds (`model/cost.py`).

A maximum is flat for most moves. So a gain is that of a weighted sum of the seconds, and the refiner raises
the weights of the slow blocks. Words are exact where there are pin counts, of a graph or of nets. Without
them, as on a coarse graph, each unit of cut counts as one word in both directions.
"""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.buckets import members
from hetpart_core.kernels.connectivity import Connectivity, weight_to
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.hypergraph import NO_NETS, Hypergraph, has_nets
from hetpart_core.kernels.jit import inline
from hetpart_core.kernels.types import Float32s, Float64s, Float64Table
from hetpart_core.model.cost import StepCost
from hetpart_core.model.links import Links
from hetpart_core.model.objectives.links import link_cost
from hetpart_core.model.objectives.pins import Pins, neighbours_in
from hetpart_core.model.traffic import Traffic

COLUMNS = 256  # of the table of words, at most


class Exchange(NamedTuple):
    """The words between the blocks, and what they cost. `update` keeps the first three true."""

    seconds: Float64s  # by block, as are the next three
    received: Float64s
    weight: Float64s  # the price of one of its seconds
    ghost_price: Float64s  # the price of a word that it receives, beyond the seconds
    words: Float64Table  # by receiver and sender; a power of two of columns, which distant senders share
    word: Links
    latency: Links
    pins: Pins
    nets: Hypergraph  # with their homes; empty if the pins are those of a graph
    lost: Float32s  # scratch by block, as are the next: its words that the move's source no longer reads,
    won: Float32s  # those that its target begins to read,
    sent: Float32s  # and those that it reads of the moving vertex


def make_exchange(
    cost: StepCost, traffic: Traffic, loads: np.ndarray, pins: Pins, nets: Hypergraph = NO_NETS
) -> Exchange:
    """Returns it with all weights 1. The traffic is that of the cut if there are no pins."""
    k = len(loads)
    words = np.zeros((k, min(1 << (k - 1).bit_length(), COLUMNS)))
    np.add.at(words, (traffic.receivers, traffic.senders % words.shape[1]), traffic.words)
    by_block = cost.seconds(loads, traffic), words.sum(axis=1), np.ones(k), np.zeros(k)
    return Exchange(*by_block, words, cost.word, cost.latency, pins, nets, *np.zeros((3, k), np.float32))


@inline
def _count_on_nets(exchange: Exchange, blocks: np.ndarray, v: int, target: int) -> None:
    nets, pins, home = exchange.nets, exchange.pins, np.uint32(blocks[v])
    for net in members(nets.nets, v):
        weight, owner = nets.weights[net], np.uint32(blocks[nets.homes[net]])
        if nets.homes[net] == v:
            for row in range(pins.first[net], pins.first[net + 1]):
                block = np.uint32(pins.rows[row, 0])
                exchange.sent[block] += weight * (pins.rows[row, 1] > (block == home))
        else:
            exchange.lost[owner] += weight * ((owner != home) & (neighbours_in(pins, net, home) == 1))
            exchange.won[owner] += weight * (neighbours_in(pins, net, target) == 0)


@inline
def count_changes(
    exchange: Exchange,
    graph: Csr,
    blocks: np.ndarray,
    connectivity: Connectivity,
    met: int,
    v: int,
    target: int,
) -> None:
    """Prepares `gain` and `update` for this move. The blocks met must be all those of the vertex's nets."""
    if len(exchange.pins.first):
        on_nets = has_nets(exchange.nets)
        for i in range(met):
            block = connectivity.labels[i]
            exchange.lost[block], exchange.won[block], exchange.sent[block] = 0, 0, not on_nets
        if on_nets:
            _count_on_nets(exchange, blocks, v, target)
            return
        home = np.uint32(blocks[v])
        for e in range(graph.indptr[v], graph.indptr[v + 1]):
            u = graph.indices[e]
            block = np.uint32(blocks[u])
            if block != home:
                exchange.lost[block] += neighbours_in(exchange.pins, u, home) == 1
            if block != target:
                exchange.won[block] += neighbours_in(exchange.pins, u, target) == 0


@inline
def _words_with(exchange: Exchange, connectivity: Connectivity, block: int) -> tuple[float, float, float]:
    """Returns the words that the vertex sends to a block, and the block's `lost` and `won`."""
    edges = np.float64(weight_to(connectivity, block))
    if len(exchange.pins.first) and connectivity.weight[block] >= 0:
        return (
            np.float64(exchange.sent[block]),
            np.float64(exchange.lost[block]),
            np.float64(exchange.won[block]),
        )
    return edges, edges, edges


@inline
def _pair(
    exchange: Exchange, a: int, b: int, there: float, back: float, blur: float
) -> tuple[float, float, float]:
    """Prices so many more words from a to b and back, or books them if `blur` is negative.

    Returns the price, and the seconds that they add to a and to b.
    """
    mask = exchange.words.shape[1] - 1
    to_a, to_b = exchange.words[a, np.uint32(b & mask)], exchange.words[b, np.uint32(a & mask)]
    sending, latency = (there + back) * link_cost(exchange.word, a, b), link_cost(exchange.latency, a, b)
    if blur < 0:
        exchange.words[a, np.uint32(b & mask)], exchange.words[b, np.uint32(a & mask)] = (
            to_a + back,
            to_b + there,
        )
        exchange.seconds[a] += sending + latency * (int(to_a + back > 0) - int(to_a > 0))
        exchange.seconds[b] += sending + latency * (int(to_b + there > 0) - int(to_b > 0))
        exchange.received[a] += back
        exchange.received[b] += there
        return 0.0, 0.0, 0.0
    on_a = sending + latency * _more_messages(to_a, back, blur)
    on_b = sending + latency * _more_messages(to_b, there, blur)
    ghosts = exchange.ghost_price[a] * back + exchange.ghost_price[b] * there
    return exchange.weight[a] * on_a + exchange.weight[b] * on_b + ghosts, on_a, on_b


@inline
def _more_messages(words: float, more: float, blur: float) -> float:
    """So many words count as `words / (words + blur)` of a message, so that a small contact shrinks away."""
    return blur * more / ((words + blur) * (max(words + more, 0.0) + blur))


@inline
def rise(
    exchange: Exchange, connectivity: Connectivity, met: int, home: int, target: int, blur: float
) -> tuple[float, float, float]:
    """Returns the price of a move's exchange, and the seconds that it adds to its home and its target."""
    to_home, _, won = _words_with(exchange, connectivity, home)
    to_target, lost, _ = _words_with(exchange, connectivity, target)
    price, on_home, on_target = _pair(exchange, home, target, won - to_target, to_home - lost, blur)
    for i in range(met):
        block = connectivity.labels[i]
        if (block != home) & (block != target):
            sent, lost, won = _words_with(exchange, connectivity, block)
            leaving, relief, _ = _pair(exchange, home, block, -sent, -lost, blur)
            joining, burden, _ = _pair(exchange, target, block, sent, won, blur)
            price, on_home, on_target = price + leaving + joining, on_home + relief, on_target + burden
    return price, on_home, on_target


@inline
def update(exchange: Exchange, connectivity: Connectivity, met: int, home: int, target: int) -> None:
    """Books a move's words and messages."""
    rise(exchange, connectivity, met, home, target, -1.0)
