"""From a graph file to a partition file, in one process or on ranks."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

from hetpart_core.distributed.failing import on_first_rank
from hetpart_core.errors import InputError
from hetpart_core.io.graph_input import read_graph
from hetpart_core.io.overwriting import guarding_inputs
from hetpart_core.io.text import FilePath
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.model.graph import Graph
from hetpart_core.model.keywords import takes_options, within
from hetpart_core.model.machine import Machine
from hetpart_core.model.options import PartitionFileOptions, ReadOptions, Settings
from hetpart_core.model.problem import make_problem
from hetpart_core.model.result import FileResult, facts_of
from hetpart_core.pipeline.local import load_chain, run_chain, thread_count
from hetpart_core.pipeline.request import Request, goes_on_ranks, warn_if_second_weight_is_idle
from hetpart_core.pipeline.writing import PartitionWriter
from hetpart_core.progress import stage
from hetpart_core.workloads import settings_of


@guarding_inputs()
@takes_options()
def partition_file(
    path: FilePath,
    machine: MachineLike,
    *,
    output: FilePath | None = None,
    comm: Any = None,
    **keywords: Unpack[PartitionFileOptions],
) -> FileResult:
    """Read a graph, matrix or mesh, partition it and write the blocks, as `hetpart partition` does.

    With `ranks`, so many MPI ranks are started, and each reads only its share. Where the files or the chain
    need the whole graph in one process all the same, a warning says so.

    Args:
        path: The file, or the folder of an OpenFOAM case.
        machine: A `Machine`, or what `read_machine` takes.
        output: By default PATH.part.K, or a case's cellDecomposition. It never replaces an input. The
            owners of a hypergraph's nets, or of shared points, go into a file beside it.
        comm: An mpi4py communicator whose ranks do the work. All call the function, the arguments of rank 0
            count, and all get the same result or error.
        **keywords: The `PartitionFileOptions`, which are `output_format`, `update_case` and the keywords of
            `read_graph` and `partition`.

    Returns:
        An object with `metrics`, `machine`, `output`, `owners_output`, `as_dict()`, the `instructions` that
        are left to follow for a case, and the names, counts and times of a `Result`. It holds no blocks,
        because on ranks no process has them all; `read_partition` reads them.

    Raises:
        InputError: A file or an option is wrong.
        DoesNotFitError: The machine has too little memory. Nothing is written.
        PartitionerError: The partitioner failed or is unavailable.

    Example:
        >>> _ = hp.generate_graph("grid2d", 100, output="grid.graph")
        >>> print(hp.partition_file("grid.graph", "1x4,2x1").output)
        grid.graph.part.3
    """
    request = result = None
    with on_first_rank(comm) as first:
        if first:
            # Whatever can be wrong without the graph is found before the wait for it.
            named = path, *(file for file in (output, keywords.get("coords")) if file is not None)
            if not all(isinstance(file, str | os.PathLike) for file in named):
                raise InputError("path, output and coords name files; partition() takes what is in memory")
            path, machine, settings = Path(path), read_machine(machine), settings_of(keywords)
            chain, registry = load_chain(settings)
            write = PartitionWriter(output, path, machine, settings)
            keywords["plugins"] = registry.files
            request = Request(path, machine, write.path, write.format, dict(keywords))
            if not goes_on_ranks(request, chain, registry, comm):
                graph = load_for_partitioning(path, machine, settings, write)
                ranks = settings.ranks if chain.uses_mpi else 1
                problem = make_problem(graph, machine, settings, thread_count(settings.threads), ranks)
                whole = run_chain(chain, problem, registry, settings)
                written = write(whole)
                stage("Measuring the partition")
                result = FileResult(
                    **facts_of(whole), metrics=whole.metrics, machine=machine, **written._asdict()
                )
    if comm is not None:
        request, result = comm.bcast((request, result))
    if result is not None:
        return result
    from hetpart_core.pipeline.shares import launch_shares, partition_shares

    assert request is not None
    return launch_shares(request) if comm is None else partition_shares(comm, request)


def load_graph(path: Path, keywords: Mapping[str, Any]) -> Graph:
    """Read a graph with the `ReadOptions` among the keywords."""
    stage(f"Reading {path}")
    return read_graph(path, **within(ReadOptions, keywords))


def load_for_partitioning(path: Path, machine: Machine, settings: Settings, write: PartitionWriter) -> Graph:
    """Read a graph, and report what is amiss with it or the output before any time goes into a partition."""
    graph = load_graph(path, vars(settings))
    write.check(graph)
    warn_if_second_weight_is_idle(graph, machine, settings)
    return graph
