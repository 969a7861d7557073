"""Hands an outside MPI library its rows: slices of a whole graph, or the rows where they lie."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from hetpart_core.distributed.messages import even_bounds, shifting
from hetpart_core.model.graph import Graph
from hetpart_core.model.problem import Problem
from hetpart_core.model.rows import Rows, own_rows
from hetpart_core.plugin.parts import Parts, on_parts

Tool = Callable[..., np.ndarray]


def on_rows(tool: Tool, least: int = 1) -> Callable[..., np.ndarray | None]:
    """Make both `run` and `distributed` of the collective `tool(problem, parts, comm, rows, **options)`.

    As `on_parts`, but the tool returns the parts of this rank's `rows`, and a refiner's `start`, which
    follows `rows`, is theirs too. Each rank of `comm` has `least` rows or more, unless it is the only
    one; the other ranks sit out. Declare the algorithm with `mpi=True`.
    """

    @on_parts
    @functools.wraps(tool)
    def run(problem: Any, parts: Parts, *start: np.ndarray, **options: Any) -> np.ndarray | None:
        bound = functools.partial(tool, problem, parts, **options)
        if isinstance(problem, Problem):
            return _sliced(problem.graph, bound, least, *start)
        return _in_place(problem.comm, problem.rows, bound, least, *start)

    return run


def _in_place(comm: Any, rows: Rows, tool: Tool, least: int, *start: np.ndarray) -> np.ndarray:
    """Calls the tool on the ranks' own rows, evened out first if a rank has some but fewer than `least`."""
    n, counts = int(rows.bounds[-1]), np.diff(rows.bounds)
    if counts[counts > 0].min() >= least:
        return _on_ranks_with_rows(comm, rows, tool, *start)
    takers = max(1, min(comm.size, n // least))
    bounds = np.append(even_bounds(n, takers), np.full(comm.size - takers, n))
    plan = shifting(comm, rows.bounds, bounds)
    return plan.reply(_on_ranks_with_rows(comm, plan.send_rows(rows), tool, *map(plan.send, start)))


def _on_ranks_with_rows(comm: Any, rows: Rows, tool: Tool, *start: np.ndarray) -> np.ndarray:
    busy = comm.Split(int(rows.n > 0))
    answer = tool(busy, rows._replace(bounds=np.unique(rows.bounds)), *start) if rows.n else np.empty(0)
    busy.Free()
    return np.asarray(answer, np.int32)


def _sliced(graph: Graph, tool: Tool, least: int, *start: np.ndarray) -> np.ndarray | None:
    """Calls the tool on even slices, and joins its answers on the first rank."""
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    size = max(1, min(world.size, graph.n // least))
    comm = world.Split(0 if world.rank < size else MPI.UNDEFINED)
    if world.rank >= size:
        return None
    bounds = even_bounds(graph.n, size)
    starts = [parts[bounds[comm.rank] : bounds[comm.rank + 1]] for parts in start]
    own = np.ascontiguousarray(tool(comm, own_rows(graph, bounds, comm.rank), *starts), np.int32)
    joined = None if comm.rank else np.empty(graph.n, np.int32)
    comm.Gatherv(own, None if comm.rank else (joined, np.diff(bounds)))
    comm.Free()
    return joined


def unit_coords(comm: Any, rows: Rows) -> np.ndarray:
    """Returns the coordinates scaled into the unit box, where float32 is safe. It is collective."""
    assert rows.coords is not None
    halved = rows.coords / 2  # so that no difference overflows
    low = np.min(comm.allgather(halved.min(axis=0, initial=np.inf)), axis=0)
    shifted = halved - low
    return np.ldexp(shifted, -np.frexp(max(comm.allgather(shifted.max(initial=0))))[1])
