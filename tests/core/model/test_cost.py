"""Times and rates as people write them, the figures at each level of a tree, and the seconds of a step."""

import numpy as np
import pytest
from gallery import grid

import hetpart_core as hp
from hetpart_core.model.cost import step_cost
from hetpart_core.model.links import by_level
from hetpart_core.model.traffic import Data, Incidence, count_traffic
from hetpart_core.model.units import format_rate, format_seconds, parse_rate, parse_seconds


@pytest.mark.parametrize(
    "text",
    ["2.3us", " 2.3 US ", "2.3 \u00b5s", "2.3 \u03bcs", "2300 ns", "2.3 usec", "2.3 microseconds", "2.3d-6"],
)
def test_a_time(text):
    assert parse_seconds(text) == 2.3e-6


@pytest.mark.parametrize(
    "text",
    ["12.5 GB/s", "12.5GB/S", "12500 MBps", "100 Gbit/s", "100 GBIT/S", "100Gb/s", "100 gbps", "1.25e10"],
)
def test_a_rate(text):
    assert parse_rate(text) == 12.5e9


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("latency", "2 GB/s", "no time"),
        ("latency", "2,5 us", "no time"),
        ("latency", "-1 us", "not negative"),
        ("latency", True, "a number"),
        ("bandwidth", "100G", "no bandwidth"),
        ("bandwidth", "100 Gb", "no bandwidth"),
        ("bandwidth", "12 gb/s", "bits or bytes"),
        ("bandwidth", "12 GBPS", "bits or bytes"),
        ("bandwidth", 0, "positive"),
        ("bandwidth", float("inf"), "finite"),
    ],
)
def test_a_wrong_figure_is_named(name, value, cause):
    with pytest.raises(hp.InputError, match=f"^{name}.*{cause}"):
        hp.Machine([1, 1], **{name: value})


def test_figures_are_shown_with_a_unit():
    assert [format_seconds(own) for own in (0, 3e-11, 1.5e-7, 2e-3, 70)] == [
        "0 s",
        "0.03 ns",
        "150 ns",
        "2 ms",
        "70 s",
    ]
    assert [format_rate(own) for own in (5, 1.25e10)] == ["5 B/s", "12.5 GB/s"]


@pytest.mark.parametrize(
    ("top", "first", "second", "expected"),
    [
        (9, 1, 2, [1, 2, 9]),
        (9, 1, None, [1, 9, 9]),
        (None, 1, 2, [1, 2, 2]),
        (None, 3, None, [3, 3, 3]),
        (1, 5, 0, [5, 0, 1]),
    ],
)
def test_a_node_without_a_figure_has_the_one_above_it_or_else_the_dearest(top, first, second, expected):
    nodes = [hp.Node(pus=2, latency=first), hp.Node(pus=2, latency=second)]
    links = by_level(
        hp.Machine([1] * 4, tree=hp.Node(children=nodes), latency=top), lambda node: node.latency
    )
    assert links.between(np.array([0, 2, 1, 3]), np.array([1, 3, 2, 3])).tolist() == [*expected, 0]


def test_each_pu_pays_for_its_work_its_words_both_ways_and_the_messages_that_it_receives():
    tree = hp.Node(pus=1, children=[hp.Node(pus=3, latency=100, bandwidth=4)], latency=1000, bandwidth=1)
    cost = step_cost(hp.Machine([4, 1, 2, 0], tree=tree), hp.Workload(seconds=2, halo_bytes=4), 1.0)
    graph, blocks = grid(6, 5), np.arange(30) // 10
    traffic = count_traffic(Data(Incidence(graph.indptr, graph.indices), graph.size), blocks, blocks, 4)
    seconds = cost.seconds(np.array([10, 10, 10, 0]), traffic)
    assert seconds.tolist() == [5 + 40 + 1000, 20 + 40 + 10 + 1100, 10 + 10 + 100, 0]
    assert not cost.assumed


def test_missing_figures_are_assumed_and_named():
    cost = step_cost(hp.Machine([16, 2, 2], tree=hp.Node(pus=3, link=5)), hp.Workload(), mean_work=4.0)
    pair = np.array([0]), np.array([1])
    assert 4 * cost.per_work[1] == pytest.approx(100e-9)
    assert [*cost.word.between(*pair), *cost.latency.between(*pair)] == pytest.approx([5e-9, 1e-6])
    assert [word in text for word, text in zip(["100 ns", "1 us", "8 GB/s"], cost.assumed, strict=True)] == [
        True
    ] * 3
