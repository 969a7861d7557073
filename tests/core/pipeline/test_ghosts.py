"""The promise with ghosts, and the pipeline's side of the objective time."""

import contextlib
import logging
import re
import warnings

import numpy as np
import pytest
from gallery import delaunay, from_edges, grid, lattice, memory_with_ghosts
from random_cases import random_case

import hetpart_core as hp
from hetpart_core.model.keywords import within
from hetpart_core.model.options import EvaluateOptions

pytestmark = pytest.mark.filterwarnings("ignore::hetpart_core.HetpartWarning")

GHOSTS = hp.Workload(ghost_size=1, ghost_layers=2)
TIMED = {"workload": hp.Workload(seconds=1e-7), "latency": 1e-6, "bandwidth": 1e8}

PLUGIN = """
import numpy as np
from hetpart_core import Partitioner, Refiner, hookimpl, toolkit

def runs(problem):
    toolkit.warn(repr((problem.targets.tolist(), problem.limits.tolist())))
    return np.searchsorted(np.cumsum(problem.targets)[:-1], np.arange(problem.graph.n), "right")

def even(problem):
    return np.arange(problem.graph.n) * problem.k // problem.graph.n

def shuffle(problem, blocks):
    return np.random.default_rng(0).permutation(blocks)

@hookimpl
def hetpart_partitioners():
    return [
        Partitioner("runs", runs),
        Partitioner("even", even, objectives=["cut"]),
        Partitioner("claims", even, objectives=["time"]),
        Partitioner("first", lambda problem: 0 * even(problem), objectives=["time"]),
    ]

@hookimpl
def hetpart_refiners():
    return [Refiner("shuffle", shuffle, objectives=["time"])]
"""


@pytest.fixture
def plugins(tmp_path):
    (tmp_path / "plugin.py").write_text(PLUGIN)
    return [tmp_path / "plugin.py"]


def gpus(n, fast=2, slow=10):
    return hp.Machine([30] * fast + [1] * slow, [0.5 * n / fast] * fast + [1.5 * n / slow] * slow)


def assert_fits(result):
    used = memory_with_ghosts(result)
    assert (used <= result.problem.memory * (1 + 1e-9)).all()
    assert result.metrics.memory_used == pytest.approx(used) and result.metrics.over_memory == 0
    return used / result.problem.memory


