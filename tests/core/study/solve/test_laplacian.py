import json
import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from gallery import banded_matrix, delaunay, eye, grid
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import spsolve

import hetpart_core as hp
from hetpart_core.cli import main
from hetpart_core.io.times import read_times
from hetpart_core.runtime.launcher import launch_command
from hetpart_core.study.generate import generate_graph
from hetpart_core.study.solve import distributed
from hetpart_core.study.solve.laplacian import solve_laplacian
from hetpart_core.study.solve.system import right_hand_side

needs_mpi = pytest.mark.needs("mpi")
pytestmark = pytest.mark.filterwarnings("ignore:.*ranks share")


def on_ranks(ranks, *arguments):
    command = [*launch_command(ranks), sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, env=dict(os.environ))


@needs_mpi
@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
@pytest.mark.slow
def test_cg_agrees_with_scipy_and_sends_the_communication_volume(ranks):
    pattern = delaunay(600)
    graph = hp.Graph(pattern.to_scipy(), edge_weights=np.random.default_rng(0).uniform(1, 2, 2 * pattern.m))
    blocks = (pattern.coords[:, 0] * ranks).astype(int)
    blocks[blocks == 2] = 2 if ranks == 3 else 0  # of four ranks, one is empty
    machine = hp.Machine(np.arange(1, ranks + 1))
    solution = solve_laplacian(graph, blocks, machine, model=False, emulate=True, shift=0.2, tolerance=1e-12)
    matrix = laplacian(graph.to_scipy())
    expected = spsolve(sp.csc_array(matrix + 0.2 * matrix.diagonal().mean() * eye(600)), right_hand_side(600))
    assert solution.converged and not solution.modelled
    assert np.abs(solution.x - expected).max() < 1e-8 * np.abs(expected).max()
    assert solution.words_per_spmv == hp.evaluate(graph, blocks, machine).total_comm_volume
    assert solution.rows == np.bincount(blocks, minlength=ranks).tolist()


@needs_mpi
@pytest.mark.parametrize(("width", "words"), [(200, None), (120, None), (300, np.arange(300) % 3)])
@pytest.mark.slow
def test_any_matrix_gives_the_normal_equations_and_sends_its_volume(width, words):
    matrix = sp.csr_array((banded_matrix(np.random.default_rng(0), 200, width) != 0) * 1.0)
    graph, blocks = hp.Graph.from_matrix(matrix, net_weights=words), np.arange(200) // 70 * 2 % 3
    solution = solve_laplacian(graph, blocks, "4x1", model=False, shift=0.2, tolerance=1e-12)
    dense = ((matrix + eye(200) if width == 200 else matrix).toarray() != 0) * 1.0
    dense = dense if words is None else np.repeat(dense, words, axis=1)
    ridge = 0.2 * np.square(dense.sum(axis=1)).sum() / dense.shape[1] * np.eye(dense.shape[1])
    assert solution.converged and solution.rows == [70, 60, 70, 0]
    assert solution.x == pytest.approx(np.linalg.solve(dense.T @ dense + ridge, right_hand_side(len(ridge))))
    modelled, volume = solve_laplacian(graph, blocks, "4x1", model=True), hp.evaluate(graph, blocks, "4x1")
    assert solution.words_per_spmv == modelled.words_per_spmv == volume.total_comm_volume


def test_emulation_counts_as_computing(monkeypatch):
    clock = iter([0, 2, *range(3, 100)])
    monkeypatch.setattr(distributed, "perf_counter", lambda: next(clock))
    pace = distributed.Pace(4)
    assert pace.run(lambda: "done") == "done"
    assert pace.seconds == 8


def test_the_model_adds_scaled_block_times_and_the_links_between_pus(monkeypatch):
    monkeypatch.setattr(
        "hetpart_core.study.solve.model._time_block", lambda share: np.array([1, 2]) * len(share.rhs)
    )
    tree = hp.Node(link=100, children=(hp.Node(pus=2, link=3), hp.Node(pus=2)))
    machine = hp.Machine([4, 1, 2, 0], tree=tree)
    solution = solve_laplacian(
        grid(6, 5), np.arange(30) // 10, machine, model=True, latency=7, word_seconds=1
    )
    halo = 2 * 7 + 2 * (5 * 3 + 5 * 100)  # of the middle stripe, which is the slowest; words go both ways
    assert solution.modelled and solution.x is None
    assert solution.compute_seconds == [20, 80, 40, 0]
    assert solution.seconds_per_spmv == 40 + halo
    assert solution.seconds_per_iteration == 80 + halo + 2 * 2 * 7
    assert solution.words_per_spmv == 20


