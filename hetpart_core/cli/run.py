"""The command `hetpart run`."""

import warnings
from typing import Annotated, Unpack

import typer

from hetpart_core.cli import options as opt
from hetpart_core.errors import HetpartWarning
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.model.machine import Machine
from hetpart_core.model.options import CallerOptions
from hetpart_core.runtime.environment import launched_rank
from hetpart_core.substitute.launching import run_program, with_environment


@opt.with_options()
def run(
    command: Annotated[
        list[str], typer.Argument(metavar="-- PROGRAM ...", help="The program and its arguments.")
    ],
    machine: MachineLike | None = None,
    **keywords: Unpack[CallerOptions],
) -> None:
    """Run a program that calls METIS or ParMETIS, and answer its calls. The exit status is the program's.

    With a machine, a call for as many parts as it has PUs gets their loads, and other calls go to the real
    library. Without one, every call is answered for its own target weights.
    """
    named = {"machine": f"{machine.k}x1" if isinstance(machine, Machine) else machine} if machine else {}
    options = with_environment({**named, **keywords})
    if not launched_rank():
        _check(**options)
    raise typer.Exit(run_program(command, options))


def _check(machine: MachineLike | None = None, **keywords: Unpack[CallerOptions]) -> None:
    """Report what is wrong now, and not hours into the program. The call will give any warnings."""
    from hetpart_core.pipeline.local import load_chain
    from hetpart_core.workloads import settings_of

    with warnings.catch_warnings(action="ignore", category=HetpartWarning):
        load_chain(settings_of(keywords))[0].check_available()
        if machine:
            read_machine(machine)
