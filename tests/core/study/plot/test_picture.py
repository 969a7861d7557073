from contextlib import nullcontext

import matplotlib.image
import meshio
import numpy as np
import pytest
import scipy.sparse as sp
from gallery import delaunay, from_edges, grid, uneven_machine

import hetpart_core as hp
from hetpart_core.cli import main
from hetpart_core.model.metrics import measure
from hetpart_core.model.options import Settings
from hetpart_core.pipeline.local import as_input, as_problem
from hetpart_core.study.generate import generate_graph
from hetpart_core.study.plot.colours import block_colours, fast_pus, shade
from hetpart_core.study.plot.mesh import INK
from hetpart_core.study.plot.picture import Look, partition_figure, plot_partition
from hetpart_core.study.plot.raster import bounds, crowded_box, rasterise, vertex_cloud
from hetpart_core.study.plot.views import PIXELS, plane_of, views_of
from hetpart_core.toolkit import Shape


def test_neighbouring_blocks_differ_in_colour_even_when_all_touch():
    machine = uneven_machine(12, 20)
    colours = block_colours(delaunay(5000), np.arange(5000) % 32, machine.speed)
    assert len(np.unique(colours.round(2), axis=0)) == 32
    assert ((colours[:, 0] > 0.9) == (machine.speed == 16)).all()


def test_equal_pus_are_not_fast():
    assert not fast_pus(np.array([3.0, 3.0, 0.0])).any()


def test_pixels_show_the_blocks_and_leave_holes_open():
    whole = grid(60, 60)
    kept = np.flatnonzero(np.abs(whole.coords - 29.5).max(axis=1) > 10)
    graph = hp.Graph(whole.to_scipy()[kept][:, kept], coords=whole.coords[kept])
    cloud = vertex_cloud(graph)
    image = rasterise(cloud, (graph.coords[:, 0] > 29).astype(int), *bounds(cloud.points), 200)
    assert (image[:50] == 0).all() and (image[150:] == 1).all()
    assert image[100, 100] == -1


def test_only_a_mesh_with_a_far_field_gets_a_detail():
    points = np.random.default_rng(0).random((1000, 2))
    assert crowded_box(points) is None
    points[50:] = 0.5 + points[50:] / 100
    low, high = crowded_box(points)
    assert (high - low).max() < 0.02


