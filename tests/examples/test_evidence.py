"""The model against programs that do not share it: SimGrid for the step, and real solvers for the memory."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from outside import give_up, require

from hetpart_core.workloads import read_workload

EXAMPLES = Path(__file__).parents[2] / "examples"
SOLVER_PYTHON = os.environ.get("HETPART_TEST_SOLVER_PYTHON", sys.executable)
pytestmark = pytest.mark.slow


def require_module(python, module):
    if (
        not os.path.exists(python)
        or subprocess.run([python, "-c", f"import {module}"], capture_output=True).returncode
    ):
        give_up(f"needs {module} for {python}")


def printed(script, *arguments):
    command, variables = [sys.executable, EXAMPLES / script, *arguments], {"SOLVER_PYTHON": SOLVER_PYTHON}
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, timeout=1200)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.needs("metis")
def test_simgrid_finds_steps_near_the_modelled_ones():
    require_module(os.environ.get("SIMGRID_PYTHON", "/usr/bin/python3"), "simgrid")
    rows = [
        line.split("|")
        for line in printed("simgrid/steps.py", "rdg2d", "--vertices", "30000").splitlines()[2:]
    ]
    assert len(rows) == 6
    for modelled, at_once, in_turn in (map(float, row[4:7]) for row in rows):
        assert 0.3 * modelled < at_once <= in_turn < 2 * modelled


@pytest.mark.needs("mpi", "time")
@pytest.mark.parametrize(
    ("name", "module"),
    [
        ("openfoam-simple", None),
        ("openfoam-pimple", None),
        ("petsc-cg", "petsc4py"),
        ("petsc-gamg", "petsc4py"),
        ("dolfinx-poisson", "dolfinx"),
    ],
)
def test_no_rank_takes_more_than_predicted_or_far_less(name, module):
    require_module(SOLVER_PYTHON, module) if module else require("decomposePar")
    ratios = [
        float(line.split()[-1])
        for line in printed("workloads/memory.py", name, "120000", "6,2,1").splitlines()[1:]
    ]
    assert len(ratios) == 3 and 1 <= min(ratios) <= max(ratios) <= 1.3


@pytest.mark.needs("mpi", "time")
def test_calibrating_prints_a_workload_like_the_shipped_one(tmp_path):
    require_module(SOLVER_PYTHON, "petsc4py")
    (tmp_path / "w.toml").write_text(printed("workloads/calibrate.py", "petsc-gamg"))
    found, shipped = read_workload(tmp_path / "w.toml"), read_workload("petsc-gamg")
    assert found.bytes_per_vertex == pytest.approx(shipped.bytes_per_vertex, rel=0.1)
