"""VTK's XML formats for grids and polygon data, in one file or in a file for each piece or block."""

import math
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import Text, ranges, read_bytes
from hetpart_formats.joining import welded
from hetpart_formats.pieces import Cells, Faces, Fields, Piece, grid_points, regular_points
from hetpart_formats.records import count_of, named, whole
from hetpart_formats.vtk.arrays import TYPES, Document
from hetpart_formats.vtk.cells import POLYDATA, POLYHEDRON, cells_of, check_sizes, faces_in

_STRUCTURED = ("StructuredGrid", "RectilinearGrid", "ImageData")
_KINDS = ("UnstructuredGrid", "PolyData", *_STRUCTURED)
_COLLECTIONS = ("vtkMultiBlockDataSet", "vtkPartitionedDataSet", "vtkPartitionedDataSetCollection")
_DUPLICATE = 1  # the bit of vtkGhostType for a cell that another piece owns
MOST_NESTED = 16


def read(path: Path, data: bytes) -> Piece:
    pieces = _pieces(Document(path, data), {path.resolve()}, 0)
    if not pieces:
        raise InputError("the mesh has no cells")
    return welded(list(map(_without_ghosts, pieces))) if len(pieces) > 1 else pieces[0]


def _pieces(document: Document, seen: set[Path], depth: int) -> list[Piece]:
    kind = document.root.get("type", "")
    if document.root.tag != "VTKFile" or (kind not in _KINDS + _COLLECTIONS and kind[1:] not in _KINDS):
        raise InputError(
            f"a VTK file of the type {named(kind)} is not supported; save it as .vtu in ParaView"
        )
    if kind in _COLLECTIONS:
        names = [name for element in document.root.iter("DataSet") if (name := element.get("file"))]
    else:
        elements = document.root.findall(f"{kind}/Piece")
        if len(elements) != len(list(document.root.iter("Piece"))):
            raise InputError(f"a Piece stands outside the {kind}")
        if kind in _KINDS:
            pieces = [_piece(document, element, kind) for element in elements]
            return [piece for piece in pieces if len(piece.cells.shapes)]
        names = [element.get("Source", "") for element in elements]
    files = [document.path.parent / name for name in names]
    for file in files:
        if not file.is_file():
            raise InputError(f"the piece {named(file.name)} is missing")
        if file.resolve() in seen or depth > MOST_NESTED:
            raise InputError("a piece is listed twice, or lies too deep in other files")
        seen.add(file.resolve())
    return [piece for file in files for piece in _pieces(Document(file, read_bytes(file)), seen, depth + 1)]


def _grid(document: Document, element: Element, kind: str) -> tuple[np.ndarray, Cells]:
    """The points and the cells of a structured piece."""
    first, last = whole(_attribute(document, element, "Extent", None), "the Extent").reshape(3, 2).T
    extent, listed = (last - first + 1).tolist(), len(document.data) // 4
    if min(extent) < 1 or max(extent) == 1:
        return np.empty((0, 3)), Cells.alike(0, np.empty((0, 1), int))
    arrays = element.findall("Points/DataArray" if kind == "StructuredGrid" else "Coordinates/DataArray")
    if kind == "ImageData":
        image = document.root.findall(kind)[0]
        spacing = _attribute(document, image, "Spacing", np.ones(3))
        direction = _attribute(document, image, "Direction", np.eye(3).ravel()).reshape(3, 3)
        with np.errstate(all="ignore"):
            points = regular_points(extent, first * spacing, spacing, listed) @ direction.T
            points += _attribute(document, image, "Origin", np.zeros(3))
    elif len(arrays) != (1 if kind == "StructuredGrid" else 3):
        raise InputError(f"the points of the {kind} are missing")
    elif kind == "StructuredGrid":
        points = document.array(arrays[0], math.prod(extent))
    else:
        points = grid_points([document.array(*own)[:, 0] for own in zip(arrays, extent, strict=True)], listed)
    return points, Cells.grid(extent)


