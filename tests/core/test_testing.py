import subprocess
import sys
from unittest import mock

import pytest

from hetpart_core.testing import contract

PLUGIN = """
import numpy as np
import hetpart_core as hp

def equal(problem):
    return np.arange(problem.graph.n) % problem.k

def unseeded(problem):
    shares = problem.targets / problem.targets.sum()
    return np.random.default_rng().choice(problem.k, problem.graph.n, p=shares)

def unweighted(problem):
    ends = np.cumsum(problem.targets)[:-1] / problem.targets.sum()
    return np.searchsorted(ends, np.linspace(1, 0, problem.graph.n))

def lazy(problem):
    if problem.graph.phases is not None:
        return np.zeros(problem.graph.n, int)
    ends = np.cumsum(problem.targets)[:-1]
    return np.searchsorted(ends, np.cumsum(problem.graph.work) - problem.graph.work / 2)

@hp.hookimpl
def hetpart_partitioners():
    absent = hp.Partitioner("absent", equal, unavailable=lambda: "not here")
    return [absent, *(hp.Partitioner(run.__name__, run) for run in (equal, unseeded, unweighted, lazy))]
"""


def run_all(name, tmp_path):
    (tmp_path / "plugin.py").write_text(PLUGIN)
    test = contract(name, plugins=[tmp_path / "plugin.py"])
    for clause in test.pytestmark[0].args[1]:
        test(clause, mock.Mock())


@pytest.mark.parametrize(
    ("name", "breach"),
    [
        ("equal", "far from the targets"),
        ("unseeded", "two partitions"),
        ("unweighted", "far from the targets"),
    ],
)
def test_a_breach_of_the_contract_fails(name, breach, tmp_path):
    with pytest.raises(AssertionError, match=breach):
        run_all(name, tmp_path)


def test_an_unavailable_algorithm_is_skipped_with_its_reason(tmp_path):
    with pytest.raises(pytest.skip.Exception, match="not here"):
        run_all("absent", tmp_path)


def test_pytest_shows_what_repair_hides_and_the_plugin_still_passes(tmp_path):
    (tmp_path / "plugin.py").write_text(PLUGIN)
    (tmp_path / "test_lazy.py").write_text(
        "from hetpart_core.testing import contract\ntest_contract = contract('lazy', plugins=['plugin.py'])"
    )
    command = [sys.executable, "-m", "pytest", "-q", "-W", "error"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "12 passed" in printed, printed
    header, *lines = printed.partition("the answers of lazy before repair")[2].splitlines()[1:14]
    rows = {name: figures for name, *figures in map(str.split, lines)}
    assert header.split()[:2] == ["Clause", "Misplaced"] and len(rows) == 12
    assert rows["takes_one_block"] == ["0.0%", "0", "0", "1.00", "0", "0", "0"]
    # All 1,600 vertices are on a PU whose target is 128 and whose memory holds 192.
    *own, repaired, cut_after = rows["takes_phases"]
    assert own == ["92.0%", "1", "1", "12.50", "0"]
    assert int(repaired) >= 1600 - 192 and float(cut_after) > 0
