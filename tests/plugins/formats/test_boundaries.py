"""Each format's own way of marking a boundary ends up in the pieces."""

import numpy as np
import pytest
from file_samples import save
from outside import require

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


@pytest.mark.parametrize(
    ("kind", "corners", "sides"),
    [
        ("HEX8", range(8), 6),
        ("WEDGE6", [0, 1, 3, 4, 5, 7], 5),
        ("PYRAMID5", range(5), 5),
        ("TETRA4", [0, 1, 3, 4], 4),
        ("QUAD4", range(4), 4),
        ("SHELL4", range(4), 6),
    ],
)
def test_exodus_side_sets_are_the_faces_that_vtk_finds(kind, corners, sides, tmp_path):
    require("vtk", "netCDF4")
    import netCDF4
    import vtk

    cube = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], float)
    points, path = cube[list(corners), : 2 if kind == "QUAD4" else 3], tmp_path / "a.exo"
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as file:
        file.setncatts({"version": np.float32(5), "api_version": np.float32(5), "title": "", "file_size": 1})
        file.floating_point_word_size = 8
        sizes = {
            "num_nodes": len(points),
            "num_dim": points.shape[1],
            "num_nod_per_el1": len(points),
            "len_name": 33,
        }
        sizes |= dict.fromkeys(["num_elem", "num_el_blk", "num_el_in_blk1", "num_side_sets"], 1)
        for name, size in (sizes | {"num_side_ss1": sides, "time_step": None, "len_string": 33}).items():
            file.createDimension(name, size)
        file.createVariable("time_whole", "f8", "time_step")
        for axis, values in zip("xyz", points.T, strict=False):
            file.createVariable(f"coord{axis}", "f8", "num_nodes")[:] = values
        cells = file.createVariable("connect1", "i4", ("num_el_in_blk1", "num_nod_per_el1"))
        cells.elem_type, cells[:] = kind, np.arange(len(points)) + 1
        for name, dimension, values in [
            *((f"eb_{name}", "num_el_blk", 1) for name in ("status", "prop1")),
            ("ss_status", "num_side_sets", 1),
            ("ss_prop1", "num_side_sets", 40),
            ("elem_ss1", "num_side_ss1", 1),
            ("side_ss1", "num_side_ss1", np.arange(sides) + 1),
        ]:
            (variable := file.createVariable(name, "i4", dimension))[:] = values
            variable.setncatts({"name": "ID"})
    (reader := vtk.vtkExodusIIReader()).SetFileName(str(path))
    reader.UpdateInformation()
    reader.SetSideSetArrayStatus(reader.GetSideSetArrayName(0), 1)
    reader.Update()
    theirs = reader.GetOutput().GetBlock(4).GetBlock(0)
    faces = [
        [
            theirs.GetPoint(theirs.GetCell(i).GetPointId(j))[: points.shape[1]]
            for j in range(theirs.GetCell(i).GetNumberOfPoints())
        ]
        for i in range(theirs.GetNumberOfCells())
    ]
    (piece,) = hp.split(path, [0])
    ours = np.split(piece["points"][piece["boundary_points"]], piece["boundary_indptr"][1:-1])
    assert [sorted(map(tuple, face)) for face in ours] == [sorted(face) for face in faces]
    assert piece["boundary_tags"].tolist() == [40] * sides
