import itertools

import numpy as np
import pytest
from gallery import cut_of, delaunay, dense, exact_csr, lattice, random_graph
from hetpart_native.geometry.planes import crossing_weights, split_by_planes
from hetpart_native.multilevel.bisection import Workspace, bisect, make_workspace
from hetpart_native.multilevel.splitting import split_recursively
from hetpart_native.settings import BisectionSettings

from hetpart_core.kernels.jit import kernel


@kernel
def _bisect(space: Workspace, settings: BisectionSettings, tries: int, seed: int):
    return bisect(space, settings, tries, seed)


@pytest.mark.parametrize("seed", range(10))
def test_bisection_reports_its_true_value_and_its_best_try_is_the_optimum(seed):
    rng = np.random.default_rng(seed)
    csr, bias = exact_csr(random_graph(rng, 12, 4)), rng.integers(-1, 2, 12)
    edges, space = dense(csr), make_workspace(12, len(csr.indices))
    for own, given in zip(space.levels[:4], (*csr[:3], np.c_[csr.work, bias]), strict=True):
        own[: len(given)] = given
    space.starts[1], space.goal[:], space.limit[:], sides = (
        (13, len(csr.indices)),
        6,
        7,
        space.sides.blocks[:12],
    )

    def value(sides):
        excess = max(abs(sides.sum() - 6) - 1, 0)
        return (
            sides @ edges @ (1 - sides)
            + sides @ bias
            - bias[bias < 0].sum()
            + excess * 0.5 * edges.sum() / 12
        )

    values = []
    for attempt in range(24):
        values.append(_bisect(space, BisectionSettings(), 1 + attempt % 3, 10 * attempt))
        assert values[-1] == pytest.approx(value(sides), abs=1e-3)
        assert attempt % 3 or space.sides.load.tolist() == [[12 - sides.sum(), sides.sum()]]
    optimum = min(value(np.array(sides)) for sides in itertools.product((0, 1), repeat=12))
    assert min(values) == pytest.approx(optimum, abs=1e-3)


def test_recursive_bisection_meets_uneven_goals_at_any_thread_count():
    graph, goals = delaunay(12_000), np.array([100.0, 6000, 900, 2000, 500, 2500])
    one, three = (
        split_recursively(
            exact_csr(graph), goals, 0.79 * goals, 1.03 * goals, BisectionSettings(), 5, threads
        )
        for threads in (1, 3)
    )
    assert (one == three).all()
    assert (0.75 * goals <= np.bincount(one)).all() and (np.bincount(one) <= 1.035 * goals).all()
    assert cut_of(graph, one) < 1100


def _planes_by_sorting(points, goals, crossing):
    if len(goals) == 1:
        return np.zeros(len(points), int)
    axis, half = np.argmin(crossing / np.ptp(points[:, :3], axis=0)), len(goals) // 2
    order, blocks = np.argsort(points[:, axis], kind="stable"), np.empty(len(points), int)
    front, back = (np.sort(part) for part in np.split(order, [int(goals[:half].sum())]))
    blocks[front] = _planes_by_sorting(points[front], goals[:half], crossing)
    blocks[back] = half + _planes_by_sorting(points[back], goals[half:], crossing)
    return blocks


@pytest.mark.parametrize("seed", range(5))
def test_planes_equal_those_found_by_sorting(seed):
    rng = np.random.default_rng(seed)
    points = np.c_[rng.integers(0, [9, 13, 17], (1600, 3)), np.ones(1600)]
    goals, crossing = np.full(8, 200.0), 1 + rng.random(3)
    assert (split_by_planes(points, goals, crossing) == _planes_by_sorting(points, goals, crossing)).all()


def test_planes_are_tried_only_where_edges_follow_the_axes():
    def crossing(graph):
        edges = graph.to_scipy().tocoo()
        return crossing_weights(graph.coords[edges.row], graph.coords[edges.col], edges.data)

    assert crossing(delaunay(500)) is None
    assert crossing(lattice((4, 4), (1, 10))).tolist() == [24, 240, 0]
