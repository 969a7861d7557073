import meshio
import numpy as np
import pytest
from file_samples import PATH, edges_of, load, save

import hetpart_core as hp

POINTS = [(x, y, z) for x in range(4) for y, z in ((0, 0), (1, 0), (1, 1), (0, 1))]
BRICKS = [list(range(4 * i + 1, 4 * i + 9)) for i in range(3)]


def nodes(width=8, first=0):
    real = max(width, 16)
    lines = (
        f"{first + i:{width}}" + "".join(f"{-x:{real}.{real - 7}E}" for x in at)
        for i, at in enumerate(POINTS, 1)
    )
    return "\n".join(lines) + "\n"


def cards(rows, width=8):
    return "".join("".join(f"{value:{width}}" for value in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("deck", "mark", "width"),
    [("", "", 8), (" I10=Y", "", 10), (" long=y", "", 20), ("", " +", 20), ("", " %", 10)],
)
def test_fields_that_touch_are_read_in_every_width(tmp_path, deck, mark, width):
    first = 10_000_000
    bricks = cards([[first + i, 7, *np.add(own, first)] for i, own in enumerate(BRICKS)], width)
    text = f"*KEYWORD{deck}\n*NODE{mark}\n{nodes(width, first)}"
    text += f"*ELEMENT_SOLID{mark}\n$ eid\n{bricks}*END\n*NODE\nx"
    graph = load(tmp_path, "a.k", text, work="part_id")
    assert (
        edges_of(graph) == PATH and graph.coords[:, 0].tolist() == [-0.5, -1.5, -2.5] and graph.work[0] == 7
    )


def test_further_lines_of_an_element_and_includes_are_followed(tmp_path):
    (tmp_path / "parts").mkdir()
    save(tmp_path, "parts/nodes.k", f"*KEYWORD\n*NODE\n{nodes()}*END\n")
    bricks = "".join(cards([[i, 1], own]) + "1.0,0,0\n\n" for i, own in enumerate(BRICKS, 1))
    text = "*KEYWORD\n*INCLUDE_PATH\nparts\n*INCLUDE\nnod +\nes.k\n"
    text += f"*ELEMENT_SOLID_ORTHO\n{bricks}*ELEMENT_MASS\n9,1,2\n"
    with pytest.warns(hp.HetpartWarning, match="masses"):
        assert edges_of(load(tmp_path, "a.k", text)) == PATH


def test_repeated_nodes_make_tetrahedra_wedges_and_triangles(tmp_path):
    solids = cards([[1, 1, 1, 2, 4, 5, 5, 5, 5, 5], [2, 1, 6, 8, 12, 10, 5, 5, 9, 9], [3, 1, 2, 4, 5, 6]])
    text = (
        f"*KEYWORD\n*NODE\n{nodes()}*ELEMENT_SOLID\n{solids}*ELEMENT_SHELL\n{cards([[4, 2, 9, 10, 13, 13]])}"
    )
    hp.write_partition(tmp_path / "a.vtk", [0] * 4, source=save(tmp_path, "a.k", text))
    assert [own.type for own in meshio.read(tmp_path / "a.vtk").cells] == [
        "tetra",
        "wedge",
        "tetra",
        "triangle",
    ]


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("*INCLUDE_TRANSFORM\nb.k\n", "line 19: .INCLUDE_TRANSFORM is not supported"),
        ("*ELEMENT_SHELL_COMPOSITE\n1,1,1,2,3,4\n", "the option 'COMPOSITE'"),
        ("*ELEMENT_SHELL\n1,1,1,2,3,4\n$\n2,1,x,2,3,4\n", "line 22: 'x' is not"),
        ("*ELEMENT_SHELL\n1,1,1,2,3,99\n", "there is no point 99"),
        ("*ELEMENT_SOLID\n1,1\n1,2,3,4,5,6,7,8,9,10\n11,12,13,14\n", "line 22: this element is not laid out"),
        ("*INCLUDE\na.k\n", "included again and again"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, rest, cause):
    with pytest.raises(hp.InputError, match=cause):
        load(tmp_path, "a.k", f"*KEYWORD\n*NODE\n{nodes()}{rest}")
