"""Writes a mesh with its fields as VTK's legacy or XML unstructured grid, and the index of several."""

import base64
import math
import zlib
from collections.abc import Iterator, Sequence
from urllib.parse import quote
from xml.sax.saxutils import quoteattr

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.io.meshes.mesh import Fields, Mesh
from hetpart_core.io.meshes.shapes import CORNERS, Shape
from hetpart_core.kernels.arrays import offsets, ranges, rows_at
from hetpart_core.model.graph import Graph

# VTK's types for a shape with so many points. Other cells of high order are written as their corners.
_QUADRATIC = {
    (Shape.LINE, 3): 21,
    (Shape.TRIANGLE, 6): 22,
    (Shape.QUAD, 8): 23,
    (Shape.QUAD, 9): 28,
    (Shape.TETRA, 10): 24,
    (Shape.HEXAHEDRON, 20): 25,
    (Shape.HEXAHEDRON, 27): 29,
    (Shape.WEDGE, 15): 26,
    (Shape.WEDGE, 18): 32,
    (Shape.PYRAMID, 13): 27,
}
GLOBAL_IDS = "GlobalCellIds", "GlobalPointIds"
_HEAD = b"""<?xml version="1.0"?>
<VTKFile type="%b" version="1.0" byte_order="LittleEndian" header_type="UInt64"%b>
"""
_XML_KINDS = {"f": "Float", "i": "Int", "u": "UInt"}
_BLOCK = 1 << 20  # bytes that are compressed at a time
_LONGEST_NAME = 255  # in a legacy file


def checked_for_vtk(mesh: Mesh) -> Mesh:
    faceless = mesh.shapes == Shape.POLYHEDRON
    if mesh.faces:
        faceless[mesh.faces[0]] = False
    if (faceless | (mesh.shapes == Shape.UNKNOWN)).any():
        raise InputError("the mesh has cells of no stated shape, which VTK cannot hold; use another output")
    return mesh


def drawn_mesh(graph: Graph) -> Mesh:
    """Returns a graph with coordinates as points and lines."""
    assert graph.coords is not None
    edges = np.column_stack(
        [np.repeat(np.arange(graph.n, dtype=np.int32), np.diff(graph.indptr)), graph.indices]
    )
    lines = np.full(graph.m, Shape.LINE, np.uint8), 2 * np.arange(graph.m + 1)
    return Mesh(graph.coords, *lines, edges[edges[:, 0] < edges[:, 1]].ravel(), {}, {})


def legacy_pieces(mesh: Mesh) -> Iterator[bytes]:
    """Version 4.2, which every VTK reads."""
    points, types, widths, nodes = _grid(mesh)
    if (solid := types == Shape.POLYHEDRON).any():  # which list their faces in place of their points
        stream, lengths = _face_stream(mesh)
        starts = np.where(solid, len(nodes) + offsets(lengths)[:-1], offsets(widths)[:-1])
        widths = np.where(solid, lengths, widths)
        nodes = np.append(nodes, stream)[ranges(starts, widths)]
    yield b"# vtk DataFile Version 4.2\nWritten by hetpart\nBINARY\nDATASET UNSTRUCTURED_GRID\n"
    yield b"POINTS %d double\n%b\n" % (len(points), points.astype(">f8").tobytes())
    counted = np.insert(nodes, np.cumsum(widths) - widths, widths)
    yield b"CELLS %d %d\n%b\n" % (len(types), len(counted), counted.astype(">i4").tobytes())
    yield b"CELL_TYPES %d\n%b\n" % (len(types), types.astype(">i4").tobytes())
    for owner, count, fields in (
        (b"CELL", len(types), _tables(mesh.cell_fields, len(types))),
        (b"POINT", len(points), _tables(mesh.point_fields, len(points))),
    ):
        if fields:
            yield b"%b_DATA %d\nFIELD FieldData %d\n" % (owner, count, len(fields))
        for name, table in fields.items():
            whole = table.dtype.kind in "iu" and table.min() >= -(2**31) and table.max() < 2**31
            kind, values = (b"int", table.astype(">i4")) if whole else (b"double", table.astype(">f8"))
            word = quote(name, ":()")[:_LONGEST_NAME].encode()
            yield b"%b %d %d %b\n%b\n" % (word, table.shape[1], count, kind, values.tobytes())


def xml_pieces(mesh: Mesh, others: Fields | None = None) -> Iterator[bytes]:
    """The `others` are arrays of any length, which VTK calls field data."""
    points, types, widths, nodes = _grid(mesh)
    yield _HEAD % (b"UnstructuredGrid", b' compressor="vtkZLibDataCompressor"') + b"<UnstructuredGrid>\n"
    if others:
        yield b"<FieldData>\n"
        for name, values in others.items():
            yield from (
                _data_array(*own, counted=True) for own in _tables({name: values}, len(values)).items()
            )
        yield b"</FieldData>\n"
    yield b'<Piece NumberOfPoints="%d" NumberOfCells="%d">\n' % (len(points), len(types))
    cells = {"connectivity": nodes, "offsets": np.cumsum(widths), "types": types}
    if (types == Shape.POLYHEDRON).any():
        stream, lengths = _face_stream(mesh)
        cells |= {"faces": stream, "faceoffsets": np.where(lengths, np.cumsum(lengths), -1)}
    for section, tables in {b"Cells": _columns(cells), **_sections(mesh, points)}.items():
        yield b"<%b%b>\n" % (section, _roles(tables))
        yield from (_data_array(name, table) for name, table in tables.items())
        yield b"</%b>\n" % section
    yield b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"


