"""From a graph and a machine through targets, plugins and repair to a result."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from hetpart_core.io.graph_input import Input, read_input
from hetpart_core.io.objects import as_graph, as_mesh
from hetpart_core.io.overwriting import guarding_inputs
from hetpart_core.kernels.cores import MAX_THREADS, available_cores
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.model.blocks import checked_blocks, checked_owners
from hetpart_core.model.borders import Borders
from hetpart_core.model.constraints import FREE
from hetpart_core.model.estimate import with_estimated_halo
from hetpart_core.model.graph import Graph
from hetpart_core.model.halo import binding
from hetpart_core.model.keywords import takes_options, within
from hetpart_core.model.machine import Machine
from hetpart_core.model.metrics import Metrics, block_weights, measure
from hetpart_core.model.options import EvaluateOptions, GraphOptions, PartitionOptions, Settings
from hetpart_core.model.problem import Problem, make_problem
from hetpart_core.model.result import Result, facts_of
from hetpart_core.model.traffic import Traffic
from hetpart_core.pipeline.contracting import contracted, on_terms
from hetpart_core.pipeline.mending import Mender, Site
from hetpart_core.pipeline.points import with_even_points
from hetpart_core.pipeline.steps import Runner, run_steps, warn_of_assumed_figures
from hetpart_core.plugin.chain import Chain, Step, resolve
from hetpart_core.plugin.registry import Registry, load_registry
from hetpart_core.plugin.running import run_step
from hetpart_core.progress import stage
from hetpart_core.refinement.repair import (
    connect_blocks,
    pinned,
    repair_blocks,
    report_broken_demands,
    report_shortfalls,
    report_split_blocks,
    shift_blocks,
)
from hetpart_core.workloads import settings_of


@takes_options()
def partition(graph: Any, machine: MachineLike, **keywords: Unpack[PartitionOptions]) -> Result:
    """Give every vertex a PU. No PU gets more than its memory holds, unless `repair` is off.

    The options with a value for each vertex, such as `coords` and `fixed`, are arrays. `phases` has a column
    for each phase. `work` and `size` may also be "nonzeros" or the name of a mesh's field.

    Args:
        graph: A `Graph`, a SciPy sparse matrix of any shape, a NetworkX graph or a meshio mesh.
        machine: A `Machine`, or what `read_machine` takes, such as "2x16:40GiB,30x1:4GiB".
        **keywords: The `PartitionOptions`, such as `partitioner`, `objective`, `eps`, `seed`, `coords`,
            `fixed`, `connected` and `bytes_per_vertex`.

    Returns:
        A `Result` with the `blocks`, the `owners` of the columns, and the `metrics`.

    Raises:
        InputError: An array or an option is wrong.
        DoesNotFitError: The machine has too little memory.
        PartitionerError: The partitioner failed or is unavailable.

    Example:
        >>> graph = hp.generate_graph("grid2d", 100)
        >>> result = hp.partition(graph, hp.Machine([8, 1, 1], memory=[50, 40, 40]))
        >>> np.bincount(result.blocks).tolist()
        [50, 25, 25]
    """
    settings = settings_of(keywords)
    chain, registry = load_chain(settings)
    return run_chain(chain, as_problem(graph, machine, settings), registry, settings)


def load_chain(settings: Settings) -> tuple[Chain, Registry]:
    """Return the steps that the settings name, and the registry of their plugins."""
    registry = load_registry(settings.plugins)
    return resolve(registry, settings.partitioner, settings.options), registry


@guarding_inputs(False)  # an algorithm may start from the partition that it is about to replace
def run_chain(chain: Chain, problem: Problem, registry: Registry, settings: Settings) -> Result:
    run = partial(_run_once, chain, registry, settings)
    return with_even_points(run(problem), run, settings)


def _run_once(chain: Chain, registry: Registry, settings: Settings, problem: Problem) -> Result:
    repair, connected = settings.repair, settings.connected
    merged, graph = contracted(problem), problem.graph
    parent, reduced = merged.parent, partial(on_terms, merged, merged.graph, None)

    def count(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray, Traffic | None]:
        return count_blocks(problem, blocks if parent is None else blocks[parent])

    def term(blocks: np.ndarray, name: str) -> float:
        return Borders(problem, graph).term(blocks if parent is None else blocks[parent], name)

    def run(terms: Problem, step: Step, blocks: np.ndarray | None) -> tuple[np.ndarray, float]:
        return run_step(terms, registry, settings, step, blocks)

    def mend(step: Step, blocks: np.ndarray) -> np.ndarray:
        renumber = step is chain.steps[0] and problem.previous is None
        return mender.mended(pinned(mender.start, blocks, renumber=renumber), step.algorithm)

    mender = Mender(
        Site(problem, graph, reduced, count, term, repair_blocks, shift_blocks, parent is not None)
    )
    connect = partial(mender.connected, connect_blocks) if connected else None
    runner = Runner(partial(mender.answer, run, repair), mend if repair else None, mender.score, connect)
    facts, blocks, answer = run_steps(
        chain, mender.start, merged.graph, runner, None if parent is None else np.bincount(parent)
    )
    halo, problem = mender.counted(blocks)
    problem = binding(problem)
    if parent is not None:
        blocks, answer = [blocks[parent]] * 2 if blocks is answer else (blocks[parent], answer[parent])
    result = Result(**facts_of(facts), problem=problem, _blocks=blocks, _unrepaired=answer)
    report_shortfalls(problem, halo, repaired=repair and problem.phases is None)
    report_broken_demands(problem, blocks, repaired=repair)
    if connected:
        report_split_blocks(result.metrics.block_pieces)
    return result


def count_blocks(problem: Problem, blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray, Traffic | None]:
    """Return the work and the size in each block, and the traffic if targets or bounds follow it."""
    layers = problem.workload.ghost_layers
    traffic = Borders(problem, problem.graph).traffic(blocks, layers) if problem.follows_halo else None
    return *block_weights(problem, blocks), traffic


def borders_of(graph: Graph, blocks: np.ndarray, k: int, threads: int | None) -> Borders:
    """Return what counts the traffic of blocks whose machine is not known. It is taken to suit them."""
    plain = graph.replace(work=np.ones(graph.n), fixed=np.full(graph.n, FREE))
    return Borders(
        make_problem(plain, Machine(np.bincount(blocks, minlength=k)), None, thread_count(threads)), graph
    )


@takes_options()
def target_weights(graph: Any, machine: MachineLike, **keywords: Unpack[EvaluateOptions]) -> np.ndarray:
    """Compute the loads with the least makespan that memory allows.

    They leave room for the ghosts to be expected, and for their exchange if the objective is the time.

    Args:
        graph, machine: As for `partition`.
        **keywords: The `EvaluateOptions`, such as `work`, `headroom` and `bytes_per_vertex`.

    Returns:
        An array with the optimal work of each PU.

    Raises:
        InputError: An option is wrong.
        DoesNotFitError: The machine has too little memory.

    Example:
        >>> graph = hp.generate_graph("grid2d", 100)
        >>> hp.target_weights(graph, hp.Machine([8, 1, 1], memory=[50, 40, 40])).tolist()
        [50.0, 25.0, 25.0]
    """
    return expected_problem(graph, machine, settings_of(keywords)).targets.copy()


@takes_options()
def evaluate(
    graph: Any, blocks: Any, machine: MachineLike, *, owners: Any = None, **keywords: Unpack[EvaluateOptions]
) -> Metrics:
    """Score any partition as it is, whichever tool made it.

    Args:
        graph, machine: As for `partition`.
        blocks: The PU of each vertex.
        owners: The PU of each column, net or shared point. By default they are chosen as `partition` does.
        **keywords: The `EvaluateOptions`, such as `eps`, `fixed` and `bytes_per_vertex`.

    Returns:
        The `Metrics`. A partition that overflows is no error; `over_memory` counts the PUs.

    Raises:
        InputError: The blocks do not match the graph or the machine, or an option is wrong.
        DoesNotFitError: No partition could fit the machine.

    Example:
        >>> graph = hp.generate_graph("grid2d", 100)
        >>> metrics = hp.evaluate(graph, np.arange(100) // 50, hp.Machine([1, 1], memory=[40, 60]))
        >>> metrics.cut, metrics.over_memory
        (10, 1)
    """
    problem = as_problem(graph, machine, settings_of(keywords))
    blocks = checked_blocks(blocks, problem.graph.n, problem.k)
    return measure(problem, blocks, checked_owners(owners, blocks, problem.graph.nets, problem.k))


def as_problem(graph: Any, machine: MachineLike, settings: Settings) -> Problem:
    """Return the problem for a graph and a machine in any of the forms that callers may give."""
    machine = read_machine(machine)
    return make_problem(
        make_graph(graph, vars(settings)), machine, settings, thread_count(settings.threads), settings.ranks
    )


def expected_problem(graph: Any, machine: MachineLike, settings: Settings) -> Problem:
    """Return the problem with the targets for the halos to be expected."""
    problem = as_problem(graph, machine, settings)
    warn_of_assumed_figures(problem)
    return with_estimated_halo(problem, problem.graph)


def make_graph(graph: Any, keywords: Mapping[str, Any]) -> Graph:
    """Return the `Graph` of a caller's object, with the `GraphOptions` among the keywords applied."""
    return as_graph(graph, threads=thread_count(keywords.get("threads")), **within(GraphOptions, keywords))


def as_input(graph: Any, settings: Settings) -> Input:
    """Return the graph of a file or of a caller's object, with the mesh or the matrix that it was made of."""
    if isinstance(graph, Input):
        return graph
    if isinstance(graph, str | os.PathLike):
        stage(f"Reading {graph}")
        return read_input(Path(graph), settings)
    content = as_mesh(graph) or graph
    return Input(make_graph(content, vars(settings)), content)


def thread_count(threads: int | None) -> int:
    return threads or min(available_cores(), MAX_THREADS)
