"""A graph and a machine made into what a plugin is asked to solve."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.errors import DoesNotFitError, InputError, warn
from hetpart_core.kernels.arrays import frozen
from hetpart_core.kernels.threads import map_slices
from hetpart_core.model.arrays import EXACT
from hetpart_core.model.cost import StepCost, step_cost
from hetpart_core.model.densities import fractional_plan, is_mixed
from hetpart_core.model.graph import Graph
from hetpart_core.model.machine import MAX_PUS, Machine
from hetpart_core.model.memory import (
    parse_reserve,
    resolve_memory,
)
from hetpart_core.model.nets import Nets, entries_of, has_free_owners, make_nets, merged_nets
from hetpart_core.model.options import Settings
from hetpart_core.model.phases import PhaseTotals, phase_terms, phase_totals
from hetpart_core.model.rows import Rows
from hetpart_core.model.subsets import nodes_of
from hetpart_core.model.targets import ROUNDING, SUMMING, optimal_loads, whole_limits
from hetpart_core.model.units import counted, format_memory
from hetpart_core.model.workload import Workload


class Totals(NamedTuple):
    """All that targets and limits need to know of the vertices."""

    vertices: int
    work: float
    size: float
    whole_work: bool
    whole_size: bool
    one_weight: bool  # whether the sizes are in proportion to the work
    largest: int  # the vertex of the largest size
    largest_size: float
    mixture: tuple[np.ndarray, np.ndarray] | None  # where densities differ: work and size, by vertex or class
    phases: PhaseTotals | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Context:
    """Read-only. Block i goes to PU i, and the arrays from `targets` to `saturated` are by PU."""

    machine: Machine
    targets: np.ndarray  # optimal work
    limits: np.ndarray  # most work; 0 for a PU that must get nothing
    memory: np.ndarray  # less the reserve, in the unit of graph.size; infinite where unlimited
    capacity: np.ndarray  # most size: what ghosts leave of the memory, rounded down where sizes are integers
    saturated: np.ndarray  # booleans: whether the target is the PU's whole memory
    makespan: float  # the optimum; where work and size differ, the fractional lower bound
    memory_rule: str  # which way of giving memory applied, in words
    eps: float
    seed: int
    threads: int
    totals: Totals = field(repr=False)
    ranks: int = 1  # MPI ranks asked for
    objective: str = "cut"  # or "volume" or "time"
    workload: Workload = field(default_factory=Workload)
    mean_work: float = 1.0  # of a vertex of the user's graph
    total_size: float = 0.0
    work_capacity: np.ndarray | None = None  # where sizes are in proportion to work: the most work that fits
    previous: np.ndarray | None = None  # in repartitioning: each vertex's old PU, or -1 where that is lost
    migration_cost: float = 0.0  # moving 1 % of the size off its old PU counts as so many % more cut
    smoothed: bool = True  # whether repair smooths the borders that it has moved
    migration_sizes: np.ndarray | None = None  # what moving each vertex costs, if that is not its size
    phase_targets: np.ndarray | None = None  # by phase and PU, as is the next
    phase_limits: np.ndarray | None = None

    @property
    def vertices(self) -> Graph | Rows:
        """Those that this process holds."""
        raise NotImplementedError

    def summed(self, own: Any) -> np.ndarray:
        """Returns the sum over all who hold vertices."""
        return np.asarray(own)

    @property
    def phases(self) -> np.ndarray | None:
        """The work by vertex and phase."""
        return self.vertices.phases

    @property
    def moved_sizes(self) -> np.ndarray:
        if self.migration_sizes is not None:
            return self.migration_sizes
        return self.vertices.size if self.total_size else self.vertices.work

    @property
    def k(self) -> int:
        return self.machine.k

    @cached_property
    def cost(self) -> StepCost:
        """The seconds of work, words and messages, with assumed figures for those that are missing."""
        return step_cost(self.machine, self.workload, self.mean_work)

    @property
    def holds_ghosts(self) -> bool:
        """Whether ghosts take memory that is limited."""
        return bool(self.workload.ghost_size and self.total_size and np.isfinite(self.memory).any())

    @property
    def follows_halo(self) -> bool:
        """Whether the targets and the bounds depend on the partition's halo."""
        return self.holds_ghosts or self.objective == "time"

    @property
    def active(self) -> np.ndarray:
        """The PUs that may get vertices. Their targets are all positive."""
        return np.flatnonzero((self.limits > 0) & (self.targets > 0))


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(Context):
    """A whole graph, and the terms on which a plugin is to split it. All of it is read-only.

    Each group of vertices that must stay together is one vertex already, and repair sees to the other
    constraints, so a plugin may ignore them. Weights are float64, and may be zero, fractional or huge.

    Attributes:
        graph: The `Graph`. For a hypergraph its edges stand in for the nets.
        nets: The `Nets`, whose connectivity minus one is the volume. A symmetric graph has them too.
        machine, k: The `Machine` and its number of PUs.
        targets: The optimal work of each PU. It leaves room for ghosts, and with the objective "time" for the
            exchange.
        limits: The most work of each PU. A full PU has no tolerance, so prefer these to `targets` and `eps`.
        capacity: The most size of each PU beside its ghosts. It is infinite where memory is unlimited.
        saturated: Whether each PU's target is its whole memory.
        active: The numbers of the PUs that may get vertices. Their targets are positive.
        eps, seed, threads, ranks, objective: What the user asked for.
        previous: In repartitioning, each vertex's old PU, or -1 where that is lost. Otherwise None.
        migration_cost: How many percent of cut it is worth to keep 1 % of the size in place.
        fixed: The PU on which each vertex must stay, or -1. It is None if none must.
        phases: The work by vertex and phase, or None.
        phase_targets, phase_limits: The optimal and the most work by phase and PU, or None.
        original: Where groups or nodes were contracted, the user's problem with its `together` and `dofs`.
        parent: For each vertex of `original`, the one in `graph` that holds it.

    Example:
        >>> graph = hp.generate_graph("grid2d", 100)
        >>> hp.partition(graph, hp.Machine([8, 1, 1], memory=[50, 40, 40])).problem.saturated.tolist()
        [True, False, False]
    """

    graph: Graph
    original: "Problem | None" = None  # the user's problem, if groups have been contracted
    parent: np.ndarray | None = None  # for each of its vertices, the one here that holds it

    @property
    def vertices(self) -> Graph:
        return self.graph

    @cached_property
    def nets(self) -> Nets:
        if self.graph.nets is not None:
            return self.graph.nets
        if self.original is not None and self.parent is not None:
            return merged_nets(self.original.nets, self.parent)
        return make_nets(self.graph.indptr, self.graph.indices, self.graph.n, "square")

    @property
    def together(self) -> np.ndarray | None:
        """The group of each vertex, or -1. A plugin finds the user's in `original`."""
        return self.graph.together

    @property
    def dofs(self) -> int:
        return self.graph.dofs

    @property
    def fixed(self) -> np.ndarray | None:
        """The PU on which each vertex must stay, or -1."""
        return self.graph.fixed


