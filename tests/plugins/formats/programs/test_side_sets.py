"""Against the side sets that the real VTK finds in an Exodus file."""

import numpy as np
import pytest
from outside import require

import hetpart_core as hp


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
