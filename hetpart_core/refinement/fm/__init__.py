"""Pairwise FM: every two neighbouring blocks improve their common border within a band along it."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.buckets import members
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.jit import kernel, rare
from hetpart_core.kernels.random import below
from hetpart_core.kernels.types import Int64s
from hetpart_core.refinement.fm.band import Band, close_band, graph_of, open_band, set_sides
from hetpart_core.refinement.fm.pairs import Pairs, band_worker, for_each_pair, pairs_of
from hetpart_core.refinement.fm.search import Rules, copy, improve, is_better, rate
from hetpart_core.refinement.quotient import quotient_of
from hetpart_core.refinement.state import State

OVERSHOOT = 3.0  # mean vertices by which a side may be too full on the way


class Reach(NamedTuple):
    depth: int  # of the band, in steps from the border
    patience: int  # moves without success after which a pass ends, at most
    tries: int  # independent searches from the same start, of which the best is kept


def refine_pairs(graph: Csr, state: State, near: np.ndarray, reach: Reach, seed: int, threads: int) -> None:
    """Refines the borders that pass through the vertices `near`. No pair's overload ever grows."""

    pairs = pairs_of(quotient_of(graph, state.blocks, state.k, near, threads))
    place = np.zeros(graph.n, np.uint32)  # bands of different blocks share no vertex, and so can share it

    def run(batch: np.ndarray, band: Band, _: None) -> int:
        return _refine_batch(graph, state, pairs, batch, band, reach, seed)

    work = band_worker(
        run, lambda band: None, lambda: place, graph, np.diff(pairs.borders.first), reach.depth
    )
    for_each_pair(work, pairs, state.k, min(threads, state.k // 2))


@rare
@kernel
def _refine_batch(
    graph: Csr, state: State, pairs: Pairs, batch: Int64s, band: Band, reach: Reach, seed: int
) -> int:
    start, best = band.saved[0], band.saved[1]
    for done, pair in enumerate(batch):
        a, b, border = pairs.ends[pair, 0], pairs.ends[pair, 1], members(pairs.borders, pair)
        band.budget[0] = band.budget[1] = np.inf
        size = open_band(
            graph, state, band, a, b, border, reach.depth, (int(np.int64(0)), len(graph.weights))
        )
        if size < 0:
            return done
        copy(band.state.blocks, start, size)
        own, best_excess, best_cut = graph_of(band, size), 0.0, 0.0
        for attempt in range(reach.tries * (size > 0)):
            set_sides(band, size, start)
            first = below(size, seed + (pair << 16) + attempt)
            rules = Rules(min(reach.patience, 10 + len(border)), np.inf, OVERSHOOT, first)
            cut, total = rate(own, band.state.blocks, band.search)
            excess, cut, price = improve(own, band.state, band.search, rules, cut, total)
            if not attempt or is_better(excess, cut, best_excess, best_cut, price):
                best_excess, best_cut = excess, cut
                copy(band.state.blocks, best, size)
        set_sides(band, size, best)
        close_band(graph, state, band, a, b, size)
    return len(batch)
