"""Recounts the step of a partition on any level."""

from typing import TYPE_CHECKING

import numpy as np

from hetpart_core.kernels.csr import WORK
from hetpart_core.refinement.refiner import Score
from hetpart_native.step.costs import LevelCost

if TYPE_CHECKING:
    from hetpart_native.multilevel.uncoarsening import Uncoarsening


def count_step(run: "Uncoarsening", boundary: np.ndarray) -> LevelCost:
    """Returns the traffic on the run's level with its costs, and takes the ghosts from the run's limits."""
    step, state = run.instance.step, run.state
    counted = step.on_level(run.level, state.blocks, boundary, run.is_finest)
    state.limit[step.memory] = step.limit[step.memory] - counted.ghost * counted.received
    return counted


def highest_lag(run: "Uncoarsening") -> float:
    """Returns the share by which the slowest block exceeds the weighted mean of the seconds."""
    counted = count_step(run, run.boundary())
    seconds = counted.cost.seconds(run.state.load[WORK], counted.traffic)
    return float(seconds.max() / np.average(seconds, weights=run.weight)) - 1


def score_step(run: "Uncoarsening") -> Score:
    """On a coarse level the blocks are still uneven, so their weighted mean stands in for the slowest."""
    counted, state = count_step(run, run.boundary()), run.state
    seconds, feasible = counted.cost.seconds(state.load[WORK], counted.traffic), state.feasible()
    cost = step = seconds.max()
    if not run.is_finest:
        excess = np.where(run.multiplier > 0, state.load - state.limit, 0.0)
        cost = (run.weight @ seconds + (run.multiplier * excess).sum()) / run.weight.sum()
    if (origins := run.objective.terms().get("migration")) is not None:  # its costs are in units of the cut
        (moved,) = run.level.summed(origins.cost[origins.block != state.blocks].sum())
        per_word = counted.cost.word_seconds(counted.traffic).mean() / max(counted.traffic.words.sum(), 1)
        cost += 2 * moved * counted.words_per_edge * per_word
    return Score(run.is_finest and not feasible, cost, "step", step * run.instance.step.unit, feasible)
