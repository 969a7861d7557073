"""Words, messages, ghosts and seconds, against a walk along the edges."""

import json

import numpy as np
import pytest
from gallery import delaunay, from_edges, ghosts_of, grid, random_graph

import hetpart_core as hp
from hetpart_core.kernels import threads


def words_between(graph, blocks, k, layers):
    return np.array(
        [np.bincount(blocks[list(own)], minlength=k) for own in ghosts_of(graph, blocks, k, layers)]
    ).T


@pytest.mark.parametrize("k", [1, 6, 150])
@pytest.mark.parametrize("layers", [1, 2, 3, 40])
def test_traffic_and_memory_equal_a_walk_along_the_edges(k, layers, monkeypatch):
    monkeypatch.setattr(threads, "ARCS_PER_TASK", 100)
    rng = np.random.default_rng([k, layers])
    graph, blocks = random_graph(rng, 200, degree=3, size=rng.random(200)), rng.integers(k, size=200)
    workload = hp.Workload(ghost_layers=layers, ghost_size=0.5)
    metrics = hp.evaluate(graph, blocks, hp.Machine(np.ones(k), 110 / k + 1), workload=workload, threads=2)

    words, nearest = (words_between(graph, blocks, k, own) for own in (layers, 1))
    ghosts = np.array([0.5 * graph.size[list(own)].sum() for own in ghosts_of(graph, blocks, k, layers)])
    used = np.bincount(blocks, graph.size, k) + ghosts
    assert metrics.sent.tolist() == words.sum(axis=1).tolist()
    assert metrics.received.tolist() == metrics.ghosts.tolist() == words.sum(axis=0).tolist()
    assert metrics.messages.tolist() == (words > 0).sum(axis=0).tolist()
    assert (metrics.total_comm_volume, metrics.max_comm_volume) == (nearest.sum(), nearest.sum(axis=1).max())
    assert metrics.boundary_vertices == len(set().union(*ghosts_of(graph, blocks, k, 1)))
    assert metrics.ghost_memory == pytest.approx(ghosts) and metrics.memory_used == pytest.approx(used)
    assert metrics.over_memory == np.count_nonzero(used > metrics.memory)


def test_seconds_follow_the_network_of_each_pair():
    node = hp.Node(pus=3, latency=1e-7, bandwidth=1e10)
    tree = hp.Node(children=[node, node], latency=2e-6, bandwidth=1e9)
    graph, speed = delaunay(300), np.array([8, 1, 1, 2, 1, 1])
    blocks = np.random.default_rng(0).integers(6, size=300)
    workload = hp.Workload(seconds="50 ns", halo_bytes=24, ghost_layers=2)
    metrics = hp.evaluate(graph, blocks, hp.Machine(speed, tree=tree), workload=workload)

    words, apart = words_between(graph, blocks, 6, 2), np.arange(6)[:, None] // 3 != np.arange(6) // 3
    exchange = (words + words.T) * 24 / np.where(apart, 1e9, 1e10) + (words.T > 0) * np.where(
        apart, 2e-6, 1e-7
    )
    compute = 50e-9 * np.bincount(blocks) / speed
    assert metrics.compute_seconds == pytest.approx(compute)
    assert metrics.exchange_seconds == pytest.approx(exchange.sum(axis=1))
    assert metrics.step_seconds == pytest.approx((compute + exchange.sum(axis=1)).max())


def test_without_a_workload_ghosts_are_counted_but_take_nothing():
    metrics = hp.evaluate(grid(4, 4), np.arange(16) // 8, hp.Machine([1, 1], 8))
    printed = json.loads(json.dumps(metrics.as_dict()))
    assert (printed["ghosts"], printed["memory_used"], printed["over_memory"]) == ([4, 4], [8, 8], 0)
    assert printed["compute_seconds"] is printed["exchange_seconds"] is printed["step_seconds"] is None


def test_every_leaf_reads_every_other_through_the_hub():
    star = from_edges(300, np.zeros(299, int), np.arange(1, 300))
    metrics = hp.evaluate(star, np.arange(300) % 100, "100x1", workload={"ghost_layers": 2})
    assert set(metrics.ghosts) == {297} and set(metrics.messages) == {99}


def test_work_on_a_pu_without_speed_never_ends():
    metrics = hp.evaluate(grid(1, 4), [0, 0, 1, 2], hp.Machine([1, 1, 0]), workload={"seconds": 1}, latency=1)
    assert metrics.step_seconds == np.inf and metrics.as_dict()["step_seconds"] is None
