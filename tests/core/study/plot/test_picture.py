import matplotlib.image
import numpy as np
import pytest
import scipy.sparse as sp
from gallery import delaunay, from_edges, grid, uneven_machine

import hetpart_core as hp
from hetpart_core.cli import main
from hetpart_core.study.generate import generate_graph
from hetpart_core.study.plot.colours import block_colours, fast_pus, shade
from hetpart_core.study.plot.mesh import INK
from hetpart_core.study.plot.picture import partition_figure, plot_partition
from hetpart_core.study.plot.raster import bounds, crowded_box, rasterise, vertex_cloud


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
    left = image[:, : image.shape[1] // 2, :3]
    for colour in (shade(0, True), shade(1, False)):
        assert (np.abs(left - colour).max(axis=2) < 0.01).mean() > 0.03


def test_the_charts_show_loads_targets_and_overflow():
    graph, machine = grid(10, 10), hp.Machine([1, 1], [60, 80])
    blocks = (np.arange(100) >= 70).astype(np.int32)
    _, loads, memory = partition_figure(graph, blocks, machine, hp.evaluate(graph, blocks, machine)).axes
    assert [bar.get_height() for bar in loads.containers[0]] == [70, 30]
    assert loads.collections[0].get_segments()[0].tolist() == [[-0.5, 50], [1.5, 50]]
    assert "over memory (1)" in [text.get_text() for text in memory.get_legend().get_texts()]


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
    figure = partition_figure(graph, blocks, machine, hp.evaluate(graph, blocks, machine), "", owners)
    image = figure.axes[0].images[0].get_array()
    assert image[..., 3].tolist() == [[1, 0, 0], [1, 0, 1], [0, 1, 0], [0, 1, 1]]
    assert np.argwhere((image[..., :3] == INK).all(axis=2)).tolist() == [[1, 2]]  # the only ghost
    for source in matrix, from_edges(4, [0], [1]), sp.csr_array((4, 1)):
        plot_partition(source, blocks, hp.Machine([1] * 200), tmp_path / "a.png")
        assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(hp.InputError, match=r"\.png"):
        plot_partition(grid(2, 2), [0] * 4, hp.Machine([1]), tmp_path / "a.doc")
