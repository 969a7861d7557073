"""A problem as the native algorithms see it: renumbered, and without the PUs that get nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hetpart_core import Problem
from hetpart_core.kernels.csr import MEMORY, PHASES, WORK, Csr
from hetpart_core.kernels.hypergraph import Hypergraph
from hetpart_core.kernels.random import sample_of, spawn
from hetpart_core.kernels.threads import map_slices, map_tasks
from hetpart_core.model.objectives.combined import Objective, make_objective
from hetpart_core.model.problem import Context
from hetpart_core.model.resources import Resources, resources_of
from hetpart_core.refinement.relabelling import kinds_of, relabelled
from hetpart_core.refinement.state import State, make_state
from hetpart_native.geometry.boxes import gather_points
from hetpart_native.geometry.hilbert import Frame, hilbert_order, unit_frame
from hetpart_native.multilevel.contraction import Level
from hetpart_native.nets.contraction import contract_nets, graph_of
from hetpart_native.nets.intake import has_own_edges, needs_nets, renumbered_nets
from hetpart_native.presets import NET_PRESETS, PRESETS, Preset
from hetpart_native.renumber import ball_order, edge_unit, far_edges, is_small_world, renumbered, subgraph
from hetpart_native.settings import SLACK, StartSettings

Outcome = TypeVar("Outcome")

MISLEADING = 0.4  # coordinates say little if this share of the edges joins different eighths of the curve
SHRINK = 0.4  # the share of its goal that a block may lack, however large the tolerance


class Size(NamedTuple):
    """The size of the finest graph, by which the effort is measured."""

    vertices: float
    arcs: float
    weight: float  # about that of all arcs


def size_of(graph: Csr) -> Size:
    sample = graph.edge_weights[sample_of(len(graph.indices))]
    return Size(graph.n, len(graph.indices), float(sample.sum()) * len(graph.indices) / max(len(sample), 1))


@dataclass(frozen=True, eq=False)
class Instance:
    problem: Context
    graph: Csr
    vertices: np.ndarray  # their numbers in the problem
    pus: np.ndarray  # by block, as are the next two
    goals: np.ndarray  # the work to aim at
    floor: np.ndarray  # the least work; the cut would gain a little if a few blocks wasted away
    limit: np.ndarray  # by resource and block
    relaxed: np.ndarray  # the same without the tolerance on work
    rng: np.random.Generator
    edge_unit: float  # the user's weight of an edge that weighs one here
    coords: np.ndarray | None = None  # by the problem's numbers
    frame: Frame | None = None  # None unless the coordinates are of use
    objective: Objective = field(default_factory=lambda: make_objective(cut=None))
    step: Any = None  # the costs, if the time of a step is minimized; it takes the place of the cut
    finest_size: Size | None = None  # if the graph is a coarse form or one rank's part of a larger one
    shard: Any = None  # if it is such a part
    team: tuple[int, int] = 0, 1  # this rank, and the number of ranks among which the starts are dealt out
    nets: Hypergraph | None = None  # as in `Level`, like the next
    stands_in: bool = False

    @cached_property
    def size(self) -> Size:
        size = self.finest_size or size_of(self.graph)
        return (
            size if self.nets is None else size._replace(weight=self.nets.weights[self.nets.nets.items].sum())
        )

    @property
    def k(self) -> int:
        return len(self.goals)

    @property
    def threads(self) -> int:
        return self.problem.threads

    @property
    def has_phases(self) -> bool:
        return len(self.limit) > PHASES

    @property
    def finest(self) -> Level:
        return Level(self.graph, shard=self.shard, nets=self.nets, stands_in=self.stands_in)

    def attainable(self, graph: Csr | None = None) -> np.ndarray:
        """Returns the limits on work, but no more than fills each block's memory at the mean density."""
        if len(self.limit) == 1:
            return self.limit[WORK]
        work, size = (graph or self.graph).weights[:, :PHASES].sum(axis=0)
        return (
            np.minimum(self.limit[WORK], self.limit[MEMORY] * (work / size))
            if work and size
            else self.limit[WORK]
        )

    def coarsest_work(self, settings: StartSettings) -> float:
        """Returns the most that a vertex of the coarsest level may weigh."""
        by_block = small_goal(self.goals) / settings.vertices_per_block
        return 2 * min(by_block, self.goals.sum() / settings.fewest_vertices)

    def preset(self, name: str) -> Preset:
        return (PRESETS if self.nets is None else NET_PRESETS)[name]

    def seed(self) -> int:
        return int(self.rng.integers(2**62))

    def side_by_side(self, tasks: Sequence[Callable[["Instance"], Outcome]]) -> list[Outcome]:
        """Calls each task with a copy of the instance that has random numbers of its own."""
        copies = [replace(self, rng=rng) for rng in spawn(self.rng, len(tasks))]
        return map_tasks(lambda i: tasks[i](copies[i]), range(len(tasks)), self.threads)

    def state(self, blocks: np.ndarray, level: Level | None = None) -> State:
        level = level or self.finest
        limit, floor = (self.step.limit, None) if self.step else (self.limit, self.floor)
        if level.shard:
            return level.shard.state(blocks, limit, floor)
        return make_state(level.graph.weights, blocks, limit, floor, self.threads)

    def points(self, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Returns the coordinates and the work of the chosen vertices."""
        assert self.coords is not None and self.frame is not None
        return gather_points(
            self.coords, self.frame, self.vertices[chosen], self.graph.work[chosen], self.threads
        )

    def with_resources(self, chosen: Any) -> "Instance":
        """Returns the instance with only the chosen resources."""
        graph = self.graph._replace(weights=np.ascontiguousarray(self.graph.weights[:, chosen]))
        return replace(self, graph=graph, limit=self.limit[chosen])

    def with_goals(self, goals: np.ndarray) -> "Instance":
        return replace(self, goals=goals, floor=self.floor * (goals / self.goals))

    def contracted(self, level: Level) -> "Instance":
        """Returns the instance for a graph of clusters, each at its members' centre."""
        own = replace(
            self, graph=level.graph, nets=level.nets, vertices=np.arange(level.graph.n, dtype=np.uint32)
        )
        if self.coords is None or self.frame is None:
            return own
        sums = [np.bincount(level.parent, axis) for axis in self.points().T[: self.coords.shape[1]]]
        coords = np.stack(sums, axis=1) / np.bincount(level.parent)[:, None]
        return replace(own, coords=coords, frame=unit_frame(coords))

    def merged(self, group: np.ndarray) -> "Instance":
        """Returns the instance with one block for each group of blocks, and room to split it later."""
        goals, floor, most, *others = (
            np.bincount(group, own) for own in (self.goals, self.floor, self.attainable(), *self.limit[1:])
        )
        most = np.minimum(most, goals + SLACK * (most - goals) + self.graph.work.mean())
        graph = self.graph._replace(fixed=_mapped(self.graph.fixed, group))
        return replace(
            self,
            graph=graph,
            goals=goals,
            floor=goals - SLACK * (goals - floor),
            limit=np.array([most, *others]),
        )

    def part(self, chosen: np.ndarray, blocks: np.ndarray, rng: np.random.Generator) -> "Instance":
        """Returns the instance of the chosen vertices, ascending, for these blocks alone."""
        number = np.full(self.k, -1)
        number[blocks] = np.arange(len(blocks))
        graph = subgraph(self.graph, chosen)
        graph, work = graph._replace(fixed=_mapped(graph.fixed, number)), graph.work.sum()
        most = self.attainable(graph)[blocks]
        goals = self.goals[blocks]
        goals = np.clip(most, 1e-9 * goals, goals) if len(self.limit) > 1 else goals
        basis = np.maximum(most - goals, 1e-9 * goals) if work > goals.sum() else goals
        goals = goals + (max(work, 1e-9 * goals.sum()) - goals.sum()) * basis / basis.sum()
        share, nets = len(chosen) / self.graph.n, self.nets
        if nets is not None:
            place = np.full(self.graph.n, -1, np.int32)
            place[chosen] = np.arange(len(chosen))
            nets = contract_nets(nets, place, len(chosen))
        return replace(
            self,
            graph=graph,
            nets=nets,
            vertices=self.vertices[chosen],
            pus=self.pus[blocks],
            goals=goals,
            floor=np.minimum(
                self.floor[blocks], goals - SLACK * (1 - self.floor / self.goals)[blocks] * goals
            ),
            limit=self.limit[:, blocks],
            rng=rng,
            finest_size=self.finest_size and Size(*(share * amount for amount in self.finest_size)),
        )

    def relabelled(self, blocks: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        """Returns the blocks renumbered among like PUs, so that the most fixed vertices are in place."""
        return relabelled(blocks, fixed, kinds_of(self.limit)) if len(fixed) else blocks

    def adopt(self, blocks: np.ndarray, idle: int = 0) -> np.ndarray:
        """Returns the caller's blocks in our numbering, with `idle` for -1 and for a PU that gets nothing."""
        own = np.full(self.problem.k + 1, idle, np.int32)
        own[self.pus] = np.arange(self.k)
        return own[blocks[self.vertices]]

    def restore(self, blocks: np.ndarray) -> np.ndarray:
        """Returns our blocks in the caller's numbering."""
        restored = np.empty(self.graph.n, np.int32)

        def scatter(own: slice) -> None:
            restored[self.vertices[own]] = blocks[own] if self.k == self.problem.k else self.pus[blocks[own]]

        map_slices(scatter, len(restored), self.threads)
        return restored


def _mapped(fixed: np.ndarray, number: np.ndarray) -> np.ndarray:
    return np.append(number, -1).astype(np.int32)[fixed]


def goals_of(problem: Context, resources: Resources) -> np.ndarray:
    """Returns work halfway from the targets to an even share of the room: saturated blocks need some too."""
    targets, most = resources.targets[problem.active], resources.limit[WORK, problem.active]
    if len(resources.limit) > 1:
        most = np.where(problem.saturated[problem.active], targets, most)
    most = np.minimum(most, 1.06 * targets)
    return (targets / targets.sum() + most / most.sum()) * (targets.sum() / 2)


def make_instance(
    problem: Context, resources: Resources, graph: Csr, vertices: np.ndarray, unit: float
) -> Instance:
    pus, goals = problem.active, goals_of(problem, resources)
    floor = goals * (1 - np.clip(7 * problem.eps, SHRINK / 2, SHRINK))
    number = np.full(problem.k, -1)
    number[pus] = np.arange(len(pus))
    graph, rng = graph._replace(fixed=_mapped(graph.fixed, number)), np.random.default_rng(problem.seed)
    limits = resources.limit[:, pus], resources.relaxed(2 * goals.sum())[:, pus]
    return Instance(problem, graph, vertices, pus, goals, floor, *limits, rng, unit)


def prepare(problem: Problem, *, geometric: bool = False, local: float = 0.0, nets: bool = False) -> Instance:
    """Renumbers the vertices along the Hilbert curve if that suits the graph, and always if `geometric`.

    They keep their order if less than the share `local` of the edges joins different eighths of it. The
    `nets` come along if they are asked for and the objective is counted on them.
    """
    given, threads, graph, order = problem.graph, problem.threads, None, None
    frame = None if given.coords is None else unit_frame(given.coords, threads)
    resources, unit = resources_of(problem, given), edge_unit(given, threads)
    if local and far_edges(given, 8) < local:
        graph = renumbered(given, None, resources.weights, unit, threads)
    elif given.coords is not None and frame is not None:
        order = hilbert_order(given.coords, frame, threads)
        graph = renumbered(given, order, resources.weights, unit, threads)
        if not geometric and (frame.scale == 0 or far_edges(graph, 8) > MISLEADING):
            frame = graph = None
    if graph is None:
        order = None if is_small_world(given) else ball_order(given, threads)
        graph = renumbered(given, order, resources.weights, unit, threads)
    order = np.arange(given.n, dtype=np.uint32) if order is None else order
    instance = make_instance(problem, resources, graph, order, unit or 1.0)
    instance = replace(instance, coords=given.coords, frame=frame)
    return _with_nets(instance, problem) if nets and needs_nets(problem) else instance


def _with_nets(instance: Instance, problem: Problem) -> Instance:
    graph, stands_in = instance.graph, not has_own_edges(problem)
    memory = graph.weights[:, min(MEMORY, graph.weights.shape[1] - 1)]
    nets, unit = renumbered_nets(problem, instance.vertices, memory)
    if stands_in and problem.nets.kind == "square":
        graph = graph_of(nets, graph.weights, graph.fixed, instance.threads)
    return replace(instance, graph=graph, nets=nets, stands_in=stands_in, edge_unit=unit)


def small_goal(goals: np.ndarray) -> float:
    return float(np.sort(goals)[len(goals) // 5])
