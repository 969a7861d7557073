"""The presets and `anneal` with the objective "time"."""

import warnings

import numpy as np
import pytest
from gallery import delaunay, from_edges, memory_with_ghosts
from hetpart_native.instance import prepare
from hetpart_native.multilevel.uncoarsening import Uncoarsening
from hetpart_native.presets import AUTO
from hetpart_native.step.costs import calibrated, with_step

import hetpart_core as hp

pytestmark = pytest.mark.filterwarnings("ignore::hetpart_core.HetpartWarning")

MESH = delaunay(12_000)
SOLVER = hp.Workload(seconds="10 ns")
NETWORK = {"latency": "150 ns", "bandwidth": "0.8 GB/s"}
EQUAL, GPUS = (
    hp.Machine([1] * 12, **NETWORK),
    hp.Machine([12] * 2 + [1] * 10, [5000] * 2 + [900] * 10, **NETWORK),
)


def step_of(graph, machine, workload=SOLVER, **options):
    metrics = hp.partition(graph, machine, workload=workload, **options).metrics
    assert metrics.over_memory == metrics.empty == metrics.split_groups == metrics.moved_fixed == 0
    return metrics.step_seconds


def power_law(n):
    return from_edges(n, *(n * np.random.default_rng(0).random((2, 5 * n)) ** 3).astype(int))


@pytest.mark.parametrize("machine", [EQUAL, GPUS], ids=["equal", "gpus"])
@pytest.mark.parametrize("graph", [MESH, power_law(4000)], ids=["mesh", "power law"])
@pytest.mark.parametrize("name", ["fast", "auto", pytest.param("strong", marks=pytest.mark.slow)])
def test_the_step_is_shorter_than_on_the_least_cut(name, graph, machine):
    assert step_of(graph, machine, partitioner=name) < 0.96 * step_of(graph, machine, objective="cut")


def test_all_pus_finish_together_and_a_seed_gives_one_result_on_any_threads():
    one, many = (hp.partition(MESH, EQUAL, workload=SOLVER, threads=threads) for threads in (1, 5))
    seconds = one.metrics.compute_seconds + one.metrics.exchange_seconds
    assert one.problem.objective == "time" and seconds.max() < 1.02 * seconds.mean()
    assert (one.blocks == many.blocks).all()


def test_dear_messages_give_fewer_neighbours():
    graph = hp.generate_graph("grid2d", 40_000)
    cheap, dear = (hp.partition(graph, EQUAL, workload=SOLVER, latency=own).metrics for own in (0, "50 us"))
    assert dear.messages.max() == 2 < cheap.messages.max()


@pytest.mark.parametrize("seed", range(8))
def test_a_graph_that_is_not_worth_sharing_goes_to_the_fastest_pu(seed):
    weights = np.arange(1, 3001) ** -0.6
    social = from_edges(3000, *np.random.default_rng(0).choice(3000, (2, 15_000), p=weights / weights.sum()))
    machine = hp.Machine([1, 8, 1, 1] * 2, latency=2e-7, bandwidth=1e9)
    assert step_of(social, machine, {"seconds": 2e-8}, seed=seed) < 1.02 * 3000 * 2e-8 / 8


@pytest.mark.parametrize("change", [{"halo_bytes": 0}, {"halo_bytes": 1e-9}, {"seconds": 1}])
def test_words_that_cost_nothing_still_leave_compact_blocks(change):
    metrics = hp.partition(MESH, EQUAL, workload={"seconds": 1e-8} | change, latency=0).metrics
    assert metrics.makespan_ratio < 1.01
    assert metrics.cut < 1.25 * hp.partition(MESH, EQUAL).metrics.cut


def test_the_unit_of_time_does_not_matter():
    slow = step_of(MESH, EQUAL, {"seconds": 1e-8 * 2**40}, latency=150e-9 * 2**40, bandwidth=0.8e9 / 2**40)
    assert slow / 2**40 == pytest.approx(step_of(MESH, EQUAL), rel=0.02)


def test_edge_weights_are_ignored_since_a_word_is_a_word():
    edges = MESH.to_scipy().tocoo()
    weights = np.where((edges.row + edges.col) % 3, 1, 1000)
    weighted = from_edges(MESH.n, edges.row, edges.col, weights, coords=MESH.coords)
    assert step_of(weighted, EQUAL) == step_of(MESH, EQUAL)


