"""Keeps the promise: memory always, the limits where they can be reached, and no PU idle."""

from dataclasses import replace

import numpy as np

from hetpart_core.kernels.csr import PHASES
from hetpart_core.model.constraints import FREE, moved_fixed
from hetpart_core.model.graph import csr_of
from hetpart_core.model.metrics import block_weights
from hetpart_core.model.problem import Problem
from hetpart_core.model.resources import Resources, resources_of
from hetpart_core.refinement.relabelling import kinds_of, relabelled

# The other imports stand in the functions. Most answers need no repair, and so none of its kernels.


def repair_blocks(problem: Problem, blocks: np.ndarray) -> np.ndarray:
    """Returns the same array if it is valid, or else a mended copy. Raises `DoesNotFitError` if it fails."""
    resources = resources_of(problem, problem.graph)
    return _within_memory(problem, _repaired(problem, resources, pinned(problem, blocks)))


def pinned(problem: Problem, blocks: np.ndarray, *, renumber: bool = False) -> np.ndarray:
    """Returns the blocks with every fixed vertex on its PU.

    A partitioner that knows nothing of fixed vertices numbers its blocks anyhow. `renumber` first gives each
    block to the like PU that most of its fixed vertices belong on.
    """
    fixed = problem.fixed
    if fixed is None or not (moved := moved_fixed(fixed, blocks)):
        return blocks
    own = (
        relabelled(blocks, fixed, kinds_of(resources_of(problem, problem.graph).limit))
        if renumber
        else blocks
    )
    return np.where(fixed > FREE, fixed, own if moved_fixed(fixed, own) < moved else blocks).astype(np.int32)


def shift_blocks(problem: Problem, blocks: np.ndarray) -> np.ndarray:
    """Returns a copy whose borders have moved toward the limits, as far as that goes."""
    from hetpart_core.refinement.rebalance import rebalance
    from hetpart_core.refinement.state import make_state

    resources = resources_of(problem, problem.graph)
    state = make_state(resources.weights, blocks.copy(), resources.limit, threads=problem.threads)
    graph = csr_of(problem.graph, resources.weights, problem.threads)
    rebalance(graph, state, problem.threads, anywhere=False, smoothed=problem.smoothed)
    return state.blocks


def connect_blocks(problem: Problem, blocks: np.ndarray) -> np.ndarray:
    """Returns repaired blocks in as few pieces as limits and memory allow."""
    from hetpart_core.refinement.repair.connecting import connect

    resources = resources_of(problem, problem.graph)
    graph = csr_of(problem.graph, resources.weights, problem.threads)
    thorough = problem.smoothed or problem.phases is not None
    return _within_memory(problem, connect(graph, blocks, resources.limit, problem.threads, thorough))


def _within_memory(problem: Problem, blocks: np.ndarray) -> np.ndarray:
    """Repairs once more by the user's own sizes, if they round differently from the work and overflow."""
    if (
        problem.graph.size is problem.graph.work
        or (block_weights(problem, blocks)[1] <= problem.capacity).all()
    ):
        return blocks
    return _repaired(problem, resources_of(replace(problem, work_capacity=None), problem.graph), blocks)


def _repaired(problem: Problem, resources: Resources, blocks: np.ndarray) -> np.ndarray:
    from hetpart_core.refinement.state import make_state

    state = make_state(resources.weights, blocks, resources.limit, threads=problem.threads)
    if state.count.all() and state.feasible():
        return blocks
    from hetpart_core.refinement.repair.fitting import fit, fit_phases

    graph = csr_of(problem.graph, resources.weights, problem.threads)
    return (fit_phases if len(state.load) > PHASES else fit)(problem, graph, resources, blocks)
