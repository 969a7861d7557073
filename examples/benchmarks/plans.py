"""Compares every step that `plan` foretells with that of a real partition, and its time with one partition's.

    python examples/benchmarks/plans.py [--vertices 100000] [--finer 20] [KIND_OR_FILE ...]

With --finer, each plan is made from a generated mesh that is so many times coarser.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np

import hetpart_core as hp

CLUSTER = hp.read_machine(Path(__file__).with_name("cluster.toml"))
NODE = hp.Node(pus=16, latency="0.5 us", bandwidth="10 GB/s")
CORES = hp.Machine([1] * 128, tree=hp.Node(children=[NODE] * 8, latency="3 us", bandwidth="3 GB/s"))
ETHERNET = CLUSTER.replace(latency="20 us", bandwidth="10 Gbit/s")
SOLVER = {"seconds": "300 ns", "halo_bytes": 40}


def cases(n):
    large = SOLVER | {
        "bytes_per_vertex": 550e9 / n,
        "bytes_per_edge": 0,
        "ghost_size": 0.5,
        "reserve": "0.2 GiB",
    }
    return {
        "cluster": (CLUSTER, SOLVER),
        "cores": (CORES, SOLVER),
        "Ethernet": (ETHERNET, SOLVER),
        "full memory": (CLUSTER, large),
    }


def timed(call, *arguments, **keywords):
    start = time.perf_counter()
    return call(*arguments, **keywords), time.perf_counter() - start


def real_step(graph, machine, workload):
    try:
        return hp.partition(graph, machine, workload=workload).metrics.step_seconds
    except hp.DoesNotFitError:
        return None


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("graphs", nargs="*", default=["adaptive2d", "tetrahedra", "stencil27"])
    parser.add_argument("--vertices", type=int, default=100_000)
    parser.add_argument("--finer", type=int, default=1)
    options, found = parser.parse_args(), {}
    warnings.simplefilter("ignore")
    hp.plan(hp.generate_graph("grid2d", 10_000), CLUSTER, workload=cases(10_000)["full memory"][1])
    for name in options.graphs:
        graph = coarse = (
            hp.read_graph(name) if Path(name).exists() else hp.generate_graph(name, options.vertices, seed=7)
        )
        if options.finer > 1:
            coarse = hp.generate_graph(name, options.vertices // options.finer, seed=8)
        for case, (machine, workload) in cases(graph.n).items():
            plan, seconds = timed(hp.plan, coarse, machine, workload=workload, vertices=graph.n)
            pairs = [(choice, real_step(graph, choice.machine, workload)) for choice in plan.choices]
            errors = [choice.step_seconds / step - 1 for choice, step in pairs if choice.fits and step]
            wrong = sum(choice.fits != bool(step) for choice, step in pairs)
            seconds = min(seconds, timed(hp.plan, coarse, machine, workload=workload, vertices=graph.n)[1])
            ratio = seconds / min(timed(real_step, graph, machine, workload)[1] for _ in range(2))
            found.setdefault(case, []).append((errors, wrong, ratio))
            listed = " ".join(f"{error:+.0%}" for error in errors)
            print(
                f"{Path(name).name}, {case}: {listed}; {wrong} wrong about the fit; {ratio:.1f} partitions",
                flush=True,
            )
    for case, rows in found.items():
        errors, wrong, ratios = zip(*rows, strict=True)
        errors = np.abs(np.concatenate(errors))
        print(
            f"{case}: error {errors.mean():.1%}, at worst {errors.max():.1%}, "
            f"{(errors > 0.1).sum()} of {len(errors)} over 10 %; {sum(wrong)} wrong about the fit; "
            f"time {np.mean(ratios):.1f}, at worst {max(ratios):.1f}"
        )


if __name__ == "__main__":
    main()
