"""What all wrappers of outside tools have in common."""

import numpy as np
import pytest
import scipy.sparse as sp
from gallery import assert_valid, banded_matrix, cut_of, delaunay, grid, uneven_machine, volume_of

import hetpart_core as hp
from hetpart_core.testing import contract

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::hetpart_core.HetpartWarning")]
needs = pytest.mark.needs

test_metis_keeps_the_contract = needs("metis")(contract("metis"))
test_pm_graph_keeps_the_contract = needs("pmGraph")(contract("pmGraph"))
test_pm_geom_keeps_the_contract = needs("pmGeom")(contract("pmGeom"))
test_pm_refine_keeps_the_contract = needs("geoPMRef")(contract("geoPMRef"))
test_rcb_keeps_the_contract = needs("zRCB")(contract("zRCB"))
test_rib_keeps_the_contract = needs("zRIB")(contract("zRIB"))
test_sfc_keeps_the_contract = needs("zSFC")(contract("zSFC"))
test_phg_keeps_the_contract = needs("zPHG")(contract("zPHG"))
test_kaminpar_keeps_the_contract = needs("kaminpar")(contract("kaminpar"))
test_mtkahypar_keeps_the_contract = needs("mtkahypar")(contract("mtkahypar"))
test_mtkahypar_refiner_keeps_the_contract = needs("mtkahypar")(contract("geoKM+mtkahypar"))
test_scotch_keeps_the_contract = needs("scotch")(contract("scotch"))


def each(*names):
    return pytest.mark.parametrize("name", [pytest.param(name, marks=needs(name)) for name in names])


@each("metis", "pmGraph", "kaminpar", "mtkahypar", "scotch")
def test_edge_weights_steer_the_cut(name):
    edges = grid(10, 30).to_scipy().tocoo()
    along = abs(edges.row - edges.col) == 1
    edges.data = np.where(along, 0.5, 0.001)
    graph = hp.Graph(edges, edge_weights=True)
    result = hp.partition(graph, hp.Machine([1, 1]), partitioner=name, threads=1, repair=False)
    assert cut_of(graph, result.blocks) < 2  # the shortest cut, across, costs 5


@each("pmGraph", "pmGeom", "geoPMRef", "zRCB")
def test_two_ranks_follow_weighted_targets_and_report_their_own_time(name):
    graph = delaunay(11000, work=np.linspace(0.1, 2, 11000))  # ParMETIS is serial below 10,000 vertices
    result = hp.partition(graph, uneven_machine(), partitioner=name, ranks=2, repair=False)
    assert np.bincount(result.blocks, graph.work) == pytest.approx(result.problem.targets, abs=0.02 * 11000)
    assert result.metrics.cut < 1500
    assert result.seconds > 0 and result.handover_seconds > 0


@each("metis", "pmGraph", "kaminpar", "mtkahypar", "scotch", "zPHG")
@pytest.mark.parametrize("width", [900, 1300])
def test_any_matrix_gets_a_low_volume(name, width):
    matrix, ranks = banded_matrix(np.random.default_rng(0), 900, width, reach=0.01), 1 + (name == "zPHG")
    result = hp.partition(matrix, "1x3,3x1", partitioner=name, objective="volume", ranks=ranks)
    assert_valid(result)
    assert result.metrics.total_comm_volume == volume_of(matrix, result.blocks, width == 900) < 250


@each("mtkahypar", "zPHG")
@pytest.mark.parametrize("objective", ["volume", "cut"])
def test_the_weights_of_nets_steer_the_cut(name, objective):
    edges = sp.triu(grid(10, 30).to_scipy()).tocoo()
    nets = np.tile(np.arange(edges.nnz), 2)
    matrix = sp.csr_array((np.ones(len(nets)), (np.append(edges.row, edges.col), nets)))
    graph = hp.Graph.from_matrix(matrix, net_weights=np.where(edges.col - edges.row == 1, 500, 1))
    result = hp.partition(graph, "2x1", partitioner=name, objective=objective, threads=1, repair=False)
    assert result.metrics.cut < 2000  # the shortest cut, across, costs 5,000


@each("pmGeom", "zRIB")
def test_more_ranks_than_vertices_work(name):
    assert sorted(hp.partition(grid(1, 2), hp.Machine([1, 1]), partitioner=name, ranks=3).blocks) == [0, 1]


@each("geoPMRef", "mtkahypar")
def test_a_refiner_improves_on_k_means(name):
    graph, chain = delaunay(3000), {"mtkahypar": "geoKM+mtkahypar"}.get(name, name)
    start, refined = (
        hp.partition(graph, uneven_machine(), partitioner=p, threads=1) for p in ("geoKM", chain)
    )
    assert refined.metrics.cut < start.metrics.cut
    assert np.mean(refined.blocks == start.blocks) > 0.7


@pytest.mark.parametrize(
    ("name", "preset"),
    [
        pytest.param(name, preset, marks=needs(name))
        for name, preset in [("kaminpar", "eco"), ("mtkahypar", "quality"), ("scotch", "quality")]
    ],
)
def test_a_preset_reaches_the_tool(name, preset):
    plain, chosen = (
        hp.partition(delaunay(1500), uneven_machine(), partitioner=name, threads=1, options=options).blocks
        for options in ({}, {"preset": preset})
    )
    assert not np.array_equal(plain, chosen)
