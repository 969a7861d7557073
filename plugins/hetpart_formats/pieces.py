"""Blocks of cells, and pieces of a mesh that have points of their own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import Mesh, Shape, make_mesh, polyhedra, ranges, size_fault

Faces = tuple[np.ndarray, np.ndarray, np.ndarray]  # the cell and the width of each, and all their points
Fields = dict[str, np.ndarray]

SOLIDS = {
    4: Shape.TETRA,
    10: Shape.TETRA,
    5: Shape.PYRAMID,
    13: Shape.PYRAMID,
    6: Shape.WEDGE,
    15: Shape.WEDGE,
}
SOLIDS |= dict.fromkeys((8, 20, 27), Shape.HEXAHEDRON)
SURFACES = {3: Shape.TRIANGLE, 6: Shape.TRIANGLE, 4: Shape.QUAD, 8: Shape.QUAD, 9: Shape.QUAD}
# VTK's order of points, for the many formats that list the upright edges of a cell before those of its top.
TOP_LAST = {
    (Shape.WEDGE, 15): (*range(9), 12, 13, 14, 9, 10, 11),
    (Shape.WEDGE, 18): (*range(9), 12, 13, 14, 9, 10, 11, 15, 16, 17),
    (Shape.HEXAHEDRON, 20): (*range(12), 16, 17, 18, 19, 12, 13, 14, 15),
    (Shape.HEXAHEDRON, 27): (*range(12), 16, 17, 18, 19, 12, 13, 14, 15, 24, 22, 21, 23, 20, 25, 26),
}


class Cells(NamedTuple):
    shapes: np.ndarray
    widths: np.ndarray
    nodes: np.ndarray

    @classmethod
    def alike(cls, shape: int, table: np.ndarray) -> "Cells":
        return cls(np.full(len(table), shape, np.uint8), np.full(len(table), table.shape[1]), table.ravel())

    @classmethod
    def joined(cls, blocks: Sequence["Cells"]) -> "Cells":
        if not blocks:
            raise InputError("the mesh has no cells")
        return blocks[0] if len(blocks) == 1 else cls(*map(np.concatenate, zip(*blocks, strict=True)))

    @classmethod
    def polygons(cls, widths: np.ndarray, nodes: np.ndarray) -> "Cells":
        kinds = np.array(
            [Shape.VERTEX, Shape.VERTEX, Shape.LINE, Shape.TRIANGLE, Shape.QUAD, Shape.POLYGON], "u1"
        )
        return cls(kinds[np.minimum(widths, 5)], widths, nodes)

    @classmethod
    def by_width(cls, shapes: Mapping[int, Shape], widths: np.ndarray, nodes: np.ndarray) -> "Cells":
        found = np.empty(len(widths), np.uint8)
        for width in np.unique(widths).tolist():
            if width not in shapes:
                raise InputError(f"a cell of {width} points is not supported")
            found[widths == width] = shapes[width]
        return cls(found, widths, nodes)

    @classmethod
    def polyhedra(cls, faces: Faces, count: int, points: int) -> "Cells":
        return cls(*polyhedra(faces, count, points))

    @classmethod
    def grid(cls, extent: Sequence[int]) -> "Cells":
        """Of so many points along each axis, of which the first runs fastest."""
        sides = [side for side in extent if side != 1]
        if not 0 < len(sides) <= 3 or not all(sides):
            raise InputError("the mesh has no cells")
        steps = [math.prod(sides[:axis]) for axis in range(len(sides))]
        firsts = np.arange(math.prod(sides), dtype=np.int32).reshape(sides[::-1])[(slice(-1),) * len(sides)]
        corners = [0, 1] if len(sides) == 1 else [0, 1, 1 + steps[1], steps[1]]
        corners += [corner + steps[2] for corner in corners] if len(sides) == 3 else []
        shape = (Shape.LINE, Shape.QUAD, Shape.HEXAHEDRON)[len(sides) - 1]
        return cls.alike(shape, firsts.reshape(-1, 1) + np.array(corners, np.int32))

    def reordered(self, orders: Mapping[tuple[Shape, int], Sequence[int]]) -> "Cells":
        nodes, starts = self.nodes, np.cumsum(self.widths) - self.widths
        for (shape, width), order in orders.items():
            if len(own := starts[(self.shapes == shape) & (self.widths == width), None]):
                nodes = nodes.copy() if nodes is self.nodes else nodes
                nodes[own + np.arange(width)] = nodes[own + order]
        return self._replace(nodes=nodes)

    def chosen(self, cells: np.ndarray) -> "Cells":
        starts = np.cumsum(self.widths) - self.widths
        return Cells(
            self.shapes[cells], self.widths[cells], self.nodes[ranges(starts[cells], self.widths[cells])]
        )


def at_next_corner(values: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """From a value for each corner of faces with these widths, that of the corner after it in its face."""
    ends, following = np.cumsum(widths), np.roll(values, -1, axis=0)
    following[ends - 1] = values[ends - widths]
    return following


@dataclass
class Piece:
    points: np.ndarray
    cells: Cells
    cell_fields: Fields = field(default_factory=dict)
    point_fields: Fields = field(default_factory=dict)
    faces: Faces | None = None

    def __post_init__(self) -> None:
        """Fields of another length are left out. No cell may reach into the points of the next piece."""
        (shapes, widths, nodes), points = self.cells, len(self.points)
        if len(shapes) != len(widths) or widths.min(initial=0) < 0 or widths.sum() != len(nodes):
            raise InputError(
                "the cells' types, sizes and points do not agree in number; is the file truncated?"
            )
        if nodes.min(initial=0) < 0 or nodes.max(initial=-1) >= points:
            cell = np.searchsorted(np.cumsum(widths), ((nodes < 0) | (nodes >= points)).argmax(), "right")
            raise InputError(f"cell {cell} has a point that is none of the {points:,} in the file")
        self.cell_fields = _fitting(self.cell_fields, len(shapes))
        self.point_fields = _fitting(self.point_fields, points)

    def mesh(self, **options: Any) -> Mesh:
        with np.errstate(invalid="ignore"):
            points = np.asarray(self.points, np.float64)
        return make_mesh(
            points, *self.cells, self.cell_fields, self.point_fields, faces=self.faces, **options
        )

    def chosen(self, kept: np.ndarray) -> "Piece":
        faces = self.faces
        if faces:
            own = kept[faces[0]]
            faces = (np.cumsum(kept) - 1)[faces[0][own]], faces[1][own], faces[2][np.repeat(own, faces[1])]
        fields = {name: values[kept] for name, values in self.cell_fields.items()}
        return replace(self, cells=self.cells.chosen(np.flatnonzero(kept)), cell_fields=fields, faces=faces)


def _fitting(fields: Fields, count: int) -> Fields:
    return {
        name: values[:, 0] if values.shape[1:] == (1,) else values
        for name, values in fields.items()
        if values.shape[:1] == (count,) and values.dtype.kind in "iuf"
    }


def grid_points(axes: Sequence[np.ndarray], listed: int) -> np.ndarray:
    if fault := size_fault(math.prod(map(len, axes)), listed):
        raise InputError(fault)
    return np.column_stack([along.ravel() for along in np.meshgrid(*axes[::-1], indexing="ij")[::-1]])


def regular_points(extent: Sequence[int], origin: np.ndarray, spacing: np.ndarray, listed: int) -> np.ndarray:
    if fault := size_fault(max(math.prod(extent), *extent), listed):
        raise InputError(fault)
    if not len(extent) <= min(len(origin), len(spacing)):
        raise InputError("the origin and the spacing need a value for each axis")
    with np.errstate(all="ignore"):
        return grid_points(
            [origin[i] + spacing[i] * np.arange(float(side)) for i, side in enumerate(extent)], listed
        )
