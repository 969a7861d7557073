"""Reads Gmsh meshes in the formats 2, 4.0 and 4.1, text or binary."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import Mesh, Text, decode, look_up, make_mesh, warn
from hetpart_formats.gmsh import version2, version4
from hetpart_formats.gmsh.cursors import Encoding
from hetpart_formats.gmsh.elements import Elements, in_vtk_order
from hetpart_formats.gmsh.periodic import listed_maps, named_maps, physical_names
from hetpart_formats.gmsh.types import TYPES
from hetpart_formats.sections import check_distinct

Sections = dict[bytes, list[Text]]

MOST_COMPONENTS = 81  # of a field
_SHAPES = np.array([TYPES[kind][0] if kind in TYPES else 0 for kind in range(max(TYPES) + 1)], np.uint8)
_MARK = re.compile(rb"(?:\s++|[%#].*+)*+(?:\$(\w+)[ \t\r]*+\n?)?")


def read(path: Path, periodic: bool = True) -> Mesh:
    text = Text.read(path)
    found = _sections(text)
    encoding = _encoding(text, found)
    if not found.keys() & {b"nodes", b"parametricnodes"} or b"elements" not in found:
        raise text.error(text.end, "$Nodes or $Elements is missing; is the file truncated?")
    tags, points = _nodes(found, encoding)
    elements = in_vtk_order(_elements(found, encoding, tags))
    cell_fields = {"gmsh:physical": elements.physical, "gmsh:geometrical": elements.entity}
    cell_fields |= _fields(found.get(b"elementdata", []), encoding, elements.tags)
    maps = []
    if periodic:
        maps = [pairs for body in found.get(b"periodic", []) for pairs in listed_maps(body, encoding, tags)]
        if not maps and b"physicalnames" in found and len(elements.types):
            maps = named_maps(found[b"physicalnames"][0], elements, points)
    point_fields = _fields(found.get(b"nodedata", []), encoding, tags)
    shapes = _SHAPES[elements.types]
    mesh = make_mesh(
        points, shapes, elements.widths, elements.nodes, cell_fields, point_fields, periodic=maps
    )
    if not mesh.boundary or b"physicalnames" not in found:
        return mesh
    groups, unnamed = physical_names(found[b"physicalnames"][0]), mesh.boundary
    # Each dimension counts its groups for itself, and the names of the faces win.
    names = {tag: name for dimension, tag, name in sorted(groups) if dimension < mesh.dimension}
    return replace(mesh, boundary=lambda: unnamed()._replace(names=names))


def _sections(text: Text) -> Sections:
    """Binary data may hold any bytes, so each section is followed to its own end."""
    found: Sections = {}
    position = 0
    while (mark := _MARK.match(text.data, position)) and mark[1]:
        end = re.compile(rb"\$(?i:end%b)\b" % mark[1]).search(text.data, mark.end())
        if not end:
            raise text.error(mark.start(1), f"${decode(mark[1])} has no $End; is the file truncated?")
        found.setdefault(mark[1].lower(), []).append(text.part(mark.end(), end.start()))
        position = end.end()
    if mark and mark.end() < text.end and found:
        raise text.error(mark.end(), "expected a section that starts with $")
    return found


def _encoding(text: Text, found: Sections) -> Encoding:
    body = found.get(b"meshformat", [text.part(0, 0)])[0]
    stated = re.compile(rb"\s*(2(?:\.\d)?|4(?:\.[01])?)0*\s+([01])\s+([48])\b.*\n?(?s:(.{4}))?")
    if not (header := stated.match(text.data, body.start, body.end)):
        raise text.error(body.start, "expected $MeshFormat 2.2, 4.0 or 4.1; save the mesh in one of these")
    order = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}.get(header[4])
    if header[2] == b"1" and not order:
        raise text.error(body.start, "the binary 1 is missing; was the file copied as text?")
    return Encoding(float(header[1]), header[2] == b"1", order or "<", int(header[3]))


def _nodes(found: Sections, encoding: Encoding) -> tuple[np.ndarray, np.ndarray]:
    bodies = [
        (body, name != b"nodes") for name in (b"nodes", b"parametricnodes") for body in found.get(name, [])
    ]
    parts = [
        version2.read_nodes(body, encoding, parametric)
        if encoding.version < 4
        else version4.read_nodes(body, encoding)
        for body, parametric in bodies
    ]
    tags, points = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    check_distinct(bodies[0][0], tags)
    return tags, points.astype(np.float64, copy=False)


def _elements(found: Sections, encoding: Encoding, tags: np.ndarray) -> Elements:
    if encoding.version < 4:
        parts = [version2.read_elements(body, encoding, tags) for body in found[b"elements"]]
    else:
        groups: version4.Groups = {}
        for name in (b"entities", b"partitionedentities"):
            for body in found.get(name, []):
                try:
                    groups |= version4.read_groups(body, encoding, name != b"entities")
                except InputError as error:
                    warn(f"{error}; the physical groups are left out")
        parts = [version4.read_elements(body, encoding, tags, groups) for body in found[b"elements"]]
    return parts[0] if len(parts) == 1 else Elements(*map(np.concatenate, zip(*parts, strict=True)))


def _fields(bodies: list[Text], encoding: Encoding, tags: np.ndarray) -> dict[str, np.ndarray]:
    """Each field at its last time step; NaN where it has no value."""
    fields: dict[str, np.ndarray] = {}
    for body in bodies:
        try:
            name, owners, table = _field(body, encoding)
        except InputError as error:
            warn(f"{error}; this field is left out")
            continue
        values = fields.get(name)
        if values is None or values.shape[1] != table.shape[1]:
            values = fields[name] = np.full((len(tags), table.shape[1]), np.nan)
        places = look_up(tags, owners[:, 0])
        values[places[places >= 0]] = table[places >= 0]
    return {name: values[:, 0] if values.shape[1] == 1 else values for name, values in fields.items()}


def _field(body: Text, encoding: Encoding) -> tuple[str, np.ndarray, np.ndarray]:
    """Its header is text, with a count before its strings, before its reals and before its integers."""
    if not (name := re.compile(rb'\s*\d+\s+"(.*)"(?:\s+".*")*').match(body.data, body.start, body.end)):
        raise body.error(body.start, "expected the name of a field")
    body = body.part(name.end())
    integers: list[int] = []
    for what in ("reals", "integers"):
        header, body = body.split_header(f"the number of {what}")
        for _ in range(header.counts(0, 1, 1, "a count")[0]):
            header, body = body.split_header(f"the {what}")
            integers += header.counts(0, 1, 1, "a count") if what == "integers" else []
    if len(integers) < 3 or not 1 <= integers[1] <= MOST_COMPONENTS:
        raise body.error(body.start - 1, "expected the time step and the numbers of components and values")
    owners, table = encoding.cursor(body).records(integers[2], "i" + "d" * integers[1])
    return decode(name[1]), owners, table
