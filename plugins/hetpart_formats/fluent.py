"""Reads Fluent's meshes and cases, in which the faces name the cells on their two sides."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import (
    Boundary,
    Mesh,
    Shape,
    Text,
    as_plain,
    decode,
    look_up,
    read_bytes,
    solids,
    warn,
)
from hetpart_formats.periodic import map_of_faces
from hetpart_formats.pieces import Cells, Faces, Piece
from hetpart_formats.records import TRUNCATED, Stream, counted, lists_at, positions

_POINTS, _CELLS, _FACES, _PERIODIC = 10, 12, 13, 18
_INTERIOR = 2
_NAME = re.compile(rb"(?m)^[ \t]*\((?:39|45)\s*\(\s*(\d{1,9})\s+[^\s()]+\s+([^\s()]+)")
_REFINED = (58, 59, 61, 62)  # trees of cells and faces, and interfaces between faces that do not match
_DOUBTS = {  # by the section and the type of its zone
    (_CELLS, 0): "cells are in dead zones, which Fluent skips, and get blocks all the same",
    (_FACES, 0x24): "faces lie on interfaces, and are joined only where they share their points",
}
_SHAPES = dict(
    enumerate((Shape.TRIANGLE, Shape.TETRA, Shape.QUAD, Shape.HEXAHEDRON, Shape.PYRAMID, Shape.WEDGE), 1)
)
_START, _HEADER = re.compile(rb"\s*\(\s*(\d{1,4})(?!\d)"), re.compile(rb"\s*\(([\s0-9a-fA-F]*)\)\s*(\(?)")
_BRACKET = re.compile(rb'"[^"]*"|[()]')
_ADVICE = "convert it with OpenFOAM's fluent3DMeshToFoam"


def read(path: Path, periodic: bool = True) -> Mesh:
    data = read_bytes(path)
    data = data if b"End of Binary Section" in data else as_plain(data)
    axes = 2 if re.search(rb"(?m)^\s*\(\s*2\s+2\s*\)", data[:65536]) else 3
    tags, face_tags, listed, sides, shadows, promised = [np.empty(0, int)], [], [], [], [], {}
    points: list[np.ndarray] = []
    zones = []  # of the faces, or 0 for those of the interior
    doubtful = Counter[str]()
    for index, header, body in _sections(data):
        kind, precision = index % 1000, index // 1000
        if kind in _REFINED or precision > 3:
            raise InputError(f"Fluent's section {index} is not supported; {_ADVICE}")
        if kind != _PERIODIC and len(header) > 2 and not header[0]:  # zone 0 states the total
            promised[kind] = header[2] - header[1] + 1
            continue
        if len(header) > 3 and (doubt := _DOUBTS.get((kind, header[3]))):
            doubtful[doubt] += header[2] - header[1] + 1
        if not body.strip():
            continue
        if kind == _PERIODIC:
            values = _integers(body, precision, 4)
            shadows.append(_all(Stream(values), int, len(values) // 2, 2, "the periodic faces"))
            continue
        if len(header) < 5 - (kind == _POINTS) or header[2] < header[1]:
            raise InputError(f"the header of Fluent's section {index} is incomplete")
        count, form = header[2] - header[1] + 1, [*header, axes][4]
        if kind == _POINTS:
            if form not in (2, 3) or (points and form != points[0].shape[1]):
                raise InputError("the points must all have two coordinates, or all three")
            stream = Stream(body if precision else Text(path, body).numbers().values)
            points.append(_all(stream, f"<f{4 if precision == 2 else 8}", count, form, "the points"))
            tags.append(header[1] + np.arange(count))
        elif kind == _FACES:
            sides.append(_faces(_integers(body, precision, 4), count, form))
            face_tags.append(header[1] + np.arange(count))
            zones.append(np.full(count, header[0] * (header[3] != _INTERIOR)))
        elif form in _SHAPES:  # meshio lists the points of the cells
            stream = Stream(_integers(body, precision, 4 if precision == 2 else 8))
            table = _all(stream, int, count, _SHAPES[form].corners, "the cells")
            listed.append(Cells.alike(_SHAPES[form], table))
    if not points or not (sides or listed):
        raise InputError(f"the Fluent file has no points or no faces; {TRUNCATED}")
    order = np.argsort(numbers := np.concatenate(tags), kind="stable")
    at, numbers = np.concatenate(points)[order], numbers[order]
    if (found := sum(len(own[1]) for own in sides)) != promised.get(_FACES, found):
        raise InputError(f"{promised[_FACES]:,} faces are promised, but there are {found:,}; {TRUNCATED}")
    for doubt, count in doubtful.items():
        warn(f"{path}: {count:,} {doubt}")
    if listed:
        cells = Cells.joined(listed)
        return Piece(at, cells._replace(nodes=positions(numbers, cells.nodes))).mesh()
    owners, widths, nodes = map(np.concatenate, zip(*sides, strict=True))
    if (found := int(owners.max())) and found != promised.get(_CELLS, found):
        raise InputError(f"{promised[_CELLS]:,} cells are promised, but the faces name {found:,}")
    if widths.min() < 2 or (widths == 2).any() != (widths == 2).all():
        raise InputError("the faces must all have two points, or all more")
    faces = Cells.polygons(widths, positions(numbers, nodes))
    piece = _from_faces(at, owners, faces)
    pairs = [look_up(np.concatenate(face_tags), own) for own in shadows if periodic and len(own)]
    boundary = partial(_boundary, data, faces, zones) if owners.any() else None
    return piece.mesh(periodic=list(_maps(path, at, owners, faces, pairs)), boundary=boundary)


def _boundary(data: bytes, faces: Cells, zones: list[np.ndarray]) -> Boundary:
    """A face's tag is its zone. The sections that name the zones count in decimal."""
    tags = np.concatenate(zones)
    names = {int(zone): decode(name) for zone, name in _NAME.findall(data)}
    return Boundary(*faces.chosen(np.flatnonzero(tags)), tags[tags > 0], names)


