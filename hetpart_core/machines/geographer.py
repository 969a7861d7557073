"""Geographer's three machine formats: block sizes, processor trees and node lists."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from hetpart_core.errors import InputError, warn
from hetpart_core.machines.description import Description, NodeGroup, PuGroup, merged_nodes, merged_pus
from hetpart_core.machines.fields import amount, at, content_lines, count, quoted
from hetpart_core.machines.hostlist import check_host_count
from hetpart_core.model.machine import MAX_DEPTH

_TREE_LINE = re.compile(r"[0-9]+(?:\s*,\s*[0-9]+)*\s*#[-+.,;0-9eEdD\s]+")


def is_tree(text: str) -> bool:
    """Whether weights follow a `#` on the line of each PU, where block sizes could have a comment."""
    _, *rows = _tree_lines(text)
    has_paths = any("," in row.partition("#")[0] for _, row in rows)
    return has_paths and all(_TREE_LINE.fullmatch(row) for _, row in rows)


def parse_block_sizes(text: str, path: Path) -> Description:
    """A line `k weights`, then for each PU its speed and, with two weights, its relative memory."""
    (first, header), *rows = content_lines(text)
    with at(path, first):
        k, weights, _ = _header(header, flags=False)
        _check_rows(k, len(rows))
    pus = []
    for line, row in rows:
        with at(path, line):
            values = _fields(row)
            weights = weights or min(len(row.replace(";", " ").split()), 2)  # `1,5` alone may be 1.5
            if len(values) != weights:
                wanted = "a speed and a memory" if weights == 2 else "one number, a speed"
                raise InputError(f"expected {wanted}, not {quoted(row)}")
            memory = amount(values[1], "the memory") if weights == 2 else None
            pus.append(PuGroup(speed=amount(values[0], "the speed"), memory=memory))
    return Description(NodeGroup(pus=merged_pus(pus)), "relative" if weights == 2 else None)


def parse_processor_tree(text: str, path: Path) -> Description:
    """A line `k weights flags`, then `path in the tree # memory, speed` for each PU.

    A flag is 1 for a weight that is a proportion and 0 for an absolute one, which is memory in GB.
    """
    (first, header), *rows = _tree_lines(text)
    with at(path, first):
        k, weights, flags = _header(header.partition("#")[0], flags=True)
        _check_rows(k, len(rows))
    weights = weights or 2
    speed_at = 0 if weights == 1 or flags == [1, 0] else 1
    relative = flags == [1, 1]
    leaves: dict[tuple[int, ...], PuGroup] = {}
    for line, row in rows:
        with at(path, line):
            label, _, rest = row.partition("#")
            values = _fields(rest.partition("#")[0])
            if len(values) != weights:
                raise InputError(f"expected a path, '#' and {weights} weights, not {quoted(row)}")
            place = tuple(count(step, "a step of the path", 0) for step in _fields(label))
            if not 1 <= len(place) <= MAX_DEPTH:
                raise InputError(f"a path has 1 to {MAX_DEPTH} steps, not {len(place)}")
            if place in leaves:
                raise InputError(f"the path {label.strip()} appears twice")
            memory = None
            if weights == 2:
                memory = amount(values[1 - speed_at], "the memory") * (1 if relative else 1e9)
            leaves[place] = PuGroup(speed=amount(values[speed_at], "the speed"), memory=memory)
    order = sorted(leaves, key=lambda place: (place[:-1], place[-1]))
    if order != list(leaves):
        warn(f"{path}: the PUs are numbered in the order of the tree, which is not that of the lines")
    return Description(_subtree(order, 0, leaves), "relative" if relative else "bytes")


def parse_node_list(text: str, path: Path) -> Description:
    """A line `name GHz MB cores` for each node. A core's speed is its clock rate."""
    nodes: dict[str, NodeGroup] = {}
    for line, row in content_lines(text):
        with at(path, line):
            values = _fields(row)
            if len(values) != 4:
                raise InputError(f"expected a name, GHz, MB and cores, not {quoted(row)}")
            host, clock, megabytes, cores = values
            if host in nodes:
                raise InputError(f"the node {quoted(host)} appears twice")
            pus = PuGroup("core", count(cores, "the number of cores"), amount(clock, "the clock rate"))
            nodes[host] = NodeGroup(pus=(pus,), memory=amount(megabytes, "the memory") * 1e6, hosts=(host,))
            check_host_count(len(nodes))
    return Description(NodeGroup(children=merged_nodes(list(nodes.values()))), "bytes")


def _fields(row: str) -> list[str]:
    """Commas separate only where nothing else does, so that the decimal comma of `1,5 2` is an error."""
    if ";" not in row and not re.search(r"[^,\s]\s+[^,\s]", row):
        row = row.replace(",", " ")
    return row.replace(";", " ").split()


def _header(line: str, flags: bool) -> tuple[int, int | None, list[int]]:
    k, *rest = _fields(line) or [line]
    weights = count(rest[0], "the number of weights") if rest else None
    if weights and weights > 2:
        raise InputError(
            f"there are {weights} weights for each PU, not 1 or 2; is this a graph, not a machine?"
        )
    if rest[1:] and not (flags and len(rest[1:]) == weights and set(rest[1:]) <= {"0", "1"}):
        raise InputError(f"expected the number of PUs and of weights, as in '96 2', not {quoted(line)}")
    return count(k, "the number of PUs"), weights, [int(flag) for flag in rest[1:]]


def _check_rows(k: int, rows: int) -> None:
    if rows != k:
        raise InputError(f"this line announces {k:,} PUs, but {rows:,} follow")


def _tree_lines(text: str) -> Iterator[tuple[int, str]]:
    return ((line, row) for line, row in content_lines(text, "%") if not row.startswith("#"))


def _subtree(places: list[tuple[int, ...]], level: int, leaves: dict[tuple[int, ...], PuGroup]) -> NodeGroup:
    own = [leaves[place] for place in places if len(place) == level + 1]
    deeper = groupby((place for place in places if len(place) > level + 1), lambda place: place[level])
    children = [_subtree(list(below), level + 1, leaves) for _, below in deeper]
    return NodeGroup(pus=merged_pus(own), children=merged_nodes(children))
