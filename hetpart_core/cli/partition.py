"""The command `hetpart partition`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from hetpart_core import pipeline
from hetpart_core.cli import options as opt
from hetpart_core.cli.inputs import load_graph, load_machine, parse_settings, refuse_overwrite
from hetpart_core.cli.summary import print_json, print_metrics, run_facts
from hetpart_core.model.memory import BYTES_PER_EDGE, BYTES_PER_VERTEX, HEADROOM
from hetpart_core.model.problem import EPS, SEED
from hetpart_core.plugin.chain import resolve
from hetpart_core.plugin.registry import load_registry
from hetpart_core.progress import stage

STANDARD_OUTPUT = Path("/dev/stdout")


def partition(
    graph_file: opt.GraphFile,
    machine_source: opt.MachineSource = None,
    k: opt.EqualPus = None,
    partitioner: Annotated[
        str,
        typer.Option(
            "--partitioner",
            "-p",
            metavar="NAME",
            help="One from 'hetpart list'; + adds refiners: zRCB+pairFM.",
        ),
    ] = pipeline.DEFAULT_PARTITIONER,
    settings: opt.Settings = None,
    plugins: opt.Plugins = None,
    eps: opt.Eps = EPS,
    seed: opt.Seed = SEED,
    connected: Annotated[bool, typer.Option("--connected", help="Make each block one piece.")] = False,
    no_repair: Annotated[
        bool, typer.Option("--no-repair", help="Keep the partitioner's own answer, even if it overflows.")
    ] = False,
    output: opt.Output = None,
    output_format: opt.OutputFormat = None,
    as_json: opt.Json = False,
    coords: opt.Coords = None,
    nodal: opt.Nodal = False,
    work: opt.Work = None,
    size: opt.Size = None,
    edge_weights: opt.EdgeWeights = False,
    input_format: opt.InputFormat = None,
    headroom: opt.Headroom = HEADROOM,
    bytes_per_vertex: opt.BytesPerVertex = BYTES_PER_VERTEX,
    bytes_per_edge: opt.BytesPerEdge = BYTES_PER_EDGE,
    threads: opt.Threads = None,
    ranks: opt.Ranks = 1,
    launcher: opt.Launcher = None,
    timeout: opt.Timeout = None,
) -> None:
    """Give every vertex of a graph, matrix or mesh a PU, within each PU's memory."""
    from hetpart_core.files import check_output, write_partition

    # Whatever can be wrong without the graph is found before the wait for it.
    machine = load_machine(machine_source, k)
    options = parse_settings(settings)
    resolve(load_registry(plugins or ()), partitioner, options)
    output = STANDARD_OUTPUT if output == Path("-") else output or Path(f"{graph_file}.part.{machine.k}")
    refuse_overwrite(output, [graph_file, coords, machine_source, *(plugins or ())])
    check_output(output, format=output_format, machine=machine, source=graph_file, plugins=plugins or ())

    graph = load_graph(
        graph_file,
        coords=coords,
        input_format=input_format,
        nodal=nodal,
        work=work,
        size=size,
        edge_weights=edge_weights,
        plugins=plugins,
        threads=threads,
    )
    result = pipeline.partition(
        graph,
        machine,
        partitioner=partitioner,
        eps=eps,
        seed=seed,
        threads=threads,
        ranks=ranks,
        repair=not no_repair,
        connected=connected,
        options=options,
        plugins=plugins or (),
        timeout=timeout,
        launcher=launcher,
        headroom=headroom,
        bytes_per_vertex=bytes_per_vertex,
        bytes_per_edge=bytes_per_edge,
    )
    stage(f"Writing {output}")
    write_partition(
        output,
        result.blocks,
        format=output_format,
        machine=machine,
        source=graph_file,
        nodal=nodal,
        plugins=plugins or (),
    )
    stage("Measuring the partition")
    with redirect_stdout(sys.stderr if output == STANDARD_OUTPUT else sys.stdout):
        if as_json:
            print_json(result.as_dict() | {"output": str(output)})
        else:
            print_metrics(
                result.metrics, machine, [*run_facts(result, not no_repair), ("Written to", str(output))]
            )
