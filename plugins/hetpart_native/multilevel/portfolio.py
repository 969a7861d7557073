"""Makes several starts where trying is cheap, and combines the best.

They share the fine levels. Each has coarser levels of its own, since a clustering may hide a good cut,
and is carried up to the coarsest shared level to be compared there.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hetpart_native.instance import Instance
from hetpart_native.multilevel.coarsening import coarsen
from hetpart_native.multilevel.contraction import Level
from hetpart_native.multilevel.starts import Start, geometric_start, graph_start, plane_start, slab_start
from hetpart_native.multilevel.uncoarsening import Uncoarsening, best_of
from hetpart_native.presets import Preset
from hetpart_native.settings import StartSettings
from hetpart_native.step.costs import calibrated

FEW_BLOCKS = 8


def plan_starts(instance: Instance, settings: StartSettings) -> tuple[int, float]:
    """Returns the number of bisection starts, and the vertices and arcs of a level that all can afford."""
    count = max(1, round(settings.number * (FEW_BLOCKS / max(instance.k, FEW_BLOCKS)) ** settings.decay))
    size = instance.size.arcs + instance.size.vertices
    return count, settings.share * (size + min(settings.allowance, 4 * size)) / count


def best_starts(
    instance: Instance, preset: Preset, within: np.ndarray | None = None
) -> tuple[Uncoarsening, Uncoarsening | None]:
    """Returns the best partition of a coarse level, and that of the graph itself by planes, if any.

    No cluster mixes the labels `within`.
    """
    settings, (count, enough) = preset.starts, plan_starts(instance, preset.starts)
    most = instance.coarsest_work(settings)
    shared = coarsen(instance, [instance.finest], most, preset.coarsening, within, enough)
    for level in shared[1:]:
        within = None if within is None else level.restrict(within)
    if instance.step and not instance.finest_size:
        trial = coarsen(instance, shared, most, preset.coarsening)
        instance = calibrated(instance, trial, graph_start(0, instance, trial, preset))
    starts: list[Start] = [partial(graph_start, number) for number in range(count)]
    if instance.frame is not None and instance.size.vertices >= settings.kmeans_vertices:
        starts += [geometric_start] * math.ceil(settings.geometric * count)
    if instance.step and instance.step.latency_bound and instance.frame is not None:
        starts.insert(0, slab_start)
    rank, ranks = instance.team
    starts = starts[rank % len(starts) :: ranks]
    attempt = partial(_attempt, instance, shared, within)
    tasks: list[Callable[[Instance], Any]] = [
        partial(_planes, instance, preset),
        *(partial(attempt, preset, start, i) for i, start in enumerate(starts)),
    ]
    planes, *found = instance.side_by_side(tasks)
    runs = sorted(found, key=Uncoarsening.score)
    if planes is None and ranks == 1 and _disagree(instance, settings, runs):
        thorough = preset.for_natural_cuts()
        tasks = [partial(attempt, thorough, partial(graph_start, i), i) for i in range(count, 2 * count)]
        runs = sorted(runs + instance.side_by_side(tasks), key=Uncoarsening.score)
    best, *others = runs
    for other in others[: settings.combinations]:
        best = combined(best, other)
    return best, planes


def _disagree(instance: Instance, settings: StartSettings, runs: list[Uncoarsening]) -> bool:
    """Returns whether the starts differ so much that a far better one may have been missed."""
    best, middle = runs[0].score().cost, runs[len(runs) // 2].score().cost
    return sum(instance.size[:2]) >= settings.doubt_size and middle > (1 + settings.doubt) * best


def _planes(instance: Instance, preset: Preset, own: Instance) -> Uncoarsening | None:
    if instance.finest_size or (planar := plane_start(own)) is None:
        return None
    return Uncoarsening(instance, preset.mild(), own.relabelled(planar, own.graph.fixed), label="planes, ")


def _attempt(
    instance: Instance,
    shared: list[Level],
    within: np.ndarray | None,
    preset: Preset,
    start: Start,
    number: int,
    own: Instance,
) -> Uncoarsening:
    """Returns a start from coarse levels of its own, carried up to the last shared one.

    `own` is the instance with the start's random numbers.
    """
    settings, levels = preset.starts, shared
    if start is not slab_start:
        heaviest = instance.coarsest_work(settings) * (1.0 if number % 2 else settings.deeper)
        smallest = settings.smallest / math.log2(instance.k) ** 2
        levels = coarsen(own, shared, heaviest, preset.coarsening, within, smallest)

    def begun(start: Start) -> Uncoarsening:
        blocks = own.relabelled(start(own, levels, preset), levels[-1].graph.fixed)
        return _annealed(Uncoarsening(own, preset, blocks, levels, f"start {number + 1}, "), len(levels))

    def carried() -> Uncoarsening:
        run = best_of(
            begun(start), *(begun(partial(graph_start, number + i)) for i in range(1, settings.bisections))
        )
        if len(levels) > len(shared):
            run.step_up()
            _annealed(run, len(shared))
        return run

    run = best_of(*(carried() for _ in range(max(1, settings.tries // instance.k))))
    run.score()  # here, where it runs beside the others
    run.instance, run.label = instance, ""
    return run


def combined(best: Uncoarsening, other: Uncoarsening) -> Uncoarsening:
    """Makes a cycle whose clusters cross the borders of neither, so that the best can take the other's."""
    overlay = best.state.blocks * np.int32(best.instance.k) + other.state.blocks  # may wrap round, harmlessly
    return best_of(best, _annealed(best.coarsened(overlay), len(best.levels)))


def _annealed(run: Uncoarsening, levels: int) -> Uncoarsening:
    stage = run.preset.scaled(0.5).annealing.coarse
    return run.finish(lambda own: own.anneal(stage), levels)
