"""Carries a partition from the coarsest level up to the graph itself, refining it all the way."""

import copy
import time
from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np

from hetpart_core.kernels.csr import WORK, Csr
from hetpart_core.kernels.jit import kernel
from hetpart_core.kernels.threads import map_chunks
from hetpart_core.kernels.types import Bools, Int32s
from hetpart_core.model.objectives.combined import Objective, values_by_block
from hetpart_core.refinement.fm import Reach, refine_pairs
from hetpart_core.refinement.quotient import narrow_to_boundary
from hetpart_core.refinement.rebalance import mark_around, rebalance
from hetpart_core.refinement.refiner import Score, is_verbose, report, run_refiner
from hetpart_core.refinement.state import State
from hetpart_native.instance import Instance
from hetpart_native.multilevel.coarsening import coarsen, contract_once
from hetpart_native.multilevel.contraction import Level
from hetpart_native.nets.annealer import NetAnnealer
from hetpart_native.nets.gains import survey_nets
from hetpart_native.presets import Preset
from hetpart_native.refine.anneal import Annealer
from hetpart_native.refine.flows import refine_by_flows
from hetpart_native.refine.sweep import Cooling
from hetpart_native.settings import Stage
from hetpart_native.step.annealer import StepAnnealer
from hetpart_native.step.lone import leave_to, quicker_alone
from hetpart_native.step.scoring import highest_lag, score_step

SETTLING = 30  # sweeps, at most, in which the penalty rises until every block fits
MANY_BLOCKS, TINY_BLOCK = 100, 300  # many blocks of fewer vertices gain nothing from more coarse sweeps
LAG = 0.03  # the share by which the slowest block may exceed the weighted mean of the seconds


