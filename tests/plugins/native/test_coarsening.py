import numpy as np
import pytest
import scipy.sparse as sp
from gallery import delaunay, dense, exact_csr, from_edges, random_graph, reordered, sparse
from hetpart_native.instance import prepare
from hetpart_native.multilevel.clustering import Rule
from hetpart_native.multilevel.coarsening import coarsen, find_clusters
from hetpart_native.multilevel.contraction import contract, contract_pieces
from hetpart_native.renumber import ball_order, subgraph
from hetpart_native.settings import CoarseningSettings

import hetpart_core as hp
from hetpart_core.kernels.csr import NONE_FIXED
from hetpart_core.model.problem import make_problem


def contract_once(graph, rule, threads, labels=NONE_FIXED):
    return contract_pieces(graph, *find_clusters(graph, rule, threads, labels), threads)


@pytest.mark.parametrize("seed", range(12))
def test_contraction_equals_the_product_with_the_cluster_matrix(seed):
    rng = np.random.default_rng(seed)
    graph = exact_csr(random_graph(rng, 300, seed % 6, work=rng.integers(0, 4, 300), size=rng.random(300)))
    blocks, members = rng.integers(2, size=300).astype(np.int32), 2 + seed % 3
    level = contract_once(
        graph,
        Rule(6.0, seed, CoarseningSettings(members, rounds=1 + seed % 2, star_levels=seed // 6)),
        1,
        blocks,
    )
    clusters = np.eye(len(level.graph.work))[level.parent]
    expected = clusters.T @ dense(graph) @ clusters
    np.fill_diagonal(expected, 0)
    assert (dense(level.graph) == expected).all()
    assert (level.graph.work == graph.work @ clusters).all() and level.graph.work.max() <= 6
    assert level.graph.weights == pytest.approx(clusters.T @ graph.weights)
    assert 1 <= clusters.sum(axis=0).min() <= clusters.sum(axis=0).max() <= members
    assert (level.restrict(blocks)[level.parent] == blocks).all()


def test_any_clusters_can_be_contracted():
    rng = np.random.default_rng(0)
    graph, parent = exact_csr(random_graph(rng, 90)), rng.permutation(np.arange(90, dtype=np.int32) % 20)
    expected = np.eye(20)[parent].T @ dense(graph) @ np.eye(20)[parent]
    assert (dense(contract(graph, parent).graph) == expected * (1 - np.eye(20))).all()


def test_matching_takes_the_heavy_edges():
    path = from_edges(6, range(5), range(1, 6), edge_weights=[9, 1, 9, 1, 9])
    assert contract_once(exact_csr(path), Rule(2.0, 0, CoarseningSettings(2)), 1).parent.tolist() == [
        0,
        0,
        1,
        1,
        2,
        2,
    ]


@pytest.mark.slow
def test_contraction_in_many_tasks_equals_the_product_too():
    graph = delaunay(70_000)
    csr = reordered(graph, np.argsort(graph.coords[:, 0]))
    level = contract_once(csr, Rule(6.0, 0, CoarseningSettings()), 3)
    clusters = sp.csr_array((np.ones(graph.n), (np.arange(graph.n), level.parent)))
    expected = clusters.T @ sparse(csr) @ clusters
    assert not (sparse(level.graph) - expected + sp.csr_array(np.diag(expected.diagonal()))).count_nonzero()


def test_no_light_edge_is_contracted_beside_a_heavy_one_even_across_tasks():
    """The heavy edges join the two halves of the numbering, which are clustered apart."""
    half, path = 20_000, np.arange(39_999)
    pairs = np.arange(1000)
    weights = np.r_[np.ones(len(path)), np.full(len(pairs), 1000)]
    graph = from_edges(2 * half, np.r_[path, pairs], np.r_[path + 1, pairs + half], weights)
    level = contract_once(exact_csr(graph), Rule(4.0, 0, CoarseningSettings()), 1)
    assert len(level.graph.work) < 1.1 * half
    assert (np.bincount(level.parent)[level.parent[pairs[:-1]]] == 1).all()


@pytest.mark.parametrize("edges", [(np.zeros(4999), np.arange(1, 5000)), ([], [])], ids=["star", "dust"])
def test_graphs_without_a_matching_still_shrink(edges):
    instance = prepare(make_problem(from_edges(5000, *edges), hp.Machine([1, 1])))
    levels = coarsen(instance, [instance.finest], 100.0, CoarseningSettings())
    assert len(levels[-1].graph.work) < 200


def test_renumbering_and_extraction_keep_the_edges():
    rng = np.random.default_rng(0)
    graph = random_graph(rng, 200, 2, work=rng.random(200))
    order, matrix = ball_order(graph, 1), graph.to_scipy().toarray()
    csr, chosen = reordered(graph, order), np.arange(0, 200, 3)
    assert dense(csr) == pytest.approx(matrix[order][:, order] / np.quantile(graph.edge_weights, 0.25))
    assert (csr.work == graph.work[order]).all()
    assert (dense(subgraph(csr, chosen)) == dense(csr)[chosen][:, chosen]).all()


def test_the_ball_order_is_a_permutation_beyond_one_ball():
    assert (np.sort(ball_order(delaunay(40_000), 1)) == np.arange(40_000)).all()


@pytest.mark.parametrize(("n", "degree"), [(20_000, 24), (80_000, 24), (30_000, 3)])
def test_the_ball_order_ends_when_all_that_remain_are_queued(n, degree):
    graph = random_graph(np.random.default_rng(0), n, degree, weighted=False)
    assert (np.sort(ball_order(graph, 2)) == np.arange(n)).all()


def test_the_ball_order_takes_dense_rows():
    rows, columns = np.repeat([5, 9000, 19_999], 20_000), np.tile(np.arange(20_000), 3)
    assert (np.sort(ball_order(from_edges(20_000, rows, columns), 1)) == np.arange(20_000)).all()
