"""From a graph file to a partition file, in one process or on ranks."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hetpart_core.distributed.failing import on_first_rank
from hetpart_core.errors import InputError
from hetpart_core.io import read_graph
from hetpart_core.io.origin import Origin
from hetpart_core.io.overwriting import guarding_inputs, refuse_overwrite
from hetpart_core.io.text import FilePath
from hetpart_core.model.graph import Graph
from hetpart_core.model.machine import Machine
from hetpart_core.model.memory import BYTES_PER_EDGE, BYTES_PER_VERTEX, HEADROOM
from hetpart_core.model.problem import EPS, SEED, Settings
from hetpart_core.model.result import FileResult, facts_of
from hetpart_core.pipeline.local import DEFAULT_PARTITIONER, partition, thread_count
from hetpart_core.pipeline.request import Request, goes_on_ranks, warn_if_second_weight_is_idle
from hetpart_core.pipeline.writing import PartitionWriter
from hetpart_core.plugin.chain import resolve
from hetpart_core.plugin.registry import PluginFiles, load_registry
from hetpart_core.plugin.running import Launch
from hetpart_core.progress import stage


@guarding_inputs()
def partition_file(
    path: FilePath,
    machine: Machine | FilePath,
    *,
    output: FilePath | None = None,
    output_format: str | None = None,
    update_case: bool = False,
    coords: FilePath | None = None,
    format: str | None = None,
    nodal: bool = False,
    work: str | None = None,
    size: str | None = None,
    edge_weights: bool = False,
    together: FilePath | None = None,
    fixed: FilePath | None = None,
    dofs: int | None = None,
    phases: FilePath | Sequence[str] | None = None,
    periodic: bool = True,
    region: str | None = None,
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
    comm: Any = None,
) -> FileResult:
    """Read a graph, matrix or mesh, partition it and write the blocks, as `hetpart partition` does.

    Where the files or the chain need the whole graph in one process although there are several ranks, a
    warning says so.

    Args:
        path: The file, or the folder of an OpenFOAM case.
        machine: A `Machine`, or what `read_machine` takes.
        output: By default PATH.part.K, or a case's cellDecomposition. It never replaces an input.
        output_format: The `format` of `write_partition`.
        update_case: Whether to add the lines that a case needs to its decomposeParDict.
        coords, format, nodal, work, size, edge_weights, periodic, region: As for `read_graph`.
        together, fixed, dofs, phases: As for `read_graph`.
        partitioner, objective, eps, seed, threads, repair, connected, options: As for `partition`.
        plugins, timeout, launcher: As for `partition`.
        headroom, bytes_per_vertex, bytes_per_edge, reserve: As for `partition`.
        ranks: So many MPI ranks are started, and each reads only its share.
        comm: An mpi4py communicator whose ranks do the work. All call the function, the arguments of rank 0
            count, and all get the same result or error.

    Returns:
        An object with `metrics`, `machine`, `output`, `as_dict()`, the `instructions` that are left to follow
        for a case, and the names, counts and times of a `Result`. It holds no blocks, because on ranks no
        process has them all; `read_partition` reads them.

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
            named = path, *(file for file in (output, coords) if file is not None)
            if not all(isinstance(file, str | os.PathLike) for file in named):
                raise InputError("path, output and coords name files; partition() takes what is in memory")
            path, machine = Path(path), as_machine(machine)
            registry, launch = load_registry(plugins), Launch(timeout, launcher)
            chain = resolve(registry, partitioner, options)
            files = {"coords": Path(coords) if coords else None, "format": format, "nodal": nodal}
            reading: dict[str, Any] = files | {"work": work, "size": size, "edge_weights": edge_weights}
            reading |= {"together": together, "fixed": fixed, "dofs": dofs, "phases": phases}
            reading |= {"periodic": periodic, "region": region}
            origin = Origin(path, registry.files, reading)
            write = PartitionWriter(output, output_format, machine, origin, update_case)
            output, output_format = write.path, write.format
            settings = asdict(
                Settings(objective, eps, seed, headroom, bytes_per_vertex, bytes_per_edge, reserve)
            )
            settings.update(partitioner=partitioner, options=options, plugins=registry.files, repair=repair)
            for_ranks = settings | {"threads": 1 if threads is None else threads}
            request = Request(path, machine, output, output_format, reading, for_ranks)
            if not goes_on_ranks(request, chain, registry, comm, ranks, launch, connected):
                graph = load_graph(path, reading, registry.files, threads)
                refuse_overwrite(output)
                warn_if_second_weight_is_idle(graph, machine, reading)
                settings.update(asdict(launch), threads=threads, ranks=ranks if chain.uses_mpi else 1)
                whole = partition(graph, machine, connected=connected, **settings)
                instructions = write(whole.blocks)
                stage("Measuring the partition")
                result = FileResult(
                    **facts_of(whole),
                    metrics=whole.metrics,
                    machine=machine,
                    output=output,
                    instructions=instructions,
                )
    if comm is not None:
        request, result = comm.bcast((request, result))
    if result is not None:
        return result
    from hetpart_core.pipeline.shares import launch_shares, partition_shares

    assert request is not None
    return launch_shares(request, ranks, launch) if comm is None else partition_shares(comm, request)


def load_graph(path: Path, reading: Mapping[str, Any], plugins: PluginFiles, threads: int | None) -> Graph:
    stage(f"Reading {path}")
    return read_graph(path, **reading, plugins=plugins, threads=thread_count(threads))


def as_machine(machine: Machine | FilePath) -> Machine:
    if isinstance(machine, Machine):
        return machine
    from hetpart_core.machines import read_machine

    return read_machine(machine)
