"""Machines from files and short descriptions, and back to a file."""

import os
from typing import TYPE_CHECKING, Union

from hetpart_core.errors import warn
from hetpart_core.io.atomic import write_whole
from hetpart_core.io.overwriting import guarding_inputs
from hetpart_core.model.machine import Machine

if TYPE_CHECKING:  # a run that is given a Machine imports none of the formats
    from hetpart_core.machines.description import DescribedMachine, Description

MachineLike = Union[Machine, "DescribedMachine", "Description", str, os.PathLike[str]]

MOST_ASSUMPTIONS = 4  # in one warning


def read_machine(source: MachineLike) -> Machine:
    """Read a machine. A warning names every speed or memory that had to be assumed.

    Every function that takes a machine passes it through this one.

    Args:
        source: A file in any supported format, a description such as "8x16:40GiB,88x1:4GiB", the name of one
            of the paper's machines, "slurm" for the running job, what `convert_machine` returns, or a
            `Machine`.

    Returns:
        The `Machine`.

    Raises:
        InputError: The source is missing or wrong.

    Example:
        >>> hp.read_machine("2x16:40GiB,30x1:4GiB").k
        32
    """
    if isinstance(source, Machine):
        return source
    from hetpart_core.machines.description import DescribedMachine
    from hetpart_core.machines.fields import at
    from hetpart_core.machines.formats import read_description

    if isinstance(source, DescribedMachine):
        return source.machine
    description = read_description(source)
    with at(name_of(source)):
        machine = description.build()
    warn_of_assumptions(
        description, name_of(source), "'hetpart machine convert' writes a file to correct them in"
    )
    return machine


@guarding_inputs()
def write_machine(path: str | os.PathLike[str], machine: MachineLike) -> None:
    """Write the TOML file that reads back as the same machine.

    Args:
        path: The file.
        machine: A `Machine`, or what `read_machine` takes.

    Raises:
        InputError: The file cannot be written.

    Example:
        >>> hp.write_machine("pair.toml", hp.Machine([4, 1]))
        >>> hp.read_machine("pair.toml").speed.tolist()
        [4.0, 1.0]
    """
    from hetpart_core.machines.description import describe
    from hetpart_core.machines.toml_writer import format_toml

    write_whole(path, format_toml(describe(read_machine(machine))))


def name_of(source: MachineLike) -> str:
    """Return what messages call a source."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "a given machine"


def described(
    description: "Description", remark: str, output: str | os.PathLike[str] | None
) -> "DescribedMachine":
    """Return the machine with the text of its file, which is also written if there is an `output`."""
    from hetpart_core.machines.description import DescribedMachine
    from hetpart_core.machines.toml_writer import format_toml

    machine, text = description.build(), format_toml(description, [remark])
    if output is not None:
        write_whole(output, text)
    return DescribedMachine(machine, description.assumptions(), text, description)


def warn_of_assumptions(description: "Description", source: str, advice: str) -> None:
    if assumed := description.assumptions():
        more = f" and {len(assumed) - MOST_ASSUMPTIONS} more" if len(assumed) > MOST_ASSUMPTIONS else ""
        warn(f"{source}: assumed {', '.join(assumed[:MOST_ASSUMPTIONS])}{more}; {advice}")
