import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from gallery import (
    assert_valid,
    cut_of,
    delaunay,
    exact_csr,
    grid,
    random_graph,
    tree_machine,
    uneven_machine,
)
from hetpart_native.methods import map_blocks
from hetpart_native.refine.flows import refine_by_flows
from hetpart_native.refine.max_flow import Network, augment, load_network, make_network
from scipy.sparse.csgraph import maximum_flow

import hetpart_core as hp
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.types import Uint32s
from hetpart_core.model.objectives.combined import make_objective
from hetpart_core.model.problem import make_problem
from hetpart_core.refinement.fm.band import Band, make_band, open_band
from hetpart_core.refinement.quotient import boundary_of
from hetpart_core.refinement.state import State, make_state


@kernel
def _flow(graph: Csr, state: State, band: Band, net: Network, seeds: Uint32s):
    size = open_band(graph, state, band, 0, 1, seeds, 0, (int(np.int64(0)), len(graph.weights)))
    load_network(net, band, size)
    return augment(net, size, np.inf)


@pytest.mark.parametrize("seed", range(25))
def test_the_maximum_flow_equals_scipys(seed):
    rng = np.random.default_rng(seed)
    graph, blocks = random_graph(rng, 70, 3 + seed % 4), (np.arange(70) % 2).astype(np.int32)
    csr = exact_csr(graph)
    band = make_band(np.zeros(csr.n, np.uint32), 140, len(csr.indices) + 1, 1)
    band.budget[:] = np.inf
    state = make_state(csr.weights, blocks, [70, 70])
    flow = _flow(csr, state, band, make_network(band), np.arange(50, dtype=np.uint32))
    merge = np.eye(52, dtype=int)[np.r_[np.arange(50), 50 + blocks[50:]]]
    network = merge.T @ graph.to_scipy().toarray().astype(int) @ merge
    network[50:, 50:] = 0  # an edge between the two fixed parts has no end in the band
    flow += np.minimum(network[:50, 50], network[:50, 51]).sum()  # which passes one vertex, and needs no arc
    assert flow == maximum_flow(sp.csr_array(network), 50, 51).flow_value


@pytest.mark.parametrize("seed", range(20))
def test_flows_never_raise_the_cut_or_break_a_limit(seed):
    rng = np.random.default_rng(seed)
    graph = delaunay(400, seed=seed, work=rng.integers(1, 3, 400))
    blocks = (4 * np.clip(graph.coords[:, 0] + rng.normal(0, 0.02, 400), 0, 0.99)).astype(np.int32)
    csr, limits, before = exact_csr(graph), np.bincount(blocks, graph.work) + seed % 5, cut_of(graph, blocks)
    state = make_state(csr.weights, blocks, limits)
    refine_by_flows(csr, state, boundary_of(csr, blocks, 1), 2, make_objective(cut=None), 1)
    assert cut_of(graph, blocks) <= before
    assert (state.load[0] == np.bincount(blocks, graph.work)).all() and (state.load <= limits).all()


