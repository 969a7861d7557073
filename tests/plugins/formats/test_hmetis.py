import numpy as np
import pytest
from file_samples import load, save

import hetpart_core as hp

PINS = [[1, 0], [1, 1], [0, 1]]


@pytest.mark.parametrize(
    ("content", "words", "work"),
    [
        ("2 3\n1 2\n3 2\n", None, [1, 1, 1]),
        ("2 3 0\n1 2 2\n\n2 3", None, [1, 1, 1]),
        ("% nets\n2 3 1\n4 1 2\n% next\n5 2 3\n", [4, 5], [1, 1, 1]),
        ("2 3 10\n1 2\n2 3\n7\n0\n9\n", None, [7, 0, 9]),
        ("2 3 11\r\n4 1 2 \r\n0 2 3\r\n7\r\n8\r\n9\r\n", [4, 0], [7, 8, 9]),
    ],
)
def test_every_weight_code_is_read(tmp_path, content, words, work):
    graph = load(tmp_path, "a.hgr", content)
    assert graph.nets.to_scipy().toarray().tolist() == PINS and graph.work.tolist() == work
    assert np.array_equal(graph.nets.weights, words)


def test_as_many_nets_as_vertices_are_still_a_hypergraph(tmp_path):
    nets = load(tmp_path, "a.txt", "2 2\n\n1 2\n", format="hmetis").nets
    assert nets.kind == "hypergraph" and nets.pins[0].tolist() == [0, 0, 2]


def test_by_columns_the_weights_change_places(tmp_path):
    graph = load(tmp_path, "a.hgr", "2 3 11\n4 1 2\n5 2 3\n7\n8\n9\n", columns=True)
    assert graph.nets.to_scipy().toarray().T.tolist() == PINS
    assert (graph.work.tolist(), graph.nets.weights.tolist()) == ([4, 5], [7, 8, 9])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("2 3 2\n1 2\n2 3\n", "line 1: the weight code"),
        ("2 3\n1 2\n", "truncated"),
        ("1 3\n1 2\n2 3\n", "line 3: the header promises 1 nets"),
        ("2 3\n1 2\n0 3\n", "line 3: .*vertex"),
        ("2 3\n1 2\n2 4\n", "line 3: .*vertex"),
        ("1 2 1\n0.5 1 2\n", "line 2: .*net weight"),
        ("1 2 10\n1 2\n1\n2 3\n", "line 4: expected 1 numbers"),
        ("1 2 10\n1 2\n1\n-2\n", "line 4: .*vertex weight"),
        ("1 2000000000\n1 2\n", "lists too few"),
        ("0 0\n", "no vertices"),
    ],
)
def test_a_fault_is_named(tmp_path, content, cause):
    with pytest.raises(hp.InputError, match=cause):
        load(tmp_path, "a.hgr", content)


@pytest.mark.needs("mtkahypar")
@pytest.mark.slow
def test_mtkahypar_reads_the_same_and_counts_the_same(tmp_path):
    import mtkahypar

    rng = np.random.default_rng(0)
    nets = [[rng.integers(1, 9), *(1 + rng.choice(40, rng.integers(2, 7), False))] for _ in range(60)]
    lines = [[60, 40, 11], *nets, *rng.integers(1, 5, (40, 1))]
    path = save(tmp_path, "a.hgr", "".join(" ".join(map(str, line)) + "\n" for line in lines))
    library, blocks = mtkahypar.initialize(1, False), np.arange(40) % 4
    context = library.context_from_preset(mtkahypar.PresetType.DEFAULT)
    context.set_partitioning_parameters(4, 0.03, mtkahypar.Objective.KM1)
    hypergraph = library.hypergraph_from_file(str(path), context)
    theirs = hypergraph.create_partitioned_hypergraph(context, 4, blocks.tolist())
    ours = hp.evaluate(hp.read_graph(path), blocks, "4x1")
    assert (ours.total_comm_volume, ours.cut_nets, ours.cut) == (theirs.km1(), theirs.cut(), theirs.cut())
    assert ours.loads.tolist() == [theirs.block_weight(block) for block in range(4)]
