"""`-m slurm`, from the environment alone and under a real Slurm with two nodes on this host."""

import contextlib
import getpass
import json
import os
import shlex
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
from outside import require

import hetpart_core as hp

MIB = 2**20
HETPART = f"{shlex.quote(sys.executable)} -m hetpart_core"
CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/%n
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/%n.pid
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,bf_interval=1,sched_interval=1
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
GresTypes=gpu
NodeName=n1 NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[1]} CPUs=4 RealMemory=4000
NodeName=n2 NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[2]} CPUs=4 RealMemory=4000 Gres=gpu:1
PartitionName=all Nodes=ALL Default=YES State=UP
"""


@pytest.fixture
def job(monkeypatch, tmp_path):
    """Sets a job's variables where there is no scontrol, as in a container."""
    monkeypatch.setenv("PATH", str(tmp_path))
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)

    def machine(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"SLURM_{name}", str(value))
        return hp.read_machine("slurm")

    return machine


TWO_NODES = {"JOB_ID": 7, "JOB_NODELIST": "a[1-2]", "JOB_CPUS_PER_NODE": "4(x2)", "TASKS_PER_NODE": "3,2"}


def test_outside_a_job_it_says_so(job):
    with pytest.raises(hp.InputError, match="this is no Slurm job"):
        job()


@pytest.mark.parametrize(
    ("variables", "hosts"),
    [
        ({}, "11122"),
        ({"DISTRIBUTION": "cyclic:block"}, "12121"),
        ({"DISTRIBUTION": "plane", "DIST_PLANESIZE": 2, "STEP_NUM_TASKS": 5, "NTASKS": 5}, "11221"),
        ({"STEP_NUM_TASKS": 1, "TASKS_PER_NODE": 1, "NTASKS": 5}, "11122"),
    ],
)
def test_the_pus_follow_the_ranks_and_share_their_nodes_memory(job, variables, hosts):
    with pytest.warns(hp.HetpartWarning, match="assumed speed 1"):
        machine = job(**TWO_NODES | {"MEM_PER_NODE": 600} | variables)
    assert machine.hosts == tuple(f"a{node}" for node in hosts)
    assert machine.memory.tolist() == [{"1": 200, "2": 300}[node] * MIB for node in hosts]


def test_memory_that_is_not_stated_is_marked_as_assumed(job):
    with pytest.warns(hp.HetpartWarning, match="memory unlimited for core"):
        assert job(**TWO_NODES).memory_kind == "unlimited"


def test_without_a_number_of_tasks_each_node_has_one(job):
    with pytest.warns(hp.HetpartWarning):
        assert job(**TWO_NODES | {"TASKS_PER_NODE": "4(x2)"}).hosts == ("a1", "a2")


@pytest.mark.parametrize("distribution", ["plane", "block,pack"])
def test_a_layout_that_only_srun_knows_is_refused(job, distribution):
    with pytest.raises(hp.InputError, match="only srun knows"):
        job(**TWO_NODES, NTASKS=5, DISTRIBUTION=distribution, DIST_PLANESIZE=4)


@pytest.mark.parametrize("asked", [{"GPUS_PER_NODE": "a100:2"}, {"GPUS": 4}, {"GPUS_ON_NODE": 2}])
def test_the_memory_of_each_gpu_counts_without_scontrol(job, asked):
    with pytest.warns(hp.HetpartWarning):
        machine = job(**TWO_NODES | asked, MEM_PER_GPU=300)
    assert machine.memory.tolist() == [200 * MIB] * 3 + [300 * MIB] * 2
    assert (machine.speed > 1).tolist() == [True, True, False, True, True]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextlib.contextmanager
