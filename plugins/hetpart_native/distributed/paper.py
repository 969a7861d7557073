"""The paper's algorithms on ranks: k-means by reductions over centres, and FM on exchanged bands."""

import functools
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.distributed.borders import borders_of
from hetpart_core.distributed.layout import Layout, lay_out, lay_out_blocks, line_up
from hetpart_core.distributed.messages import before, greatest, sums_by, total
from hetpart_core.distributed.pairs import refine_borders
from hetpart_core.distributed.problem import DistributedProblem, posed_for
from hetpart_core.distributed.rebalance import rebalance_shard, smooth
from hetpart_core.distributed.shard import Shard, assign_shard, contracted
from hetpart_core.model.scaling import rescaled
from hetpart_core.refinement.assignment import Assignment
from hetpart_core.refinement.fm import Reach
from hetpart_native.distributed.curve import sort_along_curve
from hetpart_native.geometry.boxes import FAN, WEIGHT, box_tree
from hetpart_native.geometry.hilbert import hilbert_order, unit_frame
from hetpart_native.geometry.kmeans import (
    KMeansSettings,
    first_sample,
    is_hopeless,
    place_centres,
    settle,
    split_curve,
)
from hetpart_native.instance import goals_of, small_goal
from hetpart_native.multilevel.coarsening import coarsen
from hetpart_native.multilevel.contraction import Level
from hetpart_native.paper import MATCHING, PATIENCE, TRIES, VERTICES_PER_BLOCK, curve_sequence


class Aim(NamedTuple):
    """The PUs that may get vertices, as blocks counted from 0. The same on every rank, `rng` included."""

    pus: np.ndarray
    goals: np.ndarray
    limits: np.ndarray
    capacity: np.ndarray
    rng: np.random.Generator

    def assign(self, shard: Shard, blocks: np.ndarray) -> Assignment:
        return assign_shard(shard, blocks, self.limits, self.capacity)


def geo_km(problem: DistributedProblem) -> np.ndarray:
    aim = _aim(problem := rescaled(problem))
    layout, sequence, state = _balanced_start(problem, aim)
    smooth(layout.shard, state, layout.blocks, sequence, problem.threads)
    return aim.pus[layout.route.restore(state.blocks)]


def geo_ref(problem: DistributedProblem, depth: int, rounds: int) -> np.ndarray:
    aim = _aim(problem := rescaled(problem))
    layout, sequence, state = _balanced_start(problem, aim)
    blocks = _refine_multilevel(layout.shard, state.blocks, aim, sequence, depth, rounds, problem.threads)
    return aim.pus[layout.route.restore(blocks)]


def pair_fm(problem: DistributedProblem, blocks: np.ndarray, depth: int, rounds: int) -> np.ndarray:
    aim = _aim(problem := rescaled(problem))
    sequence, block_of = np.arange(len(aim.pus)), np.zeros(problem.k, np.int32)
    block_of[aim.pus] = sequence
    layout = lay_out_blocks(problem.comm, problem.rows, block_of[blocks], len(sequence))
    blocks = _refine_multilevel(layout.shard, layout.blocks, aim, sequence, depth, rounds, problem.threads)
    return aim.pus[layout.route.restore(blocks)]


def _aim(problem: DistributedProblem) -> Aim:
    pus, rows = problem.active, problem.rows
    goals = goals_of(posed_for(problem, [1], None if rows.size is rows.work else [1]))
    rng = np.random.default_rng(problem.seed)
    return Aim(pus.astype(np.int32), goals, problem.limits[pus], problem.capacity[pus], rng)


def _balanced_start(problem: DistributedProblem, aim: Aim) -> tuple[Layout, np.ndarray, Assignment]:
    """Blocks by k-means, on their ranks and within their limits, and their order on the ranks."""
    comm, threads = problem.comm, problem.threads
    curve = sort_along_curve(comm, problem.rows, threads)
    blocks, sequence = _kmeans(comm, curve.points, int(problem.rows.bounds[-1]), aim, threads)
    line, places = line_up(comm, blocks, sequence)
    order, places = curve.order, curve.send_back(places)
    del curve, blocks  # moving the rows is the peak of memory
    layout = lay_out(comm, problem.rows, order, line, places)
    return (
        layout,
        sequence,
        rebalance_shard(layout.shard, aim.assign(layout.shard, layout.blocks), sequence, threads),
    )


def _kmeans(comm: Any, points: np.ndarray, n: int, aim: Aim, threads: int) -> tuple[np.ndarray, np.ndarray]:
    """The block of each point, and the blocks in the order of the curve."""
    k, weights, summed = len(aim.goals), points[:, WEIGHT], functools.partial(total, comm)
    sequence = curve_sequence(k, aim.rng)
    start = split_curve(weights, aim.goals, sequence, float(before(comm, weights.sum())))
    floor = first_sample(n, aim.goals, KMeansSettings(), n.bit_length())
    picked = slice(None, None, FAN ** max(floor - 1, 0))
    centres = place_centres(points[picked], start[picked], k, summed)
    blocks = settle(
        box_tree(points, threads, floor + 1), floor, centres, aim.goals, KMeansSettings(), threads, summed
    )
    if is_hopeless(summed(sums_by(blocks, weights, k)), aim.goals):
        return start, sequence
    spots = centres.rows[:, : 3 if centres.rows[:, 2].any() else 2]
    return blocks, hilbert_order(spots, unit_frame(spots), 1)


def _refine_multilevel(
    shard: Shard, blocks: np.ndarray, aim: Aim, sequence: np.ndarray, depth: int, rounds: int, threads: int
) -> np.ndarray:
    """Each rank coarsens its blocks without a message. Then borders are refined on every level."""
    comm, blocks = shard.comm, blocks[: shard.n]
    max_work = 2 * small_goal(aim.goals) / VERTICES_PER_BLOCK
    own_rng = np.random.default_rng([aim.rng.integers(2**62), comm.rank])
    levels = (
        coarsen(shard.inner, max_work, MATCHING, own_rng, threads, blocks) if shard.inner.work.any() else []
    )
    coarsest = levels[-1].graph if levels else shard.inner
    unchanged = Level(coarsest, *[np.arange(len(coarsest.work), dtype=np.int32)] * 2)
    levels += [unchanged] * (int(greatest(comm, len(levels))) - len(levels))
    shards = [shard]
    for level in levels:
        shards.append(contracted(shards[-1], level.graph, level.parent))
        blocks = level.restrict(blocks)
    while True:
        shard = shards.pop()
        state = aim.assign(shard, blocks)
        for _ in range(rounds):
            borders, seed = borders_of(shard, state, threads), int(aim.rng.integers(2**62))
            refine_borders(shard, state, borders, sequence, Reach(depth, PATIENCE, TRIES), seed, threads)
        if not levels:
            return state.blocks
        blocks = state.blocks.take(levels.pop().parent)
