"""The command below a real MPI program, and below a script that a launcher has started."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import hetpart_core as hp
from hetpart_core.runtime.launcher import launch_command

pytestmark = pytest.mark.needs("mpi")

SOLVER = """
#include <mpi.h>
#include <stdlib.h>

int main(int count, char **words) {
    int rank, status = 0;
    MPI_Init(&count, &words);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    if (rank == atoi(words[1])) status = system(words[2]);
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Finalize();
    return status != 0;
}
"""
PLUGIN = """
import numpy as np
import hetpart_core as hp

@hp.hookimpl
def hetpart_partitioners():
    def on_ranks(problem):
        return np.full(problem.rows.n, problem.comm.size)

    return [hp.Partitioner("count", lambda problem: np.zeros(problem.graph.n, int), distributed=on_ranks)]
"""
COMMAND = f"{shlex.quote(sys.executable)} -m hetpart_core partition g.graph -k 4 -o out --json"
COMMAND += " --plugin plugin.py -p count --no-repair"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("g.graph").write_text("4 3\n2\n1 3\n2 4\n3\n")
    Path("plugin.py").write_text(PLUGIN)


def ranks_used(*command):
    """Return the number of ranks that the partitioner ran on, or 0 for a process without MPI."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, env=os.environ)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["vertices"] == 4
    return hp.read_partition("out")[0]


@pytest.mark.needs("mpicc")
@pytest.mark.parametrize(
    ("ranks", "caller", "line", "expected"),
    [
        (2, 0, COMMAND, 0),
        (2, 1, f"{COMMAND} --ranks 1", 0),
        (1, 0, COMMAND, 0),  # no launcher has started the program
        (2, 1, f"env -u OMPI_MCA_ess sh -c {shlex.quote(COMMAND + '; true')}", 0),  # as under another MPI
        (2, 1, f"{COMMAND} --ranks 2", 2),
    ],
    ids=["first rank", "second rank", "singleton", "by its ancestors", "with new ranks"],
)
@pytest.mark.slow
def test_a_rank_of_an_mpi_program_can_call_the_command(ranks, caller, line, expected):
    Path("solver.c").write_text(SOLVER)
    subprocess.run(["mpicc", "solver.c", "-o", "solver"], check=True)
    assert ranks_used(*launch_command(ranks), "./solver", str(caller), line) == expected


@pytest.mark.parametrize("script", [f"exec {COMMAND}", f"{COMMAND}\nexit $?"], ids=["exec", "child"])
@pytest.mark.slow
def test_a_launchers_script_still_runs_on_its_ranks(script):
    Path("wrapper.sh").write_text(script)
    assert ranks_used(*launch_command(3), "sh", "wrapper.sh") == 3
