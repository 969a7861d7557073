"""Reads CGNS files in HDF5: structured zones, and unstructured ones with any elements or polyhedra."""

import functools
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import Mesh, Shape, Text, look_up, warn
from hetpart_formats.hdf import array, coordinates, opened, text_of
from hetpart_formats.joining import apart, coincident, linked, merged, overlaps
from hetpart_formats.pieces import TOP_LAST, Cells, Faces, Fields, Piece
from hetpart_formats.records import counted, lists_at, named, whole
from hetpart_formats.typed_cells import typed_cells

DATA = " data"
_TETRA, _MIXED, _NGON, _NFACE = 10, 20, 22, 23
# The points of each element type.
_WIDTHS = {
    Shape.VERTEX: {2: 1},
    Shape.LINE: {3: 2, 4: 3, 24: 4, 40: 5},
    Shape.TRIANGLE: {5: 3, 6: 6, 25: 9, 26: 10, 41: 12, 42: 15},
    Shape.QUAD: {7: 4, 8: 8, 9: 9, 27: 12, 28: 16, 43: 16, 44: 25},
    Shape.TETRA: {_TETRA: 4, 11: 10, 29: 16, 30: 20, 45: 22, 46: 34, 47: 35},
    Shape.PYRAMID: {12: 5, 13: 14, 21: 13, 31: 21, 32: 29, 33: 30, 48: 29, 49: 50, 50: 55},
    Shape.WEDGE: {14: 6, 15: 15, 16: 18, 34: 24, 35: 38, 36: 40, 51: 33, 52: 66, 53: 75},
    Shape.HEXAHEDRON: {17: 8, 18: 20, 19: 27, 37: 32, 38: 56, 39: 64, 54: 44, 55: 98, 56: 125},
}
_TYPES = {code: (shape, width) for shape, widths in _WIDTHS.items() for code, width in widths.items()}
_MOTION = "GridConnectivityProperty/Periodic"
_ROUNDING, _MISFIT = 1e-6, 1e-2  # of the coordinates, and of a connection's size
_NO_LINKS = ("Descriptor_t", "UserDefinedData_t", "OversetHoles_t")


class _Points(NamedTuple):
    """Those of one zone."""

    start: int
    extent: tuple[int, ...]

    def numbers(self, indices: np.ndarray) -> np.ndarray:
        return self.start + np.ravel_multi_index(tuple(indices.T), self.extent, order="F")


def read(path: Path, periodic: bool = True) -> Mesh:
    if b"ADF Database" in Text.read(path, head=True).data[:32]:
        raise InputError("CGNS in ADF is not supported; convert it with 'cgnsconvert -h'")
    with opened(path, "CGNS") as file:
        bases = [
            zones for base in _groups(file) if (zones := [zone for zone in _groups(base) if _is_zone(zone)])
        ]
        if not bases:
            raise InputError("the CGNS file has no zone")
        if len(bases) > 1:
            warn(f"{path}: of the {len(bases)} bases only {named(bases[0][0].parent.name)} is read")
        return _connected(path, bases[0], periodic)


