"""The pieces hold what the metrics count, and a solver needs nothing else."""

import json
import os
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from gallery import banded_matrix, columns_needed, delaunay, from_edges, ghosts_of, grid
from outside import require
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay

import hetpart_core as hp
from hetpart_core.cli import main
from hetpart_core.runtime.launcher import launch_command

EXAMPLES = Path(__file__).parents[3] / "examples" / "pieces"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def square(n=200):
    """Triangles with two fields. The lines of the hull are tagged 7 on the left, and 8 on the right."""
    points = np.random.default_rng(0).random((n, 2))
    made = Delaunay(points)
    tags = 7 + (points[made.convex_hull].mean(axis=1)[:, 0] > 0.5)
    cells = [("line", made.convex_hull), ("triangle", made.simplices)]
    fields = {"tag": [tags, np.arange(len(made.simplices))]}
    return meshio.Mesh(points, cells, {"a b/c": points * 2}, fields)


def sectors(coords, k):
    x, y = (coords - coords.mean(axis=0)).T[:2]
    return ((np.arctan2(y, x) / np.pi + 1) * k / 2).astype(int) % k


def rows(piece, name):
    return np.split(piece[name], piece[f"{name}_indptr"][1:-1])[: len(piece["neighbours"])]


def exchanged(pieces, values, numbers="vertices", owners="owners"):
    """Returns what each piece knows after it has set its own values and received the others."""
    local = [np.where(own[owners] == own["rank"], values[own[numbers]], np.nan) for own in pieces]
    sent = {
        (rank, to): local[rank][places]
        for rank, own in enumerate(pieces)
        for to, places in zip(own["neighbours"], rows(own, "send"), strict=True)
    }
    for rank, own in enumerate(pieces):
        for source, places in zip(own["neighbours"], rows(own, "receive"), strict=True):
            message = sent.pop((source, rank))
            assert len(message) == len(places)
            local[rank][places] = message
    assert not sent
    return local


@pytest.mark.parametrize("layers", [1, 2, 3, 1000])
def test_a_graphs_pieces_have_the_ghosts_of_each_layer_and_lists_that_match(layers):
    graph = delaunay(300)
    blocks = sectors(graph.coords, 5) * 6 // 4  # the PUs 2, 5 and 7 get nothing
    pieces = hp.split(graph, blocks, "8x1", workload={"ghost_layers": layers})
    within = [ghosts_of(graph, blocks, 8, depth) for depth in (0, 1, 2, layers)]
    matrix, values = graph.to_scipy(), np.random.default_rng(0).random(graph.n)
    for rank, (piece, known) in enumerate(zip(pieces, exchanged(pieces, values), strict=True)):
        vertices, owned = piece["vertices"], piece["owned"]
        assert vertices[:owned].tolist() == np.flatnonzero(blocks == rank).tolist()
        assert sorted(vertices[owned:]) == sorted(within[-1][rank])
        assert (piece["owners"] == blocks[vertices]).all() and (known == values[vertices]).all()
        for depth in range(1, min(layers, 2) + 1):
            assert set(vertices[piece["layers"] == depth]) == within[depth][rank] - within[depth - 1][rank]
        local = sp.csr_array(
            (np.ones(len(piece["indices"])), piece["indices"], piece["indptr"]), (len(known),) * 2
        )
        assert np.allclose(local @ known, (matrix @ values)[vertices] * (piece["layers"] < layers))


@pytest.mark.parametrize("layers", [1, 2])
@pytest.mark.parametrize(
    ("shape", "options"),
    [((80, 80), {}), ((80, 50), {}), ((50, 80), {"columns": True}), ((80, 80), {"hypergraph": True})],
)
def test_a_matrixs_pieces_multiply_as_the_whole_does(shape, options, layers):
    rng = np.random.default_rng(layers)
    matrix = banded_matrix(rng, *shape, reach=0.1)
    matrix.data[:] = rng.normal(size=matrix.nnz)
    options = options | {"workload": {"ghost_layers": layers}}
    result = hp.partition(matrix, "4x1", **options)
    pieces = hp.split(matrix, result.blocks, owners=result.owners, **options)
    matrix, is_square = (
        sp.csr_array(matrix.T if "columns" in options else matrix),
        result.metrics.kind == "square",
    )
    names = ("vertices", "owners") if is_square else ("columns", "column_owners")
    needed = columns_needed(matrix, result.blocks, result.owners, 4, layers, is_square)
    values = rng.random(matrix.shape[1])
    for rank, (piece, known) in enumerate(zip(pieces, exchanged(pieces, values, *names), strict=True)):
        assert sorted(piece[names[0]][piece["receive"]]) == np.flatnonzero(needed[rank]).tolist()
        assert len(piece["send"]) == result.metrics.sent[rank]
        entries = tuple(piece[f"matrix_{name}"] for name in ("values", "indices", "indptr"))
        product = sp.csr_array(entries, (len(piece["vertices"]), len(known))) @ known
        assert np.allclose(product, (matrix @ values)[piece["vertices"]] * (piece["layers"] < layers))