def _maps(
    path: Path, points: np.ndarray, sides: np.ndarray, faces: Cells, tables: list[np.ndarray]
) -> Iterator[np.ndarray]:
    """The pairs of points for each table of periodic faces and their shadows."""
    for table in tables:
        if table.min() < 0:
            raise InputError("Fluent's section 18 pairs a face that is not in the file")
        own, shadows = (_turned(faces.chosen(column), sides[column, 0] == 0) for column in table.T)
        fits = (own.widths == 2).all() == (points.shape[1] == 2)
        if fits and (pairs := map_of_faces(points, own, shadows)) is not None:
            yield pairs
        else:
            warn(f"{path}: {len(table):,} periodic faces do not match their shadows, and are not joined")


def _turned(faces: Cells, chosen: np.ndarray) -> Cells:
    """The chosen faces run the other way round."""
    places, ends = np.arange(len(faces.nodes)), np.cumsum(faces.widths)
    mirrored = np.repeat(2 * ends - faces.widths - 1, faces.widths) - places
    return faces._replace(nodes=faces.nodes[np.where(np.repeat(chosen, faces.widths), mirrored, places)])


def _sections(data: bytes) -> Iterator[tuple[int, list[int], bytes]]:
    """The index, the header and the body of each that bears on the mesh."""
    place = 0
    while start := _START.match(data, place):
        index = int(start[1])
        wanted = index % 1000 in (_POINTS, _CELLS, _FACES, _PERIODIC, *_REFINED)
        header = _HEADER.match(data, start.end()) if wanted else None
        if wanted and (not header or any(len(word) > 12 for word in header[1].split())):
            raise InputError(f"Fluent's section {index} has no header of hexadecimal numbers")
        first, body = header.end() if header else start.end(), b""
        if index > 1000 and (not header or header[2]):
            if not (end := re.compile(rb"End of Binary Section\s+%d\s*\)" % index).search(data, first)):
                raise InputError(f"Fluent's section {index} has no end; {TRUNCATED}")
            body, place = data[first : data.rfind(b")", first, end.start())], end.end()
        else:
            place = _closed(data, start.start())
            body = data[first : data.find(b")", first)] if header and header[2] else b""
        if header:
            yield index, [int(word, 16) for word in header[1].split()], body
    if data[place:].strip(b" \t\r\n\x1a"):
        raise InputError(f"at byte {place:,}: expected a Fluent section such as (10 ...)")


