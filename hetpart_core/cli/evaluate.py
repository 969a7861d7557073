"""The command `hetpart evaluate`."""

from typing import Unpack

from hetpart_core.cli import options as opt
from hetpart_core.cli.inputs import EvaluateFlags, after_reading, load_blocks
from hetpart_core.cli.summary import print_json, print_metrics
from hetpart_core.io.partition_input import read_partition
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.pipeline import local as pipeline
from hetpart_core.pipeline.files import load_graph
from hetpart_core.progress import stage
from hetpart_core.workloads import settings_of


@opt.with_options()
def evaluate(
    graph_file: opt.GraphFile,
    partition_file: opt.PartitionFile,
    machine: MachineLike,
    owners_file: opt.OwnersFile = None,
    as_json: opt.Json = False,
    **keywords: Unpack[EvaluateFlags],
) -> None:
    """Score an existing partition as it is, whichever tool made it."""
    settings_of(keywords)  # a wrong workload is reported before the graph is read
    machine, graph = read_machine(machine), load_graph(graph_file, keywords)
    blocks = load_blocks(partition_file, graph, machine.k, graph_file, keywords)
    owners = None if owners_file is None else read_partition(owners_file)
    stage("Measuring the partition")
    metrics = pipeline.evaluate(graph, blocks, machine, owners=owners, **after_reading(keywords))
    if as_json:
        print_json(metrics.as_dict())
    else:
        print_metrics(metrics, machine)
