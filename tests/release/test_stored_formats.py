"""Files of earlier releases still open, with the same values. Never write the samples again.

Each release ran its study.toml to make its folder of results. The values in the other files of b1715b3 are
spelt out here; those of later releases are recorded facts (`stored` in surface.py).
"""

import csv
import json
import re
import shutil

import numpy as np
import pytest
from release.surface import GRAPH, HERE, MACHINE, RELEASES, SAMPLES, run_json

import hetpart_core as hp

BLOCKS = [1, 1, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 2, 2, 0, 0]


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def samples(request):
    return request.param / "samples"


@pytest.fixture
def results(samples, tmp_path):
    return shutil.copytree(samples / "results", tmp_path / "results")


def saved_rows(folder):
    return [json.loads(line) for line in (folder / "results.jsonl").read_text().splitlines()]


def test_a_graph_with_its_coordinates():
    graph = hp.read_graph(GRAPH)
    assert (graph.n, graph.m) == (16, 24)
    assert graph.coords.tolist() == [[x, y] for x in range(4) for y in range(4)]
    assert (abs(graph.coords[:, None] - graph.coords).sum(axis=2) == 1).tolist() == (
        graph.to_scipy().toarray() != 0
    ).tolist()


def test_a_machine():
    machine = hp.read_machine(MACHINE)
    assert machine.speed.tolist() == [4, 1, 1]
    assert (machine.memory.tolist(), machine.memory_kind) == ([1024, 2048, 2048], "bytes")
    assert machine.names == ("gpu", "core", "core")
    assert machine.hosts == ("gpu01", "cpu01", "cpu01")
    nodes = hp.Node("gpu-node", 1, link=2, host="gpu01"), hp.Node("cpu-node", 2, link=1, host="cpu01")
    assert machine.tree == hp.Node("cluster", children=nodes, link=10)


@pytest.mark.parametrize("name", ["grid.part", "grid.perm"])
def test_a_partition_and_a_permutation(name):
    assert hp.read_partition(SAMPLES / name, 16).tolist() == BLOCKS
    scores = run_json("evaluate", GRAPH, SAMPLES / name, "-m", MACHINE)
    assert (scores["cut"], scores["comm_cost"], scores["memory_used"]) == (7, 61, [944, 264, 264])


def test_a_workload_and_a_machine_with_a_network():
    files = {"machine": HERE / "workloads" / "network.toml", "workload": HERE / "workloads" / "format1.toml"}
    problem = hp.partition(hp.read_graph(GRAPH), **files, objective="cut").problem
    assert problem.workload == hp.Workload(
        seconds=1.5e-7,
        halo_bytes=40,
        ghost_layers=2,
        ghost_size=0.5,
        bytes_per_vertex=2000,
        bytes_per_edge=12,
        reserve="100 MiB",
    )
    node = hp.Node(pus=2, latency=3e-7, bandwidth=2e10)
    assert problem.machine.tree == hp.Node(children=[node, node], latency=2e-6, bandwidth=1.25e10)


def test_times():
    graph, machine = hp.read_graph(GRAPH), hp.read_machine(MACHINE)
    with pytest.warns(hp.HetpartWarning, match="modelled"):
        result = hp.repartition(graph, BLOCKS, machine, times=SAMPLES / "grid.times", partitioner="metis")
    assert result.as_dict()["speeds"] == pytest.approx([4.857048832, 0.519969182, 0.622981986])


def test_the_times_of_a_clocked_run(tmp_path):
    options = {
        "times": HERE / "workloads" / "clocked.times",
        "save_workload": tmp_path / "w.toml",
        "damping": 0,
    }
    result = hp.repartition(hp.read_graph(GRAPH), [0] * 8 + [1] * 8, "2x2", **options)
    assert result.as_dict()["speeds"] == pytest.approx([3, 1])
    workload = hp.partition(hp.read_graph(GRAPH), "2x1", workload=tmp_path / "w.toml").problem.workload
    assert (workload.seconds, workload.halo_bytes, workload.reserve) == (0.000375, 24, "11 MiB")


@pytest.mark.parametrize("piece_format", ["numpy", "text"])
def test_a_piece_keeps_every_array_of_format_1(piece_format, tmp_path):
    def arrays(folder):
        if piece_format == "numpy":
            return {name: (own.dtype, own.tolist()) for name, own in np.load(folder / "1.npz").items()}
        return dict(
            own.split(" ", 1)
            for own in re.split(r"(?m)^(?=[a-z]\S* \w+ \d+ \d+$)", (folder / "1.txt").read_text())[1:]
        )

    hp.split(HERE / "pieces" / "square.su2", [0, 1], output=tmp_path, piece_format=piece_format)
    assert len(released := arrays(HERE / "pieces")) > 30 and released.items() <= arrays(tmp_path).items()


def test_a_study():
    released = {
        "title": "A sample study",
        "baseline": "metis",
        "seeds": 2,
        "timeout": 300,
        "solve": "model",
        "pictures": False,
        "eps": 0.05,
        "threads": 1,
        "ranks": 1,
        "launcher": "mpiexec",
        "plugins": [],
        "headroom": 1.5,
        "bytes_per_vertex": 48,
        "bytes_per_edge": 8,
        "graphs": [{"source": str(GRAPH), "name": "grid", "format": "metis", "group": "grids"}],
        "machines": [str(MACHINE), {"name": "short", "source": "1x2,2x1"}],
        "partitioners": ["metis", {"name": "metis-vol", "source": "metis", "set": {"objective": "volume"}}],
    }
    study = hp.read_study(SAMPLES / "study.toml")
    assert {key: study[key] for key in released} == released


def test_a_folder_of_results_keeps_every_value_and_repeats_no_run(samples, results):
    released = saved_rows(samples / "results")
    returned = hp.compare(**hp.read_study(samples / "study.toml"), output=results)
    assert len(released) >= 8
    for rows in (returned, saved_rows(results)):
        assert [{key: row[key] for key in old} for old, row in zip(released, rows, strict=True)] == released
    old_sheet, sheet = (
        list(csv.DictReader((folder / "results.csv").read_text().splitlines()))
        for folder in (samples / "results", results)
    )
    assert all(old.items() <= row.items() for old, row in zip(old_sheet, sheet, strict=True))


@pytest.mark.slow
def test_a_folder_of_results_gives_its_report(samples, results):
    report = hp.write_report(results).read_text()
    assert "A sample study" in report and all(row["partitioner"] in report for row in saved_rows(results))
    if samples == SAMPLES:
        summary = (results / "tables" / "summary.md").read_text()
        assert "relative to metis; instances: 4" in summary
        assert "| metis-vol | **1.000** | **1.000** | 1.118 |" in summary
