"""Brings the four ways of giving memory to one unit with the sizes of the vertices."""

import numpy as np

from hetpart_core.errors import warn
from hetpart_core.model.graph import Graph
from hetpart_core.model.machine import Machine

HEADROOM = 1.2
# A conjugate-gradient solve on CSR with 32-bit indices and doubles: each row has a pointer, a
# diagonal entry and five vectors (x, b, r, p, Ap); each neighbour adds an index and a value.
BYTES_PER_VERTEX = 4 + 12 + 5 * 8.0
BYTES_PER_EDGE = 12.0


def resolve_memory(
    graph: Graph, machine: Machine, headroom: float, bytes_per_vertex: float, bytes_per_edge: float
) -> tuple[Graph, np.ndarray, str]:
    """The graph with the sizes that count, each PU's memory in their unit, and the rule in words."""
    if machine.memory_kind == "bytes":
        if graph.size is not graph.work:
            warn("the machine's memory is in bytes, so the graph's own vertex sizes are not used")
        sized = graph.replace(size=bytes_per_vertex + bytes_per_edge * np.diff(graph.indptr))
        return (
            sized,
            machine.memory,
            f"bytes, {bytes_per_vertex:g} a vertex and {bytes_per_edge:g} a neighbour",
        )
    if machine.memory_kind == "relative":
        total = graph.size.sum() or 1.0  # without any size, a share of 0 must still differ from the rest
        scale = headroom * total / machine.memory.sum() if machine.memory.any() else 0.0
        return graph, machine.memory * scale, f"relative, scaled to {headroom:g} times the total size"
    return (
        graph,
        machine.memory,
        "unlimited" if machine.memory_kind == "unlimited" else "in units of vertex size",
    )
