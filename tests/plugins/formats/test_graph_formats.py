import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from file_samples import PATH, all_of, edges_of, load
from gallery import eye, random_matrix

import hetpart_core as hp


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
@pytest.mark.parametrize("dense", [False, True])
def test_matrix_market_files_give_the_graph_of_their_matrix(tmp_path, symmetry, dense):
    half = sp.triu(random_matrix((12, 12), 0.4, 0), 1) * (3 + 4j)
    mirror = {"general": 0 * half, "symmetric": half, "skew-symmetric": -half, "hermitian": half.conj()}
    matrix = half + mirror[symmetry].T
    scipy.io.mmwrite(tmp_path / "a.mtx", matrix.toarray() if dense else matrix, symmetry=symmetry)
    graph = hp.read_graph(tmp_path / "a.mtx", edge_weights=True)
    assert np.allclose(graph.to_scipy().toarray(), abs(half + half.T).toarray())


def test_nonzeros_count_the_diagonal_and_both_triangles(tmp_path):
    graph = load(tmp_path, "a.mtx", work="nonzeros")
    assert (graph.work.tolist(), graph.edge_weights) == ([2, 2, 1], None)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "bsr"])
def test_every_layout_of_npz_is_read(tmp_path, layout):
    sp.save_npz(tmp_path / "a.npz", eye(3, k=1).asformat(layout))
    assert edges_of(hp.read_graph(tmp_path / "a.npz")) == PATH


def test_scotch_weights_are_read(tmp_path):
    graph = load(tmp_path, "labels.grf")
    assert (graph.work.tolist(), graph.edge_weights.tolist()) == ([1, 2, 3], [5, 5, 6, 6])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content", ["1 2\n2 3\n", "0 1\n1 0\n1 2\n2 1\n", "From;To\n1;2\n2;3\n", "b a\na c\n"]
)
def test_usual_edge_lists_need_no_warning(tmp_path, content):
    assert all_of(load(tmp_path, "a.edges", content)) == all_of(load(tmp_path, "a.graph"))


def test_an_edge_list_from_networkx_keeps_its_weights(tmp_path):
    nx.write_edgelist(nx.Graph([(0, 1, {"weight": 0.5}), (1, 2, {})]), tmp_path / "a.edgelist")
    assert hp.read_graph(tmp_path / "a.edgelist").edge_weights.tolist() == [0.5, 0.5, 1, 1]


@pytest.mark.parametrize("lines", ["5,0,1\n2,1,2\n", "5,a,b\n2,b,c\n"])
def test_a_header_says_which_column_is_the_weight(tmp_path, lines):
    graph = load(tmp_path, "a.csv", "Weight,Source,Target\n" + lines)
    assert (edges_of(graph), graph.edge_weights.tolist()) == (PATH, [5, 5, 2, 2])


def test_scattered_numbers_are_labels(tmp_path):
    with pytest.warns(hp.HetpartWarning, match="the 3 used"):
        assert edges_of(load(tmp_path, "a.edges", "7 5000\n5000 900000\n")) == PATH


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.edges", "4 3\n0 1\n1 2\n2 3\n", "line 1: this could be an edge or the counts"),
        ("a.edges", "0 1\n1 x\n2 3\n", "line 2: 'x' is not"),
        ("a.edges", "O 1\n1 2\n2 3\n", "line 1: this is neither a header nor an edge"),
        ("a.edges", "0 1 2\n1 2 -2\n", "line 2: the edge weight -2 is negative"),
        ("a.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 2\n", "line 3: .*truncated"),
        (
            "a.mtx",
            "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 3\n",
            "line 3: column 3 is out",
        ),
        ("a.grf", "0\n2 2\n0 000\n1 1\n1 2\n", "line 5: neighbour 2 is out of range"),
    ],
)
def test_a_fault_is_named(tmp_path, name, content, cause):
    with pytest.raises(hp.InputError, match=cause):
        load(tmp_path, name, content)
