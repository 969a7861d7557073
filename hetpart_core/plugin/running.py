"""Runs one step of a chain: here, in a worker process, or on MPI ranks."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core.errors import HetpartError, PartitionerError
from hetpart_core.model.options import Settings
from hetpart_core.model.problem import Problem
from hetpart_core.plugin.calling import call, checked_answer
from hetpart_core.plugin.chain import Step
from hetpart_core.plugin.registry import Registry
from hetpart_core.progress import logger
from hetpart_core.runtime.handover import delegate
from hetpart_core.runtime.job import Job
from hetpart_core.runtime.world import abort, job_world


def run_step(
    problem: Problem, registry: Registry, settings: Settings, step: Step, blocks: np.ndarray | None
) -> tuple[np.ndarray, float]:
    """The checked answer of a partitioner, or with `blocks` of a refiner, and its own seconds."""
    name, mpi = step.algorithm.name, step.algorithm.mpi
    if problem.ranks > 1 and step.algorithm.distributed and not mpi:
        logger.warning("%s runs in this one process, which holds the whole graph.", name)
    if step.algorithm.worker or mpi or settings.timeout is not None:
        request = partial(_in_worker, name, step.options, registry.files, problem, blocks)
        with Job(problem.ranks if mpi else None, settings.launcher) as job:
            return delegate(job, request, name, settings.timeout, quote=True)
    answer, seconds = call(step, problem, blocks, registry)
    return checked_answer(answer, step, problem.graph.n, problem.k, registry), seconds


def _in_worker(
    name: str, options: dict[str, Any], plugins: tuple[Path, ...], problem: Problem, blocks: np.ndarray | None
) -> tuple[np.ndarray, float] | None:
    """The first rank's answer counts, and the slowest rank's time."""
    with warnings.catch_warnings(action="ignore"):  # the caller has reported faulty plugins
        registry = Registry(plugins)
    table = registry.partitioners if blocks is None else registry.refiners
    if name.lower() not in table:
        raise PartitionerError("; ".join([f"the worker cannot find {name}", *registry.faults]))
    step = Step(table[name.lower()], options)
    comm = job_world(problem.ranks) if step.algorithm.mpi else None
    try:
        answer, seconds = call(step, problem, blocks, registry)
    except HetpartError as error:
        if comm is not None and comm.size > 1:
            abort(comm, error)
        raise
    if comm is not None:
        seconds = max(comm.allgather(seconds))
        if comm.rank:
            return None
    return checked_answer(answer, step, problem.graph.n, problem.k, registry), seconds
