"""Reads matrices in the formats Harwell-Boeing and Rutherford-Boeing. SciPy reads only the type RUA."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from hetpart_core import InputError
from hetpart_core.toolkit import Text, size_fault
from hetpart_formats.cards import Cards
from hetpart_formats.records import TRUNCATED, whole

_TYPE = re.compile(rb"(?i)\s*([rcpiq])([suhzr])([ae])\s+(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})")
_FORMAT = re.compile(rb"(?i)\((?:-?\dP,?)?(\d{0,3})\(?(?:-?\dP,?)?(?:(\d)X,)?(?:I|E[SN]?|D|F|G)(\d{1,2})")
_MIRRORED = {b"s": np.positive, b"z": np.negative, b"h": np.conjugate}


def read(path: Path) -> Any:
    """The matrix is listed column by column. One of finite elements gives only its pattern."""
    lines = Text.read(path).data.split(b"\n")
    cards = Cards(path, lines, np.arange(len(lines)))
    if len(lines) < 5 or not re.fullmatch(rb"(?:\s*\d{1,18}\b){4,5}\s*", lines[1]):
        raise cards.error(min(1, len(lines) - 1), "expected the counts of the lines, and a matrix after them")
    if not (header := _TYPE.match(lines[2].lower())):
        raise cards.error(2, "expected a type such as RUA, and the numbers of rows, columns and entries")
    (value, symmetry, form), (height, width, entries) = header.groups()[:3], map(int, header.groups()[3:])
    if fault := size_fault(max(height, width), entries if entries < len(lines) * 1000 else 0):
        raise cards.error(2, fault)
    counts, formats = list(map(int, lines[1].split()[1:])), _FORMAT.findall(lines[3].replace(b" ", b""))
    ends = np.cumsum([4 + any(counts[3:]), *counts[:3]], dtype=object)  # right-hand sides have a line too

    def section(i: int, count: int, what: str) -> np.ndarray:
        if i >= len(formats):
            raise cards.error(3, f"expected a format such as (10I8) for {what}")
        return _numbers(cards.part(slice(ends[i], ends[i + 1])), formats[i], count, what)

    starts = whole(section(0, width + 1, "the columns"), "the columns' starts") - 1
    rows = whole(section(1, entries, "the rows"), "the rows") - 1
    if starts[0] or starts[-1] != entries or (np.diff(starts) < 0).any():
        raise InputError(f"the columns' starts do not rise from 1 to {entries + 1:,}")
    if rows.min(initial=0) < 0 or rows.max(initial=-1) >= height:
        raise InputError(f"an entry lies outside the {height:,} rows")
    values = np.ones(entries)
    if form == b"e":
        return _assembled(sp.csc_array((values, rows, starts), (height, width)), symmetry)
    if value in b"rci" and counts[2]:
        values = section(2, entries * (1 + (value == b"c")), "the values").astype(np.float64)
        values = values.view(complex) if value == b"c" else values
    columns = np.repeat(np.arange(width), np.diff(starts))
    if mirror := _MIRRORED.get(symmetry):
        if height != width:
            raise cards.error(2, f"a symmetric matrix must be square, not {height} by {width}")
        off = rows != columns
        rows, columns, values = (
            np.r_[rows, columns[off]],
            np.r_[columns, rows[off]],
            np.r_[values, mirror(values[off])],
        )
    return sp.coo_array((values, (rows, columns)), shape=(height, width))


def _numbers(cards: Cards, format: tuple[bytes, ...], count: int, what: str) -> np.ndarray:
    """Many writers keep their numbers apart and ignore their own format, so that is tried last."""
    with suppress(InputError):
        if len(values := Text(cards.path, b"\n".join(cards.lines)).numbers().values) == count:
            return values
    each, width = max(int(format[0] or 1), 1), max(int(format[1] or 0) + int(format[2]), 1)
    last = len(cards.lines) - 1
    if (
        not each * last
        < count
        <= each * last + -(-len(cards.lines[-1].rstrip()) // width if cards.lines else 0)
    ):
        raise InputError(f"{count:,} numbers are promised for {what}, but others follow; {TRUNCATED}")
    if len(cards.lines) * each * width > 4 * sum(map(len, cards.lines)) + 1000:
        raise InputError(f"the lines of {what} are shorter than their format")
    return cards.fields([width] * each).values[:count]


def _assembled(elements: Any, symmetry: bytes) -> Any:
    if symmetry == b"r":
        raise InputError("a rectangular matrix of finite elements is not supported")
    if fault := size_fault(unpacked=12 * int(np.square(np.diff(elements.indptr), dtype=float).sum())):
        raise InputError(fault)
    return sp.csr_array(elements @ elements.T)
