import numpy as np
import pytest
import scipy.sparse as sp
from gallery import cut_of, delaunay, dense, exact_csr, lattice, random_graph, reordered, sparse
from hetpart_native import batches
from hetpart_native.multilevel.contraction import Level
from hetpart_native.refine import anneal
from hetpart_native.refine.anneal import THRESHOLDS, Annealer
from hetpart_native.refine.candidates import survey
from hetpart_native.refine.patches import SHIFTS, Patches, gather, make_patches, seam_shares, take_share
from hetpart_native.refine.prices import Prices, make_prices, price_rise
from hetpart_native.refine.sweep import Cooling, Round, Sweeper, sweep_patch
from hetpart_native.settings import PriceSettings

import hetpart_core as hp
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import kernel
from hetpart_core.model.objectives.combined import make_objective, values_by_block
from hetpart_core.model.objectives.migration import Origins
from hetpart_core.refinement.quotient import boundary_of
from hetpart_core.refinement.state import State, make_state

CUT = make_objective(cut=None)


@kernel
def _rise(graph: Csr, state: State, prices: Prices, v: int, block: int, sign: float, penalty: float):
    return price_rise(graph, state, prices, v, block, sign, penalty)


def _annealed(csr, blocks, limits, threads=1, objective=CUT):
    state, marks = make_state(csr.weights, blocks.astype(np.int32), limits), np.ones(len(blocks), bool)
    annealer = Annealer(Level(csr), state, marks, objective, np.zeros(state.load.shape), PriceSettings())
    annealer.run(Cooling(200, 0.8, 0.1, 2.0), 1, threads)
    return state, marks


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("migrating", [False, True])
def test_the_kept_gains_equal_a_dense_count_or_bound_it(seed, migrating):
    rng, k = np.random.default_rng(seed), 2 + seed % 3
    csr = exact_csr(random_graph(rng, 80, 3))
    state = make_state(csr.weights, rng.integers(k, size=80).astype(np.int32), [85 / k] * k)
    origin, pull = rng.integers(-1, k, 80).astype(np.int32), rng.integers(3, size=80) * float(migrating)
    objective = make_objective(cut=None, migration=Origins(origin, pull)) if migrating else CUT
    prices, state = make_prices(csr, state, np.zeros((1, k)), 2.0, PriceSettings())
    marks, start, patches = (
        np.ones(80, bool),
        state.blocks.copy(),
        make_patches(1, np.arange(80), 80, state),
    )
    sweeper = Sweeper(marks, np.zeros(80, np.uint32), 0.0, THRESHOLDS)
    cooling = Cooling(9, 1.0, 1.0, 0.0, planned=80)
    sweep_patch(csr, state, prices, objective, patches, cooling, sweeper, Round(0, 9, seed, 0), 0)
    assert (state.blocks != start).sum() > 10
    edges = dense(csr) @ np.eye(k)[state.blocks]
    held = edges + pull[:, None] * (origin[:, None] == np.arange(k))
    for entry in patches.entries[: marks.sum()]:
        v, home, adjacent = entry["vertex"], entry["home"], entry["adjacent"]
        assert home == state.blocks[v]
        assert migrating or entry["inside"] == pytest.approx(held[v, home], abs=1e-4)
        touched = [block for block in np.flatnonzero(edges[v]) if block != home]
        if adjacent < k:
            assert set(touched) <= {adjacent}
            assert entry["outside"] - entry["inside"] == pytest.approx(
                held[v, adjacent] - held[v, home], abs=1e-4
            )
        else:
            assert entry["outside"] >= edges[v, touched].max(initial=0) - 1e-4


@pytest.mark.parametrize("plan", [(1, 1), (8, 6)], ids=["one patch", "eight"])
@pytest.mark.parametrize("name", ["cut", "volume"])
def test_annealing_keeps_its_sums_and_marks_true_at_any_thread_count(plan, name, monkeypatch):
    monkeypatch.setattr(anneal, "plan_patches", lambda *_: plan)
    graph = delaunay(8000)
    order = np.argsort(graph.coords[:, 1])
    csr, x = reordered(graph, order), graph.coords[order, 0]
    start = np.argsort(np.argsort(x)) // 400
    (state, marks), (again, _) = (
        _annealed(csr, start, [410] * 20, threads, make_objective(**{name: None})) for threads in (1, 4)
    )
    ordered = hp.Graph(sparse(csr))
    assert (state.blocks == again.blocks).all()
    assert cut_of(ordered, state.blocks) < 0.95 * cut_of(ordered, start)
    assert (state.load[0] == np.bincount(state.blocks)).all() and state.load.max() <= 415
    assert marks[boundary_of(csr, state.blocks, 1)].all()


