"""Adapts an old partition on ranks, as `multilevel/migration.py` does in one process."""

from dataclasses import replace

import numpy as np

from hetpart_core.distributed.problem import DistributedProblem
from hetpart_core.kernels.csr import WORK
from hetpart_core.kernels.random import sample_of
from hetpart_core.refinement.relabelling import kinds_of, matching
from hetpart_native.distributed.scheme import laid_out, partition_shards, run_preset
from hetpart_native.distributed.uncoarsening import RankUncoarsening
from hetpart_native.multilevel.migration import UPHEAVAL, for_migration, with_migration
from hetpart_native.presets import AUTO
from hetpart_native.step.costs import calibrated


def adapt(problem: DistributedProblem) -> np.ndarray:
    if problem.previous is None or len(problem.active) == 1:
        return run_preset("auto", problem)
    instance, route, coords = laid_out(problem)
    number, preset = np.full(problem.k + 1, -1, np.int32), for_migration(AUTO)
    number[problem.active] = np.arange(instance.k)
    origin, plain = number[route.forward(problem.previous)], replace(instance, step=None)
    old = RankUncoarsening(plain, preset, np.maximum(origin, 0))
    (lost,) = old.level.summed(int((origin < 0).sum()))
    is_near = old.state.excess_and_room()[0].sum() <= UPHEAVAL * old.state.load[WORK].sum()
    moving = with_migration(plain, old, origin, route.forward(problem.moved_sizes), problem.migration_cost)
    if is_near and old.state.count.all() and not lost:
        run = RankUncoarsening(moving, preset, old.state.blocks).coarsened()
        run.rebalance()
    else:
        fresh = partition_shards(plain, AUTO, coords)
        some = sample_of(len(origin))
        pairs = np.concatenate(problem.comm.allgather(np.c_[fresh[some], origin[some]][origin[some] >= 0]))
        if problem.rows.fixed is None:
            fresh = matching(pairs[:, 0], pairs[:, 1], kinds_of(instance.limit))[fresh]
        run = RankUncoarsening(moving, preset, fresh)
    blocks = run.finish().state.blocks
    if instance.step:
        timed = calibrated(replace(moving, step=instance.step), [instance.finest], blocks)
        blocks = RankUncoarsening(timed, AUTO.for_step(), blocks).cycled().state.blocks
    return problem.active.astype(np.int32)[route.restore(blocks)]