def _attribute(document: Document, element: Element, name: str, default: np.ndarray | None) -> np.ndarray:
    stated = element.get(name)
    if stated is None and default is not None:
        return default
    values = Text(document.path, (stated or "").encode()).numbers().values
    if len(values) != (count := 6 if default is None else len(default)):
        raise InputError(f"the {name} needs {count} numbers")
    return values.astype(np.float64)


def _piece(document: Document, element: Element, kind: str) -> Piece:
    def number(name: str) -> int:
        return count_of(element.get(f"NumberOf{name}", "0"), f"NumberOf{name}")

    def arrays(section: str) -> Fields:
        found = reversed(element.findall(f"{section}/DataArray"))  # so that the first time step counts
        return {own.get("Name", ""): whole(document.array(own), "the cells' arrays") for own in found}

    def fields(section: str, count: int) -> Fields:
        found = {own.get("Name", ""): own for own in reversed(element.findall(f"{section}/*"))}
        return {
            name: document.array(own, count)
            for name, own in reversed(found.items())
            if own.get("type") in TYPES
        }

    if kind in _STRUCTURED:
        points, cells = _grid(document, element, kind)
        return Piece(points, cells, fields("CellData", len(cells.shapes)), fields("PointData", len(points)))
    listed = element.find("Points/DataArray")
    points = np.empty((0, 3)) if listed is None else document.array(listed, number("Points"))
    faces = None
    if kind == "PolyData":
        lists = {code: _lists(arrays(name.title()), number(name.title())) for name, code in POLYDATA.items()}
        cells = Cells.joined([cells_of(np.full(len(own[0]), code), *own) for code, own in lists.items()])
    else:
        own = arrays("Cells")
        types = own.get("types", np.empty(0, int))
        cells, faces = (
            cells_of(types, *_lists(own, number("Cells"))),
            _faces(own, np.flatnonzero(types == POLYHEDRON)),
        )
    return Piece(
        points, cells, fields("CellData", len(cells.shapes)), fields("PointData", len(points)), faces
    )


def _lists(
    arrays: Fields, count: int, ends: str = "offsets", values: str = "connectivity"
) -> tuple[np.ndarray, np.ndarray]:
    empty = np.empty(0, np.int64)
    widths, nodes = np.diff(arrays.get(ends, empty), prepend=0), arrays.get(values, empty)
    if len(widths) != count:
        raise InputError(f"the array '{ends}' has {len(widths):,} values, and not {count:,}")
    check_sizes(widths, widths, nodes)
    return widths, nodes


def _faces(arrays: Fields, cells: np.ndarray) -> Faces | None:
    if not len(cells):
        return None
    count = len(arrays["types"])
    if "faces" in arrays and len(arrays.get("faceoffsets", ())) == count:
        ends = arrays["faceoffsets"][cells]
        return faces_in(arrays["faces"], cells, np.append(0, ends[:-1]), ends)
    if "face_offsets" not in arrays:
        raise InputError("the faces of the polyhedra are missing")
    widths, nodes = _lists(arrays, len(arrays["face_offsets"]), "face_offsets", "face_connectivity")
    sides, chosen = _lists(arrays, count, "polyhedron_offsets", "polyhedron_to_faces")
    if len(chosen) and (chosen.min() < 0 or chosen.max() >= len(widths) or np.bincount(chosen).max() > 8):
        raise InputError("the polyhedra name a face that is not in the file, or one face again and again")
    starts = np.cumsum(widths) - widths
    return np.repeat(np.arange(count), sides), widths[chosen], nodes[ranges(starts[chosen], widths[chosen])]


def _without_ghosts(piece: Piece) -> Piece:
    ghosts = piece.cell_fields.get("vtkGhostType")
    if ghosts is None or ghosts.ndim > 1 or ghosts.dtype.kind == "f":
        return piece
    return piece.chosen(ghosts & _DUPLICATE == 0)