def _connected(path: Path, zones: list[Any], periodic: bool) -> Mesh:
    """A connection joins the points that it pairs. One that pairs none joins those that coincide."""
    pieces = list(map(_zone, zones))
    mesh = apart(pieces)
    starts = np.cumsum([0, *(len(piece.points) for piece in pieces)]).tolist()
    named_zones = {
        zone.name.rpartition("/")[2]: _Points(start, _extent(zone))
        for zone, start in zip(zones, starts, strict=False)
    }
    seams, maps, by_place, loose = [], dict[bytes, list[np.ndarray]](), False, 0
    near = functools.cache(lambda own, donor: _near_pairs(mesh.points, own, donor))
    for zone, own in zip(zones, named_zones.values(), strict=False):
        for link in (link for group in _groups(zone, "ZoneGridConnectivity_t") for link in _groups(group)):
            if text_of(link.attrs.get("label", "")) in _NO_LINKS or (_MOTION in link and not periodic):
                continue
            donor = named_zones.get(text_of(array(link, DATA)).rpartition("/")[2] if DATA in link else "")
            pairs = _pairs(link, own, donor) if donor and _is_matching(link) else None
            if pairs is not None and _MOTION not in link and _coincide(mesh.points, pairs):
                seams.append(pairs)
            elif pairs is not None and _congruent(mesh.points, pairs):  # not every writer states the motion
                maps.setdefault(_motion(link), []).append(pairs)
            else:
                by_place = True
                by_faces = pairs is None and _is_matching(link) and _MOTION not in link and donor is not own
                seams.append(near(own, donor) if by_faces and donor else np.empty((0, 2), int))
                loose += len(seams[-1]) < _least_points(link, mesh.points.shape[1])
    numbers = np.arange(len(mesh.points))
    touching = coincident(pieces, mesh) if len(zones) > 1 else numbers
    if seams:
        joined, image = merged(mesh, linked(touching if by_place else numbers, np.concatenate(seams)))
        mesh, numbers, touching = (mesh, numbers, numbers) if overlaps(joined) else (joined, image, touching)
    if loose:
        warn(f"{path}: {loose} connections pair no matching points, and may not be joined")
    elif (left := np.count_nonzero(numbers[touching] != numbers)) > 1:
        warn(f"{path}: zones touch at {left:,} points that no connection joins, and stay apart there")
    return mesh.mesh(periodic=[numbers[np.concatenate(own)] for own in maps.values() if periodic])


def _near_pairs(points: np.ndarray, own: _Points, donor: _Points) -> np.ndarray:
    """Rows of two points of these zones that are each other's nearest, and differ only by rounding."""
    from scipy.spatial import KDTree

    here, there = (points[zone.start : zone.start + math.prod(zone.extent)] for zone in (own, donor))
    if not (
        len(here) and len(there) and (reach := _ROUNDING * max(abs(here).max(), abs(there).max())) < 1e140
    ):
        return np.empty((0, 2), int)
    gaps, nearest = KDTree(there).query(here, distance_upper_bound=reach)
    close = np.flatnonzero(np.isfinite(gaps))
    close = (
        close[KDTree(here[close]).query(there[nearest[close]])[1] == np.arange(len(close))]
        if len(close)
        else close
    )
    return np.column_stack([own.start + close, donor.start + nearest[close]])


