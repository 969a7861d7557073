"""The command `hetpart plot`."""

from pathlib import Path
from typing import Annotated

import typer

from hetpart_core.cli import options as opt
from hetpart_core.cli.inputs import load_blocks, load_machine
from hetpart_core.cli.summary import print_facts
from hetpart_core.io.atomic import check_writable
from hetpart_core.pipeline import local as pipeline
from hetpart_core.pipeline.files import load_graph
from hetpart_core.progress import stage


@opt.with_groups
def plot(
    graph_file: opt.GraphFile,
    partition_file: opt.PartitionFile,
    *,
    pus: opt.Pus,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A PNG, SVG or PDF; PARTITION.png by default."),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The graph's name by default.")] = None,
    plugins: opt.Plugins = None,
    reading: opt.Reading,
    memory: opt.Memory,
) -> None:
    """Draw the mesh coloured by block, beside each PU's load and memory."""
    from hetpart_core.study.plot.picture import picture_format, plot_partition

    machine = load_machine(pus)
    output = output or Path(f"{partition_file}.png")
    picture_format(output)
    check_writable(output)
    graph = load_graph(graph_file, vars(reading), plugins or (), None)
    blocks = load_blocks(partition_file, graph, machine, graph_file, reading, plugins)
    stage(f"Drawing {output}")
    metrics = pipeline.evaluate(graph, blocks, machine, **vars(memory))
    plot_partition(
        graph, blocks, machine, output, title=graph_file.name if title is None else title, metrics=metrics
    )
    print_facts([("Written to", str(output))])
