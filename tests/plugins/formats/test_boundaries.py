"""Each format's own way of marking a boundary ends up in the pieces."""

import numpy as np
import pytest
from file_samples import save

import hetpart_core as hp

SU2 = """NDIME= 2
NELEM= 2
5 0 1 2
5 1 3 2
NPOIN= 4
0 0
1 0
0 1
1 1
NMARK= 2
MARKER_TAG= far field
MARKER_ELEMS= 1
3 0 1
MARKER_TAG= wall
MARKER_ELEMS= 1
3 3 2
"""
GMSH = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 1 "far field"
1 2 "wall"
2 1 "fluid"
$EndPhysicalNames
$Nodes
4
1 0 0 0
2 1 0 0
3 0 1 0
4 1 1 0
$EndNodes
$Elements
4
1 1 2 1 5 1 2
2 1 2 2 6 4 3
3 2 2 1 1 1 2 3
4 2 2 1 1 2 4 3
$EndElements
"""
FLUENT = """(2 2)
(10 (1 1 4 1 2)(0 0 1 0 0 1 1 1))
(12 (9 1 2 1 1))
(13 (b 1 3 2 2)(2 3 1 2 3 1 1 0 2 4 2 0))
(13 (1 4 4 9 2)(1 2 1 0))
(13 (2 5 5 3 2)(4 3 2 0))
(45 (1 pressure-far-field far-field)())
(39 (2 wall wall)())
"""


def sides_of(piece):
    names = dict(zip(piece["tags"].tolist(), piece["tag_names"].tolist(), strict=True))
    corners = np.split(piece["point_numbers"][piece["boundary_points"]], piece["boundary_indptr"][1:-1])
    listed = zip(piece["boundary_tags"], piece["cell_numbers"][piece["boundary_cells"]], corners, strict=True)
    return {(names[tag].replace("-", " "), cell, *own) for tag, cell, own in listed}


@pytest.mark.parametrize(
    ("name", "text"), [("a.su2", SU2), ("a.msh", GMSH), ("a.cas", FLUENT)], ids=lambda own: own[:5]
)
def test_the_faces_have_their_cells_and_their_names(name, text, tmp_path):
    assert sides_of(hp.split(save(tmp_path, name, text), [0, 1])[1]) == {
        ("far field", 0, 0, 1),
        ("wall", 1, 3, 2),
    }


def test_a_wrong_marker_stops_only_the_split(tmp_path):
    path = save(tmp_path, "a.su2", SU2.replace("3 3 2", "3 3 9"))
    assert hp.read_graph(path).m == 1
    with pytest.raises(hp.InputError, match="line 16"):
        hp.split(path, [0, 1], output=tmp_path / "out")
