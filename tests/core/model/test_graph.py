import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from gallery import grid

import hetpart_core as hp


@pytest.mark.parametrize("kind", [sp.csr_array, sp.csc_matrix, sp.coo_array, sp.lil_array, sp.dok_array])
@pytest.mark.parametrize("seed", range(5))
def test_any_matrix_becomes_its_symmetric_pattern_without_the_diagonal(kind, seed):
    matrix = np.random.default_rng(seed).choice([0, 0, 0, 0, -2.0, 3.0], (12, 12))
    expected = np.maximum(abs(matrix), abs(matrix).T) * (1 - np.eye(12))
    assert (hp.Graph(kind(matrix)).to_scipy().toarray() == (expected > 0)).all()
    assert (hp.Graph(kind(matrix), edge_weights=True).to_scipy().toarray() == expected).all()


def test_rows_are_sorted_with_their_weights_and_the_callers_arrays_stay():
    indices, weights = np.array([2, 1, 0, 0]), np.array([5.0, 4.0, 4.0, 5.0])
    graph = hp.Graph.from_csr([0, 2, 3, 4], indices, edge_weights=weights)
    assert graph.indices.tolist() == [1, 2, 0, 0] and graph.edge_weights.tolist() == [4, 5, 4, 5]
    assert not any(graph.mended)
    assert indices.tolist() == [2, 1, 0, 0] and weights.tolist() == [5, 4, 4, 5] and indices.flags.writeable


def test_mending_is_counted():
    graph = hp.Graph.from_csr([0, 4, 5, 5], [0, 1, 1, 2, 0], edge_weights=[1, 2, 2, 1, 3])
    assert graph.mended == (1, 1, 1, 1)
    assert graph.to_scipy().toarray().tolist() == [[0, 3, 1], [3, 0, 0], [1, 0, 0]]


def test_a_directed_cycle_is_not_taken_for_symmetric():
    assert hp.Graph.from_csr([0, 1, 2, 3], [1, 2, 0]).m == 3


@pytest.mark.parametrize(
    ("indptr", "indices", "data", "cause"),
    [
        ([0, 1, 2], [2, 0], {}, "neighbour 2, outside 0 to 1"),
        ([0, 1, 2], [-1, 0], {}, "neighbour -1"),
        ([0, 1, 2], [2**32 + 1, 0], {}, "neighbour 4294967297"),
        ([0, 3, 2], [1, 0], {}, "indptr must rise"),
        ([0, 1, 2], [1.0, 0.0], {}, "integers"),
        ([0], [], {}, "no vertices"),
        ([0, 1, 2], [1, 0], {"work": [1, -1]}, "work of vertex 1 is -1"),
        ([0, 1, 2], [1, 0], {"size": [np.nan, 1]}, "size of vertex 0 is nan"),
        ([0, 1, 2], [1, 0], {"work": [1]}, "needs 2 values"),
        ([0, 1, 2], [1, 0], {"edge_weights": [1, -2]}, "edge weight"),
        ([0, 1, 2], [1, 0], {"coords": [[0, 0]]}, "need 2 rows"),
        ([0, 1, 2], [1, 0], {"coords": [[0, 0], [np.inf, 0]]}, "vertex 1 are not finite"),
    ],
)
def test_bad_arrays_are_refused_by_cause(indptr, indices, data, cause):
    with pytest.raises(hp.InputError, match=cause):
        hp.Graph.from_csr(indptr, indices, **data)


def test_size_follows_work_until_it_is_given():
    graph = grid(1, 2).replace(work=[2, 3])
    assert graph.size.tolist() == [2, 3]
    assert graph.replace(size=[7, 7]).replace(work=[1, 1]).size.tolist() == [7, 7]


def test_a_graph_stays_read_only_through_pickling():
    graph = pickle.loads(pickle.dumps(grid(2, 2)))
    assert graph.size is graph.work
    with pytest.raises(ValueError, match="read-only"):
        graph.indices[0] = 99
    with pytest.raises(AttributeError):
        graph.indices = None
