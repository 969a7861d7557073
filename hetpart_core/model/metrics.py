"""The quality of a partition."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import frozen
from hetpart_core.model.arrays import plain
from hetpart_core.model.constraints import count_fixed, count_split
from hetpart_core.model.links import links_of
from hetpart_core.model.problem import Context, Problem


def _no_phases() -> np.ndarray:
    return frozen(np.empty(0))


@dataclass(frozen=True, eq=False)
class Metrics:
    """How good a partition is. The names are the keys of the command line's JSON.

    Attributes:
        vertices, edges, k: The sizes of the graph and the machine.
        cut: The weight of the edges between blocks.
        comm_cost: The same, each edge times the link between its PUs.
        total_comm_volume, max_comm_volume: The words that all PUs send in one SpMV, and the busiest.
        boundary_vertices: The vertices with a neighbour in another block.
        makespan_ratio: The largest load per speed, over the optimum.
        over_memory, over_limit, empty: Counts of PUs.
        pieces: The connected pieces of all blocks together.
        memory_rule: Which way of giving memory applied, in words.
        loads, targets, limits, memory_used, memory, saturated, block_pieces: Arrays by PU.
        groups, split_groups: The groups and nodes that are to stay together, and those on several PUs.
        fixed_vertices, moved_fixed: The fixed vertices, and those that are not on their PUs.
        phase_balance: For each phase, the largest load over its target. It is empty without phases.
        phase_loads, phase_targets, phase_limits: Arrays by phase and PU.

    Example:
        >>> graph = hp.generate_graph("grid2d", 100)
        >>> hp.evaluate(graph, np.arange(100) // 50, hp.Machine([1, 1])).boundary_vertices
        20
    """

    vertices: int
    edges: int
    k: int
    cut: int | float  # weight of the edges between blocks
    comm_cost: int | float  # the same, each times the link between its PUs; the cut if no link is stated
    max_comm_volume: int  # most words that one PU sends: one per vertex and other block it touches
    total_comm_volume: int
    boundary_vertices: int
    makespan_ratio: float  # to the optimum; infinite if a PU of speed 0 has work
    over_memory: int  # a count of PUs, as are the next two
    over_limit: int
    empty: int
    pieces: int  # connected pieces of all blocks together
    memory_rule: str
    loads: np.ndarray = field(repr=False)  # by PU, as are the next six
    targets: np.ndarray = field(repr=False)
    limits: np.ndarray = field(repr=False)
    memory_used: np.ndarray = field(repr=False)
    memory: np.ndarray = field(repr=False)
    saturated: np.ndarray = field(repr=False)
    block_pieces: np.ndarray = field(repr=False)
    groups: int = 0  # of vertices that are to stay together, nodes of several dofs included
    split_groups: int = 0
    fixed_vertices: int = 0
    moved_fixed: int = 0
    phase_balance: np.ndarray = field(default_factory=_no_phases, repr=False)  # the most load over its target
    phase_loads: np.ndarray = field(
        default_factory=_no_phases, repr=False
    )  # by phase and PU, as are the next
    phase_targets: np.ndarray = field(default_factory=_no_phases, repr=False)
    phase_limits: np.ndarray = field(default_factory=_no_phases, repr=False)

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with None for infinity."""
        return {entry.name: jsonable(getattr(self, entry.name)) for entry in fields(self)}


class Counts(NamedTuple):
    """What has to be counted, in one process or on ranks."""

    vertices: int
    edges: int
    cut: float
    comm_cost: float
    boundary: int
    sent: np.ndarray  # by PU, as is the next
    pieces: np.ndarray
    groups: int
    split_groups: int
    fixed_vertices: int
    moved_fixed: int


def jsonable(value: Any) -> Any:
    if isinstance(value, np.ndarray | list):
        return [jsonable(item) for item in (value if isinstance(value, list) else value.tolist())]
    if isinstance(value, float):
        return plain(value) if np.isfinite(value) else None
    return value


def block_weights(problem: Problem, blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the work and the size in each block."""
    from hetpart_core.model.counting import tally

    graph, k, threads = problem.graph, problem.k, problem.threads
    loads = tally(blocks, graph.work[:, None], k, threads)[1][0]
    return loads, loads if graph.size is graph.work else tally(blocks, graph.size[:, None], k, threads)[1][0]


def makespan_ratio(context: Context, loads: np.ndarray) -> float:
    with np.errstate(divide="ignore"):
        return float((loads[loads > 0] / context.machine.speed[loads > 0]).max() / context.makespan)


def over_memory(context: Context, used: np.ndarray) -> np.ndarray:
    """Returns the PUs that overflow. The capacity allows for rounding, and may lie above the memory."""
    return used > np.maximum(context.memory, context.capacity)


def count_term(context: Context, name: str, edges: Any, blocks: np.ndarray) -> tuple[np.ndarray, int]:
    """Returns each block's exact share of an objective, and how many vertices have one.

    `edges` has the arrays of a `Graph`. The links count as the cut where the machine states none.
    """
    from hetpart_core.model.objectives.combined import ExactRows, make_objective, values_by_block

    links = links_of(context.machine) if name == "links" else None
    objective = make_objective(**{"cut" if name == "links" and links is None else name: links})
    rows = ExactRows(
        edges.indptr, edges.indices, np.empty(0) if edges.edge_weights is None else edges.edge_weights
    )
    return values_by_block(objective, rows, frozen(blocks, np.int32), context.k, context.threads)


def count_traffic(
    context: Context, count: Callable[[str], tuple[np.ndarray, int]]
) -> tuple[float, float, int, np.ndarray]:
    """Returns the cut, the communication cost, the boundary vertices and the words that each PU sends."""
    cut, (sent, boundary) = count("cut")[0].sum(), count("volume")
    return cut, cut if links_of(context.machine) is None else count("links")[0].sum(), boundary, sent


def measure(problem: Problem, blocks: np.ndarray) -> Metrics:
    """Scores blocks that have passed `checked_blocks`."""
    from hetpart_core.model.counting import piece_roots

    graph, k = problem.graph, problem.k
    traffic = count_traffic(problem, lambda name: count_term(problem, name, graph, blocks))
    roots = piece_roots(graph.indptr, graph.indices, blocks, problem.threads)
    is_root = roots == np.arange(graph.n, dtype=np.uint32)
    pieces = np.bincount(blocks[is_root], minlength=k)
    demands = *count_split(graph.together, graph.dofs, blocks), *count_fixed(graph.fixed, blocks)
    counts = Counts(graph.n, graph.m, *traffic, pieces, *demands)
    return replace(
        metrics_of(problem, counts, *block_weights(problem, blocks)), **phase_metrics(problem, blocks)
    )


def phase_metrics(problem: Problem, blocks: np.ndarray) -> dict[str, Any]:
    """Returns the fields of `Metrics` that phases change. A barrier ends each, so their times add up."""
    from hetpart_core.model.counting import tally

    targets, limits = problem.phase_targets, problem.phase_limits
    if problem.phases is None or targets is None or limits is None:
        return {}
    loads = tally(blocks, problem.phases, problem.k, problem.threads)[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        balance = np.where(loads > 0, loads / targets, 0.0).max(axis=1)
    return {
        "makespan_ratio": sum(makespan_ratio(problem, own) for own in loads if own.any()),
        "over_limit": int((loads > limits).any(axis=0).sum()),
        "phase_balance": frozen(np.where(loads.any(axis=1), balance, 1.0)),
        "phase_loads": frozen(loads),
        "phase_targets": targets,
        "phase_limits": limits,
    }


def metrics_of(problem: Context, counts: Counts, loads: np.ndarray, used: np.ndarray) -> Metrics:
    sent, pieces = counts.sent, counts.pieces
    return Metrics(
        vertices=counts.vertices,
        edges=counts.edges,
        k=problem.k,
        cut=plain(counts.cut),
        comm_cost=plain(counts.comm_cost),
        max_comm_volume=int(sent.max()),
        total_comm_volume=int(sent.sum()),
        boundary_vertices=counts.boundary,
        makespan_ratio=makespan_ratio(problem, loads),
        over_memory=int(over_memory(problem, used).sum()),
        over_limit=int((loads > problem.limits).sum()),
        empty=int((pieces == 0).sum()),
        pieces=int(pieces.sum()),
        memory_rule=problem.memory_rule,
        loads=frozen(loads),
        targets=problem.targets,
        limits=problem.limits,
        memory_used=frozen(used),
        memory=problem.memory,
        saturated=problem.saturated,
        block_pieces=frozen(pieces),
        groups=counts.groups,
        split_groups=counts.split_groups,
        fixed_vertices=counts.fixed_vertices,
        moved_fixed=counts.moved_fixed,
    )
