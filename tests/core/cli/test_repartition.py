from pathlib import Path

import pytest

HALVES = "0\n" * 6 + "1\n" * 6


@pytest.fixture(autouse=True)
def old(hetpart):
    Path("old").write_text(HALVES)


def test_an_unchanged_problem_moves_nothing(hetpart):
    assert hetpart("repartition path.graph old -k 2 --json").json["migrated"] == 0
    assert Path("old.new").read_text() == HALVES


def test_measured_times_shift_the_border_and_may_update_the_file_in_place(hetpart):
    Path("times").write_text("1\n3\n")
    result = hetpart("repartition path.graph old -k 2 --times times --damping 0 -o old --json").json
    assert (result["migrated"], result["cut"], result["speeds"]) == (3, 1, [1.5, 0.5])
    assert Path("old").read_text() == "0\n" * 9 + "1\n" * 3


def test_a_lost_pu_leaves_its_vertices_to_the_others(hetpart):
    assert "6 vertices, 50.0%" in hetpart("repartition path.graph old -k 1 --lost 0").out


@pytest.mark.parametrize(
    ("times", "partition", "cause"),
    [
        ("1 2 3", HALVES, "3 times for 2 PUs"),
        ("1 0", HALVES, "time of PU 1 is 0"),
        ("1 2", "0\n1\n", "the graph has 12"),
    ],
)
def test_bad_times_or_another_graphs_partition_get_one_line(hetpart, times, partition, cause):
    Path("times").write_text(times)
    Path("old").write_text(partition)
    outcome = hetpart("repartition path.graph old -k 2 --times times")
    assert outcome.status == 2 and cause in outcome.err and outcome.err.count("\n") == 1
    assert not Path("old.new").exists()
