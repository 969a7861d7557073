import meshio
import numpy as np
import pytest
from file_samples import load, save
from hypothesis import given
from hypothesis import strategies as st

import hetpart_core as hp

NAMES = ["p.part.4", "p.part.gz", "p.map.xz", "p.npy", "p.npy.bz2", "cellDecomposition", "p.perm"]


@given(st.lists(st.integers(0, 120), min_size=1, max_size=200), st.sampled_from(NAMES))
def test_what_is_written_reads_back_the_same(tmp_path_factory, blocks, name):
    path = tmp_path_factory.mktemp("out") / name
    hp.write_partition(path, blocks)
    assert hp.read_partition(path, len(blocks)).tolist() == blocks


def test_the_permutation_gives_each_pu_a_range_of_rows(tmp_path):
    sample = (
        "# hetpart permutation 1\n# rows, PUs\n3 4\n# for each PU: its first new row, and one past its last\n"
        "0 1\n1 1\n1 3\n3 3\n# for each new row: the old row\n1\n0\n2\n"
    )
    hp.write_partition(tmp_path / "p.perm", [2, 0, 2], machine=hp.Machine([1] * 4))
    assert (tmp_path / "p.perm").read_text() == sample


@pytest.mark.parametrize(
    ("name", "labels"), [("labels.grf", "30 10 20"), ("a.grf", "0 1 2"), ("named.csv", "Oslo Bonn Rome")]
)
def test_a_mapping_uses_the_labels_of_the_source(tmp_path, name, labels):
    source, path = save(tmp_path, name), tmp_path / "p.map"
    hp.write_partition(path, [2, 0, 1], source=source)
    assert path.read_text() == "3\n{}\t2\n{}\t0\n{}\t1\n".format(*labels.split())
    assert hp.read_partition(path, source=source).tolist() == [2, 0, 1]


def test_a_rankfile_counts_slots_on_each_host(tmp_path):
    tree = hp.Node(children=(hp.Node(pus=2, host="a"), hp.Node(pus=1, host="b")))
    hp.write_partition(tmp_path / "rankfile", [0], machine=hp.Machine([1, 1, 1], tree=tree))
    assert (tmp_path / "rankfile").read_text() == "rank 0=a slot=0\nrank 1=a slot=1\nrank 2=b slot=0\n"


@pytest.mark.parametrize("extension", ["vtu", "vtk"])
def test_the_mesh_comes_back_with_its_fields_and_blocks(tmp_path, extension):
    source, path = save(tmp_path, "two.msh"), tmp_path / f"out.{extension}"
    hp.write_partition(path, [2, 0, 1], source=source)
    mesh = meshio.read(path)
    assert [block.type for block in mesh.cells] == ["triangle", "quad", "triangle"]
    assert np.concatenate(mesh.cell_data["block"]).tolist() == [2, 0, 1]
    assert np.concatenate(mesh.cell_data["cost"]).tolist() == [10, 20, 30]
    hp.write_partition(path, range(6), source=source, nodal=True)
    assert meshio.read(path).point_data["block"].tolist() == list(range(6))


def test_a_graph_with_coordinates_is_written_as_points_and_lines(tmp_path):
    save(tmp_path, "a.xyz", "0 0\n1 0\n2 1\n")
    hp.write_partition(tmp_path / "out.vtu", [4, 5, 6], source=save(tmp_path, "a.graph"))
    assert load(tmp_path, "b.vtu", (tmp_path / "out.vtu").read_bytes(), nodal=True, work="block").work[2] == 6


@pytest.mark.parametrize(
    ("name", "format", "cause"),
    [
        ("rankfile", None, "PU 0 has none"),
        ("out.vtu", None, "no mesh and has no coordinates"),
        ("out.msh", None, "cannot be written as .msh"),
        ("a.graph", "metis", "this is the input"),
        ("out", "nunpy", "did you mean 'numpy'"),
    ],
)
def test_an_impossible_output_fails_early(tmp_path, name, format, cause):
    with pytest.raises(hp.InputError, match=cause):
        hp.partition_file(
            save(tmp_path, "a.graph"), "1x1:1", output=tmp_path / name, output_format=format
        )  # the graph would not fit, which is never found out


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0\n-1\n1\n", "line 2: block -1 is out of the range"),
        ("0\n0.5\n1\n", "line 2: block 0.5 is no whole number"),
        ('<?xml version="1.0"?>\n<VTKFile>', "this is a mesh"),
        ("# vtk DataFile Version 5.1\n", "this is a mesh"),
        ("0\n1\n", "blocks for 2 vertices, but the graph has 3"),
        ("3\n1 0\n1 1\n3 0\n", "no line for the vertex labelled 2"),
    ],
)
def test_a_bad_partition_is_named(tmp_path, content, cause):
    with pytest.raises(hp.InputError, match=cause):
        hp.read_partition(save(tmp_path, "p", content), 3)


@pytest.mark.parametrize("name", ["x.map", "x.vtu", "x.vtk"])
def test_an_error_in_the_source_begins_with_the_sources_name(tmp_path, name):
    (source := tmp_path / "broken.msh").write_text("$MeshFormat\nnonsense\n")
    for write in (
        lambda: hp.partition_file(source, "2x1", output=tmp_path / name),
        lambda: hp.write_partition(tmp_path / name, [0, 1], source=source),
    ):
        with pytest.raises(hp.InputError) as caught:
            write()
        assert str(caught.value).startswith(f"{source}") and name not in str(caught.value)
