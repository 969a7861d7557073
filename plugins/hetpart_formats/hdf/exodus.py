"""Reads Exodus II meshes, block by block, with the fields of their first time step."""

import os
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import MAX_UNLISTED, Boundary, Mesh, Shape, read_bytes, size_fault, unpacked_name
from hetpart_formats.hdf import FREE_BYTES, MOST_COMPRESSION, coordinates, following, text_of
from hetpart_formats.joining import joined_fields
from hetpart_formats.libraries import library
from hetpart_formats.pieces import SURFACES, TOP_LAST, Cells, Fields, Piece
from hetpart_formats.records import TRUNCATED, named, whole

_SHAPES = dict.fromkeys(("SPH", "CIR"), Shape.VERTEX) | dict.fromkeys(
    ("BEA", "BAR", "TRU", "EDG"), Shape.LINE
)
_SHAPES |= {"TRI": Shape.TRIANGLE, "QUA": Shape.QUAD, "TET": Shape.TETRA, "PYR": Shape.PYRAMID}
_SHAPES |= {"WED": Shape.WEDGE, "HEX": Shape.HEXAHEDRON}
_SIDES = {  # the corners of each, in Exodus's order
    Shape.LINE: "0 1",
    Shape.TRIANGLE: "01 12 20",
    Shape.QUAD: "01 12 23 30",
    Shape.TETRA: "013 123 032 021",
    Shape.PYRAMID: "014 124 234 304 0321",
    Shape.WEDGE: "0143 1254 0352 021 345",
    Shape.HEXAHEDRON: "0154 1265 2376 0473 0321 4567",
}
_ORDERS = TOP_LAST | {(Shape.HEXAHEDRON, 27): (*TOP_LAST[Shape.HEXAHEDRON, 20], 23, 24, 25, 26, 21, 22, 20)}


def read(path: Path) -> Mesh:
    netcdf = library("netCDF4", "Exodus")
    packed = read_bytes(path) if unpacked_name(path) != path.name else None
    size = len(packed) if packed else os.path.getsize(path)
    with following("Exodus"), netcdf.Dataset(path, memory=packed) as file:
        file.set_auto_mask(False)
        claimed = sum(own.size * np.dtype(own.dtype).itemsize for own in file.variables.values())
        if claimed > (FREE_BYTES + MOST_COMPRESSION * size if file.disk_format == "HDF5" else size):
            raise InputError(f"the arrays are larger than the file; {TRUNCATED}")
        timeless = (own for own in file.variables.values() if "time_step" not in own.dimensions)
        held = sum(own.size * np.dtype(own.dtype).itemsize for own in timeless)
        if fault := size_fault(unpacked=int(held), packed=size, values=MAX_UNLISTED):
            raise InputError(fault)
        return _mesh(file.variables, {name: len(own) for name, own in file.dimensions.items()})


def _mesh(variables: Any, sizes: dict[str, int]) -> Mesh:
    axes = [variables[f"coord{axis}"][:] for axis in "xyz" if f"coord{axis}" in variables]
    points = coordinates(np.column_stack(axes) if axes else variables["coord"][:].T)
    names = (re.fullmatch(r"(?:connect|facconn)([0-9]{1,9})", name) for name in variables)
    numbers = sorted({int(name[1]) for name in names if name})
    kinds = [_connections(variables, number).elem_type.upper() for number in numbers]
    blocks, faces, sides = list[Cells](), [], _faces(variables) if "NFACED" in kinds else None
    for number, kind in zip(numbers, kinds, strict=True):
        table = whole(_connections(variables, number)[:], "the cells") - 1
        shape = (
            (SURFACES | {2: Shape.LINE}).get(table.shape[-1]) if kind[:3] == "SHE" else _SHAPES.get(kind[:3])
        )
        if kind in ("NSIDED", "NFACED"):
            cells = _listed(table, variables[f"ebepecnt{number}"][:])
        elif shape is None:
            raise InputError(
                f"Exodus's element type {named(kind)} is not supported; save the mesh as .vtu in ParaView"
            )
        else:
            cells = Cells.alike(shape, table)
        if kind == "NFACED" and sides:
            if table.min() < 0 or table.max() >= len(sides.shapes) or np.bincount(table).max() > 2:
                raise InputError("a polyhedron has a face that is not in the file, or that two others have")
            owners, own = np.repeat(np.arange(len(cells.widths)), cells.widths), sides.chosen(table)
            faces.append((owners + sum(len(block.shapes) for block in blocks), own.widths, own.nodes))
            cells = Cells.polyhedra((owners, own.widths, own.nodes), len(cells.widths), len(points))
        blocks.append(cells)
    counts = [len(block.shapes) for block in blocks]
    if sum(counts) != sizes.get("num_elem", sum(counts)):
        raise InputError(
            f"{sizes['num_elem']:,} elements are promised, but the supported blocks hold {sum(counts):,}"
        )
    cell_fields = joined_fields([_fields(variables, "elem", f"eb{number}") for number in numbers], counts)
    ids = variables["eb_prop1"][:].tolist() if "eb_prop1" in variables else []
    cell_fields.setdefault(
        "block_id", np.repeat([ids[i - 1] if 0 < i <= len(ids) else i for i in numbers], counts)
    )
    piece = Piece(points, Cells.joined(blocks).reordered(_ORDERS), cell_fields, _fields(variables, "nod", ""))
    piece.faces = tuple(map(np.concatenate, zip(*faces, strict=True))) or None  # type: ignore[assignment]
    structural = any(re.search("SHELL|BEAM|TRUSS", kind) for kind in kinds)
    boundary = None
    if "ss_prop1" in variables:
        titles = [text_of(name) for name in variables["ss_names"][:]] if "ss_names" in variables else []
        sets = [
            (tag, variables[f"elem_ss{i}"][:], variables[f"side_ss{i}"][:])
            for i, tag in enumerate(variables["ss_prop1"][:].tolist(), 1)
            if f"elem_ss{i}" in variables and f"side_ss{i}" in variables
        ]
        named_sets = {
            tag: name for tag, name in zip(variables["ss_prop1"][:].tolist(), titles, strict=False) if name
        }
        shells = np.repeat([kind[:3] == "SHE" or "SHELL" in kind for kind in kinds], counts)
        boundary = partial(_side_sets, piece, shells, sets, named_sets)
    return piece.mesh(lower="all" if structural else "free", boundary=boundary)