def test_slow_links_between_nodes_get_short_borders():
    node = hp.Node(pus=4, latency="50 ns", bandwidth="8 GB/s")
    machine = hp.Machine([1] * 12, tree=hp.Node(children=[node] * 3, latency="300 ns", bandwidth="0.2 GB/s"))
    flat = hp.partition(MESH, EQUAL, workload=SOLVER).blocks
    assert step_of(MESH, machine) < 0.9 * hp.evaluate(MESH, flat, machine, workload=SOLVER).step_seconds


@pytest.mark.parametrize(
    "demand",
    [
        {"fixed": np.where(np.arange(MESH.n) < 24, np.arange(MESH.n) % 12, -1)},
        {"together": np.where(MESH.coords[:, 0] < 0.1, (MESH.coords[:, 1] * 20).astype(int), -1)},
        {"size": 1 + 2 * (MESH.coords[:, 0] < 0.1)},
        {"phases": np.c_[np.ones(MESH.n), MESH.coords[:, 0] < 0.5]},
        {"connected": True},
    ],
    ids=lambda demand: next(iter(demand)),
)
def test_constraints_hold_and_the_step_is_still_shorter(demand):
    assert step_of(MESH, GPUS, **demand) < step_of(MESH, GPUS, objective="cut", **demand)


@pytest.mark.parametrize("seed", [0, 3, 6])
def test_a_cycle_that_loses_the_mixture_of_phases_is_dropped(seed):
    options = {"phases": np.c_[np.ones(MESH.n), MESH.coords[:, 0] < 0.5], "seed": seed}
    assert step_of(MESH, EQUAL, **options) < step_of(MESH, EQUAL, objective="cut", **options)


@pytest.mark.parametrize("first", ["geoKM", pytest.param("metis", marks=pytest.mark.needs("metis"))])
def test_anneal_shortens_the_step_after_any_partitioner(first):
    assert step_of(MESH, GPUS, partitioner=f"{first}+anneal") < 0.97 * step_of(MESH, GPUS, partitioner=first)


@pytest.mark.parametrize("layers", [1, 2])
def test_the_search_itself_leaves_room_for_ghosts(layers):
    machine = hp.Machine([40] * 2 + [1] * 10, [3000] * 2 + [2000] * 10, **NETWORK)
    result = hp.partition(MESH, machine, workload={"seconds": 1e-7, "ghost_size": 1, "ghost_layers": layers})
    used = memory_with_ghosts(result)
    assert (used <= machine.memory).all() and (used[:2] >= 0.97 * 3000).all()
    assert (result.unrepaired_metrics.memory_used <= (1.05 if layers > 1 else 1) * machine.memory).all()


def test_repartitioning_shortens_the_step_and_moves_the_less_the_more_that_costs():
    old = hp.partition(MESH, GPUS).blocks
    before = hp.evaluate(MESH, old, GPUS, workload=SOLVER).step_seconds
    free, dear = (hp.repartition(MESH, old, GPUS, workload=SOLVER, migration_cost=cost) for cost in (0, 8))
    assert dear.metrics.step_seconds < 0.97 * before and free.metrics.step_seconds < 0.97 * before
    assert dear.migrated < min(free.migrated, 0.25 * MESH.n)


@pytest.mark.parametrize("excess", [0.02, 0.1])
def test_a_large_block_that_reaches_the_finest_level_too_full_is_not_torn_apart(excess):
    grid = hp.generate_graph("grid3d", 125_000)

    def with_gpus_that_hold(share):
        memory = [share * grid.n] * 2 + [grid.n] * 10
        machine = hp.Machine([30] * 2 + [1] * 10, memory, latency="1 us", bandwidth="8 GB/s")
        return hp.partition(grid, machine, workload=SOLVER)

    fitting, too_full = with_gpus_that_hold(0.35), with_gpus_that_hold(0.35 * (1 + excess))
    instance = with_step(prepare(fitting.problem))
    start = instance.adopt(too_full.blocks)
    score = (
        Uncoarsening(calibrated(instance, [instance.finest], start), AUTO.for_step(), start).finish().score()
    )
    assert score.feasible and score.value < (1.05 + excess / 2) * fitting.metrics.step_seconds


def test_a_graph_without_edges_is_balanced_by_speed():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = hp.partition(from_edges(600, [], []), hp.Machine([4, 1, 1], **NETWORK), workload=SOLVER)
    assert result.metrics.loads == pytest.approx([400, 100, 100], abs=2)
