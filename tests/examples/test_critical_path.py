import runpy
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "examples" / "benchmarks" / "critical_path.py"
names = runpy.run_path(str(SCRIPT))
Work, Fork, Simulation = names["Work"], names["Fork"], names["Simulation"]


def fork(*tasks, before=None, threads=9):
    steps = [[task if isinstance(task, Fork) else Work("task", task)] for task in tasks]
    return Fork(steps, before or [set()] * len(tasks), threads)


@pytest.mark.parametrize(
    ("steps", "workers", "elapsed"),
    [
        ([Work("serial", 2), fork(1, 1, 1, 1), Work("serial", 1)], 4, 4),
        ([fork(1, 1, 3)], 2, 4),
        ([fork(1, 1, 1, 1, threads=2)], 4, 2),
        ([fork(1, 2, 1, before=[set(), set(), {1}])], 4, 3),
        ([fork(fork(1, 1, 1), 1), fork()], 4, 1),
    ],
    ids=["serial parts", "real order", "few threads", "dependencies", "nested"],
)
def test_the_simulation_takes_as_long_as_the_schedule_by_hand(steps, workers, elapsed):
    simulation = Simulation(steps, workers)
    assert simulation.elapsed == elapsed == pytest.approx(simulation.shares.total())


@pytest.mark.slow
def test_the_benchmark_runs_and_names_the_largest_parts():
    command = [
        sys.executable,
        SCRIPT,
        "rdg2d",
        "--vertices",
        "20000",
        "-m",
        "gpu4",
        "--seeds",
        "1",
        "--parts",
        "30",
    ]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "rdg2d on gpu4" in output and "sweep.sweep_patch" in output and "Python before" in output
