import gzip
import io
import resource
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from file_samples import load, save

import hetpart_core as hp
from hetpart_core.toolkit import size_fault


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


@pytest.mark.parametrize("read", [hp.read_graph, hp.read_machine, lambda path: hp.read_partition(path, 9)])
def test_a_small_file_that_unpacks_to_a_large_one_is_refused(tmp_path, read):
    with pytest.raises(hp.InputError, match="unpacks to over 200 times its size"):
        read(save(tmp_path, "a.graph.gz", gzip.compress(b"\n" * (1 << 20)) * 256))


def test_a_long_partition_may_compress_well(tmp_path):
    path = save(tmp_path, "a.gz", gzip.compress(b"1000\n" * 100_000) * 50)
    assert len(hp.read_partition(path)) == len(hp.read_partition(path, 5_000_000)) == 5_000_000


def test_ulimit_bounds_what_a_file_may_unpack_to(monkeypatch):
    assert not size_fault(unpacked=100 << 20)
    monkeypatch.setattr(resource, "getrlimit", lambda _: (150 << 20, -1))
    assert "half of the memory" in size_fault(unpacked=100 << 20)


def deck(nodes, instances):
    points = "".join(f"{i}, {i}, 0\n" for i in range(1, nodes + 1))
    part = f"*Part, name=p\n*Node\n{points}*Element, type=T2D2\n1, 1, 2\n*End Part\n"
    return (
        "*Heading\n"
        + part
        + "".join(f"*Instance, name=i{i}, part=p\n0, {i}\n*End Instance\n" for i in range(instances))
    )


def test_instances_may_be_many_but_not_expand_without_end(tmp_path):
    with pytest.warns(hp.HetpartWarning, match="no two of the 2,000 cells"):
        assert load(tmp_path, "a.inp", deck(2, 2000)).coords[-1].tolist() == [1.5, 1999]
    with pytest.raises(hp.InputError, match="instances"):
        load(tmp_path, "a.inp", deck(50_000, 20_000))


def test_includes_of_xdmf_that_fan_out_are_refused(tmp_path):
    for i in range(12):
        include = f'<xi:include href="{i + 1}.xdmf" xpointer="xpointer(/Xdmf/*)"/>' * 10 * (i < 11)
        save(tmp_path, f"{i}.xdmf", f'<Xdmf xmlns:xi="http://www.w3.org/2001/XInclude">{include}<a/></Xdmf>')
    with pytest.raises(hp.InputError, match="includes and references expand to more than"):
        hp.read_graph(tmp_path / "0.xdmf")