def running(command, env):
    with subprocess.Popen(
        command.split(), env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as daemon:
        try:
            yield
        finally:
            daemon.terminate()


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "Slurm does not start"
        time.sleep(0.1)


@pytest.fixture(scope="module")
def slurm():
    """Runs a script in an allocation, and returns what it prints."""
    require("munged", "slurmctld", "slurmd", "salloc")
    # A socket's path must be short, and munge wants a folder that all can enter.
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as daemons:
        (folder := Path(name)).chmod(0o755)
        (folder / "key").write_bytes(os.urandom(64))
        (folder / "key").chmod(0o600)
        known = {"host": socket.gethostname().split(".")[0], "user": getpass.getuser(), "folder": folder}
        (folder / "slurm.conf").write_text(
            CONFIGURATION.format(ports=[free_port() for _ in range(3)], **known)
        )
        (folder / "gres.conf").write_text("NodeName=n2 Name=gpu File=/dev/null\n")
        env = {key: value for key, value in os.environ.items() if not key.startswith("SLURM_")}
        env |= {"SLURM_CONF": str(folder / "slurm.conf")}
        files = " ".join(f"--{kind}-file={folder}/{kind}" for kind in ("key", "pid", "log", "seed"))
        daemons.enter_context(running(f"munged -F --socket={folder}/munge {files}", env))
        wait_for((folder / "munge").exists)
        for command in ("slurmctld -D", "slurmd -D -N n1", "slurmd -D -N n2"):
            daemons.enter_context(running(command, env))
        states = ["sinfo", "-h", "-N", "-o", "%t"]
        wait_for(lambda: subprocess.run(states, env=env, capture_output=True).stdout.split() == [b"idle"] * 2)

        def run(options, script, cwd=folder):
            command = ["salloc", "--quiet", *options.split(), "sh", "-ec", script]
            done = subprocess.run(command, env=env, cwd=cwd, capture_output=True, text=True, timeout=300)
            assert done.returncode == 0, done.stdout + done.stderr
            return done.stdout

        yield run


@pytest.mark.parametrize(
    ("options", "step", "memory", "speeds"),
    [
        ("-N1 -n3 --mem 900", "", [300] * 3, [1] * 3),
        ("-N2 -n3 -c2 --mem-per-cpu 100 -m cyclic", "", [200] * 3, [2] * 3),
        ("-N2 --exclusive --mem 800", "", [800] * 2, [1] * 2),
        ("-N2 -n6 --exclusive --mem 800 -m plane=4", "", [200] * 4 + [400] * 2, [1] * 6),
        ("-N2 -n6 --exclusive --mem 800 -m block,pack", "", [200] * 4 + [400] * 2, [1] * 6),
        ("-w n2 -n2 --exclusive --gpus 1 --mem-per-gpu 800", "", [400] * 2, [16, 1]),
        (
            "-n2 -w n2 --gres gpu:1 --mem 800 : -n3 -w n1 --mem 300",
            "--het-group=0,1",
            [400] * 2 + [100] * 3,
            [16] + [1] * 4,
        ),
    ],
    ids=["one node", "cyclic", "exclusive", "plane", "pack", "gpu", "heterogeneous"],
)
@pytest.mark.slow
def test_the_machine_is_the_real_job(slurm, options, step, memory, speeds):
    show = f"{HETPART} machine show slurm --json"
    ranks = f"srun {step} sh -c 'echo $SLURM_PROCID $SLURMD_NODENAME' | sort -n"
    outside, inside, *lines = slurm(options, f"{show}; srun -n1 -N1 {show}; {ranks}").splitlines()
    shown = json.loads(outside)
    assert shown == json.loads(inside)
    assert shown["hosts"] == [line.split()[1] for line in lines]
    assert shown["memory"] == [own * MIB for own in memory] and shown["speed"] == speeds


@pytest.mark.slow
def test_a_step_that_spans_the_job_is_the_machine(slurm):
    inside = f"[ $SLURM_PROCID != 3 ] || {HETPART} machine show slurm --json"
    shown = json.loads(slurm("-N2 --exclusive", f"srun -n5 -m plane=2 sh -c '{inside}'"))
    assert shown["hosts"] == ["n1", "n1", "n2", "n2", "n1"]


@pytest.mark.needs("mpi")
@pytest.mark.slow
def test_the_example_partitions_on_the_jobs_tasks(slurm, tmp_path):
    script = Path(__file__).parents[3] / "examples" / "solvers" / "slurm.sh"
    path = f"PATH={shlex.quote(str(Path(sys.executable).parent))}:$PATH"
    lines = (
        f"export {path}; hetpart generate grid2d -n 2500 -o g.graph; sh {shlex.quote(str(script))} g.graph"
    )
    assert "100 MiB reserved" in slurm("-N1 -n3 --mem 900", lines, tmp_path)
    assert (
        hp.evaluate(
            hp.read_graph(tmp_path / "g.graph"),
            hp.read_partition(tmp_path / "g.graph.part.3"),
            hp.Machine([1] * 3),
        ).over_limit
        == 0
    )
