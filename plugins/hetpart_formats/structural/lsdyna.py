"""Reads the nodes and elements of LS-DYNA's keyword files, in fixed, long and free fields."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import Mesh, Shape, Text, decode, make_mesh, warn
from hetpart_formats.cards import Cards
from hetpart_formats.pieces import Cells
from hetpart_formats.records import TRUNCATED, named, positions, whole
from hetpart_formats.sections import sections
from hetpart_formats.structural.includes import Includes

# The further lines that each option gives an element. Those of one group share their line.
_OPTIONS = {
    "SOLID": {"ORTHO": 2, "DOF": 1, "TET4TOTET10": 0, "H8TOH20": 0, "H8TOH27": 0, "H20": 0, "H27": 0},
    "SHELL": {"THICKNESS BETA MCID": 1, "OFFSET": 1, "DOF": 1},
    "TSHELL": {"BETA": 1},
    "BEAM": dict.fromkeys(
        ("THICKNESS", "SCALAR SCALR", "SECTION", "PID", "OFFSET", "ORIENTATION", "WARPAGE", "ELBOW"), 1
    ),
}
_NODE_LINES = {"H20": 1, "H27": 2}  # beyond the first
# An element lists eight nodes, or four. Each pattern of repeats gives a shape and the places of its corners.
_SOLIDS = {
    "01233333": (Shape.TETRA, "0123"),
    "01224444": (Shape.TETRA, "0124"),
    "01234444": (Shape.PYRAMID, "01234"),
    "01234466": (Shape.WEDGE, "041362"),
    "01224566": (Shape.WEDGE, "012456"),
    "01234567": (Shape.HEXAHEDRON, "01234567"),
}
_SHELLS = {"0122": (Shape.TRIANGLE, "012"), "0123": (Shape.QUAD, "0123")}
_PATTERNS = {"SOLID": _SOLIDS, "TSHELL": _SOLIDS, "SHELL": _SHELLS, "BEAM": {"01": (Shape.LINE, "01")}}
_UNSUPPORTED = re.compile(r"INCLUDE_(?!PATH|STAMPED|COMPENSATION|TRIM)\w+|NODE_TRANSFORM|PART_DUPLICATE")


class _Section(NamedTuple):
    keyword: str
    cards: Cards
    width: int  # of a whole number


def read(path: Path) -> Mesh:
    tables, blocks, heads, others = [np.empty((0, 4))], [], [], 0
    for own in _sections(path, Includes(path), 8, []):
        kind, *options = own.keyword.removeprefix("ELEMENT_").split("_")
        if own.keyword in ("NODE", "NODE_MERGE", "NODE_RIGID_SURFACE"):
            widths = [own.width, *[max(own.width, 16)] * 3]
            tables.append(own.cards.fields(widths).table(4))
        elif (
            own.keyword.startswith("ELEMENT_")
            and kind in _OPTIONS
            and options[:1] not in (["SOURCE"], ["PULLEY"])
        ):
            head, nodes = _elements(own, kind, options)
            heads.append(head)
            blocks.append(_cells(nodes, _PATTERNS[kind]))
        elif own.keyword.startswith("ELEMENT_"):
            others += 1
    table, cells = np.concatenate(tables), Cells.joined(blocks)
    if others:
        warn(f"{path}: {others:,} keywords have masses, springs, particles or the like, which get no block")
    numbers, parts = np.concatenate(heads).T
    return make_mesh(
        table[:, 1:],
        *cells._replace(nodes=positions(table[:, 0], cells.nodes)),
        {"part_id": parts},
        cell_labels=numbers if np.diff(np.sort(numbers)).all() else None,
        point_labels=whole(table[:, 0], "the nodes' numbers"),
        lower="all",
    )


def _sections(path: Path, includes: Includes, width: int, folders: list[str]) -> Iterator[_Section]:
    """Those with nodes or elements, through all includes. A mark after a keyword sets the width of fields."""
    text, line, counted = Text.read(path), 0, 0
    for mark, body in sections(text, rb"\*(\w+)(.*)"):
        keyword, rest = decode(mark[1]).upper(), mark[2].upper().strip()
        line, counted = line + text.data.count(b"\n", counted, body.start), body.start
        if keyword == "END":
            return
        if _UNSUPPORTED.fullmatch(keyword):
            raise text.error(mark.end(1), f"*{keyword[:40]} is not supported; save the model as one file")
        if keyword == "KEYWORD":
            width = (
                20 if re.search(rb"LONG *= *[YK]", rest) else 10 if re.search(rb"I10 *= *Y", rest) else width
            )
        elif keyword.startswith(("NODE", "ELEMENT_", "INCLUDE")):
            lines = text.data[body.start : body.end].rstrip(b" \t\r\n\x1a").split(b"\n")
            # Only where an element has further lines can one of them be blank.
            spaced = keyword.count("_") > 1
            kept = [i for i, own in enumerate(lines) if i and own[:1] != b"$" and (spaced or own.strip())]
            cards = Cards(path, [lines[i] for i in kept], np.array(kept, int) + line)
            if keyword.startswith("INCLUDE_PATH"):
                folders += _names(cards)
            elif keyword == "INCLUDE":
                for name in _names(cards):
                    files = (includes.find(own, path) for own in (name, *(f"{up}/{name}" for up in folders)))
                    if not (file := next(filter(None, files), None)):
                        raise cards.error(0, includes.complaint(name))
                    yield from _sections(file, includes, width, folders)
            elif any(map(bytes.strip, cards.lines)):
                yield _Section(keyword, cards, {b"+": 20, b"%": 10, b"-": 8}.get(rest[:1], width))


def _names(cards: Cards) -> list[str]:
    """A name that ends in " +" goes on in the next line."""
    joined = "\n".join(decode(line).strip() for line in cards.lines).replace(" +\n", "")
    return list(filter(None, joined.split("\n")))


def _elements(section: _Section, kind: str, options: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The number and the part of each, and its nodes."""
    cards, known = section.cards, _OPTIONS[kind]
    if unknown := set(options) - set(" ".join(known).split()):
        raise cards.error(0, f"the option {named(min(unknown))} of *ELEMENT_{kind} is not supported")

    width, higher = section.width, sum(_NODE_LINES.get(option, 0) for option in options)
    cards, count = _continued(cards), len(next(iter(_PATTERNS[kind])))

    def has(line: bytes, field: int) -> bool:
        word = (
            b"".join(line.split(b",")[field : field + 1]) if b"," in line else line[field * width :][:width]
        )
        return bool(word.strip(b" \t\r0"))

    def table(chosen: list[int], count: int) -> np.ndarray:
        rows = cards.part(chosen).fields([width] * count)
        return rows.take(slice(None), 0, 2**53, "the number").astype(np.int64).reshape(-1, count)

    apart = kind == "SOLID" and not has(cards.lines[0], 2)  # the nodes have lines of their own
    step = (
        1 + apart * (1 + higher) + sum(n for group, n in known.items() if set(group.split()) & set(options))
    )
    thick, heads, line = kind == "SHELL" and "THICKNESS" in options, [], 0
    while line < len(cards.lines):
        if has(cards.lines[line], 2) == apart:
            raise cards.error(line, "this element is not laid out as the first of its keyword")
        heads.append(line)
        line += step + (thick and has(cards.lines[line], 6))  # middle nodes have a thickness too
    if heads[-1] + apart == len(cards.lines):
        raise cards.error(-1, f"the last element lacks its nodes; {TRUNCATED}")
    wanted = 10 if kind == "SOLID" and (apart or b"," in cards.lines[0]) else count
    listed = (
        np.c_[table(heads, 2), table([i + 1 for i in heads], wanted)] if apart else table(heads, 2 + wanted)
    )
    if wanted == 10 and not higher:
        listed[listed[:, 10] > 0, 6:] = 0  # the corners of a tetrahedron of ten nodes
    return listed[:, :2], listed[:, 2 : 2 + count]