def said_by(*arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as said:
        result = hp.partition(*arguments, **options)
    return result, [str(warning.message) for warning in said]


@pytest.mark.parametrize("name", ["auto", "geoKM", "metis", "metis+anneal", "even"])
@pytest.mark.parametrize("layers", [1, 3])
def test_saturated_pus_end_full_but_not_over(name, layers, plugins):
    graph, workload = delaunay(8000), hp.Workload(ghost_size=1, ghost_layers=layers)
    if name == "even":  # it takes runs of the numbering
        graph = grid(400, 20)
    result = hp.partition(graph, gpus(8000), partitioner=name, workload=workload, plugins=plugins)
    assert (assert_fits(result)[:2] >= 0.97).all() and result.metrics.saturated[:2].all()
    assert result.metrics.over_limit == result.metrics.empty == 0
    assert (
        hp.evaluate(graph, result.blocks, gpus(8000), workload=workload).as_dict() == result.metrics.as_dict()
    )


def test_eight_full_gpus_and_152_cores_hold_two_layers():
    graph, machine = grid(250, 240), hp.Machine([30] * 8 + [1] * 152, [4300] * 8 + [370] * 152)
    assert hp.evaluate(graph, hp.partition(graph, machine).blocks, machine, workload=GHOSTS).over_memory >= 8
    assert (assert_fits(hp.partition(graph, machine, workload=GHOSTS))[:8] >= 0.97).all()


def test_targets_leave_about_the_room_that_the_ghosts_take():
    graph, machine = delaunay(8000), gpus(8000)
    expected = hp.target_weights(graph, machine, workload=GHOSTS)
    assert expected.sum() == pytest.approx(8000) and expected[0] < 1900
    assert hp.partition(graph, machine, workload=GHOSTS).metrics.targets == pytest.approx(expected, rel=0.1)


def test_ghosts_that_take_nothing_change_nothing():
    graph, machine = delaunay(3000), gpus(3000)
    layered = hp.partition(graph, machine, workload={"ghost_layers": 3})
    assert (layered.blocks == hp.partition(graph, machine).blocks).all()


@pytest.mark.parametrize("objective", ["cut", "time"])
@pytest.mark.parametrize("demand", ["together", "dofs", "fixed", "phases", "connected", "size", "bytes"])
@pytest.mark.slow
def test_ghosts_fit_beside_every_other_demand(demand, objective):
    v, rng, machine = np.arange(3600), np.random.default_rng(0), gpus(3600, 1, 5)
    options = {
        "together": {"together": np.where(v % 60 < 10, v // 600, -1)},
        "dofs": {"dofs": 3},
        "fixed": {"fixed": np.select([v < 120, v >= 3540], [3, 0], -1)},
        "phases": {"phases": np.c_[v < 1800, v >= 1800]},
        "connected": {"connected": True},
        "size": {"size": np.where(v < 1800, 0.5, 1.5) + 0.1 * rng.random(3600)},
    }.get(demand, {})
    if demand == "bytes":
        machine = hp.Machine(machine.speed, 104 * machine.memory, memory_kind="bytes")
    result = hp.partition(
        grid(60, 60), machine, partitioner="metis", workload=GHOSTS, objective=objective, **options
    )
    metrics, fill = result.metrics, assert_fits(result)
    assert metrics.split_groups == metrics.moved_fixed == metrics.empty == 0
    assert objective == "time" or fill[0] >= 0.97
    assert demand != "connected" or metrics.pieces == 6


def social(n, edges):
    rng, weights = np.random.default_rng(0), np.arange(1, n + 1) ** -0.7
    return from_edges(n, *rng.choice(n, (2, edges), p=weights / weights.sum()))


@pytest.mark.parametrize("memory", [150, 300, 600])
def test_hubs_go_to_the_pus_that_hold_their_neighbours(memory, plugins):
    graph, machine = social(4000, 30_000), hp.Machine(np.ones(16), [memory] * 15 + [4000])
    result = hp.partition(graph, machine, partitioner="even", plugins=plugins, workload={"ghost_size": 1})
    assert_fits(result)
    assert result.blocks[0] == 15 and result.metrics.empty == 0


@pytest.mark.parametrize("name", ["auto", "metis"])
def test_a_social_graph_fits_where_a_random_partition_does(name):
    graph, rng, workload = social(4000, 30_000), np.random.default_rng(0), hp.Workload(ghost_size=1)
    used = hp.evaluate(graph, rng.integers(32, size=4000), "32x1", workload=workload).memory_used
    result = hp.partition(graph, hp.Machine(np.ones(32), used.max()), partitioner=name, workload=workload)
    assert_fits(result)
    assert result.metrics.ghosts.mean() > 5 * 4000 / 32


def test_what_is_missing_is_named_and_the_estimate_refuses_nothing():
    graph, machine = grid(1, 100), hp.Machine([1, 1], 51)
    assert hp.partition(graph, machine, workload={"ghost_size": 1}).metrics.memory_used.tolist() == [51, 51]
    assert hp.target_weights(graph, machine, workload=GHOSTS).tolist() == [50, 50]
    with pytest.raises(hp.DoesNotFitError, match=r"ghosts.* 2 is missing"):
        hp.partition(graph, machine, workload=GHOSTS)
    result, said = said_by(graph, machine, workload=GHOSTS, repair=False)
    assert result.metrics.over_memory and "overflows" in said[0]


def test_a_pu_too_small_for_one_vertex_and_its_ghosts_stays_empty():
    result = hp.partition(lattice((12, 12, 12)), hp.Machine([1, 1, 1], [2000, 2000, 5]), workload=GHOSTS)
    assert assert_fits(result)[2] == 0


def test_a_pu_stays_empty_if_any_vertex_brings_more_ghosts_than_it_holds():
    star = from_edges(1000, np.zeros(999, int), np.arange(1, 1000))
    assert assert_fits(hp.partition(star, hp.Machine([4, 1, 1], [500, 1000, 1000]), workload=GHOSTS))[0] == 0


def test_repartition_moves_nothing_only_if_the_ghosts_fit_too():
    graph, machine = delaunay(4000), gpus(4000)
    result = hp.repartition(graph, hp.partition(graph, machine).blocks, machine, workload=GHOSTS)
    assert (assert_fits(result)[:2] >= 0.97).all() and 0 < result.migrated < 1500
    assert hp.repartition(graph, result.blocks, machine, workload=GHOSTS).migrated == 0


def test_for_the_time_only_memory_limits_and_no_pu_is_empty(plugins):
    graph, machine = grid(40, 10), hp.Machine([10, 1, 1, 1], [300, 150, 150, 150])
    result, said = said_by(graph, machine, partitioner="claims", plugins=plugins, **TIMED)
    assert result.metrics.loads.tolist() == [100] * 4 and result.metrics.limits.tolist() == [
        300,
        150,
        150,
        150,
    ]
    assert result.metrics.over_limit == result.repaired == 0 and not said
    loads = hp.partition(graph, machine, partitioner="first", plugins=plugins, **TIMED).metrics.loads
    assert loads.min() > 0 and loads[0] <= 300


def test_partitioners_get_targets_corrected_for_their_halos(plugins):
    graph, machine = grid(100, 100), hp.Machine([20] + [1] * 40)
    said = said_by(graph, machine, partitioner="runs", plugins=plugins, **TIMED)[1]
    targets, limits = np.array(eval(said[0]))
    assert targets == pytest.approx(hp.target_weights(graph, machine, **TIMED))
    assert targets[0] < 0.95 * hp.target_weights(graph, machine)[0]
    assert limits == pytest.approx(1.03 * targets, abs=1)


@pytest.mark.parametrize(("name", "options"), [("even", {}), ("claims", {"dofs": 2})])
def test_borders_shift_to_shorten_the_step_unless_the_algorithm_saw_it(name, options, plugins):
    result = hp.partition(grid(200, 10), "1x4,3x1", partitioner=name, plugins=plugins, **TIMED, **options)
    seconds = result.metrics.compute_seconds + result.metrics.exchange_seconds
    assert seconds.max() < 1.05 * seconds.min() < 0.7 * result.unrepaired_metrics.step_seconds


def test_a_chain_is_rolled_back_by_its_step(plugins, caplog):
    with caplog.at_level(logging.DEBUG, "hetpart"):
        result = hp.partition(grid(40, 10), "4x1", partitioner="claims+shuffle", plugins=plugins, **TIMED)
    first, second = (record.getMessage() for record in caplog.records if record.levelno == logging.DEBUG)
    assert float(re.search(r"step (\S+),", first)[1]) == pytest.approx(result.metrics.step_seconds)
    assert second.endswith("rolled back")


def test_warnings_name_what_is_ignored_and_what_is_assumed(plugins):
    said = said_by(grid(100, 10), "2x1", partitioner="even", plugins=plugins, objective="time", latency=1e-6)[
        1
    ]
    assert len(said) == 2 and re.match(r"even does not minimize the time.*targets.*\+anneal", said[0])
    assert "100 ns" in said[1] and "bandwidth" in said[1] and "latency" not in said[1]


def test_with_phases_no_warning_claims_corrected_targets(plugins):
    graph, options = grid(100, 10), TIMED | {"phases": np.ones((1000, 2))}
    (said,) = said_by(graph, "1x4,2x1", partitioner="even", plugins=plugins, **options)[1]
    assert "ignore the exchange" in said and "corrected" not in said
    assert hp.target_weights(graph, "1x4,2x1", **options) == pytest.approx(np.array([4, 1, 1]) * 2000 / 6)


def test_targets_and_an_unchanged_partition_name_the_assumed_figures_too():
    graph, assumed = grid(100, 10), r"assumes 100 ns .*, a latency of 1 us and a bandwidth"
    with pytest.warns(hp.HetpartWarning, match=assumed):
        hp.target_weights(graph, "2x1", objective="time")
    with pytest.warns(hp.HetpartWarning, match=assumed):
        assert hp.repartition(graph, np.arange(1000) // 500, "2x1", objective="time").migrated == 0


@pytest.mark.parametrize(
    ("machine", "named"),
    [
        (hp.Machine([1, 1, 1, 1e-4]), "PU 3 saves"),
        (hp.Machine([1] * 4, latency=1), "PUs 1-3 saves"),
        (hp.Machine([1] * 4, 1100, latency=1), None),  # memory needs them all
        (hp.Machine([1] * 4), None),
    ],
)
def test_pus_that_cost_more_than_they_give_are_named(machine, named):
    said = said_by(grid(400, 10), machine, partitioner="metis", objective="time", workload=TIMED["workload"])[
        1
    ]
    assert [named in text for text in said if "costs" in text] == [True] * bool(named)


def test_repartition_for_the_time_needs_level_seconds():
    graph, machine, even = grid(200, 10), hp.Machine([4, 1, 1, 1]), np.arange(2000) // 500
    level = hp.repartition(graph, even, machine, partitioner="metis", **TIMED)
    assert level.metrics.step_seconds < 0.7 * hp.evaluate(graph, even, machine, **TIMED).step_seconds
    assert hp.repartition(graph, level.blocks, machine, **TIMED).migrated == 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 160))
def test_random_cases_fit_unless_the_plain_partition_overflows_too(seed):
    (graph, machine, options), rng = random_case(seed), np.random.default_rng(seed)
    options |= {"partitioner": "fast", "objective": ["cut", "time"][seed % 2]}
    del options["workload"]
    workload = hp.Workload(ghost_size=rng.choice([0.01, 0.1, 1]), ghost_layers=int(rng.integers(1, 4)))
    try:
        result = hp.partition(graph, machine, workload=workload, **options)
    except hp.DoesNotFitError:
        with contextlib.suppress(hp.DoesNotFitError):
            blocks = hp.partition(graph, machine, **options).blocks
            scoring = within(EvaluateOptions, options)
            assert hp.evaluate(graph, blocks, machine, workload=workload, **scoring).over_memory
    else:
        assert_fits(result)
        assert result.metrics.split_groups == result.metrics.moved_fixed == 0
