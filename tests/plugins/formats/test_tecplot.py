import pytest
from file_samples import edges_of, load

import hetpart_core as hp

pytestmark = pytest.mark.filterwarnings("error")
ZONE = "ZONE N=4, E=1, ZONETYPE=FEQUADRILATERAL, DATAPACKING=BLOCK"
LEFT, RIGHT, CELL = "\n0 1 1 0\n0 0 1 1\n", "\n1 2 2 1\n0 0 1 1\n", "1 2 3 4\n"
WIDE = "ZONE N=6, E=1, ZONETYPE=FEQUADRILATERAL, DATAPACKING=BLOCK"
PAIRS = {
    "repeated values": f"{ZONE}\n0 2*1 0\n2*0, 2*1\n{CELL}{ZONE}{RIGHT}{CELL}",
    "shared cells": f"{ZONE}{LEFT}{CELL}{ZONE}, CONNECTIVITYSHAREZONE=1{RIGHT}",
    "shared points": f"{WIDE}\n0 1 1 0 2 2\n0 0 1 1 0 1\n{CELL}{WIDE}, VARSHARELIST=([1-2]=1)\n2 5 6 3\n",
    "a shared axis": f"{ZONE}{LEFT}{CELL}{ZONE}, VARSHARELIST=([2])\n1 2 2 1\n{CELL}",
    "the old way to share": f"{ZONE}{LEFT}{CELL}ZONE N=4, E=1, F=FEPOINT, ET=QUADRILATERAL, D=(2,FECONNECT)\n"
    "1\n2\n2\n1\n",
    "one time spelt twice": f"{ZONE}, SOLUTIONTIME=1{LEFT}{CELL}{ZONE}, SOLUTIONTIME=1.0{RIGHT}{CELL}",
    "a static zone": f"{ZONE}, STRANDID=0, SOLUTIONTIME=0{LEFT}{CELL}{ZONE}, STRANDID=1, SOLUTIONTIME=5"
    f"{RIGHT}{CELL}{ZONE}, STRANDID=1, SOLUTIONTIME=6\n1 3 3 1\n0 0 1 1\n{CELL}",
    "steps without times": "ZONE I=3, J=2, F=BLOCK\n0 1 2 0 1 2\n0 0 0 1 1 1\n" * 2,
    "no packing": "ZONE I=3, J=2\n0 0 1 0 2 0\n0 1 1 1 2 1\n",
}


@pytest.mark.parametrize("kind", PAIRS)
def test_every_way_to_state_two_squares(tmp_path, kind):
    graph = load(tmp_path, "a.dat", f"VARIABLES = x/c, 'y/c'\n{PAIRS[kind]}")
    assert (edges_of(graph), graph.coords.tolist()) == ({(0, 1)}, [[0.5, 0.5], [1.5, 0.5]])


def test_a_passive_variable_has_no_values(tmp_path):
    content = f"VARIABLES = X Y P cost\n{ZONE}, PASSIVEVARLIST=[3]{LEFT}4*7\n{CELL}"
    assert load(tmp_path, "a.tec", content, work="cost").work.tolist() == [7]


def test_a_crack_stays_open_between_zones_that_share_their_points(tmp_path):
    head = ZONE.replace("N=4", "N=8")
    content = f"{head}\n0 1 1 0 1 2 2 1\n0 0 1 1 0 0 1 1\n{CELL}{head}, VARSHARELIST=([1,2]=1)\n5 6 7 8\n"
    graph = load(tmp_path, "a.tec", f"VARIABLES = X Y\n{content}")
    assert (graph.n, graph.m) == (2, 0)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("#!TDV112\1\0\0\0", "binary files are not supported"),
        (f"VARIABLES = X Y\n{ZONE}, CONNECTIVITYSHAREZONE=1{LEFT}", "no earlier zone"),
        (f"VARIABLES = X Y\n{ZONE}\n999999999*0\n", "lists too few"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, content, cause):
    with pytest.raises(hp.InputError, match=cause):
        load(tmp_path, "a.plt", content)


@pytest.mark.parametrize(
    ("header", "cells"),
    [("I=4, J=3, F=FEPOINT", "{0} {1} {1} {0}"), ("N=4, E=3, F=FEPOINT, ET=TRIANGLE", "{1} {0} {0}")],
)
def test_a_zone_of_flat_cells_is_one_of_lines(tmp_path, header, cells):
    lines = ["VARIABLES = X Y", f"ZONE {header}", *(f"{x} 0" for x in range(4))]
    graph = load(tmp_path, "a.tec", "\n".join([*lines, *(cells.format(i, i + 1) for i in (1, 2, 3))]))
    assert edges_of(graph) == {(0, 1), (1, 2)}
