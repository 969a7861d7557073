"""The command `hetpart plot`."""

from pathlib import Path
from typing import Annotated, Unpack

import typer

from hetpart_core.cli import options as opt
from hetpart_core.cli.inputs import EvaluateFlags, after_reading, load_blocks
from hetpart_core.cli.summary import print_facts
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.pipeline.files import load_graph
from hetpart_core.progress import stage
from hetpart_core.workloads import settings_of


@opt.with_options()
def plot(
    graph_file: opt.GraphFile,
    partition_file: opt.PartitionFile,
    machine: MachineLike,
    output: Annotated[Path | None, opt.output("A PNG, SVG or PDF; PARTITION.png by default.")] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The graph's name by default.")] = None,
    **keywords: Unpack[EvaluateFlags],
) -> None:
    """Draw the mesh or the permuted matrix coloured by block, beside each PU's load and memory."""
    from hetpart_core.study.plot.picture import picture_format, plot_partition

    machine, output = read_machine(machine), output or Path(f"{partition_file}.png")
    settings_of(keywords)  # a wrong workload is reported before the graph is read
    picture_format(output)
    graph = load_graph(graph_file, keywords)
    blocks = load_blocks(partition_file, graph, machine.k, graph_file, keywords)
    stage(f"Drawing {output}")
    title = graph_file.name if title is None else title
    plot_partition(graph, blocks, machine, output, title=title, **after_reading(keywords))
    print_facts([("Written to", str(output))])
