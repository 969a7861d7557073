"""Hands the rows to an outside MPI library where they lie."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hetpart_core.distributed.messages import even_bounds, offsets, shifting
from hetpart_core.distributed.problem import DistributedProblem
from hetpart_core.mpi.rows import Rows
from hetpart_core.plugin.parts import Parts, parts_of

Tool = Callable[[Any, Rows, Parts, np.ndarray | None], np.ndarray]


def in_place(
    problem: DistributedProblem, tool: Tool, least: int, blocks: np.ndarray | None = None
) -> np.ndarray:
    """The PUs that the collective `tool(comm, rows, parts, start)` gives this rank's rows.

    Ranks without rows sit out. Only if one has fewer than `least` are the rows first evened out.
    """
    comm, rows = problem.comm, problem.rows
    n, counts = int(rows.bounds[-1]), np.diff(rows.bounds)
    parts = parts_of(problem.targets, problem.limits, problem.active, n)
    if parts.k == 1:
        return np.full(rows.n, parts.pus[0])
    start = None if blocks is None else parts.adopt(blocks, problem.k)
    if counts[counts > 0].min() >= least:
        return parts.restore(_on_ranks_with_rows(comm, tool, rows, parts, start))

    takers = max(1, min(comm.size, n // least))
    bounds = np.append(even_bounds(n, takers), np.full(comm.size - takers, n))
    post = shifting(comm, rows.bounds, bounds)
    indptr = offsets(post.send(np.diff(rows.indptr)))
    entries = post.of_entries(rows.indptr, indptr)
    evened = Rows(
        bounds,
        indptr,
        entries.send(rows.indices),
        None if rows.edge_weights is None else entries.send(rows.edge_weights),
        post.send(rows.work),
        post.send(rows.size),
        None if rows.coords is None else post.send(rows.coords),
    )
    start = None if start is None else post.send(start)
    return parts.restore(post.reply(_on_ranks_with_rows(comm, tool, evened, parts, start)))


def _on_ranks_with_rows(
    comm: Any, tool: Tool, rows: Rows, parts: Parts, start: np.ndarray | None
) -> np.ndarray:
    busy = comm.Split(int(rows.n > 0))
    answer = tool(busy, rows._replace(bounds=np.unique(rows.bounds)), parts, start) if rows.n else np.empty(0)
    busy.Free()
    return np.asarray(answer, np.int32)
