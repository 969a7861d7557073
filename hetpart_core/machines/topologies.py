"""The machines of Tzovas, Predari and Meyerhenke's experiments, for any number of PUs."""

import math
import re

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.model.checks import check_choice, check_count
from hetpart_core.model.machine import MAX_PUS, Machine, Node

# topo2 follows the paper's equation, and topo2files the files that its authors ran.
TOPOLOGIES = ("topo1", "topo2", "topo2files", "topo3")
FAST_MEMORY = {1: 2.0, 2: 3.2, 4: 5.2, 8: 8.5, 16: 13.8}  # by speed; the paper's table
SLOW_MEMORY = 2.0
NODE_CORES = 24

_NAME = re.compile(r"(topo\d[a-z]*)(?:_b(\d{1,9}))?(?:_f(\d{1,9}))?(?:_fs(\d{1,9}(?:\.\d+)?))?")


def is_topology(text: str) -> bool:
    """Whether this is meant as the name of one of the paper's machines."""
    return re.fullmatch(r"topo\d\w*(\.\d+)?", text.strip().lower()) is not None


def named_topology(name: str) -> Machine:
    """Return the machine behind a label of the paper's figures, such as `topo1_b96_f8_fs16`."""
    match = _NAME.fullmatch(name.strip().lower())
    if not match:
        raise InputError("write topo1_b96_f8_fs16 for 96 PUs of which 8 have speed 16")
    kind, k, fast_speed = match[1], int(match[2] or 96), float(match[4] or 16)
    fast = int(match[3]) if match[3] else max(1, k // (4 if kind == "topo3" else 12))
    check_choice("topology", kind, TOPOLOGIES)
    check_count("the number of PUs", k, 1, MAX_PUS)
    check_count("the number of fast PUs", fast, 0, k)
    if fast_speed < 1:
        raise InputError(f"the fast PUs have speed {fast_speed:g}, but the slow ones have 1")

    speed, memory, names = np.ones(k), np.full(k, SLOW_MEMORY), np.full(k, "slow", object)
    chosen = np.arange(fast) if kind == "topo3" else np.arange(fast) * k // max(fast, 1)
    speed[chosen], memory[chosen], names[chosen] = fast_speed, _fast_memory(fast_speed), "fast"
    if kind in ("topo2", "topo2files"):
        first, second = np.array_split(np.flatnonzero(names == "slow"), 2)
        names[first], names[second] = "slow1", "slow2"
        if kind == "topo2":  # half the fast PUs' speed per memory
            speed[first] = SLOW_MEMORY * fast_speed / _fast_memory(fast_speed) / 2
        else:
            memory[second] = 2 * SLOW_MEMORY
    tree = None
    if kind == "topo3":
        sizes = [min(NODE_CORES, k - start) for start in range(0, k, NODE_CORES)]
        tree = Node(children=tuple(Node("node", size) for size in sizes))
    return Machine(speed, memory, memory_kind="relative", tree=tree, names=names.tolist())


def _fast_memory(speed: float) -> float:
    """From the table; between and beyond its rows, a factor of 1.6 for each doubling of speed."""
    below = max(listed for listed in FAST_MEMORY if listed <= speed)
    return FAST_MEMORY[below] * 1.6 ** math.log2(speed / below)
