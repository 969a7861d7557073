"""The commands `hetpart machine show`, `convert` and `measure`."""

from pathlib import Path
from typing import Annotated, Unpack

import typer

from hetpart_core.cli import options as opt
from hetpart_core.cli.machine_tree import tree_lines
from hetpart_core.cli.summary import number, print_facts, print_json
from hetpart_core.machines import converting
from hetpart_core.machines.description import DescribedMachine, Description
from hetpart_core.machines.measuring import measure_machine
from hetpart_core.model.metrics import jsonable
from hetpart_core.model.options import ConvertOptions, MeasureOptions
from hetpart_core.model.units import format_memory
from hetpart_core.runtime.world import launched_world

machine = typer.Typer(help="Show, convert or measure a machine.")

Sources = Annotated[
    list[str],
    typer.Argument(
        metavar="MACHINE...",
        help="TOML, hwloc XML, slurm.conf, a hostfile, a Geographer file or a short description. "
        "Several become the nodes of one machine.",
    ),
]
TomlOutput = Annotated[Path | None, opt.output("Write the TOML here instead of printing it.")]

_MEMORY_KINDS = {"bytes": "", "size": ", in units of vertex size", "relative": ", relative"}


@machine.command()
@opt.with_options()
def show(sources: Sources, as_json: opt.Json = False, **keywords: Unpack[ConvertOptions]) -> None:
    """Show a machine as a tree, with the numbers of its PUs in brackets."""
    description = converting.convert(sources, **keywords)
    if not as_json:
        return _print_machine(description)
    built = description.build()
    print_json(
        {
            "k": built.k,
            "memory_kind": built.memory_kind,
            "speed": jsonable(built.speed),
            "memory": jsonable(built.memory),
            "names": built.names,
            "hosts": built.hosts,
            "network": [
                {"level": level, "first": first, "k": node.k} | node.network
                for node, first, level in built.tree.walk()
                if node.network
            ],
            "assumed": description.assumptions(),
        }
    )


@machine.command()
@opt.with_options()
def convert(sources: Sources, output: TomlOutput = None, **keywords: Unpack[ConvertOptions]) -> None:
    """Write an editable TOML file, in which every assumed value is marked."""
    _print_file(converting.convert_machine(sources, output=output, **keywords), output)


@machine.command()
@opt.with_options()
def measure(
    output: TomlOutput = None,
    ranks: Annotated[
        int | None,
        typer.Option(metavar="N", help="Launch N ranks. Without it: those of mpiexec, or else one."),
    ] = None,
    **keywords: Unpack[MeasureOptions],
) -> None:
    """Time an SpMV on every rank at once and messages between ranks, and write the measured machine."""
    comm = launched_world()
    result = measure_machine(output=output, ranks=ranks, comm=comm, **keywords)
    if comm is None or comm.rank == 0:
        _print_file(result, output)


def _print_file(result: DescribedMachine, output: Path | None) -> None:
    if output is None:
        print(result.toml, end="")
    else:
        _print_machine(result._description, ("Written to", str(output)))


def _print_machine(description: Description, *more: tuple[str, str]) -> None:
    built = description.build()
    memory = format_memory(built.memory.sum(), built.memory_kind == "bytes")
    print(*tree_lines(description), "", sep="\n")
    print_facts(
        [
            ("Total speed", number(built.speed.sum())),
            ("Total memory", memory + _MEMORY_KINDS.get(built.memory_kind, "")),
            *(("Assumed", assumption) for assumption in description.assumptions()),
            *more,
        ]
    )
