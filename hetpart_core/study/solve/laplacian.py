"""From a graph and a partition to a timed solve, measured or modelled."""

import dataclasses
import warnings
from typing import Any, Unpack

import numpy as np

from hetpart_core.distributed.failing import on_first_rank
from hetpart_core.errors import HetpartWarning, InputError, warn
from hetpart_core.kernels.cores import cores_for_ranks
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.model.blocks import checked_blocks
from hetpart_core.model.borders import Borders
from hetpart_core.model.graph import Graph
from hetpart_core.model.keywords import takes_options
from hetpart_core.model.machine import Machine
from hetpart_core.model.options import Settings, SolveOptions
from hetpart_core.model.problem import make_problem
from hetpart_core.pipeline.local import make_graph
from hetpart_core.progress import stage
from hetpart_core.runtime.handover import delegate
from hetpart_core.runtime.job import Job
from hetpart_core.runtime.launcher import may_span_hosts
from hetpart_core.study.solve.outcome import Solution
from hetpart_core.workloads import settings_of


@takes_options()
def solve_laplacian(
    graph: Any, blocks: Any, machine: MachineLike, *, comm: Any = None, **keywords: Unpack[SolveOptions]
) -> Solution:
    """Time SpMV and CG on the graph's shifted Laplacian, with one MPI rank for each PU.

    An unsymmetric matrix, a hypergraph or shared points give a matrix A of ones in their own pattern. CG then
    solves the shifted normal equations, with a product by A and one by its transpose in each iteration.

    Args:
        graph, machine: As for `partition`.
        blocks: The PU of each vertex.
        comm: An mpi4py communicator. The call is then collective and starts no ranks. Only the arguments of
            rank 0 count, and only its solution has `x`.
        **keywords: The `SolveOptions`, such as `emulate`, `model`, `workload`, `iterations` and `tolerance`.

    Returns:
        An object with the solution `x`, and with the figures of `hetpart solve --json` as attributes.

    Raises:
        HetpartError: The blocks or an option are wrong, or the ranks cannot be started.

    Example:
        >>> graph = hp.generate_graph("grid2d", 100)
        >>> hp.solve_laplacian(graph, np.arange(100) // 50, hp.Machine([1, 1]), model=True).words_per_spmv
        20
    """
    from hetpart_core.study.solve.distributed import Task, solve_on
    from hetpart_core.study.solve.model import model_iteration
    from hetpart_core.study.solve.system import build_system

    solution = request = None
    with on_first_rank(comm) as first:
        if first:
            settings, machine = settings_of(keywords), read_machine(machine)
            if not 1e-12 <= settings.shift <= 1e12:
                raise InputError(
                    "the shift must be from 1e-12 to 1e12; without one the Laplacian is singular"
                )
            graph = make_graph(graph, keywords)
            blocks = checked_blocks(blocks, graph.n, machine.k)
            model = _use_model(settings.model, machine.k, settings.launcher, comm)
            slowdown = _slowdown(machine, blocks) if settings.emulate or model else np.ones(machine.k)
            borders = _borders(graph, machine, settings)
            if model:
                stage("Modelling an iteration")
                solution = model_iteration(borders, blocks, machine, slowdown, settings)
            else:
                if "workload" in settings.stated:
                    warn("these are the times of CG, as a workload counts only in the model")
                stage("Dealing out the rows")
                system, order = build_system(graph, blocks, borders.owners(blocks), machine.k, settings.shift)
                stage(f"Solving on {machine.k} ranks")
                task = Task(slowdown.tolist(), settings.emulate, settings.iterations, settings.tolerance)
                request = system, task
    if comm is not None:
        if comm.bcast(request is not None):
            solution = solve_on(comm, request)
        summary = comm.bcast(solution and dataclasses.replace(solution, x=None))
        solution = solution or summary
    elif request:
        with Job(len(slowdown), settings.launcher) as job:
            solution = delegate(job, request, "the solver", settings.timeout, on_ranks=solve_on)
    assert solution is not None
    return solution if solution.x is None else dataclasses.replace(solution, x=solution.x[np.argsort(order)])


def _borders(graph: Graph, machine: Machine, settings: Settings) -> Borders:
    """Memory has no part in a solve, so it must not refuse one."""
    unlimited = machine.replace(memory=None)
    with warnings.catch_warnings(action="ignore", category=HetpartWarning):
        problem = make_problem(graph, unlimited, settings)
    return Borders(problem, problem.graph)


def _use_model(model: bool | None, k: int, launcher: str | None, comm: Any) -> bool:
    if comm is not None:
        if not model and comm.size != k:
            raise InputError(f"the machine has {k} PUs and needs as many ranks, not {comm.size}")
        return bool(model)
    crowded = k > cores_for_ranks() and not may_span_hosts(launcher)
    if crowded and model is None:
        warn(f"{k} PUs are more than the {cores_for_ranks()} cores here, so the times are modelled")
    elif crowded and not model:
        warn(f"{k} ranks share {cores_for_ranks()} cores, so their times say little")
    return crowded if model is None else model


def _slowdown(machine: Machine, blocks: np.ndarray) -> np.ndarray:
    """Return how many times slower each PU is than a core here, which stands for the fastest."""
    used = np.bincount(blocks, minlength=machine.k) > 0
    stuck = used & (machine.speed == 0)
    if stuck.any():
        raise InputError(f"PU {stuck.argmax()} has speed 0 and would never finish its vertices")
    return np.divide(machine.speed.max(), machine.speed, out=np.ones(machine.k), where=used)
