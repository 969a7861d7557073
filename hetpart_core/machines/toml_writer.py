"""Writes the native machine file, with a comment at every value that was assumed."""

import math
import re
from collections.abc import Callable, Iterable, Iterator

from hetpart_core.machines.description import Description, NodeGroup
from hetpart_core.machines.hostlist import MAX_NAME, compress_hosts
from hetpart_core.machines.toml_text import FORMAT
from hetpart_core.model.arrays import plain
from hetpart_core.model.units import format_rate, format_seconds, parse_rate, parse_seconds

_UNITS = {"TiB": 2**40, "GiB": 2**30, "GB": 10**9, "MiB": 2**20, "MB": 10**6, "KiB": 2**10}


def format_toml(description: Description, remarks: Iterable[str] = ()) -> str:
    lines = [f"# {_escaped(remark)}" for remark in remarks]
    if any(
        pus.speed_assumed or pus.memory_assumed or pus.count_assumed for pus in description.root.all_pus()
    ):
        lines.append("# Values marked ASSUMED are not from the source. Correct them before you rely on them.")
    lines.append(f"format = {FORMAT}")
    if description.memory_kind == "relative":
        lines.append('memory_kind = "relative"')
    lines += _node(description.root, "", description.memory_kind == "bytes")
    return "\n".join(lines) + "\n"


def _node(node: NodeGroup, prefix: str, in_bytes: bool) -> Iterator[str]:
    if node.name:
        yield f"name = {_string(node.name)}"
    if node.count > 1:
        yield f"count = {node.count}"
    if node.hosts:
        yield f"host = {_hosts(node.hosts)}"
    if node.memory is not None:
        yield f"memory = {_memory(node.memory, in_bytes)}"
    if node.link is not None:
        yield f"link = {plain(node.link)}"
    if node.latency is not None:
        yield f"latency = {_exactly(node.latency, format_seconds, parse_seconds)}"
    if node.bandwidth is not None:
        yield f"bandwidth = {_exactly(node.bandwidth, format_rate, parse_rate)}"
    for pus in node.pus:
        yield f"\n[[{prefix}pu]]"
        if pus.name:
            yield f"name = {_string(pus.name)}"
        if pus.count > 1 or pus.count_assumed:
            yield _marked(f"count = {pus.count}", pus.count_assumed)
        yield _marked(f"speed = {plain(pus.speed)}", pus.speed_assumed)
        if pus.memory is not None:
            yield _marked(f"memory = {_memory(pus.memory, in_bytes)}", pus.memory_assumed)
    for child in node.children:
        yield f"\n[[{prefix}node]]"
        yield from _node(child, f"{prefix}node.", in_bytes)


def _marked(line: str, ground: str) -> str:
    return f"{line}  # ASSUMED: {ground}" if ground else line


def _memory(amount: float, in_bytes: bool) -> str:
    """In the largest unit that gives the amount exactly."""
    if amount == math.inf:
        return '"unlimited"'
    if not in_bytes:
        return str(plain(amount))
    unit = next((unit for unit, size in _UNITS.items() if amount and amount % size == 0), "B")
    return f'"{plain(amount / _UNITS.get(unit, 1))} {unit}"'


def _exactly(amount: float, write: Callable[[float], str], read: Callable[[str], float]) -> str:
    """With a unit where that reads back as the same amount."""
    return f'"{write(amount)}"' if read(write(amount)) == amount else repr(amount)


def _hosts(hosts: tuple[str, ...]) -> str:
    if all(re.fullmatch(rf"[\w.-]{{1,{MAX_NAME}}}", host) for host in hosts):
        return _string(compress_hosts(hosts))
    return f"[{', '.join(map(_string, hosts))}]"


def _string(text: str) -> str:
    return '"' + _escaped(text.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def _escaped(text: str) -> str:
    whole = text.encode(errors="replace").decode()  # TOML has no way to write a lone surrogate
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in whole)
