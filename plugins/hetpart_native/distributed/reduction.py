"""Contracts the edges that are far heavier than all others (`multilevel/reduction.py`), on any ranks."""

from dataclasses import replace

import numpy as np

from hetpart_core.distributed.groups import group_rows, quotient_rows
from hetpart_core.distributed.messages import fetch, greatest
from hetpart_core.distributed.pieces import piece_roots_on_ranks
from hetpart_core.distributed.problem import DistributedProblem
from hetpart_core.kernels.random import sample_of
from hetpart_native.multilevel.reduction import below_gap, is_worthwhile
from hetpart_native.settings import ReductionSettings


def reduced(
    problem: DistributedProblem, settings: ReductionSettings
) -> tuple[DistributedProblem, np.ndarray] | None:
    """Returns the problem of the clusters, and the cluster of each own row, if there are any to make."""
    comm, rows = problem.comm, problem.rows
    if rows.edge_weights is None or problem.objective == "time":
        return None
    stride = max(1, round(rows.bounds[-1] / max(rows.n, 1)))
    sample = np.concatenate(comm.allgather(rows.edge_weights[sample_of(len(rows.indices))[::stride]]))
    if (threshold := below_gap(sample, settings)) is None:
        return None
    heavy = rows.edge_weights > threshold
    if rows.fixed is not None:
        heavy &= np.repeat(rows.fixed, np.diff(rows.indptr)) == fetch(
            comm, rows.bounds, rows.fixed, rows.indices
        )
    groups = group_rows(comm, rows._replace(together=piece_roots_on_ranks(comm, rows, heavy), dofs=1))
    merged = quotient_rows(comm, rows, groups)
    heaviest = float(greatest(comm, merged.work.max(initial=0)))
    if not is_worthwhile(
        merged.bounds[-1] / rows.bounds[-1], heaviest, problem.targets[problem.active], settings
    ):
        return None
    merged = merged if rows.fixed is None else merged._replace(fixed=groups.max(rows.fixed))
    return replace(problem, rows=merged, previous=None), groups.keys
