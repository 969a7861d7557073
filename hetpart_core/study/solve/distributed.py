"""Runs and times SpMV and conjugate gradients on an MPI communicator, one rank for each PU."""

from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from hetpart_core.distributed.halo import HaloPlan, plan_halo
from hetpart_core.distributed.messages import shifting, total
from hetpart_core.study.solve.cg import LocalCG, dot
from hetpart_core.study.solve.outcome import Solution
from hetpart_core.study.solve.system import Share, System

SPMV_RUNS = 15
SMALLEST_RESIDUAL = 1e-100  # iterating further would underflow


class Task(NamedTuple):
    """What the ranks are asked to do."""

    slowdowns: list[float]  # by rank; 1 for the speed of its core
    emulated: bool
    iterations: int
    tolerance: float


class Pace:
    """Adds up the time of computing, and stretches each piece of it as a slower PU would."""

    def __init__(self, slowdown: float) -> None:
        self.slowdown = slowdown
        self.seconds = 0.0

    def run(self, compute: Callable[..., Any], *arguments: float) -> Any:
        start = perf_counter()
        value = compute(*arguments)
        now = perf_counter()
        end = start + (now - start) * self.slowdown
        while now < end:  # sleeping is too coarse, and lets the core's clock drop
            now = perf_counter()
        self.seconds += now - start
        return value


def solve_on(comm: Any, request: tuple[System, Task] | None) -> Solution | None:
    """Collective. Rank 0 brings the request and gets the solution, whose `x` is rank after rank."""
    task: Task = comm.bcast(request and request[1])
    share, plan = _dealt(comm, request[0] if request else None)
    local = share.solver(plan.columns, len(plan.ghosts))
    spmv_seconds, words = _time_spmv(comm, plan, local, task.slowdowns[comm.rank])
    laps = _iterate(comm, plan, local, task)

    local.direction[:] = local.x
    _multiply(comm, plan, local, Pace(1.0))
    error = share.rhs - local.product[: len(share.rhs)]
    residual = float(total(comm, dot(error, error)) / total(comm, dot(share.rhs, share.rhs))) ** 0.5
    gathered = comm.gather((spmv_seconds, words, laps, local.x, len(share.indptr) - 1))
    if gathered is None:
        return None
    spmv_seconds_by_pu, words_by_pu, laps_by_pu, parts, rows = zip(*gathered, strict=True)
    whole, compute = np.moveaxis(np.array(laps_by_pu), 2, 0)
    return Solution(
        k=comm.size,
        modelled=False,
        emulated=task.emulated,
        seconds_per_iteration=float(np.median(whole, axis=1).max()),
        seconds_per_spmv=float(np.median(np.max(spmv_seconds_by_pu, axis=0))),
        words_per_spmv=sum(words_by_pu),
        rows=list(rows),
        compute_seconds=np.median(compute, axis=1).tolist(),
        wait_seconds=np.median(whole - compute, axis=1).tolist(),
        iterations=len(laps),
        converged=residual <= task.tolerance,
        residual=residual,
        x=np.concatenate(parts),
    )


def _dealt(comm: Any, system: System | None) -> tuple[Share, HaloPlan]:
    """Sends each rank its share from rank 0."""
    *bounds, ridge = comm.bcast(system and (system.rows, system.columns, system.ridge))
    by_row, by_column = (shifting(comm, np.append(0, np.full(comm.size, own[-1])), own) for own in bounds)
    matrix = system.matrix if system else sp.csr_array((1, 1))
    indptr, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    rows = by_row.send_csr(indptr if system else indptr[:1], columns, matrix.data)
    rhs = by_column.send(system.rhs if system else np.zeros(0))
    plan = plan_halo(comm, len(rhs), rows[1])
    return Share(plan.first, rows[0], rows[1], rows[2], rhs, ridge), plan


def _multiply(comm: Any, plan: HaloPlan, local: LocalCG, pace: Pace) -> float:
    plan.exchange(comm, local.with_ghosts)
    curvature: float = pace.run(local.multiply)
    if local.ridge is not None:
        plan.fold(comm, local.product)
    return curvature


def _time_spmv(comm: Any, plan: HaloPlan, local: LocalCG, slowdown: float) -> tuple[list[float], int]:
    """Also warms up the caches and the connections for the iterations."""
    pace, seconds = Pace(slowdown), []
    for _ in range(SPMV_RUNS):
        comm.Barrier()
        start = perf_counter()
        words = plan.exchange(comm, local.with_ghosts)
        pace.run(local.spmv)
        seconds.append(perf_counter() - start)
    return seconds, words


def _iterate(comm: Any, plan: HaloPlan, local: LocalCG, task: Task) -> list[tuple[float, float]]:
    """The seconds of each iteration, and how many of them went into computing."""
    squared = float(total(comm, dot(local.residual, local.residual)))
    goal = squared * max(task.tolerance, SMALLEST_RESIDUAL) ** 2
    laps = []
    for _ in range(task.iterations):
        pace, start = Pace(task.slowdowns[comm.rank]), perf_counter()
        alpha = squared / float(total(comm, _multiply(comm, plan, local, pace)))
        before, squared = squared, float(total(comm, pace.run(local.descend, alpha)))
        pace.run(local.turn, squared / before)
        laps.append((perf_counter() - start, pace.seconds))
        if squared <= goal:
            break
    return laps
