"""Reads Tecplot's text files, with zones of finite elements and ordered zones."""

import hashlib
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import Mesh, Shape, Text, decode, size_fault
from hetpart_formats.joining import welded
from hetpart_formats.pieces import Cells, Piece
from hetpart_formats.records import Stream, count_of, named, reals
from hetpart_formats.sections import sections

_RECORDS = rb"(?i:(ZONE|TITLE|VARIABLES|TEXT|GEOMETRY|FILETYPE|DATASETAUXDATA|VARAUXDATA|CUSTOMLABELS))\b"
_SHAPES = {"LINESEG": Shape.LINE, "TRIANGLE": Shape.TRIANGLE, "QUADRILATERAL": Shape.QUAD}
_SHAPES |= {"TETRAHEDRON": Shape.TETRA, "BRICK": Shape.HEXAHEDRON}
_KEYS = "T I J K N NODES E ELEMENTS F ET DATAPACKING ZONETYPE NV VARLOCATION".split()
_KEYS += "DT C STRANDID SOLUTIONTIME PARENTZONE D VARSHARELIST CONNECTIVITYSHAREZONE PASSIVEVARLIST".split()
_PAIR = re.compile(r'(AUXDATA\s+[\w.]+|(?<!\w)\w++)\s*=\s*("[^"]*"|\([^()]*\)|\[[^\[\]]*\]|[^\s,]+)')
_AXIS = r"(?i)(coord(inate)?[-_]?)?{}([-_]?coord(inate)?)?(_?[(\[/].*)?"
_REPEAT = re.compile(rb"(?<!\S)([0-9]{1,12})\*(\S{1,40})(?!\S)")
_SHARES = 8  # values for each byte of the file, as zones may share and repeat them
_ADVICE = "save the mesh as .vtu in ParaView"


class _Zone(NamedTuple):
    piece: Piece
    values: list[np.ndarray]  # of each variable


