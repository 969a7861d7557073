"""Registers Zoltan's geometric methods: zRCB, zRIB and zSFC."""

import functools

from hetpart_core import Partitioner, hookimpl
from hetpart_core.toolkit import on_rows, requires
from hetpart_zoltan.binding import partition
from hetpart_zoltan.library import load

METHODS = (
    ("zRCB", "RCB", "recursive coordinate bisection"),
    ("zRIB", "RIB", "recursive inertial bisection"),
    ("zSFC", "HSFC", "Hilbert space-filling curve"),
)


@hookimpl
def hetpart_partitioners() -> list[Partitioner]:
    return [
        Partitioner(
            name,
            functools.partial(on_rows(partition), method=method),
            f"Zoltan's {title}. Ignores edges and their weights.",
            needs_coords=True,
            unavailable=requires(load, mpi=True),
            mpi=True,
            objectives=[],
            distributed=functools.partial(on_rows(partition), method=method),
        )
        for name, method, title in METHODS
    ]
