"""PETSc and DOLFINx, in the Python that HETPART_TEST_SOLVER_PYTHON names or else in this one."""

import functools
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from outside import give_up

from hetpart_core.runtime.launcher import launch_command

pytestmark = pytest.mark.needs("mpi")
HERE = Path(__file__).parent
EXAMPLES = HERE.parents[2] / "examples"
PYTHON = os.environ.get("HETPART_TEST_SOLVER_PYTHON", sys.executable)
WIDE_PETSC = next(Path("/usr/lib/petscdir").glob("petsc64-*/*-real"), None)  # Debian's, with 64-bit indices


@functools.cache
def has(module):
    return not subprocess.run([PYTHON, "-c", f"import {module}, mpi4py"], capture_output=True).returncode


def launched(module, ranks, *arguments, **variables):
    if not has(module):
        give_up(f"needs {module} for {PYTHON}")
    command = [*launch_command(ranks), PYTHON, "-m", "mpi4py", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, env=os.environ | variables)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def current():
    """Runs a script on three ranks with conda-forge's current builds."""
    if not (prefix := os.environ.get("HETPART_TEST_PETSC")):
        pytest.skip("needs HETPART_TEST_PETSC, an environment with PETSc, DOLFINx and hetpart")
    launcher = [
        f"{prefix}/bin/mpiexec",
        "-launcher",
        "fork",
        "-n",
        "3",
        f"{prefix}/bin/python",
        "-m",
        "mpi4py",
    ]
    env = os.environ | {"UCX_TLS": "self,sm", "FI_PROVIDER": "shm", "HYDRA_IFACE": "lo"}

    def run(script):
        done = subprocess.run([*launcher, script], capture_output=True, text=True, timeout=600, env=env)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.mark.parametrize("page", ["petsc.md", "dolfinx.md"])
@pytest.mark.slow
def test_the_manuals_program_runs_with_the_current_solver(current, page, tmp_path):
    text = (EXAMPLES.parent / "docs" / page).read_text("utf-8")
    (tmp_path / "program.py").write_text(re.search(r"(?s)```python\n(.*?)```", text)[1])
    loads = list(map(int, current(tmp_path / "program.py").split()))
    assert loads == pytest.approx([3600, 1200, 1200], rel=0.13)


def checks_in(script):
    return re.findall(r"def (check_\w+)", script.read_text())


@pytest.mark.parametrize("width", ["int32", "int64"])
@pytest.mark.slow
def test_every_check_with_petsc_passes(width):
    if width == "int64" and not WIDE_PETSC:
        give_up("needs python3-petsc4py-64-real")
    variables = {"PETSC_DIR": str(WIDE_PETSC)} if width == "int64" else {}
    script = HERE / "on_ranks_petsc.py"
    assert launched("petsc4py", 3, script, **variables).splitlines() == [
        f"{name} {width}" for name in checks_in(script)
    ]


@pytest.mark.slow
def test_every_check_with_dolfinx_passes():
    script = HERE / "on_ranks_dolfinx.py"
    assert re.findall(r"check_\w+", launched("dolfinx", 3, script)) == checks_in(script)


@pytest.mark.slow
def test_the_example_for_petsc_solves_its_system():
    printed = launched("petsc4py", 3, EXAMPLES / "solvers" / "petsc_cg.py", "1x3,2x1", 30)
    assert float(printed.split()[-1]) < 1e-8


@pytest.mark.slow
def test_the_example_for_dolfinx_gives_one_answer_on_any_ranks():
    script = EXAMPLES / "solvers" / "dolfinx_poisson.py"
    one, three = launched("dolfinx", 1, script, "1x1", 20), launched("dolfinx", 3, script, "1x3,2x1", 20)
    assert float(one.split()[-1]) == pytest.approx(float(three.split()[-1]), rel=1e-8)