@pytest.mark.parametrize("kind", ["plain", "fixed", "migrating", "two weights"])
def test_batches_anneal_as_well_as_kept_gains_and_alike_at_any_thread_count(kind, monkeypatch):
    graph, rng = hp.generate_graph("social", 3001), np.random.default_rng(0)
    csr, start = exact_csr(graph), np.arange(graph.n, dtype=np.int32) % 8
    pull = 0.3 * (kind == "migrating")
    objective = make_objective(cut=None, migration=Origins(start, np.full(graph.n, pull))) if pull else CUT
    if kind == "fixed":
        csr = csr._replace(fixed=np.where(rng.random(graph.n) < 0.1, start, -1).astype(np.int32))
    if kind == "two weights":
        csr = csr._replace(weights=np.c_[csr.work, rng.integers(3, size=graph.n)])
    limits = np.outer(csr.weights.sum(axis=0), [1 / 7.5] * 8)

    def cost(state):
        return cut_of(graph, state.blocks) + pull * (state.blocks != start).sum()

    kept, _ = _annealed(csr, start, limits, 1, objective)
    monkeypatch.setattr(anneal, "is_network", lambda _: True)
    monkeypatch.setattr(batches, "ARCS_PER_TASK", 1 << 10)
    (state, marks), (again, _) = (_annealed(csr, start, limits, threads, objective) for threads in (1, 3))
    assert (state.blocks != kept.blocks).any() and (state.blocks == again.blocks).all()
    assert cost(state) < 1.1 * cost(kept) < 0.8 * cut_of(graph, start)
    assert (state.load == [np.bincount(state.blocks, own) for own in csr.weights.T]).all()
    assert (state.load <= 1.02 * limits).all() and (csr.pinned(state.blocks) == state.blocks).all()
    assert marks[boundary_of(csr, state.blocks, 1)].all()


def test_a_price_moves_loose_vertices_to_a_block_that_they_do_not_touch():
    clique, dust = np.ones((10, 10)) - np.eye(10), np.zeros((30, 30))
    csr = exact_csr(hp.Graph(sp.csr_array(sp.block_diag([clique, dust, clique]).toarray())))
    state, _ = _annealed(csr, np.arange(50) >= 40, [25, 25])
    assert state.load.tolist() == [[25, 25]] and not values_by_block(CUT, csr, state.blocks, 2)[0].any()


@pytest.mark.parametrize("seed", range(6))
def test_the_price_rises_as_its_formula_says(seed):
    rng = np.random.default_rng(seed)
    csr = exact_csr(random_graph(rng, 40, work=rng.random(40), size=rng.random(40)))
    state = make_state(csr.weights, rng.integers(2, size=40).astype(np.int32), [[9, 11], [11, 9]])
    prices, state = make_prices(csr, state, 20 + rng.random((2, 2)), 1.0, PriceSettings())

    def total(held):
        excess = held - state.limit
        lagrangian = prices.multiplier * excess + prices.stiffness * excess**2 / 2
        return (lagrangian + 3.0 * np.maximum(excess, 0) / prices.mean_weight[:, None]).sum()

    held, change = state.load.copy(), np.outer(csr.weights[7], [0, 1])
    assert _rise(csr, state, prices, 7, 1, 1.0, 3.0) == pytest.approx(total(held + change) - total(held))


@kernel
def _take_share(state: State, prices: Prices, patches: Patches, i: int, shift: int):
    take_share(state, prices, patches, i, shift)


@pytest.mark.parametrize("shift", range(SHIFTS))
def test_patches_share_the_room_and_their_moves_add_up(shift):
    rng = np.random.default_rng(shift)
    csr = exact_csr(random_graph(rng, 90, work=rng.random(90), size=rng.random(90)))
    state = make_state(
        csr.weights, np.sort(rng.integers(3, size=90)).astype(np.int32), [[9, 21, 17], [21, 9, 17]]
    )
    prices, state = make_prices(csr, state, 20 + rng.random((2, 3)), 1.0, PriceSettings())
    patches, held = (
        make_patches(4, np.arange(90), len(state.blocks), state),
        state.load.copy(),
    )
    for i in range(5):
        _take_share(state, prices, patches, i, shift)
    rooms = patches.limit[:, :2] - held
    assert rooms.sum(axis=0) == pytest.approx(state.limit - held)
    assert abs(rooms[1, 0, 0]) > 5 * abs(rooms[3, 0, 0])  # block 0 lies in the first third
    multiplier = prices.multiplier.copy()
    patches.load[:, 0, 1] += np.arange(5)
    gather(state, prices, patches, shift)
    assert state.load[0] == pytest.approx(held[0] + [0, 10, 0]) and prices.multiplier == pytest.approx(
        multiplier
    )


def test_the_unit_of_temperature_is_the_edge_weight_at_degree_six():
    graph = lattice((5, 5, 5), (3, 3, 3))
    inner = np.flatnonzero(np.diff(graph.indptr) == 6)
    assert survey(exact_csr(graph), inner) == pytest.approx((3.0, 9.0))


def test_the_seam_share_equals_a_dense_count_on_a_small_graph():
    csr = exact_csr(random_graph(np.random.default_rng(0), 90, 4, weighted=False))
    joined = dense(csr) > 0
    for level, share in enumerate(seam_shares(csr)):
        patch = (np.arange(90) << level) // 90
        on_seam = (joined & (patch[:, None] != patch)).any(axis=1)
        assert share == pytest.approx(joined[on_seam].sum() / joined.sum())
