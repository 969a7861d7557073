"""The presets and their refiners, from a problem to blocks."""

from dataclasses import replace
from functools import partial

import numpy as np

from hetpart_core import Problem
from hetpart_core.model.links import Links, links_of
from hetpart_core.model.objectives.combined import make_objective
from hetpart_core.model.previous import reassigned
from hetpart_native.instance import Instance, prepare
from hetpart_native.multilevel.migration import migrate
from hetpart_native.multilevel.packing import around_heavy_vertices
from hetpart_native.multilevel.scheme import partition_multilevel
from hetpart_native.multilevel.steering import steer
from hetpart_native.multilevel.subtrees import partition_by_tree
from hetpart_native.multilevel.uncoarsening import Uncoarsening, best_of
from hetpart_native.presets import AUTO, DECLINE, PRESETS, Preset
from hetpart_native.refine.mapping import exchange_blocks
from hetpart_native.settings import Stage
from hetpart_native.step.costs import calibrated, with_step

# From a good cut to another objective. Efforts are shares of the preset's on the finest level.
LINK_POLISH = Stage(0.03, 0.05, 0.0, 1.0)
POLISH = Stage(0.3, 0.5, 0.1, 1.0)


def run_preset(name: str, problem: Problem) -> np.ndarray:
    instance = with_step(prepare(problem, local=PRESETS[name].local, nets=True))
    if instance.nets is None or instance.stands_in or instance.k == 1:
        instance, blocks = solve(instance, preset := instance.preset(name))
        return instance.restore(around_heavy_vertices(problem, instance, preset, blocks))
    # A mesh's own edges give straighter borders than its nets, and far sooner. A cycle on the nets follows.
    by_edges, steered = _steered(replace(instance, nets=None), PRESETS[name])
    starts = _starts(by_edges, PRESETS[name], steered)
    return instance.restore(_cycled(replace(by_edges, nets=instance.nets), instance.preset(name), *starts))


def solve(instance: Instance, preset: Preset) -> tuple[Instance, np.ndarray]:
    """Returns the instance with the objective and goals that the blocks are made for, and the blocks."""
    step, links = instance.step, links_among(instance) if instance.problem.objective != "volume" else None
    instance, steered = _steered(instance, preset)
    if step and not (steered or links):
        return instance, partition_multilevel(instance, preset.for_step())
    starts = _starts(instance, preset, steered)
    instance = with_objective(instance)
    if step:
        return instance, _cycled(instance, preset, *starts)
    if "cut" in instance.objective.terms():
        return instance, starts[0]
    run, stage = Uncoarsening(instance, preset, starts[0]), LINK_POLISH if links else POLISH
    run.anneal(stage._replace(effort=stage.effort * preset.annealing.fine.effort))
    return instance, run.state.blocks


def _for_start(instance: Instance, preset: Preset) -> Preset:
    return preset.scaled(DECLINE).with_flows(0) if instance.step else preset  # a cycle for the step follows


def _steered(instance: Instance, preset: Preset) -> tuple[Instance, list[np.ndarray]]:
    aimed, partitions = steer(replace(instance, step=None), _for_start(instance, preset))
    return replace(aimed, step=instance.step), partitions


def _starts(instance: Instance, preset: Preset, steered: list[np.ndarray]) -> list[np.ndarray]:
    """Returns partitions with a low cut or volume, in which the dearest links have the shortest borders."""
    links = links_among(instance) if instance.problem.objective != "volume" else None
    plain, preset = replace(instance, step=None), _for_start(instance, preset)
    starts = (steered if instance.step else steered[:1]) or [
        partition_by_tree(plain, links, preset) if links else partition_multilevel(plain, preset)
    ]
    if not links:
        return starts
    # Blocks that were split down the tree are mostly in place.
    return [exchange_blocks(plain, blocks, links, 1.0 if steered else 0.1) for blocks in starts]


def anneal(problem: Problem, blocks: np.ndarray, effort: float) -> np.ndarray:
    instance = with_objective(with_step(prepare(problem, nets=True)))
    preset = instance.preset("auto").scaled(effort).with_flows(0)
    return instance.restore(_cycled(instance, preset, instance.adopt(blocks)))


def _cycled(instance: Instance, preset: Preset, *starts: np.ndarray) -> np.ndarray:
    """Returns the best start after a V-cycle for the instance's objective.

    The coarse levels can lose a good mixture of resources. Then only the finest one is refined.
    """
    if instance.step:
        preset = preset.for_step()
        instance = instance if instance.finest_size else calibrated(instance, [instance.finest], starts[0])
    preset = preset.for_mixtures(True) if instance.has_phases else preset
    run = best_of(*(Uncoarsening(instance, preset, blocks) for blocks in starts))
    cycled = run.cycled()
    return (run.finish() if run.is_finest and run.score() < cycled.score() else cycled).state.blocks


def flows(problem: Problem, blocks: np.ndarray, depth: int, rounds: int) -> np.ndarray:
    instance = prepare(problem)
    run = Uncoarsening(instance, AUTO, instance.adopt(blocks))
    for _ in range(rounds):
        run.apply("flows", partial(Uncoarsening.flows, depth=depth))
    return instance.restore(run.state.blocks)


def map_blocks(problem: Problem, blocks: np.ndarray) -> np.ndarray:
    instance = prepare(problem)
    links = links_among(instance)
    return instance.restore(exchange_blocks(instance, instance.adopt(blocks), links)) if links else blocks


def adapt(problem: Problem) -> np.ndarray:
    if problem.previous is None:
        return run_preset("auto", problem)
    instance = with_objective(with_step(prepare(problem, nets=True)))
    blocks, origin = instance.adopt(reassigned(problem)), instance.adopt(problem.previous, idle=-1)
    size = problem.moved_sizes[instance.vertices]
    step, (instance, blocks) = (
        instance.step,
        migrate(replace(instance, step=None), blocks, origin, size, problem.migration_cost),
    )
    return instance.restore(
        _cycled(replace(instance, step=step), instance.preset("auto"), blocks) if step else blocks
    )


def links_among(instance: Instance) -> Links | None:
    """Returns the links among the blocks, unless they are all alike."""
    problem, neighbours = instance.problem, (instance.pus[:-1], instance.pus[1:])
    timed = problem.objective == "time"
    for links in (problem.cost.word, problem.cost.latency) if timed else [links_of(problem.machine)]:
        if links and len(costs := np.unique(links.between(*neighbours))) > 1:
            return links._replace(step=links.step / costs[-1] if timed else links.step).among(instance.pus)
    return None


def with_objective(instance: Instance) -> Instance:
    """Returns the instance with the user's objective, in which a cut edge counts times its link."""
    if (name := instance.problem.objective) == "time" or instance.nets:  # its `step` or its nets have it
        return instance
    links = links_among(instance) if name == "cut" else None
    return replace(instance, objective=make_objective(**{"links" if links else name: links}))
