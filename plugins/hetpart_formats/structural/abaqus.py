"""Reads the nodes and elements of Abaqus input files, with their parts and instances."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hetpart_core.toolkit import Expansion, Mesh, Shape, Text, decode, make_mesh, size_fault, warn
from hetpart_formats.pieces import SOLIDS, SURFACES, Cells
from hetpart_formats.records import named
from hetpart_formats.sections import check_distinct, sections, tagged_points
from hetpart_formats.structural.frames import Frame, from_cylindrical, from_spherical
from hetpart_formats.structural.includes import Includes

MOST_INSTANCED, BYTES_PER_LINE = 100_000_000, 150  # nodes and elements that further instances repeat
KEYWORD = 10
_SOLID = re.compile(r"(?:[A-Z]*C3D|COH3D|GK3D|CIN3D|Q3D|SC|CSS)(\d{1,3})")
_SURFACE = re.compile(
    r"(?:[A-Z]*(?:CPE|CPS|CAX|C2D)G?|CGAX|COH2D|COHAX|CIN(?:PE|PS|AX)|[A-Z]*M3D|[RF]3D|D?S)(\d{1,3})|STRI(\d)"
)
_BEAM = re.compile(r"(?:B|PIPE|ELBOW)[23](\d)|FRAME[23]D|(?:D?S|MG?|SFMG?)AX(\d)")  # by the order
_TRUSS = re.compile(r"(?:T[23]D|R2D|RB[23]D|RAX|[AD]C1D|DCC1D|F2D|FAX)(\d)")  # by the points
_NO_CELL = ("MASS", "ROTARYI", "SPRING", "DASHPOT", "CONN", "DCOUP", "GAP", "HEATCAP", "JOINT")
_GENERATING = ("ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "import", "symmetricmodelgeneration")
_SECTION = re.compile(r"(shell|beam|membrane|surface|frame)(general)?section")


class _Nodes(NamedTuple):
    body: Text
    system: str
    frame: Frame | None


@dataclass
class _Part:
    nodes: list[_Nodes] = field(default_factory=list)
    elements: list[tuple[str, Text]] = field(default_factory=list)
    lines: int = 0  # of both, to which each keyword adds KEYWORD


class _Parsed(NamedTuple):
    others: int  # elements that are no cells
    cells: Cells | None = None
    numbers: np.ndarray = np.empty(0)
    tags: np.ndarray = np.empty(0)
    points: np.ndarray = np.empty(0)


def read(path: Path) -> Mesh:
    """The parts follow each other, or where there is an assembly, its instances.

    Shells and beams on solids are cells if the model has sections for such, and otherwise a boundary.
    """
    placed, sectioned = _parts(path)
    points: list[np.ndarray] = []
    blocks, numbers, tags, others, first = [], [], [], 0, 0
    parsed: dict[tuple[int, ...], _Parsed] = {}  # the instances of a part share its text
    for name, part, placing in placed:
        if (key := tuple(map(id, [*part.nodes, *part.elements]))) not in parsed:
            parsed[key] = _parsed(part)
        own = parsed[key]
        others += own.others
        if own.cells:
            blocks.append(own.cells._replace(nodes=own.cells.nodes + first))
            numbers.append((name, own.numbers))
            tags.append((name, own.tags))
            points.append(_placed(own.points, placing))
            first += len(own.points)
    cells = Cells.joined(blocks)
    if others:
        warn(f"{path}: {others:,} masses, springs and connectors are no cells, and get no block")
    return make_mesh(
        np.concatenate(points),
        *cells,
        cell_labels=_labels(numbers),
        point_labels=_labels(tags),
        lower="all" if sectioned else "free",
    )


def _parsed(part: _Part) -> _Parsed:
    elements = [(kind, body) for kind, body in part.elements if not kind.startswith(_NO_CELL)]
    others = sum(1 for kind, body in part.elements if kind.startswith(_NO_CELL) for _ in body.lines())
    if not elements:
        return _Parsed(others)
    tags, points = _points(part, elements[0][1])
    numbers, blocks = zip(*(_cells(kind, body, tags) for kind, body in elements), strict=True)
    return _Parsed(others, Cells.joined(blocks), np.concatenate(numbers), tags, points)


def _parts(path: Path) -> tuple[list[tuple[str, _Part, np.ndarray]], bool]:
    """Each with its name and its placing, and whether any has a section for shells or beams."""
    current = model = _Part()
    parts: dict[str, tuple[str, _Part]] = {}
    instances, frame, sectioned = [], None, False
    used, repeated = set[int](), Expansion("instances", MOST_INSTANCED)
    for key, options, body in _keywords(path, Includes(path)):
        if key == "part":
            parts[options.get("name", "").lower()] = options.get("name", ""), (current := _Part())
        elif key == "instance":
            if options.get("part", "").lower() not in parts:
                raise body.error(body.start, "the instance's part is not defined")
            part = parts[options["part"].lower()][1] if "part" in options else parts[""][1]
            if id(part) in used:
                repeated.add(part.lines)
                if fault := size_fault(unpacked=int(repeated.count) * BYTES_PER_LINE):
                    raise body.error(body.start, f"with its instances {fault}")
            used.add(id(part))
            current = _Part(list(part.nodes), list(part.elements))
            instances.append((options.get("name", ""), current, body.numbers().values))
        elif key in ("endpart", "endinstance"):
            current, frame = model, None
        elif key == "system":
            frame = _frame(body)
        elif key == "node":
            current.nodes.append(_Nodes(body, options.get("system", "r").lower(), frame))
        elif key == "element":
            current.elements.append((options.get("type", "").upper(), body))
        elif key in _GENERATING:
            raise body.error(body.start, f"*{key.upper()} is not supported; write the mesh out in full")
        if key in ("node", "element"):
            current.lines += KEYWORD + body.data.count(b"\n", body.start, body.end)
        sectioned |= bool(_SECTION.fullmatch(key))
    unmoved = np.empty(0)
    return [*(instances or [(*part, unmoved) for part in parts.values()]), ("", model, unmoved)], sectioned


def _keywords(path: Path, includes: Includes) -> Iterator[tuple[str, dict[str, str], Text]]:
    """Each keyword with its options and its data. A file of bare data continues the keyword before it."""
    data = Text.read(path).data
    if (last := data.rfind(b"**")) >= 0:
        end = data.find(b"\n", last) + 1 or len(data)
        data = re.sub(rb"\n[ \t]*\*\*.*", b"\n", b"\n" + data[:end])[1:] + data[end:]
    letters = np.frombuffer(data, np.uint8)
    if ((letters[1:] == ord(",")) & (letters[:-1] <= ord(","))).any():  # as after a blank or a comma
        data = re.sub(rb",(?=[ \t]*+,[ \t,]*+[-+.\d])", b",0", data)  # a blank field is 0
    text, spaced = Text(path, data), data.translate(bytes.maketrans(b",", b" "))
    key = ""
    options: dict[str, str] = {}
    yield key, options, replace(text, data=spaced, stop=data.find(b"*") if b"*" in data else None)
    for mark, body in sections(text, rb"\*((?:.*,[ \t\r]*\n(?=[ \t]*[A-Za-z]))*.*)"):
        name, *rest = (word.strip() for word in decode(mark[1]).split(","))
        own = {a.strip().lower(): b.strip(' "') for a, _, b in (word.partition("=") for word in rest)}
        name = name.lower().replace(" ", "")
        if name != "include":
            key, options = name, own
        if name == "include" or ("input" in own and name in ("node", "element")):
            if not (file := includes.find(own.get("input", ""), path)):
                raise body.error(body.start, includes.complaint(own.get("input", "")))
            for inner_key, inner_options, inner in _keywords(file, includes):
                if inner_key:
                    key, options = inner_key, inner_options
                if inner_key or key in ("node", "element"):
                    yield key, options, inner
        if name != "include" or key in ("node", "element"):
            yield key, options, replace(body, data=spaced)


def _frame(body: Text) -> Frame | None:
    """An origin, then perhaps a point on x, and then perhaps one in the plane of x and y."""
    rows = body.numbers()
    if not len(rows):
        return None
    if len(rows) > 2 or rows.widths.max() > 6 or rows.widths[-1] > 3 * (3 - len(rows)):
        raise rows.error(0, "*SYSTEM takes two points on one line and one on the next")
    first, second = np.split(rows.values.astype(np.float64), [rows.widths[0]])
    origin, on_x = np.pad(first, (0, 6 - len(first))).reshape(2, 3)
    if len(first) <= 3:
        return Frame(origin, np.eye(3))
    with np.errstate(all="ignore"):
        if len(second):
            frame = Frame.through(origin, on_x, np.pad(second, (0, 3 - len(second))))
        else:  # z stays as it is
            level = (on_x - origin) * [1, 1, 0]
            frame = Frame.through(origin, origin + level, origin + np.cross([0, 0, 1], level))
    if not frame:
        raise rows.error(0, "the points of *SYSTEM are in line")
    return frame


def _points(part: _Part, user: Text) -> tuple[np.ndarray, np.ndarray]:
    tables = [np.empty((0, 4))]
    for body, system, frame in part.nodes:
        rows = body.numbers()
        if (rows.widths < 2).any():
            raise rows.error(int(rows.widths.argmin()), "expected a node's number and its coordinates")
        rows.take(rows.indptr[:-1], 0, 2**53, "the node's number")
        places = np.minimum(rows.indptr[:-1, None] + np.arange(4), len(rows.values) - 1)
        table = np.where(np.arange(4) < rows.widths[:, None], rows.values[places], 0.0)
        if system in ("c", "s"):
            table[:, 1:] = (from_cylindrical if system == "c" else from_spherical)(*table[:, 1:].T)
        elif system != "r":
            raise body.error(body.start, f"SYSTEM is {named(system)}, and none of R, C and S")
        if frame:
            table[:, 1:] = frame.placed(table[:, 1:])
        tables.append(table)
    table = np.concatenate(tables)
    check_distinct(part.nodes[0].body if part.nodes else user, table[:, 0])
    return table[:, 0].astype(np.int64), table[:, 1:]


def _cells(kind: str, body: Text, tags: np.ndarray) -> tuple[np.ndarray, Cells]:
    """With their numbers."""
    shape, beam = None, _BEAM.match(kind)
    if found := _SOLID.match(kind):
        shape = SOLIDS.get(width := int(found[1]))
    elif found := _SURFACE.match(kind):
        shape = (SURFACES | {2: Shape.LINE}).get(width := int(found[1] or found[2]))
    elif beam:
        shape, width = Shape.LINE, 3 if "2" in beam.groups() else 2
    elif found := _TRUSS.match(kind):
        shape, width = Shape.LINE, 3 if found[1] == "3" else 2
    if shape is None:
        raise body.error(body.start, f"the element type {named(kind)} is not supported")
    rows = body.numbers()
    if beam and np.isin(rows.widths, (width + 1, width + 2)).all():  # a further node only turns the section
        starts = rows.indptr[:-1]
    else:
        ends = np.arange(0, len(rows.values) + width + 1, width + 1)
        if (odd := ~np.isin(ends, rows.indptr)).any():
            raise rows.error_at(ends[odd.argmax() - 1], f"expected an element's number and {width} nodes")
        starts = ends[:-1]
    order = np.array([1, 3, 2]) if (shape, width) == (Shape.LINE, 3) else np.arange(1, width + 1)
    nodes = tagged_points(rows, (starts[:, None] + order).ravel(), tags)
    numbers = rows.take(starts, 0, 2**53, "the element's number").astype(np.int64)
    return numbers, Cells.alike(shape, nodes.reshape(-1, width))


def _labels(parts: list[tuple[str, np.ndarray]]) -> np.ndarray | None:
    """The numbers. Where they repeat from part to part, each has its part's name before it, as in Abaqus."""

    def distinct(labels: np.ndarray) -> bool:
        return bool((np.diff(labels) > 0).all() or np.diff(np.sort(labels)).all())

    if distinct(numbers := np.concatenate([own for _, own in parts])):
        return numbers
    if len({name for name, _ in parts}) < len(parts) or not all(distinct(own) for _, own in parts):
        return None
    return np.concatenate(
        [
            np.char.add(f"{name}." if name else "", own.astype(f"U{len(str(own.max(initial=0)))}"))
            for name, own in parts
        ]
    )


def _placed(points: np.ndarray, placing: np.ndarray) -> np.ndarray:
    """An instance is shifted, and then turned about an axis through two points."""
    with np.errstate(all="ignore"):
        points = points + np.pad(placing[:3], (0, 3 - len(placing[:3])))
        if len(placing) < 10 or (placing[3:6] == placing[6:9]).all():
            return points
        origin, axis, angle = placing[3:6], placing[6:9] - placing[3:6], np.radians(placing[9])
        axis, away = axis / np.linalg.norm(axis), points - origin
        along = np.outer(away @ axis, axis)
        return origin + along + (away - along) * np.cos(angle) + np.cross(axis, away) * np.sin(angle)
