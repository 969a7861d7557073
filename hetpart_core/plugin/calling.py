"""Calls one algorithm in this process, and checks the form of its answer."""

from typing import Any

import numpy as np

from hetpart_core.errors import HetpartError, InputError, PartitionerError
from hetpart_core.model.blocks import checked_blocks
from hetpart_core.model.problem import Context, Problem
from hetpart_core.plugin.chain import Step
from hetpart_core.plugin.registry import Registry, describe
from hetpart_core.plugin.timing import timed


def call(step: Step, problem: Context, blocks: np.ndarray | None, registry: Registry) -> tuple[Any, float]:
    """The unchecked answer of a partitioner, or with `blocks` of a refiner, and its own seconds."""
    run = step.algorithm.run if isinstance(problem, Problem) else step.algorithm.distributed
    assert run is not None
    start = () if blocks is None else (blocks.copy(),)
    try:
        with registry.quiet(registry.origin(step.algorithm)):
            return timed(lambda: run(problem, *start, **step.options))
    except HetpartError:
        raise
    except (Exception, SystemExit) as error:
        raise PartitionerError(
            f"{step.algorithm.name} failed: {describe(error)}{_by(step, registry)}"
        ) from error


def checked_answer(answer: Any, step: Step, n: int, k: int, registry: Registry) -> np.ndarray:
    try:
        if answer is None:
            raise InputError("it returned None")
        return checked_blocks(answer, n, k) if n or np.size(answer) else np.empty(0, np.int32)
    except InputError as error:
        raise PartitionerError(
            f"{step.algorithm.name} gave an invalid answer: {error}{_by(step, registry)}"
        ) from None


def _by(step: Step, registry: Registry) -> str:
    origin = registry.origin(step.algorithm)
    return f" (plugin {origin})" if origin else ""
