"""Draws a machine's description as a tree of text."""

from collections.abc import Iterator

from hetpart_core.cli.summary import number
from hetpart_core.machines.description import Description, NodeGroup, PuGroup
from hetpart_core.machines.hostlist import compress_hosts
from hetpart_core.model.units import counted, format_memory, format_rate, format_seconds
from hetpart_core.progress import printable


def tree_lines(description: Description) -> list[str]:
    """Nodes that are alike appear once. The PU numbers within them are those of the first."""
    root = description.root
    return list(map(str.rstrip, _node(root, root.name or "machine", 0, description.memory_kind == "bytes")))


def _node(node: NodeGroup, name: str, first: int, in_bytes: bool) -> Iterator[str]:
    facts = [counted(node.k, "PU") + (" each" if node.count > 1 else "")]
    if node.memory is not None:
        facts.append(f"sharing {format_memory(node.memory, in_bytes)}")
    if node.link is not None:
        facts.append(f"link {number(node.link)}")
    if node.latency is not None:
        facts.append(f"latency {format_seconds(node.latency)}")
    if node.bandwidth is not None:
        facts.append(f"bandwidth {format_rate(node.bandwidth)}")
    if node.hosts:
        facts.append(f"on {compress_hosts(node.hosts)}")
    yield _line(node.count, name, facts, first, node.count * node.k)
    branches = []
    for pus in node.pus:
        branches.append([_line(pus.count, pus.name or "PU", _pu_facts(pus, in_bytes), first, pus.count)])
        first += pus.count
    for child in node.children:
        branches.append(list(_node(child, child.name or "node", first, in_bytes)))
        first += child.count * child.k
    for branch in branches:
        head, rest = ("`- ", "   ") if branch is branches[-1] else ("|- ", "|  ")
        yield head + branch[0]
        yield from (rest + line for line in branch[1:])


def _pu_facts(pus: PuGroup, in_bytes: bool) -> list[str]:
    facts = [f"speed {number(pus.speed)}" + (" (assumed)" if pus.speed_assumed else "")]
    if pus.memory is not None:
        facts.append(
            f"memory {format_memory(pus.memory, in_bytes)}" + (" (assumed)" if pus.memory_assumed else "")
        )
    return facts + (["count assumed"] if pus.count_assumed else [])


def _line(count: int, name: str, facts: list[str], first: int, pus: int) -> str:
    span = f"{first}-{first + pus - 1}" if pus > 1 else first
    return printable(f"{f'{count:,} x ' if count > 1 else ''}{name}: {', '.join(facts)}  [{span}]")
