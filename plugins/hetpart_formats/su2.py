"""Reads SU2 meshes, with one zone or several."""

import itertools
import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from hetpart_core.toolkit import Boundary, Mesh, Numbers, Shape, Text, decode, make_mesh, ranges
from hetpart_formats.sections import sections, whole_numbers
from hetpart_formats.su2_periodic import periodic_maps

_TYPES = (3, 5, 9, 10, 12, 13, 14)
_CORNERS = np.array([Shape(kind).corners if kind in _TYPES else 0 for kind in range(max(_TYPES) + 1)])
# The other keywords describe markers, the flow's angles, old transformations and boxes for deformation.
_HARMLESS = re.compile(
    rb"NMARK|SEND_TO|AO[AS]_OFFSET|NPERIODIC|PERIODIC_INDEX|FFD_\w+|BSPLINE_\w+|BEZIER\w*|ZONE_?\w*|NTIME\w*"
)


@dataclass
class _Zone:
    parts: dict[bytes, Numbers] = field(default_factory=dict)
    markers: list[tuple[str, Text]] = field(default_factory=list)


def read(path: Path, periodic: bool = True) -> Mesh:
    """The zones follow each other, and no cell of one touches a cell of another."""
    zones, dimensions = _zones(Text.read(path))
    points = [_points(zone.parts[b"NPOIN"], dimensions) for zone in zones]
    firsts = np.cumsum([0, *map(len, points)])
    cells = [_cells(zone.parts[b"NELEM"], firsts[i], firsts[i + 1]) for i, zone in enumerate(zones)]
    types, nodes = (np.concatenate(parts) for parts in zip(*cells, strict=True))
    fields = {"zone": np.repeat(np.arange(1, len(zones) + 1), [len(own) for own, _ in cells])}
    maps = [
        pairs + first
        for zone, own, first in zip(zones, points, firsts, strict=False)
        for pairs in (periodic_maps(path, own, zone.markers, _marker_points) if periodic else ())
    ]
    boundary = partial(_boundary, zones, firsts) if any(zone.markers for zone in zones) else None
    listed = types.astype(np.uint8), _CORNERS[types], nodes
    return make_mesh(np.concatenate(points), *listed, fields, periodic=maps, boundary=boundary)


def _boundary(zones: list[_Zone], firsts: np.ndarray) -> Boundary:
    """The markers are tagged from 1, in the order of the file."""
    markers = [
        (name, _cells(body.numbers(), firsts[i], firsts[i + 1]))
        for i, zone in enumerate(zones)
        for name, body in zone.markers
        if name != "SEND_RECEIVE"
    ]
    types, nodes = (np.concatenate([np.empty(0, int), *(own[part] for _, own in markers)]) for part in (0, 1))
    tags = np.repeat(np.arange(len(markers)) + 1, [len(own[0]) for _, own in markers])
    return Boundary(types, _CORNERS[types], nodes, tags, dict(enumerate((name for name, _ in markers), 1)))


def _zones(text: Text) -> tuple[list[_Zone], int]:
    """A zone ends at IZONE, or where its points or cells would come a second time."""
    zones, promised, dimensions, marker = [_Zone()], 1, 0, ""
    for mark, body in sections(text, rb"([A-Za-z_]\w*)[ \t]*="):
        key = mark[1].upper()
        if key == b"MARKER_TAG":
            marker = decode(next((line[0] for line in body.lines()), b"").split(b"%")[0]).strip()
        elif key in (b"NZONE", b"IZONE", b"NDIME", b"NPOIN", b"NELEM", b"MARKER_ELEMS"):
            header, body = body.split_header(f"the value of {key.decode()}")
            count = header.counts(0, 1, 2, "a count")[0]
            if (key == b"IZONE" and zones[-1].parts) or key in zones[-1].parts:
                zones.append(_Zone())
            if key == b"NZONE":
                promised = count
            elif key == b"NDIME":
                if count not in (2, 3) or dimensions not in (0, count):
                    raise header.error(0, "NDIME must be 2 or 3, and the same in every zone")
                dimensions = count
            elif key != b"IZONE" and key != b"MARKER_ELEMS":
                rows = zones[-1].parts[key] = body.numbers()
                if len(rows) != count or not count:
                    raise rows.error(count, f"{key.decode()} is {count:,}, but {len(rows):,} lines follow")
            elif key == b"MARKER_ELEMS":
                zones[-1].markers.append((marker, body))
        elif key == b"SEND_TO" and zones[-1].markers:  # which stands between a marker's count and its lines
            zones[-1].markers[-1] = marker, body
        elif not _HARMLESS.fullmatch(key) and len(list(itertools.islice(body.lines(), 2))) > 1:
            raise body.error(
                mark.start(1), f"the keyword {decode(mark[1])[:40]} is unknown, and data follow it"
            )
    if len(zones) < promised or not dimensions or any(len(zone.parts) < 2 for zone in zones):
        raise text.error(text.end, "a zone's NDIME, NELEM or NPOIN is missing; is the file truncated?")
    return zones, dimensions


def _points(rows: Numbers, dimensions: int) -> np.ndarray:
    if rows.widths.min() < dimensions:
        raise rows.error(int(rows.widths.argmin()), f"expected {dimensions} coordinates")
    return rows.values[rows.indptr[:-1, None] + np.arange(dimensions)].astype(np.float64)


def _cells(rows: Numbers, first: int, end: int) -> tuple[np.ndarray, np.ndarray]:
    types = whole_numbers(rows)[rows.indptr[:-1]]
    if (unknown := ~np.isin(types, _TYPES)).any():
        raise rows.error(int(unknown.argmax()), f"{types[unknown.argmax()]} is no type of cell")
    if (short := rows.widths <= _CORNERS[types]).any():
        raise rows.error(int(short.argmax()), f"expected {_CORNERS[types[short.argmax()]]} points")
    places = ranges(rows.indptr[:-1] + 1, _CORNERS[types])
    return types, rows.take(places, 0, end - first - 1, "point").astype(np.int64) + first


def _marker_points(body: Text, points: int) -> np.ndarray:
    return np.unique(_cells(body.numbers(), 0, points)[1])