def test_with_a_workloads_seconds_a_cluster_is_slower_without_its_gpus():
    graph, solver = grid(40, 40), {"model": True, "workload": {"seconds": "1 us"}, "latency": 0}
    with_gpu = solve_laplacian(graph, np.maximum(np.arange(1600) // 100 - 11, 0), "1x12,4x1", **solver)
    without = solve_laplacian(graph, np.arange(1600) // 400, "4x1", **solver)
    assert with_gpu.compute_seconds == pytest.approx([100e-6] * 5)
    assert without.compute_seconds == pytest.approx([400e-6] * 4)
    metrics = hp.evaluate(
        graph, np.arange(1600) // 400, "4x1", workload=solver["workload"], latency=0, bandwidth=8e9
    )
    assert without.seconds_per_iteration == pytest.approx(metrics.step_seconds)
    assert without.seconds_per_iteration / with_gpu.seconds_per_iteration == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize(
    ("options", "word"), [({}, 40 / 1000), ({"bandwidth": 10}, 4), ({"word_seconds": 3}, 3)]
)
def test_the_model_takes_the_network_and_the_ghosts(options, word):
    machine, workload = hp.Machine([2, 1], latency=7, bandwidth=1000), {"seconds": 2, "halo_bytes": 40}
    solution = solve_laplacian(
        grid(6, 5),
        np.arange(30) // 15,
        machine,
        model=True,
        workload=workload | {"ghost_layers": 2},
        **options,
    )
    assert solution.words_per_spmv == 20
    assert solution.seconds_per_iteration == solution.seconds_per_spmv == pytest.approx(30 + 20 * word + 7)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"shift": 0}, "singular"),
        ({"iterations": 0}, "iterations"),
        ({"latency": -1}, "latency"),
        ({}, "speed 0"),
    ],
)
def test_bad_input_is_named(settings, cause):
    with pytest.raises(hp.InputError, match=cause):
        solve_laplacian(grid(2, 2), [0, 0, 1, 1], hp.Machine([1, 0]), model=True, **settings)


@pytest.fixture
def files(tmp_path):
    generate_graph("grid2d", 100, output=tmp_path / "g.graph")
    np.savetxt(tmp_path / "g.part", np.arange(100) // 50, "%d")
    return [str(tmp_path / "g.graph"), str(tmp_path / "g.part")]


def test_more_pus_than_cores_are_modelled_and_labelled(files, capsys):
    assert main(["solve", *files, "-k", "5000"]) == 0
    printed = capsys.readouterr()
    assert "ms (modelled)" in printed.out and "modelled" in printed.err
    with pytest.warns(hp.HetpartWarning, match="modelled"):
        assert np.isfinite(read_times(f"{files[1]}.times", 5000).seconds).sum() == 2


def test_the_times_never_overwrite_an_input(files, capsys):
    assert main(["solve", *files, "-k", "2", "--times", files[1]]) == 2
    assert "is the input" in capsys.readouterr().err


@needs_mpi
@pytest.mark.slow
def test_under_a_launcher_only_the_first_rank_speaks(files):
    command = ["-c", "import sys, hetpart_core.cli as cli; sys.exit(cli.main())", "solve", *files, "--json"]
    printed = json.loads(on_ranks(2, *command, "-k", "2").stdout)
    assert printed["converged"] and printed["words_per_spmv"] == 20 and printed["seconds_per_iteration"] > 0
    assert read_times(printed["output"], 2).seconds.tolist() == printed["compute_seconds"]
    wrong = on_ranks(2, *command, "-k", "3")
    assert wrong.returncode == 2 and wrong.stderr.count("needs as many ranks") == 1


HALO = """
import numpy as np
from mpi4py import MPI
from hetpart_core import InputError
from hetpart_core.distributed.halo import plan_halo

comm = MPI.COMM_WORLD
first, rows, columns = [(0, 3, [0, 4, 4, 2]), (3, 0, []), (3, 2, [3, 4])][comm.rank]
plan = plan_halo(comm, rows, columns)
vector = np.r_[10.0 * np.arange(first, first + rows), np.zeros(len(plan.ghosts))]
assert plan.exchange(comm, vector) == [0, 0, 1][comm.rank]
assert vector[plan.columns].tolist() == [10 * column for column in columns]
assert (list(plan.receives), list(plan.sends)) == [([2], []), ([], []), ([], [0])][comm.rank]
try:
    plan_halo(comm, rows, [5] if comm.rank == 2 else columns)
except InputError:
    print("refused")
"""


@needs_mpi
def test_the_halo_of_an_unsymmetric_pattern_involves_only_neighbours():
    done = on_ranks(3, "-m", "mpi4py", "-c", HALO)
    assert done.stdout.count("refused") == 3, done.stderr