def xml_index(sample: Mesh, files: Sequence[str], ghost_layers: int) -> Iterator[bytes]:
    """The .pvtu of pieces that have the same fields as the sample."""
    yield _HEAD % (b"PUnstructuredGrid", b"") + b'<PUnstructuredGrid GhostLevel="%d">\n' % ghost_layers
    for section, tables in _sections(sample, np.empty((0, 3))).items():
        yield b"<P%b%b>\n" % (section, _roles(tables))
        yield from (b"<PDataArray %b/>\n" % _attributes(name, table) for name, table in tables.items())
        yield b"</P%b>\n" % section
    yield from (b"<Piece Source=%b/>\n" % _quoted(file) for file in files)
    yield b"</PUnstructuredGrid>\n</VTKFile>\n"


def _sections(mesh: Mesh, points: np.ndarray) -> dict[bytes, dict[str, np.ndarray]]:
    return {
        b"Points": {"Points": points},
        b"CellData": _tables(mesh.cell_fields, len(mesh.shapes)),
        b"PointData": _tables(mesh.point_fields, len(mesh.points)),
    }


def _columns(arrays: Fields) -> dict[str, np.ndarray]:
    return {name: values[:, None] for name, values in arrays.items()}


def _roles(tables: Fields) -> bytes:
    return b"".join(b" GlobalIds=%b" % _quoted(name) for name in tables if _is_id(name, tables[name]))


def _is_id(name: str, table: np.ndarray) -> bool:
    return name in GLOBAL_IDS and table.dtype == np.int64


def _quoted(text: str) -> bytes:
    return quoteattr(text).encode("ascii", "xmlcharrefreplace")


def _written_type(table: np.ndarray) -> np.dtype:
    kind, size = table.dtype.kind, table.dtype.itemsize
    return np.dtype(f"<{kind}{8 if kind == 'f' and size != 4 else size}")


def _attributes(name: str, table: np.ndarray) -> bytes:
    own = _written_type(table)
    more = f' NumberOfComponents="{table.shape[1]}"' * (table.shape[1] > 1) + ' IdType="1"' * _is_id(
        name, table
    )
    return f'type="{_XML_KINDS[own.kind]}{8 * own.itemsize}"{more} Name='.encode() + _quoted(name)


def _data_array(name: str, table: np.ndarray, counted: bool = False) -> bytes:
    data = table.astype(_written_type(table)).tobytes()
    blocks = [zlib.compress(data[start : start + _BLOCK], 1) for start in range(0, len(data), _BLOCK)]
    header = np.array([len(blocks), _BLOCK, len(data) % _BLOCK, *map(len, blocks)], "<u8")
    attributes = _attributes(name, table) + b' NumberOfTuples="%d"' % len(table) * counted
    encoded = base64.b64encode(header.tobytes()) + base64.b64encode(b"".join(blocks))
    return b'<DataArray %b format="binary">\n%b\n</DataArray>\n' % (attributes, encoded)


def _face_stream(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Returns each polyhedron's count of faces with each face's width and points, and its length by cell."""
    assert mesh.faces
    owners, widths, nodes = mesh.faces
    own = np.flatnonzero(mesh.shapes[owners] == Shape.POLYHEDRON)
    own = own[np.argsort(owners[own], kind="stable")]
    nodes, owners, widths = nodes[rows_at(offsets(widths), own)[1]], owners[own], widths[own]
    sides = np.bincount(owners, minlength=len(mesh.shapes))
    lengths = np.bincount(owners, widths + 1, len(sides)).astype(np.int64)
    stream = np.insert(nodes.astype(np.int64), offsets(widths)[:-1], widths)
    return np.insert(stream, offsets(lengths)[:-1][sides > 0], sides[sides > 0]), lengths + (sides > 0)


def _grid(mesh: Mesh) -> tuple[np.ndarray, ...]:
    """Returns the points, VTK's type and the width of each cell, and the nodes of all cells."""
    listed, types = np.diff(mesh.indptr), mesh.shapes.astype(np.uint8)
    widths = np.where(CORNERS[types] > 0, CORNERS[types], listed)
    for (shape, width), kind in _QUADRATIC.items():
        own = (mesh.shapes == shape) & (listed == width)
        types[own], widths[own] = kind, width
    nodes = mesh.nodes[ranges(mesh.indptr[:-1], widths)].astype(np.int64)
    points = np.pad(mesh.points.astype(np.float64), ((0, 0), (0, 3 - mesh.points.shape[1])))
    return points, types, widths, nodes


def _tables(fields: Fields, count: int) -> dict[str, np.ndarray]:
    """The fields of numbers, each with a row for every cell or point. XML cannot hold control characters."""
    return {
        "".join(letter if letter.isprintable() else "_" for letter in name): values.reshape(count, width)
        for name, values in fields.items()
        if name
        and values.dtype.kind in "iuf"
        and len(values) == count
        and (width := math.prod(values.shape[1:]))
    }