def make_problem(
    graph: Graph, machine: Machine, settings: Settings | None = None, threads: int = 1, ranks: int = 1
) -> Problem:
    """Computes targets and limits, or raises `DoesNotFitError`."""
    settings = settings or Settings()
    if weights := substitute_weights(graph, bool(graph.work[0] or graph.work.any()), machine, settings):
        graph = graph.replace(**weights)
    totals = totals_of(graph, threads=threads)
    if graph.fixed is not None and graph.fixed.max() >= machine.k:
        v = int(graph.fixed.argmax())
        raise InputError(f"vertex {v} is fixed on PU {graph.fixed[v]}, but the PUs are 0 to {machine.k - 1}")
    # With phases a PU gets its share of each, and so cannot pick the dense regions.
    if not (totals.one_weight or totals.phases) and is_mixed(graph, machine.memory_kind == "bytes"):
        totals = totals._replace(mixture=(graph.work, graph.size))
    context = context_of(totals, machine, settings, has_free_owners(graph))
    return Problem(graph=graph, threads=int(threads), ranks=int(ranks), **context)


def substitute_weights(
    vertices: Graph | Rows, has_work: bool, machine: Machine, settings: Settings
) -> dict[str, Any]:
    """Returns the work and the size that count in place of the vertices' own, if any do."""
    weights = {}
    if machine.memory_kind == "bytes":
        if vertices.size is not vertices.work and (vertices.phases is None or (vertices.size != 1).any()):
            warn("the machine's memory is in bytes, so the graph's own vertex sizes are not used")
        degrees = entries_of(vertices)
        weights["size"] = frozen(settings.bytes_per_vertex + settings.bytes_per_edge * degrees, float)
    if not has_work:
        warn("no vertex has any work, so the number of vertices is balanced instead")
        weights["work"] = frozen(np.ones(vertices.n))
        weights.setdefault("size", vertices.size)
    return weights


