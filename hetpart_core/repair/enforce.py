"""Keeps the promise: memory always, the limits where they can be reached, and no PU idle."""

import numpy as np

from hetpart_core.metrics import block_weights
from hetpart_core.model.problem import Problem
from hetpart_core.repair.filling import fill_empty_blocks


def repair_blocks(problem: Problem, blocks: np.ndarray, *, connected: bool = False) -> np.ndarray:
    """The same array if it is valid, or else a mended copy. Raises `DoesNotFitError` if none is found."""
    # An idle PU gets no vertex, not even a weightless one.
    limits = np.where((problem.limits == 0) & (problem.capacity == 0), -1.0, problem.limits)
    counts = np.bincount(blocks, minlength=problem.k)
    loads, used = block_weights(problem, blocks)
    if not counts.all():
        blocks = fill_empty_blocks(problem, blocks, limits)
    if ((counts > 0) & ((loads > limits) | (used > problem.capacity))).any():
        from hetpart_core.repair.fitting import fit

        blocks = fill_empty_blocks(problem, fit(problem, blocks, limits), limits)
    if connected:
        from hetpart_core.repair.connecting import connect

        blocks = connect(problem, blocks, limits)
    return blocks
