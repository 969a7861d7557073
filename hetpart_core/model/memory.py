"""Brings the four ways of giving memory to one unit with the sizes of the vertices."""

import math
from numbers import Real
from typing import Any

import numpy as np

from hetpart_core.errors import InputError, warn
from hetpart_core.model.checks import as_float
from hetpart_core.model.machine import Machine
from hetpart_core.model.units import format_memory, format_ranges, parse_memory

HEADROOM = 1.2
# A conjugate-gradient solve on CSR with 32-bit indices and doubles: each row has a pointer, a
# diagonal entry and five vectors (x, b, r, p, Ap); each neighbour adds an index and a value.
BYTES_PER_VERTEX = 4 + 12 + 5 * 8.0
BYTES_PER_EDGE = 12.0


def resolve_memory(
    machine: Machine,
    total_size: float,
    headroom: float,
    bytes_per_vertex: float,
    bytes_per_edge: float,
    reserve: float | str = 0,
) -> tuple[np.ndarray, str]:
    """Return what each PU has left for vertices, in the unit of their sizes, and the rule in words."""
    if machine.memory_kind == "unlimited":
        return machine.memory, "unlimited"
    in_bytes, (reserved, has_unit) = machine.memory_kind == "bytes", parse_reserve(reserve)
    if reserved and has_unit and not in_bytes:
        raise InputError(f"the reserve of {reserve} is in bytes, but the machine's memory is not")
    memory, rule = machine.memory, "in units of vertex size"
    if in_bytes:
        rule = f"bytes, {bytes_per_vertex:g} a vertex and {bytes_per_edge:g} a neighbour"
    elif machine.memory_kind == "relative":
        total = total_size or 1.0  # without any size, a share of 0 must still differ from the rest
        memory = memory * (headroom * total / memory.sum() if memory.any() else 0.0)
        rule = f"relative, scaled to {headroom:g} times the total size"
    if reserved:
        rule += f", and {format_memory(reserved, in_bytes)} reserved on each PU"
        short = np.flatnonzero((memory > 0) & (memory <= reserved))
        if 0 < len(short) < np.count_nonzero(memory):
            warn(f"the reserve takes all memory of the PUs {format_ranges(short, 6)}, which get nothing")
        memory = np.maximum(memory - reserved, 0.0)
    return memory, rule + (_defaults(bytes_per_vertex, bytes_per_edge, reserved) if in_bytes else "")


def parse_reserve(reserve: Any) -> tuple[float, bool]:
    """Return the amount, and whether it has a unit of bytes."""
    amount, has_unit = parse_memory(reserve) if isinstance(reserve, str) else (reserve, False)
    if isinstance(amount, bool) or not isinstance(amount, Real) or not 0 <= as_float(amount) < math.inf:
        raise InputError(f"the reserve is {reserve!r}; it must be a finite amount such as '100 MiB'")
    return float(amount), has_unit


def check_reserve(_: str, reserve: Any) -> Any:
    """Return the reserve as it was given, since its unit matters, or raise an InputError."""
    parse_reserve(reserve)
    return reserve


def reserve_as_recorded(reserve: Any) -> float | str:
    """Return one form for all spellings of a reserve."""
    reserved, in_bytes = parse_reserve(reserve)
    return f"{reserved:.17g} B" if in_bytes and reserved else reserved


def _defaults(bytes_per_vertex: float, bytes_per_edge: float, reserved: float) -> str:
    if bytes_per_vertex == BYTES_PER_VERTEX and bytes_per_edge == BYTES_PER_EDGE:
        which = "the first two are" if reserved else "no reserve; these are"
        return f"; {which} defaults for bare CG, and a real solver takes more"
    return "" if reserved else "; no reserve, which is the default"
