import pytest

import hetpart_core as hp


def test_nodes_stand_below_the_switches_of_the_topology_beside_them(samples):
    with pytest.warns(hp.HetpartWarning, match="speed 16 for a100_80gb"):
        machine = hp.read_machine(samples / "slurm" / "slurm.conf")
    assert [(s.name, [n.host for n in s.children]) for s in machine.tree.children] == [
        ("s0", ["cpu08", "cpu09"]),
        ("s1", ["gpu1", "cpu10"]),
    ]
    assert machine.speed.tolist() == [1] * 10 + [16] * 2 + [1] * 4
    assert machine.memory.tolist() == [2**31] * 10 + [80e9] * 2 + [2**31] * 4


@pytest.mark.parametrize(
    ("keys", "pus"),
    [
        ("", 1),
        ("cpus=6", 6),
        ("CPUs=12 ThreadsPerCore=2", 6),
        ("CPUs=6 Sockets=2 CoresPerSocket=3 ThreadsPerCore=2", 6),
        ("Boards=2 SocketsPerBoard=2 CoresPerSocket=3", 12),
        ("CPUs=6 CoreSpecCount=2", 4),
        ("Gres=gpu", 2),
        ("Gres=gpu:2(S:0,1),gpu:v100:no_consume:1,mps:400", 4),
        ("Gres=gpu:2080:3", 4),
        ('Weight=1 Feature=a TmpDisk=9 Port=1 NodeAddr=b RestrictedCoresPerGPU=1 Reason="a b"', 1),
    ],
)
def test_a_node_has_a_pu_for_each_core_and_gpu(read, keys, pus):
    assert read(f"NodeFeaturesPlugins=x\nNodeSet=s Nodes=a\nNodeName=a {keys}").k == pus


def test_included_files_are_found_beside_a_copied_configuration(read, tmp_path):
    (tmp_path / "nodes.conf").write_text("NodeName=n[1-2] NodeHostname=h[1-2]")
    assert read("Include /etc/cluster/nodes.conf").hosts == ("h1", "h2")


def test_nodes_out_of_use_are_left_out_with_a_warning(read):
    with pytest.warns(hp.HetpartWarning, match=r"left out for their State: b\[1-2\]"):
        assert read("NodeName=a\nNodeName=b[1-2] State=DOWN").hosts == ("a",)


def test_a_node_without_real_memory_is_not_unlimited_in_silence(read):
    with pytest.warns(hp.HetpartWarning, match="memory unlimited for core"):
        read("NodeName=a RealMemory=100\nNodeName=b")


def test_a_fat_tree_counts_each_node_once(read, tmp_path):
    (tmp_path / "topology.conf").write_text(
        "SwitchName=l Nodes=n[1-2]\nSwitchName=a Switches=l\nSwitchName=b Switches=l"
    )
    with pytest.warns(hp.HetpartWarning, match="below no switch.*n3"):
        assert read("NodeName=n[1-3]").hosts == ("n1", "n2", "n3")


@pytest.mark.parametrize(
    ("nodes", "switches", "message"),
    [
        ("NodeName=a\nNodeName=b RealMemroy=4", None, "line 2: unknown key.*'RealMemory'"),
        ("NodeName=a\nNodeNme=b", None, "line 2: unknown key.*'NodeName'"),
        ("NodeName=a RealMemory=4 GB", None, "line 1: 'GB' is no Key=Value"),
        ("NodeName=a\n CPUs=4", None, "line 2: cpus belongs on a NodeName line"),
        ("NodeName=a[1-2]\nNodeName=a2", None, "line 2: the node 'a2' appears twice"),
        ("NodeName=a\nInclude machine", None, "line 2: machine is included twice"),
        ("NodeName=a", "SwitchName=s Switches=t", "topology.conf, line 1: the switch 't' is not defined"),
        ("NodeName=a", "SwitchName=s Switches=t\nSwitchName=t Switches=s", "part of a loop"),
        ("SwitchName=s Nodes=a", None, "give the slurm.conf"),
    ],
)
def test_a_mistake_is_named_with_its_line(read, tmp_path, nodes, switches, message):
    if switches:
        (tmp_path / "topology.conf").write_text(switches)
    with pytest.raises(hp.InputError, match=message):
        read(nodes)
