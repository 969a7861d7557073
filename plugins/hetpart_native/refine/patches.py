"""Cuts a long boundary into patches that are annealed side by side, each with a share of every block's room.

A patch is a range of vertices. Its seams shift from round to round, so that no vertex is pinned for long.
"""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import reserved
from hetpart_core.kernels.csr import WORK, Csr
from hetpart_core.kernels.jit import inline, kernel, subroutine
from hetpart_core.kernels.random import SAMPLE
from hetpart_core.kernels.threads import ARCS_PER_TASK, VERTICES_PER_TASK
from hetpart_core.kernels.types import (
    Float32Table,
    Float64Cube,
    Float64s,
    Int32s,
    Int64s,
    Int64Table,
    Uint32s,
    Uint32Table,
)
from hetpart_core.refinement.fm.pairs import BORDER_PER_BATCH
from hetpart_core.refinement.state import State
from hetpart_native.refine.candidates import ENTRY, Entries
from hetpart_native.refine.prices import Prices

LEVELS = 6  # so there are at most 64 patches
SHIFTS = 8  # places of a seam within a patch
PADDING = 16  # numbers between the sums of two patches, so that they share no cache line
SEAM = 0.15  # the share of the vertices, by degree, that may touch another patch
LEAST_CLAIM = 0.3  # in boundary vertices: a patch may come to touch any block


class Patches(NamedTuple):
    """As the seams shift, the first and the last patch are partial, so there is one more than planned."""

    seams: Int64s  # the vertices at which a patch may begin, and the end of the last
    claims: Int64Table  # by seam and block: the boundary vertices before it
    whole: Float64s  # by block: the claims of all patches, on all ranks
    count: Int64Table  # type: ignore[assignment]  # by patch, as are the next seven: its own state and prices
    load: Float64Cube
    limit: Float64Cube
    floor: Float64Cube
    multiplier: Float64Cube
    stiffness: Float64Cube
    weights: Float32Table  # scratch by block, twice
    labels: Uint32Table
    entries: Entries
    chosen: Uint32s


