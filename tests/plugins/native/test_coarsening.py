import numpy as np
import pytest
from gallery import delaunay, dense, exact_csr, from_edges, random_graph
from hetpart_native.multilevel.clustering import Rule
from hetpart_native.multilevel.coarsening import coarsen, contract_once, restrict
from hetpart_native.renumber import ball_order, renumbered, subgraph


@pytest.mark.parametrize("seed", range(12))
def test_contraction_equals_the_product_with_the_cluster_matrix(seed):
    rng = np.random.default_rng(seed)
    graph = exact_csr(random_graph(rng, 300, seed % 6, work=rng.integers(0, 4, 300), size=rng.random(300)))
    blocks, members = rng.integers(2, size=300).astype(np.int32), 2 + seed % 3
    level = contract_once(graph, Rule(6.0, members, seed), 1, blocks)
    clusters = np.eye(len(level.graph.work))[level.parent]
    expected = clusters.T @ dense(graph) @ clusters
    np.fill_diagonal(expected, 0)
    assert (dense(level.graph) == expected).all()
    assert (level.graph.work == graph.work @ clusters).all() and level.graph.work.max() <= 6
    assert level.graph.size == pytest.approx(graph.size @ clusters)
    assert 1 <= clusters.sum(axis=0).min() <= clusters.sum(axis=0).max() <= members
    assert (restrict(level, blocks)[level.parent] == blocks).all()


def test_matching_takes_the_heavy_edges():
    path = from_edges(6, range(5), range(1, 6), edge_weights=[9, 1, 9, 1, 9])
    assert contract_once(exact_csr(path), Rule(2.0, 2, 0), 1).parent.tolist() == [0, 0, 1, 1, 2, 2]


@pytest.mark.parametrize("edges", [(np.zeros(4999), np.arange(1, 5000)), ([], [])], ids=["star", "dust"])
def test_graphs_without_a_matching_still_shrink(edges):
    levels = coarsen(exact_csr(from_edges(5000, *edges)), 100.0, 4, np.random.default_rng(0), 1)
    assert len(levels[-1].graph.work) < 200


def test_renumbering_and_extraction_keep_the_edges():
    rng = np.random.default_rng(0)
    graph = random_graph(rng, 200, 2, work=rng.random(200))
    order, matrix = ball_order(graph), graph.to_scipy().toarray() / graph.edge_weights.mean()
    csr, chosen = renumbered(graph, order, 1), np.arange(0, 200, 3)
    assert dense(csr) == pytest.approx(matrix[order][:, order])
    assert (csr.work == graph.work[order]).all()
    assert (dense(subgraph(csr, chosen)) == dense(csr)[chosen][:, chosen]).all()


def test_the_ball_order_is_a_permutation_beyond_one_ball():
    assert (np.sort(ball_order(delaunay(40_000))) == np.arange(40_000)).all()
