"""The machine: a tree whose leaves are processing units (PUs) with a speed and a memory."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.kernels.arrays import frozen
from hetpart_core.model.arrays import checked_weights, numbers
from hetpart_core.model.checks import check_duration, check_rate
from hetpart_core.model.units import parse_memory

MAX_PUS = 2**22
MAX_DEPTH = 32
NETWORK = "latency", "bandwidth"

MemoryKind = Literal["unlimited", "size", "bytes", "relative"]


@dataclass(frozen=True)
class Node:
    """An inner node of a machine's tree. PUs are numbered depth first, a node's own before its children's.

    Args:
        name: What to call it.
        pus: The number of PUs directly below it.
        children: The nodes below it.
        link: The cost of an edge between two PUs whose lowest common ancestor this is.
        host: The computer that it stands for.
        latency: The seconds of a message between two such PUs, or a text such as "2 us".
        bandwidth: The bytes a second between them, or a text such as "12.5 GB/s".

    Example:
        >>> node = hp.Node(pus=4, link=1)
        >>> hp.Machine([1] * 8, tree=hp.Node(children=[node, node], link=10)).k
        8
    """

    name: str = ""
    pus: int = 0  # how many PUs stand directly below it
    children: tuple["Node", ...] = ()
    link: float | None = None  # cost of a word sent between two of its PUs or children
    host: str | None = None  # the host name of everything below it
    latency: Any = None  # in seconds
    bandwidth: Any = None  # in bytes a second

    def __post_init__(self) -> None:
        object.__setattr__(self, "children", tuple(self.children))
        if self.link is not None and not 0 <= self.link < math.inf:
            raise InputError(f"the link is {self.link:g}; it must be finite and not negative")
        for name, value in self.network.items():
            object.__setattr__(self, name, (check_duration if name == "latency" else check_rate)(name, value))
        if self.pus < 0:
            raise InputError(f"a node cannot have {self.pus} PUs")
        if self.depth > MAX_DEPTH:
            raise InputError(f"nodes may nest {MAX_DEPTH} deep at most")

    @property
    def network(self) -> dict[str, Any]:
        """Those of the latency and the bandwidth that it states."""
        return {name: own for name in NETWORK if (own := getattr(self, name)) is not None}

    @cached_property
    def k(self) -> int:
        """The number of PUs anywhere below it."""
        return self.pus + sum(child.k for child in self.children)

    @cached_property
    def depth(self) -> int:
        return 1 + max((child.depth for child in self.children), default=0)

    def walk(self, first: int = 0, level: int = 0) -> Iterator[tuple["Node", int, int]]:
        """Every node from here down, parents first, with the number of its first PU and its level."""
        yield self, first, level
        first += self.pus
        for child in self.children:
            yield from child.walk(first, level + 1)
            first += child.k


class Machine:
    """PUs with a speed and a memory each. It is immutable.

    Args:
        speed: A number for each PU. Only their ratios matter, unless a workload states its seconds.
        memory: None for unlimited, or one amount for all PUs or for each: a plain number of vertex size, or
            bytes such as "16 GiB".
        memory_kind: Says that plain numbers are "bytes" or "relative".
        tree: The root `Node`. Without one, all PUs stand directly below the root.
        names: A name for each PU.
        latency, bandwidth: Those of the root, in place of its own.

    Attributes:
        k: The number of PUs.
        speed, memory, memory_kind, tree, names: As given.
        hosts: The host of each PU, where the tree names one.

    Raises:
        InputError: A value is negative, or the lengths differ.

    Example:
        >>> hp.Machine([16, 1, 1], ["40 GiB", "4 GiB", "4 GiB"]).memory_kind
        'bytes'
    """

    speed: np.ndarray
    memory: np.ndarray  # infinite where unlimited
    memory_kind: MemoryKind
    tree: Node
    names: tuple[str, ...]  # the kind of each PU, such as "a100"; empty when unnamed

    def __init__(
        self,
        speed: Any,
        memory: Any = None,
        *,
        memory_kind: MemoryKind | None = None,
        tree: Node | None = None,
        names: Sequence[str] | None = None,
        latency: float | str | None = None,
        bandwidth: float | str | None = None,
    ) -> None:
        k = numbers(speed, "the speed").size
        if not 1 <= k <= MAX_PUS:
            raise InputError(f"a machine needs 1 to {MAX_PUS:,} PUs, not {k:,}")
        speeds = checked_weights(speed, k, "the speed", "PU")
        if not speeds.any():
            raise InputError("every PU has speed 0")
        if tree is not None and tree.k != k:
            raise InputError(f"the tree has {tree.k} PUs, but there are {k} speeds")
        if names is not None and len(names) != k:
            raise InputError(f"there are {len(names)} names for {k} PUs")
        amounts, kind = _checked_memory(memory, memory_kind, k)
        network = Node(latency=latency, bandwidth=bandwidth).network
        vars(self).update(
            speed=speeds,
            memory=amounts,
            memory_kind=kind,
            tree=replace(tree or Node(pus=k), **network),
            names=("",) * k if names is None else tuple(names),
        )

    def replace(self, **changes: Any) -> "Machine":
        """The same machine with other arguments, such as `speed`."""
        own = {name: getattr(self, name) for name in ("speed", "memory", "tree", "names")}
        own["memory_kind"] = None if self.memory_kind == "unlimited" else self.memory_kind
        return Machine(**own | changes)

    @property
    def k(self) -> int:
        return len(self.speed)

    @property
    def hosts(self) -> tuple[str | None, ...]:
        """The host of each PU, where the tree names one."""
        hosts: list[str | None] = [None] * self.k
        for node, first, _ in self.tree.walk():
            if node.host is not None:
                hosts[first : first + node.k] = [node.host] * node.k
        return tuple(hosts)

    @property
    def has_network(self) -> bool:
        """Whether any node states a latency or a bandwidth."""
        return any(node.network for node, _, _ in self.tree.walk())

    def __repr__(self) -> str:
        return f"Machine({self.k} PUs, memory {self.memory_kind})"

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a Machine is read-only")


def outline(tree: Node) -> list[tuple[Any, ...]]:
    """Return all that a partition can depend on in a tree. A network adds to it only where it is stated."""
    return [(level, node.pus, node.link, *node.network.items()) for node, _, level in tree.walk()]


def _checked_memory(memory: Any, kind: MemoryKind | None, k: int) -> tuple[np.ndarray, MemoryKind]:
    if kind not in (None, "unlimited", "size", "bytes", "relative"):
        raise InputError(f"memory_kind is {kind!r}; choose from size, bytes, relative")
    given = np.asarray(memory, dtype=None if isinstance(memory, np.ndarray) else object)
    if given.shape not in ((), (k,)):
        raise InputError(f"the memory has shape {given.shape}, but needs {k} values, one per PU")
    if given.dtype.kind in "OU":
        parsed = [_amount(value) for value in given.ravel().tolist()]
        if any(in_bytes for _, in_bytes in parsed):
            bare = any(not in_bytes and 0 < amount < math.inf for amount, in_bytes in parsed)
            if kind != "bytes" and (bare or kind is not None):
                raise InputError("the memory mixes bytes with plain numbers; give all a unit, or none")
            kind = "bytes"
        given = np.array([amount for amount, _ in parsed])
    amounts = np.broadcast_to(numbers(given, "the memory"), (k,)).copy()
    if not (amounts >= 0).all():
        first = int((~(amounts >= 0)).argmax())
        raise InputError(f"the memory of PU {first} is {amounts[first]:g}; it must be a number, not negative")
    if np.isinf(amounts).all():
        return frozen(amounts), "unlimited"
    if kind == "unlimited" or (kind == "relative" and np.isinf(amounts).any()):
        raise InputError(f"{kind} memory must be so for every PU")
    return frozen(amounts), kind or "size"


def _amount(value: Any) -> tuple[float, bool]:
    if value is None:
        return math.inf, False
    if isinstance(value, str):
        return parse_memory(value)
    try:
        return float(value), False
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{value!r} is no amount of memory") from None
