"""From a graph and a machine through targets, plugins and repair to a result."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.io.objects import as_graph
from hetpart_core.io.overwriting import guarding_inputs
from hetpart_core.kernels.cores import available_cores
from hetpart_core.kernels.threads import MAX_THREADS, reading_on
from hetpart_core.model.blocks import checked_blocks
from hetpart_core.model.graph import Graph
from hetpart_core.model.machine import Machine
from hetpart_core.model.memory import BYTES_PER_EDGE, BYTES_PER_VERTEX, HEADROOM
from hetpart_core.model.metrics import Metrics, block_weights, measure
from hetpart_core.model.problem import EPS, SEED, Problem, Settings, check_count, pose
from hetpart_core.model.result import Result, facts_of
from hetpart_core.pipeline.contracting import contracted
from hetpart_core.pipeline.steps import run_steps
from hetpart_core.plugin.chain import Chain, Step, resolve
from hetpart_core.plugin.registry import PluginFiles, Registry, load_registry
from hetpart_core.plugin.running import Launch, run_step
from hetpart_core.refinement.repair import (
    connect_blocks,
    repair_blocks,
    report_broken_demands,
    report_shortfalls,
    report_split_blocks,
)

DEFAULT_PARTITIONER = "auto"


def partition(
    graph: Any,
    machine: Machine,
    *,
    coords: Any = None,
    together: Any = None,
    fixed: Any = None,
    dofs: int | None = None,
    phases: Any = None,
    partitioner: str = DEFAULT_PARTITIONER,
    objective: str = "cut",
    eps: float = EPS,
    seed: int = SEED,
    threads: int | None = None,
    ranks: int = 1,
    repair: bool = True,
    connected: bool = False,
    options: Mapping[str, Any] | None = None,
    plugins: PluginFiles = (),
    timeout: float | None = None,
    launcher: str | None = None,
    headroom: float = HEADROOM,
    bytes_per_vertex: float = BYTES_PER_VERTEX,
    bytes_per_edge: float = BYTES_PER_EDGE,
    reserve: float | str = 0,
) -> Result:
    """Give every vertex a PU. No PU gets more than its memory holds, unless `repair` is off.

    Args:
        graph: A `Graph`, a SciPy sparse matrix, a NetworkX graph or a meshio mesh.
        machine: The PUs.
        coords: A row of one to three coordinates for each vertex.
        together: A label for each vertex. Those with one label share a PU, and -1 is free.
        fixed: The PU on which each vertex must stay, or -1.
        dofs: So many consecutive vertices are one node, and share a PU.
        phases: A row of weights for each vertex. Each column is balanced on its own.
        partitioner: A name from `list_algorithms`, or a chain such as "zRCB+pairFM".
        objective: What to minimize: "cut", or "volume" for the total communication volume.
        eps: How far above its target a load may be. It never applies to memory.
        seed: The random seed.
        threads: By default, the cores that CPU affinity, cgroup quotas and Slurm allow.
        ranks: The MPI ranks that an outside tool gets, if it uses MPI.
        repair: False returns the partitioner's own answer, even if it overflows.
        connected: Whether to make each block one piece.
        options: The algorithms' own options, by name.
        plugins: Plugin files that are not installed.
        timeout: The seconds after which a step is stopped.
        launcher: The command that starts ranks, in place of mpiexec.
        headroom: Relative memory is scaled to sum to so many times the total size.
        bytes_per_vertex: What a vertex takes, where memory is in bytes.
        bytes_per_edge: What each neighbour adds to that.
        reserve: What a process takes on each PU before its first vertex, such as "100 MiB".

    Returns:
        A `Result` with the `blocks` and their `metrics`.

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
    if connected and not repair:
        raise InputError("connected blocks are part of repair, which is switched off")
    registry = load_registry(plugins)
    chain = resolve(registry, partitioner, options)
    threads = thread_count(threads)
    settings = Settings(objective, eps, seed, headroom, bytes_per_vertex, bytes_per_edge, reserve)
    graph = constrained(as_graph(graph, coords, threads), threads, together, fixed, dofs, phases)
    problem = pose(graph, machine, settings, threads, ranks)
    return run_chain(chain, problem, registry, Launch(timeout, launcher), repair=repair, connected=connected)


