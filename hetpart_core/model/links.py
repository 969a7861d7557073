"""What a word or a message costs between any two PUs: the figure at their lowest common ancestor."""

from collections.abc import Callable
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
    """Returns the machine's links, or None where no node states one.

    A link not stated is the dearest below it; at the bottom it is 1, or a lower one stated above.
    """
    return by_level(machine, lambda node: node.link, ceiling=1.0)


def by_level(
    machine: Machine, stated: Callable[[Node], float | None], ceiling: float | None = None
) -> Links | None:
    """Returns a cost that nodes state, or None if none does.

    Without a `ceiling`, a node that states none has that of the nearest node above it that does, or else the
    dearest below it, or else the dearest of all.
    """
    costs = [cost for node, _, _ in machine.tree.walk() if (cost := stated(node)) is not None]
    if not costs:
        return None
    table, dearest = np.zeros((machine.k, machine.tree.depth + 1)), max(costs)

    def fill(node: Node, first: int, level: int, above: float | None) -> float:
        own, start, below = stated(node), first + node.pus, []
        if own is not None:
            above = own if ceiling is None or above is None else min(above, own)
        for child in node.children:
            below.append(fill(child, start, level + 1, above))
            start += child.k
        if own is None:
            inherits = ceiling is None and above is not None
            own = max([] if inherits else below, default=dearest if above is None else above)
        table[first:start, level] = own
        return own

    fill(machine.tree, 0, 0, ceiling)
    return Links(paths_of(machine), table[:, :-1] - table[:, 1:])
