"""The command `hetpart compare`."""

from pathlib import Path
from typing import Annotated, Any, Unpack

import typer
from typer.core import TyperGroup

from hetpart_core.cli import options as opt
from hetpart_core.cli.report import print_report
from hetpart_core.errors import InputError, PartitionerError
from hetpart_core.model.keywords import within
from hetpart_core.model.options import FileOptions, StudyOptions
from hetpart_core.study import comparing
from hetpart_core.study.comparing import OUTPUT
from hetpart_core.study.entries import graphs_in
from hetpart_core.study.study_file import read_study


class _SeveralMachines(TyperGroup):
    """A command in which `-m` takes all the words after it, so that `-m machines/*.toml` works."""

    allow_interspersed_args = True

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word in args:
            after_machine = spread[-2:-1] in (["-m"], ["--machine"]) and not word.startswith("-")
            # Where options come first, the words after the machine are the graphs.
            spread += ["-m", word] if after_machine and not args[0].startswith("-") else [word]
        return super().parse_args(ctx, spread)


class CompareFlags(StudyOptions, FileOptions, total=False):
    """The options of a study, and those for reading the graphs that the command line names."""


compare = typer.Typer(cls=_SeveralMachines, invoke_without_command=True, subcommand_metavar=" ")


@compare.callback()
@opt.with_options()
def _compare(
    files: Annotated[
        list[Path], typer.Argument(metavar="GRAPH...", help="Graphs, matrices or meshes, or one STUDY.toml.")
    ],
    machines: Annotated[
        list[str] | None,
        typer.Option(
            "--machine",
            "-m",
            metavar="MACHINE...",
            help="Files, descriptions, or the paper's machines such as topo1_b96_f8_fs16.",
        ),
    ] = None,
    k: Annotated[list[int] | None, typer.Option("-k", metavar="N", help="N equal PUs. Repeatable.")] = None,
    partitioners: Annotated[
        list[str] | None,
        typer.Option(
            "--partitioner", "-p", metavar="NAME,NAME", help="The paper's, metis and auto by default."
        ),
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--graphs", metavar="DIR", help="Also run on the graphs, matrices and meshes in this folder."
        ),
    ] = None,
    output: Annotated[Path, opt.output("Runs that this folder holds are not made again.", "DIR")] = Path(
        OUTPUT
    ),
    verbose: opt.Verbose = False,
    **keywords: Unpack[CompareFlags],
) -> None:
    """Run partitioners over graphs, machines and seeds, and draw a report. Options override a study file."""
    given = within(FileOptions, keywords)
    if any(file.suffix.lower() == ".toml" for file in files):
        if len(files) > 1 or given:
            raise InputError("a study file names its own graphs and how to read them; machines follow -m")
        arguments = read_study(files[0])
    else:
        arguments = {"graphs": [{"source": file} | given for file in files]}

    plugins = [*arguments.get("plugins", ()), *keywords.get("plugins", ())]
    options = {**arguments.get("options", {}), **(keywords.get("options") or {})}
    arguments |= within(StudyOptions, keywords) | {"plugins": plugins, "options": options}
    if machines or k:
        equal = [{"name": f"k{count}", "source": opt.equal_pus(count)} for count in k or ()]
        arguments["machines"] = [*(machines or ()), *equal]
    if partitioners:
        arguments["partitioners"] = [
            name for names in partitioners for name in names.split(",") if name.strip()
        ]
    if not arguments.get("machines"):
        raise InputError("name the machines: -m FILE, -m topo1_b96_f8_fs16, or -k N for N equal PUs")

    found = graphs_in(folder, plugins) if folder else []
    arguments["graphs"] = [*arguments.get("graphs", ()), *(entry | given for entry in found)]
    rows = comparing.compare(**arguments, output=output)
    print_report(output)
    if all(row["status"] != "ok" for row in rows):
        raise PartitionerError(f"no run finished; {rows[0]['partitioner']}: {rows[0]['reason']}")