def read(path: Path) -> Mesh:
    """Zones are joined where their points coincide. Of several time steps, the first counts."""
    text, names, zones, first_time = Text.read(path), [], list[_Zone | None](), None
    if text.data.startswith(b"#!TDV"):
        raise InputError(f"Tecplot's binary files are not supported; {_ADVICE}")
    spaced, pieces, held = text.data.replace(b",", b" "), dict[bytes, Piece](), 0
    for mark, body in sections(text, _RECORDS):
        if mark[1].upper() == b"VARIABLES":
            listed = decode(b"".join(line[0] for line in body.lines())).partition("=")[2]
            words = re.findall(r"""\"([^"]*)"|'([^']*)'|([^\s,]+)""", listed)
            names = ["_".join("".join(word).split()) for word in words]
        elif mark[1].upper() == b"ZONE":
            data = re.compile(rb"\n[ \t]*[-+.\d]").search(text.data, body.start, body.end)
            start = data.start() if data else body.end
            keys = dict(
                _PAIR.findall(decode(re.sub(rb"\n\s*#.*", b"", text.data[body.start : start])).upper())
            )
            time = _time(keys, body)
            first_time = time if first_time is None else first_time
            if time not in (None, first_time):
                zones.append(None)
                continue
            if unknown := [key for key in keys if key not in _KEYS and not key.startswith("AUXDATA")]:
                raise body.error(
                    body.start, f"Tecplot zones with {unknown[0][:40]} are not supported; {_ADVICE}"
                )
            zone = _zone(keys, names, replace(body.part(start), data=spaced), zones)
            zones.append(zone)
            held += sum(map(len, zone.values)) + len(zone.piece.cells.shapes)
            if size_fault(held // _SHARES, len(text.data)):
                raise body.error(body.start, f"the zones claim {held:,} values, far more than the file holds")
            # A zone that repeats a mesh is another time step, though it states no time.
            pieces.setdefault(_fingerprint(zone.piece), zone.piece)
    if not pieces:
        raise InputError("the Tecplot file has no line that starts with ZONE")
    return welded([replace(piece, cells=_unflattened(piece.cells)) for piece in pieces.values()]).mesh()


def _unflattened(cells: Cells) -> Cells:
    """Early versions had no lines, so a zone of them repeats points, as in a b b a. So may one of faces."""
    if not len(cells.shapes) or (shape := Shape(cells.shapes[0])) == Shape.LINE:
        return cells
    table = cells.nodes.reshape(len(cells.shapes), -1)
    low, high = table.min(axis=1, keepdims=True), table.max(axis=1, keepdims=True)
    if ((table == low) | (table == high)).all():
        return Cells.alike(Shape.LINE, np.column_stack([table[:, 0], (low + high)[:, 0] - table[:, 0]]))
    flat = shape == Shape.HEXAHEDRON and (np.sort(table[:, :4]) == np.sort(table[:, 4:])).all()
    return Cells.alike(Shape.QUAD, table[:, :4]) if flat else cells


def _time(keys: dict[str, str], body: Text) -> float | None:
    """None for a zone that is there at all times."""
    if "SOLUTIONTIME" not in keys or keys.get("STRANDID") == "0":
        return None
    try:
        return float(keys["SOLUTIONTIME"].strip('"').replace("D", "E"))
    except ValueError:
        raise body.error(body.start, f"the SOLUTIONTIME {named(keys['SOLUTIONTIME'])} is no number") from None


def _fingerprint(piece: Piece) -> bytes:
    parts = piece.points, piece.cells.shapes[:1], piece.cells.nodes
    return b"".join(hashlib.sha256(np.ascontiguousarray(part).data).digest() for part in parts)


def _zone(keys: dict[str, str], names: list[str], body: Text, earlier: list[_Zone | None]) -> _Zone:
    default = "QUADRILATERAL" if keys.get("F", "").startswith("FE") else "ORDERED"
    kind = keys.get("ET") or keys.get("ZONETYPE", default).removeprefix("FE")
    if kind == "ORDERED":
        extent = [count_of(keys.get(axis, "1"), axis) for axis in "IJK"]
        n, m = math.prod(extent), math.prod(max(side - 1, 1) for side in extent)
    elif kind in _SHAPES:
        names_of_counts = ("NODES", "I"), ("ELEMENTS", "J")  # early versions gave them as I and J
        n, m = (
            count_of(keys.get(key) or keys.get(key[0]) or keys.get(old), key) for key, old in names_of_counts
        )
    else:
        raise body.error(body.start, f"Tecplot zones of the type {named(kind)} are not supported; {_ADVICE}")
    stream, sources = Stream(reals(_unrolled(body))), _sources(keys, len(names), earlier)
    values, centred = _values(keys, names, body, stream, sources, (n, m))
    nodal = [i for i in range(len(names)) if i not in centred and len(values[i]) == n]
    found = [next((i for i in nodal if re.fullmatch(_AXIS.format(axis), names[i])), None) for axis in "xyz"]
    if None in found[:2]:
        raise body.error(body.start, "the VARIABLES of a Tecplot mesh need X and Y at the points")
    axes = [i for i in found if i is not None]
    if kind == "ORDERED":
        cells = Cells.grid(extent)
    elif "CONNECTIVITYSHAREZONE" in keys or "FECONNECT" in keys.get("D", ""):
        cells = _earlier(earlier, keys.get("CONNECTIVITYSHAREZONE")).piece.cells
        if len(cells.shapes) != m or (cells.shapes != _SHAPES[kind]).any():
            raise body.error(body.start, "the zone shares the cells of one that has others")
    else:
        cells = Cells.alike(_SHAPES[kind], stream.table(int, m, _SHAPES[kind].corners, "a zone's cells") - 1)
    if stream.left:
        raise body.error(body.start, "the zone holds more numbers than its header promises")
    points, source = np.column_stack([values[i] for i in axes]), sources.get(axes[0])
    if source and np.array_equal(source.piece.points, points):
        points = source.piece.points
    cell_fields = {names[i]: values[i] for i in sorted(centred)}
    return _Zone(
        Piece(points, cells, cell_fields, {names[i]: values[i] for i in nodal if i not in axes}), values
    )


def _values(
    keys: dict[str, str],
    names: list[str],
    body: Text,
    stream: Stream,
    sources: dict[int, _Zone],
    sizes: tuple[int, int],
) -> tuple[list[np.ndarray], set[int]]:
    """Those of each variable, which are none if it is passive; and the variables that are by cell."""
    (n, m), centred = sizes, _centred(keys, len(names))
    passive = _listed(keys.get("PASSIVEVARLIST", ""), len(names))
    own = [i for i in range(len(names)) if i not in sources and i not in passive]
    packing = keys.get("DATAPACKING") or keys.get("F")
    if packing is None and not centred:  # the default changed when ZONETYPE came
        by_point = "ZONETYPE" not in keys or len(next(body.lines(), [b""])[0].split()) == len(own)
        packing = "POINT" if by_point else "BLOCK"
    if packing in ("POINT", "FEPOINT"):
        centred, listed = set(), list(stream.table(float, n, len(own), "a zone's points").T) if own else []
    else:
        listed = [stream.take(float, m if i in centred else n, named(names[i])) for i in own]
    values = dict(zip(own, listed, strict=True))
    values |= {i: source.values[i] for i, source in sources.items() if i < len(source.values)}
    return [values.get(i, np.empty(0)) for i in range(len(names))], centred


def _unrolled(body: Text) -> Text:
    """`3*0.5` stands for three values."""
    if body.data.find(b"*", body.start, body.end) < 0:
        return body
    data = re.sub(rb"#.*", b"", body.data[body.start : body.end])
    if fault := size_fault(sum(int(count) for count, _ in _REPEAT.findall(data)), len(data)):
        raise body.error(body.start, fault)
    data = _REPEAT.sub(lambda run: (run[2] + b" ") * int(run[1]), data)
    return Text(body.path, data, skipped=body.data.count(b"\n", 0, body.start))


def _sources(keys: dict[str, str], count: int, earlier: list[_Zone | None]) -> dict[int, _Zone]:
    """The zone that each shared variable is taken from."""
    shares = re.findall(r"\[([^\[\]]*)\](?:\s*=\s*(\d+))?", keys.get("VARSHARELIST", ""))
    shares.append((keys.get("D", ""), ""))
    return {i: _earlier(earlier, zone) for listed, zone in shares for i in _listed(listed, count)}


def _earlier(zones: list[_Zone | None], number: str | None) -> _Zone:
    """By default the last."""
    place = count_of(number, "a zone's number") if number else len(zones)
    if not 0 < place <= len(zones) or (zone := zones[place - 1]) is None:
        raise InputError(
            f"zone {len(zones) + 1} shares data with {place}, which is no earlier zone of its time"
        )
    return zone


def _listed(text: str, count: int) -> set[int]:
    """The variables of a list such as `1-3,5`, counted from 0."""
    spans = re.findall(r"(\d{1,9})(?:\s*-\s*(\d{1,9}))?", text)
    return {i for first, last in spans for i in range(max(int(first) - 1, 0), min(int(last or first), count))}


def _centred(keys: dict[str, str], count: int) -> set[int]:
    """The variables that have a value for each cell."""
    stated = keys.get("VARLOCATION", "")
    if "NV" in keys and not stated:
        return set(range(count_of(keys["NV"], "NV"), count))
    if "[" not in stated:
        return {i for i, word in enumerate(re.findall(r"\w+", stated)[:count]) if word == "CELLCENTERED"}
    return _listed(" ".join(re.findall(r"\[([^\[\]]*)\]\s*=\s*CELL", stated)), count)
