"""Against what the real Gmsh writes."""

import itertools
import warnings

import numpy as np
import pytest
from file_samples import edges_of
from outside import imported

import hetpart_core as hp

FORMS = [(2.2, 0), (2.2, 1), (4.0, 0), (4.1, 0), (4.1, 1)]  # Gmsh writes 4.0 only as text


@pytest.fixture
def gmsh():
    gmsh = imported("gmsh")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh
    gmsh.finalize()


def written(gmsh, path, version, binary, **options):
    for name, value in ({"MshFileVersion": version, "Binary": binary} | options).items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.write(str(path))
    return path


def by_position(graph):
    """The edges, with the cells numbered by where they lie."""
    rank = np.argsort(np.lexsort(graph.coords.round(7).T))
    return graph.n, {tuple(sorted((rank[u], rank[v]))) for u, v in edges_of(graph)}


def box(gmsh, dimension, periodic_axes=()):
    model = gmsh.model
    model.occ.addBox(0, 0, 0, 1, 1, 1) if dimension == 3 else model.occ.addRectangle(0, 0, 0, 1, 1)
    model.occ.synchronize()
    centres = {
        tag: model.occ.getCenterOfMass(dimension - 1, tag) for _, tag in model.getEntities(dimension - 1)
    }
    for axis in periodic_axes:
        low, high = ([tag for tag, at in centres.items() if np.isclose(at[axis], end)] for end in (0, 1))
        motion = np.eye(4)
        motion[axis, 3] = 1
        model.mesh.setPeriodic(dimension - 1, high, low, motion.ravel())
    gmsh.option.setNumber("Mesh.MeshSizeMax", 0.3)
    model.mesh.generate(dimension)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.slow
def test_every_combination_of_options_gives_the_same_graph(gmsh, tmp_path, dimension, order):
    box(gmsh, dimension)
    gmsh.model.mesh.setOrder(order)
    tags, nodes = (own[0] for own in gmsh.model.mesh.getElements(dimension)[1:])
    corners = [set(cell[: dimension + 1]) for cell in nodes.reshape(len(tags), -1).tolist()]
    faces = sum(len(a & b) == dimension for a, b in itertools.combinations(corners, 2))
    expected = by_position(hp.read_graph(written(gmsh, tmp_path / "a.msh", 4.1, 0)))
    assert (expected[0], len(expected[1])) == (len(tags), faces)
    for change in (
        lambda: None,
        lambda: [gmsh.model.addPhysicalGroup(dimension, [1], tag, f"group {tag}") for tag in (5, 6)],
        lambda: gmsh.model.mesh.partition(3),
        lambda: (gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", 1), gmsh.model.mesh.partition(2)),
    ):
        change()
        for form, parametric, everything in itertools.product(FORMS, (0, 1), (0, 1)):
            path = written(gmsh, tmp_path / "a.msh", *form, SaveParametric=parametric, SaveAll=everything)
            with warnings.catch_warnings(record=True) as heard:
                warnings.simplefilter("always")
                assert by_position(hp.read_graph(path)) == expected, (form, parametric, everything)
            assert all("repeats" in str(warning.message) for warning in heard), (form, parametric, everything)


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_fields_and_groups_reach_their_cells(gmsh, tmp_path, form):
    box(gmsh, 2)
    gmsh.model.addPhysicalGroup(2, [1], 9)
    tags = gmsh.model.mesh.getElements(2)[1][0]
    x = gmsh.model.mesh.getBarycenters(2, -1, False, True)[::3]
    view = gmsh.view.add("cost")
    gmsh.view.addModelData(view, 0, "", "ElementData", tags[::-1], x[::-1, None])
    path = written(gmsh, tmp_path / "a.msh", *form, SaveAll=form[0] > 3)
    gmsh.view.write(view, str(path))
    graph = hp.read_graph(path, work="cost", size="gmsh:physical")
    assert np.allclose(graph.work, graph.coords[:, 0]) and (graph.size == 9).all()


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.slow
def test_in_a_periodic_box_every_cell_has_all_its_neighbours(gmsh, tmp_path, dimension, order):
    box(gmsh, dimension, range(dimension))
    gmsh.model.mesh.setOrder(order)
    for name, form in [*(("a.msh", form) for form in FORMS), ("a.cgns", (4.1, 0))]:
        path = written(gmsh, tmp_path / name, *form)
        graph, apart = hp.read_graph(path), hp.read_graph(path, periodic=False)
        assert (np.diff(graph.indptr) == dimension + 1).all() and apart.m < graph.m, form
        assert hp.read_graph(path, nodal=True).m > hp.read_graph(path, nodal=True, periodic=False).m


def test_sides_that_are_only_called_periodic_are_joined_in_gmsh_and_su2_files(gmsh, tmp_path):
    box(gmsh, 2, [0])
    for dimension, tag, name in ((1, 4, "periodic_0_l"), (1, 2, "periodic_0_r"), (2, 1, "fluid")):
        gmsh.model.addPhysicalGroup(dimension, [tag], name=name)
    path = written(gmsh, tmp_path / "a.msh", 2.2, 0)
    expected = by_position(hp.read_graph(path))
    path.write_text(path.read_text().partition("$Periodic")[0])
    gmsh.write(str(tmp_path / "a.su2"))
    for file in (path, tmp_path / "a.su2"):
        assert (
            by_position(hp.read_graph(file)) == expected != by_position(hp.read_graph(file, periodic=False))
        )


@pytest.mark.parametrize("order", range(1, 6))
@pytest.mark.parametrize("incomplete", [0, 1])
def test_prisms_and_hexahedra_of_any_order_are_read(gmsh, tmp_path, order, incomplete):
    geometry = gmsh.model.occ
    first, second = (geometry.addRectangle(x, 0, 0, 1, 1) for x in (0, 2))
    geometry.extrude([(2, first), (2, second)], 0, 0, 1, [2], recombine=True)
    geometry.synchronize()
    gmsh.model.mesh.setRecombine(2, second)
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0.6)
    gmsh.model.mesh.generate(3)
    expected = by_position(hp.read_graph(written(gmsh, tmp_path / "a.msh", 4.1, 1)))
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
    gmsh.model.mesh.setOrder(order)
    assert by_position(hp.read_graph(written(gmsh, tmp_path / "a.msh", 4.1, 1))) == expected


