"""The paper's algorithms on ranks: k-means by reductions over centres, and FM on exchanged bands."""

import functools
from typing import Any

import numpy as np

from hetpart_core.distributed.layout import Layout, lay_out, lay_out_blocks, line_up
from hetpart_core.distributed.messages import before, sums_by, total
from hetpart_core.distributed.problem import DistributedProblem
from hetpart_core.distributed.rebalance import rebalance_shard
from hetpart_core.kernels.csr import WORK
from hetpart_core.model.resources import Resources, resources_of
from hetpart_native.distributed.curve import sort_along_curve
from hetpart_native.distributed.scheme import instance_on_ranks
from hetpart_native.distributed.uncoarsening import RankUncoarsening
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
from hetpart_native.instance import goals_of
from hetpart_native.paper import MATCHING, curve_sequence, refine_multilevel


def geo_km(problem: DistributedProblem) -> np.ndarray:
    return geo_ref(problem, 0, 0)


def geo_ref(problem: DistributedProblem, depth: int, rounds: int) -> np.ndarray:
    comm, rows, resources = problem.comm, problem.rows, resources_of(problem, problem.rows)
    curve = sort_along_curve(comm, rows, resources.weights[:, WORK], problem.threads)
    blocks, sequence = _kmeans(comm, curve.points, problem, goals_of(problem, resources))
    line, places = line_up(comm, blocks, sequence)
    order, places = curve.order, curve.send_back(places)
    del curve, blocks  # moving the rows is the peak of memory
    return _refined(
        problem, resources, lay_out(comm, rows, resources.weights, order, line, places), depth, rounds
    )


def pair_fm(problem: DistributedProblem, blocks: np.ndarray, depth: int, rounds: int) -> np.ndarray:
    pus = problem.active
    block_of = np.zeros(problem.k, np.int32)
    resources = resources_of(problem, problem.rows)
    block_of[pus] = np.arange(len(pus))
    layout = lay_out_blocks(problem.comm, problem.rows, resources.weights, block_of[blocks], len(pus))
    return _refined(problem, resources, layout, depth, rounds)


def _refined(
    problem: DistributedProblem, resources: Resources, layout: Layout, depth: int, rounds: int
) -> np.ndarray:
    """Brings the blocks of the layout within their limits, and refines them so many rounds."""
    instance = instance_on_ranks(problem, resources, layout)
    state = instance.state(instance.graph.pinned(layout.blocks))
    rebalance_shard(instance.shard, state, problem.threads, thorough=not rounds)
    blocks = (
        refine_multilevel(RankUncoarsening(instance, MATCHING, state.blocks), depth, rounds)
        if rounds
        else state.blocks
    )
    return instance.pus[layout.route.restore(blocks)]


def _kmeans(
    comm: Any, points: np.ndarray, problem: DistributedProblem, goals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the block of each point, and the blocks in the order of the curve."""
    n, threads = int(problem.rows.bounds[-1]), problem.threads
    k, weights, summed = len(goals), points[:, WEIGHT], functools.partial(total, comm)
    sequence = curve_sequence(k, np.random.default_rng(problem.seed))
    start = split_curve(weights, goals, sequence, float(before(comm, weights.sum())))
    floor = first_sample(n, goals, KMeansSettings(), n.bit_length())
    picked = slice(None, None, FAN ** max(floor - 1, 0))
    centres = place_centres(points[picked], start[picked], k, summed)
    blocks = settle(
        box_tree(points, threads, floor + 1), floor, centres, goals, KMeansSettings(), threads, summed
    )
    if is_hopeless(summed(sums_by(blocks, weights, k)), goals):
        return start, sequence
    spots = centres.rows[:, : 3 if centres.rows[:, 2].any() else 2]
    return blocks, hilbert_order(spots, unit_frame(spots), 1)