@pytest.mark.parametrize(
    ("dense", "symmetry", "options"),
    [
        ([[0, 2, 0], [-2, 0, 3], [0, -3, 0]], "skew-symmetric", {}),
        ([[1, 2j, 0], [-2j, 0, 3], [0, 3, 4]], "hermitian", {}),
        ([[1, 2, 0], [2, 0, 3], [0, 3, 4]], "general", {"symmetric": True}),
    ],
)
def test_a_files_mirrored_entries_have_their_true_values(dense, symmetry, options):
    scipy.io.mmwrite("a.mtx", sp.coo_array(np.tril(dense) if options else dense), symmetry=symmetry)
    (piece,) = hp.split("a.mtx", [0, 0, 0], **options)
    entries = tuple(piece[f"matrix_{name}"] for name in ("values", "indices", "indptr"))
    assert sp.csr_array(entries).toarray().tolist() == dense


@pytest.mark.parametrize("options", [{}, {"nodal": True}, {"shared_points": True}], ids=str)
def test_a_meshs_pieces_have_its_cells_points_fields_and_boundary(options):
    mesh = square()
    lines, triangles = (block.data for block in mesh.cells)
    blocks = sectors(mesh.points if "nodal" in options else mesh.points[triangles].mean(axis=1), 3)
    cells, points, sides = [], [], set()
    for rank, piece in enumerate(hp.split(mesh, blocks, **options)):
        numbers, own = piece["point_numbers"], piece["cell_numbers"]
        assert (numbers[piece["cell_points"]].reshape(-1, 3) == triangles[own]).all()
        assert (piece["points"] == mesh.points[numbers]).all() and set(piece["cell_shapes"]) == {5}
        assert (piece["cell_field_tag"] == own).all() and (
            piece["point_field_a b/c"] == 2 * piece["points"]
        ).all()
        first = piece["vertices"] if "nodal" in options else piece.get("columns", [])
        assert numbers[: len(first)].tolist() == list(first)
        if "nodal" in options:
            assert set(own) == set(np.flatnonzero((blocks[triangles] == rank).any(axis=1)))
        ends = numbers[piece["boundary_points"]].reshape(-1, 2)
        assert all(
            set(pair) < set(triangles[own[cell]])
            for pair, cell in zip(ends, piece["boundary_cells"], strict=True)
        )
        sides |= set(zip(*ends.T, piece["boundary_tags"], strict=True))
        for point, tags in zip(
            numbers, np.split(piece["point_tags"], piece["point_tag_indptr"][1:-1]), strict=True
        ):
            assert set(tags) == set(mesh.cell_data["tag"][0][(lines == point).any(axis=1)])
        cells += own[piece["cell_owners"] == rank].tolist()
        points += numbers[piece["point_owners"] == rank].tolist()
    assert sorted(cells) == list(range(len(triangles))) and sorted(points) == list(range(200))
    assert sides == set(zip(*lines.T, mesh.cell_data["tag"][0], strict=True))


def test_the_command_takes_the_owners_from_beside_the_partition(capsys):
    meshio.write("m.vtu", square())
    assert main("partition m.vtu -m 1x3,2x1 --shared-points".split()) == 0
    owners = hp.read_partition("m.vtu.npart.3")[::-1]
    hp.write_partition("m.vtu.npart.3", owners)
    capsys.readouterr()
    assert main("split m.vtu m.vtu.epart.3 --shared-points --json".split()) == 0
    pieces = [np.load(f"m.vtu.epart.3.pieces/{rank}.npz") for rank in range(3)]
    assert json.loads(capsys.readouterr().out)["ghosts"] == [len(piece["receive"]) for piece in pieces]
    assert all((piece["column_owners"] == owners[piece["columns"]]).all() for piece in pieces)


def test_a_hub_costs_each_piece_only_its_own_edges():
    star = from_edges(2001, np.zeros(2000, int), np.arange(1, 2001))
    assert sum(len(piece["indices"]) for piece in hp.split(star, np.arange(2001) % 100)) == 2 * star.m


