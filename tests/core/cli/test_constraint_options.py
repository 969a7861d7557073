import json
from pathlib import Path

import meshio
import numpy as np
import pytest
from gallery import lattice

import hetpart_core as hp
from hetpart_core.cli import main

N = 240
V = np.arange(N)
LABELS, FIXED = np.where(V % 12 < 3, V // 12, -1), np.select([V < 2, V >= N - 2], [3, 0], -1)
WEIGHTS = np.c_[V < 120, V >= 120, 1 + V % 2].astype(int)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    graph = lattice((20, 12))
    rows = [" ".join(map(str, row + 1)) for row in np.split(graph.indices, graph.indptr[1:-1])]
    Path("plain.graph").write_text("\n".join([f"{N} {graph.m}", *rows, ""]))
    for count in (2, 3):
        lines = (" ".join(map(str, [*own[-count:], row])) for own, row in zip(WEIGHTS, rows, strict=True))
        Path(f"w{count}.graph").write_text("\n".join([f"{N} {graph.m} 010 {count}", *lines, ""]))
    np.savetxt("labels", LABELS, "%d")
    np.save("fixed.npy", FIXED)
    Path("short.txt").write_text("1\n" + "1 2\n" * (N - 1))
    np.savetxt("phases.csv", WEIGHTS, "%d", ",", header="fluid,particles,output", comments="")
    points = np.c_[np.argwhere(np.ones((21, 13))), np.zeros(273)]
    corner = (V // 12 * 13 + V % 12)[:, None]
    fields = {"Well": [LABELS], "rank": [FIXED * 1.0], "a": [WEIGHTS[:, 0]], "b": [WEIGHTS[:, 1]]}
    cells = [("quad", corner + np.array([0, 13, 14, 1]))]
    meshio.write("mesh.vtu", meshio.Mesh(points, cells, {"height": points[:, 0]}, fields))


def run(capsys, command):
    status = main(command.split())
    output, errors = capsys.readouterr()
    return status, json.loads(output) if "--json" in command and not status else output, errors


@pytest.mark.parametrize(
    "given",
    [
        "plain.graph --together labels --fixed fixed.npy --phases phases.csv",
        "w3.graph --together labels --fixed fixed.npy --phases all",
        "mesh.vtu --together well --fixed rank --phases a,b",
    ],
)
def test_constraints_come_from_files_weights_and_fields(capsys, given):
    status, figures, errors = run(capsys, f"partition {given} -k 4 --eps 0.1 -o out --json")
    blocks = hp.read_partition("out")
    assert (status, errors) == (0, "") and (blocks[[0, 1, -2, -1]] == [3, 3, 0, 0]).all()
    assert (blocks.reshape(20, 12)[:, :3] == blocks[::12, None]).all()
    assert figures["phase_loads"][1] == np.bincount(blocks, WEIGHTS[:, 1]).tolist()
    assert (
        max(figures["phase_balance"]) <= 1.1 + 1e-9 and figures["memory_used"] == np.bincount(blocks).tolist()
    )
    source, options = given.split(" ", 1)
    summary = run(capsys, f"evaluate {source} out {options} -k 4")[1]
    assert "Split groups  0 of 20" in summary and "Moved fixed   0 of 4" in summary and "Phases" in summary
    assert run(capsys, f"repartition {source} out {options} -k 4 --eps 0.1 --json")[1]["migrated"] == 0


def test_a_permutation_keeps_the_rows_of_a_node_together_and_in_order(capsys):
    assert run(capsys, "partition plain.graph -k 7 --dofs 3 -o out.perm")[0] == 0
    nodes = np.array(Path("out.perm").read_text().split()[-N:], int).reshape(-1, 3)
    assert (nodes == nodes[:, :1] // 3 * 3 + np.arange(3)).all() and len(np.unique(nodes)) == N


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("w3.graph -m 4x1:999", "the rest unused; --phases all"),
        ("w2.graph -k 4", "second weight is the size, and stays unbalanced"),
        ("w2.graph -m 4x1:999", ""),
        ("w2.graph -k 4 --phases all", ""),
    ],
)
def test_weights_that_stay_unbalanced_are_named(capsys, options, message):
    status, _, errors = run(capsys, f"partition {options} -o out")
    assert status == 0 and message in errors and bool(errors) == bool(message)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (
            "plain.graph -k 4 --together short",
            2,
            "short: there are lines for 3 vertices, but the graph has 240",
        ),
        ("plain.graph -k 4 --fixed nowhere", 2, "nowhere: no such file"),
        ("plain.graph -k 4 --fixed phases.csv", 2, "line 2: expected 1 numbers"),
        ("plain.graph -k 3 --fixed fixed.npy", 2, "fixed on PU 3, but the PUs are 0 to 2"),
        ("plain.graph -k 4 --dofs 7", 2, "240 rows, which do not divide into nodes of 7"),
        ("plain.graph -k 4 --phases all", 2, "no vertex weights"),
        ("plain.graph -k 4 --phases short.txt", 2, "line 1: expected 2 numbers"),
        ("plain.graph -m 200x1:2 --together labels", 3, "group 0 needs 3 of memory"),
        ("mesh.vtu -k 4 --together wel", 2, "did you mean 'Well'"),
        ("mesh.vtu -k 4 --together height", 2, "is by point, and not by cell"),
        ("mesh.vtu -k 4 --phases a,b --work a", 2, "work or phases, not both"),
    ],
)
def test_a_wrong_demand_gets_one_line_and_nothing_is_written(capsys, options, status, message):
    Path("short").write_text("1\n2\n3\n")
    found, _, errors = run(capsys, f"partition {options} -o out")
    assert found == status and message in errors and errors.count("\n") == 1 and not Path("out").exists()


def test_a_file_of_constraints_is_never_overwritten(capsys):
    assert run(capsys, "partition plain.graph -k 4 --together labels -o labels")[0] == 2
    assert (np.loadtxt("labels") == LABELS).all()


@pytest.mark.needs("pmGraph")
def test_ranks_keep_the_constraints_by_reading_the_whole_graph(capsys):
    command = (
        "partition w3.graph -k 4 -p pmGraph --ranks 2 --together labels --phases all --eps 0.1 -o out --json"
    )
    _, figures, errors = run(capsys, command)
    assert "--phases cannot run distributed" in errors
    assert figures["split_groups"] == figures["over_limit"] == 0 and figures["groups"] == 20


@pytest.mark.slow
def test_a_study_file_gives_its_graphs_constraints_and_runs_again_when_they_change(capsys, tmp_path):
    Path("study.toml").write_text(
        'format = 1\nmachines = ["4x1"]\npartitioners = ["fast"]\npictures = false\n'
        'graphs = [{source = "plain.graph", together = "labels", fixed = "fixed.npy", dofs = 2},\n'
        '          {source = "mesh.vtu", together = "Well", phases = ["a", "b"]}]\n'
    )
    study = hp.read_study(tmp_path / "study.toml")
    first, second = hp.compare(**study)
    assert (first["groups"], first["fixed_vertices"], first["moved_fixed"]) == (140, 4, 0)
    assert second["split_groups"] == 0 and second["phase_1_balance"] < 1.2
    np.savetxt("labels", np.minimum(LABELS, 15), "%d")
    assert hp.compare(**study)[0]["groups"] == 136
