"""The command `hetpart solve`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from hetpart_core.cli import options as opt
from hetpart_core.cli.inputs import load_blocks, load_machine
from hetpart_core.cli.summary import counted, number, print_facts, print_json, print_table
from hetpart_core.distributed.failing import on_first_rank
from hetpart_core.errors import HetpartError
from hetpart_core.io.atomic import check_writable
from hetpart_core.io.overwriting import refuse_overwrite
from hetpart_core.pipeline.files import load_graph
from hetpart_core.runtime.world import launched_world
from hetpart_core.study.solve import Solution, solve_laplacian
from hetpart_core.study.solve.laplacian import ITERATIONS, LATENCY, SHIFT, TOLERANCE, WORD_SECONDS
from hetpart_core.study.solve.outcome import save_times

MOST_PUS = 16


@opt.with_groups
def solve(
    graph_file: opt.GraphFile,
    partition_file: opt.PartitionFile,
    pus: opt.Pus,
    emulate: Annotated[bool, typer.Option("--emulate", help="Slow the ranks to the PUs' speeds.")] = False,
    model: Annotated[
        bool | None,
        typer.Option(
            "--model/--no-model", help="Estimate the times; the default for more PUs than there are cores."
        ),
    ] = None,
    iterations: Annotated[int, typer.Option(metavar="N", help="The most iterations of CG.")] = ITERATIONS,
    tolerance: Annotated[
        float, typer.Option(metavar="X", help="Stop at this relative residual.")
    ] = TOLERANCE,
    shift: Annotated[
        float, typer.Option(metavar="X", help="Add X times the mean degree to the diagonal.")
    ] = SHIFT,
    latency: Annotated[float, typer.Option(metavar="SECONDS", help="A message, in the model.")] = LATENCY,
    word_seconds: Annotated[
        float, typer.Option(metavar="SECONDS", help="A word over a link of cost 1, in the model.")
    ] = WORD_SECONDS,
    output: Annotated[
        Path | None,
        typer.Option(
            "--times",
            "-o",
            metavar="FILE",
            help="Where to write each PU's times; PARTITION.times by default.",
        ),
    ] = None,
    plugins: opt.Plugins = None,
    as_json: opt.Json = False,
    nodal: opt.Nodal = False,
    periodic: opt.Periodic = True,
    region: opt.Region = None,
    edge_weights: opt.EdgeWeights = False,
    input_format: opt.InputFormat = None,
    launcher: opt.Launcher = None,
    timeout: opt.Timeout = None,
) -> None:
    """Time SpMV and CG on the graph's shifted Laplacian, with one MPI rank for each PU."""
    comm = launched_world()
    if comm is not None and comm.rank:
        return _assist(comm)
    output = output or Path(f"{partition_file}.times")
    with on_first_rank(comm):
        machine = load_machine(pus)
        check_writable(output)
        reading = opt.Reading(
            nodal=nodal, edge_weights=edge_weights, format=input_format, periodic=periodic, region=region
        )
        graph = load_graph(graph_file, vars(reading), plugins or (), None)
        blocks = load_blocks(partition_file, graph, machine, graph_file, reading, plugins)
        refuse_overwrite(output)
    solution = solve_laplacian(
        graph,
        blocks,
        machine,
        emulate=emulate,
        model=model,
        iterations=iterations,
        tolerance=tolerance,
        shift=shift,
        latency=latency,
        word_seconds=word_seconds,
        launcher=launcher,
        timeout=timeout,
        comm=comm,
    )
    save_times(output, solution)
    if as_json:
        print_json(solution.as_dict() | {"output": str(output)})
    else:
        _print_solution(solution, output)


def _assist(comm: Any) -> None:
    """Rank 0 reads, prints and fails for all: a launcher that saw another fail first would stop it."""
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
