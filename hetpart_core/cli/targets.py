"""The command `hetpart targets`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from hetpart_core.cli import options as opt
from hetpart_core.cli.inputs import load_machine
from hetpart_core.cli.summary import counted, number, print_facts, print_kinds, which
from hetpart_core.errors import InputError, warn
from hetpart_core.io.atomic import check_writable, write_whole
from hetpart_core.machines.tpwgts import format_tpwgts
from hetpart_core.model.metrics import jsonable
from hetpart_core.model.problem import EPS, Problem, Settings, pose
from hetpart_core.pipeline.files import load_graph


class Format(StrEnum):
    table = "table"
    json = "json"
    tpwgts = "tpwgts"


@opt.with_groups
def targets(
    graph_file: opt.GraphFile,
    *,
    pus: opt.Pus,
    layout: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="tpwgts is what gpmetis -tpwgts reads.")
    ] = Format.table,
    as_json: opt.Json = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the json or tpwgts to a file."),
    ] = None,
    eps: opt.Eps = EPS,
    plugins: opt.Plugins = None,
    reading: opt.Reading,
    demands: opt.Demands,
    memory: opt.Memory,
) -> None:
    """Show the optimal load of each PU, and which PUs it fills."""
    if as_json and layout is Format.tpwgts:
        raise InputError("give --json or --format tpwgts, not both")
    layout = Format.json if as_json else layout
    if output is not None:
        if layout is Format.table:
            raise InputError("-o needs --format json or --format tpwgts")
        check_writable(output)
    machine = load_machine(pus)
    graph = load_graph(graph_file, vars(reading) | vars(demands), plugins or (), None)
    problem = pose(graph, machine, Settings(eps=eps, **vars(memory)))
    if layout is Format.table:
        return _print_table(problem)
    if layout is Format.tpwgts and problem.saturated.any():
        warn(f"saturated: {which(problem.saturated)}; a tool that adds a tolerance to these overflows memory")
    text = format_tpwgts(problem.targets) if layout is Format.tpwgts else json.dumps(_as_dict(problem)) + "\n"
    if output is None:
        print(text, end="")
    else:
        write_whole(output, text)


def _as_dict(problem: Problem) -> dict[str, Any]:
    graph = problem.graph
    return {
        "vertices": graph.n,
        "edges": graph.m,
        "k": problem.k,
        "memory_rule": problem.memory_rule,
        "makespan": problem.makespan,
        "targets": jsonable(problem.targets),
        "limits": jsonable(problem.limits),
        "memory": jsonable(problem.memory),
        "saturated": problem.saturated.tolist(),
    }


def _print_table(problem: Problem) -> None:
    graph = problem.graph
    print_facts(
        [
            ("Graph", f"{counted(graph.n, 'vertex', 'vertices')}, work {number(graph.work.sum())}"),
            ("Machine", counted(problem.k, "PU")),
            ("Memory rule", problem.memory_rule),
            ("Saturated", which(problem.saturated)),
            ("Makespan", f"{number(problem.makespan)} at best, in work per speed"),
        ]
    )
    print()
    print_kinds(
        problem.machine, problem.memory, problem.saturated, target=problem.targets, limit=problem.limits
    )
