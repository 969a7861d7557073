"""MPI hostfiles: Open MPI's `host slots=4`, MPICH's `host:4`, and one line for each slot."""

import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from hetpart_core.errors import InputError, suggest
from hetpart_core.machines.description import Description, NodeGroup, PuGroup, merged_nodes
from hetpart_core.machines.fields import at, content_lines, count, quoted
from hetpart_core.machines.hostlist import check_host_count

HOST = re.compile(
    r"(?:[\w.-]+@)?((?=[\w.-]*[a-zA-Z])\w[\w.-]*|[0-9]+(?:\.[0-9]+){3})(?::([^:\s]*)(?::\S*)?)?"
)

_SLOTS = ("slots", "cpu", "count")
_MOST_SLOTS = tuple(key for own in _SLOTS for key in (f"max_{own}", f"{own}_max"))
_SHAPE = ("boards", "sockets", "sockets_per_board", "cores", "cores_per_socket")  # which sets no slots
_IGNORED = ("user", "username", "user_name", "port", "ifhn", "binding", *_SHAPE)


def without_comments(text: str) -> str:
    """Open MPI also takes the comments of C. The lines keep their numbers."""
    return re.sub(r"(?://|#).*|/\*(?s:.*?)(?:\*/|\Z)", lambda found: "\n" * found[0].count("\n"), text)


def parse_hostfile(text: str, path: Path) -> Description:
    slots: Counter[str] = Counter()
    stated = set()
    for line, row in content_lines(without_comments(text)):
        with at(path, line):
            host, number = _entry(row)
            slots[host] += 1 if number is None else number
            if number is not None:
                stated.add(host)
            check_host_count(len(slots))
    nodes = []
    for host, number in slots.items():
        guess = "the host is named once, without slots" if number == 1 and host not in stated else ""
        if number:
            pus = PuGroup("slot", number, speed_assumed="a hostfile gives no speeds", count_assumed=guess)
            pus = replace(pus, memory=math.inf, memory_assumed="a hostfile gives none")
            nodes.append(NodeGroup(pus=(pus,), hosts=(host,)))
    return Description(NodeGroup(children=merged_nodes(nodes)))


def _entry(row: str) -> tuple[str, int | None]:
    first, *rest = "=".join(part.strip() for part in row.split("=")).split()
    match = HOST.fullmatch(first)
    if not match:
        raise InputError(f"{quoted(first)} is no host name")
    values = {} if match[2] is None else {"slots": match[2]}
    for word in rest:
        key, equals, value = word.lower().partition("=")
        key = key.replace("-", "_")
        if not equals and word.isdigit():
            key, value = "slots", word
        if key not in (known := _SLOTS + _MOST_SLOTS + _IGNORED):
            raise InputError(f"unknown key {quoted(key)} after a host; {suggest(key, known)}")
        if key in values:
            raise InputError(f"{key} is given twice")
        values[key] = value
    given = next((values[key] for key in _SLOTS + _MOST_SLOTS if key in values), None)
    return match[1], None if given is None else count(given, "the number of slots", 0)
