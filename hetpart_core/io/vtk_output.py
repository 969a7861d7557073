"""Writes a mesh with its fields as VTK's legacy or XML unstructured grid."""

import base64
import zlib
from collections.abc import Iterator
from urllib.parse import quote
from xml.sax.saxutils import quoteattr

import numpy as np

from hetpart_core.io.meshes.mesh import Fields, Mesh
from hetpart_core.io.meshes.shapes import CORNERS, Shape
from hetpart_core.kernels.arrays import ranges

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
_XML_KINDS = {"f": "Float", "i": "Int", "u": "UInt"}
_BLOCK = 1 << 20  # bytes that are compressed at a time
_LONGEST_NAME = 255  # in a legacy file


def legacy_pieces(mesh: Mesh) -> Iterator[bytes]:
    """Version 4.2, which every VTK reads."""
    points, types, widths, nodes = _grid(mesh)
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


def xml_pieces(mesh: Mesh) -> Iterator[bytes]:
    points, types, widths, nodes = _grid(mesh)
    yield (
        b'<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" '
        b'header_type="UInt64" compressor="vtkZLibDataCompressor">\n<UnstructuredGrid>\n'
        b'<Piece NumberOfPoints="%d" NumberOfCells="%d">\n' % (len(points), len(types))
    )
    cells = {"connectivity": nodes, "offsets": np.cumsum(widths), "types": types}
    for section, tables in (
        (b"Points", {"Points": points}),
        (b"Cells", {name: values[:, None] for name, values in cells.items()}),
        (b"CellData", _tables(mesh.cell_fields, len(types))),
        (b"PointData", _tables(mesh.point_fields, len(points))),
    ):
        yield b"<%b>\n" % section
        yield from (_data_array(name, table) for name, table in tables.items())
        yield b"</%b>\n" % section
    yield b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"


def _data_array(name: str, table: np.ndarray) -> bytes:
    kind, size = table.dtype.kind, table.dtype.itemsize
    size = 8 if kind == "f" and size != 4 else size
    data = table.astype(f"<{kind}{size}").tobytes()
    blocks = [zlib.compress(data[start : start + _BLOCK], 1) for start in range(0, len(data), _BLOCK)]
    header = np.array([len(blocks), _BLOCK, len(data) % _BLOCK, *map(len, blocks)], "<u8")
    components = f' NumberOfComponents="{table.shape[1]}"' * (table.shape[1] > 1)
    tag = (
        f'<DataArray type="{_XML_KINDS[kind]}{8 * size}" Name={quoteattr(name)}{components} format="binary">'
    )
    encoded = base64.b64encode(header.tobytes()) + base64.b64encode(b"".join(blocks))
    return b"%b\n%b\n</DataArray>\n" % (tag.encode("ascii", "xmlcharrefreplace"), encoded)


def _grid(mesh: Mesh) -> tuple[np.ndarray, ...]:
    """Return the points, VTK's type and the width of each cell, and the nodes of all cells."""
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
        "".join(letter if letter.isprintable() else "_" for letter in name): values.reshape(count, -1)
        for name, values in fields.items()
        if name and values.dtype.kind in "iuf" and values.size and len(values) == count
    }
