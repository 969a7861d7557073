"""Runs the solvers of the shipped workloads on MPI ranks, and notes each rank's peak and messages.

It takes Open MPI, GNU time, and Debian's OpenFOAM with its tutorials, PETSc or DOLFINx 0.5. The last two run
in the Python that SOLVER_PYTHON names, or else in this one.
"""

import gzip
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import meshio
import numpy as np

import hetpart_core as hp

TUTORIALS = Path(os.environ.get("FOAM_TUTORIALS", "/usr/share/doc/openfoam-examples/examples"))
ENV = {
    "WM_PROJECT_DIR": "/usr/share/openfoam",
    "OMP_NUM_THREADS": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
} | dict(os.environ)
CASES = {  # the tutorial, its cells and its dimensions
    "openfoam-simple": ("incompressible/simpleFoam/pitzDaily", 12_225, 2),
    "openfoam-pimple": ("incompressible/pimpleFoam/LES/channel395", 60_000, 3),
}
NAMES = [*CASES, "petsc-cg", "petsc-gamg", "dolfinx-poisson"]
# Open MPI counts OpenFOAM's messages. DOLFINx crashes under that, so PETSc's own log counts the others'.
COUNTING = "--mca pml ob1,monitoring --mca pml_monitoring_enable 2 --mca pml_monitoring_enable_output 3"
_compiled = set()


class Run(NamedTuple):
    graph: hp.Graph
    blocks: np.ndarray
    machine: str
    peaks: np.ndarray  # by rank, in bytes
    sent: np.ndarray  # the bytes and the messages of all ranks, but for collectives


def run(name, vertices, speeds, workload=None, steps=3, stripes=0):
    """Partitions about so many vertices with hetpart, or into so many `stripes`, and solves."""
    machine = ",".join(f"1x{speed}:16GiB" for speed in speeds)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "case")
        start = _with_openfoam if name in CASES else _with_python
        graph, blocks = start(folder, name, vertices, machine, speeds, steps, stripes, workload)
        peaks = [1024 * int((folder / f"peak.{rank}").read_text()) for rank in range(len(speeds))]
        profiles = "".join(file.read_text() for file in folder.glob("sent.*.prof"))
    sent = np.array(re.findall(r"(?m)^E\s.*?(\d+) bytes\s+(\d+) msgs", profiles), int).reshape(-1, 2)
    return Run(graph, blocks, machine, np.array(peaks), sent.sum(axis=0))


def _call(folder, *command):
    done = subprocess.run(command, cwd=folder, env=ENV, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")


def _launch(folder, ranks, *command, options=""):
    timed = ["sh", "-c", 'exec /usr/bin/time -f %M -o "peak.$OMPI_COMM_WORLD_RANK" "$@"', "sh"]
    _call(folder, "mpiexec", "-n", str(ranks), "--oversubscribe", *options.split(), *timed, *command)


def _with_openfoam(case, name, vertices, machine, speeds, steps, stripes, workload):
    tutorial, cells, dimensions = CASES[name]
    shutil.copytree(TUTORIALS / tutorial, case)
    if (case / "0.orig").is_dir():  # uniform fields fit any mesh
        shutil.rmtree(case / "0")
        (case / "0.orig").rename(case / "0")
    for packed in list(case.rglob("*.gz")):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
        packed.unlink()

    def scaled(found):
        counts = (
            round(int(n) * (vertices / cells) ** (1 / dimensions)) if n != "1" else 1
            for n in found[2].split()
        )
        return f"{found[1]}({' '.join(map(str, counts))})"

    mesh, control = case / "system/blockMeshDict", case / "system/controlDict"
    mesh.write_text(re.sub(r"(hex \([\d ]+\)\s*)\(([\d ]+)\)", scaled, mesh.read_text()))
    solver, step = (
        re.search(rf"{key}\s+(\S+);", control.read_text())[1] for key in ("application", "deltaT")
    )
    with control.open("a") as file:  # the last step writes its fields, as a real run does
        file.write(
            f"endTime {steps * float(step):g}; writeInterval {steps}; writeFormat binary;\n"
            "#remove functions\n"
        )
    _call(case, "blockMesh")
    graph = hp.read_graph(case)
    written = hp.partition_file(case, machine, workload=workload, update_case=True).output
    if stripes:
        hp.write_partition(written, np.arange(graph.n) * stripes // graph.n % len(speeds), format="openfoam")
    _call(case, "decomposePar")
    _launch(case, len(speeds), solver, "-parallel", options=f"{COUNTING} --mca pml_monitoring_filename sent")
    return graph, hp.read_partition(written, graph.n)


def _with_python(folder, name, vertices, machine, speeds, steps, stripes, workload):
    folder.mkdir()
    if name == "dolfinx-poisson":
        side = round((vertices / 2) ** 0.5)
        corner = np.arange(side * side) + np.arange(side * side) // side
        cells = (corner[:, None] + [0, 1, side + 2, 0, side + 1, side + 2]).reshape(-1, 3)
        points = np.column_stack(np.divmod(np.arange((side + 1) ** 2), side + 1)) / side
        meshio.write(
            folder / "square.vtu", meshio.Mesh(np.pad(points, ((0, 0), (0, 1))), [("triangle", cells)])
        )
        graph = hp.read_graph(folder / "square.vtu")
    else:
        side = round(vertices**0.5)
        graph = hp.generate_graph("grid2d", side * side)
    task = {"name": name, "n": graph.n, "side": side, "machine": machine, "speeds": speeds, "steps": steps}
    task |= {"stripes": stripes, "workload": workload}
    python, script = os.environ.get("SOLVER_PYTHON", sys.executable), Path(__file__).with_name("on_rank.py")
    if name not in _compiled:  # the compilers' memory would count as the rank's
        _call(folder, python, "-m", "hetpart_core", "compile")
        small = task | {"n": 200 if name == "dolfinx-poisson" else 100, "side": 10}
        _launch(folder, len(speeds), python, "-m", "mpi4py", str(script), json.dumps(small))
        _compiled.add(name)
    _launch(folder, len(speeds), python, "-m", "mpi4py", str(script), json.dumps(task))
    blocks = np.empty(graph.n, int)
    for rank in range(len(speeds)):
        blocks[np.load(folder / f"vertices.{rank}.npy")] = rank
    return graph, blocks
