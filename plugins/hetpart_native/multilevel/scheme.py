"""The multilevel scheme that the presets fill with numbers."""

from dataclasses import replace

import numpy as np

from hetpart_core.kernels.assignment import Assignment
from hetpart_core.kernels.csr import Csr
from hetpart_core.kernels.quotient import boundary_of, quotient_of
from hetpart_core.kernels.rebalance import excess_and_room
from hetpart_core.kernels.threads import map_tasks
from hetpart_native.instance import Instance
from hetpart_native.multilevel.climb import MELTING, MILD, Climb
from hetpart_native.multilevel.coarsening import NO_BLOCKS, Level, coarsen, restrict
from hetpart_native.multilevel.starts import geometric_start, graph_start
from hetpart_native.presets import Preset

FEWEST_COARSE_VERTICES = 1000  # few blocks deserve a finer coarsest level


def partition_multilevel(instance: Instance, preset: Preset) -> np.ndarray:
    if instance.k == 1:
        return np.zeros(len(instance.vertices), np.int32)
    levels = levels_of(instance, preset)
    blocks = best_start(instance, levels, preset).finish(preset, MELTING)
    for _ in range(preset.cycles):
        blocks = cycle(instance, blocks, preset)
    return blocks


def levels_of(instance: Instance, preset: Preset, within: np.ndarray = NO_BLOCKS) -> list[Level]:
    grain = min(
        small_goal(instance.goals) / preset.vertices_per_block, instance.goals.sum() / FEWEST_COARSE_VERTICES
    )
    return coarsen(instance.graph, 2 * grain, preset.cluster_size, instance.rng, instance.threads, within)


def small_goal(goals: np.ndarray) -> float:
    return float(np.sort(goals)[len(goals) // 5])


def best_start(instance: Instance, levels: list[Level], preset: Preset) -> Climb:
    """Starts are compared after annealing on the coarsest level, where trying is cheap."""
    starts = [geometric_start] if instance.frame is not None else []
    starts = ([graph_start] if preset.both_starts or not starts else []) + starts
    starts *= preset.repeats
    rngs = instance.rng.spawn(len(starts))

    def attempt(i: int) -> tuple[float, Climb]:
        own = replace(instance, rng=rngs[i], threads=max(1, instance.threads // len(starts)))
        climb = Climb(own, levels, starts[i](own, levels, preset))
        climb.anneal(preset.start_effort, MELTING.coarse)
        return badness(climb.graph, climb.state, own.threads) if len(starts) > 1 else 0.0, climb

    best = min(map_tasks(attempt, range(len(starts)), instance.threads), key=lambda outcome: outcome[0])[1]
    best.instance = replace(best.instance, threads=instance.threads)
    best.annealer.threads = instance.threads
    return best


def cycle(instance: Instance, blocks: np.ndarray, preset: Preset) -> np.ndarray:
    """Coarsen within the blocks and refine on the way back. Returns the better of the new and the old."""
    levels, coarse = levels_of(instance, preset, blocks), blocks.copy()
    for level in levels:
        coarse = restrict(level, coarse)
    climb = Climb(instance, levels, coarse)
    climb.anneal(preset.coarse_effort, MILD.coarse)
    candidates = blocks, climb.finish(preset, MILD)
    return min(
        candidates,
        key=lambda own: badness(instance.graph, instance.assign(instance.graph, own), instance.threads),
    )


def badness(graph: Csr, state: Assignment, threads: int) -> float:
    """The cut, raised by about what it would cost to shed the excess load."""
    quotient = quotient_of(
        graph, state.blocks, len(state.load), boundary_of(graph, state.blocks, threads), threads
    )
    misplaced = excess_and_room(state)[0].sum() / (state.load.sum() or 1.0)
    return (quotient.cut.sum(dtype=np.float64) / 2 + 1e-9) * (1 + 2 * misplaced)
