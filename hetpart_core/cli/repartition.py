"""The command `hetpart repartition`."""

from pathlib import Path
from typing import Annotated

import typer

from hetpart_core.cli import options as opt
from hetpart_core.cli.inputs import load_machine, output_path, parse_settings
from hetpart_core.cli.summary import counted, run_facts, summarise
from hetpart_core.io import read_partition
from hetpart_core.io.origin import Origin
from hetpart_core.io.overwriting import guarding_inputs, note_inputs, refuse_overwrite
from hetpart_core.pipeline import repartitioning
from hetpart_core.pipeline.files import load_graph
from hetpart_core.pipeline.request import warn_if_second_weight_is_idle
from hetpart_core.pipeline.writing import PartitionWriter
from hetpart_core.plugin.chain import resolve
from hetpart_core.plugin.options import Option
from hetpart_core.plugin.registry import load_registry
from hetpart_core.progress import stage


@opt.with_groups
def repartition(
    graph_file: opt.GraphFile,
    partition_file: opt.PartitionFile,
    *,
    pus: opt.Pus,
    times: Annotated[
        Path | None,
        typer.Option("--times", metavar="FILE", help="Seconds that each PU took, as 'hetpart solve' writes."),
    ] = None,
    lost: Annotated[
        str | None,
        typer.Option("--lost", metavar="N,N", help="Old PUs that the machine no longer lists."),
    ] = None,
    migration_cost: Annotated[
        float,
        typer.Option("--migration-cost", metavar="X", help="Moving 1 % of the data counts as X % more cut."),
    ] = repartitioning.MIGRATION_COST,
    damping: Annotated[
        float,
        typer.Option(
            "--damping", metavar="X", help="The share of a difference in times that is taken for noise."
        ),
    ] = repartitioning.DAMPING,
    partitioner: opt.Partitioner = repartitioning.DEFAULT_PARTITIONER,
    settings: opt.Settings = None,
    plugins: opt.Plugins = None,
    goal: opt.Goal,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Where to write it; PARTITION.new by default."),
    ] = None,
    output_format: opt.OutputFormat = None,
    update_case: opt.UpdateCase = False,
    as_json: opt.Json = False,
    reading: opt.Reading,
    demands: opt.Demands,
    memory: opt.Memory,
    running: opt.Running,
) -> None:
    """Adapt a partition to a changed machine, changed weights or measured times, moving little."""
    machine = load_machine(pus)
    options = parse_settings(settings)
    gone = Option("--lost", tuple, (), minimum=0).parse(lost) if lost else ()
    resolve(load_registry(plugins or ()), partitioner, options)
    origin, default = Origin(graph_file, plugins or (), vars(reading)), Path(f"{partition_file}.new")
    output = output and output_path(output)
    write = PartitionWriter(output, output_format, machine, origin, update_case, default)
    graph = load_graph(graph_file, vars(reading) | vars(demands), plugins or (), running.threads)
    warn_if_second_weight_is_idle(graph, machine, vars(reading) | vars(demands))
    note_inputs(times)
    refuse_overwrite(write.path)
    with guarding_inputs(False):  # naming the old partition as the output updates it in place
        old = read_partition(
            partition_file, graph.n, source=graph_file, reading=vars(reading), plugins=plugins or ()
        )
    result = repartitioning.repartition(
        graph,
        old,
        machine,
        times=times,
        lost=gone,
        migration_cost=migration_cost,
        damping=damping,
        partitioner=partitioner,
        options=options,
        plugins=plugins or (),
        **vars(goal) | vars(memory) | vars(running),
    )
    instructions = write(result.blocks)
    stage("Measuring the partition")
    moved = result.migrated or 0
    migrated = ("Migrated", f"{counted(moved, 'vertex', 'vertices')}, {moved / graph.n:.1%}")
    summarise(
        result, result.problem.machine, write.path, as_json, [*run_facts(result), migrated], instructions
    )
