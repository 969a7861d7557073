import pytest

import hetpart_core as hp


def test_block_sizes_are_speed_and_relative_memory(samples):
    machine = hp.read_machine(samples / "block-sizes.txt")
    assert machine.speed.tolist() == [16, 1, 1, 1.5]
    assert (machine.memory.tolist(), machine.memory_kind) == ([13.8, 2, 2, 4], "relative")


@pytest.mark.parametrize("text", ["2 1\n30\n10", "2\n30\n10", "2 1\n30 # 0\n10 # 1"])
def test_a_single_weight_is_the_speed(read, text):
    machine = read(text)
    assert (machine.speed.tolist(), machine.memory_kind) == ([30, 10], "unlimited")


@pytest.mark.parametrize("row", ["1.6D+1 13.8", "16,13.8", "16, 13.8", "16;13.8", "16 13.8 # a GPU"])
def test_numbers_may_be_spelt_and_separated_in_several_ways(read, row):
    machine = read(f"1 2\n{row}")
    assert (machine.speed[0], machine.memory[0]) == (16, 13.8)


def test_a_processor_tree_has_gigabytes_then_speed(samples):
    machine = hp.read_machine(samples / "processor-tree.txt")
    assert machine.speed.tolist() == [0.5, 0.5, 1, 1]
    assert (machine.memory.tolist(), machine.memory_kind) == ([32e9, 32e9, 64e9, 48.5e9], "bytes")
    assert [node.k for node in machine.tree.children] == [2, 2]


def test_flags_say_which_weight_is_the_memory(read):
    assert read("1 2 1 0\n0 # 3, 8").speed[0] == 3
    assert read("1 2 1 1\n0 # 3, 8").memory_kind == "relative"


def test_lines_out_of_the_trees_order_get_a_warning(read):
    with pytest.warns(hp.HetpartWarning, match="order of the tree"):
        assert read("3 1 1\n0,0 # 1\n1,0 # 2\n0,1 # 3").speed.tolist() == [1, 3, 2]


def test_a_node_list_gives_each_core_its_clock_rate_and_a_share_of_memory(samples):
    machine = hp.read_machine(samples / "nodes.cfg")
    assert machine.speed.tolist() == [3.5] * 4 + [1.5] * 3
    assert machine.memory.tolist() == [4e9] * 4 + [1e9] * 3
    assert machine.hosts == ("fast1",) * 2 + ("fast2",) * 2 + ("slow1",) * 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2\n1 2\n1 2", "line 1: this line announces 3 PUs, but 2 follow"),
        ("1 2\n1 2\n1 2", "line 1: this line announces 1 PUs, but 2 follow"),
        ("2 2\n1 2\n1", "line 3: expected a speed and a memory"),
        ("2 2\n1 2\n-1 2", "line 3: the speed is -1"),
        ("1 2\n1 NaN", "line 2: the memory is 'NaN'"),
        ("1 2\n1,5 2", "line 2: the speed is '1,5'"),
        ("1\n1,5", "line 2: expected one number"),
        ("1 3\n1 2 3", "line 1: there are 3 weights"),
        ("2 2 0 1\n0 # 1, 1\n0 # 1, 1", "line 3: the path 0 appears twice"),
        ("a 3.3 100 4\nb 3.3 100", "line 2: expected a name, GHz, MB and cores"),
    ],
)
def test_a_mistake_is_named_with_its_line(read, text, message):
    with pytest.raises(hp.InputError, match=message):
        read(text)
