"""A timed run corrects the machine and fits the workload."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import hetpart_core as hp
from hetpart_core.cli import main

SPEEDS, MIB = np.array([2.0, 3.0, 1.0]), 2**20
LINE = "repartition g.graph part -m m.toml -w w.toml --times t.json --damping 0"


@pytest.fixture(autouse=True)
def a_run(tmp_path, monkeypatch):
    """Stripes of 20, 20 and 10 rows of a grid, at 1 us, 40 bytes a ghost, and 2 kB beside 100 MiB."""
    monkeypatch.chdir(tmp_path)
    hp.generate_graph("grid2d", 2500, output="g.graph")
    hp.write_partition("part", np.arange(2500) // 1000)
    hp.write_machine("m.toml", hp.Machine([2] * 3, "1 GiB", names="abc", latency="2 us"))
    Path("w.toml").write_text("ghost_size = 0.5\n")
    loads, ghosts = np.array([1000, 1000, 500]), np.array([50, 100, 50])
    times = {
        "compute_seconds": loads * 1e-6 / SPEEDS,
        "sent_bytes": 40.0 * ghosts,
        "start_bytes": np.full(3, 30.0 * MIB),
    }
    times["peak_bytes"] = 100 * MIB + 2000 * (loads + ghosts / 2)
    Path("t.json").write_text(json.dumps({"format": 1} | {name: own.tolist() for name, own in times.items()}))


def test_both_files_are_corrected_in_place_and_then_nothing_moves(capsys):
    assert main(f"{LINE} --save-machine m.toml --save-workload w.toml".split()) == 0
    machine, workload = hp.read_machine("m.toml"), tomllib.loads(Path("w.toml").read_text())
    assert machine.speed == pytest.approx(SPEEDS) and machine.names == tuple("abc") and machine.has_network
    assert (workload["seconds"], workload["halo_bytes"], workload["ghost_size"]) == (1e-6, 40, 0.5)
    assert workload["bytes_per_vertex"] == pytest.approx(2200, abs=1) and workload["reserve"] in (
        "110 MiB",
        "111 MiB",
    )
    capsys.readouterr()
    assert main("repartition g.graph part.new -m m.toml -w w.toml --objective cut --json".split()) == 0
    assert json.loads(capsys.readouterr().out)["migrated"] == 0


def test_equal_blocks_charge_all_that_followed_the_start_to_the_vertices():
    graph = hp.read_graph("g.graph")
    hp.repartition(graph, np.arange(2500) * 3 // 2500, "3x1", times="t.json", save_workload="new.toml")
    workload = tomllib.loads(Path("new.toml").read_text())
    assert workload["reserve"] == "33 MiB" and workload["bytes_per_vertex"] * 833 > 1.1 * 70 * MIB


def test_a_plain_list_gives_only_the_seconds():
    times, blocks = [0.001, 0.001, 0.0005], hp.read_partition("part")
    hp.repartition(
        hp.read_graph("g.graph"), blocks, "3x2", times=times, workload="petsc-cg", save_workload="new.toml"
    )
    workload = tomllib.loads(Path("new.toml").read_text())
    assert (workload["seconds"], workload["bytes_per_vertex"], workload["reserve"]) == (2e-6, 570, "168 MiB")


@pytest.mark.parametrize(
    "line",
    [
        *(
            f"{LINE} --save-machine {name}"
            for name in ("g.graph", "part", "part.new", "t.json", "w.toml", "no/m")
        ),
        f"{LINE} --save-machine new --save-workload new",
        "repartition g.graph part -m m.toml --save-machine new",
    ],
)
def test_no_other_file_is_replaced(line):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(line.split()) == hp.InputError.exit_status
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
