"""The gains and the bookkeeping of the step's time, against recounts."""

import numpy as np
import pytest
from gallery import dense, exact_csr, random_graph

import hetpart_core as hp
from hetpart_core.kernels.connectivity import Connectivity, add_edges, clear_edges, make_connectivity
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.types import Int32s
from hetpart_core.model.cost import step_cost
from hetpart_core.model.objectives import pins, time
from hetpart_core.model.objectives.time import Exchange, make_exchange
from hetpart_core.model.traffic import Traffic

K = 6
NODE = hp.Node(pus=3, latency=2, bandwidth=8)
MACHINE = hp.Machine([1] * K, tree=hp.Node(children=[NODE, NODE], latency=7, bandwidth=2))
COST = step_cost(MACHINE, hp.Workload(seconds=1), 1.0)
NEAR = np.arange(K)[:, None] // 3 == np.arange(K) // 3


@kernel
def _move(exchange: Exchange, graph: Csr, blocks: Int32s, connectivity: Connectivity, v: int, target: int):
    met, home = add_edges(connectivity, 0, graph, blocks, v), blocks[v]
    time.count_changes(exchange, graph, blocks, connectivity, met, v, target)
    price = time.rise(exchange, connectivity, met, home, target, 1e-9)[0]
    time.update(exchange, connectivity, met, home, target)
    clear_edges(connectivity, met)
    blocks[v] = target
    if len(exchange.pins.first):
        pins.update(exchange.pins, graph, blocks, v, home)
    return price


def _words(csr, blocks, exact):
    member = np.eye(K)[blocks]
    towards = dense(csr) @ member
    return member.T @ (towards > 0 if exact else towards) * (1 - np.eye(K))


def _seconds(words):
    return ((words + words.T) * np.where(NEAR, 1, 4) + (words.T > 0) * np.where(NEAR, 2, 7)).sum(axis=1)


@pytest.mark.parametrize("exact", [True, False], ids=["words", "cut"])
@pytest.mark.parametrize("degree", [1, 3, 12])
def test_each_price_and_all_seconds_equal_a_recount_through_a_long_run_of_moves(degree, exact):
    rng = np.random.default_rng(degree)
    csr, blocks = (
        exact_csr(random_graph(rng, 40, degree, weighted=False)),
        rng.integers(K, size=40, dtype=np.int32),
    )
    words = _words(csr, blocks, exact)
    traffic = Traffic(*words.nonzero(), words[words > 0], np.zeros(K), 0)
    exchange = make_exchange(
        COST, traffic, np.zeros(K), pins.make_pins(csr, blocks, K, 1) if exact else pins.NO_PINS
    )
    exchange.weight[:], exchange.ghost_price[:] = rng.random((2, K))
    for v in rng.integers(40, size=300):
        before = words
        price = _move(exchange, csr, blocks, make_connectivity(K), v, (blocks[v] + rng.integers(1, K)) % K)
        words = _words(csr, blocks, exact)
        rise = exchange.weight @ (_seconds(words) - _seconds(before))
        assert price == pytest.approx(rise + exchange.ghost_price @ (words - before).sum(axis=0), abs=1e-6)
        assert exchange.seconds == pytest.approx(_seconds(words))
        assert exchange.received == pytest.approx(words.sum(axis=0))
