"""The command `hetpart partition`."""

from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Annotated, Unpack

from hetpart_core.cli import options as opt
from hetpart_core.cli.summary import output_path, run_facts, summarise
from hetpart_core.errors import HetpartError
from hetpart_core.machines import MachineLike
from hetpart_core.model.options import PartitionFileOptions
from hetpart_core.model.result import Written
from hetpart_core.pipeline.files import partition_file
from hetpart_core.runtime.world import launched_world


@opt.with_options()
def partition(
    graph_file: opt.GraphFile,
    machine: MachineLike,
    output: Annotated[Path | None, opt.output("The partition; GRAPH.part.K, or into a case.")] = None,
    as_json: opt.Json = False,
    verbose: opt.Verbose = False,
    **keywords: Unpack[PartitionFileOptions],
) -> None:
    """Give every vertex of a graph, matrix or mesh a PU, within each PU's memory."""
    comm = launched_world()
    speaks = comm is None or comm.rank == 0
    with nullcontext() if speaks else suppress(HetpartError):
        result = partition_file(graph_file, machine, output=output_path(output), comm=comm, **keywords)
    if speaks:
        facts = run_facts(result, keywords.get("repair", True))
        written = Written(result.output, result.owners_output, result.instructions)
        summarise(result, result.machine, written, as_json, facts)
