"""Flow-based refinement: the border of each pair of blocks moves to the least cut in a band along it.

The borders take their turns in a few waves. All of a wave propose their moves from the old state, side by
side. One thread then carries out the proposals that still gain and fit.
"""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import offsets, reserved
from hetpart_core.kernels.buckets import Buckets, members
from hetpart_core.kernels.csr import WORK, Csr
from hetpart_core.kernels.jit import inline, kernel
from hetpart_core.kernels.threads import map_with_worker
from hetpart_core.kernels.types import ROUNDING, Float64Table, Int64s, Int64Table, Uint32s
from hetpart_core.model.objectives.combined import Objective, own_gain
from hetpart_core.refinement.fm.band import Band, open_band
from hetpart_core.refinement.fm.pairs import BORDER_PER_BATCH, Pairs, band_worker, colour_classes, pairs_of
from hetpart_core.refinement.quotient import quotient_of
from hetpart_core.refinement.state import State, move
from hetpart_native.refine.cutter import Cutter, cut_band, make_cutter
from hetpart_native.refine.patches import SEAM, patch_count

BAND_SHARE = 0.4  # of a block's load at most: its core must stay behind as the terminal
WAVES = 3
SHORTEST_PIECE = 4  # of a border, in times `BORDER_PER_BATCH`


class Borders(NamedTuple):
    """By border or piece of one."""

    ends: Int64Table  # its two blocks
    spans: Int64Table  # the first vertex that may join its band, and the one after the last
    seeds: Buckets
    first: Int64s  # where its proposal begins among the `movers`
    counts: Int64s
    movers: Uint32s


