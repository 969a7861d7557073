"""What a word costs between any two PUs: the link at their lowest common ancestor."""

from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.types import Float64Table, Int32Table
from hetpart_core.model.machine import Machine, Node


class Links(NamedTuple):
    """Two PUs pay `step` for every level at which their `path` differs; the steps add up to the link."""

    path: Int32Table  # from `paths_of`
    step: Float64Table  # by PU and level too

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return ((self.path[a] != self.path[b]) * self.step[a]).sum(axis=-1)

    def among(self, pus: np.ndarray) -> "Links":
        return Links(self.path[pus], self.step[pus])


def paths_of(machine: Machine) -> np.ndarray:
    """Returns by PU and level the first PU of its ancestor one level further down, or else its own."""
    path = np.repeat(np.arange(machine.k, dtype=np.int32)[:, None], machine.tree.depth, axis=1)
    for node, first, level in machine.tree.walk():
        if level:
            path[first : first + node.k, level - 1] = first
    return path


def links_of(machine: Machine) -> Links | None:
    """Returns the machine's links, or None where no node states one."""
    if all(node.link is None for node, _, _ in machine.tree.walk()):
        return None
    link = np.zeros((machine.k, machine.tree.depth + 1))

    def fill(node: Node, first: int, level: int, ceiling: float) -> float:
        """A link not stated is the dearest below it; at the bottom it is 1, or a lower one stated above."""
        start, below = first + node.pus, []
        for child in node.children:
            below.append(
                fill(child, start, level + 1, ceiling if node.link is None else min(ceiling, node.link))
            )
            start += child.k
        own = max(below, default=ceiling) if node.link is None else node.link
        link[first:start, level] = own
        return own

    fill(machine.tree, 0, 0, 1.0)
    return Links(paths_of(machine), link[:, :-1] - link[:, 1:])
