"""The multilevel scheme that the presets fill with numbers.

Contract the edges that need never be cut (`reduction.py`) and coarsen. Start several times on the coarse
levels and combine the best starts (`portfolio.py`). Refine on every level on the way up (`uncoarsening.py`),
and then perhaps go down and up again within the blocks.
"""

import numpy as np

from hetpart_native.instance import Instance
from hetpart_native.multilevel.periphery import periphery_of
from hetpart_native.multilevel.portfolio import best_starts
from hetpart_native.multilevel.reduction import reduction
from hetpart_native.multilevel.uncoarsening import Uncoarsening, best_of
from hetpart_native.presets import Preset


def partition_multilevel(instance: Instance, preset: Preset) -> np.ndarray:
    if instance.k == 1:
        return np.zeros(instance.graph.n, np.int32)
    plain = not (instance.finest_size or instance.step or instance.nets)
    if not plain or (level := reduction(instance, preset.reduction)) is None:
        return _down_and_up(instance, preset).state.blocks
    reduced = _down_and_up(
        instance.contracted(level), preset.scaled(preset.reduction.effort).with_flows(preset.flows.rounds + 1)
    )
    run = Uncoarsening(instance, preset.mild(), reduced.state.blocks[level.parent]).finish()
    # If the clusters do not fit, a heavy edge may have to be cut after all.
    return (run if reduced.state.feasible() else best_of(run, _down_and_up(instance, preset))).state.blocks


def _down_and_up(instance: Instance, preset: Preset) -> Uncoarsening:
    run = _first_trip(instance, preset)
    if instance.stands_in and (periphery := periphery_of(run)) is not None:
        run = best_of(run, _first_trip(instance, preset, periphery))
    for _ in range(0 if instance.finest_size else preset.cycles):
        run = best_of(run, run.cycled(preset))
    return run


def _first_trip(instance: Instance, preset: Preset, within: np.ndarray | None = None) -> Uncoarsening:
    return finished(*best_starts(instance, preset, within))


def finished(run: Uncoarsening, planes: Uncoarsening | None) -> Uncoarsening:
    """Refines the run on the way up, and returns the better of it and the planes."""
    while len(run.levels) > 1:
        run.refine()
        run.step_up()
    return _better_finish(run, planes) if planes else run.finish()


def _better_finish(run: Uncoarsening, planes: Uncoarsening) -> Uncoarsening:
    """Refines only what can win. Planes gain far less from that than a projected partition."""
    if planes.score().cost < run.preset.starts.projected_reach * run.score().cost:
        return planes.finish()
    return planes.finish() if planes.score().cost < run.finish().score().cost else run
