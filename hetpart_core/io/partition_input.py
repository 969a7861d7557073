"""Reads a partition in any of the forms that hold one block for each vertex."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core.errors import InputError, warn
from hetpart_core.io.binary import NPY, load_array
from hetpart_core.io.labels import vertex_order
from hetpart_core.io.limits import MAX_UNLISTED
from hetpart_core.io.numbers import Numbers, Text
from hetpart_core.io.origin import Origin
from hetpart_core.io.tables import parse_table
from hetpart_core.io.text import HEAD, FilePath, as_plain, decode, read_bytes
from hetpart_core.model.machine import MAX_PUS
from hetpart_core.plugin.registry import PluginFiles

_LAST_BLOCK = MAX_PUS - 1


def read_partition(
    path: FilePath,
    n: int | None = None,
    *,
    source: FilePath | None = None,
    reading: Mapping[str, Any] | None = None,
    plugins: PluginFiles = (),
) -> np.ndarray:
    """Read a partition that hetpart or another tool wrote.

    Args:
        path: The file.
        n: The number of vertices that it must have.
        source: The graph's file, to whose labels a Scotch mapping is matched.
        reading: The keywords with which `read_graph` reads that.
        plugins: Plugin files that are not installed.

    Returns:
        An array with the block of each vertex.

    Raises:
        InputError: The file is missing or wrong, or has another number of vertices.

    Example:
        >>> hp.write_partition("three.part", [0, 1, 1])
        >>> hp.read_partition("three.part", 3).tolist()
        [0, 1, 1]
    """
    path = Path(path)
    data = read_bytes(path, values=n or MAX_UNLISTED)
    if data.startswith(NPY):
        blocks = _array(path, load_array(path, data))
    else:
        text = Text(path, as_plain(data))
        if version := re.match(rb"(?i)\s*# hetpart permutation (\d+)", text.data):
            blocks = _permutation(text, version[1])
        elif re.match(rb"\s*(<\?xml|<VTKFile|# vtk)", text.data):
            raise InputError(f"{path}: this is a mesh; give a partition file, such as GRAPH.part.K")
        elif b"FoamFile" in text.data[:HEAD]:
            blocks = _openfoam(text)
        elif re.match(rb"\s*\d+[ \t\r]*\n\s*[^\s%#]+[ \t]+[-\d]", text.data):
            blocks = _mapping(text, Origin(source, plugins, reading))
        else:
            blocks = _column(parse_table(text)[1])
    if not len(blocks):
        raise InputError(f"{path}: the file holds no block numbers")
    if n is not None and len(blocks) != n:
        raise InputError(f"{path}: there are blocks for {len(blocks):,} vertices, but the graph has {n:,}")
    return blocks.astype(np.int32)


def _array(path: Path, blocks: np.ndarray) -> np.ndarray:
    if blocks.ndim != 1 or not ((blocks >= 0) & (blocks < MAX_PUS) & (blocks == np.floor(blocks))).all():
        raise InputError(f"{path}: expected one whole number from 0 to {_LAST_BLOCK} for each vertex")
    return blocks


def _column(rows: Numbers) -> np.ndarray:
    rows.table(1)
    return rows.take(slice(None), 0, _LAST_BLOCK, "block")


def _mapping(text: Text, origin: Origin) -> np.ndarray:
    header, body = text.split_header("the number of vertices")
    (count,) = header.counts(0, 1, 1, "the number of vertices")
    labels, of_mesh = origin.labels(count)
    if labels is not None and labels.dtype.kind == "U":
        pairs = [decode(line[0]).strip().rpartition("\t") for line in body.lines()]
        if not all(re.fullmatch(r"[0-9]{1,7}", block) for _, _, block in pairs):
            raise InputError(f"{text.path}: expected a label, a tab and a block on every line")
        listed, blocks = np.array([pair[0] for pair in pairs]), np.array([int(pair[2]) for pair in pairs])
    else:
        rows = body.numbers()
        listed, blocks = rows.table(2)[:, 0], rows.take(slice(1, None, 2), 0, _LAST_BLOCK, "block")
    if len(blocks) != count or (labels is not None and len(labels) != count):
        wanted = count if len(blocks) != count or labels is None else len(labels)
        raise header.error(0, f"the mapping should have {wanted:,} vertices, but has {len(blocks):,}")
    counted = np.arange(1, count + 1)
    if of_mesh and labels is not None and np.array_equal(listed, counted.astype(listed.dtype)):
        # Earlier releases labelled the cells of every mesh by their places.
        if labels.dtype.kind != "U" and (labels != counted).any() and (np.sort(labels) == counted).all():
            warn(f"{text.path}: the labels count up, and are taken as places and not as the mesh's numbers")
        return blocks
    return blocks[vertex_order(text.path, listed, labels)]


def _openfoam(text: Text) -> np.ndarray:
    header = text.data[: text.data.find(b"}")]
    if re.search(rb"format\s+binary", header):
        width = ("<", ">")[b"MSB" in header] + ("i4", "i8")[b"label=64" in header]
        start = re.compile(rb"^(\d{1,10})\s*\(", re.MULTILINE).search(text.data, len(header))
        if not start or start.end() + int(start[1]) * np.dtype(width).itemsize >= text.end:
            raise InputError(f"{text.path}: expected a count and so many blocks; is the file truncated?")
        return _array(text.path, np.frombuffer(text.data, width, int(start[1]), start.end()))
    found = re.compile(rb"^\s*(\d{1,10})\s*\(([^)]*)\)", re.MULTILINE).search(text.data, text.data.find(b"}"))
    if not found:
        raise text.error(text.end, "expected a count and a list of blocks in brackets")
    rows = text.part(*found.span(2)).numbers()
    if len(rows.values) != int(found[1]):
        raise text.error(found.start(1), f"the list has {len(rows.values):,} entries, not {int(found[1]):,}")
    return rows.take(slice(None), 0, _LAST_BLOCK, "block")


def _permutation(text: Text, version: bytes) -> np.ndarray:
    if version != b"1":
        raise text.error(0, "this permutation has a later format; update hetpart")
    rows = text.numbers()
    n, k = rows.counts(0, 2, 2, "the numbers of rows and PUs")
    ranges, order = rows.table(2, 1, k + 1), rows.table(1, k + 1)[:, 0]
    bounds = np.append(0, ranges[:, 1])
    if bounds[-1] != n or (bounds[:-1] != ranges[:, 0]).any() or (np.diff(bounds) < 0).any():
        raise rows.error(1, f"the row ranges must follow each other from 0 to {n}")
    if len(order) != n or (np.sort(order) != np.arange(n)).any():
        raise rows.error(k + 1, f"expected each row from 0 to {n - 1} once")
    return (np.searchsorted(bounds, np.arange(n), "right") - 1)[np.argsort(order)]