def refine_by_flows(
    graph: Csr, state: State, boundary: np.ndarray, depth: int, objective: Objective, threads: int
) -> None:
    """Visits every pair of neighbouring blocks once. No overload grows, nor the cut plus migration."""
    pairs = pairs_of(quotient_of(graph, state.blocks, state.k, boundary, threads))
    if not len(pairs.ends):
        return
    borders, pair_of = _cut_up(graph, pairs, depth)
    lengths, wave_of = np.diff(borders.seeds.first).astype(np.int64), np.empty(len(pairs.ends), np.int64)
    for colour, matching in enumerate(colour_classes(pairs, state.k)):
        wave_of[matching] = colour % WAVES
    order = np.argsort(-lengths, kind="stable")

    def run(batch: np.ndarray, band: Band, cutter: Cutter) -> int:
        return _propose(graph, state, borders, batch, band, cutter, objective, depth)

    work = band_worker(
        run, make_cutter, lambda: reserved(len(state.blocks), np.uint32, True), graph, lengths, depth
    )
    for number in range(wave_of.max() + 1):
        wave = order[wave_of[pair_of[order]] == number]
        tasks = max(1, min(len(wave), 8 * threads - 7, int(lengths[wave].sum()) // BORDER_PER_BATCH))
        map_with_worker(work, [wave[i::tasks].copy() for i in range(tasks)], threads)
        _commit(graph, state, borders, wave, objective, np.empty((len(state.load), 2)))


def _cut_up(graph: Csr, pairs: Pairs, depth: int) -> tuple[Borders, np.ndarray]:
    """Returns the borders with the long ones cut into ranges of vertices, and the pair of each piece.

    A seam pins the border. So there are pieces only where seams are short, as in two dimensions.
    """
    lengths, seeds = np.diff(pairs.borders.first).astype(np.int64), pairs.borders.items
    most = int(lengths.max()) // (SHORTEST_PIECE * BORDER_PER_BATCH)
    counts = np.maximum(lengths * patch_count(graph, max(most, 1), SEAM / 10) // lengths.max(), 1)
    pair_of, before = np.repeat(np.arange(len(counts)), counts), offsets(counts)
    piece = np.arange(len(pair_of)) - before[pair_of]
    first = np.append(pairs.borders.first[pair_of] + piece * lengths[pair_of] // counts[pair_of], len(seeds))
    for pair in np.flatnonzero(counts > 1).tolist():
        pairs.borders.of(pair).sort()
    starts = np.where(piece, seeds[first[:-1]], 0).astype(np.int64)
    spans = np.stack([starts, np.where(np.roll(piece, -1), np.roll(starts, -1), graph.n)], axis=1)
    room, found = first * (depth + 2), np.zeros(len(piece), np.int64)
    buckets = Buckets(first.astype(np.uint32), seeds)
    return Borders(pairs.ends[pair_of], spans, buckets, room, found, np.empty(room[-1], np.uint32)), pair_of


@kernel
def _propose(
    graph: Csr,
    state: State,
    borders: Borders,
    batch: Int64s,
    band: Band,
    cutter: Cutter,
    objective: Objective,
    depth: int,
) -> int:
    """Lists the vertices that should change sides. Returns how many of the borders found room in the band."""
    for done, own in enumerate(batch):
        a, b, seeds = borders.ends[own, 0], borders.ends[own, 1], members(borders.seeds, own)
        if state.load[WORK, a] <= 0 or state.load[WORK, b] <= 0:
            continue
        for side, block in enumerate((a, b)):  # in a small world a few steps would reach every vertex
            part = (depth + 1) * len(seeds) / (2 * state.count[block])
            band.budget[side] = min(part, BAND_SHARE) * state.load[WORK, block]
        size = open_band(
            graph, state, band, a, b, seeds, depth, (borders.spans[own, 0], borders.spans[own, 1])
        )
        if size < 0:
            return done
        for i, v in enumerate(band.vertices[:size]):
            band.graph.weights[i, len(state.load)] += _pull(objective, graph, state, v, b, a)
        cut_band(band, cutter, size)
        movers, count = borders.movers[borders.first[own] : borders.first[own + 1]], 0
        for i, v in enumerate(band.vertices[:size]):
            band.place[v] = 0
            if count < len(movers) and band.state.blocks[i] != (state.blocks[v] == b):
                movers[count] = v + (np.uint32(band.state.blocks[i]) << np.uint32(31))
                count += 1
        borders.counts[own] = count
    return len(batch)


@inline
def _pull(objective: Objective, graph: Csr, state: State, v: int, source: int, target: int) -> float:
    """Returns how much better v is off in the target, apart from its edges."""
    return own_gain(objective, graph, state.blocks, v, target) - own_gain(
        objective, graph, state.blocks, v, source
    )


@kernel
def _commit(
    graph: Csr, state: State, borders: Borders, wave: Int64s, objective: Objective, most: Float64Table
) -> None:
    """Carries out each proposal, and takes it back unless it gains and fits."""
    for own in wave:
        ends, movers = borders.ends[own], borders.movers[borders.first[own] :]
        least = (
            min(state.floor[ends[0]], state.load[WORK, ends[0]]),
            min(state.floor[ends[1]], state.load[WORK, ends[1]]),
        )
        for resource in range(len(most)):
            for side, block in enumerate(ends):
                most[resource, side] = max(state.limit[resource, block], state.load[resource, block])
        gain, noise, moved = 0.0, 0.0, 0
        for mover in movers[: borders.counts[own]]:
            v, source, target = mover & 0x7FFFFFFF, ends[1 - (mover >> 31)], ends[mover >> 31]
            if state.blocks[v] == source:
                gain += _pull(objective, graph, state, v, source, target)
                for e in range(graph.indptr[v], graph.indptr[v + 1]):
                    block = state.blocks[graph.indices[e]]
                    gain += graph.edge_weights[e] * (int(block == target) - int(block == source))
                    noise += 1e-6 * ROUNDING * graph.edge_weights[e]
                move(graph.weights, state, v, target)
                movers[moved] = mover
                moved += 1
        good = gain >= -noise
        for side, block in enumerate(ends):
            good &= state.count[block] > 0 and state.load[WORK, block] >= least[side]
            for resource in range(len(most)):
                good &= state.load[resource, block] <= most[resource, side]
        for mover in movers[: 0 if good else moved]:
            move(graph.weights, state, mover & 0x7FFFFFFF, ends[1 - (mover >> 31)])
