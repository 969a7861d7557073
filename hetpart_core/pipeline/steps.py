"""Runs the steps of a chain and repairs each answer, for one process and for ranks alike."""

import logging
import time
from collections.abc import Callable
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.errors import InputError, warn
from hetpart_core.model.graph import Graph
from hetpart_core.model.problem import Context
from hetpart_core.model.result import Run
from hetpart_core.model.rows import Rows
from hetpart_core.plugin.chain import Chain, Step
from hetpart_core.progress import logger, stage
from hetpart_core.refinement.refiner import Score, report, run_refiner


class Runner(NamedTuple):
    """How one process or many ranks carry out the steps."""

    run: Callable[[Step, np.ndarray | None], tuple[np.ndarray, float]]  # the answer and its own seconds
    repair: Callable[[Step, np.ndarray], np.ndarray] | None
    score: Callable[[np.ndarray], Score]
    connect: Callable[[np.ndarray], np.ndarray] | None = None
    comm: Any = None  # with it, all of these are collective


def run_steps(
    chain: Chain, context: Context, vertices: Graph | Rows, runner: Runner, members: np.ndarray | None = None
) -> tuple[Run, np.ndarray, np.ndarray]:
    """Returns how it went, the blocks, and the last step's own answer.

    Every answer is repaired, so each refiner starts from a valid partition. A group that repair moves counts
    as its `members`. A refiner that states its objectives is rolled back if it makes the partition worse.
    """
    comm, verbose = runner.comm, logger.isEnabledFor(logging.DEBUG)
    n = int(vertices.bounds[-1]) if isinstance(vertices, Rows) else vertices.n
    if chain.needs_coords and vertices.coords is None:
        raise InputError(f"{chain.name} needs coordinates and the graph has none; give them, or use auto")
    if comm is None:  # ranks have asked already, where they could still fail together
        chain.check_available()
    if n < context.k:
        units = "vertices" if members is None else "groups"
        warn(f"there are more blocks ({context.k}) than {units} ({n}), so some PUs stay empty")
    _warn_of_ignored_objective(chain, context, runner)
    warn_of_assumed_figures(context)
    verbose = verbose if comm is None else any(comm.allgather(verbose))
    answers, figures = [], []

    def carry_out(step: Step, given: np.ndarray | None) -> np.ndarray:
        stage(f"Running {step.algorithm.name}" + ("" if comm is None else f" on {comm.size} ranks"))
        start = time.perf_counter()
        answer, own = runner.run(step, given)
        answers.append(answer)
        figures.append([own, max(time.perf_counter() - start - own, 0.0), 0.0, 0])
        return mended(partial(runner.repair, step), answer) if runner.repair else answer

    def mended(mend: Callable[[np.ndarray], np.ndarray], given: np.ndarray) -> np.ndarray:
        stage("Checking memory and limits")
        start, blocks = time.perf_counter(), mend(given)
        figures[-1][2] += time.perf_counter() - start
        moved = 0 if blocks is answers[-1] else (blocks != answers[-1]) * (1 if members is None else members)
        figures[-1][3] = np.sum(moved)
        return blocks

    blocks = None
    for step in chain.steps:
        given, start = blocks, time.perf_counter()
        if given is None or step.algorithm.objectives is None:
            blocks = carry_out(step, given)
            if verbose:
                report(step.algorithm.name, runner.score(blocks), time.perf_counter() - start)
        else:
            blocks = run_refiner(step.algorithm.name, partial(carry_out, step), given, runner.score)
            if blocks is given:
                answers[-1], figures[-1][3] = given, 0
    assert blocks is not None
    blocks = mended(runner.connect, blocks) if runner.connect else blocks
    by_rank = np.array([figures] if comm is None else comm.allgather(figures))
    own, handover, repairing = by_rank[:, :, :3].max(axis=0).sum(axis=0).tolist()
    return (
        Run(chain.name, context.seed, own, handover, repairing, int(by_rank[:, :, 3].sum())),
        blocks,
        answers[-1],
    )


def warn_of_assumed_figures(context: Context) -> None:
    if context.objective == "time" and context.cost.assumed:
        *others, last = context.cost.assumed
        figures = f"{', '.join(others)} and {last}" if others else last
        warn(f"the time of a step assumes {figures}, as nothing states otherwise")


def _warn_of_ignored_objective(chain: Chain, context: Context, runner: Runner) -> None:
    """Names the last steps of the chain, as far back as they say that they minimize something else."""
    objective = context.objective
    ignoring = takewhile(
        lambda own: own.objectives is not None and objective not in own.objectives,
        (step.algorithm for step in reversed(chain.steps)),
    )
    if objective == "cut" or not (names := "+".join(reversed([own.name for own in ignoring]))):
        return
    if objective == "time":
        got = "targets corrected for the halos" + ", and borders shifted to fit them" * bool(runner.repair)
        if context.phases is not None:
            got = "the targets of the phases, which ignore the exchange"
        better = "+anneal" if runner.comm is None else "on ranks, auto"
        warn(f"{names} does not minimize the time, and only gets {got}; {better} minimizes it")
    else:
        warn(f"{names} does not minimize the {objective}; in one process, +anneal does")
