"""The command `hetpart solve`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Unpack

import typer

from hetpart_core.cli import options as opt
from hetpart_core.cli.inputs import load_blocks
from hetpart_core.cli.summary import number, print_facts, print_json, print_table
from hetpart_core.distributed.failing import on_first_rank
from hetpart_core.errors import HetpartError
from hetpart_core.io.atomic import check_writable
from hetpart_core.io.overwriting import refuse_overwrite
from hetpart_core.machines import MachineLike, read_machine
from hetpart_core.model.keywords import outside
from hetpart_core.model.options import ReadOptions, SolveOptions
from hetpart_core.model.units import counted
from hetpart_core.pipeline.files import load_graph
from hetpart_core.runtime.world import launched_world
from hetpart_core.study.solve.laplacian import solve_laplacian
from hetpart_core.study.solve.outcome import Solution, save_times
from hetpart_core.workloads import settings_of

MOST_PUS = 16


class SolveFlags(SolveOptions, ReadOptions, total=False):
    """The options of the solve, and those for reading its graph."""


@opt.with_options()
def solve(
    graph_file: opt.GraphFile,
    partition_file: opt.PartitionFile,
    machine: MachineLike,
    output: Annotated[
        Path | None,
        typer.Option("--times", "-o", metavar="FILE", help="Each PU's times; PARTITION.times by default."),
    ] = None,
    as_json: opt.Json = False,
    **keywords: Unpack[SolveFlags],
) -> None:
    """Time SpMV and CG on the graph's Laplacian or the matrix, with one MPI rank for each PU."""
    comm = launched_world()
    if comm is not None and comm.rank:
        return _assist(comm)
    output = output or Path(f"{partition_file}.times")
    with on_first_rank(comm):
        machine = read_machine(machine)
        settings_of(keywords)  # a wrong workload is reported before the graph is read
        check_writable(output)
        graph = load_graph(graph_file, keywords)
        blocks = load_blocks(partition_file, graph, machine.k, graph_file, keywords)
        refuse_overwrite(output)
    solution = solve_laplacian(graph, blocks, machine, comm=comm, **outside(ReadOptions, keywords))
    save_times(output, solution)
    if as_json:
        print_json(solution.as_dict() | {"output": str(output)})
    else:
        _print_solution(solution, output)


def _assist(comm: Any) -> None:
    """Join the solve, and leave reading and reporting to rank 0, which a launcher would otherwise stop."""
    with suppress(HetpartError):
        with on_first_rank(comm):
            nothing: Any = None
        solve_laplacian(nothing, nothing, nothing, comm=comm)


def _print_solution(solution: Solution, output: Path) -> None:
    def milliseconds(seconds: float) -> str:
        return number(1000 * seconds)

    label = " (modelled)" if solution.modelled else " (speeds emulated)" if solution.emulated else ""
    facts = [
        ("CG iteration", f"{milliseconds(solution.seconds_per_iteration)} ms{label}"),
        ("SpMV", f"{milliseconds(solution.seconds_per_spmv)} ms{label}"),
        ("Halo", f"{counted(solution.words_per_spmv, 'word')} for each SpMV"),
    ]
    if solution.iterations:
        ending = "converged" if solution.converged else "stopped before converging"
        done = counted(solution.iterations, "iteration")
        facts.append(("Residual", f"{solution.residual:.1e} after {done}, {ending}"))
    print_facts([*facts, ("Times written to", str(output))])
    print()
    busiest = sorted(range(solution.k), key=lambda pu: -solution.compute_seconds[pu])[:MOST_PUS]
    rows = [["PU", "rows", "compute ms", "wait ms"]]
    for pu in sorted(busiest):
        seconds = solution.compute_seconds[pu], solution.wait_seconds[pu]
        rows.append([str(pu), f"{solution.rows[pu]:,}", *map(milliseconds, seconds)])
    print_table(rows)
    if solution.k > MOST_PUS:
        print(f"These are the {MOST_PUS} busiest; the file has all {solution.k:,} PUs.")