def plan_patches(graph: Csr, listed: int, k: int, sweeps: int) -> tuple[int, int]:
    """Returns the number of patches and of rounds. Every patch has to keep a price for each block."""
    visits = listed * (sweeps + 8)  # listing the candidates takes as long as a few sweeps
    rounds = min(max(int((visits / ARCS_PER_TASK) ** 0.5), SHIFTS // 2), sweeps // 3 + 1)
    most = min(2 * listed // BORDER_PER_BATCH, 2 * visits // (rounds * VERTICES_PER_TASK))
    if most < 2 or 2 * visits < ARCS_PER_TASK:
        return 1, 1
    count = patch_count(graph, max(2, min(most, listed // (3 * k))), SEAM)
    return count, rounds if count > 1 else 1


def patch_count(graph: Csr, most: int, seam: float) -> int:
    """Returns the largest power of two, up to `most`, at which only the share `seam` lies on a seam."""
    allowed = int(np.count_nonzero(seam_shares(graph) <= seam)) if most > 1 else 1
    return 1 << (min(most.bit_length(), allowed) - 1)


def seam_shares(graph: Csr) -> np.ndarray:
    """Returns for 1, 2, 4 and more even patches the share of the arcs whose tail touches another patch."""
    counts = np.zeros(LEVELS + 1, np.int64)
    sampled = _count_seams(graph, counts)
    return counts / max(sampled, 1)


@kernel
def _count_seams(graph: Csr, counts: Int64s) -> int:
    v, arcs = 0, range(0, len(graph.indices), len(graph.indices) // SAMPLE + 1)
    for arc in arcs:
        for stride in (4096, 256, 16, 1):
            while v + stride < len(graph.weights) and graph.indptr[v + stride] <= arc:
                v += stride
        low = high = v
        for e in range(graph.indptr[v], min(graph.indptr[v + 1], graph.indptr[v] + SAMPLE)):
            if graph.indices[e] < len(graph.weights):  # and so no ghost
                low, high = min(low, graph.indices[e]), max(high, graph.indices[e])
        apart = ((low << LEVELS) // len(graph.weights)) ^ ((high << LEVELS) // len(graph.weights))
        for level in range(LEVELS + 1):
            counts[level] += apart >> (LEVELS - level) > 0
    return len(arcs)


def make_patches(count: int, listed: np.ndarray, n: int, state: State) -> Patches:
    """Returns patches that each have about as many of the `listed` ones of n vertices."""
    k, steps = state.k, count * SHIFTS
    if count == 1:
        seams, claims, room = np.array([0, n]), np.zeros((2, k), np.int64), n
    else:
        cuts = np.arange(steps + 1) * len(listed) // steps
        seams, room, count = np.concatenate([[0], listed[cuts[1:-1]], [n]]), 2 * n, count + 1
        claims = np.zeros((steps + 1, k), np.int64)
        _count_claims(state.blocks, listed, cuts, claims)
    shape = count, len(state.load) + -(-PADDING // k), k
    own = np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape)
    return Patches(
        seams,
        claims,
        claims[-1] + LEAST_CLAIM * count,
        np.empty((count, k + PADDING), np.int64),
        *own,
        np.empty((count, 2 * (k + PADDING)), np.float32),
        np.empty((count, 2 * (k + PADDING)), np.uint32),
        reserved(room, ENTRY),
        reserved(room, np.uint32),
    )


@kernel
def _count_claims(blocks: Int32s, listed: Int64s, cuts: Int64s, claims: Int64Table) -> None:
    for step in range(1, len(cuts)):
        for block in range(claims.shape[1]):
            claims[step, block] = claims[step - 1, block]
        for v in listed[cuts[step - 1] : cuts[step]]:
            claims[step, blocks[v]] += 1


@inline
def seam_of(patches: Patches, i: int, shift: int) -> int:
    """Returns the seam at which patch i begins."""
    return max(min((i - 1) * SHIFTS + shift, len(patches.seams) - 1), 0) if len(patches.count) > 1 else i


@inline
def _share(patches: Patches, i: int, shift: int, block: int) -> float:
    claims, first, end = patches.claims, seam_of(patches, i, shift), seam_of(patches, i + 1, shift)
    return (claims[end, block] - claims[first, block] + LEAST_CLAIM) / patches.whole[block]


@inline
def own_sums(state: State, prices: Prices, patches: Patches, i: int) -> tuple[State, Prices]:
    """Returns the state and the prices on which patch i works."""
    rows, count = len(state.load), patches.count[i][: len(state.count)]
    multiplier, stiffness = patches.multiplier[i][:rows], patches.stiffness[i][:rows]
    return (
        State(state.blocks, count, patches.load[i][:rows], patches.limit[i][:rows], patches.floor[i, WORK]),
        Prices(multiplier, stiffness, prices.mean_weight, prices.unit, prices.settings),
    )


@subroutine
def take_share(state: State, prices: Prices, patches: Patches, i: int, shift: int) -> None:
    """Sets the patch's own sums, and its bounds as far from them as its share of the room."""
    for block in range(len(state.count)):
        share, floor = _share(patches, i, shift, block), state.floor[block]
        patches.count[i, block] = state.count[block]
        patches.floor[i, WORK, block] = floor + (1 - share) * (state.load[WORK, block] - floor)
        for resource in range(len(state.load)):
            load, limit = state.load[resource, block], state.limit[resource, block]
            patches.load[i, resource, block] = load
            patches.limit[i, resource, block] = limit + (1 - share) * (load - limit)
            patches.multiplier[i, resource, block] = prices.multiplier[resource, block]
            patches.stiffness[i, resource, block] = prices.stiffness[resource, block] / share


@kernel
def gather(state: State, prices: Prices, patches: Patches, shift: int) -> None:
    """Ends a round: adds up what the patches moved, and averages their multipliers."""
    for block in range(len(state.count)):
        count = state.count[block]
        for i in range(len(patches.count)):
            state.count[block] += patches.count[i, block] - count
        for resource in range(len(state.load)):
            before, prices.multiplier[resource, block] = state.load[resource, block], 0.0
            for i in range(len(patches.count)):
                state.load[resource, block] += patches.load[i, resource, block] - before
                prices.multiplier[resource, block] += (
                    _share(patches, i, shift, block) * patches.multiplier[i, resource, block]
                )
