"""Adapts an old partition, counting each vertex that leaves its old block against the cut."""

from dataclasses import replace

import numpy as np

from hetpart_core.kernels.csr import PHASES, WORK
from hetpart_core.model.objectives.combined import make_objective
from hetpart_core.model.objectives.migration import Origins
from hetpart_core.refinement.rebalance import shift_to_neighbours
from hetpart_core.refinement.relabelling import kinds_of, relabelled
from hetpart_native.instance import Instance
from hetpart_native.multilevel.scheme import partition_multilevel
from hetpart_native.multilevel.steering import steer
from hetpart_native.multilevel.uncoarsening import Uncoarsening, best_of
from hetpart_native.presets import Preset

UPHEAVAL = 0.1  # with this share of the load to move, a fresh partition may serve better
HIGHEST_COST = 2.0  # of moving a mean vertex, in mean edge weights; more would keep borders ragged


def migrate(
    instance: Instance, blocks: np.ndarray, origin: np.ndarray, size: np.ndarray, cost: float
) -> tuple[Instance, np.ndarray]:
    """Returns the instance with the cost of migration, and the new blocks.

    `origin` is -1 for the vertices of lost PUs, which `blocks` has placed.
    """
    graph, plain = instance.graph, replace(instance, objective=make_objective(cut=None))
    auto = instance.preset("auto")
    preset = for_migration(auto)
    old = Uncoarsening(plain, preset, blocks)
    instance = with_migration(instance, old, origin, size, cost)
    run = _shifted(Uncoarsening(instance, preset, blocks).coarsened())
    if cost and run.state.feasible() and old.state.excess_and_room()[0].sum() <= UPHEAVAL * graph.work.sum():
        return instance, run.state.blocks
    plain, steered = steer(plain, auto)
    fresh = steered[0] if steered else partition_multilevel(plain, auto)
    kinds, held = kinds_of(instance.limit), graph.fixed[graph.fixed >= 0]
    kinds[held] = instance.k + held  # a block with fixed vertices must keep its number
    return instance, best_of(
        run, Uncoarsening(instance, preset, relabelled(fresh, origin, kinds)).finish()
    ).state.blocks


def for_migration(preset: Preset) -> Preset:
    """Slow cooling finds the way back to the old borders."""
    return preset.scaled(6).with_flows(2)._replace(starts=preset.starts._replace(cycle_depth=1.0))


def with_migration(
    instance: Instance, old: Uncoarsening, origin: np.ndarray, size: np.ndarray, cost: float
) -> Instance:
    """Returns the instance in which moving 1 % of the size counts as `cost` % of the old cut."""
    graph = instance.graph
    n, arcs, weight, whole = old.level.summed(
        graph.n, len(graph.indices), graph.edge_weights.sum(), size.sum()
    )
    each = min(
        cost * old.score().value / instance.edge_unit / n, HIGHEST_COST * (weight / arcs if arcs else 1.0)
    )
    origins = Origins(origin, each * (size * (n / (whole or 1.0))))
    return replace(instance, objective=make_objective(**instance.objective.terms(), migration=origins))


def _shifted(run: Uncoarsening) -> Uncoarsening:
    """Moves the excess on the coarsest level, where it travels in lumps, and refines on the way up."""
    run = Uncoarsening(run.instance, run.preset, _with_new_blocks(run), run.levels)
    state, graph = run.state, run.graph
    if len(run.levels) > 1 and len(state.load) <= PHASES:  # to within a vertex is all that can be asked here
        loose = state._replace(limit=state.limit + graph.weights.mean(axis=0)[:, None])
        shift_to_neighbours(graph, loose, run.instance.threads, marks=run.marks)
    else:
        run.rebalance()
    return run.finish()


def _with_new_blocks(run: Uncoarsening) -> np.ndarray:
    """Returns the blocks, in which each new PU has a vertex from the border of a block with much to shed."""
    instance, state, boundary = run.instance, run.state, run.boundary()
    excess, blocks = state.load[WORK] - instance.goals, state.blocks.copy()
    for block in np.flatnonzero(state.count == 0):
        donor = int(np.where(state.count > 1, excess, -np.inf).argmax())
        offered = boundary[blocks[boundary] == donor]
        if len(offered := run.graph.free(offered if len(offered) else np.flatnonzero(blocks == donor))):
            blocks[instance.rng.choice(offered)] = block
            excess[donor] -= instance.goals[block]
    return blocks
