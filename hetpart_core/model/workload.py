"""What a solver takes for each vertex and each ghost, in time and in memory."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from hetpart_core.errors import InputError, suggest
from hetpart_core.model import checks
from hetpart_core.model.arrays import plain
from hetpart_core.model.memory import BYTES_PER_EDGE, BYTES_PER_VERTEX, check_reserve, reserve_as_recorded

MAX_LAYERS = 1000
# What stands in for figures that neither the workload nor the machine states.
ASSUMED_VERTEX_SECONDS = 100e-9
ASSUMED_LATENCY = 1e-6
ASSUMED_BANDWIDTH = 8e9

CHECKS: dict[str, Any] = {
    "seconds": lambda name, value: None if value is None else checks.check_duration(name, value, zero=False),
    "halo_bytes": checks.check_bytes,
    "ghost_layers": partial(checks.check_count, most=MAX_LAYERS),
    "ghost_size": checks.check_amount,
    "bytes_per_vertex": checks.check_bytes,
    "bytes_per_edge": checks.check_bytes,
    "reserve": check_reserve,
}


@dataclass(frozen=True, kw_only=True)
class Workload:
    """What a solver takes. Amounts may carry units, as in "2 kB" and "150 ns".

    A ghost is a copy of another PU's vertex, which the solver refreshes in every step. The option `workload`
    also takes a dictionary of these keys, a TOML file of them, or the name of a shipped workload.

    Args:
        seconds: What a unit of work takes in one step on a PU of speed 1.
        halo_bytes: What is sent in one step for each ghost.
        ghost_layers: The ghosts of a block are the other vertices within so many edges of it.
        ghost_size: The memory of a ghost, as a share of what that vertex takes on its owner.
        bytes_per_vertex: The memory that a vertex takes.
        bytes_per_edge: What each neighbour adds to a vertex.
        reserve: What a process takes before any vertex.

    Raises:
        InputError: A value is negative, or has the wrong unit.

    Example:
        >>> hp.Workload(seconds="150 ns", ghost_size=1, bytes_per_vertex="2 kB").bytes_per_vertex
        2000.0
    """

    seconds: Any = None
    halo_bytes: Any = 8.0
    ghost_layers: int = 1
    ghost_size: float = 0.0
    bytes_per_vertex: Any = BYTES_PER_VERTEX
    bytes_per_edge: Any = BYTES_PER_EDGE
    reserve: Any = 0

    def __post_init__(self) -> None:
        for name in CHECKS:
            object.__setattr__(self, *checked_entry(name, getattr(self, name)))


def checked_entry(name: str, value: Any) -> tuple[str, Any]:
    """Return a key of a workload with its checked value."""
    if name in ("latency", "bandwidth", "pu", "node"):
        raise InputError(f"'{name}' belongs to the machine, and not to the workload")
    if name not in CHECKS:
        raise InputError(f"a workload has no key {name!r}; {suggest(str(name), CHECKS)}")
    if isinstance(value, bool):
        raise InputError(f"{name} is {value}; it must be a number")
    if name.startswith("ghost_"):  # these have no unit, but may stand in quotes or have a decimal point
        with suppress(TypeError, ValueError, OverflowError):
            value = plain(float(value))
    return name, CHECKS[name](name, value)


def check_workload(name: str, value: Any) -> Workload:
    """Return the `Workload` for itself or for a mapping of its keys, which may have a file's format too."""
    if isinstance(value, Workload):
        return value
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a Workload, a dictionary, a file or a name, not {value!r}")
    return Workload(**dict(checked_entry(*entry) for entry in value.items() if entry != ("format", 1)))


def workload_text(workload: Workload) -> str:
    """Return on one line the values that differ from the defaults."""
    values = vars(workload) | {"reserve": reserve_as_recorded(workload.reserve)}
    defaults = vars(Workload())
    return ", ".join(f"{name}={own}" for name, own in values.items() if own != defaults[name])
