"""`hetpart run --times` on programs that report no times. Counts are exact, and seconds are only bounded."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from outside import give_up

import hetpart_core as hp
from hetpart_core.runtime.launcher import launch_command
from hetpart_core.substitute.clock import Record, times_of

needs = pytest.mark.needs
pytestmark = needs("cc", "mpi", "mpicc")
HERE, RUN = Path(__file__).parent, [sys.executable, "-m", "hetpart_core", "run", "--times", "t.json"]
FORTRAN = """program ring
  use {module}
  implicit none
  integer :: rank, error, step, out(25) = 0, in(25)
  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  do step = 1, 200
    call MPI_Sendrecv(out, 25, MPI_INTEGER, 1 - rank, 0, in, 25, MPI_INTEGER, 1 - rank, 0, &
                      MPI_COMM_WORLD, MPI_STATUS_IGNORE, error)
  end do
  call MPI_Finalize(error)
end program
"""
PYTHON = """
import numpy as np
from mpi4py import MPI
comm, values = MPI.COMM_WORLD, np.zeros(25, "i4")
for _ in range(200):
    comm.Sendrecv(values + comm.rank, 1 - comm.rank, recvbuf=values)
    comm.Allreduce(MPI.IN_PLACE, values, MPI.MAX)
assert (values == 200).all()
"""
CALLER = """
import ctypes, ctypes.util, time, numpy as np
from mpi4py import MPI
ctypes.CDLL(ctypes.util.find_library("metis"), ctypes.RTLD_GLOBAL)
n, comm = 1000, MPI.COMM_WORLD
ring = (np.arange(n)[:, None] + [-1, 1]) % n
given = [np.array(own, "i4") for own in ([n], [1], 2 * np.arange(n + 1), ring, [2], [0], np.zeros(n))]
at = [ctypes.c_void_p(own.ctypes.data) for own in given]
assert ctypes.CDLL(None).METIS_PartGraphKway(*at[:4], None, None, None, at[4], None, None, None, *at[5:]) == 1
for _ in range(30):
    time.sleep((given[-1] == comm.rank).sum() * (2e-6, 4e-5)[comm.rank])
    comm.Sendrecv(np.zeros(6), 1 - comm.rank, recvbuf=np.zeros(6))
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def lopsided(tmp_path_factory):
    program = tmp_path_factory.mktemp("lopsided") / "lopsided"
    subprocess.run(["mpicc", HERE / "lopsided.c", "-o", program], check=True)
    return program


def clocked(*command, **variables):
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, env=os.environ | variables)
    assert done.returncode == 0 and "warning" not in done.stderr, done.stdout + done.stderr
    assert not list(Path().glob(".*"))
    return {name: np.array(own) for name, own in json.loads(Path("t.json").read_text()).items()}


def assert_sends(times, amount, steps):
    """Ranks differ a little in the seconds of their steady parts, by which their bytes are scaled."""
    assert np.median(times["sent_bytes"]) == pytest.approx(amount, rel=0.1)
    assert times["steps"] == pytest.approx(0.65 * steps, rel=0.1)


@pytest.mark.parametrize("way", ["persistent", "polling", "collective"])
def test_sleep_counts_as_computing_and_each_way_of_sending_is_counted(lopsided, way):
    inside = way != "collective"
    times = clocked(*launch_command(3) * inside, *RUN, "--", *launch_command(3) * (not inside), lopsided, way)
    assert_sends(times, 1600, 400)
    assert (times["compute_seconds"] > [0.8e-3, 1.6e-3, 2.4e-3]).all()
    assert (times["peak_bytes"] >= times["start_bytes"]).all() and times["start_bytes"].min() > 1e6


def test_waiting_and_setting_up_do_not_count():
    records = [Record(2, 5.0, 9.0, np.array(own)) for own in ([2.0, 1.5, 100, 800], [4.0, 0.4, 200, 3200])]
    times = times_of(records)
    assert times["compute_seconds"] == pytest.approx([0.005, 0.018]) and times["sent_bytes"] == [8, 16]


@needs("gfortran", "mpifort")
@pytest.mark.parametrize("module", ["mpi", "mpi_f08"])
def test_fortran_is_clocked(module):
    Path("ring.f90").write_text(FORTRAN.format(module=module))
    subprocess.run(["mpifort", "ring.f90", "-o", "ring"], check=True)
    times = clocked(*RUN, "--", *launch_command(2), "./ring")
    assert times["sent_bytes"].sum() == pytest.approx(200)


@pytest.mark.parametrize("kind", ["own", "MPICH"])
def test_python_is_clocked_whether_or_not_its_mpi_has_large_counts(kind):
    command = [*launch_command(2), sys.executable]
    if kind == "MPICH":
        if not (folder := os.environ.get("HETPART_TEST_PETSC")):
            give_up("needs HETPART_TEST_PETSC")
        command = [
            f"{folder}/bin/mpiexec",
            "-launcher",
            "fork",
            "-iface",
            "lo",
            "-n",
            "2",
            f"{folder}/bin/python",
        ]
    times = clocked(*RUN, "--", *command, "-c", PYTHON, UCX_TLS="self,sm", FI_PROVIDER="shm")
    assert times["sent_bytes"].sum() == pytest.approx(200)


@needs("gpmetis")
def test_a_caller_of_metis_corrects_its_machine_and_workload_in_one_run():
    hp.write_machine("m.toml", "2x1:1GiB")
    options = "-m m.toml --save-machine m.toml --save-workload w.toml --damping 0".split()
    times = clocked(*launch_command(2), *RUN, *options, "--", sys.executable, "-c", CALLER)
    result = hp.partition(hp.generate_graph("grid2d", 1000), "m.toml", workload="w.toml")
    speed, workload = result.problem.machine.speed, result.problem.workload
    assert speed[0] / speed[1] == pytest.approx(
        times["compute_seconds"][1] / times["compute_seconds"][0], rel=0.07
    )
    assert workload.seconds * 500 / speed == pytest.approx(times["compute_seconds"], rel=0.04)
    assert workload.halo_bytes == pytest.approx(24, rel=0.01)


def test_a_program_that_gives_no_times_keeps_its_status_and_the_old_file(lopsided):
    Path("t.json").write_text("old")
    done = subprocess.run(
        [*RUN, "--", lopsided, "polling", "fails"], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 5 and "must reach MPI_Finalize" in done.stderr
    assert os.listdir() == ["t.json"] and Path("t.json").read_text() == "old"