def _closed(data: bytes, place: int) -> int:
    depth = 0
    for mark in _BRACKET.finditer(data, place):
        if not (depth := depth + (mark[0] == b"(") - (mark[0] == b")")):
            return mark.end()
    raise InputError(f"a bracket of the Fluent file is not closed; {TRUNCATED}")


def _all(stream: Stream, dtype: Any, count: int, width: int, what: str) -> np.ndarray:
    """A binary body may have a line end before and after its values."""
    if isinstance(stream.source, bytes) and stream.left > count * width * np.dtype(dtype).itemsize:
        stream.place += stream.source[:1] == b"\n"
    table = stream.table(dtype, count, width, what)
    if stream.left > 2 * isinstance(stream.source, bytes):
        raise InputError(f"there are more values than {what} of a Fluent section need")
    return table


def _integers(body: bytes, precision: int, size: int) -> np.ndarray:
    if precision:
        start = int(len(body) % size > 0 and body[:1] == b"\n")
        return np.frombuffer(body, f"<i{size}", (len(body) - start) // size, start).astype(np.int64)
    digits = np.frombuffer(b" %b " % body, np.uint8)
    starts, ends = (np.flatnonzero(np.diff(digits > ord(" "))) + 1).reshape(-1, 2).T
    if body.translate(None, b"0123456789abcdefABCDEF \t\r\n") or (longest := (ends - starts).max()) > 12:
        raise InputError("the faces and cells of a Fluent file must be hexadecimal numbers")
    digits, values = (digits & 15) + 9 * (digits >> 6), np.zeros(len(starts), np.int64)  # blanks are not read
    for back in range(longest, 0, -1):
        values = values << 4 | digits.take(ends - back, mode="clip") * (ends - back >= starts)
    return values


def _faces(values: np.ndarray, count: int, form: int) -> Faces:
    """With the two cells of each, or 0 for none."""
    if form in (2, 3, 4):
        table = _all(Stream(values), int, count, form + 2, "the faces")
        return table[:, form:], np.full(count, form), table[:, :form].ravel()
    places, end = counted(values, count, "the faces", trail=2)
    if end < len(values):
        raise InputError("there are more values than the faces of a Fluent section need")
    widths, nodes = lists_at(values, places)
    return values[(places + widths)[:, None] + [1, 2]], widths, nodes


def _from_faces(points: np.ndarray, sides: np.ndarray, faces: Cells) -> Piece:
    if not (count := int(sides.max())):  # a boundary that has not been filled with cells
        return Piece(points, faces)
    face, side = np.nonzero(sides)
    owners, own = sides[face, side] - 1, faces.chosen(face)
    if sides.min() < 0 or count > len(face) or np.bincount(owners).min() < 3:
        raise InputError(f"a cell has fewer than three faces; {TRUNCATED}")
    if faces.widths[0] > 2:
        if points.shape[1] == 2:
            raise InputError("the faces have more than two points, but the points only two coordinates")
        listed = (
            owners,
            own.widths,
            _turned(own, side == 0).nodes,
        )  # a face's normal points into its first cell
        return Piece(points, Cells(*solids(listed, count, points)), faces=listed)
    ends = own.nodes.reshape(-1, 2)
    tails, heads = ends[np.arange(len(side)), side], ends[np.arange(len(side)), 1 - side]
    following = look_up(owners * len(points) + tails, owners * len(points) + heads)
    if following.min() < 0:
        raise InputError(f"the edges of cell {owners[following.argmin()] + 1} do not form a ring; {_ADVICE}")
    sizes = np.bincount(owners)
    ring, places, edges = (
        np.empty(len(owners), np.int64),
        np.cumsum(sizes) - sizes,
        np.unique(owners, True)[1],
    )
    left = sizes
    while len(edges):
        ring[places] = tails[edges]
        places, edges, left = places[left > 1] + 1, following[edges[left > 1]], left[left > 1] - 1
    return Piece(points, Cells.polygons(sizes, ring))
