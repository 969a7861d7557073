"""Runs one step of a chain and checks the form of its answer."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetpart_core.errors import HetpartError, InputError, PartitionerError
from hetpart_core.model.blocks import checked_blocks
from hetpart_core.model.problem import Problem
from hetpart_core.plugin.chain import Step
from hetpart_core.plugin.registry import Registry


@dataclass(frozen=True)
class Launch:
    """How worker processes are started."""

    timeout: float | None = None  # seconds for each step
    launcher: str | None = None  # the command that starts MPI ranks


class Answer(NamedTuple):
    blocks: np.ndarray
    seconds: float  # the algorithm's own
    handover_seconds: float  # starting workers and converting data


def run_step(
    step: Step, problem: Problem, blocks: np.ndarray | None, registry: Registry, launch: Launch
) -> Answer:
    """Run a partitioner, or with `blocks` a refiner."""
    name, run = step.algorithm.name, step.algorithm.run
    if run is None:
        raise PartitionerError(f"{name} has no run function")
    start = time.perf_counter()
    try:
        answer = (
            run(problem, **step.options) if blocks is None else run(problem, blocks.copy(), **step.options)
        )
    except HetpartError:
        raise
    except Exception as error:
        raise PartitionerError(f"{name} failed: {type(error).__name__}: {error}") from error
    seconds = time.perf_counter() - start
    try:
        return Answer(checked_blocks(answer, problem.graph.n, problem.k), seconds, 0.0)
    except InputError as error:
        raise PartitionerError(f"{name} gave an invalid answer: {error}") from None
