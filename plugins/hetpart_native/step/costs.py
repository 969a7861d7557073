"""What work, words and ghosts cost in the units of an instance, and how the cut stands in for the words."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hetpart_core.kernels.csr import make_csr
from hetpart_core.model.cost import StepCost
from hetpart_core.model.traffic import Traffic
from hetpart_core.refinement.quotient import boundary_of
from hetpart_native.instance import Instance
from hetpart_native.multilevel.contraction import Level
from hetpart_native.step.contacts import count_contacts, memory_of

SMOOTHED = 0.8  # the share of a start's words for each cut edge that is left on the finest level
# Words that take less than these shares of the computing or of the latency would not hold a block together.
LEAST_EXCHANGE, LEAST_WORDS = 0.005, 0.05


class Step(NamedTuple):
    cost: StepCost  # by block, in a unit of time in which computing takes about 1
    unit: float  # the seconds in that unit
    limit: np.ndarray  # by resource and block; only memory and phases bound a block, with its ghosts
    ghost_size: float  # the memory that a word brings, as a share of its vertex's
    words_per_edge: float = 1.0  # of the cut; `calibrated` sets this and the next two
    vertex_size: float = 0.0  # the mean memory of a word's vertex
    latency_bound: bool = False  # whether the messages take far longer than their words

    @property
    def memory(self) -> int:
        return memory_of(len(self.limit))

    def first_weights(self) -> np.ndarray:
        """Returns the weights at which work costs the same in all blocks."""
        return 1 / self.cost.per_work / np.mean(1 / self.cost.per_work)

    def on_level(self, level: Level, blocks: np.ndarray, boundary: np.ndarray, exact: bool) -> "LevelCost":
        words, cut = count_contacts(level, blocks, self.limit.shape[1], boundary)
        if exact or level.nets is not None:
            sizes = np.where(
                words.received > 0, words.ghost_sizes / np.maximum(words.received, 1), self.vertex_size
            )
            return LevelCost(words, self.cost, self.ghost_size * sizes, _ratio(words.words, cut.words))
        word = self.cost.word._replace(step=self.cost.word.step * self.words_per_edge)
        ghost = np.full(len(cut.ghost_sizes), self.ghost_size * self.vertex_size * self.words_per_edge)
        return LevelCost(cut, self.cost._replace(word=word), ghost, 1.0)


class LevelCost(NamedTuple):
    """The traffic on one level. On a coarse one, a unit of the cut is a word."""

    traffic: Traffic
    cost: StepCost
    ghost: np.ndarray  # by block: the memory of a word that it receives
    words_per_edge: float

    @property
    def received(self) -> np.ndarray:
        return np.bincount(self.traffic.receivers, self.traffic.words, len(self.ghost)) + 0.0


def with_step(instance: Instance) -> Instance:
    """Returns the instance with its `step` if that is the objective. It must then be `calibrated`."""
    if instance.problem.objective != "time" or instance.k == 1:
        return instance
    problem, work, limit = instance.problem, instance.goals.sum(), instance.relaxed.copy()
    cost, workload = problem.cost.among(instance.pus), problem.workload
    computing = problem.targets.sum() / (1 / cost.per_work).sum()
    # Computing that vanishes beside one message is taken to be longer, which keeps all figures in range.
    unit = max(computing, 1e-6 * (cost.word.step + cost.latency.step).sum(axis=1).max())
    # A group counts as many words as the mean one has members.
    words = workload.ghost_layers * problem.totals.vertices / instance.size.vertices
    words = words if instance.nets is None else workload.ghost_layers * instance.edge_unit
    cost = StepCost(
        cost.per_work * (problem.targets.sum() / work / computing),
        cost.word._replace(step=cost.word.step * (words / unit)),
        cost.latency._replace(step=cost.latency.step / unit),
    )
    if problem.holds_ghosts:  # the capacities have left room for those that were expected
        memory, capacity = problem.memory[instance.pus], problem.capacity[instance.pus]
        limit[memory_of(len(limit))] *= np.divide(
            memory, capacity, np.ones(instance.k), where=(capacity > 0) & (capacity < np.inf)
        )
    step = Step(cost, unit, limit, workload.ghost_size * workload.ghost_layers * problem.holds_ghosts)
    # The weights count the edges between groups, or stand in for nets.
    if problem.totals.vertices > instance.size.vertices or instance.nets is not None:
        return replace(instance, step=step)
    graph = make_csr(*instance.graph[:2], None, *instance.graph[3:])
    shard = instance.shard and instance.shard._replace(graph=graph)
    size = instance.finest_size and instance.finest_size._replace(weight=instance.size.arcs)
    return replace(instance, step=step, graph=graph, shard=shard, finest_size=size)


def calibrated(instance: Instance, levels: list[Level], blocks: np.ndarray) -> Instance:
    """Returns the instance with the words for each cut edge that these blocks of the last level have."""
    for level in levels[:0:-1]:
        blocks = blocks[level.parent]
    finest, step = levels[0], instance.step
    blocks = finest.shard.with_ghosts(blocks) if finest.shard else blocks
    words, cut = count_contacts(
        finest, blocks, instance.k, boundary_of(finest.graph, blocks, instance.threads)
    )
    word, pairs = step.cost.word, (np.arange(instance.k - 1), np.arange(1, instance.k))
    waiting = step.cost.latency_seconds(words).sum()
    cheapest = max(LEAST_EXCHANGE * instance.k, LEAST_WORDS * waiting) / max(words.words.sum(), instance.k)
    raised = word.step.copy()
    raised[:, -1] += max(cheapest - word.between(*pairs).min(), 0.0)
    step = step._replace(
        cost=step.cost._replace(word=word._replace(step=raised)),
        words_per_edge=SMOOTHED * _ratio(words.words, cut.words),
        latency_bound=waiting > 2 * step.cost.word_seconds(words).sum(),
        vertex_size=words.ghost_sizes.sum() / max(words.words.sum(), 1),
    )
    return replace(instance, step=step)


def _ratio(words: np.ndarray, cut: np.ndarray) -> float:
    return float(words.sum() / cut.sum()) if cut.any() else 1.0
