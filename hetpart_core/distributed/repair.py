"""Keeps the promise on ranks: memory always, the limits where they can be reached, and no PU idle."""

import numpy as np

from hetpart_core.distributed.layout import lay_out_blocks
from hetpart_core.distributed.measure import block_sums
from hetpart_core.distributed.messages import greatest, total
from hetpart_core.distributed.pool import filled, packed
from hetpart_core.distributed.problem import DistributedProblem
from hetpart_core.distributed.rebalance import rebalance_shard, smooth
from hetpart_core.distributed.shard import Shard, assign_shard
from hetpart_core.model.constraints import FREE, moved_fixed
from hetpart_core.model.scaling import rescaled
from hetpart_core.refinement.assignment import Assignment, overloaded
from hetpart_core.refinement.repair.enforce import enforced_limits, needs_fitting
from hetpart_core.refinement.repair.fitting import Means, fit_by, packing_error


def repair_rows(problem: DistributedProblem, blocks: np.ndarray) -> np.ndarray:
    """The same array if it is valid, or else a mended copy. Raises `DoesNotFitError` if none is found."""
    scaled = rescaled(problem)
    blocks = _repaired(scaled, blocks)
    if scaled is not problem and (block_sums(problem, blocks)[2] > problem.capacity).any():
        return _repaired(problem, blocks)  # the user's own sizes round differently
    return blocks


def _repaired(problem: DistributedProblem, blocks: np.ndarray) -> np.ndarray:
    limits, fixed = enforced_limits(problem), problem.rows.fixed
    if fixed is not None and total(problem.comm, moved_fixed(fixed, blocks)):
        blocks = np.where(fixed > FREE, fixed, blocks).astype(np.int32)
    counts, loads, used = block_sums(problem, blocks)
    if needs_fitting(problem, counts, loads, used):
        layout = lay_out_blocks(problem.comm, problem.rows, blocks, problem.k)
        state = _fit(problem, layout.shard, layout.blocks, limits)
        smooth(layout.shard, state, layout.blocks, np.arange(problem.k), problem.threads)
        blocks = layout.route.restore(state.blocks)
        counts, _, used = block_sums(problem, blocks)
        if (used > problem.capacity).any():
            raise packing_error(problem, used)
    if ((counts == 0) & (limits >= 0)).any():
        blocks = filled(problem, blocks, counts, limits)
    return blocks


def _fit(problem: DistributedProblem, shard: Shard, blocks: np.ndarray, limits: np.ndarray) -> Assignment:
    """Its limits are those that could be reached."""

    def summed(own: np.ndarray, bounds: np.ndarray = limits) -> Assignment:
        return assign_shard(shard, own, bounds, problem.capacity)

    def pack(own: np.ndarray, state: Assignment, afresh: bool, tightly: bool) -> bool:
        own[:] = packed(shard, state, afresh, tightly) if overloaded(state).any() else state.blocks[: shard.n]
        return not overloaded(summed(own, state.limit)).any()

    def attempt(own: np.ndarray, bounds: np.ndarray, afresh: bool) -> bool:
        return pack(
            own,
            rebalance_shard(shard, summed(own, bounds), np.arange(problem.k), problem.threads),
            afresh,
            False,
        )

    means = Means(attempt, lambda own, bounds: pack(own, summed(own, bounds), False, True), summed)
    state = summed(
        fit_by(means, problem, blocks, limits, float(greatest(shard.comm, shard.inner.work.max(initial=0))))
    )
    return state._replace(limit=np.where(limits >= 0, np.maximum(limits, state.load), limits))