def _continued(cards: Cards) -> Cards:
    """Gmsh ends a line that is full with a comma, and goes on in the next."""
    lines, firsts, goes_on = list[bytes](), [], False
    for i, line in enumerate(cards.lines):
        if goes_on:
            lines[-1] += line
        else:
            lines.append(line)
            firsts.append(i)
        goes_on = (
            line.count(b",") >= 11 - goes_on
            and line.rstrip().endswith(b",")
            and not line.rstrip().endswith(b",,")
        )
    return Cards(cards.path, lines, cards.numbers[firsts])


def _cells(nodes: np.ndarray, patterns: dict[str, tuple[Shape, str]]) -> Cells:
    """A node that is left out repeats the one before it."""
    for column in range(1, nodes.shape[1]):
        nodes[:, column] = np.where(nodes[:, column], nodes[:, column], nodes[:, column - 1])
    shapes, corners = np.zeros(len(nodes), np.uint8), np.full(nodes.shape, -1)
    for pattern, (shape, places) in reversed(patterns.items()):
        own = (nodes == nodes[:, list(map(int, pattern))]).all(axis=1)
        shapes[own], corners[own] = shape, -1
        corners[own, : len(places)] = nodes[own][:, list(map(int, places))]
    if not nodes.all():
        raise InputError("an element has no nodes")
    return Cells(shapes, (corners >= 0).sum(axis=1), corners[corners >= 0])
