import json
import os
from pathlib import Path

import numpy as np
import pytest

import hetpart_core as hp


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hp.generate_graph("grid2d", 400, output="g.graph")


def test_the_file_holds_what_partition_returns():
    result = hp.partition_file("g.graph", "1x4:150,3x1:150", partitioner="geoKM", seed=3)
    expected = hp.partition(hp.read_graph("g.graph"), result.machine, partitioner="geoKM", seed=3)
    assert result.output == Path("g.graph.part.4")
    assert hp.read_partition(result.output).tolist() == expected.blocks.tolist()
    assert result.metrics.as_dict() == expected.metrics.as_dict()
    assert json.loads(json.dumps(result.as_dict())).keys() == {*expected.as_dict(), "output"}


def test_keywords_reach_the_reader_and_the_writer():
    keywords = {"work": "nonzeros", "output": "out", "output_format": "numpy", "partitioner": "geoKM"}
    result = hp.partition_file(Path("g.graph"), hp.Machine([1, 1]), **keywords)
    assert result.metrics.loads.sum() == 400 + 2 * result.metrics.edges
    assert np.load("out").shape == (400,)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"path": np.eye(3)}, "name files"),
        ({"coords": np.eye(400, 2)}, "name files"),
        ({"output": 1}, "name files"),
        ({"machine": 4}, "a path or a short description"),
        ({"output": "machine.toml"}, "this is the input"),
        ({"output": "g.graph.xyz"}, "this is the input"),
        ({"ranks": 0}, "ranks is 0"),
        ({"ranks": 2, "partitioner": "metis"}, "metis cannot run distributed"),
        ({"comm": "world"}, "mpi4py communicator"),
    ],
)
def test_a_wrong_argument_is_refused_and_nothing_is_written(keywords, message):
    hp.write_machine("machine.toml", hp.Machine([1, 1]))
    with pytest.raises(hp.InputError, match=message):
        hp.partition_file(**{"path": "g.graph", "machine": "machine.toml"} | keywords)
    assert sorted(os.listdir()) == ["g.graph", "g.graph.xyz", "machine.toml"]


@pytest.mark.needs("mpi")
def test_new_ranks_write_the_file_and_their_warnings_arrive():
    with pytest.warns(hp.HetpartWarning, match="more blocks"):
        result = hp.partition_file("g.graph", "401x1", partitioner="geoKM", ranks=2, output="out")
    scored = hp.evaluate(hp.read_graph("g.graph"), hp.read_partition("out"), result.machine)
    assert (result.output, result.metrics.as_dict()) == (Path("out"), scored.as_dict())
