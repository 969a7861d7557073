import io
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from file_samples import load

import hetpart_core as hp


def archive(**changes):
    arrays = {"format": b"csr", "shape": [2, 2], "data": [1], "indices": [1], "indptr": [0, 1, 1]}
    file = io.BytesIO()
    np.savez(file, **arrays | changes)
    return file.getvalue()


@pytest.mark.parametrize("count", [10**12, 2 * 10**9])
@pytest.mark.parametrize(
    ("name", "template"),
    [
        ("a.graph", "{0} 1\n2\n1\n"),
        ("a.grf", "0\n{0} 2\n0 000\n1 1\n1 0\n"),
        ("a.mtx", "%%MatrixMarket matrix coordinate pattern general\n{0} {0} 1\n1 2\n"),
        ("a.mesh", "1\n1 2 {0}\n"),
        ("a.su2", "NDIME=2\nNPOIN={0}\n0 0\n"),
        ("a.msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{0}\n$EndNodes\n$Elements\n0\n$EndElements"),
        ("a.vtk", "# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS {0} 1 1\n"),
        ("a.off", "OFF\n{0} 1 0\n0 0 0\n"),
        ("a.npz", None),
    ],
)
def test_a_tiny_file_with_a_huge_claim_is_refused_without_the_memory(tmp_path, name, template, count):
    content = template.format(count) if template else archive(shape=[count, count])
    load(tmp_path, "a.graph")  # so that loading the kernels is not counted
    tracemalloc.start()
    try:
        with pytest.raises(hp.InputError):
            load(tmp_path, name, content)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("changes", [{"indices": [99]}, {"indptr": [0, 99, 0]}, {"shape": [3, 2]}])
def test_an_inconsistent_archive_is_refused(tmp_path, changes):
    assert sp.load_npz(io.BytesIO(archive())).nnz == 1
    with pytest.raises(hp.InputError):
        load(tmp_path, "a.npz", archive(**changes))


def test_no_pickle_is_loaded(tmp_path):
    with pytest.raises(hp.InputError, match="allow_pickle"):
        load(tmp_path, "a.npz", archive(data=np.array([1], object)))
    np.save(tmp_path / "p.npy", np.array([1], object))
    with pytest.raises(hp.InputError, match="allow_pickle"):
        hp.read_partition(tmp_path / "p.npy")


@pytest.mark.parametrize("name", ["a.vtu", "a.xdmf", "a.xml"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_no_xml_entity_is_expanded(tmp_path, name, encoding):
    with pytest.raises(hp.InputError, match="XML entity"):
        load(tmp_path, name, '<!DOCTYPE a [<!ENTITY e "text">]><a>&e;</a>'.encode(encoding))
