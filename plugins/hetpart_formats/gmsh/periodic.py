"""The periodic maps of a Gmsh mesh."""

import re
from dataclasses import replace

import numpy as np

from hetpart_core.toolkit import Text, decode, look_up
from hetpart_formats.gmsh.cursors import Cursor, Encoding, TextCursor
from hetpart_formats.gmsh.elements import Elements
from hetpart_formats.gmsh.types import TYPES
from hetpart_formats.periodic import maps_by_name


def listed_maps(body: Text, encoding: Encoding, points: np.ndarray) -> list[np.ndarray]:
    """Surfaces, curves and points are linked one by one; those with one transformation are a map."""
    if encoding.version > 4 or (encoding.version == 4 and encoding.binary):
        cursor = encoding.cursor(body)
    else:  # always text, in which a word stands for the count of -1 that binary has
        lines = re.sub(rb"(?i)affine", b"-1", body.data[body.start : body.end])
        cursor = TextCursor(
            replace(body, data=lines, start=0, stop=None, skipped=body.data.count(b"\n", 0, body.start))
        )
    maps: dict[bytes, list[np.ndarray]] = {}
    for _ in range(cursor.values("z" if encoding.version > 4 else "i")[0]):
        cursor.values("iii")
        affine, pairs = _link(cursor, encoding)
        pairs = look_up(points, pairs.ravel()).reshape(-1, 2)
        # Gmsh also lists the points of entities that it has not saved.
        maps.setdefault((affine.round(9) + 0.0).tobytes(), []).append(pairs[(pairs >= 0).all(axis=1)])
    cursor.finish()
    return [np.concatenate(pairs) for pairs in maps.values()]


def _link(cursor: Cursor, encoding: Encoding) -> tuple[np.ndarray, np.ndarray]:
    if encoding.version > 4:
        affine = cursor.records(cursor.values("z")[0], "d")[0]
        return affine, cursor.records(cursor.values("z")[0], "zz")[0]
    affine, (count,) = np.empty(0), cursor.values("i" if isinstance(cursor, TextCursor) else "z")
    if not 0 <= count < 2 ** (8 * encoding.size - 1):
        affine, (count,) = cursor.records(1, "d" * 16)[0], cursor.values("z")
    return affine, cursor.records(count, "ii")[0]


def physical_names(names: Text) -> list[tuple[int, int, str]]:
    """The dimension, the tag and the name of each physical group."""
    found = re.compile(rb'(?m)^[ \t]*(\d)\s+(\d{1,18})\s+"(.*)"').findall(names.data, names.start, names.end)
    return [(int(dimension), int(tag), decode(name)) for dimension, tag, name in found]


def named_maps(names: Text, elements: Elements, points: np.ndarray) -> list[np.ndarray]:
    """Of the groups of faces that are only called periodic, as PyFR has them."""
    named = [group for group in physical_names(names) if "periodic" in group[2].lower()]
    if not named:
        return []
    dimensions = np.array(
        [TYPES[kind][0].dimension if kind in TYPES else 0 for kind in range(max(TYPES) + 1)]
    )
    faces = elements.chosen(dimensions[elements.types] == dimensions[elements.types].max() - 1)
    boundaries = {
        name: np.unique(faces.chosen(faces.physical == tag).nodes)
        for dimension, tag, name in named
        if len(faces.types) and dimension == dimensions[faces.types[0]]
    }
    return maps_by_name(names.path, points, boundaries, "give the mesh a $Periodic section")
