"""Registers KaMinPar."""

import tempfile

import numpy as np

from hetpart_core import Option, Partitioner, Problem, hookimpl
from hetpart_core.toolkit import Parts, check_countable, on_parts, own_time, requires, to_integers
from hetpart_kaminpar.parhip import write_parhip

PRESETS = ("default", "fast", "eco", "strong", "jet", "largek", "largek-fast", "largek-eco", "largek-strong")


@on_parts
def kaminpar(problem: Problem, parts: Parts, preset: str) -> list[int]:
    import kaminpar as library

    graph = problem.graph
    index = np.int64 if vars(library)["__64bit__"] else np.int32
    check_countable(graph.n, len(graph.indices), index)
    work, limits = parts.integer_loads(graph.work, index)
    with tempfile.NamedTemporaryFile(suffix=".parhip") as file:
        write_parhip(file.file, graph, work, to_integers(graph.edge_weights, index, least=1))
        loaded = library.load_graph(file.name, library.GraphFileFormat.PARHIP)
    library.reseed(problem.seed)
    solver = library.KaMinPar(problem.threads, library.context_by_name(preset))
    with own_time():
        return solver.compute_partition(loaded, limits)


@hookimpl
def hetpart_partitioners() -> list[Partitioner]:
    return [
        Partitioner(
            "kaminpar",
            kaminpar,
            "KaMinPar's deep multilevel partitioning.",
            options=[Option("preset", str, "default", "KaMinPar's preset.", choices=PRESETS)],
            unavailable=requires("kaminpar"),
            worker=True,
            objectives=["cut"],
        )
    ]
