"""A machine as files describe it: counted groups, shared memory, and notes on what was assumed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.model.machine import MAX_PUS, Machine, MemoryKind, Node
from hetpart_core.model.units import format_memory


@dataclass(frozen=True)
class PuGroup:
    """PUs that are alike."""

    name: str = ""
    count: int = 1
    speed: float = 1.0
    memory: float | None = None  # of each; None for a share of the nearest node's
    speed_assumed: str = ""  # on what ground, if the source does not state it
    memory_assumed: str = ""
    count_assumed: str = ""


@dataclass(frozen=True)
class NodeGroup:
    """Nodes that are alike."""

    name: str = ""
    count: int = 1
    pus: tuple[PuGroup, ...] = ()
    children: tuple["NodeGroup", ...] = ()
    memory: float | None = None  # of each, shared by the PUs below that have none
    link: float | None = None
    hosts: tuple[str, ...] = ()  # none, or one for each
    latency: float | None = None  # in seconds
    bandwidth: float | None = None  # in bytes a second

    @property
    def k(self) -> int:
        """The PUs below one of these nodes."""
        return sum(pus.count for pus in self.pus) + sum(child.count * child.k for child in self.children)

    @property
    def host_count(self) -> int:
        return len(self.hosts) or self.count * sum(child.host_count for child in self.children)

    def all_pus(self) -> Iterator[PuGroup]:
        yield from self.pus
        for child in self.children:
            yield from child.all_pus()


@dataclass(frozen=True)
class Description:
    root: NodeGroup
    memory_kind: MemoryKind | None = None  # the unit of every amount in the tree

    def assumptions(self) -> list[str]:
        """Each value that the source did not state and that bears on a partition, in words."""
        # Only ratios of speeds count, and like cores of one host have none to get wrong.
        alike = len({pus.name for pus in self.root.all_pus()}) == 1 and self.root.host_count <= 1
        found: dict[str, None] = {}
        for pus in self.root.all_pus():
            for what, ground in (
                (f"speed {pus.speed:g}", "" if alike else pus.speed_assumed),
                (f"memory {format_memory(pus.memory or 0, True)}", pus.memory_assumed),
                (f"count {pus.count}", pus.count_assumed),
            ):
                if ground:
                    found[f"{what} for {pus.name} ({ground})"] = None
        return list(found)

    def build(self) -> Machine:
        check_pu_count(self.root.k)
        flat = _flatten(self.root)
        memory = np.where(np.isnan(flat.memory), math.inf, flat.memory)
        kind = None if self.memory_kind == "unlimited" else self.memory_kind
        return Machine(flat.speed, memory, memory_kind=kind, tree=flat.nodes[0], names=flat.names)


@dataclass(frozen=True, eq=False)
class DescribedMachine:
    """What converting and measuring a machine return."""

    machine: Machine
    assumed: list[str]  # each value that no source states, in words
    toml: str = field(repr=False)  # the machine file, in which those values are marked
    _description: Description = field(repr=False)


def check_pu_count(k: int) -> None:
    if k > MAX_PUS:
        raise InputError(f"there are more than {MAX_PUS:,} PUs, which is the limit")
    if k < 1:
        raise InputError("there are no PUs")


class _Flat(NamedTuple):
    nodes: list[Node]
    speed: np.ndarray
    memory: np.ndarray  # NaN until some node shares its memory
    names: list[str]


def _flatten(group: NodeGroup) -> _Flat:
    below = [_flatten(child) for child in group.children]
    counts = [pus.count for pus in group.pus]
    own_speed = np.repeat([float(pus.speed) for pus in group.pus], counts)
    own_memory = np.repeat([math.nan if pus.memory is None else pus.memory for pus in group.pus], counts)
    speed = np.concatenate([own_speed, *(flat.speed for flat in below)])
    memory = np.concatenate([own_memory, *(flat.memory for flat in below)])
    if group.memory is not None:
        sharing = np.isnan(memory)
        total = speed[sharing].sum()
        if group.memory == math.inf or not total:
            memory[sharing] = math.inf if total else 0.0
        else:
            memory[sharing] = group.memory * (speed[sharing] / total)
    names: list[str] = []
    for pus in group.pus:
        names += [pus.name] * pus.count
    for flat in below:
        names += flat.names
    children = tuple(node for flat in below for node in flat.nodes)
    nodes = [
        Node(group.name, sum(counts), children, group.link, host, group.latency, group.bandwidth)
        for host in group.hosts or (None,)
    ]
    return _Flat(
        nodes if group.hosts else nodes * group.count,
        np.tile(speed, group.count),
        np.tile(memory, group.count),
        names * group.count,
    )


def merged_pus(groups: list[PuGroup]) -> tuple[PuGroup, ...]:
    """Neighbours that are alike as one group."""
    runs = groupby(groups, lambda pus: replace(pus, count=1))
    return tuple(replace(kind, count=sum(pus.count for pus in run)) for kind, run in runs)


def merged_nodes(groups: list[NodeGroup]) -> tuple[NodeGroup, ...]:
    """Neighbours that differ in their hosts at most as one group."""
    merged = []
    for (kind, _), run in groupby(groups, lambda node: (replace(node, count=1, hosts=()), bool(node.hosts))):
        alike = list(run)
        hosts = tuple(host for node in alike for host in node.hosts)
        merged.append(replace(kind, count=sum(node.count for node in alike), hosts=hosts))
    return tuple(merged)


def describe(machine: Machine) -> Description:
    """The description that builds this machine again."""
    kinds = list(zip(machine.names, machine.speed.tolist(), machine.memory.tolist(), strict=True))

    def group(node: Node, first: int) -> NodeGroup:
        pus = tuple(
            PuGroup(name, sum(1 for _ in run), speed, None if memory == math.inf else memory)
            for (name, speed, memory), run in groupby(kinds[first : first + node.pus])
        )
        first += node.pus
        children = []
        for child in node.children:
            if child.k:
                children.append(group(child, first))
            first += child.k
        hosts = () if node.host is None else (node.host,)
        network = {"link": node.link, "latency": node.latency, "bandwidth": node.bandwidth}
        return NodeGroup(node.name, 1, pus, merged_nodes(children), hosts=hosts, **network)

    return Description(group(machine.tree, 0), machine.memory_kind)
