import sys

import meshio
import numpy as np
import pytest
from file_samples import PATH, SAMPLES, all_of, edges_of, load, save
from scipy.spatial import Delaunay

import hetpart_core as hp
from hetpart_core.io.objects import as_graph

CELLS = Delaunay(np.random.default_rng(0).random((30, 3)))
TWICE = PATH | {(3, 4), (4, 5)}


@pytest.mark.parametrize(
    ("name", "format", "options"),
    [
        *(
            ("a.msh", format, {"binary": binary})
            for format in ("gmsh", "gmsh22", "ansys")
            for binary in (0, 1)
        ),
        *(("a.vtk", format, {"binary": binary}) for format in ("vtk", "vtk42") for binary in (0, 1)),
        *(
            (f"a.{end}", None, {})
            for end in "vtu su2 mesh meshb inp vol avs dat node xml post f3grid bdf mdpa".split()
        ),
    ],
)
def test_a_mesh_is_the_same_in_every_format(tmp_path, name, format, options):
    mesh = meshio.Mesh(CELLS.points, [("tetra", CELLS.simplices)])
    expected = as_graph(mesh)
    meshio.write(tmp_path / name, mesh, format, **options)
    graph = hp.read_graph(tmp_path / name)
    assert edges_of(graph) == edges_of(expected)
    assert np.allclose(graph.coords, expected.coords, atol=1e-5)


def test_a_long_text_of_keywords_is_read_whole_and_its_lines_are_counted(tmp_path):
    flat = Delaunay(np.random.default_rng(0).random((1000, 2)))
    mesh = meshio.Mesh(np.pad(flat.points, ((0, 0), (0, 1))), [("triangle", flat.simplices)])
    meshio.write(path := tmp_path / "a.stl", mesh, binary=False)
    assert edges_of(hp.read_graph(path)) == edges_of(as_graph(mesh))
    lines = path.read_text().split("\n")
    last = max(i for i, line in enumerate(lines) if "vertex" in line)
    path.write_text("\n".join([*lines[:last], "vertex 1 2", *lines[last + 1 :]]))
    with pytest.raises(hp.InputError, match=f"line {last + 1}: expected three coordinates"):
        hp.read_graph(path)


@pytest.mark.parametrize("kind", ["tetra10", "hexahedron20", "hexahedron27"])
def test_second_order_cells_keep_their_points_from_gmsh_to_vtu(tmp_path, kind):
    order = np.arange(int(kind[-2:]))
    meshio.write(tmp_path / "a.msh", meshio.Mesh(CELLS.points, [(kind, [order])]), "gmsh22", binary=False)
    hp.write_partition(tmp_path / "a.vtu", [0], source=tmp_path / "a.msh")
    assert meshio.read(tmp_path / "a.vtu").cells_dict[kind].tolist() == [order.tolist()]


def test_su2_zones_each_keep_their_own_points(tmp_path):
    moved = SAMPLES["a.su2"].replace("0 0.5 0", "-3 0.5 0")
    graph = load(tmp_path, "a.su2", f"NZONE= 2\nIZONE= 1\n{SAMPLES['a.su2']}IZONE= 2\n{moved}")
    assert edges_of(graph) == TWICE
    assert graph.coords[0, 0] - graph.coords[3, 0] == pytest.approx(1)


def test_gmsh_fields_follow_their_tags(tmp_path):
    assert load(tmp_path, "two.msh", work="cost").work.tolist() == [10, 20, 30]
    assert load(tmp_path, "four.msh", work="gmsh:physical").work.tolist() == [7, 7, 0]


def test_a_gmsh_cell_in_two_physical_groups_counts_once(tmp_path):
    content = SAMPLES["two.msh"].replace("$Elements\n4", "$Elements\n5")
    with pytest.warns(hp.HetpartWarning, match="1 repeats"):
        assert (
            load(tmp_path, "a.msh", content.replace("$EndElements", "5 2 2 8 1 1 2 3\n$EndElements")).n == 3
        )


def test_abaqus_instances_are_placed_and_includes_followed(tmp_path):
    save(tmp_path, "a.inp")
    content = (
        "*Part, name=P\n*Include, input=a.inp\n*End Part\n*Instance, name=A, part=P\n*End Instance\n"
        "*Instance, name=B, part=p\n10., 0., 0.\n0,0,0, 0,0,1, 90\n*End Instance\n"
    )
    graph = load(tmp_path, "model.inp", content)
    assert edges_of(graph) == TWICE
    assert graph.coords[4] == pytest.approx([-0.5, 11.5])


def test_an_abaqus_file_that_includes_itself_is_refused(tmp_path):
    with pytest.raises(hp.InputError, match="again and again"):
        load(tmp_path, "a.inp", "*Include, input=a.inp\n")


def test_every_piece_of_a_vtu_file_is_read(tmp_path):
    meshio.write(tmp_path / "a.vtu", meshio.read(save(tmp_path, "a.vtk")), binary=False)
    text = (tmp_path / "a.vtu").read_text()
    piece = text[text.index("<Piece") : text.index("</UnstructuredGrid>")]
    graph = load(tmp_path, "a.vtu", text.replace(piece, piece * 2), work="cost")
    assert (edges_of(graph), graph.work.tolist()) == (TWICE, [10, 20, 30] * 2)


