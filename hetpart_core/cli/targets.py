"""The command `hetpart targets`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from hetpart_core.cli import options as opt
from hetpart_core.cli.inputs import load_graph, load_machine, refuse_overwrite
from hetpart_core.cli.summary import counted, jsonable, number, print_facts, print_kinds, which
from hetpart_core.errors import InputError, warn
from hetpart_core.machines import save_text
from hetpart_core.machines.tpwgts import format_tpwgts
from hetpart_core.model.memory import BYTES_PER_EDGE, BYTES_PER_VERTEX, HEADROOM
from hetpart_core.model.problem import EPS, Problem, pose


class Format(StrEnum):
    table = "table"
    json = "json"
    tpwgts = "tpwgts"


def targets(
    graph_file: opt.GraphFile,
    machine_source: opt.MachineSource = None,
    k: opt.EqualPus = None,
    format: Annotated[
        Format, typer.Option(case_sensitive=False, help="tpwgts is what gpmetis -tpwgts reads.")
    ] = Format.table,
    as_json: opt.Json = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the json or tpwgts to a file."),
    ] = None,
    eps: opt.Eps = EPS,
    plugins: opt.Plugins = None,
    coords: opt.Coords = None,
    nodal: opt.Nodal = False,
    work: opt.Work = None,
    size: opt.Size = None,
    edge_weights: opt.EdgeWeights = False,
    input_format: opt.InputFormat = None,
    headroom: opt.Headroom = HEADROOM,
    bytes_per_vertex: opt.BytesPerVertex = BYTES_PER_VERTEX,
    bytes_per_edge: opt.BytesPerEdge = BYTES_PER_EDGE,
) -> None:
    """Show the optimal load of each PU, and which PUs it fills."""
    if as_json and format is Format.tpwgts:
        raise InputError("give --json or --format tpwgts, not both")
    format = Format.json if as_json else format
    if output is not None:
        if format is Format.table:
            raise InputError("-o needs --format json or --format tpwgts")
        refuse_overwrite(output, [graph_file, coords, machine_source, *(plugins or ())])
    machine = load_machine(machine_source, k)
    graph = load_graph(
        graph_file,
        coords=coords,
        input_format=input_format,
        nodal=nodal,
        work=work,
        size=size,
        edge_weights=edge_weights,
        plugins=plugins,
    )
    problem = pose(
        graph,
        machine,
        eps=eps,
        headroom=headroom,
        bytes_per_vertex=bytes_per_vertex,
        bytes_per_edge=bytes_per_edge,
    )
    if format is Format.table:
        return _print_table(problem)
    if format is Format.tpwgts and problem.saturated.any():
        warn(f"saturated: {which(problem.saturated)}; a tool that adds a tolerance to these overflows memory")
    text = format_tpwgts(problem.targets) if format is Format.tpwgts else json.dumps(_as_dict(problem)) + "\n"
    if output is None:
        print(text, end="")
    else:
        save_text(output, text)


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
