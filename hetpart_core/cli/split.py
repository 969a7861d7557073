"""The command `hetpart split`."""

from pathlib import Path
from typing import Annotated, Unpack

import numpy as np

from hetpart_core.cli import options as opt
from hetpart_core.cli.inputs import load_blocks
from hetpart_core.cli.summary import print_facts, print_json
from hetpart_core.io.partition_input import read_partition
from hetpart_core.io.partition_output import owners_path
from hetpart_core.io.piece_output import ENDINGS, INDEX, check_folder
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.model.machine import MAX_PUS
from hetpart_core.model.nets import has_free_owners
from hetpart_core.model.options import SplitOptions
from hetpart_core.model.units import counted
from hetpart_core.pipeline.local import as_input
from hetpart_core.pipeline.splitting import Pieces
from hetpart_core.progress import stage
from hetpart_core.workloads import settings_of


@opt.with_options()
def split(
    graph_file: opt.GraphFile,
    partition_file: opt.PartitionFile,
    machine: MachineLike | None = None,
    output: Annotated[
        Path | None, opt.output("Where the pieces go; PARTITION.pieces by default.", "FOLDER")
    ] = None,
    owners_file: opt.OwnersFile = None,
    as_json: opt.Json = False,
    **keywords: Unpack[SplitOptions],
) -> None:
    """Write the piece of each rank, with local numbers, its ghosts, and what it sends and receives.

    The workload tells the layers of ghosts. A machine is needed only if the last PUs are empty.
    """
    settings, k = settings_of(keywords), None if machine is None else read_machine(machine).k
    check_folder(folder := output or Path(f"{partition_file}.pieces"))
    source = as_input(graph_file, settings)
    blocks = load_blocks(partition_file, source.graph, k or MAX_PUS, graph_file, keywords)
    if owners_file is None and has_free_owners(source.graph):
        beside = owners_path(partition_file, "numpy" if ".npy" in partition_file.suffixes else "metis")
        owners_file = beside if beside and beside.is_file() else None
    stage("Finding the ghosts")
    pieces = Pieces(source, blocks, owners_file and read_partition(owners_file), k, settings)
    pieces.write(folder)
    ghosts, ending = np.diff(pieces.data.received.first), ENDINGS[settings.piece_format]
    if as_json:
        print_json({"k": len(pieces), "ghosts": ghosts.tolist(), "output": str(folder)})
        return
    files = f"{folder / '0'}{ending}" + f" to {len(pieces) - 1}{ending}" * (len(pieces) > 1)
    layers = counted(pieces.depth, "layer")
    print_facts(
        [
            ("Pieces", f"{len(pieces):,}"),
            ("Ghosts", f"{ghosts.sum():,} within {layers}, at most {ghosts.max():,} in one piece"),
            *[("Owners from", str(owners_file))] * bool(owners_file),
            ("Written to", files + f", and {INDEX} for all" * (ending == ".vtu")),
        ]
    )
