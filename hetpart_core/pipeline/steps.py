"""Runs the steps of a chain and repairs each answer, for one process and for ranks alike."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from hetpart_core.errors import InputError, warn
from hetpart_core.model.graph import Graph
from hetpart_core.model.metrics import Metrics
from hetpart_core.model.problem import Terms
from hetpart_core.model.result import Run
from hetpart_core.model.rows import Rows
from hetpart_core.pipeline.judging import score_of
from hetpart_core.plugin.chain import Chain, Step
from hetpart_core.progress import stage


def run_steps(
    chain: Chain,
    terms: Terms,
    vertices: Graph | Rows,
    run: Callable[[Step, np.ndarray | None], tuple[np.ndarray, float]],
    repair: Callable[[Step, np.ndarray], np.ndarray] | None,
    measure: Callable[[np.ndarray], Metrics],
    comm: Any = None,
    members: np.ndarray | None = None,
    connect: Callable[[np.ndarray], np.ndarray] | None = None,
) -> tuple[Run, np.ndarray, np.ndarray]:
    """How it went, the blocks, and the last step's own answer. With `comm` the call is collective.

    `run` gives a step's checked answer and the algorithm's own seconds. Every answer is repaired, so each
    refiner starts from a valid partition. A group that repair moves counts as its `members`. The answer
    of a refiner that states its objectives is dropped if it is worse than what the refiner got.
    """
    n = int(vertices.bounds[-1]) if isinstance(vertices, Rows) else vertices.n
    if chain.needs_coords and vertices.coords is None:
        raise InputError(f"{chain.name} needs coordinates and the graph has none; give them, or use auto")
    if comm is None:  # ranks have asked already, where they could still fail together
        chain.check_available()
    if n < terms.k:
        units = "vertices" if members is None else "groups"
        warn(f"there are more blocks ({terms.k}) than {units} ({n}), so some PUs stay empty")
    blocks, seconds, repaired = None, np.zeros(3), 0
    for step in chain.steps:
        stage(f"Running {step.algorithm.name}" + ("" if comm is None else f" on {comm.size} ranks"))
        start = time.perf_counter()
        given, (answer, own) = blocks, run(step, blocks)
        blocks, answered = answer, time.perf_counter()
        if repair:
            stage("Checking memory and limits")
            blocks = repair(step, answer)
        if given is not None and step.algorithm.objectives is not None:
            if score_of(measure(blocks), terms.objective) > score_of(measure(given), terms.objective):
                blocks = answer = given
        if connect and step is chain.steps[-1]:
            blocks = connect(blocks)
        moved = 0 if blocks is answer else np.sum((blocks != answer) * (1 if members is None else members))
        figures = own, answered - start, time.perf_counter() - answered, moved
        by_rank = np.array([figures] if comm is None else comm.allgather(figures))
        own, whole, repairing = by_rank[:, :3].max(axis=0)
        seconds += own, max(whole - own, 0.0), repairing if repair else 0.0
        repaired += int(by_rank[:, 3].sum())
    assert blocks is not None
    own, handover, repairing = seconds.tolist()
    return Run(chain.name, terms.seed, own, handover, repairing, repaired), blocks, answer
