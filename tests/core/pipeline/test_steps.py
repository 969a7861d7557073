"""The driver of a chain: it recounts, rolls back, reports, and says when an objective is ignored."""

import logging
import re
import warnings

import numpy as np
import pytest
from gallery import delaunay, grid

import hetpart_core as hp

PLUGIN = """
import numpy as np
from hetpart_core import Refiner, hookimpl

def shuffle(problem, blocks):
    return np.random.default_rng(0).permutation(blocks)

@hookimpl
def hetpart_refiners():
    return [Refiner("claims", shuffle, objectives=["cut"]), Refiner("silent", shuffle)]
"""


@pytest.fixture
def plugins(tmp_path):
    (tmp_path / "plugin.py").write_text(PLUGIN)
    return [tmp_path / "plugin.py"]


@pytest.mark.parametrize("options", [{}, {"repair": False}, {"connected": True}])
def test_only_a_refiner_that_states_its_objectives_is_rolled_back(plugins, options):
    plain, claims, silent = (
        hp.partition(grid(20, 20), hp.Machine([1, 1]), partitioner=name, plugins=plugins, **options)
        for name in ("fast", "fast+claims", "fast+silent")
    )
    assert (claims.blocks == plain.blocks).all() and claims.repaired == 0
    assert claims.unrepaired_metrics.cut == plain.metrics.cut < silent.unrepaired_metrics.cut


def test_each_step_and_level_reports_its_objective_feasibility_and_time(plugins, caplog):
    graph = delaunay(5000)
    graph = hp.Graph(3 * graph.to_scipy(), edge_weights=True)
    with caplog.at_level(logging.DEBUG, "hetpart"):
        result = hp.partition(graph, hp.Machine([1, 2, 3]), partitioner="auto+claims", plugins=plugins)
    lines = [record.getMessage() for record in caplog.records if record.levelno == logging.DEBUG]
    assert all(
        re.search(r": cut [\d.]+, (within the limits|over a limit), \d+\.\d+ s", line) for line in lines
    )
    assert {"start 1, level 1, anneal", "level 0, anneal"} <= {line.split(":")[0] for line in lines}
    assert lines[-2].startswith(f"auto: cut {result.metrics.cut}, within the limits")
    assert lines[-1].startswith("claims: ") and lines[-1].endswith("rolled back")
    kept = [line for line in lines if line.startswith("level 0") and "rolled" not in line]
    assert f"cut {result.metrics.cut}," in kept[-1]


@pytest.mark.parametrize(
    ("chain", "named"),
    [
        ("geoRef", "geoRef"),
        ("geoKM+pairFM", "geoKM+pairFM"),
        ("auto+flows", "flows"),
        ("geoRef+anneal", None),
        ("auto", None),
    ],
)
def test_steps_that_ignore_the_objective_are_named(chain, named):
    with warnings.catch_warnings(record=True, action="always") as said:
        hp.partition(delaunay(500), hp.Machine(np.ones(4)), partitioner=chain, objective="volume")
    expected = [f"{named} does not minimize the volume"] if named else []
    assert [str(warning.message).split(";")[0] for warning in said] == expected
