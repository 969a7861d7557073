"""Matrices, hypergraphs and shared points, from the file to the files."""

import gzip
import subprocess
from pathlib import Path

import meshio
import numpy as np
import pytest
import scipy.io
from gallery import banded_matrix, volume_of
from scipy.spatial import Delaunay

import hetpart_core as hp

MATRIX = banded_matrix(np.random.default_rng(0), 300, 500)


@pytest.fixture
def matrix(hetpart):
    scipy.io.mmwrite("a.mtx", MATRIX)
    return hetpart


@pytest.mark.parametrize("columns", [False, True])
def test_the_owners_lie_beside_the_partition(matrix, columns):
    options = "-m 1x3,2x1" + " --columns" * columns
    made = matrix(f"partition a.mtx {options} --json").json
    blocks, owners = (np.loadtxt(made[key], int) for key in ("output", "owners_output"))
    assert made["owners_output"] == "a.mtx.part.3.owners" and len(owners) == (300 if columns else 500)
    assert made["total_comm_volume"] == volume_of(MATRIX.T if columns else MATRIX, blocks) < 150
    for more in "", "--owners a.mtx.part.3.owners":
        assert matrix(f"evaluate a.mtx a.mtx.part.3 {options} --json {more}").json.items() <= made.items()
    assert matrix(f"solve a.mtx a.mtx.part.3 {options} --model --json").json["words_per_spmv"] == sum(
        made["sent"]
    )
    assert not matrix(f"plot a.mtx a.mtx.part.3 {options}").status
    assert "a.mtx.part.3.new.owners" in matrix(f"repartition a.mtx a.mtx.part.3 {options} --eps 0").out


def test_the_summary_speaks_of_nets(matrix):
    lines = [line.split() for line in matrix("partition a.mtx -k 2").out.splitlines()]
    assert lines[0] == "Hypergraph 300 vertices, 500 nets".split() and ["Cut", "nets"] in [
        own[:2] for own in lines
    ]


def test_the_owners_follow_the_partitions_format(matrix):
    for name in "p", "p.npy", "p.gz":
        assert not matrix(f"partition a.mtx -k 2 -o {name}").status
    assert np.loadtxt("p.owners").tolist() == np.load("p.owners.npy").tolist()
    assert gzip.decompress(Path("p.owners.gz").read_bytes()) == Path("p.owners").read_bytes()
    assert "owners are not written" in matrix("partition a.mtx -k 2 -o /dev/null").err


def test_the_owners_never_replace_an_input(matrix):
    np.savetxt("p.owners", np.ones(300))
    assert matrix("partition a.mtx -k 2 -o p --work p.owners").status == 2
    assert len(np.loadtxt("p.owners")) == 300 and not Path("p").exists()


@pytest.mark.slow
def test_a_study_compares_the_volumes(matrix):
    graphs = ["a.mtx", {"source": MATRIX, "columns": True}]
    rows = hp.compare(graphs, ["3x1"], ["fast", "auto"], output="study", solve="model")
    assert [(row["status"], row["objective"], row["nets"]) for row in rows[1:3]] == [
        ("ok", "volume", 500),
        ("ok", "volume", 300),
    ]
    assert all(row["picture"] and row["modelled_seconds_per_spmv"] for row in rows)
    assert not matrix("report study").status and "Comm. volume" in Path("study/report.html").read_text()


def hybrid_mesh():
    """Quadrilaterals beside triangles, which have half as many points each."""
    number = np.arange(61 * 31).reshape(61, 31)
    quads = np.stack([number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]], 2).reshape(-1, 4)
    triangles = np.vstack([quads[1200:, :3], quads[1200:, [0, 2, 3]]])
    return meshio.Mesh(np.argwhere(number >= 0) * 1.0, [("quad", quads[:1200]), ("triangle", triangles)])


def tetrahedra():
    points = np.random.default_rng(0).random((500, 3))
    return meshio.Mesh(points, [("tetra", Delaunay(points).simplices)])


@pytest.mark.parametrize("make", [hybrid_mesh, tetrahedra])
@pytest.mark.parametrize("partitioner", ["auto", pytest.param("metis", marks=pytest.mark.needs("metis"))])
def test_cells_and_shared_points_are_both_balanced(make, partitioner):
    mesh = make()
    result = hp.partition(mesh, "1x3,3x1", shared_points=True, partitioner=partitioner)
    cells = [cell for block in mesh.cells for cell in block.data]
    held = {(point, block) for cell, block in zip(cells, result.blocks, strict=True) for point in cell}
    assert held >= set(enumerate(result.owners))
    assert result.metrics.total_comm_volume == len(held) - len(mesh.points)
    for pus in result.blocks, result.owners:
        assert (np.bincount(pus) <= np.ceil(1.03 * len(pus) * np.array([3, 1, 1, 1]) / 6)).all()


def test_a_mesh_with_blocks_shows_the_owners_of_its_points(hetpart):
    tetrahedra().write("a.vtu")
    assert "Points" in hetpart("partition a.vtu -k 3 --shared-points -o b.vtu").out
    assert meshio.read("b.vtu").point_data["owner"].tolist() == np.loadtxt("b.vtu.owners").tolist()


def test_a_periodic_point_and_its_image_are_one():
    from hetpart_core.toolkit import Shape, make_mesh

    lines = np.c_[np.arange(8), np.arange(1, 9)].ravel()
    ring = make_mesh(
        np.arange(9.0)[:, None], np.full(8, Shape.LINE), np.full(8, 2), lines, periodic=[[[0, 8]]]
    )
    result = hp.partition(ring, "2x1", shared_points=True)
    assert result.metrics.total_comm_volume == 2 and result.owners[0] == result.owners[8]


@pytest.mark.needs("mpmetis")
def test_the_files_are_those_of_mpmetis(hetpart):
    cells = tetrahedra().cells[0].data + 1
    np.savetxt("a.mesh", cells, "%d", header=str(len(cells)), comments="")
    subprocess.run(["mpmetis", "-ncommon=3", "a.mesh", "4"], check=True, capture_output=True)
    names = "a.mesh.epart.4", "a.mesh.npart.4"
    theirs, lengths = (
        hetpart("evaluate a.mesh -k 4 --shared-points --json", names[0], "--owners", names[1]).json,
        [],
    )
    for name in names:
        lengths.append(len(np.loadtxt(name)))
        Path(name).unlink()
    ours = hetpart("partition a.mesh -k 4 --shared-points --json").json
    assert [len(np.loadtxt(name)) for name in names] == lengths
    assert ours["total_comm_volume"] < theirs["total_comm_volume"] and ours["point_balance"] <= 1.035
