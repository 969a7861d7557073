"""Repairs a partition with phases: memory always, and each phase's limits as far as that goes."""

from dataclasses import replace

import numpy as np

from hetpart_core.model.counting import phase_loads
from hetpart_core.model.graph import csr_of
from hetpart_core.model.problem import Problem
from hetpart_core.refinement.assignment import assign
from hetpart_core.refinement.phases import balance_phases
from hetpart_core.refinement.repair.connecting import connect, count_pieces
from hetpart_core.refinement.repair.enforce import fitted
from hetpart_core.refinement.repair.pinning import pinned_of


def repair_phases(problem: Problem, blocks: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Blocks that are full in memory can change their mixture only by overflowing for a while."""
    return _balanced(problem, _balanced(problem, blocks, limits, strict=False), limits, strict=True)


def connect_phases(problem: Problem, blocks: np.ndarray, limits: np.ndarray) -> np.ndarray:
    trial, graph = _balanced(problem, connect(problem, blocks, limits), limits, True), csr_of(problem.graph)
    fewer = count_pieces(graph, trial) < count_pieces(graph, blocks)
    return trial if fewer and _excess(problem, trial) <= _excess(problem, blocks) else blocks


def _excess(problem: Problem, blocks: np.ndarray) -> float:
    assert problem.phases is not None
    over = np.maximum(phase_loads(problem.phases, blocks, problem.k) - problem.phase_limits, 0)
    return float((over.sum(axis=1) / np.maximum(problem.phases.sum(axis=0), 1e-300)).sum())


def _balanced(problem: Problem, blocks: np.ndarray, limits: np.ndarray, strict: bool) -> np.ndarray:
    assert problem.phases is not None and problem.phase_limits is not None
    unlimited = np.where(limits < 0, limits, np.inf)
    if _excess(problem, blocks):
        graph, blocks = csr_of(problem.graph, problem.threads), blocks.copy()
        state, pinned = assign(graph, blocks, unlimited, problem.capacity), pinned_of(problem)
        balance_phases(graph, state, problem.phases, problem.phase_limits, pinned=pinned, strict=strict)
    return fitted(replace(problem, limits=np.maximum(unlimited, 0)), blocks, unlimited)
