"""Makes several starts where trying is cheap, and combines the best.

They share the fine levels. Each has coarser levels of its own, since a clustering may hide a good cut,
and is carried up to the coarsest shared level to be compared there.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from hetpart_core.kernels.random import spawn
from hetpart_core.kernels.threads import map_tasks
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
    smallest = settings.smallest / math.log2(instance.k) ** 2
    starts: list[Start] = [partial(graph_start, number) for number in range(count)]
    if instance.frame is not None and instance.size.vertices >= settings.kmeans_vertices:
        starts += [geometric_start] * math.ceil(settings.geometric * count)
    if instance.step and instance.step.latency_bound and instance.frame is not None:
        starts.insert(0, slab_start)
    rank, ranks = instance.team
    starts = starts[rank % len(starts) :: ranks]
    rngs = spawn(instance.rng, 1 + len(starts))

    def carried(i: int, own: Instance, levels: list[Level]) -> Uncoarsening:
        runs = []
        for j in range(settings.bisections if isinstance(starts[i - 1], partial) else 1):
            start = partial(graph_start, i - 1 + j) if j else starts[i - 1]
            blocks = own.relabelled(start(own, levels, preset), levels[-1].graph.fixed)
            runs.append(_annealed(Uncoarsening(own, preset, blocks, levels, f"start {i}, "), len(levels)))
        run = best_of(*runs)
        if len(levels) > len(shared):
            run.step_up()
            _annealed(run, len(shared))
        return run

    def attempt(i: int) -> Uncoarsening | None:
        own, run = replace(instance, rng=rngs[i]), None
        if i:
            levels, heaviest = shared, most * (settings.deeper if i % 2 else 1.0)
            if starts[i - 1] is not slab_start:
                levels = coarsen(own, shared, heaviest, preset.coarsening, within, smallest)
            tries = range(max(1, settings.tries // instance.k))
            run = best_of(*(carried(i, own, levels) for _ in tries))
            run.score()  # here, where it runs beside the others
            run.instance, run.label = instance, ""
        elif not instance.finest_size and (planar := plane_start(own)) is not None:
            run = Uncoarsening(
                instance, preset.mild(), own.relabelled(planar, own.graph.fixed), label="planes, "
            )
        return run

    planes, *runs = map_tasks(attempt, range(len(rngs)), instance.threads)
    best, *others = sorted(filter(None, runs), key=Uncoarsening.score)
    for other in others[: settings.combinations]:
        best = combined(best, other)
    return best, planes


def combined(best: Uncoarsening, other: Uncoarsening) -> Uncoarsening:
    """Makes a cycle whose clusters cross the borders of neither, so that the best can take the other's."""
    overlay = best.state.blocks * np.int32(best.instance.k) + other.state.blocks  # may wrap round, harmlessly
    return best_of(best, _annealed(best.coarsened(overlay), len(best.levels)))


def _annealed(run: Uncoarsening, levels: int) -> Uncoarsening:
    stage = run.preset.scaled(0.5).annealing.coarse
    return run.finish(lambda own: own.anneal(stage), levels)
