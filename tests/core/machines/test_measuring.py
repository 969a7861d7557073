import subprocess
import sys

import pytest

import hetpart_core as hp
from hetpart_core.kernels.memory import free_memory
from hetpart_core.machines.measuring import from_samples
from hetpart_core.machines.pingpong import Network, pairs_of
from hetpart_core.machines.probe import Sample
from hetpart_core.runtime.launcher import launch_command

GIB = 2**30


def test_pu_i_is_rank_i_and_no_host_gives_more_than_it_has():
    samples = [Sample("a", 300, 8 * GIB), Sample("b", 50, GIB), Sample("a", 100, 6 * GIB)]
    machine = from_samples(samples).build()
    assert machine.hosts == ("a", "b", "a")
    assert machine.speed.tolist() == [300, 50, 100]
    assert machine.memory.tolist() == [3 * GIB, GIB, 3 * GIB]


@pytest.mark.parametrize(
    ("membership", "file", "limit", "free"),
    [
        ("0::/job/step", "job/memory.max", "1000", 1000),
        ("0::/job/step", "job/step/memory.max", "max", 4096),
        ("4:memory:/job", "memory/job/memory.limit_in_bytes", "2000", 2000),
    ],
)
def test_a_cgroups_limit_bounds_the_free_memory(tmp_path, membership, file, limit, free):
    for name, text in {
        "proc/meminfo": "MemTotal: 9 kB\nMemAvailable: 4 kB\n",
        "proc/self/cgroup": membership,
        f"sys/fs/cgroup/{file}": limit,
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert free_memory(tmp_path) == free


def test_each_host_has_its_own_network_and_the_top_has_the_median():
    between = [Network(2e-6, 9e9), Network(3.14159e-6, 8e9), Network(90e-6, 1e6)]
    samples = [Sample(host, 1, GIB, None, own) for host, own in zip("abc", between, strict=True)]
    tree = (
        from_samples([*samples, Sample("d", 1, GIB, Network(1e-7, 2e10)), Sample("d", 1, GIB)]).build().tree
    )
    assert tree.network == {"latency": 3.14e-6, "bandwidth": 8e9}
    assert [node.network for node in tree.children] == [{}, {}, {}, {"latency": 1e-7, "bandwidth": 2e10}]


def test_no_rank_is_in_two_pairs_of_a_round():
    hosts = [f"n{rank // 4}" for rank in range(4001)]
    within, between = pairs_of(hosts)
    assert [len({*pairs, *pairs.values()}) for pairs in (within, between)] == [2000, 1000]
    assert all(hosts[a] == hosts[b] for a, b in within.items())
    assert all(hosts[a] != hosts[b] for a, b in between.items())


ROUNDS = """
from mpi4py import MPI
from hetpart_core.machines.pingpong import time_network

found = MPI.COMM_WORLD.gather(time_network(MPI.COMM_WORLD, ["a", "b", "a"], 0.01))
if found:
    print([[own is not None and min(own) > 0 for own in rounds] for rounds in found])
"""


@pytest.mark.needs("mpi")
def test_ranks_time_messages_within_a_host_and_between_hosts():
    command = [*launch_command(3), sys.executable, "-m", "mpi4py", "-c", ROUNDS]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.stdout.strip() == str([[True, True], [False, False], [False, False]]), done.stderr


@pytest.mark.needs("mpi")
def test_the_measured_network_reads_back(tmp_path):
    tree = hp.measure_machine(ranks=2, seconds=0.05, rows=1000, output=tmp_path / "m.toml").machine.tree
    assert not tree.network and tree.children[0].network.keys() == {"latency", "bandwidth"}
    assert hp.read_machine(tmp_path / "m.toml").tree == tree


def test_this_process_alone_is_one_pu(tmp_path):
    measured = hp.measure_machine(seconds=0.01, rows=1000, output=tmp_path / "m.toml")
    assert (measured.machine.k, measured.machine.memory_kind, measured.assumed) == (1, "bytes", [])
    assert (tmp_path / "m.toml").read_text() == measured.toml


@pytest.mark.parametrize("arguments", [{"seconds": "2"}, {"ranks": 0}, {"comm": 1}, {"output": "no/m.toml"}])
def test_a_wrong_argument_is_refused(arguments):
    with pytest.raises(hp.InputError):
        hp.measure_machine(**arguments)
