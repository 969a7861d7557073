"""Finds and reads the coordinates of a graph's vertices."""

import os
import re
from pathlib import Path

import numpy as np

from hetpart_core.errors import InputError, warn
from hetpart_core.io.binary import NPY, load_array
from hetpart_core.io.labels import vertex_order
from hetpart_core.io.market import is_market, parse_matrix_market
from hetpart_core.io.numbers import Numbers, Text
from hetpart_core.io.tables import parse_table
from hetpart_core.io.text import COMPRESSIONS, as_plain, read_bytes, unpacked_name

_ID_NAMES = ("", "id", "index", "node", "vertex", "point", "label", "no", "nr", "n", "i")


def coordinates_beside(graph_path: Path) -> Path | None:
    if os.path.isdir(graph_path):
        return None
    name = unpacked_name(graph_path)
    stem = Path(name).stem
    for base in (f"{graph_path.name}.xyz", f"{name}.xyz", f"{stem}.xyz", f"{stem}_coord.mtx"):
        for ending in ("", *COMPRESSIONS):
            candidate = graph_path.parent / (base + ending)
            if candidate != graph_path and os.path.isfile(candidate):
                return candidate
    return None


def read_coordinates(path: Path, n: int, labels: np.ndarray | None = None) -> np.ndarray:
    """One row for each of n vertices, which a Scotch file finds by their `labels`."""
    data = read_bytes(path, values=3 * n)
    if data.startswith(NPY):
        return load_array(path, data)
    text = Text(path, as_plain(data))
    if is_market(text.data):
        matrix = parse_matrix_market(text)
        if matrix.shape[0] != n or not 1 <= matrix.shape[1] <= 3:
            raise InputError(
                f"{path}: the shape is {matrix.shape}, but {n} rows of 1 to 3 numbers are needed"
            )
        return matrix.toarray()
    names, rows = parse_table(text)
    if len(rows) > 2 and rows.indptr[2] == 2 and rows.indptr[3] > 3:
        return _scotch_geometry(rows, n, labels)
    first = int(_starts_with_count(rows, n))
    if len(rows) - first != n:
        cause = f"there are coordinates for {len(rows) - first:,} vertices, but the graph has {n:,}"
        raise rows.error(n + first, cause)
    table = rows.table(int(rows.indptr[first + 1] - rows.indptr[first]), first)
    return _axes(rows, table, names if len(names) == table.shape[1] else [], labels)


def _starts_with_count(rows: Numbers, n: int) -> bool:
    """Whether the first line is `n` or `n dimensions`."""
    if len(rows) != n + 1 or rows.values[0] != n:
        return False
    return rows.indptr[1] == 1 or (rows.indptr[1] == 2 and rows.values[1] == rows.indptr[2] - 2)


def _scotch_geometry(rows: Numbers, n: int, labels: np.ndarray | None) -> np.ndarray:
    (dimensions,) = rows.counts(0, 1, 1, "the number of dimensions")
    if rows.values[1] != n or len(rows) != n + 2:
        raise rows.error(1, f"there are coordinates for {len(rows) - 2:,} vertices, but the graph has {n:,}")
    table = rows.table(dimensions + 1, 2)
    return table[vertex_order(rows.text.path, table[:, 0], labels), 1:]


def _axes(rows: Numbers, table: np.ndarray, names: list[str], labels: np.ndarray | None) -> np.ndarray:
    """The columns that are coordinates."""
    n, width = table.shape
    path = rows.text.path
    words = [re.sub(r"[\s_]*(?:[(\[].*|coord\w*)", "", name).strip("_ ") for name in names]
    counts_up = table[0, 0] in (0, 1) and table[-1, 0] == table[0, 0] + n - 1
    counts_up = counts_up and bool((np.diff(table[:, 0]) == 1).all())
    ids = next((i for i, word in enumerate(words) if word in _ID_NAMES), None)
    if ids is not None and width > 1:
        numbered = labels is not None and labels.dtype.kind == "i" and not counts_up
        table = table[vertex_order(path, table[:, ids], labels if numbered else None)]
    if "x" in words and "y" in words:
        return table[:, [words.index(axis) for axis in "xyz" if axis in words]]
    if (ids is not None and width > 1) or (width == 4 and counts_up):
        table = np.delete(table, ids or 0, axis=1)
    elif width == 3 and counts_up and n > 8 and np.linalg.matrix_rank(table - table[0]) == 3:
        warn(
            f"{path}: the first column counts up and is taken for x; if it is an id, add the header 'id x y'"
        )
    if table.shape[1] > 3:
        raise rows.error(0, f"there are {width} numbers a line; name the coordinates in a header 'x y z'")
    return table
