import csv
import json
import subprocess
import sys
import time

import pytest
from gallery import from_edges, grid

import hetpart_core as hp
from hetpart_core.cli import main
from hetpart_core.runtime.availability import why_no_mpi
from hetpart_core.study.comparing import compare
from hetpart_core.study.generate import generate_graph
from hetpart_core.study.store import identity, open_store
from hetpart_core.study.study_file import read_study

PLUGIN = """
import os, time
from pathlib import Path
import numpy as np
from hetpart_core import Option, Partitioner, hookimpl

HERE = Path(__file__).parent

def even(problem, turn=0):
    while problem.seed == 3 and (HERE / "hold").exists():
        time.sleep(0.05)
    with open(HERE / "calls", "a") as calls:
        calls.write(".")
    return (np.arange(problem.graph.n) * problem.k // problem.graph.n + turn) % problem.k

@hookimpl
def hetpart_partitioners():
    return [
        Partitioner("even", even, options=[Option("turn", int, 0)]),
        Partitioner("apart", even, worker=True),
        Partitioner("crash", lambda problem: os.abort()),
        Partitioner("raises", lambda problem: 1 / 0),
        Partitioner("hang", lambda problem: time.sleep(600)),
        Partitioner("spatial", even, needs_coords=True),
        Partitioner("absent", even, unavailable=lambda: None if (HERE / "tool").exists() else "install it"),
    ]
"""
TIGHT = hp.Machine([1, 1], [20, 100])


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(PLUGIN)
    return tmp_path / "mine.py"


def saved(folder):
    return [json.loads(line) for line in (folder / "results.jsonl").read_text().splitlines()]


@pytest.mark.slow
def test_each_mishap_is_a_row_with_its_reason_and_the_study_goes_on(plugin, tmp_path):
    path = from_edges(60, range(59), range(1, 60))
    names = ["crash", "hang", "raises", "spatial", "absent", "even"]
    settings = {"output": tmp_path / "out", "plugins": [plugin], "timeout": 2}
    rows = {row["partitioner"]: row for row in compare(path, TIGHT, names, **settings)}
    for name, status, reason in [
        ("crash", "failed", "SIGABRT"),
        ("hang", "timeout", "2 s"),
        ("raises", "failed", "ZeroDivisionError"),
        ("spatial", "skipped", "no coordinates"),
        ("absent", "unavailable", "install it"),
    ]:
        assert rows[name]["status"] == status and reason in rows[name]["reason"]
    even = rows["even"]
    assert (even["unrepaired_over_memory"], even["unrepaired_fullest"], even["over_memory"]) == (1, 1.5, 0)
    assert even["repaired"] == 10 and "numpy" in even["versions"] and "cores" in even["hardware"]
    assert (tmp_path / "calls").read_text() == ".."  # one of them warmed up

    (tmp_path / "tool").touch()
    again = {row["partitioner"]: row for row in compare(path, TIGHT, names, **settings)}
    assert again.pop("absent")["status"] == "ok"
    assert again == {name: row for name, row in rows.items() if name != "absent"}


@pytest.mark.slow
def test_a_tool_in_its_own_process_is_warmed_up_on_one_graph_only(plugin, tmp_path):
    graphs = [grid(4, side) for side in (4, 6, 8)]
    rows = compare(
        graphs, "2x1", ["even", "apart"], output=tmp_path / "out", plugins=[plugin], pictures=False
    )
    assert [row["status"] for row in rows] == ["ok"] * 6
    assert len((tmp_path / "calls").read_text()) == 6 + 3 + 1  # the runs, and the warm-ups of each


@pytest.mark.slow
def test_only_runs_whose_input_changed_are_made_again(plugin, tmp_path):
    def finished(graph, machines, turn=0):
        contestant = {"source": "even", "set": {"turn": turn}}
        rows = compare(graph, machines, contestant, output=tmp_path / "out", plugins=[plugin], pictures=False)
        assert len(saved(tmp_path / "out")) == 2
        return {row["machine"]: (row["status"], row["finished"]) for row in rows}

    first = finished(grid(6, 6), [hp.Machine([1, 1]), hp.Machine([1], [5])])
    assert [status for status, _ in first.values()] == ["ok", "does not fit"]
    machines = [hp.Machine([1, 1]), hp.Machine([1], [50])]
    second = finished(grid(6, 6), machines)
    assert second["machine1"] == first["machine1"] and second["machine2"][0] == "ok"
    moved = grid(6, 6).replace(coords=2 * grid(6, 6).coords)
    third = finished(moved, machines)
    assert third["machine1"] != second["machine1"]
    plugin.write_text(PLUGIN + "# edited\n")
    assert finished(moved, machines)["machine1"] != third["machine1"]


