import os
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
from gallery import grid
from scipy.spatial import Delaunay

import hetpart_core as hp
from hetpart_core.cli.summary import print_metrics

RUNS = "partition path.graph --plugin plugin.py -p runs"


def blocks(path):
    return np.loadtxt(path, dtype=int).tolist()


def test_the_default_writes_beside_the_graph_and_json_describes_the_file(hetpart):
    answer = hetpart("partition path.graph -m 1x2,1x1 --seed 7 --json").json
    written = blocks("path.graph.part.2")
    assert np.bincount(written).tolist() == answer["loads"] == [8, 4]
    assert answer["cut"] == np.count_nonzero(np.diff(written))
    assert (answer["partitioner"], answer["seed"], answer["output"]) == ("auto", 7, "path.graph.part.2")


def test_the_summary_counts_ghosts_and_names_the_busiest_pu(hetpart):
    out = " ".join(hetpart(f"{RUNS} -k 3").out.split())
    assert "Ghosts 4 in total, at most 2 on one PU; they take no memory" in out
    assert "Busiest PU 1 exchanges 4 words with 2 PUs" in out and "Step" not in out


def test_the_summary_says_where_the_time_of_a_step_goes(capsys):
    machine, workload = hp.Machine([1, 1, 1], 9), hp.Workload(seconds=1e-6, ghost_size=1)
    metrics = hp.evaluate(grid(1, 12), np.arange(12) // 4, machine, workload=workload, latency=1e-5)
    print_metrics(metrics, machine)
    out = " ".join(capsys.readouterr().out.split())
    assert "they take up to 2 of a PU's memory" in out and "Step 24 us" in out
    assert "Busiest PU 1 computes for 4 us, and exchanges 4 words with 2 PUs in 20 us" in out
    assert "Assumed a bandwidth of 8 GB/s" in out


def test_the_summary_names_saturated_pus_the_memory_rule_and_the_times(hetpart):
    status, out, _ = hetpart(f"{RUNS} -m 1x16:4,1x1:20")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert status == 0
    assert {"Saturated 1 PU (0)", "Memory rule in units of vertex size", "Over memory none"} <= set(lines)
    assert "0 16 4 4 4 4 100.0% saturated" in lines
    assert "s of hand-over" in out
    assert "moved 2 vertices" in out


def test_no_repair_keeps_an_overflow_and_warns_of_it(hetpart):
    outcome = hetpart(f"{RUNS} -m 1x16:4,1x1:20 --no-repair --json")
    assert (outcome.json["over_memory"], outcome.json["repaired"]) == (1, 0)
    assert "warning: " in outcome.err


def test_settings_reach_the_partitioner(hetpart):
    hetpart(f"{RUNS} -k 2 --set reverse=yes -o out")
    assert blocks("out") == [1] * 6 + [0] * 6


def test_memory_options_reach_the_model(hetpart):
    answer = hetpart(f"{RUNS} -m 2x1:1KB --bytes-per-vertex 100 --bytes-per-edge 1 --eps 0.5 --json").json
    assert (answer["memory_used"], answer["limits"]) == ([611, 611], [9, 9])
    Path("sizes").write_text("2 2\n1 1\n1 1\n")
    assert hetpart(f"{RUNS} -m sizes --headroom 2 --json").json["memory"] == [12, 12]


def test_a_mesh_file_is_partitioned_within_memory(hetpart):
    points = np.random.default_rng(0).random((500, 2))
    cells = Delaunay(points).simplices
    meshio.write_points_cells("mesh.vtu", np.c_[points, np.zeros(500)], [("triangle", cells)])
    answer = hetpart("partition mesh.vtu -m 1x8:400,3x1:400 --json").json
    loads = np.bincount(np.loadtxt("mesh.vtu.part.4", int))
    assert loads.tolist() == answer["loads"] and loads.sum() == len(cells) and loads.max() <= 400


def test_file_options_reach_the_reader_and_the_writer(hetpart):
    os.rename("path.graph", "path.dat")
    np.savetxt("points", np.c_[np.arange(12), np.arange(12) % 2])
    line = "partition path.dat --plugin plugin.py -p flat -k 2 --coords points --input-format metis"
    assert hetpart(f"{line} --work nonzeros --output-format numpy -o out --json").json["loads"][0] > 6
    assert np.load("out").tolist() == [0] * 6 + [1] * 6


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("-k 2 -p broken", 1, "broken failed: ZeroDivisionError"),
        ("-k 2 -p absent", 1, "pip install absent"),
        ("-k 2 -p rnus", 2, "did you mean 'runs'?"),
        ("-k 2 -p flat", 2, "needs coordinates"),
        ("-k 2 --set revers=1", 2, "did you mean 'reverse'?"),
        ("-k 2 --set reverse", 2, "NAME=VALUE"),
        ("-k 2 --eps nan", 2, "eps is nan"),
        ("-k 2 --threads 0", 2, "threads is 0"),
        ("-k 0", 2, "-k is 0"),
        ("-k 2 -m 2x1", 2, "not both"),
        ("", 2, "name the machine"),
        ("-m missing.toml", 2, "missing.toml: no such file"),
        ("-m 2x1:5", 3, "2 is missing"),
        ("-k 2 -p interrupted", 130, "interrupted"),
    ],
)
def test_a_failure_is_one_line_and_leaves_an_earlier_file_whole(hetpart, options, status, message):
    Path("out").write_text("earlier")
    outcome = hetpart(f"{RUNS} -o out {options}")
    errors = [line for line in outcome.err.splitlines() if not line.startswith(("Compiling", "["))]
    assert (outcome.status, outcome.out, len(errors)) == (status, "", 1)
    assert errors[0].startswith("error: ") and message in errors[0]
    assert Path("out").read_text() == "earlier"


@pytest.mark.parametrize("output", ["path.graph", "path.graph.xyz", "sizes", "plugin.py", "link"])
def test_no_input_is_ever_overwritten(hetpart, output):
    Path("sizes").write_text("2 1\n1\n1\n")
    np.savetxt("path.graph.xyz", np.eye(12, 2))
    os.symlink("sizes", "link")
    before = Path(output).read_bytes()
    status, _, err = hetpart(f"{RUNS} -m sizes --output-format metis -o {output}")
    assert (status, Path(output).read_bytes()) == (2, before)
    assert "this is the input" in err


def test_a_bad_output_is_found_before_the_graph_is_read(hetpart):
    assert "no folder" in hetpart("partition missing.graph -k 2 --plugin plugin.py -p runs -o no/out").err


def test_a_partition_on_standard_output_sends_the_summary_to_standard_error(hetpart):
    command = [sys.executable, "-m", "hetpart_core", *RUNS.split(), "-k", "2", "-o", "-"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout == "0\n" * 6 + "1\n" * 6
    assert "Cut" in done.stderr


def test_the_machine_and_the_problem_may_be_exported_and_flags_win(hetpart, monkeypatch):
    hetpart("generate grid2d -n 400 -o own.graph")
    flags = hetpart("partition own.graph -m 1x3:1GiB,1x1:1GiB -w petsc-cg --work nonzeros --json").json
    for name, value in (("MACHINE", "1x3:1GiB,1x1:1GiB"), ("WORKLOAD", "petsc-cg"), ("WORK", "nonzeros")):
        monkeypatch.setenv(f"HETPART_{name}", value)
    exported = hetpart("evaluate own.graph own.graph.part.2 --json").json
    assert all(exported[key] == flags[key] for key in ("loads", "memory_rule", "memory_used"))
    assert hetpart("partition own.graph -k 3 --json").json["k"] == 3
