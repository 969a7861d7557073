"""Registers Mt-KaHyPar, as a partitioner and as a refiner."""

from typing import Any

import numpy as np

from hetpart_core import Nets, Option, Partitioner, Problem, Refiner, hookimpl
from hetpart_core.toolkit import Parts, check_countable, on_parts, own_time, requires, to_integers

PRESETS = ("default", "quality", "highest_quality", "deterministic", "deterministic_quality")
WITH_FIXED = PRESETS[:3]  # the deterministic ones refuse fixed vertices
PRESET = Option("preset", str, "default", "Mt-KaHyPar's preset.", choices=PRESETS)
CYCLES = Option("cycles", int, 1, "Multilevel cycles of refinement.", minimum=1, maximum=1000)
_unavailable = requires("mtkahypar")


@on_parts
def partition(problem: Problem, parts: Parts, preset: str) -> list[int]:
    graph, context = _prepare(problem, parts, preset)
    if problem.fixed is not None and preset.lower() in WITH_FIXED:
        part_of = np.full(problem.k + 1, -1)
        part_of[parts.pus] = np.arange(parts.k)
        graph.add_fixed_vertices(part_of[problem.fixed].tolist(), parts.k)
    with own_time():
        partitioned = graph.partition(context)
    return partitioned.get_partition()


@on_parts
def refine(problem: Problem, parts: Parts, start: np.ndarray, preset: str, cycles: int) -> list[int]:
    graph, context = _prepare(problem, parts, preset)
    partitioned = graph.create_partitioned_hypergraph(context, parts.k, start.tolist())
    with own_time():
        partitioned.improve_partition(context, cycles)
    return partitioned.get_partition()


def _prepare(problem: Problem, parts: Parts, preset: str) -> tuple[Any, Any]:
    """Mt-KaHyPar's own graph or hypergraph, and its context."""
    import mtkahypar

    graph = problem.graph
    check_countable(graph.n, len(graph.indices), np.int32)
    work, limits = parts.integer_loads(graph.work, np.int32)
    library = mtkahypar.initialize(problem.threads, False)
    mtkahypar.set_seed(problem.seed)
    context = library.context_from_preset(getattr(mtkahypar.PresetType, preset.upper()))
    by_words = problem.objective == "volume" or (problem.objective == "time" and graph.nets is not None)
    objective = mtkahypar.Objective.KM1 if by_words else mtkahypar.Objective.CUT
    context.set_partitioning_parameters(parts.k, problem.eps, objective)
    context.set_individual_target_block_weights(limits)
    if by_words or (graph.nets is not None and graph.nets.kind == "hypergraph"):
        nets, words = _listed(problem.nets)
        return library.create_hypergraph(context, graph.n, len(nets), nets, work.tolist(), words), context

    sources = np.repeat(np.arange(graph.n, dtype=np.int32), np.diff(graph.indptr))
    once = sources < graph.indices
    edges = list(zip(sources[once].tolist(), graph.indices[once].tolist(), strict=True))
    weights = np.ones(len(once)) if graph.edge_weights is None else graph.edge_weights
    edge_weights = to_integers(weights[once], np.int32, least=1).tolist()
    return library.create_graph(context, graph.n, graph.m, edges, work.tolist(), edge_weights), context


def _listed(nets: Nets) -> tuple[list[list[int]], list[int]]:
    """The pins and the weight of each net that can cost anything."""
    check_countable(nets.count, len(nets.indices), np.int32)
    (first, pins), words = nets.pins, np.ones(nets.count) if nets.weights is None else nets.weights + 0.0
    kept, first, pins = np.flatnonzero((np.diff(first) > 1) & (words > 0)), first.tolist(), pins.tolist()
    lists = [pins[first[net] : first[net + 1]] for net in kept.tolist()]
    return lists, to_integers(words[kept], np.int32, least=1).tolist()


@hookimpl
def hetpart_partitioners() -> list[Partitioner]:
    summary = "Mt-KaHyPar's multilevel partitioning."
    return [
        Partitioner(
            "mtkahypar",
            partition,
            summary,
            options=[PRESET],
            unavailable=_unavailable,
            worker=True,
            objectives=["cut", "volume"],
        )
    ]


@hookimpl
def hetpart_refiners() -> list[Refiner]:
    summary = "Mt-KaHyPar's multilevel refinement."
    return [
        Refiner(
            "mtkahypar",
            refine,
            summary,
            options=[PRESET, CYCLES],
            unavailable=_unavailable,
            worker=True,
            objectives=["cut", "volume"],
        )
    ]
