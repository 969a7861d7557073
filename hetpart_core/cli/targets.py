"""The command `hetpart targets`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Unpack

import typer

from hetpart_core.cli import options as opt
from hetpart_core.cli.inputs import EvaluateFlags, after_reading
from hetpart_core.cli.summary import number, print_facts, print_kinds, which
from hetpart_core.errors import InputError, warn
from hetpart_core.io.atomic import check_writable, write_whole
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.machines.tpwgts import format_tpwgts
from hetpart_core.model.metrics import jsonable
from hetpart_core.model.problem import Problem
from hetpart_core.model.units import counted
from hetpart_core.pipeline.files import load_graph
from hetpart_core.pipeline.local import expected_problem
from hetpart_core.workloads import settings_of


class Format(StrEnum):
    table = "table"
    json = "json"
    tpwgts = "tpwgts"


@opt.with_options()
def targets(
    graph_file: opt.GraphFile,
    machine: MachineLike,
    layout: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="tpwgts is what gpmetis -tpwgts reads.")
    ] = Format.table,
    as_json: opt.Json = False,
    output: Annotated[Path | None, opt.output("Write the json or tpwgts to a file.")] = None,
    **keywords: Unpack[EvaluateFlags],
) -> None:
    """Show the optimal load of each PU, and which PUs it fills."""
    if as_json and layout is Format.tpwgts:
        raise InputError("give --json or --format tpwgts, not both")
    layout = Format.json if as_json else layout
    if output is not None:
        if layout is Format.table:
            raise InputError("-o needs --format json or --format tpwgts")
        check_writable(output)
    machine, settings = read_machine(machine), settings_of(after_reading(keywords))
    problem = expected_problem(load_graph(graph_file, keywords), machine, settings)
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
