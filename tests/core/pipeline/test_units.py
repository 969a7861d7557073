"""Neither the unit of memory nor the magnitude of the weights may change a partition."""

import warnings

import numpy as np
import pytest
from gallery import delaunay, from_edges, grid

import hetpart_core as hp
from hetpart_core.model.problem import make_problem
from hetpart_core.refinement.repair import repair_blocks

SPEED = np.array(([40] * 2 + [1] * 10) * 2 + [1] * 12)
MEMORY = np.where(SPEED > 1, 3000.0, 400.0)
TREE = hp.Node(children=[hp.Node(pus=12, link=1)] * 3, link=10)


@pytest.fixture(scope="module")
def mesh():
    return delaunay(20_000)


def in_bytes(memory, tree=None):
    return hp.Machine(SPEED, memory, memory_kind="bytes", tree=tree)


@pytest.mark.parametrize("tree", [None, TREE], ids=["flat", "links"])
@pytest.mark.parametrize(
    "partitioner", ["auto", "geoRef", pytest.param("metis", marks=pytest.mark.needs("metis"))]
)
def test_sizes_in_proportion_to_work_give_one_partition_in_any_unit(mesh, partitioner, tree):
    plain, *others = (
        hp.partition(graph, machine, partitioner=partitioner, bytes_per_vertex=2000, bytes_per_edge=0)
        for graph, machine in (
            (mesh, hp.Machine(SPEED, MEMORY, tree=tree)),
            (mesh, in_bytes(2000 * MEMORY, tree)),
            (mesh.replace(size=np.full(mesh.n, 7)), hp.Machine(SPEED, 7 * MEMORY, tree=tree)),
            (mesh.replace(size=np.full(mesh.n, 0.25)), hp.Machine(SPEED, MEMORY / 4, tree=tree)),
        )
    )
    for other in others:
        assert (other.blocks == plain.blocks).all() and (other.metrics.limits == plain.metrics.limits).all()
    assert plain.metrics.limits[0] == 3000


def test_sizes_that_round_differently_from_the_work_still_fit():
    graph, machine = grid(300, 300, size=np.full(90_000, 0.1)), hp.Machine([100, 1], [8000, 9000])
    full = (np.arange(90_000) >= 80_000).astype(np.int32)
    before = hp.evaluate(graph, full, machine)
    after = hp.evaluate(graph, repair_blocks(make_problem(graph, machine), full), machine)
    assert (before.over_limit, before.over_memory, after.over_limit, after.over_memory) == (0, 1, 0, 0)
    assert after.loads[0] == 79_999


@pytest.mark.parametrize("tree", [None, TREE], ids=["flat", "links"])
@pytest.mark.parametrize("unit", ["bytes", "size"])
def test_sizes_nearly_in_proportion_give_as_good_a_partition(mesh, tree, unit):
    size = 56.0 + 12 * np.diff(mesh.indptr)
    graph, machine = (mesh, in_bytes(MEMORY * size.mean(), tree))
    if unit == "size":
        graph, machine = mesh.replace(size=size), hp.Machine(SPEED, MEMORY * size.mean(), tree=tree)
    with warnings.catch_warnings(action="error"):
        plain, nearly = (
            hp.partition(*own).metrics
            for own in ((mesh, hp.Machine(SPEED, MEMORY, tree=tree)), (graph, machine))
        )
    assert nearly.comm_cost <= 1.07 * plain.comm_cost and nearly.pieces <= plain.pieces + 3
    assert (nearly.loads >= 0.7 * nearly.targets).all()


def test_a_small_difference_in_density_between_regions_still_counts(mesh):
    graph = mesh.replace(size=np.where(mesh.coords[:, 0] < 0.3, 1.3, 1.0))
    machine = hp.Machine(SPEED, MEMORY * graph.size.mean())
    assert hp.target_weights(graph, machine)[0] > 1.05 * 3000


@pytest.mark.parametrize("tree", [None, TREE], ids=["flat", "links"])
@pytest.mark.parametrize("partitioner", ["fast", "auto", "strong", "geoRef", "geoKM+flows+anneal+pairFM"])
def test_no_block_wastes_away_at_a_large_tolerance(mesh, partitioner, tree):
    metrics = hp.partition(mesh, in_bytes(MEMORY * 128, tree), partitioner=partitioner, eps=0.3).metrics
    assert (metrics.loads >= 0.5 * metrics.targets).all()


@pytest.mark.parametrize("partitioner", ["fast", "auto"])
def test_no_small_block_wastes_away_in_an_expander(partitioner):
    graph = from_edges(3000, *np.random.default_rng(0).integers(3000, size=(2, 36_000)), np.ones(36_000))
    for seed in range(3):
        result = hp.partition(graph, hp.Machine([30, 1, 1, 30, 1, 1, 1]), partitioner=partitioner, seed=seed)
        assert (result.metrics.loads >= 0.58 * result.metrics.targets).all()


@pytest.mark.parametrize("weight", [1e-300, 1e-170, 1e170, 1e280])
def test_three_vertices_of_any_magnitude_are_placed_alike(weight):
    with pytest.warns(hp.HetpartWarning, match="out of reach"):
        result = hp.partition(grid(1, 3, work=[weight] * 3), hp.Machine([1, 1, 10]))
    assert result.blocks.tolist() == [2, 2, 2] and result.metrics.makespan_ratio == pytest.approx(1.2)


@pytest.mark.parametrize("power", [-700, 700])
@pytest.mark.parametrize("given", ["work", "size", "phases"])
def test_the_magnitude_of_the_weights_does_not_change_the_quality(given, power):
    graph, machine = delaunay(3000), hp.Machine([4, 1, 1, 1], [3, 2, 2, 2], memory_kind="relative")
    weights = 1.5 + graph.coords if given == "phases" else 1.5 + graph.coords[:, 0]
    plain, scaled = (
        hp.partition(graph.replace(**{given: weights * 2.0**own}), machine).metrics for own in (0, power)
    )
    assert scaled.cut <= 1.05 * plain.cut and scaled.over_limit == plain.over_limit == 0


def test_a_pu_that_is_too_slow_for_one_vertex_is_named():
    with pytest.warns(
        hp.HetpartWarning, match=r"on PU 2 that the makespan is 200.0 times the optimum; a speed of 0"
    ):
        hp.partition(grid(100, 100), hp.Machine([1, 1, 1e-6]))
    with warnings.catch_warnings(action="error"):  # whole vertices allow nothing better
        hp.partition(grid(1, 4), hp.Machine([1, 1, 1]))