@pytest.mark.slow
def test_a_study_killed_midway_and_resumed_has_each_row_exactly_once(plugin, tmp_path, capsys):
    generate_graph("grid2d", 100, output=tmp_path / "g.graph")
    arguments = "compare g.graph -m 2x1 3x1 -p even --plugin mine.py --seeds 4 --no-pictures -o out".split()
    results = tmp_path / "out" / "results.jsonl"
    (tmp_path / "hold").touch()
    study = subprocess.Popen([sys.executable, "-c", "import hetpart_core.cli as c; c.main()", *arguments])
    try:
        while study.poll() is None and not (results.exists() and results.read_text().count("\n") == 2):
            time.sleep(0.05)
    finally:
        study.kill()
        study.wait()
    before = saved(results.parent)
    with results.open("a") as file:
        file.write('{"format": 1, "graph": "g", "mach')
    (tmp_path / "hold").unlink()

    assert main([*arguments, "--set", "turn=0"]) == 0
    rows = saved(results.parent)
    assert len(before) == 2 and rows[:2] == before
    assert sorted(map(identity, rows)) == [("g", m, "even", s) for m in ("2x1", "3x1") for s in (1, 2, 3, 4)]
    with results.with_suffix(".csv").open(newline="") as sheet:
        assert [row["cut"] for row in csv.DictReader(sheet)] == [str(row["cut"]) for row in rows]
    assert "relative to even" in capsys.readouterr().out


@pytest.mark.skipif(why_no_mpi() is not None, reason="needs MPI")
@pytest.mark.slow
def test_a_run_can_start_mpi_ranks_of_its_own(plugin, monkeypatch):
    monkeypatch.delenv("OMPI_MCA_btl")  # as for users: the worker's default must not reach the ranks
    monkeypatch.setenv("OMPI_MCA_btl_tcp_if_include", "lo")
    (row,) = compare(grid(8, 8), "1x2,1x1", "even", plugins=[plugin], solve="emulate", pictures=False)
    assert row["reason"] == "" and row["emulated_seconds_per_iteration"] > 0


STUDY_1 = """
format = 1
title = "Mine"
seeds = 5
solve = "model"
plugins = ["../mine.py"]
graphs = [{ generate = "grid2d", vertices = 64, group = "flat" }]
machines = ["topo1_b4_fs2"]
partitioners = [{ name = "turned", source = "even", set = { turn = 1 } }]
"""


@pytest.mark.slow
def test_a_study_file_runs_and_options_override_it(plugin, tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "study.toml").write_text(STUDY_1)
    assert main(["compare", "sub/study.toml", "--seeds", "1"]) == 0
    (row,) = saved(tmp_path / "hetpart-study")
    assert identity(row) == ("grid2d_64", "topo1_b4_fs2", "turned", 1) and row["options"] == "turn=1"
    assert row["modelled_seconds_per_iteration"] > 0 and "seconds_per_iteration" not in row
    page = (tmp_path / "hetpart-study" / "report.html").read_text()
    assert "<h1>Mine</h1>" in page and "data:image/png" in page and "too small to be timed" in page


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 2", "format = 1"),
        ("seeds", "seed", "did you mean 'seeds'"),
        ("= 5", '= "5"', "a whole number"),
        ("= 5", "= 0", "from 1"),
        ("= 5", "=", "line 4"),
        ("seeds = 5", "eps = -1", "eps is -1"),
        ("seeds = 5", 'baseline = "turnd"', "did you mean 'turned'"),
        ('"model"', '"guess"', "unknown solve 'guess'"),
        ("vertices", "vertexes", "did you mean 'vertices'"),
        ('generate = "grid2d", vertices = 64', 'source = "none.graph"', "no such file"),
        ('"topo1_b4_fs2"', '"2x1", "2x1"', "twice"),
        ("turn =", "tern =", "did you mean 'turn'"),
    ],
)
def test_a_wrong_study_is_refused_before_any_run(plugin, tmp_path, old, new, cause):
    (tmp_path / "s.toml").write_text(STUDY_1.replace("../", "").replace(old, new))
    with pytest.raises(hp.InputError, match=cause):
        compare(**read_study(tmp_path / "s.toml"))
    assert not (tmp_path / "calls").exists()


