"""Redraws the pictures in docs/pictures.

    python tools/pictures.py [--study FOLDER] [-o FOLDER]

The plot of the step against time is redrawn only with --study, which names the results of
examples/benchmarks/study.toml.
"""

import argparse
import contextlib
import runpy
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import hetpart_core as hp
from hetpart_core.cli import main as hetpart
from hetpart_core.study.report.analysis import analyse
from hetpart_core.study.report.figures import against_time
from hetpart_core.study.store import read_rows

ROOT = Path(__file__).resolve().parents[1]


def targets(problem: hp.Problem) -> Figure:
    """Shares by speed alone beside the targets, each in front of the PU's memory."""
    speed, pus = problem.machine.speed, np.arange(problem.k)
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    shares = {"By speed alone": problem.graph.n * speed / speed.sum(), "The targets": problem.targets}
    for axes, (title, loads) in zip(figure.subplots(1, 2, sharey=True), shares.items(), strict=True):
        axes.bar(pus, problem.capacity, 0.8, color="0.9", edgecolor="0.6", label="Memory")
        bars = axes.bar(pus, loads, 0.5, color="tab:blue", label="Load")
        excess = np.maximum(loads - problem.capacity, 0)
        axes.bar(pus, excess, 0.5, bottom=loads - excess, color="firebrick", label="Overflow")
        axes.bar_label(bars, [f"{load:,.0f}" for load in loads], padding=4)
        axes.set_xticks(pus, [f"PU {pu}\nspeed {speed[pu]:g}" for pu in pus])
        axes.set(title=title, ylim=(0, 7000))
        axes.spines[["top", "right"]].set_visible(False)
    axes.hlines(problem.limits, pus - 0.4, pus + 0.4, "black", linewidth=1, label="Limit")
    figure.axes[0].set_ylabel("Vertices")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--study", type=Path)
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "docs" / "pictures")
    options = parser.parse_args()
    if options.study:
        comparison = analyse(read_rows(options.study), "metis")
        against_time(comparison, "step_seconds").savefig(options.output / "step-time.png", dpi=100)
    with contextlib.chdir(options.output):
        if status := hetpart(["demo", "-o", "demo.png"]):
            raise SystemExit(status)
        graph, machine = hp.generate_graph("rdg2d", 10_000), hp.read_machine("1x12:4000,1x4:5000,2x2:5000")
        result = hp.partition(graph, machine)
        hp.plot_partition(graph, result.blocks, machine, "tutorial.png", title="mesh.graph")
        targets(result.problem).savefig("targets.png", dpi=100)
        runpy.run_path(str(ROOT / "examples" / "reservoir_wells.py"))


if __name__ == "__main__":
    main()