@pytest.mark.filterwarnings("error", "ignore:.*as a boundary")
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("order", "recombined"), [(1, 0), (2, 0), (1, 1), (2, 1)])
def test_gmshs_other_formats_give_the_same_graph(gmsh, tmp_path, dimension, order, recombined):
    gmsh.option.setNumber("Mesh.SubdivisionAlgorithm", recombined * (dimension - 1))
    gmsh.option.setNumber("Mesh.MeshSizeFactor", 2)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 1)
    box(gmsh, dimension)
    gmsh.model.mesh.setOrder(order)
    expected = hp.read_graph(written(gmsh, tmp_path / "a.msh", 4.1, 0))
    forms = [(name, binary, {}) for name in ("a.vtk", "a.cgns", "a.med", "a.inp") for binary in (0, 1)]
    forms += [("a.bdf", 0, {"BdfFieldFormat": form}) for form in range(3)]
    forms += [("a.mesh", 0, {})] * (order == 1)
    forms += [(f"a.{end}", binary, {}) for end in ("stl", "off") for binary in (0, 1)] * (
        dimension + order + recombined == 3
    )
    for name, binary, options in forms:
        graph = hp.read_graph(written(gmsh, tmp_path / name, 4.1, binary, **options))
        assert edges_of(graph) == edges_of(expected), (name, binary, options)
        assert np.allclose(graph.coords, expected.coords, atol=1e-4), (name, binary, options)


@pytest.mark.filterwarnings("error")
def test_the_zones_of_a_partitioned_cgns_file_are_joined(gmsh, tmp_path):
    box(gmsh, 3)
    expected = by_position(hp.read_graph(written(gmsh, tmp_path / "a.msh", 4.1, 0)))
    gmsh.model.mesh.partition(3)
    assert by_position(hp.read_graph(written(gmsh, tmp_path / "a.cgns", 4.1, 0))) == expected


@pytest.mark.parametrize(("bricks", "order", "incomplete"), [(0, 1, 0), (0, 2, 0), (1, 2, 1), (1, 2, 0)])
def test_gmshs_decks_for_lsdyna_have_the_graph_of_its_own_format(gmsh, tmp_path, bricks, order, incomplete):
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [1])
    settings = {"MeshSizeMin": 0.9, "SubdivisionAlgorithm": 2 * bricks, "ElementOrder": order}
    for name, value in (settings | {"SecondOrderIncomplete": incomplete}).items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.model.mesh.generate(3)
    for name in ("a.msh", "a.key"):
        gmsh.write(str(tmp_path / name))
    assert edges_of(hp.read_graph(tmp_path / "a.key")) == edges_of(hp.read_graph(tmp_path / "a.msh"))
