"""Registers Zoltan's geometric methods zRCB, zRIB and zSFC, and its hypergraph partitioner zPHG."""

import functools

from hetpart_core import Partitioner, hookimpl
from hetpart_core.toolkit import on_rows, requires
from hetpart_zoltan.binding import HYPERGRAPH, partition
from hetpart_zoltan.library import load

_BLIND = "Ignores edges and their weights."
METHODS = (
    ("zRCB", "RCB", f"recursive coordinate bisection. {_BLIND}"),
    ("zRIB", "RIB", f"recursive inertial bisection. {_BLIND}"),
    ("zSFC", "HSFC", f"Hilbert space-filling curve. {_BLIND}"),
    ("zPHG", HYPERGRAPH, "multilevel partitioning of the nets."),
)


@hookimpl
def hetpart_partitioners() -> list[Partitioner]:
    return [
        Partitioner(
            name,
            functools.partial(on_rows(partition), method=method),
            f"Zoltan's {title}",
            needs_coords=method != HYPERGRAPH,
            unavailable=requires(load, mpi=True),
            mpi=True,
            objectives=["volume"] * (method == HYPERGRAPH),
            distributed=functools.partial(on_rows(partition), method=method),
        )
        for name, method, title in METHODS
    ]
