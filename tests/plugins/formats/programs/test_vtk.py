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


@pytest.mark.parametrize("end", ["vti", "vtr", "vts", "pvts"])
def test_structured_grids_in_xml_have_vtks_cells(vtk, tmp_path, end):
    from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

    grid = box(vtk)
    grid.SetExtent(1, 4, 0, 2, -1, 1)
    grid.SetSpacing(1, 2, 3)
    if end == "vtr":
        grid = vtk.vtkRectilinearGrid()
        grid.SetDimensions(*np.add(SIDES, 1))
        for axis, side in zip("XYZ", SIDES, strict=True):
            getattr(grid, f"Set{axis}Coordinates")(numpy_to_vtk(np.arange(side + 1.0) ** 2, deep=True))
    elif end != "vti":
        (converter := vtk.vtkImageDataToPointSet()).SetInputData(grid)
        converter.Update()
        grid = converter.GetOutput()
    (cost := numpy_to_vtk(np.array(COST), deep=True)).SetName("cost")
    grid.GetCellData().AddArray(cost)
    writer = vtk.vtkXMLPStructuredGridWriter() if end == "pvts" else vtk.vtkXMLDataSetWriter()
    writer.SetInputData(grid)
    writer.SetFileName(str(tmp_path / f"a.{end}"))
    assert writer.Write()
    (centres := vtk.vtkCellCenters()).SetInputData(grid)
    centres.Update()
    graph = hp.read_graph(tmp_path / f"a.{end}", work="cost")
    assert edges_of(graph) == EDGES and graph.work.tolist() == COST
    assert np.allclose(graph.coords, vtk_to_numpy(centres.GetOutput().GetPoints().GetData()))


def test_nested_blocks_are_joined(vtk, tmp_path):
    blocks, inner, beside = vtk.vtkMultiBlockDataSet(), vtk.vtkMultiBlockDataSet(), box(vtk)
    beside.SetOrigin(SIDES[0], 0, 0)
    inner.SetBlock(1, beside)  # the first stays empty
    blocks.SetBlock(0, mixed(vtk))
    blocks.SetBlock(1, inner)
    (writer := vtk.vtkXMLMultiBlockDataWriter()).SetInputData(blocks)
    writer.SetFileName(str(tmp_path / "a.vtm"))
    assert writer.Write()
    graph = hp.read_graph(tmp_path / "a.vtm")
    assert (graph.n, graph.m) == (24, 2 * len(EDGES) + 4)


@pytest.mark.needs("netCDF4")
def test_exodus_polyhedra_are_the_cells_that_vtk_finds(vtk, tmp_path):
    import netCDF4

    points = np.array([(x, y, z) for x in range(4) for y, z in ((0, 0), (1, 0), (1, 1), (0, 1))], float)
    across = [np.arange(4) + 4 * x for x in range(4)]
    walls = [np.array([i, (i + 1) % 4, 4 + (i + 1) % 4, 4 + i]) + 4 * x for x in range(3) for i in range(4)]
    sides = [[x, x + 1, *range(4 + 4 * x, 8 + 4 * x)] for x in range(3)]
    arrays = {f"coord{axis}": ("num_nodes", values) for axis, values in zip("xyz", points.T, strict=True)}
    arrays |= {"eb_prop1": ("num_el_blk", [70]), "eb_status": ("num_el_blk", [1])}
    arrays |= {"fa_prop1": ("num_fa_blk", [1]), "fa_status": ("num_fa_blk", [1])}
    arrays |= {
        "fbconn1": ("num_nod_per_fa1", np.ravel(across + walls) + 1),
        "fbepecnt1": ("num_fa_in_blk1", [4] * 16),
    }
    arrays |= {"facconn1": ("num_fac_per_el1", np.ravel(sides) + 1), "ebepecnt1": ("num_el_in_blk1", [6] * 3)}
    with netCDF4.Dataset(tmp_path / "a.g", "w", format="NETCDF3_64BIT_OFFSET") as file:
        file.setncatts({"version": np.float32(8), "api_version": np.float32(8), "title": "a"})
        file.setncatts({"floating_point_word_size": np.int32(8), "file_size": np.int32(1)})
        sizes = {"num_dim": 3, "num_elem": 3, "num_face": 16, "len_name": 33, "time_step": None}
        for name, size in (sizes | {own: len(values) for own, values in arrays.values()}).items():
            file.createDimension(name, size)
        file.createVariable("time_whole", "f8", ("time_step",))
        for name, (own, values) in arrays.items():
            file.createVariable(name, "f8" if "coord" in name else "i4", (own,))[:] = values
        file["fbconn1"].elem_type, file["facconn1"].elem_type = "nsided", "nfaced"
        file["eb_prop1"].setncattr("name", "ID")
        file["fa_prop1"].setncattr("name", "ID")
    (reader := vtk.vtkExodusIIReader()).SetFileName(str(tmp_path / "a.g"))
    reader.Update()
    theirs, graph = (
        reader.GetOutput().GetBlock(0).GetBlock(0),
        hp.read_graph(tmp_path / "a.g", work="block_id"),
    )
    assert edges_of(graph) == {(0, 1), (1, 2)} and graph.work.tolist() == [70] * theirs.GetNumberOfCells()
    assert np.allclose(graph.coords[:, 0], [np.mean(theirs.GetCell(i).GetBounds()[:2]) for i in range(3)])
