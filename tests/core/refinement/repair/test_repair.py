import itertools
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from gallery import cut_of, delaunay, from_edges, grid, random_graph, uneven_machine

import hetpart_core as hp
from hetpart_core.model.halo import halo_of
from hetpart_core.model.problem import Settings, make_problem
from hetpart_core.refinement.repair import (
    connect_blocks,
    repair_blocks,
    report_shortfalls,
    report_split_blocks,
)


def repaired(graph, machine, blocks, connected=False, **settings):
    problem = make_problem(graph, machine, Settings(**settings))
    blocks = repair_blocks(problem, np.array(blocks, np.int32))
    blocks = connect_blocks(problem, blocks) if connected else blocks
    metrics = hp.evaluate(graph, blocks, machine, **settings)
    report_shortfalls(problem, halo_of(problem, metrics.loads, metrics.memory_used, None), repaired=True)
    if connected:
        report_split_blocks(metrics.block_pieces)
    return blocks, metrics


def dust(work, **data):
    return hp.Graph(sp.csr_array((len(work), len(work))), work=work, **data)


def test_a_valid_answer_is_left_alone():
    stripes = np.arange(100) // 25
    assert (repaired(grid(10, 10), hp.Machine(np.ones(4)), stripes)[0] == stripes).all()


def test_excess_travels_through_full_blocks_at_no_cost_to_the_cut():
    before = np.repeat(np.arange(4), [120, 100, 100, 80])
    blocks, metrics = repaired(grid(40, 10), hp.Machine(np.ones(4), 100), before)
    assert (blocks == np.arange(400) // 100).all() and metrics.cut == 30


def test_an_overflowing_answer_loses_little_of_its_cut():
    graph, machine = delaunay(20_000), uneven_machine(4, 28)
    roomy = hp.Machine(hp.target_weights(graph, machine))
    growth = []
    for seed in range(1, 6):
        before = hp.partition(graph, roomy, partitioner="geoRef", seed=seed).blocks
        assert hp.evaluate(graph, before, machine).over_memory
        blocks, metrics = repaired(graph, machine, before)
        assert metrics.over_limit == 0 and np.count_nonzero(blocks != before) < 0.05 * graph.n
        growth.append(metrics.cut / cut_of(graph, before))
    assert np.mean(growth) <= 1.03


def test_a_small_overflow_of_a_poor_answer_is_not_an_excuse_to_refine_it():
    graph = delaunay(4000, dim=3)
    slabs = np.argsort(np.argsort(graph.coords[:, 0])) // 1000
    slabs[np.flatnonzero(slabs == 1)[:2]] = 0
    blocks, metrics = repaired(graph, hp.Machine(np.ones(4), 1000), slabs)
    assert metrics.over_memory == 0 and np.count_nonzero(blocks != slabs) == 2


@pytest.mark.parametrize("seed", range(60))
def test_any_answer_with_unit_weights_ends_within_the_limits_and_fills_every_pu(seed):
    rng = np.random.default_rng(seed)
    n, k = rng.integers(20, 300), rng.integers(2, 16)
    graph = random_graph(rng, n, degree=rng.integers(0, 6))
    speed, memory = np.r_[1, rng.choice([0, 1, 16], k - 1)], np.r_[1, rng.integers(0, 2 * n // k, k - 1)]
    memory[0] += max(0, n - memory[speed > 0].sum())  # often an exact fit
    answer = [rng.integers(k, size=n), np.full(n, k - 1), np.arange(n) * k // n][seed % 3]
    blocks, metrics = repaired(graph, hp.Machine(speed, memory), answer, eps=rng.choice([0, 0.03]))
    assert metrics.over_limit == metrics.over_memory == 0
    assert set(blocks) == set(np.flatnonzero((speed > 0) & (memory > 0)))


@pytest.mark.filterwarnings("ignore:.*out of reach")
@pytest.mark.parametrize("seed", range(60))
@pytest.mark.slow
def test_memory_holds_whenever_any_packing_exists(seed):
    rng = np.random.default_rng(seed)
    size, memory = rng.integers(1, 12, 7), rng.integers(11, 20, 3)
    graph, machine = (
        random_graph(rng, 7, work=rng.integers(1, 9, 7), size=size),
        hp.Machine([1, 2, 3], memory),
    )
    packings = itertools.product(range(3), repeat=7)
    if any((np.bincount(blocks, size, 3) <= memory).all() for blocks in packings):
        assert repaired(graph, machine, rng.integers(3, size=7))[1].over_memory == 0
    else:
        with pytest.raises(hp.DoesNotFitError, match=r"is missing|lacks"):
            repaired(graph, machine, rng.integers(3, size=7))


def test_heavy_vertices_that_fit_exactly_are_packed():
    work = [6, 5, 4, 3, 3, 3, 2, 2, 2]
    assert repaired(dust(work), hp.Machine([1, 1, 1], 10), [0] * 9)[1].loads.tolist() == [10, 10, 10]


def test_a_tolerance_out_of_reach_gives_the_least_makespan_and_a_warning():
    with pytest.warns(hp.HetpartWarning, match="tolerance of 0.03 out of reach on PU 1; memory holds"):
        blocks, metrics = repaired(dust([100, 1, 1, 1]), hp.Machine([1, 2, 1]), [0, 0, 0, 0])
    assert blocks[0] == 1 and metrics.loads[1] == 100 and metrics.empty == 0


def test_a_pu_without_speed_or_memory_gets_not_even_a_weightless_vertex():
    graph = grid(1, 6, work=[0, 0, 1, 1, 1, 1])
    assert set(repaired(graph, hp.Machine([0, 1, 1, 1], [9, 0, 9, 9]), [0, 1, 2, 2, 3, 3])[0]) == {2, 3}


def test_an_empty_block_takes_the_only_vertex_it_admits_even_from_a_block_of_one():
    with warnings.catch_warnings(action="ignore"):
        blocks, _ = repaired(dust([1, 5, 5]), hp.Machine([1, 5, 5], [1, 20, 20]), [1, 2, 2], eps=1)
    assert sorted(blocks) == [0, 1, 2]


def test_bytes_are_kept_where_degrees_differ():
    graph = delaunay(3000)
    total = 56 * graph.n + 24 * graph.m
    machine = hp.Machine([16, 1, 1], np.array([0.3, 0.351, 0.351]) * total, memory_kind="bytes")
    with warnings.catch_warnings(action="ignore"):
        blocks, _ = repaired(graph, machine, np.zeros(graph.n))
    assert (np.bincount(blocks, 56 + 12 * np.diff(graph.indptr)) <= machine.memory).all()


def test_a_one_weight_answer_to_two_weights_comes_within_memory_without_being_shredded():
    mesh = delaunay(8000)
    graph = mesh.replace(work=1 + 9 * (mesh.coords[:, 0] < 0.2), size=np.ones(mesh.n))
    with warnings.catch_warnings(action="ignore"):
        result = hp.partition(graph, uneven_machine(2, 22), partitioner="geoKM")
    assert result.metrics.over_memory == 0 and result.metrics.makespan_ratio < 1.5
    assert result.metrics.pieces < 3 * 24


def test_connected_joins_stray_pieces_within_the_limits():
    graph, stripes = grid(24, 24), np.arange(576) // 144
    stripes[[30, 31, 500, 501]] = 3, 3, 0, 0
    stripes[288:312], stripes[120:144] = 0, 2
    metrics = repaired(graph, hp.Machine(np.ones(4)), stripes, connected=True)[1]
    assert (metrics.pieces, metrics.over_limit) == (4, 0)


def test_connected_names_the_blocks_that_cannot_be():
    paths = from_edges(8, [0, 1, 2, 4, 6], [1, 2, 3, 5, 7])
    with pytest.warns(hp.HetpartWarning, match="one piece on PU 1$"):
        repaired(paths, hp.Machine([1, 1]), [0] * 4 + [1] * 4, connected=True)
