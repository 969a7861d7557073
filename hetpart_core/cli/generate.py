"""The command `hetpart generate`."""

from pathlib import Path
from typing import Annotated, Unpack

import typer

from hetpart_core.cli import options as opt
from hetpart_core.cli.summary import print_facts
from hetpart_core.model.options import SeedOptions
from hetpart_core.model.units import counted
from hetpart_core.study.generate import KINDS, generate_graph


@opt.with_options()
def generate(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=f"One of {', '.join(KINDS)}.")],
    vertices: Annotated[int, typer.Option("--vertices", "-n", metavar="N", help="About how many.")] = 100_000,
    output: Annotated[Path | None, opt.output("A METIS graph; KIND_N.graph by default.")] = None,
    **keywords: Unpack[SeedOptions],
) -> None:
    """Write a test graph: a mesh, a stencil, a matrix or a network."""
    output = output or Path(f"{kind}_{vertices}.graph")
    graph = generate_graph(kind, vertices, output=output, **keywords)
    size = f"{counted(graph.n, 'vertex', 'vertices')}, {counted(graph.m, 'edge')}"
    print_facts(
        [("Graph", size), ("Written to", f"{output}" + f" and {output}.xyz" * (graph.coords is not None))]
    )
