"""The nodes and the kinds of PU that a job can ask a machine for, and the machine of such a part."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import offsets
from hetpart_core.model.machine import Machine, Node
from hetpart_core.model.units import counted

MOST_KINDS = 3
ALIKE = 1.3  # PUs are of one kind unless their speeds leave a gap of this ratio


class Nodes(NamedTuple):
    """The computers of a machine. If it has only one, each PU stands for a node."""

    of: np.ndarray  # by PU
    names: list[str]  # by node
    unit: str  # "node" or "PU"

    def more(self, count: int, node: int) -> str:
        """Returns the words for so many more nodes like this one."""
        like = self.names[node] or f"{self.unit} {node}"
        return f"{counted(count, f'more {self.unit}')} like {like}"


def nodes_of(machine: Machine) -> Nodes:
    """Nodes are those with a host, or else the highest that are called nodes, or else the root's children."""
    walk = [entry for entry in machine.tree.walk() if entry[0].k]
    called = min((level for node, _, level in walk if level and "node" in node.name.lower()), default=1)
    chosen = [(node, first) for node, first, _ in walk if node.host is not None] or [
        (node, first) for node, first, level in walk if level == called or (0 < level < called and node.pus)
    ]
    label, names = np.full(machine.k, -1), {-1: ""}
    for node, first in chosen:
        label[first : first + node.k], names[first] = first, node.name or node.host or ""
    labels, of = np.unique(label, return_inverse=True)
    if len(labels) == 1:
        return Nodes(np.arange(machine.k), list(machine.names), "PU")
    return Nodes(of, [names[own] for own in labels.tolist()], "node")


def kinds_of(speed: np.ndarray) -> np.ndarray:
    """Returns each PU's kind, from 0 for the fastest, or -1 at speed 0. The widest gaps part the kinds."""
    speeds = np.unique(speed[speed > 0])
    gaps = speeds[1:] / speeds[:-1]
    widest = np.argsort(-gaps, kind="stable")[: MOST_KINDS - 1]
    bounds = np.sort(speeds[widest[gaps[widest] >= ALIKE]])
    return np.where(speed > 0, len(bounds) - np.searchsorted(bounds, speed), -1)


def subset(machine: Machine, kept: np.ndarray) -> Machine:
    """Returns the machine of the PUs that a mask keeps. They keep their order, memory and network."""
    before = offsets(kept)

    def pruned(node: Node, first: int) -> Node:
        start, children = first + node.pus, []
        for child in node.children:
            if before[start + child.k] > before[start]:
                children.append(pruned(child, start))
            start += child.k
        return replace(node, pus=int(before[first + node.pus] - before[first]), children=tuple(children))

    names = [machine.names[pu] for pu in np.flatnonzero(kept).tolist()]
    own = {"tree": pruned(machine.tree, 0), "names": names}
    return machine.replace(speed=machine.speed[kept], memory=machine.memory[kept], **own)
