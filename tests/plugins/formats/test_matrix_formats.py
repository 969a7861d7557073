"""Harwell-Boeing, PETSc's binary files, and the archives of citation networks."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from file_samples import save
from hetpart_formats import boeing, matrices

import hetpart_core as hp

MATRIX = sp.random(9, 9, 0.3, "csr", None, 1)


def test_what_scipy_writes_as_harwell_boeing_is_read(tmp_path):
    scipy.io.hb_write(tmp_path / "a", sp.csc_matrix(MATRIX))
    assert np.allclose(boeing.read(tmp_path / "a").toarray(), MATRIX.toarray())
    assert hp.read_graph(tmp_path / "a").n == 9


@pytest.mark.parametrize(
    ("kind", "lines", "rest", "expected"),
    [
        ("RZA 2 2 1", "1 0", "(3I1) (9I1) (1P,2D8.1)\n122\n2\n-2.0D 00", [[0, 2], [-2, 0]]),
        (
            "CHA 2 2 1",
            "1 1",
            "(3I1) (9I1) (2F4.1) (2F4.1)\nF 1 0\n122\n2\n-1.0-2.0\n 9.0",
            [[0, -1 + 2j], [-1 - 2j, 0]],
        ),
        ("pra 1 2 2", "0", "(3I1) (2I1)\n123\n11", [[1, 1]]),
        ("PSE 3 2 4", "0", "(3I1) (4I1)\n135\n1223", [[1, 1, 0], [1, 2, 1], [0, 1, 1]]),
    ],
    ids=["skew", "hermitian with a right-hand side", "rectangular", "elements"],
)
def test_every_type_is_read_from_fields_that_touch(tmp_path, kind, lines, rest, expected):
    path = save(tmp_path, "a.rb", f"title\n9 1 1 {lines}\n{kind} 0\n{rest}\n")
    assert boeing.read(path).toarray().tolist() == expected


def petsc(index, scalar, *objects):
    return b"".join(np.array(own, scalar if own is MATRIX.data else index).tobytes() for own in objects)


@pytest.mark.parametrize("index", [">i4", ">i8"])
@pytest.mark.parametrize("scalar", [">f8", ">f4", ">c16"])
def test_petscs_matrix_is_found_among_vectors_whatever_its_numbers(tmp_path, index, scalar):
    vector = [1211214, MATRIX.nnz], MATRIX.data
    matrix = [1211216, 9, 9, MATRIX.nnz], np.diff(MATRIX.indptr), MATRIX.indices, MATRIX.data
    path = save(tmp_path, "a.dat", petsc(index, scalar, *vector, *matrix, *vector))
    assert np.allclose(matrices.read_petsc(path).toarray(), MATRIX.toarray()) and hp.read_graph(path).n == 9
    with pytest.raises(hp.InputError, match="truncated"):
        hp.read_graph(save(tmp_path, "a.dat", petsc(index, scalar, *matrix[:3])))


@pytest.mark.parametrize("prefix", ["adj_", "adj_matrix."])
def test_a_citation_networks_pickled_names_are_left_alone(tmp_path, prefix):
    arrays = {prefix + name: getattr(MATRIX, name) for name in ("data", "indices", "indptr", "shape")}
    np.savez(tmp_path / "a.npz", **arrays, idx_to_node=np.array({0: "a"}, object))
    assert (matrices.read_npz(tmp_path / "a.npz") != MATRIX).nnz == 0
