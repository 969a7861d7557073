import warnings

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from gallery import assert_valid, delaunay, from_edges, grid, random_graph, tree_machine, uneven_machine

import hetpart_core as hp
from hetpart_core.testing import contract

NAMES = ["fast", "auto", "strong", "geoKM", "geoRef", "hierKM", "fast+anneal+flows+map"]
for _name in [*NAMES, "adapt", "fast+pairFM"]:
    globals()[f"test_contract_of_{_name.replace('+', '_')}"] = contract(_name)


def _awkward():
    rng, mesh, even = np.random.default_rng(0), delaunay(300), hp.Machine(np.ones(7))
    triangles = sp.block_diag([np.ones((3, 3))] * 40 + [np.zeros((30, 30))], format="csr")
    triangles.eliminate_zeros()
    return {
        "one vertex": (grid(1, 1), hp.Machine([1])),
        "35 vertices on 7 PUs": (grid(5, 7), even),
        "components": (hp.Graph(triangles, coords=rng.random((150, 2))), even),
        "a line": (grid(1, 200), uneven_machine()),
        "one spot": (mesh.replace(coords=np.ones((300, 3))), uneven_machine()),
        "far away": (mesh.replace(coords=mesh.coords + 1e12), even),
        "tiny": (mesh.replace(coords=mesh.coords * 1e-12), even),
        "the range of floats": (mesh.replace(coords=(mesh.coords - 0.5) * 1.7e308), even),
        "zero weights": (mesh.replace(work=rng.integers(2, size=300)), even),
        "zero edge weights": (hp.Graph(mesh.to_scipy() * 0, edge_weights=True, coords=mesh.coords), even),
        "past 2^32": (mesh.replace(work=rng.integers(2**31, 2**32, 300)), even),
        "weighted on 64 PUs": (mesh.replace(work=rng.integers(1, 10, 300)), hp.Machine(np.ones(64))),
        "idle PUs": (mesh, hp.Machine([0, 1, 1, 3], [500, 0, 500, 500])),
        "exact fit": (mesh, hp.Machine([5, 1, 1], [100, 80, 120])),
    }


@pytest.mark.parametrize("case", _awkward())
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_awkward_input_gets_a_valid_partition_without_a_warning(name, case):
    with warnings.catch_warnings(action="error"):
        assert_valid(hp.partition(*_awkward()[case], partitioner=name))


