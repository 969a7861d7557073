import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
from gallery import grid

import hetpart_core as hp

UNRULY = Path(__file__).with_name("unruly.py")
CALLER = """
import sys
import hetpart_core as hp
graph = hp.Graph.from_csr([0, 1, 2], [1, 0])
name, ranks = sys.argv[2], int(sys.argv[3])
settings = {"partitioner": name, "ranks": ranks, "plugins": [sys.argv[1]], "repair": False}
print(hp.partition(graph, hp.Machine([1] * 4), **settings).blocks)
"""

pytestmark = pytest.mark.filterwarnings("ignore::hetpart_core.HetpartWarning")
mpi = pytest.mark.needs("mpi")


def run(name, **settings):
    return hp.partition(
        grid(2, 4), hp.Machine([1] * 4), partitioner=name, plugins=[UNRULY], repair=False, **settings
    )


def caller(name, ranks=1):
    return [sys.executable, "-c", CALLER, UNRULY, name, str(ranks)]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Traces:
    """The processes and temporary files of a run."""

    def __init__(self, folder):
        self.pids, self.temporary = folder / "pids", folder / "tmp"
        self.pids.mkdir()
        self.temporary.mkdir()

    def processes(self):
        return [int(file.name) for file in self.pids.iterdir()]

    def left(self):
        return [pid for pid in self.processes() if Path(f"/proc/{pid}").exists()] + list(
            self.temporary.iterdir()
        )


@pytest.fixture
def traces(tmp_path, monkeypatch):
    traces = Traces(tmp_path)
    monkeypatch.setenv("UNRULY_PIDS", str(traces.pids))
    monkeypatch.setenv("TMPDIR", str(traces.temporary))
    monkeypatch.setattr(tempfile, "tempdir", None)
    return traces


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("short", "7 entries, but the graph has 8"),
        ("floats", "holds floats"),
        ("beyond", "in block 4, out of the range"),
        ("nothing", "returned None"),
        ("exits", "SystemExit: 3"),
        ("throw", "KeyError: 'oops'"),
        ("scribble", "read-only"),
        ("worker-floats", "holds floats"),
        ("worker-scribble", "read-only"),
    ],
)
def test_a_bad_answer_names_the_algorithm_and_its_plugin(name, cause):
    with pytest.raises(hp.PartitionerError, match=rf"^{name} .*{cause}.*unruly\.py\)$"):
        run(name)


@pytest.mark.parametrize(
    ("name", "ranks", "cause"),
    [
        ("worker-segfault", 1, "crashed.*SIGSEGV"),
        ("worker-abort", 1, "crashed.*SIGABRT"),
        ("worker-leave", 1, "ended without an answer"),
        pytest.param("mpi-segfault", 2, "crashed.*SIGSEGV", marks=mpi),
    ],
)
def test_a_crash_is_an_error_with_the_last_output(name, ranks, cause, traces):
    with pytest.raises(hp.PartitionerError, match=rf"(?s)^{name} {cause}.*last words"):
        run(name, ranks=ranks)
    assert not traces.left()


def test_a_timeout_stops_an_algorithm_that_asked_for_no_worker(traces):
    with pytest.raises(hp.PartitionerError, match=r"hang was stopped at the timeout of 3 s.*\n  last words"):
        run("hang", timeout=3)
    assert len(traces.processes()) == 2 and not traces.left()


@pytest.mark.parametrize("timeout", [0, -1, float("nan"), "1"])
def test_a_senseless_timeout_is_refused(timeout):
    with pytest.raises(hp.InputError, match="timeout"):
        run("stripes", timeout=timeout)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.parametrize(("name", "ranks"), [("worker-hang", 1), pytest.param("mpi-hang", 2, marks=mpi)])
@pytest.mark.slow
def test_nothing_is_left_when_the_caller_is_ended(name, ranks, ending, traces):
    with subprocess.Popen(
        caller(name, ranks),
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        wait_until(lambda: len(traces.processes()) == 2 * ranks)
        process.send_signal(ending)
        said = process.communicate()[1]
    wait_until(lambda: not traces.left())
    if ending == signal.SIGINT:
        assert f"{name} was interrupted" in said and "last words" in said


def test_a_worker_gets_the_blocks_and_options_of_a_refiner():
    assert run("stripes+turn", options={"by": "2"}).blocks.tolist() == [2, 2, 3, 3, 0, 0, 1, 1]


def test_a_workers_errors_keep_their_kind():
    with pytest.raises(hp.InputError, match="not this graph"):
        run("worker-refuse")


def test_a_workers_warnings_arrive_and_its_output_does_not(capfd):
    with pytest.warns(hp.HetpartWarning, match="take care"):
        run("worker-chatter")
    assert capfd.readouterr() == ("", "")


def test_what_a_plugin_prints_in_this_process_goes_to_standard_error():
    done = subprocess.run(caller("chatter"), capture_output=True, text=True, check=True)
    assert done.stdout == "[0 2]\n"
    assert "from Python" in done.stderr and "from C" in done.stderr


def test_time_outside_the_marked_call_counts_as_handover():
    assert run("marked").handover_seconds >= 0.05


@mpi
def test_an_exception_on_one_rank_ends_the_others(traces):
    with pytest.raises(hp.PartitionerError, match="mpi-throw failed: KeyError: 'oops'"):
        run("mpi-throw", ranks=2, timeout=60)
    assert not traces.left()


@mpi
def test_a_configured_launcher_starts_the_ranks_and_hands_over_in_the_working_directory(
    tmp_path, monkeypatch
):
    launcher = tmp_path / "my launcher"
    launcher.write_text(f'#!/bin/sh\necho "$@" > "{tmp_path}/seen"\nexec mpiexec "$@"\n')
    launcher.chmod(0o700)
    monkeypatch.chdir(tmp_path)
    assert set(run("mpi-count", ranks=3, launcher=f"'{launcher}' -np {{ranks}}").blocks) == {3}
    assert f" {tmp_path}/hetpart-" in (tmp_path / "seen").read_text()
    assert sorted(os.listdir(tmp_path)) == ["my launcher", "seen"]


@mpi
def test_a_launcher_that_starts_too_few_ranks_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setenv("HETPART_SHARED_DIR", str(tmp_path))
    with pytest.raises(hp.PartitionerError, match="2 ranks were asked for, but MPI sees 1"):
        run("mpi-count", ranks=2, launcher="env RANKS={ranks}")


@mpi
@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.slow
def test_a_caller_inside_an_mpi_job_gets_a_job_of_its_own(ranks):
    command = caller("mpi-count", ranks)
    command[2] = "from mpi4py import MPI" + CALLER
    done = subprocess.run(["mpiexec", "-n", "2", *command], capture_output=True, text=True, timeout=120)
    assert done.stdout.count(f"[{ranks} {ranks}]") == 2, done.stderr