@guarding_inputs(False)  # an algorithm may start from the partition that it is about to replace
def run_chain(
    chain: Chain, problem: Problem, registry: Registry, launch: Launch, *, repair: bool, connected: bool
) -> Result:
    posed = contracted(problem)

    def mend(step: Step, blocks: np.ndarray) -> np.ndarray:
        return repair_blocks(posed, blocks, renumber=step is chain.steps[0] and problem.previous is None)

    run, parent = partial(run_step, posed, registry, launch), posed.parent
    members = None if parent is None else np.bincount(parent)
    connect = partial(connect_blocks, posed) if connected else None
    facts, blocks, answer = run_steps(
        chain,
        posed,
        posed.graph,
        run,
        mend if repair else None,
        partial(measure, posed),
        None,
        members,
        connect,
    )
    if parent is not None:
        blocks, answer = [blocks[parent]] * 2 if blocks is answer else (blocks[parent], answer[parent])
    result = Result(**facts_of(facts), problem=problem, _blocks=blocks, _unrepaired=answer)
    report_shortfalls(problem, *block_weights(problem, blocks), repaired=repair and problem.phases is None)
    report_broken_demands(problem, blocks, repaired=repair)
    if connected:
        report_split_blocks(result.metrics.block_pieces)
    return result


def target_weights(
    graph: Any,
    machine: Machine,
    *,
    headroom: float = HEADROOM,
    bytes_per_vertex: float = BYTES_PER_VERTEX,
    bytes_per_edge: float = BYTES_PER_EDGE,
    reserve: float | str = 0,
) -> np.ndarray:
    """Compute the loads with the least makespan that memory allows.

    Args:
        graph, machine: As for `partition`.
        headroom, bytes_per_vertex, bytes_per_edge, reserve: As for `partition`.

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
    settings = Settings("cut", EPS, SEED, headroom, bytes_per_vertex, bytes_per_edge, reserve)
    return pose(as_graph(graph), machine, settings).targets.copy()


def evaluate(
    graph: Any,
    blocks: Any,
    machine: Machine,
    *,
    together: Any = None,
    fixed: Any = None,
    dofs: int | None = None,
    phases: Any = None,
    eps: float = EPS,
    threads: int | None = None,
    headroom: float = HEADROOM,
    bytes_per_vertex: float = BYTES_PER_VERTEX,
    bytes_per_edge: float = BYTES_PER_EDGE,
    reserve: float | str = 0,
) -> Metrics:
    """Score any partition as it is, whichever tool made it.

    Args:
        graph, machine: As for `partition`.
        blocks: The PU of each vertex.
        together, fixed, dofs, phases: The demands to score it against, as for `partition`.
        eps, threads: As for `partition`.
        headroom, bytes_per_vertex, bytes_per_edge, reserve: As for `partition`.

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
    threads = thread_count(threads)
    settings = Settings("cut", eps, SEED, headroom, bytes_per_vertex, bytes_per_edge, reserve)
    graph = constrained(as_graph(graph, threads=threads), threads, together, fixed, dofs, phases)
    problem = pose(graph, machine, settings, threads)
    return measure(problem, checked_blocks(blocks, problem.graph.n, problem.k))


def constrained(
    graph: Graph, threads: int, together: Any, fixed: Any, dofs: int | None, phases: Any
) -> Graph:
    if together is None and fixed is None and dofs is None and phases is None:
        return graph
    with reading_on(threads):
        return graph.replace(together=together, fixed=fixed, dofs=dofs, phases=phases)


def thread_count(threads: int | None) -> int:
    if threads is None:
        return min(available_cores(), MAX_THREADS)
    check_count("threads", threads, 1, MAX_THREADS)
    return int(threads)
