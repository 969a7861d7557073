"""Turns the library's options into flags, and has the arguments that several commands share."""

import inspect
import logging
import os
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from hetpart_core.errors import InputError
from hetpart_core.model.checks import check_count
from hetpart_core.model.keywords import Spec, group_of, specs_of
from hetpart_core.model.machine import MAX_PUS, Machine
from hetpart_core.model.options import GraphOptions, StepOptions
from hetpart_core.progress import logger

Command = Callable[..., None]


def _show_debug_records(asked: bool) -> None:
    if asked:
        logger.setLevel(logging.DEBUG)


GraphFile = Annotated[Path, Argument(metavar="GRAPH", help="A graph, sparse matrix, mesh or OpenFOAM case.")]
PartitionFile = Annotated[Path, Argument(metavar="PARTITION", help="The block of each vertex.")]
OwnersFile = Annotated[
    Path | None,
    Option("--owners", metavar="FILE", help="The PU of each column, net or point; chosen by default."),
]
Json = Annotated[bool, Option("--json", help="Print JSON in place of the summary.")]
Verbose = Annotated[
    bool, Option("--verbose", help="Report each step on standard error.", callback=_show_debug_records)
]

_MACHINE = "A file, 'slurm' for this job, or count x speed : memory, as in 8x16:40GiB,88x1:4GiB."
_MACHINE_FLAGS = {
    "machine": Spec(None, _MACHINE, metavar="MACHINE", flags="--machine -m"),
    "k": Spec(None, "N equal PUs, in place of -m.", metavar="N", flags="-k", annotation=int),
}
# What all commands on one simulation must agree on may be exported once, as HETPART_WORKLOAD is.
_EXPORTED = {*specs_of(GraphOptions), *specs_of(StepOptions)}


def output(help: str, metavar: str = "FILE") -> Any:
    """Return the flag `-o` with a command's own help."""
    return Option("--output", "-o", metavar=metavar, help=help)


def with_options(**defaults: Any) -> Callable[[Command], Command]:
    """Give a command a flag for each option of its `**keywords`, and `-m` and `-k` for its `machine`.

    As a library function does, the command gets the options that the user has given, and the `defaults`.
    """

    def decorate(command: Command) -> Command:
        own, specs = dict(inspect.signature(command).parameters), specs_of(group_of(command))
        del own["keywords"]
        machine = own.pop("machine", None)
        machine_flags, optional = _MACHINE_FLAGS if machine else {}, bool(machine and machine.default is None)

        exported = _EXPORTED if machine else ()

        @wraps(command)
        def run(context: Context, **values: Any) -> None:
            if machine_flags:
                values["machine"] = _chosen_machine(values["machine"], values.pop("k"), optional)
            for name, spec in specs.items():
                source, value = context.get_parameter_source(name), values.pop(name)
                if source is not None and source.name in ("COMMANDLINE", "ENVIRONMENT"):
                    values[name] = _parsed(spec, value)
            command(**defaults | values)

        parameters = [
            inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=Context),
            *(_flag(name, spec, None) for name, spec in machine_flags.items()),
            *(parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in own.values()),
            *(
                _flag(name, spec, defaults.get(name, spec.default), name in exported)
                for name, spec in specs.items()
            ),
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _flag(name: str, spec: Spec, default: Any, exported: bool = False) -> inspect.Parameter:
    """Return the parameter from which Typer makes an option's flag."""
    flag, help, metavar = name.replace("_", "-"), spec.help, spec.metavar
    kind: Any = spec.types[0] if spec.types in ((int,), (float,)) else str
    if bool in spec.types:
        kind, metavar, flag = bool, None, flag if default is False else f"{flag}/--no-{flag}"
        default = False if spec.flags else default  # such a flag turns the default around
    elif spec.types in ((Iterable,), (Mapping,)):
        kind, default, help = list[str], None, f"{help} Repeatable."
    flags = spec.flags.split() or [f"--{flag}"]
    variable = f"HETPART_{name.upper()}" if exported else None
    option = Option(
        *flags, metavar=metavar, help=help, rich_help_panel=spec.panel, envvar=variable, show_envvar=False
    )
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _parsed(spec: Spec, value: Any) -> Any:
    """Return what the library takes for a flag that the user has given."""
    if bool in spec.types and spec.flags:
        return not spec.default
    if spec.types != (Mapping,):
        return value
    pairs = [setting.partition("=") for setting in value]
    for name, equals, rest in pairs:
        if not equals or not name.strip():
            raise InputError(f"{spec.flags} takes NAME=VALUE, not '{name}{equals}{rest}'")
    return {name.strip(): rest.strip() for name, _, rest in pairs}


def _chosen_machine(source: str | None, k: int | None, optional: bool) -> Machine | str | None:
    if source is not None and k is not None:
        raise InputError("give -m or -k, not both")
    if k is not None:
        return equal_pus(k)
    source = os.environ.get("HETPART_MACHINE") or None if source is None else source
    if source is None and not optional:
        raise InputError("name the machine: -m FILE, -m 8x16:40GiB,88x1:4GiB, or -k N for N equal PUs")
    return source


def equal_pus(k: int) -> Machine:
    """Return the machine of `-k`."""
    return Machine([1.0] * check_count("-k", k, 1, MAX_PUS))