def test_a_structured_vtk_grid_is_a_mesh(tmp_path):
    content = "# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 4 2 2\n"
    assert edges_of(load(tmp_path, "a.vtk", content + "ORIGIN 0 0 0\nSPACING 1 1 1\n")) == PATH


@pytest.mark.parametrize(
    ("content", "work"),
    [
        ("3\n1 2 3 4\n2 3 4 5\n3 4 5 6\n", [1, 1, 1]),
        ("3\n1 2 3 4\n3 4 5 6\n5 6 7 8\n", [1, 1, 1]),
        ("3 2\n1 2 3 4\n2 3 4 5\n3 4 5 6\n", [1, 1, 1]),
        ("3 1\n7 1 2 3\n8 2 3 4\n9 3 4 5\n", [7, 8, 9]),
    ],
    ids=["tetrahedra", "quadrilaterals", "METIS 4", "weights"],
)
def test_the_cells_of_a_metis_mesh_are_told_apart(tmp_path, content, work):
    graph = load(tmp_path, "a.mesh", content)
    assert (edges_of(graph), graph.work.tolist()) == (PATH, work)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("two.msh", "4 6 5\n", "4 9 5\n", "line 18: there is no point 9"),
        ("a.su2", "5 3 5 4", "5 3 6 4", "line 6: point 6 is out of the range"),
        ("a.inp", "3, 4, 6, 5", "3, 4, 6", "line 17: expected an element's number and 3 nodes"),
        ("medit.mesh", "4 6 5 1", "4 7 5 1", "line 22: point 7 is out of the range"),
    ],
)
def test_a_bad_cell_is_named_with_its_line(tmp_path, name, old, new, cause):
    with pytest.raises(hp.InputError, match=cause):
        load(tmp_path, name, SAMPLES[name].replace(old, new))


@pytest.mark.parametrize("name", ["a.xdmf", "a.med", "a.cgns", "a.h5m", "a.hmf"])
def test_formats_on_hdf5_are_read_where_h5py_is_installed(tmp_path, name):
    pytest.importorskip("h5py")
    meshio.write(tmp_path / name, meshio.Mesh(CELLS.points, [("tetra", CELLS.simplices)]))
    assert hp.read_graph(tmp_path / name).m == (CELLS.neighbors >= 0).sum() // 2


@pytest.mark.needs("netCDF4")
def test_exodus_blocks_follow_each_other(tmp_path):
    blocks = [("tetra", CELLS.simplices[:9]), ("tetra", CELLS.simplices[9:])]
    mesh = meshio.Mesh(CELLS.points, blocks, point_data={"cost": np.arange(30.0)})
    meshio.write(tmp_path / "a.exo", mesh)
    assert all_of(hp.read_graph(tmp_path / "a.exo", work="cost")) == all_of(as_graph(mesh, work="cost"))


@pytest.mark.parametrize("module", ["h5py", "netCDF4", "lz4.block"])
def test_a_missing_library_is_named(module, tmp_path, monkeypatch):
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(CELLS.points, [("tetra", CELLS.simplices)]))
    files = {
        "h5py": ("a.med", b"\x89HDF\0"),
        "netCDF4": ("a.exo", b"CDF\x02\0"),
        "lz4.block": ("b.vtu", (tmp_path / "a.vtu").read_bytes().replace(b"vtkZLib", b"vtkLZ4")),
    }
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(hp.InputError, match=f"needs a library: pip install {module.split('.')[0]}$"):
        load(tmp_path, *files[module])


def test_the_sides_of_a_weir_are_joined(tmp_path):
    nodes = "".join(
        f"{i} {x} {y} 5\n" for i, (x, y) in enumerate([(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (3, 0)], 1)
    )
    text = f"\n2 6\n{nodes}1 3 1 2 3\n2 3 4 6 5\n0\n0\n1\n4\n2 24 ! a weir\n2 4 1.5 1 1\n3 5 1.5 1 1\n"
    assert load(tmp_path, "fort.14", text).m == 1 and load(tmp_path, "fort.14", text, periodic=False).m == 0


@pytest.mark.parametrize("side", [1, 3], ids=["cells", "subdivided elements"])
def test_cells_with_points_of_their_own_are_joined(side):
    width = 6 * side
    cells = np.array([(x, y) for x in range(width) for y in range(width)])
    corners = cells[:, None] + [(0, 0), (1, 0), (1, 1), (0, 1)]
    own = np.concatenate([corners, np.repeat(cells[:, None] // side, 4, axis=1)], axis=2).reshape(-1, 4)
    points, nodes = np.unique(own, axis=0, return_inverse=True)
    rounded = (points[:, :2] + np.random.default_rng(0).random((len(points), 2)) * 1e-7) * [1, 1e-4]
    with pytest.warns(hp.HetpartWarning, match="36 parts have points of their own"):
        graph = hp.partition(meshio.Mesh(rounded, [("quad", nodes.reshape(-1, 4))]), "1x1").problem.graph
    assert graph.m == 2 * width * (width - 1)
