import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from gallery import banded_matrix

import hetpart_core as hp
from hetpart_core.cli import main
from hetpart_core.runtime.launcher import launch_command

pytestmark = pytest.mark.needs("mpi")
COLLECTIVE = Path(__file__).with_name("collective.py")


def launched(ranks, *arguments):
    command = [*launch_command(ranks), sys.executable, *map(str, arguments)]
    paths = filter(None, [str(COLLECTIVE.parents[2]), os.environ.get("PYTHONPATH")])
    env = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    return subprocess.run(command, capture_output=True, text=True, timeout=900, env=env)


@pytest.mark.parametrize("ranks", [2, 5])
@pytest.mark.slow
def test_every_collective_check_passes(ranks, tmp_path):
    done = launched(ranks, COLLECTIVE, tmp_path)
    assert done.returncode == 0, done.stderr
    assert len(json.loads(done.stdout)) == COLLECTIVE.read_text().count("\ndef test_")


@pytest.mark.needs("pmGraph", "zRCB")
@pytest.mark.slow
def test_parmetis_and_zoltan_take_the_rows_where_they_lie(tmp_path):
    done = launched(3, COLLECTIVE, tmp_path, "pmGraph", "pmGeom", "geoPMRef", "zRCB", "zSFC+pairFM", "zPHG")
    assert done.returncode == 0, done.stderr


@pytest.fixture
def command(tmp_path, monkeypatch):
    """`g.graph` has coordinates, and an earlier result is in `out`."""
    monkeypatch.chdir(tmp_path)
    hp.generate_graph("grid2d", 900, output="g.graph")
    Path("out").write_text("earlier")
    return ["partition", "g.graph", "-m", "1x4:400,3x1:400", "-o", "out", "--plugin", str(COLLECTIVE)]


def assert_scored(printed):
    blocks, machine = np.loadtxt("out", int), hp.read_machine("1x4:400,3x1:400")
    expected = hp.evaluate(hp.read_graph("g.graph"), blocks, machine).as_dict()
    assert expected.items() <= json.loads(printed).items() and expected["over_limit"] == 0


def assert_nothing_written():
    assert Path("out").read_text() == "earlier"
    assert sorted(os.listdir()) == ["g.graph", "g.graph.xyz", "out"]


@pytest.mark.slow
def test_the_command_starts_its_own_ranks(command, capsys):
    assert main([*command, "--ranks", "3", "--json"]) == 0
    printed = capsys.readouterr()
    assert_scored(printed.out)
    assert "whole graph" not in printed.err


@pytest.mark.slow
def test_ranks_write_the_owners_of_a_rectangular_matrix(command, capsys):
    matrix = banded_matrix(np.random.default_rng(0), 500, 800)
    scipy.io.mmwrite("a.mtx", matrix)
    assert main("partition a.mtx -k 4 --ranks 2 --json -o out".split()) == 0
    printed, (blocks, owners) = capsys.readouterr(), (np.loadtxt(name, int) for name in ("out", "out.owners"))
    expected = hp.evaluate(matrix, blocks, "4x1", owners=owners).as_dict() | {"owners_output": "out.owners"}
    assert expected.items() <= json.loads(printed.out).items() and "whole graph" not in printed.err


def test_ranks_read_their_shares_of_the_constraints(command, capsys):
    np.savetxt("labels", np.where(np.arange(900) % 100, -1, 5), "%d")
    np.save("pus.npy", np.where(np.arange(900) == 1, 3, -1))
    assert main([*command, *"--ranks 2 --together labels --fixed pus.npy --dofs 3".split()]) == 0
    assert "whole graph" not in capsys.readouterr().err
    nodes = np.loadtxt("out", int).reshape(-1, 3)
    assert (nodes == nodes[:, :1]).all() and (nodes.ravel()[::100] == 3).all()


@pytest.mark.slow
def test_under_a_launcher_only_the_first_rank_speaks(command):
    assert_scored(launched(2, "-m", "hetpart_core", *command, "--json").stdout)
    refused = launched(2, "-m", "hetpart_core", *command, "-p", "hierKM")
    assert refused.returncode == 2 and refused.stderr.count("hierKM cannot run distributed") == 1


ALL_CALL = """
from mpi4py import MPI
import hetpart_core as hp

comm = MPI.COMM_WORLD
path = None if comm.rank else "g.graph"
for connected in (False, True):  # in shares, and whole on rank 0
    result = hp.partition_file(path, "4x1", partitioner="geoKM", connected=connected, output="out", comm=comm)
    assert comm.allgather(result.as_dict()) == [result.as_dict()] * 2
try:
    hp.partition_file(path, "4x1:10", partitioner="geoKM", connected=True, comm=comm)
except hp.DoesNotFitError:
    print("refused")
"""


def test_all_ranks_of_a_communicator_get_the_same_result_or_error(command):
    done = launched(2, "-c", ALL_CALL)
    assert (done.returncode, done.stdout.count("refused")) == (0, 2), done.stderr


def test_a_refusal_names_those_that_can(command, capsys):
    assert main([*command, "-p", "hierKM", "--ranks", "2"]) == 2
    assert "geoKM, geoRef" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ("-p whole", "whole cannot run distributed"),
        ("-p geoKM --connected", "--connected"),
        ("-p geoKM --output-format numpy", "only METIS's format"),
    ],
)
def test_reading_the_whole_graph_is_never_silent(command, more, reason, capsys):
    assert main([*command, "--ranks", "2", *more.split()]) == 0
    (line,) = (line for line in capsys.readouterr().err.splitlines() if "whole graph" in line)
    assert reason in line


@pytest.mark.slow
def test_a_bad_line_in_one_share_ends_all_ranks_with_one_message(command):
    lines = Path("g.graph").read_text().splitlines()
    lines[799] += " x"
    Path("g.graph").write_text("\n".join(lines) + "\n")
    done = launched(3, "-m", "hetpart_core", *command, "-p", "geoRef")
    assert done.returncode == 2 and done.stderr.count("g.graph, line 800: 'x'") == 1
    assert_nothing_written()


@pytest.mark.parametrize(
    ("more", "status", "cause"),
    [
        ("-p die", 1, "killed"),
        ("-p throw", 1, "throw failed: ZeroDivisionError"),
        ("-p geoRef -m 2x1:450B --bytes-per-vertex 1 --bytes-per-edge 0.001", 3, "missing"),
    ],
)
@pytest.mark.slow
def test_a_failure_leaves_the_earlier_output_whole(command, more, status, cause, capsys):
    assert main([*command, "--ranks", "2", *more.split()]) == status
    assert cause in capsys.readouterr().err
    assert_nothing_written()
