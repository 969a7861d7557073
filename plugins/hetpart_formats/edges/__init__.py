"""Reads edge lists as programs and spreadsheets save them: two vertices a line, and perhaps a weight."""

import itertools
import re
import unicodedata
from pathlib import Path

import numpy as np

from hetpart_core import Graph, InputError
from hetpart_core.toolkit import (
    Labelled,
    Numbers,
    Text,
    decode,
    parse_table,
    size_fault,
    warn,
    warn_mended,
)
from hetpart_formats.edges.header import columns_of, commented_header, named_start, numbered_start
from hetpart_formats.edges.spelling import SPELT, are_codes, as_numbers, spelt_plainly
from hetpart_formats.edges.table import (
    SAMPLE,
    Row,
    delimiter_of,
    error_in,
    plain_numbers,
    position_of,
    rows_of,
)

_NETWORKX = re.compile(rb"\{(?:'weight': (?:np\.\w+\()?([^\s,(){}]+)\)?)?\}")
_STATED = re.compile(
    rb"(?im)^[ \t]*[#%].{0,80}?\b(?:nodes|vertices)[ \t]*[:=][ \t]*(\d{1,12})\b"
)  # as by SNAP
Edges = tuple[np.ndarray, np.ndarray | None, np.ndarray]  # pairs of vertices, weights, labels


def read(path: Path) -> Labelled:
    data = Text.read(path).data
    pairs, weights, labels = _edges(
        Text(path, _NETWORKX.sub(lambda found: found[1] or b"1", data) if b"{" in data else data)
    )
    order = np.argsort(pairs[:, 0], kind="stable")
    indptr = np.append(0, np.cumsum(np.bincount(pairs[:, 0], minlength=len(labels))))
    graph = Graph.from_csr(indptr, pairs[order, 1], edge_weights=None if weights is None else weights[order])
    # Listing every edge once is as usual as listing every edge twice.
    warn_mended(path, graph.mended._replace(one_way=0) if graph.mended.one_way == graph.m else graph.mended)
    return Labelled(graph, labels)


def recognize(path: Path) -> bool:
    head = Text.read(path, head=True).data
    try:
        rows = parse_table(Text(path, head[: head.rfind(b"\n") + 1] or head))[1]
    except InputError:
        return False
    return set(rows.widths.tolist()) in ({2}, {3})


def _edges(text: Text) -> Edges:
    stated = re.match(rb'(?i)\s*"?sep=(.)"?[ \t\r,;]*\n', text.data)
    text = text.part(stated.end()) if stated else text
    head = list(itertools.islice(text.lines(), SAMPLE))
    delimiter = decode(stated[1]) if stated else delimiter_of([decode(line[0]).strip() for line in head])
    if delimiter in '"\0\r':
        raise text.error(0, f"{delimiter!r} cannot separate the fields")
    sample = rows_of(text.part(text.start, head[-1].end()) if head else text, delimiter, strict=False)
    wide = [row for row in sample if len(row.fields) > 1]
    if not wide:
        raise InputError("the file holds no edges")
    numbered = 2 * sum(all(map(SPELT.fullmatch, row.fields[:2])) for row in wide) >= len(wide)
    rows = sample if numbered else rows_of(text, delimiter)
    first, header = (numbered_start if numbered else named_start)(text, rows)
    if first == len(rows):
        raise InputError("the file holds no edges")
    start = position_of(text, rows[first].line)
    header = header or commented_header(text.part(text.start, start), delimiter)
    columns = columns_of(text, header, rows[first : first + SAMPLE])
    if numbered and (plain := plain_numbers(text.part(start), delimiter)):
        table = plain.table(int(plain.indptr[1]))
        if (
            table.shape[1] == len(rows[first].fields) <= (len(header) or table.shape[1])
            and max(columns) < table.shape[1]
        ):
            return _numbered(text, plain, np.arange(table.size, step=table.shape[1])[:, None] + columns)
    rows = rows_of(text.part(start), delimiter) if numbered else rows[first:]
    return _from_words(text, [row for row in rows if row.fields != header], columns, len(header))


