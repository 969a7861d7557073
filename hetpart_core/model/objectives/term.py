"""What an objective declares. docs/objectives.md adds one from start to end."""

from collections.abc import Callable
from typing import Any, NamedTuple

from hetpart_core.kernels.jit import Internal, inline


@inline
def _nothing(data: Any, graph: Any, blocks: Any, v: int, source: int) -> None:
    pass


@inline
def _one(data: Any, home: int, target: int) -> float:
    return 1.0


class Term(NamedTuple):
    """A sum over the vertices that refiners can minimize. The first argument of each function is its data."""

    name: str
    reach: int  # a move changes the gains of the vertices within so many edges
    value: Internal  # (graph, blocks, seen, v): the share of v; `seen` is scratch by block, at first all -1
    gain: Internal  # (graph, blocks, connectivity, met, v, target): the fall in the sum if v moves there
    update: Internal = _nothing  # (graph, blocks, v, source): keeps the data true after v has left the source
    unit: Internal = _one  # (home, target): what an edge of weight one between these blocks costs
    data: Any = 0.0  # while the term is switched off: a number, or a named tuple of empty arrays
    prepare: Callable[..., Any] | None = None  # (graph, blocks, k, threads): returns the data for gains
    coarser: Callable[..., Any] | None = None  # (parent, member): returns the data for a coarser graph
    selectable: bool = True  # whether users can ask for it by name


@inline
def edge_weight(graph: Any, e: int) -> float:
    """Returns the weight of an arc, also in the user's own graph, which has none if all are 1."""
    return graph.edge_weights[e] if len(graph.edge_weights) else 1.0