def test_a_study_file_in_a_legacy_encoding_is_not_guessed_at(tmp_path):
    (tmp_path / "s.toml").write_bytes(STUDY_1.replace("Mine", "网格").encode("gbk"))
    with pytest.raises(hp.InputError, match="line 3: not UTF-8"):
        read_study(tmp_path / "s.toml")


def test_two_studies_cannot_share_a_folder(plugin, tmp_path):
    with open_store(tmp_path / "out"), pytest.raises(hp.InputError, match="another study"):
        compare(grid(3, 3), "2x1", "even", output=tmp_path / "out", plugins=[plugin])


@pytest.mark.slow
def test_a_folder_adds_its_graphs_but_not_what_lies_beside_them(tmp_path, capsys):
    folder, output = tmp_path / "mine", tmp_path / "out"
    folder.mkdir()
    (study := tmp_path / "study.toml").write_text('format = 1\nmachines = ["2x1"]\npictures = false')
    command = ["compare", str(study), "-p", "fast,metis", "--graphs", str(folder), "-o", str(output)]
    assert main(command) == 2
    assert "no file there" in capsys.readouterr().err
    hp.generate_graph("grid2d", 100, output=folder / "grid.graph")
    (folder / "README.md").write_text("Where the graphs come from.")
    assert main(command) == 0
    rows = map(json.loads, (output / "results.jsonl").read_text().splitlines())
    found = {(row["graph"], row["partitioner"], row["native"]) for row in rows}
    assert found == {("grid.graph", "fast", True), ("grid.graph", "metis", False)}


def test_entries_have_their_own_workloads_networks_and_objectives(tmp_path):
    (tmp_path / "ghosts.toml").write_text("format = 1\nseconds = 1e-6\nghost_size = 1")
    (tmp_path / "study.toml").write_text("""
        format = 1
        pictures = false
        objective = "cut"
        graphs = [
            { name = "plain", generate = "grid2d", vertices = 400, hypergraph = true },
            { name = "solver", generate = "grid2d", vertices = 400, workload = "ghosts.toml" },
        ]
        machines = [
            { name = "near", source = "1x9:300,1x1:300", latency = 1e-6, bandwidth = 1e9 },
            { name = "far", source = "1x9:300,1x1:300", latency = 1, bandwidth = 1e9 },
        ]
        partitioners = ["fast", { name = "timed", source = "fast", objective = "volume" }]
    """)
    rows = compare(**read_study(tmp_path / "study.toml"), output=tmp_path / "out")
    assert [row.get("objective", "cut") for row in rows] == ["cut", "volume"] * 4
    assert [row["kind"] for row in rows[::4]] == ["hypergraph", "graph"] and rows[0]["step_seconds"] is None
    near, far = rows[4], rows[6]
    assert far["step_seconds"] - near["step_seconds"] == pytest.approx(1, rel=1e-3)
    assert (near["max_words"], near["max_messages"]) == (near["total_comm_volume"], 1)
    assert rows[4]["instance_hash"] == rows[5]["instance_hash"] and rows[4]["run_hash"] != rows[5]["run_hash"]


def test_an_overflow_through_ghosts_alone_is_counted(tmp_path):
    (tmp_path / "full.py").write_text(
        "import numpy as np, hetpart_core as hp\n@hp.hookimpl\ndef hetpart_partitioners():\n"
        "    return [hp.Partitioner('full', lambda problem: (np.arange(400) >= 300).astype(int))]"
    )
    options = {"workload": {"ghost_size": 1}, "plugins": [tmp_path / "full.py"], "pictures": False}
    (row,) = compare(
        [generate_graph("grid2d", 400)], ["1x9:300,1x1:300"], ["full"], output=tmp_path / "out", **options
    )
    assert (row["unrepaired_over_through_ghosts"], row["over_memory"]) == (1, 0)
