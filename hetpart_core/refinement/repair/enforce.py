"""Keeps the promise: memory always, the limits where they can be reached, and no PU idle."""

import numpy as np

from hetpart_core.model.metrics import block_contents
from hetpart_core.model.problem import Problem, Terms
from hetpart_core.model.scaling import rescaled
from hetpart_core.refinement.repair.filling import fill_empty_blocks


def enforced_limits(terms: Terms) -> np.ndarray:
    """The limits, but negative for an idle PU: it gets no vertex, not even a weightless one."""
    return np.where((terms.limits == 0) & (terms.capacity == 0), -1.0, terms.limits)


def needs_fitting(terms: Terms, counts: np.ndarray, loads: np.ndarray, used: np.ndarray) -> bool:
    """From the vertices, the work and the size in each block."""
    return bool(((counts > 0) & ((loads > enforced_limits(terms)) | (used > terms.capacity))).any())


def repair_blocks(problem: Problem, blocks: np.ndarray, *, renumber: bool = False) -> np.ndarray:
    """Returns the same array if it is valid, or else a mended copy. Raises `DoesNotFitError` if it fails."""
    if problem.fixed is not None:
        from hetpart_core.refinement.repair.pinning import pin

        blocks = pin(rescaled(problem), blocks, renumber=renumber)
    return _within_memory(problem, _repaired(rescaled(problem), blocks))


def connect_blocks(problem: Problem, blocks: np.ndarray) -> np.ndarray:
    """Returns repaired blocks in as few pieces as limits and memory allow."""
    from hetpart_core.refinement.repair.connecting import connect
    from hetpart_core.refinement.repair.phases import connect_phases

    join = connect if problem.phases is None else connect_phases
    return _within_memory(problem, join(scaled := rescaled(problem), blocks, enforced_limits(scaled)))


def _within_memory(problem: Problem, blocks: np.ndarray) -> np.ndarray:
    """Sums of the user's own sizes may round differently from those of the rescaled ones."""
    if (
        problem.graph.size is problem.graph.work
        or (block_contents(problem, blocks)[2] <= problem.capacity).all()
    ):
        return blocks
    return _repaired(problem, blocks)


def _repaired(problem: Problem, blocks: np.ndarray) -> np.ndarray:
    if problem.phases is None:
        return fitted(problem, blocks, enforced_limits(problem))
    from hetpart_core.refinement.repair.phases import repair_phases

    return repair_phases(problem, blocks, enforced_limits(problem))


def fitted(problem: Problem, blocks: np.ndarray, limits: np.ndarray) -> np.ndarray:
    counts, loads, used = block_contents(problem, blocks)
    if not counts.all():
        blocks = fill_empty_blocks(problem, blocks, limits)
    if needs_fitting(problem, counts, loads, used):
        from hetpart_core.refinement.repair.fitting import fit

        blocks = fill_empty_blocks(problem, fit(problem, blocks, limits), limits)
    return blocks
