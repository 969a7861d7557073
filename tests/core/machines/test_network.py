import json

import pytest

import hetpart_core as hp
from hetpart_core.cli import main

TEXT = 'Latency = "2 us"\nbandwidth = "100 Gbit/s"\n'
TEXT += '[[node]]\nhost = "n[1-2]"\nlatency = 3d-7\n[[node.pu]]\nspeed = 1\n'


@pytest.fixture
def file(tmp_path):
    (tmp_path / "m.toml").write_text(TEXT)
    return tmp_path / "m.toml"


def test_a_written_network_reads_back_exactly(file):
    nodes = [hp.Node(pus=1, latency=0, bandwidth="1 GiB/s"), hp.Node(pus=1, latency=1e-6 / 3)]
    machine = hp.Machine([1, 1], tree=hp.Node(children=nodes), latency="2.3 us", bandwidth="12.5 GB/s")
    hp.write_machine(file, machine)
    assert hp.read_machine(file).tree == machine.tree
    assert 'latency = "2.3 us"\nbandwidth = "12.5 GB/s"' in file.read_text()


def test_converting_keeps_the_network_and_sets_that_of_the_top(file):
    narrowed = hp.convert_machine(file, hosts="n2", latency="5us").machine.tree
    assert (narrowed.latency, narrowed.bandwidth, narrowed.children[0].latency) == (5e-6, 12.5e9, 3e-7)
    joined = hp.convert_machine([file, "2x1"]).machine.tree
    assert [node.latency for node in (joined, *joined.children)] == [None, 2e-6, None]


def test_show_has_the_network(file, capsys):
    assert main(["machine", str(file)]) == 0
    printed = capsys.readouterr().out
    assert "2 PUs, latency 2 us, bandwidth 12.5 GB/s" in printed and "each, latency 300 ns" in printed
    assert main(["machine", str(file), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["network"] == [
        {"level": 0, "first": 0, "k": 2, "latency": 2e-6, "bandwidth": 12.5e9},
        {"level": 1, "first": 0, "k": 1, "latency": 3e-7},
        {"level": 1, "first": 1, "k": 1, "latency": 3e-7},
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"2 us"', "2 us", "line 1: not TOML.*text goes in quotes"),
        ("3d-7", '"3 GB"', "line 5: latency: '3 GB' is no time"),
        ("speed = 1", "speed = 1\nlatency = 1", "line 8: .*does not belong here"),
        ("bandwidth", "bandwith", "line 2: .*did you mean 'bandwidth'"),
    ],
)
def test_a_fault_is_named_with_its_line(file, old, new, cause):
    file.write_text(TEXT.replace(old, new))
    with pytest.raises(hp.InputError, match=cause):
        hp.read_machine(file)


def test_the_options_replace_only_the_figures_of_the_top(file):
    tree = hp.partition(hp.generate_graph("grid2d", 16), file, bandwidth="1 GB/s").problem.machine.tree
    assert (tree.latency, tree.bandwidth, tree.children[0].network) == (2e-6, 1e9, {"latency": 3e-7})
