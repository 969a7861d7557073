"""Results as text for people and as JSON.

The text is laid out without rich, whose import would take longer than partitioning a small graph.
"""

import json
import sys
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core.model.machine import Machine
from hetpart_core.model.metrics import Metrics
from hetpart_core.model.options import Settings
from hetpart_core.model.result import FileResult, Result, Run, Written
from hetpart_core.model.units import counted, format_memory, format_ranges, format_seconds
from hetpart_core.progress import printable

STANDARD_OUTPUT = Path("/dev/stdout")
MOST_KINDS = 16
MOST_RANGES = 6


def output_path(path: Path | None) -> Path | None:
    """Return the file that `-o` names, where "-" is standard output."""
    return STANDARD_OUTPUT if path == Path("-") else path


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False))


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    """Print labels on the left, and their values beside them."""
    print_table(list(facts), left=2)


def print_table(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """Print aligned columns: the first `left` of them to the left, the others to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (c.ljust(widths[i]) if i < left else c.rjust(widths[i]) for i, c in enumerate(row))
        print("  ".join(padded).rstrip())


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def which(chosen: np.ndarray) -> str:
    """Return the count and the numbers of the chosen PUs, as text."""
    pus = np.flatnonzero(chosen)
    return f"{counted(len(pus), 'PU')} ({format_ranges(pus, MOST_RANGES)})" if len(pus) else "none"


def print_kinds(machine: Machine, memory: np.ndarray, saturated: np.ndarray, **columns: np.ndarray) -> None:
    """Print a row for each kind of PU, with the span of every column over the PUs of that kind."""
    kinds: dict[tuple[str, float, float], list[int]] = {}
    for pu, kind in enumerate(zip(machine.names, machine.speed.tolist(), memory.tolist(), strict=True)):
        kinds.setdefault(kind, []).append(pu)
    rows = [["PUs", "speed", "memory", *(name.replace("_", " ") for name in columns), ""]]
    for (name, speed, amount), members in list(kinds.items())[:MOST_KINDS]:
        pus = np.array(members)
        rows.append(
            [
                f"{format_ranges(pus, MOST_RANGES)} {name}",
                number(speed),
                format_memory(amount, machine.memory_kind == "bytes"),
                *(_span(values[pus], share=title == "memory_used") for title, values in columns.items()),
                "saturated" if saturated[pus].all() else "",
            ]
        )
    print_table(rows)
    if len(kinds) > MOST_KINDS:
        print(f"... and {counted(len(kinds) - MOST_KINDS, 'more kind')} of PU; the JSON has them all")


def _span(values: np.ndarray, share: bool) -> str:
    low, high = (f"{end:.1%}" if share else number(end) for end in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


def print_metrics(metrics: Metrics, machine: Machine, more: Iterable[tuple[str, str]] = ()) -> None:
    """Print the quality of a partition, the command's own facts, and the loads by kind of PU."""
    volumes = metrics.total_comm_volume, metrics.max_comm_volume
    over_limit: Any = metrics.loads > metrics.limits
    if len(metrics.phase_balance):
        over_limit = (metrics.phase_loads > metrics.phase_limits).any(axis=0)
    facts = [
        _input_fact(metrics),
        ("Machine", counted(metrics.k, "PU")),
        ("Memory rule", metrics.memory_rule),
        ("Saturated", which(metrics.saturated)),
        *[("Cut", number(metrics.cut))] * (metrics.kind != "hypergraph"),
        *[("Shared points" if metrics.kind == "mesh" else "Cut nets", f"{metrics.cut_nets:,}")]
        * (metrics.kind != "graph"),
        *[("Comm. cost", number(metrics.comm_cost))] * (metrics.comm_cost != metrics.cut),
        ("Comm. volume", "{:,} in total, at most {:,} from one PU".format(*volumes)),
        ("Boundary", counted(metrics.boundary_vertices, "vertex", "vertices")),
        *_traffic_facts(metrics, machine),
        ("Makespan", f"{metrics.makespan_ratio:.3f} times the optimum"),
        ("Over memory", which(metrics.memory_used > metrics.memory) if metrics.over_memory else "none"),
        ("Over limit", which(over_limit)),
        ("Disconnected", which(metrics.block_pieces > 1)),
    ]
    if metrics.empty:
        facts.append(("Empty", which(metrics.block_pieces == 0)))
    if metrics.groups:
        facts.append(("Split groups", f"{metrics.split_groups:,} of {metrics.groups:,}"))
    if metrics.fixed_vertices:
        facts.append(("Moved fixed", f"{metrics.moved_fixed:,} of {metrics.fixed_vertices:,}"))
    if len(metrics.phase_balance):
        balance = ", ".join(f"{ratio:.3f}" for ratio in metrics.phase_balance)
        facts.append(("Phases", f"at most {balance} times their targets"))
    if metrics.point_balance is not None:
        facts.append(("Points", f"at most {metrics.point_balance:.3f} times a PU's share"))
    print_facts([*facts, *more])
    print()
    print_loads(metrics, machine)


def _input_fact(metrics: Metrics) -> tuple[str, str]:
    vertices, edges = counted(metrics.vertices, "vertex", "vertices"), counted(metrics.edges, "edge")
    if metrics.kind == "hypergraph":
        return "Hypergraph", f"{vertices}, {counted(metrics.nets, 'net')}"
    more = {"square": ", unsymmetric", "mesh": f", {counted(metrics.nets, 'point')}"}
    return "Graph", f"{vertices}, {edges}{more.get(metrics.kind, '')}"


def _traffic_facts(metrics: Metrics, machine: Machine) -> list[tuple[str, str]]:
    """Return the lines on the ghosts, and on the PU with the most seconds or else the most words."""
    ghosts = f"{metrics.ghosts.sum():,} in total, at most {metrics.ghosts.max():,} on one PU"
    if metrics.ghost_memory.any():
        most = format_memory(metrics.ghost_memory.max(), machine.memory_kind == "bytes")
        ghosts += f"; they take up to {most} of a PU's memory"
    elif metrics.ghosts.any():
        ghosts += "; they take no memory unless a workload says so"
    compute, exchange, words = (
        metrics.compute_seconds,
        metrics.exchange_seconds,
        metrics.sent + metrics.received,
    )
    pu = int(np.argmax(words if compute is None or exchange is None else compute + exchange))
    halo = f"{counted(words[pu], 'word')} with {counted(metrics.messages[pu], 'PU')}"
    if compute is None or exchange is None:
        return [("Ghosts", ghosts), ("Busiest PU", f"{pu} exchanges {halo}")]
    spent = (
        f"computes for {format_seconds(compute[pu])}, and exchanges {halo} in {format_seconds(exchange[pu])}"
    )
    return [
        ("Ghosts", ghosts),
        ("Step", format_seconds(compute[pu] + exchange[pu])),
        ("Busiest PU", f"{pu} {spent}"),
        *[("Assumed", ", ".join(metrics._assumed))] * bool(metrics._assumed),
    ]


def print_loads(metrics: Metrics, machine: Machine) -> None:
    columns = {"target": metrics.targets, "limit": metrics.limits, "load": metrics.loads}
    if np.isinf(metrics.limits).any():
        del columns["limit"]
    if machine.memory_kind != "unlimited":
        with np.errstate(divide="ignore", invalid="ignore"):
            columns["memory_used"] = np.where(metrics.memory_used, metrics.memory_used / metrics.memory, 0.0)
    print_kinds(machine, metrics.memory, metrics.saturated, **columns)


def run_facts(result: Run, repair: bool = True) -> list[tuple[str, str]]:
    """Return the lines that say which algorithm made the partition, and where the time went."""
    from hetpart_core.kernels.compiler.watching import history

    first_run = " with compiling" if history.waited and not history.unkept else ""
    moved = f"moved {counted(result.repaired, 'vertex', 'vertices')} in {result.repair_seconds:.3f} s"
    return [
        ("Partitioner", f"{result.partitioner}, seed {result.seed}"),
        ("Time", f"{result.seconds:.3f} s{first_run}, and {result.handover_seconds:.3f} s of hand-over"),
        ("Repair", moved if repair else "off"),
    ]


def saved_facts(settings: Settings) -> list[tuple[str, str]]:
    saved = {"Machine in": settings.save_machine, "Workload in": settings.save_workload}
    return [(label, str(path)) for label, path in saved.items() if path is not None]


def summarise(
    result: Result | FileResult,
    machine: Machine,
    written: Written,
    as_json: bool,
    facts: list[tuple[str, str]],
) -> None:
    """Print the summary of a new partition, on standard error if the partition went to standard output."""
    with redirect_stdout(sys.stderr if written.output == STANDARD_OUTPUT else sys.stdout):
        if as_json:
            print_json(result.as_dict() | written.as_dict())
        else:
            owners = [("Owners in", str(written.owners_output))] * bool(written.owners_output)
            print_metrics(result.metrics, machine, [*facts, ("Written to", str(written.output)), *owners])
            if written.instructions:
                print("", *map(printable, written.instructions.splitlines()), sep="\n")
