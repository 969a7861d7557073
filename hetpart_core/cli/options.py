"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

FILES = "Reading the graph"
MEMORY = "Memory"
RUNNING = "Running"

GraphFile = Annotated[Path, Argument(metavar="GRAPH", help="A graph, sparse matrix or mesh.")]
PartitionFile = Annotated[Path, Argument(metavar="PARTITION", help="The block of each vertex.")]
MachineSource = Annotated[
    str | None,
    Option(
        "--machine",
        "-m",
        metavar="MACHINE",
        help="A machine file, or groups of count x speed : memory, as in 8x16:40GiB,88x1:4GiB.",
    ),
]
EqualPus = Annotated[int | None, Option("-k", metavar="N", help="N equal PUs, in place of -m.")]
Partitioner = Annotated[
    str,
    Option(
        "--partitioner", "-p", metavar="NAME", help="One from 'hetpart list'; + adds refiners: zRCB+pairFM."
    ),
]
Objective = Annotated[
    str,
    Option(
        "--objective", metavar="NAME", help="Minimize the cut, or the communication volume: cut or volume."
    ),
]
Json = Annotated[bool, Option("--json", help="Print JSON in place of the summary.")]
Eps = Annotated[float, Option("--eps", metavar="X", help="How far above its target a load may be.")]
Seed = Annotated[int, Option("--seed", metavar="N", help="The same seed gives the same result.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="An option of the algorithm; see 'hetpart list'. Repeatable."),
]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE.py", help="Load a plugin that is not installed. Repeatable."),
]
Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="Where to write the partition; GRAPH.part.K by default."),
]
OutputFormat = Annotated[
    str | None,
    Option(
        "--output-format",
        metavar="NAME",
        help="Where the output's name does not tell: metis, scotch, numpy, vtu, vtk, openfoam, "
        "permutation or rankfile.",
    ),
]

Coords = Annotated[
    Path | None,
    Option(
        "--coords", metavar="FILE", help="Coordinates; GRAPH.xyz is found unasked.", rich_help_panel=FILES
    ),
]
Nodal = Annotated[
    bool, Option("--nodal", help="Split a mesh's points, not its cells.", rich_help_panel=FILES)
]
Work = Annotated[
    str | None,
    Option(
        "--work", metavar="FIELD", help="A mesh field, or 'nonzeros', as the work.", rich_help_panel=FILES
    ),
]
Size = Annotated[
    str | None,
    Option(
        "--size", metavar="FIELD", help="A mesh field, or 'nonzeros', as the size.", rich_help_panel=FILES
    ),
]
EdgeWeights = Annotated[
    bool, Option("--edge-weights", help="Weigh edges by a matrix's entries.", rich_help_panel=FILES)
]
InputFormat = Annotated[
    str | None,
    Option("--input-format", metavar="NAME", help="A reader from 'hetpart list'.", rich_help_panel=FILES),
]

Headroom = Annotated[
    float,
    Option(
        "--headroom",
        metavar="X",
        help="Relative memory sums to X times the total size.",
        rich_help_panel=MEMORY,
    ),
]
BytesPerVertex = Annotated[
    float,
    Option(
        "--bytes-per-vertex",
        metavar="X",
        help="What a vertex takes of memory in bytes.",
        rich_help_panel=MEMORY,
    ),
]
BytesPerEdge = Annotated[
    float,
    Option("--bytes-per-edge", metavar="X", help="What each neighbour adds to that.", rich_help_panel=MEMORY),
]

Threads = Annotated[
    int | None,
    Option("--threads", metavar="N", help="Threads; all cores by default.", rich_help_panel=RUNNING),
]
Ranks = Annotated[
    int,
    Option("--ranks", metavar="N", help="MPI ranks, for algorithms that use them.", rich_help_panel=RUNNING),
]
Launcher = Annotated[
    str | None,
    Option(
        "--launcher", metavar="COMMAND", help="What starts MPI ranks, such as srun.", rich_help_panel=RUNNING
    ),
]
Timeout = Annotated[
    float | None,
    Option(
        "--timeout", metavar="SECONDS", help="Stop an algorithm that takes longer.", rich_help_panel=RUNNING
    ),
]
