"""A workload is a file, a name, a mapping or a record, for every command, function and study."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import hetpart_core as hp
from hetpart_core.cli import main
from hetpart_core.workloads import read_workload, shipped

TEXT = 'format = 1\nbytes_per_vertex = "2 kB"\nbytes_per_edge = 0\nreserve = "1 MB"\n'
SOLVER = hp.Workload(bytes_per_vertex=2000, bytes_per_edge=0, reserve="1 MB")
MACHINE = "1x9:1060kB,1x1:2MB"  # the first PU holds 30 vertices


@pytest.fixture(autouse=True)
def graph(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("w.toml").write_text(TEXT)
    np.savetxt("old", np.arange(100) // 50, "%d")
    return hp.generate_graph("grid2d", 100, output="g.graph")


@pytest.mark.parametrize("form", ["w.toml", Path("w.toml"), tomllib.loads(TEXT), SOLVER])
def test_every_form_gives_the_same_targets(graph, form):
    assert hp.target_weights(graph, MACHINE, workload=form).tolist() == [30, 70]


@pytest.mark.parametrize(
    "command", ["partition g.graph", "repartition g.graph old", "evaluate g.graph old", "targets g.graph"]
)
def test_a_command_takes_the_file_and_its_options_win(command, capsys):
    for more, targets in (("", [30, 70]), ("--bytes-per-vertex 1kB", [60, 40]), ("--reserve 0", [90, 10])):
        assert main(f"{command} -m {MACHINE} -w w.toml --json {more}".split()) == 0
        assert json.loads(capsys.readouterr().out)["targets"] == pytest.approx(targets)


@pytest.mark.parametrize(
    "more",
    ["", "--timeout 600", pytest.param("--ranks 2", marks=[pytest.mark.needs("mpi"), pytest.mark.slow])],
)
def test_the_file_is_read_once_so_that_it_may_be_a_pipe(more):
    command = f"partition g.graph -m {MACHINE} -w /dev/stdin --json {more}".split()
    done = subprocess.run(
        [sys.executable, "-m", "hetpart_core", *command], input=TEXT, capture_output=True, text=True
    )
    assert json.loads(done.stdout)["loads"] == [30, 70], done.stderr


@pytest.mark.parametrize(
    "command",
    [
        "partition g.graph",
        "repartition g.graph old",
        "targets g.graph --json",
        "solve g.graph old --model",
        "plot g.graph old",
    ],
)
def test_no_output_replaces_the_file(command, capsys):
    os.rename("w.toml", "w.png")
    assert main(f"{command} -m {MACHINE} -w w.png -o w.png".split()) == 2
    assert "is the input" in capsys.readouterr().err and Path("w.png").read_text() == TEXT


@pytest.mark.parametrize(
    "data",
    [
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("bytes_per_", "Bytes-Per-").encode(),
        TEXT.replace(" = ", "\xa0=\xa0").replace('"2 kB"', "2d3").encode(),
        (TEXT.partition("\n")[2] + 'ghost_layers = 1.0 # \xe9\nghost_size = "0"').encode("latin-1"),
    ],
)
def test_files_as_people_save_them(data):
    Path("w.toml").write_bytes(data)
    assert read_workload("w.toml") == SOLVER


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# nothing", ": the file is empty"),
        ("new_key = 1\nformat = 2", "line 2: the format is 2"),
        ("format = 1\nghost_layer = 2", "line 2: .*did you mean 'ghost_layers'"),
        ("seconds = 150 ns", "line 1: not TOML.*text goes in quotes"),
        ('seconds = "2 kB"', "line 1: seconds: '2 kB' is no time"),
        ("seconds = 0", "line 1: .*must be positive"),
        ("ghost_layers = 1.5", "line 1: .*whole number"),
        ("ghost_size = true", "line 1: .*must be a number"),
        ("ghost_size = nan", "line 1: .*finite"),
        (f"halo_bytes = {10**400}", "line 1: .*finite"),
        (f"reserve = {10**400}", "line 1: .*finite"),
        ("reserve = [1]", "line 1: the reserve"),
        ("halo_bytes = 1\nHalo-Bytes = 2", "line 2: halo_bytes is given twice"),
        ("format = 1\n[[pu]]\nspeed = 1", "line 2: 'pu' belongs to the machine"),
    ],
)
def test_a_fault_is_named_with_its_line(text, cause):
    Path("w.toml").write_text(text)
    with pytest.raises(hp.InputError, match=f"^w.toml.*{cause}"):
        read_workload("w.toml")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("openfoam-simpel", "did you mean 'openfoam-simple'"),
        ("mine", "choose from dolfinx-poisson, "),
        ("mine.toml", "^mine.toml: no such file"),
        (".", "a folder"),
        ({"second": 1}, "did you mean 'seconds'"),
        (3, "must be a Workload"),
    ],
)
def test_a_wrong_source_is_named(graph, source, cause):
    with pytest.raises(hp.InputError, match=cause):
        hp.partition(graph, "2x1", workload=source)


def test_the_shipped_workloads_are_listed_and_documented(capsys):
    assert main(["list"]) == 0
    listed, page = capsys.readouterr().out, (Path(__file__).parents[3] / "docs" / "workloads.md").read_text()
    assert len(shipped()) == 5
    for name in shipped():
        own = read_workload(name)
        row = f"| {own.bytes_per_vertex:,.0f} | {own.reserve} | {own.ghost_size:g} | {own.halo_bytes:g} |"
        assert f"  {name} " in listed
        assert any(line.startswith(f"| `{name}` |") and row in line for line in page.splitlines())


def test_a_file_wins_over_a_name_but_a_folder_does_not():
    Path("petsc-cg").write_text(TEXT)
    Path("petsc-gamg").mkdir()
    assert read_workload("petsc-cg") == SOLVER != read_workload("petsc-gamg") == read_workload("PETSc_GAMG")


def test_a_workloads_bytes_do_not_count_where_memory_is_not_in_bytes(graph):
    with pytest.warns(hp.HetpartWarning, match="not in bytes"):
        assert hp.target_weights(graph, "1x9:40,1x1:80", workload="w.toml").tolist() == [40, 60]
    with pytest.raises(hp.InputError, match="reserve of 1 MB is in bytes"):
        hp.target_weights(graph, "1x9:40,1x1:80", reserve="1 MB")


def study(**options):
    return hp.compare(["g.graph"], [MACHINE], ["metis"], pictures=False, **options)[0]


@pytest.mark.slow
def test_a_study_file_takes_a_path_beside_it_a_table_or_a_name():
    Path("in").mkdir()
    os.rename("w.toml", "in/w.toml")
    rows = []
    for value in (
        '"w.toml"',
        '{ bytes_per_vertex = 2000, bytes_per_edge = 0, reserve = "1000kB" }',
        '"petsc-cg"',
    ):
        Path("in/s.toml").write_text(f"format = 1\nworkload = {value}")
        rows.append(study(**hp.read_study("in/s.toml")))
    assert rows[0] == rows[1] and (rows[0]["status"], rows[0]["bytes_per_vertex"]) == ("ok", 2000)
    assert rows[2]["status"] == "does not fit"


@pytest.mark.slow
def test_a_study_repeats_its_runs_for_another_workload_network_or_objective():
    timed = {"workload": {"seconds": 1e-7}, "latency": "1 us"}
    rows = [
        study(**own)
        for own in (
            {},
            {"latency": 1e-6},
            {"workload": {"ghost_layers": 2}},
            timed,
            timed | {"objective": "cut"},
        )
    ]
    assert len({row["instance_hash"] for row in rows}) == 5
    assert not {"workload", "latency", "bandwidth"} & rows[0].keys()
    assert rows[3]["objective"] == "time"
    assert study(**timed, objective="time")["instance_hash"] == rows[3]["instance_hash"]


@pytest.mark.slow
def test_a_study_tells_networks_apart_and_models_the_workloads_step(graph):
    machines = [hp.Machine([1, 1], latency=latency) for latency in (1, 2)]
    options = {
        "workload": {"seconds": 1},
        "objective": "cut",
        "eps": 0.0,
        "solve": "model",
        "pictures": False,
    }
    rows = hp.compare([graph], machines, ["metis"], **options)
    assert rows[0]["machine_hash"] != rows[1]["machine_hash"]
    assert [row["modelled_seconds_per_iteration"] for row in rows] == pytest.approx([51, 52])
