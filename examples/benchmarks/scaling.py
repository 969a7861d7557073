"""Measures `auto` at the extremes: large networks, small graphs, phases, many blocks and a large mesh.

    python examples/benchmarks/scaling.py [networks] [small] [phases] [blocks] [memory]

Our time is that of the whole call on two threads. METIS's is that of its own search, without hand-over and
repair. A peak of memory is that of the whole command, from its start to the written file.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
import scipy.sparse as sp

import hetpart_core as hp

SMALL = "rdg2d adaptive2d tetrahedra grid3d stiffness roads circuit social".split()


def timed(graph, machine, clock=time.perf_counter, **options):
    start = clock()
    result = hp.partition(graph, machine, threads=2, **options)
    return result, clock() - start


def beside_metis(graph, machine, repeats=1, **options):
    """Returns our cut and our time over METIS's, and our seconds."""
    runs = [
        (timed(graph, machine, **options), hp.partition(graph, machine, partitioner="metis", **options))
        for _ in range(repeats)
    ]
    ours, theirs = median(own[1] for own, _ in runs), median(metis.seconds for _, metis in runs)
    return runs[0][0][0].metrics.cut / max(runs[0][1].unrepaired_metrics.cut, 1), ours / theirs, ours


def summary(title, ratios):
    cuts, times, _ = zip(*ratios, strict=True)
    print(
        f"{title}: cut {geometric_mean(cuts):.2f} (worst {max(cuts):.2f}), "
        f"time {geometric_mean(times):.2f} (worst {max(times):.1f})",
        flush=True,
    )


def power_law(n, degree=20):
    """Chung and Lu's model with the exponent 2.5."""
    chances = np.cumsum(np.arange(1.0, n + 1) ** (-2 / 3))
    rng = np.random.default_rng(1)
    ends = rng.permutation(n)[np.searchsorted(chances, chances[-1] * rng.random((2, n * degree // 2)))]
    half = sp.triu(sp.csr_array((np.ones(ends.shape[1], bool), np.sort(ends, axis=0)), (n, n)), 1, "csr")
    return half + half.T


def peak_bytes(path, machine):
    """Asks a shell for it, since a child of this process would count this one's peak too."""
    command = [sys.executable, "-m", "hetpart_core", "partition", path, "-m", machine, "--threads", "2"]
    done = subprocess.run(["time", "-f", "%M", *command], capture_output=True, text=True, check=True)
    return 1024 * int(done.stderr.split()[-1])


def networks():
    machine, matrices = hp.read_machine("8x1"), [power_law(n) for n in (200_000, 2_000_000)]
    small, large = map(hp.Graph, matrices)
    few = median(timed(small, machine, time.process_time, seed=seed)[1] for seed in range(5))
    many = median(timed(large, machine, time.process_time, seed=seed)[1] for seed in range(3))
    print(f"A power law of {large.m:,} edges takes {many / few:.1f} times the CPU time of one of {small.m:,}")
    ratios = [timed(small, machine, connected=True)[1] / timed(small, machine)[1] for _ in range(5)]
    print(f"Connected blocks take {median(ratios):.1f} times as long (worst {max(ratios):.1f})")
    with tempfile.TemporaryDirectory() as folder:
        sp.save_npz(path := Path(folder, "power.npz"), matrices[1], compressed=False)
        print(f"The command on the larger peaks at {peak_bytes(path, '8x1') / large.n:.0f} bytes a vertex")


def small():
    machines = [
        hp.read_machine(own) for own in ("2x1", "16x1", "64x1", Path(__file__).with_name("gpu4.toml"))
    ]
    for n in (3_000, 30_000):
        graphs = [hp.generate_graph(kind, n) for kind in SMALL]
        summary(f"{n:,} vertices", [beside_metis(graph, own, 5) for graph in graphs for own in machines])


def phases():
    graphs = hp.generate_graph("tetrahedra", 100_000), hp.generate_graph("rdg2d", 500_000)
    for name, graph in zip(
        ("tetrahedra", "rdg2d", "power law"), (*graphs, hp.Graph(power_law(100_000))), strict=True
    ):
        rng, ratios = np.random.default_rng(1), []
        places = rng.random((graph.n, 3)) if graph.coords is None else graph.coords
        for count, machine in ((4, "8x1"), (8, "64x1")):
            distances = np.linalg.norm(places[:, None] - rng.choice(places, count), axis=2)
            regions, smooth = distances == distances.min(axis=1, keepdims=True), np.exp(-4 * distances**2)
            for weights in (regions, np.rint(1 + 20 * smooth)):
                ratios.append(beside_metis(graph, hp.read_machine(machine), phases=weights.astype(float)))
        summary(f"4 and 8 phases on {name}", ratios)


def blocks():
    graph = hp.generate_graph("rdg2d", 1_000_000)
    for machine in ("65536x1", "4096x4,61440x1"):
        cut, ratio, seconds = beside_metis(graph, hp.read_machine(machine))
        print(
            f"A million vertices on {machine}: cut {cut:.2f}, time {ratio:.2f}, {seconds:.0f} s", flush=True
        )


def memory(n=5_000_000):
    with tempfile.TemporaryDirectory() as folder:
        hp.generate_graph("rdg2d", n, output=(path := os.path.join(folder, "mesh.graph")))
        print(f"The command on rdg2d peaks at {peak_bytes(path, '96x1') / n:.0f} bytes a vertex")


if __name__ == "__main__":
    warnings.simplefilter("ignore", hp.HetpartWarning)
    cases = {case.__name__: case for case in (networks, small, phases, blocks, memory)}
    for warm in (hp.generate_graph("rdg2d", 50_000), hp.Graph(power_law(50_000))):
        timed(warm, hp.read_machine("8x1"), connected=True)
    for name in sys.argv[1:] or cases:
        cases[name]()
