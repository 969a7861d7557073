"""The sensible parts of a machine: some of its kinds of PU, on the best few of its nodes."""

from typing import NamedTuple

import numpy as np

from hetpart_core.model.machine import Machine
from hetpart_core.model.subsets import Nodes


class Family(NamedTuple):
    """The PUs of some kinds, with the nodes that have any of them in the order in which a job takes them."""

    pus: np.ndarray  # a mask
    place: np.ndarray  # by PU: that of its node in the order
    nodes: np.ndarray

    def first(self, count: int) -> np.ndarray:
        """Returns the mask of the PUs on so many nodes."""
        return self.pus & (self.place < count)


def families_of(machine: Machine, nodes: Nodes, kind: np.ndarray) -> list[Family]:
    """Returns all kinds together, the faster ones without the slower, and each slower one alone."""
    count = int(kind.max()) + 1
    masks = [(kind >= 0) & (kind < last) for last in range(count, 0, -1)]
    return [_family(machine, nodes, pus) for pus in masks + [kind == own for own in range(1, count)]]


def _family(machine: Machine, nodes: Nodes, pus: np.ndarray) -> Family:
    """The fastest nodes come first, then those that leave the least idle, and then those with most memory."""
    speed, idle, memory = (
        np.bincount(nodes.of, np.where(chosen, values, 0.0))
        for chosen, values in ((pus, machine.speed), (~pus, machine.speed), (pus, machine.memory))
    )
    with np.errstate(divide="ignore"):  # measured speeds differ a little, which must not scatter a job
        speed, idle = (np.round(8 * np.log2(own / speed.max())) for own in (speed, idle))
    order = np.lexsort((-memory, idle, -speed))
    return Family(pus, np.argsort(order)[nodes.of], order[: np.isfinite(speed).sum()])


def counts_up_to(most: int) -> list[int]:
    """Returns the numbers of nodes to try: each of a few, or else the powers of two and some between."""
    steps = (2, 3) if most <= 64 else (2,)
    sparse = {1, most} | {step << power for step in steps for power in range(most.bit_length())}
    return list(range(1, most + 1)) if most <= 6 else sorted(count for count in sparse if count <= most)
