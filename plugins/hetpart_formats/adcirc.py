"""Reads ADCIRC's fort.14, and SCHISM's grids, which also have quadrilaterals."""

import itertools
import re
from pathlib import Path

import numpy as np

from hetpart_core.toolkit import Mesh, Text, ranges
from hetpart_formats.pieces import Cells, Piece
from hetpart_formats.records import TRUNCATED, columns, positions, split_rows, whole

_WEIRS = (4, 5, 24, 25, 64)  # the types of boundary that pair the nodes on their two sides
_LEADING = re.compile(rb"\s*(\d{1,15})(?![\d.])(?:[ \t]+(\d{1,15})(?![\d.]))?")


def read(path: Path, periodic: bool = True) -> Mesh:
    """Water crosses a weir, so its two sides are joined as those of a periodic boundary are."""
    data = Text.read(path).data
    text = Text(path, re.sub(rb"!.*", b"", data).replace(b",", b" "))
    text = text.part(text.data.find(b"\n") + 1)  # the title may be anything
    line = next(text.lines(), None)
    if not line or not (counts := _LEADING.match(line[0])) or not counts[2]:
        raise text.error(text.start, "expected the numbers of elements and of nodes after the title")
    listed, rest = split_rows(text.part(line.end()), int(counts[2]), "nodes")
    table = columns(rows := listed.numbers(), np.arange(len(rows)), 0, 4, "a number, x, y and a depth")
    listed, rest = split_rows(rest, int(counts[1]), "elements")
    numbers, widths = whole(
        columns(rows := listed.numbers(), np.arange(len(rows)), 0, 2, "an element"), "the elements"
    ).T
    if (odd := (widths < 3) | (widths > 4) | (widths + 2 > rows.widths)).any():
        raise rows.error(int(odd.argmax()), "expected an element's number, 3 or 4, and so many nodes")
    nodes = positions(table[:, 0], rows.values[ranges(rows.indptr[:-1] + 2, widths)])
    weirs = [positions(table[:, 0], own) for own in _weirs(rest)] if periodic else []
    piece = Piece(table[:, 1:3], Cells.polygons(widths, nodes), point_fields={"depth": table[:, 3]})
    return piece.mesh(
        periodic=weirs, cell_labels=numbers, point_labels=whole(table[:, 0], "the nodes' numbers")
    )


def _weirs(text: Text) -> list[np.ndarray]:
    """The open boundaries come first, and then those of the land. A file may end before either."""
    lines, found = text.lines(), []

    def take(count: int) -> list[tuple[int, int]]:
        taken = [(line, _LEADING.match(line[0])) for line in itertools.islice(lines, count)]
        if len(taken) < count:
            raise text.error(text.end, f"a boundary lacks some of its lines; {TRUNCATED}")
        if odd := next((line for line, numbers in taken if not numbers), None):
            raise text.error(odd.start(), "expected a count or a node of a boundary")
        return [(int(own[1]), int(own[2] or 0)) for _, own in taken if own]

    for is_land in (False, True):
        if not (line := next(lines, None)) or not (count := _LEADING.match(line[0])):
            break
        next(lines, None)  # the nodes of all boundaries
        for _ in range(int(count[1])):
            ((nodes, kind),) = take(1)
            listed = take(nodes)
            found += [np.array(listed)] if is_land and kind in _WEIRS and listed else []
    return [np.concatenate(found)] if found else []
