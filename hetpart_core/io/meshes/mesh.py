"""A mesh as the readers hand it over: the cells in the order of the file, and those of the boundary apart."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from hetpart_core.errors import InputError, suggest, warn
from hetpart_core.io.meshes.shapes import CORNERS, DIMENSIONS, Shape
from hetpart_core.kernels.arrays import frozen, offsets, ranges
from hetpart_core.model.arrays import checked_weights, numbers

Fields = Mapping[str, np.ndarray]
Faces = tuple[np.ndarray, np.ndarray, np.ndarray]  # the cell and the width of each, and all their points
Lower = Literal["none", "free", "all"]


class Boundary(NamedTuple):
    """The faces, edges and points that a file marks, in the form of cells, and the tag of each."""

    shapes: np.ndarray
    widths: np.ndarray
    nodes: np.ndarray
    tags: np.ndarray
    names: Mapping[int, str] = {}  # by tag


@dataclass(frozen=True, eq=False)
class Mesh:
    """What `make_mesh` gives a reader to return. Cell c has the points `nodes[indptr[c]:indptr[c + 1]]`."""

    points: np.ndarray  # without columns where a file has no coordinates
    shapes: np.ndarray
    indptr: np.ndarray
    nodes: np.ndarray
    cell_fields: Fields
    point_fields: Fields
    weighted: bool = False  # the cell fields `work` and `size` count unasked
    periodic: tuple[np.ndarray, ...] = ()  # for each periodic map, rows of a point and its image
    faces: Faces | None = None  # of the polyhedra
    cell_labels: np.ndarray | None = None  # the file's own numbers or names
    point_labels: np.ndarray | None = None
    boundary: Callable[[], Boundary] | None = None  # which only `split` calls

    @cached_property
    def dimension(self) -> int:
        """The highest of any cell."""
        return int(DIMENSIONS[self.shapes].max())

    def corners(self) -> tuple[np.ndarray, np.ndarray]:
        """`indptr` and `nodes` without the further points of high-order cells."""
        return _corners(self.shapes, self.indptr, self.nodes)

    def _field(self, name: str, nodal: bool) -> tuple[str, np.ndarray, bool]:
        """Its exact name, its values, and whether it is for the points or cells that were asked for."""
        own, other = (self.point_fields, self.cell_fields) if nodal else (self.cell_fields, self.point_fields)
        known = [*own, *other]
        matches = [name] if name in known else [key for key in known if key.lower() == name.lower()]
        if len(set(matches)) != 1:
            raise InputError(f"the mesh has no field {name!r}; {suggest(name, map(_printable, known))}")
        name = matches[0]
        count, owner = self._owners((name in own) == nodal)
        values = numbers(own[name] if name in own else other[name], f"the field {name!r}")
        if values.size != count:
            raise InputError(f"the field {name!r} has shape {values.shape}, but needs one value a {owner}")
        return name, values.ravel(), name in own

    def _owners(self, of_points: bool) -> tuple[int, str]:
        return (len(self.points), "point") if of_points else (len(self.shapes), "cell")

    def labels(self, name: str, nodal: bool) -> np.ndarray:
        """A field for the points or the cells. Labels cannot be averaged, so one of the others is refused."""
        name, values, is_own = self._field(name, nodal)
        if not is_own:
            raise InputError(
                f"the field {name!r} is by {self._owners(not nodal)[1]}, and not by {self._owners(nodal)[1]}"
            )
        return values

    def weights(self, name: str, nodal: bool) -> np.ndarray:
        """A field for the points or the cells. A field of the others is averaged."""
        name, values, is_own = self._field(name, nodal)
        of_points = is_own == nodal
        count, owner = self._owners(of_points)
        values = checked_weights(values, count, f"the field {name!r}", owner)
        if is_own:
            return values
        widths = np.diff(self.indptr)
        if of_points:
            return np.add.reduceat(values[self.nodes], self.indptr[:-1]) / widths
        sums = np.bincount(self.nodes, np.repeat(values, widths), len(self.points))
        return sums / np.maximum(np.bincount(self.nodes, minlength=len(self.points)), 1)


def make_mesh(
    points: np.ndarray,
    shapes: np.ndarray,
    widths: np.ndarray,
    nodes: np.ndarray,
    cell_fields: Fields | None = None,
    point_fields: Fields | None = None,
    weighted: bool = False,
    periodic: Sequence[np.ndarray] = (),
    *,
    faces: Faces | None = None,
    cell_labels: np.ndarray | None = None,
    point_labels: np.ndarray | None = None,
    lower: Lower = "none",
    boundary: Callable[[], Boundary] | None = None,
) -> Mesh:
    """Check the cells and leave out those of the boundary. `points` has a row of coordinates for each.

    Cell c has the Shape `shapes[c]` and the next `widths[c]` of `nodes`, which count points from 0 in
    VTK's order. If `weighted`, the cell fields `work` and `size` count without being asked for.
    `periodic` has a table for each periodic map, in which a row holds a point and its image. `faces` gives
    the cell and the width of each face of a polyhedron, and all their points. The labels are the file's own
    numbers or names.

    `lower` says which shells and beams beside cells of a higher dimension are kept: "none", "all", or the
    "free" ones, which lie on no other cell. A warning counts those left out, unless they can only be a
    boundary. They are the mesh's `Boundary`, tagged by their first field of whole numbers that is not all 0,
    unless `boundary()` returns another.
    """
    if len(shapes) and not np.isin(known := _present(shapes), list(Shape)).all():
        cell = np.isin(shapes, np.setdiff1d(known, list(Shape))).argmax()
        raise InputError(f"cell {cell} has the shape {shapes[cell]}, which is none")
    dimensions = DIMENSIONS.take(shapes)
    if dimensions.max(initial=0) == 0:
        raise InputError("the mesh has no cells")
    if points.ndim != 2:
        raise InputError(f"the mesh's points have shape {points.shape}")
    if (short := widths < np.maximum(CORNERS.take(shapes), 1) * (dimensions > 0)).any():
        raise InputError(f"cell {short.argmax()} has only {widths[short.argmax()]} points")
    indptr = offsets(widths)
    if len(widths) != len(shapes) or indptr[-1] != len(nodes):
        raise InputError("the cells' types, sizes and points do not agree in number; is the file truncated?")
    check_points(indptr, nodes, len(points))
    nodes, cell_fields = frozen(nodes, np.int32), cell_fields or {}
    if faces is not None:
        faces = _checked_faces(faces, len(shapes), len(points))
    if dimensions.min() < dimensions.max():
        kept = _kept(dimensions, _corners(shapes, indptr, nodes), len(points), lower)
        listed, tags = np.repeat(kept, widths), [values[~kept] for values in cell_fields.values()]
        boundary = boundary or partial(_tagged, shapes[~kept], widths[~kept], nodes[~listed], tags)
        nodes, shapes, indptr = frozen(nodes[listed]), shapes[kept], offsets(widths[kept])
        cell_fields = {name: values[kept] for name, values in cell_fields.items()}
        cell_labels = None if cell_labels is None else cell_labels[kept]
        faces = faces and ((np.cumsum(kept) - 1)[faces[0]], *faces[1:])
    maps = tuple(np.asarray(pairs, np.int64) for pairs in periodic if len(pairs))
    if any(pairs.shape[1:] != (2,) or pairs.min() < 0 or pairs.max() >= len(points) for pairs in maps):
        raise InputError(f"a periodic map needs pairs of points from 0 to {len(points) - 1}")
    fields, labels = (cell_fields, point_fields or {}), (cell_labels, point_labels)
    return Mesh(points, shapes, frozen(indptr), nodes, *fields, weighted, maps, faces, *labels, boundary)


def _tagged(shapes: np.ndarray, widths: np.ndarray, nodes: np.ndarray, fields: list[np.ndarray]) -> Boundary:
    plain = (own for own in fields if own.ndim == 1 and own.dtype.kind in "iuf" and own.any())
    whole = (own for own in plain if ((abs(own) < 2**53) & (np.round(own) == own)).all())
    return Boundary(shapes, widths, nodes, next(whole, np.zeros(len(shapes))).astype(np.int64))


def _present(shapes: np.ndarray) -> np.ndarray:
    return np.unique(shapes[np.append(True, shapes[1:] != shapes[:-1])])


def _corners(shapes: np.ndarray, indptr: np.ndarray, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    widths, counts = np.diff(indptr), CORNERS.take(shapes)
    if not (further := (counts > 0) & (counts < widths)).any():
        return indptr, nodes
    widths[further] = counts[further]
    return frozen(offsets(widths)), nodes[ranges(indptr[:-1], widths)]


def check_points(indptr: np.ndarray, nodes: np.ndarray, points: int, owner: str = "cell") -> None:
    if nodes.min(initial=0) < 0 or nodes.max(initial=-1) >= points:
        place = ((nodes < 0) | (nodes >= points)).argmax()
        cell = np.searchsorted(indptr, place, "right") - 1
        raise InputError(f"{owner} {cell} has the point {nodes[place]}, outside 0 to {points - 1}")


def _checked_faces(faces: Faces, cells: int, points: int) -> Faces | None:
    owners, widths, nodes = (np.asarray(part, np.int64) for part in faces)
    if not len(owners):
        return None
    if len(owners) != len(widths) or widths.min() < 3 or widths.sum() != len(nodes):
        raise InputError("the faces of the polyhedra need three points or more each")
    if owners.min() < 0 or owners.max() >= cells:
        raise InputError(f"a face belongs to none of the {cells:,} cells")
    check_points(offsets(widths), nodes, points, "face")
    return owners, widths, nodes


def _kept(
    dimensions: np.ndarray, cells: tuple[np.ndarray, np.ndarray], points: int, lower: Lower
) -> np.ndarray:
    from hetpart_core.io.meshes.holders import holders

    if lower == "all":
        return dimensions > 0
    indptr, corners = cells
    top = dimensions == dimensions.max()
    free = ~top & (dimensions > 0)
    for dimension in range(2, dimensions.max() + 1):
        if len(own := np.flatnonzero(free & (dimensions < dimension))):
            widths = indptr[own + 1] - indptr[own]
            sets = offsets(widths), corners[ranges(indptr[own], widths)]
            free[own] = holders(cells, np.flatnonzero(dimensions == dimension), sets, points) < 0
    if lower == "none" and free.any():
        warn(f"{free.sum():,} shells or beams lie on no cell of a higher dimension, and get no block")
    if lower == "free" and (lying := np.count_nonzero(~top & ~free & (dimensions > 0))):
        warn(f"{lying:,} cells lie on faces or edges of others; as a boundary, they get no block")
    return top | free if lower == "free" else top


def _printable(name: str) -> str:
    return name if name.isprintable() else repr(name)