def _connections(variables: Any, block: int) -> Any:
    """The points of the block's cells, or else their faces."""
    return variables[f"connect{block}" if f"connect{block}" in variables else f"facconn{block}"]


def _listed(values: np.ndarray, counts: np.ndarray) -> Cells:
    widths = whole(counts, "the sizes of the cells")
    if values.ndim != 1 or widths.min() < 1 or widths.max() > len(values) or widths.sum() != len(values):
        raise InputError("the sizes of the polygons or polyhedra do not fit their lists")
    return Cells.polygons(widths, values)


def _faces(variables: Any) -> Cells:
    """Those of all blocks of faces, which polyhedra count through."""
    blocks = []
    for number in sorted(int(name[6:]) for name in variables if re.fullmatch(r"fbconn[0-9]{1,9}", name)):
        table = whole(variables[f"fbconn{number}"][:], "the faces") - 1
        widths = variables[f"fbepecnt{number}"][:] if table.ndim == 1 else np.full(len(table), table.shape[1])
        blocks.append(_listed(table.ravel(), widths))
    return Cells.joined(blocks)


def _own_sides(piece: Piece, shape: int, cells: np.ndarray, side: int) -> Cells | None:
    """That side of each polygon or polyhedron, unless one has fewer."""
    if shape == Shape.POLYGON:
        starts, widths = (
            (np.cumsum(piece.cells.widths) - piece.cells.widths)[cells],
            piece.cells.widths[cells],
        )
        ends = piece.cells.nodes[np.c_[starts + (side - 1) % widths, starts + side % widths]]
        return Cells.alike(Shape.LINE, ends) if 0 < side <= widths.min() else None
    assert piece.faces
    chosen = np.searchsorted(piece.faces[0], cells) + side - 1
    fits = side > 0 and (chosen < np.searchsorted(piece.faces[0], cells, "right")).all()
    return Cells.polygons(*piece.faces[1:]).chosen(chosen) if fits else None


def _side_sets(piece: Piece, shells: np.ndarray, sets: list[Any], names: dict[int, str]) -> Boundary:
    """Returns the corners of each side. The first two sides of a shell are the shell itself."""
    cells = piece.cells
    starts, blocks, tags = (
        np.cumsum(cells.widths) - cells.widths,
        [Cells.alike(0, np.empty((0, 1), int))],
        [0],
    )
    for tag, elements, sides in sets:
        if len(elements) != len(sides) or ((elements < 1) | (elements > len(starts))).any():
            raise InputError(f"the side set {tag} names an element that is not in the file")
        kinds = np.c_[cells.shapes[elements - 1], shells[elements - 1], sides]
        for shape, shell, side in np.unique(kinds, axis=0).tolist():
            listed = ["0123"[: Shape(shape).corners]] * 2 * shell + _SIDES.get(shape, "").split()
            own, found = elements[(kinds == (shape, shell, side)).all(axis=1)] - 1, None
            if shape in (Shape.POLYGON, Shape.POLYHEDRON):
                found = _own_sides(piece, shape, own, side)
            elif 0 < side <= len(listed):
                table = cells.nodes[starts[own, None] + list(map(int, listed[side - 1]))]
                found = Cells.polygons(np.full(len(own), table.shape[1]), table.ravel())
            if not found:
                raise InputError(f"the side set {tag} names the side {side} of a {Shape(shape).name.lower()}")
            blocks.append(found)
            tags.append(tag)
    return Boundary(*Cells.joined(blocks), np.repeat(tags, [len(own.shapes) for own in blocks]), names)


def _fields(variables: Any, owner: str, block: str) -> Fields:
    fields = {}
    for i, name in enumerate(variables[f"name_{owner}_var"][:] if f"name_{owner}_var" in variables else ()):
        if (own := variables.get(f"vals_{owner}_var{i + 1}{block}")) is not None and len(own):
            fields[text_of(name)] = own[0]
        elif (own := variables.get(f"vals_{owner}_var")) is not None and len(own):
            fields[text_of(name)] = own[0, i] if own.ndim == 3 else own[0]
    return fields
