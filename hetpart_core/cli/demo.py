"""The command `hetpart demo`."""

import contextlib
import threading
from pathlib import Path
from typing import Annotated, Unpack

import numpy as np
import typer

from hetpart_core.cli import options as opt
from hetpart_core.cli.summary import (
    number,
    print_facts,
    print_json,
    print_loads,
    print_table,
    run_facts,
    which,
)
from hetpart_core.model.graph import Graph
from hetpart_core.model.machine import Machine, Node
from hetpart_core.model.metrics import Metrics
from hetpart_core.model.options import SeedOptions
from hetpart_core.model.units import format_seconds
from hetpart_core.pipeline import local as pipeline
from hetpart_core.progress import stage

VERTICES = 100_000
GPUS, CORES = 2, 14
SOLVER = {"seconds": "2 us", "halo_bytes": 40, "ghost_size": 0.5}


@opt.with_options()
def demo(
    output: Annotated[Path, opt.output("The picture: a PNG, SVG or PDF.")] = Path("hetpart-demo.png"),
    vertices: Annotated[int, typer.Option(metavar="N", min=1000, help="The size of the mesh.")] = VERTICES,
    as_json: opt.Json = False,
    verbose: opt.Verbose = False,
    **keywords: Unpack[SeedOptions],
) -> None:
    """Partition a generated mesh for a CPU+GPU machine, compare with simpler splits, and draw it."""
    threading.Thread(target=_load_kernels, daemon=True).start()
    from hetpart_core.study.generate import generate_graph
    from hetpart_core.study.plot.picture import plot_partition
    from hetpart_core.study.plot.saving import picture_format

    picture_format(output)
    stage("Generating a mesh")
    graph = generate_graph("adaptive2d", vertices, **keywords)
    machine = _machine()
    result = pipeline.partition(graph, machine, workload=SOLVER, **keywords)
    ours, (equal, by_speed) = (
        result.metrics,
        (
            pipeline.evaluate(
                graph, pipeline.partition(graph, Machine(speed), **keywords).blocks, machine, workload=SOLVER
            )
            for speed in (np.ones(machine.k), machine.speed)
        ),
    )
    stage(f"Drawing {output}")
    plot_partition(
        graph,
        result.blocks,
        machine,
        output,
        title=f"{GPUS} GPUs and {CORES} cores",
        metrics=ours,
        workload=SOLVER,
    )
    if as_json:
        return print_json(result.as_dict() | {"equal_split": equal.as_dict(), "output": str(output)})

    print(f"An adaptive mesh of {graph.n:,} triangles on {GPUS} GPUs and {CORES} cores:\n")
    print_loads(ours, machine)
    print()
    columns = map(_column, (ours, equal, by_speed))
    print_table([("", "hetpart", "equal split", "by speed alone"), *zip(_ROWS, *columns, strict=True)])
    print()
    facts = [("Memory rule", ours.memory_rule), ("Saturated", which(ours.saturated))]
    print_facts([*facts, *run_facts(result), ("Picture", str(output))])
    print("\nNow on your own file:    hetpart partition mesh.msh -m 2x16:40GiB,14x1:8GiB")
    print("Or on your own solver:   mpiexec -n 16 hetpart run -m 2x16:40GiB,14x1:8GiB -- ./solver")


def _load_kernels() -> None:
    """Compile the kernels while the plotting library loads. Any error comes again in the real run."""
    with contextlib.suppress(Exception):
        pipeline.partition(Graph.from_csr([0, 1, 2], [1, 0]), Machine(np.ones(2)), threads=1)


def _machine() -> Machine:
    """Return a machine whose GPUs would, by speed alone, take more than their memory holds."""
    gpus, cores = GPUS // 2, CORES // 2
    return Machine(
        ([16] * gpus + [1] * cores) * 2,
        ([7] * gpus + [1.5] * cores) * 2,
        memory_kind="relative",
        tree=Node(children=(Node("node", gpus + cores),) * 2),
        names=(["gpu"] * gpus + ["core"] * cores) * 2,
        latency="2 us",
        bandwidth="100 Gbit/s",
    )


_ROWS = (
    "PUs over memory, with ghosts",
    "Modelled step",
    "Makespan, times the optimum",
    "Cut",
    "Largest comm. volume",
    "Total comm. volume",
)


def _column(metrics: Metrics) -> list[str]:
    counts = metrics.cut, metrics.max_comm_volume, metrics.total_comm_volume
    step = format_seconds(metrics.step_seconds or 0.0)
    return [number(metrics.over_memory), step, f"{metrics.makespan_ratio:.2f}", *map(number, counts)]