def totals_of(
    vertices: Graph | Rows, summed: Callable[[np.ndarray], np.ndarray] = np.asarray, threads: int = 1
) -> Totals:
    """Returns the totals without a mixture. `summed` adds them up over ranks, but for the largest vertex."""

    def examine(own: slice) -> list[float]:
        work, size = vertices.work[own], vertices.size[own]
        fractional = (work != np.floor(work)).any()
        if vertices.size is vertices.work:
            figures = [work.sum()] * 2 + [fractional] * 2
        else:
            figures = [work.sum(), size.sum(), fractional, (size != np.floor(size)).any()]
        return [*figures, size.max(initial=-1.0), own.start + (size.argmax() if len(size) else 0)]

    def is_out_of_proportion(own: slice) -> bool:
        expected = vertices.work[own] / all_work * all_size
        return bool((np.abs(vertices.size[own] - expected) > SUMMING * expected).any())

    parts = np.array(map_slices(examine, vertices.n, threads), float)
    own, (largest_size, largest) = parts[:, :4].sum(axis=0), parts[parts[:, 4].argmax(), 4:]
    all_work, all_size, fractional_work, fractional_size = summed(own).tolist()
    differ = vertices.size is not vertices.work and any(map_slices(is_out_of_proportion, vertices.n, threads))
    phases = None if vertices.phases is None else phase_totals(vertices.phases, summed)
    return Totals(
        vertices=int(summed(np.array(vertices.n))),
        work=all_work,
        size=all_size,
        whole_work=all_work < EXACT and not fractional_work,
        whole_size=all_size < EXACT and not fractional_size,
        one_weight=not (summed(np.array(int(differ))) or phases) and 0 < all_size / all_work < math.inf,
        largest=int(largest),
        largest_size=float(largest_size),
        mixture=None,
        phases=phases,
    )


def context_of(
    totals: Totals, machine: Machine, settings: Settings, free_owners: bool = False
) -> dict[str, Any]:
    """Returns the fields of `Context` that do not depend on where it is solved."""
    reserve = settings.reserve_on(machine)
    memory, rule = resolve_memory(
        machine, totals.size, settings.headroom, settings.bytes_per_vertex, settings.bytes_per_edge, reserve
    )
    usable, workload = (machine.speed > 0) & (memory > 0), settings.workload
    reserved = bool(parse_reserve(reserve)[0])
    _check_fit(totals, np.where(usable, most_size(memory, totals), 0.0), usable, machine, reserved)
    if workload.ghost_size and machine.memory_kind != "unlimited":
        layers = counted(workload.ghost_layers, "layer")
        rule += f"; a ghost within {layers} takes {100 * workload.ghost_size:g} % of its size"
    if totals.phases:
        totals = totals._replace(phases=totals.phases._replace(goals=settings.phase_goals))
    return terms_of(totals, machine.speed, memory, settings.eps) | {
        "machine": settings.applied_to(machine),
        "memory": frozen(memory),
        "totals": totals,
        "total_size": totals.size,
        "memory_rule": rule,
        "eps": float(settings.eps),
        "seed": int(settings.seed),
        "objective": settings.objective_on(machine, free_owners),
        "workload": workload,
        "mean_work": totals.work / totals.vertices,
    }


