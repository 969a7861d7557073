"""Graphs large enough for every step to be cut into tasks."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from gallery import cut_of, delaunay, exact_csr, lattice, reordered, uneven_machine
from hetpart_native.refine import flows
from hetpart_native.renumber import ball_order
from scipy.sparse.csgraph import connected_components

import hetpart_core as hp
from hetpart_core.model.counting import piece_roots, tally
from hetpart_core.model.objectives.combined import make_objective
from hetpart_core.refinement.fm import Reach, pairs, refine_pairs
from hetpart_core.refinement.quotient import boundary_of
from hetpart_core.refinement.state import make_state


@pytest.fixture(scope="module")
def grid():
    return hp.generate_graph("grid2d", 300_000)


@pytest.fixture(scope="module")
def mesh():
    return hp.generate_graph("rgg2d", 300_000)


@pytest.mark.parametrize("machine", [hp.Machine(np.ones(2)), uneven_machine(4, 28)], ids=["two", "uneven"])
@pytest.mark.parametrize("kind", ["grid", "blind grid", "mesh"])
@pytest.mark.slow
def test_a_seed_gives_one_partition_at_any_thread_count(grid, mesh, kind, machine):
    graph = {"grid": grid, "blind grid": grid.to_scipy(), "mesh": mesh}[kind]
    first, *others = (hp.partition(graph, machine, threads=threads) for threads in (1, 3, 64))
    assert first.metrics.over_limit == 0
    assert all((other.blocks == first.blocks).all() for other in others)


@pytest.mark.slow
def test_scratch_space_does_not_grow_with_the_threads(mesh):
    def peak(threads):
        tracemalloc.start()
        hp.partition(mesh, uneven_machine(8, 88), partitioner="auto+pairFM+flows", threads=threads)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(2)
    assert peak(64) < 1.5 * peak(2)


def test_balls_grown_in_ranges_list_each_vertex_once(grid):
    order = ball_order(grid, 3)
    assert (np.sort(order) == np.arange(grid.n)).all() and order[: grid.n // 2].max() < grid.n // 2


def test_renumbering_in_chunks_permutes_the_matrix():
    rng, plain = np.random.default_rng(0), lattice((400, 400), (1, 3))
    graph, order = plain.replace(work=rng.random(plain.n)), rng.permutation(plain.n).astype(np.uint32)
    csr = reordered(graph, order, 3)
    found = sp.csr_array((csr.edge_weights, csr.indices, csr.indptr), copy=True)
    assert (found != graph.to_scipy()[order][:, order]).nnz == 0 and (csr.work == graph.work[order]).all()


@pytest.mark.parametrize("threads", [1, 8])
def test_sums_and_pieces_counted_side_by_side_equal_scipys(mesh, threads):
    blocks = (mesh.coords[:, 0] * 40).astype(np.int32) % 3
    edges, work = mesh.to_scipy().tocoo(), mesh.coords[:, 1].copy()
    inner = blocks[edges.row] == blocks[edges.col]
    labels = connected_components(
        sp.coo_array((edges.data[inner], (edges.row[inner], edges.col[inner])), edges.shape)
    )[1]
    lowest = np.unique(labels, return_index=True)[1]
    assert (piece_roots(mesh.indptr, mesh.indices, blocks, threads) == lowest[labels]).all()
    expected = [np.bincount(blocks, weights) for weights in (None, work, mesh.work)]
    assert np.vstack(tally(blocks, np.c_[work, mesh.work], 3, threads)) == pytest.approx(np.array(expected))


def test_flows_in_patches_straighten_a_border_within_the_limits(grid, monkeypatch):
    monkeypatch.setattr(flows, "BORDER_PER_BATCH", 12)
    y, x = (np.unique(axis, return_inverse=True)[1] for axis in grid.coords.T)
    start = (x + np.random.default_rng(0).integers(-2, 3, y.max() + 1)[y] > x.max() // 2).astype(np.int32)
    csr, limits = exact_csr(grid), np.bincount(start) + 400
    states = [make_state(csr.weights, start.copy(), limits) for _ in range(2)]
    for state, threads in zip(states, (1, 4), strict=True):
        flows.refine_by_flows(csr, state, boundary_of(csr, start, 1), 6, make_objective(cut=None), threads)
        assert (state.load[0] == np.bincount(state.blocks)).all() and (state.load <= limits).all()
    assert (states[0].blocks == states[1].blocks).all()
    assert cut_of(grid, states[0].blocks) < 1.2 * (y.max() + 1) < cut_of(grid, start) / 2


def test_a_band_that_outgrows_its_scratch_space_gets_more_and_the_same_result(monkeypatch):
    graph, rooms, make_band = delaunay(3000), [], pairs.make_band
    csr, start = exact_csr(graph), (graph.coords[:, 0] * 3).astype(np.int32)
    monkeypatch.setattr(pairs, "make_band", lambda *given: rooms.append(given[1]) or make_band(*given))

    def refined(spare):
        monkeypatch.setattr(pairs, "HUB_DEGREE", spare)
        state = make_state(csr.weights, start.copy(), [1100] * 3)
        refine_pairs(csr, state, boundary_of(csr, start, 1)[::40].copy(), Reach(9, 50, 1), 0, 1)
        return state.blocks

    roomy = refined(10_000)
    assert len(rooms) == 1 and (roomy != start).any()
    assert (refined(0) == roomy).all() and len(rooms) > 2
