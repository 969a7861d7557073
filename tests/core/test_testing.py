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

@hp.hookimpl
def hetpart_partitioners():
    absent = hp.Partitioner("absent", equal, unavailable=lambda: "not here")
    return [absent, *(hp.Partitioner(run.__name__, run) for run in (equal, unseeded, unweighted))]
"""


def run_all(name, tmp_path):
    (tmp_path / "plugin.py").write_text(PLUGIN)
    test = contract(name, plugins=[tmp_path / "plugin.py"])
    for clause in test.pytestmark[0].args[1]:
        test(clause)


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
