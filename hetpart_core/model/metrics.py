"""The quality of a partition."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.kernels.arrays import frozen
from hetpart_core.model.arrays import plain
from hetpart_core.model.borders import Borders
from hetpart_core.model.constraints import count_fixed, count_split
from hetpart_core.model.halo import binding, halo_of, over_memory, with_halo
from hetpart_core.model.links import links_of
from hetpart_core.model.nets import Nets, has_free_owners, is_hypergraph
from hetpart_core.model.problem import Context, Problem
from hetpart_core.model.traffic import Traffic


def _none() -> np.ndarray:
    return frozen(np.empty(0))


@dataclass(frozen=True, eq=False)
class Metrics:
    """How good a partition is. The names are the keys of the command line's JSON.

    Attributes:
        vertices, edges, k: The sizes of the graph and the machine. The edges of a hypergraph are its nets.
        kind: "graph", "square" for an unsymmetric matrix, "hypergraph", or "mesh" with shared points.
        cut: The weight of the edges between blocks.
        nets, cut_nets: The number of columns, nets or points, and the weight of those that several PUs need.
        owned: By PU, how many of them it owns, not counting those that nobody reads.
        point_balance: For shared points, the most that a PU owns over its share of them. Otherwise None.
        comm_cost: The same, each edge times the link between its PUs.
        total_comm_volume, max_comm_volume: The words that all PUs send in one SpMV, and the busiest.
        boundary_vertices: The vertices with a neighbour in another block.
        makespan_ratio: The largest load per speed, over the optimum.
        over_memory, over_limit, empty: Counts of PUs.
        pieces: The connected pieces of all blocks together.
        memory_rule: Which way of giving memory applied, in words.
        loads, targets, limits, memory_used, memory, saturated, block_pieces: Arrays by PU. The memory used
            includes the ghosts, and targets and limits follow this partition's halo.
        sent, received, messages: By PU, the words of one step with all the workload's layers, and the PUs
            that it receives from.
        ghosts, ghost_memory: By PU, the number of its ghosts and the memory that they take.
        compute_seconds, exchange_seconds: By PU, or None unless the workload has `seconds`.
        step_seconds: The seconds of the busiest PU, or None likewise.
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
    phase_balance: np.ndarray = field(default_factory=_none, repr=False)  # the most load over its target
    phase_loads: np.ndarray = field(default_factory=_none, repr=False)  # by phase and PU, as are the next
    phase_targets: np.ndarray = field(default_factory=_none, repr=False)
    phase_limits: np.ndarray = field(default_factory=_none, repr=False)
    sent: np.ndarray = field(default_factory=_none, repr=False)  # by PU, as are the next six
    received: np.ndarray = field(default_factory=_none, repr=False)
    messages: np.ndarray = field(default_factory=_none, repr=False)
    ghosts: np.ndarray = field(default_factory=_none, repr=False)
    ghost_memory: np.ndarray = field(default_factory=_none, repr=False)
    compute_seconds: np.ndarray | None = field(default=None, repr=False)
    exchange_seconds: np.ndarray | None = field(default=None, repr=False)
    step_seconds: float | None = None
    kind: str = "graph"  # or that of its `Nets`
    nets: int = 0
    cut_nets: int = 0
    owned: np.ndarray = field(default_factory=_none, repr=False)  # by PU
    point_balance: float | None = None
    _assumed: tuple[str, ...] = field(
        default=(), repr=False
    )  # the figures behind the seconds, for the summary

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with None for infinity."""
        return {own.name: jsonable(getattr(self, own.name)) for own in fields(self) if own.name[0] != "_"}


class Crossing(NamedTuple):
    cut: float
    comm_cost: float
    boundary: int
    owned: np.ndarray  # by PU
    nearest: Traffic  # of one layer
    traffic: Traffic  # of the workload's layers


class Counts(NamedTuple):
    """What has to be counted, in one process or on ranks."""

    vertices: int
    edges: int
    nets: Nets | None
    crossing: Crossing
    pieces: np.ndarray  # by PU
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


def count_borders(borders: Borders, blocks: np.ndarray, owners: np.ndarray) -> Crossing:
    context, vertices, layers = borders.context, borders.vertices, borders.context.workload.ghost_layers
    cut, nearest = borders.term(blocks, "cut"), borders.traffic(blocks, 1, owners)
    read = owners[np.diff(borders.data.pins.indptr) > 0] if has_free_owners(vertices) else owners
    return Crossing(
        cut,
        cut if links_of(context.machine) is None else borders.term(blocks, "links"),
        nearest.boundary if vertices.nets is None else borders.boundary(blocks),
        context.summed(np.bincount(read, minlength=context.k)),
        nearest,
        nearest if layers == 1 else borders.traffic(blocks, layers, owners),
    )


def measure(problem: Problem, blocks: np.ndarray, owners: np.ndarray | None = None) -> Metrics:
    """Scores blocks that have passed `checked_blocks`. Without `owners` they are chosen."""
    from hetpart_core.kernels.buckets import bucket
    from hetpart_core.model.counting import piece_roots

    graph, k, borders = problem.graph, problem.k, Borders(problem, problem.graph)
    crossing = count_borders(borders, blocks, borders.owners(blocks) if owners is None else owners)
    indptr, indices, edges = graph.indptr, graph.indices, graph.m
    if is_hypergraph(graph):
        lower, higher = borders.chained_pins(blocks)
        (indptr, indices), edges = bucket(higher, graph.n, lower.view(np.uint32)), borders.nets.count
    is_root = piece_roots(indptr, indices, blocks, problem.threads) == np.arange(graph.n, dtype=np.uint32)
    pieces = np.bincount(blocks[is_root], minlength=k)
    demands = *count_split(graph.together, graph.dofs, blocks), *count_fixed(graph.fixed, blocks)
    counts = Counts(graph.n, edges, graph.nets, crossing, pieces, *demands)
    return metrics_of(problem, counts, *block_weights(problem, blocks), blocks)


def phase_metrics(problem: Context, blocks: np.ndarray) -> dict[str, Any]:
    """Returns the fields of `Metrics` that phases change. A barrier ends each, so their times add up."""
    from hetpart_core.model.counting import tally

    if problem.phases is None:
        return {}
    targets, limits = problem.phase_targets, problem.phase_limits
    loads = problem.summed(tally(blocks, problem.phases, problem.k, problem.threads)[1])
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


def metrics_of(
    problem: Context, counts: Counts, loads: np.ndarray, sizes: np.ndarray, blocks: np.ndarray
) -> Metrics:
    crossing, pieces, nets = counts.crossing, counts.pieces, counts.nets
    traffic, sent = crossing.traffic, crossing.nearest.sent
    halo = halo_of(problem, loads, sizes, traffic)
    problem, used, received = binding(with_halo(problem, halo)), halo.memory_used, frozen(traffic.received)
    metrics = Metrics(
        vertices=counts.vertices,
        edges=counts.edges,
        k=problem.k,
        cut=plain(crossing.cut),
        comm_cost=plain(crossing.comm_cost),
        max_comm_volume=int(sent.max()),
        total_comm_volume=int(sent.sum()),
        boundary_vertices=crossing.boundary,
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
        sent=frozen(traffic.sent),
        received=received,
        messages=frozen(traffic.messages),
        ghosts=received,
        ghost_memory=frozen(halo.ghost_memory),
        kind="graph" if nets is None else nets.kind,
        nets=counts.vertices if nets is None else nets.count,
        cut_nets=crossing.nearest.boundary,
        owned=frozen(crossing.owned),
        point_balance=_balance(crossing.owned, problem.targets) if nets and nets.kind == "mesh" else None,
    )
    return replace(metrics, **phase_metrics(problem, blocks), **_seconds(problem, loads, traffic))


def _balance(owned: np.ndarray, targets: np.ndarray) -> float:
    with np.errstate(divide="ignore"):
        return float((owned[owned > 0] / targets[owned > 0]).max() * targets.sum() / owned.sum())


def _seconds(context: Context, loads: np.ndarray, traffic: Traffic) -> dict[str, Any]:
    if context.workload.seconds is None:
        return {}
    compute, exchange = context.cost.compute_seconds(loads), context.cost.exchange_seconds(traffic)
    return {
        "compute_seconds": frozen(compute),
        "exchange_seconds": frozen(exchange),
        "step_seconds": float((compute + exchange).max()),
        "_assumed": context.cost.assumed,
    }
