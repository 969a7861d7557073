import numpy as np
import pytest

import hetpart_core as hp
from hetpart_core.model.links import links_of


@pytest.mark.parametrize(
    ("memory", "kind", "amounts"),
    [
        (None, "unlimited", [np.inf, np.inf]),
        (4e5, "size", [4e5, 4e5]),
        ([None, "7"], "size", [np.inf, 7]),
        (["16 GiB", "2mb"], "bytes", [2**34, 2e6]),
    ],
)
def test_memory_is_told_apart_by_how_it_is_written(memory, kind, amounts):
    machine = hp.Machine([2, 1], memory)
    assert (machine.memory_kind, machine.memory.tolist()) == (kind, amounts)


@pytest.mark.parametrize(
    ("speed", "memory", "cause"),
    [
        ([1, -1], None, "speed of PU 1 is -1"),
        ([0, 0], None, "every PU has speed 0"),
        ([], None, "needs 1 to"),
        ([1, 1], [1, np.nan], "memory of PU 1"),
        ([1, 1], [1, 2, 3], "needs 2 values"),
        ([1, 1], ["1 GiB", 5], "mixes bytes"),
        ([1], "3 GiBs", "did you mean 'GiB'"),
    ],
)
def test_bad_machines_are_refused_by_cause(speed, memory, cause):
    with pytest.raises(hp.InputError, match=cause):
        hp.Machine(speed, memory)


def link_matrix(tree):
    pus = np.arange(tree.k)
    return links_of(hp.Machine(np.ones(tree.k), tree=tree)).between(pus[:, None], pus).tolist()


def test_two_pus_pay_the_link_of_their_lowest_common_ancestor():
    tree = hp.Node(pus=1, link=50, children=[hp.Node(pus=1, link=7, children=[hp.Node(pus=2, link=2)])])
    assert link_matrix(tree) == [[0, 50, 50, 50], [50, 0, 7, 7], [50, 7, 0, 2], [50, 7, 2, 0]]


def test_a_link_that_is_not_stated_is_one_or_the_dearest_below():
    tree = hp.Node(children=[hp.Node(pus=2, link=5), hp.Node(pus=2)])
    assert link_matrix(tree) == [[0, 5, 5, 5], [5, 0, 5, 5], [5, 5, 0, 1], [5, 5, 1, 0]]
