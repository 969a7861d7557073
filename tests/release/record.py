"""Pins a release: `python record.py COMMIT` makes the folder COMMIT, which the tests then find.

Run it with that commit's hetpart and with MPI. It has the release write a sample of every stored format, and
records the facts of `surface.py` and what the release reads from its samples. Never write a folder again.
"""

import contextlib
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
from surface import HERE, TOPICS, run

import hetpart_core as hp

STUDY = """format = 1
title = "A sample study"
baseline = "fast"
seeds = 2
timeout = 300
solve = "model"
pictures = false
eps = 0.05
threads = 1
ranks = 1
launcher = "mpiexec"
plugins = []
headroom = 1.5
bytes_per_vertex = 48
bytes_per_edge = 8
reserve = "100B"
graphs = [
    { source = "grid.graph", name = "grid", format = "metis", coords = "grid.graph.xyz", group = "grids" },
    { source = "grid.graph", name = "bound", together = "grid.together", fixed = "grid.fixed", dofs = 2 },
    { source = "mesh.vtu", name = "mesh", work = "cost", size = "cost", nodal = false, periodic = false },
    { source = "mesh.vtu", name = "phased", phases = "cost,other" },
]
machines = ["machine.toml", { name = "short", source = "1x2,2x1" }]
partitioners = ["fast", { name = "by-volume", source = "metis", set = { objective = "volume" } }]
"""
PARTITIONS = ("grid.part", "grid.part.gz", "grid.perm", "grid.map", "grid.npy")


def write_inputs():
    """Writes what a user would: a mesh, constraints and a study."""
    points = np.c_[np.argwhere(np.ones((5, 5))), np.zeros(25)]
    quads = np.add.outer([5 * x + y for x in range(4) for y in range(4)], [0, 5, 6, 1])
    fields = {"cost": [1.0 + np.arange(16) % 2], "other": [np.arange(16) / 8]}
    meshio.write("mesh.vtu", meshio.Mesh(points, [("quad", quads)], cell_data=fields), compression=None)
    np.savetxt("grid.together", [0] * 4 + [-1] * 12, "%d")
    np.savetxt("grid.fixed", [-1] * 14 + [2, 2], "%d")
    Path("study.toml").write_text(STUDY)


def write_samples():
    """Has the release write each of its formats."""
    run("generate", "grid2d", "-n", 16, "-o", "grid.graph")
    run("machine", "convert", HERE / "b1715b3" / "samples" / "machine.toml", "-o", "machine.toml")
    hp.write_machine("relative.toml", hp.Machine([4, 1, 0], [2, 1, 1], memory_kind="relative"))
    hp.write_machine("sizes.toml", hp.Machine([1.5, 1], [12, np.inf]))
    for output in PARTITIONS:
        run("partition", "grid.graph", "-m", "machine.toml", "-o", output)
    run("partition", "grid.graph", "-m", "machine.toml", "-o", "grid.foam", "--output-format", "openfoam")
    run("solve", "grid.graph", "grid.part", "-m", "machine.toml", "--model", "-o", "grid.times")
    with contextlib.chdir(".."):
        run("compare", "samples/study.toml", "-o", "samples/results")
    kept = ("results.csv", "results.jsonl", "study.json")
    for path in sorted(Path("results").rglob("*"), reverse=True):
        if path.name not in kept:
            path.rmdir() if path.is_dir() else path.unlink()


if __name__ == "__main__":
    release = HERE / sys.argv[1]
    (release / "recorded").mkdir(parents=True)
    (release / "samples").mkdir()
    with contextlib.chdir(release / "samples"):
        write_inputs()
        write_samples()
    for topic in [*TOPICS, "stored"]:
        with open(release / "recorded" / f"{topic}.txt", "w") as facts:
            subprocess.run([sys.executable, HERE / "surface.py", topic, release], stdout=facts, check=True)
