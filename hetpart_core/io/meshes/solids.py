"""Finds the tetrahedra, pyramids, wedges and hexahedra among cells that are known by their faces."""

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.io.meshes.mesh import Faces
from hetpart_core.io.meshes.shapes import Shape
from hetpart_core.kernels.arrays import next_in_row, offsets, ranges

Cells = tuple[np.ndarray, np.ndarray, np.ndarray]  # the shape and the width of each, and all their points

# The triangles and the quadrilaterals around each shape, and the corners of its base.
_SIDES = {
    Shape.TETRA: (4, 0, 3),
    Shape.PYRAMID: (4, 1, 4),
    Shape.WEDGE: (2, 3, 3),
    Shape.HEXAHEDRON: (0, 6, 4),
}


def polyhedra(faces: Faces, count: int, points: int) -> Cells:
    """Returns so many polyhedra, each with the points of its faces in ascending order."""
    owners, widths, nodes = faces
    if len(nodes) and (min(nodes.min(), owners.min()) < 0 or nodes.max() >= points or owners.max() >= count):
        raise InputError("a face names a point or a cell that is not in the file")
    keys = np.sort(np.repeat(owners.astype(np.int64), widths) * points + nodes)
    cells, nodes = np.divmod(keys[np.diff(keys, prepend=-1) > 0], max(points, 1))
    return np.full(count, Shape.POLYHEDRON, np.uint8), np.bincount(cells, minlength=count), nodes


def solids(faces: Faces, count: int, points: np.ndarray) -> Cells:
    """Returns the cells with their shapes; any other is a polyhedron. A face may run either way round."""
    shapes, sizes, listed = polyhedra(faces, count, len(points))
    owners, widths, nodes = faces
    by_cell, sides = np.argsort(owners, kind="stable"), np.bincount(owners, minlength=count)
    first_face, face_starts = offsets(sides), offsets(widths)
    triangles, quads = (np.bincount(owners[widths == width], minlength=count) for width in (3, 4))
    following = next_in_row(face_starts, nodes)
    starts = np.cumsum(sizes) - sizes
    for shape, (three, four, width) in _SIDES.items():
        fitting = (triangles == three) & (quads == four) & (sides == three + four)
        if not len(own := np.flatnonzero(fitting & (sizes == shape.corners))):
            continue
        around = by_cell[first_face[own, None] + np.arange(three + four)]
        bottom = around[np.arange(len(own)), (widths[around] == width).argmax(axis=1)]
        base = nodes[face_starts[bottom, None] + np.arange(width)]
        edges = ranges(face_starts[around.ravel()], widths[around.ravel()]).reshape(len(own), -1)
        top = _above(base[:, : shape.corners - width], base, nodes[edges], following[edges])
        corners = _upright(base, top, points)
        proper = (np.sort(corners) == listed[starts[own, None] + np.arange(shape.corners)]).all(axis=1)
        shapes[own[proper]] = shape
        listed[starts[own[proper], None] + np.arange(shape.corners)] = corners[proper]
    return shapes, sizes, listed


def _above(feet: np.ndarray, base: np.ndarray, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """The other end of the edge that leaves the base at each of the feet. Each row is a cell."""
    rising = np.zeros(tails.shape, bool)
    for corner in base.T:
        rising ^= (tails == corner[:, None]) ^ (heads == corner[:, None])
    rows, top = np.arange(len(base)), []
    for foot in feet.T:
        edge = (rising & ((tails == foot[:, None]) | (heads == foot[:, None]))).argmax(axis=1)
        top.append(tails[rows, edge] + heads[rows, edge] - foot)
    return np.column_stack(top)


def _upright(base: np.ndarray, top: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The corners, with the base running anticlockwise as seen from the top."""
    with np.errstate(all="ignore"):
        normals = np.cross(points[base[:, 2]] - points[base[:, 0]], points[base[:, -1]] - points[base[:, 1]])
        rise = points[top].mean(axis=1) - points[base].mean(axis=1)
        turned = np.einsum("ij,ij->i", normals, rise)[:, None] < 0
    return np.hstack([np.where(turned, ring[:, ::-1], ring) for ring in (base, top)])
