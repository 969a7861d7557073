"""A problem as the native algorithms see it: renumbered, and without the PUs that get nothing."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hetpart_core import Problem
from hetpart_core.kernels.arrays import frozen
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.threads import map_slices
from hetpart_core.model.scaling import rescaled
from hetpart_core.refinement.assignment import Assignment, assign
from hetpart_core.refinement.relabelling import kinds_of
from hetpart_native.demands import Demands
from hetpart_native.geometry.boxes import gather_points
from hetpart_native.geometry.hilbert import Frame, hilbert_order, unit_frame
from hetpart_native.multilevel.contraction import Level
from hetpart_native.refine.objective import Objective
from hetpart_native.renumber import ball_order, far_edges, in_order, renumbered, subgraph
from hetpart_native.settings import StartSettings

MISLEADING = 0.4  # coordinates say little if this share of the edges joins different eighths of the curve
SHRINK = 0.2, 0.4  # a block may fall short of its goal by seven times the tolerance, within these bounds


class Extent(NamedTuple):
    """Of the finest graph, by which the effort is measured."""

    vertices: int
    arcs: int
    weight: float  # about that of all arcs
    size: float


def extent_of(graph: Csr) -> Extent:
    step = len(graph.edge_weights) // 1024 | 1
    return Extent(
        len(graph.work), len(graph.indices), step * graph.edge_weights[::step].sum(), graph.size.sum()
    )


@dataclass(frozen=True, eq=False)
class Instance:
    problem: Problem
    graph: Csr
    vertices: np.ndarray  # their numbers in the problem
    coords: np.ndarray | None  # by those numbers
    frame: Frame | None  # None unless the coordinates are of use
    pus: np.ndarray  # by block, as are the next three
    goals: np.ndarray  # the loads to aim at
    limits: np.ndarray
    capacity: np.ndarray
    rng: np.random.Generator
    threads: int
    objective: Objective = field(default_factory=Objective)
    demands: Demands = field(default_factory=Demands)
    stands_for: Extent | None = None  # if the graph is a coarse form or one rank's part of a larger one

    @cached_property
    def extent(self) -> Extent:
        return self.stands_for or extent_of(self.graph)

    @property
    def k(self) -> int:
        return len(self.goals)

    @property
    def two_weights(self) -> bool:
        """Whether memory has to be watched apart from work."""
        graph = self.problem.graph
        return graph.size is not graph.work and bool((self.capacity < self.extent.size).any())

    @property
    def rows(self) -> int:
        """How many weights have a price: the work, the size, and then the phases."""
        return 2 + len(self.demands.limits) if len(self.demands.phases) else 1 + self.two_weights

    @property
    def kinds(self) -> np.ndarray:
        return kinds_of(self.limits, self.capacity)

    @property
    def floor(self) -> np.ndarray:
        """The cut would gain a little if a few blocks wasted away, but nobody wants such a partition."""
        return floor_of(self.goals, self.problem.eps)

    @property
    def attainable(self) -> np.ndarray:
        """The limits, but no more work than fills each block's memory at the mean density."""
        return self._attainable(self.goals.sum(), self.extent.size) if self.two_weights else self.limits

    def _attainable(self, work: float, size: float) -> np.ndarray:
        return np.minimum(self.limits, self.capacity * (work / size)) if work and size else self.limits

    def coarsest_work(self, settings: StartSettings) -> float:
        """The most that a vertex of the coarsest level may weigh."""
        by_block = small_goal(self.goals) / settings.vertices_per_block
        return 2 * min(by_block, self.goals.sum() / settings.fewest_vertices)

    def seed(self) -> int:
        return int(self.rng.integers(2**62))

    def assign(self, graph: Csr, blocks: np.ndarray) -> Assignment:
        return assign(graph, blocks, self.limits, self.capacity, self.threads)

    def points(self, chosen: np.ndarray | None = None) -> np.ndarray:
        """Coordinates and work of the chosen vertices, or of all."""
        picked = slice(None) if chosen is None else chosen
        assert self.coords is not None and self.frame is not None
        return gather_points(
            self.coords, self.frame, self.vertices[picked], self.graph.work[picked], self.threads
        )

    def contracted(self, level: Level) -> "Instance":
        """The same blocks for a graph of clusters, each at its members' centre."""
        graph, parent, demands = level.graph, level.parent, self.demands.coarser(level)
        own = replace(
            self, graph=graph, vertices=np.arange(len(graph.work), dtype=np.uint32), demands=demands
        )
        if self.coords is None or self.frame is None:
            return own
        sums = [np.bincount(parent, axis) for axis in self.points().T[: self.coords.shape[1]]]
        coords = np.stack(sums, axis=1) / np.bincount(parent)[:, None]
        return replace(own, coords=coords, frame=unit_frame(coords))

    def part(self, chosen: np.ndarray, blocks: np.ndarray, rng: np.random.Generator) -> "Instance":
        """The chosen vertices, ascending, for these blocks alone."""
        graph = subgraph(self.graph, chosen)
        goals, work = self.goals[blocks], graph.work.sum()
        most = self._attainable(work, graph.size.sum() * self.two_weights)[blocks]
        goals = np.minimum(goals, most) if self.two_weights else goals
        basis = np.maximum(most - goals, 1e-9 * goals) if work > goals.sum() else goals
        goals = goals + (max(work, 1e-9 * goals.sum()) - goals.sum()) * basis / basis.sum()
        bounds = {"goals": goals, "limits": self.limits[blocks], "capacity": self.capacity[blocks]}
        number = np.full(self.k, -1)
        number[blocks] = np.arange(len(blocks))
        own = replace(
            self, graph=graph, vertices=self.vertices[chosen], pus=self.pus[blocks], rng=rng, **bounds
        )
        if whole := self.stands_for:
            share = len(chosen) / len(self.vertices)
            own = replace(
                own,
                stands_for=Extent(
                    int(share * whole.vertices),
                    int(share * whole.arcs),
                    share * whole.weight,
                    graph.size.sum(),
                ),
            )
        return replace(own, demands=self.demands.mapped(number, chosen))

    def adopt(self, blocks: np.ndarray, idle: int = 0) -> np.ndarray:
        """The caller's blocks in our numbering, with `idle` for a PU that must get nothing and for -1."""
        own = np.full(self.problem.k + 1, idle, np.int32)
        own[self.pus] = np.arange(self.k)
        return own[blocks[self.vertices]]

    def restore(self, blocks: np.ndarray) -> np.ndarray:
        restored = np.empty(len(blocks), np.int32)

        def scatter(own: slice) -> None:
            restored[self.vertices[own]] = blocks[own] if self.k == self.problem.k else self.pus[blocks[own]]

        map_slices(scatter, len(blocks), self.threads)
        return restored