def _least_points(link: Any, axes: int) -> int:
    """So many must match for the faces that a connection lists: triangles have half a point each."""
    faces = link[f"PointList/{DATA}"].shape[0] if "PointList" in link else 1
    return max(faces // 2, min(axes, 2))


def _coincide(points: np.ndarray, pairs: np.ndarray) -> bool:
    here, there = points[pairs.T]
    with np.errstate(all="ignore"):
        return bool(abs(here - there).max() <= _ROUNDING * abs(here).max())


def _congruent(points: np.ndarray, pairs: np.ndarray) -> bool:
    """Whether each point is as far from the middle of its side as its donor is."""
    sides = points[pairs.T].astype(np.float64)
    with np.errstate(all="ignore"):
        here, there = np.linalg.norm(sides - sides.mean(axis=1, keepdims=True), axis=2)
        return bool(abs(here - there).max() <= _MISFIT * here.max() + _ROUNDING * abs(sides).max())


def _motion(link: Any) -> bytes:
    """The same for the patches of one periodic boundary."""
    parts = _groups(link[_MOTION], "DataArray_t") if _MOTION in link else []
    return b"".join(array(part, DATA).tobytes() for part in parts) or link.name.encode()


def _extent(zone: Any) -> tuple[int, ...]:
    shape = zone[f"GridCoordinates/CoordinateX/{DATA}"].shape
    return shape[::-1] if _word(zone, "ZoneType", "") == "Structured" else (math.prod(shape),)


def _pairs(link: Any, own: _Points, donor: _Points) -> np.ndarray | None:
    """Rows of a point and its donor, counted through all zones. None unless the connection lists those."""
    if _word(link, "GridLocation", "Vertex") != "Vertex" or not {"PointRangeDonor", "PointListDonor"} & {
        *link
    }:
        return None
    what = f"the points of the connection {named(link.name.rpartition('/')[2])}"

    def indices(name: str, zone: _Points) -> np.ndarray:
        table = whole(array(link, f"{name}/{DATA}"), what).reshape(-1, len(zone.extent)) - 1
        if ((table < 0) | (table >= zone.extent)).any():
            raise InputError(f"{what} lie outside their zone")
        return table

    if "PointRange" in link:
        first, last = indices("PointRange", own)
        steps = np.indices(abs(last - first)[::-1] + 1).reshape(len(first), -1)[::-1].T * np.sign(
            last - first
        )
        here = first + steps
    else:
        here = indices("PointList", own)
    if "PointRangeDonor" in link:
        axes = np.arange(1, len(own.extent) + 1)
        turn = whole(array(link, f"Transform/{DATA}").ravel(), what) if "Transform" in link else axes
        first, last = indices("PointRangeDonor", donor)
        there = first + (here - here[0]) @ (np.sign(turn)[:, None] * (abs(turn)[:, None] == axes))
        fits = (there[-1] == last).all() and len(there) == np.prod(abs(last - first) + 1)
    else:
        there = indices("PointListDonor", donor)
        fits = len(there) == len(here)
    if not fits or not len(here):
        raise InputError(f"{what} do not fit those of its donor")
    return np.column_stack([own.numbers(here), donor.numbers(there)])


def _groups(parent: Any, label: str | None = None) -> list[Any]:
    """By name, as the CGNS library orders them."""
    found = [parent[name] for name in sorted(parent) if not name.startswith(" ")]
    found = [own[" link"] if " link" in own else own for own in found if hasattr(own, "keys")]
    return [own for own in found if label in (None, text_of(own.attrs.get("label", "")))]


def _is_zone(group: Any) -> bool:
    return "GridCoordinates" in group or text_of(group.attrs.get("label", "")) == "Zone_t"


def _word(group: Any, name: str, default: str) -> str:
    return text_of(array(group, f"{name}/{DATA}")) if name in group else default


def _is_matching(link: Any) -> bool:
    return "PointRangeDonor" in link or _word(link, "GridConnectivityType", "") == "Abutting1to1"


def _zone(zone: Any) -> Piece:
    names = [f"GridCoordinates/Coordinate{axis}" for axis in "XYZ"]
    axes = [array(zone, f"{name}/{DATA}") for i, name in enumerate(names) if i == 0 or name in zone]
    if "GridCoordinates/Rind" in zone and array(zone, f"GridCoordinates/Rind/{DATA}").any():
        raise InputError(
            f"the rind of {named(zone.name)} is not supported; write the mesh without ghost cells"
        )
    points, faces = coordinates(np.column_stack([axis.ravel() for axis in axes])), None
    if _word(zone, "ZoneType", "") == "Structured":
        cells = Cells.grid(axes[0].shape[::-1])
    else:
        cells, faces = _elements(zone, len(points))
    dimensions = np.zeros(len(cells.shapes), np.int8)
    for code in np.unique(cells.shapes).tolist():
        dimensions[cells.shapes == code] = Shape(code).dimension
    top = dimensions == dimensions.max(initial=0)
    sizes = array(zone, DATA).ravel().tolist() if DATA in zone else []
    if len(sizes) == 3 and sizes[1] > top.sum() and sizes[1] != len(top):
        raise InputError(f"{named(zone.name)} promises {sizes[1]:,} cells, but has {top.sum():,}")
    fields: dict[str, Fields] = {"Vertex": {}, "CellCenter": {}}
    for solution in _groups(zone, "FlowSolution_t"):
        own = fields.get(location := _word(solution, "GridLocation", "Vertex"), {})
        for listed in _groups(solution, "DataArray_t"):
            values = array(listed, DATA).ravel()
            if location == "CellCenter" and len(values) == top.sum():
                values = values[np.maximum(np.cumsum(top) - 1, 0)]
            own[listed.name.rpartition("/")[2]] = values
    return Piece(points, cells, fields["CellCenter"], fields["Vertex"], faces)


def _elements(zone: Any, points: int) -> tuple[Cells, Faces | None]:
    """In the order of their numbers. Where there are polyhedra, the polygons are their faces."""
    found = [
        (array(own, f"ElementRange/{DATA}").ravel().tolist(), own)
        for own in _groups(zone)
        if "ElementRange" in own
    ]
    blocks, polygons, listed = list[Cells](), list[Cells](), list[Cells]()
    numbers, parents = [], []
    for (first, last), section in sorted(found, key=lambda pair: pair[0]):
        kind = int(array(section, DATA).flat[0]) if DATA in section else _TETRA  # meshio states none
        what = f"the elements of {named(section.name)}"
        by_parents = kind in _TYPES and ("ParentElements" in section or "ParentData" in section)
        if by_parents and "ElementConnectivity" not in section:
            continue
        values = whole(array(section, f"ElementConnectivity/{DATA}").ravel(), what)
        if by_parents and not values.any():  # faces of the boundary that name only their cells
            continue
        if kind in (_NGON, _NFACE):
            if "ElementStartOffset" in section:
                widths = np.diff(whole(array(section, f"ElementStartOffset/{DATA}").ravel(), what))
            else:
                widths, values = lists_at(values, counted(values, None, what)[0])
            if widths.min(initial=0) < 0 or widths.sum() != len(values):
                raise InputError(f"the offsets of {what} do not fit their points")
            cells = Cells.polygons(widths, values - (kind == _NGON))
        elif kind == _MIXED:
            cells = typed_cells(values, _TYPES, "CGNS")
            cells = cells._replace(nodes=cells.nodes - 1)
        elif kind in _TYPES and not len(values) % _TYPES[kind][1]:
            cells = Cells.alike(_TYPES[kind][0], values.reshape(-1, _TYPES[kind][1]) - 1)
        else:
            raise InputError(
                f"{what} have the type {kind}, which is not supported or does not fit their points"
            )
        if len(cells.shapes) != last - first + 1:
            raise InputError(f"{what} are {len(cells.shapes):,}, but their range is {first} to {last}")
        {_NGON: polygons, _NFACE: listed}.get(kind, blocks).append(cells)
        if kind == _NGON:
            numbers.append(np.arange(first, last + 1))
            if "ParentElements" in section:
                parents.append(whole(array(section, f"ParentElements/{DATA}"), what).reshape(2, len(widths)))
    if not listed and (not parents or len(parents) < len(polygons)):
        return Cells.joined(blocks + polygons).reordered(TOP_LAST), None
    if listed:
        sides = Cells.joined(listed)
        owners, count = np.repeat(np.arange(len(sides.widths)), sides.widths), len(sides.widths)
        chosen = look_up(np.concatenate([np.empty(0, int), *numbers]), abs(sides.nodes))
    else:
        table = np.concatenate(parents, axis=1).T
        used, owners = np.unique(table[table > 0], return_inverse=True)
        chosen, count = np.nonzero(table > 0)[0], len(used)
    if len(chosen) and (chosen.min() < 0 or np.bincount(chosen).max() > 2):
        raise InputError(
            f"a polyhedron of {named(zone.name)} has a face that is no NGON_n, or that two others have"
        )
    own = Cells.joined(polygons).chosen(chosen)
    faces = owners, own.widths, own.nodes
    return Cells.joined([Cells.polyhedra(faces, count, points), *blocks]).reordered(TOP_LAST), faces
