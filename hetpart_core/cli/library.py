"""The command `hetpart library`."""

import shlex
from pathlib import Path
from typing import Annotated, Unpack

import typer

from hetpart_core.cli import options as opt
from hetpart_core.cli.summary import print_json
from hetpart_core.model.options import Settings, WidthOptions
from hetpart_core.substitute.linking import make_library


@opt.with_options()
def library(
    output: Annotated[
        Path | None, opt.output("The library's folder; by default one in the cache.", "FOLDER")
    ] = None,
    cflags: Annotated[bool, typer.Option("--cflags", help="Print only the flags for compiling.")] = False,
    libs: Annotated[bool, typer.Option("--libs", help="Print only those for linking.")] = False,
    as_json: opt.Json = False,
    **keywords: Unpack[WidthOptions],
) -> None:
    """Print the flags with which a program links hetpart in place of METIS and ParMETIS.

    The widths are by default those of this computer's METIS, or else 32 bits. The linked program takes its
    machine from HETPART_MACHINE.
    """
    Settings(**keywords)
    made = make_library(keywords, output)
    if as_json:
        flags = {"cflags": made.cflags, "libs": made.libs, "parmetis": made.has_parmetis}
        return print_json(flags | made.widths._asdict())
    print(shlex.join(made.cflags * (cflags or not libs) + made.libs * (libs or not cflags)))
