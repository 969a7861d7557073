"""The traffic of matrices and hypergraphs against dense products, and the owners of their columns."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from gallery import banded_matrix, columns_needed, eye, grid, random_matrix, tree_machine, volume_of
from scipy.sparse.csgraph import connected_components

import hetpart_core as hp
from hetpart_core.kernels import threads
from hetpart_core.model.borders import Borders
from hetpart_core.pipeline.local import as_problem
from hetpart_core.workloads import settings_of


def owners_of(graph, blocks, machine, **options):
    problem = as_problem(graph, machine, settings_of(options))
    return Borders(problem, problem.graph).owners(np.asarray(blocks, np.int32))


@pytest.mark.parametrize("k", [1, 5, 70])
@pytest.mark.parametrize("layers", [1, 2, 9])
@pytest.mark.parametrize(("width", "hypergraph"), [(90, False), (90, True), (30, True), (200, True)])
def test_traffic_equals_dense_products(width, hypergraph, layers, k, monkeypatch):
    monkeypatch.setattr(threads, "ARCS_PER_TASK", 50)
    rng = np.random.default_rng([width, layers, k])
    matrix, blocks, size = random_matrix((90, width), 0.025, rng), rng.integers(k, size=90), rng.random(90)
    words = rng.integers(4, size=width) if hypergraph else np.ones(width, int)
    graph = hp.Graph.from_matrix(matrix, hypergraph=hypergraph, net_weights=words if hypergraph else None)
    options = {"size": size, "workload": {"ghost_layers": layers, "ghost_size": 0.5}, "threads": 2}
    metrics, owners = (
        hp.evaluate(graph, blocks, f"{k}x1", **options),
        owners_of(graph, blocks, f"{k}x1", **options),
    )
    needed, nearest = (columns_needed(matrix, blocks, owners, k, own, not hypergraph) for own in (layers, 1))
    assert metrics.received.tolist() == (needed @ words).tolist()
    assert metrics.sent.tolist() == np.bincount(owners, needed.sum(axis=0) * words, k).tolist()
    assert metrics.messages.tolist() == [len(set(owners[own])) for own in needed * words > 0]
    assert metrics.ghost_memory == pytest.approx(0.5 * needed @ (words * size.mean() if hypergraph else size))
    assert (metrics.total_comm_volume, metrics.cut_nets) == (
        nearest.sum(axis=0) @ words,
        nearest.any(axis=0) @ words,
    )
    reads = matrix.toarray() != 0
    if hypergraph:
        assert ((blocks[:, None] == owners) & reads).any(axis=0).tolist() == reads.any(axis=0).tolist()
        assert (metrics.cut, metrics.edges) == (metrics.cut_nets, width)
        assert metrics.boundary_vertices == (reads @ nearest.any(axis=0)).sum()
        assert metrics.pieces == connected_components(reads @ reads.T & (blocks[:, None] == blocks))[0]
    else:
        mirrored = hp.evaluate(matrix, blocks, f"{k}x1", symmetric=True)
        assert (metrics.cut, metrics.boundary_vertices) == (mirrored.cut, mirrored.boundary_vertices)


def test_a_triangle_sends_one_way_unless_it_is_mirrored():
    lower, blocks = eye(4, -1), [0, 0, 1, 1]
    assert hp.evaluate(lower, blocks, "2x1").sent.tolist() == [1, 0]
    assert hp.evaluate(lower, blocks, "2x1", columns=True).sent.tolist() == [0, 1]
    assert hp.evaluate(hp.Graph.from_matrix(lower), blocks, "2x1", columns=True).sent.tolist() == [0, 1]
    assert hp.evaluate(lower, blocks, "2x1", hypergraph=True).sent.tolist() == [0, 0]
    for mirrored in (
        hp.evaluate(lower, blocks, "2x1", symmetric=True),
        hp.evaluate(hp.Graph(lower), blocks, "2x1"),
    ):
        assert (mirrored.kind, mirrored.sent.tolist()) == ("graph", [1, 1])


def test_a_symmetric_matrix_has_no_nets_until_a_plugin_asks():
    matrix = grid(5, 4).to_scipy()
    problem = hp.partition(matrix, "2x1").problem
    assert problem.graph.nets is None and (problem.nets.to_scipy() != matrix + eye(20)).nnz == 0


def test_rows_take_the_bytes_of_their_own_entries():
    matrix, costs = (
        sp.csr_array([[1, 1, 1], [0, 1, 0], [0, 0, 0]]),
        {"bytes_per_vertex": 100, "bytes_per_edge": 1},
    )
    assert hp.evaluate(matrix, [0, 1, 2], "3x1:1kB", **costs).memory_used.tolist() == [102, 100, 100]
    used = hp.evaluate(matrix[:2], [0, 1], "2x1:1kB", work="nonzeros", **costs)
    assert (used.memory_used.tolist(), used.loads.tolist()) == ([103, 101], [3, 1])


def test_a_cut_net_costs_the_link_above_all_its_pus():
    matrix, machine = sp.csr_array([[1, 1], [1, 1], [0, 1], [0, 0]]), tree_machine([2, 2], [10, 1])
    assert hp.evaluate(matrix, [0, 1, 2, 3], machine).comm_cost == 11


def test_owners_spare_the_busiest_pu():
    rng = np.random.default_rng(0)
    matrix, blocks = random_matrix((160, 600), 0.02, rng), np.arange(160) % 8
    first = np.where(matrix.toarray() != 0, blocks[:, None], 7).min(axis=0)
    chosen, naive = (hp.evaluate(matrix, blocks, "8x1", owners=owners) for owners in (None, first))
    assert chosen.total_comm_volume == naive.total_comm_volume == volume_of(matrix, blocks)
    assert chosen.max_comm_volume <= 1.03 * chosen.sent.mean() < naive.max_comm_volume / 2
    assert (chosen.sent + chosen.received).max() <= 1.05 * 2 * chosen.sent.mean()


def test_for_the_time_a_pu_that_computes_long_owns_no_wide_net():
    matrix, blocks = sp.csr_array(np.ones((3, 30))), [0, 1, 2]
    options = {"work": [9, 1, 1], "workload": {"seconds": 1e-6}, "latency": 0, "bandwidth": 8e7}
    assert hp.evaluate(matrix, blocks, "3x1", **options).owned[0] < 10
    assert hp.evaluate(matrix, blocks, "3x1", objective="volume", **options).owned.tolist() == [10] * 3


def test_columns_that_nobody_reads_go_to_pus_that_work():
    owners = hp.partition(sp.csr_array((4, 100)), hp.Machine([1, 0, 3])).owners
    assert np.bincount(owners).tolist() == pytest.approx([25, 0, 75], abs=2)


def test_dense_rows_and_columns_make_few_edges():
    matrix = sp.lil_array(banded_matrix(np.random.default_rng(0), 3000, 2000))
    matrix[:, :3] = matrix[:2] = 1
    graph = hp.Graph.from_matrix(matrix)
    assert len(graph.indices) <= 8 * matrix.nnz and graph.mended == (0, 0, 0, 0)


def test_nets_stay_read_only_in_a_worker():
    graph = hp.Graph.from_matrix(sp.csr_array(np.ones((3, 2))), net_weights=[2, 3])
    nets = pickle.loads(pickle.dumps(graph)).nets
    assert nets.weights.tolist() == [2, 3] and not nets.indices.flags.writeable


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"symmetric": True}, "only a square matrix"),
        ({"edge_weights": True}, "no edges to weigh"),
        ({"shared_points": True}, "only a mesh"),
        ({"owners": [0]}, "there are 2 nets"),
        ({"owners": [0, 2]}, "2"),
    ],
)
def test_what_does_not_apply_is_refused(options, cause):
    with pytest.raises(hp.InputError, match=cause):
        hp.evaluate(sp.csr_array(np.ones((3, 2))), [0, 0, 1], "2x1", **options)


@pytest.mark.parametrize("words", [[1], [1, -1], [1, 0.5], [1, np.nan]])
def test_nets_need_whole_weights(words):
    with pytest.raises(hp.InputError, match="weight"):
        hp.Graph.from_matrix(sp.csr_array(np.ones((3, 2))), net_weights=words)
