import numpy as np
import pytest
from gallery import cut_of, exact_csr, grid, random_graph

from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.types import Uint32s
from hetpart_core.refinement.fm import Reach, refine_pairs
from hetpart_core.refinement.fm.band import Band, close_band, graph_of, make_band, open_band
from hetpart_core.refinement.fm.pairs import colour_classes, pairs_of
from hetpart_core.refinement.fm.search import Rules, improve, rate
from hetpart_core.refinement.quotient import boundary_of, quotient_of
from hetpart_core.refinement.state import State, make_state


@kernel
def _search_once(graph: Csr, state: State, band: Band, seeds: Uint32s, depth: int):
    size = open_band(graph, state, band, 0, 1, seeds, depth, (int(np.int64(0)), len(graph.weights)))
    own = graph_of(band, size)
    before, total = rate(own, band.state.blocks, band.search)
    gain = before - improve(own, band.state, band.search, Rules(30, np.inf, 3.0, size // 2), before, total)[1]
    fall = before - rate(own, band.state.blocks, band.search)[0]
    close_band(graph, state, band, 0, 1, size)
    return gain, fall


@pytest.mark.parametrize("seed", range(25))
def test_the_gain_of_the_kept_moves_is_the_true_fall_in_the_cut_after_rollback(seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 80, work=rng.integers(1, 4, 80))
    csr, blocks = exact_csr(graph), rng.integers(3, size=80).astype(np.int32)
    limits, third, before = np.bincount(blocks, graph.work) + 2, blocks == 2, cut_of(graph, blocks)
    state, band = (
        make_state(csr.weights, blocks, limits),
        make_band(np.zeros(csr.n, np.uint32), 160, len(csr.indices) + 1, 1),
    )
    band.budget[:] = np.inf
    gain, fall = _search_once(csr, state, band, np.arange(10, dtype=np.uint32), seed % 4)
    assert gain == fall == before - cut_of(graph, blocks) >= 0
    assert (state.load[0] == np.bincount(blocks, graph.work)).all() and (state.load <= limits).all()
    assert ((blocks == 2) == third).all() and not band.place.any()


def test_two_full_blocks_straighten_their_border_by_swapping():
    graph, blocks = grid(12, 8), (np.arange(96) // 48).astype(np.int32)
    blocks[[41, 42]], blocks[[53, 54]] = 1, 0
    csr = exact_csr(graph)
    refine_pairs(
        csr, make_state(csr.weights, blocks, [48, 48]), boundary_of(csr, blocks, 1), Reach(2, 50, 2), 0, 1
    )
    assert (blocks == np.arange(96) // 48).all()


def test_colour_classes_are_matchings_that_cover_every_pair_once():
    rng = np.random.default_rng(0)
    csr, blocks = exact_csr(random_graph(rng, 90)), rng.integers(20, size=90).astype(np.int32)
    pairs = pairs_of(quotient_of(csr, blocks, 20, boundary_of(csr, blocks, 1), 1))
    classes = colour_classes(pairs, 20)
    assert sorted(np.concatenate(classes)) == list(range(len(pairs.ends)))
    assert all(len(np.unique(pairs.ends[own])) == 2 * len(own) for own in classes)


def test_no_block_is_taken_below_its_floor_although_the_cut_would_fall():
    graph, corner = grid(12, 12), (np.arange(144) // 12 < 4) & (np.arange(144) % 12 < 4)
    csr, loads = exact_csr(graph), []
    for floor in (0, 12):
        state = make_state(csr.weights, corner.astype(np.int32), [144, 144], np.array([0.0, floor]))
        refine_pairs(csr, state, boundary_of(csr, state.blocks, 1), Reach(8, 100, 2), 0, 1)
        loads.append(state.load[0, 1])
    assert loads == [1, 12]
