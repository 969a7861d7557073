"""Against what the real VTK writes."""

import itertools

import numpy as np
import pytest
from file_samples import edges_of
from outside import require

import hetpart_core as hp

pytestmark = pytest.mark.filterwarnings("error::hetpart_core.HetpartWarning")
SIDES = (3, 2, 2)
CELLS = np.arange(12).reshape(SIDES[::-1])
EDGES = {
    pair
    for a in (CELLS, CELLS.T, CELLS.swapaxes(0, 1))
    for pair in zip(a[:-1].ravel(), a[1:].ravel(), strict=True)
}
COST = np.random.default_rng(0).integers(1, 9, 12).tolist()


@pytest.fixture(scope="module")
def vtk():
    require("vtk")
    import vtk

    vtk.vtkObject.GlobalWarningDisplayOff()
    return vtk


def box(vtk):
    image = vtk.vtkImageData()
    image.SetDimensions(*np.add(SIDES, 1))
    return image


def mixed(vtk):
    """Voxels, hexahedra and polyhedra, with an array of every kind."""
    image, grid, chance = box(vtk), vtk.vtkUnstructuredGrid(), np.random.default_rng(1)
    grid.SetPoints(vtk.vtkPoints())
    for i in range(image.GetNumberOfPoints()):
        grid.GetPoints().InsertNextPoint(image.GetPoint(i))
    for i, kind in enumerate(chance.permutation([11, 12, 42] * 4).tolist()):
        ids = [image.GetCell(i).GetPointId(j) for j in range(8)]
        faces = [
            n for face in "0231 4576 0154 2673 0462 1375".split() for n in (4, *(ids[int(j)] for j in face))
        ]
        listed = {11: ids, 12: [ids[j] for j in (0, 1, 3, 2, 4, 5, 7, 6)], 42: [6, *faces]}[kind]
        listing = vtk.vtkIdList()
        for number in listed:
            listing.InsertNextId(number)
        grid.InsertNextCell(kind, listing)
    kinds = "Bit Char SignedChar UnsignedChar Short UnsignedShort Int UnsignedInt Long UnsignedLong IdType"
    for data, count in ((grid.GetCellData(), 12), (grid.GetPointData(), 36), (grid.GetFieldData(), 2)):

        def add(kind, name, width, value, data=data, count=count):
            array = getattr(vtk, f"vtk{kind}Array")()
            array.SetName(name)
            array.SetNumberOfComponents(width)
            for i in range(count * width):
                array.InsertNextValue(value[i % len(value)])
            data.AddArray(array)
            return array

        for kind in kinds.split():
            add(kind, f"1e {kind}", 1, ["a"] if kind == "Char" else [1, 0, 1])
        add("String", "names", 1, ["POINTS 3", "", "x" * 70, "\xe4\n"])
        add("Double", "e", 1, [0.5])
        add("Double", "7", 1, [0.5])
        odd = add("Float", "nan", 3, [np.nan, np.inf, -1e-30])
        odd.SetComponentName(1, "second one")
        vtk.vtkDataArray.UNITS_LABEL().Set(odd.GetInformation(), "m s")
        add("Double", "cost", 1, COST).GetRange(-1)
        if count > 2:
            data.SetScalars(
                add("UnsignedChar", "colour", 3, [10, 255]) if count == 36 else add("Int", "s", 2, [7])
            )
            data.SetVectors(add("Double", "v", 3, [1.5]))
            data.SetNormals(add("Float", "n", 3, [1]))
            data.SetTCoords(add("Float", "uv", 2, [0.25]))
            data.SetTensors(add("Float", "t", 9 if count == 36 else 6, [2]))
            data.SetPedigreeIds(add("Int", "pedigree", 1, [5]))
            data.SetGlobalIds(add("IdType", "global", 1, range(count)))
    table = vtk.vtkLookupTable()
    table.Build()
    grid.GetCellData().GetScalars().SetLookupTable(table)
    return grid


def written(writer, data, path, **settings):
    writer.SetInputDataObject(data) if data else None
    writer.SetFileName(str(path))
    for name, value in settings.items():
        getattr(writer, f"Set{name}")(value)
    assert writer.Write()
    return path


@pytest.mark.slow
def test_every_combination_of_options_gives_the_same_graph(vtk, tmp_path):
    grid = mixed(vtk)
    legacy = {"FileType": (1, 2), "FileVersion": (42, 51), "WriteArrayMetaData": (False, True)}
    xml = {
        "ByteOrder": (1, 0),
        "DataMode": (0, 1, 2),
        "EncodeAppendedData": (0, 1),
        "CompressorType": range(4),
    }
    xml |= {"HeaderType": (32, 64), "IdType": (32, 64), "BlockSize": (64, 32768)}
    for name, writer, choices in (
        ("a.vtk", vtk.vtkUnstructuredGridWriter, legacy),
        ("a.vtu", vtk.vtkXMLUnstructuredGridWriter, xml),
    ):
        for values in itertools.product(*choices.values()):
            settings = dict(zip(choices, values, strict=True))
            graph = hp.read_graph(written(writer(), grid, tmp_path / name, **settings), work="cost")
            assert (edges_of(graph), graph.work.tolist()) == (EDGES, COST), settings


@pytest.mark.parametrize("ghosts", [0, 1])
@pytest.mark.parametrize("name", ["a.vtu", "a.pvtu"])
def test_pieces_are_joined_and_their_ghosts_left_out(vtk, tmp_path, name, ghosts):
    cells, pieces = vtk.vtkAppendFilter(), vtk.vtkExtractUnstructuredGridPiece()
    cells.AddInputData(box(vtk))
    pieces.SetInputConnection(cells.GetOutputPort())
    writer = vtk.vtkXMLPUnstructuredGridWriter() if name == "a.pvtu" else vtk.vtkXMLUnstructuredGridWriter()
    writer.SetInputConnection(pieces.GetOutputPort())
    settings = {"NumberOfPieces": 3, "GhostLevel": ghosts} | ({"EndPiece": 2} if name == "a.pvtu" else {})
    assert edges_of(hp.read_graph(written(writer, None, tmp_path / name, **settings))) == EDGES


@pytest.mark.parametrize("form", [1, 2])
def test_grids_and_surfaces_are_meshes(vtk, tmp_path, form):
    points, plane = vtk.vtkImageDataToPointSet(), vtk.vtkPlaneSource()
    points.SetInputData(box(vtk))
    points.Update()
    for data in (box(vtk), points.GetOutput()):
        assert (
            edges_of(hp.read_graph(written(vtk.vtkDataSetWriter(), data, tmp_path / "a.vtk", FileType=form)))
            == EDGES
        )
    plane.SetResolution(3, 2)
    plane.Update()
    for name, writer in (
        ("a.vtk", vtk.vtkPolyDataWriter),
        ("a.vtp", vtk.vtkXMLPolyDataWriter),
        ("a.ply", vtk.vtkPLYWriter),
        ("a.obj", vtk.vtkOBJWriter),
    ):
        settings = {"FileType": form} if name in ("a.vtk", "a.ply") else {}
        graph = hp.read_graph(written(writer(), plane.GetOutput(), tmp_path / name, **settings))
        assert edges_of(graph) == {(u, v) for u, v in EDGES if v < 6}, name
