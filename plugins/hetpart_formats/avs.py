"""Reads AVS UCD meshes."""

import re
from pathlib import Path

import numpy as np

from hetpart_core.toolkit import Mesh, Shape, Text, decode, look_up, ranges
from hetpart_formats import AVS_STEPS
from hetpart_formats.pieces import Cells, Fields, Piece
from hetpart_formats.records import columns, positions, reals, split_rows, whole

_SHAPES = {b"pt": Shape.VERTEX, b"line": Shape.LINE, b"tri": Shape.TRIANGLE, b"quad": Shape.QUAD}
_SHAPES |= {b"tet": Shape.TETRA, b"pyr": Shape.PYRAMID, b"prism": Shape.WEDGE, b"hex": Shape.HEXAHEDRON}
_ORDERS = {
    (Shape.TETRA, 4): (0, 1, 3, 2),
    (Shape.PYRAMID, 5): (1, 2, 3, 4, 0),
    (Shape.WEDGE, 6): (3, 4, 5, 0, 1, 2),
    (Shape.HEXAHEDRON, 8): (4, 5, 6, 7, 0, 1, 2, 3),
}


def read(path: Path) -> Mesh:
    """Of a file with several steps, the first counts."""
    text = Text.read(path)
    steps = re.compile(AVS_STEPS).match(text.data)
    header, rest = text.part(steps.end() if steps else 0).split_header("the counts")
    width = 2 if steps else 5
    n, m, *values = header.counts(0, width, width, "the counts of AVS UCD")
    listed, rest = split_rows(rest, n, "points")
    table = listed.numbers().table(4)
    listed, rest = split_rows(rest, m, "cells")
    data = listed.data[listed.start : listed.end].lower()
    for name, shape in _SHAPES.items():
        data = re.sub(name + rb"(?=\s)", b"%d" % shape, data)
    rows = Text(path, data, skipped=listed.data.count(b"\n", 0, listed.start)).numbers()
    tags, materials, shapes = whole(columns(rows, np.arange(m), 0, 3, "a cell"), "the cells").T
    widths, odd = rows.widths - 3, np.ones(m, bool)
    for shape in _SHAPES.values():
        odd &= (shapes != shape) | (widths != shape.corners)
    if odd.any():
        raise rows.error(int(odd.argmax()), "the cell does not have as many points as its type")
    nodes = positions(table[:, 0], rows.values[ranges(rows.indptr[:-1] + 3, widths)])
    if steps:
        stated = next(rest.lines(), None) is not None
        header, rest = rest.split_header("the counts") if stated else (header, rest)
        values = [*header.counts(0, 2, 2, "the counts of the values"), 1] if stated else [0, 0, 1]
    point_values, cell_values, more_follows = values
    point_fields, rest = _fields(rest, table[:, 0]) if point_values else ({}, rest)
    cell_fields, rest = _fields(rest, tags) if cell_values else ({}, rest)
    if not more_follows and (more := next(rest.lines(), None)):
        raise rest.error(more.start(), "there is more than the header promises")
    cells = Cells(shapes.astype(np.uint8), widths, nodes).reordered(_ORDERS)
    return Piece(table[:, 1:], cells, {"avsucd:material": materials} | cell_fields, point_fields).mesh()


def _fields(text: Text, tags: np.ndarray) -> tuple[Fields, Text]:
    header, text = text.split_header("the sizes of the fields")
    sizes = header.counts(0, 2, len(header.values), "the number of fields and their sizes")[1:]
    labels, text = split_rows(text, len(sizes), "labels")
    listed, text = split_rows(text, len(tags), "lines of values")
    values = reals(listed)
    if len(values) != len(tags) * (1 + sum(sizes)) or not len(tags):
        raise listed.error(listed.start, f"expected a number and {sum(sizes)} values on each line")
    table = values.reshape(len(tags), -1).astype(np.float64)
    if ((order := look_up(table[:, 0], tags)) < 0).any():
        raise listed.error(listed.start, f"there are no values for {tags[order.argmin()]:.15g}")
    names = [decode(line[0]).split(",")[0].strip().replace(" ", "_") for line in labels.lines()]
    return dict(zip(names, np.split(table[order, 1:], np.cumsum(sizes)[:-1], axis=1), strict=True)), text
