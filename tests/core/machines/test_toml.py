import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hetpart_core as hp

GIB = 2**30


def test_format_1_numbers_pus_depth_first_and_shares_memory_by_speed(samples):
    machine = hp.read_machine(samples / "format1.toml")
    assert machine.names == ("head", *("a100", "big", "small", "small") * 2)
    assert machine.speed.tolist() == [2.5, *[16, 2, 0.5, 0.5] * 2]
    assert (machine.memory / GIB).tolist() == [8, *[40, 64, 16, 16] * 2]
    assert machine.hosts == (None, *["g01"] * 4, *["g02"] * 4)
    assert [node.link for node, _, _ in machine.tree.walk()] == [10, 1, None, 1, None]


def test_the_nearest_node_with_memory_serves_a_pu(read):
    machine = read("memory=30\n[[pu]]\nspeed=1\n[[node]]\nmemory=8\n[[node.pu]]\ncount=2\nspeed=1")
    assert (machine.memory.tolist(), machine.memory_kind) == ([30, 4, 4], "size")


def test_counted_nodes_divide_the_memory_above_them(read):
    machine = read("memory=12\n[[node]]\ncount=3\n[[node.pu]]\nspeed=1\n[[node.pu]]\nspeed=0")
    assert machine.memory.tolist() == [4, 0] * 3


def test_letter_case_and_fortran_exponents_make_no_difference(read):
    machine = read(
        '[[Node]]\nHOST="A[1-2]"\n[[NODE.pu]]\nSpeed=1.6D1\nMemory="2 gib"\n[[node.PU]]\nspeed=1d0'
    )
    assert machine.speed.tolist() == [16, 1, 16, 1]
    assert machine.memory.tolist() == [2 * GIB, math.inf] * 2
    assert machine.hosts[0] == "A1"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[pu]]\nspeed=1\n[[pu]]\nsped=2", "line 4: unknown key 'sped'; did you mean 'speed'"),
        ("[[nodes]]\nname='a'", "line 1: unknown key 'nodes'; did you mean 'node'"),
        ("[[node]]\n[[node.pu]]\nspeed=1\n[[node]]\n[[node.pu]]\nspeed=-1", "line 6: the speed is -1"),
        ("[[pu]]\nspeed=nan", "line 2: the speed is nan"),
        ("[[pu]]\nspeed=true", "line 2: the speed is True"),
        ("[[pu]]\nspeed=1\nSpeed=2", "line 3: speed is given twice"),
        ("[[pu]]\nspeed=1\nlink=2", "line 3: unknown key 'link'; it does not belong here"),
        ("\n[[pu]]\ncount=2", "line 2: this PU has no speed"),
        ("[[pu]]\nspeed=1\ncount=1.5", "line 3: the count is 1.5"),
        ("[[pu]]\nspeed=1\nmemory=4 GiB", "line 3: not TOML.*text goes in quotes"),
        ("[[pu]]\nspeed=1\nmemory='4 GiBs'", "line 3: unknown unit.*'GiB'"),
        ("[[pu]]\nspeed=1\nmemory='4 GB'\n[[pu]]\nspeed=1\nmemory=4", "line 6: the memory mixes"),
        ("memory_kind='relative'\n[[pu]]\nspeed=1\nmemory='4 GB'", "line 1: memory_kind is relative"),
        ("format=2\nnovelty=1", "line 1: the format is 2"),
        ("format=1\n[[node]]\ncount=4", "line 3: this node has no PUs"),
        ("[[node]]\ncount=3\nhost='n[1-2]'\n[[node.pu]]\nspeed=1", "line 3: 2 hosts are named, but 3"),
        ("[[pu]]\nspeed=0", "every PU has speed 0"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(read, text, message):
    with pytest.raises(hp.InputError, match=rf"machine[,:] {message}"):
        read(text)


names = st.text(max_size=5)
amounts = st.floats(0, 1e15) | st.sampled_from([1.0, 2.0**30, 3e9])
hosts = st.none() | names | st.sampled_from(["n9", "n10", "n09", "n11"])


def nodes(children):
    return st.builds(hp.Node, names, st.integers(1, 3), children, st.none() | amounts, hosts)


@st.composite
def machines(draw):
    tree = draw(
        st.recursive(nodes(st.just(())), lambda inner: nodes(st.lists(inner, max_size=3)), max_leaves=5)
    )

    def each(values):
        return draw(st.lists(values, min_size=tree.k, max_size=tree.k))

    kind = draw(st.sampled_from(["size", "bytes", "relative"]))
    memory = each(amounts if kind == "relative" else amounts | st.just(math.inf))
    return hp.Machine([1.0, *each(amounts)[1:]], memory, memory_kind=kind, tree=tree, names=each(names))


@given(machine=machines())
def test_what_is_written_reads_back_the_same(tmp_path_factory, facts, machine):
    path = tmp_path_factory.getbasetemp() / "written.toml"
    hp.write_machine(path, machine)
    assert facts(hp.read_machine(path)) == facts(machine)


def test_nodes_that_are_alike_are_written_once(tmp_path):
    tree = hp.Node(children=[hp.Node(pus=4, host=f"n{i:02}") for i in range(8, 13)])
    hp.write_machine(tmp_path / "m.toml", hp.Machine([2] * 20, "4 GiB", tree=tree))
    assert (tmp_path / "m.toml").read_text() == (
        'format = 1\n\n[[node]]\ncount = 5\nhost = "n[08-12]"\n\n'
        '[[node.pu]]\ncount = 4\nspeed = 2\nmemory = "4 GiB"\n'
    )


def test_the_deepest_tree_reads_back(tmp_path):
    tree = hp.Node(pus=1)
    for _ in range(31):
        tree = hp.Node(children=[tree])
    hp.write_machine(tmp_path / "m.toml", hp.Machine([1], tree=tree))
    assert hp.read_machine(tmp_path / "m.toml").tree == tree
