"""Compares `auto` on MPI ranks with ParMETIS on the same ranks, and with one process.

    mpiexec -n 2 python -m mpi4py examples/benchmarks/ranks.py

It takes the graphs of study.toml and two uneven machines. Our time is that of the whole call, and ParMETIS's
that of its own search. Each rank has one thread, and each time is the median of three.
"""

import time
import tomllib
import warnings
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
from mpi4py import MPI

import hetpart_core as hp

HERE, COMM = Path(__file__).parent, MPI.COMM_WORLD


def on_ranks(graph, machine, partitioner):
    first, stop = np.linspace(0, graph.n, COMM.size + 1).astype(int)[COMM.rank : COMM.rank + 2]
    own = {name: getattr(graph, name) for name in ("coords", "work")}
    own = {name: values[first:stop] for name, values in own.items() if values is not None}
    rows = graph.to_scipy()[first:stop]
    COMM.Barrier()
    start = time.perf_counter()
    result = hp.partition_distributed(COMM, rows, machine, partitioner=partitioner, edge_weights=True, **own)
    seconds = time.perf_counter() - start
    return result.measure().cut, seconds if partitioner == "auto" else result.seconds


warnings.simplefilter("ignore", hp.HetpartWarning)
figures = []
for entry in tomllib.loads((HERE / "study.toml").read_text())["graphs"]:
    graph = hp.generate_graph(entry["generate"], entry["vertices"])
    for machine in map(hp.read_machine, (HERE / "gpu4.toml", "topo1_b96_f8_fs16")):
        runs = [[on_ranks(graph, machine, name) for name in ("auto", "pmGraph")] for _ in range(3)]
        (cut, _), (theirs, _) = runs[0]
        alone = hp.partition(graph, machine, threads=1).metrics.cut
        figures.append((cut / alone, cut / theirs, median(ours[1] / other[1] for ours, other in runs)))
        if not COMM.rank:
            print(entry["name"], machine.k, *(f"{ratio:.2f}" for ratio in figures[-1]), flush=True)
titles = "cut over that of one process", "cut over ParMETIS's, repaired", "time over ParMETIS's"
for title, ratios in zip(titles, zip(*figures, strict=True), strict=True):
    if not COMM.rank:
        print(f"{title}: {geometric_mean(ratios):.3f} (worst {max(ratios):.2f})")
