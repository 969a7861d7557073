import numpy as np
import pytest
from gallery import grid

import hetpart_core as hp
from hetpart_core.machines.topologies import named_topology


@pytest.mark.parametrize(
    ("speed", "ratios"), [(1, (1, 1)), (2, (2, 2)), (4, (3.2, 3.5)), (8, (5.5, 6.1)), (16, (9.4, 11.5))]
)
def test_topo1_gives_the_target_ratios_of_the_papers_table(speed, ratios):
    for fast, ratio in zip((8, 16), ratios, strict=True):
        targets = hp.target_weights(grid(200, 200), hp.read_machine(f"topo1_b96_f{fast}_fs{speed}"))
        assert targets[0] / targets[1] == pytest.approx(ratio, abs=0.1)


def test_topo2_follows_the_equation():
    machine = named_topology("topo2_b192_f16_fs8")
    names, pace = np.array(machine.names), machine.speed / machine.memory
    assert [(names == name).sum() for name in ("fast", "slow1", "slow2")] == [16, 88, 88]
    np.testing.assert_allclose(pace[names == "slow1"], 8 / 8.5 / 2)
    np.testing.assert_allclose(pace[names == "slow2"], 0.5)


def test_topo2files_follows_the_authors_files():
    machine = named_topology("topo2files")
    assert machine.speed.tolist() == ([16] + [1] * 11) * 8
    assert machine.memory.tolist() == ([13.8] + [2] * 11) * 4 + ([13.8] + [4] * 11) * 4


def test_topo3_slows_whole_nodes():
    machine = named_topology("topo3_b96_fs4")
    assert [node.k for node in machine.tree.children] == [24] * 4
    assert machine.speed.tolist() == [4] * 24 + [1] * 72


@pytest.mark.parametrize("kind", ["topo1", "topo2", "topo2files", "topo3"])
@pytest.mark.parametrize("k", [1, 7, 12_288])
def test_any_number_of_pus_is_possible(kind, k):
    assert named_topology(f"{kind}_b{k}_fs2.5").k == k


@pytest.mark.parametrize("name", ["topo4", "topo1_b0", "topo1_b4_f5", "topo1_fs0.5", "topo1_x"])
def test_a_wrong_name_is_named(name):
    with pytest.raises(hp.InputError, match=name):
        hp.read_machine(name)