@pytest.mark.parametrize("kind", ["rdg2d", "grid3d"])
def test_the_command_draws_both_blocks_into_the_mesh(kind, tmp_path):
    graph = generate_graph(kind, 1000, output=tmp_path / "g.graph")
    np.savetxt(tmp_path / "g.part", graph.coords[:, 0] > np.median(graph.coords[:, 0]), "%d")
    assert main(["plot", str(tmp_path / "g.graph"), str(tmp_path / "g.part"), "-m", "1x4,1x1"]) == 0
    image = matplotlib.image.imread(tmp_path / "g.part.png")
    upper = image[: image.shape[0] * 2 // 3, :, :3]
    for colour in (shade(0, True), shade(1, False)):
        assert (np.abs(upper - colour).max(axis=2) < 0.01).mean() > 0.02


def figure_of(graph, blocks, machine, owners=None, look=None, **options):
    problem = as_problem(graph, machine, Settings(**options))
    owners = blocks if owners is None else owners
    return partition_figure(problem, blocks, owners, measure(problem, blocks, owners), "", look)


def bars(axes):
    return {own.get_label(): [bar.get_height() for bar in own] for own in axes.containers}


def test_the_charts_split_time_and_memory_and_show_who_talks():
    machine = hp.Machine([4, 1], [80, 200], latency=1.0, bandwidth=8)
    workload, blocks = (
        {"seconds": 1, "ghost_size": 0.5, "reserve": 10},
        (np.arange(100) >= 70).astype(np.int32),
    )
    _, time, memory, traffic = figure_of(grid(10, 10), blocks, machine, workload=workload).axes
    assert bars(time) == {"computing": [30], "computing, fast PU": [17.5], "exchange": [21, 21]}
    expected = {
        "own": [0.15],
        "over memory (1)": [70 / 80],
        "ghosts": [5 / 80, 5 / 200],
        "reserve": [1 / 8, 1 / 20],
    }
    assert bars(memory) == {name: pytest.approx(own) for name, own in expected.items()}
    assert traffic.images[0].get_array().tolist() == [[None, 10], [10, None]]


@pytest.mark.parametrize("reserve", [0, "100 MiB"])
def test_a_small_mesh_fills_the_chart_of_a_large_memory(reserve):
    memory = figure_of(grid(10, 10), np.arange(100, dtype=np.int32) // 50, "2x1:40GiB", reserve=reserve).axes[
        2
    ]
    assert bars(memory)["own"][0] > 0.5 * memory.get_ylim()[1]


def test_the_colours_of_nodes_part_only_nodes():
    machine = hp.Machine([1] * 4, tree=hp.Node(children=[hp.Node(pus=2, host=host) for host in "ab"]))
    axes = figure_of(grid(8, 8), np.arange(64, dtype=np.int32) // 16, machine, look=Look(by_node=True)).axes[
        0
    ]
    colours, counts = np.unique(
        axes.images[0].get_array()[::9, ::9].reshape(-1, 3), axis=0, return_counts=True
    )
    assert len(colours[counts > 0.1 * counts.sum()]) == 2 and [own.get_text() for own in axes.texts] == [
        "a",
        "b",
    ]


def cubes(kind, sides=(4, 4, 4)):
    """Unit cubes without the column at x = y = 1, as hexahedra, as polyhedra, or cut into wedges."""
    points = np.indices(np.add(sides, 1)).reshape(3, -1).T + 0.0
    firsts = np.array([at for at in np.ndindex(sides) if at[:2] != (1, 1)])
    steps = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
    cells = np.ravel_multi_index((firsts[:, None] + steps).T, np.add(sides, 1)).T
    if kind == "wedge":
        cells = cells[:, [0, 1, 2, 4, 5, 6, 0, 2, 3, 4, 6, 7]].reshape(-1, 6)
    faces = [
        [own[list(map(int, face))] for face in Shape.HEXAHEDRON.faces.split()]
        for own in cells
        if len(own) == 8
    ]
    return as_input(meshio.Mesh(points, [(kind, faces if kind == "polyhedron8" else cells)]), Settings())


@pytest.mark.parametrize("kind", ["hexahedron", "wedge", "polyhedron8"])
@pytest.mark.parametrize(("plane", "layer"), [("z=2.3", 2), ("Z = 4", 3), ("z=0", 0), ("z", 2)])
def test_a_slice_shows_the_cells_that_the_plane_meets(kind, plane, layer):
    source = cubes(kind)
    x, _, z = source.graph.coords.astype(int).T
    (view,) = views_of(source.graph, 4 * z + x, source.mesh(), False, plane_of(plane))
    expected = np.repeat(4 * layer + np.arange(4)[:, None], 4, axis=1)
    expected[1, 1] = -1
    assert (view.block == np.kron(expected, np.ones((PIXELS // 4,) * 2))).all()


@pytest.mark.parametrize("kind", ["hexahedron", "wedge", "polyhedron8"])
def test_a_solid_shows_its_near_faces_and_the_inside_of_a_corner(kind):
    source = cubes(kind, (6, 6, 6))
    cell = source.graph.coords.astype(int)
    (view,) = views_of(source.graph, cell @ [36, 6, 1], source.mesh(), False, None)
    shown = set(np.unique(view.block)) - {-1}
    assert {5 * 36, 5 * 6, 5, 4 * 36 + 4 * 6 + 2} <= shown and not {0, 215, 2 * 36 + 2 * 6 + 1} & shown


def test_a_mesh_that_is_one_cell_thick_is_flat_also_by_its_points():
    source = cubes("hexahedron", (4, 4, 1))
    mesh = source.mesh()
    (view,) = views_of(source.graph, (mesh.points[:, 0] > 2).astype(int), mesh, True, None)
    assert view.light is None and view.block[:, 10].mean() == pytest.approx(1.5 / 4, abs=0.03)
    noisy = np.c_[source.graph.coords, 1e-19 * np.arange(source.graph.n)]
    assert source.graph.replace(coords=noisy).coords.shape[1] == 2


@pytest.mark.parametrize(("plane", "cause"), [("w", "write an axis"), ("z=9", "from 0 to 3"), ("x", None)])
def test_a_graph_without_cells_is_sliced_or_the_slice_refused(plane, cause, tmp_path):
    graph = generate_graph("grid3d", 64)
    graph = graph.replace(coords=np.indices((4, 4, 4)).reshape(3, -1).T)
    with pytest.raises(hp.InputError, match=cause) if cause else nullcontext():
        plot_partition(graph, np.arange(64) % 2, "2x1", tmp_path / "a.png", slice=plane)
    assert (tmp_path / "a.png").exists() == (not cause)


@pytest.mark.parametrize(
    ("coords", "name", "magic"),
    [
        (np.zeros((6, 2)), "a.svg", b"<?xml"),
        (np.arange(6) * 1e-12, "a.pdf", b"%PDF"),
        (np.arange(6)[:, None] * [1e12, 2e12, 1], "a.PNG", b"\x89PNG"),
    ],
)
def test_degenerate_coordinates_and_idle_pus_are_drawn(coords, name, magic, tmp_path):
    graph, machine = from_edges(6, [0], [1], coords=coords), hp.Machine([2, 1, 0], [6, 6, 0])
    plot_partition(graph, [0, 0, 0, 1, 1, 2], machine, tmp_path / name, title=r"$\no{$")
    assert (tmp_path / name).read_bytes().startswith(magic)


def test_a_matrix_is_drawn_in_the_order_of_its_pus(tmp_path):
    matrix = sp.csr_array([[1, 0, 0], [0, 0, 1], [1, 1, 0], [0, 1, 1]])
    graph, blocks, machine = hp.Graph.from_matrix(matrix), np.array([1, 0, 1, 0]), hp.Machine([1, 1])
    owners = np.array([1, 1, 0])
    figure = figure_of(graph, blocks.astype(np.int32), machine, owners)
    image = figure.axes[0].images[0].get_array()
    assert image[..., 3].tolist() == [[1, 0, 0], [1, 0, 1], [0, 1, 0], [0, 1, 1]]
    assert np.argwhere((image[..., :3] == INK).all(axis=2)).tolist() == [[1, 2]]  # the only ghost
    for source in matrix, from_edges(4, [0], [1]), sp.csr_array((4, 1)):
        plot_partition(source, blocks, hp.Machine([1] * 200), tmp_path / "a.png")
        assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(hp.InputError, match=r"\.png"):
        plot_partition(grid(2, 2), [0] * 4, hp.Machine([1]), tmp_path / "a.doc")
