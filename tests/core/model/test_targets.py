import numpy as np
import pytest
import scipy.sparse as sp
from gallery import eye
from scipy.optimize import linprog

import hetpart_core as hp
from hetpart_core.model.problem import Settings, make_problem


def dust(n, **data):
    return hp.Graph(sp.csr_array((n, n)), **data)


def least_makespan(work, size, speed, memory):
    """The linear programme in which any share of any vertex may go to any PU."""
    n, k = len(work), len(speed)
    rows = np.block(
        [[np.kron(work, np.eye(k)), -speed[:, None]], [np.kron(size, np.eye(k)), np.zeros((k, 1))]]
    )
    whole = np.c_[np.kron(np.eye(n), np.ones(k)), np.zeros(n)]
    return linprog(np.r_[np.zeros(n * k), 1], rows, np.r_[np.zeros(k), memory], whole, np.ones(n)).fun


@pytest.mark.parametrize(
    ("speed", "memory", "ratios"),
    [(1, 2, (1, 1)), (2, 3.2, (2, 2)), (4, 5.2, (3.2, 3.5)), (8, 8.5, (5.5, 6.1)), (16, 13.8, (9.4, 11.5))],
)
def test_targets_reproduce_the_papers_table(speed, memory, ratios):
    for fast, ratio in zip((8, 16), ratios, strict=True):
        slow = 96 - fast
        machine = hp.Machine(
            [speed] * fast + [1] * slow, [memory] * fast + [2] * slow, memory_kind="relative"
        )
        targets = hp.target_weights(dust(10_000), machine)
        assert targets[0] / targets[-1] == pytest.approx(ratio, abs=0.1)


@pytest.mark.parametrize("seed", range(40))
def test_targets_reach_the_optimum_of_a_linear_programme(seed):
    rng = np.random.default_rng(seed)
    k = rng.integers(1, 9)
    speed, memory = np.r_[1, rng.choice([0, 1, 2.5, 16], k)], np.r_[1000, rng.choice([0, 30, 200, 900], k)]
    targets = hp.target_weights(dust(1000), hp.Machine(speed, memory))
    assert targets.sum() == pytest.approx(1000)
    assert (targets <= memory).all() and not targets[speed == 0].any()
    optimum = least_makespan(np.array([1000.0]), np.array([1000.0]), speed, memory)
    assert (targets[speed > 0] / speed[speed > 0]).max() == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(60))
def test_with_two_weights_the_bound_is_that_of_the_linear_programme(seed):
    rng = np.random.default_rng(seed)
    work, size = np.r_[1, rng.choice([0, 1, 3, 10], 11)], np.r_[9, rng.choice([0, 1, 2, 5], 11)]
    speed, shares = rng.choice([1.0, 2, 16], 4), rng.random(4)
    memory = np.ceil(shares / shares.sum() * size.sum() * rng.uniform(1, 1.5))
    memory[0] = max(memory[0], 9)
    problem = make_problem(dust(12, work=work, size=size), hp.Machine(speed, memory))
    assert problem.makespan == pytest.approx(least_makespan(work, size, speed, memory))
    assert problem.targets.sum() == pytest.approx(work.sum())
    assert (problem.targets <= problem.makespan * speed * (1 + 1e-9)).all()


def test_a_saturated_pu_gets_no_tolerance():
    problem = make_problem(dust(300), hp.Machine([16, 1, 1], [100.5, 500, 500]))
    assert problem.targets.tolist() == [100.5, 99.75, 99.75]
    assert problem.limits.tolist() == [100, 102, 102]
    assert problem.saturated.tolist() == [True, False, False]


def test_limits_that_rounding_leaves_short_rise_where_the_makespan_grows_least():
    problem = make_problem(dust(20), hp.Machine([99, 99, 99, 2, 1], [1.9, 1.9, 1.9, 99, 99]), Settings(eps=0))
    assert problem.limits.tolist() == [1, 1, 1, 12, 5]


def test_memory_in_bytes_counts_vertices_and_neighbours():
    path = hp.Graph(eye(3, k=1))
    problem = make_problem(
        path, hp.Machine([1, 1], "1 KiB"), Settings(bytes_per_vertex=100, bytes_per_edge=7)
    )
    assert problem.graph.size.tolist() == [107, 114, 107]
    assert problem.capacity.tolist() == [1024, 1024]


def test_too_little_memory_says_how_much_is_missing():
    with pytest.raises(hp.DoesNotFitError, match=r"needs 100 .* holds 70: 30 is missing"):
        hp.target_weights(dust(100), hp.Machine([1, 1, 0], [30, 40, 1000]))
    with pytest.raises(hp.DoesNotFitError, match=r"vertex 1 needs 50 .* 10 is missing"):
        hp.target_weights(dust(2, work=[1, 50]), hp.Machine([1, 1], 40))
