"""Reads XDMF, and meshio's HMF, which has the same topologies.

Several grids are one mesh. They may be its pieces, or repeat some of its cells and faces to give them values.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import Mesh, Shape, size_fault, warn
from hetpart_formats.hdf import array, coordinates, member, opened, text_of
from hetpart_formats.hdf.xdmf_items import MOST_STEPS, Document, dimensions, stated
from hetpart_formats.joining import joined_fields, welded, without_repeats
from hetpart_formats.pieces import Cells, Fields, Piece, grid_points, regular_points
from hetpart_formats.records import count_of, named, whole
from hetpart_formats.typed_cells import typed_cells

_NAMES = {
    Shape.VERTEX: "polyvertex",
    Shape.LINE: "polyline edge",
    Shape.POLYGON: "polygon",
    Shape.TRIANGLE: "triangle tri",
    Shape.QUAD: "quadrilateral quad",
    Shape.TETRA: "tetrahedron tet",
    Shape.PYRAMID: "pyramid",
    Shape.WEDGE: "wedge",
    Shape.HEXAHEDRON: "hexahedron hex",
}
_SHAPES = {name: shape for shape, names in _NAMES.items() for name in names.split()}
_MIXED = {
    Shape.VERTEX: {1: 0},
    Shape.LINE: {2: 0, 34: 3},
    Shape.POLYGON: {3: 0},
    Shape.TRIANGLE: {4: 3, 36: 6},
    Shape.QUAD: {5: 4, 35: 9, 37: 8},
    Shape.TETRA: {6: 4, 38: 10},
    Shape.PYRAMID: {7: 5, 39: 13},
    Shape.WEDGE: {8: 6, 40: 15, 41: 18},
    Shape.HEXAHEDRON: {9: 8, 48: 20, 49: 24, 50: 27, 51: 64, 52: 125, 53: 216},
}
_TYPES = {code: (shape, width) for shape, widths in _MIXED.items() for code, width in widths.items()}


def read(path: Path) -> Mesh:
    document = Document(path)
    seen: set[Element] = set()
    on_points: list[list[Piece]] = []
    held = 0
    for domain in document.children(document.root, "Domain"):
        for grid in _grids(document, domain, seen, 0):
            piece = _piece(document, grid)
            held += piece.cells.nodes.nbytes
            if fault := size_fault(unpacked=held):  # any number of grids may refer to one array
                raise InputError(fault)
            same = (
                own
                for own in on_points
                if own[0].points is piece.points or np.array_equal(own[0].points, piece.points)
            )
            if (pieces := next(same, None)) is None:
                on_points.append(pieces := [])
            pieces.append(piece)
    if not on_points:
        raise InputError("the XDMF file has no grid")
    return welded(list(map(_overlaid, on_points)), repeats=True).mesh()


def read_hmf(path: Path) -> Mesh:
    with opened(path, "HMF") as file:
        grid = member(file, "domain/grid")
        names = [name for name in grid if name.startswith("Topology")]
        blocks = [
            _uniform(text_of(grid[name].attrs["TopologyType"]).lower(), array(grid, name), 0)
            for name in names
        ]
        fields = [
            {name: array(own, name) for name in own}
            for own in (grid.get(f"{of}Attributes", {}) for of in ("Cell", "Node"))
        ]
        return Piece(coordinates(array(grid, "Geometry")), Cells.joined(blocks), fields[0], fields[1]).mesh()


def _grids(document: Document, parent: Element, seen: set[Element], depth: int) -> Iterator[Element]:
    """Of a series in time, only the first step."""
    if depth > MOST_STEPS:
        raise InputError(f"grids may nest {MOST_STEPS} deep at most")
    for grid in document.children(parent, "Grid"):
        if grid not in seen:
            seen.add(grid)
            kind = stated(grid, "GridType", default="uniform")
            if kind in ("collection", "tree"):
                yield from _grids(document, grid, seen, depth + 1)
            elif kind == "uniform":
                yield grid
            elif kind != "subset":
                raise InputError(f"a grid of the type {named(kind)} is not supported")
        if stated(parent, "CollectionType") == "temporal":
            return


def _overlaid(pieces: list[Piece]) -> Piece:
    """Grids on the same points."""
    first, rest = pieces[0], []
    for piece in pieces[1:]:
        first.point_fields = piece.point_fields | first.point_fields
        if all(map(np.array_equal, first.cells, piece.cells)):
            first.cell_fields = piece.cell_fields | first.cell_fields
        else:
            rest.append(piece)
    if not rest:
        return first
    fields = joined_fields(
        [own.cell_fields for own in (first, *rest)], [len(own.cells.shapes) for own in (first, *rest)]
    )
    return without_repeats(
        replace(first, cells=Cells.joined([own.cells for own in (first, *rest)]), cell_fields=fields)
    )


def _piece(document: Document, grid: Element) -> Piece:
    def only(parent: Element, tag: str) -> Element:
        if len(found := list(document.children(parent, tag))) != 1:
            raise InputError(f"a {parent.tag} has {len(found)} of {tag}, and needs one")
        return found[0]

    topology, geometry = only(grid, "Topology"), only(grid, "Geometry")
    kind, extent = stated(topology, "TopologyType", "Type"), []
    if "Order" in topology.attrib:
        raise InputError("a Topology with an Order is not supported; save the mesh as .vtu")
    if kind.endswith("mesh"):
        listed = topology.get("Dimensions") or topology.get("NumberOfElements", "")
        extent = [count_of(word, "a dimension") for word in listed.split()][::-1]
    points = _points(
        stated(geometry, "GeometryType", "Type", default="xyz"),
        list(map(document.array, document.children(geometry, "DataItem"))),
        extent,
    )
    if kind.endswith("mesh"):
        if math.prod(extent) != len(points):
            raise InputError(f"the Dimensions of the Topology do not give the {len(points):,} points")
        cells = Cells.grid(extent)
    else:
        values = whole(document.array(only(topology, "DataItem")), "the Topology")
        width = count_of(topology.get("NodesPerElement", "0"), "NodesPerElement")
        cells = (
            typed_cells(values.ravel(), _TYPES, "XDMF") if kind == "mixed" else _uniform(kind, values, width)
        )
        if base := count_of(topology.get("BaseOffset", "0"), "BaseOffset"):
            cells = cells._replace(nodes=cells.nodes - base)
        promised = (
            [count_of(topology.get("NumberOfElements"), "NumberOfElements")]
            if "NumberOfElements" in topology.attrib
            else dimensions(topology)
        )
        if promised and promised[0] not in (len(cells.shapes), values.size):
            raise InputError(f"the Topology promises {promised[0]:,} cells, but has {len(cells.shapes):,}")
    fields: dict[str, Fields] = {"cell": {}, "node": {}}
    for attribute in document.children(grid, "Attribute"):
        centre, items = (
            stated(attribute, "Center", default="node"),
            list(document.children(attribute, "DataItem")),
        )
        if (
            centre in fields
            and len(items) == 1
            and stated(items[0], "ItemType", default="uniform") == "uniform"
        ):
            try:
                values, count = document.array(items[0]), len(points if centre == "node" else cells.shapes)
                fields[centre][attribute.get("Name", "")] = values.ravel() if values.size == count else values
            except InputError as error:
                warn(f"{document.path}: {error}; the field {named(attribute.get('Name', ''))} is left out")
    return Piece(points, cells, fields["cell"], fields["node"])


def _uniform(kind: str, values: np.ndarray, width: int) -> Cells:
    name, _, order = kind.partition("_")
    if name not in _SHAPES or not re.fullmatch(r"[0-9]{0,4}", order):
        raise InputError(f"the topology {named(kind)} is not supported; save the mesh as .vtu")
    shape = _SHAPES[name]
    width = int(order or 0) or width or (values.shape[1] if values.ndim == 2 else shape.corners)
    if not 0 < width <= max(values.size, 27) or values.size % width:
        raise InputError(f"the {values.size:,} numbers of the topology {named(kind)} do not make whole cells")
    return Cells.alike(shape, whole(values, "the Topology").reshape(-1, width))


def _points(kind: str, items: list[np.ndarray], extent: list[int]) -> np.ndarray:
    flat = [item.ravel() for item in items]
    if kind in ("x", "xy", "xyz") and len(items) == 1:
        width = items[0].shape[1] if items[0].ndim == 2 and items[0].shape[1] in (2, 3) else len(kind)
        if not items[0].size % width:
            return items[0] if items[0].shape[1:] == (width,) else items[0].reshape(-1, width)
    elif kind in ("x_y", "x_y_z") and len({len(axis) for axis in flat}) == 1:
        return np.column_stack(flat)
    elif kind in ("vxvy", "vxvyvz") and len(items) in (2, 3):
        return grid_points(flat, 0)
    elif kind in ("origin_dxdy", "origin_dxdydz") and len(items) == 2 and extent:
        return regular_points(extent, flat[0][::-1], flat[1][::-1], 0)
    raise InputError(f"the geometry {named(kind)} is not supported, or its data do not fit it")
