"""The table of commands. Only the one that is asked for is imported."""

import importlib
import os
from typing import Annotated, Any

import typer

from hetpart_core.errors import InputError, suggest
from hetpart_core.io.overwriting import guarding_inputs

# A command is the function, or the Typer, that has the name of its module in this package.
COMMANDS = {
    "demo": ("demo", "Partition a generated mesh for a CPU+GPU machine and draw it."),
    "plan": ("plan", "Estimate the step on each sensible part of a machine, and recommend one."),
    "partition": ("partition", "Give every vertex of a graph, matrix or mesh a PU."),
    "evaluate": ("evaluate", "Score an existing partition."),
    "repartition": ("repartition", "Adapt a partition to a changed machine or to measured times."),
    "split": ("split", "Write the piece of each rank, with its ghosts and what it exchanges."),
    "run": ("run", "Run a program, and answer its calls of METIS and ParMETIS."),
    "library": ("library", "Print the flags that link hetpart in place of METIS and ParMETIS."),
    "targets": ("targets", "Show the optimal load of each PU."),
    "machine": ("machine", "Show, convert or measure a machine."),
    "list": ("listing", "List the partitioners, refiners, readers and workloads."),
    "plot": ("plot", "Draw a partition."),
    "generate": ("generate", "Write a test graph."),
    "compare": ("compare", "Run partitioners over graphs, machines and seeds."),
    "report": ("report", "Draw the report of a comparison again."),
    "solve": ("solve", "Time SpMV and CG on a partition."),
    "compile": ("compiling", "Compile every kernel now, so that no later run has to."),
}

# Typer exports no name for it, and takes it from click or from a copy of click, by version.
UsageError: Any = typer.BadParameter.__base__


def run_command(arguments: list[str]) -> int:
    chosen = next((word for word in arguments if not word.startswith("-")), None)
    if chosen is not None and chosen not in COMMANDS:
        raise InputError(f"unknown command '{chosen}'; {suggest(chosen, COMMANDS)}")
    root = build_commands(chosen)
    if arguments in ([], ["machine"]):
        arguments = [*arguments, "--help"]
    elif arguments[0] == "machine" and _names_a_machine(arguments[1]):
        arguments = ["machine", "show", *arguments[1:]]
    try:
        # Not through typer's own entry, which would catch Ctrl-C and closed pipes before `main` does.
        with guarding_inputs(), root.make_context("hetpart", arguments) as context:
            root.invoke(context)
    except typer.Exit as stop:
        return stop.exit_code
    except UsageError as error:
        command = error.ctx.command_path if error.ctx else f"hetpart {chosen or ''}".strip()
        raise InputError(f"{error.format_message()} (see '{command} --help')") from None
    return 0


def _names_a_machine(word: str) -> bool:
    """Any other word is taken for a subcommand, so that a misspelt one gets a suggestion."""
    if word in ("show", "convert", "measure") or word.startswith("-"):
        return False
    return not word.isalpha() or os.path.isfile(word)


def build_commands(chosen: str | None) -> Any:
    """The root command with the one that is chosen, or else with a list of all."""
    app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
    app.callback()(_root)
    for name, (module, summary) in COMMANDS.items():
        if chosen is None:
            app.command(name, help=summary)(lambda: None)  # only listed, never run
        elif name == chosen:
            command = getattr(importlib.import_module(f"{__package__}.{module}"), module)
            if isinstance(command, typer.Typer):
                app.add_typer(command, name=name)
            else:
                # What follows the program that `run` is given belongs to that program.
                app.command(name, context_settings={"allow_interspersed_args": name != "run"})(command)
    return typer.main.get_command(app)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"hetpart {version('hetpart')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Distribute a mesh, sparse matrix or graph over processors that differ in speed and memory.

    Start with 'hetpart demo', or with 'hetpart partition mesh.msh -m 2x16:40GiB,30x1:4GiB'.
    """
