"""Turns a mesh's cells into pixels: the faces that are seen from outside, or a plane's section."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hetpart_core.io.meshes.mesh import Mesh
from hetpart_core.io.meshes.shapes import DIMENSIONS, Shape
from hetpart_core.kernels.arrays import frozen, next_in_row, offsets, rows_at
from hetpart_core.kernels.jit import kernel, rare
from hetpart_core.kernels.types import Float64Table, Int32s, Int32Table, Int64s

CELLS_AT_A_TIME = 1 << 18
LAMP = -0.35, 0.55, 0.76  # to the right, up, and towards the viewer


class Polygons(NamedTuple):
    indptr: Int64s
    nodes: Int32s
    cells: Int32s  # that of each polygon


class Canvas(NamedTuple):
    """By pixel, of the nearest polygon."""

    depth: Float64Table
    cell: Int32Table  # -1 where there is none
    point: Int32Table  # its nearest corner
    light: Float64Table  # from 0 to 1


def polygons_of(mesh: Mesh, cells: np.ndarray) -> Iterator[Polygons]:
    """Yields the faces of these cells in batches. A flat cell is its own face."""

    def listed(indptr: np.ndarray, nodes: np.ndarray, owners: np.ndarray) -> Polygons:
        return Polygons(frozen(indptr, np.int64), frozen(nodes, np.int32), frozen(owners, np.int32))

    indptr, corners = mesh.corners()
    for start in range(0, len(cells), CELLS_AT_A_TIME):
        batch = cells[start : start + CELLS_AT_A_TIME]
        starts, places = rows_at(indptr, flat := batch[DIMENSIONS[mesh.shapes[batch]] == 2])
        yield listed(starts, corners[places], flat)
        for shape in (Shape.TETRA, Shape.PYRAMID, Shape.WEDGE, Shape.HEXAHEDRON):
            own, faces = batch[mesh.shapes[batch] == shape], shape.faces.split()
            nodes = corners[indptr[own, None] + [int(corner) for face in faces for corner in face]]
            widths = np.tile([len(face) for face in faces], len(own))
            yield listed(offsets(widths), nodes.ravel(), np.repeat(own, len(faces)))
    if mesh.faces:
        owners, widths, nodes = mesh.faces
        shown = np.zeros(len(mesh.shapes), bool)
        shown[cells] = mesh.shapes[cells] == Shape.POLYHEDRON
        starts, places = rows_at(offsets(widths), own := np.flatnonzero(shown[owners]))
        yield listed(starts, nodes[places], owners[own])


def section(
    mesh: Mesh, points: np.ndarray, axis: int, level: float
) -> tuple[np.ndarray, Polygons, np.ndarray]:
    """Returns the plane's points, its triangles, and for each of those points the nearest one of the mesh.

    Two edges of a face cross the plane. They and the middle of the cell's section make a triangle.
    """
    height = points[:, axis] - level
    above = height > 0 if height[mesh.nodes].max() > 0 else height >= 0
    some, every = (
        combine.reduceat(above[mesh.nodes], mesh.indptr[:-1]) for combine in (np.logical_or, np.logical_and)
    )
    edges = [np.empty((0, 3), np.int32)]
    for indptr, tails, cells in polygons_of(
        mesh, np.flatnonzero(some & ~every & (DIMENSIONS[mesh.shapes] == 3))
    ):
        heads = next_in_row(indptr, tails)
        edges.append(np.c_[tails, heads, np.repeat(cells, np.diff(indptr))][above[tails] != above[heads]])
    tails, heads, cells = np.concatenate(edges).T
    along, flat = height[tails] / (height[tails] - height[heads]), np.delete(points, axis, axis=1)
    ends = flat[tails] + along[:, None] * (flat[heads] - flat[tails])
    cut, own = np.unique(cells, return_inverse=True)
    middles = np.column_stack([np.bincount(own, column) / np.bincount(own) for column in ends.T])
    pairs = np.arange(0, len(ends), 2)
    nodes = np.c_[pairs, pairs + 1, len(ends) + own[pairs]].ravel()
    nearest = np.where(along < 0.5, tails, heads)
    nearest = np.append(nearest, nearest[np.unique(own, return_index=True)[1]])
    triangles = Polygons(
        frozen(3 * np.arange(len(pairs) + 1)), frozen(nodes, np.int32), frozen(cut[own[pairs]], np.int32)
    )
    return np.vstack([ends, middles.reshape(-1, 2)]), triangles, nearest


def painted(points: np.ndarray, polygons: Iterable[Polygons], shape: tuple[int, int]) -> Canvas:
    """The points are in pixels, and have their distance towards the viewer as a third column."""
    cell, point = np.full((2, *shape), -1, np.int32)
    canvas = Canvas(np.full(shape, -np.inf), cell, point, np.ones(shape))
    for batch in polygons:
        _paint(frozen(points, np.float64), batch, canvas)
    return canvas


@rare
@kernel
def _paint(points: Float64Table, polygons: Polygons, canvas: Canvas) -> None:
    """Draws each polygon as a fan of triangles into a depth buffer."""
    width, height = canvas.depth.shape
    for polygon in range(len(polygons.cells)):
        a = polygons.nodes[polygons.indptr[polygon]]
        x, y, z = points[a, 0], points[a, 1], points[a, 2]
        for place in range(polygons.indptr[polygon] + 1, polygons.indptr[polygon + 1] - 1):
            b, c = polygons.nodes[place], polygons.nodes[place + 1]
            bx, by, bz = points[b, 0] - x, points[b, 1] - y, points[b, 2] - z
            cx, cy, cz = points[c, 0] - x, points[c, 1] - y, points[c, 2] - z
            left, right = max(x + min(bx, cx, 0.0), 0.0), min(x + max(bx, cx, 0.0), width - 1.0)
            bottom, top = max(y + min(by, cy, 0.0), 0.0), min(y + max(by, cy, 0.0), height - 1.0)
            area = bx * cy - by * cx
            if not (left <= right and bottom <= top and abs(area) > 1e-12):
                continue
            nx, ny = (by * cz - bz * cy) / area, (bz * cx - bx * cz) / area
            light = (LAMP[0] * nx + LAMP[1] * ny + LAMP[2]) / np.sqrt(nx * nx + ny * ny + 1)
            for i in range(int(np.ceil(left)), int(right) + 1):
                for j in range(int(np.ceil(bottom)), int(top) + 1):
                    u, v = ((i - x) * cy - (j - y) * cx) / area, ((j - y) * bx - (i - x) * by) / area
                    if min(u, v, 1 - u - v) >= -1e-9 and z + u * bz + v * cz > canvas.depth[i, j] + 1e-6:
                        canvas.depth[i, j], canvas.light[i, j] = z + u * bz + v * cz, max(light, 0.0)
                        canvas.cell[i, j] = polygons.cells[polygon]
                        canvas.point[i, j] = a if 1 - u - v >= max(u, v) else b if u >= v else c
