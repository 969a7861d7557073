"""The command `hetpart plot`."""

from pathlib import Path
from typing import Annotated, Unpack

import typer

from hetpart_core.cli import options as opt
from hetpart_core.cli.inputs import load_blocks
from hetpart_core.cli.summary import print_facts
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.model.options import PlotOptions
from hetpart_core.pipeline.local import as_input
from hetpart_core.progress import stage
from hetpart_core.workloads import settings_of


@opt.with_options()
def plot(
    graph_file: opt.GraphFile,
    partition_file: opt.PartitionFile,
    machine: MachineLike,
    output: Annotated[Path | None, opt.output("A PNG, SVG or PDF; PARTITION.png by default.")] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The graph's name by default.")] = None,
    **keywords: Unpack[PlotOptions],
) -> None:
    """Draw the mesh or the permuted matrix coloured by block, with each PU's time, memory and traffic."""
    from hetpart_core.study.plot.picture import plot_partition
    from hetpart_core.study.plot.saving import picture_format

    machine, output = read_machine(machine), output or Path(f"{partition_file}.png")
    settings = settings_of(keywords)  # a wrong workload is reported before the graph is read
    picture_format(output)
    source = as_input(graph_file, settings)
    blocks = load_blocks(partition_file, source.graph, machine.k, graph_file, keywords)
    stage(f"Drawing {output}")
    title = graph_file.name if title is None else title
    plot_partition(source, blocks, machine, output, title=title, **keywords)
    print_facts([("Written to", str(output))])
