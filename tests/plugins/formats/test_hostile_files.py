import io
import random
import re
import tracemalloc

import meshio
import numpy as np
import pytest
import scipy.sparse as sp
from file_samples import SAMPLES, load, save

import hetpart_core as hp

WORDS = [b"", b"0", b"1", b"-1", b"7", b"0.5", b"nan", b"x", b"\n", b"2147483647", b"1000000000000", b"1e300"]


def mutated(data, chance):
    for _ in range(chance.randint(1, 2)):
        at = chance.randrange(len(data) + 1)
        word = chance.choice(list(re.finditer(rb"[\w.]+|$", data)))
        lines = data.split(b"\n")
        line = chance.randrange(len(lines))
        data = chance.choice(
            [
                data[:at],
                data[:at] + bytes([chance.randrange(256)]) + data[at + 1 :],
                b"\n".join(lines[:line] + lines[line : line + 1] * chance.choice([0, 2]) + lines[line + 1 :]),
                *(data[: word.start()] + chance.choice(WORDS) + data[word.end() :] for _ in range(4)),
            ]
        )
    return data


def survives(read, path, data, rounds=150):
    chance = random.Random(path.name)
    for _ in range(rounds):
        path.write_bytes(mutated(data, chance))
        try:
            read(path)
        except hp.HetpartError as error:
            # A cause would be an exception that the reader did not foresee.
            assert error.__cause__ is None, path.read_bytes()
            assert str(error).isprintable() and str(error).startswith(str(path.parent)), path.read_bytes()


@pytest.mark.filterwarnings("error", "ignore::hetpart_core.HetpartWarning")
class TestAMutatedFileGivesAResultOrOneLine:
    @pytest.mark.parametrize("name", SAMPLES)
    def test_graphs_and_meshes(self, tmp_path, name):
        survives(hp.read_graph, tmp_path / name, SAMPLES[name].encode())

    @pytest.mark.parametrize(
        "name", ["a.vtu", "a.vtk", "a.msh", "a.ply", "a.tec", "a.bdf", "a.mdpa", "a.meshb"]
    )
    def test_meshes_that_meshio_wrote(self, tmp_path, name):
        meshio.write(
            tmp_path / name, meshio.Mesh(np.eye(4, 3), [("triangle", np.int32([[0, 1, 2], [1, 2, 3]]))])
        )
        assert hp.read_graph(tmp_path / name).m == 1
        survives(hp.read_graph, tmp_path / name, (tmp_path / name).read_bytes(), 50)

    @pytest.mark.parametrize("name", ["p", "p.map", "p.npy", "p.perm", "p.foam"])
    def test_partitions(self, tmp_path, name):
        hp.write_partition(tmp_path / name, [1, 0, 2])
        survives(hp.read_partition, tmp_path / name, (tmp_path / name).read_bytes())

    @pytest.mark.parametrize("content", [b"id,x,y\n1,0,0\n2,1,0\n3,2,1\n", b"2\n3\n0 0 0\n1 1 0\n2 2 1\n"])
    def test_coordinates(self, tmp_path, content):
        graph = save(tmp_path, "a.graph")
        survives(lambda path: hp.read_graph(graph, coords=path), tmp_path / "xy", content)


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


@pytest.mark.parametrize("changes", [{"indices": [99]}, {"indptr": [0, 99, 0]}, {"shape": [2, 3]}])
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
