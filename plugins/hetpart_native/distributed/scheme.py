"""The presets on ranks.

The rows move so that neighbours share a rank (`locality.py`), and each rank coarsens its own
(`coarsening.py`). The coarsest graph goes to a few ranks, which share out the starts of the one-machine code.
The best is refined on the way up, where it competes with planes (`planes.py`),
with halo exchanges (`uncoarsening.py`).
"""

from dataclasses import replace

import numpy as np

from hetpart_core import InputError
from hetpart_core.distributed.layout import Layout, Route
from hetpart_core.distributed.messages import fetch, total
from hetpart_core.distributed.problem import DistributedProblem
from hetpart_core.model.resources import Resources, resources_of
from hetpart_native.distributed.coarsening import contract_on_ranks
from hetpart_native.distributed.locality import localized
from hetpart_native.distributed.planes import planes_on_ranks
from hetpart_native.distributed.reduction import reduced
from hetpart_native.distributed.starts import for_refining, is_divided, start_on_ranks
from hetpart_native.distributed.uncoarsening import RankUncoarsening
from hetpart_native.instance import Instance, Size, make_instance, size_of
from hetpart_native.multilevel.coarsening import coarsen
from hetpart_native.multilevel.contraction import Level
from hetpart_native.multilevel.portfolio import plan_starts
from hetpart_native.multilevel.scheme import finished
from hetpart_native.multilevel.uncoarsening import Uncoarsening, best_of
from hetpart_native.presets import AUTO, FAST, PRESETS, Preset
from hetpart_native.step.costs import calibrated, with_step


def run_preset(name: str, problem: DistributedProblem) -> np.ndarray:
    if problem.objective == "volume" and problem.rows.nets is not None:  # the edges stand in for the nets
        problem = replace(problem, objective="cut")
    if problem.objective not in ("cut", "time"):
        raise InputError(f"{name} cannot minimize the {problem.objective} on ranks; partition in one process")
    preset, pus = PRESETS[name], problem.active.astype(np.int32)
    if len(pus) == 1:
        return np.full(problem.rows.n, pus[0], np.int32)
    if (clusters := reduced(problem, preset.reduction)) is None:
        instance, route, coords = laid_out(problem)
        return pus[route.restore(partition_shards(instance, preset, coords))]
    instance, route, coords = laid_out(clusters[0])
    thorough = preset.scaled(preset.reduction.effort).with_flows(preset.flows.rounds + 1)
    blocks = route.restore(partition_shards(instance, thorough, coords))
    blocks = fetch(problem.comm, clusters[0].rows.bounds, blocks, clusters[1])
    instance, route, _ = laid_out(problem)
    run = RankUncoarsening(instance, for_refining(instance, preset).mild(), route.forward(blocks))
    return pus[route.restore(run.finish().state.blocks)]


def laid_out(problem: DistributedProblem) -> tuple[Instance, Route, np.ndarray | None]:
    """Returns the instance of the rows once they have moved, their route, and coordinates that are of use."""
    rows, resources = problem.rows, resources_of(problem, problem.rows)
    layout, geometric = localized(problem.comm, rows, resources.weights, problem.seed, problem.threads)
    coords = layout.route.forward(rows.coords) if geometric and rows.coords is not None else None
    return with_step(instance_on_ranks(problem, resources, layout)), layout.route, coords


def partition_shards(instance: Instance, preset: Preset, coords: np.ndarray | None) -> np.ndarray:
    """Returns the blocks of the shard's vertices, followed by those of its ghosts."""
    share = most_gathered(instance, instance.shard.comm.size)
    enough, most = min(plan_starts(instance, preset.starts)[1], share), instance.coarsest_work(preset.starts)
    levels = coarsen(instance, [instance.finest], most, preset.coarsening, None, enough, contract_on_ranks)
    centres = np.empty(0) if coords is None else _centres(coords, levels[1:])
    if instance.step:
        trial = start_on_ranks(replace(instance, step=None), FAST, levels[-1], np.empty(0), 4 * share)[1]
        instance = calibrated(instance, levels, trial)
    instance, blocks = start_on_ranks(instance, preset, levels[-1], centres, 4 * share)
    preset, planes = for_refining(instance, preset), None
    if coords is not None and not instance.has_phases:
        planar = planes_on_ranks(instance, coords)
        planes = (
            None if planar is None else RankUncoarsening(instance, preset.mild(), planar, label="planes, ")
        )
    run: Uncoarsening = RankUncoarsening(instance, preset, blocks, levels)
    del levels
    if len(run.levels) > 1 and not is_divided(instance):  # else no one has refined across the groups
        run.step_up()
    run = finished(run, planes)
    for _ in range(preset.cycles + instance.has_phases):
        run = best_of(run, run.cycled(preset))
    return run.state.blocks


def most_gathered(instance: Instance, ranks: int) -> float:
    """Returns the vertices and arcs of the coarsest graph: a share of one rank's part."""
    return AUTO.starts.share * (sum(instance.size[:2]) / ranks + AUTO.starts.allowance)


def instance_on_ranks(problem: DistributedProblem, resources: Resources, layout: Layout) -> Instance:
    graph, given = layout.shard.graph, problem.rows.edge_weights
    *size, weight = total(problem.comm, [*size_of(graph), 0.0 if given is None else given.sum()]).tolist()
    instance = make_instance(
        problem, resources, graph, np.arange(graph.n, dtype=np.uint32), weight / size[1] if weight else 1.0
    )
    return replace(instance, finest_size=Size(*size), shard=layout.shard._replace(graph=instance.graph))


def _centres(coords: np.ndarray, levels: list[Level]) -> np.ndarray:
    """Returns the centres of the coarsest vertices. A first level of several is only sampled."""
    if len(levels) > 1:
        coords, levels = coords.take(levels[0].member, axis=0), levels[1:]
    owner = np.arange(len(coords))
    for level in levels:
        owner = level.parent[owner]
    counts = np.bincount(owner)
    return np.stack([np.bincount(owner, axis / counts[owner]) for axis in coords.T], axis=1)
