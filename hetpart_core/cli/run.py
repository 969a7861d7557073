"""The command `hetpart run`."""

import warnings
from pathlib import Path
from typing import Annotated, Any, Unpack

import typer

from hetpart_core.cli import options as opt
from hetpart_core.errors import HetpartError, HetpartWarning, InputError, warn
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.model.keywords import outside
from hetpart_core.model.machine import Machine
from hetpart_core.model.options import LearningOptions, RunningOptions
from hetpart_core.runtime.environment import launched_rank
from hetpart_core.substitute.launching import run_program, with_environment


@opt.with_options()
def run(
    command: Annotated[
        list[str], typer.Argument(metavar="-- PROGRAM ...", help="The program and its arguments.")
    ],
    machine: MachineLike | None = None,
    times: Annotated[
        Path | None,
        typer.Option(
            "--times", metavar="FILE", help="Write how long each rank computes, without its waiting."
        ),
    ] = None,
    **keywords: Unpack[RunningOptions],
) -> None:
    """Run a program that calls METIS or ParMETIS, and answer its calls. The exit status is the program's.

    With a machine, a call for as many parts as it has PUs gets their loads, and other calls go to the real
    library. Without one, every call is answered for its own target weights. --times clocks any MPI program.
    """
    named = {"machine": f"{machine.k}x1" if isinstance(machine, Machine) else machine} if machine else {}
    options = with_environment({**named, **keywords})
    if not launched_rank():
        _check(times, **options)
    if times is None:
        raise typer.Exit(run_program(command, outside(LearningOptions, options)))
    from hetpart_core.substitute.clock import Clock

    clock = Clock(times)
    status = run_program(command, outside(LearningOptions, options), clock.folder)
    try:
        if not launched_rank():
            _learn(times, clock.collect(), **options)
    except HetpartError as error:  # the program has done its work, and its status stands
        warn(str(error))
    raise typer.Exit(status)


def _check(
    times: Path | None, machine: MachineLike | None = None, **keywords: Unpack[RunningOptions]
) -> None:
    """Report what is wrong now, and not hours into the program. The call will give any warnings."""
    from hetpart_core.io.atomic import check_writable
    from hetpart_core.pipeline.learning import check_outputs
    from hetpart_core.pipeline.local import load_chain
    from hetpart_core.workloads import settings_of

    sources = machine, keywords.get("workload")
    with warnings.catch_warnings(action="ignore", category=HetpartWarning):
        load_chain(settings := settings_of(keywords))[0].check_available()
        if machine:
            read_machine(machine)
    check_outputs(settings, times is not None, *sources, times)
    if times is not None:
        check_writable(times)


def _learn(
    times: Path,
    answer: dict[str, Any],
    machine: MachineLike | None = None,
    **keywords: Unpack[RunningOptions],
) -> None:
    """Save what the times tell about the blocks that the program's call got."""
    import numpy as np

    from hetpart_core.io.times import read_times
    from hetpart_core.pipeline.learning import Blocks, corrected, save_lessons
    from hetpart_core.workloads import settings_of

    settings = settings_of(keywords)
    if settings.save_machine is None and settings.save_workload is None:
        return
    if not answer:
        raise InputError(
            f"no call asked for a part for each rank, so only {times} is written; "
            "'hetpart repartition --times' learns from it and the partition"
        )
    blocks = Blocks(**answer)
    k, known = len(blocks.loads), read_machine(machine) if machine else None
    known = known if known and known.k == k else opt.equal_pus(k)
    measures = read_times(times, k, blocks.loads == 0)
    known = corrected(known, np.arange(k), blocks.loads, measures.seconds, settings.damping)
    save_lessons(known, np.arange(k), blocks, measures, settings)
