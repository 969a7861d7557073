from pathlib import Path


def test_a_partition_is_scored_as_it_is(hetpart):
    Path("p").write_text("0\n" * 3 + "1\n" * 6 + "0\n" * 3)
    answer = hetpart("evaluate path.graph p -m 1x1:5,1x1:20 --json").json
    wanted = {"cut": 2, "boundary_vertices": 4, "total_comm_volume": 4, "over_memory": 1, "pieces": 3}
    assert {name: answer[name] for name in wanted} == wanted
    summary = " ".join(hetpart("evaluate path.graph p -m 1x1:5,1x1:20").out.split())
    assert "Over memory 1 PU (0)" in summary
    assert "Disconnected 1 PU (0)" in summary


def test_work_on_a_pu_of_speed_0_is_still_valid_json(hetpart):
    Path("p").write_text("0\n1\n" * 6)
    assert hetpart("evaluate path.graph p -m 1x1,1x0 --json").json["makespan_ratio"] is None


def test_a_partition_for_another_machine_names_the_file(hetpart):
    Path("p").write_text("0\n2\n" * 6)
    status, _, err = hetpart("evaluate path.graph p -k 2")
    assert status == 2
    assert "error: p: vertex 1 is in block 2" in err
