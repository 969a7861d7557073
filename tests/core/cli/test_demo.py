from pathlib import Path


def test_the_demo_beats_an_equal_split_and_saves_a_picture(hetpart):
    answer = hetpart("demo --vertices 3000 --json").json
    assert answer["over_memory"] == 0 and any(answer["saturated"])
    assert answer["makespan_ratio"] < 1.04 < answer["equal_split"]["makespan_ratio"]
    assert Path("hetpart-demo.png").read_bytes().startswith(b"\x89PNG")


def test_the_summary_sets_both_side_by_side(hetpart):
    out = " ".join(hetpart("demo --vertices 1000 -o demo.svg").out.split())
    assert "hetpart equal split by speed alone PUs over memory, with ghosts 0 14 2 Modelled step" in out
    assert "Picture demo.svg" in out