def terms_of(
    totals: Totals,
    speed: np.ndarray,
    memory: np.ndarray,
    eps: float,
    corrected: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None,
) -> dict[str, Any]:
    """Returns the targets and the bounds for PUs that have so much memory for their own vertices.

    `corrected` takes the optimal loads and the most work that fits, and returns the targets to use instead.
    """
    work, usable = totals.work, (speed > 0) & (memory > 0)
    capacity = np.where(usable, most_size(memory, totals), 0.0)
    if totals.mixture is not None:
        makespan, targets, most = fractional_plan(*totals.mixture, speed, memory)
        saturated = targets < makespan * speed * (1 - 1e-9)
        # Any PU may work until the makespan: which of them memory stops sooner depends on what they get.
        aims, room = (
            np.minimum(makespan * speed, most),
            np.where(saturated, targets, np.maximum(most, targets)),
        )
    else:
        room = as_work(memory, totals) if totals.size else np.where(usable, np.inf, 0.0)
        targets = aims = optimal_loads(work, speed, room)
        makespan = float((targets[usable] / speed[usable]).max())
        saturated = targets >= room * (1 - 1e-9)
    if corrected:
        targets = corrected(targets, room)
        saturated = targets >= room * (1 - 1e-9)
        aims = np.where(saturated, np.maximum(aims, targets), targets)
    ceiling = work_capacity_of(capacity, totals) if totals.one_weight else np.where(usable, np.inf, 0.0)
    if totals.whole_work:
        limits = whole_limits(aims, speed, ceiling, eps, work)
    else:
        limits = np.minimum((1 + eps + SUMMING) * aims, ceiling)
    return {
        "targets": frozen(targets),
        "limits": frozen(limits),
        "capacity": frozen(capacity),
        "work_capacity": frozen(ceiling) if totals.one_weight else None,
        "saturated": frozen(usable & saturated),
        "makespan": makespan,
    } | (phase_terms(totals.phases, targets, speed, eps) if totals.phases else {})


def most_size(memory: np.ndarray, totals: Totals) -> np.ndarray:
    """Returns the memory with an allowance for rounding, and rounded down where sizes are integers."""
    return np.floor(memory + ROUNDING) if totals.whole_size else memory * (1 + SUMMING)


def as_work(memory: np.ndarray, totals: Totals) -> np.ndarray:
    """Returns the work that fills this memory at the mean density."""
    if 1e-100 < (size_per_work := totals.size / totals.work) < 1e100:
        return memory / size_per_work  # exact where the unit is all that differs
    return memory / totals.size * totals.work


def work_capacity_of(capacity: np.ndarray, totals: Totals) -> np.ndarray:
    """Returns the most work that fits each PU, for sizes in proportion to the work."""
    if totals.size == totals.work:
        return capacity
    room = as_work(capacity, totals) * (1 + SUMMING * totals.whole_size)  # fractional sizes have it already
    return np.floor(room) if totals.whole_work else room


def _more_nodes(machine: Machine, capacity: np.ndarray, size: float) -> str:
    """Returns how many more of the roomiest nodes would hold the vertices. Their ghosts may take more."""
    nodes = nodes_of(machine)
    room = np.bincount(nodes.of, capacity)
    if machine.memory_kind == "relative" or size > MAX_PUS * room.max():
        return ""
    count = math.ceil((size - room.sum()) / room.max())
    return f", which takes at least {nodes.more(count, int(room.argmax()))}"


def _check_fit(
    totals: Totals, capacity: np.ndarray, usable: np.ndarray, machine: Machine, reserved: bool
) -> None:
    def show(amount: float) -> str:
        return format_memory(amount, machine.memory_kind == "bytes")

    size, beside = totals.size, " beside the reserve" * reserved
    if size > capacity.sum():
        raise DoesNotFitError(
            f"the graph needs {show(size)} of memory and the machine holds {show(capacity.sum())}{beside}: "
            f"{show(size - capacity.sum())} is missing{_more_nodes(machine, capacity, size)}"
        )
    if not usable.any():
        raise DoesNotFitError("no PU has both speed and memory")
    if totals.largest_size > capacity.max():
        raise DoesNotFitError(
            f"vertex {totals.largest} needs {show(totals.largest_size)} of memory and the largest PU holds "
            f"{show(capacity.max())}{beside}: {show(totals.largest_size - capacity.max())} is missing"
        )