@pytest.mark.parametrize("seed", range(120))
@pytest.mark.slow
def test_random_problems_come_out_within_memory(seed):
    rng = np.random.default_rng(seed)
    n, fanouts = int(rng.choice([5, 40, 300, 2500])), rng.integers(1, 5, 2).tolist()
    weights = [
        None,
        rng.integers(0, 5, n) + np.eye(n, 1)[:, 0],
        rng.random(n),
        1 + 9 * (np.arange(n) < n // 4),
    ]
    data = {
        "work": weights[rng.integers(4)],
        "size": weights[rng.integers(4)],
        "coords": rng.random((n, 1 + seed % 3)),
    }
    graph = random_graph(rng, n, rng.integers(7), **data) if seed % 2 else grid(n // 5, 5, **data)
    k = fanouts[0] * fanouts[1]
    speed, shares = np.r_[1, rng.choice([0, 1, 1, 16], k - 1)], rng.random(k) + 0.1
    memory = shares / shares[speed > 0].sum() * graph.size.sum() * 1.1 + graph.size.max()
    machine = tree_machine(fanouts, [(None, None), (10, 1), (0, 3)][rng.integers(3)], speed, memory)
    settings = {"objective": rng.choice(["cut", "volume"]), "eps": rng.choice([0, 0.03, 1]), "seed": seed}
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", hp.HetpartWarning)
        first = hp.partition(graph, machine, partitioner=NAMES[seed % 7], connected=seed % 5 == 0, **settings)
        second = hp.repartition(graph, rng.integers(k + 1, size=n), machine, **settings)
    for blocks in (first.blocks, second.blocks):
        assert (np.bincount(blocks, graph.size, k) <= memory + 1e-6).all() and speed[blocks].all()


@pytest.fixture(scope="module")
def large_mesh():
    return delaunay(140_000)


@pytest.mark.parametrize(
    "settings",
    [{"partitioner": name} for name in ("fast", "auto", "geoRef", "hierKM")] + [{"objective": "volume"}],
    ids=str,
)
@pytest.mark.slow
def test_a_seed_gives_one_partition_at_any_thread_count(large_mesh, settings):
    one, *others = (hp.partition(large_mesh, uneven_machine(8, 88), threads=t, **settings) for t in (1, 2, 5))
    assert all((other.blocks == one.blocks).all() for other in others)


def test_another_seed_gives_another_partition():
    for name in ("auto", "geoKM", "hierKM"):
        first, second = (
            hp.partition(delaunay(2000), uneven_machine(), partitioner=name, seed=s) for s in (1, 2)
        )
        assert (first.blocks != second.blocks).any()


@pytest.mark.slow
def test_more_effort_cuts_less_and_auto_beats_metis_with_and_without_coordinates():
    graph, machine = delaunay(30_000), uneven_machine(2, 22)
    cut = {
        name: np.mean([hp.partition(graph, machine, partitioner=name, seed=s).metrics.cut for s in (1, 2, 3)])
        for name in (*NAMES[:5], "metis")
    }
    assert cut["strong"] < cut["auto"] < cut["fast"] < cut["geoKM"]
    assert (
        max(cut["auto"], cut["geoRef"], hp.partition(graph.to_scipy(), machine).metrics.cut)
        < 0.97 * cut["metis"]
    )


def test_stretched_or_meaningless_coordinates_do_not_mislead_auto():
    graph, machine = grid(100, 100), hp.Machine(np.ones(16))
    for coords in (graph.coords * [1000, 1], np.random.default_rng(0).random((10_000, 2))):
        assert hp.partition(graph, machine, coords=coords).metrics.cut < 1.15 * 600


def test_the_hub_of_a_star_fills_the_largest_block():
    result = hp.partition(from_edges(20_000, np.zeros(19_999), np.arange(1, 20_000)), uneven_machine(8, 88))
    assert result.metrics.cut <= 1.001 * (20_000 - result.problem.limits.max())


@pytest.mark.parametrize("links", [1, 3])
@pytest.mark.slow
def test_power_law_graphs_are_cut_about_as_well_as_by_metis(links):
    graph, machine = nx.barabasi_albert_graph(20_000, links, seed=0), uneven_machine(8, 88)
    ours, theirs = (hp.partition(graph, machine, partitioner=name) for name in ("auto", "metis"))
    assert_valid(ours)
    assert ours.metrics.cut < 1.05 * theirs.unrepaired_metrics.cut


def test_connected_blocks_cost_little():
    graph, machine = delaunay(10_000, dim=3), uneven_machine(4, 44)
    free, joined = (
        hp.partition(graph, machine, partitioner="geoKM", connected=flag) for flag in (False, True)
    )
    assert_valid(joined)
    assert joined.metrics.pieces == 48 and joined.metrics.cut < 1.02 * free.metrics.cut


@pytest.mark.parametrize("shape", ["strip", "disc", "slope"])
@pytest.mark.slow
def test_dense_work_is_steered_to_the_fast_pus(shape):
    mesh, machine = delaunay(40_000), uneven_machine(2, 22)
    x, radius = mesh.coords[:, 0], np.hypot(*(mesh.coords - 0.5).T)
    work = 1 + 9 * {"strip": x < 0.2, "disc": radius < 0.25, "slope": x}[shape]
    result = hp.partition(mesh.replace(work=work, size=np.ones(mesh.n)), machine)
    assert_valid(result)
    assert result.metrics.makespan_ratio < 1.05
    assert result.metrics.cut < 1.45 * hp.partition(mesh, machine).metrics.cut


def test_stated_links_lower_the_communication_cost():
    graph, machine = delaunay(20_000), tree_machine((2, 3, 4), (100, 10, 1))
    result = hp.partition(graph, machine)
    assert_valid(result)
    assert (
        result.metrics.comm_cost
        < 0.95 * hp.partition(graph, machine, partitioner="hierKM+pairFM").metrics.comm_cost
    )


def test_the_volume_objective_lowers_the_volume():
    by_cut, by_volume = (
        hp.partition(delaunay(8000, 3), uneven_machine(), objective=o) for o in ("cut", "volume")
    )
    assert_valid(by_volume)
    assert by_volume.metrics.total_comm_volume < 0.99 * by_cut.metrics.total_comm_volume