def _from_words(text: Text, rows: list[Row], columns: list[int], named: int) -> Edges:
    """Names are numbered in the order in which they first appear."""
    if not rows:
        raise InputError("the file holds no edges")
    least, most = max(columns) + 1, named or len(rows[0].fields)
    for line, fields in rows:
        if (
            not (least if named else most) <= len(fields) <= most
            or len(fields) < least
            or not all(map(fields.__getitem__, columns))
        ):
            raise error_in(
                text,
                line,
                "expected two vertices and, on all lines or none, a weight; or a header for further columns",
            )
    words = [[row.fields[column] for row in rows] for column in columns]
    weights = [spelt_plainly(text, rows, own, "edge weight") for own in words[2:]]
    ends = list(itertools.chain.from_iterable(zip(words[0], words[1], strict=True)))
    sample = rows[:SAMPLE]
    if 2 * sum(all(SPELT.fullmatch(row.fields[i]) for i in columns[:2]) for row in sample) >= len(
        sample
    ) and not are_codes(ends[:SAMPLE]):
        ends = spelt_plainly(text, [row for row in rows for _ in "ab"], ends, "vertex")
        listed = as_numbers(text, rows, [ends[::2], ends[1::2], *weights])
        return _numbered(text, listed, np.arange(len(listed.values)).reshape(len(rows), -1))
    numbers: dict[str, int] = {}
    normal = {
        name: numbers.setdefault(unicodedata.normalize("NFC", name), len(numbers))
        for name in dict.fromkeys(ends)
    }
    if broken := next((name for name in normal if "\n" in name or "\0" in name or len(name) > 1000), None):
        raise error_in(
            text, rows[ends.index(broken) // 2].line, "this name is no single short line; is a quote open?"
        )
    _warn_of_lookalikes(text.path, list(numbers))
    pairs = np.fromiter(map(normal.__getitem__, ends), np.int64, len(ends)).reshape(-1, 2)
    weighed = (
        as_numbers(text, rows, weights).take(slice(None), 0, np.inf, "the edge weight") if weights else None
    )
    return pairs, weighed, np.array(list(numbers))


def _warn_of_lookalikes(path: Path, names: list[str]) -> None:
    firsts: dict[str, str] = {}
    keys = ("".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split()) for name in names)
    if alike := [
        (first, name)
        for key, name in zip(keys, names, strict=True)
        if (first := firsts.setdefault(key, name)) != name
    ]:
        example = " and ".join(repr(name[:40]) for name in alike[0])
        warn(
            f"{path}: {len(alike):,} names differ from others only in letter case, spaces or a full stop, "
            f"and are vertices of their own: {example}"
        )


def _numbered(text: Text, rows: Numbers, places: np.ndarray) -> Edges:
    """`places` has those of each row's two vertices, and perhaps of its weight."""
    pairs = rows.take(places[:, :2], 0, 2**53 - 1, "vertex").astype(np.int64)
    weights = rows.take(places[:, 2], 0, np.inf, "the edge weight") if places.shape[1] == 3 else None
    _check_first_line(rows, pairs, weights)
    base, path = min(int(pairs.min()), 1), rows.text.path
    n = int(pairs.max()) + 1 - base
    if (stated := _STATED.search(text.data, 0, 1 << 12)) and int(stated[1]) < n:
        labels, ranks = np.unique(pairs, return_inverse=True)
        if len(labels) == int(stated[1]):
            return ranks.reshape(pairs.shape), weights, labels
    if n > 2 * pairs.size + 1000:
        if fault := size_fault(n, n):
            raise rows.error(int(pairs.max(axis=1).argmax()), f"{fault}; number the vertices from 0")
        labels, ranks = np.unique(pairs, return_inverse=True)
        warn(f"{path}: most numbers are unused, so the vertices are the {len(labels):,} used, ascending")
        return ranks.reshape(pairs.shape), weights, labels
    if unused := n - np.count_nonzero(np.bincount(pairs.ravel())):
        warn(f"{path}: of the vertices {base} to {n - 1 + base}, {unused:,} are in no edge")
    return pairs - base, weights, np.arange(base, base + n)


def _check_first_line(rows: Numbers, pairs: np.ndarray, weights: np.ndarray | None) -> None:
    """It may count the vertices and the edges, or as in hMETIS the nets and the vertices.

    The last vertices may be in no edge. A matrix's sizes count the vertices twice.
    """
    (first, second), rest = pairs[0].tolist(), pairs[1:]
    if len(rest) < 3:
        return
    needed = rest.max() + (rest.min() == 0)
    # As an edge, the line would leave numbers unused.
    apart = max(first, second) > rest.max() + 1 and (weights is None or weights[0] % 1 == 0)
    counts = (
        second > 2 and len(rest) in (second, 2 * second) and (first == needed or (first > needed and apart))
    )
    counts |= apart and len(rest) in (first, 2 * first) and min(first, second) >= needed > 2
    counts |= weights is not None and first == second >= needed and weights[0] == len(rest)
    if not counts and len(rest) == first > 2 and (weights is None or weights[0] == 1):
        pins = rest if weights is None else np.append(rest[:, 1], weights[1:])  # a net's weight comes first
        counts = pins.min() >= 1 and second == pins.max()
    if counts:
        raise rows.error(
            0,
            "this could be an edge or the counts, as in the format hmetis; put # before counts, "
            "or move the edge down",
        )
