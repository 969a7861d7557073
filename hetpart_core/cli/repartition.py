"""The command `hetpart repartition`."""

from pathlib import Path
from typing import Annotated, Unpack

from hetpart_core.cli import options as opt
from hetpart_core.cli.inputs import load_blocks
from hetpart_core.cli.summary import output_path, run_facts, saved_facts, summarise
from hetpart_core.io.overwriting import guarding_inputs
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.model.keywords import outside, within
from hetpart_core.model.machine import MAX_PUS
from hetpart_core.model.options import FileOptions, PartitionFileOptions, RepartitionOptions
from hetpart_core.model.units import counted
from hetpart_core.pipeline import repartitioning
from hetpart_core.pipeline.files import load_for_partitioning
from hetpart_core.pipeline.learning import check_outputs
from hetpart_core.pipeline.local import load_chain
from hetpart_core.pipeline.writing import PartitionWriter
from hetpart_core.progress import stage
from hetpart_core.workloads import settings_of


class RepartitionFlags(RepartitionOptions, PartitionFileOptions, total=False):
    """The options of `repartition`, and those for reading and writing its files."""


@opt.with_options(partitioner=repartitioning.DEFAULT_PARTITIONER)
def repartition(
    graph_file: opt.GraphFile,
    partition_file: opt.PartitionFile,
    machine: MachineLike,
    output: Annotated[Path | None, opt.output("Where to write it; PARTITION.new by default.")] = None,
    as_json: opt.Json = False,
    verbose: opt.Verbose = False,
    **keywords: Unpack[RepartitionFlags],
) -> None:
    """Adapt a partition to a changed machine, changed weights or measured times, moving little."""
    sources = machine, keywords.get("workload")
    machine, settings = read_machine(machine), settings_of(keywords)
    load_chain(settings)  # a wrong name is reported before the graph is read
    write = PartitionWriter(output_path(output), graph_file, machine, settings, Path(f"{partition_file}.new"))
    graph = load_for_partitioning(graph_file, machine, settings, write)
    check_outputs(settings, settings.times is not None, *sources, partition_file, write.path)
    with guarding_inputs(False):  # naming the old partition as the output updates it in place
        old = load_blocks(partition_file, graph, MAX_PUS, graph_file, keywords)
    remaining = within(RepartitionOptions, outside(FileOptions, keywords))
    with guarding_inputs(False):  # and so for the machine and the workload
        result = repartitioning.repartition(graph, old, machine, **remaining)
    written = write(result)
    stage("Measuring the partition")
    moved = result.migrated or 0
    facts = run_facts(result, settings.repair)
    facts.append(("Migrated", f"{counted(moved, 'vertex', 'vertices')}, {moved / graph.n:.1%}"))
    facts += saved_facts(settings)
    summarise(result, result.problem.machine, written, as_json, facts)