def test_a_failure_leaves_the_old_pieces_and_stale_ones_are_named(monkeypatch):
    graph = grid(4, 4)
    hp.split(graph, np.arange(16) % 4, output="out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    with monkeypatch.context() as patch, pytest.raises(hp.InputError, match="No space"):
        saved = iter([np.savez, lambda *_, **__: open("/dev/full", "wb", 0).write(b"x")])
        patch.setattr(np, "savez", lambda *given, **named: next(saved)(*given, **named))
        hp.split(graph, np.arange(16) % 2, output="out")
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
    with pytest.warns(hp.HetpartWarning, match="the pieces 2-3 of another"):
        hp.split(graph, np.arange(16) % 2, output="out")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("split 0.npz part -o .", "this is the input"),
        ("split 0.npz part -o part", "no folder"),
        ("split 0.npz part -k 1", "another machine"),
        ("split 0.npz part --piece-format vtu", "need a mesh or coordinates"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(line, cause, capsys):
    sp.save_npz("0.npz", grid(2, 2).to_scipy())
    hp.write_partition("part", [0, 0, 1, 1])
    assert main(line.split()) == hp.InputError.exit_status
    assert cause in capsys.readouterr().err and sorted(os.listdir()) == ["0.npz", "part"]


@pytest.mark.parametrize(("compiler", "source"), [("cc", "read_piece.c"), ("gfortran", "read_piece.f90")])
def test_c_and_fortran_read_the_text(compiler, source):
    require(compiler)
    mesh = square()
    mesh.point_data["a b/c"][0] = np.nan, -np.inf
    blocks = sectors(mesh.points[mesh.cells[1].data].mean(axis=1), 3)
    pieces = hp.split(mesh, blocks, "4x1", output="out", piece_format="text")
    subprocess.run([compiler, "-Wall", EXAMPLES / source, "-o", "reader"], check=True, capture_output=True)
    for rank, piece in enumerate(pieces):
        counts = zip(np.diff(piece["send_indptr"]), piece["neighbours"], strict=True)
        printed = subprocess.check_output(["./reader", f"out/{rank}.txt"], text=True)
        assert printed.splitlines() == [f"{count} values to rank {to}" for count, to in counts]
        words = Path(f"out/{rank}.txt").read_text().split()
        for values in piece.values():
            listed, words = words[4 : 4 + values.size], words[4 + values.size :]
            np.testing.assert_array_equal(np.array(listed, values.dtype), values.ravel())


@pytest.mark.needs("mpi")
def test_the_example_solves_on_the_pieces_alone():
    graph = delaunay(500)
    hp.split(graph, sectors(graph.coords, 3), "4x1", output="out")
    subprocess.run(
        [*launch_command(4), sys.executable, EXAMPLES / "solve.py", "out", "x"], check=True, timeout=120
    )
    matrix = sp.csgraph.laplacian(sp.csr_matrix(graph.to_scipy())) + sp.identity(500)
    assert np.allclose(np.loadtxt("x"), spsolve(matrix.tocsc(), np.sin(np.arange(500))), atol=1e-10)


@pytest.mark.needs("vtk")
@pytest.mark.parametrize("options", [{}, {"nodal": True}, {"shared_points": True}, None], ids=str)
def test_vtk_reads_the_pieces_and_their_ghost_marks(options):
    import vtk
    from vtk.util.numpy_support import vtk_to_numpy

    mesh = square()
    centres = mesh.points[mesh.cells[1].data].mean(axis=1)
    source = delaunay(200) if options is None else mesh
    blocks = sectors(source.coords if options is None else mesh.points if "nodal" in options else centres, 3)
    pieces = hp.split(source, blocks, "4x1", output="out", piece_format="vtu", **options or {})
    vtk.vtkOutputWindow.SetInstance(complaints := vtk.vtkStringOutputWindow())
    vtk.vtkObject.GlobalWarningDisplayOn()
    (reader := vtk.vtkXMLPUnstructuredGridReader()).SetFileName("out/pieces.pvtu")
    reader.Update()
    whole, count = reader.GetOutput(), source.m if options is None else len(centres)
    assert whole.GetNumberOfCells() == sum(len(piece["cell_numbers"]) for piece in pieces)
    own = vtk_to_numpy(whole.GetPointData().GetGhostArray()) == 0
    assert sorted(vtk_to_numpy(whole.GetPointData().GetGlobalIds())[own]) == list(range(200))
    whole.RemoveGhostCells()
    assert sorted(vtk_to_numpy(whole.GetCellData().GetGlobalIds())) == list(range(count))
    (reader := vtk.vtkXMLUnstructuredGridReader()).SetFileName("out/1.vtu")
    reader.Update()
    assert (vtk_to_numpy(reader.GetOutput().GetFieldData().GetArray("send")) == pieces[1]["send"]).all()
    assert not complaints.GetOutput()
    assert hp.read_graph("out/pieces.pvtu").n == count