class Uncoarsening:
    """A partition on the last of `levels`, of which the first is the instance's own graph.

    A refiner is a method that changes the `state` and keeps the boundary in `marks`. `apply` runs it.
    """

    contract = staticmethod(contract_once)
    annealer: type[Annealer] = Annealer

    def __init__(
        self,
        instance: Instance,
        preset: Preset,
        blocks: np.ndarray,
        levels: list[Level] | None = None,
        label: str = "",
    ) -> None:
        self.instance = instance
        self.preset = preset
        self.levels = levels or [instance.finest]
        self.label = label
        self.objectives = [instance.objective]
        for level in self.levels[1:]:
            self.objectives.append(self.objectives[-1].coarser(level.parent, level.member))
        self.multiplier = np.zeros(instance.limit.shape)
        self.weight = instance.step and instance.step.first_weights()  # of each block's seconds
        self.state = instance.state(self.graph.pinned(blocks[: self.graph.n]), self.level)
        self.marks = np.ones(self.graph.n, np.bool_)
        self._score: Score | None = None
        self.boundary()

    @property
    def level(self) -> Level:
        return self.levels[-1]

    @property
    def graph(self) -> Csr:
        return self.level.graph

    @property
    def objective(self) -> Objective:
        return self.objectives[len(self.levels) - 1]

    @property
    def is_finest(self) -> bool:
        return len(self.levels) == 1 and (self.level.shard is not None or not self.instance.finest_size)

    def boundary(self) -> np.ndarray:
        if self.level.nets is None:
            return narrow_to_boundary(self.graph, self.state.blocks, self.marks, self.instance.threads)
        self._net_value()
        return np.flatnonzero(self.marks).astype(np.uint32)

    def _net_value(self) -> float:
        assert self.level.nets is not None
        return survey_nets(
            self.level.nets, self.state.blocks, self.state.k, self.marks, self.instance.threads
        )

    def _value(self) -> tuple[float, str]:
        """Returns the objective and its name. Nets take the place of every term that looks at edges."""
        state, nets, terms = self.state, self.level.nets, self.objective.terms()
        if nets is None:
            own = values_by_block(
                self.objective, self.graph, state.blocks, state.k, self.instance.threads, self.marks
            )
            return self.level.summed(own[0].sum())[0], "+".join(terms)
        value, name = self._net_value(), "cut" if nets.cuts else "volume"
        if (origins := terms.get("migration")) is None:
            return value, name
        return value + origins.cost[origins.block != state.blocks].sum(), f"{name}+migration"

    def score(self) -> Score:
        """Recounts the objective. On the finest level a partition within the limits beats all others."""
        if self._score is None and self.instance.step:
            self._score = score_step(self)
        if self._score is None:
            state, instance = self.state, self.instance
            (value, name), feasible, excess = self._value(), state.feasible(), 0.0
            if not feasible:
                totals = np.maximum(state.load.sum(axis=1, keepdims=True), 1e-300)
                excess = (np.maximum(state.load - state.limit, 0) / totals).max(axis=0).sum()
            cost = value + self.preset.annealing.excess_price * excess * (instance.size.weight + 1)
            value *= instance.edge_unit if self.objective.reach <= 1 else 1
            self._score = Score(self.is_finest and not feasible, cost, name, value, feasible)
        return self._score

    def apply(self, name: str, refiner: Callable[[Self], None]) -> None:
        """Runs a refiner. On the finest level it is rolled back if it makes the score worse.

        On the others annealing ends warm, and what looks like a loss there pays on the next level.
        """
        where = f"{self.label}level {len(self.levels) - 1}, {name}"

        def refined(given: Self) -> Self:
            own = copy.copy(given)
            own.state, own.marks, own._score = State(*map(np.copy, given.state)), given.marks.copy(), None
            refiner(own)
            return own

        if self.is_finest:
            vars(self).update(vars(run_refiner(where, refined, self, type(self).score)))
            return
        start, self._score = time.perf_counter(), None
        refiner(self)
        if self.level.shard or is_verbose():  # ranks must count together
            report(where, self.score(), time.perf_counter() - start)

    def anneal(self, stage: Stage) -> None:
        """Anneals this level. The finest one ends within the limits if it can."""
        self.apply("anneal", partial(type(self)._anneal, stage=stage))

    def _anneal(self, stage: Stage) -> None:
        instance, settings = self.instance, self.preset.annealing
        n, arcs, listed = self.level.summed(
            self.graph.n, len(self.graph.indices), int(np.count_nonzero(self.marks))
        )
        denser = max(1.0, arcs * instance.size.vertices / (n * instance.size.arcs + 1))
        sweeps = stage.effort * (self._visits() / (listed + 1) + settings.base_sweeps) / denser
        sweeps = min(sweeps, stage.effort * settings.most_sweeps)
        cooling = Cooling(int(max(sweeps, settings.least_sweeps)), *stage[1:])
        annealer = self._annealer(stage.effort)
        annealer.run(cooling, instance.seed(), instance.threads)
        if not self.is_finest:
            return
        if not self.state.feasible():
            # Gains that look beyond a vertex's own edges make a sweep slow on a graph with hubs.
            most = min(SETTLING, 2 * cooling.sweeps) if self.objective.reach > 1 else SETTLING
            most = SETTLING // 4 if getattr(annealer, "batched", False) else most
            settling = Cooling(most, stage.cold, stage.cold, 6 * stage.penalty, until_fit=True)
            annealer.run(settling, instance.seed(), instance.threads)
        if not self.state.feasible():
            self.rebalance()
        if (
            self.state.feasible() and self.multiplier.any() and not instance.step
        ):  # a price may have left room unused
            self.multiplier[:] = 0.0
            annealer.run(Cooling(1, 0.0, 0.0, 1e15), instance.seed(), instance.threads)

    def _annealer(self, effort: float) -> Annealer | NetAnnealer | StepAnnealer:
        if self.instance.step:
            return StepAnnealer(self)
        if (nets := self.instance.nets) is not None:
            return NetAnnealer(self, effort * self.preset.nets.steps * (len(nets.pins.items) + 1))
        prices = self.preset.annealing.prices
        return self.annealer(self.level, self.state, self.marks, self.objective, self.multiplier, prices)

    def _visits(self) -> float:
        """Returns how many visits of a vertex one unit of effort pays for."""
        n, k = self.instance.size.vertices, self.instance.k
        blocks = k if self.is_finest else min(k, MANY_BLOCKS + n / TINY_BLOCK)
        return n + self.preset.annealing.vertices_per_block * blocks

    def rebalance(self) -> None:
        if self.level.nets is not None:  # annealing marks only the vertices that a net draws away
            self.boundary()
        before, thorough = self.state.blocks.copy(), self.instance.has_phases and len(self.levels) == 1
        rebalance(self.graph, self.state, self.instance.threads, self.marks, thorough)
        self._mark_changes(before)

    def flows(self, depth: int) -> None:
        before = self.state.blocks.copy()
        refine_by_flows(self.graph, self.state, self.boundary(), depth, self.objective, self.instance.threads)
        self._mark_changes(before)

    def pair_fm(self, reach: Reach) -> None:
        before = self.state.blocks.copy()
        refine_pairs(
            self.graph, self.state, self.boundary(), reach, self.instance.seed(), self.instance.threads
        )
        self._mark_changes(before)

    def _mark_changes(self, before: np.ndarray) -> None:
        mark_around(self.graph, np.flatnonzero(before != self.state.blocks), self.marks)

    def _flow_depth(self) -> int:
        """Returns the depth of the bands that the preset can afford, or 0 where flows would find nothing."""
        settings = self.preset.flows
        by_edges = self.level.nets is None and self.objective.terms().keys() <= {"cut", "migration"}
        if not by_edges or self.instance.has_phases:
            return 0
        n, arcs, length = self.level.summed(self.graph.n, len(self.graph.indices), len(self.boundary()))
        budget = settings.effort * self._visits() / max(1.0, arcs / n / 6) ** 2  # flows grow with the degree
        depth = min(int(budget / (length + 1)), settings.depth)
        return depth if depth > 1 and length <= settings.boundary * n else 0

    def _fill_up(self) -> None:
        """Lifts blocks that a start has left far below their floors, which refiners only defend."""
        state, load = self.state, self.state.load[WORK]
        lack, spare = state.floor - load, np.maximum(load - state.floor, 0)
        lack = np.where(lack > state.floor / 4, np.minimum(lack, state.excess_and_room()[1]), 0)
        if lack.any() and spare.any() and "migration" not in self.objective.terms():
            limit = state.limit.copy()
            limit[WORK] = np.minimum(limit[WORK], load + lack - spare * (lack.sum() / spare.sum()))
            self.state, self._score = state._replace(limit=limit), None
            self.rebalance()
            self.state = state

    def refine(self) -> None:
        """Runs the preset's refiners for this level."""
        if self.is_finest:
            self._fill_up()
        self.anneal(self.preset.annealing.fine if self.is_finest else self.preset.annealing.coarse)
        for _ in range(self.preset.flows.rounds * self.is_finest):
            if depth := self._flow_depth():
                self.apply("flows", partial(type(self).flows, depth=depth))
        if self.is_finest and self.instance.step:
            self._finish_step()

    def _finish_step(self) -> None:
        """Anneals on at the last temperature while a block lags, as where hubs allow only a few sweeps."""
        fine, before = self.preset.annealing.fine, np.inf
        while self.score().cost < (1 - LAG / 3) * before and highest_lag(self) > LAG:
            before = self.score().cost
            self.anneal(fine._replace(effort=fine.effort / 3, hot=fine.cold))
        if (block := quicker_alone(self)) is not None:
            self.apply("one PU", partial(leave_to, block=block))

    def step_up(self) -> None:
        parent, self.levels = self.level.parent, self.levels[:-1]
        blocks, marks = np.empty(len(parent), np.int32), np.empty(len(parent), np.bool_)
        map_chunks(
            _project, len(parent), self.instance.threads, parent, self.state.blocks, self.marks, blocks, marks
        )
        self.state, self.marks = self.instance.state(blocks, self.level), marks
        self._score = None
        self.boundary()

    def finish(self, refine: Callable[[Self], None] | None = None, levels: int = 1) -> Self:
        """Refines this level and the finer ones, until only so many are left."""
        refine = refine or type(self).refine
        refine(self)
        while len(self.levels) > levels:
            self.step_up()
            refine(self)
        return self

    def coarsened(self, within: np.ndarray | None = None, preset: Preset | None = None) -> Self:
        """Returns the same partition further down, where no cluster crosses the parts `within` its blocks.

        Clusters grow heavier than for a start, so that whole branches can change their block.
        """
        instance, preset, blocks = self.instance, preset or self.preset, self.state.blocks
        most = preset.starts.cycle_depth * instance.coarsest_work(preset.starts)
        within = blocks if within is None else within
        levels = coarsen(instance, self.levels, most, preset.coarsening, within, contract=self.contract)
        for level in levels[len(self.levels) :]:
            blocks = level.restrict(blocks)
        own = type(self)(instance, preset, blocks, levels, self.label)
        if instance.step:
            own.weight, own.multiplier = self.weight.copy(), self.multiplier.copy()
        return own

    def cycled(self, preset: Preset | None = None) -> Self:
        """Returns the result of a V-cycle: down within the blocks, which are good already, and up again."""
        return self.coarsened(preset=(preset or self.preset).mild()).finish()


def best_of(*candidates: Uncoarsening) -> Uncoarsening:
    return min(candidates, key=Uncoarsening.score) if len(candidates) > 1 else candidates[0]


@kernel
def _project(
    parent: Int32s, coarse: Int32s, coarse_marks: Bools, blocks: Int32s, marks: Bools, start: int, stop: int
) -> None:
    for v in range(start, stop):
        blocks[v], marks[v] = coarse[parent[v]], coarse_marks[parent[v]]
