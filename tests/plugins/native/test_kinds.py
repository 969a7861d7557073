"""One small graph of each kind that is hard for a multilevel scheme, with a good cut that is known."""

import numpy as np
import pytest
import scipy.sparse as sp
from gallery import assert_valid, cut_of, delaunay, eye, from_edges, lattice

import hetpart_core as hp

PRESETS = pytest.mark.parametrize("preset", ["fast", "auto", "strong"])
ONE_GPU = hp.Machine([20] + [1] * 7, [10] + [1.5] * 7, memory_kind="relative")


def _cut(graph, machine, preset):
    result = hp.partition(
        graph, hp.Machine(np.ones(machine)) if np.isscalar(machine) else machine, partitioner=preset
    )
    assert_valid(result)
    return result.metrics.cut


def _shuffled(matrix):
    order = np.random.default_rng(0).permutation(matrix.shape[0])
    return hp.Graph(sp.csr_array(matrix)[order][:, order], edge_weights=True)


@PRESETS
@pytest.mark.parametrize("coords", [True, False])
@pytest.mark.parametrize(("shape", "weight"), [((40, 40, 10), 1000), ((20, 20, 40), 10**6)])
def test_heavy_columns_stay_whole(preset, coords, shape, weight):
    graph = lattice(shape, (1, 1, weight))
    x, y, _ = graph.coords.T
    tiles = cut_of(graph, x * 4 // shape[0] * 4 + y * 4 // shape[1])
    assert _cut(graph if coords else _shuffled(graph.to_scipy()), 16, preset) <= 1.25 * tiles


@PRESETS
def test_a_light_seam_is_found_where_the_weights_span_decades(preset):
    edges = lattice((120, 60)).to_scipy().tocoo()
    rows = np.minimum(edges.row, edges.col) // 60
    edges.data = np.where((rows == 60) & (abs(edges.row - edges.col) == 60), 1.0, 10 ** (1 + rows / 30))
    assert _cut(_shuffled(edges), 2, preset) == 60


@PRESETS
def test_components_are_packed_and_not_cut(preset):
    sizes = [2900, 1500, 700, 700, *[290] * 7, *[40] * 20, *[3] * 100]
    graph = _shuffled(sp.block_diag([delaunay(max(n, 4), seed=n).to_scipy() for n in sizes]))
    assert _cut(graph, 2, preset) == 0


@PRESETS
def test_a_saturated_block_takes_the_large_room_behind_its_bottleneck(preset):
    sizes = np.array([5800, *[600] * 7])
    firsts = np.cumsum(sizes) - sizes
    rooms = sp.block_diag([delaunay(n, seed=i).to_scipy() for i, n in enumerate(sizes)])
    doors = from_edges(10_000, firsts[:-1] + 1, firsts[1:]).to_scipy()
    assert _cut(_shuffled(rooms + doors), ONE_GPU, preset) <= 7 + 10 * (preset == "fast")


@PRESETS
def test_a_tree_with_hubs_is_cut_into_whole_branches(preset):
    """Of 64 stars round one hub, each block takes eight. One block keeps the hub."""
    stars, leaves = 1 + np.arange(64), 65 + np.arange(64 * 99)
    graph = from_edges(
        65 + len(leaves), np.r_[np.zeros(64), 1 + np.arange(len(leaves)) // 99], np.r_[stars, leaves]
    )
    assert _cut(_shuffled(graph.to_scipy()), 8, preset) <= 56 * 1.1


@PRESETS
@pytest.mark.parametrize("machine", [hp.Machine([1, 1]), ONE_GPU], ids=["two", "one GPU"])
def test_a_dense_core_stays_whole_and_sheds_its_fringe(preset, machine):
    rng, n, core = np.random.default_rng(0), 10_000, 2000
    u, v = rng.integers(core, size=(2, 20 * core))
    graph = from_edges(n, np.r_[u, np.arange(core, n)], np.r_[v, rng.integers(core, size=n - core)])
    result = hp.partition(graph, machine, partitioner=preset)
    assert_valid(result)
    assert result.metrics.cut <= 1.02 * (n - result.problem.limits.max())


@PRESETS
def test_a_structured_grid_is_cut_by_planes(preset):
    assert _cut(lattice((30, 30, 30)), 8, preset) <= 3 * 900


@PRESETS
def test_a_stiffness_matrix_is_cut_across_its_length(preset):
    nodes = lattice((40, 8, 8)).to_scipy() + eye(2560)
    matrix = sp.kron(nodes, np.ones((3, 3)), format="csr")
    assert (
        _cut(_shuffled(matrix), 4, preset) <= {"fast": 1.3, "auto": 1.22, "strong": 1.15}[preset] * 3 * 64 * 9
    )


@PRESETS
def test_vertex_weights_move_the_border(preset):
    graph = lattice((200, 20), work=np.repeat([30, 1], [400, 3600]))
    assert _cut(hp.Graph(graph.to_scipy(), work=graph.work), 2, preset) <= 22


def test_small_blocks_go_where_the_edges_are_light():
    """The half with the heavy edges fits the large block."""
    edges = lattice((100, 100)).to_scipy().tocoo()
    edges.data = np.where(np.maximum(edges.row, edges.col) < 5000, 100.0, 1.0)
    assert _cut(_shuffled(edges), ONE_GPU, "auto") < 500


@PRESETS
@pytest.mark.parametrize("coords", [True, False])
def test_blocks_grow_around_their_fixed_vertices(preset, coords):
    """Each strip of the lattice has a fixed patch, for PUs of unlike speeds in no order."""
    graph, pus = lattice((160, 20)), np.array([2, 0, 3, 1])
    x, y = graph.coords.T
    strip = np.searchsorted([48, 64, 128], x, "right")
    middle = (abs(x - np.array([24, 56, 96, 144])[strip]) < 3) & (abs(y - 10) < 3)
    graph = hp.Graph(
        graph.to_scipy(), coords=graph.coords if coords else None, fixed=np.where(middle, pus[strip], -1)
    )
    assert _cut(graph, hp.Machine([1, 2, 3, 4]), preset) <= (100 if preset == "fast" else 70)


@PRESETS
@pytest.mark.parametrize(("k", "known"), [(4, 3 * 120), (16, 10 * 120)])
@pytest.mark.slow
def test_three_phases_in_regions_are_cut_about_as_by_hand(preset, k, known):
    """Four blocks are stripes through all regions. Sixteen are 2 x 8 tiles in each, mirrored next door."""
    graph = lattice((120, 120))
    phases = np.eye(3)[graph.coords[:, 0].astype(int) // 40]
    result = hp.partition(graph, hp.Machine(np.ones(k)), phases=phases, partitioner=preset)
    assert result.metrics.over_limit == 0 and result.metrics.cut <= 1.35 * known


@pytest.mark.parametrize("axis", range(3))
def test_phases_that_change_along_one_direction_are_cut_into_columns(axis):
    graph = lattice((24, 24, 24))
    rising = 1 + graph.coords[:, axis] // 3
    result = hp.partition(graph, hp.Machine(np.ones(4)), phases=np.c_[np.ones(graph.n), rising, 9 - rising])
    assert max(result.metrics.phase_balance) <= 1.03
    assert result.metrics.cut <= 1.05 * 2 * 24 * 24


@pytest.mark.slow
def test_columns_of_phases_keep_their_flat_sides():
    graph = lattice((300, 400))
    x, noise = graph.coords[:, 0] / 300, np.random.default_rng(1).random((graph.n, 3))
    phases = np.c_[np.ones(graph.n), 1 + 9 * x, 1 + 9 * (1 - x) ** 2] + noise
    result = hp.partition(graph, hp.Machine(np.ones(6)), phases=phases)
    assert max(result.metrics.phase_balance) <= 1.03
    assert result.metrics.cut <= 1.03 * 5 * 300


@pytest.mark.parametrize("seed", range(4))
def test_heavy_vertices_are_packed_before_the_cut_is_settled(seed):
    """Each small block can be a patch around one heavy vertex, and two of those do not fit."""
    graph, work = delaunay(3000), np.ones(3000)
    work[np.argsort(np.linalg.norm(graph.coords - graph.coords[seed], axis=1))[:12]] = 130
    result = hp.partition(graph, "1x30,3x1", work=work, seed=seed)
    assert_valid(result)
    assert result.repaired == 0 and result.metrics.cut <= hp.partition(graph, "1x30,3x1").metrics.cut * 1.5


def test_many_phases_in_regions_cut_no_more_than_each_region_alone():
    graph = delaunay(40_000)
    region = np.linalg.norm(graph.coords[:, None] - graph.coords[:8], axis=2).argmin(axis=1)
    matrix, alone = graph.to_scipy(), cut_of(graph, region)
    for own in range(8):
        alone += hp.partition(matrix[region == own][:, region == own], "32x1", partitioner="fast").metrics.cut
    result = hp.partition(graph, "32x1", phases=np.eye(8)[region], partitioner="fast")
    assert result.metrics.over_limit == 0 and result.metrics.cut <= 1.03 * alone
