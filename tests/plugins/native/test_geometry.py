import numpy as np
import pytest
from gallery import assert_valid, delaunay, tree_machine
from hetpart_native.geometry.boxes import box_tree
from hetpart_native.geometry.hilbert import hilbert_order, unit_frame
from hetpart_native.geometry.nearest import assign_points, make_descent

import hetpart_core as hp


@pytest.mark.parametrize("shape", [(64, 64), (16, 16, 16), (50,)])
def test_the_curve_steps_from_each_lattice_point_to_a_neighbour(shape):
    points = np.random.default_rng(0).permutation(np.argwhere(np.ones(shape))).astype(float)
    order = hilbert_order(points, unit_frame(points), 1)
    assert (abs(np.diff(points[order], axis=0)).sum(axis=1) == 1).all()


@pytest.mark.parametrize(("n", "dim"), [(1, 2), (17, 2), (3001, 2), (2500, 3)])
def test_pruning_by_boxes_finds_the_same_centres_as_trying_them_all(n, dim):
    rng = np.random.default_rng(n)
    coords = rng.random((n, dim))
    points = np.c_[coords, np.zeros((n, 3 - dim)), rng.random(n)][
        hilbert_order(coords, unit_frame(coords), 1)
    ]
    centres = np.c_[rng.random((9, 3)), rng.uniform(0.3, 3, 9)]
    tree, sums, blocks = box_tree(points, 1), np.zeros((9, 4)), np.empty(n, np.int32)
    for span in ((0, n // 3), (n // 3, n)):
        assign_points(tree, 0, centres, make_descent(tree, 9), sums, blocks, *span)
    expected = (((points[:, None, :3] - centres[:, :3]) ** 2).sum(axis=2) * centres[:, 3]).argmin(axis=1)
    assert (blocks == expected).all()
    assert sums == pytest.approx(np.eye(9)[expected].T @ (np.c_[points[:, :3], np.ones(n)] * points[:, 3:]))


def test_hierkm_follows_the_tree_or_the_fanouts_and_cuts_less_between_the_top_nodes():
    graph, machine = delaunay(20_000), tree_machine((4, 3, 4), (1, 0, 0))
    flat, by_tree = (hp.partition(graph, machine, partitioner=name) for name in ("geoKM", "hierKM"))
    by_fanouts = hp.partition(
        graph, hp.Machine(np.ones(48)), partitioner="hierKM", options={"fanouts": "4,3,4"}
    )
    assert_valid(by_tree)
    assert (by_tree.blocks == by_fanouts.blocks).all()
    assert by_tree.metrics.comm_cost < flat.metrics.comm_cost
    assert by_tree.metrics.cut < 1.04 * flat.metrics.cut


def test_fanouts_must_multiply_to_the_number_of_pus():
    with pytest.raises(hp.InputError, match="make 6 blocks, but the machine has 4"):
        hp.partition(delaunay(50), hp.Machine(np.ones(4)), partitioner="hierKM", options={"fanouts": (2, 3)})