def prepare(problem: Problem, *, geometric: bool = False, local: float = 0.0) -> Instance:
    """Vertices follow the Hilbert curve if that suits the graph, and always if `geometric`.

    They keep their order if less than the share `local` of the edges joins different eighths of it.
    """
    problem = rescaled(problem)
    given, threads, graph = problem.graph, problem.threads, None
    frame = None if given.coords is None else unit_frame(given.coords, threads)
    if local and far_edges(given, 8) < local:
        order, graph = np.arange(given.n, dtype=np.uint32), in_order(given, threads)
    elif given.coords is not None and frame is not None:
        order = hilbert_order(given.coords, frame, threads)
        graph = renumbered(given, order, threads)
        if not geometric and (frame.scale == 0 or far_edges(graph, 8) > MISLEADING):
            frame = graph = None
    if graph is None:
        order = ball_order(given, threads)
        graph = renumbered(given, order, threads)
    pus = problem.active
    bounds = goals_of(problem), problem.limits[pus], problem.capacity[pus]
    rng = np.random.default_rng(problem.seed)
    instance = Instance(problem, graph, order, given.coords, frame, pus, *bounds, rng, threads)
    if problem.fixed is not None:
        instance = replace(instance, demands=Demands(instance.adopt(problem.fixed, idle=-1)))
    return instance if problem.phases is None else _with_phases(instance)


def _with_phases(instance: Instance) -> Instance:
    """Each phase is scaled to the same total, so that none is lost in the sum that steers the coarsening."""
    problem = instance.problem
    assert problem.phases is not None and problem.phase_limits is not None
    totals = problem.phases.sum(axis=0)
    present = np.flatnonzero(totals)
    phases = np.ascontiguousarray(problem.phases[:, present][instance.vertices])
    limits = np.ascontiguousarray(problem.phase_limits[present][:, instance.pus])
    scale = len(phases) / len(present) / totals[present]
    return replace(
        instance,
        graph=instance.graph._replace(work=frozen(phases @ scale)),
        goals=instance.goals * (len(phases) / instance.goals.sum()),
        limits=scale @ limits * (1 + 1e-9),
        demands=instance.demands._replace(phases=phases, limits=limits),
    )


def floor_of(goals: np.ndarray, eps: float) -> np.ndarray:
    return goals * (1 - np.clip(7 * eps, *SHRINK))


def small_goal(goals: np.ndarray) -> float:
    return float(np.sort(goals)[len(goals) // 5])


def goals_of(problem: Problem) -> np.ndarray:
    """Halfway from the targets to an even share of the slack: saturated blocks need some too."""
    targets, limits = problem.targets[problem.active], problem.limits[problem.active]
    if problem.graph.size is not problem.graph.work:
        limits = np.where(problem.saturated[problem.active], targets, limits)
    limits = np.minimum(limits, 1.06 * targets)
    return (targets / targets.sum() + limits / limits.sum()) * (problem.targets.sum() / 2)
