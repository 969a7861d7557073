"""Takes a piece's cells out of a mesh, with their points, their fields and their share of the boundary."""

from typing import NamedTuple

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.io.meshes.holders import holders
from hetpart_core.io.meshes.mesh import Fields, Mesh, check_points
from hetpart_core.io.meshes.shapes import CORNERS, DIMENSIONS
from hetpart_core.kernels.arrays import frozen, offsets, ranges, rows_at
from hetpart_core.kernels.buckets import Buckets, bucket
from hetpart_core.model.ghosts import Numbering

Arrays = dict[str, np.ndarray]


class Submesh(NamedTuple):
    mesh: Mesh  # with local numbers
    cells: np.ndarray  # their numbers in the whole, as are the next
    points: np.ndarray
    boundary: Arrays


class MeshSplitter:
    """Setting it up takes time linear in the mesh, and each piece then takes time linear in the piece."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.numbering = mesh, Numbering(len(mesh.points))
        self.boundary = mesh.boundary() if mesh.boundary else None
        if mesh.faces:
            self.faces = bucket(frozen(mesh.faces[0], np.int32), len(mesh.shapes))
            self.face_indptr = offsets(mesh.faces[1])
        if self.boundary:
            shapes, widths, nodes, tags, _ = self.boundary
            if not len(shapes) == len(widths) == len(tags) or widths.sum() != len(nodes):
                raise InputError("the boundary's shapes, widths, points and tags do not agree in number")
            self.side_indptr = offsets(widths)
            check_points(self.side_indptr, nodes, len(mesh.points), "boundary face")
            self.sides, self.point_tags = self._sides_by_cell(), self._tags_by_point()

    def submesh(self, cells: np.ndarray, first_points: np.ndarray) -> Submesh:
        """The piece's points start with the `first_points`, and its others follow in ascending order."""
        mesh = self.mesh
        indptr, places = rows_at(mesh.indptr, cells)
        points = self.numbering.extended(first_points, nodes := mesh.nodes[places])
        faces = None
        if mesh.faces:
            owners, own = _members(self.faces, cells)
            starts, places = rows_at(self.face_indptr, own)
            faces = owners, np.diff(starts), self.numbering.of(points, mesh.faces[2][places])
        part = Mesh(
            mesh.points[points],
            mesh.shapes[cells],
            indptr,
            self.numbering.of(points, nodes),
            _taken(mesh.cell_fields, len(mesh.shapes), cells),
            _taken(mesh.point_fields, len(mesh.points), points),
            faces=faces,
            cell_labels=None if mesh.cell_labels is None else mesh.cell_labels[cells],
            point_labels=None if mesh.point_labels is None else mesh.point_labels[points],
        )
        return Submesh(part, cells, points, self._boundary(cells, points))

    def _sides_by_cell(self) -> Buckets:
        """A face between two cells belongs to both."""
        assert self.boundary
        shapes, widths, nodes = self.boundary[:3]
        sides = np.flatnonzero(widths)
        corners = np.minimum(widths, np.where(CORNERS[shapes], CORNERS[shapes], widths))[sides]
        sets = offsets(corners), nodes[ranges(self.side_indptr[sides], corners)]
        given = (
            (self.mesh.indptr, self.mesh.nodes),
            np.arange(len(self.mesh.shapes)),
            sets,
            len(self.mesh.points),
        )
        first = holders(*given)
        cells, sides = np.c_[first, holders(*given, first)].ravel(), np.repeat(sides, 2).astype(np.uint32)
        return bucket(frozen(cells[cells >= 0], np.int32), len(self.mesh.shapes), sides[cells >= 0])

    def _tags_by_point(self) -> tuple[np.ndarray, np.ndarray]:
        """A piece may touch a boundary in a point without having any of its faces."""
        assert self.boundary
        shapes, widths, nodes, tags, _ = self.boundary
        kinds, kind = np.unique(tags, return_inverse=True)
        faces = np.repeat(DIMENSIONS[shapes] == DIMENSIONS[shapes].max(initial=0), widths)
        points, kind = np.divmod(
            np.unique((nodes * np.int64(len(kinds)) + np.repeat(kind, widths))[faces]), len(kinds) or 1
        )
        return offsets(np.bincount(points, minlength=len(self.mesh.points))), kinds[kind].astype(np.int64)

    def _boundary(self, cells: np.ndarray, points: np.ndarray) -> Arrays:
        if not self.boundary:
            return {}
        shapes, _, nodes, tags, names = self.boundary
        holding, sides = _members(self.sides, cells)
        indptr, places = rows_at(self.side_indptr, sides)
        starts, marks = rows_at(self.point_tags[0], points)
        return {
            "boundary_cells": holding,
            "boundary_shapes": shapes[sides].astype(np.uint8),
            "boundary_tags": tags[sides].astype(np.int64),
            "boundary_indptr": indptr,
            "boundary_points": self.numbering.of(points, nodes[places]),
            "point_tag_indptr": starts,
            "point_tags": self.point_tags[1][marks],
            "tags": np.array(list(names), np.int64),
            "tag_names": np.array(list(names.values()), str),
        }


def _members(buckets: Buckets, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the items of the chosen buckets, after the place of each one's bucket among those."""
    indptr, places = rows_at(buckets.first, chosen)
    return np.repeat(np.arange(len(chosen), dtype=np.int32), np.diff(indptr)), buckets.items[places].astype(
        np.int64
    )


def _taken(fields: Fields, count: int, rows: np.ndarray) -> Arrays:
    arrays = {name: np.asarray(values) for name, values in fields.items()}
    return {
        name: own[rows]
        for name, own in arrays.items()
        if own.shape[:1] == (count,) and own.dtype.kind in "biufc"
    }