def test_flows_find_the_straight_border_between_two_full_blocks():
    graph = grid(40, 10)
    blocks = (graph.coords[:, 0] >= 20 + np.where(graph.coords[:, 1] < 5, 2, -2)).astype(np.int32)
    csr = exact_csr(graph)
    refine_by_flows(
        csr,
        make_state(csr.weights, blocks, [200, 200]),
        boundary_of(csr, blocks, 1),
        6,
        make_objective(cut=None),
        1,
    )
    assert (blocks == np.arange(400) // 200).all()


@pytest.mark.parametrize("refiner", ["pairFM", "anneal", "flows"])
@pytest.mark.parametrize("machine", [uneven_machine(), hp.Machine(np.ones(10), 800)], ids=["uneven", "full"])
def test_every_refiner_improves_k_means_even_where_all_blocks_are_full(refiner, machine):
    graph = delaunay(8000)
    plain, refined = (
        hp.partition(graph, machine, partitioner=name) for name in ("geoKM", f"geoKM+{refiner}")
    )
    assert_valid(refined)
    assert refined.repaired == 0 and refined.metrics.cut < 0.96 * plain.metrics.cut


@pytest.mark.slow
def test_map_finds_the_best_placement_among_pus_that_can_hold_the_blocks():
    graph, speed = delaunay(900), np.array([2, 1, 1, 2, 1, 1, 1, 1])
    machine = tree_machine((2, 2, 2), (100, 10, 1), speed)
    blocks = hp.partition(graph, hp.Machine(speed)).blocks
    costs = [
        hp.evaluate(graph, np.array(pus)[blocks], machine).comm_cost
        for pus in itertools.permutations(range(8))
        if pus[0] in (0, 3) and pus[3] in (0, 3)
    ]
    mapped = hp.evaluate(graph, map_blocks(make_problem(graph, machine), blocks), machine)
    assert mapped.over_limit == 0 and mapped.comm_cost == min(costs)


def _with_a_light_seam(lightness, scale=1.0):
    """A 40 by 40 grid whose middle rows have light edges."""
    edges = grid(40, 40).to_scipy().tocoo()
    middle = (abs(edges.row // 40 - 19.5) < 4) & (abs(edges.col // 40 - 19.5) < 4)
    noise = 1 + (np.minimum(edges.row, edges.col) * 7919 + np.maximum(edges.row, edges.col)) % 10
    edges.data = scale * np.where(middle, lightness * noise, 1.0)
    return hp.Graph(edges, edge_weights=True)


@pytest.mark.parametrize("lightness", [1e-3, 1e-5, 1e-7])
def test_flows_find_the_least_cut_among_light_edges_by_themselves(lightness):
    graph = _with_a_light_seam(lightness)
    csr, matrix = exact_csr(graph), graph.to_scipy() / lightness
    state = make_state(csr.weights, (np.arange(1600) // 800).astype(np.int32), [1000, 1000])
    refine_by_flows(csr, state, boundary_of(csr, state.blocks, 1), 6, make_objective(cut=None), 1)
    merge = sp.csr_array((np.ones(1600), (np.arange(1600), np.clip(np.arange(1600) - 679, 0, 241))))
    least = maximum_flow(
        sp.csr_array(np.rint((merge.T @ matrix @ merge).toarray()).clip(0, 999).astype(np.int32)), 0, 241
    )
    assert cut_of(graph, state.blocks) / lightness == pytest.approx(least.flow_value)


@pytest.mark.parametrize("refiner", ["flows", "pairFM", "anneal"])
@pytest.mark.parametrize(("lightness", "scale"), [(1e-5, 1), (1e-5, 1e-30), (1e-9, 1e30), (1e4, 1)])
def test_no_refiner_raises_the_cut_at_any_scale_of_weights(refiner, lightness, scale):
    graph, machine = _with_a_light_seam(lightness, scale), hp.Machine([1, 1])
    before, after = (hp.partition(graph, machine, partitioner=name) for name in ("fast", f"fast+{refiner}"))
    assert after.metrics.cut <= before.metrics.cut


@pytest.mark.filterwarnings("ignore::hetpart_core.HetpartWarning")
@pytest.mark.parametrize("refiner", ["flows", "pairFM", "anneal", "map"])
@pytest.mark.parametrize("seed", range(4))
def test_no_refiner_raises_the_makespan_of_phases_that_are_over_their_limits(refiner, seed):
    graph, machine = delaunay(300, seed=seed), tree_machine((3, 4), (10, 1))
    phases = np.random.default_rng(seed).pareto(1, (300, 3))
    before, after = (
        hp.partition(graph, machine, phases=phases, partitioner=name).metrics
        for name in ("geoKM", f"geoKM+{refiner}")
    )
    assert before.over_limit and after.makespan_ratio <= before.makespan_ratio


@pytest.mark.parametrize("seed", range(6))
def test_borders_that_propose_together_do_not_take_the_same_room_twice(seed, monkeypatch):
    monkeypatch.setattr("hetpart_native.refine.flows.WAVES", 1)
    graph, rng = delaunay(3000, seed=seed), np.random.default_rng(seed)
    csr, spots = exact_csr(graph), graph.coords + rng.normal(0, 0.01, (3000, 2))
    start = np.linalg.norm(spots[:, None] - rng.random((9, 2)), axis=2).argmin(axis=1).astype(np.int32)
    sizes = np.bincount(start)
    states = [make_state(csr.weights, start.copy(), sizes + 6, sizes - 8.0) for _ in range(2)]
    for state, threads in zip(states, (1, 3), strict=True):
        refine_by_flows(csr, state, boundary_of(csr, start, 1), 3, make_objective(cut=None), threads)
    assert (states[0].blocks == states[1].blocks).all() and cut_of(graph, state.blocks) < cut_of(graph, start)
    assert (state.load[0] == np.bincount(state.blocks)).all()
    assert -8 <= (state.load - sizes).min() <= (state.load - sizes).max() <= 6
