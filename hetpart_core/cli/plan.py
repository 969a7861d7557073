"""The command `hetpart plan`."""

from pathlib import Path
from typing import Annotated, Unpack

import typer

from hetpart_core.cli import options as opt
from hetpart_core.cli.summary import print_facts, print_json, print_table
from hetpart_core.errors import DoesNotFitError
from hetpart_core.io.atomic import check_writable, write_whole
from hetpart_core.machines import MachineLike, read_machine, write_machine
from hetpart_core.model.options import PlanOptions
from hetpart_core.model.units import counted, format_seconds
from hetpart_core.study.plan import planning
from hetpart_core.study.plan.outcome import Choice, Plan


@opt.with_options()
def plan(
    graph_file: opt.GraphFile,
    machine: MachineLike,
    output: Annotated[Path | None, opt.output("Write the recommended machine.")] = None,
    picture: Annotated[
        Path | None, typer.Option("--plot", metavar="FILE", help="Draw the scaling as a PNG, SVG or PDF.")
    ] = None,
    as_json: opt.Json = False,
    **keywords: Unpack[PlanOptions],
) -> None:
    """Estimate the step on parts of a machine, by kind of PU and by number of nodes, and recommend one."""
    machine = read_machine(machine)
    if output:
        check_writable(output)
    if picture:
        from hetpart_core.study.plot.saving import figure_bytes, picture_format
        from hetpart_core.study.plot.scaling import scaling_figure

        kind = picture_format(picture)
    found = planning.plan(graph_file, machine, **keywords)
    best = None if found.recommended is None else found.choices[found.recommended]
    if best and output:
        write_machine(output, best.machine)
    if best and picture:
        title = f"{graph_file.name}, {found.vertices:,.0f} vertices"
        write_whole(picture, figure_bytes(scaling_figure(found, title), kind))
    if as_json:
        print_json(found.as_dict())
    else:
        written = {"Machine in": output, "Picture in": picture} if best else {}
        _print(found, best, [(label, str(path)) for label, path in written.items() if path])
    if best is None:
        whole = max(found.choices, key=lambda choice: choice.k)
        raise DoesNotFitError(f"{found.vertices:,.0f} vertices do not fit the whole machine; {whole.advice}")


def _print(found: Plan, best: Choice | None, written: list[tuple[str, str]]) -> None:
    rows = [["", "PUs", "limited by", "Nodes" if found.unit == "node" else "", "step", "efficiency"]]
    for own in found.choices:
        figures = ["does not fit", ""]
        if own.step_seconds is not None:
            figures = [
                f"{'about ' * (not own.partitioned)}{_step(own)}",
                f"{own.efficiency:.0%}",
            ]
        limit = own.limited_by + f"; {own.advice}" * bool(own.advice)
        rows.append(
            [">" * (own is best), own.name, limit, f"{own.nodes:,}" * (found.unit == "node"), *figures]
        )
    print_table(rows, left=3)
    print()
    facts = []
    if best:
        fitting = [own for own in found.choices if own.fits]
        facts = [
            ("Recommended", _told(found, best)),
            ("Shortest step", _told(found, min(fitting, key=lambda own: own.step_seconds or 0))),
            (
                f"Fewest {found.unit}s",
                _told(found, min(fitting, key=lambda own: (own.nodes, own.step_seconds))),
            ),
        ]
    if found.dimensions:
        facts.append(
            (
                "Finer mesh",
                f"{found.vertices:,.0f} vertices, scaled in {counted(int(found.dimensions), 'dimension')}",
            )
        )
    print_facts([*facts, *[("Assumed", ", ".join(found.assumed))] * bool(found.assumed), *written])
    print("\nThese are estimates from a model of the step. Those without 'about' rest on a real partition.")


def _told(found: Plan, choice: Choice) -> str:
    where = f" on {counted(choice.nodes, 'node')}" * (found.unit == "node")
    return f"{choice.name}{where}: {_step(choice)} a step"


def _step(choice: Choice) -> str:
    """An estimate is told to three digits."""
    return format_seconds(float(f"{choice.step_seconds:.3g}"))
