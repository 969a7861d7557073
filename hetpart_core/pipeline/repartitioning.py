"""From an old partition and a changed machine, changed weights or measured times to a new partition."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.io.times import Measures, checked_times, read_times
from hetpart_core.kernels.arrays import frozen
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.model.blocks import checked_blocks
from hetpart_core.model.checks import check_count
from hetpart_core.model.constraints import count_split, moved_fixed
from hetpart_core.model.graph import Graph
from hetpart_core.model.halo import halo_of, over_memory, with_halo
from hetpart_core.model.keywords import takes_options
from hetpart_core.model.machine import MAX_PUS, Machine
from hetpart_core.model.metrics import phase_metrics
from hetpart_core.model.options import RepartitionOptions, Settings
from hetpart_core.model.previous import unassigned
from hetpart_core.model.problem import Problem, make_problem
from hetpart_core.model.result import Result
from hetpart_core.pipeline.learning import Blocks, check_outputs, corrected, save_lessons
from hetpart_core.pipeline.local import (
    borders_of,
    count_blocks,
    load_chain,
    make_graph,
    run_chain,
    thread_count,
)
from hetpart_core.pipeline.steps import warn_of_assumed_figures
from hetpart_core.workloads import settings_of

DEFAULT_PARTITIONER = "adapt"


@takes_options(partitioner=DEFAULT_PARTITIONER, lost=())
def repartition(
    graph: Any, blocks: Any, machine: MachineLike, **keywords: Unpack[RepartitionOptions]
) -> Result:
    """Adapt a partition to the graph and machine as they are now. If it still fits, nothing moves.

    With the objective "time", it must also be balanced in seconds to within `eps`.

    The default partitioner adapts the old blocks, as does "pmAdapt"; others start afresh. `times` is a list
    or a file. PUs after those in `lost` have moved up, and PUs past the machine's end are lost in any case.
    `fixed` names the PUs of the new machine.

    Args:
        graph, machine: As for `partition`.
        blocks: The old PU of each vertex.
        **keywords: The `RepartitionOptions`, which are `times`, `lost`, `migration_cost`, `damping`,
            `save_machine`, `save_workload` and the keywords of `partition`.

    Returns:
        A `Result`, whose `migrated` counts the vertices that changed their PU.

    Raises:
        InputError: The blocks, the times or an option are wrong.
        DoesNotFitError: The machine has too little memory.
        PartitionerError: The partitioner failed or is unavailable.

    Example:
        >>> graph = hp.generate_graph("grid2d", 100)
        >>> halves = np.arange(100) // 50
        >>> hp.repartition(graph, halves, hp.Machine([1, 1])).migrated
        0
        >>> hp.repartition(graph, halves, hp.Machine([1, 1], memory=[60, 40])).metrics.loads.tolist()
        [60.0, 40.0]
    """
    sources = machine, keywords.get("workload")
    settings, machine = settings_of(keywords), read_machine(machine)
    check_outputs(settings, settings.times is not None, *sources)
    chain, registry = load_chain(settings)
    graph = make_graph(graph, vars(settings))
    old = checked_blocks(blocks, graph.n, MAX_PUS)
    successor = _successors(int(old.max()) + 1, settings.lost or (), machine.k)
    if settings.times is not None:
        machine = _learnt(machine, graph, old, successor, settings)
    problem = make_problem(graph, machine, settings, thread_count(settings.threads), settings.ranks)
    problem = replace(problem, previous=frozen(successor[old]), migration_cost=settings.migration_cost)
    if problem.migration_cost and not unassigned(problem).any() and _fits(problem, kept := successor[old]):
        unchanged = Result(chain.name, problem.seed, 0.0, 0.0, 0.0, 0, problem, kept, kept)
        if not settings.connected or unchanged.metrics.block_pieces.max() <= 1:
            warn_of_assumed_figures(problem)
            return unchanged
    return run_chain(chain, problem, registry, settings)


def _successors(old_count: int, lost: tuple[int, ...], k: int) -> np.ndarray:
    """Return the new number of each old PU, or -1."""
    gone = np.zeros(max(old_count, k + len(lost)), bool)
    for pu in lost:
        check_count("a lost PU", pu, 0, len(gone) - 1)
        gone[pu] = True
    numbers = np.cumsum(~gone) - 1
    return np.where(gone | (numbers >= k), -1, numbers).astype(np.int32)


def _measures(times: Any, loads: np.ndarray, old_count: int) -> Measures:
    """Return the times of the old PUs. The last ones may have been there, but empty."""
    listed = list(times) if isinstance(times, Iterable) and not isinstance(times, str) else times

    def check(k: int) -> Measures:
        if isinstance(times, str | os.PathLike):
            return read_times(times, k, loads[:k] == 0)
        return Measures(checked_times(listed, k, loads[:k] == 0))

    try:
        return check(old_count)
    except InputError as error:
        try:
            return check(len(loads))
        except InputError:
            raise error from None


def _learnt(
    machine: Machine, graph: Graph, old: np.ndarray, successor: np.ndarray, settings: Settings
) -> Machine:
    """Return the machine that the times tell of, and save what the settings ask for."""
    loads = np.bincount(old, graph.work if graph.work.any() else None, len(successor))
    measures = _measures(settings.times, loads, int(old.max()) + 1)
    k = len(measures.seconds)
    machine, ghosts = (
        corrected(machine, successor[:k], loads[:k], measures.seconds, settings.damping),
        np.zeros(k),
    )
    if settings.save_workload is not None:
        ghosts = (
            borders_of(graph, old, k, settings.threads).traffic(old, settings.workload.ghost_layers).received
        )
    save_lessons(
        machine, successor[:k], Blocks(loads[:k], np.bincount(old, minlength=k), ghosts), measures, settings
    )
    return machine


def _fits(problem: Problem, blocks: np.ndarray) -> bool:
    """Return whether nothing need move. For the time, the PUs' seconds must be about level too."""
    halo = halo_of(problem, *count_blocks(problem, blocks))
    problem, graph = with_halo(problem, halo), problem.graph
    occupied = np.count_nonzero(np.bincount(blocks)) >= min(len(problem.active), graph.n)
    if count_split(graph.together, graph.dofs, blocks)[1] or moved_fixed(graph.fixed, blocks):
        return False
    if phase_metrics(problem, blocks).get("over_limit") or over_memory(problem, halo.memory_used).any():
        return False
    limits = problem.limits
    if problem.objective == "time":  # the tolerance is on the seconds, of which the work may be a small part
        limits = limits + problem.eps * halo.exchange_seconds / problem.cost.per_work
    return bool(occupied and (halo.loads <= limits).all())
