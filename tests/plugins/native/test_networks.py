"""Graphs without locality: clustering in batches, sampled coarse edges, and the presets on them."""

import numpy as np
import pytest
from gallery import assert_valid, dense, exact_csr, from_edges, sparse, uneven_machine
from hetpart_native import batches
from hetpart_native.instance import prepare
from hetpart_native.multilevel.clustering import Rule
from hetpart_native.multilevel.coarsening import coarsen, find_clusters
from hetpart_native.multilevel.contraction import contract_pieces
from hetpart_native.renumber import is_small_world
from hetpart_native.settings import CoarseningSettings

import hetpart_core as hp
from hetpart_core.model.problem import make_problem


def power_law(n, degree=20):
    rng = np.random.default_rng(0)
    return from_edges(n, *rng.permutation(n)[(n * rng.random((2, n * degree // 2)) ** 3).astype(int)])


@pytest.fixture(scope="module")
def network():
    return power_law(40_000)


@pytest.mark.parametrize("rounds", [1, 2])
def test_clusters_from_batches_keep_their_bounds_and_are_alike_at_any_thread_count(rounds, monkeypatch):
    monkeypatch.setattr(batches, "ARCS_PER_TASK", 1 << 8)
    rng = np.random.default_rng(rounds)
    graph = exact_csr(power_law(1501, 6).replace(work=rng.integers(4, size=1501)))
    blocks, rule = (
        rng.integers(2, size=1501).astype(np.int32),
        Rule(6.0, 0, CoarseningSettings(4, rounds=rounds)),
    )
    assert batches.is_network(graph)
    level, again = (contract_pieces(graph, *find_clusters(graph, rule, t, blocks), t) for t in (1, 3))
    assert (level.parent == again.parent).all() and level.graph.n < 0.6 * graph.n
    assert level.graph.work.max() <= 6 and np.bincount(level.parent).max() <= 4
    assert (level.restrict(blocks)[level.parent] == blocks).all()
    clusters = np.eye(level.graph.n)[level.parent]
    assert (dense(level.graph) == clusters.T @ dense(graph) @ clusters * (1 - np.eye(level.graph.n))).all()


def test_sampled_edges_are_symmetric_and_keep_cuts_and_light_vertices(network):
    graph, rule = exact_csr(network), Rule(8.0, 0, CoarseningSettings(sparsity=0.3, degree=8.0))
    clusters = find_clusters(graph, rule, 2, graph.fixed)
    whole, sample = (sparse(contract_pieces(graph, *clusters, 2, rule=own).graph) for own in (None, rule))
    assert sample.nnz < 0.3 * len(graph.indices) < whole.nnz / 2 and (sample != sample.T).nnz == 0
    assert (sample.sum(axis=1) > 0).tolist() == (whole.sum(axis=1) > 0).tolist()
    strength = whole.sum(axis=1)
    for side in (np.arange(len(strength)) % 2 == 0, strength > np.median(strength)):
        assert sample[side][:, ~side].sum() == pytest.approx(whole[side][:, ~side].sum(), rel=0.02)


def test_the_levels_of_a_power_law_have_a_few_times_its_arcs(network):
    instance = prepare(make_problem(network, hp.Machine([1] * 8)))

    def arcs(settings):
        return sum(
            len(level.graph.indices) for level in coarsen(instance, [instance.finest], 400.0, settings)
        )

    assert arcs(CoarseningSettings()) < 2.7 * len(network.indices) < arcs(CoarseningSettings(sparsity=1.0))


def test_only_a_small_world_keeps_an_order_without_locality(network):
    mesh = hp.generate_graph("rdg3d", 40_000)
    assert is_small_world(network) and not is_small_world(mesh)


@pytest.mark.parametrize("preset", ["fast", "auto"])
def test_a_network_gets_one_valid_partition_at_any_thread_count(network, preset):
    one, three = (hp.partition(network, uneven_machine(2, 6), partitioner=preset, threads=t) for t in (1, 3))
    assert_valid(one)
    assert (one.blocks == three.blocks).all()
    shuffled = np.random.default_rng(0).permutation(one.blocks)
    assert one.metrics.cut < 0.75 * hp.evaluate(network, shuffled, uneven_machine(2, 6)).cut


@pytest.mark.parametrize("seed", range(3))
def test_a_ring_of_clusters_is_cut_at_weak_links(seed):
    rng = np.random.default_rng(seed)
    size, count = 200, 160
    inner = np.repeat(np.arange(size * count), 4)
    links = np.repeat(np.arange(count), np.where(np.arange(count) % 20, rng.integers(10, 30, count), 2))
    tails = np.r_[inner, links * size + rng.integers(size, size=len(links))]
    heads = np.r_[inner // size, (links + 1) % count] * size + rng.integers(size, size=len(tails))
    assert hp.partition(from_edges(size * count, tails, heads), "8x1", seed=seed).metrics.cut == 16
